//! Records as one table of text: whole for programs, and laid out for people.

use super::nicknames::Nicknames;
use crate::distinct::distinct;
use crate::field::readable::Readable;
use crate::field::{self, Field};
use loadlab_console::printable;
use loadlab_console::table::{ColumnStyle, Format, Layout, Record, fields};

/// With more columns beside its factors, a row of a sweep would wrap in any terminal.
const MAX_SWEEP_COLUMNS: usize = 11;

/// How some records are set out.
pub struct TextTable<'a> {
    /// The fields that are factors.
    pub factors: &'a [String],
    /// The fields that stand above their rows.
    pub headings: &'a [Field],
    /// The fields that a terminal leaves out, in this order, until the rest fit.
    pub minor: &'a [Field],
    pub style: &'a dyn Fn(&str) -> ColumnStyle,
    pub readable: Readable<'a>,
}

impl TextTable<'_> {
    pub fn render(&self, mut records: Vec<Record>, format: Format) -> String {
        if matches!(format, Format::Json | Format::Csv) {
            return Layout::new(&[]).render(&records, format);
        }
        let is_sweep = !field::with_factors_first(&mut records, self.factors).is_empty();
        records.iter_mut().for_each(merge_coverages);
        field::arrange_for_people(&mut records);
        let joined = match format {
            Format::Latex => Vec::new(),
            _ => self.readable.rewrite(&mut records),
        };
        let style = |key: &str| {
            if self.factors.iter().any(|factor| factor == key) {
                return ColumnStyle::plain(key);
            }
            let mut style = (self.style)(key);
            if joined.contains(&key) {
                style.words += " (95% interval)";
            }
            style
        };
        // A sweep is one table, so only what all its rows share stands above them.
        let is_shared = |key: &&str| {
            records
                .iter()
                .all(|record| record.get(*key) == records[0].get(*key))
        };
        let headings = self.headings.iter().map(|field| field.key);
        let mut headings: Vec<_> = headings.filter(|key| !is_sweep || is_shared(key)).collect();
        let others = self.factors.iter().map(String::as_str);
        let of_host = [field::HOST.key, field::STOLEN_SHARE.key].into_iter();
        let of_host = of_host.filter(|_| format == Format::Table);
        headings.extend(others.chain(of_host).filter(is_shared));

        let mut layout = Layout::new(&headings).with_styles(&style);
        let is_too_wide = is_sweep && format == Format::Table && !layout.fits_in_rows(&records);
        let key = is_too_wide.then(|| shorten_advisors(&mut records));
        let minor = self
            .minor
            .iter()
            .filter(|field| !headings.contains(&field.key));
        for &field in minor.filter(|_| format == Format::Table) {
            if layout.fits_in_rows(&records) {
                break;
            }
            records = match field {
                field::MISSED_BELOW => field::without(records, &[field, field::MISSED_ABOVE]),
                _ => field::without(records, &[field]),
            };
        }
        let mut columns = fields(&records);
        columns.retain(|key| !headings.contains(key) && !self.factors.iter().any(|own| own == key));
        if is_sweep && columns.len() <= MAX_SWEEP_COLUMNS {
            layout = layout.keeping_rows();
        }
        key.flatten().unwrap_or_default() + &layout.render(&records, format)
    }
}

/// Gives long advisors their nicknames, and then a line that says what those stand for.
fn shorten_advisors(records: &mut [Record]) -> Option<String> {
    let spec = |record: &Record| Some(record.get(field::ADVISOR.key)?.as_str()?.to_owned());
    let specs = distinct(records.iter().filter_map(spec));
    let nicknames = Nicknames::of(&Vec::from_iter(specs.iter().flat_map(|own| own.parse())));
    let mut used = String::new();
    for record in records {
        if let Some(short) = spec(record).map(|spec| nicknames.shorten(&spec)) {
            used += &short;
            record.insert(field::ADVISOR.key.to_owned(), short.into());
        }
    }
    Some(printable(&nicknames.key(&used)?).replace("; ", ";\n") + "\n")
}

/// A predictor's summary has its coverage under two names, of which people need one.
fn merge_coverages(record: &mut Record) {
    if !record.contains_key(field::COVERAGE.key)
        || record.shift_remove(field::COVERAGE_MEAN.key).is_none()
    {
        return;
    }
    for (mean, plain) in [
        (field::COVERAGE_MEAN_LOW, field::COVERAGE_LOW),
        (field::COVERAGE_MEAN_HIGH, field::COVERAGE_HIGH),
    ] {
        let bound = record.shift_remove(mean.key).unwrap_or_default();
        record.insert(plain.key.to_owned(), bound);
    }
}
