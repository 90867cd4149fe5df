//! Commands behave as in a shell, nothing waits unseen, and what is timed is what was meant.

use crate::lab::{HARNESS, Lab, can_test, eventually, number, text};
use serde_json::Value;

fn with_keys(keys: &str) -> Lab {
    Lab::with(&format!("protocol = 'planetlab'\n[planetlab]\n{keys}"))
}

fn statuses(lab: &Lab, run: &str) -> String {
    let initial = |task: &Value| task["status"].as_str().unwrap()[..1].to_owned();
    lab.tasks(run).iter().map(initial).collect()
}

#[test]
fn a_daemon_that_has_ended_is_gone_at_once() {
    // Each loop would go on for as long as the daemon is a zombie.
    let lab = with_keys(
        r#"jobs = 2
timeout = 60
setup_timeout = 60
setup = ['sh', '-c', 'for name in 0 1 last; do sleep 1000 & echo $! >pid.$name; done']
command = ['sh', '-c', """
(sleep 1000 & echo $! >own)
for p in $(cat own pid.$LOADLAB_JOB); do kill $p; while kill -0 $p; do sleep 0.01; done; done"""]
cleanup = ['sh', '-c', """
p=$(cat pid.last); kill $p; while kill -0 $p; do sleep 0.01; done; test -s out/tasks.parquet"""]"#,
    );
    lab.exits(0, "run e.toml --out out");
    assert_eq!(statuses(&lab, "out"), "oo");
}

#[test]
fn a_prompt_fails_at_once() {
    let lab = with_keys(
        "jobs = 1\ntimeout = 60\ncommand = ['sh', '-c', 'echo Sure? >/dev/tty && read answer </dev/tty']",
    );
    let in_terminal = "import pty, sys; pty.spawn(sys.argv[1:])";
    let arguments = ["-c", in_terminal, HARNESS, "run", "e.toml", "--out", "out"];
    if can_test(
        lab.program("python3").args(arguments).output().is_ok(),
        "python3",
    ) {
        let job = &lab.tasks("out")[0];
        assert!(
            job["status"] == "failed" && job["error"].as_str().unwrap().contains("asked for input")
        );
    }
}

#[test]
fn a_harness_whose_parent_ignores_sigchld_still_counts_cpu_time() {
    let lab = with_keys("jobs = 1\ncommand = ['sh', '-c', 'seq 1000000 >/dev/null; true']");
    let ignoring = "import os, signal, sys; signal.signal(signal.SIGCHLD, signal.SIG_IGN); \
         os.execv(sys.argv[1], sys.argv[1:])";
    let arguments = ["-c", ignoring, HARNESS, "run", "e.toml", "--out", "out"];
    if can_test(
        lab.program("python3").args(arguments).output().is_ok(),
        "python3",
    ) {
        assert!(statuses(&lab, "out") == "o" && number(&lab.tasks("out")[0], "cpu_s") > 0.0);
    }
}

#[test]
fn no_command_and_no_fifo_waits_past_its_limit() {
    for key in ["setup", "prepare", "cleanup"] {
        let lab = with_keys(&format!(
            "jobs = 1\ncommand = ['true']\nsetup_timeout = 0.2\n{key} = ['sleep', '1000']"
        ));
        let cause = format!("`planetlab.{key}` failed: it took longer than the `setup_timeout`");
        lab.says(1, "run e.toml --out out", &cause);
        lab.exits(
            0,
            "run e.toml --out out --resume --set planetlab.setup_timeout=1 --dry-run",
        );
        lab.assert_nothing_survives();
    }
    let lab = with_keys("jobs = 2\ncommand = ['cat']\ntimeout = 0.2");
    assert!(
        lab.program("mkfifo")
            .arg("fifo")
            .status()
            .unwrap()
            .success()
    );
    for key in ["stdin", "output"] {
        lab.exits(
            1,
            &format!("run e.toml --out {key} --set planetlab.{key}=fifo"),
        );
        assert_eq!(statuses(&lab, key), "tt");
    }
    let mut harness = lab.start(
        "run e.toml --out out --set planetlab.timeout=1h --set planetlab.stdin=fifo --set \
         planetlab.output=copy",
    );
    lab.write("fifo", "fed");
    eventually("the job is recorded", || lab.journalled_tasks() == 1);
    assert_eq!(lab.read("copy"), "fed");
    harness.0.kill().unwrap();
    lab.assert_nothing_survives();
}

#[test]
fn status_shows_what_hangs_and_what_has_failed() {
    let lab = with_keys(
        "prepare = ['sh', '-c', 'test $LOADLAB_JOB != 3 || exec sleep 1000']\n\
         command = ['sh', '-c', 'echo no such table >&2; test $LOADLAB_JOB = 0']",
    );
    let _harness = lab.start("run e.toml --out out");
    lab.process("sleep");
    eventually("the preparation has lasted", || {
        let host = &lab.json("status out")[0];
        host["activity"] == "prepare" && number(host, "activity_s") > 1.0
    });
    let host = &lab.json("status out")[0];
    assert_eq!(host["failures_in_a_row"], 2);
    assert_eq!(host["last_error"], "job 2 exited with 1 (no such table)");
    let table = text(&lab.exits(0, "status out").stdout);
    for words in ["prepare for ", "2 (2 in a row)", "no such table"] {
        assert!(table.contains(words), "{table}");
    }
}

