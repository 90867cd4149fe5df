//! `score --exec` and `report --exec`.

use crate::lab::{Lab, can_test, number, source};
use serde_json::Value;

const ANSWER: &str = r#"{"lower_s":1,"expected_s":2,"upper_s":8}"#;

fn with_run() -> Lab {
    let lab = Lab::with(
        "protocol = 'dinda'\nbackend = 'simulated'\nload.synthetic.mean = 0.5\ndinda = { \
         testcases = 300, warmup = 20 }",
    );
    lab.json("run e.toml --out out");
    lab.write("fixed.sh", format!("sed -un '/\"ask\"/s/.*/{ANSWER}/p'"));
    lab
}

#[test]
fn it_is_told_what_had_happened_and_nothing_later() {
    let lab = with_run();
    let score = &lab.json("score out --exec 'mine=tee heard | sh fixed.sh' --confidence 0.9")[0];
    let (tasks, load) = (lab.tasks("out"), lab.rows("out/load.parquet"));
    let within = tasks
        .iter()
        .filter(|task| (0.999..=8.008).contains(&number(task, "actual_s")))
        .count();
    assert!(
        score["advisor"] == "mine"
            && score["span_s"] == 7.0
            && number(score, "coverage") == within as f64 / 300.0
    );

    let (mut samples, mut asked, mut finished) = (0, 0, 0);
    for line in lab.read("heard").lines() {
        let message: Value = serde_json::from_str(line).unwrap();
        match message["op"].as_str().unwrap() {
            "load" => {
                assert!(
                    ["t_s", "contention", "load_average"]
                        .iter()
                        .all(|field| message[field] == load[samples][field])
                );
                samples += 1;
            }
            "ask" => {
                let task = &tasks[asked];
                assert!(message["nominal_s"] == task["nominal_s"] && message["confidence"] == 0.9);
                assert!(finished == asked && samples == number(task, "t_s") as usize);
                asked += 1;
            }
            _ => {
                assert!(
                    finished + 1 == asked && message["actual_s"] == tasks[finished]["actual_s"]
                );
                finished += 1;
            }
        }
    }
    assert_eq!((asked, finished), (300, 300));
}

#[test]
fn it_has_the_guards_of_a_predictor() {
    let lab = with_run();
    lab.write("backwards.sh", lab.read("fixed.sh").replace(":8", ":0"));
    lab.write("chatty.sh", lab.read("fixed.sh").replace("/\"ask\"/", ""));
    for (command, words) in [
        ("exit 3", "before answering question 1"),
        ("cat", "not an object of the numbers"),
        ("sh backwards.sh", "in that order of size"),
        ("sh chatty.sh", "more lines than the 300 questions"),
        ("sleep 1000 & sleep 1000", "timed out"),
    ] {
        let timeout = if words == "timed out" { "0.2" } else { "100" };
        lab.says(
            1,
            &format!("score out --exec 'mine={command}' --exec-timeout {timeout}"),
            words,
        );
    }
    lab.says(2, "score out --exec ar16=cat", "is taken");
    let harness = lab.start("score out --exec 'mine=sleep 1000' --exec-timeout 1h");
    lab.process("sleep");
    drop(harness);
    lab.assert_nothing_survives();
}

#[test]
fn the_example_covers_and_is_reported() {
    let lab = with_run();
    if can_test(lab.program("python3").arg("-V").output().is_ok(), "python3") {
        std::fs::copy(
            source("../experiments/examples/advisor.py"),
            lab.path("advisor.py"),
        )
        .unwrap();
        let summary = lab
            .json("score out -a ar16 --exec 'mine=python3 advisor.py' --summary --baseline mine");
        assert!(
            number(&summary[1], "coverage_mean") > 0.9 && summary[1]["interval_score_ratio"] == 1.0
        );
        lab.exits(
            0,
            "report out --exec 'mine=python3 advisor.py' --out r.html",
        );
        assert!(
            lab.read("r.html")
                .contains("Actual against predicted: mine")
        );
    }
}
