//! Each advisor's predictions, task by task.

use super::chart::{Axis, Chart, Marks, Point, Style};
use super::distribution::{bulk, sorted, thin};
use super::page::Section;
use super::pool::Pool;
use crate::protocol::Panel;
use crate::store::Run;
use anyhow::{Context, Result};
use loadlab_forecast::Spec;
use loadlab_forecast::advisor::metrics::Outcome;
use loadlab_forecast::advisor::{Confidence, Load};
use rayon::prelude::*;
use std::collections::HashMap;

const MAX_ADVISORS: usize = 8;

#[derive(Clone, Copy)]
struct Testcase {
    nominal_s: f64,
    outcome: Outcome,
}

/// Adds two figures for each of `advisors`, which are the `replayed` ones if there are any.
pub fn add(section: &mut Section, pool: &Pool, advisors: &[String], replayed: &[Spec]) -> Result<()> {
    section.subheading("Task by task");
    section.note_limit(MAX_ADVISORS, advisors.len(), "advisors");
    for (place, advisor) in advisors.iter().enumerate().take(MAX_ADVISORS) {
        let of_run = |run| match replayed.iter().find(|spec| spec.as_str() == advisor) {
            Some(spec) => replay(run, spec, pool.confidence),
            None => recorded(run, advisor),
        };
        let all = pool.runs.par_iter().map(of_run).collect::<Result<Vec<_>>>()?.concat();
        let (cases, thinned) = thin(&all, "task");
        let chart = |name: &str, title: &str, x, y, point: fn(&Testcase) -> Point| {
            let points = |covered: bool| {
                let own = cases.iter().filter(|case| case.outcome.covered() == covered);
                own.map(point).filter(|(x, y)| x.is_finite() && y.is_finite()).collect()
            };
            let name = pool.figure_name(&format!("{name}-{}", place + 1));
            Chart::new(name, format!("{title}: {advisor}"), &pool.conditions, x, y)
                .layer("within its interval", Style::PALE, Marks::Dots(points(true)))
                .layer("outside it", Style::nth(1), Marks::Crosses(points(false)))
                .note(&thinned)
        };

        let times = |case: &Testcase| (case.outcome.interval.expected_s, case.outcome.actual_s);
        let times_s = sorted(cases.iter().map(times).flat_map(<[f64; 2]>::from));
        let (Some(&least_s), Some(&most_s)) = (times_s.first(), times_s.last()) else { continue };
        let (x, y) =
            (Axis::new("Expected time (s)").log_if_wide(), Axis::new("Actual time (s)").log_if_wide());
        let scatter = chart("actual", "Actual against predicted", x, y, times);
        section.chart(scatter.layer("actual = expected", Style::GUIDE, Marks::Diagonal(least_s, most_s)));

        let error = |case: &Testcase| {
            (case.nominal_s, 1.0 - case.outcome.actual_s / case.outcome.interval.expected_s)
        };
        let limits = bulk(&sorted(cases.iter().map(|case| error(case).1)));
        let x = Axis::new("Nominal time (s)").including(0.0);
        // Errors of a thousandth are the timer's, and should not fill the plot.
        let y = Axis::new("(Expected − actual) / expected (ratio)")
            .including(-0.01)
            .including(0.01)
            .within(limits);
        let scatter = chart("error", "Relative error", x, y, error)
            .note("Below 0, the task took longer than expected.");
        section.chart(scatter.layer("no error", Style::GUIDE, Marks::Level(0.0)));
    }
    Ok(())
}

fn recorded(run: &Run, advisor: &str) -> Result<Vec<Testcase>> {
    let drawn = run
        .tasks()?
        .into_iter()
        .filter(|task| task.advice.as_ref().is_some_and(|advice| advice.advisor == advisor));
    Ok(drawn
        .filter_map(|task| Some(Testcase { nominal_s: task.nominal_s?, outcome: task.outcome()? }))
        .collect())
}

/// What `spec` would have said of every task. It starts afresh on each host and in each segment.
fn replay(run: &Run, spec: &Spec, confidence: Confidence) -> Result<Vec<Testcase>> {
    let mut tasks = run.tasks()?;
    tasks.sort_by(|a, b| a.host.cmp(&b.host));
    let mut histories = HashMap::<_, Vec<Load>>::new();
    run.scan_load(|row| {
        let load = row.load();
        histories.entry((row.host, row.segment)).or_default().push(load);
        Ok(())
    })?;
    let mut cases = Vec::with_capacity(tasks.len());
    for segment in tasks.chunk_by(|a, b| (&a.host, a.segment) == (&b.host, b.segment)) {
        let history = histories.remove(&(segment[0].host.clone(), segment[0].segment)).unwrap_or_default();
        let mut panel = Panel::new(std::slice::from_ref(spec), run.manifest.experiment.pace().warmup_s)?;
        for task in segment {
            let (unseen, nominal_s) = history
                .get(panel.samples() as usize..task.samples_seen as usize)
                .zip(task.nominal_s)
                .with_context(|| {
                    format!("{}: task {} does not match the recorded load", run.name(), task.index)
                })?;
            unseen.iter().for_each(|load| panel.observe(*load));
            let interval = panel.advise(0, nominal_s, confidence)?;
            cases.push(Testcase {
                nominal_s,
                outcome: Outcome { interval, confidence, actual_s: task.actual_s },
            });
            panel.learn(nominal_s, task.actual_s);
        }
    }
    Ok(cases)
}
