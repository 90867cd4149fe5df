//! What a user can tell the reader.

use std::fmt;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use super::error::{Fault, Result};
use loadlab_console::duration::parse_positive_seconds;

/// How to read a series. The default suits any file that is not ambiguous.
#[derive(clap::Args, Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The column of values, by name or by number from 1
    #[arg(long, value_name = "COLUMN")]
    pub column: Option<String>,
    /// The column of times, by name or by number from 1; `none` keeps the rows in file order
    #[arg(long, value_name = "COLUMN")]
    pub time_column: Option<String>,
    /// Make one series for each value of this column, or of several as `a,b`; `none` pools them
    #[arg(long, value_name = "COLUMN")]
    pub group_by: Option<String>,
    /// Multiply every value by this [default: 1, or 0.01 for a known percentage that is played]
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    pub scale: Option<f64>,
    /// Add this to every value, before --scale: -1 for a tool that counts itself
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    pub offset: Option<f64>,
    /// The time between samples, whatever the file's times say [default: their median step, else
    /// 1s]
    #[arg(long = "period", value_name = "DURATION", value_parser = parse_positive_seconds)]
    pub period_s: Option<f64>,
    /// The CPUs of the machine that a load or a job log is from [default: as the file says]
    #[arg(long, value_name = "N")]
    pub processors: Option<u32>,
    /// The file's format [default: told from the content]
    #[arg(long, value_name = "FORMAT")]
    pub input_format: Option<Format>,
    /// The decimal mark, for numbers such as 1,234 that read both ways
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<Decimal>,
    /// The order of day and month, for dates such as 01/02/2024 that read both ways
    #[arg(long, value_name = "ORDER")]
    pub date_order: Option<DateOrder>,
    /// The unit of times that are plain numbers [default: told from the column's name and size]
    #[arg(long, value_name = "UNIT")]
    pub time_unit: Option<TimeUnit>,
    /// What the series is read for. The command decides it, so it has no flag.
    #[arg(skip)]
    pub purpose: Purpose,
}

/// What a series is read for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Purpose {
    /// To be analysed, in the file's own unit.
    #[default]
    Values,
    /// To stand for CPU load. Unless a scale is given, a percentage becomes a fraction, without
    /// iowait and steal. There are warnings if the series does not look like load.
    Load,
}

impl ReadOptions {
    /// Whether the reader is to turn a percentage into the load that it stands for.
    pub(super) fn takes_fractions(&self) -> bool {
        self.purpose == Purpose::Load && self.scale.is_none()
    }

    /// Whether any option picks a column.
    pub(super) fn names_a_column(&self) -> bool {
        self.columns().next().is_some()
    }

    /// `--column`, if it is a number.
    pub(super) fn column_number(&self) -> Option<usize> {
        self.column.as_ref()?.trim().parse().ok()
    }

    /// Whether `--group-by none` asks for one series, whatever labels the file has.
    pub(super) fn pools(&self) -> bool {
        self.group_by.as_deref().is_some_and(is_none)
    }

    /// Whether `--time-column none` asks for the rows in file order.
    pub(super) fn is_untimed(&self) -> bool {
        self.time_column.as_deref().is_some_and(is_none)
    }

    pub(super) fn validate(&self) -> Result<()> {
        if let Some(offset) = self.offset.filter(|offset| !offset.is_finite()) {
            return Err(Fault::new(format!(
                "--offset must be a finite number, not {offset}"
            )));
        }
        let numbers = [
            ("--scale", self.scale),
            ("--period", self.period_s),
            ("--processors", self.processors.map(f64::from)),
        ];
        for (flag, number) in numbers {
            if let Some(number) = number.filter(|number| !(number.is_finite() && *number > 0.0)) {
                return Err(Fault::new(format!(
                    "{flag} must be a finite number above 0, not {number}"
                )));
            }
        }
        match self.columns().find(|(_, name)| name.trim().is_empty()) {
            Some((flag, _)) => Err(Fault::new(format!(
                "{flag} is empty: give a column's name or number"
            ))),
            None => Ok(()),
        }
    }

    /// Refuses the options that choose columns, other than those in `allowed`. Any format can do
    /// without its times and its groups.
    pub(super) fn allow_columns(&self, format: Format, allowed: &[&str]) -> Result<()> {
        let is_allowed =
            |flag, name| allowed.contains(&flag) || (flag != "--column" && is_none(name));
        match self.columns().find(|(flag, name)| !is_allowed(*flag, name)) {
            Some((flag, _)) => Err(Fault::new(format!(
                "{flag} does not apply to {format} input: leave it out"
            ))),
            None => Ok(()),
        }
    }

    fn columns(&self) -> impl Iterator<Item = (&'static str, &str)> {
        [
            ("--column", &self.column),
            ("--time-column", &self.time_column),
            ("--group-by", &self.group_by),
        ]
        .into_iter()
        .filter_map(|(flag, name)| Some((flag, name.as_deref()?)))
    }
}

fn is_none(name: &str) -> bool {
    name.trim().eq_ignore_ascii_case("none")
}

