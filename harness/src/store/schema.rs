//! The columns of `tasks.parquet` and `load.parquet`.

use super::{Advice, LoadRow, Placement, TaskRow, Turn};
use crate::experiment::Protocol;
use crate::parquet::{BATCH_ROWS, Batch, ColumnValues, Reader, column};
use anyhow::Result;
use jiff::Timestamp;
use loadlab_console::bad_input;
use loadlab_cpu::Usage;
use loadlab_forecast::advisor::{Confidence, Interval};
use loadlab_spinserver::wire::Status;
use std::path::Path;

pub(super) const TASKS: &str = "tasks.parquet";
pub(super) const LOAD: &str = "load.parquet";
/// Where there are parameters, this column tells apart the jobs that share a `variant`.
pub const VARIANT_ID: &str = "variant_id";

const STATUSES: [(Status, &str); 3] = [
    (Status::Ok, "ok"),
    (Status::Failed, "failed"),
    (Status::Timeout, "timeout"),
];

/// The columns that the tasks of any of `protocols` have.
pub(super) fn task_columns(protocols: &[Protocol], rows: &[&TaskRow]) -> Batch {
    use ColumnValues::{Flags, Integers, Numbers, Text, Times};
    let status = |row: &&TaskRow| {
        STATUSES
            .iter()
            .find(|(status, _)| *status == row.status)
            .map(|(_, name)| (*name).to_owned())
    };
    let mut batch = vec![
        column("host", Text, rows, |row| row.host.clone()),
        column("index", Integers, rows, |row| row.index.cast_signed()),
        column("started_at", Times, rows, |row| {
            row.started_at.as_microsecond()
        }),
        column("t_s", Numbers, rows, |row| row.t_s),
        column("nominal_s", Numbers, rows, |row| row.nominal_s),
        column("actual_s", Numbers, rows, |row| row.actual_s),
        column("cpu_s", Numbers, rows, |row| row.cpu_s),
        column("wait_s", Numbers, rows, |row| row.wait_s),
        column("stolen_s", Numbers, rows, |row| row.stolen_s),
        column("status", Text, rows, status),
    ];
    if protocols
        .iter()
        .any(|&protocol| protocol != Protocol::Planetlab)
    {
        batch.extend([
            column("advisor", Text, rows, |row| {
                Some(row.advice.as_ref()?.advisor.clone())
            }),
            column("confidence", Numbers, rows, |row| {
                Some(row.outcome()?.confidence.get())
            }),
            column("lower_s", Numbers, rows, |row| {
                Some(row.outcome()?.interval.lower_s)
            }),
            column("expected_s", Numbers, rows, |row| {
                Some(row.outcome()?.interval.expected_s)
            }),
            column("upper_s", Numbers, rows, |row| {
                Some(row.outcome()?.interval.upper_s)
            }),
        ]);
    }
    if protocols.contains(&Protocol::Scheduling) {
        batch.extend([
            column("strategy", Text, rows, |row| {
                Some(row.placement.as_ref()?.strategy.clone())
            }),
            column("slack", Numbers, rows, |row| {
                Some(row.placement.as_ref()?.slack)
            }),
            column("predicted_met", Flags, rows, |row| {
                row.placement.as_ref()?.predicted_met
            }),
        ]);
    }
    batch.push(column("segment", Integers, rows, |row| {
        row.segment.cast_signed()
    }));
    batch.push(column("samples_seen", Integers, rows, |row| {
        row.samples_seen.cast_signed()
    }));
    if protocols.contains(&Protocol::Planetlab) {
        batch.extend(job_columns(rows));
    }
    batch
}

fn job_columns(rows: &[&TaskRow]) -> Batch {
    use ColumnValues::{Integers, Numbers, Text};
    let count = |name, count: fn(Usage) -> u64| {
        column(name, Integers, rows, |row| {
            Some(count(row.usage?).cast_signed())
        })
    };
    vec![
        column("variant", Text, rows, |row| {
            Some(row.turn.as_ref()?.variant.clone())
        }),
        column("round", Integers, rows, |row| {
            Some(row.turn.as_ref()?.round.cast_signed())
        }),
        column("exit_code", Integers, rows, |row| {
            row.exit_code.map(i64::from)
        }),
        column("error", Text, rows, |row| row.error.clone()),
        column("user_s", Numbers, rows, |row| Some(row.usage?.user_s)),
        column("system_s", Numbers, rows, |row| Some(row.usage?.system_s)),
        count("max_rss_bytes", |usage| usage.max_rss_bytes),
        count("major_faults", |usage| usage.major_faults),
        count("voluntary_switches", |usage| usage.voluntary_switches),
        count("involuntary_switches", |usage| usage.involuntary_switches),
    ]
}

pub(super) fn load_columns(rows: &[LoadRow]) -> Batch {
    use ColumnValues::{Integers, Numbers, Text};
    vec![
        column("host", Text, rows, |row| row.host.clone()),
        column("t_s", Numbers, rows, |row| row.t_s),
        column("target", Numbers, rows, |row| row.target),
        column("run_queue", Numbers, rows, |row| row.run_queue),
        column("load_average", Numbers, rows, |row| row.load_average),
        column("stolen", Numbers, rows, |row| row.stolen),
        column("contention", Numbers, rows, |row| row.contention),
        column("segment", Integers, rows, |row| row.segment.cast_signed()),
    ]
}

