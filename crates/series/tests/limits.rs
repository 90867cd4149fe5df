//! Binary, damaged, endless and oversized inputs.

mod common;

use std::path::Path;

use common::*;
use loadlab_series::limits::{MAX_BYTES, MAX_JSON_DEPTH, MAX_LINE_BYTES, MAX_SERIES};
use loadlab_series::read;

#[test]
fn dinda_binaries_are_told_apart_by_their_timestamps() {
    let numbers = [
        871_000_000.25,
        0.5,
        871_000_001.25,
        0.0,
        871_000_002.25,
        1.5,
        871_000_003.25,
        1.0,
    ];
    for (encode, format, other) in [
        (
            f64::to_be_bytes as fn(f64) -> [u8; 8],
            "dinda-network",
            "dinda-alpha",
        ),
        (f64::to_le_bytes, "dinda-alpha", "dinda-network"),
    ] {
        let bytes = numbers.map(encode).concat();
        let trace = series(gzip(&bytes), "");
        assert_eq!(
            (trace.values, trace.period_s, trace.smoothing_s),
            (vec![0.5, 0.0, 1.5, 1.0], 1.0, Some(5.0))
        );
        assert!(reading(&bytes, "").notes[0].contains(format));
        assert_refused(
            &bytes,
            &format!("--input-format {other}"),
            &["record 1", "timestamp"],
        );
        assert_warned(
            [&bytes[..], &bytes[..5]].concat(),
            "",
            "record 5, which is cut short",
        );
        assert_refused(
            [1e9, f64::NAN].map(encode).concat(),
            "",
            &["record 1", "NaN"],
        );
    }
}

#[test]
fn other_binaries_say_what_to_do() {
    assert_refused(b"PAR1\x15\x04", "", &["harness convert"]);
    assert_refused(b"PK\x03\x04\x14\0", "", &["CSV"]);
    assert_refused([1, 2, 3, 4, 5], "", &["--input-format"]);
    let whole = gzip("1\n2\n3\n".repeat(100).as_bytes());
    assert_refused(&whole[..whole.len() - 6], "", &["cut short"]);
}

#[test]
fn long_lines_are_refused_except_in_json() {
    assert_refused(
        format!("1\n2\n{}", "3".repeat(MAX_LINE_BYTES + 1)),
        "",
        &["line 3", "limit"],
    );
    let json = format!(
        r#"{{"results":[{{"command":"a","times":[{}1]}}]}}"#,
        "0.123456789,".repeat(100_000)
    );
    assert!(json.len() > MAX_LINE_BYTES);
    assert_eq!(series(json, "").values.len(), 100_001);
}

#[test]
fn the_limits_hold_in_the_logs_of_timers_and_benchmarks() {
    let long = "x".repeat(MAX_LINE_BYTES + 1);
    for file in [
        "time-bash.log",
        "go-bench.txt",
        "perf-stat.txt",
        "iostat.txt",
    ] {
        assert_refused(case(file) + &long, "", &["longer than the limit"]);
    }
    let nested = format!(r#"{{"Benchmarks":{}"#, "[".repeat(MAX_JSON_DEPTH));
    assert_refused(nested, "", &["nested deeper than the limit"]);

    let many = |one: &str| -> String {
        let numbered = |index: usize| one.replace('@', &index.to_string());
        (0..=MAX_SERIES).map(numbered).collect()
    };
    let benchmark = many(r#"{"FullName":"@","Statistics":{"OriginalValues":[1]}},"#);
    for text in [
        many("job@  0.1s user 0.1s system 9% cpu 2.0 total\n"),
        many("BenchmarkN@ 1 2 ns/op\n"),
        many("Performance counter stats for 'job@':\n2.5 seconds time elapsed\n"),
        format!(r#"{{"Benchmarks":[{benchmark}{{}}]}}"#),
    ] {
        assert_refused(text, "", &["limit of 100000 series"]);
    }
}

#[test]
fn gzip_bombs_are_refused() {
    let bomb = |start: &[u8], filler: &[u8]| {
        [
            gzip(start),
            gzip(&filler.repeat(1 << 20)).repeat(100_000 / 16),
        ]
        .concat()
    };
    assert_refused(bomb(b"\0", b"\0"), "", &["zero bytes"]);
    assert_refused(bomb(b"1\n", b"1"), "", &["line 2", "limit"]);
    let json = [gzip(b"{"), gzip(&b" ".repeat(1 << 20)).repeat(300)].concat();
    assert_refused(json, "", &["expands past 256 MiB"]);
}

#[test]
fn paths_that_are_no_trace_are_refused() {
    let error = |path: &Path| read(path, &options("")).unwrap_err().to_string();
    let folder = tempfile::tempdir().unwrap();
    let huge = folder.path().join("huge.csv");
    assert!(error(&huge).contains("huge.csv: cannot read it"));
    std::fs::File::create(&huge)
        .unwrap()
        .set_len(MAX_BYTES as u64 + 1)
        .unwrap();
    assert!(error(&huge).contains("larger than the limit"));
    assert!(error(folder.path()).contains("folder"));
    assert!(error(Path::new("/dev/zero")).contains("zero bytes"));
}
