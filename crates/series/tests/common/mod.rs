//! Shorthand for the reader's tests. `flags` are as a user would type them.

#![allow(dead_code, reason = "each test file uses its own share")]

use clap::Parser;
use loadlab_series::{ReadOptions, Reading, Series, read_bytes};

#[derive(Parser)]
struct Command {
    #[command(flatten)]
    options: ReadOptions,
}

/// As in a shell, single quotes keep a word whole.
pub fn options(flags: &str) -> ReadOptions {
    let words = flags
        .split('\'')
        .enumerate()
        .flat_map(|(index, part)| match index % 2 {
            0 => part.split_whitespace().collect(),
            _ => vec![part],
        });
    Command::parse_from(["test"].into_iter().chain(words)).options
}

/// The error, or else the warnings.
pub fn complaints(content: impl AsRef<[u8]>, flags: &str) -> Vec<String> {
    match read_bytes("f", content.as_ref(), &options(flags)) {
        Ok(reading) => reading.warnings,
        Err(error) => vec![error.to_string()],
    }
}

/// The first flag that the messages say to pass, with its value.
pub fn advice(messages: &[String]) -> Option<String> {
    let (_, rest) = messages.iter().find_map(|one| one.split_once("pass --"))?;
    let (flag, rest) = rest.split_once(' ')?;
    let value = match rest.strip_prefix('\'') {
        Some(quoted) => &rest[..quoted.find('\'')? + 2],
        None => rest.split([' ', ')']).next()?,
    };
    Some(format!("--{flag} {value}"))
}

/// The name and values of each series.
#[track_caller]
pub fn each(content: impl AsRef<[u8]>, flags: &str) -> Vec<(String, Vec<f64>)> {
    let all = reading(content, flags).series.into_iter();
    all.map(|series| (series.name, series.values)).collect()
}

pub fn named(name: &str, values: &[f64]) -> (String, Vec<f64>) {
    (name.to_owned(), values.to_vec())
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

#[track_caller]
pub fn assert_noted(content: impl AsRef<[u8]>, flags: &str, part: &str) {
    let notes = reading(content, flags).notes;
    assert!(
        notes.iter().any(|note| note.contains(part)),
        "{part}: {notes:?}"
    );
}

pub fn fixture(name: &str) -> String {
    std::fs::read_to_string(format!(
        "{}/tests/inputs/{name}",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

pub fn case(name: &str) -> String {
    fixture(&format!("../cases/labels-and-timers/{name}"))
}

pub fn cluster_case(name: &str) -> String {
    fixture(&format!("../cases/clusters-and-pipelines/{name}"))
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    std::io::Write::write_all(&mut encoder, bytes).unwrap();
    encoder.finish().unwrap()
}
