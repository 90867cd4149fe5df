//! Tables of forecasts as libraries and spreadsheets write them.
//!
//! Most forecast the last value that they saw. They then score just as `last` does, but only if every
//! row is at its own index and horizon.

use crate::lab::{Lab, assert_close, number, text};
use crate::methods::{table, with_series};
use jiff::ToSpan;
use jiff::civil::{DateTime, date};
use serde_json::Value;

const HEADER: &str = "unique_id,ds,cutoff,y,Naive";

fn hour(index: usize) -> DateTime {
    date(2024, 1, 1).at(0, 0, 0, 0) + (index as i64).hours()
}

fn month(index: usize) -> DateTime {
    hour(0) + (index as i64).months()
}

fn working_day(index: usize) -> DateTime {
    hour(0) + ((index / 5 * 7 + index % 5) as i64).days()
}

/// The cutoff and the index of each row, for windows of three steps that end with the series.
fn windows(step: usize) -> impl Iterator<Item = (usize, usize)> {
    let cutoffs = (56..297).step_by(step);
    cutoffs.flat_map(|cutoff| (1..=3).map(move |ahead| (cutoff, cutoff + ahead)))
}

/// As pandas writes a number.
fn cell(value: f64) -> String {
    value.to_string().replace("NaN", "")
}

/// Writes `cv.csv`, and the series with its dates as `long.csv`.
fn write_tables(lab: &Lab, values: &[f64], ds: fn(usize) -> DateTime, step: usize) {
    let long = (0..300).map(|index| format!("s,{},{}", ds(index), cell(values[index])));
    lab.write("long.csv", table("unique_id,ds,y", long));
    let row = |(cutoff, index): (usize, usize)| {
        let last = values[..=cutoff].iter().rfind(|value| !value.is_nan());
        let (y, last) = (cell(values[index]), last.unwrap());
        format!("s,{},{},{y},{last}", ds(index), ds(cutoff))
    };
    lab.write("cv.csv", table(HEADER, windows(step).map(row)));
}

/// Asserts that the import scores as `last` does, on these `counts` of values at horizons from 1 up.
fn assert_like_last(lab: &Lab, arguments: &str, counts: &[u64]) -> Vec<Value> {
    let horizons = (1..=counts.len()).map(|horizon| format!(" --horizon {horizon}"));
    let horizons: String = horizons.collect();
    let records = lab.json(&format!("compare -p last {arguments}{horizons}"));
    let found = records.chunks(2).map(|pair| pair[1]["n"].as_u64().unwrap());
    assert_eq!(Vec::from_iter(found), counts, "{arguments}");
    for pair in records.chunks(2) {
        assert_close(number(&pair[1], "rmse"), number(&pair[0], "rmse"));
    }
    records
}

#[test]
fn a_table_is_imported_as_spreadsheets_save_it() {
    let (lab, values) = with_series();
    write_tables(&lab, &values, hour, 1);
    let row = |(cutoff, index): (usize, usize)| {
        let [ds, cutoff_ds] = [index, cutoff].map(|at| hour(at).strftime("%d/%m/%Y %H:%M"));
        let last = if index == 200 {
            "n/a".to_owned()
        } else {
            cell(values[cutoff])
        };
        format!("s;{ds};{cutoff_ds};{};{last}", values[index]).replace('.', ",")
    };
    let saved = table("Unique_ID;DS;Cutoff;Y [s];Naive", windows(1).map(row));
    lab.write("title.csv", format!("Forecasts of May;;;;\n;;;;\n{saved}"));
    lab.write("sep.csv", format!("sep=;\n{saved}").replace('\n', "\r\n"));
    lab.sh("gzip -k sep.csv");
    for file in ["title.csv", "sep.csv", "sep.csv.gz"] {
        assert_like_last(&lab, &format!("long.csv --import m={file}"), &[197, 198]);
    }
    lab.says(
        0,
        "compare s.txt --import m=title.csv",
        "title.csv: skipped 1 line",
    );
}

