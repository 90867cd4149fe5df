//! The recorded column that a Planetlab run is judged by.

use serde::{Deserialize, Serialize};

/// A column of `tasks.parquet`, by its name there.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Metric {
    ActualS,
    CpuS,
    WaitS,
    StolenS,
    UserS,
    SystemS,
    MaxRssBytes,
    MajorFaults,
    VoluntarySwitches,
    InvoluntarySwitches,
}

impl Metric {
    pub const fn column(self) -> &'static str {
        match self {
            Metric::ActualS => "actual_s",
            Metric::CpuS => "cpu_s",
            Metric::WaitS => "wait_s",
            Metric::StolenS => "stolen_s",
            Metric::UserS => "user_s",
            Metric::SystemS => "system_s",
            Metric::MaxRssBytes => "max_rss_bytes",
            Metric::MajorFaults => "major_faults",
            Metric::VoluntarySwitches => "voluntary_switches",
            Metric::InvoluntarySwitches => "involuntary_switches",
        }
    }

    /// The one that is this column, if any is.
    pub fn of_column(name: &str) -> Option<Metric> {
        serde_json::from_value(name.into()).ok()
    }

    /// Whether only a real command has it.
    pub fn is_of_commands(self) -> bool {
        !matches!(
            self,
            Metric::ActualS | Metric::CpuS | Metric::WaitS | Metric::StolenS
        )
    }

    /// Whether it is blind to sleep and I/O, though it stands for speed.
    pub fn is_cpu_time(self) -> bool {
        matches!(self, Metric::CpuS | Metric::UserS | Metric::SystemS)
    }

    /// Whether jobs that share a CPU add to each other's.
    pub fn includes_waiting(self) -> bool {
        matches!(self, Metric::ActualS | Metric::WaitS)
    }
}