/// One row of a batch. A missing column reads as null.
pub(super) struct Cells<'a>(&'a Batch, usize);

impl Cells<'_> {
    fn column(&self, name: &str) -> Option<&ColumnValues> {
        self.0
            .iter()
            .find(|(found, _)| found == name)
            .map(|(_, column)| column)
    }

    fn number(&self, name: &str) -> Option<f64> {
        if let ColumnValues::Numbers(values) = self.column(name)? {
            values[self.1].filter(|v| v.is_finite())
        } else {
            None
        }
    }

    fn count(&self, name: &str) -> Option<u64> {
        if let ColumnValues::Integers(values) = self.column(name)? {
            values[self.1]?.try_into().ok()
        } else {
            None
        }
    }

    fn text(&self, name: &str) -> Option<String> {
        if let ColumnValues::Text(values) = self.column(name)? {
            values[self.1].clone()
        } else {
            None
        }
    }

    fn flag(&self, name: &str) -> Option<bool> {
        if let ColumnValues::Flags(values) = self.column(name)? {
            values[self.1]
        } else {
            None
        }
    }

    fn time(&self, name: &str) -> Option<Timestamp> {
        if let ColumnValues::Times(values) = self.column(name)? {
            Timestamp::from_microsecond(values[self.1]?).ok()
        } else {
            None
        }
    }

    fn usage(&self) -> Option<Usage> {
        Some(Usage {
            user_s: self.number("user_s")?,
            system_s: self.number("system_s")?,
            max_rss_bytes: self.count("max_rss_bytes")?,
            major_faults: self.count("major_faults")?,
            voluntary_switches: self.count("voluntary_switches")?,
            involuntary_switches: self.count("involuntary_switches")?,
        })
    }

    pub(super) fn task(&self) -> Option<TaskRow> {
        let advice = |advisor| {
            let (lower_s, expected_s, upper_s) = (
                self.number("lower_s")?,
                self.number("expected_s")?,
                self.number("upper_s")?,
            );
            let confidence = Confidence::new(self.number("confidence")?).ok()?;
            Some(Advice {
                advisor,
                confidence,
                interval: Interval {
                    lower_s,
                    expected_s,
                    upper_s,
                },
            })
        };
        let placement = |strategy| {
            Some(Placement {
                strategy,
                slack: self.number("slack")?,
                predicted_met: self.flag("predicted_met"),
            })
        };
        let status = self.text("status")?;
        Some(TaskRow {
            host: self.text("host")?,
            index: self.count("index")?,
            started_at: self.time("started_at")?,
            t_s: self.number("t_s")?,
            nominal_s: self.number("nominal_s"),
            actual_s: self.number("actual_s")?,
            cpu_s: self.number("cpu_s")?,
            wait_s: self.number("wait_s")?,
            stolen_s: self.number("stolen_s")?,
            status: STATUSES.iter().find(|(_, name)| *name == status)?.0,
            segment: self.count("segment")?,
            samples_seen: self.count("samples_seen")?,
            turn: self
                .text(VARIANT_ID)
                .or_else(|| self.text("variant"))
                .zip(self.count("round"))
                .map(|(variant, round)| Turn { variant, round }),
            exit_code: self
                .count("exit_code")
                .and_then(|code| code.try_into().ok()),
            error: self.text("error"),
            usage: self.usage(),
            advice: self
                .text("advisor")
                .map_or(Some(None), |advisor| advice(advisor).map(Some))?,
            placement: self
                .text("strategy")
                .map_or(Some(None), |strategy| placement(strategy).map(Some))?,
        })
    }

    pub(super) fn load(&self) -> Option<LoadRow> {
        Some(LoadRow {
            host: self.text("host")?,
            t_s: self.number("t_s")?,
            target: self.number("target"),
            run_queue: self.number("run_queue")?,
            load_average: self.number("load_average")?,
            stolen: self.number("stolen")?,
            contention: self.number("contention")?,
            segment: self.count("segment")?,
        })
    }
}

/// Visits every row of a table, as `read` makes it out.
pub(super) fn scan<Row>(
    path: &Path,
    read: impl Fn(&Cells) -> Option<Row>,
    mut visit: impl FnMut(Row) -> Result<()>,
) -> Result<()> {
    let reader = Reader::open(path)?;
    for first in (0..reader.rows()).step_by(BATCH_ROWS) {
        let batch = reader.batch(first, BATCH_ROWS)?;
        for row in 0..BATCH_ROWS.min(reader.rows() - first) {
            visit(read(&Cells(&batch, row)).ok_or_else(|| {
                bad_input(format!(
                    "{}: row {} lacks a value that every run has; restore the file",
                    path.display(),
                    first + row + 1
                ))
            })?)?;
        }
    }
    Ok(())
}
