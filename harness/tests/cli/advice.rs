//! `harness advise` as a scheduler uses it: deadlines, several hosts, and no source at all.

use crate::lab::{HARNESS, Lab, can_test, number, signal, source, text};
use crate::remote::standing_server;
use crate::sshd::Sshd;
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::os::unix::fs::PermissionsExt;
use std::process::Command;
use std::time::Duration;

/// No healthy host is late, however slow the runner.
const PATIENT: &str = "--timeout 100s";

/// The address of a server on loopback that does `serve` for each client.
fn mock(serve: impl Fn(TcpStream) + Send + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    std::thread::spawn(move || listener.incoming().flatten().for_each(serve));
    address
}

/// A server of the first release, on another machine, that has sensed these `loads`.
fn old_server(loads: impl Iterator<Item = f64>) -> String {
    let sample = |(second, load): (usize, f64)| {
        json!({"t_s": second + 1, "run_queue": load, "load_average": load, "stolen": 0,
            "contention": load})
    };
    let samples: Vec<_> = loads.enumerate().map(sample).collect();
    let history = json!({"period_s": 1, "samples": samples});
    let greeting = json!({"protocol": 1, "version": "0.1.0", "cpus": [0], "commands": false,
        "calibration": {"iterations_per_s": 1e9}, "machine": {}, "max_task_s": 3600});
    mock(move |mut stream| {
        let lines = BufReader::new(stream.try_clone().unwrap()).lines();
        for line in lines.map_while(Result::ok).filter(|line| !line.is_empty()) {
            let is_hello = line.contains("hello");
            let _ = writeln!(stream, "{}", if is_hello { &greeting } else { &history });
        }
    })
}

/// Ten minutes of load that ripples around `mean`.
fn rippling(mean: f64) -> impl Iterator<Item = f64> {
    (0..600).map(move |second| mean * (0.8 + 0.04 * f64::from(second * 7 % 11)))
}

/// The records, and standard error.
fn advise(lab: &Lab, code: i32, flags: &str) -> (Vec<Value>, String) {
    let output = lab.exits(code, &format!("advise {flags} --format json"));
    let records = serde_json::from_slice(&output.stdout).unwrap();
    (records, text(&output.stderr))
}

fn hosts(addresses: &[&String]) -> String {
    let flags = addresses.iter().map(|address| format!("--host {address}"));
    Vec::from_iter(flags).join(" ")
}

fn column<'a>(records: &'a [Value], field: &str) -> Vec<&'a str> {
    let cell = |record: &'a Value| record[field].as_str().unwrap_or_default();
    records.iter().map(cell).collect()
}

fn script(lab: &Lab, name: &str, body: &str) {
    std::fs::create_dir_all(lab.path(name).parent().unwrap()).unwrap();
    lab.write(name, format!("#!/bin/sh\n{body}\n"));
    std::fs::set_permissions(lab.path(name), PermissionsExt::from_mode(0o755)).unwrap();
}

/// `command`, with the lab's `bin` first on its `PATH`.
fn with_bin(lab: &Lab, mut command: Command) -> Command {
    command.env(
        "PATH",
        format!("{}:/usr/bin:/bin", lab.path("bin").display()),
    );
    command
}

#[test]
fn with_no_source_a_look_at_this_machine_answers() {
    let lab = Lab::new();
    let (records, said) = advise(&lab, 0, "--nominal 2s --deadline 1day -a ar16");
    let [record] = &records[..] else {
        panic!("{records:?}")
    };
    assert!(record["advisor"] == "look" && record["host"] == "local");
    assert!(said.contains("`look` answers in its place"), "{said}");
    let [lower_s, expected_s, upper_s] =
        ["lower_s", "expected_s", "upper_s"].map(|field| number(record, field));
    assert!([2.0, lower_s, expected_s, upper_s].is_sorted() && upper_s > 1.02 * lower_s);
    assert_eq!(
        advise(&lab, 3, "--nominal 2s --deadline 1s").0[0]["p_met"],
        0.0
    );
    lab.says(2, "advise --nominal 2s --scale 2", "without --trace");
    lab.assert_nothing_survives();
}

