//! Runs and series as one HTML page, whose figures also stand alone as SVG files.
//!
//! [`Sources`] reads the inputs. Runs that may be counted together form a `run_group`, which gets a
//! section on its `intervals` or `deadlines`. `series` and `ranking` cover series, and `load` and
//! `provenance` close the `page`. The figures come from `analysis`, as the other commands' do, and
//! are only worded here, and drawn by `chart`. The terminal shares the [`digest`].

mod across_traces;
mod band;
mod box_plots;
mod chart;
mod conditions;
mod deadlines;
pub mod digest;
mod distribution;
mod html_table;
mod interval_figures;
mod intervals;
mod load;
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
mod variants;

pub use chart::{Framing, Width};
pub use page::Page;
pub use sources::Sources;

use crate::analysis::comparison::Comparison;
use crate::analysis::intervals::Query;
use crate::analysis::pooling;
use crate::distinct::distinct;
use crate::experiment::Protocol;
use anyhow::Result;
use loadlab_console as console;
use nicknames::Nicknames;
use run_group::RunGroup;

/// The page for `sources`, which `command` asked for. The advisors of `query` are replayed, and
/// the predictors of `comparison` ranked if the series pose that question or `ranks_variants`.
pub fn compose(
    mut sources: Sources,
    query: &Query,
    comparison: &Comparison,
    ranks_variants: bool,
    command: &str,
) -> Result<Page> {
    let (title, provenance) = (sources.title(), provenance::section(&sources, command));
    let stolen = provenance::stolen(&sources.runs)?;
    let advisors = query
        .advisors
        .iter()
        .cloned()
        .chain(pooling::drawn_advisors(&sources.runs))
        .chain(query.baseline.clone());
    let nicknames = Nicknames::of(&distinct(advisors));
    let mut sections = Vec::new();
    for group in RunGroup::split(&mut sources.runs)? {
        if group.protocol == Protocol::Scheduling {
            sections.push(deadlines::section(&group, &nicknames)?);
        }
        if group.protocol == Protocol::Dinda
            || (group.protocol == Protocol::Scheduling && !query.advisors.is_empty())
        {
            sections.push(intervals::section(&group, query, &nicknames)?);
        }
    }
    sections.extend(series::sections(
        &mut sources.series,
        &sources.quantity,
        comparison,
        ranks_variants,
    )?);
    sections.extend(load::section(&sources.runs)?);
    sections
        .iter()
        .flat_map(|section| &section.warnings)
        .for_each(console::warn);
    Ok(Page {
        title,
        warnings: sources.warnings,
        stolen,
        sections,
        provenance,
    })
}
