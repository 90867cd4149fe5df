//! The files of benchmark tools and schedulers, as seconds an operation.

mod common;

use common::{
    assert_refused, assert_warned, case, complaints, each, fixture, named, reading, series,
};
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
fn a_google_benchmark_may_be_named_like_an_aggregate() {
    let csv = |rows: &[(&str, u32, u32)]| {
        let row = |(name, count, time): &(_, _, _)| format!("\"{name}\",{count},{time},1,s\n");
        let rows: String = rows.iter().map(row).collect();
        format!("name,iterations,real_time,cpu_time,time_unit\n{rows}")
    };
    let once = csv(&[
        ("BM_rolling", 90, 1),
        ("BM_rolling_mean", 90, 2),
        ("BM_rolling_cv", 70, 3),
    ]);
    assert_eq!(
        all(once, ""),
        [
            named("f#BM_rolling", &[1.0]),
            named("f#BM_rolling_mean", &[2.0]),
            named("f#BM_rolling_cv", &[3.0])
        ]
    );
    let aggregates = [
        ("BM_rolling_mean_mean", 2, 3),
        ("BM_rolling_mean_median", 2, 3),
        ("BM_rolling_mean_stddev", 2, 1),
        ("BM_rolling_mean_max", 2, 4),
    ];
    let repetitions = [("BM_rolling_mean", 90, 2), ("BM_rolling_mean", 90, 4)];
    let repeated = csv(&[&repetitions[..], &aggregates].concat());
    assert_eq!(all(repeated, ""), [named("f", &[2.0, 4.0])]);
    assert_refused(csv(&aggregates), "", &["only aggregates"]);
}

