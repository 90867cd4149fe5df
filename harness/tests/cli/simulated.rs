//! Protocols, sweeps and run folders, in virtual time.

use crate::lab::{Lab, assert_close, number, source};

pub const DINDA: &str = "protocol = 'dinda'\nbackend = 'simulated'\n[load]\nsynthetic.mean = \
     0.8\n[dinda]\ntestcases = 150\n";

#[test]
fn every_shipped_experiment_runs_simulated() {
    let files = std::fs::read_dir(source("../experiments"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let files: Vec<_> = files
        .filter(|path| path.extension().is_some_and(|ending| ending == "toml"))
        .collect();
    assert!(files.len() >= 4);
    for file in files {
        let summary = Lab::new().json(&format!(
            "run '{}' --set backend=simulated --set scheduling.testcases=300",
            file.display()
        ));
        assert!(
            summary.iter().all(|record| number(record, "n") > 0.0) && !summary.is_empty(),
            "{}",
            file.display()
        );
        assert!(
            summary[0]["conditions"]
                .as_str()
                .unwrap()
                .starts_with("simulated")
        );
    }
}

#[test]
fn a_task_slows_by_one_plus_the_load() {
    let lab = Lab::with(DINDA);
    lab.write("flat.txt", "3\n".repeat(50));
    lab.says(
        0,
        "run e.toml --out out --set load.trace=flat.txt --set load.scale=0.5",
        "expected to loop",
    );
    lab.assert_whole(&["local"], 150);
    for task in lab.tasks("out") {
        for field in ["actual_s", "lower_s", "expected_s", "upper_s"] {
            assert_close(number(&task, field), 2.5 * number(&task, "nominal_s"));
        }
    }
    for (second, sample) in lab.rows("out/load.parquet").iter().enumerate() {
        assert_eq!(number(sample, "t_s"), second as f64 + 1.0);
        ["target", "run_queue", "contention"]
            .iter()
            .for_each(|field| assert_close(number(sample, field), 1.5));
    }
    lab.json("run e.toml --out wide --set load.trace=flat.txt --set cpus=[0,1]");
    lab.tasks("wide")
        .iter()
        .for_each(|task| assert_close(number(task, "actual_s"), 2.0 * number(task, "nominal_s")));
}

#[test]
fn draws_depend_only_on_the_seed_the_host_and_the_index() {
    let lab = Lab::with(DINDA);
    let draws = |out: &str, sets: &str| {
        lab.json(&format!("run e.toml --out {out} {sets}"));
        lab.tasks(out)
            .iter()
            .take(20)
            .map(|task| (number(task, "nominal_s"), task["advisor"].clone()))
            .collect::<Vec<_>>()
    };
    let first = draws("a", "");
    assert_eq!(
        first,
        draws(
            "b",
            "--set load.synthetic.mean=2 --set dinda.testcases=20 --set dinda.warmup=5"
        )
    );
    assert_ne!(first, draws("c", "--set seed=2"));
    assert_ne!(first, draws("d", "--set 'hosts=[{name=\"other\"}]'"));
}

#[test]
fn shards_and_threads_change_nothing() {
    let lab = Lab::with(&format!(
        "{DINDA}[sweep]\nseed = [1, 2, 3]\n'load.scale' = [1, 2]"
    ));
    assert!(
        lab.command("run e.toml --out whole")
            .env("RAYON_NUM_THREADS", "5")
            .output()
            .unwrap()
            .status
            .success()
    );
    assert_eq!(lab.json("run e.toml --out parts --shard 1/2").len(), 9);
    lab.says(0, "score parts", "holds 3 of the sweep's 6 points");
    assert!(
        lab.command("run e.toml --out parts --shard 0/2")
            .env("RAYON_NUM_THREADS", "1")
            .output()
            .unwrap()
            .status
            .success()
    );
    for record in lab.json("score whole") {
        for table in ["tasks", "load"] {
            let path = format!("{}/{table}.parquet", record["run"].as_str().unwrap());
            assert_eq!(
                std::fs::read(lab.path(&path)).unwrap(),
                std::fs::read(lab.path(path.replace("whole", "parts"))).unwrap()
            );
        }
    }
    assert_eq!(
        lab.json("score parts --pool")
            .iter()
            .map(|record| number(record, "n"))
            .sum::<f64>(),
        900.0
    );
    lab.says(
        2,
        "run e.toml --out parts --shard 0/2",
        "already holds a run",
    );
    lab.says(
        2,
        "run e.toml --out parts --resume --set sweep.seed=[1,2,4]",
        "has changed",
    );
    std::fs::remove_dir_all(lab.path("parts/003_seed-2_scale-2")).unwrap();
    assert_eq!(lab.json("run e.toml --out parts --resume").len(), 18);
}

#[test]
fn scheduling_finds_the_idle_host() {
    let hosts = "[[hosts]]\nname = 'busy'\nload.trace = 'flat.txt'\n[[hosts]]\nname = 'idle'";
    let lab = Lab::with(&format!(
        "protocol = 'scheduling'\nbackend = 'simulated'\nscheduling.testcases = 300\n{hosts}"
    ));
    lab.write("flat.txt", "1\n1\n");
    let summary = lab.json("run e.toml --out out");
    assert_eq!(
        [
            &summary[0]["met"],
            &summary[0]["met_when_predicted"],
            &summary[1]["met"]
        ],
        [1.0; 3]
    );
    assert!(
        (0.6..0.9).contains(&number(&summary[2], "met"))
            && summary[2]["met_when_predicted"].is_null()
    );
    let tasks = lab.tasks("out");
    assert!(
        tasks
            .iter()
            .enumerate()
            .all(|(index, task)| task["index"] == index)
    );
    let advised_to_busy: Vec<_> = tasks
        .iter()
        .filter(|task| task["strategy"] == "ar16" && task["host"] == "busy")
        .collect();
    assert!(
        !advised_to_busy.is_empty()
            && advised_to_busy
                .iter()
                .all(|task| number(task, "slack") >= 1.0)
    );
    let random = lab
        .json("score out --by slack")
        .into_iter()
        .filter(|record| record["strategy"] == "random");
    assert!(
        random
            .into_iter()
            .all(|record| (number(&record, "slack") > 1.0) == (record["met"] == 1.0))
    );
}

#[test]
fn a_failed_check_is_exit_code_3() {
    let lab = Lab::with(&format!("{DINDA}[expect]\ncoverage = {{ min = 0.5 }}"));
    lab.says(0, "run e.toml --out a", "check passed");
    lab.says(
        3,
        "run e.toml --out b --set expect.span_s.max=0.001",
        "check failed: span_s is",
    );
    assert_eq!(lab.manifest("b")["status"], "complete");
    lab.says(
        3,
        "run e.toml --out c --set dinda.testcases=1",
        "coverage is undefined",
    );
}

#[test]
fn nothing_runs_on_a_dry_run_or_a_refusal() {
    let lab = Lab::with("protocol = 'dinda'\nspeed = 10");
    assert_close(
        number(&lab.json("run e.toml --dry-run")[0], "real_s"),
        (600.0 + 3000.0 * 15.05) / 10.0,
    );
    lab.write("percent.txt", "40\n99\n");
    lab.says(2, "run e.toml --set load.trace=percent.txt", "scale = 0.01");
    lab.says(2, "run e.toml --set load.trace=absent.txt", "absent.txt");
    lab.says(
        2,
        "run e.toml --set cpus=[1000]",
        "CPU 1000 is not available",
    );
    lab.says(
        2,
        "run e.toml --set 'hosts=[{name=\"a\"},{name=\"b\"}]' --set cpus=all --set \
         load.synthetic.mean=1",
        "would share a CPU",
    );
    lab.says(2, "run e.toml --out e.toml/below", "cannot write");
    lab.says(2, "run e.toml --resume", "to resume");
    lab.says(0, "run e.toml --dry-run --set speed=50", "under 10ms");
    assert!(!lab.path("results").exists());
}

#[test]
fn a_changed_experiment_or_trace_is_not_resumed() {
    let lab = Lab::with(DINDA);
    lab.write("a.txt", "1\n0\n");
    let first = lab.json("run e.toml --set load.trace=a.txt");
    std::fs::rename(lab.path("a.txt"), lab.path("moved.txt")).unwrap();
    assert_eq!(
        lab.json("run e.toml --set load.trace=moved.txt --resume"),
        first
    );
    lab.says(
        2,
        "run e.toml --set load.trace=moved.txt --set seed=5 --resume",
        "`seed` was 1 and is now 5",
    );
    lab.write("moved.txt", "1\n2\n");
    lab.says(
        2,
        "run e.toml --set load.trace=moved.txt --resume",
        "has other contents",
    );
}
