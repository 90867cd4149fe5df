//! Seeded synthetic load: the number of live processes, with Poisson arrivals and bounded Pareto
//! lifetimes. Heavy-tailed lifetimes give the long-range dependence that real host load shows.

use crate::curve::{Curve, CurveError, Step};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Exp1};

/// Lifetimes have the tail P(T > t) ∝ t^−SHAPE between these bounds.
const SHAPE: f64 = 1.2;
const SHORTEST_S: f64 = 1.0;
const LONGEST_S: f64 = 1000.0;
/// The mean number of live processes before scaling.
const PROCESSES: f64 = 2.0;

/// At least `duration_s` of load in one-second steps, whose mean over them is exactly `mean`.
pub fn generate(mean: f64, duration_s: f64, seed: u64) -> Result<Curve, CurveError> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mass = 1.0 - (SHORTEST_S / LONGEST_S).powf(SHAPE);
    let mean_life_s =
        SHAPE / (SHAPE - 1.0) * SHORTEST_S * (1.0 - (SHORTEST_S / LONGEST_S).powf(SHAPE - 1.0))
            / mass;
    // A minute is long enough that some process is all but sure to live in it.
    let mut live = vec![0.0; duration_s.max(60.0).ceil() as usize];
    let end_s = live.len() as f64;
    // Starting one longest lifetime early makes the load stationary from time 0.
    let mut born_s = -LONGEST_S;
    while born_s < end_s {
        let dies_s =
            (born_s + SHORTEST_S / (1.0 - rng.random::<f64>() * mass).powf(1.0 / SHAPE)).min(end_s);
        for (second, count) in live
            .iter_mut()
            .enumerate()
            .take(dies_s.ceil() as usize)
            .skip(born_s as usize)
        {
            *count += dies_s.min(second as f64 + 1.0) - born_s.max(second as f64);
        }
        let wait: f64 = Exp1.sample(&mut rng);
        born_s += wait * mean_life_s / PROCESSES;
    }
    let scale = mean * end_s / live.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    let steps = live.iter().enumerate().map(|(second, count)| Step {
        end_s: second as f64 + 1.0,
        load: count * scale,
    });
    steps.collect::<Vec<_>>().try_into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn is_seeded_and_scaled() {
        let curve = generate(0.5, 5000.0, 7).unwrap();
        assert_eq!(curve, generate(0.5, 5000.0, 7).unwrap());
        assert_ne!(curve, generate(0.5, 5000.0, 8).unwrap());
        assert!((curve.mean(0.0, 5000.0) - 0.5).abs() < 1e-9);
        assert!(curve.peak() > 1.0 && curve.steps().iter().any(|step| step.load == 0.0));
        assert_eq!(generate(0.0, 1.0, 1).unwrap().peak(), 0.0);
    }
}
