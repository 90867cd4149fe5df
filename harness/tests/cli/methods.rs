//! Methods other than built-in predictors: imported forecasts, programs with bounds, advisors.

use crate::bands::series;
use crate::lab::{Lab, assert_close, number, text};
use serde_json::Value;

/// A lab with `s.txt`, and its 300 values.
pub fn with_series() -> (Lab, Vec<f64>) {
    let (lab, text) = (Lab::new(), series(1, 0.3, 300));
    lab.write("s.txt", &text);
    (
        lab,
        text.lines().map(|line| line.parse().unwrap()).collect(),
    )
}

pub fn table(header: &str, rows: impl Iterator<Item = String>) -> String {
    rows.fold(format!("{header}\n"), |text, row| text + &row + "\n")
}

fn assert_same(own: &Value, other: &Value, fields: &str) {
    for field in fields.split(' ') {
        assert_close(number(own, field), number(other, field));
    }
}

#[test]
fn what_forecasts_writes_is_imported_with_the_same_scores() {
    let (lab, _) = with_series();
    lab.write("=t.txt", series(2, 0.3, 200));
    let compare = "compare s.txt =t.txt --horizon 1 --horizon 3 --confidence 0.8";
    for file in ["f.csv", "f.parquet"] {
        lab.exits(0, &format!("{compare} -p es -p last --forecasts {file}"));
        let records = lab.json(&format!("{compare} -p es:alpha=0.5 --import es={file}"));
        assert_eq!(records.len(), 8);
        for pair in records.chunks(2) {
            assert_same(
                &pair[0],
                &pair[1],
                "n rmse mae coverage span interval_score",
            );
            assert!(pair[0]["kind"] == "predictor" && pair[0]["bounds"] == "residual");
            assert!(pair[1]["kind"] == "imported" && pair[1]["bounds"] == "own");
        }
        lab.says(
            2,
            &format!("{compare} --import mine={file}"),
            "`es`, `last`",
        );
        lab.says(2, &format!("{compare} --import es={file}"), "is taken");
    }
    for summary in ["", "--summary"] {
        let done = lab.exits(0, &format!("{compare} -p mean --import es=f.csv {summary}"));
        assert!(
            text(&done.stdout).contains("imported") && text(&done.stderr).contains("no future")
        );
    }
    let done = lab.exits(0, "report s.txt -p mean --import es=f.csv --out r.html");
    assert!(text(&done.stdout).contains("“es (imported)” was significantly the best"));
    lab.says(
        2,
        "compare s.txt -p mean --import es=f.csv --forecasts f.csv",
        "also an input",
    );
}

#[test]
fn everyone_is_scored_on_the_indices_that_all_have_forecast() {
    let (lab, values) = with_series();
    for step in [2, 3] {
        let rows = (step..300)
            .step_by(step)
            .map(|index| format!("{index},{}", values[index - 1]));
        lab.write(&format!("{step}.csv"), table("index,forecast", rows));
    }
    let compare = "compare s.txt -p last -p nws --import a=2.csv --import b=3.csv --confidence 0.8";
    let records = lab.json(&format!("{compare} --forecasts f.parquet"));
    let indices: Vec<_> = (102..300).step_by(6).collect();
    let errors = indices
        .iter()
        .map(|&index| (values[index] - values[index - 1]).abs());
    assert_close(number(&records[0], "mae"), errors.sum::<f64>() / 33.0);
    assert_same(&records[0], &records[3], "rmse mae improvement_pct");
    assert!(records.iter().all(|record| record["n"] == 33));
    assert!(records[2]["coverage"].is_null() && records[2]["bounds"] == "none");
    let all = lab.json("compare s.txt -p last");
    assert_ne!(records[0]["rmse_optimal"], all[0]["rmse_optimal"]);
    let rows = lab.rows("f.parquet");
    assert!(rows[..33].iter().map(|row| &row["index"]).eq(indices));
    assert!(rows[0]["lower"].is_f64() && rows[66]["lower"].is_null());
    let again = lab.json("compare s.txt -p last --import a=f.parquet --confidence 0.8");
    assert!(again[1]["n"] == 33 && again[1]["bounds"] == "none");
    lab.says(
        0,
        "compare s.txt -p es --import last=f.parquet --confidence 0.9",
        "taken to be at 0.9",
    );
    let summary = lab.json(&format!("{compare} --summary"));
    assert!(
        summary[0]["interval_score_ratio"].is_f64() && summary[2]["interval_score_ratio"].is_null()
    );
}

