//! Watches the job runner's descendants, from threads that keep off the measured CPUs.

use crate::wire::ThreadLooks;
use crossbeam::channel::{self, Receiver, Sender};
use loadlab_cpu::CpuList;
use loadlab_cpu::process::{self, Alarm, Ended};
use parking_lot::Mutex;
use std::io;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// The watchdog polls for a job to look at, since waking a thread would add to each job's time.
const POLL: Duration = Duration::from_millis(50);

/// The least time between two kills of one job, which may not have been spawned by the first.
const KILL_AGAIN: Duration = Duration::from_millis(1);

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
    /// From its spawn until its first process ended.
    pub(crate) wall: Duration,
    pub(crate) threads: ThreadLooks,
    pub(crate) escaped_to: Option<CpuList>,
}

struct Running {
    started: Instant,
    timeout: Duration,
    /// Its first process, once that has been spawned.
    leader: Option<u32>,
    watched: Watched,
}

/// Kills a job at its timeout, looks at its runnable threads, and reaps what earlier jobs have left.
pub(crate) struct Watchdog {
    measured: CpuList,
    looks: Looks,
    running: Mutex<Option<Running>>,
    alarm: Alarm,
    is_abandoned: AtomicBool,
    leftovers: Sender<()>,
}

impl Watchdog {
    /// Its threads stay on the caller's CPUs.
    pub(crate) fn start(measured: CpuList, looks: Looks) -> io::Result<Arc<Watchdog>> {
        let (leftovers, told) = channel::bounded(1);
        let watchdog = Arc::new(Watchdog {
            measured,
            looks,
            running: Mutex::new(None),
            alarm: Alarm::new()?,
            is_abandoned: AtomicBool::new(false),
            leftovers,
        });
        let [killing, watching, reaping] = [(); 3].map(|()| Arc::clone(&watchdog));
        std::thread::spawn(move || killing.enforce_timeouts());
        if looks != Looks::Never {
            std::thread::spawn(move || watching.watch());
        }
        std::thread::spawn(move || reaping.reap(&told));
        Ok(watchdog)
    }

    /// Runs and times `command`, which must lead a process group. Every child that ends meanwhile is
    /// reaped.
    pub(crate) fn time(
        &self,
        command: &mut Command,
        timeout: Duration,
    ) -> io::Result<(io::Result<Ended>, Watched)> {
        let mut running = self.running.lock();
        self.alarm.set(timeout)?;
        let started = Instant::now();
        *running = Some(Running {
            started,
            timeout,
            leader: None,
            watched: Watched::default(),
        });
        drop(running);
        let ended = command.spawn().and_then(|child| {
            if let Some(job) = &mut *self.running.lock() {
                job.leader = Some(child.id());
            }
            process::wait(child)
        });
        let wall = started.elapsed();
        let running = self.running.lock().take();
        let watched = running.map(|job| job.watched).unwrap_or_default();
        Ok((ended, Watched { wall, ..watched }))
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

    fn enforce_timeouts(&self) -> io::Result<()> {
        loop {
            self.alarm.wait()?;
            // Holding the lock keeps the next job from starting meanwhile.
            if let Some(job) = &*self.running.lock() {
                let age = job.started.elapsed();
                let delay = if age <= job.timeout {
                    job.timeout - age
                } else {
                    // Finding the whole tree takes milliseconds, so its group goes first.
                    job.leader.into_iter().for_each(process::kill_group);
                    process::kill_descendants();
                    (age - job.timeout).clamp(KILL_AGAIN, POLL)
                };
                self.alarm.set(delay)?;
            }
        }
    }

    fn watch(&self) {
        let mut next_look = Instant::now();
        loop {
            let seen = self.running.lock().as_ref().map(|job| job.started);
            if let Some(started) = seen.filter(|_| next_look <= Instant::now()) {
                next_look = self.look(started);
            }
            std::thread::sleep(POLL);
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
