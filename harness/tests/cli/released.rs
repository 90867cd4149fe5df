//! What each release stored still opens, and its commands print the values that they did.
//!
//! A release is a folder of `fixtures/released`, named for its commit. Its `outputs.json` maps each
//! line of `commands.txt` to the records that it printed. A line may end in `# corrected: FIELD...`
//! for fields that the release had wrong, which must still be there.

use crate::formats::assert_same_figures;
use crate::lab::{Lab, number, source};
use serde::Deserialize;
use serde_json::Value;
use std::collections::BTreeMap;

const RELEASES: [&str; 3] = ["d53ed32", "30b08a3", "d754e04"];

#[derive(Deserialize)]
struct Printed {
    /// The predictors and advisors that `list` named.
    names: Vec<String>,
    outputs: BTreeMap<String, Vec<Value>>,
}

fn with_release(commit: &str) -> (Lab, Printed) {
    let lab = Lab::new();
    let folder = source(&format!("tests/fixtures/released/{commit}/."));
    let copied = lab.program("cp").args(["-r", &folder, "."]).status();
    assert!(copied.unwrap().success());
    let printed = serde_json::from_str(&lab.read("outputs.json")).unwrap();
    (lab, printed)
}

#[test]
fn every_command_prints_what_it_did() {
    for (lab, mut printed) in RELEASES.map(with_release) {
        for line in lab.read("commands.txt").lines() {
            eprintln!("harness {line}");
            let (command, corrected) = line.split_once(" # corrected: ").unwrap_or((line, ""));
            let (mut then, now) = (printed.outputs.remove(command).unwrap(), lab.json(command));
            for (then, now) in then.iter_mut().zip(&now) {
                for field in corrected.split_whitespace() {
                    then[field] = now.get(field).expect(field).clone();
                }
            }
            assert_same_figures(&then, &now);
        }
        assert!(printed.outputs.is_empty());
    }
}

#[test]
fn every_method_is_still_listed() {
    for (lab, printed) in RELEASES.map(with_release) {
        let listed = lab.json("list");
        for name in printed.names {
            assert!(listed.iter().any(|record| record["name"] == name), "{name}");
        }
    }
}

#[test]
fn a_killed_run_resumes_and_keeps_its_rows() {
    for (lab, _) in RELEASES.map(with_release) {
        lab.exits(0, "export runs/killed --out before");
        let before = lab.tasks("before");
        let resumed = lab.json("run planetlab.toml --out runs/killed --resume");
        let jobs = resumed.iter().map(|record| number(record, "jobs"));
        assert_eq!(jobs.sum::<f64>(), 120.0);
        assert!(!before.is_empty() && lab.tasks("runs/killed").starts_with(&before));
    }
}