#[test]
fn every_source_gives_its_upper_bound_the_same_chance() {
    let lab = Lab::new();
    let values = (1..600).map(|step| format!("{}\n", 1.0 + (f64::from(step).powi(2)).sin() / 2.0));
    lab.write("values.txt", String::from_iter(values));
    let young = old_server(rippling(1.0).take(5));
    for source in [
        "--nominal 1s --trace values.txt".to_owned(),
        "--nominal 1s --trace values.txt --period 0.5s -a ar16".to_owned(),
        "--runtimes values.txt".to_owned(),
        format!("--nominal 3s --host {young} {PATIENT}"),
        format!("--nominal 3s --host {young} {PATIENT} -a look"),
    ] {
        let plain = advise(&lab, 0, &format!("{source} --confidence 0.9"))
            .0
            .remove(0);
        assert!(plain.get("p_met").is_none() && plain.get("deadline_s").is_none());
        let ask = |code, deadline_s: f64| {
            advise(
                &lab,
                code,
                &format!("{source} --confidence 0.9 --deadline {deadline_s}"),
            )
        };
        let timely = ask(0, number(&plain, "upper_s")).0.remove(0);
        assert!((number(&timely, "p_met") - 0.95).abs() < 0.01, "{timely}");
        assert_eq!(timely["upper_s"], plain["upper_s"]);
        let (_, said) = ask(3, number(&plain, "expected_s"));
        assert!(said.contains("under the --confidence of 0.9"), "{said}");
    }
}

#[test]
fn a_deadline_is_compared_only_with_times() {
    let lab = Lab::new();
    lab.write("times.txt", "100\n110\n120\n".repeat(30));
    lab.says(
        3,
        "advise --runtimes times.txt --deadline 1s",
        "taken as seconds",
    );
    lab.json("advise --runtimes times.txt --deadline 1s --scale 0.001");
    lab.json("time true --jobs 3 --out out");
    for column in ["max_rss_bytes", "run_queue"] {
        let flags = format!("advise --runtimes out --column {column} --deadline 1s");
        lab.says(2, &flags, "are not times");
    }
    lab.says(
        2,
        "advise --runtimes out --column cpu_s --deadline 1s",
        "is of wall time",
    );
    lab.json("time true /bin/true --together --jobs 3 --out both");
    for column in ["", "--column actual_s"] {
        lab.says(
            2,
            &format!("advise --runtimes both {column} --deadline 1s"),
            "ran together",
        );
    }
    lab.says(2, "advise --runtimes out -a look", "use -a hybrid");
}

#[test]
fn hosts_come_best_first_and_those_that_fail_last() {
    let lab = Lab::new();
    let (calm, busy) = (old_server(rippling(0.5)), old_server(rippling(3.0)));
    // It is quicker on average than the calm one, and less sure.
    let spikes = (1..600).map(|second| {
        if f64::from(second).powi(2).sin() > 0.95 {
            9.0
        } else {
            0.0
        }
    });
    let erratic = old_server(spikes.chain([0.0; 2]));
    let rude = mock(|mut stream| {
        let _ = writeln!(stream, "{}", json!({"error": "no\nerror: \u{1b}[2J"}));
        let _ = std::io::copy(&mut stream, &mut std::io::sink());
    });
    let all = format!(
        "--nominal 1s {PATIENT} {}",
        hosts(&[&rude, &busy, &calm, &erratic, &calm])
    );
    let (records, said) = advise(&lab, 0, &all);
    assert_eq!(column(&records, "host"), [&erratic, &calm, &busy, &rude]);
    assert!(records[0]["error"].is_null() && records[3]["expected_s"].is_null());
    assert!(column(&records, "error")[3].contains("refused"));
    assert!(
        said.lines()
            .all(|line| line.starts_with("warning: 127.0.0.1:")),
        "{said}"
    );
    assert!(
        !said.contains('\u{1b}') && !said.contains("`token_file`"),
        "{said}"
    );
    assert_eq!(said.matches("is older").count(), 1, "{said}");

    let (records, _) = advise(&lab, 0, &format!("{all} --deadline 1.7s"));
    assert_eq!(column(&records, "host"), [&calm, &erratic, &busy, &rude]);
    let mut command = lab.command(&format!("advise {all} --deadline 1.7s"));
    let table = text(&command.env("COLUMNS", "80").output().unwrap().stdout);
    let rows = table.lines().filter(|line| line.starts_with("127.0.0.1:"));
    assert!(
        rows.count() == 4 && table.lines().all(|line| line.len() <= 80),
        "{table}"
    );

    let (records, said) = advise(
        &lab,
        1,
        &format!("--nominal 1s --deadline 2s --host {rude}"),
    );
    assert!(records[0]["p_met"].is_null() && said.contains("no host answered"));
    for address in ["lab1", "ssh://-oProxyCommand=x", "ssh://"] {
        let flags = format!("advise --nominal 1s --host {calm} --host {address}");
        lab.says(2, &flags, "is not a usable address");
    }
}

