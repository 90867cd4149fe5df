//! No method sees the future.
//!
//! A streaming predictor cannot look ahead by itself, but the code that feeds it can slip by an
//! index. So these tests go through `compare` and `score`: they change what comes after some
//! moment, and require everything that was said up to that moment to stay the same.

use crate::lab::{Lab, number};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

/// The forecasts that were made from no more than the first `known` of `values`.
fn forecasts_made_from(known: usize, values: &[f64], horizon: usize, every: usize) -> Vec<Value> {
    let lab = Lab::new();
    lab.write(
        "series.txt",
        values
            .iter()
            .map(|value| format!("{value}\n"))
            .collect::<String>(),
    );
    lab.json(&format!(
        "compare series.txt -p all --exec echo=cat --horizon {horizon} --every {every} --skip 0 \
         --forecasts f.parquet"
    ));
    let last_value_used = |row: &Value| (number(row, "index") as usize - horizon) * every;
    let early = lab
        .rows("f.parquet")
        .into_iter()
        .filter(|row| last_value_used(row) < known);
    early
        .map(|row| json!([row["predictor"], row["index"], row["forecast"]]))
        .collect()
}

/// The spans that replayed advisors give on a killed run with these `loads` and three tasks, of
/// which the last is decided on after `seen` samples and takes `last_actual_s`.
fn replayed_spans(loads: &[f64], seen: usize, last_actual_s: f64) -> Vec<f64> {
    let lab = Lab::with(
        "protocol = 'dinda'\nbackend = 'simulated'\ndinda = { testcases = 3, warmup = 20 }",
    );
    lab.json("run e.toml --out out");
    let mut manifest = lab.manifest("out");
    manifest["status"] = "running".into();
    lab.write("out/manifest.json", manifest.to_string());

    let samples = loads.iter().zip(1..).map(|(load, t_s)| {
        json!({"load": {
            "host": "local", "t_s": t_s, "target": null, "run_queue": load, "load_average": load,
            "stolen": 0, "contention": load, "segment": 0,
        }})
    });
    let tasks = [(seen - 20, 3.0), (seen - 10, 5.0), (seen, last_actual_s)];
    let tasks = tasks.iter().zip(0..).map(|((seen, actual_s), index)| {
        json!({"task": {
            "host": "local", "index": index, "started_at": "1970-01-01T00:00:00Z", "t_s": seen,
            "nominal_s": 2, "actual_s": actual_s, "cpu_s": 2, "wait_s": actual_s - 2.0,
            "stolen_s": 0, "status": "ok", "segment": 0, "samples_seen": seen,
        }})
    });
    let journal: String = samples.chain(tasks).map(|row| format!("{row}\n")).collect();
    lab.write("out/journal.jsonl", journal);

    // A span depends on what the advisor said, and not on how the task went.
    let scores = lab.json("score out -a last -a ar16 -a calibrated -a hybrid -a auto");
    scores.iter().map(|score| number(score, "span_s")).collect()
}

/// What `hybrid` said of the jobs that started by the second `known`, under these `loads`.
fn advice_on_jobs(loads: &[f64], known: usize) -> Vec<Value> {
    let lab = Lab::with(
        "protocol = 'planetlab'\nbackend = 'simulated'\nload.trace = 't.txt'\n\
         planetlab = { duration = 70, nominal = 0.3 }",
    );
    let lines = loads.iter().map(|load| format!("{load}\n"));
    lab.write("t.txt", lines.collect::<String>());
    lab.exits(0, "run e.toml --out out");
    lab.json("compare out -p last -a hybrid --confidence 0.95 --skip 10 --forecasts f.parquet");
    let tasks = lab.tasks("out");
    let is_early =
        |row: &Value| number(&tasks[number(row, "index") as usize], "t_s") < known as f64;
    let rows = lab.rows("f.parquet").into_iter();
    rows.filter(|row| row["predictor"] == "hybrid" && is_early(row))
        .map(|row| json!([row["lower"], row["forecast"], row["upper"]]))
        .collect()
}

#[test]
fn advice_on_a_job_comes_from_no_later_load_and_not_from_its_own_time() {
    let past: Vec<_> = (0..50)
        .map(|second| f64::from(second * 7 % 5) / 2.0)
        .collect();
    let [calm, storm] = [0.0, 9.0].map(|later| [&past[..], &[later; 30]].concat());
    let advice = advice_on_jobs(&calm, 50);
    assert!(advice.len() > 50 && advice[0][2].is_f64());
    assert_eq!(advice, advice_on_jobs(&storm, 50));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 6,
        max_shrink_iters: 0,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn compare_makes_no_forecast_from_a_later_value(
        past in prop::collection::vec(1.0..2.0, 60..150),
        horizon in 1..6_usize,
        every in 1..3_usize,
    ) {
        let before = |later: f64| {
            let values = [&past[..], &[later; 20]].concat();
            forecasts_made_from(past.len(), &values, horizon, every)
        };
        let calm = before(0.5);
        prop_assert!(calm.len() >= 27 * past.len() / every);
        prop_assert!(calm == before(90.0), "a forecast changed with a later value");
    }

    #[test]
    fn replay_gives_no_advice_from_later_load_or_from_the_tasks_own_time(
        past in prop::collection::vec(0.0..2.0, 50..150),
    ) {
        let spans = |seen: usize, later: f64, actual_s: f64| {
            replayed_spans(&[&past[..], &[later; 20]].concat(), seen, actual_s)
        };
        let calm = spans(past.len(), 0.0, 2.0);
        prop_assert_eq!(&calm, &spans(past.len(), 9.0, 19.0));

        // One sample more is enough to move every advisor, so the check above is a sharp one.
        let (calm, storm) = (spans(past.len() + 1, 0.0, 2.0), spans(past.len() + 1, 9.0, 2.0));
        prop_assert!(calm.iter().zip(storm).all(|(calm, storm)| *calm != storm));
    }
}
