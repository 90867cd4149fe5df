//! `score` and `advise`.

use crate::lab::{Lab, assert_close, number, source};
use crate::simulated::DINDA;

/// Asserts that replaying the advisors that were drawn gives exactly what was recorded.
pub fn assert_replay_agrees(lab: &Lab, run: &str) {
    let recorded = lab.json(&format!("score {run}"));
    assert!(!recorded.is_empty());
    // Naming a confidence makes `score` recompute each interval.
    assert_eq!(
        recorded,
        lab.json(&format!("score {run} --confidence 0.95"))
    );
}

#[test]
fn replay_gives_the_recorded_numbers() {
    let lab = Lab::with(&format!(
        "{DINDA}advisors = ['mean', 'ar16:signal=load-average,discount=4.5s', 'calibrated', 'des', \
         'hybrid']"
    ));
    lab.json("run e.toml --out mixed");
    assert_replay_agrees(&lab, "mixed");
    let alone = lab.json(
        "run e.toml --out alone --set 'dinda.advisors=[\"calibrated\"]' --set dinda.confidence=0.8",
    );
    let mut replayed = lab.json("score mixed -a calibrated --confidence 0.8");
    replayed[0]["run"] = "alone".into();
    assert_eq!(replayed, alone);
}

#[test]
fn metrics_follow_from_the_rows() {
    let lab = Lab::with(&format!("{DINDA}advisors = ['last']"));
    let (summary, tasks) = (lab.json("run e.toml --out out"), lab.tasks("out"));
    let covered = tasks.iter().filter(|task| {
        (number(task, "lower_s") * 0.999..=number(task, "upper_s") * 1.001)
            .contains(&number(task, "actual_s"))
    });
    assert_close(
        number(&summary[0], "coverage"),
        covered.count() as f64 / 150.0,
    );
    assert_close(
        number(&summary[0], "span_s"),
        tasks
            .iter()
            .map(|task| number(task, "upper_s") - number(task, "lower_s"))
            .sum::<f64>()
            / 150.0,
    );
    let bins = lab.json("score out --by nominal");
    assert_eq!(
        bins.iter()
            .map(|bin| number(bin, "nominal_s"))
            .collect::<Vec<_>>(),
        [1.0, 3.0, 5.0, 7.0, 9.0]
    );
    assert_eq!(
        bins[0]["n"],
        tasks
            .iter()
            .filter(|task| number(task, "nominal_s") < 2.0)
            .count()
    );
}

#[test]
fn no_advisor_sees_load_that_comes_later() {
    let lab = Lab::with(&format!("{DINDA}advisors = ['ar16', 'calibrated', 'nws']"));
    let advice_until_1500_s = |name: &str, later: f64| {
        let value = |second: u32| {
            format!(
                "{}\n",
                if second < 1500 {
                    f64::from(second * second % 7) / 4.0
                } else {
                    later
                }
            )
        };
        lab.write(name, (0..9000).map(value).collect::<String>());
        lab.json(&format!(
            "run e.toml --out {name}.run --set load.trace={name}"
        ));
        let early = lab
            .tasks(&format!("{name}.run"))
            .into_iter()
            .filter(|task| number(task, "t_s") < 1501.0);
        early
            .map(|task| [number(&task, "lower_s"), number(&task, "upper_s")])
            .collect::<Vec<_>>()
    };
    assert_eq!(
        advice_until_1500_s("calm", 0.0),
        advice_until_1500_s("storm", 9.0)
    );
}

#[test]
fn the_fitted_discount_removes_the_bias() {
    let lab = Lab::with(DINDA);
    lab.write("flat.txt", "1\n1\n");
    lab.json("run e.toml --out out --set load.trace=flat.txt --set dinda.delay=[0,1]");
    let fitted =
        lab.json("score out -a mean -a mean:signal=load-average -a calibrated --fit-discount");
    assert!(
        number(&fitted[0], "discount_s") < 0.05,
        "the contention is exact"
    );
    assert!(
        number(&fitted[1], "discount_s") > 1.0,
        "the load average holds the harness's own tasks"
    );
    assert!(fitted[2]["discount_s"].is_null());
}

#[test]
fn only_runs_at_one_confidence_are_pooled() {
    let lab = Lab::with(&format!("{DINDA}[sweep]\ndinda.confidence = [0.5, 0.99]"));
    lab.json("run e.toml --out out");
    lab.says(2, "score out --pool", "add --confidence");
    assert_eq!(
        lab.json("score out --pool --confidence 0.9 -a last")[0]["n"],
        150,
        "both runs have the same testcases"
    );
    lab.json("run e.toml --out again --shard 0/2");
    lab.says(0, "score out again", "the same sweep point");
}

#[test]
fn a_run_folder_as_a_trace_gives_its_load() {
    let lab = Lab::with(DINDA);
    lab.write("flat.txt", "3\n3\n");
    lab.json("run e.toml --out out --set load.trace=flat.txt");
    assert_close(
        number(
            &lab.json("advise --trace out --nominal 1s -a mean")[0],
            "expected_s",
        ),
        4.0,
    );
    assert_close(
        number(
            &lab.json("run e.toml --dry-run --set load.trace=out")[0],
            "mean_load",
        ),
        3.0,
    );
}

#[test]
fn advise_matches_the_reference_at_any_period() {
    let (lab, expected) = (Lab::new(), source("../crates/forecast/tests/expected"));
    for line in std::fs::read_to_string(format!("{expected}/advisor.csv"))
        .unwrap()
        .lines()
        .skip(1)
    {
        let (name, figures) = line.split_once(',').unwrap();
        let figures: Vec<f64> = figures
            .split(',')
            .map(|figure| figure.parse().unwrap())
            .collect();
        for period_s in [1.0, 10.0] {
            let (discount_s, nominal_s, confidence) =
                (figures[0] * period_s, figures[1] * period_s, figures[2]);
            let flags = format!(
                "--nominal {nominal_s} --confidence {confidence} --period {period_s} -a \
                 {name}:discount={discount_s}"
            );
            let advice = lab.json(&format!("advise --trace '{expected}/load.txt' {flags}"));
            for (field, time_s) in ["lower_s", "expected_s", "upper_s"]
                .iter()
                .zip(&figures[3..])
            {
                assert_close(number(&advice[0], field), time_s * period_s);
            }
        }
    }
    assert_eq!(
        lab.json(&format!("advise --nominal 1 --trace '{expected}/load.txt'"))[0]["advisor"],
        "calibrated"
    );
}
