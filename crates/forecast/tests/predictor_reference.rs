//! Predictors, scores and statistics against an independent implementation's values in `expected/`.
#![expect(deprecated, reason = "what was released must keep working")]

use std::convert::Infallible;

use loadlab_forecast::{predictor, score, stats};
use serde_json::Value;

fn read(name: &str) -> String {
    std::fs::read_to_string(format!(
        "{}/tests/expected/{name}",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

fn series(name: &str) -> Vec<f64> {
    read(&format!("{name}.txt"))
        .lines()
        .map(|line| line.parse().unwrap())
        .collect()
}

/// The header and the rows of a CSV file.
fn table(name: &str) -> (Vec<String>, Vec<Vec<String>>) {
    let mut rows: Vec<Vec<_>> = read(name)
        .lines()
        .map(|line| line.split(',').map(String::from).collect())
        .collect();
    (rows.remove(0), rows)
}

#[track_caller]
fn assert_matches(ours: f64, expected: f64, what: &str) {
    assert!(
        (ours - expected).abs() <= 1e-8 * expected.abs().max(1.0),
        "{what}: {ours}, expected {expected}"
    );
}

#[test]
fn forecasts_match() {
    for name in ["runtimes", "load", "idle"] {
        let (header, rows) = table(&format!("{name}-forecasts.csv"));
        for (column, spec) in header.iter().enumerate().skip(2) {
            let mut predictor = predictor::build(&spec.parse().unwrap(), 1).unwrap();
            let forecasts: Vec<f64> = series(name)
                .into_iter()
                .map(|value| predictor.observe(value))
                .collect();
            for row in &rows {
                let index: usize = row[0].parse().unwrap();
                let what = format!("{spec} on {name} at {index}");
                assert_matches(forecasts[index - 1], row[column].parse().unwrap(), &what);
            }
        }
    }
}

#[test]
fn scores_match() {
    let values = series("runtimes");
    let (header, rows) = table("runtimes-scores.csv");
    for row in rows {
        let horizon = row[1].parse().unwrap();
        let mut predictor = predictor::build(&row[0].parse().unwrap(), horizon).unwrap();
        let observe = |value| Ok::<_, Infallible>(predictor.observe(value));
        let Ok(errors) = score::evaluate(&values, horizon, 100, observe, |_, _| {});
        let mut ours = serde_json::to_value(errors).unwrap();
        ours["rmse_optimal"] = score::optimal_rmse(&values, 100).into();
        for (field, expected) in header
            .iter()
            .zip(&row)
            .skip(2)
            .filter(|(_, cell)| !cell.is_empty())
        {
            let what = format!("{field} of {} at horizon {horizon}", row[0]);
            assert_matches(
                ours[field].as_f64().unwrap(),
                expected.parse().unwrap(),
                &what,
            );
        }
        if row[0] == "nws" {
            assert_eq!(score::evaluate_nws(&values, 100, |_, _| {}).0, errors);
        }
    }
}

#[test]
fn statistics_match_in_name_order_and_value() {
    let expected: Value = serde_json::from_str(&read("runtimes-statistics.json")).unwrap();
    let ours = serde_json::to_value(stats::describe(&series("runtimes"))).unwrap();
    let (ours, expected) = (ours.as_object().unwrap(), expected.as_object().unwrap());
    assert!(
        ours.keys()
            .filter(|field| *field != "p95")
            .eq(expected.keys())
    );
    let mut sorted = series("runtimes");
    sorted.sort_by(f64::total_cmp);
    assert_eq!(ours["p95"].as_f64(), stats::quantile(&sorted, 0.95));
    for (field, expected) in expected {
        assert_matches(
            ours[field].as_f64().unwrap(),
            expected.as_f64().unwrap(),
            field,
        );
    }
}
