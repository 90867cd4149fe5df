//! A refusal names the real cause, and the flag that a message suggests works.

mod common;

use common::*;

#[test]
fn every_made_up_case_gives_its_series_or_names_its_fault() {
    check_cases(case, 25);
}

#[test]
fn every_case_from_a_cluster_or_pipeline_does_so_too() {
    check_cases(cluster_case, 16);
}

/// Holds the files of a folder to its `expected.csv`, which lists at least `count`.
fn check_cases(case: fn(&str) -> String, count: usize) {
    let expected = case("expected.csv");
    assert!(expected.lines().count() > count);
    for line in expected.lines().skip(1) {
        let [file, flags, n, mean, says, ..] = line.split(',').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        if !says.is_empty() {
            let said = complaints(case(file), flags).concat();
            assert!(said.contains(says), "{line}: {said}");
            continue;
        }
        let values = &reading(case(file), flags).series[0].values;
        let found = values.iter().sum::<f64>() / values.len() as f64;
        assert_eq!(values.len().to_string(), n, "{line}");
        assert!(
            (found / mean.parse::<f64>().unwrap() - 1.0).abs() < 1e-8,
            "{line}: {found}"
        );
    }
}

#[test]
fn a_refusal_names_the_real_cause() {
    let banner = "Linux 6.1.0 (demo) \t03/24/25 \t_x86_64_\t(2 CPU)\n\n";
    let sysstat = |inner: &str| case("mpstat.json").replace("\"cpu-load\"", inner);
    for (text, cause) in [
        (case("pidstat-h.txt"), "`pidstat -h`"),
        (
            format!("{banner}Device  tps  kB_read/s\nsda  1.00  2.00\n"),
            "no CPU report",
        ),
        (banner.to_owned(), "no report"),
        (case("mpstat.json"), "JSON of mpstat"),
        (sysstat("\"avg-cpu\""), "JSON of iostat"),
        (sysstat("\"file-date\""), "sadf -j"),
        (case("pytest-empty.json"), "has no benchmarks"),
        (
            case("short-header.csv"),
            "2 names, but the rows have 5 columns",
        ),
        (
            format!("# run 1\n{}", case("benchmarkdotnet.json")),
            "line 2: JSON starts here",
        ),
        ("// loads\n[1, 2, 3]\n".to_owned(), "below a comment"),
        ("```json\n[1, 2, 3]\n```\n".to_owned(), "code fence"),
        ("Running\n[1, 2, 3]\n".to_owned(), "below other text"),
        ("a,b\nx,y\nz,w\n".to_owned(), "save the samples"),
    ] {
        assert_refused(text, "", &[cause]);
    }
    let short = case("short-header.csv");
    assert_refused(&short, "--column core_1", &["2 names", "by its number"]);
    assert_eq!(series(&short, "--column 2").values, [4.0, 5.0, 6.0]);
}

#[test]
fn following_a_suggested_flag_succeeds() {
    let amid_output = "result 42\n1.25\nresult 43\n1.50\n";
    for (text, flags, first) in [
        (
            case("labelled-runs.csv"),
            "",
            &[1.0, 1.1, 1.2, 1.3, 1.4][..],
        ),
        (case("labelled-plain.txt"), "", &[1.5, 1.7, 1.6]),
        (
            case("rebench.data"),
            "--column value",
            &[5001.0, 5002.0, 5003.0, 5004.0],
        ),
        (case("status.csv"), "", &[2.0, 3.0]),
        (case("sacct-default-fields.txt"), "", &[2.0, 4.0, 6.0]),
        (amid_output.to_owned(), "", &[1.25, 1.5]),
        ("a 2,5\na 1,25\n".to_owned(), "", &[2.5, 1.25]),
        ("n=1,25\nn=2,50\n".to_owned(), "", &[25.0, 50.0]),
        ("900 ms\n1.5 s\n".to_owned(), "", &[900.0]),
        ("time,v\n3 janv.,5\n2 janv.,7\n".to_owned(), "", &[5.0, 7.0]),
    ] {
        let flag = advice(&complaints(&text, flags)).expect(&text);
        let found = reading(&text, &format!("{flags} {flag}"));
        assert_eq!(found.series[0].values, first, "{flag}");
    }
}
