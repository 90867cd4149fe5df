//! The seam between a protocol and whatever runs its tasks.
//!
//! A protocol sees only a [`Host`]: it can wait, and run a task, and is handed load samples
//! meanwhile. So each protocol is written once, and tested in virtual time. [`SimulatedHost`]
//! computes what would happen. [`LiveHost`] asks a spin server over a [`Connection`], which may go
//! through `ssh`.
//!
//! Times here are experiment seconds, which are real seconds times `speed`.

mod address;
mod connection;
mod error_tail;
mod lease;
mod live;
mod provisioner;
mod retry;
mod simulated;
mod ssh;
mod survey;

pub use address::transport_to;
pub use connection::Connection;
pub use lease::{Lease, Purpose};
pub use live::{ExperimentClock, LiveHost};
pub use provisioner::{Provisioner, hook_failure};
pub use retry::SHUTDOWN;
pub use simulated::SimulatedHost;
pub use ssh::WrongBinary;
pub use survey::{Sensed, survey};

use crate::store::PlannedStop;
use jiff::Timestamp;
use loadlab_spinserver::digest::{FileDigest, FileName};
use loadlab_spinserver::wire::{Launch, Ran, Sample};

/// Something to run.
#[derive(Debug, Clone)]
pub enum Task {
    /// Uses exactly this much CPU time.
    Spin { nominal_s: f64 },
    /// A fixed amount of work, which took `nominal_s` where it was calibrated.
    Work {
        nominal_s: f64,
        iterations: u64,
        timeout_s: Option<f64>,
    },
    /// A real program.
    Command(Launch),
}

impl Task {
    /// The time that it takes on an idle host, if that is known.
    pub fn nominal_s(&self) -> Option<f64> {
        match *self {
            Task::Spin { nominal_s } | Task::Work { nominal_s, .. } => Some(nominal_s),
            Task::Command(_) => None,
        }
    }
}

/// A task that has run.
#[derive(Debug)]
pub struct Finished {
    pub t_s: f64,
    pub started_at: Timestamp,
    pub ran: Ran,
}

/// Why work on a host stopped early.
#[derive(Debug)]
pub enum Stop {
    /// The user asked, or a rerun has come to where its original was resumed.
    Interrupted,
    /// The connection or a process on the host has gone; it may come back.
    Lost(String),
    /// The harness was paused, as by Ctrl-Z. Nothing timed across that can be trusted.
    Paused,
    /// The run has reached its last moment. A task that was under way does not count.
    Ended,
    /// Trying again would not help.
    Failed(anyhow::Error),
}

impl From<anyhow::Error> for Stop {
    fn from(error: anyhow::Error) -> Stop {
        if error.is::<PlannedStop>() {
            Stop::Interrupted
        } else {
            Stop::Failed(error)
        }
    }
}

/// Takes each load sample as it arrives.
pub type SampleSink<'a> = &'a mut dyn FnMut(Sample) -> anyhow::Result<()>;

/// A machine, real or simulated.
pub trait Host: Send {
    /// The time.
    fn now_s(&self) -> f64;

    /// Passes on every sample until `t_s`, which may be in the past.
    fn wait_until(&mut self, t_s: f64, sink: SampleSink) -> Result<(), Stop>;

    /// Starts `tasks` at once, in their order, and passes on the samples taken until all have
    /// ended. It gives a result for each.
    fn run(&mut self, tasks: &[Task], sink: SampleSink) -> Result<Vec<Finished>, Stop>;

    /// Waits to see whether a task `failed` because the host is going down, which makes it lost.
    fn check_not_lost(&mut self, _failed: &Ran, _sink: SampleSink) -> Result<(), Stop> {
        Ok(())
    }

    /// The file that `name` stands for there, if there is one and the host can tell.
    fn digest(&mut self, _name: &FileName, _sink: SampleSink) -> Result<Option<FileDigest>, Stop> {
        Ok(None)
    }

    /// The number of its measured CPUs.
    fn cpu_count(&self) -> usize;

    /// What differs after each boot of its machine, if that is known.
    fn boot_id(&self) -> Option<&str>;

    /// Gets a host going again after it was lost or paused.
    fn reconnect(&mut self) -> Result<(), Stop>;
}
