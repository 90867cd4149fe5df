//! The paper's advisors against reference values and the paper's rules.

use loadlab_forecast::advisor::{self, Advisor, Confidence, Interval, Load};

fn fed(spec: &str, loads: impl IntoIterator<Item = f64>) -> Box<dyn Advisor> {
    let mut advisor = advisor::build(&spec.parse().unwrap()).unwrap();
    feed(&mut *advisor, loads);
    advisor
}

fn feed(advisor: &mut dyn Advisor, loads: impl IntoIterator<Item = f64>) {
    for load in loads {
        advisor.observe(Load {
            contention: load,
            load_average: 2.0 * load,
        });
    }
}

fn ask(advisor: &dyn Advisor, nominal_s: f64) -> Interval {
    advisor.advise(nominal_s, Confidence::default()).unwrap()
}

fn reference_loads() -> impl Iterator<Item = f64> {
    include_str!("expected/load.txt")
        .lines()
        .map(|line| line.parse().unwrap())
}

#[track_caller]
fn assert_close(actual: f64, expected: f64) {
    assert!(
        (actual - expected).abs() <= 1e-8 * expected.abs().max(1.0),
        "{actual} is not {expected}"
    );
}

#[test]
fn intervals_match_an_independent_implementation() {
    let rows: Vec<_> = include_str!("expected/advisor.csv")
        .lines()
        .skip(1)
        .collect();
    assert_eq!(rows.len(), 36);
    for row in rows {
        let (name, numbers) = row.split_once(',').unwrap();
        let numbers: Vec<f64> = numbers
            .split(',')
            .map(|field| field.parse().unwrap())
            .collect();
        let [
            discount_s,
            nominal_s,
            confidence,
            lower_s,
            expected_s,
            upper_s,
        ] = numbers[..]
        else {
            panic!("{row}")
        };
        let mut advisor = fed(&format!("{name}:discount={discount_s}"), reference_loads());
        advisor.refit();
        let interval = advisor
            .advise(nominal_s, Confidence::new(confidence).unwrap())
            .unwrap();
        assert_close(interval.lower_s, lower_s);
        assert_close(interval.expected_s, expected_s);
        assert_close(interval.upper_s, upper_s);
    }
}

#[test]
fn ar_takes_its_order() {
    let interval = |spec| ask(&*fed(spec, reference_loads()), 4.0);
    assert_eq!(interval("ar:order=16"), interval("ar16"));
    assert_ne!(interval("ar:order=2"), interval("ar16"));
}

#[test]
fn a_constant_window_has_no_variance() {
    for (spec, slowdown) in [
        ("mean", 1.1),
        ("last", 1.1),
        ("ar16", 1.1),
        ("ar16:signal=load-average", 1.2),
    ] {
        let interval = ask(&*fed(spec, [0.1; 400]), 5.0);
        assert_eq!(interval.lower_s, interval.upper_s, "{spec}");
        assert_close(interval.expected_s, 5.0 * slowdown);
    }
}

#[test]
fn a_filling_window_is_fitted_at_every_sample() {
    assert_close(ask(&*fed("mean", [0.0, 1.0, 5.0]), 1.0).expected_s, 3.0);
}

#[test]
fn a_fit_is_kept_for_thirty_samples() {
    let mut advisor = fed("mean", [1.0; 300]);
    feed(&mut *advisor, [2.0; 29]);
    assert_close(ask(&*advisor, 1.0).expected_s, 2.0);
    feed(&mut *advisor, [2.0]);
    assert_close(ask(&*advisor, 1.0).expected_s, 2.1);
}

#[test]
fn a_good_fit_is_kept_until_one_large_error() {
    let mut advisor = fed("mean", [0.0, 2.0].repeat(150));
    feed(&mut *advisor, [1.009; 99]);
    assert_close(ask(&*advisor, 1.0).expected_s, 2.0);
    feed(&mut *advisor, [1.011]);
    assert_close(
        ask(&*advisor, 1.0).expected_s,
        2.0 + (99.0 * 0.009 + 0.011) / 300.0,
    );
}

#[test]
fn small_errors_cause_a_refit_once_they_exceed_the_fitted_ones_by_five_percent() {
    for (error, shift) in [(0.00102, 0.0), (0.00103, 0.000103)] {
        let mut advisor = fed("mean", [0.999, 1.001].repeat(150));
        feed(&mut *advisor, [1.0 + error; 30]);
        assert_close(ask(&*advisor, 1.0).expected_s, 2.0 + shift);
    }
}

#[test]
fn the_load_curves_are_held_after_an_hour() {
    let advisor = fed("last", [0.0, 1.0].repeat(150));
    let sum_of_squares = 3600.0 * 3601.0 * 7201.0 / 6.0;
    let upper_load = 1.0 + 1.959_963_984_540_054 * f64::sqrt(sum_of_squares) / 3600.0;
    for nominal_s in [1e4, 1e9] {
        let interval = ask(&*advisor, nominal_s);
        assert_close(interval.lower_s, nominal_s);
        assert_close(interval.expected_s, 2.0 * nominal_s);
        assert_close(interval.upper_s, (1.0 + upper_load) * nominal_s);
    }
}
