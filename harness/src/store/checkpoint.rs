//! Where an unfinished run stands, by the records in its journal.

use super::JournalRow;
use super::journal::{Condition, Snapshot};
use anyhow::Result;
use std::collections::{HashMap, HashSet};

/// What a resume must know.
#[derive(Debug, Default)]
pub struct Checkpoint {
    hosts: HashMap<String, HostCheckpoint>,
    /// The tasks recorded.
    pub tasks: u64,
    /// Whether any of them succeeded.
    pub has_ok_task: bool,
    pub(super) samples: u64,
    pub(super) journal: Condition,
}

#[derive(Debug, Default)]
struct HostCheckpoint {
    reached_s: f64,
    next_segment: u64,
    /// A damaged journal may lack any of the earlier indices.
    done: HashSet<u64>,
    /// The latest round, and when its first job started.
    round: Option<(u64, f64)>,
}

impl Checkpoint {
    pub(super) fn of(journal: &Snapshot) -> Result<Checkpoint> {
        let mut at = Checkpoint::default();
        at.journal = journal.rows(|row| {
            let mut round = None;
            let (name, segment, t_s, index) = match row {
                JournalRow::Load(row) => {
                    at.samples += 1;
                    (row.host, row.segment, row.t_s, None)
                }
                JournalRow::Task(row) => {
                    at.tasks += 1;
                    at.has_ok_task |= row.is_ok();
                    round = Some((
                        row.turn.as_ref().map_or(row.index, |turn| turn.round),
                        row.t_s,
                    ));
                    (row.host.clone(), row.segment, row.end_s(), Some(row.index))
                }
            };
            let host = at.hosts.entry(name).or_default();
            host.reached_s = host.reached_s.max(t_s);
            host.next_segment = segment + 1;
            host.done.extend(index);
            if let Some((number, _)) = round
                && host.round.is_none_or(|(latest, _)| latest != number)
            {
                host.round = round;
            }
            Ok(())
        })?;
        Ok(at)
    }

    /// The tasks and load samples recorded.
    pub fn rows(&self) -> u64 {
        self.tasks + self.samples
    }

    /// The index after the highest that `host` has run.
    pub fn next_index(&self, host: &str) -> u64 {
        let done = self.hosts.get(host).and_then(|host| host.done.iter().max());
        done.map_or(0, |index| index + 1)
    }

    /// The latest moment in the records of `host`.
    pub fn reached_s(&self, host: &str) -> f64 {
        self.hosts.get(host).map_or(0.0, |host| host.reached_s)
    }

    /// The whole second after the last record of `host`, or of any host.
    pub fn next_second_s(&self, host: Option<&str>) -> f64 {
        let of_any = || {
            self.hosts
                .values()
                .map(|host| host.reached_s)
                .fold(0.0, f64::max)
        };
        host.map_or_else(of_any, |host| self.reached_s(host)).ceil()
    }

    /// The segment after the last one of `host`.
    pub fn next_segment(&self, host: &str) -> u64 {
        self.hosts.get(host).map_or(0, |host| host.next_segment)
    }

    /// When the latest round of jobs on `host` started.
    pub fn round_started_s(&self, host: &str) -> Option<f64> {
        Some(self.hosts.get(host)?.round?.1)
    }

    /// Whether `host` has run the task with this index.
    pub fn is_done(&self, host: &str, index: u64) -> bool {
        self.hosts
            .get(host)
            .is_some_and(|host| host.done.contains(&index))
    }
}
