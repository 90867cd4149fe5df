//! What reaches the terminal and a paper: width, colour, quiet, fields and LaTeX.

use crate::lab::{Lab, text};

const DINDA: &str = "protocol = 'dinda'\nbackend = 'simulated'\nload.synthetic.mean = 1\n\
    dinda.testcases = 60\nexpect.n.min = 1\n";
const VARIANTS: &str = "protocol = 'planetlab'\nbackend = 'simulated'\nload.synthetic.mean = 0.2\n\
    [planetlab]\njobs = 150\n\
    variants = [{ name = 'old', nominal = 0.6 }, { name = 'a_b & 5%', nominal = 1.5 }]\n";

impl Lab {
    /// With the runs `dinda` and `jobs`.
    fn with_both() -> Lab {
        let lab = Lab::with(DINDA);
        lab.write("v.toml", VARIANTS);
        lab.exits(0, "run e.toml --out dinda");
        lab.exits(0, "run v.toml --out jobs");
        lab
    }

    /// Standard output and standard error, with these variables set.
    fn under(&self, variables: &[(&str, &str)], arguments: &str) -> (String, String) {
        let mut command = self.command(arguments);
        let output = command.envs(variables.iter().copied()).output().unwrap();
        (text(&output.stdout), text(&output.stderr))
    }

    fn prints(&self, arguments: &str) -> String {
        text(&self.exits(0, arguments).stdout)
    }
}

/// A command for each kind of table, and two of its fields.
const TABLES: [(&str, &str); 11] = [
    ("score dinda", "coverage,advisor"),
    ("score dinda --summary", "span_s,advisor"),
    ("score dinda --pairs", "better,advisor"),
    ("score jobs", "ratio,variant"),
    ("describe jobs", "cv,series"),
    ("compare jobs --confidence 0.9", "rmse,predictor"),
    ("compare jobs --summary", "wins,predictor"),
    ("advise --runtimes jobs", "upper_s,advisor"),
    ("status jobs", "tasks,host"),
    ("run v.toml --dry-run --out plan", "tasks,host"),
    ("list", "source,name"),
];

#[test]
fn every_table_fits_the_terminal() {
    let lab = Lab::with_both();
    for (command, _) in TABLES {
        for width in [60, 80, 132] {
            let (table, _) = lab.under(&[("COLUMNS", &width.to_string())], command);
            let widest = table.lines().map(|line| line.chars().count()).max();
            assert!(widest.unwrap() <= width, "{command} at {width}:\n{table}");
        }
    }
    let (wide, _) = lab.under(&[("COLUMNS", "132")], "score dinda");
    assert!(wide.contains("coverage (95% interval)  mean span  interval score"));
}

#[test]
fn two_builds_take_a_dozen_lines_and_one_unit() {
    let (table, _) = Lab::with(VARIANTS).under(&[("COLUMNS", "80")], "run e.toml --out out");
    assert!(table.lines().count() <= 12 && table.ends_with("slower\n"));
    assert!(table.contains(" s ") != table.contains(" ms"), "{table}");
}

#[test]
fn every_table_takes_fields_and_latex() {
    let lab = Lab::with_both();
    for (command, fields) in TABLES {
        let (all, chosen) = (
            lab.json(command),
            lab.json(&format!("{command} --fields {fields}")),
        );
        assert_eq!(all.len(), chosen.len());
        for (all, chosen) in all.iter().zip(&chosen) {
            let chosen = chosen.as_object().unwrap();
            assert!(chosen.keys().eq(fields.split(',')), "{command}");
            assert!(chosen.iter().all(|(key, value)| all[key] == *value));
        }
        for flags in [String::new(), format!("--fields {fields}")] {
            let latex = lab.prints(&format!("{command} --format latex {flags}"));
            let mut is_within = false;
            for line in latex.lines() {
                is_within |= line.starts_with("\\begin{tabular}");
                assert!(is_within || line.is_empty() || line.starts_with('%'));
                is_within &= line != "\\end{tabular}";
            }
            assert!(latex.contains("\\toprule") && !latex.replace("\\_", "").contains('_'));
        }
    }
}

#[test]
fn a_table_for_a_paper_has_words_units_and_its_conditions() {
    let lab = Lab::with_both();
    let latex = lab.prints("score jobs --fields variant,median,verdict --format latex");
    assert!(latex.contains("Variant & Median (s) & Verdict \\\\\n"));
    assert!(latex.contains("a\\_b \\& 5\\% & ") && latex.contains("& slower \\\\\n"));
    for format in ["table", "markdown", "latex"] {
        let table = lab.prints(&format!("score dinda --fields n --format {format}"));
        assert!(table.contains("onditions: simulated, synthetic"), "{table}");
    }
    lab.says(0, "-q score dinda --fields n --format csv", "simulated");

    let summary = lab.prints("compare jobs --summary --baseline last --format latex");
    assert!(summary.contains("Baseline: last"), "{summary}");

    let of_cpu = "describe jobs --column cpu_s --format latex";
    assert_eq!(lab.prints(of_cpu).matches("Metric: cpu\\_s").count(), 2);
    let chosen = lab.prints(&format!("{of_cpu} --fields mean"));
    assert!(chosen.contains("Metric: cpu\\_s"));
    for command in ["describe jobs", "advise --runtimes jobs"] {
        let scaled = lab.prints(&format!("{command} --scale 1000 --format latex"));
        assert!(!scaled.contains("(s)"), "{scaled}");
    }
}

