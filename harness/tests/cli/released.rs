//! What release 0.1.0 stored still opens, and its commands print the values that they did.
//!
//! `fixtures/released/outputs.json` maps each command to the records that the release printed.

use crate::formats::assert_same_figures;
use crate::lab::{Lab, source};
use serde::Deserialize;
use serde_json::Value;
use std::collections::BTreeMap;

#[derive(Deserialize)]
struct Printed {
    /// The predictors and advisors that `list` named.
    names: Vec<String>,
    outputs: BTreeMap<String, Vec<Value>>,
}

fn with_release() -> (Lab, Printed) {
    let lab = Lab::new();
    let copied = lab
        .program("cp")
        .args(["-r", &source("tests/fixtures/released/."), "."])
        .status();
    assert!(copied.unwrap().success());
    let printed = serde_json::from_str(&lab.read("outputs.json")).unwrap();
    (lab, printed)
}

#[test]
fn every_command_prints_what_it_did() {
    let (lab, printed) = with_release();
    assert_eq!(printed.outputs.len(), 12);
    for (command, records) in &printed.outputs {
        eprintln!("harness {command}");
        assert_same_figures(records, &lab.json(command));
    }
}

#[test]
fn every_method_is_still_listed() {
    let (lab, printed) = with_release();
    let listed = lab.json("list");
    for name in printed.names {
        assert!(listed.iter().any(|record| record["name"] == name), "{name}");
    }
}

#[test]
fn its_killed_run_resumes_and_keeps_its_rows() {
    let (lab, _) = with_release();
    lab.exits(0, "export runs/killed --out before");
    let before = lab.tasks("before");
    assert_eq!(
        lab.json("run planetlab.toml --out runs/killed --resume")[0]["n"],
        120
    );
    assert!(!before.is_empty() && lab.tasks("runs/killed").starts_with(&before));
}
