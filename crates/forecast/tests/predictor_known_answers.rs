//! Predictors and parameters that have no reference values, on series whose answer is known.
#![expect(deprecated, reason = "what was released must keep working")]

use std::convert::Infallible;

use loadlab_forecast::predictor::{self, Bounds, HybridModel};
use loadlab_forecast::score;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

fn forecasts(spec: &str, horizon: usize, values: &[f64]) -> Vec<f64> {
    let mut predictor = predictor::build(&spec.parse().unwrap(), horizon).unwrap();
    values
        .iter()
        .map(|&value| predictor.observe(value))
        .collect()
}

/// The RMSE over the second half of the series.
fn rmse(spec: &str, horizon: usize, values: &[f64]) -> f64 {
    let mut predictor = predictor::build(&spec.parse().unwrap(), horizon).unwrap();
    let observe = |value| Ok::<_, Infallible>(predictor.observe(value));
    let Ok(errors) = score::evaluate(values, horizon, values.len() / 2, observe, |_, _| {});
    errors.rmse.unwrap()
}

fn bounds(spec: &str, horizon: usize, values: &[f64]) -> Vec<Bounds> {
    let mut model = HybridModel::new(&spec.parse().unwrap(), horizon).unwrap();
    values
        .iter()
        .map(|&value| model.observe_bounds(value))
        .collect()
}

/// `signal(t)` plus normal noise with a standard deviation of 1.
fn noisy(count: usize, mut signal: impl FnMut(usize) -> f64) -> Vec<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    (0..count)
        .map(|t| signal(t) + rng.sample::<f64, _>(StandardNormal))
        .collect()
}

/// yₜ = φ·yₜ₋₁ + noise.
fn autoregressive(count: usize, phi: f64) -> Vec<f64> {
    let next = |last: &mut f64, noise: f64| {
        *last = phi * *last + noise;
        Some(*last)
    };
    noisy(count, |_| 0.0).into_iter().scan(0.0, next).collect()
}

#[track_caller]
fn assert_near(ours: f64, expected: f64, tolerance: f64) {
    assert!(
        (ours - expected).abs() <= tolerance,
        "{ours}, expected {expected} ± {tolerance}"
    );
}

#[test]
fn parameters_take_effect() {
    assert_eq!(
        forecasts("median:window=2", 1, &[1.0, 5.0, 2.0]),
        [1.0, 3.0, 3.5]
    );
    assert_eq!(
        forecasts("trigg-leach:phi=1", 1, &[1.0, 5.0, 2.0]),
        [1.0, 5.0, 2.0]
    );
    assert_eq!(
        forecasts(
            "homeostatic-independent-static:step=1,window=2",
            1,
            &[0.0, 5.0, 4.0]
        ),
        [0.0, 4.0, 5.0]
    );
    // Down by half; then the real fall of a quarter becomes the factor.
    assert_eq!(
        forecasts("tendency-relative:factor=0.5,adapt=0", 1, &[8.0, 4.0]),
        [8.0, 2.0]
    );
    assert_eq!(
        forecasts(
            "homeostatic-relative-dynamic:factor=0.5,adapt=1",
            1,
            &[0.0, 8.0, 6.0]
        ),
        [0.0, 4.0, 4.5]
    );
}

#[test]
fn ar_is_last_until_three_times_its_order_and_then_runs_on() {
    // 1, 3, 2 have mean 2 and γ₁/γ₀ = −1/2, and that fit stands when 6 arrives.
    assert_eq!(
        forecasts("ar:order=1", 1, &[1.0, 3.0, 2.0, 6.0]),
        [1.0, 3.0, 2.0, 0.0]
    );
    assert_eq!(
        forecasts("ar:order=1", 3, &[1.0, 3.0, 2.0, 6.0]),
        [1.0, 3.0, 2.0, 1.5]
    );
}

