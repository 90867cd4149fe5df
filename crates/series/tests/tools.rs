//! The output of system tools, and job logs. The files in `inputs/` are from real runs of the
//! tools.

mod common;

use common::*;

/// The sysstat files all come from one recording, which has a restart after its third sample.
const SYSSTAT_TIMES_S: [f64; 5] = [
    1_797_832_639.0,
    1_797_832_640.0,
    1_797_832_641.0,
    1_797_833_691.0,
    1_797_833_692.0,
];

#[test]
fn sysstat_reports_agree_in_every_layout_and_locale() {
    let run_queue = [5.0, 7.0, 6.0, 0.0, 0.0];
    let busy = [0.0, 0.0, 0.0, 98.03, 99.0].map(|idle| 100.0 - idle);
    let average = [2.28, 2.28, 2.28, 1.52, 1.52];
    for (file, flags, values, smoothing_s) in [
        ("sar-q.txt", "", run_queue, None),
        ("sar-q.txt", "--column LDAVG-1", average, Some(60.0)),
        ("sar-u-iso.txt", "", busy, None),
        ("sar-u-12h-all-cpus.txt", "", busy, None),
        ("sar-uq-german.txt", "", run_queue, None),
        ("sar-uq-german.txt", "--column %busy", busy, None),
        ("sadf-uq.txt", "", run_queue, None),
        ("sadf-uq.txt", "--column ldavg-1", average, Some(60.0)),
        ("sadf-u-epoch-all-cpus.txt", "", busy, None),
    ] {
        let reading = reading(fixture(file), flags);
        let series = &reading.series[0];
        assert_eq!(
            (&series.values[..], series.smoothing_s),
            (&values[..], smoothing_s),
            "{file} {flags}"
        );
        assert_eq!(
            series.times_s.as_deref(),
            Some(&SYSSTAT_TIMES_S[..]),
            "{file}"
        );
        assert_eq!(reading.warnings, [""; 0], "{file}");
    }
}

#[test]
fn sysstat_splits_by_cpu_or_host() {
    for file in ["sar-u-12h-all-cpus.txt", "sadf-u-epoch-all-cpus.txt"] {
        let all = reading(fixture(file), "--group-by cpu --column %steal").series;
        let firsts: Vec<_> = all
            .iter()
            .map(|series| (&series.name[..], series.values[0]))
            .collect();
        assert_eq!(firsts, [("f#all", 3.02), ("f#0", 4.04), ("f#1", 2.0)]);
    }
    for file in ["sar-q.txt", "sadf-uq.txt"] {
        let two = fixture(file) + &fixture(file).replace("vm", "other");
        assert_refused(&two, "", &["--group-by hostname"]);
        assert_eq!(
            reading(&two, "--group-by hostname").series[1].name,
            "f#other"
        );
    }
}

#[test]
fn sar_counts_midnights_and_days() {
    let retime = |file: &str, times: [&str; 7]| {
        let old = [
            "05:57:18", "05:57:19", "05:57:20", "05:57:21", "06:14:50", "06:14:51", "06:14:52",
        ];
        let half = if times[0].ends_with('M') { " AM" } else { "" };
        let text = old
            .iter()
            .zip(times)
            .fold(fixture(file), |text, (old, new)| {
                text.replace(&format!("{old}{half}"), new)
            });
        series(text, "")
    };
    let late = retime(
        "sar-q.txt",
        [
            "23:59:57", "23:59:58", "23:59:59", "00:00:00", "00:10:00", "00:10:01", "00:10:02",
        ],
    );
    assert_eq!(offsets(&late), [0.0, 1.0, 2.0, 603.0, 604.0]);
    let times = [
        "11:59:57 PM",
        "11:59:58 PM",
        "11:59:59 PM",
        "12:00:00 AM",
        "12:10:00 AM",
        "12:10:01 AM",
        "12:10:02 AM",
    ];
    assert_eq!(
        retime("sar-u-12h-all-cpus.txt", times).times_s,
        late.times_s
    );

    let on = |date| fixture("sar-q.txt").replace("12/21/26", date);
    assert_eq!(
        offsets(&series(on("12/22/26") + &on("12/21/26"), ""))[5],
        86_400.0
    );
    assert_eq!(series(on("01/02/26"), "").values.len(), 5);
    assert_refused(on("01/02/26") + &on("01/03/26"), "", &["--date-order"]);
    assert_eq!(
        offsets(&series(
            on("01/02/26") + &on("01/03/26"),
            "--date-order month-first"
        ))[5],
        86_400.0
    );
}

#[test]
fn vmstat_reads_with_and_without_timestamps() {
    let stamped = fixture("vmstat-t.txt");
    let expected = series(&stamped, "");
    assert_eq!(
        (&expected.values[..], offsets(&expected)),
        (&[8.0, 7.0, 7.0][..], vec![0.0, 1.0, 2.0])
    );
    assert_eq!(series(&stamped, "--column us").values, [75.0, 79.0]);
    let prefix = |line: &str| {
        format!(
            "{} {}\n",
            &line[line.len() - 19..],
            &line[..line.len() - 20]
        )
    };
    assert_eq!(
        series(stamped.lines().map(prefix).collect::<String>(), ""),
        expected
    );

    let dated = reading(fixture("vmstat-dates.txt"), "");
    assert_eq!(
        (&dated.series[0].values[..], offsets(&dated.series[0])),
        (&[1.0, 1.0, 2.0][..], vec![0.0, 0.5, 1.0])
    );
    assert_eq!(dated.warnings, [""; 0]);
}

