//! Tells the steps in `sacct`'s output from its jobs.
//!
//! `7.batch` and `7.0` are steps of the job `7`. So it is with `7_2`, a task of an array, and
//! `7+1`, a part of a heterogeneous job.

use super::sacct_fields::{IDS, OF_JOBS};
use super::sacct_layout::Header;
use crate::error::Place;
use crate::tally::Tally;
use std::collections::HashSet;

const NO_ID: &str = "there is no JobID, so steps may count as jobs; add JobID to sacct's fields, \
     or run it with -X";

/// The states after which a job may have another line.
const PASSING: [&str; 7] = [
    "NODE_FAIL",
    "PENDING",
    "PREEMPTED",
    "REQUEUED",
    "RESIZING",
    "RUNNING",
    "SUSPENDED",
];

/// What a line stands for.
pub enum Line<'a> {
    /// With its ID, if it has one and that is whole.
    Job(Option<&'a str>),
    /// With the ID of its job. Without one, it belongs to the job above.
    Step(Option<&'a str>),
}

pub struct Steps<'a> {
    id: Option<usize>,
    name: Option<usize>,
    /// A field that is blank for every step.
    of_jobs: Option<usize>,
    /// Whether the jobs' own lines are gone, as after `grep batch`. Each step then stands for one.
    pub are_alone: bool,
    state: Option<usize>,
    cluster: Option<usize>,
    /// Whether a spreadsheet may have saved it, and so have made the step `7.0` into `7`.
    may_be_saved: bool,
    has_dots: bool,
    /// The cells of the job above.
    last: Vec<&'a str>,
    /// The lines that a `batch` step follows, which are jobs, and whether the job above is one.
    batch_jobs: HashSet<Place>,
    is_in_batch_job: bool,
    has_seen_step: bool,
    /// Lines whose JobID does not tell, by what they were taken for.
    doubtful_jobs: Tally,
    doubtful_steps: Tally,
}

impl<'a> Steps<'a> {
    pub fn new(header: &Header<'a>) -> Self {
        let id = header.position(IDS);
        let has_dot = |cells: Vec<&str>| id.and_then(|id| Some(cells.get(id)?.contains('.')));
        let name = header.position("JobName");
        let is_batch = |cells: &[&str]| name.and_then(|name| cells.get(name)) == Some(&"batch");
        let pairs = header.rows().zip(header.rows().skip(1));
        let batch_jobs = pairs.filter(|(_, (.., next))| is_batch(next));
        Self {
            id,
            name,
            of_jobs: header.position(OF_JOBS),
            are_alone: id.is_some() && header.rows().all(|(.., it)| has_dot(it) != Some(false)),
            state: header.position("State"),
            cluster: header.position("Cluster"),
            may_be_saved: header.layout.is_common(),
            has_dots: header.rows().any(|(.., it)| has_dot(it) == Some(true)),
            last: Vec::new(),
            batch_jobs: batch_jobs.map(|((place, ..), _)| place).collect(),
            is_in_batch_job: false,
            has_seen_step: false,
            doubtful_jobs: Tally::default(),
            doubtful_steps: Tally::default(),
        }
    }

    pub fn tell(&mut self, place: Place, cells: &[&'a str]) -> Line<'a> {
        let id = self.id.map_or("", |column| cells[column]);
        // An aligned field that is too narrow ends in `+`, and may have lost the dot.
        let stem = id.strip_suffix('+');
        let whole = Some(id).filter(|id| !id.is_empty() && stem.is_none());
        if self.are_alone {
            // pandas writes the job `7` as it does its step, `7.0`.
            if self.repeats_id(cells) {
                self.doubtful_jobs.add(place, id);
            }
            self.last = cells.to_vec();
            return Line::Job(whole);
        }
        if let Some((job, _)) = id.split_once('.') {
            return Line::Step(Some(job));
        }
        let name = self.name.map(|column| cells[column]);
        let last_id = self.above(self.id).unwrap_or_default();
        let is_like_last = stem.is_some_and(|stem| last_id.starts_with(stem));
        let (is_step, is_doubtful) = match self.of_jobs {
            _ if whole.is_some() && !self.repeats_id(cells) => (false, false),
            Some(column) => (cells[column].is_empty(), false),
            None if whole.is_some() => (self.has_dots, true),
            None if matches!(name, Some("batch" | "extern")) => (true, false),
            None if !is_like_last => (false, false),
            None if self.batch_jobs.contains(&place) && self.is_in_batch_job => (false, false),
            // Another task of its array would have a `batch` too.
            None if self.is_in_batch_job => (true, false),
            // The tasks of an array share their name, as they do the start of their ID.
            None if id == last_id || (name.is_some() && name == self.above(self.name)) => {
                (false, true)
            }
            None => (true, name.is_none()),
        };
        match (is_doubtful, is_step) {
            (true, true) => self.doubtful_steps.add(place, id),
            (true, false) => self.doubtful_jobs.add(place, id),
            (false, _) => {}
        }
        if is_step {
            self.has_seen_step = true;
            return Line::Step(None);
        }
        self.last = cells.to_vec();
        self.is_in_batch_job = self.batch_jobs.contains(&place);
        Line::Job(whole)
    }

    /// The cell of the job above.
    fn above(&self, column: Option<usize>) -> Option<&'a str> {
        self.last.get(column?).copied()
    }

    /// Whether the line has the ID of the job above, though that has ended and this is no copy.
    fn repeats_id(&self, cells: &[&str]) -> bool {
        let is_same = |column: Option<usize>| column.map(|it| cells[it]) == self.above(column);
        self.may_be_saved
            && is_same(self.id)
            && is_same(self.cluster)
            && self.last != cells
            && !self
                .above(self.state)
                .is_some_and(|state| PASSING.contains(&state))
    }

    /// Says so if steps and jobs may have passed for each other.
    pub fn warnings(&self) -> impl Iterator<Item = String> + use<> {
        let may_have_steps = self.has_seen_step || self.name.is_none();
        let lacks_id = self.id.is_none() && self.of_jobs.is_none() && may_have_steps;
        let detail = |other| {
            format!(
                "whose JobID is cut short or repeats the one above, and that may be {other}; run \
                 sacct with -P, and read its output as it is"
            )
        };
        let warnings = [
            lacks_id.then(|| NO_ID.to_owned()),
            self.doubtful_jobs.report("kept", "line", &detail("steps")),
            self.doubtful_steps
                .report("skipped", "line", &detail("jobs")),
        ];
        warnings.into_iter().flatten()
    }
}