#[test]
fn stes_finds_the_best_constant_gain() {
    // A random walk under equal noise: the best gain is 0.618, and its error variance 2.618.
    let walk = autoregressive(2400, 1.0);
    let values = noisy(1200, |t| walk[1200 + t]);
    let best = rmse("es:alpha=0.618", 1, &values);
    for name in [
        "stes-abs",
        "stes-abs-negative",
        "stes-squared",
        "stes-whybark",
    ] {
        assert_near(rmse(name, 1, &values) / best, 1.0, 0.015);
    }
}

#[test]
fn stes_ignores_peaks_unless_gamma_must_be_negative() {
    let values = noisy(400, |t| {
        (t / 2) as f64 + if t % 25 == 10 { 100.0 } else { 0.0 }
    });
    // The last peak is at 385, on a level of 192.
    let after_peak = |name| forecasts(name, 1, &values)[385];
    assert_near(after_peak("stes-abs"), 192.0, 4.0);
    assert_near(after_peak("stes-squared"), 192.0, 4.0);
    assert!(after_peak("stes-abs-negative") > 196.0);
}

#[test]
fn stes_follows_level_switches_but_not_noise() {
    let values = noisy(400, |t| if t / 40 % 2 == 0 { 10.0 } else { 60.0 });
    for name in ["stes-abs", "stes-abs-negative", "stes-squared"] {
        let forecasts = forecasts(name, 1, &values);
        assert_near(forecasts[360], values[360], 1.5);
        let movement = |series: &[f64]| {
            series[365..]
                .windows(2)
                .map(|pair| (pair[1] - pair[0]).abs())
                .sum::<f64>()
        };
        assert!(movement(&forecasts) < 0.4 * movement(&values), "{name}");
    }
}

#[test]
fn hmodel_gives_the_t_interval_of_history_and_forecast() {
    // Smoothing passes up to five values through, and the AR stage still repeats the last.
    // So the sample is 1, 2, 6, 6: mean 3.75, variance 83/12, and t(0.975, 3) = 3.182446.
    let last = bounds("hmodel:history=3", 1, &[9.0, 1.0, 2.0, 6.0])[3];
    let half_width = 3.182446 * (83.0f64 / 12.0 / 4.0).sqrt();
    assert_near(last.forecast, 3.75, 1e-12);
    assert_near(last.lower, 3.75 - half_width, 1e-5);
    assert_near(last.upper, 3.75 + half_width, 1e-5);
    // With r = 1 the second gain is 2/3, so the sample is 3 and three forecasts of 2.
    assert_near(
        forecasts("hmodel:history=1,prediction=3,r=1", 5, &[0.0, 3.0])[1],
        2.25,
        1e-12,
    );
    assert!(HybridModel::new(&"des".parse().unwrap(), 1).is_err());
}

#[test]
fn hmodel_runs_a_cycle_on() {
    let scipy = include_str!("expected/savitzky-golay.txt")
        .lines()
        .last()
        .unwrap();
    let weights: Vec<f64> = scipy
        .split(' ')
        .map(|weight| weight.parse().unwrap())
        .collect();
    let smooth = |series: &dyn Fn(usize) -> f64, t: usize| -> f64 {
        weights
            .iter()
            .zip(t - 50..)
            .map(|(weight, at)| weight * series(at))
            .sum()
    };
    // With a period of 33, mean adaptation finds the true level and AR continues the smoothed
    // cycle, damped a little by the Yule–Walker fit.
    let cycle = |t: usize| 5.0 + (t as f64 * std::f64::consts::TAU / 33.0).sin();
    let values: Vec<f64> = (0..1300).map(cycle).collect();
    let forecasts = forecasts("hmodel:history=1,prediction=1", 8, &values);
    for (t, &forecast) in forecasts.iter().enumerate().skip(1200) {
        assert_near(
            forecast,
            smooth(&|t| cycle(t).midpoint(smooth(&cycle, t + 8)), t),
            0.03,
        );
    }
}

