//! Traces and hosts with several CPUs, and hosts of unlike speed.

use crate::lab::{Lab, assert_close, number, text};
use serde_json::{Value, json};

const BANNER: &str = "Linux 6.1.0 (lab1) \t03/14/2026 \t_x86_64_\t(64 CPU)\n\n";

/// A report of sar on 64 CPUs, with the same `cells` under `names` for a minute.
fn sar(names: &str, cells: &str) -> String {
    let rows = (1..60).map(|second| format!("09:00:{second:02} {cells}\n"));
    format!("{BANNER}09:00:00 {names}\n{}", rows.collect::<String>())
}

/// The expected time of a task of 30 s, and what was said with it.
fn advice(lab: &Lab, flags: &str) -> (f64, String) {
    let output = lab.exits(
        0,
        &format!("advise --nominal 30s -a last --format json {flags}"),
    );
    let records: Value = serde_json::from_slice(&output.stdout).unwrap();
    (number(&records[0], "expected_s"), text(&output.stderr))
}

#[test]
fn advice_spreads_a_queue_over_the_cpus_that_it_came_from() {
    let lab = Lab::new();
    lab.write("quiet.txt", sar("runq-sz plist-sz", "4 900"));
    lab.write("busy.txt", sar("runq-sz plist-sz", "127 900"));
    lab.write("half.txt", sar("CPU %user %idle", "all 50.00 50.00"));
    lab.write("full.txt", sar("CPU %user %idle", "all 100.00 0.00"));
    lab.write("plain.txt", "4\n".repeat(60));
    for (flags, expected_s, warning) in [
        ("quiet.txt", 30.0, ""),
        ("quiet.txt --processors 2", 75.0, "only in the long run"),
        ("busy.txt", 60.0, "only in the long run"),
        ("half.txt", 30.0, ""),
        ("half.txt --processors 1", 45.0, ""),
        ("full.txt", 30.0 * 65.0 / 64.0, "may take far longer"),
        ("plain.txt", 150.0, "pass --processors"),
        ("plain.txt --processors 1", 150.0, ""),
        ("plain.txt --processors 8", 30.0, ""),
    ] {
        let (found_s, said) = advice(&lab, &format!("--trace {flags}"));
        assert_close(found_s, expected_s);
        // The history is always short, and the task long for `last`.
        let warnings = 2 + usize::from(!warning.is_empty());
        assert!(
            said.contains(warning) && said.matches("warning").count() == warnings,
            "{flags}: {said}"
        );
    }
}

#[test]
fn a_percentage_keeps_its_meaning_through_a_lull_and_a_conversion() {
    let lab = Lab::new();
    let full = sar("CPU %user %idle", "all 100.00 0.00");
    lab.write("lull.txt", full + "09:01:00 all 94.00 6.00\n");
    assert!(
        advice(&lab, "--trace lull.txt")
            .1
            .contains("may take far longer")
    );
    lab.write("half.txt", sar("CPU %user %idle", "all 50.00 50.00"));
    let flags = "--scale 0.64 --processors 64";
    lab.says(0, "convert half.txt half.csv", flags);
    assert_close(advice(&lab, &format!("--trace half.csv {flags}")).0, 30.0);
}

const LOAD_AVERAGE: &str = "protocol = 'dinda'\nbackend = 'simulated'\ncpus = '0-3'\n\
     load.trace = 'flat.txt'\ndinda = { testcases = 20, warmup = 100, delay = 100, \
     advisors = ['last:signal=load-average'] }";

#[test]
fn a_load_average_is_spread_too_but_an_older_run_replays_as_it_did() {
    let lab = Lab::with(LOAD_AVERAGE);
    lab.write("flat.txt", "7\n".repeat(5000));
    lab.exits(0, "run e.toml --out out");
    for task in lab.tasks("out") {
        assert_close(number(&task, "expected_s"), number(&task, "actual_s"));
    }
    let replay = "score out -a last:signal=load-average";
    assert_close(number(&lab.json(replay)[0], "r2"), 1.0);
    for column in ["", "--column run_queue"] {
        let (expected_s, said) = advice(&lab, &format!("--trace out {column}"));
        assert_close(expected_s, 60.0);
        assert!(!said.contains("--processors"), "{said}");
    }

    let twice = "advise --nominal 1s --trace out --processors 4";
    lab.says(2, twice, "already allows for the host's CPUs");

    let mut manifest = lab.manifest("out");
    let fields = manifest.as_object_mut().unwrap();
    fields.remove("spreads_load_average").unwrap();
    lab.write("out/manifest.json", manifest.to_string());
    assert!(number(&lab.json(replay)[0], "r2") < 0.0);
    lab.says(0, replay, "load average of several CPUs for that of one");
}

