//! Reads forecasts that were made elsewhere, and sets them beside the series that they are of.
//!
//! The series reader finds the file's table. Its `layout` and `models` say which columns matter, and
//! those become `rows`. `names` finds each row's series, and `placement` its index and horizon, by a
//! `dating` that the actual values bear out. Those values may also be the table's `own_series`.

mod absent;
mod dating;
mod layout;
mod models;
mod names;
mod own_series;
mod placement;
mod rows;
mod times;

use super::given::{Bands, GivenForecasts};
use super::origin::Input;
use super::table;
use crate::parquet;
use anyhow::{Result, bail, ensure};
use dating::Target;
use loadlab_console::bad_input;
use loadlab_forecast::advisor::Confidence;
use loadlab_series::{ReadError, ReadOptions, Sheet};
use models::Level;
use own_series::OwnSeries;
use rows::Rows;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::str::FromStr;

/// `NAME=FILE`.
#[derive(Debug, Clone)]
pub struct Import {
    pub name: String,
    pub path: PathBuf,
}

/// What a comparison asks of an import.
#[derive(Debug, Clone, Copy)]
pub struct Wanted<'a> {
    pub horizons: &'a [usize],
    /// The first index that is scored.
    pub skip: usize,
    pub confidence: Option<Confidence>,
}

impl FromStr for Import {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (name, path) = text
            .split_once('=')
            .filter(|(name, path)| !name.trim().is_empty() && !path.is_empty())
            .ok_or("write NAME=FILE, like mine=forecasts.parquet")?;
        Ok(Import {
            name: name.trim().to_owned(),
            path: path.into(),
        })
    }
}

impl Import {
    /// Gives each of `inputs` its forecasts from the file, which may be none. The `options` settle
    /// what the file leaves in doubt.
    pub fn attach(
        &self,
        inputs: &mut [Input],
        wanted: Wanted,
        options: &ReadOptions,
    ) -> Result<()> {
        let rows = self.rows(wanted.confidence, options)?;
        self.attach_rows(&rows, inputs, wanted)
            .map_err(|error| self.in_file(error))
    }

    /// Whether `path` leads to its file.
    pub(super) fn is_at(&self, path: &Path) -> bool {
        let own = self.path.canonicalize();
        own.is_ok_and(|own| path.canonicalize().is_ok_and(|other| other == own))
    }

    /// The series in its `y`, named for `path`. It is `None` if `options` ask for some other.
    pub(super) fn own_series(
        &self,
        path: &Path,
        options: &ReadOptions,
    ) -> Result<Option<OwnSeries>> {
        if !own_series::suits(options) {
            return Ok(None);
        }
        let rows = self.rows(None, options)?;
        if rows.is_dated && rows.has_actuals() {
            let own = own_series::of(&rows, &path.display().to_string());
            return own.map(Some).map_err(|error| self.in_file(error));
        }
        if options.column.is_some() {
            return Ok(None);
        }
        // Its only column of numbers may well be the forecasts.
        Err(bad_input(format!(
            "{}: only a table with `ds`, `cutoff` and `y` is its own series; name the file of the \
             series before --import",
            path.display()
        )))
    }

    fn rows(&self, confidence: Option<Confidence>, options: &ReadOptions) -> Result<Rows> {
        let (path, read) = (&self.path, |sheet: &Sheet| {
            Rows::read(sheet, &self.name, confidence)
        });
        let rows = if parquet::is_parquet(path) || path.is_dir() {
            let (name, (columns, _)) = (path.display().to_string(), table::columns(path)?);
            read(&Sheet::of_columns(&name, &columns, options).map_err(bad_input)?)
        } else {
            Sheet::read(path, options, read)
        };
        rows.map_err(|error| self.in_file(error))
    }

    /// The `error` as the input's fault. One from the reader names the file already.
    fn in_file(&self, error: anyhow::Error) -> anyhow::Error {
        if error.is::<ReadError>() {
            return bad_input(error);
        }
        bad_input(format!("{}: {error:#}", self.path.display()))
    }