#[test]
fn the_flag_that_settles_an_import_works_beside_a_run() {
    let lab = Lab::with("protocol = 'planetlab'\nbackend = 'simulated'\nplanetlab.jobs = 120");
    lab.exits(0, "run e.toml --out out");
    lab.write("f.csv", "index\tforecast\n110\t1,234\n");
    let compare = "compare out -p last --import m=f.csv";
    lab.says(2, compare, "--decimal");
    lab.exits(
        0,
        &format!("{compare} --decimal comma --forecasts g.parquet"),
    );
    assert_eq!(lab.rows("g.parquet")[1]["forecast"], 1.234);
    lab.exits(
        0,
        "report out --import m=f.csv --decimal comma --out r.html",
    );
}

#[test]
fn a_horizon_must_agree_with_its_cutoff() {
    let (lab, values) = with_series();
    write_tables(&lab, &values, hour, 1);
    let (ds, cutoff) = (hour(150), hour(148));
    for (header, start, right, wrong) in [
        ("index,cutoff", "150,148".to_owned(), "2", "1"),
        ("index,cutoff", format!("150,{cutoff}"), "2", "3"),
        ("ds,cutoff", "150,148".to_owned(), "2", "1"),
        ("ds,cutoff", format!("{ds},{cutoff}"), "2", "1"),
        (
            "ds,cutoff",
            format!("{ds},{cutoff}"),
            "0 days 02:00:00",
            "2 days",
        ),
    ] {
        let write = |horizon| {
            let row = format!("{start},{horizon},{}", values[148]);
            lab.write("f.csv", format!("{header},horizon,forecast\n{row}\n"));
        };
        let compare = "compare long.csv -p last --import m=f.csv --horizon 2";
        write(right);
        let records = lab.json(compare);
        assert_close(
            number(&records[1], "mae"),
            (values[150] - values[148]).abs(),
        );
        write(wrong);
        lab.says(2, compare, "f.csv: line 2: its `horizon` is");
    }
}

#[test]
fn a_missing_value_costs_only_the_rows_that_need_it() {
    let (lab, mut values) = with_series();
    values[200] = f64::NAN;
    write_tables(&lab, &values, hour, 1);
    let known = values.iter().filter(|value| !value.is_nan());
    lab.write("without.txt", table("y", known.map(f64::to_string)));
    // At two steps, the forecast that passes over it goes too.
    for series in ["long.csv", "without.txt", "cv.csv --skip 43"] {
        let arguments = format!("{series} --import m=cv.csv");
        assert_like_last(&lab, &arguments, &[197, 197]);
        lab.says(
            0,
            &format!("compare {arguments}"),
            "6 row(s) are not scored",
        );
    }

    // Here the series has the value, and only one row lacks it.
    let (lab, values) = with_series();
    write_tables(&lab, &values, hour, 1);
    let start = format!("s,{},{},", hour(200), hour(199));
    let whole = format!("{start}{}", values[200]);
    lab.write("cv.csv", lab.read("cv.csv").replace(&whole, &start));
    assert_like_last(&lab, "s.txt --import m=cv.csv", &[197, 199]);
    assert_like_last(&lab, "long.csv --import m=cv.csv", &[198, 199]);

    // The only row of one series among several.
    lab.write("t.txt", lab.read("s.txt"));
    let start = format!("{},{}", hour(299), hour(298));
    let rows = format!("s,{start},{},1\nt,{start},,1", values[299]);
    lab.write("cv.csv", format!("{HEADER}\n{rows}"));
    let records = lab.json("compare s.txt t.txt -p last --import m=cv.csv");
    assert!(records[1]["n"] == 1 && records[3]["n"] == 0);
}

#[test]
fn months_and_working_days_are_steps_like_any_other() {
    let (lab, values) = with_series();
    for ds in [month, working_day] {
        write_tables(&lab, &values, ds, 3);
        for series in ["long.csv", "s.txt", "cv.csv --skip 43"] {
            assert_like_last(&lab, &format!("{series} --import m=cv.csv"), &[66, 67, 67]);
        }
    }
}

