//! Lists and tables as people save them.
#![expect(deprecated, reason = "what was released must keep working")]

mod common;

use common::*;
use loadlab_series::{Column, DecodeError, decode_text, read_columns};

const CLEAN: &str =
    "time,load\n2024-01-31 23:59:00,0.5\n2024-02-01 00:00:00,1.25\n2024-02-01 00:01:00,12\n";

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[test]
fn a_clean_table_gives_its_values_times_and_note() {
    let reading = reading(CLEAN, "");
    let series = &reading.series[0];
    assert_eq!(
        (series.name.as_str(), series.period_s, series.smoothing_s),
        ("f", 60.0, None)
    );
    assert_eq!(series.values, [0.5, 1.25, 12.0]);
    assert_eq!(
        series.times_s,
        Some(vec![1_706_745_540.0, 1_706_745_600.0, 1_706_745_660.0])
    );
    let note = "f: csv, column `load`, times from column `time`, quantity unknown, 3 samples, \
         period 60s, mean 4.58333";
    assert_eq!(
        (reading.notes, reading.warnings),
        (vec![note.to_owned()], vec![])
    );
}

#[test]
fn saved_forms_read_as_the_clean_one() {
    let rows = |header: &str, times: [&str; 3], separator: &str| {
        let rows = times
            .iter()
            .zip(["0.5", "1.25", "12"])
            .map(|(time, load)| format!("{time}{separator}{load}\n"));
        header.to_owned() + &rows.collect::<String>()
    };
    let epoch = ["1706745540", "1706745600", "1706745660"];
    let texts = [
        format!("\u{feff}{CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', ",\n\n,,\n"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', " | "),
        CLEAN.replace(',', ";").replace('.', ","),
        CLEAN.replace(',', ", \"").replace('\n', "\"\n"),
        CLEAN.replace("5\n", "5 %\n"),
        CLEAN.replace('\n', ",a,b,c\n"),
        CLEAN.replace(' ', ",").replace("time", "date,time"),
        CLEAN.replace("time,load\n", "").replace(',', "  "),
        CLEAN.replace("time,load\n", "time,load\n,[%]\n"),
        CLEAN.replace("0.5\n", "0.5\ntime,load\n#2024-02-01 00:00:00,9\n"),
        CLEAN.to_uppercase().trim().to_owned(),
        format!("sep=;\n{}", CLEAN.replace(',', ";")),
        format!("Report of 2024,\nInterval,60\n\n{CLEAN}"),
        format!("# host: a\n```\n{CLEAN}```\n"),
        rows("", epoch, ","),
        rows("", epoch, " "),
        rows("#ts,load\n", epoch, ","),
        rows("Timestamp [ms];\tCPU usage [%]\n", epoch, ";\t"),
        rows(
            "time,load\n",
            ["1706745540000", "1706745600000", "1706745660000"],
            ",",
        ),
        rows(
            "date,load\n",
            ["20240131235900", "20240201000000", "20240201000100"],
            ",",
        ),
        rows(
            "when,load\n",
            ["31/01/2024 23:59", "01/02/2024 00:00", "01/02/2024 00:01"],
            ",",
        ),
        rows(
            "when,load\n",
            ["1/31/24 11:59 PM", "2/1/24 12:00 AM", "2/1/24 12:01 AM"],
            ",",
        ),
        rows(
            "",
            ["31 Jan 2024 23:59", "1 Feb 2024 00:00", "1 Feb 2024 00:01"],
            ",",
        ),
    ];
    let marked = format!("\u{feff}{CLEAN}");
    let bytes = [
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        [b"Caf\xe9\n", CLEAN.as_bytes()].concat(),
        [gzip(&CLEAN.as_bytes()[..40]), gzip(&CLEAN.as_bytes()[40..])].concat(),
    ];
    for form in texts.map(String::into_bytes).into_iter().chain(bytes) {
        assert_eq!(
            series(&form, ""),
            series(CLEAN, ""),
            "{}",
            String::from_utf8_lossy(&form)
        );
    }
}

#[test]
fn lists_read_in_every_spelling() {
    for (text, flags) in [
        ("0.05\n2\n1234.5\n", ""),
        ("My list\n\nload\n 5e-2 \n+2.0\n\n1,234.5", ""),
        ("0,05\n2\n1.234,5\n", ""),
        ("0,05\n2,0\n1\u{a0}234,5\n", "--decimal comma"),
        ("0.05 %\n2 %\n1234.5 %\n", "--column 1"),
        ("0.05 ms\n2 ms\n1234.5 ms\n", ""),
        (",0\n0,0.05\n1,2\n2,1234.5\n", ""),
        ("run,wall\n#1,0.05\nsecond,2\nthird,1234.5\n", ""),
        (
            "version,wall,remark\n3.11.10,0.05,\"two\nlines\"\n3.10.12,2\n3.9.18,1234.5,\n",
            "",
        ),
    ] {
        let series = series(text, flags);
        assert_eq!(
            (series.values, series.times_s, series.period_s),
            (vec![0.05, 2.0, 1234.5], None, 1.0),
            "{text}"
        );
    }
}

#[test]
fn ambiguous_files_name_the_flag_that_settles_them() {
    for (text, flag, choice, values, period_s) in [
        (
            "n\n1,234\n987\n",
            "--decimal",
            "point",
            [1234.0, 987.0],
            1.0,
        ),
        ("n\n1,234\n987\n", "--decimal", "comma", [1.234, 987.0], 1.0),
        (
            "host;n\na;1.234\na;987\n",
            "--decimal",
            "comma",
            [1234.0, 987.0],
            1.0,
        ),
        ("0,5\n2,7\n", "--decimal", "comma", [0.5, 2.7], 1.0),
        ("0,5\n2,7\n", "--input-format", "csv", [5.0, 7.0], 2.0),
        (
            "1 234\n1 250\n",
            "--input-format",
            "dinda-ascii",
            [234.0, 250.0],
            1.0,
        ),
        (
            "d,v\n01/02/2024,5\n02/02/2024,7\n",
            "--date-order",
            "day-first",
            [5.0, 7.0],
            86_400.0,
        ),
        (
            "d,v\n01/02/2024,5\n02/02/2024,7\n",
            "--date-order",
            "month-first",
            [5.0, 7.0],
            31.0 * 86_400.0,
        ),
        (
            "time,v\n45303.25,5\n45303.5,7\n",
            "--time-unit",
            "days",
            [5.0, 7.0],
            21_600.0,
        ),
        (
            "date,v\n3 janv. 2024,5\n2 janv. 2024,7\n",
            "--time-column",
            "none",
            [5.0, 7.0],
            1.0,
        ),
        (
            "size,time\n10,0.5\n30,0.7\n",
            "--column",
            "TIME",
            [0.5, 0.7],
            1.0,
        ),
        (
            "size,time_ns\n10,1200000000\n30,1100000000\n",
            "--column",
            "2",
            [1.2e9, 1.1e9],
            1.0,
        ),
        (
            "time,cpu\n0.52,10\n0.31,20\n0.77,NA\n",
            "--column",
            "cpu",
            [10.0, 20.0],
            1.0,
        ),
        (
            "threads,time\n1,9.5\n4,2.7\n",
            "--column",
            "time",
            [9.5, 2.7],
            1.0,
        ),
    ] {
        assert_refused(text, "", &[flag]);
        let series = series(text, &format!("{flag} {choice}"));
        assert_eq!(
            (series.values, series.period_s),
            (values.to_vec(), period_s),
            "{text}"
        );
    }
}

#[test]
fn spoilt_rows_are_refused_with_their_line_and_text() {
    for word in ["inf", "1e999", "12x", "about 1.5", "#DIV/0!", "?"] {
        assert_refused(format!("{word}\n1\n2\n3\n"), "", &["f, line 1", word]);
        assert_refused(
            format!("load\r\n{word}\r\n1\r\n2\r\n"),
            "",
            &["f, line 2", word],
        );
        assert_refused(
            format!("t_s,v\n0,{word}\n1,2\n2,3\n"),
            "",
            &["f, line 2", word],
        );
        assert_refused(
            format!("0 1\n\n1 2\n2 {word}\n3 4\n4 5\n"),
            "",
            &["f, line 4", word],
        );
    }
    for (text, parts) in [
        ("t_s,v\n0,1\n1,2,5\n2,3\n", ["line 3", "`1,2,5`"]),
        ("t_s,v\n0,1\n1\n2,3\n3,4\n", ["line 3", "only 1 of the 2"]),
        ("host,v\na,1\n\"b,2\nc,3\nd,4\n", ["line 3", "quote"]),
        ("host,v\na,1\nb,2\nTotal,3\n", ["line 4", "summary"]),
        (
            "0.5\n0.7\n0.9\n1,5\n0.2\n0.1\n",
            ["line 4", "decimal point"],
        ),
        ("900 ms\n1.2 s\n", ["line 2", "unit"]),
        (
            "time,v\n1700000000,1\n1700000001000,2\n",
            ["line 3", "--time-unit"],
        ),
        (
            "time,v\n2024-02-28,1\n2024-02-30,2\n",
            ["line 3", "2024-02-30"],
        ),
        ("t_s,v\n", ["no samples", "t_s,v"]),
        ("", ["no samples", "empty"]),
    ] {
        assert_refused(text, "", &parts);
    }
}

#[test]
fn empty_cells_are_skipped_and_counted() {
    let text = "t_s,v\n0,\n1,4\n2,NA\n,9\n4,6\n";
    assert_eq!(series(text, "").values, [4.0, 6.0]);
    assert_warned(
        text,
        "",
        "skipped 3 rows with an empty cell, NA, null or NaN (first at line 2)",
    );
    let late = format!("cpu,id\n{}5,1\n", ",1\n".repeat(500));
    assert_refused(late, "", &["`cpu` (1), `id` (2)"]);
}

#[test]
fn doubtful_readings_are_warned_of() {
    for (text, flags, warning) in [
        ("t_s,v\n0,1\n0,2\n1,3\n", "", "--group-by"),
        ("0.5\n1,234\n0.7\n0.8\n", "", "thousands"),
        ("0.5\n50%\n", "", "% sign"),
        ("Title\nload\n1\n2\n", "", "`Title`"),
        ("cpu,disk\n,1\n,5\n", "", "`cpu` is empty"),
        ("h,v\na,1\nA.,2\n", "--group-by h", "look alike"),
        ("h,v\né,1\ne\u{301},2\n", "--group-by h", "look alike"),
        ("time,v\n15:00,1\n09:00,2\n", "", "12 hours"),
        (
            "a,b,v\n2024-01-01,2024-01-05,1\n2024-01-02,2024-01-03,2\n",
            "",
            "--time-column",
        ),
        (
            "0:01\n0:03\n0:02\n",
            "--processors 4",
            "--processors does not apply",
        ),
    ] {
        assert_warned(text, flags, warning);
    }
}

#[test]
fn groups_are_sorted_by_their_own_times() {
    let text = "value,runtime,starttime,VM_id\n3,6.1,2023-09-01 04:00:10.5,0\n9,6.2,2023-09-01 \
         03:00:00.0,1\n1,6.3,2023-09-01 04:00:00.5,0\n2,6.4,2023-09-01 04:00:05.5,0\n";
    assert_refused(text, "", &["`value` (1), `runtime` (2)", "--column"]);
    assert_refused(text, "--column valeu", &["did you mean `value`"]);
    assert_refused(text, "--column 1 --group-by value", &["only one of"]);
    let grouped = reading(text, "--column value --group-by vm_id --scale 2");
    let found: Vec<_> = grouped
        .series
        .iter()
        .map(|one| (&one.name[..], &one.values[..], one.period_s))
        .collect();
    assert_eq!(
        found,
        [
            ("f#0", &[2.0, 4.0, 6.0][..], 5.0),
            ("f#1", &[18.0][..], 1.0)
        ]
    );
    assert!(grouped.notes[2].contains("not in time order"));

    let timed = series(text, "--column 1 --period 250ms");
    assert_eq!(
        (timed.values, timed.times_s, timed.period_s),
        (vec![9.0, 1.0, 2.0, 3.0], None, 0.25)
    );

    let many: String = (0..50).map(|host| format!("host{host},1\n")).collect();
    assert_eq!(reading(many, "--group-by 1").notes.len(), 1);
}

#[test]
fn times_are_found_under_their_usual_names_and_units() {
    for (text, step_s) in [
        ("time,value\n25,3\n0,1\n10,2\n", 12.5),
        ("x,t\n3,20\n1,0\n2,10\n", 10.0),
        ("Time (ms),cpu\n0,1\n100,2\n200,3\n", 0.1),
        (
            "exported,t_s,x\n2024-01-01 10:00,0,1\n2024-01-01 10:00,5,2\n2024-01-01 10:00,10,3\n",
            5.0,
        ),
        ("time,x\n23:59:30,1\n00:00:00,2\n00:00:30,3\n", 30.0),
        (
            "time,x\n2024-10-27T02:30:00+02:00,1\n2024-10-27T02:00:00+01:00,2\n\
             2024-10-27T01:30:00Z,3\n",
            1800.0,
        ),
        ("# my trace\n0 1\n5 2\n10 3\n", 5.0),
    ] {
        let series = series(text, "");
        assert_eq!(
            (series.values, series.period_s),
            (vec![1.0, 2.0, 3.0], step_s),
            "{text}"
        );
    }
}

#[test]
fn typed_columns_follow_the_rules_of_csv() {
    let columns = |last| {
        vec![
            (
                "at".to_owned(),
                Column::Times(vec![Some(20.0), Some(10.0), Some(30.0), Some(0.0)]),
            ),
            (
                "host".to_owned(),
                Column::Text(
                    ["a", "a", "a", "b"]
                        .map(|host| Some(host.to_owned()))
                        .into(),
                ),
            ),
            (
                "load".to_owned(),
                Column::Numbers(vec![Some(2.0), Some(1.0), None, Some(last)]),
            ),
        ]
    };
    let typed = read_columns("f", columns(7.0), &options("--group-by host")).unwrap();
    assert_eq!(
        typed.series,
        reading(
            "t_s,host,load\n20,a,2\n10,a,1\n30,a,\n0,b,7\n",
            "--group-by host"
        )
        .series
    );
    assert!(
        typed.notes[0].starts_with("f#a: Parquet, column `load`")
            && typed.warnings[0].contains("row 3")
    );
    let error = read_columns("f", columns(f64::INFINITY), &options(""))
        .unwrap_err()
        .to_string();
    assert!(error.starts_with("f, row 4: `inf`"), "{error}");
    assert!(read_columns("f", vec![], &options("")).is_err());
}

#[test]
fn text_is_decoded_by_its_mark() {
    assert_eq!(decode_text("\u{feff}é = 1".as_bytes()).unwrap(), "é = 1");
    assert_eq!(
        decode_text(&utf16("\u{feff}é = 1", u16::to_be_bytes)).unwrap(),
        "é = 1"
    );
    assert_eq!(
        decode_text(b"a\n\xe9\n"),
        Err(DecodeError::NotUtf8 { line: 2 })
    );
    assert_eq!(decode_text(b"\xff\xfea\0b"), Err(DecodeError::BrokenUtf16));
}

#[test]
fn a_counter_is_never_the_series_and_durations_are_seconds() {
    assert_eq!(series("run,time\n1,0.5\n2,0.7\n", "").values, [0.5, 0.7]);
    assert_eq!(
        series("run,took\n1,1m12s\n2,250ms\n", "").values,
        [72.0, 0.25]
    );
    assert_eq!(
        series("run,duration\n1,00:01:12\n2,00:01:15\n", "--column run").values,
        [1.0, 2.0]
    );
    assert_refused(
        "run,result\n1,ok\n2,ok\n3,bad\n",
        "",
        &["counter", "--column"],
    );
    assert_eq!(series("1\nnull\nNaN\n2\n", "").values, [1.0, 2.0]);
}

#[test]
fn a_setting_is_not_taken_for_the_series_beside_durations() {
    for text in [
        "seed,time\n42,00:01:12\n7,00:01:05\n99,00:01:19\n",
        "threads,time\n1,00:08:12\n2,00:04:05\n4,00:02:19\n",
        "size,elapsed\n100,00:01:12\n200,00:02:05\n400,00:04:19\n",
        "Lauf;Dauer\n1;00:01:12\n2;00:01:05\n4;00:01:19\n",
    ] {
        assert_refused(text, "", &["several columns", "--column"]);
    }
}

#[test]
fn gaps_and_closing_lines_are_no_samples() {
    assert_eq!(series("n/a\n1\nN/A\nundefined\n2\n", "").values, [1.0, 2.0]);
    let text = case("typeperf-console.txt");
    let german = text.replace("Exiting, please wait", "Wird beendet, bitte warten");
    assert_eq!(series(german, ""), series(&text, ""));
    let twice = text.clone() + &text.replace("10:00:", "10:01:");
    assert_eq!(series(twice, "").values.len(), 8);
    assert_refused(text.replace("10.500000", "x"), "", &["line 4"]);
}

#[test]
fn the_repeated_hour_of_a_clock_change_stays_in_sequence() {
    let text = case("dst.csv");
    let mut lines: Vec<&str> = text.lines().collect();
    lines[1..].reverse();
    for text in [
        text.clone(),
        text.replace("2025-10-26 ", ""),
        text.replace("2025-10-26", "2025-04-06"),
        lines.join("\n"),
    ] {
        let series = series(&text, "");
        assert_eq!(series.values, [0.5, 1.5, 2.5, 3.5, 4.5, 5.5], "{text}");
        assert_eq!(
            offsets(&series),
            [0.0, 1800.0, 3600.0, 5400.0, 7200.0, 9000.0]
        );
        assert_warned(&text, "", "summer time");
    }
    for (text, values) in [
        (
            text.replace("10-26", "10-28"),
            &[0.5, 1.5, 3.5, 2.5, 4.5, 5.5][..],
        ),
        (
            "time,v\n00:30,1\n01:30,3\n01:00,2\n02:00,4\n".to_owned(),
            &[1.0, 2.0, 3.0, 4.0],
        ),
        (
            "t_s,v\n3600,1\n5400,3\n3600,2\n5400,4\n".to_owned(),
            &[1.0, 2.0, 3.0, 4.0],
        ),
    ] {
        assert_eq!(series(&text, "").values, values, "{text}");
    }
}
