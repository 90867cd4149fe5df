//! How far a run has got, from its folder alone.

use crate::experiment::{Backend, Factors, Protocol, RunLength};
use crate::store::{self, Activity, FailureStreak, HostRecord, Notice, Run, RunStatus, StolenTime};
use anyhow::Result;
use jiff::Timestamp;
use serde::Serialize;

/// What a run is doing. Its manifest alone cannot tell the first two apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum State {
    Running,
    Killed,
    /// The run goes on, and this host is being retried.
    OutOfReach,
    Interrupted,
    Failed,
    Complete,
}

/// One host of one run.
#[derive(Debug, Clone, Serialize)]
pub struct HostStatus {
    pub run: String,
    pub host: String,
    pub status: State,
    /// Whether a harness is at work on the run. A file system without locks cannot tell.
    pub alive: Option<bool>,
    /// The tasks recorded.
    pub tasks: u64,
    /// The tasks of the complete run, if that is known.
    pub planned: Option<u64>,
    /// From 0 to 1, by tasks or by the clock, whichever is further on.
    pub progress: Option<f64>,
    pub failures: u64,
    pub stolen_share: Option<f64>,
    /// In real seconds, at the pace so far. For a run that has stopped, it counts from a resume.
    pub left_s: Option<f64>,
    /// The real time since the run last recorded anything.
    pub silent_s: Option<f64>,
    /// What the host is doing, while a live run goes on.
    pub activity: Option<Activity>,
    /// The real time since it began that.
    pub activity_s: Option<f64>,
    pub failures_in_a_row: u64,
    /// What stopped the host, or else that of a job or of the connection, whichever came later.
    pub last_error: Option<String>,
    pub conditions: String,
    pub factors: Factors,
}

#[derive(Clone, Default)]
struct Tally {
    streak: FailureStreak,
    tasks: u64,
    failures: u64,
    stolen: StolenTime,
    /// When the first task started, and the latest ended.
    first_s: Option<f64>,
    end_s: f64,
    /// The end of the latest row.
    reached_s: f64,
}

impl Tally {
    /// The experiment time that `planned` tasks still need, if they start `interval_s` apart or
    /// more.
    fn left_s(&self, planned: u64, interval_s: f64) -> Option<f64> {
        let pace_s = ((self.end_s - self.first_s?) / self.tasks as f64).max(interval_s);
        let left_s = planned.saturating_sub(self.tasks) as f64 * pace_s;
        Some(left_s - (self.reached_s - self.end_s).min(pace_s).min(left_s))
    }
}

fn tallies(run: &Run) -> Result<Vec<Tally>> {
    let mut hosts = vec![Tally::default(); run.manifest.hosts.len()];
    run.scan_tasks(|task| {
        let host = &mut hosts[run.host_position(&task.host)?];
        host.tasks += 1;
        host.streak.add(&task);
        host.failures += u64::from(!task.is_ok());
        host.stolen.add(&task);
        host.first_s.get_or_insert(task.t_s);
        (host.end_s, host.reached_s) = (task.end_s(), task.end_s());
        Ok(())
    })?;
    if run.manifest.status != RunStatus::Complete {
        run.scan_load(|row| {
            let host = &mut hosts[run.host_position(&row.host)?];
            host.reached_s = host.reached_s.max(row.t_s);
            Ok(())
        })?;
    }
    Ok(hosts)
}

/// Scheduled hosts share one sequence of tasks.
fn together(hosts: &[Tally]) -> Tally {
    let latest = |time_s: fn(&Tally) -> f64| hosts.iter().map(time_s).fold(0.0, f64::max);
    Tally {
        tasks: hosts.iter().map(|host| host.tasks).sum(),
        first_s: hosts
            .iter()
            .filter_map(|host| host.first_s)
            .reduce(f64::min),
        end_s: latest(|host| host.end_s),
        reached_s: latest(|host| host.reached_s),
        ..Tally::default()
    }
}

fn last_error(run: &Run, host: &HostRecord, tally: &Tally) -> Option<String> {
    let gap = run.manifest.gaps.iter().rfind(|gap| gap.host == host.name);
    let gap = gap.map(|gap| (gap.from_s, format!("it dropped out ({})", gap.cause)));
    let failure = tally
        .streak
        .latest()
        .map(|(t_s, cause)| (t_s, cause.to_owned()));
    let errors = failure.into_iter().chain(gap);
    errors
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, error)| error)
}

