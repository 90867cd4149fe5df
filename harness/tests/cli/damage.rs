//! Nothing destroys or hides recorded data.

use crate::lab::{Lab, number};
use crate::simulated::DINDA;
use serde_json::Value;

#[test]
fn no_output_replaces_a_runs_own_file() {
    let lab = Lab::with(DINDA);
    lab.write("x.txt", "1\n2\n".repeat(100));
    lab.json("run e.toml --out run");
    let link =
        |target: &str, name: &str| std::os::unix::fs::symlink(target, lab.path(name)).unwrap();
    link("run/tasks.parquet", "link.parquet");
    link("run/manifest.json", "link.html");
    link("run/journal.jsonl", "dangling.csv");
    link("run", "alias");
    let contents = || {
        ["tasks.parquet", "load.parquet", "manifest.json"]
            .map(|name| std::fs::read(lab.path("run").join(name)).unwrap())
    };
    let before = contents();
    for command in [
        "convert x.txt run/load.parquet",
        "convert x.txt alias/../run/manifest.json --to csv",
        "convert x.txt link.parquet",
        "convert x.txt dangling.csv",
        "compare x.txt --forecasts run/tasks.parquet",
        "compare run --forecasts alias/tasks.parquet",
        "report x.txt --out link.html",
        "record --duration 1s --out run/journal.jsonl",
        "init --out run/journal.jsonl",
    ] {
        lab.says(2, command, "one of a run's own files");
    }
    assert!(contents() == before && !lab.path("run/journal.jsonl").exists());
    lab.exits(0, "convert x.txt run/mine.parquet");
    lab.exits(0, "convert x.txt load.parquet");
}

/// A run that a file size limit has stopped, with a zero byte in the `nth` line of this `kind`.
fn damaged(kind: &str, nth: usize) -> (Lab, usize) {
    let lab = Lab::with(DINDA);
    let script = "ulimit -f 500; exec \"$0\" run e.toml --out out";
    lab.program("sh")
        .args(["-c", script, crate::lab::HARNESS])
        .output()
        .unwrap();
    let mut journal = lab.read("out/journal.jsonl");
    let (at, _) = journal
        .match_indices(&format!("{{\"{kind}\""))
        .nth(nth)
        .unwrap();
    journal.replace_range(at + 20..at + 21, "\0");
    lab.write("out/journal.jsonl", &journal);
    (lab, journal[..at].lines().count() + 1)
}

fn total_n(records: &[Value]) -> f64 {
    records.iter().map(|record| number(record, "n")).sum()
}

#[test]
fn a_damaged_line_costs_one_task_which_a_resume_repeats() {
    let (lab, line) = damaged("task", 3);
    let warning = format!("line {line} is damaged");
    lab.says(0, "score out", &warning);
    let whole_lines = lab
        .read("out/journal.jsonl")
        .lines()
        .filter(|line| line.starts_with("{\"task\"") && line.ends_with("}}"))
        .count();
    assert_eq!(total_n(&lab.json("score out")), whole_lines as f64 - 1.0);
    lab.exits(0, "export out --out before");

    lab.says(0, "run e.toml --out out --resume", &warning);
    let tasks = lab.tasks("out");
    assert!(tasks.starts_with(&lab.tasks("before")));
    let mut indices: Vec<_> = tasks
        .iter()
        .map(|task| task["index"].as_u64().unwrap())
        .collect();
    indices.sort_unstable();
    assert_eq!(indices, Vec::from_iter(0..150));
    lab.says(0, "score out", &warning);
    assert!(lab.read("out/journal.jsonl").contains('\0'));
}

#[test]
fn a_lost_sample_does_not_let_a_replay_see_ahead() {
    let (lab, _) = damaged("load", 5);
    // `last` expects the latest load, and has long forgotten the fifth.
    let drawn = lab.json("score out").remove(1);
    let replayed = lab.json("score out --confidence 0.95").remove(1);
    assert_eq!(
        (&drawn["advisor"], &drawn["r2"]),
        (&"last".into(), &replayed["r2"])
    );
}

#[test]
fn tables_that_hold_more_than_the_journal_are_kept() {
    let lab = Lab::with(DINDA);
    lab.json("run e.toml --out out");
    let tasks = lab.tasks("out");
    lab.write(
        "out/manifest.json",
        lab.read("out/manifest.json")
            .replace("\"complete\"", "\"interrupted\""),
    );
    lab.write("out/journal.jsonl", "");
    lab.says(0, "run e.toml --out out --resume", "it is kept as");
    assert_eq!(lab.rows("out/earlier-1-tasks.parquet"), tasks);
}

#[test]
fn rows_that_a_search_leaves_out_are_named() {
    let lab = Lab::with(DINDA);
    for out in ["study/a", "study/a/inner", "study/b"] {
        lab.json(&format!("run e.toml --out {out}"));
    }
    std::fs::remove_file(lab.path("study/b/manifest.json")).unwrap();
    lab.says(
        0,
        "score study",
        "study/a/inner lies within another run's folder",
    );
    lab.says(0, "score study", "study/b has rows but no manifest.json");
}
