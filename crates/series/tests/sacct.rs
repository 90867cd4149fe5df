//! Slurm's accounting gives the same jobs, however it is laid out and whichever flags are given.

mod common;

use common::*;
use loadlab_series::Quantity;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

const JOBS: &str = "\
JobID|JobName|User|State|Start|Elapsed|MaxRSS
7|fit|ann|COMPLETED|2026-03-02T12:00:00|00:10:00|
7.batch|batch||COMPLETED|2026-03-02T12:00:00|00:10:00|1024K
7.0|python||COMPLETED|2026-03-02T12:00:01|00:09:00|2M
8_1|fit|bob|COMPLETED|2026-03-02T10:00:00|00:20:00|
8_1.batch|batch||COMPLETED|2026-03-02T10:00:00|00:20:00|3M
8_2|fit|bob|TIMEOUT|2026-03-02T10:00:00|01:00:00|
8_2.extern|extern||COMPLETED|2026-03-02T10:00:00|01:00:00|9G
8_[3-9]|fit|bob|PENDING|Unknown|00:00:00|
9+0|fit|ann|COMPLETED|2026-03-02T11:00:00|00:30:00|
9+0.0|python||COMPLETED|2026-03-02T11:00:00|00:29:00|4M
";
const MB: f64 = 1024.0 * 1024.0;

/// The lines as `sacct` aligns them, in columns of this width.
fn aligned(text: &str, width: usize) -> String {
    let cell = |cell: &str| match cell.len() > width {
        true => format!("{}+ ", &cell[..width - 1]),
        false => format!("{cell:>width$} "),
    };
    let mut lines: Vec<String> = (text.lines())
        .map(|line| line.split('|').map(cell).collect())
        .collect();
    let count = text.lines().next().unwrap().split('|').count();
    lines.insert(1, format!("{} ", "-".repeat(width)).repeat(count));
    lines.join("\n") + "\n"
}

#[test]
fn every_layout_and_flag_gives_the_same_jobs() {
    let quoted = |line: &str| format!("\"{}\"\n", line.replace('|', "\",\""));
    let (header, rows) = JOBS.split_once('\n').unwrap();
    let mut layouts = vec![
        aligned(JOBS, 19),
        JOBS.replace('\n', "|\n"),
        JOBS.lines().map(quoted).collect(),
        format!("{}\n{rows}", header.to_lowercase()),
        JOBS.replace("JobID|JobName", "Job ID|job_name")
            .replace('|', ","),
        format!("$ sacct -P -o JobName,JobID,State,Elapsed\n{JOBS}"),
        format!("sep=;\n{};;;;;;\n", JOBS.replace('|', ";")),
    ];
    layouts.extend(["|", ",", ";", "\t", " ", "@", "^|^", " | "].map(|it| JOBS.replace('|', it)));
    for text in &layouts {
        for (flags, values) in [
            ("", [600.0, 1200.0, 1800.0]),
            ("--column 6", [600.0, 1200.0, 1800.0]),
            (
                "--column elapsed --time-column none",
                [600.0, 1200.0, 1800.0],
            ),
            ("--time-column Start", [1200.0, 1800.0, 600.0]),
            ("--group-by State,JobName", [600.0, 1200.0, 1800.0]),
            ("--input-format sacct", [600.0, 1200.0, 1800.0]),
            ("--input-format csv --column 6", [600.0, 1200.0, 1800.0]),
            (
                "--input-format tsv --group-by none",
                [600.0, 1200.0, 1800.0],
            ),
            ("--column MaxRSS", [2.0 * MB, 3.0 * MB, 4.0 * MB]),
        ] {
            assert_eq!(series(text, flags).values, values, "{flags}\n{text}");
            assert_warned(text, flags, "2 jobs that did not complete");
            assert_noted(text, flags, "5 steps");
            assert_noted(text, flags, "1 part of heterogeneous jobs");
        }
    }
}

