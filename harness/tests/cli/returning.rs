//! A host that comes back is set up again, and no job fails for its absence.

use crate::lab::{HARNESS, Lab, Running, eventually, number, signal};
use crate::relay::Relay;
use crate::sshd::Sshd;
use std::os::unix::fs::PermissionsExt;

/// A server that holds a lock as another would a port, and jobs that fail without it.
const SERVED: &str = r#"
setup = ['sh', '-c', 'echo >>setups; while test -e hang; do sleep 0.1; done; exec 9>port; flock -n 9 && { sleep 1000 & echo $! >pid; }']
command = ['sh', '-c', 'sleep 0.05; kill -0 $(cat pid)']
"#;

/// A host behind a relay, whose boot id is what `home/boot` held when its spin server started.
struct FarHost {
    lab: Lab,
    relay: Relay,
    _sshd: Sshd,
}

impl FarHost {
    fn with(keys: &str) -> Option<FarHost> {
        let lab = Lab::new();
        let sshd = Sshd::new(&lab)?;
        let relay = Relay::to(sshd.port);
        lab.write(
            "e.toml",
            format!(
                "protocol = 'planetlab'\n[[hosts]]\nname = 'far'\nssh = 'lab'\nspinserver = \
                 'booted'\nssh_options = ['-F', 'ssh_config', '-p', '{}', '-o', \
                 'HostKeyAlias=[127.0.0.1]:{}']\n[planetlab]\njobs = 30\n{keys}",
                relay.port, sshd.port
            ),
        );
        std::os::unix::fs::symlink(HARNESS, lab.path("home/spinserver")).unwrap();
        lab.write("home/boot", "first");
        lab.write(
            "home/booted",
            r#"#!/bin/sh
            ./spinserver "$@" | sed -u "s/\"boot_id\":\"[^\"]*/\"boot_id\":\"$(cat boot)/""#,
        );
        std::fs::set_permissions(lab.path("home/booted"), PermissionsExt::from_mode(0o755))
            .unwrap();
        Some(FarHost {
            lab,
            relay,
            _sshd: sshd,
        })
    }

    /// Starts the run, and waits for its first jobs.
    fn start(&self) -> Running {
        let harness = self.lab.start("run e.toml --out out");
        self.lab.wait_for_more_tasks(3);
        harness
    }

    fn setups(&self) -> usize {
        self.lab.read("home/setups").len()
    }

    #[track_caller]
    fn assert_unharmed(&self, mut harness: Running, setups: usize) {
        let lab = &self.lab;
        assert_eq!(harness.exit_code(), Some(0), "{}", lab.read("stderr.log"));
        lab.assert_whole(&["far"], 30);
        assert!(lab.tasks("out").iter().all(|task| task["status"] == "ok"));
        assert_eq!(self.setups(), setups);
        lab.assert_nothing_survives();
    }
}

#[test]
fn a_reboot_brings_a_new_setup_and_a_mere_cut_does_not() {
    let keys = "setup = ['sh', '-c', 'echo >>setups; touch made.$(cat boot)']\n\
         command = ['sh', '-c', 'sleep 0.1; test -e made.$(cat boot) -o -e going']";
    let Some(host) = FarHost::with(keys) else {
        return;
    };
    let harness = host.start();
    host.relay.cut();
    eventually("it is back", || {
        host.lab.read("stderr.log").contains("is back")
    });
    host.lab.wait_for_more_tasks(2);
    assert_eq!(host.setups(), 1);
    host.lab.write("home/going", "");
    host.lab.write("home/boot", "second");
    host.relay.cut();
    std::fs::remove_file(host.lab.path("home/going")).unwrap();
    host.assert_unharmed(harness, 2);
    assert_eq!(
        host.lab
            .read("stderr.log")
            .matches("just before a reboot")
            .count(),
        1
    );
}

#[test]
fn a_cut_on_one_side_leaves_no_server_in_the_way() {
    let Some(host) = FarHost::with(SERVED) else {
        return;
    };
    let harness = host.start();
    host.relay.cut_one_side();
    host.assert_unharmed(harness, 2);
}

#[test]
fn a_cut_of_the_setups_connection_alone_fails_no_job() {
    let Some(host) = FarHost::with(SERVED) else {
        return;
    };
    let harness = host.start();
    host.relay.cut_latest();
    host.assert_unharmed(harness, 2);
}