#[test]
fn go_benchmarks_are_found_amid_their_output_and_kept_apart_by_package() {
    let text = fixture("go-bench.txt");
    let found = all(&text, "");
    assert_eq!(found.len(), 6);
    for (index, name, times_ns) in [
        (0, "demo BenchmarkRepeat-2", [102.2, 105.7]),
        (3, "demo BenchmarkChatty-2", [300.6, 426.8]),
        (4, "demo BenchmarkDots-2", [348.6, 326.6]),
        (5, "demo/sub BenchmarkRepeat-2", [1499.0, 1578.0]),
    ] {
        let name = format!("f#example.org/{name}");
        assert_eq!(found[index], named(&name, &times_ns.map(|time| time / 1e9)));
    }
    assert_warned(&text, "", "3 runs that failed");
    assert_eq!(each(&text, "--column B/op")[5].1, [1024.0, 1024.0]);
    assert_warned(&text, "--column MB/s", "10 results with no `MB/s`");
    assert_warned(case("go-bench.txt").replace("2000", "20x0"), "", "line 6");
    assert_refused(r#"{"Action":"output"}"#, "", &["go test -json"]);
}

#[test]
fn a_changed_go_setting_starts_another_series_and_a_repeated_one_does_not() {
    let run = |settings: &str, seconds: u32| {
        let result = format!("BenchmarkFit-8 \t 1\t {seconds}000000000 ns/op\n");
        format!("{settings}\ngoos: linux\npkg: fit\n{result}{result}PASS\nok  \tfit\t1s\n")
    };
    let text = [
        run("commit: a\nnote: x", 1),
        run("commit: b\ngo: downloading example.org/m v1.0.0", 2),
        run("commit: a\nnote: x\nSeed: 5\nmain.go:7: hello", 3),
    ]
    .concat();
    let commits = [
        named("f#commit=a BenchmarkFit-8", &[1.0, 1.0, 3.0, 3.0]),
        named("f#commit=b BenchmarkFit-8", &[2.0, 2.0]),
    ];
    assert_eq!(all(&text, ""), commits);
    let notes = reading(&text, "").notes;
    let pooled = series(&text, &common::advice(&notes).unwrap());
    assert_eq!(pooled.values, [1.0, 1.0, 2.0, 2.0, 3.0, 3.0]);
    let dated = text.replace("note: x\nSeed", "date: today\nSeed");
    assert_eq!(all(&dated, "").len(), 3);
    assert_eq!(all(&dated, "--group-by commit"), commits);

    let chatty = |seed| format!("BenchmarkFit-8 \t\nseed: {seed}\n 1\t 1000000000 ns/op\n");
    assert_eq!(
        series(chatty(1) + &chatty(2) + &chatty(3), "").values,
        [1.0; 3]
    );
    let killed = run("commit: a", 1) + "BenchmarkFit-8 \tsignal: killed\n" + &run("commit: b", 2);
    assert_eq!(all(&killed, "")[1], commits[1]);
    assert_warned(&killed, "", "1 run that failed");
}

#[test]
fn benchmarkdotnet_gives_the_iterations_of_its_statistics() {
    let measurement = |mode, stage, time_ns| {
        format!(
            r#"{{"IterationMode": "{mode}", "IterationStage": {stage}, "Operations": 4,
                "Nanoseconds": {time_ns}}}"#
        )
    };
    let current = [
        measurement("Overhead", r#""Actual""#, 1.0),
        measurement("Workload", r#""Warmup""#, 9e9),
        measurement("Workload", r#""Actual""#, 5e9),
        measurement("Workload", r#""Actual""#, 9e9),
        measurement("Workload", r#""Result""#, 4e9),
    ];
    let old = [
        measurement("MainTarget", "null", 9e9),
        measurement("Result", "null", 8e9),
    ];
    let text = format!(
        r#"{{"HostEnvironmentInfo": {{}}, "Benchmarks": [
          {{"FullName": "A", "DisplayInfo": "A: Core", "Measurements": [{}]}},
          {{"FullName": "A", "DisplayInfo": "A: Mono", "Measurements": [{}]}},
          {{"FullName": "B", "Statistics": null}}]}}"#,
        current.join(","),
        old.join(",")
    );
    assert_eq!(
        all(&text, ""),
        [named("f#A: Core", &[1.0]), named("f#A: Mono", &[2.0])]
    );
    assert_warned(&text, "", "`B`, which has no times");
    assert!(reading(&text, "").notes[2].contains("1 outlier"));
    let summary = case("benchmarkdotnet.json").replace("OriginalValues", "AllOutliers");
    assert_refused(summary, "", &["only summaries", "fulljson"]);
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
fn sacct_gives_any_field_of_its_jobs() {
    let text = "JobID|State|Elapsed|NCPUS|MaxRSS\n7|COMPLETED|01:00|1K|\n\
        7.batch|COMPLETED|01:00|2|4K\n7.0|COMPLETED|00:50|2|2M\n8|FAILED|00:01|4|\n\
        8.batch|FAILED|00:01|4|9G\n9|COMPLETED|02:00|8|\n9.batch|COMPLETED|02:00|8|0\n";
    assert_eq!(series(text, "--column NCPUS").values, [1024.0, 8.0]);
    assert_eq!(series(text, "--column MaxRSS").values, [2_097_152.0, 0.0]);
    assert_refused(text, "--column State", &["line 2", "neither a number"]);
    let averages = text.replace("NCPUS", "AveRSS").replace("1K", "1");
    for text in [averages.clone(), averages.replace('|', " ")] {
        assert_eq!(series(text, "--column AveRSS").values, [2.0, 8.0]);
    }
}

#[test]
fn sacct_says_what_its_output_leaves_open() {
    assert_warned("JobID|Elapsed\n7|01:00\n", "", "no State");
    let uncut = "JobID|JobName|State|Elapsed\n7|c++|COMPLETED|01:00\n";
    assert_eq!(complaints(uncut, ""), [""; 0]);
    let aligned = case("sacct-truncated-names.txt");
    assert_eq!(
        complaints(aligned.replace("simulatio+", "       c++"), ""),
        [""; 0]
    );
    let rows: String = aligned.split_inclusive('\n').skip(2).collect();
    for text in [
        &rows,
        "fit|COMPLETED|00:01:00\n",
        "7|00:01:00\n7.batch|00:01:00\n",
    ] {
        assert_refused(text, "", &["line 1", "sacct -n"]);
    }
    let headed = format!(
        "JobID|JobName|State|Elapsed\n{}",
        case("sacct-noheader.txt")
    );
    assert_eq!(series(headed, "").values, [60.0, 120.0, 180.0]);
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

#[test]
fn what_a_go_run_prints_is_no_setting() {
    let result = "BenchmarkFit-8 \t 1\t 1000000000 ns/op\n";
    let run = |amid: &str, after: &str| {
        format!("goos: linux\npkg: fit\n{result}{amid}{result}PASS\n{after}ok  \tfit\t1s\n")
    };
    for (amid, after) in [
        ("rpc: retrying\n", ""),
        ("", "coverage: 45.2% of statements\n"),
        ("", "db: closed\n"),
    ] {
        assert_eq!(series(run(amid, after).repeat(2), "").values, [1.0; 4]);
    }
    for first in [run("", ""), format!("goos: linux\npkg: fit\n{result}")] {
        for setting in ["commit: b\n", "flags: -B\n"] {
            assert_eq!(all(&(first.clone() + setting + &run("", "")), "").len(), 2);
        }
    }
}
