//! What happens around a real command, and what is recorded of it.

use crate::lab::{Lab, eventually, number, signal, text};
use serde_json::{Value, json};

/// Every command notes its turn in `log`.
pub const LOGGED: &str = r#"
protocol = 'planetlab'
[planetlab]
jobs = 2
warmup_jobs = 2
env = { WORD = 'w', trace = 1 }
setup = ['sh', '-c', 'echo setup $LOADLAB_HOST $WORD $trace >>log']
prepare = ['sh', '-c', 'echo prepare $LOADLAB_JOB >>log']
command = ['sh', '-c', 'echo job $LOADLAB_JOB >>log; test $LOADLAB_JOB != 1 || ! test -e hang || sleep 1000']
cleanup = ['sh', '-c', 'echo cleanup >>log']
"#;

/// What a whole run of [`LOGGED`] leaves in `log`.
pub fn whole_log(host: &str) -> String {
    let jobs: String = (-2..2)
        .map(|index| format!("prepare {index}\njob {index}\n"))
        .collect();
    format!("setup {host} w 1\n{jobs}cleanup\n")
}

fn one_job(lab: &Lab, keys: &str) -> Value {
    lab.write(
        "one.toml",
        format!("protocol = 'planetlab'\n[planetlab]\njobs = 1\n{keys}"),
    );
    let _ = std::fs::remove_dir_all(lab.path("one"));
    lab.command("run one.toml --out one").output().unwrap();
    lab.tasks("one").remove(0)
}

#[test]
fn commands_run_in_order_and_warm_up_again_after_a_resume() {
    let lab = Lab::with(LOGGED);
    lab.write("hang", "");
    let mut harness = lab.start("run e.toml --out out");
    lab.process("sleep");
    signal("INT", harness.0.id());
    assert_eq!(harness.exit_code(), Some(130));
    assert_eq!(lab.read("log"), whole_log("local"));
    lab.assert_nothing_survives();

    for name in ["hang", "log"] {
        std::fs::remove_file(lab.path(name)).unwrap();
    }
    lab.json("run e.toml --out out --resume");
    assert_eq!(
        lab.read("log"),
        whole_log("local").replace("prepare 0\njob 0\n", "")
    );
    lab.assert_whole(&["local"], 2);
}

