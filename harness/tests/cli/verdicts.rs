//! Every command gives the same verdict, from the same idea of what counts as evidence.

use crate::lab::{Lab, assert_close, number, text};
use loadlab_forecast::advisor::metrics::wilson;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

const JOBS: &str = "protocol = 'planetlab'\nbackend = 'simulated'\nload.trace = 't.txt'\n\
     planetlab = { jobs = 300, interval = 10 }\n";
const STUDY: &str = "protocol = 'dinda'\nbackend = 'simulated'\nload.trace = 't.txt'\n\
     dinda = { testcases = 'trace', warmup = 60, delay = [1, 3] }\n";

/// Load that keeps this share of itself from one second to the next, times `scale`.
fn load(seed: u64, persistence: f64, seconds: usize, scale: f64) -> String {
    let (mut random, mut level) = (ChaCha8Rng::seed_from_u64(seed), 0.5);
    let line = |_| {
        level = persistence * level + (1.0 - persistence) * 2.0 * random.random::<f64>().powi(3);
        format!("{}\n", scale * level)
    };
    (0..seconds).map(line).collect()
}

fn with_trace(experiment: &str) -> Lab {
    let lab = Lab::with(experiment);
    lab.write("t.txt", load(1, 0.9, 3100, 1.0));
    lab
}

/// The findings of a report on `inputs`. Every column of its tables must be a known field or a factor.
fn findings(lab: &Lab, inputs: &str) -> String {
    let printed = lab
        .exits(0, &format!("report {inputs} --out r.html"))
        .stdout;
    for heading in lab.read("r.html").split("<th ").skip(1) {
        let (_, rest) = heading.split_once("title=\"").unwrap();
        let (key, words) = rest.split_once("\">").unwrap();
        assert!(
            ["95% interval", "load.mean"].contains(&key) || !words.starts_with(&format!("{key}<")),
            "{key}"
        );
    }
    text(&printed)
}

#[test]
fn scales_of_one_trace_are_no_further_evidence() {
    let means = "sweep.'load.mean' = [1, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7, 1.8, 1.9]";
    let lab = with_trace(&format!("{JOBS}{means}"));
    lab.exits(0, "run e.toml --out out");
    let pair = "-p es:alpha=0.05 -p mean";
    for column in ["", "--column contention"] {
        let alone = &lab.json(&format!("compare out/000_mean-1 {pair} {column}"))[0];
        let all = &lab.json(&format!("compare out {pair} {column} --summary"))[0];
        assert!(all["series_count"] == 10 && all["source_count"] == 1);
        assert!(all["rmse_ratio_low"].is_null());
        assert!(all["caveats"].as_str().unwrap().contains("one source"));
        let factor = number(all, "p_value").ln() / number(alone, "p_value").ln();
        assert!((0.8..1.25).contains(&factor), "{all} {alone}");
    }
    let pair = "-p es:alpha=0.01 -p mean";
    assert!(findings(&lab, &format!("out/000_mean-1 {pair}")).contains("names no winner"));
    let found = findings(&lab, &format!("out {pair}"));
    assert!(
        found.contains("names no winner") && found.contains("10 series of one trace"),
        "{found}"
    );

    // So are files that differ only in unit, and the trace itself beside its runs.
    lab.write("ms.txt", load(1, 0.9, 3100, 1000.0));
    lab.write("other.txt", load(2, 0.9, 3100, 1.0));
    let summary = &lab.json("compare t.txt ms.txt out other.txt -p last --summary")[0];
    assert!(summary["series_count"] == 13 && summary["source_count"] == 2);
    for (run, file) in [("000_mean-1", "light.csv"), ("009_mean-1.9", "heavy.csv")] {
        lab.exits(0, &format!("convert out/{run} {file}"));
    }
    assert_eq!(
        lab.json("compare light.csv heavy.csv --summary")[0]["source_count"],
        1
    );
}

