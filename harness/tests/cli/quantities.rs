//! Users' files are read as what they mean, and played as the load that they stand for.

use crate::lab::{Lab, assert_close, number, source, text};
use loadlab_console::duration::format_seconds;

/// A folder with the made-up files, one for each layout.
fn cases() -> Lab {
    let lab = Lab::new();
    for entry in std::fs::read_dir(source("../crates/series/tests/cases")).unwrap() {
        let path = entry.unwrap().path();
        if path.is_file() {
            std::fs::copy(&path, lab.path(path.file_name().unwrap())).unwrap();
        }
    }
    lab.write(
        "e.toml",
        "protocol = 'dinda'\nbackend = 'simulated'\ndinda.testcases = 3\n",
    );
    lab
}

/// Runs the experiment on `trace`, and gives the mean of what it played, and what it said.
fn played(lab: &Lab, trace: &str, flags: &str) -> (f64, String) {
    let _ = std::fs::remove_dir_all(lab.path("run"));
    let output = lab.exits(
        0,
        &format!("run e.toml --out run --set load.trace={trace} {flags}"),
    );
    (
        number(&lab.manifest("run")["hosts"][0]["trace"], "mean"),
        text(&output.stderr),
    )
}

#[test]
fn jobs_that_all_have_different_names_are_pooled_as_the_errors_say() {
    let lab = Lab::new();
    let job = |id| format!("{id}|fit{id}|COMPLETED|01:{:02}\n", id * 7 % 60);
    let jobs: String = (0..120).map(job).collect();
    lab.write("jobs.txt", format!("JobID|JobName|State|Elapsed\n{jobs}"));
    for command in ["compare jobs.txt -p last", "convert jobs.txt out.csv"] {
        let said = text(&lab.exits(2, command).stderr);
        let (_, error) = said.split_once("error: ").unwrap();
        assert!(error.contains("pass --group-by none"), "{error}");
        lab.says(0, &format!("{command} --group-by none"), "120 samples");
    }
}

#[test]
fn every_layout_gives_its_count_mean_and_period() {
    let lab = cases();
    let expected = lab.read("expected.csv");
    assert!(expected.lines().count() > 20);
    for line in expected.lines().skip(1) {
        let [file, flags, n, mean, period_s, ..] = line.split(',').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let flags = flags.replace("'node a'", "node_a");
        let found = &lab.json(&format!("describe {file} {flags}"))[0];
        assert_eq!(number(found, "n"), n.parse::<f64>().unwrap(), "{line}");
        assert!(
            (number(found, "mean") / mean.parse::<f64>().unwrap() - 1.0).abs() < 1e-7,
            "{line}: {found}"
        );
        if let Ok(period_s) = period_s.parse() {
            lab.says(
                0,
                &format!("describe {file} {flags}"),
                &format!("period {},", format_seconds(period_s)),
            );
        }
    }
}

#[test]
fn a_percentage_is_played_as_a_fraction_unless_a_scale_is_given() {
    let lab = cases();
    lab.says(0, "describe sar-percent.txt", "a percentage");
    assert_close(
        number(&lab.json("describe sar-percent.txt")[0], "mean"),
        3.0,
    );
    let (mean, said) = played(&lab, "sar-percent.txt", "");
    assert_close(mean, 0.03);
    assert!(said.contains("played as a fraction"), "{said}");
    let (mean, said) = played(&lab, "sar-percent.txt", "--set load.scale=1");
    assert_close(mean, 3.0);
    assert!(said.contains("1% busy plays as a load of 1"), "{said}");

    lab.write(
        "waiting.txt",
        lab.read("sar-percent.txt")
            .replace("0.00      0.00     97.00", "40.00      7.00     50.00"),
    );
    assert_close(played(&lab, "waiting.txt", "").0, 0.03);
    let (mean, said) = played(&lab, "waiting.txt", "--set load.scale=0.01");
    assert_close(mean, 0.5);
    assert!(said.contains("94% of this is iowait and steal"), "{said}");
}

