//! Tells the output of known tools from its first lines.
//!
//! File names say little, so each format is asked whether it knows a line as its own. A line such
//! as `r  b  swpd  free …` makes the file vmstat's, even below a title or rows that lost their
//! header.

use super::error::{Fault, Result};
use super::formats::{
    criterion, dstat, google_benchmark, jobs, loadavg, nmon, sacct, sadf, sar, vmstat,
};
use super::{Format, ReadOptions, text};

/// Enough to pass a title, or the rows before the next header of a log that was cut with `tail`.
const LINES_SEARCHED: usize = 100;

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
    let format = head()
        .find_map(by_line)
        .or_else(|| loadavg::detect(head()))
        .or_else(|| jobs::detect(text));
    let advice = |(_, line): (_, &str)| SUMMARIES.iter().find(|(start, _)| line.starts_with(start));
    match head().find_map(advice) {
        Some((_, advice)) if format.is_none() && is_as_is => Err(Fault::new(*advice)),
        _ => Ok(format),
    }
}
