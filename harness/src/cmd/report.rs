//! `harness report`.

use super::entrants::Entrants;
use super::exec::Exec;
use super::output::check_output;
use crate::analysis::across_traces;
use crate::analysis::comparison::Comparison;
use crate::analysis::intervals::Query;
use crate::health::Judged;
use crate::input::Import;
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
#[command(mut_arg("exec", |exec| exec.help("Add your own advisor for testcases, as `harness score` \
 does, or else your own predictor, as `harness compare` does")))]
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
    /// Replay this advisor on every testcase, or rank it on the jobs of a planetlab run
    #[arg(short, long = "advisor", value_name = "SPEC")]
    advisors: Vec<Spec>,
    #[command(flatten)]
    exec: Exec,
    /// What ratios are against, or `none` [default: ar16 for testcases, and else nws]
    #[arg(long, value_name = "SPEC")]
    baseline: Option<Spec>,
    /// A predictor to rank, or `all` [default: those of `harness compare`]
    #[arg(short, long = "predictor", value_name = "SPEC")]
    predictors: Vec<Spec>,
    /// Rank forecasts that were made elsewhere, from a CSV or Parquet file
    #[arg(long = "import", value_name = "NAME=FILE")]
    imports: Vec<Import>,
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
        let judged = if self.exec.is_given() {
            Judged::OnAll
        } else {
            Judged::given(&self.advisors)
        };
        let mut sources = Sources::read(&self.inputs, &self.read, judged)?;
        // Advisors, programs and the baseline are for testcases, and for series only without any.
        let is_of_series = !sources.has_testcases();
        if !is_of_series
            && !self.advisors.is_empty()
            && sources.series.iter().any(|input| input.jobs.is_some())
        {
            console::warn(
                "advisors are replayed on the testcases only; to rank them on jobs, report the \
                 planetlab runs by themselves",
            );
        }
        let entrants = Entrants {
            predictors: &self.predictors,
            advisors: if is_of_series { &self.advisors } else { &[] },
            exec: Some(&self.exec).filter(|_| is_of_series),
            imports: &self.imports,
            baseline: self.baseline.as_ref().filter(|_| is_of_series),
        };
        let comparison = entrants.comparison(Comparison {
            confidence: self.confidence,
            ..Comparison::default()
        })?;
        let query = if is_of_series {
            Query::default()
        } else {
            let baseline = across_traces::baseline(self.baseline.as_ref());
            self.exec.query(&self.advisors, baseline)?
        };
        if self.confidence.is_some() && sources.series.is_empty() {
            return Err(bad_input(
                "--confidence is for the bands of series; for advisors, use `harness score \
                 --confidence`",
            ));
        }
        if self.predictors.len() + self.imports.len() > 0 && sources.series.is_empty() {
            return Err(bad_input(
                "--predictor or --import needs a series; use --advisor, or --column contention \
                 to take \
                 the run's load",
            ));
        }
        // A short series is scored from earlier on, so an import need not reach the usual start.
        let from_the_start = Comparison {
            skip: 0,
            ..comparison.clone()
        };
        entrants.attach(&mut sources.series, &from_the_start)?;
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
