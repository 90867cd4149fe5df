//! Variants that run at once, the `metric` that they are judged by, and stopping at a `precision`.

use crate::lab::{Lab, assert_close, number, text};
use crate::neighbours::spinning;
use crate::remote::standing_server_with;
use crate::sshd::{Sshd, over_ssh};
use serde_json::Value;

const SIMULATED: &str = "protocol = 'planetlab'\nbackend = 'simulated'\nload.trace = 't.txt'\n\
     [planetlab]\nvariants = [{name = 'a', nominal = 1}, {name = 'b', nominal = 1.1}]\n";

/// Neither job can end unless the other has started, and `b` then outlives its timeout.
const MEETING: &str = r#"protocol = 'planetlab'
[planetlab]
jobs = 3
together = true
env.MEET = 'touch $0.$((LOADLAB_JOB / 2)); until test -e $1.$((LOADLAB_JOB / 2)); do sleep 0.01; done'
[[planetlab.variants]]
name = 'a'
command = ['sh', '-c', 'eval "$MEET"; seq 3000000 >/dev/null; test $LOADLAB_JOB -lt 4 || sleep 6', 'a', 'b']
[[planetlab.variants]]
name = 'b'
timeout = 5
command = ['sh', '-c', 'eval "$MEET"; test $LOADLAB_JOB -lt 4 || sleep 1000', 'b', 'a']
"#;

fn simulated(keys: &str, loads: impl Iterator<Item = u32>) -> Lab {
    let lab = Lab::with(&format!("{SIMULATED}{keys}"));
    lab.write(
        "t.txt",
        loads.map(|load| format!("{load}\n")).collect::<String>(),
    );
    lab
}

fn of_variant<'a>(tasks: &'a [Value], name: &str) -> Vec<&'a Value> {
    tasks
        .iter()
        .filter(|task| task["variant"] == name)
        .collect()
}

#[test]
fn simulated_variants_share_the_cpu_and_are_judged_by_its_time() {
    let lab = simulated("jobs = 20\ntogether = true", [1; 200].into_iter());
    let records = lab.json("run e.toml --out out");
    assert!(records[1]["metric"] == "cpu_s" && records[1]["caveats"].is_null());
    assert_eq!(
        records[1]["conditions"],
        "simulated, variants together on one CPU"
    );
    assert_close(number(&records[1], "ratio"), 1.1);
    let tasks = lab.tasks("out");
    // Each gets a third of the CPU until `a` ends, and `b` then a half.
    for (name, wall_s) in [("a", 3.0), ("b", 3.2)] {
        of_variant(&tasks, name)
            .iter()
            .for_each(|task| assert_close(number(task, "actual_s"), wall_s));
    }
    assert!(
        tasks
            .chunks(2)
            .all(|round| round[0]["t_s"] == round[1]["t_s"])
    );
    assert!(
        tasks
            .chunks(2)
            .any(|round| round[0]["variant"] != tasks[0]["variant"])
    );
    lab.says(0, "describe out --column actual_s", "not a job's own");
    let found = text(&lab.exits(0, "report out --out r.html").stdout);
    assert!(
        found.contains("together") && found.contains("metric cpu_s"),
        "{found}"
    );

    lab.exits(
        0,
        "run e.toml --out cut --set planetlab.variants.a.timeout=1.5",
    );
    let tasks = lab.tasks("cut");
    let (a, b) = (of_variant(&tasks, "a")[0], of_variant(&tasks, "b")[0]);
    assert!(a["status"] == "timeout" && b["status"] == "ok");
    assert_close(number(a, "cpu_s"), 0.5);
    assert_close(number(b, "actual_s"), 1.5 + 0.6 * 2.0);
    lab.says(
        0,
        "run e.toml --out far --set planetlab.variants.b.nominal=3",
        "Unlike programs",
    );
}

#[test]
fn a_resume_is_judged_by_the_checks_given_now_and_keeps_its_metric() {
    let lab = simulated("jobs = 20", [1; 200].into_iter());
    lab.exits(0, "run e.toml --out out --set expect.ratio.max=2");
    lab.exits(3, "run e.toml --out out --resume --set expect.ratio.max=1");
    lab.says(
        2,
        "run e.toml --out out --resume --set planetlab.metric=cpu_s",
        "metric",
    );
}

