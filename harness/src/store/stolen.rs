//! The share of CPU time that the hypervisor took, which stands beside every result.

use super::TaskRow;

/// Σstolen / Σ(cpu + stolen) over tasks.
#[derive(Debug, Clone, Copy, Default)]
pub struct StolenTime {
    stolen_s: f64,
    wanted_s: f64,
}

impl StolenTime {
    pub fn of_time(cpu_s: f64, stolen_s: f64) -> StolenTime {
        StolenTime {
            stolen_s,
            wanted_s: cpu_s + stolen_s,
        }
    }

    pub fn add(&mut self, task: &TaskRow) {
        self.stolen_s += task.stolen_s;
        self.wanted_s += task.cpu_s + task.stolen_s;
    }

    /// Adds the times of other tasks.
    pub fn merge(self, other: StolenTime) -> StolenTime {
        StolenTime {
            stolen_s: self.stolen_s + other.stolen_s,
            wanted_s: self.wanted_s + other.wanted_s,
        }
    }

    pub fn stolen_s(self) -> f64 {
        self.stolen_s
    }

    pub fn share(self) -> Option<f64> {
        (self.wanted_s > 0.0).then(|| self.stolen_s / self.wanted_s)
    }

    /// The share over `tasks`.
    pub fn share_of<'a>(tasks: impl Iterator<Item = &'a TaskRow>) -> Option<f64> {
        let mut stolen = StolenTime::default();
        tasks.for_each(|task| stolen.add(task));
        stolen.share()
    }
}