#[test]
fn the_variants_of_a_host_are_one_source() {
    let variants = "[[planetlab.variants]]\nname = 'a'\n[[planetlab.variants]]\nname = 'b'\n\
         nominal = 0.6";
    let lab = with_trace(&format!(
        "{}[planetlab]\njobs = 300\ninterval = 10\n{variants}",
        JOBS.split("planetlab = ").next().unwrap()
    ));
    lab.exits(0, "run e.toml --out out");
    for input in [
        "out",
        "out/tasks.parquet --column actual_s --group-by variant",
    ] {
        let summaries = lab.json(&format!("compare {input} --summary"));
        let nws = summaries
            .iter()
            .find(|own| own["predictor"] == "nws")
            .unwrap();
        assert!(
            nws["series_count"] == 2 && nws["source_count"] == 1,
            "{nws}"
        );
        let is_tested = |own: &Value| own["p_value"].as_f64().is_some_and(|p| p < 0.05);
        assert!(summaries.iter().any(is_tested));
    }
    assert!(findings(&lab, "out -p last -p nws").contains("2 series of one trace or host)"));
}

#[test]
fn one_long_trace_does_not_decide_a_study() {
    let lab = Lab::with(STUDY);
    // `mean` suits load that does not persist, and `last` load that does.
    let traces = [(0.0, 30_000), (0.98, 900), (0.98, 900), (0.0, 900)];
    for (seed, (persistence, seconds)) in (0..).zip(traces) {
        lab.write("t.txt", load(seed, persistence, seconds, 2.0));
        lab.exits(0, &format!("run e.toml --out all/{seed}"));
    }
    lab.exits(0, "run e.toml --out all/again --set seed=2");
    let pair = "all -a mean -a last";
    let (runs, summaries) = (
        lab.json(&format!("score {pair}")),
        lab.json(&format!("score {pair} --summary")),
    );
    assert!(
        summaries
            .iter()
            .all(|own| own["tied_with_best"] == true && own["trace_count"] == 4)
    );
    let coverage = |run: usize| number(&runs[2 * run], "coverage");
    let over_traces =
        (coverage(0) + coverage(1) + coverage(2) + coverage(3).midpoint(coverage(4))) / 4.0;
    assert_close(number(&summaries[0], "coverage_mean"), over_traces);
    let found = findings(&lab, pair);
    let headline = format!("{:.1}%", 100.0 * over_traces);
    assert!(
        found.contains("names no winner") && found.contains(&headline),
        "{found}"
    );
    assert!(findings(&lab, "all/0 -a mean -a last").contains("“mean” had the lowest"));
}

#[test]
fn a_series_with_one_forecast_is_left_out() {
    let lab = Lab::new();
    for (seed, count) in [(0, 400), (1, 400), (2, 101)] {
        lab.write(&format!("{seed}.txt"), load(seed, 0.5, count, 1.0));
    }
    let (all, long) = (
        "compare 0.txt 1.txt 2.txt --summary",
        "compare 0.txt 1.txt --summary",
    );
    lab.says(0, all, "2.txt: left out of the summary");
    for (mut with, mut without) in lab.json(all).into_iter().zip(lab.json(long)) {
        assert!(with.as_object_mut().unwrap().remove("caveats").is_some());
        without.as_object_mut().unwrap().remove("caveats");
        assert_eq!(with, without);
    }
    assert!(findings(&lab, "0.txt 1.txt 2.txt").contains("over 2 series; 95% interval"));
    assert!(lab.read("r.html").contains("2.txt: left out"));
    for flags in ["0.txt", "2.txt", "0.txt 1.txt --summary"] {
        assert_eq!(
            lab.json(&format!("compare {flags} -p auto"))[0]["tied_with_best"],
            true
        );
    }
}

