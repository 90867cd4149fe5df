//! Works out what a run will do, before anything starts.
//!
//! An experiment names things: a trace file, a host, "the last CPU". A [`Plan`] has resolved them:
//! each [`HostPlan`] holds its [`Transport`], its CPUs (`placement`) and its load curve
//! (`playback`). Whatever cannot be done is refused here, and not hours into a run. `--dry-run`
//! stops at this point.

mod fluid;
mod host;
mod jobs;
mod named_files;
mod placement;
mod planner;
mod playback;
mod shell_words;
mod trace;
mod transport;

pub use fluid::Pace;
pub use host::HostPlan;
pub use jobs::{Commands, Hook};
pub use named_files::NamedFile;
pub use planner::{Plan, Planner};
pub use playback::Playback;
pub use trace::Substitute;
pub use transport::{Ssh, Transport};
