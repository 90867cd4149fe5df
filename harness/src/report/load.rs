//! The load that was measured, against the load that was played.

use super::chart::{Axis, Chart, Marks, Point, Style};
use super::distribution::thin;
use super::page::Section;
use super::pool::host_labels;
use super::series::time_axis;
use crate::store::{LoadRow, Run};
use anyhow::Result;
use loadlab_playback::table::rounded;

const MAX_HOSTS: usize = 4;

/// `None` if no run has sampled any load.
pub fn section(runs: &[Run]) -> Result<Option<Section>> {
    let (mut section, labels, mut sampled) = (Section::new("Load"), host_labels(runs), false);
    section.note(
        "The measured load is the run queue of the host's measured CPUs, without the experiment's own task.",
    );
    section.note_limit(MAX_HOSTS, labels.len(), "hosts");
    let hosts = runs.iter().flat_map(|run| run.manifest.hosts.iter().map(move |host| (run, &host.name)));
    for (((run, host), label), number) in hosts.zip(&labels).zip(1..=MAX_HOSTS) {
        let mut rows = Vec::new();
        run.scan_load(|row| {
            rows.extend((row.host == *host).then_some(row));
            Ok(())
        })?;
        sampled |= !rows.is_empty();
        let conditions = run.manifest.experiment.conditions();
        section.chart(over_time(&rows, number, label, &conditions));
        section.chart(against_target(&rows, number, label, &conditions));
    }
    Ok(sampled.then_some(section))
}

fn over_time(rows: &[LoadRow], number: usize, host: &str, conditions: &str) -> Chart {
    let (x, unit_s) = time_axis("Experiment time", rows.last().map_or(0.0, |row| row.t_s));
    let lines = |value: fn(&LoadRow) -> Option<f64>| {
        let line = |segment: &[LoadRow]| {
            segment.iter().filter_map(|row| Some((row.t_s / unit_s, value(row)?))).collect()
        };
        Marks::Lines(rows.chunk_by(|a, b| a.segment == b.segment).map(line).collect())
    };
    let y = Axis::new("Load (runnable threads)").including(0.0);
    let chart = Chart::new(format!("load-{number}"), format!("Load over time: {host}"), conditions, x, y)
        .layer("measured", Style::PALE, lines(|row| Some(row.run_queue)))
        .layer("target", Style::nth(1), lines(|row| row.target));
    if rows.iter().any(|row| row.target.is_some()) { chart } else { chart.wide().note("No load was played.") }
}

fn against_target(rows: &[LoadRow], number: usize, host: &str, conditions: &str) -> Chart {
    let all: Vec<Point> = rows.iter().filter_map(|row| Some((row.target?, row.run_queue))).collect();
    let mean = |of: fn(&Point) -> f64| rounded(all.iter().map(of).sum::<f64>() / all.len().max(1) as f64);
    let (points, thinned) = thin(&all, "sample");
    let most = points.iter().map(|point| point.0.max(point.1)).fold(0.0, f64::max);
    let (x, y) = (Axis::new("Target load (runnable threads)"), Axis::new("Measured load (runnable threads)"));
    Chart::new(format!("load-{number}-target"), format!("Measured against target: {host}"), conditions, x, y)
        .layer("one second", Style::nth(0), Marks::Dots(points))
        .layer("measured = target", Style::GUIDE, Marks::Diagonal(0.0, most))
        .note(thinned)
        .note(format!(
            "Over all, the mean target was {}, the mean measured {}, and the mean absolute difference {}.",
            mean(|point| point.0),
            mean(|point| point.1),
            mean(|point| (point.1 - point.0).abs())
        ))
}
