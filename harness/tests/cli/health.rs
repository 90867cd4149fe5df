//! A run tells the truth about its health.

use crate::lab::{HARNESS, Lab, Running, can_test, eventually, number, signal, text};
use crate::simulated::DINDA;
use jiff::Timestamp;
use serde_json::Value;
use std::os::unix::fs::FileExt;
use std::time::Duration;

#[test]
fn a_run_in_which_nothing_succeeded_has_failed() {
    let lab = Lab::with("protocol = 'planetlab'\nplanetlab = { jobs = 2, command = ['false'] }");
    for resume in ["", "--resume"] {
        lab.says(
            1,
            &format!("run e.toml --out out {resume}"),
            "2 failed and 0 timed out (the first job: `false` ended with exit status: 1)",
        );
        assert!(lab.manifest("out")["status"] == "failed" && lab.tasks("out").len() == 2);
    }
    lab.write(
        "e.toml",
        "protocol = 'planetlab'\nbackend = 'simulated'\nplanetlab.timeout = 0.1",
    );
    lab.says(1, "run e.toml --out slow", "raise `planetlab.timeout`");
}

/// Pauses the processes that `is_paused` picks for two seconds, and gives the time when all had stopped.
fn pause(lab: &Lab, is_paused: fn(&str) -> bool) -> Timestamp {
    let pids: Vec<_> = lab
        .processes()
        .into_iter()
        .filter(|(_, line)| is_paused(line))
        .map(|(pid, _)| pid.to_string())
        .collect();
    // A job may end before its signal comes.
    let send = |name: &str| {
        lab.program("sh")
            .args(["-c", &format!("kill -{name} {}", pids.join(" "))])
            .output()
            .unwrap()
    };
    send("STOP");
    let stopped = Timestamp::now();
    std::thread::sleep(Duration::from_secs(2));
    send("CONT");
    stopped
}

fn assert_a_pause_is_a_gap(planetlab: &str, is_paused: fn(&str) -> bool) {
    let lab = Lab::with(&format!(
        "protocol = 'planetlab'\nplanetlab = {{ jobs = 30, {planetlab} }}"
    ));
    let mut harness = lab.start("run e.toml --out out");
    lab.wait_for_more_tasks(2);
    // A pause between two jobs spoils neither, and needs no gap. No job may span any of the pauses.
    let mut pauses = Vec::new();
    while pauses.len() < 5 && !lab.manifest("out")["gaps"][0].is_object() {
        pauses.push(pause(&lab, is_paused));
        lab.wait_for_more_tasks(2);
    }
    assert_eq!(harness.exit_code(), Some(0));

    lab.assert_whole(&["local"], 30);
    let gaps = lab.manifest("out")["gaps"].clone();
    let cause = gaps[0]["cause"].as_str().unwrap_or_default();
    assert!(
        cause.contains("paused") && gaps[0]["to_s"].is_f64(),
        "{gaps}"
    );
    for stopped in pauses {
        let stopped_us = stopped.as_microsecond() as f64;
        let spans_the_pause = |task: &&Value| {
            let started_us = number(task, "started_at");
            started_us < stopped_us
                && started_us + 1e6 * number(task, "actual_s") > stopped_us + 1.9e6
        };
        assert_eq!(lab.tasks("out").iter().find(spans_the_pause), None);
    }
}

#[test]
fn a_paused_task_is_repeated() {
    // As Slurm, Ctrl-Z and the owner of a remote machine would do it.
    assert_a_pause_is_a_gap("nominal = 0.1", |_| true);
    assert_a_pause_is_a_gap("nominal = 0.1", |line| line.starts_with(HARNESS));
    assert_a_pause_is_a_gap("nominal = 0.1", |line| line.starts_with("spinserver"));
}

#[test]
fn a_paused_command_is_repeated() {
    assert_a_pause_is_a_gap("command = ['sleep', '0.2']", |line| {
        !line.starts_with(HARNESS)
    });
}

#[test]
fn a_pause_is_not_held_against_the_host() {
    let lab = Lab::with(
        "protocol = 'planetlab'\nretry_for = 0\nplanetlab = { jobs = 10, nominal = 0.1 }",
    );
    let mut harness = lab.start("run e.toml --out out");
    lab.wait_for_more_tasks(1);
    signal("STOP", harness.0.id());
    std::thread::sleep(Duration::from_millis(200));
    signal("CONT", harness.0.id());
    eventually("the gap is recorded", || {
        lab.manifest("out")["gaps"][0].is_object()
    });
    assert_eq!(harness.exit_code(), Some(0));
}

