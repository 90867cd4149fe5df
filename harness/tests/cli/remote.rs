//! Hosts behind a real sshd and a standing server, both on loopback.

use crate::lab::{HARNESS, Lab, Running, can_test, eventually, number, signal, text};
use crate::sshd::{SSHD, Sshd, over_ssh};
use crate::surroundings::{LOGGED, whole_log};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;

const TOKEN: &str = "a-token-for-the-tests";

fn jobs(count: u64, hosts: &str) -> String {
    format!(
        "protocol = 'planetlab'\nspeed = 10\nplanetlab = {{ jobs = {count}, nominal = 0.1 \
         }}\n{hosts}"
    )
}

#[test]
fn a_missing_or_mismatched_binary_is_explained_and_copied() {
    let lab = Lab::with(&jobs(3, &over_ssh("far")));
    let Some(_sshd) = Sshd::new(&lab) else { return };
    lab.says(
        1,
        "run e.toml --out out",
        "to lab:.loadlab/spinserver, or add --copy-spinserver",
    );
    lab.write(
        "home/old; one",
        "#!/bin/sh\nread line; echo '{\"error\":\"spinserver 0.0.1 speaks protocol 0\"}'",
    );
    std::fs::set_permissions(lab.path("home/old; one"), PermissionsExt::from_mode(0o755)).unwrap();
    lab.says(
        1,
        "run e.toml --out out --set 'hosts.far.spinserver=~/old; one'",
        "speaks protocol 0",
    );
    lab.says(
        0,
        "run e.toml --out out --copy-spinserver",
        "copied spinserver",
    );
    lab.assert_whole(&["far"], 3);
    lab.json("run e.toml --out again");
    let refused = lab.exits(1, "run e.toml --out elsewhere --set cpus=[1000]");
    let said = text(&refused.stderr);
    assert!(
        said.contains("CPU 1000 is not available") && !said.contains("--copy-spinserver"),
        "{said}"
    );
    lab.assert_nothing_survives();
}

#[test]
fn remote_hosts_start_together_and_feel_their_playback() {
    let lab = crate::live::loaded(&jobs(
        20,
        &format!(
            "load.trace = 'flat.txt'\n{}{}",
            over_ssh("a"),
            over_ssh("b")
        ),
    ));
    let Some(_sshd) = Sshd::new(&lab) else { return };
    lab.says(0, "run e.toml --out out --copy-spinserver", "share a CPU");
    lab.assert_whole(&["a", "b"], 20);
    for host in lab.manifest("out")["hosts"].as_array().unwrap() {
        // Both ends have one clock, so the true offset is 0.
        assert!(number(host, "clock_offset_s").abs() <= number(host, "round_trip_s"));
    }
    let tasks = lab.tasks("out");
    assert!(tasks.iter().all(|task| number(task, "t_s") >= 0.0));
    assert!(
        tasks
            .iter()
            .map(|task| number(task, "wait_s") - number(task, "cpu_s"))
            .sum::<f64>()
            > 0.0
    );
    let load = lab.rows("out/load.parquet");
    assert!(
        ["a", "b"]
            .iter()
            .all(|host| load.iter().find(|sample| sample["host"] == *host).unwrap()["t_s"] == 1.0)
    );
}

#[test]
fn a_dropped_connection_is_retried_while_the_others_go_on() {
    let lab = crate::live::loaded(&jobs(
        150,
        &format!(
            "{}load.trace = 'flat.txt'\n[[hosts]]\nname = 'near'",
            over_ssh("far")
        ),
    ));
    let Some(sshd) = Sshd::new(&lab) else { return };
    let mut harness = lab.start("run e.toml --out out --copy-spinserver");
    lab.wait_for_more_tasks(4);
    let port = sshd.port;
    drop(sshd);
    signal("KILL", lab.process("ssh "));
    eventually("the other host has finished", || {
        lab.read("out/journal.jsonl")
            .contains("\"near\",\"index\":149")
    });
    eventually("the far host's load has stopped", || {
        lab.processes()
            .iter()
            .all(|(_, line)| !line.starts_with("playback"))
    });
    assert!(lab.manifest("out")["gaps"][0]["to_s"].is_null());
    let _sshd = Sshd::start(&lab, port);
    assert_eq!(harness.exit_code(), Some(0));
    lab.assert_whole(&["far", "near"], 150);
    let gap = &lab.manifest("out")["gaps"][0];
    assert!(gap["host"] == "far" && number(gap, "to_s") > number(gap, "from_s"));
    lab.assert_nothing_survives();
}

#[test]
fn a_remote_job_dies_with_the_harness() {
    let lab = Lab::with(&format!(
        "protocol = 'planetlab'\nplanetlab.command = ['sleep', '1000']\n{}",
        over_ssh("far")
    ));
    let Some(_sshd) = Sshd::new(&lab) else { return };
    let harness = lab.start("run e.toml --out out --copy-spinserver");
    lab.process("sleep");
    drop(harness);
    lab.assert_nothing_survives();
}

