//! Prints, as a Markdown table, how far the share of tasks that met their deadline is from the stated
//! chance, in each fifth of its range.
//!
//! `cargo bench -p loadlab-forecast --bench deadline_chance [-- FILE...]`
//!
//! A file has a load for each second, one a line. Without any, the load is synthetic.

#[path = "../tests/simulation/mod.rs"]
mod simulation;

use std::error::Error;

use loadlab_forecast::bounds;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use simulation::{Fifths, Job, SKIPPED};

const METHODS: [&str; 4] = ["auto", "hybrid", "calibrated", "ar16"];
/// The CPU time of equal jobs and the interval between their starts, or else random tasks.
const SETTINGS: [Option<(f64, f64)>; 5] = [
    None,
    Some((0.3, 0.0)),
    Some((0.3, 10.0)),
    Some((3.0, 0.0)),
    Some((3.0, 15.0)),
];
const JOBS: usize = 400;
/// An advisor gets this many deadlines for each job. `auto` goes through its whole series for each
/// deadline, so it gets one for each of fewer jobs, and one row for all equal jobs.
const DEADLINES: usize = 3;
const AUTO_JOBS: usize = 130;

/// Adds what `method` says of `jobs` to `fifths`.
fn ask(method: &str, loads: &[f64], jobs: &[Job], fifths: &mut Fifths, rng: &mut ChaCha8Rng) {
    let mut add = |place: usize, chance: &dyn Fn(f64) -> Option<f64>| {
        let deadline_s = simulation::deadline_s(jobs, place, rng);
        if let Some(chance) = chance(deadline_s) {
            fifths.add(chance, jobs[place].actual_s <= deadline_s);
        }
    };
    if method == "auto" {
        let spec = method.parse().unwrap();
        let times_s: Vec<_> = jobs.iter().map(|job| job.actual_s).collect();
        for place in SKIPPED..jobs.len().min(AUTO_JOBS) {
            add(place, &|deadline_s| {
                bounds::chance_within(&spec, &times_s[..place], deadline_s).unwrap()
            });
        }
    } else {
        simulation::replay(method, loads, jobs, |advisor, place, nominal_s| {
            for _ in 0..DEADLINES {
                add(place, &|deadline_s| {
                    advisor.chance_within(nominal_s, deadline_s)
                });
            }
        });
    }
}

fn jobs(loads: &[f64], setting: Option<(f64, f64)>, seed: u64) -> Vec<Job> {
    match setting {
        Some((cpu_s, interval_s)) => simulation::equal_jobs(loads, cpu_s, interval_s)
            .take(JOBS)
            .collect(),
        None => simulation::random_tasks(loads, seed).take(JOBS).collect(),
    }
}

fn read(path: &str) -> Result<Vec<f64>, Box<dyn Error>> {
    let text = std::fs::read_to_string(path).map_err(|error| format!("{path}: {error}"))?;
    let loads: Result<_, _> = text.lines().map(str::parse).collect();
    Ok(loads.map_err(|error| format!("{path}: {error}; give one load a line"))?)
}

fn main() -> Result<(), Box<dyn Error>> {
    let paths = std::env::args()
        .skip(1)
        .filter(|word| !word.starts_with('-'));
    let mut hosts = paths
        .map(|path| read(&path))
        .collect::<Result<Vec<_>, _>>()?;
    if hosts.is_empty() {
        hosts.extend((0..4).map(|seed| simulation::bursty(seed, 4000)));
    }
    println!("| Method | Tasks | Least in a fifth | 0 to 0.2 | To 0.4 | To 0.6 | To 0.8 | To 1 |");
    println!("|---|---|--:|--:|--:|--:|--:|--:|");
    for method in METHODS {
        let rows = match method {
            "auto" => vec![&SETTINGS[1..]],
            _ => SETTINGS.chunks(1).collect(),
        };
        for settings in rows {
            let (mut fifths, mut rng) = (Fifths::default(), ChaCha8Rng::seed_from_u64(1));
            for &setting in settings {
                for (loads, seed) in hosts.iter().zip(0..) {
                    ask(
                        method,
                        loads,
                        &jobs(loads, setting, seed),
                        &mut fifths,
                        &mut rng,
                    );
                }
            }
            let tasks = match *settings {
                [Some((cpu_s, 0.0))] => format!("{cpu_s} s, back to back"),
                [Some((cpu_s, interval_s))] => format!("{cpu_s} s, every {interval_s} s"),
                [None] => "0.1 to 10 s, at random".to_owned(),
                _ => "Equal jobs of each kind".to_owned(),
            };
            let errors = fifths
                .errors()
                .map(|error| format!("{error:+.3}"))
                .join(" | ");
            println!(
                "| {method} | {tasks} | {} | {errors} |",
                fifths.least_count()
            );
        }
    }
    Ok(())
}
