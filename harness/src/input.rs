//! Reads series from whatever users bring.
//!
//! `loadlab-series` reads text. This module adds the two sources that only the harness knows,
//! Parquet files and run folders, and keeps each series' [`Origin`] beside it.

use crate::distinct::originals;
use crate::parquet::{self, ColumnValues};
use crate::store::StolenTime;
use crate::store::{LoadRow, Run, TaskRow};
use anyhow::Result;
use loadlab_console::{self as console, bad_input};
use loadlab_playback::trace::{announce, only_series};
use loadlab_series::{self as series, ReadOptions, Reading, Series, limits};
use loadlab_spinserver::wire::Status;
use rayon::prelude::*;
use serde::Serialize;
use std::path::{Path, PathBuf};

/// How a series that loadlab recorded was come by. It follows the series into every result.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Origin {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stolen_share: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub conditions: Option<String>,
}

/// A series and its origin.
#[derive(Debug)]
pub struct Input {
    pub series: Series,
    pub origin: Origin,
}

/// Every series in `paths`, in order. What was taken is said on standard error.
pub fn read_all(paths: &[PathBuf], options: &ReadOptions) -> Result<Vec<Input>> {
    let files: Vec<_> = paths
        .par_iter()
        .map(|path| (!path.is_dir()).then(|| read_file(path, options)))
        .collect();
    let mut inputs = Vec::new();
    for (path, file) in paths.iter().zip(files) {
        if let Some((reading, origin)) = file.transpose()? {
            inputs.extend(announce(reading).into_iter().map(|series| Input {
                series,
                origin: origin.clone(),
            }));
            continue;
        }
        let runs = Run::find(std::slice::from_ref(path))?;
        crate::health::announce(&runs)?;
        crate::health::sweep_warnings(&runs, paths)
            .iter()
            .for_each(console::warn);
        for run in &runs {
            for input in from_run(run, options)? {
                let Series { name, values, .. } = &input.series;
                let column = options.column.as_deref().unwrap_or("actual_s");
                console::note(format_args!(
                    "{name}: run folder, column {column}, {} samples",
                    values.len()
                ));
                inputs.push(input);
            }
        }
    }
    Ok(inputs)
}

/// The only series in `path`, which has at least one value.
pub fn read_one(path: &Path, options: &ReadOptions) -> Result<Series> {
    let series = only_series(
        read_all(&[path.to_owned()], options)?
            .into_iter()
            .map(|input| input.series)
            .collect(),
    )?;
    if series.values.is_empty() {
        Err(bad_input(format!(
            "{}: the run has recorded no value yet",
            series.name
        )))
    } else {
        Ok(series)
    }
}

/// The only series in `path`, as load: a run folder gives `run_column` instead of its task times.
pub fn read_load(path: &Path, options: &ReadOptions, run_column: &str) -> Result<Series> {
    let mut options = options.clone();
    options.column = options
        .column
        .or(path.is_dir().then(|| run_column.to_owned()));
    read_one(path, &options)
}

/// Reads a file of any format. It has an origin if loadlab wrote it.
pub fn read_file(path: &Path, options: &ReadOptions) -> Result<(Reading, Origin)> {
    if !parquet::is_parquet(path) {
        return Ok((
            series::read(path, options).map_err(bad_input)?,
            Origin::default(),
        ));
    }
    let (name, reader) = (path.display().to_string(), parquet::Reader::open(path)?);
    if reader.rows() > limits::MAX_SAMPLES {
        return Err(bad_input(format!(
            "{name}: it has over {} rows, which is the limit; split it",
            limits::MAX_SAMPLES
        )));
    }
    let plain = |(name, column)| {
        let scaled = |values: Vec<Option<i64>>, by: f64| {
            values
                .into_iter()
                .map(|value| Some(value? as f64 / by))
                .collect()
        };
        let column = match column {
            ColumnValues::Numbers(values) => series::Column::Numbers(values),
            ColumnValues::Integers(values) => series::Column::Numbers(scaled(values, 1.0)),
            ColumnValues::Times(values) => series::Column::Times(scaled(values, 1e6)),
            ColumnValues::Text(values) => series::Column::Text(values),
            ColumnValues::Flags(values) => series::Column::Text(
                values
                    .into_iter()
                    .map(|flag| Some(flag?.to_string()))
                    .collect(),
            ),
        };
        (name, column)
    };
    let columns = reader
        .batch(0, reader.rows())?
        .into_iter()
        .map(plain)
        .collect();
    Ok((
        series::read_columns(&name, columns, options).map_err(bad_input)?,
        Origin {
            conditions: reader.conditions(),
            stolen_share: None,
        },
    ))
}

