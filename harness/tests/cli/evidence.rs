//! A study is what its file says, each piece of evidence counts once, and like is compared with
//! like.

use crate::lab::{Lab, assert_close, number, source, text};
use crate::simulated::DINDA;
use std::os::unix::fs::PermissionsExt;

const JOBS: &str = "protocol = 'planetlab'\nbackend = 'simulated'\nplanetlab.jobs = 200\n\
     load.trace = 'load.txt'\n";

fn with_trace(experiment: &str) -> Lab {
    let lab = Lab::with(experiment);
    lab.write(
        "load.txt",
        (0..9000)
            .map(|second| format!("{}\n", second * second % 7))
            .collect::<String>(),
    );
    lab
}

#[test]
fn a_shard_with_another_trace_is_refused() {
    let lab = with_trace(&format!("{DINDA}[sweep]\nseed = [1, 2]"));
    let shard =
        |index, out| format!("run e.toml --set load.trace=load.txt --shard {index}/2 --out {out}");
    lab.json(&shard(0, "out"));
    lab.write("load.txt", "1\n2\n");
    lab.says(2, &shard(1, "out"), "has other contents");
    assert!(!lab.path("out/001_seed-2").exists());
    lab.json(&shard(1, "apart"));
    lab.says(0, "score out apart", "their traces differ");
}

#[test]
fn shards_that_start_together_agree_on_the_job() {
    // No claim on a CPU makes these take turns, as none would on different machines.
    let lab = Lab::new();
    let (_server, address) = crate::remote::standing_server(&lab);
    let (_other, other_address) = crate::remote::standing_server(&lab);
    lab.write(
        "e.toml",
        format!(
            "protocol = 'planetlab'\nplanetlab = {{ jobs = 2, nominal = 0.02 }}\nhosts = \
         [{{name = 'h', token_file = 'token'}}]\nsweep.seed = [1, 2]\nsweep.'hosts.h.address' = \
         ['{address}', '{other_address}']"
        ),
    );
    let mut shards =
        [0, 1, 2, 3].map(|shard| lab.start(&format!("run e.toml --out out --shard {shard}/4")));
    assert!(shards.iter_mut().all(|shard| shard.exit_code() == Some(0)));
    let runs = lab.json("describe out");
    let sizes: Vec<_> = runs
        .iter()
        .map(|run| {
            number(
                &lab.manifest(run["series"].as_str().unwrap()),
                "job_iterations",
            )
        })
        .collect();
    assert_eq!(sizes, [sizes[0]; 4]);
}

#[test]
fn identical_runs_count_once() {
    let lab = with_trace(&format!("{JOBS}sweep.seed = [1, 2, 3]"));
    lab.says(
        0,
        "run e.toml --out jobs",
        "`seed` is swept, but changes nothing",
    );
    lab.says(0, "describe jobs", "and 2 more have identical tasks");
    let summary = &lab.json("compare jobs -p last --summary")[0];
    assert!(summary["series_count"] == 1 && summary["rmse_ratio_low"].is_null());
    let findings = text(&lab.exits(0, "report jobs --out jobs.html").stdout);
    assert!(
        findings.contains("holds 200 jobs") && !findings.contains("interval"),
        "{findings}"
    );

    for protocol in ["dinda", "scheduling"] {
        lab.write(
            "e.toml",
            DINDA.replace("dinda", protocol) + "[sweep]\nspeed = [1, 2]",
        );
        lab.json(&format!("run e.toml --out {protocol}"));
        let pooled = lab.json(&format!("score {protocol} --pool"));
        assert_eq!(
            pooled.iter().map(|record| number(record, "n")).sum::<f64>(),
            150.0
        );
        let findings = text(
            &lab.exits(0, &format!("report {protocol} --out page.html"))
                .stdout,
        );
        assert!(findings.contains("150 testcases (simulated"), "{findings}");
    }
}

#[test]
fn the_mean_that_a_short_run_met_is_recorded() {
    let lab = Lab::with(&format!("{DINDA}warmup = 10"));
    let mut far_off = 0;
    for seed in 1..=8 {
        let out = format!("seed-{seed}");
        let output = lab.exits(
            0,
            &format!("run e.toml --set dinda.testcases=10 --set seed={seed} --out {out}"),
        );
        let load = lab.rows(&format!("{out}/load.parquet"));
        let met = load
            .iter()
            .map(|sample| number(sample, "target"))
            .sum::<f64>()
            / load.len() as f64;
        assert_close(
            number(&lab.manifest(&out)["hosts"][0]["trace"], "mean_met"),
            met,
        );
        let is_far_off = (met / 0.8 - 1.0).abs() > 0.1;
        assert_eq!(
            text(&output.stderr).contains(&format!("met a mean load of {met:.3}")),
            is_far_off
        );
        far_off += usize::from(is_far_off);
    }
    assert!((1..8).contains(&far_off));
}