#[test]
fn times_are_read_as_slurm_or_a_spreadsheet_writes_them() {
    let flags = "--time-column Start";
    for [first, second] in [
        ["1772445600", "1772449200"],
        ["22/03/2026 10:00", "22/03/2026 11:00"],
    ] {
        let text = format!(
            "JobID;State;Start;Elapsed\n1;COMPLETED;{first};01:00\n2;COMPLETED;None;09:00\n\
             3;COMPLETED;{second};02:00\n"
        );
        assert_eq!(offsets(&series(&text, flags)), [0.0, 3600.0]);
        assert_warned(&text, flags, "skipped 1 row");
    }
    assert_refused(aligned(JOBS, 12), flags, &["line 3", "not a date", "-P"]);
    assert_refused(JOBS, "--time-column Elapsed", &["not a date"]);
}

#[test]
fn steps_find_their_job_wherever_they_are() {
    let (header, rows) = JOBS.split_once('\n').unwrap();
    let mut sorted: Vec<&str> = rows.lines().collect();
    sorted.sort();
    let sorted = format!("{header}\n{}\n", sorted.join("\n"));
    let peaks = [2.0 * MB, 3.0 * MB, 4.0 * MB];
    assert_eq!(series(sorted, "--column MaxRSS").values, peaks);
    assert_eq!(series(JOBS.repeat(2), "--column MaxRSS").values, peaks);
    assert_warned(JOBS.repeat(2), "", "5 jobs listed again");

    let cut = JOBS.replace("7|fit|ann|COMPLETED|2026-03-02T12:00:00|00:10:00|\n", "");
    assert_eq!(series(cut, "--group-by none").values, [1200.0, 1800.0]);
    let only_steps = "JobID|State|MaxRSS\n7.batch|COMPLETED|1M\n8.batch|COMPLETED|2M\n";
    assert_eq!(series(only_steps, "--column MaxRSS").values, [MB, 2.0 * MB]);
    assert_noted(only_steps, "--column MaxRSS", "each step is a sample");
}

#[test]
fn steps_are_told_without_a_whole_id_or_there_is_a_warning() {
    let without = |columns: &[usize]| -> String {
        let row = |line: &str| {
            let cells = line.split('|').enumerate();
            let kept = cells.filter(|(column, _)| !columns.contains(column));
            kept.map(|(_, cell)| cell).collect::<Vec<_>>().join("|") + "\n"
        };
        JOBS.lines().map(row).collect()
    };
    let long_ids = JOBS.replace("\n8_", "\n1234567890_10");
    for text in [without(&[0]), aligned(&long_ids, 12)] {
        assert_eq!(series(text, "").values, [600.0, 1200.0, 1800.0]);
    }
    assert_warned(without(&[0, 2]), "", "no JobID");
    assert_warned(without(&[0, 1, 2]), "", "no JobID");
}

#[test]
fn each_field_has_its_own_units_and_gaps() {
    let file = |field: &str, cells: &[&str]| {
        let row = |(id, cell)| format!("{id}|COMPLETED|4|2|{cell}\n");
        let rows: String = cells.iter().enumerate().map(row).collect();
        format!("JobID|State|NCPUS|NNodes|{field}\n{rows}")
    };
    for (field, cells, values) in [
        ("ConsumedEnergy", &["1.50K", "2M"][..], [1500.0, 2e6]),
        ("AveCPUFreq", &["2.50G", "800M"], [2.5e9, 8e8]),
        ("MaxRSS", &["0.50G", "16?", "512"], [512.0 * MB, 512.0]),
        ("MaxRSS", &["0,50G", "1,5M"], [512.0 * MB, 1.5 * MB]),
        ("ReqMem", &["100Mc", "0?", "1Gn"], [400.0 * MB, 2048.0 * MB]),
        ("ReqMem", &["100M", "1G"], [100.0 * MB, 1024.0 * MB]),
        (
            "TotalCPU",
            &["01:02.500", "INVALID", "1-00:00:00"],
            [62.5, 86_400.0],
        ),
        (
            "Timelimit",
            &["UNLIMITED", "30:00", "Partition_Limit", "01:00:00"],
            [1800.0, 3600.0],
        ),
    ] {
        let found = series(file(field, cells), &format!("--column {field}"));
        assert_eq!(found.values, values, "{field}");
    }
    let (limits, flags) = (cluster_case("sacct-limits.txt"), "--column Timelimit");
    assert_eq!(reading(&limits, flags).quantities, [Quantity::Duration]);
    assert_warned(&limits, flags, "1 row with a word such as UNLIMITED");
    assert_noted(&limits, "--column ReqMem", "`ReqMem` in bytes for each CPU");
    let mixed = limits.replacen("100Mc", "1Gn", 1);
    assert_refused(mixed, "--column ReqMem", &["line 3", "add NCPUS"]);
    assert_warned(file("MaxRSS", &["0.00G"]), "--column MaxRSS", "--units");
    let either = file("MaxRSS", &["1,024K"]);
    assert_refused(&either, "--column MaxRSS", &["--decimal"]);
    assert_eq!(
        series(either, "--column MaxRSS --decimal point").values,
        [MB]
    );
}