#[test]
fn rare_slow_jobs_are_not_hidden_by_the_typical_round() {
    // A job of `new` takes 0.88 s. In every 25th round a burst meets the second job, whichever it
    // is, so the trace is made from the order that an idle run drew.
    let lab = Lab::with(
        "protocol = 'planetlab'\nbackend = 'simulated'\n[planetlab]\njobs = 400\ninterval = 60\n\
         variants = [{name = 'old', nominal = 1}, {name = 'new', nominal = 0.88}]\n[expect]\n\
         ratio_low = { max = 1.05 }\nmean_ratio_low = { max = 1.05 }",
    );
    lab.exits(0, "run e.toml --out idle");
    let tasks = lab.tasks("idle");
    let seconds = tasks.chunks(2).map(|round| &round[1]);
    let mut loads = vec!["0\n"; 24_100];
    for task in seconds.filter(|task| task["variant"] == "new").step_by(12) {
        let start = number(task, "t_s").round() as usize;
        loads[start..start + 40].fill("40\n");
    }
    lab.write("t.txt", loads.concat());
    let done = lab.exits(3, "run e.toml --out out --set load.trace=t.txt");
    let (printed, said) = (text(&done.stdout), text(&done.stderr));
    assert!(
        said.matches("check failed").count() == 1 && said.contains("mean_ratio_low is"),
        "{said}"
    );
    let both = "typically faster, but slower on average";
    assert!(printed.contains(both), "{printed}");
    assert!(findings(&lab, "out").contains(both));
    let records = lab.json("describe out");
    assert_close(number(&records[1], "ratio"), 0.88);
    assert_close(
        number(&records[1], "mean_ratio"),
        number(&records[1], "mean") / number(&records[0], "mean"),
    );
    lab.says(
        2,
        "run e.toml --set planetlab.variants=[] --dry-run",
        "a ratio needs two",
    );
}

#[test]
fn a_discount_is_the_zero_of_the_bias_or_null() {
    let lab = with_trace(STUDY);
    lab.exits(0, "run e.toml --out out --set simulated.boost=12");
    let fit = |advisor: &str| {
        lab.json(&format!("score out --fit-discount -a {advisor}"))
            .remove(0)
    };
    let discount_s = number(&fit("ar16:signal=load-average"), "discount_s");
    assert!(discount_s > 12.0, "{discount_s}");
    let fitted = format!("dinda.advisors=[\"ar16:signal=load-average,discount={discount_s}\"]");
    lab.exits(
        0,
        &format!("run e.toml --out fitted --set simulated.boost=12 --set '{fitted}'"),
    );
    let tasks = lab.tasks("fitted");
    let errors = tasks
        .iter()
        .map(|task| 1.0 - number(task, "actual_s") / number(task, "expected_s"));
    assert!((errors.sum::<f64>() / tasks.len() as f64).abs() < 1e-4);

    // On a rising load, the window's mean is too low with no discount at all.
    let rising = (0..900).map(|second| format!("{}\n", f64::from(second) / 200.0));
    lab.write("t.txt", rising.collect::<String>());
    lab.exits(0, "run e.toml --out rising");
    let command = "score rising --fit-discount -a mean";
    assert!(lab.json(command)[0]["discount_s"].is_null());
    lab.says(0, command, "even with no discount");
}

#[test]
fn each_host_of_a_run_gets_its_own_discount() {
    let host = |name| format!("[[hosts]]\nname = '{name}'\nload.synthetic.mean = 1\n");
    let start = "protocol = 'dinda'\nbackend = 'simulated'\ndinda.testcases = 30\n";
    let lab = Lab::with(&format!("{start}{}{}", host("a"), host("b")));
    lab.write("b.toml", format!("{start}{}", host("b")));
    lab.exits(0, "run e.toml --out both");
    lab.exits(0, "run b.toml --out b");
    let fits = lab.json("score both b --fit-discount -a ar16:signal=load-average");
    let [a, b, alone] = [0, 1, 2].map(|place| number(&fits[place], "discount_s"));
    assert!(a != b && b == alone);
}

#[test]
fn a_run_that_misses_the_load_of_its_trace_says_so() {
    let lab = Lab::with(&JOBS.replace("jobs = 300, interval = 10", "jobs = 50"));
    lab.write("t.txt", "0\n".repeat(100) + &"3\n".repeat(100));
    lab.says(
        0,
        "run e.toml --out a --set load.mean=1",
        "met a mean load of 0.000, where the whole trace has 1.000",
    );
    lab.says(0, "run e.toml --out b", "where the whole trace has 1.500");
    let later = lab.exits(0, "run e.toml --out c --set load.start=100");
    assert!(!text(&later.stderr).contains("met a mean"));
}

