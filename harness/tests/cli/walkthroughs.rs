//! Runs the commands of the manual's walkthroughs.
//!
//! In a `console` block, a command follows `$ `. A `toml` block is the file that its first line
//! names.

use crate::lab::{HARNESS, Lab, source, text};
use crate::sshd::Sshd;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

/// Runs a page in `lab`, and gives each command's printed and documented output.
fn follow(lab: &Lab, page: &str) -> Vec<(String, String)> {
    let page = std::fs::read_to_string(source(&format!("../docs/walkthroughs/{page}.md"))).unwrap();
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
                .program("sh")
                .args(["-c", command])
                .env("PATH", &path)
                .output()
                .unwrap();
            assert!(done.status.success(), "{command}\n{}", text(&done.stderr));
            outputs.push((text(&done.stdout), documented.to_owned()));
        }
    }
    assert!(outputs.len() > 2);
    outputs
}

/// Live figures differ from run to run, but the words that head them do not.
fn assert_same_fields(outputs: &[(String, String)]) {
    for (printed, documented) in outputs {
        let header = documented.lines().find(|line| {
            ["host ", "predictor ", "advisor "]
                .iter()
                .any(|start| line.starts_with(start))
        });
        assert!(
            header
                .unwrap_or_default()
                .split_whitespace()
                .all(|field| printed.contains(field)),
            "{printed}\n{documented}"
        );
    }
}

#[test]
fn the_study_prints_what_the_page_shows() {
    for (printed, documented) in follow(&Lab::new(), "study") {
        assert!(
            printed.contains(documented.trim()),
            "{printed}\n{documented}"
        );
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
    assert_same_fields(&follow(&lab, "dataset"));
}

#[test]
fn a_slower_build_is_caught() {
    let outputs = follow(&Lab::new(), "ci");
    assert_same_fields(&outputs);
    assert!(
        outputs
            .iter()
            .any(|(printed, _)| printed.contains("slower") && printed.ends_with("exit code 3\n"))
    );
}
