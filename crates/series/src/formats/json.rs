//! Tells the formats in JSON apart, by the keys of their first object.

use super::{
    benchmarkdotnet, criterion, google_benchmark, hyperfine, jmh, json_text, prometheus, pyperf,
    pytest_benchmark,
};
use crate::error::{Fault, Place, Result};
use crate::samples::Samples;
use crate::{Format, ReadOptions, text};
use serde::de::IgnoredAny;
use std::collections::HashMap;

/// JSON that holds no series or is not read, by one of its keys, with the way out.
const UNREAD: [(&str, &str); 7] = [
    (
        "Action",
        "this is the JSON of `go test -json`: run it without `-json`",
    ),
    (
        "counter-value",
        "this is the JSON of `perf stat -j`: run it without `-j`",
    ),
    (
        "median_abs_dev",
        "Criterion's estimates.json is only a summary: use the sample.json beside it",
    ),
    (
        "directory_name",
        "Criterion's benchmark.json has no times: use the sample.json beside it",
    ),
    (
        "jobs",
        "this looks like the JSON of `sacct --json`: use `sacct -P -o JobID,JobName,State,Elapsed`",
    ),
    (
        "panels",
        "this is a Grafana dashboard, which has no samples: download a panel's data as CSV",
    ),
    (
        "frames",
        "this is a Grafana data frame: download the panel's data as CSV",
    ),
];

/// sysstat's tools all put their JSON under one key. They are told apart by a key further in.
const SYSSTAT: [(&str, &str); 5] = [
    ("file-date", SADF),
    ("avg-cpu", IOSTAT),
    ("disk_device", IOSTAT),
    (
        "PID",
        "this is the JSON of pidstat: run it without `-o JSON`",
    ),
    (
        "statistics",
        "this is the JSON of mpstat: run it without `-o JSON`",
    ),
];
const SADF: &str = "this is the JSON of `sadf -j`: use `sadf -d`";
const IOSTAT: &str = "this is the JSON of iostat: run `iostat -c` without `-o JSON`";

/// Whether text that starts so is JSON, and not a log whose lines start like `[13:05:00]`.
pub fn starts_like_json(head: &[u8]) -> bool {
    // Byte-order marks and the zeros of UTF-16 are passed over too.
    let mut marks = head.iter().filter(|byte| byte.is_ascii_graphic());
    match (marks.next(), marks.next()) {
        (Some(b'{'), _) | (Some(b'['), Some(b'{' | b'[' | b'"' | b']')) => true,
        (Some(b'['), Some(_)) => marks.skip_while(|byte| **byte != b']').nth(1).is_none(),
        _ => false,
    }
}

pub fn is_json(text: &str) -> bool {
    text.trim_start().starts_with(['{', '[']) && starts_like_json(text.as_bytes())
}

/// Refuses JSON that has comments or a tool's messages above it, and would pass for a table.
pub fn refuse_below_text(text: &str) -> Result<()> {
    const LINES_SEARCHED: usize = 100;
    let mut are_comments = true;
    for (index, (place, line)) in text::lines(text).take(LINES_SEARCHED).enumerate() {
        let rest = &text[line.as_ptr().addr() - text.as_ptr().addr()..];
        // More comments, or the end of a fence, may follow a list on one line.
        let is_list = || are_comments && serde_json::from_str::<IgnoredAny>(line).is_ok();
        if index > 0
            && line.starts_with(['{', '['])
            && (starts_like_json(rest.as_bytes()) || is_list())
        {
            let mut documents = serde_json::Deserializer::from_str(rest).into_iter::<IgnoredAny>();
            if !are_comments && documents.any(|document| document.is_err()) {
                break;
            }
            let above = if are_comments {
                "a comment or a code fence"
            } else {
                "other text"
            };
            return Err(place.fault(format!(
                "JSON starts here, below {above}, which JSON does not allow: remove the lines \
                 above this one"
            )));
        }
        are_comments &= ["#", "//", "/*", "```"]
            .iter()
            .any(|start| line.starts_with(start));
    }
    Ok(())
}

