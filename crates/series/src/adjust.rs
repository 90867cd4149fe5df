//! Applies `--offset` and `--scale`, and for a series that will be played, what its quantity
//! implies.

use crate::error::{Fault, Result, count};
use crate::quantity::{Caveat, Meaning};
use crate::{Purpose, Quantity, ReadOptions};

/// Changes `values` in place, and gives what they then are. Doubts go to `warnings`.
pub(crate) fn adjust(
    values: &mut [f64],
    meaning: Meaning,
    options: &ReadOptions,
    warnings: &mut Vec<String>,
) -> Result<Quantity> {
    let is_load = options.purpose == Purpose::Load;
    if is_load {
        warnings.extend(doubt(values, meaning, options));
    }
    if let Some(offset) = options.offset {
        values.iter_mut().for_each(|value| *value += offset);
        let negative = values.iter().filter(|value| **value < 0.0).count();
        if is_load && offset < 0.0 && negative > 0 {
            values.iter_mut().for_each(|value| *value = value.max(0.0));
            warnings.push(format!(
                "--offset takes {} below 0, where the load is 0",
                count(negative, "sample")
            ));
        }
    }
    let mut quantity = meaning.quantity;
    if let Some(scale) = options.scale {
        values.iter_mut().for_each(|value| *value *= scale);
    } else if options.takes_fractions() && quantity == Quantity::Percentage {
        values.iter_mut().for_each(|value| *value /= 100.0);
        quantity = Quantity::Fraction;
    }
    let is_changed = options.scale.is_some() || options.offset.is_some();
    if is_changed && !values.iter().all(|value| value.is_finite()) {
        return Err(Fault::new(
            "--scale or --offset makes a value too large to hold",
        ));
    }
    Ok(quantity)
}

/// Why the file's `values` may not be the load that the user means to play.
fn doubt(values: &[f64], meaning: Meaning, options: &ReadOptions) -> Option<String> {
    let least = values.iter().copied().fold(f64::INFINITY, f64::min);
    let most = values.iter().copied().fold(0.0, f64::max);
    Some(match (meaning.quantity, meaning.caveat, options.scale) {
        (_, Some(Caveat::NotCpuWork), _) => {
            "idle time, iowait and steal are not CPU load; choose another --column".to_owned()
        }
        (_, Some(Caveat::CountsItself), _) if least >= 1.0 && options.offset.is_none() => {
            "the run queue never reaches 0, so the tool may count itself, as nmon and the \
             vmstat of procps 4.0.2 do; --offset -1 (`offset = -1` in [load]) takes it out"
                .to_owned()
        }
        (Quantity::Duration, ..) => {
            "these are durations, and no load; check the file and --column".to_owned()
        }
        (Quantity::Percentage, _, Some(scale @ 1.0..)) if most > 1.0 => format!(
            "these are percentages, so with a scale of {scale}, 1% busy plays as a load of \
             {scale}; leave the scale out to play them as fractions"
        ),
        (Quantity::Percentage, _, None) if most > 0.0 && most <= 1.0 => {
            "no percentage is above 1; if they are fractions already, pass --scale 1".to_owned()
        }
        (
            known @ (Quantity::RunQueue | Quantity::LoadAverage | Quantity::Fraction),
            _,
            Some(0.01),
        ) if most < 10.0 => {
            format!("this is {known} and no percentage, so a scale of 0.01 leaves hardly any load")
        }
        _ => return None,
    })
}