#[test]
fn an_advisor_that_expects_another_scheduler_is_a_caveat() {
    let lab = with_trace(STUDY);
    let for_linux = "`ar16` expects Linux's scheduler";
    lab.says(
        0,
        "run e.toml --out boosted --set simulated.boost=4.5",
        for_linux,
    );
    let summary = "score boosted --summary -a calibrated";
    lab.says(0, summary, for_linux);
    assert!(
        lab.json(summary)[0]["caveats"]
            .as_str()
            .unwrap()
            .contains(for_linux)
    );
    let fair = lab.exits(0, &format!("{summary} --baseline ar16:discount=4.5s"));
    assert!(!text(&fair.stderr).contains("scheduler"));

    let linux = lab.exits(0, "run e.toml --out linux");
    assert!(!text(&linux.stderr).contains("scheduler"));
    for command in ["score linux", "report linux --out r.html"] {
        lab.says(
            0,
            &format!("{command} -a ar16:discount=1"),
            "the host has Linux's",
        );
    }
}

#[test]
fn an_undecided_predictor_is_not_called_tied() {
    let lab = Lab::new();
    // `last` pays twice for the one peak, and `median` once. Only `mean` is hurt at every step.
    let mut values = Vec::from_iter((0..400).map(|step| 10.0 + f64::from(step * 7 % 5)));
    lab.write(
        "calm.txt",
        String::from_iter(values.iter().map(|value| format!("{value}\n"))),
    );
    values[99] = 5000.0;
    lab.write(
        "peak.txt",
        String::from_iter(values.iter().map(|value| format!("{value}\n"))),
    );
    let command = "compare peak.txt -p last -p median -p mean";
    for flags in ["", "--summary", "--baseline last", "--baseline none"] {
        let records = lab.json(&format!("{command} {flags}"));
        let each = |key| Vec::from_iter(records.iter().map(|record| record[key].clone()));
        assert_eq!(each("standing"), ["undecided", "best", "behind"]);
        assert_eq!(each("tied_with_best"), [true, true, false]);
        let caveat = records[0]["caveats"].as_str().unwrap();
        assert!(
            caveat.contains("`last` has 2") && caveat.contains("0.333% of the forecasts"),
            "{caveat}"
        );
    }
    for format in ["table", "markdown", "latex"] {
        let done = lab.exits(0, &format!("{command} --format {format}"));
        let table = text(&done.stdout).to_lowercase();
        assert!(
            table.contains("undecided") && !table.contains("tied"),
            "{table}"
        );
        assert!(text(&done.stderr).contains("undecided is no tie"));
    }
    let found = findings(&lab, "peak.txt -p last -p median -p mean");
    assert!(
        found.contains("“median” is best, but “last” is undecided"),
        "{found}"
    );
    assert!(!lab.read("r.html").contains("ied with"));
    assert!(
        lab.json("compare calm.txt -p last -p median")[0]
            .get("caveats")
            .is_none()
    );
}

