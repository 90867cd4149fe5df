//! Finds the load of threads that ended between two scans, or that this user may not see.

use super::census::{Census, HiddenLoad};
use super::meter::{EndedChildren, Growth};
use super::share::Competitor;
use loadlab_cpu::{CpuTimes, SchedStat};

/// Busy time that no visible thread accounts for, within the error of the tick.
#[derive(Debug, Default)]
struct Balance(f64);

impl Balance {
    /// Adds `unexplained_s` on `cpu_count` CPUs, and takes out what is beyond that error.
    fn settle(&mut self, unexplained_s: f64, cpu_count: usize) -> f64 {
        let slack_s = 2.0 * CpuTimes::TICK_S * (cpu_count as f64).sqrt();
        let owed_s = self.0 + unexplained_s;
        self.0 = owed_s.clamp(-slack_s, slack_s);
        (owed_s - slack_s).max(0.0)
    }
}

fn busy_s(times: CpuTimes, cpu_count: usize, elapsed_s: f64) -> f64 {
    elapsed_s * cpu_count as f64 - times.idle_s - times.stolen_s
}

/// Unseen threads that had `run_s` are taken to have waited as long, for each second run, as those `seen`.
///
/// Threads of a low weight, or in a crowded group, wait far longer than others. So ended children cannot
/// have been more than their parents run at once, and hidden threads have the default weight.
fn guessed_wait_s(growth: &Growth, run_s: f64, seen: SchedStat) -> f64 {
    let per_run = |wait_s: f64| wait_s.max(0.0) / seen.run_s.max(CpuTimes::TICK_S);
    let ended = || growth.ended_children.iter();
    let ended_s: f64 = ended().map(EndedChildren::most_cpu_s).sum();
    let children_s = run_s.min(ended_s);
    let wait_of = |ended: &EndedChildren| {
        let run_s = children_s * ended.most_cpu_s() / ended_s;
        let most_s = (ended.at_once as f64 * growth.elapsed_s - run_s).max(0.0);
        (run_s * per_run(seen.wait_s)).min(most_s)
    };
    let hidden_s = (run_s - children_s) * per_run(seen.wait_s - growth.niced_wait_s);
    hidden_s + ended().map(wait_of).sum::<f64>()
}

/// The time of the unseen threads over one period.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Unseen {
    /// On the measured CPUs. It includes what a visible thread did there before it moved on.
    pub(super) here: SchedStat,
    /// On any CPU, where no thread can move on.
    machine_run_s: f64,
    /// The part of that which an even spread would put on the measured CPUs.
    even_run_s: f64,
}

#[derive(Debug, Default)]
pub(super) struct UnseenTracker {
    here: Balance,
    machine: Balance,
    /// The share of the measured CPUs that unseen threads had in the last period.
    share: f64,
}

impl UnseenTracker {
    pub(super) fn next(&mut self, growth: &Growth) -> Unseen {
        if growth.own.ran_command {
            // The command's own short-lived children cannot be told from other people's.
            return Unseen::default();
        }
        let (cpu_count, elapsed_s) = (growth.task.cpus.count(), growth.elapsed_s);
        // What a probe took, they would have had at their earlier rate.
        let seen_s = growth.foreign_threads.run_s
            + growth.own.spin_cpu_s
            + growth.probes.run_s * (1.0 - self.share);
        let here_s = busy_s(growth.cpus, cpu_count, elapsed_s) - seen_s;
        let run_s = self.here.settle(here_s, cpu_count);
        self.share = (run_s / (elapsed_s * cpu_count as f64)).min(1.0);
        let (other_count, elsewhere_s) = growth.other_cpus.as_ref().map_or((0, 0.0), |others| {
            let count = others.cpus.count();
            (count, busy_s(others.times, count, elapsed_s) - others.run_s)
        });
        let seen: SchedStat = [growth.foreign_threads, growth.own_threads]
            .into_iter()
            .sum();
        let wait_s = match growth.queue_wait_s {
            // Each second that a probe ran, one more thread waited.
            Some(all_s) if run_s > 0.0 => {
                (all_s - seen.wait_s - growth.probes.runnable_s(0.0)).max(0.0)
            }
            _ => guessed_wait_s(growth, run_s, seen),
        };
        let machine_count = cpu_count + other_count;
        let machine_run_s = self.machine.settle(here_s + elsewhere_s, machine_count);
        Unseen {
            here: SchedStat { run_s, wait_s },
            machine_run_s,
            even_run_s: machine_run_s * cpu_count as f64 / machine_count as f64,
        }
    }
}

impl Unseen {
    /// The visible threads of `growth` and the unseen ones, given the share of time that was `stolen`.
    ///
    /// As far as visible processes have waited for children, unseen time is that of such children.
    /// The rest is hidden.
    pub(super) fn census(self, growth: &Growth, stolen: f64) -> Census {
        let running = |run_s: f64| run_s / (1.0 - stolen) / growth.elapsed_s;
        // They are taken to have waited as long for each `sampled_s` as the unseen threads did here.
        let runnable = |run_s: f64, sampled_s: f64| {
            let wait_s = run_s * self.here.wait_s / sampled_s.max(CpuTimes::TICK_S);
            running(run_s) + wait_s / growth.elapsed_s
        };
        // A guess at their wait says that they were there, but not that they were more than `count`.
        let at_most = |count: usize| match growth.queue_wait_s {
            Some(_) => f64::INFINITY,
            None => count as f64,
        };
        let mut others: Vec<_> = growth
            .neighbours
            .iter()
            .map(|neighbour| Competitor {
                scheduling: neighbour.scheduling.clone(),
                runnable: neighbour.times.runnable_s(stolen) / growth.elapsed_s,
                running: running(neighbour.times.run_s),
            })
            .collect();

        let ended_s: f64 = growth.ended_children.iter().map(|ended| ended.cpu_s).sum();
        let (mut children_s, mut confined_s) = (0.0, 0.0);
        for ended in &growth.ended_children {
            let run_s = ended
                .most_cpu_s()
                .min(self.machine_run_s * ended.cpu_s / ended_s);
            let scheduling = ended.scheduling.clone();
            let most = at_most(ended.at_once).max(running(run_s));
            others.extend(Competitor::several(
                scheduling,
                // Children that have kept off the measured CPUs have found calmer ones.
                runnable(run_s, self.here.run_s.max(self.even_run_s)).min(most),
                running(run_s),
            ));
            children_s += run_s;
            if ended.scheduling.cpus.is_within(&growth.task.cpus) {
                confined_s += run_s;
            }
        }

        let hidden_s = (self.machine_run_s - children_s).max(0.0);
        // It is on the measured CPUs, as far as children that can run nowhere else leave room there.
        let here_s = (self.here.run_s - confined_s).max(0.0).min(hidden_s);
        if let Some(other_cpus) = &growth.other_cpus {
            let running = running(hidden_s - here_s);
            let elsewhere = HiddenLoad {
                runnable: running,
                running,
            };
            others.extend(elsewhere.competitors(&other_cpus.cpus, 1.0));
        }
        Census {
            task: growth.task.clone(),
            isolated_cpus: growth.isolated_cpus.clone(),
            others,
            hidden: HiddenLoad {
                runnable: runnable(here_s, self.here.run_s).min(at_most(growth.task.cpus.count())),
                running: running(here_s),
            },
        }
    }
}