#[test]
fn a_trace_that_is_played_on_other_cpus_says_so() {
    let lab = Lab::with(LOAD_AVERAGE);
    lab.write("flat.txt", sar("runq-sz plist-sz", "70 900"));
    let words = "from 64 CPU(s) and is played on 4";
    lab.says(0, "run e.toml --out out", words);
    lab.says(0, "score out", words);
    assert_eq!(lab.manifest("out")["hosts"][0]["trace"]["processors"], 64);
    let same = lab.exits(0, "run e.toml --dry-run --set cpus=0-63");
    assert!(!text(&same.stderr).contains("is played on"));
}

#[test]
fn quiet_traces_are_not_copies_of_each_other() {
    let lab = Lab::new();
    for step in [2, 3, 5] {
        let loads = (0..3000).map(|second| format!("{}\n", second * step % 7));
        lab.write(&format!("t{step}.txt"), loads.collect::<String>());
    }
    let run = |protocol: &str, table: &str| {
        let sweep = "[sweep]\n'load.trace' = ['t2.txt', 't3.txt', 't5.txt']\n\
             'load.mean' = [0.1, 0.3]\nspeed = [1, 2]";
        let head = format!("protocol = '{protocol}'\nbackend = 'simulated'\ncpus = '0-15'");
        lab.write(
            "e.toml",
            format!("{head}\n{protocol} = {{ {table} }}\n{sweep}"),
        );
        let command = format!("run e.toml --out {protocol}");
        lab.says(0, &command, "never or hardly reaches the tasks");
    };
    // Only `speed` changes nothing that was run.
    run("dinda", "testcases = 30, advisors = ['last']");
    let summary = &lab.json("score dinda --summary")[0];
    assert!(
        summary["trace_count"] == 3 && summary["run_count"] == 6,
        "{summary}"
    );
    assert_eq!(lab.json("score dinda --pool")[0]["n"], 180);
    lab.says(0, "score dinda", "never or hardly reaches the tasks");
    run("scheduling", "testcases = 30, strategies = ['random']");
    assert_eq!(lab.json("score scheduling --pool")[0]["n"], 180);
    run("planetlab", "jobs = 200");
    let summary = &lab.json("compare planetlab -p last --summary")[0];
    assert_eq!(summary["series_count"], 6);
}

#[test]
fn a_quiet_trace_at_another_period_or_smoothing_is_no_copy() {
    let lab = Lab::with(
        "protocol = 'dinda'\nbackend = 'simulated'\ncpus = '0-15'\nload.trace = 't.txt'\n\
         dinda = { testcases = 30, advisors = ['last'] }\n\
         [sweep]\n'load.period' = [1, 5]\n'load.smoothing' = [0, 1]",
    );
    lab.write("t.txt", "1\n".repeat(1000) + &"2\n1\n".repeat(1000));
    lab.exits(0, "run e.toml --out out");
    assert_eq!(lab.json("score out --pool")[0]["n"], 120);
}

#[test]
fn advisors_go_by_the_cpu_time_that_a_hosts_jobs_took() {
    let lab = Lab::with(
        "protocol = 'planetlab'\nbackend = 'simulated'\nload.synthetic.mean = 1\n\
         planetlab = { jobs = 200, interval = 2 }",
    );
    lab.exits(0, "run e.toml --out first");
    // The same jobs in a journal, as if they had been sized on a slower host.
    let resized = |mut task: Value| {
        task["nominal_s"] = (1.25 * number(&task, "nominal_s")).into();
        task["started_at"] = "1970-01-01T00:00:00Z".into();
        let fields = task.as_object_mut().unwrap();
        fields.retain(|_, value| !value.is_null());
        json!({"task": task})
    };
    let samples = lab.rows("first/load.parquet").into_iter();
    let rows = samples
        .map(|sample| json!({"load": sample}))
        .chain(lab.tasks("first").into_iter().map(resized));
    let mut manifest = lab.manifest("first");
    manifest["status"] = "interrupted".into();
    std::fs::create_dir(lab.path("faster")).unwrap();
    lab.write("faster/manifest.json", manifest.to_string());
    let journal: String = rows.map(|row| format!("{row}\n")).collect();
    lab.write("faster/journal.jsonl", journal);
    let score = |run: &str| {
        let flags = "-p last -a calibrated -a ar16 --confidence 0.9 --skip 10";
        let records = lab.json(&format!("compare {run} {flags}"));
        let figures = |record: &Value| ["coverage", "span"].map(|field| number(record, field));
        records.iter().map(figures).collect::<Vec<_>>()
    };
    assert_eq!(score("faster"), score("first"));
}