#[test]
fn what_cannot_be_read_names_a_remedy_that_works() {
    let rows = (1..=5).map(|id| format!("{id}|fit_{id}|COMPLETED|00:0{id}:00\n"));
    let named_apart = format!("JobID|JobName|State|Elapsed\n{}", String::from_iter(rows));
    assert_warned(&named_apart, "", "5 of the 5 series have only one sample");
    for (text, values) in [
        (named_apart, &[60.0, 120.0, 180.0, 240.0, 300.0][..]),
        (cluster_case("sacct-memory.txt"), &[MB, 2.0 * MB, 3.0 * MB]),
    ] {
        let flag = advice(&complaints(&text, "")).unwrap();
        assert_eq!(series(&text, &flag).values, values, "{flag}");
    }
    let nodes = "JobID|State|NodeList|Elapsed\n7|COMPLETED|n[1,3]|01:00\n";
    assert_refused(nodes.replace('|', ","), "", &["line 2", "'^|^'"]);
    assert_eq!(series(nodes.replace('|', "^|^"), "").values, [60.0]);
    let no_steps = "JobID|State|MaxRSS\n7|COMPLETED|\n";
    assert_refused(no_steps, "--column MaxRSS", &["without -X"]);
    let shifted = aligned("JobID|State|Elapsed\n7|COMPLETED|16:03:28\n", 9).replace(" 16", "  16");
    assert_eq!(series(&shifted, "").values, [57_808.0]);
    assert_warned(
        shifted + "$ sacct -j 8 -o Start\n",
        "",
        "1 line of other text",
    );
    let reordered = format!("{nodes}JobID|State|Elapsed|NodeList\n");
    assert_refused(reordered, "", &["line 3", "another header"]);
}

#[test]
fn output_with_no_header_is_refused_under_any_delimiter() {
    let (_, rows) = JOBS.split_once('\n').unwrap();
    for delimiter in ["|", ",", ";", "\t", "^|^"] {
        for flags in ["", "--column 6", "--column 6 --input-format csv"] {
            assert_refused(rows.replace('|', delimiter), flags, &["sacct -n"]);
        }
    }
    let only_jobs = "7,COMPLETED,01:00\n8,COMPLETED,02:00\n";
    assert_eq!(series(only_jobs, "--column 3").values, [60.0, 120.0]);
}

#[test]
fn a_table_with_some_of_the_same_names_stays_a_table() {
    for text in [
        "JobID,State,Elapsed\n1,done,5\n2,done,7\n",
        "JobID;JobName;runtime\n1;a;5\n2;a;7\n",
        "User,Elapsed\nann,5\nann,7\n",
    ] {
        assert_eq!(series(text, "").values, [5.0, 7.0]);
        assert_noted(text, "", "f: csv");
    }
}

