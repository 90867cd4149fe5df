//! Warnings stay with the data.

use crate::lab::{Lab, signal, text};

fn warnings(said: &[u8]) -> Vec<String> {
    let said = text(said);
    let lines = said
        .lines()
        .filter_map(|line| line.strip_prefix("warning: "));
    lines.map(str::to_owned).collect()
}

const READERS: [&str; 4] = [
    "score",
    "describe",
    "compare --skip 1 -p last",
    "report --out page.html",
];

#[test]
fn what_a_run_says_is_stored_and_said_once_by_every_reader() {
    let lab = Lab::with(
        "protocol = 'jobs'\nbackend = 'simulated'\nload = { trace = 't.csv', policy = 'time' }\n\
         planetlab = { jobs = 30, nominal = 1, interval = 1.1 }",
    );
    lab.write("t.csv", "1\n2\nnan\n1\n2\n1\n");
    let said = warnings(&lab.exits(0, "run e.toml --out out").stderr);
    let stored = lab.manifest("out")["warnings"].clone();
    let lasting = ["work policy", "`interval`", "t.csv", "trace looped"];
    for words in lasting {
        assert!(
            said.iter().any(|line| line.contains(words)),
            "{words}: {said:?}"
        );
    }
    for line in &said {
        assert!(
            stored.as_array().unwrap().contains(&line.as_str().into()),
            "{line}"
        );
    }
    for reader in READERS {
        let repeated = warnings(&lab.exits(0, &format!("{reader} out")).stderr);
        for line in said
            .iter()
            .filter(|line| !line.contains("expected to loop"))
        {
            let count = repeated.iter().filter(|own| *own == line).count();
            assert_eq!(count, 1, "{reader}: {line}");
        }
    }
}

#[test]
fn a_warning_survives_a_kill_and_one_that_a_resume_outdates_goes() {
    let lab = Lab::with(
        "protocol = 'jobs'\n[planetlab]\njobs = 5\ninterval = '1ms'\n\
         command = ['sh', '-c', 'sleep 0.01; while [ $LOADLAB_JOB = 3 -a ! -e go ]; do sleep 0.02; done']",
    );
    for (name, jobs) in [("KILL", 3), ("INT", 0)] {
        let mut running = lab.start("run e.toml --out out --resume");
        lab.wait_for_more_tasks(jobs);
        lab.process("sleep 0.02");
        signal(name, running.0.id());
        running.exit_code();
        lab.assert_nothing_survives();
        lab.says(0, "describe out", "longer than the `interval`");
    }
    assert!(
        lab.manifest("out")["warnings"]
            .to_string()
            .contains("was interrupted")
    );
    lab.write("go", "");
    lab.exits(0, "run e.toml --out out --resume");
    let stored = lab.manifest("out")["warnings"].to_string();
    assert!(stored.contains("`interval`") && !stored.contains("interrupted"));
}

#[test]
fn like_warnings_of_a_sweep_are_one_line() {
    let lab = Lab::with(
        "protocol = 'jobs'\nbackend = 'simulated'\nload = { trace = 't.csv', mean = 1 }\n\
         planetlab.jobs = 20\nsweep.load.mean = [1, 2, 4]",
    );
    lab.write("t.csv", "1\n".repeat(100) + &"3\n".repeat(100));
    let is_merged = |arguments: &str| {
        let mut said = warnings(&lab.exits(0, arguments).stderr);
        said.retain(|line| line.contains("met a mean load"));
        let range = "and 2 more: host local: the run met a mean load of 0.500–2.000";
        assert!(
            said.len() == 1 && said[0].contains(range),
            "{arguments}: {said:?}"
        );
    };
    is_merged("run e.toml --out out");
    for reader in READERS {
        is_merged(&format!("{reader} out"));
        is_merged(&format!(
            "{reader} out/000_mean-1 out/001_mean-2 out/002_mean-4"
        ));
    }
}
