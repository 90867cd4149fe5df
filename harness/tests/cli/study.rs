//! A study of many traces from one file, and its analysis across them.

use crate::lab::{Lab, assert_close, number, text};
use serde_json::Value;

const STUDY: &str = "protocol = 'dinda'\nbackend = 'simulated'\n[dinda]\ntestcases = 'trace'\n\
     warmup = '300s'\ndelay = [1, 3]\n[sweep]\n'load.trace' = 'data/*.txt'\n";

/// A study of three traces of 1,500 s, whose load wanders.
fn lab() -> Lab {
    let lab = Lab::with(STUDY);
    std::fs::create_dir(lab.path("data")).unwrap();
    for (name, mut state) in [("a", 1_u64), ("b", 2), ("c", 3)] {
        let mut level = 1.0;
        let line = |_| {
            state = state
                .wrapping_mul(6364136223846793005)
                .wrapping_add(1442695040888963407);
            level = 0.9 * level + 0.4 * (state >> 40) as f64 / f64::from(1 << 24);
            format!("{level:.3}\n")
        };
        lab.write(
            &format!("data/{name}.txt"),
            (0..1500).map(line).collect::<String>(),
        );
    }
    lab
}

fn column(records: &[Value], advisor: &str, field: &str) -> Vec<f64> {
    records
        .iter()
        .filter(|record| record["advisor"] == advisor)
        .map(|record| number(record, field))
        .collect()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[test]
fn a_boost_shortens_tasks_and_leaves_the_sensor_alone() {
    let lab = Lab::with(
        "protocol = 'planetlab'\nbackend = 'simulated'\nload.trace = 'one.txt'\nplanetlab = \
         { jobs = 5, nominal = 2 }\nsimulated.boost = '4.5s'",
    );
    lab.write("one.txt", "1\n".repeat(100));
    assert_eq!(
        lab.json("run e.toml --out out")[0]["conditions"],
        "simulated, 4.5s boost"
    );
    // The integral of 1/(2 − exp(−a/4.5)) reaches 2 here.
    let expected_s = 4.5 * ((f64::exp(4.0 / 4.5) + 1.0) / 2.0).ln();
    lab.tasks("out")
        .iter()
        .for_each(|task| assert_close(number(task, "actual_s"), expected_s));
    lab.rows("out/load.parquet")
        .iter()
        .for_each(|row| assert_close(number(row, "contention"), 1.0));
    let plain = &lab.json("run e.toml --out plain --set simulated.boost=0")[0];
    assert_eq!(
        (&plain["conditions"], number(plain, "mean")),
        (&"simulated".into(), 4.0)
    );
    lab.says(
        0,
        "run e.toml --set backend=live --dry-run",
        "whatever `boost` says",
    );
    lab.says(
        2,
        "run e.toml --out out --resume --set simulated.boost=1",
        "simulated.boost",
    );
}

#[test]
fn a_glob_runs_each_trace_at_its_mean_to_its_end() {
    let lab = lab();
    let said = text(
        &lab.exits(0, "run e.toml --out out --set load.mean=0.3")
            .stderr,
    );
    assert!(!said.contains("loop"), "{said}");
    for run in ["out/000_trace-a", "out/001_trace-b", "out/002_trace-c"] {
        let loads: Vec<_> = lab
            .rows(&format!("{run}/load.parquet"))
            .iter()
            .map(|row| number(row, "target"))
            .collect();
        assert_eq!(loads.len(), 1500);
        assert_close(mean(&loads), 0.3);
        let last = lab.tasks(run).pop().unwrap();
        assert!((1480.0..=1500.0).contains(&(number(&last, "t_s") + number(&last, "actual_s"))));
        assert_eq!(
            lab.manifest(run)["experiment"]["load"]["scale"],
            Value::Null
        );
    }
    lab.exits(0, "run e.toml --out out --set load.mean=0.3 --resume");
    lab.says(
        2,
        "run e.toml --out out --set load.mean=0.4 --resume",
        "load.mean",
    );
}

#[test]
fn a_live_run_ends_with_its_trace() {
    let lab = Lab::with(
        "protocol = 'dinda'\nspeed = 20\nload.trace = 't.txt'\ndinda = { testcases = \
         'trace', warmup = 2, delay = 0, nominal = 0.4 }",
    );
    lab.write("t.txt", "0.1\n".repeat(60));
    lab.exits(0, "run e.toml --out out");
    assert!(
        lab.tasks("out")
            .iter()
            .all(|task| number(task, "t_s") + number(task, "actual_s") <= 60.0)
    );
    assert!(
        lab.rows("out/load.parquet")
            .iter()
            .all(|row| number(row, "t_s") <= 60.0)
    );
    lab.assert_nothing_survives();
}

#[test]
fn what_a_study_cannot_do_is_refused() {
    let lab = lab();
    lab.write("idle.txt", "0\n".repeat(900));
    for (sets, words) in [
        ("sweep.load.trace=data/*.log", "matches no file"),
        ("load.trace=data/*.txt", "a glob goes under [sweep]"),
        ("load.mean=1 --set load.scale=2", "not both"),
        ("load={trace=\\'idle.txt\\',mean=1,scale=2}", "not both"),
        ("load.mean=-1", "from 0 to"),
        ("load.trace=idle.txt --set load.mean=1", "0 throughout"),
        ("load.synthetic.mean=1", "needs a `load.trace`"),
        ("dinda.warmup=25m", "use a longer trace"),
    ] {
        lab.says(2, &format!("run e.toml --dry-run --set {sets}"), words);
    }
    lab.says(
        1,
        "run e.toml --out out --set load.mean=1e6",
        "no task ended in time",
    );
}

#[test]
fn a_name_with_brackets_is_no_glob() {
    let lab = lab();
    std::fs::create_dir(lab.path("[x]")).unwrap();
    lab.write("[x]/e.toml", STUDY);
    std::fs::rename(lab.path("data"), lab.path("[x]/data")).unwrap();
    lab.write("[x]/data/.hidden.txt", "");
    assert_eq!(lab.json("run [x]/e.toml --dry-run").len(), 3);
    assert_eq!(
        lab.json("run e.toml --dry-run --set sweep.load.trace=[\\'[x]/data/a.txt\\']")
            .len(),
        1
    );
}

#[test]
fn the_summary_follows_from_the_runs_and_counts_seeds_as_one_trace() {
    let lab = lab();
    lab.exits(0, "run e.toml --out out --set sweep.seed=[1,2]");
    let runs = lab.json("score out -a mean -a last");
    let summary = &lab.json("score out -a mean --summary --baseline last")[0];
    let coverages = column(&runs, "mean", "coverage");
    assert_eq!(
        (number(summary, "run_count"), number(summary, "trace_count")),
        (6.0, 3.0)
    );
    assert_close(number(summary, "coverage_mean"), mean(&coverages));
    assert_close(
        number(summary, "coverage_min"),
        coverages.iter().copied().fold(1.0, f64::min),
    );
    assert_eq!(
        summary["under_90"],
        coverages.iter().filter(|&&share| share < 0.9).count()
    );
    assert_close(
        number(summary, "span_s"),
        mean(&column(&runs, "mean", "span_s")),
    );

    let [own, baseline] =
        ["mean", "last"].map(|advisor| column(&runs, advisor, "interval_score_s"));
    let logs: Vec<_> = own
        .iter()
        .zip(baseline)
        .map(|(own, baseline)| (own / baseline).ln())
        .collect();
    let traces: Vec<_> = logs.chunks(2).map(mean).collect();
    let variance = traces
        .iter()
        .map(|log| (log - mean(&traces)).powi(2))
        .sum::<f64>()
        / 2.0;
    let half = 4.302652729749464 * (variance / 3.0).sqrt();
    assert_close(number(summary, "interval_score_ratio"), mean(&traces).exp());
    assert_close(
        number(summary, "interval_score_ratio_high"),
        (mean(&traces) + half).exp(),
    );

    let one_trace = &lab.json("score out/000_trace-a_seed-1 out/001_trace-a_seed-2 --summary")[2];
    assert_eq!(
        (
            &one_trace["interval_score_ratio"],
            &one_trace["interval_score_ratio_low"]
        ),
        (&1.0.into(), &Value::Null)
    );
    lab.exits(0, "run e.toml --out boosted --set simulated.boost=2");
    assert_eq!(
        column(
            &lab.json("score out boosted --summary"),
            "last",
            "run_count"
        ),
        [6.0, 3.0]
    );
}

#[test]
fn pairs_tell_a_real_difference_from_none() {
    let lab = lab();
    lab.exits(0, "run e.toml --out out");
    let advisors = "-a ar16 -a ar:order=16 -a ar16:discount=10s";
    let pairs = lab.json(&format!("score out {advisors} --pairs"));
    assert_eq!(pairs.len(), 12);
    let counts = |pair: &Value| {
        [
            "trace_count",
            "better",
            "worse",
            "covers_more",
            "covers_less",
        ]
        .map(|field| number(pair, field))
    };
    assert!(
        pairs[..4]
            .iter()
            .all(|pair| counts(pair) == [3.0, 0.0, 0.0, 0.0, 0.0])
    );
    assert_eq!(
        (&pairs[4]["tasks"], counts(&pairs[4])),
        (&"all".into(), [3.0, 3.0, 0.0, 3.0, 0.0])
    );

    lab.exits(
        0,
        &format!("report out {advisors} --out r.html --figures figures"),
    );
    assert!(
        lab.read("r.html").contains("Across traces") && lab.read("r.html").contains("Pair by pair")
    );
    assert!(
        lab.read("figures/dinda-coverage-by-load.svg")
            .contains("simulated")
    );
}

#[test]
fn the_template_runs_without_looping() {
    let lab = Lab::new();
    lab.exits(0, "init study");
    assert!(!text(&lab.exits(0, "run study.toml --out out").stderr).contains("loop"));
    assert_eq!(lab.json("score out --summary")[0]["run_count"], 12);
}

#[test]
fn a_trace_is_known_by_its_values_and_not_by_its_name() {
    let lab = Lab::with(
        "protocol = 'dinda'\nbackend = 'simulated'\nload.trace = 't.csv'\ndinda = { testcases = \
         'trace', warmup = 10 }",
    );
    let table = |period: usize| {
        let row = |second: usize| format!("{},{}\n", second % period, second % 11);
        "a,b\n".to_owned() + &(0..400).map(row).collect::<String>()
    };
    let mut seed = 0;
    let mut traces_after = |period, keys: &str| {
        seed += 1;
        lab.write("t.csv", table(period));
        lab.json(&format!(
            "run e.toml --out all/{seed} --set seed={seed} {keys}"
        ));
        lab.json("score all --summary -a last")[0]["trace_count"].clone()
    };
    assert_eq!(traces_after(3, "--set load.column=a"), 1);
    assert_eq!(traces_after(5, "--set load.column=a"), 2);
    assert_eq!(traces_after(5, "--set load.column=b"), 3);
    assert_eq!(
        traces_after(7, "--set load.column=b --set load.mean=0.3"),
        3
    );
}
