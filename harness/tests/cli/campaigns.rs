//! Runs that go by the clock, and `harness status`.

use crate::lab::{Lab, assert_close, number, signal};

fn starts_s(keys: &str) -> Vec<f64> {
    let lab = Lab::with(&format!(
        "protocol = 'planetlab'\nbackend = 'simulated'\n[planetlab]\n{keys}"
    ));
    lab.json("run e.toml --out out");
    lab.tasks("out")
        .iter()
        .map(|task| number(task, "t_s"))
        .collect()
}

fn assert_starts(keys: &str, expected_s: &[f64]) {
    let starts_s = starts_s(keys);
    assert_eq!(starts_s.len(), expected_s.len(), "{keys}");
    starts_s
        .iter()
        .zip(expected_s)
        .for_each(|(actual, expected)| assert_close(*actual, *expected));
}

#[test]
fn jobs_keep_their_interval_until_the_duration_is_over() {
    let minutes: Vec<_> = (0..2880).map(|minute| f64::from(minute) * 60.0).collect();
    assert_starts("interval = '1m'\nduration = '48h'", &minutes);
    assert_starts("interval = '1m'\nduration = '48h'\njobs = 2", &[0.0, 60.0]);
    assert_eq!(
        starts_s("interval = 0.1\nduration = 1\nnominal = 0.01").len(),
        10
    );
    assert_starts(
        "interval = 1\nduration = 7\nnominal = 2.5",
        &[0.0, 2.5, 5.0],
    );
    let rounds = "variants = [{ name = 'a' }, { name = 'b' }]\nnominal = 2";
    assert_starts(&format!("duration = 5\n{rounds}"), &[0.0, 2.0, 4.0, 6.0]);
    assert_starts(
        &format!("interval = 10\njobs = 2\n{rounds}"),
        &[0.0, 2.0, 10.0, 12.0],
    );
}

#[test]
fn status_tells_a_living_run_from_a_killed_one_which_resumes_by_its_clock() {
    let lab = Lab::with(
        "protocol = 'planetlab'\n[planetlab]\ninterval = 0.2\nduration = '1h'\n\
        command = ['sh', '-c', 'test $LOADLAB_JOB != 0']",
    );
    let harness = lab.start("run e.toml --out out");
    lab.wait_for_more_tasks(3);
    let living = &lab.json("status out")[0];
    assert!(living["alive"] == true && living["status"] == "running" && living["failures"] == 1);
    assert!(number(living, "tasks") >= 3.0 && (3400.0..3600.0).contains(&number(living, "left_s")));
    assert_close(
        number(living, "progress"),
        1.0 - number(living, "left_s") / 3600.0,
    );
    drop(harness);
    lab.assert_nothing_survives();
    let killed = &lab.json("status out")[0];
    assert!(killed["alive"] == false && killed["status"] == "killed");

    let mut harness = lab.start("run e.toml --out out --resume");
    lab.wait_for_more_tasks(2);
    signal("INT", harness.0.id());
    assert_eq!(harness.exit_code(), Some(130));
    let stopped = &lab.json("status out")[0];
    assert!(
        stopped["status"] == "interrupted" && number(stopped, "left_s") < number(killed, "left_s")
    );
    assert!(
        lab.tasks("out")
            .iter()
            .enumerate()
            .all(|(index, task)| task["index"] == index)
    );
}

#[test]
fn a_complete_run_has_nothing_left() {
    let lab = Lab::with(
        "protocol = 'planetlab'\nbackend = 'simulated'\nhosts = [{ name = 'a' }, { name = 'b' }]",
    );
    lab.json("run e.toml --out out");
    let hosts = lab.json("status out");
    assert!(hosts.len() == 2 && hosts[1]["host"] == "b" && hosts[1]["tasks"] == 2000);
    assert!(hosts[1]["status"] == "complete" && hosts[1]["left_s"] == 0.0);
}
