//! `harness time`.

use crate::lab::{Lab, number, text};
use serde_json::{Value, json};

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

#[test]
fn work_left_in_the_background_is_warned_of() {
    const LEFT: &str = "left work in the background";
    let lab = Lab::new();
    let said = |arguments: &str| text(&lab.exits(0, &format!("time {arguments} --jobs 2")).stderr);
    for design in ["", "--together", "--warmup 0"] {
        let said = said(&format!(
            "'sleep 1000 &' true '(setsid sleep 1000 &)' -n first -n clean -n last {design}"
        ));
        let warned = |name: &str| said.matches(&format!("`{name}` {LEFT}")).count();
        assert_eq!(["first", "clean", "last"].map(warned), [1, 0, 1], "{said}");
    }
    assert!(said("true --prepare 'sleep 1000 &'").contains(&format!("prepare` {LEFT}")));
    assert!(said("'test $LOADLAB_JOB -ge 0 || { sleep 1000 & }'").contains(LEFT));
    said("'sleep 1000 &' --out out");
    lab.says(0, "describe out", LEFT);

    let tidy = said(
        "'sleep 0.01 & wait' 'yes | head -1' 'sleep 1000 & kill $!' \
         --set 'planetlab.setup=[\"sh\", \"-c\", \"sleep 1000 &\"]'",
    );
    assert!(!tidy.contains(LEFT), "{tidy}");
    let cut_short = "time 'sleep 1000 & sleep 1000' --jobs 2 --set planetlab.timeout=50ms";
    assert!(!text(&lab.exits(1, cut_short).stderr).contains(LEFT));
    lab.assert_nothing_survives();
}

#[test]
fn a_late_failure_still_gives_the_summary_so_far() {
    let lab = Lab::new();
    let server = "$(cut -d\" \" -f4 /proc/$PPID/stat)";
    for (flags, jobs, cause) in [
        ("--prepare 'test $LOADLAB_JOB -lt 7'", 7, "prepare` failed"),
        ("--prepare 'test $LOADLAB_JOB -lt 1'", 1, "prepare` failed"),
        (
            "--prepare 'test $LOADLAB_JOB -lt 7' --together",
            6,
            "prepare` failed",
        ),
        (
            "--set 'planetlab.cleanup=[\"false\"]'",
            10,
            "cleanup` failed",
        ),
        (
            &format!("--prepare 'test $LOADLAB_JOB -lt 4 || kill -9 {server}' --set retry_for=0"),
            4,
            "dropped out",
        ),
    ] {
        let line = format!("time true true --jobs 5 --set expect.failures.max=0 {flags}");
        let done = lab.exits(1, &format!("{line} --format json"));
        let records: Vec<Value> = serde_json::from_slice(&done.stdout).unwrap();
        let counts = records.iter().map(|record| number(record, "jobs"));
        assert_eq!(counts.sum::<f64>(), f64::from(jobs), "{flags}");
        let said = text(&done.stderr);
        let error = &said[said.find("error:").unwrap()..];
        assert!(error.contains(cause), "{said}");
        assert!(
            !said.contains("--resume") && !said.contains("passed"),
            "{said}"
        );
    }
    let broken = "time true false --set planetlab.max_failures_in_a_row=2";
    let done = lab.exits(1, broken);
    assert!(text(&done.stdout).contains("median") && text(&done.stderr).contains("twice over"));
    assert!(lab.exits(1, "time true --prepare false").stdout.is_empty());
}
