//! Reads forecasts that were made elsewhere, and sets them beside the series that they are of.
//!
//! A `sheet` has the file's cells, and its `layout` says which columns matter. `names` finds each
//! row's series, and `placement` its index, which it checks against the actual values.

mod layout;
mod names;
mod placement;
mod sheet;

use super::given::GivenForecasts;
use super::origin::Input;
use anyhow::{Result, bail, ensure};
use layout::{Layout, Row};
use loadlab_console::bad_input;
use loadlab_forecast::advisor::Confidence;
use sheet::Sheet;
use std::path::PathBuf;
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
    /// Gives each of `inputs` its forecasts from the file, which may be none.
    pub fn attach(&self, inputs: &mut [Input], wanted: Wanted) -> Result<()> {
        let sheet = Sheet::read(&self.path)?;
        self.attach_sheet(&sheet, inputs, wanted)
            .map_err(|error| bad_input(format!("{}: {error:#}", self.path.display())))
    }

    fn attach_sheet(&self, sheet: &Sheet, inputs: &mut [Input], wanted: Wanted) -> Result<()> {
        let layout = Layout::find(sheet, &self.name, wanted.confidence)?.without_empty_bounds()?;
        let (groups, blank_count) = layout.rows_by_series()?;
        let labels: Vec<_> = groups.iter().map(|(label, _)| label.as_str()).collect();
        let series: Vec<_> = inputs.iter().map(|input| &input.series.name[..]).collect();
        let matching = names::matched(&labels, &series)?;

        let name = &self.name;
        let mut caveats = vec![format!(
            "`{name}` was imported, so loadlab cannot vouch that it saw no future"
        )];
        if blank_count > 0 {
            caveats.push(format!(
                "`{name}`: {blank_count} rows have an empty forecast or bound, and count as not \
                 forecast"
            ));
        }
        if wanted.confidence.is_some() && !layout.has_bounds() {
            caveats.push(format!(
                "`{name}` has no intervals to score; give it the columns `lower` and `upper`"
            ));
        }
        if let Some(confidence) = wanted.confidence.filter(|_| layout.lacks_level()) {
            caveats.push(format!(
                "`{name}`: its bounds are taken to be at {confidence}; add the column \
                 `confidence` to have that checked"
            ));
        }
        if matching.is_guess && !layout.has_actuals() {
            caveats.push(format!(
                "`{name}`: its series `{}` is taken for {}; add the column `actual` to have that \
                 checked",
                labels[0], series[0]
            ));
        }
        for (input, label) in inputs.iter_mut().zip(matching.labels) {
            let mut given = GivenForecasts {
                has_bounds: layout.has_bounds(),
                caveats: caveats.clone(),
                ..GivenForecasts::default()
            };
            let rows = label.map_or(&[][..], |label| &groups[label].1);
            fill(&mut given, sheet, rows, input)?;
            input.given.insert(name.clone(), given);
        }
        let all: Vec<_> = inputs.iter().map(|input| &input.given[name]).collect();
        check_horizons(&all, wanted)
    }
}

fn fill(given: &mut GivenForecasts, sheet: &Sheet, rows: &[Row], input: &Input) -> Result<()> {
    for (row, target) in rows
        .iter()
        .zip(placement::targets(sheet, rows, &input.series)?)
    {
        let of_horizon = given.bands.entry(target.horizon).or_default();
        ensure!(
            of_horizon.insert(target.index, row.band).is_none(),
            "{} repeats the forecast of index {} of {} at horizon {}; keep one",
            sheet.place(row.number),
            target.index,
            input.series.name,
            target.horizon
        );
    }
    Ok(())
}

/// Refuses a horizon at which nothing would be scored.
fn check_horizons(all: &[&GivenForecasts], wanted: Wanted) -> Result<()> {
    for horizon in wanted.horizons {
        let at_horizon = all.iter().filter_map(|given| given.bands.get(horizon));
        match at_horizon.filter_map(|bands| bands.keys().last()).max() {
            None => bail!(
                "it has no forecast at horizon {horizon}; pass the --horizon that it has, which is \
                 1 unless a column `horizon` or `cutoff` tells"
            ),
            Some(&last) => ensure!(
                last >= wanted.skip,
                "its last forecast is of index {last}, and scoring starts at {}; forecast later \
                 values, or lower the --skip of `harness compare`",
                wanted.skip
            ),
        }
    }
    Ok(())
}
