//! The columns of a run that can be read as a series.

use super::origin::Unit;
use crate::experiment::Metric;
use crate::store::{LoadRow, TaskRow};
use loadlab_cpu::CpuList;
use loadlab_series::Quantity;

/// Where a column's values come from.
#[derive(Clone, Copy)]
pub(super) enum Values {
    /// `None` for a task that the series leaves out.
    OfTasks(fn(&TaskRow) -> Option<f64>),
    OfLoad(fn(&LoadRow) -> f64),
}

pub(super) struct Column {
    pub(super) name: &'static str,
    pub(super) values: Values,
    pub(super) quantity: Quantity,
    pub(super) unit: Unit,
    /// Its unit on an axis.
    in_words: &'static str,
}

/// It is a slowdown less 1, and so the run queue that would give that slowdown on one CPU.
pub const CONTENTION: &str = "contention";

impl Column {
    /// The CPUs that share it on a host with these `cpus`, if it is a run queue.
    pub(super) fn processors(&self, cpus: &CpuList) -> Option<u32> {
        let is_queue = matches!(self.quantity, Quantity::RunQueue | Quantity::LoadAverage);
        (is_queue && self.name != CONTENTION).then_some(cpus.count() as u32)
    }
}

fn ok(task: &TaskRow) -> Option<&TaskRow> {
    task.is_ok().then_some(task)
}

const fn time(name: &'static str, value: fn(&TaskRow) -> Option<f64>) -> Column {
    Column {
        name,
        values: Values::OfTasks(value),
        quantity: Quantity::Duration,
        unit: Unit::Seconds,
        in_words: "s",
    }
}

const fn count(
    name: &'static str,
    in_words: &'static str,
    value: fn(&TaskRow) -> Option<f64>,
) -> Column {
    Column {
        name,
        values: Values::OfTasks(value),
        quantity: Quantity::Unknown,
        unit: Unit::Other,
        in_words,
    }
}

const fn load(
    name: &'static str,
    in_words: &'static str,
    quantity: Quantity,
    value: fn(&LoadRow) -> f64,
) -> Column {
    Column {
        name,
        values: Values::OfLoad(value),
        quantity,
        unit: Unit::Other,
        in_words,
    }
}

pub(super) const COLUMNS: &[Column] = &[
    time(Metric::ActualS.column(), |task| Some(ok(task)?.actual_s)),
    time(Metric::CpuS.column(), |task| Some(ok(task)?.cpu_s)),
    time(Metric::WaitS.column(), |task| Some(ok(task)?.wait_s)),
    time(Metric::StolenS.column(), |task| Some(ok(task)?.stolen_s)),
    time(Metric::UserS.column(), |task| Some(ok(task)?.usage?.user_s)),
    time(Metric::SystemS.column(), |task| {
        Some(ok(task)?.usage?.system_s)
    }),
    Column {
        unit: Unit::Bytes,
        ..count(Metric::MaxRssBytes.column(), "bytes", |task| {
            Some(ok(task)?.usage?.max_rss_bytes as f64)
        })
    },
    count(Metric::MajorFaults.column(), "count", |task| {
        Some(ok(task)?.usage?.major_faults as f64)
    }),
    count(Metric::VoluntarySwitches.column(), "count", |task| {
        Some(ok(task)?.usage?.voluntary_switches as f64)
    }),
    count(Metric::InvoluntarySwitches.column(), "count", |task| {
        Some(ok(task)?.usage?.involuntary_switches as f64)
    }),
    // Of the jobs that succeeded, it would always be 0.
    count("exit_code", "0 is success", |task| {
        task.exit_code.map(f64::from)
    }),
    load(CONTENTION, "slowdown less 1", Quantity::RunQueue, |row| {
        row.contention
    }),
    load("run_queue", "threads", Quantity::RunQueue, |row| {
        row.run_queue
    }),
    load("load_average", "threads", Quantity::LoadAverage, |row| {
        row.load_average
    }),
    load("stolen", "share of the time", Quantity::Fraction, |row| {
        row.stolen
    }),
];

pub(super) fn find(name: &str) -> Option<&'static Column> {
    COLUMNS.iter().find(|column| column.name == name)
}

/// The `metric` of `task`, if that has succeeded and has one.
pub fn value_of(metric: Metric, task: &TaskRow) -> Option<f64> {
    match find(metric.column())?.values {
        Values::OfTasks(value) => value(task),
        Values::OfLoad(_) => None,
    }
}

/// What an axis calls a run's column, with its unit.
pub fn column_label(name: Option<&str>) -> String {
    match name
        .filter(|&name| name != Metric::ActualS.column())
        .and_then(find)
    {
        Some(column) => format!("{} ({})", column.name, column.in_words),
        None => "Wall time (s)".to_owned(),
    }
}
