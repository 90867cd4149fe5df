//! `harness rerun`.

use super::execution::{Execution, Recorded, summarise};
use super::output::Output;
use crate::analysis::rerun::{RowComparison, compare_rows, differences};
use crate::analysis::results;
use crate::distinct::distinct;
use crate::experiment::{Backend, Level};
use crate::health::Judged;
use crate::input::Inputs;
use crate::progress::confirm;
use crate::run::destination::Destination;
use crate::run::point::Original;
use crate::run::repetition::{Repetition, Request};
use crate::run::{CopyPolicy, consent};
use crate::store::{Manifest, Run, RunStatus};
use anyhow::Result;
use loadlab_console::{self as console, Exit, Tone, bad_input, printable};
use rayon::prelude::*;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};

/// The factor that tells the two summaries of a live rerun apart.
const RECORDING: &str = "recording";

/// Repeat a run or a sweep from its folder, and compare the two
#[derive(clap::Args)]
#[command(after_help = "Examples:
  harness rerun results/study --out again
  harness rerun their-run --out mine --dry-run
  harness rerun their-run --out mine --set cpus=3 --yes")]
pub struct Arguments {
    /// The folder of a run or of a sweep
    folder: PathBuf,
    /// The new folder
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Override a dotted key with a TOML value or a bare string
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Take this for the original's working directory [default: that one, or else the present one]
    #[arg(long, value_name = "DIR")]
    directory: Option<PathBuf>,
    /// Run its commands and contact its hosts without asking
    #[arg(short, long)]
    yes: bool,
    /// Continue the rerun in --out
    #[arg(long)]
    resume: bool,
    /// Print the commands, the hosts and the plan, and run nothing
    #[arg(long)]
    dry_run: bool,
    /// Copy spinserver to SSH hosts that lack it, without asking
    #[arg(long)]
    copy_spinserver: bool,
    #[command(flatten)]
    output: Output,
}

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        self.check_folders()?;
        let request = Request {
            folder: &self.folder,
            out: &self.out,
            sets: &self.set,
            directory: self.directory.as_deref(),
        };
        let Repetition {
            mut study,
            planner,
            originals,
            warnings,
        } = Repetition::of(&request, results::figure_names)?;
        warnings.iter().for_each(console::warn);
        let mut destination = Destination::new(&study, Some(&self.out), self.resume, false)?;
        destination.continue_in_recorded_folders(&mut study);
        let mut execution = Execution::new(&study, &self.folder, destination, self.command_line());
        execution.planner = planner;
        execution.originals = originals.iter().map(|(original, _)| original).collect();
        execution.copy_spinserver = CopyPolicy {
            is_agreed: self.copy_spinserver,
            trusts_paths: false,
        };
        check_originals(&execution, &originals)?;
        let needs_consent = show_actions(&execution)?;
        let preview = execution.preview()?;
        if self.dry_run {
            return execution.print_plan(&preview, &self.output);
        }
        let output = self.output.for_study(&study)?;
        if needs_consent && !self.yes {
            ask_for_consent()?;
        }

        let recorded = execution.announce_and_carry_out(&preview)?;
        if recorded.is_interrupted {
            output.print_results(&recorded.results(), &[])?;
            return recorded.judge();
        }
        let originals = originals.iter().map(|(_, folder)| Run::open(folder));
        let originals = Result::<Vec<_>>::from_iter(originals)?;
        let is_confirmed = self.compare(originals, &recorded, &output)?;
        match recorded.judge()? {
            Exit::Done if !is_confirmed => Ok(Exit::CheckFailed),
            exit => Ok(exit),
        }
    }

    fn check_folders(&self) -> Result<()> {
        if let Some(directory) = self.directory.as_ref().filter(|path| !path.is_dir()) {
            let name = directory.display();
            return Err(bad_input(format!("--directory: there is no folder {name}")));
        }
        let out = Path::new(".").join(&self.out);
        let nearest = out.ancestors().find_map(|path| path.canonicalize().ok());
        let both = nearest.zip(self.folder.canonicalize().ok());
        if both.is_some_and(|(out, folder)| out.starts_with(folder)) {
            return Err(bad_input(format!(
                "{} lies within {}, which is to stay as it is; choose another --out",
                self.out.display(),
                self.folder.display()
            )));
        }
        Ok(())
    }

    fn command_line(&self) -> Vec<String> {
        let mut words = vec!["harness".to_owned(), "rerun".to_owned()];
        words.push(self.folder.display().to_string());
        for set in &self.set {
            words.extend(["--set".to_owned(), set.clone()]);
        }
        if let Some(directory) = &self.directory {
            words.extend(["--directory".to_owned(), directory.display().to_string()]);
        }
        words
    }

    /// Prints the results beside those of the `originals`. It is false if rows differ that should not.
    fn compare(&self, originals: Vec<Run>, recorded: &Recorded, output: &Output) -> Result<bool> {
        let pairs = || originals.iter().zip(&recorded.runs);
        let is_simulated = |run: &Run| run.manifest.experiment.backend == Backend::Simulated;
        let simulated: Vec<_> = pairs()
            .filter(|(then, now)| is_simulated(then) && is_simulated(now))
            .collect();
        let rows = simulated
            .par_iter()
            .map(|(then, now)| compare_rows(then, now));
        let rows: Vec<_> = rows.collect::<Result<_>>()?;
        let are_same = rows.iter().all(|own| own.difference.is_none());
        let is_exact = simulated.len() == originals.len() && self.set.is_empty();

        let mut lines = Vec::from_iter(row_verdict(&simulated, &rows));
        if !(is_exact && are_same) {
            let sets = self.set.iter().map(|set| format!("--set {set}"));
            let found = pairs().flat_map(|(then, now)| differences(&then.manifest, &now.manifest));
            match distinct(sets.chain(found)) {
                none if none.is_empty() => lines.push(
                    "The version, machine, load and programs are those of the original.".to_owned(),
                ),
                all => {
                    lines.push("These differ from the original:".to_owned());
                    lines.extend(all.iter().map(|line| format!("  {line}")));
                }
            }
        }
        if is_exact {
            output.print_results(&recorded.results(), &[])?;
        } else {
            print_side_by_side(originals, &recorded.runs, output)?;
        }
        let text = Vec::from_iter(lines.iter().map(|line| printable(line))).join("\n");
        if output.is_for_people() {
            output.say(&format!("\n{text}\n"))?;
        } else {
            console::alert(Tone::Neutral, "", text);
        }
        Ok(are_same || !self.set.is_empty())
    }
}