#[test]
fn a_hook_that_fails_stops_the_run_with_its_words() {
    for (key, tasks) in [("setup", 0), ("prepare", 0), ("cleanup", 2)] {
        let lab = Lab::with(LOGGED);
        let failing =
            format!(r#"--set 'planetlab.{key}=["sh", "-c", "echo no $WORD >&2; exit 4"]'"#);
        let said = text(
            &lab.exits(1, &format!("run e.toml --out out {failing}"))
                .stderr,
        );
        assert!(
            said.contains(&format!("`planetlab.{key}` failed")) && said.contains("no w"),
            "{said}"
        );
        assert_eq!(
            (lab.tasks("out").len(), &lab.manifest("out")["status"]),
            (tasks, &json!("failed"))
        );
        assert_eq!(lab.read("log").ends_with("cleanup\n"), key != "cleanup");
    }
}

#[test]
fn a_further_interrupt_stops_the_cleanup() {
    let lab = Lab::with(
        "protocol = 'planetlab'\n[planetlab]\ncommand = ['sleep', '999']\ncleanup = ['sleep', \
         '1000']",
    );
    let mut harness = lab.start("run e.toml --out out");
    for command in ["sleep 999", "sleep 1000"] {
        lab.process(command);
        signal("INT", harness.0.id());
    }
    assert_eq!(harness.exit_code(), Some(130));
    lab.assert_nothing_survives();
}

#[test]
fn a_server_that_the_setup_starts_lasts_until_the_cleanup() {
    let lab = Lab::with(
        r#"
protocol = 'planetlab'
[planetlab]
jobs = 3
setup = ['sh', '-c', 'setsid sleep 1000 & echo $! >pid']
command = ['sh', '-c', 'kill -0 $(cat pid)']
cleanup = ['sh', '-c', 'kill -0 $(cat pid)']"#,
    );
    assert_eq!(lab.json("run e.toml --out out")[0]["failures"], 0);
    lab.assert_nothing_survives();
}

#[test]
fn input_and_output_go_where_they_are_sent() {
    let lab = Lab::new();
    std::fs::create_dir(lab.path("inner")).unwrap();
    lab.write(
        "inner/e.toml",
        "protocol = 'planetlab'\nplanetlab = { jobs = 2, command = \
     ['cat'], stdin = 'in', output = 'copy' }",
    );
    lab.says(2, "run inner/e.toml", "there is no file inner/in");
    lab.write("inner/in", "of the file");
    lab.write("in", "as typed");
    lab.json("run inner/e.toml --out a");
    assert_eq!(lab.read("inner/copy"), "of the file");
    lab.json("run inner/e.toml --out b --set planetlab.stdin=in");
    assert_eq!(lab.read("inner/copy"), "as typed");
    lab.says(
        2,
        "run inner/e.toml --set planetlab.output=inner/../inner/in",
        "would empty",
    );
    lab.says(
        2,
        "run inner/e.toml --set planetlab.output=a/tasks.parquet",
        "would empty",
    );
    lab.says(
        1,
        "run inner/e.toml --out c --set planetlab.output=no/folder",
        "cannot write `output` to no/folder",
    );

    let job = "command = ['sh', '-c', 'test -p /dev/stdout && head -c 9000000 /dev/zero']";
    assert_eq!(one_job(&lab, job)["status"], "failed");
    assert_eq!(
        one_job(&lab, &format!("{job}\noutput = 'pipe'"))["status"],
        "ok"
    );
}

#[test]
fn a_failed_job_keeps_its_code_and_its_last_words() {
    let lab = Lab::new();
    let ending = |script: &str| {
        let job = one_job(&lab, &format!("command = ['sh', '-c', '{script}']"));
        (job["exit_code"].clone(), job["error"].clone())
    };
    assert_eq!(ending("echo fine >&2"), (json!(0), Value::Null));
    assert_eq!(ending("echo why >&2; exit 3"), (json!(3), json!("why")));
    assert_eq!(
        ending("kill -KILL $$"),
        (Value::Null, json!("killed by signal: 9 (SIGKILL)"))
    );
    let (code, flood) = ending("head -c 300000000 /dev/zero >&2; echo end >&2; exit 1");
    let flood = flood.as_str().unwrap();
    assert!(code == 1 && flood.ends_with("end") && flood.len() < 2100);
}

#[test]
fn each_job_has_its_own_resources() {
    let lab = Lab::with(
        r#"
protocol = 'planetlab'
[planetlab]
jobs = 2
command = ['sh', '-c', 'sleep 0.01; test $LOADLAB_JOB = 1 || dd if=/dev/zero of=/dev/null bs=100M count=1']"#,
    );
    lab.json("run e.toml --out out");
    let tasks = lab.tasks("out");
    let megabytes = [0, 1].map(|index| number(&tasks[index], "max_rss_bytes") / 1e6);
    assert!(
        (104.0..115.0).contains(&megabytes[0]) && megabytes[1] < 10.0,
        "{megabytes:?}"
    );
    lab.says(
        0,
        "describe out --column max_rss_bytes",
        "a peak under 10 MB",
    );
    for task in &tasks {
        assert!(
            (number(task, "user_s") + number(task, "system_s") - number(task, "cpu_s")).abs()
                < 1e-9
        );
        assert!(number(task, "voluntary_switches") >= 1.0);
    }
    for column in [
        "exit_code",
        "user_s",
        "system_s",
        "max_rss_bytes",
        "major_faults",
        "voluntary_switches",
        "involuntary_switches",
    ] {
        let most = number(&tasks[0], column).max(number(&tasks[1], column));
        assert_eq!(
            number(
                &lab.json(&format!("describe out --column {column}"))[0],
                "max"
            ),
            most
        );
    }
}

#[test]
fn shell_words_and_a_cold_first_job_are_remarked_on() {
    let lab = Lab::with(
        "protocol = 'planetlab'\n[planetlab]\njobs = 9\ncommand = ['sh', '-c', 'test \
         $LOADLAB_JOB != 0 || sleep 3', '>']",
    );
    let _harness = lab.start("run e.toml --out out");
    eventually("both are said", || {
        let said = lab.read("stderr.log");
        said.contains("no shell will read `>`") && said.contains("the first job took 3")
    });
}

#[test]
fn one_interrupt_stops_no_cleanup() {
    let lab = Lab::with(
        "protocol = 'planetlab'\nsweep.seed = [1, 2]\n[planetlab]\njobs = 1\ncommand = ['true']\n\
        cleanup = ['sh', '-c', 'if test -e log; then touch waiting; until test -e sent; do sleep 0.01; \
        done; sleep 1; fi; echo clean >>log']",
    );
    let mut harness = lab.start("run e.toml --out out");
    // A sweep waits for every other live test to leave its CPU, so no time limit would be safe.
    while !lab.path("waiting").exists() {
        assert_eq!(harness.0.try_wait().unwrap(), None);
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    signal("INT", harness.0.id());
    lab.write("sent", "");
    harness.exit_code();
    assert!(
        lab.read("log") == "clean\nclean\n"
            && lab.manifest("out/001_seed-2")["status"] == "complete"
    );
}
