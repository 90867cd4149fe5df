//! Pinning, clocks, the busy loop and scheduler accounting: all of loadlab's Linux calls.
//!
//! To run a task, pin a thread to a [`CpuList`], spin through a [`Calibration`], and time it with a
//! [`Stopwatch`]; a [`StealCheck`] and a [`PauseWatch`] catch what that would get wrong. To sense
//! load, difference the kernel's totals: [`CpuTimes`] for the CPUs, and a [`ThreadScanner`] for the
//! threads on them. [`machine`] records what else bears on a measurement, and a [`Claim`] lets two
//! experiments notice each other.

mod accounting;
mod averages;
mod claim;
mod cpu_times;
mod groups;
mod kernel_files;
mod list;
pub mod machine;
mod pause;
// What the three loadlab programs share. It is not part of the library's stable interface.
#[doc(hidden)]
pub mod process;
// For loadlab's own sensor, and likewise not stable.
#[doc(hidden)]
pub mod scheduling;
mod spin;
mod steal;
mod stopwatch;
mod sys;
mod threads;
mod usage;

pub use accounting::{SchedStat, ThreadAccount};
pub use averages::KernelAverages;
pub use claim::Claim;
pub use cpu_times::CpuTimes;
pub use list::{CpuChoice, CpuList};
pub use pause::PauseWatch;
pub use spin::{Calibration, thread_cpu_s};
pub use steal::{StealAccounting, StealCheck};
pub use stopwatch::{Stopwatch, Timing};
pub use threads::{ThreadGrowth, ThreadScanner};
pub use usage::Usage;

/// Whether this build has the Linux calls, without which it cannot measure its own machine.
pub const IS_LINUX: bool = sys::IS_LINUX;

// `.cargo/static-rustc` reads this variable. Naming it makes cargo build again when it changes.
const _: Option<&str> = option_env!("LOADLAB_DYNAMIC");

/// Reads a kernel file, naming it in the error.
fn read_kernel_file(path: &str) -> std::io::Result<String> {
    if !IS_LINUX {
        return Err(unreadable(path, &"there is no such file here"));
    }
    let bytes = std::fs::read(path).map_err(|error| unreadable(path, &error))?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

fn unreadable(path: &str, cause: &dyn std::fmt::Display) -> std::io::Error {
    std::io::Error::other(format!(
        "cannot read {path}: {cause}; live measurement needs Linux with /proc mounted and \
         scheduler statistics"
    ))
}
