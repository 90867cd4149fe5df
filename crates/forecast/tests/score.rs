//! Scores on cases small enough to work out by hand.
#![expect(deprecated, reason = "what was released must keep working")]

use std::convert::Infallible;

use loadlab_forecast::score::{
    Errors, RatioSummary, evaluate, improvement_pct, optimal_rmse, ratio_summary,
};

/// The errors of repeating the last value, and each scored index with its forecast.
fn score_last(values: &[f64], horizon: usize, skip: usize) -> (Errors, Vec<(usize, f64)>) {
    let mut scored = Vec::new();
    let record = |index, forecast| scored.push((index, forecast));
    let Ok(errors) = evaluate(values, horizon, skip, Ok::<_, Infallible>, record);
    (errors, scored)
}

#[track_caller]
fn assert_close(ours: Option<f64>, expected: f64) {
    assert!(
        (ours.unwrap() / expected - 1.0).abs() < 1e-12,
        "{ours:?}, expected {expected}"
    );
}

#[test]
fn skip_applies_to_the_index_that_is_forecast() {
    let values = [1.0, 2.0, 3.0, 4.0, 5.0];
    assert_eq!(score_last(&values, 2, 0).1, [(2, 1.0), (3, 2.0), (4, 3.0)]);
    assert_eq!(score_last(&values, 2, 4).1, [(4, 3.0)]);
    for (horizon, skip) in [(0, 0), (5, 0), (usize::MAX, 0), (1, 5)] {
        assert_eq!(score_last(&values, horizon, skip).0, Errors::default());
    }
}

#[test]
fn the_error_rate_handles_zero_and_negative_values() {
    // Errors of 1 and 2, with rates of 1/0.01 and 2/2.
    let errors = score_last(&[1.0, 0.0, -2.0], 1, 0).0;
    assert_close(errors.mse, 2.5);
    assert_close(errors.mae, 1.5);
    assert_close(errors.error_rate, 50.5);
    assert_close(errors.error_rate_sd, 99.0 / 2f64.sqrt());
    assert_eq!(score_last(&[1.0, 2.0], 1, 0).0.error_rate_sd, None);
}

#[test]
fn rmse_holds_where_mse_is_out_of_range() {
    for unit in [1e-300, 1e300] {
        let values = [0.0, unit, 8.0 * unit];
        let errors = score_last(&values, 1, 0).0;
        assert_close(errors.rmse, 5.0 * unit);
        assert_eq!(errors.mse, None);
        // Every member first forecasts 0, and `last` is then the nearest.
        assert_close(optimal_rmse(&values, 0), 5.0 * unit);
    }
    assert_eq!(score_last(&[3.0; 4], 1, 0).0.mse, Some(0.0));
}

#[test]
fn a_forecast_that_is_not_finite_voids_the_scores() {
    for bad in [f64::NAN, f64::INFINITY] {
        let observe = |value| Ok::<_, Infallible>(if value == 2.0 { bad } else { value });
        let Ok(errors) = evaluate(&[1.0, 2.0, 3.0, 4.0], 1, 0, observe, |_, _| {});
        let mut undefined = Errors::default();
        undefined.n = 3;
        assert_eq!(errors, undefined);
    }
}

#[test]
fn a_failing_predictor_ends_the_run() {
    let observe = |value| if value < 2.0 { Ok(value) } else { Err(value) };
    assert_eq!(
        evaluate(&[1.0, 2.0, 3.0], 1, 0, observe, |_, _| {}),
        Err(2.0)
    );
}

#[test]
fn improvement_needs_room_between_baseline_and_optimum() {
    assert_eq!(improvement_pct(9.0, 10.0, 6.0), Some(25.0));
    assert_eq!(improvement_pct(12.0, 10.0, 6.0), Some(-50.0));
    assert_eq!(improvement_pct(9.0, 10.0, 10.0), None);
    assert_eq!(improvement_pct(9.0, 10.0, 11.0), None);
}

#[test]
fn the_ratio_is_a_geometric_mean_with_students_interval() {
    // Half the ratios are 1 and half 4, so the standard error is ln 2/√19. t(0.975, 19) is 2.093.
    let summary = ratio_summary(&[(3.0, 3.0), (8.0, 2.0)].repeat(10));
    let factor = 2f64.powf(2.093024054408263 / 19f64.sqrt());
    assert_close(summary.ratio, 2.0);
    assert_close(summary.low, 2.0 / factor);
    assert_close(summary.high, 2.0 * factor);
}

#[test]
fn series_without_a_ratio_are_not_counted() {
    assert_eq!(
        ratio_summary(&[(0.0, 1.0), (1.0, 0.0), (f64::NAN, 1.0)]),
        RatioSummary::default()
    );
    let tie = ratio_summary(&[(0.0, 0.0), (0.0, 1.0)]);
    assert_eq!(
        (tie.count, tie.ratio, tie.low, tie.high),
        (1, Some(1.0), None, None)
    );
}