#[test]
fn a_setups_server_does_not_go_on_without_its_runner() {
    let Some(host) =
        FarHost::with(&SERVED.replace("echo >>setups", "echo $PPID >runner; echo >>setups"))
    else {
        return;
    };
    let harness = host.start();
    let runner = host.lab.read("home/runner");
    signal("KILL", runner.trim().parse().unwrap());
    host.assert_unharmed(harness, 2);
}

#[test]
fn status_shows_a_host_that_has_failed_while_another_goes_on() {
    let keys = "command = ['sleep', '1000']\n\
         prepare = ['sh', '-c', 'test $LOADLAB_HOST = near']\n[[hosts]]\nname = 'near'";
    let Some(FarHost {
        lab,
        relay: _relay,
        _sshd,
    }) = FarHost::with(keys)
    else {
        return;
    };
    let _harness = lab.start("run e.toml --out out");
    lab.process("sleep");
    eventually("it shows", || {
        lab.json("status out")[0]["status"] == "failed"
    });
    let hosts = lab.json("status out");
    assert!(hosts[0]["last_error"].to_string().contains("prepare"));
    assert!(hosts[0]["activity"].is_null() && hosts[1]["status"] == "running");
}

#[test]
fn a_drop_during_any_setup_or_the_cleanup_is_retried() {
    let cleanup = "cleanup = ['sh', '-c', 'while test -e last; do touch cleaning; sleep 0.1; done; ! test -e cleaning']";
    let Some(host) = FarHost::with(&format!("{SERVED}{cleanup}")) else {
        return;
    };
    let lab = &host.lab;
    let cut_setup = |count| {
        eventually("the setup runs", || host.setups() == count);
        host.relay.cut();
        eventually("it runs again", || host.setups() == count + 1);
        std::fs::remove_file(lab.path("home/hang")).unwrap();
        lab.wait_for_more_tasks(2);
    };
    lab.write("home/hang", "");
    let harness = lab.start("run e.toml --out out");
    cut_setup(1);
    assert!(
        lab.read("stderr.log")
            .contains("`planetlab.setup` did not finish")
    );
    lab.write("home/hang", "");
    host.relay.cut();
    cut_setup(3);
    lab.write("home/last", "");
    eventually("the cleanup runs", || lab.path("home/cleaning").exists());
    host.relay.cut();
    std::fs::remove_file(lab.path("home/last")).unwrap();
    host.assert_unharmed(harness, 4);
}

#[test]
fn a_job_that_a_shutdown_kills_is_repeated() {
    let keys =
        "command = ['sh', '-c', 'test $LOADLAB_JOB != 5 || test -e down || exec sleep 1000']";
    let Some(host) = FarHost::with(keys) else {
        return;
    };
    let harness = host.start();
    let job = host.lab.process("sleep 1000");
    host.lab.write("home/down", "");
    signal("TERM", job);
    eventually("the job has gone", || {
        host.lab.processes().iter().all(|(pid, _)| *pid != job)
    });
    std::thread::sleep(std::time::Duration::from_millis(200));
    host.relay.cut();
    host.assert_unharmed(harness, 0);
}

#[test]
fn a_far_host_guards_its_inputs_by_their_identity() {
    let variants = "variants = [{name = 'a', stdin = 'data'}, {name = 'b'}]";
    let Some(host) = FarHost::with(&format!("command = ['cat']\n{variants}")) else {
        return;
    };
    let lab = &host.lab;
    lab.write("home/data", "precious");
    std::fs::hard_link(lab.path("home/data"), lab.path("home/link")).unwrap();
    lab.says(2, "run e.toml --set planetlab.output=./data", "would empty");
    for variant in ["a", "b"] {
        let output = format!("--set planetlab.variants.{variant}.output=link");
        lab.says(
            1,
            &format!("run e.toml --out {variant} {output}"),
            "would empty link",
        );
    }
    assert_eq!(lab.read("home/data"), "precious");
}

#[test]
fn a_round_that_a_resume_splits_is_not_paired() {
    let lab = Lab::with(
        "protocol = 'planetlab'\n[planetlab]\njobs = 4\nvariants = [{name = 'a'}, {name = 'b'}]\n\
         command = ['sh', '-c', 'test $LOADLAB_JOB != 3 || test -e again || exec sleep 1000']",
    );
    let harness = lab.start("run e.toml --out out");
    lab.process("sleep");
    drop(harness);
    lab.assert_nothing_survives();
    lab.write("again", "");
    let new = &lab.json("run e.toml --out out --resume")[1];
    assert_eq!((number(new, "n"), number(new, "ratio_rounds")), (4.0, 3.0));
}
