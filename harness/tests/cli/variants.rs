//! Variants in shuffled rounds.

use crate::lab::{Lab, assert_close, number, text};

const THREE: &str = "protocol = 'planetlab'\nbackend = 'simulated'\nload.synthetic.mean = 1\n\
 [planetlab]\njobs = 200\n\
    variants = [{ name = 'old' }, { name = 'same' }, { name = 'slow', nominal = 0.36 }]\n";

#[test]
fn every_round_runs_each_variant_once_in_a_seeded_order() {
    let lab = Lab::with(THREE);
    let orders = |out: &str, seed: u32| {
        lab.json(&format!("run e.toml --out {out} --set seed={seed}"));
        let tasks = lab.tasks(out);
        assert!(
            tasks
                .iter()
                .enumerate()
                .all(|(index, task)| task["index"] == index && task["round"] == index / 3)
        );
        let names: Vec<_> = tasks
            .iter()
            .map(|task| task["variant"].as_str().unwrap().to_owned())
            .collect();
        names.chunks(3).map(<[_]>::to_vec).collect::<Vec<_>>()
    };
    let first = orders("a", 1);
    assert!(first == orders("b", 1) && first != orders("c", 2));
    let mut counts = std::collections::BTreeMap::new();
    first
        .iter()
        .for_each(|order| *counts.entry(order).or_insert(0) += 1);
    assert!(
        counts.len() == 6 && counts.values().all(|count| (18..50).contains(count)),
        "{counts:?}"
    );
}

#[test]
fn the_ratio_is_paired_by_round() {
    let lab = Lab::with(THREE);
    let summary = lab.json("run e.toml --out out");
    let tasks = lab.tasks("out");
    let logs = |name: &str| -> Vec<f64> {
        tasks
            .iter()
            .filter(|task| task["variant"] == name)
            .map(|task| number(task, "actual_s").ln())
            .collect()
    };
    for (record, name) in summary.iter().zip(["old", "same", "slow"]) {
        let differences: Vec<_> = logs(name)
            .iter()
            .zip(logs("old"))
            .map(|(own, first)| own - first)
            .collect();
        let mut sorted = differences.clone();
        sorted.sort_by(f64::total_cmp);
        let mean = sorted[10..190].iter().sum::<f64>() / 180.0;
        let batch_mean = |batch: &[f64]| {
            batch
                .iter()
                .map(|log| log.clamp(sorted[10], sorted[189]))
                .sum::<f64>()
                / 10.0
        };
        let means: Vec<_> = differences.chunks(10).map(batch_mean).collect();
        let centre = means.iter().sum::<f64>() / 20.0;
        let error = (means
            .iter()
            .map(|batch| (batch - centre).powi(2))
            .sum::<f64>()
            / 380.0)
            .sqrt()
            / 0.9;
        assert!(record["variant"] == name && record["series"] == format!("out#{name}"));
        assert_close(number(record, "ratio"), mean.exp());
        assert_close(
            number(record, "ratio_low"),
            (mean - 2.093_024_054 * error).exp(),
        );
        assert_close(
            number(record, "ratio_high"),
            (mean + 2.093_024_054 * error).exp(),
        );
    }
    assert_eq!(lab.json("describe out"), summary);
    assert_eq!(lab.json("describe out --skip 50")[2]["ratio_rounds"], 150);
    assert_eq!(lab.json("compare out -p last").len(), 3);
    assert_eq!(lab.json("describe out --column contention").len(), 1);
    lab.says(
        0,
        "describe out/tasks.parquet --column actual_s",
        "mix several variants",
    );
    assert!(text(&lab.exits(0, "report out --out r.html").stdout).contains(": slower."));
}

#[test]
fn equal_variants_are_seldom_called_different() {
    let lab = Lab::with(&format!(
        "{THREE}[sweep]\nseed = {:?}",
        Vec::from_iter(0..100)
    ));
    let summary = lab.json("run e.toml --out out");
    let differing = |name: &str| {
        let own = summary.iter().filter(|record| record["variant"] == name);
        own.filter(|record| number(record, "ratio_low") > 1.0 || number(record, "ratio_high") < 1.0)
            .count()
    };
    assert!(differing("same") <= 10 && differing("slow") == 100);
}

#[test]
fn the_template_fails_only_on_a_slowdown() {
    let lab = Lab::new();
    lab.exits(0, "init variants");
    let run = "run variants.toml --set backend=simulated";
    let table = text(&lab.exits(0, &format!("{run} --out a")).stdout);
    let order = ["failures", "mean ± SD", "102.0 ± 0 ms", "1.020 to 1.020"];
    assert!(
        order
            .map(|words| table.find(words).expect(words))
            .is_sorted(),
        "{table}"
    );
    lab.says(
        3,
        &format!("{run} --out b --set planetlab.variants.new.nominal=110ms"),
        "ratio_low is 1.100",
    );
    // The first variant is not held against itself.
    let faster = "--set planetlab.variants.new.nominal=50ms --set expect.ratio_high.max=0.9";
    lab.exits(0, &format!("{run} --out c {faster}"));
}

