//! The output of `sadf -d`: sysstat's reports as rows of `hostname;interval;timestamp;…`.

use super::sysstat::Reports;
use crate::error::{Result, quote};
use crate::samples::Samples;
use crate::stamp::{self, Stamp};
use crate::timeline::Timeline;
use crate::{Format, ReadOptions, text};

const HEADER: &str = "# hostname;interval;timestamp;";

fn header(line: &str) -> Option<Vec<&str>> {
    // `sadf -h` marks with `[...]` the columns that repeat for each CPU.
    Some(
        line.strip_prefix(HEADER)?
            .split(';')
            .map(|name| name.trim_end_matches("[...]"))
            .collect(),
    )
}

pub fn is_header(line: &str) -> bool {
    line.starts_with(HEADER)
}

pub fn read(text: &str, options: &ReadOptions) -> Result<Samples> {
    let mut reports = Reports::new(
        Format::Sadf,
        text::lines(text).filter_map(|(_, line)| header(line)),
        options,
    )?;
    let mut timeline = Timeline::new(None);
    let (mut fields, mut headed) = (Vec::new(), false);
    for (place, line) in text::lines(text) {
        if let Some(names) = header(line) {
            reports.header(&names);
            headed = true;
            continue;
        }
        fields.clear();
        fields.extend(line.split(';').map(str::trim));
        match fields[..] {
            _ if line.starts_with('#') => {}
            // Restarts and comments have no interval.
            [_, "-1", ..] => {}
            _ if !headed => reports.samples.strays.add(place, line),
            _ if text::is_unfinished(line, text)
                && reports.is_short(fields.get(3..).unwrap_or_default()) =>
            {
                reports.samples.skip_unfinished(place);
            }
            [host, _, time, ref cells @ ..] => {
                let stamp =
                    Stamp::parse_logged(time).ok_or_else(|| stamp::not_a_time(time, place))?;
                reports.row(
                    place,
                    line,
                    host,
                    timeline.seconds(stamp, time, place)?,
                    cells,
                )?;
            }
            _ => {
                return Err(place.fault(format!(
                    "{} is not a row of sadf -d: correct or remove it",
                    quote(line)
                )));
            }
        }
    }
    Ok(reports.samples)
}
