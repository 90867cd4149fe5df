//! What a reader must know before trusting a run's figures.

use super::merge::{RunWarnings, are_alike};
use super::tally::{EARLY, HostTally};
use super::{design_warnings, first_job, shell_start, trace_warnings};
use crate::experiment::{Backend, HostEntry, Protocol};
use crate::store::{FailureStreak, HostRecord, Run, RunStatus};
use anyhow::Result;
use loadlab_spinserver::wire::Status;

/// With fewer testcases the 95% interval of a coverage is over 4 points wide on each side.
const FEW_TESTCASES: u64 = 100;
/// A run that ends in this many failures has more likely broken than been unlucky.
const LONG_STREAK: u64 = 5;
/// The share by which a run may miss the mean load that was asked for unremarked.
const MAX_MEAN_ERROR: f64 = 0.1;
/// Where no mean was asked for, a run may meet as little as this share of its trace's unremarked.
const MIN_MEAN_SHARE: f64 = 0.1;
/// Tasks wait for up to this share of their CPU time on an idle machine.
const UNFELT_SHARE: f64 = 0.005;

/// The remedy for an unfinished run, as long as its folder is there.
pub const RESUME_FINISHES: &str = "--resume finishes it";

/// Which testcases an advisor is judged on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Judged {
    /// The testcases for which it was drawn.
    AsDrawn,
    /// All, by replay.
    OnAll,
}

/// Says so, with the cause, if the run has jobs and every one of them failed or timed out.
pub fn total_failure(run: &Run) -> Result<Option<String>> {
    if run.manifest.status == RunStatus::Failed && run.task_count()? == 0 {
        return Ok(Some(format!(
            "{}: no task ended in time; give it longer, and run again with another --out",
            run.name()
        )));
    }
    if run.manifest.experiment.protocol != Protocol::Planetlab {
        return Ok(None);
    }
    let hosts = sum_tasks(run)?;
    let total = |count: fn(&HostTasks) -> u64| hosts.iter().map(count).sum::<u64>();
    let (tasks, failed, timed_out) = (
        total(|host| host.tasks),
        total(|host| host.failed),
        total(|host| host.timed_out),
    );
    let remedy = if failed == 0 {
        "raise `planetlab.timeout`"
    } else {
        "mend the command"
    };
    let cause = run
        .manifest
        .error
        .as_ref()
        .map_or(String::new(), |cause| format!(" ({cause})"));
    Ok((tasks > 0 && failed + timed_out == tasks).then(|| {
        format!(
            "{}: no job succeeded: {failed} failed and {timed_out} timed out{cause}; {remedy}, and \
             run again with another --out",
            run.name()
        )
    }))
}

/// The sums of one host's tasks.
#[derive(Clone, Default)]
struct HostTasks {
    streak: FailureStreak,
    tasks: u64,
    failed: u64,
    timed_out: u64,
    end_s: f64,
    cpu_s: f64,
    wait_s: f64,
    tally: HostTally,
}

fn sum_tasks(run: &Run) -> Result<Vec<HostTasks>> {
    let mut hosts = vec![HostTasks::default(); run.manifest.hosts.len()];
    run.scan_tasks(|task| {
        let host = &mut hosts[run.host_position(&task.host)?];
        host.tasks += 1;
        host.streak.add(&task);
        host.failed += u64::from(task.status == Status::Failed);
        host.timed_out += u64::from(task.status == Status::Timeout);
        host.end_s = task.end_s();
        host.cpu_s += task.cpu_s;
        host.wait_s += task.wait_s;
        host.tally.add_task(&task);
        Ok(())
    })?;
    Ok(hosts)
}

/// The warnings of `run`: those that its rows show, and those that it has stored.
pub fn of_run(run: &Run, judged: Judged) -> Result<RunWarnings> {
    let of_rows = of_rows(run, judged)?;
    // What held early and still holds is said once, with the figures of the whole run.
    let is_superseded = |stored: &&String| {
        let of_whole = stored.replacen(EARLY, "", 1);
        of_whole != **stored && of_rows.iter().any(|own| are_alike(own, &of_whole))
    };
    let stored = run.manifest.lasting_warnings();
    let stored: Vec<_> = stored.filter(|own| !is_superseded(own)).cloned().collect();
    let texts = [of_rows, stored].concat();
    Ok(RunWarnings::new(
        run.name(),
        &run.manifest.experiment,
        texts,
    ))
}

