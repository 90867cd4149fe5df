//! `harness convert`.

use crate::input::{Input, Inputs};
use crate::parquet::{ColumnValues, Writer, column};
use crate::store::write_atomically;
use anyhow::Result;
use loadlab_console::{self as console, Exit, bad_input};
use loadlab_series::{self as series, Format, ReadOptions, Series};
use std::fs::File;
use std::path::PathBuf;

#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
enum Target {
    Csv,
    Parquet,
    Plain,
    DindaAscii,
    DindaNetwork,
    DindaAlpha,
}

/// Convert a trace to another format
#[derive(clap::Args)]
#[command(after_help = "Examples:
  harness convert vmstat.log load.parquet
  harness convert cpu.csv load.trace --scale 0.01 --to dinda-network")]
pub struct Arguments {
    /// A file or a run folder; - is standard input
    series: PathBuf,
    /// The file to write; - is standard output
    out: PathBuf,
    /// The format to write [default: by OUT's ending: .csv, .parquet or .txt]
    #[arg(long, value_enum, value_name = "FORMAT")]
    to: Option<Target>,
    #[command(flatten, next_help_heading = "Reading the series")]
    read: ReadOptions,
}

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        let piped = self.out.as_os_str() == "-";
        let target = match (
            self.to,
            self.out
                .extension()
                .and_then(|ending| ending.to_str())
                .map(str::to_lowercase)
                .as_deref(),
        ) {
            (Some(target), _) => target,
            (None, Some("parquet")) => Target::Parquet,
            (None, Some("txt")) => Target::Plain,
            (None, ending) if piped || ending == Some("csv") => Target::Csv,
            _ => {
                return Err(bad_input(format!(
                    "{}: its ending names no format; add --to",
                    self.out.display()
                )));
            }
        };
        super::output_file::check_output(&self.out, std::slice::from_ref(&self.series))?;
        let Input {
            series,
            quantity,
            processors,
            ..
        } = Inputs::read_series(std::slice::from_ref(&self.series), &self.read)?
            .announced()
            .into_only_series()?;
        let (format, implied_s) = match target {
            Target::Parquet => (None, None),
            Target::Csv => (Some(Format::Csv), None),
            Target::Plain => (Some(Format::Plain), None),
            Target::DindaAscii => (Some(Format::DindaAscii), None),
            Target::DindaNetwork => (Some(Format::DindaNetwork), Some(5.0)),
            Target::DindaAlpha => (Some(Format::DindaAlpha), Some(5.0)),
        };
        let write = |file: &mut File| match format {
            None => write_parquet(file, &series),
            Some(format) => Ok(series::write(&series, format, file)?),
        };
        if piped {
            write(
                &mut std::os::fd::AsFd::as_fd(&std::io::stdout())
                    .try_clone_to_owned()?
                    .into(),
            )?;
        } else {
            write_atomically(&self.out, write)?;
        }
        if quantity == series::Quantity::Percentage && self.read.scale.is_none() {
            console::note(
                "the new file does not say that these are percentages, so to play it, pass \
                 --scale 0.01",
            );
        }
        if let Some(count) = processors {
            // Read back, the values are threads, of which a full machine runs one on each CPU.
            let scale = match (quantity, self.read.scale) {
                (series::Quantity::Percentage, None) => {
                    format!("--scale {} ", f64::from(count) / 100.0)
                }
                (series::Quantity::Percentage, Some(0.01)) => format!("--scale {count} "),
                _ => String::new(),
            };
            console::note(format_args!(
                "the new file does not say how many CPUs shared this load, so for advice, pass \
                 {scale}--processors {count}"
            ));
        }
        if series.smoothing_s != implied_s {
            console::note(format_args!(
                "to play it as the original would play, pass --smoothing {}s",
                series.smoothing_s.unwrap_or(0.0)
            ));
        }
        Ok(Exit::Done)
    }
}

fn write_parquet(file: &mut File, series: &Series) -> Result<()> {
    let time_s = |&index: &usize| {
        series
            .times_s
            .as_ref()
            .map_or(index as f64 * series.period_s, |times_s| times_s[index])
    };
    let mut writer = Writer::new(file, None, |indices: &[usize]| {
        vec![
            column("t_s", ColumnValues::Numbers, indices, time_s),
            column("value", ColumnValues::Numbers, indices, |&index| {
                series.values[index]
            }),
        ]
    })?;
    (0..series.values.len()).try_for_each(|index| writer.push(index))?;
    writer.finish()
}