/// A record for each host of `run`.
pub fn of(run: &Run) -> Result<Vec<HostStatus>> {
    let experiment = &run.manifest.experiment;
    let is_held = store::is_being_written(&run.folder);
    // Read again, so that a run which has ended meanwhile does not pass for a killed one.
    let run = &Run::open(&run.folder)?;
    let state = match (run.manifest.status, is_held) {
        (RunStatus::Complete, _) => State::Complete,
        (_, Some(true)) | (RunStatus::Running, None) => State::Running,
        (RunStatus::Running, Some(false)) => State::Killed,
        (RunStatus::Interrupted, _) => State::Interrupted,
        (RunStatus::Failed, _) => State::Failed,
    };
    let (hosts, length) = (tallies(run)?, experiment.task_pattern().length);
    let is_shared = experiment.protocol == Protocol::Scheduling;
    let kinds = experiment.job_kinds().len();
    let interval_s = if kinds > 0 {
        experiment.planetlab.interval_s() / kinds as f64
    } else {
        0.0
    };

    let activities = store::read_activities(&run.folder);
    let status = |(record, own): (&HostRecord, &Tally)| {
        let (most_tasks, end_s) = match length {
            RunLength::Tasks(count) => (Some(count), None),
            RunLength::Trace => (
                None,
                record
                    .trace
                    .as_ref()
                    .map(|trace| trace.duration_s - trace.start_s),
            ),
            RunLength::Clock { end_s, most_tasks } => (most_tasks, Some(end_s)),
        };
        let is_away = state == State::Running
            && run
                .manifest
                .gaps
                .iter()
                .any(|gap| gap.host == record.name && gap.to_s.is_none());
        let mut paced = if is_shared {
            together(&hosts)
        } else {
            own.clone()
        };
        if is_away {
            // The run's clock goes on without it.
            paced.reached_s =
                together(&hosts).reached_s + run.silence_s().unwrap_or(0.0) * experiment.speed;
        }
        let shares = [
            most_tasks.map(|most| paced.tasks as f64 / most as f64),
            end_s.map(|end_s| (paced.reached_s / end_s).min(1.0)),
        ];
        let ends_s = [
            most_tasks.and_then(|most| paced.left_s(most, interval_s)),
            end_s.map(|end_s| (end_s - paced.reached_s).max(0.0)),
        ];
        let left_s = ends_s
            .into_iter()
            .flatten()
            .reduce(f64::min)
            .filter(|_| experiment.backend == Backend::Live);
        let own_state = if is_away { State::OutOfReach } else { state };
        let is_complete = state == State::Complete;
        let notice = activities
            .get(&record.name)
            .filter(|_| state == State::Running);
        let (status, doing, fatal_error) = match notice.cloned() {
            Some(Notice::Failed(error)) => (State::Failed, None, Some(error)),
            Some(Notice::Busy(activity, since)) => (own_state, Some((activity, since)), None),
            None => (own_state, None, None),
        };
        HostStatus {
            activity: doing.map(|(activity, _)| activity),
            activity_s: doing.map(|(_, since)| {
                since
                    .duration_until(Timestamp::now())
                    .as_secs_f64()
                    .max(0.0)
            }),
            failures_in_a_row: own.streak.length(),
            last_error: fatal_error.or_else(|| last_error(run, record, own)),
            run: run.name(),
            host: record.name.clone(),
            status,
            alive: if is_complete { Some(false) } else { is_held },
            tasks: own.tasks,
            planned: length.tasks().filter(|_| !is_shared),
            progress: if is_complete {
                Some(1.0)
            } else {
                shares.into_iter().flatten().reduce(f64::max)
            },
            failures: own.failures,
            stolen_share: own.stolen.share(),
            left_s: if is_complete {
                Some(0.0)
            } else {
                left_s.map(|left_s| left_s / experiment.speed)
            },
            silent_s: run.silence_s(),
            conditions: experiment.conditions(),
            factors: run.manifest.factors(),
        }
    };
    Ok(run.manifest.hosts.iter().zip(&hosts).map(status).collect())
}