/// A format that the reader knows. It displays as it is typed.
#[derive(ValueEnum, Serialize, Deserialize, Debug, Clone, Copy, PartialEq, Eq)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Format {
    /// One number a line
    Plain,
    /// A timestamp and a value on each line
    DindaAscii,
    /// Pairs of big-endian 64-bit floats
    DindaNetwork,
    /// Pairs of little-endian 64-bit floats
    DindaAlpha,
    /// A table split by commas, semicolons, tabs, bars or spaces
    Csv,
    /// A table split by tabs
    Tsv,
    /// Output of vmstat
    Vmstat,
    /// Output of sar -q or sar -u
    Sar,
    /// Output of sadf -d or sadf -dh
    Sadf,
    /// Lines of /proc/loadavg
    Loadavg,
    /// Lines from uptime
    Uptime,
    /// A job log in the Standard Workload Format
    Swf,
    /// A job log in the Grid Workloads Format
    Gwf,
    /// Output of hyperfine --export-json
    Hyperfine,
    /// Output of top -b
    Top,
    /// Output of w
    W,
    /// CSV or screen output of dstat or dool
    #[value(alias = "dool")]
    #[serde(alias = "dool")]
    Dstat,
    /// A recording by nmon -f
    Nmon,
    /// The reply to a Prometheus range query
    Prometheus,
    /// Output of JMH with -rf json
    Jmh,
    /// JSON or CSV from Google Benchmark
    GoogleBenchmark,
    /// JSON from pytest-benchmark
    PytestBenchmark,
    /// JSON from pyperf
    Pyperf,
    /// Criterion's raw.csv or sample.json, or the messages of cargo criterion
    Criterion,
    /// Output of Slurm's sacct
    Sacct,
    /// Reports of time, from bash, zsh, POSIX -p or GNU time
    Time,
    /// Output of go test -bench
    GoBench,
    /// JSON from BenchmarkDotNet
    Benchmarkdotnet,
    /// Output of perf stat
    PerfStat,
    /// Output of iostat -c
    Iostat,
}

impl Format {
    /// Whether it says only how the lines are cut, and not which tool wrote them.
    pub(super) fn is_layout(self) -> bool {
        matches!(self, Self::Plain | Self::DindaAscii | Self::Csv | Self::Tsv)
    }

    /// Whether it is a tool's table, whose columns are numbered as those of any other.
    pub(super) fn is_table(self) -> bool {
        matches!(
            self,
            Self::Criterion | Self::Dstat | Self::GoogleBenchmark | Self::Sacct
        )
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_possible_value()
            .map_or(Ok(()), |value| f.pad(value.get_name()))
    }
}

/// The mark before a number's fraction. The other mark may group thousands.
#[derive(ValueEnum, Serialize, Deserialize, Debug, Clone, Copy, PartialEq, Eq)]
#[serde(rename_all = "kebab-case")]
pub enum Decimal {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

/// The order of a date whose year comes last.
#[derive(ValueEnum, Serialize, Deserialize, Debug, Clone, Copy, PartialEq, Eq)]
#[serde(rename_all = "kebab-case")]
pub enum DateOrder {
    /// 31/01/2024
    #[value(alias = "dmy")]
    #[serde(alias = "dmy")]
    DayFirst,
    /// 01/31/2024
    #[value(alias = "mdy")]
    #[serde(alias = "mdy")]
    MonthFirst,
}

/// The unit of times that are plain numbers.
#[derive(ValueEnum, Serialize, Deserialize, Debug, Clone, Copy, PartialEq, Eq)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum TimeUnit {
    /// Nanoseconds
    Ns,
    /// Microseconds
    Us,
    /// Milliseconds
    Ms,
    /// Seconds
    S,
    /// Minutes
    Min,
    /// Hours
    H,
    /// Days, as in a spreadsheet's serial dates
    Days,
}

impl TimeUnit {
    pub(super) fn to_seconds(self, time: f64) -> f64 {
        match self {
            Self::Ns => time / 1e9,
            Self::Us => time / 1e6,
            Self::Ms => time / 1e3,
            Self::S => time,
            Self::Min => time * 60.0,
            Self::H => time * 3600.0,
            // A serial date's digits are rounded, and spreadsheets keep no more than milliseconds.
            Self::Days => (time * 86_400_000.0).round() / 1e3,
        }
    }

    pub(super) fn seconds(self) -> f64 {
        self.to_seconds(1.0)
    }

    /// The unit that makes `time` a date from 1973 on. Anything smaller is seconds.
    pub(super) fn of_epoch(time: f64) -> Self {
        match time.abs() {
            1e17.. => Self::Ns,
            1e14.. => Self::Us,
            1e11.. => Self::Ms,
            _ => Self::S,
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Ns => "nanoseconds",
            Self::Us => "microseconds",
            Self::Ms => "milliseconds",
            Self::S => "seconds",
            Self::Min => "minutes",
            Self::H => "hours",
            Self::Days => "days",
        }
    }
}
