//! From the `[planetlab]` table to the programs that one host is asked to run.

use super::shell_words::unexpanded;
use super::{HostPlan, Transport};
use crate::distinct::distinct;
use crate::experiment::{CommandLine, Experiment, Folders, HOST_VARIABLE, JobKind, Stage, fill};
use crate::store;
use anyhow::{Result, bail, ensure};
use loadlab_cpu::process::find_program;
use loadlab_spinserver::wire::{Launch, Output};
use std::collections::HashMap;
use std::path::{Component, Path, PathBuf};

/// An untimed command.
#[derive(Debug, Clone, PartialEq)]
pub struct Hook {
    /// The dotted key that gave it.
    pub key: String,
    pub launch: Launch,
}

/// The commands of one host.
#[derive(Clone, Copy)]
pub struct Commands<'a> {
    pub host: &'a HostPlan,
    pub folders: &'a Folders,
}

impl Commands<'_> {
    /// Another machine has its paths from its server's folder.
    pub(super) fn local_folders(&self) -> Option<&Folders> {
        Some(self.folders).filter(|_| self.host.transport == Transport::Local)
    }

    pub(super) fn launch(self, line: CommandLine) -> Launch {
        let mut launch = Launch::default();
        launch.argv = line.argv;
        launch.directory = self
            .local_folders()
            .and_then(|folders| folders.of_command(line.stage.key(), line.written))
            .map(Into::into);
        launch.env = line.env;
        launch
            .env
            .insert(HOST_VARIABLE.to_owned(), self.host.name.clone());
        launch.keep_leftovers = matches!(line.stage, Stage::Setup | Stage::Cleanup);
        launch
    }

    fn locate(self, kind: JobKind, key: &str, written: &Path) -> PathBuf {
        let path = fill(&written.to_string_lossy(), &kind.parameters());
        let Some(folders) = self.local_folders() else {
            return path.into();
        };
        match folders.confinement_of(written).filter(|_| key == "output") {
            Some(folder) => folder.join(format!("output-{}", store::safe_name(&path))),
            None => folders.of_path(key, written).join(path),
        }
    }

    /// The timed command of `kind`, if it has one.
    pub fn job(self, experiment: &Experiment, kind: JobKind) -> Option<Launch> {
        let input = |kind: JobKind| Some(self.locate(kind, "stdin", kind.stdin()?));
        let mut launch = self.launch(kind.command()?);
        launch.timeout_s = kind.timeout_s();
        launch.stdin = input(kind);
        launch.output = kind.output().clone();
        if let Output::File(path) = &mut launch.output {
            *path = self.locate(kind, "output", path);
            let inputs = experiment.job_kinds().into_iter().filter_map(input);
            launch.other_inputs =
                distinct(inputs.filter(|path| Some(path) != launch.stdin.as_ref()));
        }
        Some(launch)
    }

    /// The untimed command of `kind` at `stage`, if it has one.
    pub fn hook(self, kind: JobKind, stage: Stage) -> Option<Hook> {
        let line = kind.at(stage)?;
        let (key, mut launch) = (line.key.clone(), self.launch(line));
        launch.timeout_s = kind.setup_timeout_s();
        Some(Hook { key, launch })
    }

    /// The commands at `stage` of every variant, with one that they share only once.
    pub fn hooks(self, experiment: &Experiment, stage: Stage) -> Vec<Hook> {
        let mut hooks = Vec::new();
        for hook in experiment
            .job_kinds()
            .into_iter()
            .filter_map(|kind| self.hook(kind, stage))
        {
            if !hooks.contains(&hook) {
                hooks.push(hook);
            }
        }
        hooks
    }

    /// Refuses what would overwrite a file that matters, such as the experiment's own `file`, or
    /// fail every job on this machine.
    pub fn check(self, experiment: &Experiment, file: &Path) -> Result<()> {
        let kinds = experiment.job_kinds();
        for &kind in &kinds {
            let job = self.job(experiment, kind);
            job.map_or(Ok(()), |job| self.check_output(kind, &job, file))?;
        }
        if experiment.sharing() > 1 {
            self.check_outputs_differ(experiment)?;
        }
        // A setup or a preparation may make a program or an input.
        let is_made = kinds
            .iter()
            .any(|kind| kind.at(Stage::Setup).or(kind.at(Stage::Prepare)).is_some());
        if is_made || self.local_folders().is_none() {
            return Ok(());
        }
        for &kind in &kinds {
            kind.commands()
                .into_iter()
                .try_for_each(|line| self.check_program(line))?;
            if let Some(written) = kind.command().and(kind.stdin()) {
                let input = self.locate(kind, "stdin", written);
                ensure!(
                    input.exists() && !input.is_dir(),
                    "`stdin`: there is no file {}{}",
                    input.display(),
                    unexpanded(&written.to_string_lossy()).map_or(String::new(), not_expanded)
                );
            }
        }
        Ok(())
    }

    fn check_program(self, line: CommandLine) -> Result<()> {
        let (key, launch) = (line.key.clone(), self.launch(line));
        let (program, search) = (&launch.argv[0], launch.env.get("PATH").map(String::as_str));
        if find_program(program, launch.directory.as_deref(), search).is_some() {
            return Ok(());
        }
        let searched = search.filter(|_| !program.contains('/'));
        let cause = match (unexpanded(program), searched.and_then(unexpanded)) {
            (Some(word), _) => not_expanded(word),
            (None, Some(word)) => format!(" on the PATH of `env`{}", not_expanded(word)),
            (None, None) => {
                "; no shell is used, so give the program and each argument as strings of their own"
                    .to_owned()
            }
        };
        bail!("`{key}`: there is no executable `{program}`{cause}")
    }

    fn check_outputs_differ(self, experiment: &Experiment) -> Result<()> {
        let mut writers = HashMap::new();
        for kind in experiment.job_kinds() {
            let Some(Output::File(path)) = self.job(experiment, kind).map(|job| job.output) else {
                continue;
            };
            let real = self.local_folders().and_then(|_| real_path(&path));
            let file = real.unwrap_or_else(|| plain(&path));
            let name = kind.name().unwrap_or_default();
            if let Some(other) = writers
                .insert(file.clone(), name.clone())
                .filter(|_| !is_device(&file))
            {
                bail!(
                    "variants {other} and {name} would write {} together; give each an `output` of \
                     its own",
                    path.display()
                );
            }
        }
        Ok(())
    }

    /// Another host's files are known here only by their names. Its server checks again.
    fn check_output(self, kind: JobKind, job: &Launch, file: &Path) -> Result<()> {
        let Output::File(path) = &job.output else {
            return Ok(());
        };
        if let (None, Output::File(written)) = (self.local_folders(), kind.output()) {
            ensure!(
                self.folders.confinement_of(written).is_none(),
                "`{}`: the manifest would have each job overwrite {} on host {}; if that is what \
                 you want, give that `output` with --set",
                kind.table_key(),
                path.display(),
                self.host.name
            );
        }
        let mut inputs = job
            .stdin
            .iter()
            .chain(&job.other_inputs)
            .map(PathBuf::as_path);
        let is_precious = if self.local_folders().is_some() {
            let real = path.canonicalize().ok().filter(|real| real.is_file());
            let is_same = |input: &Path| {
                input == path || (real.is_some() && input.canonicalize().ok() == real)
            };
            store::belongs_to_run(path) || inputs.chain([file]).any(is_same)
        } else {
            !is_device(path) && inputs.any(|input| plain(input) == plain(path))
        };
        ensure!(
            !is_precious,
            "`{}`: each job would empty {}, which is an input or a run's own file; choose another \
             `output`",
            kind.table_key(),
            path.display()
        );
        Ok(())
    }
}

/// Whether `path` is like `/dev/null`, and no ordinary file as those in `/dev/shm` are.
fn is_device(path: &Path) -> bool {
    path.starts_with("/dev") && !path.starts_with("/dev/shm")
}

/// `path` without its `.` parts.
fn plain(path: &Path) -> PathBuf {
    path.components()
        .filter(|part| *part != Component::CurDir)
        .collect()
}

/// `path` without links, for a file on this machine that need not exist yet.
fn real_path(path: &Path) -> Option<PathBuf> {
    let folder = || Path::new(".").join(path.parent()?).canonicalize().ok();
    path.canonicalize()
        .ok()
        .or_else(|| Some(folder()?.join(path.file_name()?)))
}

fn not_expanded(word: &str) -> String {
    format!("; no shell is used, so `{word}` is not expanded: write the path out")
}