#[test]
fn a_slurm_array_runs_every_shard_wherever_it_starts() {
    let lab = Lab::new();
    lab.write("harness", "#!/bin/sh\necho \"$7\"");
    std::fs::set_permissions(lab.path("harness"), PermissionsExt::from_mode(0o755)).unwrap();
    let shards = |indices: &[u32]| {
        let mut printed = Vec::new();
        for index in indices {
            let mut script = lab.program("sh");
            script
                .args([
                    &source("../experiments/examples/study.sbatch"),
                    "e.toml",
                    "out",
                ])
                .env("HARNESS", "./harness")
                .env_remove("SHARDS");
            let values = [
                *index,
                indices[0],
                indices[indices.len() - 1],
                indices.len() as u32,
            ];
            for (name, value) in ["ID", "MIN", "MAX", "COUNT"].iter().zip(values) {
                script.env(format!("SLURM_ARRAY_TASK_{name}"), value.to_string());
            }
            printed.push(text(&script.output().unwrap().stdout).trim().to_owned());
        }
        printed.sort();
        printed
    };
    assert_eq!(shards(&[0, 1, 2, 3]), ["0/4", "1/4", "2/4", "3/4"]);
    assert_eq!(shards(&[1, 2, 3, 4]), ["0/4", "1/4", "2/4", "3/4"]);
    assert_eq!(shards(&[0, 2]), ["", ""]);
}

#[test]
fn a_report_ranks_advisors_on_the_same_testcases() {
    let lab = with_trace(&DINDA.replace("synthetic.mean = 0.8", "trace = 'load.txt'"));
    lab.json("run e.toml --out runs/light --set load.scale=0.01 --set 'dinda.advisors=[\"last\"]'");
    lab.json("run e.toml --out runs/heavy --set 'dinda.advisors=[\"calibrated\"]'");
    let recorded = lab.json("score runs --pool");
    assert!(number(&recorded[1], "interval_score_s") < number(&recorded[0], "interval_score_s"));
    lab.says(0, "score runs --pool", "cannot be compared");
    let findings = text(&lab.exits(0, "report runs --out page.html").stdout);
    assert!(
        findings.contains("Replayed on 300 testcases")
            && findings.contains("“calibrated” had the lowest"),
        "{findings}"
    );

    lab.json("run e.toml --out mixed");
    let findings = text(&lab.exits(0, "report mixed --out page.html").stdout);
    assert!(findings.contains("Replayed on all of them"), "{findings}");
}

#[test]
fn scheduling_runs_are_pooled_only_if_they_are_alike() {
    let lab = Lab::with(&DINDA.replace("dinda", "scheduling"));
    lab.json("run e.toml --out a");
    lab.json("run e.toml --out b --set scheduling.confidence=0.5");
    lab.says(2, "score a b --pool", "differ in confidence");
    lab.json("run e.toml --out c --set 'scheduling.strategies=[\"mean\"]' --set seed=2");
    lab.says(0, "score a c --pool", "cannot be compared");
    let findings = text(&lab.exits(0, "report a c --out page.html").stdout);
    assert_eq!(
        findings.matches("Over 150 testcases").count(),
        2,
        "{findings}"
    );
}

#[test]
fn fixed_sizes_are_named_by_their_size() {
    let lab = Lab::with(&format!(
        "{DINDA}advisors = ['last']\n[sweep]\ndinda.nominal = [2, 3, 4, 8]"
    ));
    lab.json("run e.toml --out out");
    let bins = lab.json("score out --pool --by nominal");
    let sizes: Vec<_> = bins.iter().map(|bin| number(bin, "nominal_s")).collect();
    assert_eq!(sizes, [2.0, 3.0, 4.0, 8.0]);
}

#[test]
fn a_strategy_in_two_points_pools_its_testcases_once() {
    let lab = Lab::new();
    lab.write(
        "s.toml",
        "protocol = 'scheduling'\nbackend = 'simulated'\nscheduling.testcases = \
         40\nhosts = [{name = 'a', load.synthetic.mean = 1}]\n[sweep]\n'scheduling.strategies' \
         = [['ar16', 'random'], ['ar16', 'measure']]\n",
    );
    lab.exits(0, "run s.toml --out s");
    let count = |scores: Vec<serde_json::Value>| {
        scores
            .iter()
            .find(|score| score["strategy"] == "ar16")
            .unwrap()["n"]
            .clone()
    };
    assert_eq!(
        count(lab.json("score s --pool")),
        count(lab.json("score s"))
    );
}

#[test]
fn shards_must_play_the_same_run_folder() {
    let lab = Lab::new();
    let start = "protocol = 'dinda'\nbackend = 'simulated'\ndinda.testcases = 3\n";
    lab.write("t.toml", format!("{start}load.synthetic.mean = 1\n"));
    lab.exits(0, "run t.toml --out a");
    lab.exits(0, "run t.toml --out b --set seed=2");
    lab.write(
        "s.toml",
        format!("{start}load.trace = 'a'\nsweep.seed = [1, 2]\n"),
    );
    lab.exits(0, "run s.toml --out s --shard 0/2");
    lab.says(
        2,
        "run s.toml --out s --shard 1/2 --set load.trace=b",
        "has other contents",
    );
}
