//! Records the files that a job's commands name, and notices when one changes.
//!
//! Each look comes before a job and before its `prepare`. So it is never timed, and cannot warm a
//! cache that the `prepare` has just emptied.

use super::{Context, RecordedHost};
use crate::experiment::{JobKind, Stage};
use crate::host::Stop;
use crate::plan::{Commands, NamedFile};
use crate::store::{FileRecord, FileRole};
use anyhow::Result;
use loadlab_spinserver::digest::FileDigest;
use std::time::{Duration, Instant};

/// Once the files are known, looks are at least this far apart.
const LOOK_EVERY: Duration = Duration::from_secs(1);
/// A file that has changed so often has been warned of enough.
const MAX_CHANGES: u32 = 3;

/// What a look is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// A `prepare` may yet make or rebuild any file.
    BeforeFirstPrepare,
    /// The files are as the jobs will meet them.
    Baseline,
    /// One job has passed since then, so a change is taken for the job's or its `prepare`'s doing.
    AfterOneJob,
    Watching,
}

struct Watched {
    file: NamedFile,
    /// Its latest in the manifest.
    record: Option<FileRecord>,
    /// Whether that record is from before a resume.
    is_resumed: bool,
    changes: u32,
}

/// The files of one kind of job on one host.
pub(super) struct FileWatch<'a> {
    context: &'a Context<'a>,
    host: String,
    files: Vec<Watched>,
    has_prepare: bool,
    phase: Phase,
    looked: Instant,
    /// The jobs before this index are known to have met the files of the records.
    known_jobs: u64,
}

impl<'a> FileWatch<'a> {
    pub(super) fn new(context: &'a Context<'a>, commands: Commands, kind: JobKind) -> Self {
        let host = commands.host.name.clone();
        let recorded = context.hosts.iter().find(|record| record.name == host);
        let watched = |file: NamedFile| {
            let record = recorded.and_then(|host| file.latest_in(&host.files).cloned());
            Watched {
                is_resumed: record.is_some(),
                file,
                record,
                changes: 0,
            }
        };
        let has_prepare = kind.at(Stage::Prepare).is_some();
        FileWatch {
            context,
            files: Vec::from_iter(commands.named_files(kind).into_iter().map(watched)),
            has_prepare,
            phase: match has_prepare {
                true => Phase::BeforeFirstPrepare,
                false => Phase::Baseline,
            },
            looked: Instant::now(),
            known_jobs: context.checkpoint.next_index(&host),
            host,
        }
    }

    /// Looks at the files if that is due. `next_job` is the index of the next job to be recorded.
    pub(super) fn before_job(
        &mut self,
        host: &mut RecordedHost,
        next_job: u64,
    ) -> Result<(), Stop> {
        if self.phase == Phase::Watching && self.looked.elapsed() < LOOK_EVERY {
            return Ok(());
        }
        self.look(host, next_job)?;
        if self.phase != Phase::BeforeFirstPrepare {
            self.known_jobs = next_job + 1;
        }
        self.phase = match self.phase {
            Phase::BeforeFirstPrepare => Phase::Baseline,
            Phase::Baseline => Phase::AfterOneJob,
            Phase::AfterOneJob | Phase::Watching => Phase::Watching,
        };
        self.looked = Instant::now();
        Ok(())
    }

    /// Looks a last time, if any job has run since the last look.
    pub(super) fn after_last_job(
        &mut self,
        host: &mut RecordedHost,
        jobs: u64,
    ) -> Result<(), Stop> {
        if self.known_jobs >= jobs {
            return Ok(());
        }
        self.look(host, jobs)
    }

    fn look(&mut self, host: &mut RecordedHost, next_job: u64) -> Result<(), Stop> {
        let is_first = matches!(self.phase, Phase::BeforeFirstPrepare | Phase::Baseline);
        for place in 0..self.files.len() {
            let own = &self.files[place];
            let is_rewritten = own.record.as_ref().is_some_and(|own| own.is_rewritten);
            let may_be_there = own.record.is_some() || self.phase == Phase::AfterOneJob;
            let is_watched = may_be_there && own.file.key == Stage::Job;
            if (is_first || is_watched)
                && !is_rewritten
                && own.changes < MAX_CHANGES
                && let Some(digest) = host.digest(&own.file.name)?
            {
                self.note(place, digest, next_job)?;
            }
        }
        Ok(())
    }

