//! How far the bounds must reach to cover the stated share of real tasks.

use statrs::distribution::{ContinuousCDF, Normal};

use super::ensemble::MAX_REACH;
use crate::advisor::Confidence;
use crate::advisor::window::Window;

const TASKS: usize = 1000;
const PRIOR_TASKS: f64 = 50.0;

pub(super) struct Steering {
    needed: Window,
}

impl Steering {
    pub(super) fn new() -> Self {
        Steering { needed: Window::new(TASKS) }
    }

    pub(super) fn record(&mut self, reach_needed: f64) {
        self.needed.push(reach_needed);
    }

    pub(super) fn reach(&self, confidence: Confidence) -> f64 {
        let allowed = (1.0 - confidence.get()) * (self.needed.len() as f64 + PRIOR_TASKS);
        let (mut short, mut enough) = (0.0, MAX_REACH);
        for _ in 0..20 {
            let reach = f64::midpoint(short, enough);
            let misses = self.needed.iter().filter(|&&needed| needed > reach).count() as f64;
            if misses + PRIOR_TASKS * 2.0 * Normal::standard().cdf(-reach) <= allowed {
                enough = reach;
            } else {
                short = reach;
            }
        }
        enough
    }
}
