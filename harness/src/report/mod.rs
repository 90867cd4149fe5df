//! Runs and series as one HTML page, whose figures also stand alone as SVG files.
//!
//! [`Sources`] sorts the inputs out, and `analysis` gives their overview. Each group of runs gets a
//! section on its `intervals` or `deadlines`. `series` and `ranking` cover series, and `load`,
//! `provenance` and `methods` close the `page`. Figures are only worded here, and drawn by `chart`. The terminal
//! shares the [`digest`], and [`forecast_file`] writes forecasts out.

mod across_traces;
mod band;
mod box_plots;
mod by_factors;
mod chart;
mod conditions;
mod deadlines;
pub mod digest;
mod distribution;
pub mod forecast_file;
mod html_table;
mod interval_figures;
mod intervals;
mod load;
mod methods;
mod nicknames;
mod page;
mod provenance;
mod ranking;
mod run_group;
mod section;
mod series;
mod side_by_side;
mod sources;
mod testcases;
mod text;
pub mod text_table;
mod variants;

pub use chart::{Framing, Width};
pub use page::Page;
pub use sources::Sources;

use crate::analysis::overview::{GroupResults, Request};
use crate::distinct::distinct;
use crate::input::Inputs;
use anyhow::Result;
use nicknames::Nicknames;

/// The page that answers `request` on `sources`, which `command` asked for.
pub fn compose(sources: Sources, request: &Request, command: &str) -> Result<Page> {
    let (title, provenance) = (
        sources.title(),
        provenance::section(&sources.inputs, command),
    );
    let (warnings, methods) = (
        sources.inputs.all_warnings(),
        methods::section(&sources.inputs, command),
    );
    let Inputs {
        mut runs,
        mut series,
        ..
    } = sources.inputs;
    let stolen = provenance::stolen(&runs)?;
    let replay = &request.replay;
    let advisors = [
        replay.entered_specs(),
        runs.iter()
            .flat_map(|run| run.manifest.experiment.advisors())
            .collect(),
        replay.methods.advisor_specs(),
    ];
    let nicknames = Nicknames::of(&distinct(advisors.concat().into_iter()));
    let names: Vec<_> = series
        .iter()
        .map(|input| input.series.name.clone())
        .collect();
    for (input, name) in series.iter_mut().zip(text::short_names(&names)) {
        input.series.name = name;
    }

    let overview = request.run(&mut runs, &mut series)?;
    let mut sections = Vec::new();
    let (by, quantity) = (&request.comparison.by, &sources.quantity);
    let of_factors = overview.by_factors.iter();
    let by_factors: Vec<_> = of_factors
        .map(|analysis| by_factors::section(analysis, by, quantity, &overview.groups))
        .collect();
    for GroupResults {
        group,
        deadlines,
        advisors,
    } in &overview.groups
    {
        if let Some(scores) = deadlines {
            sections.push(deadlines::section(group, scores, &nicknames)?);
        }
        if let Some(results) = advisors {
            sections.push(intervals::section(group, results, &nicknames)?);
        }
    }
    sections.extend(series::sections(&overview, request, &sources.quantity)?);
    sections.splice(..0, by_factors);
    sections.extend(load::section(&runs)?);
    Ok(Page {
        title,
        warnings,
        stolen,
        sections,
        provenance,
        methods,
    })
}
