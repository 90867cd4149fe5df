//! Prints the cost per prediction of every predictor as a Markdown table.
//!
//! `cargo bench -p loadlab-forecast --bench predictor_cost [-- NAME...]`

use std::hint::black_box;
use std::time::{Duration, Instant};

use loadlab_forecast::{SpecError, predictor};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Enough values to fill every default window before the clock starts.
const WARM_UP: usize = 2000;
const BATCH: usize = 1000;
const BATCHES: usize = 100;
const TIME_PER_PREDICTOR: Duration = Duration::from_secs(1);
const REFERENCE: &str = "ar16";

/// Runtimes with noise, peaks and level switches.
fn runtimes(count: usize) -> Vec<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut level = 1.0;
    let next = |_| {
        if rng.random_bool(0.01) {
            level = rng.random_range(1.0..4.0);
        }
        level
            * if rng.random_bool(0.02) {
                rng.random_range(2.0..6.0)
            } else {
                rng.random_range(0.9..1.1)
            }
    };
    (0..count).map(next).collect()
}

/// The median over batches on one thread, which ignores those that another process interrupted.
fn cost_ns(name: &str, values: &[f64]) -> Result<f64, SpecError> {
    let mut predictor = predictor::build(&name.parse()?, 1)?;
    let mut time = |batch: &[f64]| {
        let start = Instant::now();
        for &value in batch {
            black_box(predictor.observe(black_box(value)));
        }
        start.elapsed()
    };
    time(&values[..WARM_UP]);
    let start = Instant::now();
    let batches = values[WARM_UP..]
        .chunks(BATCH)
        .take_while(|_| start.elapsed() < TIME_PER_PREDICTOR);
    let mut times: Vec<Duration> = batches.map(time).collect();
    times.sort_unstable();
    Ok(times[times.len() / 2].as_secs_f64() * 1e9 / BATCH as f64)
}

fn main() -> Result<(), SpecError> {
    let mut names: Vec<String> = std::env::args()
        .skip(1)
        .filter(|arg| !arg.starts_with('-'))
        .collect();
    if names.is_empty() {
        names = predictor::catalogue()
            .iter()
            .map(|listing| listing.name.to_owned())
            .collect();
        names.push("auto:version=1".to_owned());
    }
    let values = runtimes(WARM_UP + BATCHES * BATCH);
    let reference_ns = cost_ns(REFERENCE, &values)?;
    println!("| Predictor | ns per prediction | Ratio to `{REFERENCE}` |\n|---|--:|--:|");
    for name in names {
        let ns = if name == REFERENCE {
            reference_ns
        } else {
            cost_ns(&name, &values)?
        };
        println!("| `{name}` | {ns:.0} | {:.2} |", ns / reference_ns);
    }
    Ok(())
}
