//! The chance of meeting a deadline: that it agrees with the interval, and comes true.

mod simulation;

use loadlab_forecast::advisor::{self, Advisor, Confidence};
use loadlab_forecast::bounds::{self, IntervalPredictor};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use simulation::{Fifths, bursty, deadline_s, load, random_tasks, replay};

const ADVISORS: [&str; 5] = ["calibrated", "hybrid", "ar16", "mean", "des"];

fn fed(spec: &str, loads: &[f64]) -> Box<dyn Advisor> {
    let mut advisor = advisor::build(&spec.parse().unwrap()).unwrap();
    loads.iter().for_each(|&value| advisor.observe(load(value)));
    advisor
}

fn of_series(spec: &str, values: &[f64], deadline: f64) -> f64 {
    let chance = bounds::chance_within(&spec.parse().unwrap(), values, deadline);
    chance.unwrap().unwrap()
}

/// Independent, and skewed to the right.
fn runtimes(seed: u64, count: usize) -> Vec<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    (0..count).map(|_| 1.0 - rng.random::<f64>().ln()).collect()
}

#[test]
fn an_advisors_bounds_have_the_chance_that_their_confidence_says() {
    let loads: Vec<_> = bursty(1, 1500).iter().map(|load| load + 4.0).collect();
    let tasks: Vec<_> = random_tasks(&loads, 1).collect();
    for spec in ADVISORS {
        let advisor = replay(spec, &loads, &tasks, |_, _, _| {});
        for share in [0.7, 0.8, 0.95, 0.99] {
            let interval = advisor
                .advise(2.0, Confidence::new(share).unwrap())
                .unwrap();
            for (bound_s, side) in [(interval.lower_s, -1.0), (interval.upper_s, 1.0)] {
                let chance = advisor.chance_within(2.0, bound_s).unwrap();
                // Quantiles of a sample move in steps.
                let is_near = (chance - (1.0 + side * share) / 2.0).abs() < 0.005;
                assert!(is_near, "{spec} at {share}: {chance}");
            }
        }
    }
}

#[test]
fn the_chance_rises_from_the_nominal_time_and_is_never_certain() {
    for spec in ADVISORS {
        assert_eq!(fed(spec, &[]).chance_within(1.0, 2.0), None);
        for loads in [&[0.0][..], &[0.0; 50], &[2.0; 3], &bursty(2, 200)] {
            let advisor = fed(spec, loads);
            let chance = |step| advisor.chance_within(1.0, 0.99 * 1.1_f64.powi(step));
            let chances: Vec<_> = (0..40).map(|step| chance(step).unwrap()).collect();
            assert!(chances.is_sorted(), "{spec}: {chances:?}");
            assert!(
                chances[0] == 0.0 && (0.95..1.0).contains(&chances[39]),
                "{spec}"
            );
            assert_eq!(advisor.chance_within(1.0, f64::NAN), None);
            assert_eq!(advisor.chance_within(0.0, 1.0), None);
        }
    }
}

#[test]
fn an_interval_of_no_width_is_met_as_surely_as_the_history_allows() {
    for (samples, expected) in [(3, 0.75), (199, 0.995)] {
        let advisor = fed("ar16", &vec![0.0; samples]);
        assert!((advisor.chance_within(5.0, 5.0).unwrap() - expected).abs() < 1e-6);
    }
}

#[test]
fn the_expected_time_has_no_chance_of_its_own() {
    // The forecast is the mean of a skewed load, which is far above its median.
    let loads: Vec<_> = runtimes(3, 2000)
        .iter()
        .map(|x| (x - 1.0).powi(3))
        .collect();
    for spec in ["calibrated", "hybrid", "es:alpha=0.01"] {
        let advisor = fed(spec, &loads);
        let expected_s = advisor
            .advise(0.1, Confidence::default())
            .unwrap()
            .expected_s;
        let [below, above] =
            [0.999, 1.001].map(|factor| advisor.chance_within(0.1, factor * expected_s).unwrap());
        assert!(
            below > 0.55 && above - below < 0.01,
            "{spec}: {below} {above}"
        );
    }
}