#[test]
fn each_column_of_neuralforecast_belongs_to_its_model() {
    let (lab, values) = with_series();
    // Each column is so far above the value at the cutoff.
    let write = |names: &str, offsets: &[f64]| {
        let row = |(cutoff, index): (usize, usize)| {
            let cells = offsets.iter().map(|by| format!("{},", values[cutoff] + by));
            let cells: String = cells.collect();
            format!("0,s,{index},{cutoff},{cells}{}", values[index])
        };
        let header = format!("index,unique_id,ds,cutoff,{names},y");
        lab.write("cv.csv", table(&header, windows(1).map(row)));
    };
    for (name, names, offsets) in [
        (
            "m",
            "N-median,N-lo-90,N-lo-80,N-hi-80,N-hi-90",
            &[0.0, -5.0, -1.0, 2.0, 5.0][..],
        ),
        (
            "N",
            "T-median,N-lo-80.0,N-median,N-hi-80.0",
            &[9.0, -1.0, 0.0, 2.0],
        ),
        (
            "m",
            "N,N-median,N-lo-80,N-hi-80,N-loc,N-mu-1",
            &[0.0, 1.0, -1.0, 2.0, 9.0, 9.0],
        ),
        (
            "N-median",
            "N,N-median,N-lo-80,N-hi-80",
            &[1.0, 0.0, -1.0, 2.0],
        ),
        ("m", "N_ql0.1,N_ql0.5,N_ql0.9", &[-1.0, 0.0, 2.0]),
        ("m", "N-MEDIAN,N-LO-80,N-HI-80", &[0.0, -1.0, 2.0]),
        (
            "N",
            "N1,N1-lo-80,N1-hi-80,N,N-lo-80,N-hi-80",
            &[1.0, 0.0, 9.0, 0.0, -1.0, 2.0],
        ),
    ] {
        write(names, offsets);
        let arguments = format!("s.txt --import {name}=cv.csv --confidence 0.8");
        let records = assert_like_last(&lab, &arguments, &[198]);
        assert_close(number(&records[1], "span"), 3.0);
        lab.says(
            2,
            &arguments
                .replace("0.8", "0.5")
                .replace("s.txt", "compare s.txt"),
            "80%",
        );
    }
    write("A-median,A-lo-80,A-hi-80,A-seasonal", &[0.0; 4]);
    lab.says(
        2,
        "compare s.txt --import m=cv.csv",
        "the models `A`, `A-seasonal`;",
    );
}

#[test]
fn prophets_cutoffs_may_fall_between_values() {
    let (lab, values) = with_series();
    write_tables(&lab, &values, working_day, 1);
    // A week ahead, from noon of every day. Those of a weekend have all seen Friday.
    let window = |day: i64| {
        let cutoff = hour(12) + day.days();
        let seen = (0..300)
            .rfind(|&index| working_day(index) <= cutoff)
            .unwrap();
        let (values, last) = (&values, values[seen]);
        (seen + 1..300.min(seen + 6)).map(move |index| {
            let (ds, y) = (working_day(index).date(), values[index]);
            format!(
                "{day},{ds},{last},{},{},{y},{cutoff}",
                last - 1.0,
                last + 2.0
            )
        })
    };
    let header = ",ds,yhat,yhat_lower,yhat_upper,y,cutoff";
    lab.write("cv.csv", table(header, (70..420).flat_map(window)));
    for series in ["long.csv", "s.txt", "cv.csv --skip 49"] {
        let arguments = format!("{series} --import prophet=cv.csv --confidence 0.8");
        let records = assert_like_last(&lab, &arguments, &[200; 5]);
        assert_close(number(&records[1], "span"), 3.0);
    }
    let compare = "compare s.txt --import prophet=cv.csv --confidence 0.95";
    lab.says(0, compare, "Prophet's are at 0.8");
}

