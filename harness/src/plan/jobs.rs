//! From the `[planetlab]` table to the programs that one host is asked to run.

use super::{HostPlan, Transport};
use crate::experiment::{CommandLine, Experiment, Folders, HOST_VARIABLE, JobKind, Stage};
use crate::store;
use anyhow::{Result, ensure};
use loadlab_cpu::process::find_program;
use loadlab_spinserver::wire::{Launch, Output};
use std::path::Path;

/// An untimed command.
#[derive(Debug, Clone, PartialEq)]
pub struct Chore {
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
    fn local_folders(&self) -> Option<&Folders> {
        Some(self.folders).filter(|_| self.host.transport == Transport::Local)
    }

    fn launch(self, line: CommandLine) -> Launch {
        let mut launch = Launch::default();
        launch.argv = line.argv.to_vec();
        launch.directory = self
            .local_folders()
            .and_then(|folders| folders.of_command(line.stage.key(), line.argv))
            .map(Into::into);
        launch.env = line.env;
        launch
            .env
            .insert(HOST_VARIABLE.to_owned(), self.host.name.clone());
        launch.keep_leftovers = matches!(line.stage, Stage::Setup | Stage::Cleanup);
        launch
    }

    /// The timed command of `kind`, if it has one.
    pub fn job(self, kind: JobKind) -> Option<Launch> {
        let locate = |key, path: &Path| match self.local_folders() {
            Some(folders) => folders.locate(key, path),
            None => path.to_owned(),
        };
        let mut launch = self.launch(kind.command()?);
        launch.timeout_s = kind.timeout_s();
        launch.stdin = kind.stdin().map(|path| locate("stdin", path));
        launch.output = match kind.output() {
            Output::File(path) => Output::File(locate("output", path)),
            other => other.clone(),
        };
        Some(launch)
    }

    /// The untimed command of `kind` at `stage`, if it has one.
    pub fn chore(self, kind: JobKind, stage: Stage) -> Option<Chore> {
        kind.at(stage).map(|line| Chore {
            key: line.key.clone(),
            launch: self.launch(line),
        })
    }

    /// The commands at `stage` of every variant, with one that they share only once.
    pub fn chores(self, experiment: &Experiment, stage: Stage) -> Vec<Chore> {
        let mut chores = Vec::new();
        for chore in experiment
            .job_kinds()
            .into_iter()
            .filter_map(|kind| self.chore(kind, stage))
        {
            if !chores.contains(&chore) {
                chores.push(chore);
            }
        }
        chores
    }

    /// Refuses what would fail every job on this machine, or overwrite a file that matters,
    /// such as the experiment's own `file`.
    pub fn check(self, experiment: &Experiment, file: &Path) -> Result<()> {
        if self.local_folders().is_none() {
            return Ok(());
        }
        let kinds = experiment.job_kinds();
        // A setup or a preparation may make a program or an input.
        let is_made = kinds
            .iter()
            .any(|kind| kind.at(Stage::Setup).or(kind.at(Stage::Prepare)).is_some());
        let jobs: Vec<_> = kinds
            .iter()
            .filter_map(|&kind| Some((kind, self.job(kind)?)))
            .collect();
        let inputs: Vec<_> = jobs
            .iter()
            .filter_map(|(_, job)| job.stdin.as_deref())
            .collect();
        for line in kinds
            .iter()
            .flat_map(|kind| kind.commands())
            .filter(|_| !is_made)
        {
            let (key, launch) = (line.key.clone(), self.launch(line));
            let (program, search) = (&launch.argv[0], launch.env.get("PATH").map(String::as_str));
            ensure!(
                find_program(program, launch.directory.as_deref(), search).is_some(),
                "`{key}`: there is no executable `{program}`; no shell is used, so give the \
                 program and each argument as strings of their own"
            );
        }
        for input in inputs.iter().filter(|_| !is_made) {
            ensure!(
                input.exists() && !input.is_dir(),
                "`stdin`: there is no file {}",
                input.display()
            );
        }
        for (kind, job) in &jobs {
            let Output::File(path) = &job.output else {
                continue;
            };
            let real = path.canonicalize().ok().filter(|real| real.is_file());
            let is_input = |input: &&Path| {
                input == path || (real.is_some() && input.canonicalize().ok() == real)
            };
            ensure!(
                !store::belongs_to_run(path) && !inputs.iter().chain([&file]).any(is_input),
                "`{}`: each job would empty {}, which is an input or a run's own file; choose \
                 another `output`",
                kind.table_key(),
                path.display()
            );
        }
        Ok(())
    }
}

/// Warns of arguments that only a shell would understand.
pub(super) fn shell_warnings(experiment: &Experiment) -> Vec<String> {
    const OPERATORS: [&str; 14] = [
        "|", "|&", "||", "&", "&&", ";", "<", "<<<", ">", ">>", "1>", "2>", "&>", "2>&1",
    ];
    let warning = |line: CommandLine| {
        let has = |word: &str| line.argv.iter().any(|argument| argument == word);
        let is_for_shell = |argument: &&String| match argument.as_str() {
            ";" => !has("-exec") && !has("-execdir"),
            text => {
                OPERATORS.contains(&text)
                    || text.starts_with(">/")
                    || text.starts_with("2>/")
                    || text.starts_with("$LOADLAB_")
            }
        };
        let argument = line.argv.iter().find(is_for_shell)?;
        Some(format!(
            "`{}`: no shell will read `{argument}`, so the program gets it as an argument; use \
             `stdin` or `output`, or [\"sh\", \"-c\", \"...\"]",
            line.key
        ))
    };
    experiment
        .job_kinds()
        .iter()
        .flat_map(|kind| kind.commands())
        .filter_map(warning)
        .collect()
}
