//! Writes a series so that the reader gives it back.

use std::io::{self, BufWriter, Write};

use super::tabular::delimited::PERIOD_COMMENT;
use super::{Format, Series};

/// Writes CSV (`t_s,value`), a plain list or one of the Dinda formats, at full precision.
///
/// A series without times gets them from its period, starting at 0. A plain list has no times, so a
/// period other than 1 s goes in a comment on its first line. Any other format is an
/// [`InvalidInput`](io::ErrorKind::InvalidInput) error.
pub fn write(series: &Series, format: Format, out: impl Write) -> io::Result<()> {
    let mut out = BufWriter::new(out);
    let mut rows = series.values.iter().enumerate().map(|(index, &value)| {
        let time_s = series
            .times_s
            .as_ref()
            .and_then(|times| times.get(index).copied());
        (time_s.unwrap_or(index as f64 * series.period_s), value)
    });
    match format {
        Format::Csv => {
            writeln!(out, "t_s,value")?;
            rows.try_for_each(|(time_s, value)| writeln!(out, "{time_s},{value}"))
        }
        Format::Plain => {
            if series.period_s != 1.0 {
                writeln!(out, "{PERIOD_COMMENT} {}", series.period_s)?;
            }
            rows.try_for_each(|(_, value)| writeln!(out, "{value}"))
        }
        Format::DindaAscii => {
            rows.try_for_each(|(time_s, value)| writeln!(out, "{time_s} {value}"))
        }
        Format::DindaNetwork => rows
            .try_for_each(|row| out.write_all([row.0, row.1].map(f64::to_be_bytes).as_flattened())),
        Format::DindaAlpha => rows
            .try_for_each(|row| out.write_all([row.0, row.1].map(f64::to_le_bytes).as_flattened())),
        _ => Err(io::Error::new(
            io::ErrorKind::InvalidInput,
            format!(
                "{format} cannot be written: choose csv, plain, dinda-ascii, dinda-network \
                 or dinda-alpha"
            ),
        )),
    }?;
    out.flush()
}