#[test]
fn the_table_of_predict_needs_a_cutoff_and_no_fitted_values() {
    let (lab, values) = with_series();
    write_tables(&lab, &values, hour, 1);
    let write = |first: usize, cutoff_name: &str| {
        let row = |index| {
            format!(
                "{index},{},1,2,0,3,{},{}",
                hour(index),
                values[297],
                hour(297)
            )
        };
        let header = format!("index,ds,trend,weekly,weekly_lower,weekly_upper,yhat,{cutoff_name}");
        lab.write("p.csv", table(&header, (first..305).map(row)));
    };
    let compare = "compare long.csv --import weekly=p.csv";
    write(0, "saved");
    lab.says(2, compare, "add the column `cutoff`");
    write(0, "cutoff");
    lab.says(2, compare, "keep only the rows after");
    write(298, "cutoff");
    assert_like_last(&lab, "long.csv --import weekly=p.csv", &[1, 1]);
    lab.says(0, compare, "5 row(s) are not scored");
    lab.write("p.csv", "ds,trend,yhat,cutoff,Other\n150,1,2,149,3\n");
    lab.says(2, compare, "the models `yhat`, `Other`;");
}

#[test]
fn a_cross_validation_table_is_its_own_series() {
    let (lab, values) = with_series();
    write_tables(&lab, &values, hour, 1);
    let whole = assert_like_last(
        &lab,
        "long.csv --import m=cv.csv --skip 157",
        &[141, 142, 143],
    );
    for series in ["", "cv.csv", "./cv.csv --column y --time-column ds"] {
        let arguments = format!("{series} --import m=cv.csv");
        let own = assert_like_last(&lab, &arguments, &[141, 142, 143]);
        assert_eq!(own[5]["rmse"], whole[5]["rmse"]);
    }
    let steps = "3 horizons from 1 to 3, and only horizon 1 is scored; pass --horizon";
    lab.says(0, "compare --import m=cv.csv", steps);
    lab.says(0, "report cv.csv --import m=cv.csv --out r.html", steps);
    let done = lab.exits(0, "compare --import m=cv.csv --horizon 1 --horizon 3");
    assert!(!text(&done.stderr).contains("only horizon"));

    let first = lab.read("cv.csv");
    lab.write("two.csv", first.clone() + &first.replace("\ns,", "\nt,"));
    let records = lab.json("compare -p last --import m=two.csv");
    assert!(records[3]["series"] == "two.csv#t" && records[3]["n"] == 141);

    let row = format!("s,{},{},", hour(200), hour(198));
    lab.write("cv.csv", first.replace(&row, &format!("{row}9")));
    lab.says(2, "compare --import m=cv.csv", "its actual value is");
}

#[test]
fn a_table_that_is_not_the_whole_series_is_not_taken_for_it() {
    let (lab, values) = with_series();
    for (step, words) in [(5, "leave out values"), (300, "one window")] {
        write_tables(&lab, &values, hour, step);
        lab.says(2, "compare --import m=cv.csv --skip 0", words);
    }
    // Each cutoff is a value that the model saw, and that this series lacks.
    let row = |index| {
        format!(
            "s,{},{},{},1",
            hour(2 * index + 1),
            hour(2 * index),
            values[index]
        )
    };
    lab.write("cv.csv", table(HEADER, (0..300).map(row)));
    lab.write("copy.csv", lab.read("cv.csv"));
    lab.says(
        2,
        "compare copy.csv --column y --import m=cv.csv",
        "299 row(s) are not scored",
    );
    lab.write(
        "f.csv",
        table(
            "index,forecast",
            (0..300).map(|index| format!("{index},1.5")),
        ),
    );
    lab.says(
        2,
        "compare f.csv --import m=f.csv",
        "name the file of the series",
    );
}

