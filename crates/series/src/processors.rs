//! How many CPUs the machine had on which a trace was recorded.
//!
//! A run queue of 4 slows a task five times on one CPU, and not at all on 64.

use crate::{Quantity, ReadOptions};

/// The name of the column in which a recording says what its values are.
pub const QUANTITY_COLUMN: &str = "quantity";

const RUN_QUEUE_OF: &str = "run queue of ";

/// The cell of [`QUANTITY_COLUMN`] for a run queue that is summed over `cpu_count` CPUs.
pub fn run_queue_of(cpu_count: usize) -> String {
    format!("{RUN_QUEUE_OF}{}", crate::error::count(cpu_count, "CPU"))
}

/// The count in such a cell.
pub(crate) fn in_quantity(cell: &str) -> Option<u32> {
    leading_count(cell.trim().strip_prefix(RUN_QUEUE_OF)?)
}

/// The count in sysstat's `(64 CPU)`, or in the `lcpu=64` of AIX.
pub(crate) fn in_line(line: &str) -> Option<u32> {
    let sysstat = || line.rsplit_once(" CPU)")?.0.rsplit_once('(');
    leading_count(sysstat().or_else(|| line.split_once("lcpu="))?.1)
}

pub(crate) fn leading_count(text: &str) -> Option<u32> {
    let count = text.split_whitespace().next()?.parse().ok();
    count.filter(|&count| count > 0)
}

/// What a file has said of the samples of one series.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) enum Stated {
    #[default]
    Nothing,
    Count(u32),
    /// First the one, and later the other.
    Both(u32, u32),
}

impl Stated {
    pub(crate) fn add(&mut self, count: u32) {
        *self = match *self {
            Stated::Nothing => Stated::Count(count),
            Stated::Count(first) if first != count => Stated::Both(first, count),
            same => same,
        };
    }

    /// The count for a series of `quantity`, or why the file gives none.
    pub(crate) fn settle(
        self,
        quantity: Quantity,
        options: &ReadOptions,
    ) -> Result<Option<u32>, String> {
        // A job log's share is of a cluster, and `--processors` has already given its size.
        if matches!(quantity, Quantity::Duration | Quantity::Fraction) {
            return Ok(None);
        }
        // Any other scale has made a load of the user's own out of a percentage.
        let is_remade =
            quantity == Quantity::Percentage && options.scale.is_some_and(|scale| scale != 0.01);
        match (options.processors, self) {
            (Some(given), _) => Ok(Some(given)),
            (None, Stated::Count(count)) if !is_remade => Ok(Some(count)),
            (None, Stated::Both(first, later)) => Err(format!(
                "the machine had {first} and then {later} CPUs, so the count is not used; split \
                 the file, or pass --processors"
            )),
            (None, _) => Ok(None),
        }
    }
}
