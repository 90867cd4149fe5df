//! Runs the commands of the manual's walkthroughs.
//!
//! In a `console` block, a command follows `$ `. A `toml` block is the file that its first line
//! names.

use crate::lab::{HARNESS, Lab, source, text};
use crate::sshd::Sshd;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

/// Runs a page in `lab` at a width of `columns`, and gives each command's printed and documented
/// output.
fn follow(lab: &Lab, page: &str, columns: &str) -> Vec<(String, String)> {
    let page = std::fs::read_to_string(source(&format!("../docs/{page}.md"))).unwrap();
    let page = page.replace("\\\n", "");
    let programs = Path::new(HARNESS).parent().unwrap().display();
    let path = format!(
        "{}:{programs}:{}",
        lab.path("bin").display(),
        std::env::var("PATH").unwrap()
    );
    let mut outputs = Vec::new();
    for block in page.split("```").skip(1).step_by(2) {
        if let Some(file) = block.strip_prefix("toml\n# ") {
            let (name, contents) = file.split_once('\n').unwrap();
            lab.write(name, contents);
        }
        for step in block
            .strip_prefix("console")
            .unwrap_or_default()
            .split("\n$ ")
            .skip(1)
        {
            let (command, documented) = step.split_once('\n').unwrap_or((step, ""));
            let done = lab
                .program("bash")
                .args(["-o", "pipefail", "-c", command])
                .env("COLUMNS", columns)
                .env("PATH", &path)
                .output()
                .unwrap();
            assert!(done.status.success(), "{command}\n{}", text(&done.stderr));
            outputs.push((text(&done.stdout), documented.to_owned()));
        }
    }
    assert!(outputs.iter().any(|(_, documented)| !documented.is_empty()));
    outputs
}

/// Live figures differ from run to run, and so does what fits beside them. At this width all does.
const WIDE: &str = "200";

/// Every output that the page shows has a table, and the words that head each are printed.
fn assert_same_fields(outputs: &[(String, String)]) {
    let is_header = |line: &&str| {
        let first = line.split(' ').next().unwrap_or_default();
        ["host", "variant", "series", "advisor"].contains(&first)
    };
    for (printed, documented) in outputs {
        let headers: Vec<_> = documented.lines().filter(is_header).collect();
        assert_eq!(
            headers.is_empty(),
            documented.trim().is_empty(),
            "{documented}"
        );
        for header in headers {
            let holds_all = |line: &str| header.split_whitespace().all(|word| line.contains(word));
            assert!(printed.lines().any(holds_all), "{printed}\n{header}");
        }
    }
}

#[test]
fn simulated_examples_print_what_their_pages_show() {
    let pages = [
        "walkthroughs/study",
        "advisors",
        "experiments",
        "inputs",
        "output",
        "own-models",
        "predictors",
        "repeating",
        "reports",
        "run-folder",
        "verdicts",
    ];
    for page in pages {
        for (printed, documented) in follow(&Lab::new(), page, "80") {
            assert!(
                printed.contains(documented.trim()),
                "{page}\n{printed}\n{documented}"
            );
        }
    }
}

#[test]
fn a_dataset_is_recorded_over_ssh_and_compared() {
    let lab = Lab::new();
    let Some(_sshd) = Sshd::new(&lab) else { return };
    lab.write(
        "ssh_config",
        lab.read("ssh_config").replace("Host lab", "Host lab1 lab2"),
    );
    std::fs::create_dir(lab.path("bin")).unwrap();
    lab.write(
        "bin/ssh",
        "#!/bin/sh\nexec /usr/bin/ssh -F ssh_config \"$@\"",
    );
    std::fs::set_permissions(lab.path("bin/ssh"), PermissionsExt::from_mode(0o755)).unwrap();
    assert_same_fields(&follow(&lab, "walkthroughs/dataset", WIDE));
}

#[test]
fn a_slower_build_is_caught() {
    let outputs = follow(&Lab::new(), "walkthroughs/ci", WIDE);
    assert_same_fields(&outputs);
    assert!(
        outputs
            .iter()
            .any(|(printed, _)| printed.contains("slower") && printed.ends_with("exit code 3\n"))
    );
}