#[test]
fn ahmodel_starts_at_20_and_moves_to_the_best_history() {
    // Until AR(32) is fitted, at 96 values, every older value can only add to the lag behind a
    // ramp.
    let ramp: Vec<f64> = (0..95).map(|t| t as f64).collect();
    let adaptive = bounds("ahmodel", 30, &ramp);
    assert_eq!(adaptive[..59], bounds("hmodel", 30, &ramp)[..59]);
    assert_eq!(adaptive[59..], bounds("hmodel:history=1", 30, &ramp)[59..]);
    let noise = noisy(1000, |_| 10.0);
    assert!(rmse("ahmodel", 10, &noise) < 0.95 * rmse("hmodel:history=1", 10, &noise));
}

#[test]
fn auto_comes_near_the_noise_on_linear_series() {
    let white = noisy(3000, |_| 10.0);
    assert_near(
        rmse("auto", 1, &white) / rmse("mean", 1, &white),
        1.0,
        0.015,
    );
    let walk = autoregressive(3000, 1.0);
    assert_near(rmse("auto", 1, &walk) / rmse("last", 1, &walk), 1.0, 0.015);
    // Two steps ahead, the least error variance of AR(1) is 1 + φ².
    assert_near(
        rmse("auto", 2, &autoregressive(3000, -0.8)),
        1.64f64.sqrt(),
        0.07,
    );
    assert_near(rmse("auto", 5, &noisy(3000, |t| t as f64)), 1.0, 0.3);
}

#[test]
fn auto_finds_a_cycle_of_any_period_at_any_horizon() {
    for (period, horizon) in [(7, 1), (53, 10), (288, 1), (100, 150)] {
        let values = noisy(3000, |t| if t % period < period / 3 { 60.0 } else { 10.0 });
        let (auto, nws) = (
            rmse("auto", horizon, &values),
            rmse("nws", horizon, &values),
        );
        assert!(auto < 0.7 * nws, "period {period}: {auto} against {nws}");
    }
}

#[test]
fn auto_tells_peaks_from_level_switches_by_their_record() {
    // Gaps of irregular length, so that no cycle gives the events away.
    let is_event = |t: usize| t * t % 1009 < 15 || t == 1990;
    let peaks = noisy(1991, |t| if is_event(t) { 60.0 } else { 10.0 });
    assert_near(forecasts("auto", 1, &peaks)[1990], 10.0, 4.0);
    let mut high = false;
    let switches = noisy(1991, |t| {
        high ^= is_event(t);
        if high { 60.0 } else { 10.0 }
    });
    assert_near(forecasts("auto", 1, &switches)[1990], switches[1990], 4.0);
}

#[test]
fn auto_recovers_from_an_idle_spell_and_from_a_huge_peak() {
    let busy = autoregressive(2000, 0.7);
    let fresh = rmse("auto", 1, &busy);
    for start in [vec![0.0; 500], vec![1.0, 2.0, 1e4, 2.0]] {
        assert_near(
            rmse("auto", 1, &[&start[..], &busy].concat()) / fresh,
            1.0,
            0.08,
        );
    }
}

#[test]
fn auto_forgets_a_warm_up() {
    let steady: Vec<_> = autoregressive(600, 0.7)
        .iter()
        .map(|value| 20.0 + value)
        .collect();
    let fresh = rmse("auto", 1, &steady);
    let decay: Vec<_> = (0..20)
        .map(|step| 30.0 + 1e3 * 0.7_f64.powi(step))
        .collect();
    for start in [&[1e6][..], &[1e4, 300.0, 20.0, 200.0], &decay] {
        let values = [start, &steady].concat();
        assert_near(rmse("auto", 1, &values) / fresh, 1.0, 0.02);
    }
}

/// Published results cite `auto:version=1`, so a change of method belongs in a new version.
#[test]
fn auto_version_1_keeps_its_results() {
    let values: Vec<f64> = include_str!("expected/runtimes.txt")
        .lines()
        .map(|line| line.parse().unwrap())
        .collect();
    assert_near(rmse("auto:version=1", 1, &values), 699.4611, 1e-4);
    assert_near(rmse("auto:version=1", 10, &values), 830.6951, 1e-4);
}
