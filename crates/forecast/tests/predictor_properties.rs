//! What must hold for every predictor in the registry, on seeded random series.

use loadlab_forecast::predictor::{self, MAX_HORIZON};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn names() -> impl Iterator<Item = &'static str> {
    predictor::catalogue()
        .into_iter()
        .map(|listing| listing.name)
}

fn forecasts(spec: &str, horizon: usize, values: &[f64]) -> Vec<f64> {
    let mut predictor = predictor::build(&spec.parse().unwrap(), horizon).unwrap();
    values
        .iter()
        .map(|&value| predictor.observe(value))
        .collect()
}

/// Noisy spells at different levels, with peaks.
fn runtimes() -> impl Strategy<Value = Vec<f64>> {
    let factor = prop_oneof![20 => 0.9..1.1, 1 => 2.0..9.0];
    let spell = (1.0..5.0, prop::collection::vec(factor, 20..60));
    let spell = spell.prop_map(|(level, factors)| {
        factors
            .iter()
            .map(|factor| level * factor)
            .collect::<Vec<f64>>()
    });
    prop::collection::vec(spell, 3..6).prop_map(|spells| spells.concat())
}

/// Flat spells of 0 or of any sign and magnitude that the predictors accept.
fn extremes() -> impl Strategy<Value = Vec<f64>> {
    let any_size =
        (-1.0..1.0, -320.0..300.0).prop_map(|(digits, exponent)| digits * 10f64.powf(exponent));
    let value = prop_oneof![Just(0.0), Just(1e300), Just(-1e300), -2.0..2.0, any_size];
    let spell = (value, 1..12usize).prop_map(|(value, length)| vec![value; length]);
    prop::collection::vec(spell, 1..30).prop_map(|spells| spells.concat())
}

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn the_unit_does_not_matter(values in runtimes(), horizon in 1..12usize) {
        let has_independent_step =
            |name: &str| name.contains("independent") || name == "tendency-mixed";
        for name in names().filter(|name| !has_independent_step(name)) {
            let plain = forecasts(name, horizon, &values);
            for unit in [1e-300, 0.001, 60.0, 1e298] {
                let scaled: Vec<f64> = values.iter().map(|value| value * unit).collect();
                let scaled = forecasts(name, horizon, &scaled);
                for (index, (scaled, plain)) in scaled.iter().zip(&plain).enumerate() {
                    let scaled = scaled / unit;
                    let same = (scaled - plain).abs() < 1e-6;
                    prop_assert!(same, "{name} × {unit:e} at {index}: {scaled}, {plain}");
                }
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn forecasts_are_finite_on_extreme_series(values in extremes(), horizon in 1..12usize) {
        for name in names() {
            let forecasts = forecasts(name, horizon, &values);
            prop_assert!(forecasts.iter().all(|forecast| forecast.is_finite()), "{name}");
        }
    }
}

#[test]
fn a_constant_is_forecast_as_itself_from_the_first_value() {
    for name in names() {
        for constant in [0.0, 0.1, 1e-300, 1e300, -7.3] {
            let floored_at_zero = name.starts_with("homeostatic") || name.starts_with("tendency");
            let expected = if floored_at_zero {
                f64::max(constant, 0.0)
            } else {
                constant
            };
            for forecast in forecasts(name, 3, &[constant; 200]) {
                assert!(
                    (forecast - expected).abs() <= 1e-12 * expected.abs(),
                    "{name} on {constant}: {forecast}"
                );
            }
        }
    }
}

#[test]
fn forecasts_are_finite_after_an_idle_spell_long_enough_to_underflow() {
    let busy = [3.0, 1.0, 4.0, 1.0, 5.0].repeat(10);
    let values = [&busy[..], &[0.0; 9000], &busy].concat();
    for name in names() {
        let spec = if name.starts_with("stes") {
            format!("{name}:window=80")
        } else {
            name.to_owned()
        };
        assert!(
            forecasts(&spec, 1, &values)
                .iter()
                .all(|forecast| forecast.is_finite()),
            "{name}"
        );
    }
}

#[test]
fn values_that_are_not_finite_cause_no_panic() {
    for name in names() {
        forecasts(
            name,
            2,
            &[
                1.0,
                f64::NAN,
                2.0,
                f64::INFINITY,
                f64::NEG_INFINITY,
                f64::MAX,
            ]
            .repeat(25),
        );
    }
}

#[test]
fn the_horizon_is_bounded() {
    for name in names() {
        assert_eq!(forecasts(name, MAX_HORIZON, &[2.0]).len(), 1);
        for horizon in [0, MAX_HORIZON + 1] {
            let error = predictor::build(&name.parse().unwrap(), horizon)
                .err()
                .unwrap();
            assert!(
                error
                    .to_string()
                    .contains("the horizon must be from 1 to 10000"),
                "{error}"
            );
        }
    }
}

#[test]
fn the_listed_parameters_are_the_defaults_and_are_bounded() {
    let values: Vec<f64> = (0..120).map(|t| f64::from(t * t % 17)).collect();
    for listing in predictor::catalogue() {
        let spelled_out = format!("{}:{}", listing.name, listing.parameters);
        assert_eq!(
            forecasts(&spelled_out, 1, &values),
            forecasts(listing.name, 1, &values),
            "{spelled_out}"
        );
        let keys = listing
            .parameters
            .split(',')
            .filter_map(|pair| Some(pair.split_once('=')?.0));
        for key in keys.chain(["unknown"]) {
            for bad in ["-1", "99999999999999999", "nan", "many"] {
                let spec = format!("{}:{key}={bad}", listing.name);
                assert!(
                    predictor::build(&spec.parse().unwrap(), 1).is_err(),
                    "{spec}"
                );
            }
        }
    }
}