#[test]
fn statsforecasts_table_is_read_with_indices_the_series_times_or_dates_of_its_own() {
    let (lab, values) = with_series();
    let hour = |index: usize| format!("2024-01-{:02} {:02}:00:00", 1 + index / 24, index % 24);
    let datings: [(&dyn Fn(usize) -> String, &str); 4] = [
        (&|index| index.to_string(), "s.txt"),
        (&|index| (index + 1).to_string(), "long.csv"),
        (&hour, "long.csv"),
        (&hour, "s.txt"),
    ];
    for (ds, input) in datings {
        let long = (0..300).map(|index| format!("s,{},{}", ds(index), values[index]));
        lab.write("long.csv", table("unique_id,ds,y", long));
        let row = |(cutoff, horizon): (usize, usize)| {
            let (y, last) = (values[cutoff + horizon] as f32, values[cutoff]);
            let (ds, cutoff) = (ds(cutoff + horizon), ds(cutoff));
            format!("s,{ds},{cutoff},{y},0,{last},{},{}", last - 1.0, last + 1.0)
        };
        let windows = (100..298).flat_map(|cutoff| [(cutoff, 1), (cutoff, 2)]);
        let header = "unique_id,ds,cutoff,y,Zero,Naive,Naive-lo-80,Naive-hi-80";
        lab.write("cv.csv", table(header, windows.map(row)));
        let compare = format!("compare {input} -p last --import naive=cv.csv");
        let records = lab.json(&format!(
            "{compare} --horizon 1 --horizon 2 --confidence 0.8"
        ));
        for pair in records.chunks(2) {
            assert_same(&pair[0], &pair[1], "rmse");
            assert_eq!(pair[1]["n"], 198);
            assert_close(number(&pair[1], "span"), 2.0);
        }
        lab.says(2, &format!("{compare} --confidence 0.95"), "at 80%");
        lab.says(
            2,
            &format!("{compare} --horizon 3"),
            "no forecast at horizon 3",
        );
    }
}

#[test]
fn forecasts_that_do_not_fit_the_series_are_refused() {
    let (lab, values) = with_series();
    let shifted = |by: usize| {
        let rows = (101..290).map(|index| format!("{},1,{}", index + by - 1, values[index]));
        table("index,forecast,actual", rows)
    };
    for (file, words) in [
        (&shifted(0)[..], "add 1"),
        (&shifted(2), "subtract 1"),
        (&shifted(5), "line 2: its actual value"),
        ("index,forecast\n300,1", "past the end"),
        ("index,forecast\n150,1\n150,2", "line 3 repeats"),
        (
            "index,forecast\n150,1\n\n151,\n152,1\n150,2",
            "line 6 repeats",
        ),
        ("index,forecast\n150.5,1", "whole number"),
        ("index,forecast\n150,inf", "finite"),
        ("index,forecast\n150,1,2", "the rows have 3 columns"),
        ("150,1.5\n151,1.5", "no header"),
        ("index,forecast\n50,1", "scoring starts at 100"),
        ("index,forecast\n", "no samples in it"),
        ("index,forecast,lower\n150,1,0", "only one of"),
        ("index,forecast,lower,upper\n150,1,2,0", "above the upper"),
        ("index,forecast,lower,upper,level\n150,1,0,2,95", "at 95"),
        ("series,index,forecast\na,150,1\nb,150,1", "none of `s.txt`"),
        (
            "index,cutoff,forecast\n150,145,1",
            "no forecast at horizon 1",
        ),
        ("ds,cutoff,M,M-lo-0.8,M-hi-0.8\n150,149,1,0,2", "at 0.8%"),
        ("ds,cutoff,M\n150,150,1", "no forecast"),
        ("t,prediction\n150,1", "`t`, `prediction`"),
        ("", "it is empty"),
    ] {
        lab.write("f.csv", file);
        lab.says(
            2,
            "compare s.txt -p last --import m=f.csv --confidence 0.8",
            words,
        );
    }
    lab.write("f.csv", "\u{feff}index;forecast\r\n150;100,5\r\n151;\r\n");
    let record = &lab.json("compare s.txt -p last --import m=f.csv")[1];
    assert_close(number(record, "mae"), (values[150] - 100.5).abs());
}

#[test]
fn a_label_that_fits_two_series_is_refused() {
    let (lab, _) = with_series();
    for file in ["a.csv", "b.csv"] {
        lab.write(
            file,
            table(
                "unique_id,y",
                (0..300).map(|y| format!("{},{}.5", ["x", "z"][y % 2], y % 7)),
            ),
        );
    }
    lab.write("f.csv", "series,index,forecast\nx,120,1\n");
    lab.says(
        2,
        "compare a.csv b.csv -p last --import m=f.csv",
        "told apart",
    );
    lab.says(
        0,
        "compare a.csv -p last --import m=f.csv",
        "a.csv#z: it is not scored",
    );
}

