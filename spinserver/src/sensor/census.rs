//! Everything that a task would have competed with over one period.

use super::share::{self, Competitor};
use loadlab_cpu::CpuList;
use loadlab_cpu::scheduling::{Group, Priority, Scheduling};
use std::collections::HashSet;

/// Load that shows in the CPUs' totals, and in no thread's account.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct HiddenLoad {
    /// Its mean number of runnable threads.
    pub(super) runnable: f64,
    /// The CPUs that it kept busy.
    pub(super) running: f64,
}

impl HiddenLoad {
    /// As a group of its own on `cpus`, in which each thread has `weight`.
    pub(super) fn competitors(self, cpus: &CpuList, weight: f64) -> Vec<Competitor> {
        let group = Group::new(format!("hidden on {cpus}"), weight * self.runnable.max(1.0));
        let scheduling = Scheduling {
            priority: Priority::Weight(1.0),
            groups: [group].into(),
            cpus: cpus.clone(),
        };
        Competitor::several(scheduling, self.runnable, self.running)
    }
}

#[derive(Debug, Clone)]
pub(super) struct Census {
    /// Of a task that the server would start.
    pub(super) task: Scheduling,
    pub(super) isolated_cpus: Vec<usize>,
    /// On any CPU, since they may move and their groups span CPUs.
    pub(super) others: Vec<Competitor>,
    /// On the measured CPUs.
    pub(super) hidden: HiddenLoad,
}

impl Census {
    /// The task's slowdown, if each hidden thread has `hidden_weight`.
    pub(super) fn slowdown(&self, hidden_weight: f64) -> f64 {
        let mut others = self.hidden.competitors(&self.task.cpus, hidden_weight);
        others.extend_from_slice(&self.others);
        share::slowdown(&self.task, &others, &self.isolated_cpus)
    }

    /// The mean number of runnable threads on the whole machine.
    pub(super) fn runnable(&self) -> f64 {
        self.hidden.runnable + self.others.iter().map(|one| one.runnable).sum::<f64>()
    }

    /// Whether busy threads may move to and from the task's CPUs, and have no idle one to go to. The
    /// kernel then shares the CPUs evenly only in the long run.
    pub(super) fn is_up_to_balancer(&self) -> bool {
        /// A thread that is runnable for less than this share seldom gets in the way.
        const BUSY: f64 = 0.25;
        let hidden = self.hidden.competitors(&self.task.cpus, 1.0);
        let busy = || {
            self.others
                .iter()
                .chain(&hidden)
                .filter(|one| one.runnable > BUSY)
        };
        let movable = busy().map(|one| &one.scheduling.cpus);
        let mut movable: HashSet<_> = movable.collect();
        movable.retain(|cpus| cpus.count() > 1 && cpus.overlaps(&self.task.cpus));
        movable.into_iter().any(|cpus| {
            let within = busy().filter(|one| one.scheduling.cpus.is_within(cpus));
            within.map(|one| one.runnable).sum::<f64>() + 1.0 > cpus.count() as f64 + BUSY
        })
    }
}
