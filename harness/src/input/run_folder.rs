//! The columns of a run folder as series.

use super::origin::{Input, Origin};
use crate::store::{LoadRow, Run, StolenTime, TaskRow};
use anyhow::Result;
use loadlab_console::bad_input;
use loadlab_series::{Purpose, Quantity, ReadOptions, Series};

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
    let offset = rest.offset.take().unwrap_or(0.0);
    (rest.column, rest.scale, rest.period_s, rest.purpose) = (None, None, None, Purpose::Values);
    let least = if options.purpose == Purpose::Load {
        0.0
    } else {
        f64::MIN
    };
    let adjusted = |value: f64| (value + offset).clamp(least, f64::INFINITY) * scale;
    rest.group_by.take_if(|column| column == "host");
    if rest != ReadOptions::default() || !(scale.is_finite() && scale > 0.0 && offset.is_finite()) {
        return Err(bad_input(format!(
            "{}: a run folder takes only --column, --period, --offset and a --scale above 0",
            run.name()
        )));
    }
    let column = options.column.as_deref().unwrap_or("actual_s");
    let task_field = TASK_FIELDS.iter().find(|(name, _)| *name == column);
    let quantity = match column {
        "contention" | "run_queue" => Quantity::RunQueue,
        "load_average" => Quantity::LoadAverage,
        "stolen" => Quantity::Fraction,
        _ => Quantity::Duration,
    };
    let mut found = vec![(Vec::new(), StolenTime::default()); hosts.len()];
    run.scan_tasks(|row| {
        let (values, stolen) = &mut found[run.host_position(&row.host)?];
        stolen.add(&row);
        values.extend(
            task_field
                .filter(|_| row.is_ok())
                .map(|(_, field)| adjusted(field(&row))),
        );
        Ok(())
    })?;
    match LOAD_FIELDS.iter().find(|(name, _)| *name == column) {
        Some((_, field)) => run.scan_load(|row| {
            run.host_position(&row.host)
                .map(|host| found[host].0.push(adjusted(field(&row))))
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
            quantity,
            origin: Origin {
                stolen_share: stolen.share(),
                conditions: Some(run.manifest.experiment.conditions()),
            },
        }
    };
    Ok(hosts.iter().zip(found).map(input).collect())
}