type Field<Row> = (&'static str, fn(&Row) -> f64);

const TASK_FIELDS: [Field<TaskRow>; 4] = [
    ("actual_s", |row| row.actual_s),
    ("cpu_s", |row| row.cpu_s),
    ("wait_s", |row| row.wait_s),
    ("stolen_s", |row| row.stolen_s),
];
const LOAD_FIELDS: [Field<LoadRow>; 4] = [
    ("contention", |row| row.contention),
    ("run_queue", |row| row.run_queue),
    ("load_average", |row| row.load_average),
    ("stolen", |row| row.stolen),
];

/// One series for each host of `run`: a column of its `ok` tasks, or of its load. It may be empty.
pub fn from_run(run: &Run, options: &ReadOptions) -> Result<Vec<Input>> {
    let (hosts, scale) = (&run.manifest.hosts, options.scale.unwrap_or(1.0));
    let (mut rest, period_s) = (options.clone(), options.period_s);
    (rest.column, rest.scale, rest.period_s) = (None, None, None);
    rest.group_by.take_if(|column| column == "host");
    if rest != ReadOptions::default() || !(scale.is_finite() && scale > 0.0) {
        return Err(bad_input(format!(
            "{}: a run folder takes only --column, --period and a --scale above 0",
            run.name()
        )));
    }
    let column = options.column.as_deref().unwrap_or("actual_s");
    let task_field = TASK_FIELDS.iter().find(|(name, _)| *name == column);
    let mut found = vec![(Vec::new(), StolenTime::default()); hosts.len()];
    run.scan_tasks(|row| {
        let (values, stolen) = &mut found[run.host_position(&row.host)?];
        stolen.add(&row);
        values.extend(
            task_field
                .filter(|_| row.status == Status::Ok)
                .map(|(_, field)| field(&row) * scale),
        );
        Ok(())
    })?;
    match LOAD_FIELDS.iter().find(|(name, _)| *name == column) {
        Some((_, field)) => run.scan_load(|row| {
            run.host_position(&row.host)
                .map(|host| found[host].0.push(field(&row) * scale))
        })?,
        None if task_field.is_none() => {
            let names = TASK_FIELDS.map(|(name, _)| name).join(", ")
                + ", "
                + &LOAD_FIELDS.map(|(name, _)| name).join(", ");
            return Err(bad_input(format!(
                "{}: a run has no column `{column}`; --column takes {names}",
                run.name()
            )));
        }
        None => {}
    }
    let input = |(host, (values, stolen)): (&crate::store::HostRecord, (Vec<f64>, StolenTime))| {
        let name = if hosts.len() == 1 {
            run.name()
        } else {
            format!("{}#{}", run.name(), host.name)
        };
        let series = Series {
            name,
            values,
            times_s: None,
            period_s: period_s.unwrap_or(1.0),
            smoothing_s: None,
        };
        Input {
            series,
            origin: Origin {
                stolen_share: stolen.share(),
                conditions: Some(run.manifest.experiment.conditions()),
            },
        }
    };
    Ok(hosts.iter().zip(found).map(input).collect())
}

/// Drops each series that repeats another, and says which. A summary over series would take it for
/// further evidence.
pub fn drop_repeats(inputs: &mut Vec<Input>) -> Option<String> {
    /// Fewer values than this may start another series by chance.
    const TELLING_VALUES: usize = 100;
    let values: Vec<_> = inputs.iter().map(|input| &input.series.values).collect();
    let originals = originals(&values, f64::total_cmp);
    let is_repeat = |place: usize| {
        let (own, original) = (values[place].len(), values[originals[place]].len());
        originals[place] != place && (own == original || own >= TELLING_VALUES)
    };
    let repeats: Vec<_> = (0..inputs.len()).map(is_repeat).collect();
    let first = repeats.iter().position(|&is| is)?;
    let warning = format!(
        "left out {} series whose values are identical to another's, and so no further \
         evidence: first {}, which repeats {}",
        repeats.iter().filter(|&&is| is).count(),
        inputs[first].series.name,
        inputs[originals[first]].series.name
    );
    let mut repeats = repeats.into_iter();
    inputs.retain(|_| repeats.next() == Some(false));
    Some(warning)
}