/// Starts a standing server that needs [`TOKEN`], and gives its address.
pub fn standing_server(lab: &Lab) -> (Running, String) {
    standing_server_with(lab, &[])
}

pub fn standing_server_with(lab: &Lab, flags: &[&str]) -> (Running, String) {
    lab.write("token", TOKEN);
    let mut command = lab.program(HARNESS);
    command
        .arg0("spinserver")
        .args(["--listen", "127.0.0.1:0", "--token-file", "token"])
        .args(flags);
    let server = Running(
        command
            .stderr(std::fs::File::create(lab.path("server.log")).unwrap())
            .spawn()
            .unwrap(),
    );
    eventually("the server listens", || {
        lab.read("server.log").contains('\n')
    });
    (
        server,
        lab.read("server.log")
            .split([' ', ','])
            .nth(2)
            .unwrap()
            .to_owned(),
    )
}

#[test]
fn a_standing_server_takes_only_its_token_which_is_never_recorded() {
    let lab = Lab::new();
    let (_server, address) = standing_server(&lab);
    lab.write(
        "e.toml",
        jobs(
            3,
            &format!("[[hosts]]\nname = 'far'\naddress = '{address}'\ntoken_file = 'token'"),
        ),
    );
    lab.write("wrong", "not-the-right-token");
    lab.says(
        1,
        "run e.toml --out out --set hosts.far.token_file=wrong",
        "wrong or missing; set LOADLAB_TOKEN or `token_file`",
    );
    lab.says(
        2,
        "run e.toml --out out --set speed=1 --set 'planetlab.command=[\"true\"]'",
        "--allow-commands",
    );
    lab.json("run e.toml --out out");
    lab.assert_whole(&["far"], 3);
    assert!(
        !(lab.read("out/manifest.json")
            + &lab.read("server.log")
            + &format!("{:?}", lab.processes()))
            .contains(TOKEN)
    );
    let advice = &lab.json(&format!(
        "advise --host {address} --token-file token --nominal 2s"
    ))[0];
    assert!(
        [
            2.0,
            number(advice, "lower_s"),
            number(advice, "expected_s"),
            number(advice, "upper_s")
        ]
        .is_sorted()
    );
}

#[test]
fn a_host_that_stays_away_does_not_hold_up_a_resume() {
    let lab = Lab::new();
    let (server, address) = standing_server(&lab);
    lab.write(
        "e.toml",
        jobs(
            100,
            &format!(
                "hosts = [{{name = 'far', address = '{address}', token_file = 'token'}}, \
                 {{name = 'near'}}]"
            ),
        ),
    );
    let harness = lab.start("run e.toml --out out");
    lab.wait_for_more_tasks(4);
    drop((harness, server));
    lab.says(
        1,
        "run e.toml --out out --resume --set retry_for=1s",
        "did not come back",
    );
    assert_eq!(
        lab.tasks("out")
            .iter()
            .filter(|task| task["host"] == "near")
            .count(),
        100
    );
}

#[test]
fn what_a_login_prints_or_where_it_goes_does_not_matter() {
    let lab = Lab::with(&jobs(3, &over_ssh("far")));
    let Some(_sshd) = Sshd::new(&lab) else { return };
    lab.write(
        "home/rc",
        "seq 40 >&2; echo '{\"motd\": 1}'; cd /; printf '\\033]0;title\\007'",
    );
    let said = text(&lab.exits(1, "run e.toml --out out").stderr);
    assert!(
        said.contains("not found") && !said.contains("40;"),
        "{said}"
    );
    lab.json("run e.toml --out out --copy-spinserver");
    assert!(lab.path("home/.loadlab/spinserver").exists());
    lab.json("run e.toml --out named --set hosts.far.spinserver=.loadlab/spinserver");
}

#[test]
fn a_banner_does_not_hide_why_a_login_failed() {
    let lab = Lab::with(&jobs(3, &over_ssh("far")));
    let Some(sshd) = Sshd::new(&lab) else { return };
    let port = sshd.port;
    drop(sshd);
    lab.write("banner", "Authorised use only\n".repeat(40));
    lab.write(
        "sshd_config",
        format!(
            "Banner {}\nPubkeyAuthentication no\nKbdInteractiveAuthentication no\n{}",
            lab.path("banner").display(),
            lab.read("sshd_config")
        ),
    );
    let _sshd = Sshd::start(&lab, port);
    lab.says(1, "run e.toml --out out", "Permission denied");
}