#[test]
fn a_program_may_give_its_own_bounds_and_start_slowly() {
    let (lab, _) = with_series();
    lab.write(
        "own.sh",
        "while read y; do echo $y 0 ${LOADLAB_CONFIDENCE:-1}; done",
    );
    let compare = "compare s.txt -p last --exec own='sh own.sh' --exec plain=cat --confidence 0.8";
    let records = lab.json(compare);
    assert!(records[1]["bounds"] == "own" && records[2]["bounds"] == "residual");
    assert_close(number(&records[1], "span"), 0.8);
    assert_same(&records[0], &records[2], "rmse span");
    lab.says(0, compare, "`plain` gave no bounds");
    lab.says(0, compare, "`own`: most of its forecasts lie outside");
    lab.write(
        "some.sh",
        "i=0; while read y; do i=$((i+1)); [ $i = 200 ] && y=\"$y 0 1\"; echo $y; done",
    );
    lab.says(
        1,
        "compare s.txt -p last --exec m='sh some.sh' --confidence 0.8",
        "only some",
    );
    lab.exits(
        0,
        "compare s.txt -p last --exec slow='sleep 3; cat' --exec-timeout 2s",
    );
    let done = lab.exits(
        0,
        "report s.txt -p mean --exec own='sh own.sh' --out r.html",
    );
    assert!(text(&done.stdout).contains("“own” was significantly the best"));
}

/// Jobs 30 s apart, under a load that holds each level for 40 s.
fn with_spaced_jobs() -> Lab {
    let lab = Lab::with(
        "protocol = 'planetlab'\nbackend = 'simulated'\nload.trace = 't.txt'\n\
         planetlab = { jobs = 300, nominal = 0.5, interval = 30 }",
    );
    let load = |second: u32| format!("{}\n", (second / 40).wrapping_mul(2_654_435_761) >> 30);
    lab.write("t.txt", (0..9100).map(load).collect::<String>());
    lab.exits(0, "run e.toml --out out");
    lab
}

#[test]
fn advisors_and_predictors_are_scored_on_the_same_jobs() {
    let lab = with_spaced_jobs();
    let flags = "-p auto -p last -a calibrated -a last --confidence 0.95";
    let records = lab.json(&format!("compare out {flags} --forecasts f.parquet"));
    let names: Vec<_> = records.iter().map(|record| &record["predictor"]).collect();
    assert_eq!(names, ["auto", "last", "calibrated", "last (advisor)"]);
    assert!(records.iter().all(|record| record["n"] == 200) && records[2]["kind"] == "advisor");

    // The paper's `last` holds the sample that ended as the job began, and no later one.
    let loads = lab.rows("out/load.parquet");
    for row in &lab.rows("f.parquet")[600..] {
        let sample = &loads[30 * number(row, "index") as usize - 1];
        assert_close(
            number(row, "forecast"),
            0.5 * (1.0 + number(sample, "contention")),
        );
    }
    lab.exits(0, &format!("report out {flags} --out r.html"));
    assert!(lab.read("r.html").contains("last (advisor)"));
    let defaults = lab.json("compare out -a ar16");
    assert!(defaults.len() == 8 && defaults[7]["predictor"] == "ar16");
    for (arguments, words) in [
        ("t.txt", "planetlab run"),
        ("out --every 2", "--every"),
        ("out --horizon 2", "only the next job"),
        ("out --column cpu_s", "wall times"),
        ("out --offset 1", "wall times"),
    ] {
        lab.says(2, &format!("compare {arguments} -a calibrated"), words);
    }
}

#[test]
fn a_commands_nominal_time_comes_from_earlier_jobs_and_a_misfit_is_named() {
    let lab = Lab::with(
        "protocol = 'planetlab'\n[planetlab]\njobs = 6\nvariants = [{name = 'idle', command = \
         ['sleep', '0.4']}, {name = 'brief', command = ['true']}]",
    );
    lab.exits(0, "run e.toml --out out");
    let compare = "compare out -p last -a mean --skip 0 --forecasts f.parquet";
    lab.says(0, compare, "out#idle: its jobs sleep");
    lab.says(0, compare, "less than a time slice");
    lab.says(0, compare, "less than a minute of load");
    let is_advice = |row: &&Value| row["predictor"] == "mean";
    let rows = lab.rows("f.parquet");
    assert!(rows.iter().filter(is_advice).count() > 3);
    assert!(
        rows.iter()
            .filter(is_advice)
            .all(|row| number(row, "index") > 0.0)
    );
}

#[test]
fn intervals_on_too_few_values_say_so() {
    let (lab, _) = with_series();
    lab.says(
        0,
        "compare s.txt -p last --confidence 0.95 --horizon 90",
        "needs 40 values",
    );
    lab.says(
        0,
        "compare s.txt -p auto --confidence 0.999",
        "needs 2000 values",
    );
    lab.says(
        0,
        "compare s.txt -p quantiles:window=40 --confidence 0.95",
        "plain quantiles",
    );
    lab.says(
        0,
        "advise --runtimes s.txt -p quantiles --confidence 0.99",
        "plain quantiles",
    );
    let done = lab.exits(
        0,
        "compare s.txt -p auto -p quantiles -p es --confidence 0.9",
    );
    assert!(!text(&done.stderr).contains("warning"));
}