#[test]
fn a_variant_has_the_tables_keys_unless_it_gives_its_own() {
    let lab = Lab::with(
        r#"
protocol = 'planetlab'
[planetlab]
jobs = 1
env = { A = 'a', B = 'b' }
setup = ['sh', '-c', 'echo shared $B >>setups']
command = ['sh', '-c', 'echo $A $B >>$B']
[[planetlab.variants]]
name = 'plain'
[[planetlab.variants]]
name = 'warmed'
env.B = 'c'
warmup_jobs = 1
[[planetlab.variants]]
name = 'spin'
nominal = '5ms'
env.B = 'd'
setup = ['sh', '-c', 'echo own $B >>setups']"#,
    );
    let summary = lab.json("run e.toml --out out");
    assert_eq!(
        ["setups", "b", "c"].map(|name| lab.read(name)),
        ["shared b\nown d\n", "a b\n", "a c\na c\n"]
    );
    assert!(summary[2]["n"] == 1 && summary[2]["ratio_low"].is_null());
}

#[test]
fn a_round_with_a_failure_is_left_out_of_the_ratio() {
    let lab = Lab::with(&THREE.replace("0.36 }", "0.36, timeout = 0.7 }"));
    let slow = &lab.json("run e.toml --out out")[2];
    assert!(number(slow, "failures") > 0.0);
    assert_eq!(
        number(slow, "ratio_rounds"),
        200.0 - number(slow, "failures")
    );
    assert!(
        text(&lab.exits(0, "report out --out r.html").stdout)
            .contains("in the rounds that succeeded")
    );
}

#[test]
fn mistakes_are_refused_with_their_line() {
    for (keys, words) in [
        (
            "variants = [{ name = 'a' }, { name = 'a' }]",
            "another variant has this name",
        ),
        (
            "variants = [{ name = 'a', nominal = 1, command = ['true'] }]",
            "not both",
        ),
        (
            "variants = [{ name = 'a', comand = ['true'] }]",
            "nearest known key here is `command`",
        ),
        (
            "variants = [{ name = 'a', command = ['true'] }, { name = 'b' }]",
            "give it a `command`",
        ),
        ("stdin = 'x'", "only a real command"),
        ("output = 3", "\"pipe\""),
        ("interval = 0", "above 0"),
        ("env = { LOADLAB_JOB = 'x' }", "the harness sets this one"),
    ] {
        let lab = Lab::with(&format!("protocol = 'planetlab'\n[planetlab]\n{keys}"));
        let said = text(&lab.exits(2, "run e.toml").stderr);
        assert!(said.contains(words) && said.contains("line 3"), "{said}");
    }
}

#[test]
fn setting_a_variants_job_drops_its_other_kind() {
    let lab = Lab::with(
        "protocol = 'planetlab'\n[planetlab]\njobs = 2\n\
         variants = [{ name = 'a', nominal = 0.01 }, { name = 'b', command = ['true'] }]\n",
    );
    lab.exits(
        0,
        "run e.toml --out out --set 'planetlab.variants.a.command=[\"true\"]' \
         --set planetlab.variants.1.nominal=20ms",
    );
    let tasks = lab.tasks("out");
    let is_spin = |task: &serde_json::Value| task["nominal_s"] == 0.02;
    assert!(
        tasks.len() == 4
            && tasks
                .iter()
                .all(|task| is_spin(task) == (task["variant"] == "b"))
    );
}

#[test]
fn a_metric_that_reaches_0_keeps_its_ratio_of_means_and_says_what_is_missing() {
    let lab = Lab::with(
        "protocol = 'planetlab'\nbackend = 'simulated'\nload.trace = 't.txt'\n[planetlab]\njobs = 40\n\
         metric = 'wait_s'\nvariants = [{name = 'a', nominal = 1}, {name = 'b', nominal = 2}]",
    );
    // Only the first round meets no load, and so does not wait.
    lab.write("t.txt", "0\n".repeat(3) + &"1\n".repeat(999));
    let done = lab.exits(0, "run e.toml --out out --set planetlab.precision=0.01");
    let (printed, said) = (text(&done.stdout), text(&done.stderr));
    assert!(
        printed.contains("2.000") && printed.contains("slower on average"),
        "{printed}"
    );
    assert!(said.contains("`wait_s` is 0 in 1 of 40 rounds") && !said.contains("higher cap"));
    let b = &lab.json("describe out")[1];
    assert!(b["ratio"].is_null() && b["caveats"].is_string());
    assert_close(number(b, "mean_ratio"), 2.0);
    let found = text(&lab.exits(0, "report out --out r.html").stdout);
    assert!(found.contains("2.000 times"), "{found}");
    let check = |key: &str| {
        format!(
            "run e.toml --out out --resume --set planetlab.precision=0.01 --set expect.{key}.max=3"
        )
    };
    lab.exits(0, &check("mean_ratio_high"));
    lab.says(
        3,
        &check("ratio"),
        "ratio is undefined: `wait_s` is 0 in 1 of",
    );

    let done = lab.exits(0, "describe out --column stolen_s");
    assert!(text(&done.stdout).contains("no ratio"));
    assert!(text(&done.stderr).contains("the first variant's `stolen_s` is 0 in every round"));
}
