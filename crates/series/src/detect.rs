//! Tells the output of known tools from its first lines.
//!
//! File names say little, so each format is asked whether it knows a line as its own. A line such
//! as `r  b  swpd  free …` makes the file vmstat's, even below a title or rows that lost their
//! header. The reports of timers and benchmarks may lie amid any amount of a program's own output,
//! so they are looked for further in, and at the end.

use super::error::{Fault, Result};
use super::formats::{
    criterion, dstat, go_bench, google_benchmark, iostat, jobs, json, loadavg, nmon, perf_stat,
    sacct, sacct_layout, sadf, sar, time, timed_runs, vmstat,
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
pub(super) fn format_of(text: &str, options: &ReadOptions) -> Result<Option<Format>> {
    // Some formats are tables too. A user who picks columns that the format would not means that.
    let is_as_is = !options.names_a_column();
    let only_values = options.time_column.is_none() && options.group_by.is_none();
    let by_line = |(_, line)| {
        let tests = [
            (Format::Vmstat, vmstat::is_header(line)),
            (Format::Sadf, sadf::is_header(line)),
            (Format::Sar, sar::is_header(line)),
            (Format::Nmon, nmon::is_header(line)),
            (Format::Dstat, only_values && dstat::is_header(line)),
            (Format::Sacct, sacct::is_header(line, options)),
            (Format::Criterion, is_as_is && criterion::is_header(line)),
            (
                Format::GoogleBenchmark,
                only_values && google_benchmark::is_header(line, options),
            ),
        ];
        tests
            .into_iter()
            .find_map(|(format, is_known)| is_known.then_some(format))
    };
    let head = || text::lines(text).take(LINES_SEARCHED);
    // iostat has the banner of sar.
    let is_iostat = head().any(|(_, line)| iostat::is_header(line));
    let format = is_iostat
        .then_some(Format::Iostat)
        .or_else(|| head().find_map(by_line))
        .or_else(|| loadavg::detect(head()))
        .or_else(|| jobs::detect(text))
        .or_else(|| amid_output(text, options));
    if format.is_some() {
        return Ok(format);
    }
    json::refuse_below_text(text)?;
    sacct_layout::refuse_headless(head())?;
    let advice = |(_, line): (_, &str)| {
        let summary = SUMMARIES.iter().find(|(start, _)| line.starts_with(start));
        let counters = || perf_stat::is_of_counters(line).then_some(perf_stat::NO_ELAPSED);
        summary.map(|(_, advice)| *advice).or_else(counters)
    };
    match head().find_map(advice) {
        Some(advice) if is_as_is => Err(Fault::new(advice)),
        _ => Ok(None),
    }
}

/// Whether the text is JSON, and no log of a program that prints some.
pub(super) fn is_json(text: &str, options: &ReadOptions) -> bool {
    let is_log = || !text.trim_end().ends_with(['}', ']']) && amid_output(text, options).is_some();
    json::is_json(text) && options.input_format.map_or_else(|| !is_log(), json::reads)
}

/// The timer or benchmark whose reports the text has.
fn amid_output(text: &str, options: &ReadOptions) -> Option<Format> {
    // Their columns have no numbers, so a user who gives one means the lines as a table.
    let is_number = |name: &String| name.trim().parse::<usize>().is_ok();
    let is_own_group =
        |name: &String| options.pools() || name.eq_ignore_ascii_case(timed_runs::COMMAND);
    if options.time_column.is_some()
        || options.column.as_ref().is_some_and(is_number)
        || !options.group_by.as_ref().is_none_or(is_own_group)
    {
        return None;
    }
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
