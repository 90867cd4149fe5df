//! Kills, full disks and clashes: nothing recorded is lost, and nothing is left running.

use crate::lab::{HARNESS, Lab, eventually, number, signal, text};
use crate::live::{DINDA, loaded};
use rand::{RngExt, SeedableRng};
use std::time::Duration;

const JOBS: &str = "protocol = 'planetlab'\nload.trace = 'flat.txt'\nspeed = 10\nplanetlab = { \
     jobs = 150, nominal = 0.1 }";

#[test]
fn twenty_kills_leave_every_index_once_and_no_process() {
    let lab = loaded(&DINDA.replace("testcases = 12", "testcases = 90"));
    let mut moments = rand_chacha::ChaCha8Rng::seed_from_u64(20);
    for kill in 0..20 {
        let harness = lab.start("run e.toml --out out --resume");
        // Half of the kills fall in start-up and warm-up, and half among the tasks.
        if kill % 2 == 1 {
            lab.wait_for_more_tasks(1);
        }
        std::thread::sleep(Duration::from_millis(moments.random_range(0..250)));
        drop(harness);
        lab.assert_nothing_survives();
    }
    let recorded = lab.journalled_tasks() as f64;
    assert_eq!(
        lab.json("score out")
            .iter()
            .map(|record| number(record, "n"))
            .sum::<f64>(),
        recorded
    );
    lab.json("run e.toml --out out --resume");
    lab.assert_whole(&["local"], 90);
    crate::scoring::assert_replay_agrees(&lab, "out");
    lab.json("run e.toml --out twin --set backend=simulated");
    let tasks = lab.tasks("out");
    assert!(
        lab.tasks("twin")
            .iter()
            .zip(&tasks)
            .all(|(a, b)| a["nominal_s"] == b["nominal_s"] && a["advisor"] == b["advisor"])
    );
    assert!(tasks.iter().map(|task| number(task, "t_s")).is_sorted());
}

#[test]
fn ctrl_c_leaves_a_readable_run_that_resumes_with_the_same_job() {
    let lab = loaded(JOBS);
    let mut harness = lab.start("run e.toml --out out");
    lab.wait_for_more_tasks(3);
    signal("STOP", harness.0.id());
    lab.says(2, "run e.toml --out out --resume", "another run is using");
    lab.says(0, "describe out", "still going");
    lab.exits(0, "export out --out so-far");
    signal("INT", harness.0.id());
    signal("CONT", harness.0.id());
    assert_eq!(harness.exit_code(), Some(130));
    assert_eq!(lab.processes(), []);
    let (manifest, before) = (lab.manifest("out"), lab.tasks("out"));
    assert!(
        manifest["status"] == "interrupted"
            && before.starts_with(&lab.tasks("so-far"))
            && before.len() >= 3
    );

    lab.write(
        "out/journal.jsonl",
        lab.read("out/journal.jsonl") + "{\"task\":{\"host\":\"lo",
    );
    let mut harness = lab.start("run e.toml --out out --resume");
    lab.wait_for_more_tasks(2);
    assert!(
        !lab.path("out/tasks.parquet").exists() || lab.tasks("out").len() == 150,
        "it would be stale"
    );
    assert_eq!(harness.exit_code(), Some(0));
    lab.assert_whole(&["local"], 150);
    assert!(lab.tasks("out").starts_with(&before));
    assert_eq!(
        lab.manifest("out")["job_iterations"].as_u64().unwrap(),
        manifest["job_iterations"]
    );
}

