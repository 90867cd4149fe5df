//! Everything that a task would have competed with over one period.

use super::share::{self, Competitor};
use loadlab_cpu::CpuList;
use loadlab_cpu::scheduling::{Group, Priority, Scheduling};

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
        let group = Group {
            name: format!("hidden on {cpus}"),
            weight: weight * self.runnable.max(1.0),
            quota_cpus: None,
        };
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
}
