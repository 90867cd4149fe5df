//! The nominal time of a job of fixed work, which differs from host to host.

use crate::spec::Spec;
use crate::window::{SortedWindow, median};

/// The jobs whose median is taken. CPU times drift with the frequency and the sibling thread.
const TYPICAL_JOBS: usize = 20;
/// The jobs whose least is taken. About one further job in as many needs less.
const LEAST_JOBS: usize = 200;

/// Estimates the CPU time of a command's next job from those of its earlier ones.
#[derive(Debug, Clone)]
pub struct NominalTime {
    cpu_s: SortedWindow,
    takes_least: bool,
}

impl NominalTime {
    /// For the advisor that `spec` names.
    ///
    /// No interval reaches below the nominal time. So `calibrated` and `hybrid` get the least CPU
    /// time, and learn from finished jobs how much more they take. The others learn nothing from
    /// jobs, and get the median.
    pub fn for_advisor(spec: &Spec) -> Self {
        let takes_least = matches!(spec.name(), "calibrated" | "hybrid");
        NominalTime {
            cpu_s: SortedWindow::new(if takes_least {
                LEAST_JOBS
            } else {
                TYPICAL_JOBS
            }),
            takes_least,
        }
    }

    /// Takes in a job that has succeeded. One whose CPU time was not measured is passed over.
    pub fn observe(&mut self, cpu_s: f64) {
        if super::is_task_time(cpu_s) {
            self.cpu_s.push(cpu_s);
        }
    }

    /// The estimate, or `None` before the first job.
    pub fn estimate_s(&self) -> Option<f64> {
        let sorted = self.cpu_s.all();
        let least_s = *sorted.first()?;
        Some(if self.takes_least {
            least_s
        } else {
            median(sorted)
        })
    }
}
