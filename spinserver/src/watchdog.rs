//! Watches the job runner's descendants, from threads that keep off the measured CPUs.

use crate::wire::ThreadLooks;
use crossbeam::channel::{self, Receiver, Sender};
use loadlab_cpu::{CpuList, process};
use parking_lot::Mutex;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// The watchdog polls, since waking a thread would add to each job's time.
const POLL: Duration = Duration::from_millis(50);

/// Between two looks at a job's threads, it rests this many times as long as one took.
const REST_PER_LOOK: u32 = 50;

/// It also rests for this part of the job's age, so that a job of a week gets a few hundred looks.
const AGE_PER_REST: u32 = 20;

/// Without a spare CPU, a look takes its time from the job, so it rests for at least this long.
const SELDOM: Duration = Duration::from_secs(10);

/// How often the watchdog looks at a job's threads.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Looks {
    Often,
    /// Too seldom to count them, and only to see which CPUs they may use.
    Seldom,
    Never,
}

/// What was seen of a job.
#[derive(Default)]
pub(crate) struct Watched {
    pub(crate) has_expired: bool,
    pub(crate) threads: ThreadLooks,
    pub(crate) escaped_to: Option<CpuList>,
}

struct Running {
    started: Instant,
    timeout: Duration,
    watched: Watched,
}

/// Kills a job at its timeout, looks at its runnable threads, and reaps what earlier jobs have left.
pub(crate) struct Watchdog {
    measured: CpuList,
    looks: Looks,
    running: Mutex<Option<Running>>,
    is_abandoned: AtomicBool,
    leftovers: Sender<()>,
}

impl Watchdog {
    /// Its threads stay on the caller's CPUs.
    pub(crate) fn start(measured: CpuList, looks: Looks) -> Arc<Watchdog> {
        let (leftovers, told) = channel::bounded(1);
        let watchdog = Arc::new(Watchdog {
            measured,
            looks,
            running: Mutex::new(None),
            is_abandoned: AtomicBool::new(false),
            leftovers,
        });
        let (watching, reaping) = (Arc::clone(&watchdog), Arc::clone(&watchdog));
        std::thread::spawn(move || watching.watch());
        std::thread::spawn(move || reaping.reap(&told));
        watchdog
    }

    /// Runs `job`, which reaps every child that ends meanwhile.
    pub(crate) fn during<T>(&self, timeout: Duration, job: impl FnOnce() -> T) -> (T, Watched) {
        *self.running.lock() = Some(Running {
            started: Instant::now(),
            timeout,
            watched: Watched::default(),
        });
        let result = job();
        let running = self.running.lock().take();
        (result, running.map(|job| job.watched).unwrap_or_default())
    }

    /// From now on, each process that a job has left is reaped as soon as it ends.
    pub(crate) fn adopt_leftovers(&self) {
        // If the channel is full, the reaper has been told already.
        let _ = self.leftovers.try_send(());
    }

    /// Says that nobody waits for a result any more.
    pub(crate) fn abandon(&self) {
        self.is_abandoned.store(true, Ordering::Relaxed);
    }

    pub(crate) fn is_abandoned(&self) -> bool {
        self.is_abandoned.load(Ordering::Relaxed)
    }

    fn reap(&self, told: &Receiver<()>) {
        for () in told {
            while process::await_ended_child() {
                // Holding the lock keeps a job from starting, whose end this would take.
                let running = self.running.lock();
                if running.is_none() {
                    process::reap_ended_children();
                }
                drop(running);
                std::thread::yield_now();
            }
        }
    }

    fn watch(&self) {
        let mut next_look = Instant::now();
        loop {
            let (mut left, mut seen) = (POLL, None);
            if let Some(job) = &mut *self.running.lock() {
                left = job.timeout.saturating_sub(job.started.elapsed());
                if left.is_zero() {
                    // Holding the lock keeps the next job from starting meanwhile.
                    process::kill_descendants();
                    (job.watched.has_expired, left) = (true, POLL);
                }
                seen = Some(job.started);
            }
            let is_due = self.looks != Looks::Never && next_look <= Instant::now();
            if let Some(started) = seen.filter(|_| is_due) {
                next_look = self.look(started);
            }
            std::thread::sleep(left.min(POLL));
        }
    }

    /// Looks at the runnable threads of the job that `started` then, and gives the time of the next
    /// look.
    fn look(&self, started: Instant) -> Instant {
        let (now, threads) = (Instant::now(), process::runnable_descendant_threads());
        let rest = (now.elapsed() * REST_PER_LOOK).max((now - started) / AGE_PER_REST);
        let mut running = self.running.lock();
        let Some(job) = running.as_mut().filter(|job| job.started == started) else {
            return now + rest;
        };
        if let Some(cpus) = threads.iter().find(|cpus| !cpus.is_within(&self.measured)) {
            job.watched.escaped_to = Some(cpus.clone());
        }
        if self.looks == Looks::Seldom {
            return now + rest.max(SELDOM);
        }
        let span_s = rest.max(POLL).as_secs_f64();
        job.watched.threads += ThreadLooks {
            looks: 1,
            span_s,
            runnable_s: threads.len() as f64 * span_s,
        };
        now + rest
    }
}