#[test]
fn a_standing_server_answers_by_calibrated_and_a_young_one_points_to_look() {
    let lab = Lab::new();
    let (_server, address) = standing_server(&lab);
    let flags = format!("--nominal 1s --host {address} {PATIENT}");
    let (records, said) = advise(&lab, 0, &format!("{flags} --token-file token -a last"));
    assert!(records[0]["advisor"] == "last" && said.contains("there are only"));
    assert!(
        advise(&lab, 1, &flags)
            .1
            .contains("LOADLAB_TOKEN or --token-file")
    );
    for seconds in [59, 60] {
        let address = old_server(rippling(1.0).take(seconds));
        let flags = format!("--nominal 1s --host {address} {PATIENT}");
        let (records, said) = advise(&lab, 0, &flags);
        assert_eq!(records[0]["advisor"], "calibrated");
        assert_eq!(said.contains("-a look"), seconds < 60);
        let (records, said) = advise(&lab, 0, &format!("{flags} -a look"));
        assert!(records[0]["advisor"] == "look" && !said.contains("there are only"));
    }
}

#[test]
fn hosts_that_hang_are_given_up_and_leave_nothing_behind() {
    let lab = Lab::new();
    let (server, stopped) = standing_server(&lab);
    signal("STOP", server.0.id());
    let trickling = mock(|mut stream| {
        while writeln!(stream, " ").is_ok() {
            std::thread::sleep(Duration::from_millis(20));
        }
    });
    for program in ["bin/ssh", "bin/getent"] {
        script(&lab, program, "exec sleep 1000");
    }
    let (login, name) = (
        "ssh://lab".to_owned(),
        trickling.replace("127.0.0.1", "localhost"),
    );
    let all = hosts(&[&stopped, &trickling, &login, &name]);
    let command = lab.command(&format!(
        "advise --nominal 1s --timeout 1s --format json {all}"
    ));
    let output = with_bin(&lab, command).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    let records: Vec<Value> = serde_json::from_slice(&output.stdout).unwrap();
    let late = "it did not answer within 1s; if it is only slow, raise --timeout";
    assert_eq!(column(&records, "error"), [late; 4]);
    drop(server);
    lab.assert_nothing_survives();
}

#[test]
fn the_manuals_scripts_send_a_job_to_the_best_host() {
    let lab = Lab::new();
    let Some(sshd) = Sshd::new(&lab) else { return };
    if !can_test(
        Command::new("python3").arg("-V").output().is_ok(),
        "python3",
    ) {
        return;
    }
    // Only lab2 can be logged in to.
    let config = lab.read("ssh_config");
    let refusing = "Host lab1\nProxyCommand false\n";
    lab.write(
        "ssh_config",
        config.replace("Host lab", "Host lab2 127.0.0.1") + refusing,
    );
    let config = lab.path("ssh_config");
    script(
        &lab,
        "bin/ssh",
        &format!("exec /usr/bin/ssh -F {} \"$@\"", config.display()),
    );
    script(&lab, "home/job", "echo ran >> jobs.log");
    let by_port = format!(
        "advise --nominal 1s {PATIENT} --host ssh://127.0.0.1:{}",
        sshd.port
    );
    let ask = || with_bin(&lab, lab.command(&by_port)).output().unwrap();
    let said = text(&ask().stderr);
    assert!(
        said.contains(".loadlab/spinserver") && !said.contains("--copy"),
        "{said}"
    );
    std::fs::create_dir(lab.path("home/.loadlab")).unwrap();
    std::os::unix::fs::symlink(HARNESS, lab.path("home/.loadlab/spinserver")).unwrap();
    assert!(text(&ask().stdout).contains("look"));

    script(
        &lab,
        "bin/harness",
        &format!("exec {HARNESS} \"$@\" {PATIENT}"),
    );
    let manual = std::fs::read_to_string(source("../docs/advice.md")).unwrap();
    for (language, interpreter) in [("sh", "sh"), ("python", "python3")] {
        let (_, rest) = manual.split_once(&format!("```{language}\n")).unwrap();
        let (snippet, _) = rest.split_once("```").unwrap();
        // The manual's deadline may or may not be at risk on this machine.
        for (deadline, is_sent) in [("1s", false), ("7days", true)] {
            lab.write("snippet", snippet.replace("60s", deadline));
            lab.write("home/jobs.log", "");
            let mut command = with_bin(&lab, lab.program(interpreter));
            let output = command.arg("snippet").output().unwrap();
            assert_eq!(output.status.success(), is_sent, "{}", text(&output.stderr));
            assert_eq!(lab.read("home/jobs.log") == "ran\n", is_sent);
        }
    }
    drop(sshd);
    lab.assert_nothing_survives();
}

