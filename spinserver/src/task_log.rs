//! When a server has run tasks, over all its sessions, and what they took.

use crate::wire::ServedTask;
use loadlab_cpu::Timing;
use parking_lot::Mutex;
use std::collections::VecDeque;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

/// As many as an advisor remembers.
const KEPT_TASKS: usize = 200;
/// Older tasks met other neighbours.
const KEPT_FOR: Duration = Duration::from_secs(600);
/// A shorter task may end within its first time slice, whatever the load.
const SHORTEST_S: f64 = 0.01;
/// Tasks with less than this between them are one busy spell.
const SPELL_GAP: Duration = Duration::from_secs(1);

#[derive(Debug, Default)]
struct State {
    running: usize,
    last_end: Option<Instant>,
    spell_start: Option<Instant>,
    /// The spins that had the server to themselves, each with its start.
    spins: VecDeque<(Instant, Timing)>,
}

#[derive(Debug, Default)]
pub(crate) struct TaskLog {
    started: AtomicU64,
    state: Mutex<State>,
}

/// Tasks that have started together, until this is dropped.
pub(crate) struct Running<'a> {
    log: &'a TaskLog,
    start: Instant,
    /// Its place among all starts, unless others were running then.
    number: Option<u64>,
}

impl TaskLog {
    pub(crate) fn begin(&self) -> Running<'_> {
        let (mut state, start) = (self.state.lock(), Instant::now());
        let number = self.started.fetch_add(1, Ordering::Relaxed) + 1;
        let is_alone = state.running == 0;
        if is_alone && state.last_end.is_none_or(|end| start - end > SPELL_GAP) {
            state.spell_start = Some(start);
        }
        state.running += 1;
        Running {
            log: self,
            start,
            number: is_alone.then_some(number),
        }
    }

    /// How often tasks have started.
    pub(crate) fn started(&self) -> u64 {
        self.started.load(Ordering::Relaxed)
    }

    pub(crate) fn has_been_idle_for(&self, time: Duration) -> bool {
        let state = self.state.lock();
        state.running == 0 && state.last_end.is_none_or(|end| end.elapsed() >= time)
    }

    /// The start of the present busy spell, if a task is running.
    pub(crate) fn busy_since(&self) -> Option<Instant> {
        let state = self.state.lock();
        state.spell_start.filter(|_| state.running > 0)
    }

    /// The recent spins that had the server to themselves, with their times from `origin`.
    pub(crate) fn spins(&self, origin: Instant) -> Vec<ServedTask> {
        let served = |&(start, timing): &(Instant, Timing)| ServedTask {
            t_s: (start - origin).as_secs_f64(),
            nominal_s: timing.cpu_s,
            actual_s: timing.wall_s,
        };
        let state = self.state.lock();
        let is_recent = |(start, _): &&(Instant, Timing)| start.elapsed() < KEPT_FOR;
        state.spins.iter().filter(is_recent).map(served).collect()
    }
}

impl Running<'_> {
    /// Says that it was one spin, which took `timing`.
    pub(crate) fn end_as_spin(self, timing: Timing) {
        let mut state = self.log.state.lock();
        if self.number == Some(self.log.started()) && timing.cpu_s >= SHORTEST_S {
            if state.spins.len() == KEPT_TASKS {
                state.spins.pop_front();
            }
            state.spins.push_back((self.start, timing));
        }
    }
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        let mut state = self.log.state.lock();
        state.running -= 1;
        state.last_end = Some(Instant::now());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_spin_that_ran_alone_is_kept() {
        let (log, origin) = (TaskLog::default(), Instant::now());
        let took = |wall_s| Timing {
            wall_s,
            cpu_s: 1.0,
            ..Timing::default()
        };
        let (first, second) = (log.begin(), log.begin());
        first.end_as_spin(took(2.0));
        assert!(log.busy_since().is_some() && !log.has_been_idle_for(Duration::ZERO));
        second.end_as_spin(took(2.0));
        log.begin().end_as_spin(took(1.5));
        let kept: Vec<_> = log.spins(origin).iter().map(|task| task.actual_s).collect();
        assert_eq!(kept, [1.5]);
        assert!(log.busy_since().is_none() && log.has_been_idle_for(Duration::ZERO));
    }
}