#[test]
fn a_run_is_not_resumed_with_its_percentages_played_otherwise() {
    let lab = cases();
    played(&lab, "sar-percent.txt", "--set load.scale=1");
    let mut manifest = lab.manifest("run");
    manifest["status"] = "interrupted".into();
    lab.write("run/manifest.json", manifest.to_string());
    lab.write("run/journal.jsonl", "");
    lab.says(
        2,
        "run e.toml --out run --set load.trace=sar-percent.txt --resume",
        "played with `scale = 1`",
    );
}

#[test]
fn a_tool_that_counts_itself_can_be_taken_out() {
    let lab = cases();
    let (mean, said) = played(&lab, "vmstat-idle.log", "");
    assert!(mean > 0.99 && said.contains("may count itself"), "{said}");
    let (less, said) = played(&lab, "vmstat-idle.log", "--set load.offset=-1");
    assert_close(less + 1.0, mean);
    assert!(!said.contains("may count itself"), "{said}");
    assert!(played(&lab, "lab1.nmon", "").1.contains("may count itself"));
}

#[test]
fn a_load_average_read_every_second_has_no_spikes() {
    let lab = cases();
    played(&lab, "loadavg-every-second.log", "");
    let peak = lab
        .rows("run/load.parquet")
        .iter()
        .map(|row| number(row, "target"))
        .fold(0.0, f64::max);
    assert!((1.9..2.2).contains(&peak), "{peak}");
}

#[test]
fn the_parts_in_a_folder_are_one_table() {
    let lab = cases();
    for (part, values) in [
        ("host=a/part-2", "3\n4\n"),
        ("host=a/part-10", "5\n"),
        ("host=b/part-0", "9\n"),
    ] {
        std::fs::create_dir_all(lab.path("table").join(part).parent().unwrap()).unwrap();
        lab.write("part.txt", values);
        lab.exits(0, &format!("convert part.txt table/{part}.parquet"));
    }
    lab.write("table/_SUCCESS", "");
    let output = lab.exits(
        0,
        "convert table - --to plain --column value --time-column none",
    );
    assert_eq!(text(&output.stdout), "3\n4\n5\n9\n");
    assert_eq!(
        lab.json("describe table --column value --group-by host")
            .len(),
        2
    );
    std::fs::create_dir(lab.path("table/_delta_log")).unwrap();
    lab.says(2, "describe table", "Delta table");
}

#[test]
fn long_gaps_are_named() {
    let lab = Lab::new();
    let rows: String = (0..400)
        .map(|at| format!("{},{}\n", at + at / 200 * 3600, at % 7))
        .collect();
    lab.write("gap.csv", format!("t_s,value\n{rows}"));
    lab.says(0, "describe gap.csv", "1 gap(s) of up to");
    lab.says(0, "compare gap.csv -p last", "1 gap(s) of up to");
}

#[test]
fn whole_seconds_from_pyarrow_are_seconds() {
    let path = source("tests/fixtures/whole-seconds.parquet");
    let lab = Lab::new();
    std::fs::copy(path, lab.path("t.parquet")).unwrap();
    let output = lab.exits(0, "convert t.parquet - --column duration");
    assert_eq!(
        text(&output.stdout),
        "t_s,value\n1741942800,72\n1741942810,65\n"
    );
}

#[test]
fn a_parquet_table_leaves_out_failed_runs_and_names_its_labels() {
    let lab = Lab::new();
    for (part, values) in [
        ("program=old/status=ok", "1\n2\n"),
        ("program=old/status=timeout", "60\n"),
        ("program=new/status=ok", "8\n9\n"),
    ] {
        std::fs::create_dir_all(lab.path("table").join(part)).unwrap();
        lab.write("part.txt", values);
        lab.exits(0, &format!("convert part.txt table/{part}/part-0.parquet"));
    }
    let describe = "describe table --column value --time-column none";
    lab.says(0, describe, "skipped 1 run that did not succeed");
    lab.says(0, describe, "pass --group-by program");
    let series = lab.json(&format!("{describe} --group-by program"));
    let means: Vec<f64> = series.iter().map(|one| number(one, "mean")).collect();
    assert_eq!(means, [8.5, 1.5]);
}