fn of_rows(run: &Run, judged: Judged) -> Result<Vec<String>> {
    let (manifest, experiment) = (&run.manifest, &run.manifest.experiment);
    let mut hosts = sum_tasks(run)?;
    if experiment.backend == Backend::Live {
        run.scan_load(|row| {
            run.host_position(&row.host)
                .map(|host| hosts[host].tally.add_load(&row))
        })?;
    }
    let tasks: u64 = hosts.iter().map(|host| host.tasks).sum();
    let unsuccessful: u64 = hosts.iter().map(|host| host.failed + host.timed_out).sum();

    let mut warnings = Vec::from_iter(unfinished(run, tasks));
    warnings.extend(damage(run)?);
    if unsuccessful > 0 {
        warnings.push(format!(
            "{unsuccessful} of {tasks} jobs failed or timed out, and are left out of the statistics"
        ));
    }
    for (record, host) in manifest.hosts.iter().zip(&hosts) {
        let mut own = Vec::new();
        if experiment.backend == Backend::Live {
            own.extend(host.tally.warnings(experiment, record));
        }
        if unsuccessful < tasks && host.tasks > 0 && host.failed + host.timed_out == host.tasks {
            own.push("none of its jobs succeeded".to_owned());
        }
        if host.tasks == 0 && tasks > 0 && experiment.protocol != Protocol::Scheduling {
            own.push("it has run no task".to_owned());
        }
        let streak = host.streak.length();
        if let Some((_, last)) = host
            .streak
            .latest()
            .filter(|_| (LONG_STREAK..host.tasks).contains(&streak))
        {
            let remedy = match experiment.planetlab.max_failures_in_a_row {
                Some(_) => "",
                None => "; `max_failures_in_a_row` would set it up again, or stop it",
            };
            own.push(format!(
                "it ended with {streak} failures in a row, and {last}{remedy}"
            ));
        }
        if record
            .trace
            .as_ref()
            .is_some_and(|trace| trace.start_s + host.end_s > trace.duration_s)
        {
            own.push(
                "the trace looped, so an advisor or predictor could have learnt it".to_owned(),
            );
        }
        if let Some(trace) = &record.trace {
            let is_unfelt = host.wait_s < UNFELT_SHARE * host.cpu_s;
            own.extend(trace_warnings(trace, record.cpus.count(), is_unfelt));
        }
        warnings.extend(
            own.iter()
                .map(|text| format!("host {}: {text}", record.name)),
        );
    }
    warnings.extend(first_job::warnings(run)?);
    warnings.extend(shell_start::warning(run)?);
    warnings.extend(missed_means(run)?);
    if let [first, ..] = &manifest.gaps[..] {
        warnings.push(format!(
            "hosts dropped out {} time(s), first {} ({}); manifest.json lists the gaps",
            manifest.gaps.len(),
            first.host,
            first.cause
        ));
    }
    warnings.extend(too_few(run, tasks, judged));
    warnings.extend(design_warnings(
        experiment,
        manifest.hosts.iter().map(|host| host.cpus.count()),
    ));
    Ok(warnings)
}

fn unfinished(run: &Run, tasks: u64) -> Option<String> {
    let planned = run.manifest.experiment.task_count();
    let state = match run.manifest.status {
        RunStatus::Complete => {
            let planned = planned.filter(|&planned| planned != tasks)?;
            return Some(format!(
                "the run is marked complete, but holds {tasks} of its {planned} tasks"
            ));
        }
        RunStatus::Failed if Some(tasks) == planned => {
            return Some("the run failed after its last task".to_owned());
        }
        RunStatus::Failed if tasks == 0 && planned.is_none() => {
            return Some("the run failed before any task had ended".to_owned());
        }
        RunStatus::Running => "is still going or was killed",
        RunStatus::Interrupted => "was interrupted",
        RunStatus::Failed => "failed",
    };
    let lost = match run.tabled_tasks() as u64 {
        tabled if tabled > tasks => {
            format!(". Its journal has lost rows, as tasks.parquet holds {tabled}")
        }
        _ => String::new(),
    };
    let of_all = planned.map_or(String::new(), |planned| format!(" of {planned}"));
    Some(format!(
        "the run {state}, with {tasks}{of_all} tasks done; {RESUME_FINISHES}{lost}"
    ))
}

fn damage(run: &Run) -> Result<Option<String>> {
    let lines = match run.damaged_lines()? {
        [] => return Ok(None),
        [only] => format!("line {only} is"),
        [first, others @ ..] => format!("line {first} and {} more are", others.len()),
    };
    Ok(Some(format!(
        "journal.jsonl: {lines} damaged and skipped; every whole record is kept"
    )))
}

/// A load has its mean over the whole curve, which may be far longer than the run. So a short run
/// can meet quite another mean.
fn missed_means(run: &Run) -> Result<Vec<String>> {
    let hosts = run.manifest.hosts.iter();
    if hosts.clone().all(|host| host.trace.is_none()) {
        return Ok(Vec::new());
    }
    let hosts = hosts
        .zip(run.manifest.experiment.host_entries())
        .zip(run.means_met()?);
    let warning = |((host, entry), met): ((&HostRecord, HostEntry), Option<f64>)| {
        let (load, whole, met) = (entry.load?, host.trace.as_ref()?.mean, met?);
        let is_missed = match load.synthetic_mean().or(load.mean) {
            Some(asked) => (met - asked).abs() > MAX_MEAN_ERROR * asked,
            None => met < MIN_MEAN_SHARE * whole,
        };
        let (curve, remedy) = match load.trace {
            Some(_) => ("whole trace", "run for longer, or move `load.start`"),
            None => ("synthetic load", "a longer run comes closer"),
        };
        is_missed.then(|| {
            format!(
                "host {}: the run met a mean load of {met:.3}, where the {curve} has {whole:.3}; \
                 {remedy}",
                host.name
            )
        })
    };
    Ok(hosts.filter_map(warning).collect())
}

fn too_few(run: &Run, tasks: u64, judged: Judged) -> Option<String> {
    let experiment = &run.manifest.experiment;
    let (count, kind) = match experiment.protocol {
        Protocol::Dinda if judged == Judged::OnAll => (run.manifest.hosts.len(), "advisor"),
        Protocol::Dinda => (
            experiment.dinda.advisors.len() * run.manifest.hosts.len(),
            "advisor",
        ),
        Protocol::Scheduling => (experiment.scheduling.strategies.len(), "strategy"),
        Protocol::Planetlab => return None,
    };
    let each = tasks / count.max(1) as u64;
    // The runs of a study differ in length, and should still share one warning.
    let amount = match experiment.task_count() {
        Some(_) => format!("about {each}"),
        None => format!("under {FEW_TESTCASES}"),
    };
    (each < FEW_TESTCASES)
        .then(|| format!("{amount} testcases for each {kind} are too few for firm figures"))
}