    /// Takes in the `digest` that the file at `place` has now.
    fn note(&mut self, place: usize, digest: FileDigest, next_job: u64) -> Result<()> {
        let (own, known_jobs) = (&self.files[place], self.known_jobs);
        let Some(known) = own.record.clone() else {
            let mut first = own.file.record(digest, known_jobs);
            // It has come or changed since the first jobs began, and so is their output.
            first.is_rewritten = self.phase == Phase::AfterOneJob
                || self.of_other_variant(&first, |other| !other.digest.matches(&first.digest))?;
            return self.store(place, first, false);
        };
        if known.digest.matches(&digest) {
            return Ok(());
        }
        let is_shared_output = self.of_other_variant(&known, |other| other.is_rewritten)?;
        let rewritten = FileRecord {
            is_rewritten: true,
            ..known.clone()
        };
        let replaced = own.file.record(digest.clone(), known.first_job);
        let may_be_rewritten = self.has_prepare || known.role == FileRole::Argument;
        match self.phase {
            Phase::BeforeFirstPrepare => Ok(()),
            Phase::Baseline if !own.is_resumed => self.store(place, replaced, true),
            Phase::AfterOneJob if !own.is_resumed && may_be_rewritten => {
                self.store(place, rewritten, true)
            }
            _ if is_shared_output => self.store(place, rewritten, true),
            // No recorded job has met the earlier contents.
            _ if known.first_job >= next_job => self.store(place, replaced, true),
            phase => {
                // At the baseline, it has changed while the run stood still.
                let first_job = match phase {
                    Phase::Baseline => known_jobs,
                    _ => next_job,
                };
                let changed = own.file.record(digest, first_job);
                self.warn(&known, &changed)?;
                self.files[place].changes += 1;
                self.store(place, changed, false)
            }
        }
    }

    /// Whether `record` is of an argument that another variant has too, with a record that `holds`.
    fn of_other_variant(
        &self,
        record: &FileRecord,
        holds: impl Fn(&FileRecord) -> bool,
    ) -> Result<bool> {
        let is_other = |other: &&FileRecord| {
            other.variant != record.variant
                && (other.role, &other.name) == (record.role, &record.name)
        };
        let found = self.with_records(|records| records.iter().filter(is_other).any(holds))?;
        Ok(record.role == FileRole::Argument && found == Some(true))
    }

    /// Puts `record` in the manifest, after the file's latest or in its place.
    fn store(&mut self, place: usize, record: FileRecord, replaces: bool) -> Result<()> {
        self.with_records(|records| {
            let latest = records.iter_mut().rfind(|own| own.has_same_name(&record));
            match latest.filter(|_| replaces) {
                Some(latest) => *latest = record.clone(),
                None => records.push(record.clone()),
            }
        })?;
        self.files[place].record = Some(record);
        Ok(())
    }

    fn with_records<T>(&self, change: impl FnOnce(&mut Vec<FileRecord>) -> T) -> Result<Option<T>> {
        self.context.recorder.update(|manifest| {
            let host = manifest.hosts.iter_mut().find(|own| own.name == self.host);
            host.map(|host| change(&mut host.files))
        })
    }

    /// Warns that a file went from `known` to `changed`, unless another variant has said so.
    fn warn(&self, known: &FileRecord, changed: &FileRecord) -> Result<()> {
        // Of a program that is made anew for each job, only the sources can show a change.
        let mut records = self.files.iter().filter_map(|own| own.record.as_ref());
        let may_be_source = records.any(|own| {
            let is_other = !own.name.ends_with(&known.name);
            own.is_rewritten && own.role == FileRole::Program && is_other
        });
        let bears_on_jobs = match known.key {
            Stage::Job => true,
            Stage::Prepare if may_be_source => true,
            Stage::Setup | Stage::Prepare => known.role == FileRole::Program,
            Stage::Cleanup => false,
        };
        let is_same_change = |other: &FileRecord| {
            other.first_job > known.first_job
                && (other.key, &other.digest) == (changed.key, &changed.digest)
        };
        let is_said = self.with_records(|records| records.iter().any(is_same_change))?;
        if !bears_on_jobs || is_said == Some(true) {
            return Ok(());
        }
        let (first, later) = (known.first_job, changed.first_job);
        let unsure = self.known_jobs.min(later);
        let between = match later - unsure {
            0 => String::new(),
            _ => format!(" jobs {unsure} to {} had either,", later - 1),
        };
        let warning = format!(
            "`{}` changed during the run: jobs {first} to {} had {},{between} and any from {later} \
             on have {}; analyse them apart, or run again",
            known.name,
            unsure.saturating_sub(1),
            known.contents(),
            changed.contents()
        );
        self.context.keep_warning(&self.host, warning)
    }
}
