//! The traces of Nextflow, which are tables with rules of their own.

mod common;

use common::*;
use loadlab_series::Quantity;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

const HUMAN: &str = "\
task_id|hash|name|status|exit|submit|duration|realtime|%cpu|peak_rss
2|ab/000002|RNA:ALIGN (s2, lane (b))|FAILED|137|2026-03-02 10:02:00.000|9s|8s|10.0%|9 GB
1|ab/000001|RNA:ALIGN (s1)|CACHED|0|2026-03-02 10:01:00.000|3m|2m|99.5%|1.5 GB
3|ab/000003|RNA:ALIGN (s2, lane (b))|COMPLETED|0|2026-03-02 10:03:00.000|1d 1h|1d|200.0%|512 MB
4|ab/000004|COUNT|COMPLETED|0|2026-03-02 10:04:00.000|1.5s|250ms|50.0%|0
5|ab/000005|COUNT|COMPLETED|0|2026-03-02 10:05:00.000|2s|-|-|-
6|ab/000006|COUNT|ABORTED|-|2026-03-02 10:06:00.000|4s|3s|1.0%|1 KB
7|ab/000007|COUNT|COMPLETED|0|2026-03-02 10:07:00.000|1s|0ms|0.0%|540 B
";
const RAW: &str = "\
task_id|hash|name|status|exit|submit|duration|realtime|%cpu|peak_rss
2|ab/000002|RNA:ALIGN (s2, lane (b))|FAILED|137|1772445720000|9000|8000|10.0|9663676416
1|ab/000001|RNA:ALIGN (s1)|CACHED|0|1772445660000|180000|120000|99.5|1610612736
3|ab/000003|RNA:ALIGN (s2, lane (b))|COMPLETED|0|1772445780000|90000000|86400000|200.0|536870912
4|ab/000004|COUNT|COMPLETED|0|1772445840000|1500|250|50.0|0
5|ab/000005|COUNT|COMPLETED|0|1772445900000|2000|-|-|-
6|ab/000006|COUNT|ABORTED|-|1772445960000|4000|3000|1.0|1024
7|ab/000007|COUNT|COMPLETED|0|1772446020000|1000|0|0.0|540
";

#[test]
fn raw_and_human_traces_give_the_same_series_under_any_flag() {
    for text in [HUMAN, RAW] {
        for text in ["\t", ";", "|"].map(|separator| text.replace('|', separator)) {
            for (flags, align, count) in [
                ("", [120.0, 86_400.0], [0.25, 0.0]),
                (
                    "--column 8 --time-column none",
                    [120.0, 86_400.0],
                    [0.25, 0.0],
                ),
                (
                    "--input-format tsv --group-by process",
                    [120.0, 86_400.0],
                    [0.25, 0.0],
                ),
                (
                    "--column %cpu --time-column submit",
                    [99.5, 200.0],
                    [50.0, 0.0],
                ),
                (
                    "--column peak_rss",
                    [1610612736.0, 536870912.0],
                    [0.0, 540.0],
                ),
            ] {
                let expected = [named("f#RNA:ALIGN", &align), named("f#COUNT", &count)];
                assert_eq!(each(&text, flags), expected, "{flags}\n{text}");
                assert_warned(&text, flags, "2 runs that did not succeed");
                assert_warned(&text, flags, "1 row with a dash");
                assert_noted(&text, flags, "kept 1 CACHED task");
            }
            let pooled = reading(&text, "--column duration --group-by none");
            assert_eq!(pooled.series[0].values, [180.0, 90_000.0, 1.5, 2.0, 1.0]);
            assert_eq!(
                offsets(&pooled.series[0]),
                [0.0, 120.0, 180.0, 240.0, 360.0]
            );
            assert_eq!(pooled.quantities, [Quantity::Duration]);
        }
    }
}

#[test]
fn another_grouping_warns_of_the_processes_that_it_pools() {
    let (text, flags) = (cluster_case("nextflow-processes.txt"), "--group-by status");
    let flag = advice(&complaints(&text, flags)).unwrap();
    let align = named("f#COMPLETED/align", &[100.0, 110.0, 120.0]);
    assert_eq!(each(&text, &flag)[0], align);
    assert_warned(
        "task_id\tsubmit\trealtime\n1\t2026-03-02 10:01\t2m\n",
        "",
        "no `name`",
    );
}

#[test]
fn a_task_that_a_resumed_run_lists_again_counts_once() {
    let first = cluster_case("nextflow-processes.txt");
    let both = first.clone() + &first.replace("COMPLETED", "CACHED");
    assert_eq!(each(&both, ""), each(&first, ""));
    assert_noted(&both, "", "skipped 6 tasks that a resumed run lists again");
}

#[test]
fn any_choice_of_fields_is_read() {
    for text in [
        "name\tstatus\trealtime\na (1)\tFAILED\t-\na (1)\tCOMPLETED\t2m\na (2)\tCOMPLETED\t1m\n",
        "hash \tname \tstatus \trealtime \nab/1\ta\tCOMPLETED\t2m\nab/2\ta\tCOMPLETED\t1m\n",
        "process,tag,time,realtime\na,-,1h,2m\na,x,2h,1m\n",
        "Name\tHash\tStatus\tDuration\na\tab/12cd34\tCOMPLETED\t120000\na\tab/13cd34\tCOMPLETED\t60000\n",
    ] {
        assert_eq!(series(text, "").values, [120.0, 60.0], "{text}");
    }
    let script = "hash\tname\trealtime\tscript\nab/12\ta (1)\t2m\t\n  sort x\n";
    assert_refused(script, "", &["line 3", "`script`"]);
}