#[test]
fn a_ratio_of_interval_scores_has_a_test_of_its_own() {
    let lab = Lab::new();
    (0..4).for_each(|seed| lab.write(&format!("{seed}.txt"), load(seed, 0.9, 400, 1.0)));
    let flags = "-p last -p mean --baseline last --confidence 0.9";
    let each = lab.json(&format!("compare 0.txt 1.txt 2.txt 3.txt {flags}"));
    let log_ratio = |pair: &[Value]| {
        (number(&pair[1], "interval_score") / number(&pair[0], "interval_score")).ln()
    };
    let logs = Vec::from_iter(each.chunks(2).map(log_ratio));
    let mean = logs.iter().sum::<f64>() / 4.0;
    let error = (logs.iter().map(|log| (log - mean).powi(2)).sum::<f64>() / 12.0).sqrt();
    let all = lab.json(&format!(
        "compare 0.txt 1.txt 2.txt 3.txt {flags} --summary"
    ));
    // t(0.975, 3) is 3.182446.
    for (suffix, reach) in [("", 0.0), ("_low", -3.182446), ("_high", 3.182446)] {
        let found = number(&all[1], &format!("interval_score_ratio{suffix}"));
        assert!((found.ln() - mean - reach * error).abs() < 1e-6, "{suffix}");
    }
    let p_value = number(&all[1], "interval_score_p_value");
    assert_eq!(p_value < 0.05, mean.abs() > 3.182446 * error);
    assert!(all[0]["interval_score_p_value"].is_null() && p_value != number(&all[1], "p_value"));

    let alone = &lab.json(&format!("compare 0.txt {flags} --summary"))[1];
    assert!(alone["interval_score_ratio_low"].is_null());
    assert_eq!(
        number(alone, "interval_score_p_value"),
        number(&each[1], "interval_score_p_value")
    );
}

#[test]
fn the_interval_of_a_coverage_allows_for_misses_that_bunch() {
    let seeds = Vec::from_iter(0..150);
    for (delay, most_missed) in [("delay = 0", 0.15), ("", 0.08)] {
        let lab = Lab::with(&format!(
            "protocol = 'dinda'\nbackend = 'simulated'\nload.synthetic.mean = 1\nsweep.seed = {seeds:?}\n\
             [dinda]\ntestcases = 300\nnominal = '500ms'\nadvisors = ['mean']\n{delay}"
        ));
        let runs = lab.json("run e.toml --out out");
        let truth = runs.iter().map(|run| number(run, "coverage")).sum::<f64>() / 150.0;
        let mut missed = 0.0;
        for run in &runs {
            let (low, high) = (number(run, "coverage_low"), number(run, "coverage_high"));
            let (least, most) =
                wilson((300.0 * number(run, "coverage")).round() as usize, 300).unwrap();
            assert!(low <= least && most <= high);
            missed += f64::from(!(low..=high).contains(&truth)) / 150.0;
        }
        eprintln!("{delay}: {missed}");
        assert!(missed <= most_missed, "{delay}: {missed}");
    }
}

#[test]
fn more_runs_of_one_trace_do_not_hide_its_bursts() {
    let seeds = Vec::from_iter(0..16);
    let lab = Lab::with(&format!("{STUDY}sweep.seed = {seeds:?}"));
    lab.write(
        "t.txt",
        "0.5\n0.6\n".repeat(300) + &"3\n".repeat(100) + &"0.5\n0.6\n".repeat(300),
    );
    lab.exits(0, "run e.toml --out out");
    let width = |record: &Value| number(record, "coverage_high") - number(record, "coverage_low");
    let (one, all) = (
        lab.json("score out -a mean"),
        lab.json("score out -a mean --pool"),
    );
    assert!(
        width(&all[0]) > 0.7 * width(&one[0]),
        "{} {}",
        all[0],
        one[0]
    );
}

#[test]
fn a_summary_gives_every_method_the_same_series() {
    let lab = Lab::new();
    // `last` has no error here from the second value on, and `mean` a tiny one.
    lab.write("flat.txt", "1.001\n".to_owned() + &"1\n".repeat(400));
    lab.write("load.txt", load(1, 0.9, 400, 1.0));
    let flags = "-p last -p mean --confidence 0.9 --summary";
    let both = lab.json(&format!("compare flat.txt load.txt {flags}"));
    for (both, one) in both
        .iter()
        .zip(lab.json(&format!("compare load.txt {flags}")))
    {
        assert_close(
            number(both, "interval_score"),
            number(&one, "interval_score"),
        );
    }
    let alone = text(&lab.exits(0, "compare load.txt -p mean").stdout);
    assert!(!alone.contains("best"), "{alone}");
    assert!(lab.json("compare load.txt -p mean --fields caveats")[0]["caveats"].is_null());
}
