//! Jobs of a few milliseconds, which may take more of a CPU than their weight says.
//!
//! On Linux 7.3 a shell that starts one after another has slowed a task by 2 to 13 times, where a
//! thread that spins slows it by 2. Only the waiting of longer-lived threads shows that.

use super::census::HiddenLoad;
use super::meter::Growth;
use loadlab_cpu::CpuTimes;
use loadlab_cpu::scheduling::Scheduling;

/// Jobs are brief if they come to less CPU time than this for each thread that starts.
const BRIEF_S: f64 = 0.02;
/// Threads that are runnable for less than this share of the time make nobody wait for long.
const NEGLIGIBLE: f64 = 0.1;

/// Whether the jobs that ended in this period were brief.
pub(super) fn are_brief(growth: &Growth) -> bool {
    let ended_s: f64 = growth.ended_children.iter().map(|ended| ended.cpu_s).sum();
    ended_s < BRIEF_S * f64::from(growth.started_count)
}

/// The slowdown of the visible threads, if brief `jobs` and their equals are its only cause.
///
/// Beside any other load it says nothing of the jobs, since their shell then waits each time it wakes.
pub(super) fn slowdown_of_equals(
    growth: &Growth,
    jobs: &Scheduling,
    hidden: HiddenLoad,
) -> Option<f64> {
    let cpus = &growth.task.cpus;
    if !are_brief(growth) || !jobs.cpus.is_within(cpus) {
        return None;
    }
    let is_stranger = |other: &Scheduling| {
        other.cpus.overlaps(cpus)
            && (other.priority != jobs.priority || other.groups != jobs.groups)
    };
    let visible = growth.neighbours.iter();
    let visible = visible.map(|one| (&one.scheduling, one.times.runnable_s(0.0)));
    let ended = growth.ended_children.iter();
    let ended = ended.map(|one| (&one.scheduling, one.cpu_s));
    let strangers = visible.chain(ended).filter(|(one, _)| is_stranger(one));
    let strangers_s: f64 = strangers.map(|(_, runnable_s)| runnable_s).sum();
    let other_load = strangers_s / growth.elapsed_s + hidden.running;
    let seen = growth.seen();
    (other_load < NEGLIGIBLE).then(|| 1.0 + seen.wait_s / seen.run_s.max(CpuTimes::TICK_S))
}
