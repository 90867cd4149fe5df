//! The load that was measured, against the load that was played.

use super::chart::{Axis, Chart, Marks, Point, Style};
use super::distribution::thin;
use super::run_group::host_labels;
use super::section::Section;
use super::series::time_axis;
use crate::experiment::Backend;
use crate::store::{LoadRow, Run};
use anyhow::Result;

const MAX_HOSTS: usize = 4;
/// Two lines of more points than this hide each other.
const MEANS: usize = 100;

/// `None` if no run has sampled any load.
pub fn section(runs: &[Run]) -> Result<Option<Section>> {
    let (mut section, labels) = (Section::new("Load"), host_labels(runs));
    let is_sampled = if labels.len() > MAX_HOSTS {
        let summary = format!("The first {MAX_HOSTS} of {} hosts", labels.len());
        section.folded(&summary, |section| add_hosts(section, runs, &labels))?
    } else {
        add_hosts(&mut section, runs, &labels)?
    };
    Ok(is_sampled.then_some(section))
}

/// Adds the figures of the first hosts, and says whether any has sampled its load.
fn add_hosts(section: &mut Section, runs: &[Run], labels: &[String]) -> Result<bool> {
    section.note(
        "The measured load is the run queue of the host's measured CPUs, without the \
         experiment's own task.",
    );
    let mut sampled = false;
    let hosts = runs
        .iter()
        .flat_map(|run| run.manifest.hosts.iter().map(move |host| (run, &host.name)));
    for (((run, host), label), number) in hosts.zip(labels).zip(1..=MAX_HOSTS) {
        let mut rows = Vec::new();
        run.scan_load(|row| {
            rows.extend((row.host == *host).then_some(row));
            Ok(())
        })?;
        sampled |= !rows.is_empty();
        let conditions = run.manifest.experiment.conditions();
        section.chart(over_time(&rows, number, label, &conditions));
        // A simulated host meets its target by construction.
        if run.manifest.experiment.backend == Backend::Live {
            section.chart(against_target(&rows, number, label, &conditions));
        }
    }
    Ok(sampled)
}

fn over_time(rows: &[LoadRow], number: usize, host: &str, conditions: &str) -> Chart {
    let (x, unit_s) = time_axis("Experiment time", rows.last().map_or(0.0, |row| row.t_s));
    let means = |window: usize, value: fn(&LoadRow) -> Option<f64>| {
        let mean = |rows: &[LoadRow]| {
            let middle_s = rows[0].t_s.midpoint(rows[rows.len() - 1].t_s);
            Some((
                middle_s / unit_s,
                rows.iter().map(value).sum::<Option<f64>>()? / rows.len() as f64,
            ))
        };
        let segments = rows.chunk_by(|a, b| a.segment == b.segment);
        Marks::Lines(
            segments
                .map(|segment| segment.chunks(window).filter_map(mean).collect())
                .collect(),
        )
    };
    let (window, measured) = (rows.len().div_ceil(MEANS).max(1), |row: &LoadRow| {
        Some(row.run_queue)
    });
    let y = Axis::new("Load (runnable threads)").including(0.0);
    let mut chart = Chart::new(
        format!("load-{number}"),
        format!("Load over time: {host}"),
        conditions,
        x,
        y,
    );
    if window > 1 {
        chart = chart
            .layer("each second", Style::PALE, means(1, measured))
            .note(format!("The dark lines are means over {window} s."));
    }
    let chart = chart
        .layer("measured", Style::BLACK, means(window, measured))
        .layer("target", Style::nth(1), means(window, |row| row.target));
    if rows.iter().any(|row| row.target.is_some()) {
        chart
    } else {
        chart.wide().note("No load was played.")
    }
}

fn against_target(rows: &[LoadRow], number: usize, host: &str, conditions: &str) -> Chart {
    let all: Vec<Point> = rows
        .iter()
        .filter_map(|row| Some((row.target?, row.run_queue)))
        .collect();
    let mean = |of: fn(&Point) -> f64| all.iter().map(of).sum::<f64>() / all.len().max(1) as f64;
    let (points, thinned) = thin(&all, "sample");
    let most = points
        .iter()
        .map(|point| point.0.max(point.1))
        .fold(0.0, f64::max);
    let (x, y) = (
        Axis::new("Target load (runnable threads)"),
        Axis::new("Measured load (runnable threads)"),
    );
    Chart::new(
        format!("load-{number}-target"),
        format!("Measured against target: {host}"),
        conditions,
        x,
        y,
    )
    .layer(
        "measured = target",
        Style::GUIDE,
        Marks::Diagonal(0.0, most),
    )
    .layer("one second", Style::nth(0), Marks::Dots(points))
    .note(thinned)
    .note(format!(
        "Over all samples, the mean target was {:.3}, the mean measured {:.3}, and the mean \
         absolute difference {:.3}.",
        mean(|point| point.0),
        mean(|point| point.1),
        mean(|point| (point.1 - point.0).abs())
    ))
}
