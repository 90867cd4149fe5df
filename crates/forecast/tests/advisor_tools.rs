//! The metrics, the available time, the choice of host and the confidence, on worked examples.
#![expect(deprecated, reason = "what was released must keep working")]

use loadlab_forecast::advisor::metrics::{Metrics, Outcome, fit_discount, score, wilson};
use loadlab_forecast::advisor::{
    Choice, Confidence, Interval, NoDiscount, available_time, choose_host, find_discount,
    running_time,
};

fn interval(lower_s: f64, expected_s: f64, upper_s: f64) -> Interval {
    Interval {
        lower_s,
        expected_s,
        upper_s,
    }
}

fn outcome(interval: Interval, actual_s: f64) -> Outcome {
    Outcome {
        interval,
        confidence: Confidence::new(0.8).unwrap(),
        actual_s,
    }
}

#[track_caller]
fn assert_close(actual: f64, expected: f64) {
    assert!(
        (actual - expected).abs() < 1e-4,
        "{actual} is not {expected}"
    );
}

#[test]
fn coverage_has_a_margin_of_a_thousandth() {
    let covered =
        [9.989, 9.991, 20.019, 20.021].map(|s| outcome(interval(10.0, 15.0, 20.0), s).covered());
    assert_eq!(covered, [false, true, true, false]);
}

#[test]
fn a_hit_a_late_task_and_an_early_one_are_scored() {
    let metrics = score(&[
        outcome(interval(1.0, 2.0, 3.0), 2.0),
        outcome(interval(4.0, 5.0, 5.0), 7.0),
        outcome(interval(4.0, 4.0, 7.0), 3.0),
    ]);
    assert_eq!((metrics.n, metrics.coverage), (3, Some(1.0 / 3.0)));
    let (least, most) = wilson(1, 3).unwrap();
    assert!(metrics.coverage_low <= Some(least) && metrics.coverage_high >= Some(most));
    assert_close(metrics.span_s.unwrap(), 2.0);
    assert_close(
        metrics.interval_score_s.unwrap(),
        2.0 + 10.0 * (2.0 + 1.0) / 3.0,
    );
    assert_close(metrics.r2.unwrap(), 1.0 - 5.0 / 14.0);
}

#[test]
fn undefined_figures_are_none() {
    assert_eq!(score(&[]), Metrics::default());
    assert_eq!(score(&[outcome(interval(0.1, 0.2, 0.3), 0.1); 3]).r2, None);
    let mut undefined = Metrics::default();
    undefined.n = 1;
    assert_eq!(
        score(&[outcome(interval(1.0, 2.0, 3.0), f64::NAN)]),
        undefined
    );
}

#[test]
fn wilson_bounds_are_1_96_standard_errors_from_the_share() {
    let (low, high) = wilson(81, 263).unwrap();
    let standard_errors =
        |bound: f64| (81.0 / 263.0 - bound) / (bound * (1.0 - bound) / 263.0).sqrt();
    assert_close(standard_errors(low), 1.95996);
    assert_close(standard_errors(high), -1.95996);
    assert_eq!(
        (wilson(0, 20).unwrap().0, wilson(20, 20).unwrap().1),
        (0.0, 1.0)
    );
    assert_eq!((wilson(0, 0), wilson(2, 1)), (None, None));
}

#[test]
fn the_fitted_discount_zeroes_the_error_in_few_replays() {
    let kept = |discount_s: f64| 1.0 - (-2.0 / discount_s).exp();
    for true_s in [0.5, 1.0, 4.5, 9.9] {
        let mut replays = 0;
        let fitted_s = fit_discount(|discount_s| {
            replays += 1;
            kept(discount_s) - kept(true_s)
        });
        assert!(
            (fitted_s - true_s).abs() < 1e-3 && replays <= 15,
            "{fitted_s} for {true_s} in {replays}"
        );
    }
}

