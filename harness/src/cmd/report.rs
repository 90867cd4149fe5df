//! `harness report`.

use super::exec::Exec;
use super::output_file::check_output;
use crate::analysis::comparison::{Comparison, DEFAULT_SKIP};
use crate::analysis::forecast::testcases::Replay;
use crate::analysis::group::check_factors;
use crate::analysis::method::Named;
use crate::analysis::overview::Request;
use crate::health::Judged;
use crate::input::Import;
use crate::report::{self, Framing, Page, Sources, Width};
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
  harness report runtimes.csv --group-by host -p des -p auto --out runtimes.html
  harness report run --out run.html --figures paper --bare --width 8.5cm")]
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
    /// Leave the title and notes out of those files, and write them to captions.txt
    #[arg(long, requires = "figures")]
    bare: bool,
    /// Draw those files this wide, such as 8.5cm or 3.3in, with text of 9 pt
    #[arg(long, value_name = "LENGTH", requires = "figures")]
    width: Option<Width>,
    /// Replay this advisor on every testcase, or rank it on the jobs of a planetlab run
    #[arg(short, long = "advisor", value_name = "SPEC")]
    advisors: Vec<Spec>,
    #[command(flatten)]
    exec: Exec,
    /// What ratios are against, or `none` [default: ar16 for testcases, and else nws]
    #[arg(long, value_name = "SPEC")]
    baseline: Option<Spec>,
    /// A predictor to rank, or `all` [default: those of `harness compare`, but none on variants]
    #[arg(short, long = "predictor", value_name = "SPEC")]
    predictors: Vec<Spec>,
    /// Rank forecasts that were made elsewhere, from a CSV or Parquet file
    #[arg(long = "import", value_name = "NAME=FILE")]
    imports: Vec<Import>,
    /// Draw the bands of series at this confidence, and score every predictor's [default: 0.95, not
    /// scored]
    #[arg(long, value_name = "C")]
    confidence: Option<Confidence>,
    /// Show and draw the results at each value of these factors
    #[arg(long, value_name = "KEY,KEY", value_delimiter = ',')]
    by: Vec<String>,
    /// Do not score the indices of series below N
    #[arg(long, value_name = "N", default_value_t = DEFAULT_SKIP)]
    skip: usize,
    #[command(flatten, next_help_heading = "Reading series")]
    read: ReadOptions,
}

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        self.check_outputs()?;
        let judged = match self.advisors.len() + self.exec.programs().len() {
            0 => Judged::AsDrawn,
            _ => Judged::OnAll,
        };
        let mut sources = Sources::read(&self.inputs, &self.read, &self.imports, judged)?;
        sources.inputs = sources.inputs.announced();
        let request = self.request(&sources)?;
        // A series that is too short to rank gets a warning, so an import need not reach `--skip`.
        let from_the_start = Comparison {
            skip: 0,
            ..request.comparison.clone()
        };
        from_the_start.attach(&mut sources.inputs, &self.read)?;
        request.comparison.check_imports(&sources.inputs.series)?;
        let arguments = std::env::args_os()
            .skip(1)
            .map(|word| word.to_string_lossy().into_owned());
        let command = shell::join(["harness".to_owned()].into_iter().chain(arguments));
        let page = report::compose(sources, &request, &command)?;
        page.caveats().for_each(console::warn);

        if let Some(folder) = &self.figures {
            self.write_figures(&page, folder)?;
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

    /// Advisors, programs and the baseline are for testcases, and for series only without any.
    fn request(&self, sources: &Sources) -> Result<Request> {
        let (series, has_testcases) = (&sources.inputs.series, sources.has_testcases());
        let has_jobs = series.iter().any(|input| input.jobs.is_some());
        if has_testcases && has_jobs && !self.advisors.is_empty() {
            console::warn(
                "advisors are replayed on the testcases only; to rank them on jobs, report the \
                 planetlab runs by themselves",
            );
        }
        check_factors(&self.by, &sources.inputs.factor_names(), &[])?;
        let mut named = Named {
            predictors: &self.predictors,
            advisors: &self.advisors,
            programs: &self.exec.programs(),
            imports: &self.imports,
            baseline: self.baseline.as_ref(),
        };
        let mut replay = Replay::default();
        if has_testcases {
            replay.methods = named.on_testcases()?;
            (named.advisors, named.programs, named.baseline) = (&[], &[], None);
        }
        let methods = named.on_series(&[1])?;
        if self.confidence.is_some() && series.is_empty() {
            return Err(bad_input(
                "--confidence is for the bands of series; for advisors, use `harness score \
                 --confidence`",
            ));
        }
        if self.predictors.len() + self.imports.len() > 0 && series.is_empty() {
            return Err(bad_input(
                "--predictor or --import needs a series; use --advisor, or --column contention \
                 to take the run's load",
            ));
        }
        let named_count = named.predictors.len()
            + named.advisors.len()
            + named.programs.len()
            + named.imports.len();
        Ok(Request {
            replay,
            comparison: Comparison {
                methods,
                horizons: vec![1],
                skip: self.skip,
                confidence: self.confidence,
                keeps_forecasts: false,
                by: self.by.clone(),
            },
            is_ranking_asked: named_count > 0
                || named.baseline.is_some()
                || self.confidence.is_some(),
        })
    }

    fn write_figures(&self, page: &Page, folder: &Path) -> Result<()> {
        std::fs::create_dir_all(folder)
            .map_err(|error| bad_input(format!("cannot make {}: {error}", folder.display())))?;
        let write_file = |name: &str, text: &str| {
            let path = folder.join(name);
            check_output(&path, &self.inputs)?;
            write(&path, text)
        };
        let framing = Framing {
            is_bare: self.bare,
            width: self.width,
        };
        let mut captions = Vec::new();
        for figure in page.figures(framing) {
            write_file(&figure.file_name, &figure.svg)?;
            captions.push(format!("{}: {}\n", figure.file_name, figure.caption));
        }
        if self.bare {
            write_file("captions.txt", &captions.concat())?;
        }
        console::note(format_args!(
            "wrote {} figures to {}",
            captions.len(),
            folder.display()
        ));
        Ok(())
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