#[test]
fn load_average_logs_give_the_one_minute_average() {
    for file in ["uptime.txt", "uptime-german.txt", "loadavg-dates.txt"] {
        let one = series(fixture(file), "");
        assert_eq!(
            (offsets(&one), one.values, one.smoothing_s),
            (vec![0.0, 2.0, 4.0], vec![1.4; 3], Some(60.0))
        );
        let five = series(fixture(file), "--column 2");
        assert_eq!(
            (five.values, five.smoothing_s),
            (vec![1.24; 3], Some(300.0))
        );
    }
    for (first, second, period_s) in [
        ("", "", 1.0),
        ("1700000000 ", "1700000005 ", 5.0),
        ("23:59:58,", "00:00:01,", 3.0),
    ] {
        let log = series(
            format!("{first}0.50 0.40 0.30 1/99 7\n{second}0.75 0.40 0.30 2/99 8\n"),
            "",
        );
        assert_eq!((log.values, log.period_s), (vec![0.5, 0.75], period_s));
    }
    assert_eq!(
        series(
            "9:41  up 3 days, 2:01, 2 users, load averages: 1.52 1.61 1.70\n",
            ""
        )
        .values,
        [1.52]
    );
}

#[test]
fn damage_is_refused_but_an_unfinished_last_line_is_skipped() {
    for (file, old, new, line) in [
        ("vmstat-t.txt", " 8  0", " x  0", "line 3"),
        ("vmstat-t.txt", " 8  0", " 8", "line 3"),
        ("sar-q.txt", "  7       184", "184", "line 5"),
        ("sar-q.txt", "  7       184", "oops\n", "line 5"),
        ("sadf-uq.txt", ";7;184", ";inf;184", "line 7"),
        ("uptime.txt", "1.40", "x", "line 1"),
    ] {
        assert_refused(fixture(file).replacen(old, new, 1), "", &[line]);
    }
    for (file, cut, samples) in [
        ("vmstat-t.txt", 9, 2),
        ("vmstat-t.txt", 40, 2),
        ("sadf-uq.txt", 12, 4),
        ("uptime.txt", 30, 2),
    ] {
        let text = fixture(file);
        let text = &text[..text.len() - cut];
        assert_eq!(series(text, "").values.len(), samples, "{file}");
        assert_warned(text, "", "cut short");
    }
}

#[test]
fn hyperfine_gives_a_series_for_each_command() {
    let text = fixture("hyperfine.json");
    let all = reading(&text, "").series;
    assert_eq!(
        (&all[0].name[..], &all[1].name[..]),
        ("f#sleep 0.01", "f#true")
    );
    assert_eq!(
        all[0].values,
        [0.012000361000000001, 0.012962343000000001, 0.013375698]
    );
    assert_eq!(
        reading(text.replace("sleep 0.01", "true"), "").series[1].name,
        "f#true (2)"
    );
    assert_warned(
        r#"{"results":[{"command":"a","times":[1,2],"exit_codes":[0,1]}]}"#,
        "",
        "1 run of `a` that failed",
    );
    assert_refused(r#"{"times":[1]}"#, "", &["hyperfine"]);
}

#[test]
fn job_logs_give_utilisation_in_five_minute_bins() {
    let jobs = [
        "1 0 0 -1 4",
        "2 1000 150 600 2",
        "3 1300 -1 100 6",
        "4 1300 0 300 4",
        "5 9000 0 50 0",
    ];
    let log = |header: &str, fields: usize, separator| {
        let rows =
            jobs.map(|job| format!("{job}{}\n", " -1".repeat(fields - 5)).replace(' ', separator));
        header.to_owned() + &rows.concat()
    };
    // From 1000 s: 2 × 150, then 2 × 300 + 6 × 100 + 4 × 300, then 2 × 150, each over 4 × 300.
    let expected = (vec![0.25, 2.0, 0.25], 300.0);
    for (text, flags) in [
        (log("; Version: 2.2\n;   MaxProcs: 4 (dual)\n", 18, " "), ""),
        (log("; MaxProcs: 64\n", 18, " "), "--processors 4"),
        (
            log("# JobId\tSubmitTime\tWaitTime\tRunTime\tNProcs\n", 29, "\t"),
            "--processors 4",
        ),
    ] {
        let series = series(text, flags);
        assert_eq!((series.values, series.period_s), expected);
    }
    assert_refused(log("", 18, " "), "", &["MaxProcs", "--processors"]);
    assert_refused(
        "; MaxProcs: 4\n1 0 0 10 1\n2 5 0 1e12 1\n",
        "",
        &["line 3", "50 years"],
    );
}

#[test]
fn options_that_cannot_apply_are_refused() {
    assert_refused(
        fixture("vmstat-t.txt"),
        "--group-by b",
        &["--group-by does not apply to vmstat"],
    );
    assert_refused(
        fixture("sar-q.txt"),
        "--time-column 1",
        &["--time-column does not apply to sar"],
    );
    assert_refused(fixture("hyperfine.json"), "--column mean", &["`times`"]);
    assert_refused("1\n2\n", "--column cpu", &["no header"]);
    assert_refused("1\n2\n", "--input-format vmstat", &["no vmstat header"]);
    for flags in ["--scale 0", "--scale -1", "--scale nan", "--processors 0"] {
        assert_refused("1\n2\n", flags, &["above 0"]);
    }
    assert_refused("1e300\n", "--scale 1e300", &["too large"]);
}
