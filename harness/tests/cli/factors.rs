//! Swept keys, parameters and labels: in records, in `--by`, and in an exported table.

use crate::lab::{Lab, assert_close, number, text};
use serde_json::{Value, json};

const SWEEP: &str = "protocol = 'dinda'\nbackend = 'simulated'\nlabels.commit = 'abc'\n\
     load.synthetic.mean = 1\ndinda = { testcases = 30, warmup = 60, advisors = ['last'] }\n\
     [sweep]\n'load.synthetic.mean' = [2, 0.5]\nseed = [1, 2, 3]";
const MEAN: &str = "load.synthetic.mean";

fn column(records: &[Value], field: &str) -> Value {
    records.iter().map(|record| record[field].clone()).collect()
}

#[test]
fn a_sweep_is_one_table_and_is_grouped_by_any_factor() {
    let lab = Lab::with(SWEEP);
    let table = text(&lab.exits(0, "run e.toml --out out --label tag=007").stdout);
    let heads: Vec<_> = table
        .lines()
        .filter(|line| line.contains("advisor"))
        .collect();
    assert!(heads.len() == 1 && heads[0].starts_with(MEAN), "{table}");
    assert!(
        table.contains("commit: abc") && !table.contains("out/"),
        "{table}"
    );

    let each = lab.json("score out");
    assert_eq!(column(&each, MEAN), json!([2, 2, 2, 0.5, 0.5, 0.5]));
    assert_eq!(each[5]["tag"], "007");
    let pooled = lab.json(&format!("score out --by {MEAN}"));
    assert_eq!(column(&pooled, MEAN), json!([0.5, 2]));
    let coverage = each[..3].iter().map(|one| number(one, "coverage") / 3.0);
    assert_close(number(&pooled[1], "coverage"), coverage.sum());
    assert!(pooled[1]["seed"].is_null() && pooled[1]["commit"] == "abc");

    let summary = lab
        .json(&format!("score out --summary --by {MEAN}"))
        .remove(1);
    let alone = lab
        .json("score out/000_mean-2_seed-1 out/001_mean-2_seed-2 out/002_mean-2_seed-3 --summary");
    assert_eq!(summary, alone[0]);
    let [low, mean, high, below, above] = [
        "coverage_mean_low",
        "coverage_mean",
        "coverage_mean_high",
        "missed_below",
        "missed_above",
    ]
    .map(|field| number(&summary, field));
    assert!(low < mean && mean < high);
    assert_close(mean + below + above, 1.0);

    let predictors = lab.json("compare out -p last --skip 5 --summary --by seed --confidence 0.5");
    assert_eq!(column(&predictors, "seed"), json!([1, 2, 3]));
    assert_eq!(column(&predictors, "series_count"), json!([2, 2, 2]));
    let shares = ["coverage_mean", "missed_below", "missed_above"];
    assert_close(
        shares
            .map(|field| number(&predictors[0], field))
            .iter()
            .sum(),
        1.0,
    );

    lab.exits(
        0,
        &format!("report out --by {MEAN} --out r.html --figures figures"),
    );
    let coverage = lab.read("figures/coverage-by-factor.svg");
    assert!(coverage.contains(MEAN) && coverage.contains("target, 95%"));
    let ratios = lab.read("figures/interval-score-by-factor.svg");
    assert!(ratios.contains("level with ar16"));
    let statistics = text(&lab.exits(0, "describe out").stdout);
    let fits = |line: &str| line.chars().count() <= 100;
    assert!(statistics.lines().all(fits), "{statistics}");
    for command in [
        "score out",
        "compare out --summary",
        "report out --out r.html",
    ] {
        lab.says(
            2,
            &format!("{command} --by sed"),
            "choose from load.synthetic.mean, seed, commit, tag",
        );
    }
}

#[test]
fn scored_intervals_are_written_out() {
    let lab = Lab::with(SWEEP);
    lab.exits(0, "run e.toml --out out --set seed=1");
    let scores = lab.json("score out -a mean --forecasts f.parquet");
    let rows = lab.rows("f.parquet");
    assert_eq!(rows.len(), 60);
    let spans = rows[..30]
        .iter()
        .map(|row| number(row, "upper") - number(row, "lower"));
    assert_close(spans.sum::<f64>() / 30.0, number(&scores[0], "span_s"));
    assert!(rows[59]["conditions"] == scores[1]["conditions"] && rows[59][MEAN] == 0.5);
}

const SIZES: &str = r#"protocol = 'jobs'
[planetlab]
jobs = 3
parameters = { size = [1, 20], word = ["a 'b' $c"] }
env.SIZE = '{size}'
output = 'out-{size}.txt'
[[planetlab.variants]]
name = 'old'
command = ['printf', '[%s]', '{word}', '{other}']
[[planetlab.variants]]
name = 'new'
command = ['sh', '-c', 'printf "[%s]" {word} $SIZE > new-{size}.txt']
"#;