proptest! {
    #![proptest_config(Config {
        rng_seed: RngSeed::Fixed(1),
        cases: 200,
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn only_jobs_that_completed_count(
        jobs in prop::collection::vec(
            (
                select(&["", "_3", "+1"][..]),
                select(&["COMPLETED", "COMPLETED", "FAILED", "CANCELLED by 7"][..]),
                0..3600_u32,
                prop::collection::vec(1..999_u32, 1..4),
            ),
            0..8,
        ),
        delimiter in select(&["|", ",", ";", "\t", "~~", "aligned"][..]),
    ) {
        let mut text = "JobID|State|Elapsed|MaxRSS\n1|COMPLETED|00:01|1K\n".to_owned();
        let (mut times, mut peaks) = (vec![1.0], vec![1024.0]);
        for (id, (suffix, state, seconds, steps)) in (2..).zip(jobs) {
            text += &format!("{id}{suffix}|{state}|{:02}:{:02}|\n", seconds / 60, seconds % 60);
            for (step, peak) in steps.iter().enumerate() {
                text += &format!("{id}{suffix}.{step}|COMPLETED|00:05|{peak}K\n");
            }
            if state == "COMPLETED" {
                times.push(seconds.into());
                peaks.push(f64::from(steps.iter().max().unwrap() * 1024));
            }
        }
        let text = match delimiter {
            "aligned" => aligned(&text, 10),
            _ => text.replace('|', delimiter),
        };
        prop_assert_eq!(series(&text, "").values, times);
        prop_assert_eq!(series(&text, "--column MaxRSS").values, peaks);
    }
}

#[test]
fn numbers_in_elapsed_are_sacct_s_only_beside_its_steps() {
    for text in [
        "JobName,User,Elapsed\nbuild,bob,5\nbuild,,7\n",
        "JobName,Elapsed\nbatch,5\nbatch,7\n",
        "job_id,user,elapsed\n1,bob,5\n1.1,bob,7\n",
        "JobID,State,Elapsed\n1,SUCCEEDED,5\n2,FAILED,2\n3,SUCCEEDED,7\n",
        "JobID,State,Elapsed\n1,COMPLETED,5\n1.batch,COMPLETED,5\n2,COMPLETED,7\n",
    ] {
        assert_eq!(
            series(text, "--column Elapsed").values,
            [5.0, 7.0],
            "{text}"
        );
    }
    assert_warned("JobID,Elapsed\n1,0.5\n1.batch,0.5\n", "", "--scale 86400");
}

#[test]
fn an_id_that_is_cut_or_has_lost_its_fraction_gives_a_warning() {
    let array = "JobID|JobName|State|Elapsed\n12345678_100|sim|COMPLETED|01:00\n\
        12345678_1000|sim|COMPLETED|02:00\n";
    let saved = "JobID,JobName,State,Elapsed\n7,a,COMPLETED,01:00\n7.batch,batch,COMPLETED,01:00\n\
        7,a,COMPLETED,00:30\n8,a,REQUEUED,00:10\n8,a,COMPLETED,02:00\n";
    for text in [&aligned(array, 12), saved] {
        assert_eq!(series(text, "").values, [60.0, 120.0], "{text}");
        assert_warned(text, "", "whose JobID is cut short or repeats");
    }
    assert_warned(
        "Elapsed|NCPUS\n00:10:00|4\n",
        "--column Elapsed",
        "no JobID",
    );
}

#[test]
fn a_time_that_has_overflowed_is_a_gap() {
    let text = "JobID|State|AveCPU\n1|COMPLETED|\n1.batch|COMPLETED|00:10:00\n\
        1.extern|COMPLETED|213503982334-14:25:51\n";
    assert_eq!(series(text, "--column AveCPU").values, [600.0]);
}

#[test]
fn a_cut_id_is_a_jobs_if_a_batch_step_follows_it() {
    let job = |task| {
        let id = format!("12345678_{task}");
        format!(
            "{id}|sim|COMPLETED|01:00\n{id}.batch|batch|COMPLETED|01:00\n{id}.0|sim|COMPLETED|00:10\n"
        )
    };
    let text =
        "JobID|JobName|State|Elapsed\n".to_owned() + &[10, 100, 1000, 1001].map(job).concat();
    assert_eq!(series(aligned(&text, 12), "").values, [60.0; 4]);
}