/// Refuses an original that could not be compared at the end, or only with itself.
fn check_originals(execution: &Execution, originals: &[(Original, PathBuf)]) -> Result<()> {
    let each = execution.points.par_iter().zip(originals);
    let destination = &execution.destination;
    each.try_for_each(|(point, (original, folder))| {
        let new = destination.folder(point);
        if Manifest::read(&new).is_ok_and(|own| own.created_at == original.manifest.created_at) {
            return Err(bad_input(format!(
                "{} is the original, or a copy of it; choose another --out",
                new.display()
            )));
        }
        let run = Run::open(folder)?;
        run.scan_tasks(|_| Ok(()))?;
        run.scan_load(|_| Ok(()))
    })
}

/// Lists the commands and hosts, and says whether there are any.
fn show_actions(execution: &Execution) -> Result<bool> {
    let mut actions = Vec::new();
    for point in &execution.points {
        let plan = execution.planner.plan(&point.experiment)?;
        actions.extend(consent::actions(
            &point.experiment,
            &plan,
            &execution.study.folders,
        ));
    }
    let actions = distinct(actions.into_iter());
    if !actions.is_empty() {
        let lead = "The rerun would use these commands and hosts, with your rights:";
        let lines = actions.iter().map(|line| format!("\n  {line}"));
        console::alert(Tone::Neutral, lead, String::from_iter(lines));
    }
    Ok(!actions.is_empty())
}

fn ask_for_consent() -> Result<()> {
    if std::io::stdin().is_terminal() && confirm("Go ahead?") {
        return Ok(());
    }
    Err(bad_input(
        "nothing was run; if you trust those commands and hosts, add --yes",
    ))
}

/// Says whether the `rows` of some simulated `pairs` of original and rerun match.
fn row_verdict(pairs: &[(&Run, &Run)], rows: &[RowComparison]) -> Option<String> {
    let each = pairs.iter().zip(rows);
    let differing: Vec<_> = each
        .filter_map(|(pair, own)| Some((pair, own.difference.as_ref()?)))
        .collect();
    let Some(((then, now), difference)) = differing.first() else {
        let sum = |count: fn(&RowComparison) -> usize| rows.iter().map(count).sum::<usize>();
        let is_unfinished = |(then, _): &(&Run, _)| then.manifest.status != RunStatus::Complete;
        let scope = match pairs.iter().any(is_unfinished) {
            true => ", as far as that had got",
            false => "",
        };
        if !rows.is_empty() && sum(|own| own.tasks + own.samples) == 0 {
            return Some("The original has no rows, so there was nothing to compare.".to_owned());
        }
        return (!rows.is_empty()).then(|| {
            format!(
                "The simulated rows match those of the original{scope}: {} tasks and {} load samples.",
                sum(|own| own.tasks),
                sum(|own| own.samples)
            )
        });
    };
    let which = match pairs.len() {
        1 => String::new(),
        all => format!(" in {} of {all} runs", differing.len()),
    };
    let stops = |manifest: &Manifest| {
        let rows = manifest.resumes.iter().map(|resume| resume.rows);
        distinct(rows.filter(|&rows| rows != Some(0)))
    };
    let cause = match stops(&then.manifest) == stops(&now.manifest) {
        true => "",
        false => " The two were not resumed at the same rows, and a resume warms up afresh.",
    };
    Some(format!(
        "The simulated rows differ from those of the original{which}, first in {}, at \
         {difference}.{cause}",
        then.name()
    ))
}

/// Prints the summaries of both as one table, after the warnings of the originals.
fn print_side_by_side(originals: Vec<Run>, reruns: &[Run], output: &Output) -> Result<Exit> {
    let originals = Inputs::of_runs(originals, Judged::AsDrawn)?;
    let of_original = |warning| console::warn(format_args!("the original: {warning}"));
    originals.all_warnings().into_iter().for_each(of_original);
    let mut factor = RECORDING.to_owned();
    while originals.factor_names().contains(&factor) {
        factor.insert(0, '_');
    }
    let (mut summaries, mut shown) = (Vec::new(), Vec::new());
    for (original, rerun) in originals.runs.into_iter().zip(reruns) {
        let rerun = Run::open(&rerun.folder)?;
        for (mut run, level) in [(original, "original"), (rerun, "rerun")] {
            // With more swept keys, several points repeat one original.
            if !shown.contains(&run.folder) {
                shown.push(run.folder.clone());
                let labels = &mut run.manifest.experiment.labels;
                labels.insert(factor.clone(), Level::Text(level.to_owned()));
                summaries.push(summarise(run)?.1);
            }
        }
    }
    let results = summaries.iter().map(|summary| &summary.results);
    output.print_results(&Vec::from_iter(results), &[])
}
