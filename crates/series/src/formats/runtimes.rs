//! What the benchmark tools share: seconds an operation, in one series for each benchmark.

use crate::error::{Fault, Place, Result, quote};
use crate::quantity::Meaning;
use crate::samples::Samples;
use crate::{Format, Quantity, ReadOptions, TimeUnit, names};

/// Starts the samples of a tool that gives only one thing to read.
pub fn samples(format: Format, options: &ReadOptions) -> Result<Samples> {
    options.allow_columns(format, &[])?;
    Ok(samples_from(format!("{format}, seconds an operation")))
}

pub fn samples_from(source: String) -> Samples {
    let mut samples = Samples::new(source);
    samples.meaning = Meaning::of(Quantity::Duration);
    samples
}

/// Adds one benchmark's times as a series of its own.
pub fn add(
    samples: &mut Samples,
    label: &str,
    times_s: impl IntoIterator<Item = Option<f64>>,
) -> Result<()> {
    samples.start_series(label)?;
    let mut times_s = times_s.into_iter().peekable();
    if times_s.peek().is_none() {
        samples
            .warnings
            .push(format!("skipped {}, which has no times", quote(label)));
    }
    for (index, time_s) in times_s.enumerate() {
        samples.push(
            Place::Record(index + 1),
            None,
            time_s.filter(|time_s| time_s.is_finite()),
        )?;
    }
    Ok(())
}

/// The unit in which the benchmark `label` was measured, which has to be one of time.
pub fn unit(unit: &str, label: &str) -> Result<TimeUnit> {
    names::unit(unit).ok_or_else(|| {
        Fault::new(format!(
            "{} is measured in {}, which is no unit of time: leave that benchmark out",
            quote(label),
            quote(unit)
        ))
    })
}