#[test]
fn recorded_jobs_are_joined_to_the_load_of_each_host() {
    let lab = Lab::with(
        "protocol = 'planetlab'\nbackend = 'simulated'\n[planetlab]\njobs = 100\n\
         variants = [{name = 'small', nominal = 1}, {name = 'large', nominal = 3}]",
    );
    lab.json("run e.toml --out out");
    let (calm, busy) = (old_server(rippling(0.5)), old_server(rippling(3.0).take(3)));
    lab.says(2, "advise --runtimes out -a calibrated", "use -a hybrid");
    for advisor in ["-a hybrid", ""] {
        let flags = format!(
            "--runtimes out {advisor} {PATIENT} {}",
            hosts(&[&busy, &calm])
        );
        let (records, said) = advise(&lab, 0, &format!("{flags} --deadline 2s"));
        assert_eq!(
            column(&records, "variant"),
            ["small", "small", "large", "large"]
        );
        assert_eq!(column(&records, "host"), [&calm, &busy, &calm, &busy]);
        assert!(records[0]["conditions"] == "simulated" && said.contains("were simulated"));
        for (record, expected_s) in records.iter().zip([1.5, 4.0, 4.5, 12.0]) {
            assert!(
                (number(record, "expected_s") / expected_s - 1.0).abs() < 0.2,
                "{record}"
            );
        }
        // Three samples leave more doubt than their ripple shows.
        assert!(
            number(&records[3], "upper_s") > 1.3 * 12.0,
            "{}",
            records[3]
        );
    }
}

#[test]
fn hybrid_needs_a_run_of_jobs_in_turns_and_says_where_they_ran() {
    let lab = Lab::new();
    lab.json("time true --jobs 5 --out out");
    let (records, said) = advise(&lab, 0, "--runtimes out -a hybrid -a auto");
    assert_eq!(column(&records, "advisor"), ["auto", "hybrid"]);
    assert!(
        records[1]["conditions"] == "live" && !said.contains("elsewhere"),
        "{said}"
    );
    let far = format!(
        "--runtimes out --host {} {PATIENT}",
        old_server(rippling(1.0))
    );
    let (records, said) = advise(&lab, 0, &far);
    assert!(records[0]["advisor"] == "hybrid" && said.contains("measured elsewhere"));

    lab.says(2, &format!("advise {far} -a auto"), "use -a hybrid");
    lab.says(
        2,
        "advise --runtimes out -a hybrid --column cpu_s",
        "wall times",
    );
    lab.write("times.txt", "1\n2\n3\n");
    lab.says(2, "advise --runtimes times.txt -a hybrid", "planetlab run");
    lab.json("time --together true 'true x' --jobs 3 --out together");
    lab.says(2, "advise --runtimes together -a hybrid", "ran together");
    lab.assert_nothing_survives();
}

#[test]
fn hosts_that_are_all_but_sure_are_ranked_by_speed_whatever_their_history() {
    let lab = Lab::new();
    let idle = old_server(rippling(0.01).take(120));
    let busy = old_server((0..6).flat_map(|_| rippling(2.0)));
    let flags = format!("--nominal 10s {PATIENT} {}", hosts(&[&busy, &idle]));
    for (deadline, code, p_met) in [("5m", 0, 0.995), ("5s", 3, 0.0)] {
        let (records, _) = advise(&lab, code, &format!("{flags} --deadline {deadline}"));
        assert_eq!(column(&records, "host"), [&idle, &busy]);
        assert!(records.iter().all(|record| record["p_met"] == p_met));
    }
    let csv = text(&lab.exits(0, &format!("advise {flags} --format csv")).stdout);
    assert!(csv.starts_with("advisor,nominal_s,confidence,lower_s,expected_s,upper_s,host,"));
}

#[test]
fn a_few_runtimes_give_no_certainty_just_past_the_greatest() {
    let lab = Lab::new();
    lab.write("five.txt", "5.0\n5.1\n4.9\n5.2\n5.0\n");
    let (records, said) = advise(&lab, 3, "--runtimes five.txt --deadline 5.5s");
    assert!(number(&records[0], "p_met") < 0.85 && said.contains("too few values"));
    advise(&lab, 0, "--runtimes five.txt --deadline 60s");
}
