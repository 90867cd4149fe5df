//! The `playback` program. Noise can only keep its threads runnable for longer, so only lower
//! bounds are asserted of the measured load.

use serde_json::Value;
use std::io::Write;
use std::process::{Command, Output, Stdio};

fn playback(arguments: &str, input: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_playback"));
    command
        .args(arguments.split(' '))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child
        .stdin
        .take()
        .unwrap()
        .write_all(input.as_bytes())
        .unwrap();
    child.wait_with_output().unwrap()
}

#[test]
fn reports_the_part_of_the_trace_that_it_played() {
    for (flags, samples, mean) in [
        ("--policy work", 4, 1.25),
        ("--policy time --scale 2", 4, 2.5),
        ("--start 2s", 2, 2.0),
        ("--start 3s --loop --duration 3s --cpus all", 3, 3.5 / 3.0),
        ("--period 2s --duration 4s", 2, 0.5),
    ] {
        let output = playback(
            &format!("- --speed 5 --format json {flags}"),
            "0.5\n0.5\n1.5\n2.5\n",
        );
        let report = &serde_json::from_slice::<Value>(&output.stdout).unwrap()[0];
        assert_eq!(report["samples"], samples, "{flags}");
        assert!(
            (report["target_mean"].as_f64().unwrap() - mean).abs() < 1e-9,
            "{flags}: {report}"
        );
        assert!(
            report["measured_mean"].as_f64().unwrap() > 0.5 * mean,
            "{flags}: {report}"
        );
    }
}

#[test]
fn refuses_what_it_cannot_play() {
    for (arguments, input, words) in [
        ("--constant -1", "", "negative"),
        ("--constant 1e9", "", "limit"),
        ("--constant 1 --speed 0", "", "speed"),
        ("--constant 1 --cpus 1000", "", "not available"),
        ("-", "50\n99\n", "--scale 0.01"),
        ("- --start 1h", "1\n", "past the end"),
    ] {
        let output = playback(arguments, input);
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(2) && said.contains(words),
            "{arguments}: {said}"
        );
    }
}

#[test]
fn a_cpu_quota_is_warned_of() {
    let mock = "mount -t tmpfs none /sys && mkdir -p /sys/fs/cgroup && \
         echo 50000 100000 >/sys/fs/cgroup/cpu.max && \
         exec \"$0\" --constant 1 --duration 0.2s";
    let mut shell = Command::new("unshare");
    shell.args([
        "--map-root-user",
        "--mount",
        "sh",
        "-c",
        mock,
        env!("CARGO_BIN_EXE_playback"),
    ]);
    match shell.output().ok().filter(|output| output.status.success()) {
        Some(output) => assert!(String::from_utf8_lossy(&output.stderr).contains("quota is 0.5")),
        None => assert!(
            std::env::var_os("LOADLAB_NO_SKIP").is_none(),
            "this test needs to mount over /sys in a user namespace"
        ),
    }
}