#[test]
fn each_has_its_own_account_and_timeout_on_any_host() {
    let lab = Lab::new();
    let (_server, address) = standing_server_with(&lab, &["--allow-commands"]);
    let sshd = Sshd::new(&lab);
    let standing = format!("[[hosts]]\nname = 'far'\naddress = '{address}'\ntoken_file = 'token'");
    let hosts = [
        Some(String::new()),
        Some(standing),
        sshd.as_ref().map(|_| over_ssh("far")),
    ];
    for (place, host) in hosts.into_iter().flatten().enumerate() {
        lab.write(
            "e.toml",
            MEETING
                .replace("touch $0.", &format!("touch {place}$0."))
                .replace("-e $1.", &format!("-e {place}$1."))
                + &host,
        );
        lab.exits(0, &format!("run e.toml --out out{place} --copy-spinserver"));
        let tasks = lab.tasks(&format!("out{place}"));
        let (a, b) = (of_variant(&tasks, "a"), of_variant(&tasks, "b"));
        assert!(
            a.iter().chain(&b[..2]).all(|task| task["status"] == "ok"),
            "{tasks:?}"
        );
        assert_eq!(b[2]["status"], "timeout");
        assert!(number(a[1], "cpu_s") > number(b[1], "cpu_s"));
    }
}

#[test]
fn busy_loops_share_the_cpu_too() {
    let lab = Lab::with(
        "protocol = 'planetlab'\n[planetlab]\njobs = 5\ntogether = true\nnominal = 0.1\n\
         variants = [{name = 'a'}, {name = 'b'}]",
    );
    lab.exits(0, "run e.toml --out out");
    let total = |column| {
        lab.tasks("out")
            .iter()
            .map(|task| number(task, column))
            .sum::<f64>()
    };
    assert!(total("wait_s") > 0.5 * total("cpu_s"));
}

#[test]
fn a_round_that_a_kill_has_split_runs_whole_again_and_is_recorded_once() {
    let lab = Lab::with(
        "protocol = 'planetlab'\n[planetlab]\njobs = 4\ntogether = true\nvariants = [{name = 'a'}, \
         {name = 'b'}]\ncommand = ['sh', '-c', 'echo >>log; test $LOADLAB_JOB -lt 4 || test -e \
         again || exec sleep 1000']",
    );
    let harness = lab.start("run e.toml --out out");
    lab.process("sleep");
    drop(harness);
    lab.assert_nothing_survives();
    let journal = lab.read("out/journal.jsonl");
    lab.write(
        "out/journal.jsonl",
        &journal[..journal.rfind("{\"task\"").unwrap()],
    );
    lab.write("again", "");
    lab.write("log", "");
    assert_eq!(
        lab.json("run e.toml --out out --resume")[1]["ratio_rounds"],
        3
    );
    lab.assert_whole(&["local"], 8);
    assert_eq!(lab.read("log").len(), 6);
}

#[test]
fn a_build_that_only_adds_a_sleep_passes_no_ratio_check() {
    let lab = Lab::with(
        "protocol = 'planetlab'\nexpect.ratio_low.max = 100\n[planetlab]\njobs = 10\ntogether = true\n\
         variants = [{name = 'a', env.PAUSE = '0'}, {name = 'b', env.PAUSE = '0.3'}]\n\
         command = ['sh', '-c', 'seq 1000000 >/dev/null; sleep $PAUSE']",
    );
    let done = lab.exits(3, "run e.toml --out out");
    assert!(text(&done.stderr).contains("ratio_low cannot pass: it ends about"));
    assert!(text(&done.stdout).contains("which misses its waits"));
    let swapped = "--set planetlab.variants.a.env.PAUSE=0.6";
    lab.says(
        3,
        &format!("run e.toml --out swapped {swapped}"),
        "the first variant ends",
    );
    // Whoever asks for CPU time in turns gets it, with a warning.
    let in_turns = "--set planetlab.together=false --set planetlab.metric=cpu_s";
    lab.says(
        0,
        &format!("run e.toml --out turns {in_turns}"),
        "sleeps, waits",
    );
    let ratio = |flags: &str| number(&lab.json(&format!("describe turns {flags}"))[1], "ratio");
    assert!(ratio("") == ratio("--column cpu_s") && ratio("") < ratio("--column actual_s"));
}