#[test]
fn a_streak_of_failures_brings_a_new_setup_and_then_a_stop() {
    let lab = with_keys(
        "jobs = 16\nsetup = ['sh', '-c', 'echo setup >>log; touch made']\n\
         cleanup = ['sh', '-c', 'echo cleanup >>log']\ncommand = ['sh', '-c', \
         'case $LOADLAB_JOB in 1) rm made;; 6) touch broken;; *) test -e made -a ! -e broken; esac']",
    );
    lab.says(
        0,
        "run e.toml --out free",
        "it ended with 9 failures in a row",
    );
    assert_eq!(statuses(&lab, "free"), "ooffffofffffffff");
    for name in ["log", "broken"] {
        std::fs::remove_file(lab.path(name)).unwrap();
    }

    let limited = "run e.toml --out out --set planetlab.max_failures_in_a_row=2";
    lab.says(1, limited, "4 jobs in a row failed");
    assert_eq!(statuses(&lab, "out"), "ooffoooffff");
    assert_eq!(lab.read("log"), "setup\ncleanup\n".repeat(3));
    assert_eq!(lab.manifest("out")["status"], "failed");
    std::fs::remove_file(lab.path("broken")).unwrap();
    lab.exits(0, &format!("{limited} --resume"));
    assert_eq!(statuses(&lab, "out"), "ooffoooffffooooo");

    let lab = with_keys(
        "max_failures_in_a_row = 3\nvariants = [{name = 'a', command = ['true']}, \
         {name = 'b', command = ['false']}]",
    );
    lab.says(1, "run e.toml --out out", "6 jobs in a row failed");
}

#[test]
fn success_codes_replace_0() {
    let lab = with_keys(
        "jobs = 4\nsuccess_codes = [10, 20]\n\
         command = ['sh', '-c', 'echo UNSAT >&2; exit $((LOADLAB_JOB * 10))']",
    );
    lab.says(0, "run e.toml --out out", "not in `success_codes`");
    assert_eq!(statuses(&lab, "out"), "foof");
    let solved = &lab.tasks("out")[2];
    assert!(solved["exit_code"] == 20 && solved["error"].is_null());
    lab.says(
        2,
        "run e.toml --set planetlab.success_codes=[]",
        "at least one exit code",
    );
}

#[test]
fn what_no_shell_will_expand_is_named() {
    let lab = with_keys("jobs = 1\ncommand = ['/bin/true']\nenv.PATH = '$PWD/new:/usr/bin:/bin'");
    lab.says(
        0,
        "run e.toml --dry-run",
        "`env.PATH`: no shell will read `$PWD`",
    );
    lab.says(
        2,
        "run e.toml --set 'planetlab.command=[\"job\"]'",
        "`$PWD` is not expanded",
    );
    lab.says(
        2,
        "run e.toml --set 'planetlab.command=[\"~/bin/job\"]'",
        "`~` is not expanded",
    );
    lab.says(
        2,
        "run e.toml --set planetlab.stdin=~/data",
        "`~` is not expanded",
    );
}

#[test]
fn a_command_that_one_cpu_holds_back_says_so() {
    let lab = with_keys(
        r#"jobs = 3
[[planetlab.variants]]
name = "parallel"
command = ['sh', '-c', 'for i in 1 2 3 4; do timeout 1 yes & done; wait']
[[planetlab.variants]]
name = "serial"
command = ['sh', '-c', 'timeout 1 yes; true']"#,
    );
    let said = text(&lab.exits(0, "run e.toml --out out").stderr);
    let has_spare_cpu = std::thread::available_parallelism().unwrap().get() > 1;
    assert!(
        !has_spare_cpu || said.contains("`parallel` was held back by `cpus`"),
        "{said}"
    );
    assert!(!said.contains("`serial`"), "{said}");
}

#[test]
fn a_hybrid_processor_is_noticed() {
    let lab = with_keys("jobs = 1\ncommand = ['true']");
    let mocked = |script: &str| {
        let mock = "mount -t tmpfs none /sys && mkdir -p /sys/devices/cpu_atom && \
             echo 0-8191 >/sys/devices/cpu_atom/cpus";
        let mut shell = lab.program("unshare");
        shell.args([
            "--map-root-user",
            "--mount",
            "sh",
            "-c",
            &format!("{mock} && {script}"),
            HARNESS,
        ]);
        shell.output().ok().filter(|output| output.status.success())
    };
    if !can_test(
        mocked("true").is_some(),
        "mounting over /sys in a user namespace",
    ) {
        return;
    }
    let doctor = mocked("\"$0\" run e.toml --out out && \"$0\" doctor --format csv").unwrap();
    assert!(text(&doctor.stdout).contains("are efficiency cores"));
    assert_eq!(lab.manifest("out")["hosts"][0]["core_kind"], "efficiency");
    let mix = "mkdir /sys/devices/cpu_core && echo 0-8191 >/sys/devices/cpu_core/cpus";
    let mixed = mocked(&format!("{mix} && \"$0\" run e.toml --out mixed")).unwrap();
    assert!(text(&mixed.stderr).contains("`cpus` mixes kinds"));
}
