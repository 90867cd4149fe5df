//! Real commands as jobs.

use crate::lab::{Lab, number, signal};

fn with_command(command: &str) -> Lab {
    Lab::with(&format!(
        "protocol = 'planetlab'\n[planetlab]\njobs = 3\ncommand = {command}\n"
    ))
}

#[test]
fn arguments_reach_the_program_untouched() {
    let lab = Lab::new();
    std::fs::create_dir(lab.path("inner")).unwrap();
    lab.write(
        "inner/e.toml",
        "protocol = 'planetlab'\nplanetlab = { jobs = 1, command = ['touch', '$(echo a); b *'] }",
    );
    lab.json("run inner/e.toml --out out");
    assert!(lab.path("inner/$(echo a); b *").exists());
    assert!(lab.tasks("out")[0]["nominal_s"].is_null());
    lab.says(
        2,
        "run inner/e.toml --set 'planetlab.command=[\"touch a\"]'",
        "no shell",
    );
}

#[test]
fn a_failed_job_is_a_row() {
    let lab = with_command("['mkdir', 'once']");
    lab.says(0, "run e.toml --out out", "2 of 3 jobs failed");
    assert_eq!(
        lab.tasks("out")
            .iter()
            .map(|task| &task["status"])
            .collect::<Vec<_>>(),
        ["ok", "failed", "failed"]
    );
    assert_eq!(lab.json("describe out")[0]["n"], 1);
}

#[test]
fn a_job_that_kills_its_own_group_is_only_a_failed_job() {
    let lab = with_command("['sh', '-c', 'kill 0']");
    lab.says(1, "run e.toml --out out", "3 of 3 jobs failed");
    assert_eq!(lab.manifest("out")["gaps"], serde_json::json!([]));
}

#[test]
fn the_whole_tree_is_accounted_for() {
    let lab = with_command("['sh', 'job.sh']");
    // An orphan, which the job never waits for, burns an exact amount of CPU time.
    std::os::unix::fs::symlink(crate::lab::HARNESS, lab.path("spinserver")).unwrap();
    lab.write(
        "job.sh",
        r#"(echo '{"op":"spin","nominal_s":0.5}' | ./spinserver --stdio &) | cat"#,
    );
    lab.json("run e.toml --out out --set planetlab.jobs=1");
    assert!(number(&lab.tasks("out")[0], "cpu_s") >= 0.5);
}

#[test]
fn a_timeout_kills_the_whole_tree() {
    let lab = with_command("['sh', '-c', '(setsid sleep 1000 &); sleep 1000']\ntimeout = '200ms'");
    lab.says(1, "run e.toml --out out", "3 timed out");
    assert!(
        lab.tasks("out")
            .iter()
            .all(|task| task["status"] == "timeout" && number(task, "actual_s") >= 0.19)
    );
    assert_eq!(lab.processes(), []);
}

#[test]
fn a_job_dies_with_the_harness_or_any_helper() {
    for victim in [crate::lab::HARNESS, "spinserver", "job-runner"] {
        let lab = with_command("['sh', '-c', 'setsid sleep 1000 & sleep 1000']");
        let _harness = lab.start("run e.toml --out out --set retry_for=0");
        lab.process("sleep");
        signal("KILL", lab.process(victim));
        lab.assert_nothing_survives();
    }
}
