//! Other people's work on real CPUs. The bounds hold however much more of it there is.

use crate::lab::{HARNESS, Lab, Running, can_test, number, text};
use loadlab_cpu::{CpuChoice, CpuList};

const QUIET: &str =
    "protocol = 'dinda'\ndinda = { testcases = 1, warmup = 3, delay = 0, nominal = 0.01 }";

/// Neighbours that spin on the CPU that a run measures, each started through `wrapper`.
pub fn spinning(lab: &Lab, count: usize, wrapper: &[&str]) -> Vec<Running> {
    let cpu = CpuChoice::Last.resolve().unwrap().to_string();
    let start = |_| {
        let mut command = lab.program("taskset");
        command.args(["-c", &cpu]).args(wrapper);
        let spin = ["sh", "-c", "while :; do :; done"];
        Running(command.args(spin).spawn().unwrap())
    };
    (0..count).map(start).collect()
}

fn total(lab: &Lab, column: &str) -> f64 {
    let samples = lab.rows("out/load.parquet");
    samples.iter().map(|sample| number(sample, column)).sum()
}

#[test]
fn niced_neighbours_count_in_the_run_queue_and_hardly_in_the_contention() {
    let lab = Lab::with(QUIET);
    let _neighbours = spinning(&lab, 30, &["nice", "-n", "15"]);
    lab.exits(0, "run e.toml --out out");
    let (run_queue, contention) = (total(&lab, "run_queue"), total(&lab, "contention"));
    assert!(contention < 0.8 * run_queue, "{contention} of {run_queue}");
    assert_eq!(lab.manifest("out")["hosts"][0]["weighs_load"], true);
}

#[test]
fn short_jobs_of_a_script_are_weighed_as_it_starts_them() {
    let lab = Lab::with(QUIET);
    let cpu = CpuChoice::Last.resolve().unwrap().to_string();
    let job = "i=0; while [ $i -lt 30000 ]; do i=$((i + 1)); done";
    let script = format!("while :; do nice -n 19 sh -c '{job}'; done");
    let mut command = lab.program("taskset");
    let _script = Running(
        command
            .args(["-c", &cpu, "sh", "-c", &script])
            .spawn()
            .unwrap(),
    );
    lab.exits(0, "run e.toml --out out --set dinda.warmup=4");
    // Where other work leaves it no time, it is no load either.
    let spared = total(&lab, "run_queue") - total(&lab, "contention");
    assert!(spared > 1.0 || total(&lab, "run_queue") > 6.0, "{spared}");
}

#[test]
fn a_container_that_hides_its_neighbours_is_warned_of() {
    let lab = Lab::with(QUIET);
    let contained = |arguments: &str| {
        let mut command = lab.program("unshare");
        command.args([
            "--map-root-user",
            "--pid",
            "--fork",
            "--mount-proc",
            HARNESS,
        ]);
        command.args(arguments.split(' ')).output()
    };
    let is_possible = contained("list").is_ok_and(|output| output.status.success());
    if !can_test(is_possible, "a PID namespace") {
        return;
    }
    let _neighbours = spinning(&lab, 2, &[]);
    let said = text(&contained("run e.toml --out out").unwrap().stderr);
    assert!(said.contains("hides other people's processes"), "{said}");
    assert!(total(&lab, "contention") > 1.0);
}

#[test]
fn a_job_that_pins_itself_elsewhere_is_warned_of() {
    let allowed = CpuList::allowed().unwrap();
    let run = |cpu: usize| {
        let count = "i=0; while [ $i -lt 300000 ]; do i=$((i + 1)); done";
        let command = format!("['taskset', '-c', '{cpu}', 'sh', '-c', '{count}']");
        let table = format!("planetlab = {{ jobs = 5, command = {command} }}");
        let lab = Lab::with(&format!("protocol = 'planetlab'\n{table}"));
        lab.exits(0, "run e.toml --out out");
        let warnings = lab.manifest("out")["warnings"].to_string();
        warnings.matches("set its own affinity").count()
    };
    let [others @ .., measured] = allowed.ids() else {
        unreachable!("a list of CPUs is not empty");
    };
    assert_eq!(run(*measured), 0);
    assert!(others.first().is_none_or(|&other| run(other) == 1));
}
