//! Real CPUs. The bounds hold however noisy the machine is: noise only adds load.

use crate::lab::{Lab, assert_close, number};

pub const DINDA: &str = "protocol = 'dinda'\nspeed = 10\n[load]\ntrace = 'flat.txt'\n[dinda]\n\
     testcases = 12\nwarmup = 3\ndelay = [0.1, 0.3]\nnominal = [0.2, 0.5]\nadvisors = ['ar16', \
     'calibrated', 'hybrid']\n";

/// A lab whose `flat.txt` is a constant load of 2.
pub fn loaded(experiment: &str) -> Lab {
    let lab = Lab::with(experiment);
    lab.write("flat.txt", "2\n".repeat(5000));
    lab
}

fn total(rows: &[serde_json::Value], field: &str) -> f64 {
    rows.iter().map(|row| number(row, field)).sum()
}

#[test]
fn tasks_meet_the_played_load_and_the_sensor_sees_it() {
    let lab = loaded(DINDA);
    assert_eq!(
        lab.json("run e.toml --out out")[0]["conditions"],
        "live, 10x speed"
    );
    assert_eq!(lab.processes(), []);
    let (tasks, load) = (lab.tasks("out"), lab.rows("out/load.parquet"));
    assert!((1.0..1.2).contains(&(total(&tasks, "cpu_s") / total(&tasks, "nominal_s"))));
    assert!(total(&tasks, "wait_s") > total(&tasks, "cpu_s"));
    assert!(total(&load, "run_queue") > 1.4 * load.len() as f64);
    assert_close(total(&load, "target"), 2.0 * load.len() as f64);
    assert!(
        load.iter()
            .enumerate()
            .all(|(second, sample)| number(sample, "t_s") == second as f64 + 1.0)
    );
    crate::scoring::assert_replay_agrees(&lab, "out");

    lab.json("run e.toml --out twin --set backend=simulated");
    assert!(
        lab.tasks("twin")
            .iter()
            .zip(&tasks)
            .all(|(twin, task)| twin["nominal_s"] == task["nominal_s"])
    );
    let host = &lab.manifest("out")["hosts"][0];
    assert!(host["kernel"].is_string() && host["calibration"]["iterations_per_s"].is_f64());
    assert_eq!(host["trace"]["sha256"].as_str().unwrap().len(), 64);
}

#[test]
fn an_unpinned_host_needs_no_playback() {
    let lab = Lab::with(
        "protocol = 'planetlab'\ncpus = 'all'\nspeed = 10\nplanetlab = { jobs = 20, nominal \
         = 0.2 }",
    );
    assert_eq!(lab.json("run e.toml --out out")[0]["n"], 20);
    let allowed = loadlab_cpu::CpuList::allowed().unwrap();
    assert_eq!(
        lab.manifest("out")["hosts"][0]["cpus"],
        serde_json::json!(allowed)
    );
    assert!(
        lab.rows("out/load.parquet")
            .iter()
            .all(|sample| sample["target"].is_null())
    );
}

#[test]
fn live_scheduling_needs_a_cpu_for_each_host() {
    let lab = loaded(
        "protocol = 'scheduling'\nspeed = 10\nhosts = [{name = 'a', load.trace = \
         'flat.txt'}, {name = 'b'}]\nscheduling = { testcases = 12, warmup = 3, delay = 0.2, \
         nominal = 0.2 }",
    );
    if loadlab_cpu::CpuList::allowed().unwrap().count() < 2 {
        return lab.says(2, "run e.toml --out out", "a CPU of their own");
    }
    assert_eq!(total(&lab.json("run e.toml --out out"), "n"), 12.0);
    assert_ne!(
        lab.manifest("out")["hosts"][0]["cpus"],
        lab.manifest("out")["hosts"][1]["cpus"]
    );
}

#[test]
fn live_shards_take_turns_on_a_cpu() {
    let lab = Lab::with(
        "protocol = 'planetlab'\nplanetlab = { jobs = 10, nominal = 0.03 }\nsweep.seed = [1, 2]",
    );
    let mut shards =
        [0, 1].map(|shard| lab.start(&format!("run e.toml --out out --shard {shard}/2")));
    // They also wait for every other live test, so no time limit would be safe.
    assert!(
        shards
            .iter_mut()
            .all(|shard| shard.0.wait().unwrap().success())
    );
    let starts = |run| {
        lab.tasks(run)
            .iter()
            .map(|task| task["started_at"].as_i64().unwrap())
            .collect::<Vec<_>>()
    };
    let (first, second) = (starts("out/000_seed-1"), starts("out/001_seed-2"));
    assert!(first[9] < second[0] || second[9] < first[0]);
    assert_eq!(
        lab.manifest("out/000_seed-1")["job_iterations"],
        lab.manifest("out/001_seed-2")["job_iterations"]
    );
}

#[test]
fn record_captures_other_peoples_load() {
    let lab = Lab::new();
    let _foreign = crate::lab::Running(
        lab.program("sh")
            .args(["-c", "while :; do :; done"])
            .spawn()
            .unwrap(),
    );
    lab.exits(0, "record --duration 1s --period 100ms --out load.csv");
    let described = &lab.json("describe load.csv")[0];
    assert!(
        described["n"] == 10 && number(described, "mean") > 0.6,
        "{described}"
    );
    let cpu_count = loadlab_cpu::CpuList::allowed().unwrap().count();
    let recorded = lab.read("load.csv");
    assert!(recorded.starts_with("t_s,value,quantity\n0,"));
    assert!(recorded.contains(&format!(",run queue of {cpu_count} CPU")));
    lab.says(0, "describe load.csv", "a run queue");
    lab.says(2, "record --duration 1s --out load.csv", "exists");
}

#[test]
fn doctor_makes_every_check() {
    let checks = Lab::new().json("doctor");
    let names: Vec<_> = checks
        .iter()
        .map(|check| check["check"].as_str().unwrap())
        .collect();
    assert_eq!(
        names,
        [
            "cpus",
            "smt",
            "governor",
            "cgroup-quota",
            "autogroup",
            "stolen-time",
            "steal-accounting",
            "foreign-load",
            "slowdown-law",
            "core-kind",
            "turbo",
            "isolated-cpus",
            "hidden-load"
        ]
    );
}