#[test]
fn parameters_take_part_in_the_rounds_and_are_paired_at_the_same_values() {
    let lab = Lab::with(SIZES);
    let records = lab.json("run e.toml --out out");
    assert_eq!(
        column(&records, "variant"),
        json!(["old", "new", "old", "new"])
    );
    assert_eq!(column(&records, "size"), json!([1, 1, 20, 20]));
    assert_eq!(lab.read("new-20.txt"), "[a 'b' $c][20]");
    assert_eq!(lab.manifest("out")["format_version"], 4);

    let tasks = lab.tasks("out");
    let total_s = |variant: &str| {
        let own = tasks
            .iter()
            .filter(|task| task["variant"] == variant && task["size"] == 20);
        own.map(|task| number(task, "actual_s")).sum::<f64>()
    };
    assert_close(
        number(&records[3], "mean_ratio"),
        total_s("new") / total_s("old"),
    );
    assert_eq!(lab.json("score out --by size"), records);
    let pooled = lab.json("score out --by word");
    assert!(pooled.len() == 2 && pooled[1]["n"] == 6 && pooled[1]["ratio"].is_null());
    lab.says(0, "score out --by word", "add size to --by");
    lab.program("cp")
        .args(["-r", "out", "copy"])
        .status()
        .unwrap();
    assert_eq!(lab.json("score out copy --by size")[0]["n"], 3);
    lab.says(
        0,
        "describe out/tasks.parquet --column actual_s --group-by variant",
        "mix several",
    );
}

#[test]
fn one_command_is_set_against_its_first_value_and_exported_with_other_runs() {
    let lab = Lab::with(SWEEP);
    let timed = "time -n echo -L text '1 2,3\\,=4' 'printf [%s] {text} >> said' --jobs 2 --warmup 0 --out all/a";
    let records = lab.json(&format!("{timed} --label commit=12"));
    assert_eq!(column(&records, "variant"), json!(["echo", "echo"]));
    assert_eq!(
        column(&records, "reference"),
        json!(["echo", "echo (text=1 2)"])
    );
    let said = lab.read("said");
    assert!(said.matches("[1 2]").count() == 2 && said.matches("[3,=4]").count() == 2);

    lab.exits(0, "run e.toml --out all/b");
    lab.exits(0, "export all --table t.parquet");
    let rows = lab.rows("t.parquet");
    assert_eq!(rows.len(), 4 + 6 * 30);
    assert!(
        rows[0]["run"] == "all/a" && rows[0]["conditions"] == "live" && rows[0]["seed"].is_null()
    );
    assert!(rows[0]["commit"] == "12" && rows[4]["commit"] == "abc" && rows[4][MEAN] == 2.0);
    lab.exits(0, "export all/b all/a --table t.csv");
    let csv = lab.read("t.csv");
    assert!(csv.starts_with("run,conditions,load.synthetic.mean,seed,commit,text,host,"));
    assert_eq!(csv.lines().count(), 1 + rows.len());
    lab.says(
        2,
        "export all/a --table all/a/tasks.parquet",
        "a run's own files",
    );
}

#[test]
fn faulty_factors_are_refused_before_the_start() {
    let lab = Lab::new();
    let many = Vec::from_iter((0..40).map(|value| value.to_string())).join(",");
    let too_many = format!("-L a {many} -L b {many} 'echo {{a}} {{b}}'");
    for (arguments, words) in [
        ("-L n 1,2 'echo {n}'", "has a field called `n`"),
        ("--label cpu_s=1 true", "has a field called `cpu_s`"),
        (
            "-L size 1,2 --label size=3 'echo {size}'",
            "a label has this name",
        ),
        ("-L size 1,2 'echo {sise}'", "no job uses it"),
        ("-L size 1,2 'echo ${size}'", "no job uses it"),
        ("-L size 1,1 'echo {size}'", "in the list twice"),
        (&too_many, "over 1000 combinations"),
        ("--label a=1 --label a=2 true", "have one name"),
        ("-n a -n b true", "more names than commands"),
    ] {
        lab.says(2, &format!("time {arguments} --out out"), words);
        assert!(!lab.path("out").exists());
    }
}

#[test]
fn a_reference_at_other_parameters_is_named_with_them() {
    let records = Lab::new().json("time -n 'x{a}' -L a 1,2 -L b 3,4 'echo {a} {b}' --jobs 2");
    assert_eq!(
        column(&records, "reference"),
        json!(["x1", "x1 (b=3)", "x1 (b=3)", "x1 (b=3)"])
    );
}

#[test]
fn a_report_on_several_confidences_names_a_remedy_that_works() {
    let lab = Lab::with(&format!("{SWEEP}\n'dinda.confidence' = [0.8, 0.9]"));
    lab.exits(0, "run e.toml --out out --set seed=1");
    let report = format!("report out --out r.html --by {MEAN}");
    lab.says(2, &report, "add a swept dinda.confidence to --by");
    lab.exits(0, &format!("{report},dinda.confidence"));
}

#[test]
fn a_sweep_that_is_too_wide_gives_long_advisors_short_names() {
    let lab = Lab::with(
        "protocol = 'dinda'\nbackend = 'simulated'\nsweep.load.synthetic.mean = [0.5, 1]\n\
         dinda = { testcases = 9, advisors = ['ar16:signal=load-average,discount=4.5s'] }",
    );
    let table = text(&lab.exits(0, "run e.toml --out out").stdout);
    assert!(table.starts_with("ar16 (paper) is ar16:signal="), "{table}");
    assert!(table.lines().all(|line| line.chars().count() <= 100));
}