#[test]
fn a_wrong_field_is_refused_before_the_run() {
    let lab = Lab::with(DINDA);
    let run = "run e.toml --out out --fields";
    lab.says(2, &format!("{run} coverge"), "did you mean `coverage`?");
    lab.says(2, &format!("{run} n,rmse"), "no field `rmse`; it has run,");
    assert!(!lab.path("out").exists());

    lab.write("v.toml", VARIANTS);
    for (file, out) in [("e.toml", "a"), ("v.toml", "b")] {
        let records = lab.json(&format!("run {file} --out {out}"));
        let keys = records.last().unwrap().as_object().unwrap().keys();
        let fields = keys.cloned().collect::<Vec<_>>().join(",");
        lab.exits(0, &format!("run {file} --out {out}2 --fields {fields}"));
    }
}

#[test]
fn colour_is_for_terminals_that_want_it() {
    let lab = Lab::with_both();
    let forced = ("CLICOLOR_FORCE", "1");
    for (command, word) in [
        ("score jobs", "31mslower"),
        ("score dinda", "33mwarning:"),
        ("score none", "31merror:"),
    ] {
        let all = |variables: &[_]| <[String; 2]>::from(lab.under(variables, command)).concat();
        assert!(all(&[forced]).contains(word), "{command}");
        assert!(!all(&[]).contains('\u{1b}'));
        assert_eq!(all(&[forced, ("NO_COLOR", "1")]), all(&[]));
    }
    let (csv, _) = lab.under(&[forced], "status jobs --format csv");
    assert!(csv.contains(",complete,") && !csv.contains('\u{1b}'));
}

#[test]
fn quiet_leaves_results_warnings_and_failures() {
    let lab = Lab::with(DINDA);
    let (table, said) = lab.under(&[], "run e.toml --out a --quiet");
    assert!(table.contains("coverage"));
    assert!(!said.is_empty() && said.lines().all(|line| line.starts_with("warning: ")));
    lab.says(0, "run e.toml --out b", "every [expect] check passed");
    let failing = "-q run e.toml --out c --set expect.n.min=99";
    lab.says(3, failing, "check failed: ");
}

#[test]
fn compare_points_commands_to_time() {
    let lab = Lab::new();
    for commands in ["'sleep 0.1' 'gzip -c a.txt'", "/bin/sh /bin/true", "a b"] {
        let advice = format!("harness time {commands}");
        lab.says(2, &format!("compare {commands}"), &advice);
    }
    for missing in ["a.csv b.csv", "runtimes"] {
        let said = text(&lab.exits(2, &format!("compare {missing}")).stderr);
        assert!(!said.contains("harness time"));
    }
}

#[test]
fn a_failed_check_shows_the_digits_that_fail_it() {
    let lab = Lab::with(
        "protocol = 'planetlab'\nbackend = 'simulated'\nexpect.mean.max = 0.3\n\
         planetlab = { jobs = 2, nominal = 0.300002 }\n",
    );
    lab.says(3, "run e.toml --out out", "mean is 0.30000");
}

#[test]
fn cpu_time_never_passes_for_wall_time() {
    let lab = Lab::with_both();
    let of_cpu = "run v.toml --out cpu --set planetlab.metric=cpu_s --set expect.jobs.min=151";
    let said = text(&lab.exits(3, of_cpu).stderr);
    assert!(said.contains("jobs is 150, below") && said.contains("cpu_s)"));
    for command in [
        "compare cpu",
        "compare cpu --every 2 --skip 10 --fields rmse",
        "compare cpu --summary --format latex",
        "advise --runtimes cpu",
    ] {
        assert!(lab.prints(command).contains("etric: cpu"), "{command}");
    }
    assert!(!lab.prints("compare jobs").contains("metric"));
    assert_eq!(lab.json("compare jobs cpu --summary")[0]["metric"], "mixed");
    assert!(
        lab.prints("advise --runtimes cpu --format latex")
            .contains("(s)")
    );

    let tables = lab.prints("score jobs cpu --format markdown");
    let verdicts = tables.split_once("verdict").unwrap().1;
    assert!(verdicts.contains("simulated") && verdicts.contains("cpu"));

    lab.exits(
        0,
        "report jobs cpu --out page.html --figures figures --bare",
    );
    assert!(lab.read("page.html").contains("; metric cpu_s), cpu#"));
    assert!(lab.read("figures/variants.svg").contains("(cpu_s)"));
}

#[test]
fn a_file_does_not_take_the_conditions_of_a_run_beside_it() {
    let lab = Lab::with_both();
    lab.write("real.txt", "1\n3\n2\n".repeat(50));
    let describe = "describe jobs real.txt --fields series,mean";
    let table = lab.prints(&format!("{describe} --format markdown"));
    for row in table.lines().skip(2) {
        assert_ne!(
            row.contains("real.txt"),
            row.contains("simulated"),
            "{table}"
        );
    }
    lab.says(0, &format!("{describe} --format csv"), "the rows differ");
}