#[test]
fn what_cannot_run_together_or_be_judged_is_refused() {
    let lab = Lab::with(
        "protocol = 'planetlab'\n[planetlab]\ntogether = true\ncommand = ['true']\n\
         variants = [{name = 'a', output = 'log'}, {name = 'b'}]",
    );
    for (set, words) in [
        (
            "planetlab.variants.b.output=./log",
            "an `output` of its own",
        ),
        (
            "planetlab.variants.a.output=/dev/shm/log --set planetlab.variants.b.output=/dev/shm/log",
            "an `output` of its own",
        ),
        ("cpus=all", "must share one CPU"),
        ("cpus=0-1", "must share one CPU"),
        ("planetlab.metric=actual_s", "wait for each other"),
        ("planetlab.metric=speed", "unknown value `speed`"),
        ("planetlab.variants=[]", "two variants"),
        ("planetlab.precision=5", "below 1"),
        (
            "planetlab.metric=user_s --set planetlab.variants.b.nominal=1",
            "a busy loop has no",
        ),
    ] {
        lab.says(2, &format!("run e.toml --dry-run --set {set}"), words);
    }
}

#[test]
fn rounds_end_at_the_precision_or_say_that_a_cap_came_first() {
    let loads = (0..9000).map(|second: u32| second.wrapping_mul(2_654_435_761) >> 30);
    let lab = simulated("precision = 0.05", loads);
    let done = lab.exits(0, "run e.toml --out out");
    assert!(!text(&done.stderr).contains("precision") && !text(&done.stderr).contains("holds"));
    let b = &lab.json("describe out")[1];
    assert!(number(b, "ratio_high") <= 1.05 * number(b, "ratio"));
    assert!((25.0..1000.0).contains(&number(b, "jobs")), "{b}");
    lab.says(
        0,
        "run e.toml --out capped --set planetlab.jobs=10",
        "before the `precision` of 0.05",
    );

    let at_least =
        "run e.toml --out least --set planetlab.precision=0.9 --set planetlab.min_jobs=60";
    assert_eq!(lab.json(at_least)[1]["jobs"], 60);

    // A run that was killed just as it became precise has nothing left to do.
    let lab = Lab::with(
        "protocol = 'planetlab'\n[planetlab]\nprecision = 0.9\ncommand = ['true']\nmetric = 'cpu_s'\n\
         variants = [{name = 'a'}, {name = 'b'}]\ncleanup = ['test', '-e', 'again']",
    );
    lab.exits(1, "run e.toml --out out");
    let before = lab.tasks("out");
    lab.write("again", "");
    lab.exits(0, "run e.toml --out out --resume");
    assert!(before.len() < 4000 && lab.tasks("out") == before);
}

const MOSTLY_WAITS: &str = "mostly waits, and `together` cannot judge such jobs";

#[test]
fn jobs_that_mostly_wait_fail_every_check_of_any_metric_with_that_cause() {
    let lab = Lab::new();
    let checks = "--set expect.ratio.max=1e9 --set expect.mean_ratio_low.max=0 \
         --set expect.median.max=1e12 --set expect.failures.max=0";
    for (other_s, metric) in [(2.0, "cpu_s"), (2.2, "user_s"), (2.0, "max_rss_bytes")] {
        let line = format!(
            "time --together 'sleep 2' 'sleep {other_s}' --jobs 2 --warmup 0 {checks} \
             --set planetlab.metric={metric}"
        );
        let done = lab.exits(3, &line);
        let said = text(&done.stderr);
        let failed: Vec<_> = said
            .lines()
            .filter(|line| line.contains("check failed"))
            .collect();
        // The first variant has a median too.
        assert_eq!(failed.len(), 4, "{said}");
        assert!(
            failed.iter().all(|line| line.contains(MOSTLY_WAITS)),
            "{said}"
        );
        assert!(text(&done.stdout).contains("not judged"));
    }
    let in_turns = lab.exits(
        0,
        "time 'sleep 0.1' 'sleep 0.1' --jobs 2 --set expect.ratio.max=1e9",
    );
    assert!(!text(&in_turns.stderr).contains(MOSTLY_WAITS));
}

#[test]
fn jobs_that_are_crowded_out_are_not_taken_to_wait() {
    let lab = Lab::new();
    let _neighbours = spinning(&lab, 4, &[]);
    let work = "'seq 3000000'";
    let records = lab.json(&format!("time --together {work} {work} --jobs 9 --out out"));
    let caveats = records[1]["caveats"].as_str().unwrap_or_default();
    assert!(!caveats.contains(MOSTLY_WAITS), "{caveats}");

    // However short the run, it knows the load.
    lab.exits(0, "time --together true true --jobs 2 --out short");
    assert!(!lab.rows("short/load.parquet").is_empty());
}