#[test]
fn numbers_are_milliseconds_only_in_what_is_surely_a_raw_trace() {
    let own = "task_id,status,duration\n1,COMPLETED,5\n2,COMPLETED,7\n";
    assert_eq!(series(own, "").values, [5.0, 7.0]);
    let unsure = "process,realtime\na,5000\na,7000\n";
    assert_eq!(series(unsure, "").values, [5000.0, 7000.0]);
    let flag = advice(&complaints(unsure, "")).unwrap();
    assert_eq!(series(unsure, &flag).values, [5.0, 7.0]);
    let mixed = cluster_case("nextflow-dash.txt").replace("20s", "20000");
    assert_refused(mixed, "", &["line 4", "not a duration"]);
}

#[test]
fn in_any_table_whole_minutes_and_days_are_durations_only_beside_others() {
    let values = [120.0, 90.0, 86_400.0, 180.0];
    assert_eq!(series("2m\n1m 30s\n1d\n3m\n", "").values, values);
    assert_eq!(
        series("job,took\na,2m\na,1m 30s\na,1d\na,3m\n", "").values,
        values
    );
    assert_eq!(
        series("job,took\na,2m\na,30s\na,40s\n", "").values,
        [120.0, 30.0, 40.0]
    );
    assert_refused("cpu\n250m\n500m\n", "", &["line 2", "250m"]);
    assert_eq!(series("1m,5m\n0.5,0.25\n", "--column 5m").values, [0.25]);
}

/// A duration as Nextflow writes it from a minute on.
fn human(seconds: u32) -> String {
    let parts = [
        (seconds / 86_400, "d"),
        (seconds / 3600 % 24, "h"),
        (seconds / 60 % 60, "m"),
        (seconds % 60, "s"),
    ];
    let parts = parts.iter().filter(|(count, _)| *count > 0);
    Vec::from_iter(parts.map(|(count, unit)| format!("{count}{unit}"))).join(" ")
}

proptest! {
    #![proptest_config(Config {
        rng_seed: RngSeed::Fixed(1),
        cases: 200,
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn tasks_read_back_whatever_their_tags(
        tasks in prop::collection::vec(
            (1..100_u32, prop::sample::select(&[1, 60, 3600, 86_400][..]), "[a-c(),;|\" ]{0,8}"),
            1..8,
        ),
        is_raw in any::<bool>(),
    ) {
        let mut text = "hash\tname\tstatus\trealtime\n".to_owned();
        for (index, (count, unit, tag)) in tasks.iter().enumerate() {
            let seconds = count * unit;
            let time = if is_raw { format!("{seconds}000") } else { human(seconds) };
            text += &format!("ab/{index:06}\tfit ({tag})\tCOMPLETED\t{time}\n");
        }
        let seconds = tasks.iter().map(|(count, unit, _)| f64::from(count * unit));
        prop_assert_eq!(series(text, "").values, Vec::from_iter(seconds));
    }
}

#[test]
fn a_scale_is_of_a_raw_traces_own_milliseconds() {
    let (text, flags) = (RAW.replace('|', "\t"), "--column realtime --scale 0.001");
    assert_eq!(each(&text, flags), each(&text, ""));
    assert_noted(&text, flags, "multiplies the trace's milliseconds");
}

#[test]
fn a_table_with_some_of_the_same_names_keeps_its_numbers() {
    for (header, start) in [
        ("task_id,process,realtime", "1,etl"),
        ("process,%CPU,usertime,realtime", "etl,90,100"),
        ("name,cputime,status,realtime", "sort (quick),11,COMPLETED"),
        ("task_id,hash,duration", "1,01/15"),
    ] {
        let text = format!("{header}\n{start},120\n{start},130\n");
        let flags = format!("--column {}", header.split(',').count());
        assert_eq!(series(text, &flags).values, [120.0, 130.0], "{header}");
    }
}

#[test]
fn processes_are_apart_whichever_fields_the_trace_has() {
    for (field, cells, values) in [
        ("duration", ["10m", "2s", "12m"], [600.0, 2.0, 720.0]),
        ("duration", ["600", "2", "720"], [600.0, 2.0, 720.0]),
        ("%cpu", ["800.0%", "20.0%", "780.0%"], [800.0, 20.0, 780.0]),
        ("peak_rss", ["1 KB", "2 B", "2 KB"], [1024.0, 2.0, 2048.0]),
    ] {
        let [a, b, c] = cells;
        let text = format!("name\t{field}\nalign (s1)\t{a}\ncount (s1)\t{b}\nalign (s2)\t{c}\n");
        let expected = [
            named("f#align", &[values[0], values[2]]),
            named("f#count", &[values[1]]),
        ];
        assert_eq!(each(&text, &format!("--column {field}")), expected);
    }
}

#[test]
fn milliseconds_may_have_their_digits_grouped() {
    for (one, other) in [
        ("60,000", "120,000"),
        ("60.000", "120.000"),
        ("60000.0", "120000.0"),
    ] {
        let text =
            format!("hash\tname\trealtime\nab/123456\ta (1)\t{one}\nab/123457\ta (2)\t{other}\n");
        for flags in ["", "--scale 0.001"] {
            assert_eq!(series(&text, flags).values, [60.0, 120.0], "{one}");
        }
    }
}

#[test]
fn cached_tasks_are_no_other_kind_unless_asked() {
    let row = |(id, status)| format!("ab/12345{id}\ta ({id})\t{status}\t1m\n");
    let rows = ["COMPLETED", "CACHED"]
        .repeat(3)
        .into_iter()
        .enumerate()
        .map(row);
    let text = format!("hash\tname\tstatus\trealtime\n{}", String::from_iter(rows));
    assert!(!complaints(&text, "").concat().contains("pools"));
    assert_eq!(each(&text, "--group-by status").len(), 2);
}
