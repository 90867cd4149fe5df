//! The files of benchmark tools and schedulers, as seconds an operation.

mod common;

use common::{assert_refused, assert_warned, fixture, reading, series};
use loadlab_series::{Quantity, limits};

/// The name and values of each series.
fn all(content: impl AsRef<[u8]>, flags: &str) -> Vec<(String, Vec<f64>)> {
    let reading = reading(content, flags);
    assert!(
        reading
            .quantities
            .iter()
            .all(|quantity| *quantity == Quantity::Duration)
    );
    reading
        .series
        .into_iter()
        .map(|series| (series.name, series.values))
        .collect()
}

fn named(name: &str, values: &[f64]) -> (String, Vec<f64>) {
    (name.to_owned(), values.to_vec())
}

#[test]
fn jmh_throughput_is_inverted_and_each_mode_and_parameter_is_a_series() {
    let text = r#"[
      {"benchmark": "a", "mode": "thrpt", "threads": 4, "params": {"n": "10"},
       "primaryMetric": {"scoreUnit": "ops/ms", "rawData": [[0.5], [0.25, "NaN"]]}},
      {"benchmark": "a", "mode": "sample",
       "primaryMetric": {"scoreUnit": "s/op", "rawDataHistogram": [[[[1, 3], [5, 1]]]]}}]"#;
    assert_eq!(
        all(text, ""),
        [
            named("f#a n=10 thrpt", &[0.002, 0.004]),
            named("f#a sample", &[2.0])
        ]
    );
    assert_warned(text, "", "all its threads");
}

#[test]
fn google_benchmark_leaves_out_aggregates_and_failures() {
    let csv = fixture("google-benchmark.csv");
    let found = all(&csv, "");
    assert_eq!(
        found
            .iter()
            .map(|(name, values)| (name.as_str(), values.len()))
            .collect::<Vec<_>>(),
        [("f#A/1", 2), ("f#A/8", 2)]
    );
    assert!((found[0].1[0] / 4.88194e-9 - 1.0).abs() < 1e-12);
    assert_warned(&csv, "", "2 repetitions that failed");
    let json = r#"{"context": {}, "benchmarks": [
      {"name": "a_mean", "run_type": "iteration", "real_time": 2, "cpu_time": 1,
       "time_unit": "s", "x": NaN},
      {"name": "a_mean_max", "run_type": "aggregate", "real_time": 9, "x": -Infinity}]}"#;
    assert_eq!(series(json, "").values, [2.0]);
    assert_eq!(series(json, "--column cpu_time").values, [1.0]);
    assert_refused(
        json.replace("iteration", "aggregate"),
        "",
        &["only aggregates"],
    );
}

#[test]
fn python_tools_give_their_rounds_without_warm_ups() {
    assert_eq!(
        all(fixture("pyperf.json"), ""),
        [named("f", &[0.25, 0.5, 0.75])]
    );
    assert_refused(
        fixture("pyperf.json").replace("second", "byte"),
        "",
        &["no unit of time"],
    );
    let found = all(fixture("pytest-benchmark.json"), "");
    assert_eq!(
        (found.len(), found[0].0.as_str()),
        (2, "f#test_b.py::test_sum[10]")
    );
    assert_eq!(found[0].1[2], 4.1860002966132013e-07);
    assert_refused(
        fixture("pytest-benchmark.json").replace("\"data\"", "\"other\""),
        "",
        &["--benchmark-save-data"],
    );
}

#[test]
fn criterion_batches_are_divided_by_their_iterations() {
    assert_eq!(
        series(
            r#"{"sampling_mode":"Linear","iters":[1,4],"times":[2e9,4e9]}"#,
            ""
        )
        .values,
        [2.0, 1.0]
    );
    let messages = r#"{"reason":"benchmark-complete","id":"a","iteration_count":[2],
      "measured_values":[1e9],"unit":"ns"}
      {"reason":"group-complete","group_name":"g","benchmarks":["a"]}"#;
    assert_eq!(series(messages, "").values, [0.5]);
}

#[test]
fn sacct_counts_each_completed_job_once() {
    let aligned = "\
JobID           JobName    Elapsed      State
------------ ---------- ---------- ----------
7            solve fine   00:01:10  COMPLETED
7.batch           batch   00:01:10  COMPLETED
8            solve fine   00:00:02 CANCELLED+
9                  mesh 1-00:00:00  COMPLETED
";
    assert_eq!(
        all(aligned, ""),
        [named("f#solve fine", &[70.0]), named("f#mesh", &[86_400.0])]
    );
    assert_eq!(series(aligned, "--group-by none").values, [70.0, 86_400.0]);
    assert_warned(aligned, "", "1 job that did not complete");
    let array = aligned
        .replace("7.batch     ", "34658037_10+")
        .replace("7           ", "34658037_10 ");
    assert_eq!(all(array, ""), all(aligned, ""));
    let commas = "JobID,State,Elapsed\n7,COMPLETED,01:10\n7.0,COMPLETED,01:09\n";
    assert_eq!(series(commas, "").values, [70.0]);
    assert_refused(
        "JobID|JobName|State|ExitCode\n7|a|COMPLETED|0:0\n",
        "",
        &["-o JobID"],
    );
}

#[test]
fn json_that_is_not_read_is_named_with_the_way_out() {
    for (text, advice) in [
        (r#"{"sysstat": {"hosts": []}}"#, "sadf -d"),
        (r#"{"mean": {}, "median_abs_dev": {}}"#, "sample.json"),
        (
            r#"{"data": {"resultType": "vector", "result": [{"metric": {}, "value": [1, "2"]}]}}"#,
            "query_range",
        ),
        (r#"[{"a": "b", "c": 1}]"#, "save the samples as CSV"),
        (r#"{"results": [{"command": "a", "times": [1"#, "cut short"),
    ] {
        assert_refused(text, "", &[advice]);
    }
    assert_eq!(series("[1, null, 2]", "").values, [1.0, 2.0]);
}

#[test]
fn json_is_nested_only_to_the_limit() {
    let nested = |depth: usize| {
        format!(
            "{}{{}}{}",
            r#"{"resultType":"","data":"#.repeat(depth),
            "}".repeat(depth)
        )
    };
    assert_refused(nested(limits::MAX_JSON_DEPTH - 1), "", &["no samples"]);
    assert_refused(
        nested(limits::MAX_JSON_DEPTH),
        "",
        &["nested deeper than the limit"],
    );
    assert_refused("[".repeat(1_000_000), "", &["nested deeper than the limit"]);
}
