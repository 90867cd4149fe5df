//! What holds for any input: the reader never panics, and it gives back what the writer wrote.

mod common;

use clap::ValueEnum;
use common::*;
use loadlab_series::{Format, ReadOptions, Series, read_bytes, write};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

const PIECES: &[&str] = &[
    "\n",
    "\n",
    "\n",
    "\r",
    ",",
    ",",
    ";",
    "\t",
    " ",
    "\"",
    "#",
    "0",
    "1",
    "12",
    ".",
    "-1",
    "1e308",
    "NA",
    "%",
    ":",
    "é",
    "\u{202f}",
    "time",
    "t_s",
    "date",
    "2024-01-31",
    "01/02/24",
    "23:59",
    " PM",
    "sep=",
    "1700000000",
    "Total",
    "```",
    "real ",
    "0m1,5s",
    "Benchmark",
    " ns/op",
    "status",
    "failed",
    "unit",
    "ms",
    "|",
    "-",
    "+",
    "####",
    "commit: ",
];
const FLAGS: &[&str] = &[
    "",
    "",
    "",
    "--column 1",
    "--column 2",
    "--group-by 1",
    "--group-by 1,2",
    "--group-by none",
    "--column user",
    "--column MaxRSS",
    "--column ReqMem",
    "--time-column Start",
    "--time-column 2",
    "--time-column none",
    "--decimal comma",
    "--date-order day-first",
    "--time-unit days",
    "--processors 2",
    "--scale 1e300",
];

fn samples() -> Vec<String> {
    let files =
        |name| std::fs::read_dir(format!("{}/tests/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    // Parquet files are not text, and so are left out.
    let mut samples: Vec<String> = files("inputs")
        .chain(files("cases"))
        .chain(files("cases/labels-and-timers"))
        .chain(files("cases/clusters-and-pipelines"))
        .filter_map(|file| std::fs::read_to_string(file.unwrap().path()).ok())
        .collect();
    samples.sort();
    samples.push(
        "Title\ndate;time;host;cpu\n31/01/2024;23:59;\"a\";1,5\n01/02/2024;00:00;b;2\n".to_owned(),
    );
    samples.push("; MaxProcs: 4\n1 0 0 100 2\n2 50 -1 900 1\n".to_owned());
    samples
}

fn any_options() -> impl Strategy<Value = ReadOptions> {
    (
        select(FLAGS),
        proptest::option::weighted(0.2, select(Format::value_variants())),
    )
        .prop_map(|(flags, input_format)| {
            let mut options = options(flags);
            options.input_format = input_format;
            options
        })
}

/// Reads the bytes, and checks what [`Series`] promises if that succeeds.
fn check(bytes: &[u8], options: &ReadOptions) {
    let Ok(reading) = read_bytes("f", bytes, options) else {
        return;
    };
    assert!(!reading.series.is_empty());
    for series in reading.series {
        assert!(!series.values.is_empty() && series.values.iter().all(|value| value.is_finite()));
        assert!(series.period_s > 0.0 && series.period_s.is_finite());
        assert!(
            series
                .times_s
                .is_none_or(|times| times.len() == series.values.len() && times.is_sorted())
        );
    }
}

proptest! {
    #![proptest_config(Config {
        rng_seed: RngSeed::Fixed(1),
        cases: 2000,
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn arbitrary_bytes_never_panic(
        bytes in prop::collection::vec(any::<u8>(), 0..100),
        options in any_options(),
    ) {
        check(&bytes, &options);
    }

    #[test]
    fn jumbled_tables_never_panic(
        pieces in prop::collection::vec(select(PIECES), 0..24),
        options in any_options(),
    ) {
        check(pieces.concat().as_bytes(), &options);
    }

    #[test]
    fn mutated_files_never_panic(
        sample in select(samples()),
        edits in prop::collection::vec((any::<Index>(), 0..12_usize, select(PIECES)), 1..4),
        options in any_options(),
    ) {
        let mut bytes = sample.into_bytes();
        for (at, length, piece) in edits {
            let start = at.index(bytes.len());
            bytes.splice(start..(start + length).min(bytes.len()), piece.bytes());
        }
        check(&bytes, &options);
    }

    #[test]
    fn cut_files_never_panic(sample in select(samples()), ends in any::<[Index; 2]>()) {
        let [one, other] = ends.map(|end| end.index(sample.len()));
        check(&sample.as_bytes()[one.min(other)..one.max(other)], &options(""));
    }

    #[test]
    fn written_series_read_back(
        values in prop::collection::vec(
            prop_oneof![
                Just(0.0),
                (0..2000).prop_map(f64::from),
                -1e3..1e3,
                prop::num::f64::NORMAL,
            ],
            2..40,
        ),
        period_s in select(&[0.001, 0.1, 1.0, 2.5, 300.0][..]),
        start_s in proptest::option::of(
            select(&[0.0, -5.0, 45_000.0, 871_000_000.0, 1_700_000_000.125][..]),
        ),
    ) {
        let times = |start_s: f64| {
            (0..values.len()).map(|index| start_s + index as f64 * period_s).collect()
        };
        let written =
            Series {
                name: "f".to_owned(),
                times_s: start_s.map(times),
                values: values.clone(),
                period_s,
                smoothing_s: None,
            };
        use Format::{Csv, DindaAlpha, DindaAscii, DindaNetwork, Plain};
        for format in [Csv, Plain, DindaAscii, DindaNetwork, DindaAlpha] {
            let mut bytes = Vec::new();
            write(&written, format, &mut bytes).unwrap();
            let reading = reading(bytes, "");
            let read = &reading.series[0];
            let note = &reading.notes[0];
            prop_assert!(note.starts_with(&format!("f: {format},")), "{note}");
            prop_assert_eq!((&read.values, read.period_s), (&values, period_s));
            let times_s = (format != Plain).then(|| times(start_s.unwrap_or(0.0)));
            prop_assert_eq!(&read.times_s, &times_s);
        }
    }
}
