//! Real commands as jobs.

use crate::lab::{HARNESS, Lab, can_test, number, signal, text};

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
    std::os::unix::fs::symlink(HARNESS, lab.path("spinserver")).unwrap();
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
    for victim in [HARNESS, "spinserver", "job-runner"] {
        let lab = with_command("['sh', '-c', 'setsid sleep 1000 & sleep 1000']");
        let _harness = lab.start("run e.toml --out out --set retry_for=0");
        lab.process("sleep");
        signal("KILL", lab.process(victim));
        lab.assert_nothing_survives();
    }
}

#[test]
fn a_job_is_a_timeout_just_when_it_takes_longer_than_that() {
    let lab = Lab::with("protocol = 'planetlab'\nplanetlab.jobs = 10");
    let jobs = [
        "command=[\"sleep\", \"0.02\"]",
        "command=[\"sleep\", \"1000\"]",
        "command=[\"sleep\", \"0.001\"]",
        "command=[\"true\"]",
        "nominal=1.1ms",
    ];
    for (place, job) in jobs.iter().enumerate() {
        for timeout_s in [0.000_01, 0.001, 0.01] {
            let out = format!("out-{place}-{timeout_s}");
            let keys = format!("--set 'planetlab.{job}' --set planetlab.timeout={timeout_s}");
            let mut harness = lab.command(&format!("run e.toml --out {out} {keys}"));
            harness.output().unwrap();
            for task in lab.tasks(&out) {
                let is_late = number(&task, "actual_s") > timeout_s;
                let status = if is_late { "timeout" } else { "ok" };
                assert_eq!(task["status"], status, "{job}: {task}");
                assert!(!is_late || task["exit_code"].is_null());
            }
        }
    }
    let hook = "--set 'planetlab.prepare=[\"sleep\", \"0.02\"]' --set planetlab.setup_timeout=1ms";
    lab.says(
        1,
        &format!("run e.toml --out hook {hook}"),
        "`setup_timeout` of 1ms",
    );
}

#[test]
fn each_command_runs_in_its_own_folder_with_or_without_an_interpreter_line() {
    let lab = Lab::new();
    lab.sh("mkdir -p inner/bin; echo in >inner/input; echo 'cat; pwd -P; echo $1' >inner/bin/job");
    lab.sh("chmod +x inner/bin/job");
    let keys = "protocol = 'planetlab'\n[planetlab]\njobs = 2\ncommand = ['job', 'word']\n\
         env.PATH = 'bin:/usr/bin:/bin'\nstdin = 'input'\noutput = 'output'";
    lab.write("inner/e.toml", keys);
    lab.exits(
        0,
        "run inner/e.toml --out out --set 'planetlab.prepare=[\"sh\", \"-c\", \"echo >>log\"]'",
    );
    let inner = lab.path("inner").canonicalize().unwrap();
    assert_eq!(
        lab.read("inner/output"),
        format!("in\n{}\nword\n", inner.display())
    );
    assert_eq!(lab.read("log"), "\n\n");

    lab.sh(r"printf '\177ELF\0' >inner/bin/job");
    lab.says(1, "run inner/e.toml --out binary", "could not start");
}

/// A fork would copy the runner's memory map on the job's clock.
#[test]
fn no_way_of_giving_a_job_makes_the_runner_fork() {
    let lab = Lab::new();
    let traced = |command: &[&str]| {
        let mut strace = lab.program("strace");
        // Stopped at every call on a crowded CPU, the server would not answer in time. The filter spares
        // a thread only after its first traced call, so one that each thread starts with is traced too.
        strace.args([
            "--seccomp-bpf",
            "-f",
            "-o",
            "calls",
            "-e",
            "trace=clone,fork,set_robust_list",
        ]);
        strace.args(command).output()
    };
    if !can_test(
        traced(&["true"]).is_ok_and(|done| done.status.success()),
        "strace",
    ) {
        return;
    }
    lab.sh("mkdir inner; touch inner/input");
    let keys = "protocol = 'planetlab'\n[planetlab]\njobs = 2\ncommand = ['true']\ntimeout = 100\n\
         variants = [{name = 'a', env.PATH = '/usr/bin:/bin'}, {name = 'b', stdin = 'input'}, \
         {name = 'c', output = 'output'}, {name = 'd', output = 'pipe'}]";
    lab.write("inner/e.toml", keys);
    for together in ["false", "true"] {
        let set = format!("planetlab.together={together}");
        let done = traced(&[
            HARNESS,
            "run",
            "inner/e.toml",
            "--out",
            together,
            "--set",
            &set,
        ])
        .unwrap();
        assert!(done.status.success(), "{}", text(&done.stderr));
        let calls = lab.read("calls");
        let is_fork = |call: &&str| call.contains("flags=") && !call.contains("CLONE_VM");
        assert_eq!(calls.lines().find(is_fork), None);
    }
}
