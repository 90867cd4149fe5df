//! The logs of monitoring tools, and what their columns measure.

mod common;

use common::{assert_refused, assert_warned, case, fixture, offsets, reading, series};
use loadlab_series::Quantity;

#[test]
fn dstat_and_dool_drop_the_first_row_only_of_rates() {
    for name in ["dstat-screen.txt", "dool-screen.txt", "dool.csv"] {
        let text = fixture(name);
        assert_eq!(
            reading(&text, "").quantities,
            [Quantity::RunQueue],
            "{name}"
        );
        assert_eq!(offsets(&series(&text, "")), [0.0, 1.0], "{name}");
        assert_eq!(
            series(&text, "--column 1m").smoothing_s,
            Some(60.0),
            "{name}"
        );
        assert_eq!(
            reading(&text, "--column idl").quantities,
            [Quantity::Percentage]
        );
        assert!(
            matches!(series(&text, "--column idl").values[..], [99.0 | 100.0]),
            "{name}"
        );
    }
    assert_eq!(series(fixture("dool.csv"), "--column %busy").values, [0.5]);
}

#[test]
fn dstat_times_go_on_into_the_new_year() {
    let text = fixture("dstat-screen.txt")
        .replace("21-12 11:21:10", "31-12 23:59:59")
        .replace("21-12 11:21:11", "01-01 00:00:00");
    assert_eq!(offsets(&series(text, "")), [0.0, 1.0]);
}

#[test]
fn nmon_reads_sorted_and_joined_recordings() {
    let recording = |day| {
        format!(
            "AAA,progname,nmon\nCPU_ALL,CPU Total,User%,Sys%,Wait%,Idle%\n\
             CPU_ALL,T0001,10,2,50,38\nPROC,Processes,Runnable,Blocked\nPROC,T0001,3,0\n\
             PROC,T0002,-1,0\nZZZZ,T0001,09:00:00,{day}-MAR-2025\n\
             ZZZZ,T0002,09:00:10,{day}-MAR-2025\n"
        )
    };
    let text = recording(14) + &recording(15).replace("ZZZZ,T0001", "AAA,steal,1\nZZZZ,T0001");
    let found = series(&text, "");
    assert_eq!(
        (offsets(&found), found.values),
        (vec![0.0, 86_400.0], vec![3.0, 3.0])
    );
    assert_eq!(series(&text, "--column %busy").values, [12.0, 12.0]);
}

#[test]
fn what_users_run_is_not_taken_for_an_average() {
    let frame = |time, load| {
        format!(
            " {time} up 9 days,  2 users,  load average: {load}, 0.40, 0.30\nUSER  TTY  \
             FROM  LOGIN@  IDLE  WHAT\nlab  pts/0  -  08:00  1:02  echo load average: 9, 9, 9\n"
        )
    };
    let found = series(frame("09:00:00", 0.5) + &frame("09:01:00", 0.75), "");
    assert_eq!(
        (offsets(&found), found.values),
        (vec![0.0, 60.0], vec![0.5, 0.75])
    );
}

#[test]
fn sysstat_reports_after_interrupts_and_repeated_groups_are_found() {
    let horizontal = fixture("sadf-dh.txt");
    assert_eq!(
        series(&horizontal, "--column plist-sz").values,
        [127.0, 121.0, 121.0]
    );
    assert_eq!(
        series(&horizontal, "--column %busy").values,
        [0.5, 0.0, 0.5]
    );
    assert_eq!(
        reading(&horizontal, "--column %user --group-by CPU")
            .series
            .len(),
        3
    );
    assert_eq!(
        series(fixture("sar-interrupts.txt"), "--column %busy").values,
        [0.5, 0.0, 0.5]
    );
}

#[test]
fn solaris_leaves_an_empty_queue_blank() {
    let text = "SunOS a 5.8 Generic sun4u  03/14/25\n\n09:00:00 runq-sz %runocc swpq-sz \
         %swpocc\n09:10:00  2.0  25\n09:20:00\n\nAverage  2.0  12\n";
    assert_eq!(series(text, "").values, [0.5, 0.0]);
}