/// Whether the format comes in JSON.
pub fn reads(format: Format) -> bool {
    matches!(
        format,
        Format::Benchmarkdotnet
            | Format::Criterion
            | Format::GoogleBenchmark
            | Format::Hyperfine
            | Format::Jmh
            | Format::Prometheus
            | Format::Pyperf
            | Format::PytestBenchmark
    )
}

pub fn read(text: &str, options: &ReadOptions) -> Result<Samples> {
    let text = &*json_text::admit(text)?;
    let format = options.input_format.map_or_else(|| format_of(text), Ok)?;
    match format {
        Format::Benchmarkdotnet => benchmarkdotnet::read(text, options),
        Format::Criterion => criterion::read_json(text, options),
        Format::GoogleBenchmark => google_benchmark::read_json(text, options),
        Format::Hyperfine => hyperfine::read(text, options),
        Format::Jmh => jmh::read(text, options),
        Format::Prometheus => prometheus::read(text, options),
        Format::Pyperf => pyperf::read(text, options),
        Format::PytestBenchmark => pytest_benchmark::read(text, options),
        _ => read_numbers(text, options),
    }
}

fn format_of(text: &str) -> Result<Format> {
    let mut documents = serde_json::Deserializer::from_str(text).into_iter::<IgnoredAny>();
    documents
        .next()
        .transpose()
        .map_err(|error| json_text::fault(&error, None))?;
    let first = text.trim_start();
    let first = first.strip_prefix('[').unwrap_or(first).trim_start();
    if !first.starts_with(['{', '[', '"', 't', 'f']) {
        return Ok(Format::Plain);
    }
    let mut objects = serde_json::Deserializer::from_str(first).into_iter();
    let keys: HashMap<String, IgnoredAny> = objects.next().and_then(Result::ok).unwrap_or_default();
    let has = |key: &str| keys.contains_key(key);
    let holds = |key: &str| text.contains(&format!("\"{key}\""));
    let tests = [
        (Format::Hyperfine, has("results") && holds("command")),
        (
            Format::Benchmarkdotnet,
            has("Benchmarks") && (has("HostEnvironmentInfo") || holds("Statistics")),
        ),
        (Format::Jmh, has("primaryMetric")),
        (
            Format::Criterion,
            has("iters") || (has("reason") && holds("benchmark-complete")),
        ),
        (
            Format::PytestBenchmark,
            has("benchmarks") && (has("machine_info") || holds("stats")),
        ),
        (
            Format::GoogleBenchmark,
            has("benchmarks") && (has("context") || holds("real_time")),
        ),
        (Format::Pyperf, has("benchmarks") && holds("runs")),
        (
            Format::Prometheus,
            has("metric")
                || has("errorType")
                || has("resultType")
                || (has("data") && holds("resultType")),
        ),
    ];
    if let Some((format, _)) = tests.into_iter().find(|(_, is_known)| *is_known) {
        return Ok(format);
    }
    if has("sysstat") {
        let tool = SYSSTAT.iter().find(|(key, _)| holds(key));
        return Err(Fault::new(tool.map_or(SADF, |(_, advice)| advice)));
    }
    Err(Fault::new(UNREAD.iter().find(|(key, _)| has(key)).map_or(
        "this JSON is not a list of numbers, nor from hyperfine, JMH, Google Benchmark, \
         pytest-benchmark, pyperf, Criterion, BenchmarkDotNet or Prometheus: save the samples \
         as CSV",
        |(_, advice)| advice,
    )))
}

/// A list such as `[0.5, 0.7]`.
fn read_numbers(text: &str, options: &ReadOptions) -> Result<Samples> {
    options.allow_columns(Format::Plain, &[])?;
    let mut samples = Samples::new("a JSON list of numbers".to_owned());
    for list in json_text::documents::<Vec<Option<f64>>>(text, Format::Plain) {
        for (index, value) in list?.into_iter().enumerate() {
            samples.push(Place::Record(index + 1), None, value)?;
        }
    }
    Ok(samples)
}
