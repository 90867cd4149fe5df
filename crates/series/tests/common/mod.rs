//! Shorthand for the reader's tests. `flags` are as a user would type them.

#![allow(dead_code, reason = "each test file uses its own share")]

use clap::Parser;
use loadlab_series::{ReadOptions, Reading, Series, read_bytes};

#[derive(Parser)]
struct Command {
    #[command(flatten)]
    options: ReadOptions,
}

pub fn options(flags: &str) -> ReadOptions {
    Command::parse_from(["test"].into_iter().chain(flags.split_whitespace())).options
}

#[track_caller]
pub fn reading(content: impl AsRef<[u8]>, flags: &str) -> Reading {
    match read_bytes("f", content.as_ref(), &options(flags)) {
        Ok(reading) => reading,
        Err(error) => panic!("{error}\n{}", String::from_utf8_lossy(content.as_ref())),
    }
}

#[track_caller]
pub fn series(content: impl AsRef<[u8]>, flags: &str) -> Series {
    let mut all = reading(content, flags).series;
    assert_eq!(all.len(), 1);
    all.remove(0)
}

/// Each time less the first.
pub fn offsets(series: &Series) -> Vec<f64> {
    let times = series.times_s.as_deref().unwrap_or_default();
    times.iter().map(|time| time - times[0]).collect()
}

#[track_caller]
pub fn assert_refused(content: impl AsRef<[u8]>, flags: &str, parts: &[&str]) {
    match read_bytes("f", content.as_ref(), &options(flags)) {
        Ok(reading) => panic!("expected {parts:?}, but read {:?}", reading.notes),
        Err(error) => {
            assert!(
                parts.iter().all(|part| error.to_string().contains(part)),
                "{parts:?}: {error}"
            )
        }
    }
}

#[track_caller]
pub fn assert_warned(content: impl AsRef<[u8]>, flags: &str, part: &str) {
    let warnings = reading(content, flags).warnings;
    assert!(
        warnings.iter().any(|warning| warning.contains(part)),
        "{part}: {warnings:?}"
    );
}

pub fn fixture(name: &str) -> String {
    std::fs::read_to_string(format!(
        "{}/tests/inputs/{name}",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    std::io::Write::write_all(&mut encoder, bytes).unwrap();
    encoder.finish().unwrap()
}