#[test]
fn a_killed_server_or_playback_is_restarted_and_the_gap_recorded() {
    let lab = loaded(JOBS);
    let mut harness = lab.start("run e.toml --out out");
    for (gaps, (name, victim)) in [
        ("KILL", "spinserver"),
        ("KILL", "playback"),
        ("STOP", "playback"),
    ]
    .into_iter()
    .enumerate()
    {
        lab.wait_for_more_tasks(2);
        signal(name, lab.process(victim));
        eventually("the host is back", || {
            lab.manifest("out")["gaps"][gaps]["to_s"].is_f64()
        });
    }
    assert_eq!(harness.exit_code(), Some(0));
    lab.assert_whole(&["local"], 150);
    assert!(lab.read("stderr.log").contains("playback was killed"));
    let unloaded = lab
        .tasks("out")
        .into_iter()
        .filter(|task| number(task, "wait_s") < 0.2 * number(task, "cpu_s"));
    assert!(
        unloaded.count() <= 4,
        "at most the first job of each segment can outrun playback"
    );
    assert_eq!(lab.processes(), []);
}

#[test]
fn with_no_retries_a_killed_playback_fails_the_run() {
    let lab = loaded(JOBS);
    let mut harness = lab.start("run e.toml --out out --set retry_for=0");
    lab.wait_for_more_tasks(2);
    signal("KILL", lab.process("playback"));
    assert_eq!(harness.exit_code(), Some(1));
    assert_eq!(lab.manifest("out")["status"], "failed");
    assert!(lab.tasks("out").len() >= 2);
}

/// Runs `script`, in which `$0` is the harness, and checks that it leaves a failed run in `out`
/// that resumes.
fn assert_survives_running_out_of_space(shell: &[&str], script: &str, cause: &str) {
    let lab = Lab::with(crate::simulated::DINDA);
    let output = lab
        .program(shell[0])
        .args(&shell[1..])
        .args(["-c", script, HARNESS])
        .output()
        .unwrap();
    let said = text(&output.stderr);
    assert!(
        output.status.code() == Some(1) && said.contains(cause) && said.contains("--resume"),
        "{said}"
    );
    assert_eq!(lab.manifest("out")["status"], "failed");
    assert!(lab.journalled_tasks() > 10 && !lab.json("score out").is_empty());
    lab.json("run e.toml --out out --resume");
    lab.assert_whole(&["local"], 150);
    crate::scoring::assert_replay_agrees(&lab, "out");
}

#[test]
fn a_file_size_limit_stops_the_run_and_keeps_it() {
    assert_survives_running_out_of_space(
        &["sh"],
        "ulimit -f 500; exec \"$0\" run e.toml --out out",
        "File too large",
    );
}

#[test]
fn each_simulated_host_resumes_at_its_own_place_in_the_trace() {
    let lab = Lab::with(&format!(
        "hosts = [{{name = 'a'}}, {{name = 'b'}}]\n{}",
        crate::simulated::DINDA
    ));
    let cut_short = lab
        .program("sh")
        .args([
            "-c",
            "ulimit -f 500; exec \"$0\" run e.toml --out out",
            HARNESS,
        ])
        .output();
    assert_eq!(cut_short.unwrap().status.code(), Some(1));
    lab.json("run e.toml --out out --resume");
    lab.json("run e.toml --out whole");
    let of_b = |run| {
        lab.tasks(run)
            .into_iter()
            .filter(|task| task["host"] == "b")
            .collect::<Vec<_>>()
    };
    assert_eq!(of_b("out"), of_b("whole"));
}

#[test]
fn a_full_disk_stops_the_run_and_keeps_it() {
    let shell = ["unshare", "--map-root-user", "--mount", "sh"];
    let mount = "mkdir disk && mount -t tmpfs -o size=300k none disk";
    let possible = Lab::new()
        .program(shell[0])
        .args(&shell[1..])
        .args(["-c", mount])
        .output()
        .is_ok_and(|output| output.status.success());
    if crate::lab::can_test(possible, "mounting a small disk in a user namespace") {
        let script = format!(
            "{mount} && \"$0\" run e.toml --out disk/out; code=$?; cp -r disk/out out; exit $code"
        );
        assert_survives_running_out_of_space(&shell, &script, "No space left");
    }
}
