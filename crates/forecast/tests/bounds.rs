//! Intervals around forecasts, and the test between two predictors.
#![expect(deprecated, reason = "what was released must keep working")]

use loadlab_forecast::advisor::Confidence;
use loadlab_forecast::bounds::{Band, BandScore, BandTally, IntervalPredictor};
use loadlab_forecast::score::Losses;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

fn bands(spec: &str, horizon: usize, confidence: f64, values: &[f64]) -> Vec<Band> {
    let mut predictor = IntervalPredictor::new(
        &spec.parse().unwrap(),
        horizon,
        Confidence::new(confidence).unwrap(),
    )
    .unwrap();
    values
        .iter()
        .map(|&value| predictor.observe(value))
        .collect()
}

fn score(spec: &str, horizon: usize, confidence: f64, values: &[f64]) -> BandScore {
    let mut tally = BandTally::default();
    for (band, actual) in bands(spec, horizon, confidence, values)
        .into_iter()
        .zip(&values[horizon..])
        .skip(100)
    {
        tally.add(band, *actual);
    }
    tally.score(Confidence::new(confidence).unwrap())
}

/// Normal values with variance 1, of which neighbours have this correlation.
fn persistent(random: &mut ChaCha8Rng, correlation: f64, count: usize) -> Vec<f64> {
    let mut value: f64 = random.sample(StandardNormal);
    let next = |_| {
        value = correlation * value
            + (1.0 - correlation * correlation).sqrt() * random.sample::<f64, _>(StandardNormal);
        value
    };
    (0..count).map(next).collect()
}

/// Skewed, with a level that drifts, after a huge warm-up.
fn runtimes(correlation: f64) -> Vec<f64> {
    let values = persistent(&mut ChaCha8Rng::seed_from_u64(1), correlation, 4000);
    values
        .iter()
        .enumerate()
        .map(|(job, value)| (0.3 * value).exp() + 1e4 * 0.5_f64.powi(job as i32))
        .collect()
}

#[test]
fn bands_hold_their_share_at_any_horizon() {
    for (spec, horizon, confidence) in [
        ("auto", 1, 0.95),
        ("auto", 5, 0.8),
        ("auto", 1, 0.99),
        ("last", 1, 0.95),
        ("es", 7, 0.9),
    ] {
        let coverage = score(spec, horizon, confidence, &runtimes(0.7))
            .coverage
            .unwrap();
        let standard_error = (confidence * (1.0 - confidence) / 3900.0).sqrt();
        assert!(
            (coverage - confidence).abs() < 3.0 * standard_error,
            "{spec} at {horizon}: {coverage}"
        );
    }
}

#[test]
fn auto_gains_where_the_past_tells_and_loses_little_elsewhere() {
    let ratio = |values: &[f64]| {
        score("auto", 1, 0.95, values).interval_score.unwrap()
            / score("quantiles", 1, 0.95, values).interval_score.unwrap()
    };
    assert!(ratio(&runtimes(0.95)) < 0.45 && ratio(&runtimes(0.0)) < 1.03);
}

#[test]
fn quantiles_are_those_of_the_last_250_values() {
    let values: Vec<_> = (0..1000).map(f64::from).collect();
    let last = bands("quantiles", 1, 0.8, &values)[999];
    assert!(
        (last.lower - 774.9).abs() < 1e-9
            && last.forecast == 874.5
            && (last.upper - 974.1).abs() < 1e-9
    );
}

#[test]
fn bands_are_in_order_and_finite_in_any_unit() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    let steps: Vec<_> = (0..600)
        .map(|_| [0.0, 0.0, 0.0, 1.0, 3.0, 1e6][random.random_range(0..6)])
        .collect();
    for spec in ["auto", "quantiles", "des"] {
        assert!(
            bands(spec, 2, 0.95, &[0.3; 300])
                .iter()
                .all(|band| band.lower == band.upper),
            "{spec}"
        );
        for values in [&steps, &runtimes(0.5)[..600]] {
            let plain = bands(spec, 2, 0.95, values);
            assert!(
                plain
                    .iter()
                    .all(|band| [0.0, band.lower, band.forecast, band.upper, 1e8].is_sorted()),
                "{spec}"
            );
            for unit in [2_f64.powi(-900), 2_f64.powi(900)] {
                let scaled = bands(
                    spec,
                    2,
                    0.95,
                    &values.iter().map(|value| value * unit).collect::<Vec<_>>(),
                );
                assert!(
                    scaled
                        .iter()
                        .zip(&plain)
                        .all(|(scaled, plain)| (scaled.upper / unit - plain.upper).abs()
                            <= 1e-6 * plain.upper),
                    "{spec}"
                );
            }
        }
    }
}

