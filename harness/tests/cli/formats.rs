//! Run folders of every released format version still open, whole.

use crate::lab::{Lab, assert_close, number, source, text};
use serde_json::Value;

fn with_fixtures() -> Lab {
    let lab = Lab::new();
    assert!(
        lab.program("cp")
            .args([
                "-r",
                &source("tests/fixtures/v1"),
                &source("tests/fixtures/v2"),
                &source("tests/fixtures/v3"),
                &source("tests/fixtures/v4"),
                "."
            ])
            .status()
            .unwrap()
            .success()
    );
    lab
}

/// Later releases may add fields, and maths libraries differ in the last bit. Up to 0.2.0 the interval
/// of a coverage was Wilson's, which is the narrowest that it may be.
pub fn assert_same_figures(then: &[Value], now: &[Value]) {
    assert!(!then.is_empty() && then.len() == now.len());
    for (then, now) in then.iter().zip(now) {
        for (field, value) in then.as_object().unwrap() {
            match value.as_f64() {
                Some(low) if field == "coverage_low" => assert!(number(now, field) <= low + 1e-12),
                Some(high) if field == "coverage_high" => {
                    assert!(number(now, field) >= high - 1e-12)
                }
                Some(figure) => assert_close(number(now, field), figure),
                None => assert_eq!(&now[field], value),
            }
        }
    }
}

#[test]
fn version_1_scores_as_it_did() {
    let lab = with_fixtures();
    for run in ["dinda", "planetlab", "scheduling", "killed"] {
        let then: Vec<Value> = serde_json::from_str(&lab.read(&format!("v1/{run}.json"))).unwrap();
        assert_same_figures(&then, &lab.json(&format!("score v1/{run}")));
        if then[0]["advisor"].is_string() {
            assert_same_figures(
                &then,
                &lab.json(&format!("score v1/{run} --confidence 0.95")),
            );
        }
    }
}

#[test]
fn a_killed_version_1_run_exports_and_resumes() {
    let lab = with_fixtures();
    lab.says(0, "export v1/killed", "was killed");
    let before = lab.tasks("v1/killed");
    lab.json("run v1/killed.toml --out v1/killed --resume");
    let after = lab.tasks("v1/killed");
    assert!(!before.is_empty() && after.starts_with(&before) && after.len() == 8);
    assert_eq!(lab.manifest("v1/killed")["format_version"], 3);
}

#[test]
fn a_later_version_asks_for_an_upgrade() {
    let lab = with_fixtures();
    lab.write(
        "v1/dinda/manifest.json",
        lab.read("v1/dinda/manifest.json")
            .replace("\"format_version\": 1", "\"format_version\": 99"),
    );
    assert!(text(&lab.exits(2, "score v1/dinda").stderr).contains("upgrade"));
}

#[test]
fn version_2_reads_as_it_did_and_resumes_within_a_round() {
    let lab = with_fixtures();
    for run in ["variants", "killed"] {
        let then: Vec<Value> = serde_json::from_str(&lab.read(&format!("v2/{run}.json"))).unwrap();
        assert_same_figures(
            &then,
            &lab.json(&format!("describe v2/{run} --column max_rss_bytes")),
        );
    }
    lab.says(0, "export v2/killed", "was killed");
    let before = lab.tasks("v2/killed");
    lab.json("run v2/variants.toml --out v2/killed --resume");
    let (after, whole) = (lab.tasks("v2/killed"), lab.tasks("v2/variants"));
    assert!(before.len() % 2 == 1 && after.starts_with(&before) && after.len() == whole.len());
    for field in ["index", "variant", "round", "exit_code", "error"] {
        assert!(
            after.iter().zip(&whole).all(|(a, b)| a[field] == b[field]),
            "{field}"
        );
    }
}

#[test]
fn version_3_reads_as_it_did_and_resumes_together() {
    let lab = with_fixtures();
    for run in ["together", "killed"] {
        let then: Vec<Value> = serde_json::from_str(&lab.read(&format!("v3/{run}.json"))).unwrap();
        assert_same_figures(&then, &lab.json(&format!("describe v3/{run}")));
    }
    lab.says(0, "export v3/killed", "was killed");
    let before = lab.tasks("v3/killed");
    lab.json("run v3/together.toml --out v3/killed --resume");
    let after = lab.tasks("v3/killed");
    assert!(!before.is_empty() && after.starts_with(&before) && after.len() == 8);
    assert!(
        after
            .iter()
            .all(|task| task["status"] == "ok" && task["exit_code"] == 10)
    );
}

#[test]
fn version_4_reads_as_it_did_with_its_factors() {
    let lab = with_fixtures();
    let then: Vec<Value> = serde_json::from_str(&lab.read("v4/sizes.json")).unwrap();
    assert_same_figures(&then, &lab.json("describe v4/sizes"));
    assert!(then[3]["size"] == 20000 && then[3]["commit"] == "abc123");
}

#[test]
fn a_run_keeps_the_version_of_auto_with_which_it_began() {
    let lab = Lab::with(
        "protocol = 'dinda'\nbackend = 'simulated'\nload.synthetic.mean = 1\n\
         dinda = { testcases = 20, advisors = ['auto'] }",
    );
    lab.exits(0, "run e.toml --out out");
    let manifest = lab.read("out/manifest.json");
    assert!(manifest.contains("auto:version=2"));
    lab.write(
        "out/manifest.json",
        manifest.replace("auto:version=2", "auto:version=1"),
    );
    let span =
        |flags: &str| lab.json(&format!("score out --confidence 0.9 {flags}"))[0]["span_s"].clone();
    assert!(span("") == span("-a auto:version=1") && span("") != span("-a auto"));
}