#[test]
fn an_import_that_leaves_nothing_to_score_is_refused() {
    let (lab, _) = with_series();
    lab.write("a.csv", "index,forecast\n150,1\n");
    lab.write("b.csv", "index,forecast\n151,1\n");
    lab.write("early.csv", "index,forecast\n50,1\n");
    lab.write("blind.csv", "index,horizon,forecast\n150,151,1\n");
    lab.write("second.csv", "series,index,forecast\ncopy.txt,150,1\n");
    lab.write("copy.txt", lab.read("s.txt"));
    for command in [
        "compare s.txt --import a=a.csv --import b=b.csv",
        "compare s.txt --import a=a.csv --import b=b.csv --summary",
        "compare s.txt --import a=blind.csv --horizon 151",
        "compare s.txt copy.txt --import a=second.csv --summary",
        "report s.txt --import a=a.csv --import b=b.csv --out r.html",
        "report s.txt --import a=early.csv --out r.html",
    ] {
        lab.says(2, command, "nothing to score");
    }
}

#[test]
fn another_models_column_is_never_scored_unasked() {
    let (lab, values) = with_series();
    for (names, start) in [
        ("ETS,Naive", "inf"),
        ("ETS,Naive", "-"),
        ("ETS,ETS-beta", "1"),
    ] {
        let row = |(cutoff, index): (usize, usize)| {
            let first = if index < 290 { start } else { "1" };
            format!("{index},{cutoff},{},{first},2", values[index])
        };
        lab.write(
            "cv.csv",
            table(&format!("ds,cutoff,y,{names}"), windows(1).map(row)),
        );
        lab.says(2, "compare s.txt --import m=cv.csv", "the models `ETS`, ");
        if start != "1" {
            lab.says(2, "compare s.txt --import ETS=cv.csv", start);
        }
    }
}

#[test]
fn rows_that_are_absent_from_a_window_shift_no_horizon() {
    let (lab, values) = with_series();
    for ds in [hour, working_day] {
        write_tables(&lab, &values, ds, 3);
        let (whole, start) = (lab.read("cv.csv"), format!("s,{},", ds(201)));
        let kept = whole
            .lines()
            .skip(1)
            .filter(|line| !line.starts_with(&start));
        lab.write("cv.csv", table(HEADER, kept.map(str::to_owned)));
        assert_like_last(&lab, "--import m=cv.csv --skip 43", &[65, 66, 66]);
        lab.says(0, "compare --import m=cv.csv", "2 row(s) are not scored");
    }
    let write_last_steps = |ds: fn(usize) -> String| {
        let row = |cutoff| {
            format!(
                "s,{},{},{},1",
                ds(cutoff + 3),
                ds(cutoff),
                values[cutoff + 3]
            )
        };
        lab.write("cv.csv", table(HEADER, (56..297).step_by(3).map(row)));
    };
    let compare = "compare --import m=cv.csv --skip 5";
    write_last_steps(|index| index.to_string());
    lab.says(2, compare, "several steps after its `cutoff`");
    write_last_steps(|index| hour(index).to_string());
    lab.says(0, compare, "taken to be one step ahead");
}

#[test]
fn prophets_weeks_meet_over_a_weekend() {
    let (lab, values) = with_series();
    write_tables(&lab, &values, working_day, 1);
    let write = |model: &str, cutoff: fn(usize) -> DateTime| {
        let row = |index: usize| {
            let (ds, monday) = (working_day(index), index / 5 * 5);
            format!(
                "{ds},{},{},{}",
                cutoff(monday),
                values[index],
                values[monday - 1]
            )
        };
        lab.write(
            "cv.csv",
            table(&format!("ds,cutoff,y,{model}"), (5..300).map(row)),
        );
    };
    write("yhat", |monday| working_day(monday) - 1.day());
    assert_like_last(&lab, "--import m=cv.csv --skip 95", &[40]);
    write("Mine", |monday| {
        working_day(monday - 2) + (monday as i64 % 2 * 12).hours()
    });
    lab.says(
        0,
        "compare long.csv --import m=cv.csv --horizon 2",
        "name their columns `yhat`",
    );
}
