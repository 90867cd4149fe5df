//! Coverage on simulated hosts, whose sensors may be wrong.

use loadlab_forecast::advisor::metrics::{Metrics, Outcome, score};
use loadlab_forecast::advisor::{self, Advisor, Confidence, Interval, Load};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const SECONDS: usize = 8000;

fn build(spec: &str) -> Box<dyn Advisor> {
    advisor::build(&spec.parse().unwrap()).unwrap()
}

fn feed(advisor: &mut dyn Advisor, loads: &[f64]) {
    for &load in loads {
        advisor.observe(Load {
            contention: load,
            load_average: load,
        });
    }
}

fn ask(advisor: &dyn Advisor, nominal_s: f64) -> Interval {
    advisor.advise(nominal_s, Confidence::default()).unwrap()
}

/// A load that wanders, with skewed errors that grow with its level.
fn bursty(seed: u64) -> Vec<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut log_load = 0.0;
    let step = |_| {
        log_load = 0.95 * log_load + rng.random_range(-0.5..0.5);
        0.5 * f64::exp(log_load)
    };
    (0..SECONDS).map(step).collect()
}

fn noisy(seed: u64, level: f64, noise: f64) -> Vec<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    (0..SECONDS)
        .map(|_| level + noise * rng.random::<f64>())
        .collect()
}

/// When a task that starts at `start_s` ends, if it does so within `loads`.
fn end_s(loads: &[f64], start_s: f64, nominal_s: f64) -> Option<f64> {
    let (mut now_s, mut left_s) = (start_s, nominal_s);
    loop {
        let slowdown = 1.0 + loads.get(now_s as usize)?;
        let next_s = now_s.floor() + 1.0;
        if now_s + left_s * slowdown <= next_s {
            return Some(now_s + left_s * slowdown);
        }
        left_s -= (next_s - now_s) / slowdown;
        now_s = next_s;
    }
}

/// The Dinda protocol, in which tasks meet the `real` load and the advisor is fed the `sensed` one.
fn run(spec: &str, confidence: f64, real: &[f64], sensed: &[f64]) -> Metrics {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let (mut advisor, confidence) = (build(spec), Confidence::new(confidence).unwrap());
    let (mut now_s, mut fed, mut outcomes) = (600.0, 0, Vec::new());
    loop {
        let start_s = now_s + rng.random_range(5.0..15.0);
        let nominal_s = rng.random_range(0.1..10.0);
        let Some(end_s) = end_s(real, start_s, nominal_s) else {
            return score(&outcomes);
        };
        feed(&mut *advisor, &sensed[fed..start_s as usize]);
        let interval = advisor.advise(nominal_s, confidence).unwrap();
        advisor.task_started(nominal_s);
        advisor.task_finished(end_s - start_s);
        outcomes.push(Outcome {
            interval,
            confidence,
            actual_s: end_s - start_s,
        });
        (now_s, fed) = (end_s, start_s as usize);
    }
}

#[track_caller]
fn assert_covers(metrics: Metrics, share: f64, tolerance: f64) {
    assert!(
        (metrics.coverage.unwrap() - share).abs() <= tolerance,
        "{metrics:?}"
    );
}

#[test]
fn calibrated_keeps_its_confidence_and_beats_ar16_on_bursty_load() {
    let loads = bursty(1);
    for (confidence, tolerance) in [(0.8, 0.03), (0.95, 0.02), (0.99, 0.01)] {
        let [calibrated, ar16] =
            ["calibrated", "ar16"].map(|spec| run(spec, confidence, &loads, &loads));
        assert_covers(calibrated, confidence, tolerance);
        assert!(calibrated.interval_score_s.unwrap() < 0.9 * ar16.interval_score_s.unwrap());
    }
}

#[test]
fn a_predictor_keeps_its_confidence_by_its_own_errors() {
    let loads = bursty(2);
    for spec in ["es", "des", "tendency-mixed"] {
        assert_covers(run(spec, 0.8, &loads, &loads), 0.8, 0.05);
        assert_covers(run(spec, 0.95, &loads, &loads), 0.95, 0.03);
    }
}

