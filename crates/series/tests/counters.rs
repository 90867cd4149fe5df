//! Logs of Windows' performance counters, and of Linux's pressure.

mod common;

use common::*;

#[test]
fn minus_one_is_a_gap_only_in_its_own_counter() {
    let text = r#""(PDH-CSV 4.0) (UTC)(0)","\\PC\Prozess(a)\Prozessorzeit (%)","\\PC\Prozess(b)\ID Process"
"03/04/2026 10:00:00.000"," ","-1"
"03/04/2026 10:00:01.000","10.5","-1.000000"
"03/04/2026 10:00:02.000",-1,"7"
"03/04/2026 10:00:03.000","-1.5","7"
"03/04/2026 10:00:04.000","-10","-1"
"#;
    let with_commas = text
        .replace(',', ";")
        .replace(".5", ",5")
        .replace(".000000", ",000000");
    for text in [
        text.to_owned(),
        text.replace('"', ""),
        text.replace(',', "\t").replace("CSV", "TSV"),
        with_commas,
    ] {
        for flags in [
            "",
            "--time-column none",
            "--input-format csv",
            "--period 1s",
        ] {
            let [a, b] = [2, 3].map(|column| format!("--column {column} {flags}"));
            assert_eq!(series(&text, &a).values, [10.5, -1.5, -10.0], "{text}");
            assert_eq!(series(&text, &b).values, [7.0, 7.0], "{text}");
            assert_warned(&text, &b, "3 rows with typeperf's -1");
        }
    }
    let case = cluster_case("typeperf-minus-one.csv");
    for text in [
        case.replace("(PDH-CSV 4.0)", "time"),
        case.replace("-1", "−1"),
        case.to_lowercase(),
    ] {
        assert_eq!(series(text, "").values, [10.0, 20.0, 30.0]);
    }
    assert_eq!(series("a\n-1\n3\n", "").values, [-1.0, 3.0]);
}

#[test]
fn the_month_comes_first_unless_the_dates_were_written_anew() {
    let text = cluster_case("typeperf-early-month.csv");
    for flags in ["", "--date-order day-first"] {
        assert_eq!(offsets(&series(&text, flags)), [0.0, 1.0, 2.0, 3.0]);
    }
    assert_warned(&text, "--date-order day-first", "has no effect");
    let day_first = text.replace("03/04", "22/03").replace("03/05", "23/03");
    assert_eq!(offsets(&series(day_first, "")), [0.0, 1.0, 2.0, 3.0]);
    assert_refused(text.replace(".000", ""), "", &["--date-order"]);
}

/// A table of 600 columns, each of which holds its own number.
fn wide(name: impl Fn(usize) -> String, first: &str) -> String {
    let names: String = (2..=600).map(|at| format!(",\"{}\"", name(at))).collect();
    let cells: String = (2..=600).map(|at| format!(",\"{at}\"")).collect();
    format!("\"{first}\"{names}\n\"03/22/2026 10:00:00.000\"{cells}\n")
}

#[test]
fn a_counter_is_found_among_hundreds_by_a_part_of_its_path() {
    let adapter = "Made-up Gigabit Ethernet Network Connection with a Long Name _2";
    let name = |column| match column {
        400 => r"\\PC\Process(_Total)\% Processor Time".to_owned(),
        500 => r"\\PC\Processor(_Total)\% Processor Time".to_owned(),
        501 => r"\\PC\Processor(_Total)\% Idle Time".to_owned(),
        550 => format!(r"\\PC\Network Interface({adapter})\Bytes Sent/sec"),
        551 => format!(r"\\PC\Network Interface({adapter})\Bytes Received/sec"),
        _ => format!(r"\\PC\Process(job{column})\% Processor Time"),
    };
    let text = wide(name, "(PDH-CSV 4.0)");
    let error = complaints(&text, "").concat();
    let (_, example) = error.split_once("as in ").unwrap();
    let (example, _) = example.split_once(';').unwrap();
    for (flags, column) in [
        (example, 500.0),
        (r"--column '\Processor(_Total)\% Processor Time'", 500.0),
        ("--column 'total idle'", 501.0),
        ("--column (job30)", 30.0),
        ("--column 551", 551.0),
    ] {
        assert_eq!(series(&text, flags).values, [column], "{flags}");
    }
    assert_refused(
        &text,
        "--column network",
        &["Sent/sec` (550)", "Received/sec` (551)"],
    );
    assert_noted(&text, "--column received", r"\Bytes Received/sec`");
    assert_refused(&text, "--column 601", &["none of the columns"]);
}

#[test]
fn in_any_other_wide_table_a_part_of_a_name_only_lists_the_columns() {
    let text = wide(|column| format!("node{column}_load"), "time");
    assert_refused(&text, "", &["a part of a name lists"]);
    assert_refused(&text, "--column node599", &["`node599_load` (599)"]);
}

#[test]
fn a_log_of_pressure_is_refused_with_a_remedy_that_works() {
    let some = cluster_case("pressure-epoch.log");
    let lines = |prefix: &str, full: bool| -> String {
        let line = |line: &str| {
            let (stamp, rest) = line.split_once(' ').unwrap();
            let prefix = prefix.replace("STAMP", stamp);
            let more = "full avg10=0.00 avg60=0.00 avg300=0.00 total=0\n".repeat(full.into());
            format!("{prefix}{rest}\n{more}")
        };
        some.lines().map(line).collect()
    };
    for text in [
        some.clone(),
        lines("", true),
        lines("STAMP\n", true),
        lines("STAMP,", true),
        lines("2026-03-02 10:00:00 cpu ", false),
    ] {
        assert_refused(&text, "--column avg10", &["/proc/pressure"]);
        assert_refused(&text, "", &["grep some FILE | tr '=,;' '   '"]);
        let flag = advice(&complaints(&text, "")).unwrap();
        let kept = text.split_inclusive('\n').filter(|it| it.contains("some"));
        let table = String::from_iter(kept).replace(['=', ',', ';'], " ");
        assert_eq!(series(table, &flag).values, [2.0, 3.0, 4.0, 3.0].repeat(5));
    }
    assert_warned(&some, "--column 1", "/proc/pressure");
}

#[test]
fn time_stamps_are_values_only_if_asked_for() {
    let text = "1772445600 load=0.5\n1772445601 load=0.7\n1772445603 load=0.6\n";
    assert_refused(text, "", &["time stamps"]);
    let flag = advice(&complaints(text, "")).unwrap();
    assert_eq!(series(text, &flag).values[0], 1_772_445_600.0);
    let sizes = "host,bytes\na,1772445600\na,1772445700\n";
    assert_eq!(series(sizes, "").values, [1_772_445_600.0, 1_772_445_700.0]);
}