#[test]
fn a_miss_costs_its_distance_over_the_tail() {
    let mut tally = BandTally::default();
    for actual in [1.0, 3.0, 0.5, 5.0] {
        tally.add(
            Band {
                lower: 1.0,
                forecast: 2.0,
                upper: 3.0,
            },
            actual,
        );
    }
    let score = tally.score(Confidence::new(0.5).unwrap());
    assert_eq!(
        [score.coverage, score.span, score.interval_score],
        [Some(0.5), Some(2.0), Some(4.5)]
    );
}

fn losses(errors: &[f64], horizon: usize) -> Losses {
    let mut losses = Losses::new(&vec![0.0; errors.len()], horizon);
    errors.iter().for_each(|&error| losses.add(0.0, error));
    losses
}

#[test]
fn equally_good_predictors_are_told_apart_one_time_in_twenty() {
    let mut random = ChaCha8Rng::seed_from_u64(3);
    for (count, correlation, horizon) in [
        (30, 0.0, 1),
        (200, 0.6, 3),
        (1000, 0.0, 1),
        (1000, 0.9, 1),
        (20_000, 0.9, 1),
    ] {
        let trials = if count > 1000 { 400 } else { 2000 };
        let mut draw = || losses(&persistent(&mut random, correlation, count), horizon);
        let alarms = (0..trials)
            .filter(|_| draw().p_value(&draw()).unwrap() < 0.05)
            .count();
        assert!(
            (0.02..0.08).contains(&(alarms as f64 / f64::from(trials))),
            "{count} at {correlation}: {alarms}"
        );
    }
}

#[test]
fn the_p_value_is_that_of_statsmodels() {
    // From OLS on a constant with HAC errors over 18 lags, the correction for h = 9.5, and SciPy's
    // t.
    let errors = |step: f64, size: f64| {
        (0..200)
            .map(|t| size * (step * f64::from(t * t)).sin())
            .collect::<Vec<_>>()
    };
    let (own, other) = (losses(&errors(0.37, 1.0), 1), losses(&errors(0.91, 1.1), 1));
    assert!((own.p_value(&other).unwrap() - 0.002827376320).abs() < 1e-9);
    assert_eq!(
        (
            own.p_value(&own),
            losses(&[1.0; 9], 1).p_value(&losses(&[2.0; 9], 1))
        ),
        (Some(1.0), None)
    );
}

#[test]
fn a_warm_up_or_a_first_peak_does_not_carry_the_band_off() {
    let calm = |count: i32| (0..count).map(|job| 1.0 + 0.02 * f64::from(job * job).sin());
    let warmed: Vec<_> = [1000.0].into_iter().chain(calm(59)).collect();
    let band = bands("auto", 1, 0.95, &warmed)[59];
    assert!(
        band.lower > 0.9 && band.upper < 1.1_f64.max(band.forecast + 0.1),
        "{band:?}"
    );
    let peaked: Vec<_> = calm(500).chain([1e6]).collect();
    assert!(bands("auto", 1, 0.95, &peaked)[500].lower < 1.0);
}

#[test]
fn independent_values_are_missed_as_often_as_stated_from_the_fewest_that_can_do() {
    type Draw = fn(&mut ChaCha8Rng) -> f64;
    let normal: Draw = |random| random.sample(StandardNormal);
    let skewed: Draw = |random| random.sample::<f64, _>(StandardNormal).exp();
    let flat: Draw = |random| random.random();
    let mut random = ChaCha8Rng::seed_from_u64(4);
    for (confidence, trials) in [(0.8, 300), (0.95, 200), (0.99, 100), (0.999, 60)] {
        let fewest = (2.0_f64 / (1.0 - confidence)).round() as usize;
        for spec in ["auto", "last", "nws", "ar16"] {
            // `auto` is slow on long series.
            let trials = if spec == "auto" {
                trials.min(12_000 / fewest)
            } else {
                trials
            };
            for draw in [normal, skewed, flat] {
                // Each band is tried on many further values, as one would tell little.
                let mut further: Vec<_> = (0..200_000).map(|_| draw(&mut random)).collect();
                further.sort_unstable_by(f64::total_cmp);
                let missed = |band: &Band| {
                    let below = further.partition_point(|value| *value < band.lower);
                    let within = further.partition_point(|value| *value <= band.upper) - below;
                    1.0 - within as f64 / further.len() as f64
                };
                let mut shares = Vec::new();
                for _ in 0..trials {
                    let values: Vec<_> = (0..2 * fewest).map(|_| draw(&mut random)).collect();
                    shares.extend(
                        bands(spec, 1, confidence, &values)[fewest - 1..]
                            .iter()
                            .map(missed),
                    );
                }
                let over = shares.iter().sum::<f64>() / shares.len() as f64 / (1.0 - confidence);
                println!("{spec} at {confidence}: {over:.2} times the stated misses");
                assert!(over < 1.3, "{spec} at {confidence}: {over}");
            }
        }
    }
}
