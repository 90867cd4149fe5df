//! `harness time`.

use crate::lab::{Lab, number, text};
use serde_json::json;

#[test]
fn it_answers_in_a_dozen_lines_and_leaves_nothing() {
    let lab = Lab::new();
    let long = format!("sleep 0.2 # {}", "and so on ".repeat(7));
    let mut command = lab.command(&format!("time true '{long}'"));
    let done = command.env("TMPDIR", lab.path("")).output().unwrap();
    let printed = text(&done.stdout);
    assert!(
        done.status.success() && printed.lines().count() <= 12,
        "{printed}"
    );
    assert!(
        printed.contains("and so on is sleep 0.2") && printed.contains("slower"),
        "{printed}"
    );
    assert!(text(&done.stderr).contains("only some of the commands need a shell"));
    assert_eq!(std::fs::read_dir(lab.path("")).unwrap().count(), 0);
}

#[test]
fn its_flags_make_an_ordinary_experiment() {
    let lab = Lab::new();
    lab.write("1", "0.1\n".repeat(60));
    let records = lab.json(
        "time 'cat /dev/null' 'cat /dev/null' 'echo >>jobs' --jobs 3 --warmup 2 --together \
         --prepare 'echo >>prepared' --load 1 --set seed=7 --out out",
    );
    let names: Vec<_> = records.iter().map(|record| &record["variant"]).collect();
    assert_eq!(names, ["cat /dev/null", "cat /dev/null (2)", "echo >>jobs"]);
    assert_eq!(
        (lab.read("jobs").len(), lab.read("prepared").len()),
        (5, 15)
    );
    let manifest = lab.manifest("out");
    let variants = &manifest["experiment"]["planetlab"]["variants"];
    assert_eq!(variants[0]["command"], json!(["cat", "/dev/null"]));
    assert_eq!(variants[2]["command"], json!(["sh", "-c", "echo >>jobs"]));
    assert!(manifest["experiment"]["seed"] == 7 && manifest["hosts"][0]["trace"].is_object());
    assert_eq!(lab.json("describe out"), records);

    // The manifest's command line is the same experiment.
    let words = manifest["command"].as_array().unwrap()[1..].iter();
    let again = shlex::try_join(words.filter_map(|word| word.as_str())).unwrap();
    assert_eq!(lab.json(&format!("{again} --out out --resume")), records);
}

#[test]
fn a_command_that_outlasts_the_duration_still_gets_an_interval() {
    let records = Lab::new().json("time 'sleep 0.1' 'sleep 0.1' --duration 10ms");
    assert_eq!(number(&records[1], "ratio_rounds"), 2.0);
    assert_eq!(records[1]["series"], "time#sleep 0.1 (2)");
}

#[test]
fn a_command_that_never_works_is_an_error() {
    let lab = Lab::new();
    lab.says(
        1,
        "time true no-such-program --jobs 2",
        "`no-such-program` never succeeded",
    );
    lab.exits(
        0,
        "time false --jobs 2 --set 'planetlab.success_codes=[0, 1]'",
    );
    lab.says(2, "time ' '", "it is empty");
    lab.says(2, "time true --together", "two variants");
}

#[test]
fn a_script_with_no_interpreter_line_runs_as_in_a_shell() {
    let lab = Lab::new();
    let script = "--prepare 'echo exit 0 >job; chmod +x job'";
    lab.exits(0, &format!("time true --jobs 1 {script}"));
    assert_eq!(lab.json("time ./job --jobs 2")[0]["failures"], 0);
}
