//! What a system other than Linux gets, built here with the `portable` feature.
//!
//! The SSH host needs a Linux `spinserver`, so build the workspace first.

#[allow(dead_code)]
#[path = "cli/lab.rs"]
mod lab;
#[allow(dead_code)]
#[path = "cli/sshd.rs"]
mod sshd;

use lab::{HARNESS, Lab};
use sshd::{Sshd, over_ssh};
use std::path::Path;

#[test]
fn the_offline_commands_work() {
    let lab = Lab::new();
    for command in [
        "init study",
        "run study.toml --out study --set seed=1",
        "status study",
        "score study --summary -a calibrated",
        "report study --out study.html",
        "describe traces/build.csv",
        "compare traces/build.csv --confidence 0.9 --exec same=cat",
        "advise --trace traces/build.csv --nominal 5s",
        "convert traces/build.csv build.parquet",
        "list",
    ] {
        lab.exits(0, command);
    }
    lab.says(
        1,
        "compare build.parquet --exec 'slow=sleep 1000' --exec-timeout 0.2",
        "timed out",
    );
    lab.assert_nothing_survives();
}

#[test]
fn measuring_this_machine_is_refused() {
    let lab = Lab::with("protocol = 'planetlab'");
    for command in [
        "run e.toml --out out",
        "doctor",
        "record --duration 1s --out load.csv",
    ] {
        lab.says(2, command, "needs Linux");
    }
    assert!(!lab.path("out").exists() && !lab.path("load.csv").exists());
}

#[test]
fn an_ssh_host_runs_jobs() {
    let jobs = "protocol = 'planetlab'\nload.synthetic.mean = 0.2\nplanetlab = { jobs = 3, \
     command = ['cat', 'made'], setup = ['touch', 'made'], cleanup = ['rm', 'made'] }";
    let lab = Lab::with(&format!("{jobs}\n{}", over_ssh("far")));
    let Some(_sshd) = Sshd::new(&lab) else { return };
    lab.says(
        1,
        "run e.toml --out out --copy-spinserver",
        "put a Linux spinserver at",
    );
    std::fs::create_dir(lab.path("home/.loadlab")).unwrap();
    std::fs::copy(
        Path::new(HARNESS).with_file_name("spinserver"),
        lab.path("home/.loadlab/spinserver"),
    )
    .unwrap();
    assert_eq!(lab.json("run e.toml --out out")[0]["n"], 3);
    assert!(!lab.path("home/made").exists());
    lab.assert_nothing_survives();
}