#[test]
fn the_search_for_a_discount_goes_on_until_it_finds_the_zero_or_says_why_not() {
    let kept = |discount_s: f64| 1.0 - (-2.0 / discount_s).exp();
    for true_s in [0.5, 4.5, 10.0, 24.0, 700.0] {
        let found_s = find_discount(|discount_s| kept(discount_s) - kept(true_s)).unwrap();
        assert!(
            (found_s / true_s - 1.0).abs() < 2e-3,
            "{found_s} for {true_s}"
        );
    }
    for (bias, expected) in [
        (-0.1, Err(NoDiscount::ExpectsTooLittle)),
        (0.1, Err(NoDiscount::ExpectsTooMuch)),
        (f64::NAN, Err(NoDiscount::NoTestcases)),
        (1e-4, Ok(0.0)),
        (-1e-4, Ok(0.0)),
    ] {
        assert_eq!(find_discount(|_| bias), expected);
    }
}

#[test]
fn without_a_zero_the_nearer_end_is_the_discount() {
    assert_eq!(fit_discount(|discount_s| -0.1 - discount_s), 0.0);
    assert_eq!(fit_discount(|discount_s| 11.0 - discount_s), 10.0);
    assert_eq!(fit_discount(|_| 0.0), 0.0);
    assert_eq!(fit_discount(|_| f64::NAN), 0.0);
}

#[test]
fn available_time_follows_the_average_load_and_running_time_inverts_it() {
    let loads = [1.0, 0.0, 2.0];
    for (t_s, available_s) in [
        (0.0, 0.0),
        (0.5, 0.25),
        (2.0, 4.0 / 3.0),
        (2.5, 17.0 / 12.0),
        (9.0, 4.5),
    ] {
        assert_close(available_time(&loads, t_s), available_s);
        assert_close(running_time(&loads, available_s), t_s);
    }
    assert_eq!(
        (available_time(&[], 2.0), running_time(&[-3.0], 2.0)),
        (2.0, 2.0)
    );
    assert!(available_time(&[f64::NAN], 2.0).is_nan() && running_time(&[f64::NAN], 2.0).is_nan());
}

#[test]
fn running_time_is_the_first_crossing_when_a_spike_lowers_the_available_time() {
    let loads = [0.0, 0.0, 30.0];
    assert!(available_time(&loads, 3.0) < 1.5);
    assert_eq!(running_time(&loads, 1.5), 1.5);
}

#[test]
fn the_draw_picks_among_timely_hosts_and_otherwise_the_fastest_wins() {
    let hosts = [
        interval(1.0, 3.0, 4.0),
        interval(1.0, 2.0, 9.0),
        interval(1.0, 4.0, 5.0),
    ];
    for (draw, host) in [(0.0, 0), (0.49, 0), (0.5, 2), (1.0, 2)] {
        assert_eq!(
            choose_host(&hosts, 5.0, draw),
            Some(Choice {
                host,
                predicted_met: true
            })
        );
    }
    assert_eq!(
        choose_host(&hosts, 3.9, 0.9),
        Some(Choice {
            host: 1,
            predicted_met: false
        })
    );
    assert_eq!(choose_host(&[], 1.0, 0.0), None);
}

#[test]
fn a_confidence_is_checked_however_it_is_made() {
    for text in ["0", "1", "95", "-0.5", "NaN", "high"] {
        assert!(text.parse::<Confidence>().is_err(), "{text}");
        assert!(serde_json::from_str::<Confidence>(text).is_err(), "{text}");
    }
    assert_eq!(
        serde_json::from_str::<Confidence>("0.95").unwrap(),
        Confidence::default()
    );
    assert_eq!(
        serde_json::to_string(&"0.8".parse::<Confidence>().unwrap()).unwrap(),
        "0.8"
    );
}

#[test]
fn a_nominal_time_is_the_median_of_earlier_cpu_times_or_for_calibrated_their_least() {
    for (advisor, expected_s) in [("ar16", 3.0), ("calibrated:version=1", 2.0)] {
        let mut nominal =
            loadlab_forecast::advisor::NominalTime::for_advisor(&advisor.parse().unwrap());
        assert_eq!(nominal.estimate_s(), None);
        for cpu_s in [9.0, 0.0, 2.0, 3.0] {
            nominal.observe(cpu_s);
        }
        assert_eq!(nominal.estimate_s(), Some(expected_s));
    }
}
