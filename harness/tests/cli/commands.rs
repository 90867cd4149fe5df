//! The smaller commands.

use crate::lab::{Lab, number, text};

#[test]
fn every_conversion_keeps_the_values_and_the_period() {
    let lab = Lab::new();
    lab.write(
        "in.csv",
        "time,load\n2024-05-01 10:00:00,0.25\n2024-05-01 10:00:05,1.5\n2024-05-01 10:00:10,0.125\n",
    );
    for format in [
        "csv",
        "parquet",
        "plain",
        "dinda-ascii",
        "dinda-network",
        "dinda-alpha",
    ] {
        lab.exits(0, &format!("convert in.csv out --to {format}"));
        lab.exits(0, "convert out back.parquet");
        let rows = lab.rows("back.parquet");
        let pairs = rows.iter().map(|row| {
            (
                number(row, "t_s") - number(&rows[0], "t_s"),
                number(row, "value"),
            )
        });
        assert_eq!(
            pairs.collect::<Vec<_>>(),
            [(0.0, 0.25), (5.0, 1.5), (10.0, 0.125)],
            "{format}"
        );
    }
    lab.says(2, "convert in.csv in.csv", "also an input");
}

#[test]
fn a_damaged_parquet_file_is_an_error_not_a_panic() {
    let lab = Lab::new();
    lab.write("in.txt", "1\n2\n3\n");
    lab.exits(0, "convert in.txt good.parquet");
    let good = std::fs::read(lab.path("good.parquet")).unwrap();
    for at in (4..good.len()).step_by(13) {
        let mut bytes = good.clone();
        bytes[at] ^= 0x15;
        lab.write("bad.parquet", bytes);
        let output = lab.command("describe bad.parquet").output().unwrap();
        let said = text(&output.stderr);
        assert!(
            matches!(output.status.code(), Some(0 | 2)) && !said.contains("panicked"),
            "byte {at}: {said}"
        );
    }
}

#[test]
fn a_run_folder_is_a_series_for_each_host() {
    let lab = Lab::with(
        "protocol = 'planetlab'\nbackend = 'simulated'\nhosts = [{name = 'a'}, {name = 'b', \
         load.synthetic.mean = 1}]",
    );
    let summary = lab.json("run e.toml --out out");
    assert_eq!(summary, lab.json("describe out"));
    assert_eq!(
        (
            &summary[0]["series"],
            number(&summary[0], "max"),
            number(&summary[1], "n")
        ),
        (&"out#a".into(), 0.3, 2000.0)
    );
    let from_file = lab.json("describe out/tasks.parquet --column actual_s --group-by host");
    assert_eq!(
        (&from_file[1]["mean"], &from_file[1]["conditions"]),
        (&summary[1]["mean"], &summary[1]["conditions"])
    );
    assert_eq!(
        lab.json("compare out -p last")[1]["conditions"],
        "simulated, synthetic load"
    );
    assert_eq!(lab.json("describe out --column contention")[0]["max"], 0.0);
}

#[test]
fn init_writes_experiments_that_run() {
    let lab = Lab::new();
    for name in ["dinda", "planetlab", "scheduling", "smoke"] {
        lab.exits(0, &format!("init {name}"));
        assert!(!lab.json(&format!("run {name}.toml --dry-run")).is_empty());
    }
    lab.says(2, "init smoke", "cannot write smoke.toml");
}

#[test]
fn list_and_completions_name_things() {
    let lab = Lab::new();
    let listed = lab.json("list");
    for (name, kind) in [
        ("auto", "predictor"),
        ("calibrated", "advisor"),
        ("des", "advisor"),
    ] {
        assert!(
            listed
                .iter()
                .any(|record| record["name"] == name && record["kind"] == kind)
        );
    }
    assert!(text(&lab.exits(0, "completions bash").stdout).contains("--fit-discount"));
}
