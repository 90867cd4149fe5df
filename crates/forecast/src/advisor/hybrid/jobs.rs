//! The finished jobs of a host, each set against the load that was sensed while it ran.

use std::collections::VecDeque;

/// The number of jobs remembered, of all programs.
const JOBS: usize = 400;

/// A job that has started.
#[derive(Debug, Clone, Copy)]
pub(super) struct Start {
    pub(super) program: Option<usize>,
    pub(super) nominal_s: f64,
    pub(super) cpu_s: f64,
    /// The number of samples that had been observed.
    pub(super) samples: u64,
    /// From the end of the last of those, if the caller said.
    pub(super) since_sample_s: Option<f64>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Job {
    pub(super) start: Start,
    pub(super) actual_s: f64,
    /// On the advisor's clock, which counts samples and gaps.
    pub(super) end_s: f64,
    /// The logarithm of its CPU time, or without a program of that over its nominal time.
    pub(super) log_cpu: f64,
    /// Its CPU time times the slowdown that was sensed, once all of its samples are in.
    pub(super) explained_s: Option<f64>,
}

/// In the order in which they finished.
#[derive(Default)]
pub(super) struct Jobs {
    all: VecDeque<Job>,
    /// The number of the latest that may still get their samples.
    waiting: usize,
}

impl Jobs {
    pub(super) fn all(&self) -> &VecDeque<Job> {
        &self.all
    }

    /// The latest job, if some of its samples are still to come.
    pub(super) fn unsampled(&self) -> Option<&Job> {
        self.all.back().filter(|_| self.waiting > 0)
    }

    pub(super) fn push(&mut self, start: Start, actual_s: f64, end_s: f64) {
        if self.all.len() == JOBS {
            self.all.pop_front();
        }
        let unit_s = start.program.map_or(start.nominal_s, |_| 1.0);
        self.all.push_back(Job {
            start,
            actual_s,
            end_s,
            log_cpu: start.cpu_s.ln() - unit_s.ln(),
            explained_s: None,
        });
        self.waiting = (self.waiting + 1).min(JOBS);
    }

    /// Explains each job whose samples are all in. `loads` are the latest of `samples`.
    pub(super) fn settle(&mut self, loads: &[f64], samples: u64) {
        while self.waiting > 0 {
            let place = self.all.len() - self.waiting;
            let job = &mut self.all[place];
            if let Some(met) = job.loads_met(loads, samples) {
                if (met.len() as f64) < job.start.since_sample_s.unwrap_or(1.0) + job.actual_s {
                    return;
                }
                job.explained_s = Some(job.explain(met));
            }
            self.waiting -= 1;
        }
    }

    /// The samples that are still to come never will.
    pub(super) fn stop_waiting(&mut self) {
        self.waiting = 0;
    }
}

impl Job {
    /// Those of `loads`, the latest of `samples`, that came after its start, if they are all held.
    pub(super) fn loads_met<'a>(&self, loads: &'a [f64], samples: u64) -> Option<&'a [f64]> {
        let count = (samples - self.start.samples) as usize;
        Some(&loads[loads.len().checked_sub(count)?..])
    }

    /// The CPU time that `loads` offered it, had it started `start_s` into the first.
    pub(super) fn offered_s(&self, loads: &[f64], start_s: f64) -> f64 {
        let offer_s = |(second, load): (usize, &f64)| {
            let begin_s = second as f64 - start_s;
            ((begin_s + 1.0).min(self.actual_s) - begin_s.max(0.0)).max(0.0) / (1.0 + load)
        };
        loads.iter().enumerate().map(offer_s).sum()
    }

    fn explain(&self, loads: &[f64]) -> f64 {
        let cpu_s = self.start.cpu_s;
        let offered_s = match self.start.since_sample_s {
            Some(start_s) => self.offered_s(loads, start_s),
            // It started at whichever moment explains it best. The offer is linear in the start,
            // but for a kink where the end crosses into a new sample.
            None => {
                let starts_s = [0.0, 1.0 - self.actual_s.fract(), 1.0];
                let mut offers_s = starts_s.map(|start_s| self.offered_s(loads, start_s));
                offers_s.sort_unstable_by(f64::total_cmp);
                cpu_s.clamp(offers_s[0], offers_s[2])
            }
        };
        cpu_s * (self.actual_s / offered_s.max(f64::MIN_POSITIVE))
    }
}