#[test]
fn a_jump_host_is_never_asked_for_a_password() {
    let lab = Lab::with(&jobs(3, &over_ssh("far").replace("'lab'", "'inner'")));
    let Some(sshd) = Sshd::new(&lab) else { return };
    let port = sshd.port;
    let config = lab
        .read("ssh_config")
        .replace("Host lab", "Host lab gate inner");
    lab.write(
        "ssh_config",
        format!("Host inner\nProxyJump lab:{port},gate\n{config}"),
    );
    lab.json("run e.toml --out out --copy-spinserver");

    drop(sshd);
    lab.write(
        "sshd_config",
        format!(
            "PasswordAuthentication yes\nPubkeyAuthentication no\n{}",
            lab.read("sshd_config")
        ),
    );
    let _sshd = Sshd::start(&lab, port);
    lab.write("askpass", "#!/bin/sh\ntouch asked; exit 1");
    std::fs::set_permissions(lab.path("askpass"), PermissionsExt::from_mode(0o755)).unwrap();
    let mut harness = lab.command("run e.toml --out again");
    let output = harness
        .env("SSH_ASKPASS", lab.path("askpass"))
        .env("SSH_ASKPASS_REQUIRE", "force")
        .output()
        .unwrap();
    assert!(
        text(&output.stderr).contains("Permission denied") && !lab.path("asked").exists(),
        "{}",
        text(&output.stderr)
    );
}

#[test]
fn an_ssh_that_is_still_connecting_dies_with_the_harness() {
    let options = "['-F', 'none', '-o', 'ConnectTimeout=1000', '-o', 'ProxyCommand=sleep 1000']";
    let lab = Lab::with(&jobs(
        3,
        &over_ssh("far").replace("['-F', 'ssh_config']", options),
    ));
    if can_test(std::path::Path::new(SSHD).exists(), "ssh") {
        let harness = lab.start("run e.toml --out out");
        lab.process("sleep");
        drop(harness);
        lab.assert_nothing_survives();
    }
}

#[test]
fn hooks_run_on_a_standing_server_only_if_it_allows_commands() {
    let lab = Lab::new();
    let host =
        |address| format!("[[hosts]]\nname = 'far'\naddress = '{address}'\ntoken_file = 'token'");
    let (_server, address) = standing_server(&lab);
    lab.write(
        "e.toml",
        format!(
            "protocol = 'planetlab'\nplanetlab.setup = ['true']\n{}",
            host(address)
        ),
    );
    lab.says(2, "run e.toml --out out", "--allow-commands");
    let (_server, address) = standing_server_with(&lab, &["--allow-commands"]);
    lab.write("e.toml", LOGGED.to_owned() + &host(address));
    lab.json("run e.toml --out out");
    assert_eq!(lab.read("log"), whole_log("far"));
}

#[test]
fn a_remote_host_is_cleaned_up_after_an_interrupt() {
    let lab = Lab::with(&(LOGGED.to_owned() + &over_ssh("far")));
    let Some(_sshd) = Sshd::new(&lab) else { return };
    lab.write("home/hang", "");
    let mut harness = lab.start("run e.toml --out out --copy-spinserver");
    lab.process("sleep");
    signal("INT", harness.0.id());
    assert_eq!(harness.exit_code(), Some(130));
    assert_eq!(lab.read("home/log"), whole_log("far"));
    lab.assert_nothing_survives();
}

#[test]
fn an_older_server_runs_a_bare_command_and_is_refused_for_more() {
    let lab = Lab::with(&format!(
        "protocol = 'planetlab'\nplanetlab = {{ jobs = 2, command = ['true'] }}\n{}spinserver = \
         'old'",
        over_ssh("far")
    ));
    let Some(_sshd) = Sshd::new(&lab) else { return };
    std::os::unix::fs::symlink(HARNESS, lab.path("home/spinserver")).unwrap();
    // It has another version, does not say that it knows `run`, and refuses one.
    lab.write(
        "home/old",
        "#!/bin/sh\nsed -u 's/\"op\":\"\\(run\\|hold\\)\"/\"op\":\"unknown\"/' | \
     ./spinserver \"$@\" | sed -u 's/,\"runs\":true,\"holds\":true,\"together\":true//; s/\"version\":\"[^\"]*/\"version\":\"0.1.0/'",
    );
    std::fs::set_permissions(lab.path("home/old"), PermissionsExt::from_mode(0o755)).unwrap();
    lab.says(0, "run e.toml --out out", "its spinserver is older");
    assert_eq!(
        lab.manifest("out")["hosts"][0]["spinserver_version"],
        "0.1.0"
    );
    assert!(
        lab.tasks("out")
            .iter()
            .all(|task| task["status"] == "ok" && task["exit_code"].is_null())
    );
    lab.says(
        1,
        "run e.toml --out more --set planetlab.output=pipe",
        "too old for",
    );
    let together = "planetlab={ together = true, variants = [{ name = \"a\" }, { name = \"b\" }] }";
    lab.says(
        1,
        &format!("run e.toml --out more --set '{together}'"),
        "too old for `together`",
    );
    assert!(!lab.path("more/manifest.json").exists());
    lab.says(
        0,
        "run e.toml --out more --set planetlab.output=pipe --copy-spinserver",
        "copied spinserver",
    );
}
