//! Tells the steps in `sacct`'s output from its jobs.
//!
//! `7.batch` and `7.0` are steps of the job `7`. So it is with `7_2`, a task of an array, and
//! `7+1`, a part of a heterogeneous job.

use super::sacct_fields::{IDS, OF_JOBS};
use super::sacct_layout::Header;
use crate::error::Place;
use crate::tally::Tally;

const NO_ID: &str = "there is no JobID, so steps may count as jobs; add JobID to sacct's fields, \
     or run it with -X";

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
    last: &'a str,
    has_seen_step: bool,
    /// Lines whose cut JobID is that of the job above.
    doubtful: Tally,
}

impl<'a> Steps<'a> {
    pub fn new(header: &Header<'a>) -> Self {
        let id = header.position(IDS);
        let has_dot = |cells: Vec<&str>| id.and_then(|id| Some(cells.get(id)?.contains('.')));
        Self {
            id,
            name: header.position("JobName"),
            of_jobs: header.position(OF_JOBS),
            are_alone: id.is_some() && header.rows().all(|(.., it)| has_dot(it) != Some(false)),
            last: "",
            has_seen_step: false,
            doubtful: Tally::default(),
        }
    }

    pub fn tell(&mut self, place: Place, cells: &[&'a str]) -> Line<'a> {
        let id = self.id.map_or("", |column| cells[column]);
        // An aligned field that is too narrow ends in `+`, and may have lost the dot.
        let stem = id.strip_suffix('+');
        let whole = Some(id).filter(|id| !id.is_empty() && stem.is_none());
        if self.are_alone {
            return Line::Job(whole);
        }
        if let Some((job, _)) = id.split_once('.') {
            return Line::Step(Some(job));
        }
        let name = self.name.map(|column| cells[column]);
        let is_step = match self.of_jobs {
            _ if whole.is_some() => false,
            None if matches!(name, Some("batch" | "extern")) => true,
            Some(column) => cells[column].is_empty(),
            None => stem.is_some_and(|it| !self.last.ends_with('+') && self.last.starts_with(it)),
        };
        if is_step {
            self.has_seen_step = true;
            return Line::Step(None);
        }
        if stem.is_some() && id == self.last && self.of_jobs.is_none() {
            self.doubtful.add(place, id);
        }
        self.last = id;
        Line::Job(whole)
    }

    /// Says so if some steps may have passed for jobs.
    pub fn warning(&self) -> Option<String> {
        let may_have_steps = self.has_seen_step || self.name.is_none();
        if self.id.is_none() && self.of_jobs.is_none() && may_have_steps {
            return Some(NO_ID.to_owned());
        }
        self.doubtful.report(
            "kept",
            "line",
            "whose JobID is cut short, and that may be steps; run sacct with -P or -X",
        )
    }
}
