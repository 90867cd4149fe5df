//! Tells the output of known tools from its first lines.
//!
//! File names say little, so each format is asked whether it knows a line as its own. A line such
//! as `r  b  swpd  free …` makes the file vmstat's, even below a title or rows that lost their
//! header. The reports of timers and benchmarks may lie amid any amount of a program's own output,
//! so they are looked for further in, and at the end.
//!
//! No option that picks a column has a say in this, since it would turn the format's rules off.

use super::formats::{
    criterion, dstat, go_bench, google_benchmark, iostat, jobs, json, loadavg, nmon, perf_stat,
    pressure, sacct, sadf, sar, time, vmstat,
};
use super::{Format, ReadOptions, text};

/// Enough to pass a title, or the rows before the next header of a log that was cut with `tail`.
const LINES_SEARCHED: usize = 100;

/// How much of each end of a log is searched for a report.
const BYTES_SEARCHED: usize = 1 << 20;

/// Output that holds no series, by how one of its lines starts, with the way to one that does.
const SUMMARIES: [(&str, &str); 6] = [
    (
        "# JMH version",
        "this is JMH's screen output: run it with `-rf json`",
    ),
    (
        r#""Benchmark","Mode","Threads","Samples""#,
        "JMH's CSV has only a score for each benchmark: run it with `-rf json`",
    ),
    (
        "Run on (",
        "this is Google Benchmark's screen output: run it with `--benchmark_out=FILE.json`",
    ),
    (
        "Benchmark 1: ",
        "this is hyperfine's screen output: run it with `--export-json FILE`",
    ),
    (
        "command,mean,stddev,median,user,system",
        "hyperfine's CSV has only a summary of each command: run it with `--export-json FILE`",
    ),
    (
        "<?xml",
        "this is XML: if it is from sadf, use `sadf -d`, and otherwise save it as CSV",
    ),
];

/// The tool or archive that the text comes from. `None` leaves it to be read as a list or table.
pub(super) fn format_of(text: &str) -> Option<Format> {
    let by_line = |(_, line)| {
        let tests = [
            (Format::Vmstat, vmstat::is_header(line)),
            (Format::Sadf, sadf::is_header(line)),
            (Format::Sar, sar::is_header(line)),
            (Format::Nmon, nmon::is_header(line)),
            (Format::Dstat, dstat::is_header(line)),
            (Format::Criterion, criterion::is_header(line)),
            (Format::GoogleBenchmark, google_benchmark::is_header(line)),
        ];
        tests
            .into_iter()
            .find_map(|(format, is_known)| is_known.then_some(format))
    };
    let head = || text::lines(text).take(LINES_SEARCHED);
    // iostat has the banner of sar.
    let is_iostat = head().any(|(_, line)| iostat::is_header(line));
    is_iostat
        .then_some(Format::Iostat)
        .or_else(|| head().find_map(by_line))
        .or_else(|| sacct::is_in(text, LINES_SEARCHED).then_some(Format::Sacct))
        .or_else(|| loadavg::detect(head()))
        .or_else(|| jobs::detect(text))
        .or_else(|| amid_output(text))
}

/// If the text is a tool's output that holds no series as it stands, the way to one that does.
pub(super) fn advice(text: &str) -> Option<String> {
    text::lines(text)
        .take(LINES_SEARCHED)
        .find_map(|(_, line)| {
            let summary = SUMMARIES.iter().find(|(start, _)| line.starts_with(start));
            let counters = || perf_stat::is_of_counters(line).then_some(perf_stat::NO_ELAPSED);
            let fixed = summary.map(|(_, advice)| *advice).or_else(counters);
            fixed.map(str::to_owned).or_else(|| pressure::advice(line))
        })
}

/// Whether the text is JSON, and no log of a program that prints some.
pub(super) fn is_json(text: &str, options: &ReadOptions) -> bool {
    let is_log = || !text.trim_end().ends_with(['}', ']']) && amid_output(text).is_some();
    json::is_json(text) && options.input_format.map_or_else(|| !is_log(), json::reads)
}

/// The timer or benchmark whose reports the text has.
fn amid_output(text: &str) -> Option<Format> {
    let ends = ends(text);
    let tests = [
        (Format::GoBench, go_bench::is_in as fn(&str) -> bool),
        (Format::PerfStat, perf_stat::is_in),
        (Format::Time, time::is_in),
    ];
    let mut known = tests
        .into_iter()
        .filter(|(_, is_in)| ends.iter().any(|end| is_in(end)));
    known.next().map(|(format, _)| format)
}

/// The whole lines at the start of the text and at its end.
fn ends(text: &str) -> [&str; 2] {
    if text.len() <= 2 * BYTES_SEARCHED {
        return [text, ""];
    }
    let start = &text[..text.floor_char_boundary(BYTES_SEARCHED)];
    let end = &text[text.floor_char_boundary(text.len() - BYTES_SEARCHED)..];
    [
        start.rsplit_once('\n').map_or("", |(lines, _)| lines),
        end.split_once('\n').map_or("", |(_, lines)| lines),
    ]
}
