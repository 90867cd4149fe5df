//! What a reader must know before trusting a run's figures.

use super::checks::{self, LoadTally};
use crate::distinct::distinct;
use crate::experiment::{Backend, Protocol};
use crate::store::StolenTime;
use crate::store::{Run, RunStatus};
use anyhow::Result;
use loadlab_console as console;
use loadlab_spinserver::wire::Status;
use rayon::prelude::*;
use std::collections::BTreeMap;

/// With fewer testcases the 95% interval of a coverage is over 4 points wide on each side.
const FEW_TESTCASES: u64 = 100;

/// The warnings of `runs`. One that holds for several is given once.
pub fn warnings(runs: &[Run]) -> Result<Vec<String>> {
    let each: Vec<_> = runs.par_iter().map(of_run).collect::<Result<_>>()?;
    let mut warnings = Vec::new();
    for text in distinct(each.iter().flatten().cloned()) {
        let concerned: Vec<_> = runs
            .iter()
            .zip(&each)
            .filter(|(_, own)| own.contains(&text))
            .map(|(run, _)| run.name())
            .collect();
        warnings.push(match &concerned[..] {
            _ if runs.len() == 1 => text,
            [only] => format!("{only}: {text}"),
            all => format!("{} and {} more: {text}", all[0], all.len() - 1),
        });
    }
    Ok(warnings)
}

/// Prints the warnings of `runs`.
pub fn announce(runs: &[Run]) -> Result<()> {
    warnings(runs).map(|warnings| warnings.iter().for_each(console::warn))
}

/// Warns of each sweep that lacks points or has one twice. Runs that were `asked` for by their own
/// folders are taken to be a deliberate choice.
pub fn sweep_warnings(runs: &[Run], asked: &[std::path::PathBuf]) -> Vec<String> {
    // Shards may have been written to a folder each, so a sweep is known by its name and size.
    let mut sweeps = BTreeMap::<_, Vec<_>>::new();
    for run in runs.iter().filter(|run| !asked.contains(&run.folder)) {
        let Some(point) = &run.manifest.sweep else {
            continue;
        };
        sweeps
            .entry((&run.manifest.name, point.count))
            .or_default()
            .push((point.index, run));
    }
    let mut warnings = Vec::new();
    for ((name, count), mut points) in sweeps {
        points.sort_by_key(|(index, _)| *index);
        let alike = |pair: &&[(usize, &Run)]| {
            pair[0].0 == pair[1].0 && pair[0].1.manifest.experiment == pair[1].1.manifest.experiment
        };
        if let Some(pair) = points.windows(2).find(alike) {
            warnings.push(format!(
                "{} and {} are the same sweep point, and both count",
                pair[0].1.name(),
                pair[1].1.name()
            ));
        }
        points.dedup_by_key(|(index, _)| *index);
        if points.len() < count {
            warnings.push(format!(
                "the study `{name}` holds {} of the sweep's {count} points; run the missing shards",
                points.len()
            ));
        }
    }
    warnings
}

fn of_run(run: &Run) -> Result<Vec<String>> {
    let (manifest, experiment) = (&run.manifest, &run.manifest.experiment);
    let (mut tasks, mut unsuccessful, mut stolen) = (0, 0, StolenTime::default());
    let mut ends_s = vec![0.0; manifest.hosts.len()];
    run.scan_tasks(|task| {
        (tasks, unsuccessful) = (
            tasks + 1,
            unsuccessful + u64::from(task.status != Status::Ok),
        );
        stolen.add(&task);
        run.host_position(&task.host)
            .map(|host| ends_s[host] = task.end_s())
    })?;

    let mut warnings = Vec::new();
    let state = match manifest.status {
        RunStatus::Complete => None,
        RunStatus::Running => Some("is still going or was killed"),
        RunStatus::Interrupted => Some("was interrupted"),
        RunStatus::Failed => Some("failed"),
    };
    warnings.extend(state.map(|state| {
        format!(
            "the run {state}, with {tasks} of {} tasks done; --resume finishes it",
            experiment.task_count()
        )
    }));
    warnings.extend(
        stolen
            .share()
            .map(checks::stolen)
            .filter(|check| !check.is_ok())
            .map(|check| check.detail),
    );
    if unsuccessful > 0 {
        warnings.push(format!(
            "{unsuccessful} of {tasks} jobs failed or timed out, and are left out of the statistics"
        ));
    }
    for (host, end_s) in manifest.hosts.iter().zip(ends_s) {
        if host
            .trace
            .as_ref()
            .is_some_and(|trace| trace.start_s + end_s > trace.duration_s)
        {
            warnings.push(format!(
                "host {}: the trace looped, so an advisor or predictor could have learnt it",
                host.name
            ));
        }
    }
    if let [first, ..] = &manifest.gaps[..] {
        warnings.push(format!(
            "hosts dropped out {} time(s), first {} ({}); manifest.json lists the gaps",
            manifest.gaps.len(),
            first.host,
            first.cause
        ));
    }
    let groups = match experiment.protocol {
        Protocol::Dinda => Some((
            experiment.dinda.advisors.len() * manifest.hosts.len(),
            "advisor",
        )),
        Protocol::Scheduling => Some((experiment.scheduling.strategies.len(), "strategy")),
        Protocol::Planetlab => None,
    };
    if let Some((count, kind)) = groups.filter(|(count, _)| tasks < FEW_TESTCASES * *count as u64) {
        warnings.push(format!(
            "about {} testcases for each {kind} are too few for firm figures",
            tasks / count as u64
        ));
    }
    if experiment.backend == Backend::Live {
        warnings.extend(load_warnings(run)?);
    }
    Ok(warnings)
}

/// Compares the load that was sensed with the load that was played.
fn load_warnings(run: &Run) -> Result<Vec<String>> {
    let mut tallies = vec![LoadTally::default(); run.manifest.hosts.len()];
    run.scan_load(|row| {
        run.host_position(&row.host)
            .map(|host| tallies[host].add(&row))
    })?;
    let hosts = run.manifest.hosts.iter().zip(tallies);
    Ok(hosts
        .filter_map(|(host, tally)| Some(format!("host {}: {}", host.name, tally.mismatch()?)))
        .collect())
}
