//! Dinda's binary traces: records of two 64-bit floats, a timestamp and a 5 s load average.

use crate::error::{Fault, Place, Result};
use crate::limits::MAX_TIME_S;
use crate::quantity::Meaning;
use crate::samples::Samples;
use crate::{Format, ReadOptions, number};

pub const RECORD_BYTES: usize = 16;
const SMOOTHING_S: f64 = 5.0;

#[derive(Clone, Copy, PartialEq)]
pub enum ByteOrder {
    Network,
    Alpha,
}

impl ByteOrder {
    pub fn of(format: Format) -> Option<Self> {
        [Self::Network, Self::Alpha]
            .into_iter()
            .find(|order| order.format() == format)
    }

    fn format(self) -> Format {
        if self == Self::Network {
            Format::DindaNetwork
        } else {
            Format::DindaAlpha
        }
    }

    fn records(self, bytes: &[u8]) -> impl Iterator<Item = [f64; 2]> {
        let decode = if self == Self::Network {
            f64::from_be_bytes
        } else {
            f64::from_le_bytes
        };
        bytes
            .as_chunks::<8>()
            .0
            .as_chunks::<2>()
            .0
            .iter()
            .map(move |record| record.map(decode))
    }

    /// Whether every timestamp could be one. Swapped bytes give absurdly small or large numbers.
    fn has_plausible_times(self, bytes: &[u8]) -> bool {
        self.records(bytes)
            .all(|[time, _]| time == 0.0 || (1e-9..=MAX_TIME_S).contains(&time.abs()))
    }

    fn has_plausible_values(self, bytes: &[u8]) -> bool {
        self.records(bytes)
            .all(|[_, value]| value == 0.0 || (1e-30..1e30).contains(&value.abs()))
    }
}

/// The byte order in which the start of a file is a trace, if there is one.
pub fn detect(head: &[u8]) -> Result<Option<ByteOrder>> {
    // Text in a legacy code page can pass for a record or two by chance.
    let whole = head.len().is_multiple_of(RECORD_BYTES);
    if head.is_empty() || (!whole && head.len() < 4 * RECORD_BYTES) {
        return Ok(None);
    }
    let mut orders = vec![ByteOrder::Network, ByteOrder::Alpha];
    orders.retain(|order| order.has_plausible_times(head));
    if orders.len() < 2 || head.iter().all(|&byte| byte == 0) {
        return Ok(orders.first().copied());
    }
    orders.retain(|order| order.has_plausible_values(head));
    match orders[..] {
        [order] => Ok(Some(order)),
        _ => Err(Fault::new(
            "its timestamps are plausible in both byte orders: pass --input-format \
             dinda-network or dinda-alpha",
        )),
    }
}

pub fn read(bytes: &[u8], order: ByteOrder, options: &ReadOptions) -> Result<Samples> {
    let format = order.format();
    options.allow_columns(format, &[])?;
    let mut samples = Samples::new(format.to_string());
    samples.meaning = Meaning::load_average(SMOOTHING_S);
    for (index, record) in bytes.chunks(RECORD_BYTES).enumerate() {
        let place = Place::Record(index + 1);
        let Some([time_s, value]) = order.records(record).next() else {
            samples.skip_unfinished(place);
            break;
        };
        if !order.has_plausible_times(record) {
            return Err(place.fault(format!(
                "{time_s:e} is not a plausible timestamp: the file is damaged, or it is not \
                 {format}"
            )));
        }
        if value.is_infinite() {
            return Err(number::not_a_number(&value.to_string(), place));
        }
        samples.push(place, Some(time_s), (!value.is_nan()).then_some(value))?;
    }
    Ok(samples)
}