#[test]
fn calibrated_is_tight_and_covers_on_an_idle_host_with_overheads() {
    let metrics = run("calibrated", 0.95, &noisy(1, 0.0, 0.02), &[0.0; SECONDS]);
    assert_covers(metrics, 0.96, 0.03);
    assert!(metrics.span_s.unwrap() < 0.1, "{metrics:?}");
}

#[test]
fn calibrated_corrects_a_biased_sensor() {
    let real = bursty(3);
    let unbiased_s = run("calibrated", 0.95, &real, &real)
        .interval_score_s
        .unwrap();
    for (gain, offset) in [(0.6, 0.0), (1.3, 0.3)] {
        let sensed: Vec<_> = real.iter().map(|load| gain * load + offset).collect();
        let metrics = run("calibrated", 0.95, &real, &sensed);
        assert_covers(metrics, 0.95, 0.025);
        assert!(
            metrics.interval_score_s.unwrap() < 1.3 * unbiased_s,
            "{metrics:?}"
        );
    }
}

#[test]
fn calibrated_absorbs_spells_of_steal_that_the_sensor_misses() {
    let sensed = noisy(4, 0.5, 0.1);
    let stolen = |second: usize| [0.0, 0.3, 0.0, 0.1][second / 500 % 4];
    let real: Vec<_> = (0..SECONDS)
        .map(|second| (1.0 + sensed[second]) / (1.0 - stolen(second)) - 1.0)
        .collect();
    assert!(run("ar16", 0.95, &real, &sensed).coverage.unwrap() < 0.6);
    assert_covers(run("calibrated", 0.95, &real, &sensed), 0.95, 0.025);
}

#[test]
fn calibrated_allows_for_a_new_level_at_once_and_then_settles_on_it() {
    for (before, after) in [(0.0, 2.0), (2.0, 0.0)] {
        let mut advisor = build("calibrated");
        feed(&mut *advisor, &noisy(5, before, 0.02));
        let actual_s = 8.0 * (1.01 + after);
        for &load in &noisy(6, after, 0.02)[..120] {
            feed(&mut *advisor, &[load]);
            let interval = ask(&*advisor, 8.0);
            assert!(
                (interval.lower_s..=interval.upper_s).contains(&actual_s),
                "{interval:?}"
            );
        }
        let interval = ask(&*advisor, 8.0);
        assert!(interval.upper_s < 1.1 * interval.lower_s, "{interval:?}");
    }
}

#[test]
fn misses_widen_calibrated_even_where_the_sensor_explains_them() {
    let loads = noisy(7, 0.0, 2.0);
    let (mut told, mut untold) = (build("calibrated"), build("calibrated"));
    for (second, &load) in loads[..1500].iter().enumerate() {
        // Tasks that happen to start just as the load peaks.
        if second > 600 && load > 1.99 {
            told.task_started(0.01);
            told.task_finished(0.01 * (1.0 + load));
        }
        feed(&mut *told, &[load]);
        feed(&mut *untold, &[load]);
    }
    let confidence = Confidence::new(0.6).unwrap();
    let [told, untold] = [told, untold].map(|advisor| advisor.advise(0.01, confidence).unwrap());
    assert!(
        told.lower_s < 0.97 * untold.lower_s && told.upper_s > 1.03 * untold.upper_s,
        "{told:?} {untold:?}"
    );
}

#[test]
fn a_tasks_samples_may_come_before_or_after_its_end() {
    let (mut before, mut after) = (build("calibrated"), build("calibrated"));
    for loads in bursty(8)[..600].chunks(20) {
        let (waiting, running) = loads.split_at(10);
        for advisor in [&mut before, &mut after] {
            feed(&mut **advisor, waiting);
            advisor.task_started(3.0);
        }
        feed(&mut *before, running);
        before.task_finished(7.5);
        after.task_finished(7.5);
        feed(&mut *after, running);
        assert_eq!(ask(&*before, 3.0), ask(&*after, 3.0));
    }
}