    fn attach_rows(&self, rows: &Rows, inputs: &mut [Input], wanted: Wanted) -> Result<()> {
        let labels: Vec<_> = rows.groups.iter().map(|group| &group.label[..]).collect();
        let series: Vec<_> = inputs.iter().map(|input| &input.series.name[..]).collect();
        let matching = names::matched(&labels, &series)?;
        let (name, mut caveats) = (&self.name, self.caveats(rows, wanted));
        if matching.is_guess && !rows.has_actuals() {
            caveats.push(format!(
                "`{name}`: its series `{}` is taken for {}; add the column `actual` to have that \
                 checked",
                labels[0], series[0]
            ));
        }

        let (mut all, mut last_indices, mut lost) = (Vec::new(), BTreeMap::new(), Vec::new());
        let mut has_stray_cutoff = false;
        for (input, label) in inputs.iter().zip(matching.labels) {
            let place =
                |label: usize| placement::place(rows, &rows.of(&rows.groups[label]), &input.series);
            let mut placed = label.map(place).transpose()?.unwrap_or_default();
            has_stray_cutoff |= (placed.lost.iter())
                .any(|&row| dating::is_cut_between_values(rows, row, &input.series));
            lost.append(&mut placed.lost);
            let mut bands = BTreeMap::new();
            for targets in placed.targets.chunk_by(|a, b| a.horizon == b.horizon) {
                let Target { horizon, index, .. } = targets[targets.len() - 1];
                let horizon = horizon as usize;
                let last = last_indices.entry(horizon).or_default();
                *last = (index as usize).max(*last);
                if wanted.horizons.contains(&horizon) {
                    bands.insert(horizon, bands_of(rows, targets));
                }
            }
            all.push(bands);
        }
        let loss = lost.iter().min().map(|&first| {
            if has_stray_cutoff {
                return format!(
                    "{} row(s) are not scored (first at {}), as a `cutoff` between the series' \
                     times stands for a value that it lacks; if the forecasts are Prophet's, which \
                     cuts off anywhere, name their columns `yhat`, `yhat_lower` and `yhat_upper`",
                    lost.len(),
                    rows.place(first)
                );
            }
            format!(
                "{} row(s) are not scored, for want of a `y` or of the series' values from `cutoff` \
                 to `ds` (first at {})",
                lost.len(),
                rows.place(first)
            )
        });
        check_horizons(&last_indices, wanted, loss.as_deref())?;
        caveats.extend(loss.map(|loss| format!("`{name}`: {loss}")));
        if let ([only], 2..) = (wanted.horizons, last_indices.len()) {
            caveats.push(format!(
                "`{name}` has forecasts at {}, and only horizon {only} is scored; pass --horizon to \
                 `harness compare` for each one that you want",
                horizons_in_words(&last_indices)
            ));
        }
        for (input, bands) in inputs.iter_mut().zip(all) {
            let given = GivenForecasts {
                bands,
                has_bounds: rows.level.is_some(),
                caveats: caveats.clone(),
                ..GivenForecasts::default()
            };
            input.given.insert(name.clone(), given);
        }
        Ok(())
    }

    /// Those that the file gives rise to by itself.
    fn caveats(&self, rows: &Rows, wanted: Wanted) -> Vec<String> {
        let (name, mut caveats) = (&self.name, rows.warnings.clone());
        caveats.push(format!(
            "`{name}` was imported, so loadlab cannot vouch that it saw no future"
        ));
        if rows.blank_count > 0 {
            caveats.push(format!(
                "`{name}`: {} rows have an empty forecast or bound, and count as not forecast",
                rows.blank_count
            ));
        }
        if let [_, _, ..] = rows.groups[..]
            && let Some(unnamed) = rows.groups.iter().find(|group| group.label.is_empty())
        {
            caveats.push(format!(
                "`{name}`: {} row(s) name no series, and are not scored (first at {})",
                rows.of(unnamed).len(),
                rows.place(unnamed.first)
            ));
        }
        match (wanted.confidence, rows.level) {
            (Some(_), None) => caveats.push(format!(
                "`{name}` has no intervals to score; give it the columns `lower` and `upper`"
            )),
            (Some(confidence), Some(Level::Nowhere)) => caveats.push(format!(
                "`{name}`: its bounds are taken to be at {confidence}{}; add the column \
                 `confidence` to have that checked",
                if rows.is_prophets {
                    ", and Prophet's are at 0.8 unless its `interval_width` is set"
                } else {
                    ""
                }
            )),
            _ => {}
        }
        caveats
    }
}

/// The `options` without those that only the `imports` can mean, which a run folder would refuse.
pub fn options_for_runs(options: &ReadOptions, imports: &[Import]) -> ReadOptions {
    let mut options = options.clone();
    if !imports.is_empty() {
        (options.decimal, options.date_order) = (None, None);
    }
    options
}

/// The forecasts of `targets`, whose indices ascend.
fn bands_of(rows: &Rows, targets: &[Target]) -> Bands {
    let mut bands = Bands::with_capacity(targets.len(), rows.level.is_some());
    for target in targets {
        if let Some(forecast) = rows.forecast(target.row) {
            bands.push(target.index as usize, forecast, rows.bounds(target.row));
        }
    }
    bands
}

/// Refuses a horizon at which nothing would be scored, given the last index that is forecast at
/// each. The `loss` of rows may be why.
fn check_horizons(
    last_indices: &BTreeMap<usize, usize>,
    wanted: Wanted,
    loss: Option<&str>,
) -> Result<()> {
    let loss = loss.map_or(String::new(), |loss| format!(". Its other {loss}"));
    ensure!(
        !last_indices.is_empty(),
        "none of its forecasts was made after a value of the series, so there is nothing to score; \
         name the file of the whole series{loss}"
    );
    for horizon in wanted.horizons {
        let Some(&last) = last_indices.get(horizon) else {
            bail!(
                "it has no forecast at horizon {horizon}, only at {}; pass that as --horizon{loss}",
                horizons_in_words(last_indices)
            );
        };
        ensure!(
            last >= wanted.skip,
            "its last forecast is of index {last}, and scoring starts at {}; forecast later values, \
             or lower the --skip of `harness compare`{loss}",
            wanted.skip
        );
    }
    Ok(())
}

/// Such as "horizon 3", or "12 horizons from 1 to 12".
fn horizons_in_words(last_indices: &BTreeMap<usize, usize>) -> String {
    match Vec::from_iter(last_indices.keys())[..] {
        [] => "no horizon".to_owned(),
        [only] => format!("horizon {only}"),
        [first, .., last] => format!("{} horizons from {first} to {last}", last_indices.len()),
    }
}
