//! Finds jobs of a few milliseconds, which may take more of a CPU than their weight says.
//!
//! The sensor cannot tell how much more, so advice only warns of them. The waiting of their shell is no
//! measure: a thread that wakes often and runs briefly waits far longer than a task would.

use super::meter::Growth;

/// Jobs are brief if they need less CPU time than this, on average.
const BRIEF_S: f64 = 0.02;
/// They matter if they had this share of the CPUs, and a task would have lost as much of its speed.
const NOTICEABLE: f64 = 0.2;

/// Whether a task would have competed with brief jobs, given that ended jobs kept `busy_cpus` of the
/// measured CPUs busy, and that it would have run at `speed`.
pub(super) fn are_in_the_way(growth: &Growth, busy_cpus: f64, speed: f64) -> bool {
    let cpus = &growth.task.cpus;
    let ended = growth.ended_children.iter();
    let here = ended.filter(|ended| ended.scheduling.cpus.overlaps(cpus));
    let ended_s: f64 = here.clone().map(|ended| ended.cpu_s).sum();
    let many_started = ended_s < BRIEF_S * f64::from(growth.started_count);
    // Other work may have started those. A scan finds a job half done, on average.
    let weighted_s: f64 = here.map(|ended| ended.cpu_s * ended.seen_run_s).sum();
    let are_young = weighted_s < ended_s * BRIEF_S / 2.0;
    let busy_share = busy_cpus / cpus.count() as f64;
    many_started && are_young && busy_share.min(1.0 - speed) > NOTICEABLE
}
