//! `compare`, with built-in and external predictors.

use crate::lab::{Lab, assert_close, number, signal, source, text};

fn ramp() -> Lab {
    let lab = Lab::new();
    lab.write(
        "ramp.txt",
        (0..300)
            .map(|value| format!("{value}\n"))
            .collect::<String>(),
    );
    lab
}

#[test]
fn scores_match_the_reference() {
    let expected = source("../crates/forecast/tests/expected");
    let scores = Lab::new().json(&format!(
        "compare '{expected}/runtimes.txt' -p nws -p des -p ar16 --horizon 1 --horizon 10"
    ));
    for row in csv::Reader::from_path(format!("{expected}/runtimes-scores.csv"))
        .unwrap()
        .deserialize()
    {
        let mut row: std::collections::HashMap<String, String> = row.unwrap();
        let (predictor, horizon) = (
            row.remove("predictor").unwrap(),
            row["horizon"].parse::<u64>().unwrap(),
        );
        let score = scores
            .iter()
            .find(|score| score["predictor"] == predictor && score["horizon"] == horizon)
            .unwrap();
        for (field, figure) in row {
            match figure.parse() {
                Ok(figure) => assert_close(number(score, &field), figure),
                Err(_) => assert!(score[&field].is_null() && score["improvement_pct"].is_null()),
            }
        }
    }
    assert_eq!(scores[0]["improvement_pct"], 0.0);
}

#[test]
fn horizon_every_and_skip_line_up_in_the_forecasts_file() {
    let lab = ramp();
    let flags =
        "compare ramp.txt -p last --horizon 3 --every 2 --skip 10 --baseline none --forecasts";
    let score = &lab.json(&format!("{flags} f.parquet"))[0];
    assert_eq!((number(score, "n"), number(score, "rmse")), (140.0, 6.0));
    let rows = lab.rows("f.parquet");
    assert_eq!(
        (
            rows.len(),
            ["index", "actual", "forecast"].map(|field| number(&rows[0], field))
        ),
        (140, [10.0, 20.0, 14.0])
    );
    lab.json(&format!("{flags} f.csv"));
    assert!(lab.read("f.csv").starts_with(
        "series,predictor,horizon,index,actual,forecast\nramp.txt,last,3,10,20.0,14.0\n"
    ));
}

#[test]
fn the_summary_is_a_geometric_mean_against_the_baseline() {
    let lab = ramp();
    lab.write("zigzag.txt", "0\n3\n".repeat(150));
    // On the ramp, es(0.5) lags by 2 where last lags by 1; on the zigzag it errs by 2 where last
    // errs by 3.
    let summary = lab.json("compare ramp.txt zigzag.txt -p es -p last --baseline last --summary");
    assert_close(
        number(&summary[0], "rmse_ratio"),
        (2.0_f64 * 2.0 / 3.0).sqrt(),
    );
    assert_eq!(
        [
            &summary[0]["wins"],
            &summary[1]["wins"],
            &summary[0]["series_count"]
        ],
        [1, 1, 2]
    );
}

#[test]
fn the_table_is_ranked_and_fits_100_columns() {
    let table = text(&ramp().exits(0, "compare ramp.txt -p all").stdout);
    assert!(
        table.lines().all(|line| line.chars().count() <= 100),
        "{table}"
    );
    let errors: Vec<f64> = table
        .lines()
        .filter_map(|line| line.split_whitespace().nth(1)?.parse().ok())
        .collect();
    assert!(errors.len() >= 25 && errors.is_sorted(), "{table}");
}

#[test]
fn an_external_predictor_is_scored_like_a_built_in_one() {
    let command = "while read v; do echo $((v + LOADLAB_HORIZON)); done";
    let scores = ramp().json(&format!(
        "compare ramp.txt -p last --horizon 1 --horizon 7 --exec 'mine={command}'"
    ));
    assert_eq!(
        scores
            .iter()
            .map(|score| number(score, "rmse"))
            .collect::<Vec<_>>(),
        [1.0, 0.0, 7.0, 0.0]
    );
}

#[test]
fn a_faulty_external_predictor_gives_a_clear_error() {
    let lab = ramp();
    for (command, words) in [
        (
            "read v; echo 1; exit 7",
            "(exit status: 7) before answering value 2",
        ),
        ("echo soon; cat", "`soon`, not a finite number"),
        ("echo nan; cat", "`nan`, not a finite number"),
        ("while read v; do echo 1; echo 2; done", "more lines"),
        ("yes 1", "more lines"),
    ] {
        lab.says(
            1,
            &format!("compare ramp.txt -p last --exec-timeout 100 --exec 'mine={command}'"),
            words,
        );
    }
    lab.says(
        1,
        "compare ramp.txt -p last --exec-timeout 200ms --exec 'mine=sleep 1000; true'",
        "timed out",
    );
    lab.assert_nothing_survives();
}

#[test]
fn bad_usage_is_refused_with_a_remedy() {
    let lab = ramp();
    lab.says(2, "compare ramp.txt -p dez", "`des`");
    lab.says(2, "compare ramp.txt --skip 300", "lower --skip");
    lab.says(2, "compare ramp.txt --horizon 99999999", "limit");
    lab.says(2, "compare ramp.txt --forecasts f.xlsx", ".csv or .parquet");
    lab.says(2, "compare ramp.txt --exec nws=cat", "is taken");
}

#[test]
fn endless_blank_lines_time_out() {
    let lab = ramp();
    lab.says(
        1,
        "compare ramp.txt -p last --exec-timeout 2s --exec 'mine=cat; yes \"\"'",
        "timed out",
    );
    let mut harness =
        lab.start("compare ramp.txt -p last --exec-timeout 1h --exec 'mine=cat; yes \"\"'");
    lab.process("yes");
    signal("INT", harness.0.id());
    assert_eq!(harness.exit_code(), Some(130));
    assert_eq!(lab.processes(), []);
}

#[test]
fn an_external_predictor_leaves_nothing_behind() {
    let lab = ramp();
    lab.says(
        1,
        "compare ramp.txt -p last --exec 'mine=sleep 1000 &'",
        "before answering value 1",
    );
    lab.json("compare ramp.txt -p last --exec 'mine=(setsid sleep 1000 &); cat'");
    assert_eq!(lab.processes(), []);

    let harness = lab.start(
        "compare ramp.txt -p last --exec-timeout 1h --exec 'mine=setsid sleep 1000 & sleep 1001'",
    );
    lab.process("sleep 1000");
    drop(harness);
    lab.assert_nothing_survives();
}