#[test]
fn an_advisors_chances_come_true() {
    let loads = bursty(4, 25_000);
    let tasks: Vec<_> = random_tasks(&loads, 4).collect();
    // `calibrated` steers only the width of its intervals, and not where their middle lies.
    for (spec, tolerance) in [("calibrated", 0.08), ("hybrid", 0.05)] {
        let (mut fifths, mut rng) = (Fifths::default(), ChaCha8Rng::seed_from_u64(4));
        replay(spec, &loads, &tasks, |advisor, place, nominal_s| {
            for _ in 0..4 {
                let deadline_s = deadline_s(&tasks, place, &mut rng);
                let chance = advisor.chance_within(nominal_s, deadline_s).unwrap();
                fifths.add(chance, tasks[place].actual_s <= deadline_s);
            }
        });
        let errors = fifths.errors();
        assert!(
            errors.iter().all(|error| error.abs() < tolerance),
            "{spec}: {errors:?}"
        );
    }
}

#[test]
fn a_predictors_bounds_have_the_chance_that_their_confidence_says() {
    // The longer series reaches past the values that the bounds are found from.
    for (spec, count) in [
        ("auto", 400),
        ("auto", 3500),
        ("es", 3500),
        ("quantiles", 400),
    ] {
        let values = runtimes(5, count);
        for share in [0.8, 0.95] {
            let confidence = Confidence::new(share).unwrap();
            let mut next = IntervalPredictor::new(&spec.parse().unwrap(), 1, confidence).unwrap();
            let band = values
                .iter()
                .fold(None, |_, &value| Some(next.observe(value)));
            let chance = of_series(spec, &values, band.unwrap().upper);
            assert!(
                (chance - (1.0 + share) / 2.0).abs() < 0.002,
                "{spec}: {chance}"
            );
        }
    }
}

#[test]
fn a_predictors_chances_come_true_on_short_series() {
    let mut rng = ChaCha8Rng::seed_from_u64(6);
    let mut fifths = Fifths::default();
    for seed in 0..600 {
        // The chance of the deadline is drawn, and stands in for the outcome.
        let truth: f64 = rng.random();
        let chance = of_series("auto", &runtimes(seed, 40), 1.0 - (1.0 - truth).ln());
        (0..20).for_each(|_| fifths.add(chance, rng.random_bool(truth)));
    }
    let errors = fifths.errors();
    assert!(errors.iter().all(|error| error.abs() < 0.05), "{errors:?}");
}

#[test]
fn a_short_series_gives_no_certainty() {
    for spec in ["auto", "last", "quantiles"] {
        let chances = [-1.0, 1.9, 2.0, 3.0, 200.0].map(|at| of_series(spec, &[2.0; 5], at));
        assert!(
            chances.is_sorted() && chances[0] == 0.0,
            "{spec}: {chances:?}"
        );
        assert!(chances[1] > 0.1 && chances[1] < 0.2, "{spec}: {chances:?}");
        assert!(chances[2] > 0.79 && chances[3] < 0.9, "{spec}: {chances:?}");
        assert!(chances[4] > 0.99 && chances[4] < 1.0, "{spec}: {chances:?}");
        let of_nothing = bounds::chance_within(&spec.parse().unwrap(), &[], 1.0);
        assert_eq!(of_nothing.unwrap(), None);
    }
    assert!(of_series("auto", &[1.0, 1.01, 0.99], 0.98) > 0.24);
    // No error of `last` has been upward, but a value has passed the deadline.
    assert!(of_series("last", &[90.0, 5.0, 5.0], 80.0) <= 0.75);
    assert!(bounds::chance_within(&"atuo".parse().unwrap(), &[1.0], 1.0).is_err());
}