/// `/proc/stat` as a kernel would show it that hides steal, had 70% of its busy time been stolen.
/// That is far more than any real steal, which this machine's CPU clocks would show.
fn stat_with_steal() -> String {
    let mut mock = String::new();
    for line in std::fs::read_to_string("/proc/stat")
        .unwrap()
        .lines()
        .filter(|line| line.starts_with("cpu"))
    {
        let (name, ticks) = line.split_once(' ').unwrap();
        let ticks: Vec<u64> = ticks
            .split_whitespace()
            .map(|tick| tick.parse().unwrap())
            .collect();
        let (idle, wanted) = (
            ticks[3] + ticks[4],
            ticks[..8].iter().sum::<u64>() - ticks[3] - ticks[4],
        );
        let stolen = wanted * 7 / 10;
        mock += &format!(
            "{name} {:16} 0 0 {idle:16} 0 0 0 {stolen:16} 0 0\n",
            wanted - stolen
        );
    }
    mock
}

/// Where the first ten `tasks` in a row begin that were mostly stolen.
fn first_mostly_stolen(tasks: &[Value]) -> Option<usize> {
    let is_mostly_stolen = |task: &Value| number(task, "stolen_s") > number(task, "cpu_s");
    (tasks.windows(10)).position(|ten| ten.iter().all(is_mostly_stolen))
}

#[test]
fn steal_that_hides_in_the_cpu_clock_is_found() {
    let lab = Lab::with(
        "protocol = 'dinda'\ndinda = { warmup = 1, delay = 0, nominal = 0.1, advisors = ['last'] }",
    );
    lab.write("stat", stat_with_steal());
    let with_mock = |script: &str| {
        let script = format!("mount --bind stat /proc/stat && exec {script}");
        let mut unshare = lab.program("unshare");
        unshare.args(["--map-root-user", "--mount", "sh", "-c", &script, HARNESS]);
        unshare
    };
    if !can_test(
        with_mock("true")
            .output()
            .is_ok_and(|output| output.status.success()),
        "mounting a file in a user namespace",
    ) {
        return;
    }
    let mock = std::fs::File::options()
        .write(true)
        .open(lab.path("stat"))
        .unwrap();
    let run = |count: usize| {
        let script = format!(
            "\"$0\" run e.toml --out {count} --set dinda.testcases={count} >/dev/null 2>said"
        );
        let mut harness = Running(with_mock(&script).spawn().unwrap());
        while harness.0.try_wait().unwrap().is_none() {
            mock.write_all_at(stat_with_steal().as_bytes(), 0).unwrap();
            std::thread::sleep(Duration::from_millis(5));
        }
        assert_eq!(harness.exit_code(), Some(0), "{}", lab.read("said"));
        let tasks = lab.tasks(&count.to_string());
        first_mostly_stolen(&tasks).map(|first| (tasks, first))
    };
    // On a crowded CPU it takes many tasks to be sure, and real steal, which this kernel may show, speaks
    // against the mock. So a run that has not found out is followed by a longer one.
    let (tasks, first) = [40, 150, 600].into_iter().find_map(run).unwrap();
    let said = lab.read("said");
    assert!(said.contains("stolen by the hypervisor"), "{said}");

    let (before, after) = tasks.split_at(first);
    let is_telling = |task: &&Value| {
        number(task, "cpu_s") > 0.4 * number(task, "actual_s") && number(task, "stolen_s") < 0.01
    };
    assert!(before.iter().take_while(is_telling).count() < 30);
    let total = |field| {
        after[..10]
            .iter()
            .map(|task| number(task, field))
            .sum::<f64>()
    };
    let share = total("stolen_s") / (total("cpu_s") + total("stolen_s"));
    assert!((0.55..0.85).contains(&share), "{share}");
    assert!((1.0..1.1).contains(&(total("cpu_s") / total("nominal_s") + 1e-9)));
}

#[test]
fn the_papers_advisors_warn_of_long_tasks() {
    let lab = Lab::with(DINDA);
    lab.write("load.txt", "0\n2\n".repeat(200));
    let warns = |command: &str| text(&lab.exits(0, command).stderr).contains("will cover too few");
    assert!(warns("advise --trace load.txt --nominal 2m -a ar16"));
    assert!(!warns(
        "advise --trace load.txt --nominal 2m -a ar16 --period 1m"
    ));
    assert!(!warns("advise --trace load.txt --nominal 2m"));
    assert!(!warns("run e.toml --dry-run"));
    assert!(warns("run e.toml --dry-run --set dinda.nominal=2m"));
    assert!(!warns(
        "run e.toml --out out --set dinda.nominal=2m --set dinda.testcases=3 --set \
         'dinda.advisors=[\"des\"]'"
    ));
    assert!(warns("score out -a mean") && warns("report out -a last --out page.html"));
}

#[test]
fn a_simulated_host_with_several_cpus_is_warned_of() {
    let lab = Lab::with(DINDA);
    lab.says(
        0,
        "run e.toml --out out --set cpus=[0,1]",
        "has several CPUs",
    );
    lab.says(0, "score out", "has several CPUs");
    assert!(!text(&lab.exits(0, "run e.toml --dry-run").stderr).contains("several CPUs"));
}
