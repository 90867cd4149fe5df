//! `harness report`.

use super::exec::Exec;
use super::output::check_output;
use crate::analysis::across_traces;
use crate::analysis::comparison::Comparison;
use crate::health::Judged;
use crate::report::{self, Sources};
use crate::store::write_atomically;
use anyhow::Result;
use loadlab_console::shell;
use loadlab_console::{self as console, Exit, bad_input};
use loadlab_forecast::Spec;
use loadlab_forecast::advisor::Confidence;
use loadlab_series::ReadOptions;
use std::io::Write;
use std::path::{Path, PathBuf};

/// Write runs and series up as one self-contained HTML page
#[derive(clap::Args)]
#[command(after_help = "Examples:
  harness report results/study --out study.html --figures figures
  harness report results/study -a calibrated -a ar16 --out replayed.html
  harness report runtimes.csv --group-by host -p des -p auto --out runtimes.html")]
pub struct Arguments {
    /// Run folders, folders with runs beneath them, or series files; - is standard input
    #[arg(required = true, value_name = "RUN|SERIES")]
    inputs: Vec<PathBuf>,
    /// The page to write
    #[arg(long, value_name = "FILE.html")]
    out: PathBuf,
    /// Also write each figure to this folder, as an SVG file
    #[arg(long, value_name = "DIR")]
    figures: Option<PathBuf>,
    /// Replay this advisor on every testcase, instead of showing the recorded draws
    #[arg(short, long = "advisor", value_name = "SPEC")]
    advisors: Vec<Spec>,
    #[command(flatten)]
    exec: Exec,
    /// The advisor that ratios across traces are against, or `none` [default: ar16]
    #[arg(long, value_name = "SPEC")]
    baseline: Option<Spec>,
    /// A predictor to rank, or `all` [default: those of `harness compare`]
    #[arg(short, long = "predictor", value_name = "SPEC")]
    predictors: Vec<Spec>,
    /// Draw the bands of series at this confidence, and score every predictor's [default: 0.95, not
    /// scored]
    #[arg(long, value_name = "C")]
    confidence: Option<Confidence>,
    #[command(flatten, next_help_heading = "Reading series")]
    read: ReadOptions,
}

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        self.check_outputs()?;
        let comparison = Comparison {
            confidence: self.confidence,
            ..Comparison::of(&self.predictors)
        };
        comparison.check()?;
        let query = self.exec.query(
            &self.advisors,
            across_traces::baseline(self.baseline.as_ref()),
        )?;
        let advisors = &query.advisors;
        let sources = Sources::read(&self.inputs, &self.read, Judged::given(advisors))?;
        if !advisors.is_empty() && !sources.has_testcases() {
            return Err(bad_input(
                "an advisor needs a dinda or scheduling run; for series, use --predictor",
            ));
        }
        if self.baseline.is_some() && !sources.has_testcases() {
            return Err(bad_input(
                "--baseline names an advisor, and needs a dinda or scheduling run",
            ));
        }
        if self.confidence.is_some() && sources.series.is_empty() {
            return Err(bad_input(
                "--confidence is for the bands of series; for advisors, use `harness score \
                 --confidence`",
            ));
        }
        if !self.predictors.is_empty() && sources.series.is_empty() {
            return Err(bad_input(
                "--predictor needs a series; use --advisor, or --column contention to take \
                 the run's load",
            ));
        }
        let arguments = std::env::args_os()
            .skip(1)
            .map(|word| word.to_string_lossy().into_owned());
        let command = shell::join(["harness".to_owned()].into_iter().chain(arguments));
        let page = report::compose(sources, &query, &comparison, &command)?;

        if let Some(folder) = &self.figures {
            std::fs::create_dir_all(folder)
                .map_err(|error| bad_input(format!("cannot make {}: {error}", folder.display())))?;
            for figure in page.figures() {
                let path = folder.join(&figure.file_name);
                check_output(&path, &self.inputs)?;
                write(&path, &figure.svg)?;
            }
            console::note(format_args!(
                "wrote {} figures to {}",
                page.figures().count(),
                folder.display()
            ));
        }
        write(&self.out, &page.html())?;
        console::note(format_args!("wrote {}", self.out.display()));
        console::print(
            &page
                .findings()
                .map(|text| console::printable(text) + "\n")
                .collect::<String>(),
        )?;
        Ok(Exit::Done)
    }

    fn check_outputs(&self) -> Result<()> {
        check_output(&self.out, &self.inputs)?;
        let ending = self
            .out
            .extension()
            .unwrap_or_default()
            .to_ascii_lowercase();
        if ending != "html" && ending != "htm" {
            return Err(bad_input(format!(
                "{}: name the page .html",
                self.out.display()
            )));
        }
        match self
            .figures
            .as_ref()
            .filter(|folder| folder.exists() && !folder.is_dir())
        {
            Some(file) => Err(bad_input(format!(
                "{}: it is a file; --figures takes a folder",
                file.display()
            ))),
            None => Ok(()),
        }
    }
}

fn write(path: &Path, text: &str) -> Result<()> {
    write_atomically(path, |file| Ok(file.write_all(text.as_bytes())?))
}