#[test]
fn prometheus_has_a_series_for_each_set_of_labels() {
    let text = r#"[{"metric": {"__name__": "node_load5", "job": "a"},
       "values": [[0, "1"], [15, "NaN"]]},
      {"metric": {"__name__": "cpu_total"}, "values": [[0, "2"]]}]"#;
    let found = reading(text, "");
    assert_eq!(found.quantities, [Quantity::LoadAverage, Quantity::Unknown]);
    assert_eq!(
        (found.series[0].name.as_str(), found.series[0].smoothing_s),
        (r#"f#node_load5{job="a"}"#, Some(300.0))
    );
    assert_warned(text, "", "query its rate()");
}

#[test]
fn zero_bytes_from_a_crash_cost_only_the_line_that_they_cut() {
    let text = format!(
        "{}0.{}{}",
        "0.25\n".repeat(2000),
        "\0".repeat(3 << 20),
        "0.75\n".repeat(2000)
    );
    let found = series(&text, "");
    assert!(
        found.values.len() >= 3999
            && found
                .values
                .iter()
                .all(|value| [0.25, 0.75].contains(value))
    );
    assert_warned(&text, "", "zero bytes");
}

#[test]
fn a_date_line_dates_all_the_frames_below_it() {
    let run = |day| {
        format!(
            "==== 2025-03-{day} 09:00:01 ====\ntop - 09:00:01 up 3 days,  load average: 1, \
             0, 0\nTasks: 1\ntop - 09:00:04 up 3 days,  load average: 2, 0, 0\n"
        )
    };
    assert_eq!(
        offsets(&series(run(13) + &run(15), "")),
        [0.0, 3.0, 172_800.0, 172_803.0]
    );
}

#[test]
fn vmstat_of_solaris_and_aix_is_read() {
    let solaris = " kthr  memory  page\n r b w swap free s0 -- in sy us sy id\n 9 0 0 11 41 0 0 \
         48 112 4 14 82\n";
    let aix = "kthr  memory  cpu\n---- ---- ----\n r b avm fre us sy hr mi se\n 9 0 22 16 57 32 \
         10:00:00\n";
    for text in [solaris, aix] {
        let found = reading(text, "");
        assert_eq!(
            (&found.series[0].values[..], found.warnings.len()),
            (&[9.0][..], 0)
        );
    }
}

#[test]
fn iostat_gives_its_cpu_reports_without_that_since_boot() {
    let german = fixture("iostat-t-german.txt");
    let timed = series(&german, "");
    assert_eq!(timed.values, [50.0, 100.0 - 41.26]);
    assert_eq!(timed.times_s, Some(vec![1_798_008_052.0, 1_798_008_053.0]));
    assert_eq!(series(&german, "--column %system").values, [24.0, 33.5]);
    for (date, clock) in [
        ("12/23/2026", "12/23/2026 06:40:52 AM"),
        ("2026-12-23", "2026-12-23T06:40:52+0000"),
        ("2026年12月23日", "2026年12月23日 06時40分52秒"),
    ] {
        let text = german
            .replace("23.12.2026 06:40:52", clock)
            .replace("23.12.2026 06:40:53", &clock.replace("52", "53"))
            .replacen("23.12.2026", date, 1);
        assert_eq!(series(text, ""), timed, "{clock}");
    }

    let plain = case("iostat.txt");
    assert_eq!(
        series(plain.repeat(2), "").values,
        [10.0, 20.0, 30.0, 10.0, 20.0, 30.0]
    );
    assert_eq!(
        series(plain.replace('\n', "\n\n"), "").values,
        [10.0, 20.0, 30.0]
    );
    assert_eq!(
        series(fixture("iostat-y.txt"), "--column %user").values,
        [31.68, 30.39]
    );
    let cut = plain.trim_end().strip_suffix("0.00").unwrap();
    assert_eq!(series(cut, "").values, [10.0, 20.0]);
    let once: String = plain.split_inclusive('\n').take(5).collect();
    assert_refused(once.repeat(3), "", &["since boot", "iostat -c 1"]);
}
