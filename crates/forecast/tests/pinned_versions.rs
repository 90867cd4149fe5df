//! Published results name versions of `auto`, `calibrated` and `hybrid`, so none may ever change.
//!
//! The files in `pinned/` hold what each gave when it was new. A better method gets a new version and a
//! new file.

use loadlab_forecast::advisor::{self, Confidence, Load};
use loadlab_forecast::predictor;

const RUNTIMES: &str = include_str!("expected/runtimes.txt");
const LOAD: &str = include_str!("expected/load.txt");
const IDLE: &str = include_str!("expected/idle.txt");

fn numbers(text: &str) -> Vec<f64> {
    text.split_whitespace()
        .map(|word| word.parse().unwrap())
        .collect()
}

/// The tolerance leaves room for maths libraries, which differ in the last bit.
fn assert_pinned(name: &str, now: &[f64], pinned: &str) {
    let pinned = numbers(pinned);
    assert_eq!(now.len(), pinned.len(), "{name}");
    for (index, (now, then)) in now.iter().zip(pinned).enumerate() {
        let same = (now - then).abs() <= 1e-9 * then.abs().max(1.0);
        assert!(same, "{name}, line {}: {now} is not {then}", index + 1);
    }
}

/// Every 25th forecast. Each depends on all the values before it, and the series is long enough to
/// fill every window.
fn forecasts(spec: &str) -> Vec<f64> {
    let values = [RUNTIMES, IDLE, LOAD, RUNTIMES].map(numbers).concat();
    let mut forecasts = Vec::new();
    for horizon in [1, 10] {
        let mut auto = predictor::build(&spec.parse().unwrap(), horizon).unwrap();
        let all: Vec<f64> = values.iter().map(|&value| auto.observe(value)).collect();
        forecasts.extend(all.into_iter().step_by(25));
    }
    forecasts
}

#[test]
fn each_version_of_auto_forecasts_as_it_did() {
    assert_pinned(
        "auto-1.txt",
        &forecasts("auto:version=1"),
        include_str!("pinned/auto-1.txt"),
    );
    assert_pinned(
        "auto-2.txt",
        &forecasts("auto:version=2"),
        include_str!("pinned/auto-2.txt"),
    );
}

/// A task starts every 20 s, and is slowed a little more than the load explains. The run outlasts
/// the advisor's memory of both samples and tasks.
#[test]
fn calibrated_version_1_advises_as_it_did() {
    let loads = [LOAD, IDLE, LOAD].map(numbers).concat().repeat(4);
    let mut calibrated = advisor::build(&"calibrated:version=1".parse().unwrap()).unwrap();
    let mut times_s = Vec::new();
    for (task, seconds) in loads.chunks(20).enumerate() {
        let nominal_s = [0.1, 0.7, 2.5, 6.0, 9.5][task % 5];
        let confidence = Confidence::new([0.8, 0.95, 0.99][task % 3]).unwrap();
        if let Some(interval) = calibrated
            .advise(nominal_s, confidence)
            .filter(|_| task % 4 == 1)
        {
            times_s.extend([interval.lower_s, interval.expected_s, interval.upper_s]);
        }
        let unseen = 1.0 + 0.01 * (task % 7) as f64;
        calibrated.task_started(nominal_s);
        calibrated.task_finished(advisor::running_time(seconds, nominal_s) * unseen);
        for &load in seconds {
            calibrated.observe(Load {
                contention: load,
                load_average: load,
            });
        }
    }
    assert_pinned(
        "calibrated-1.txt",
        &times_s,
        include_str!("pinned/calibrated-1.txt"),
    );
}

/// Two programs take turns back to back, and then pause. One sleeps, both scatter, and the run
/// outlasts the advisor's memory of both samples and jobs. It ends on another host.
#[test]
fn hybrid_version_1_advises_as_it_did() {
    let loads = [LOAD, IDLE, LOAD].map(numbers).concat().repeat(4);
    let mut hybrid = advisor::build(&"hybrid:version=1".parse().unwrap()).unwrap();
    let (mut times_s, mut now_s, mut told) = (Vec::new(), 1.0, 0);
    for job in 0..600 {
        if job == 560 {
            hybrid.observe_gap(f64::INFINITY);
            now_s += 2.0;
        }
        for &load in &loads[told..now_s as usize] {
            hybrid.observe(Load {
                contention: load,
                load_average: load,
            });
        }
        told = now_s as usize;
        let (nominal_s, sleep_s) = [(0.2, 0.0), (0.7, 0.5)][job % 2];
        hybrid.select_program(job % 2);
        hybrid.observe_clock(f64::fract(now_s));
        if job % 11 == 0 {
            let confidence = Confidence::new([0.8, 0.95, 0.99][job % 3]).unwrap();
            let interval = hybrid.advise(nominal_s, confidence).unwrap();
            times_s.extend([interval.lower_s, interval.expected_s, interval.upper_s]);
        }
        let cpu_s = nominal_s * (1.05 + 0.05 * (job as f64).sin());
        let unseen = 1.02 + 0.02 * (2.3 * job as f64).cos();
        let actual_s = advisor::running_time(&loads[told..], cpu_s) * unseen + sleep_s;
        hybrid.task_started(nominal_s);
        hybrid.task_measured(f64::fract(now_s), cpu_s);
        hybrid.task_finished(actual_s);
        now_s += actual_s + if job % 4 == 3 { 12.0 } else { 0.0 };
    }
    assert_pinned(
        "hybrid-1.txt",
        &times_s,
        include_str!("pinned/hybrid-1.txt"),
    );
}
