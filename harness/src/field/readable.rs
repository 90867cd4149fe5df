//! Figures as people read them in a terminal: with their unit, with their interval, and with no more
//! digits than mean something.

use super::catalogue::{
    BOTH_BOUNDS, CONFIDENCE, DURATION_S, LOWER_S, N, REAL_S, STOLEN_SHARE, UPPER_S,
};
use super::definition::{Field, Role, Unit};
use loadlab_console::duration::format_seconds;
use loadlab_console::table::{Record, fields};
use serde_json::Value;

/// A share of fewer cases is given in whole percent.
const MANY_CASES: u64 = 100;

/// A multiple of the unit `symbol` that suits figures near `typical`: its size, and what follows a
/// figure.
pub fn scaled(symbol: &str, typical: f64) -> (f64, &'static str) {
    let ladder: &[_] = match symbol {
        "s" if typical == 0.0 => &[(1.0, " s")],
        "s" => &[(1e-6, " µs"), (1e-3, " ms"), (1.0, " s")],
        "bytes" => &[(1.0, " B"), (1e3, " kB"), (1e6, " MB"), (1e9, " GB")],
        _ => &[(1.0, "")],
    };
    *ladder
        .iter()
        .rfind(|(size, _)| typical.abs() >= *size)
        .unwrap_or(&ladder[0])
}

/// How the figures of one column are written.
#[derive(Debug, Clone, Copy)]
enum Style {
    /// In multiples of the size, to so many significant digits.
    Amount(f64, &'static str, usize),
    /// With so many decimals.
    Percent(usize),
    Coefficient,
    Ratio,
    Probability,
    Clock,
}

fn significant(figure: f64, digits: usize) -> String {
    match figure.abs() {
        0.0 => "0".to_owned(),
        size if !(1e-5..1e12).contains(&size) => format!("{figure:.*e}", digits - 1),
        size => {
            let decimals = (digits as f64 - 1.0 - size.log10().floor()).max(0.0);
            format!("{figure:.*}", decimals as usize)
        }
    }
}

/// With `least` decimals, or as many more as tell it from each of the `marks`.
fn apart_from(figure: f64, least: usize, marks: &[f64]) -> String {
    let written = |decimals| format!("{figure:.decimals$}");
    let is_clear = |text: &String| {
        let read = text.parse::<f64>().unwrap_or(figure);
        read == figure || !marks.contains(&read)
    };
    (least..least + 5)
        .map(written)
        .find(is_clear)
        .unwrap_or_else(|| written(least))
}

impl Style {
    /// The digits of `figure`, and what follows them.
    fn write(self, figure: f64) -> (String, &'static str) {
        match self {
            Style::Amount(size, suffix, digits) => (significant(figure / size, digits), suffix),
            Style::Percent(decimals) if figure * 100.0 < 0.05 && figure > 0.0 && decimals == 1 => {
                ("<0.1".to_owned(), "%")
            }
            Style::Percent(decimals) => (apart_from(figure * 100.0, decimals, &[0.0, 100.0]), "%"),
            Style::Coefficient => (apart_from(figure, 2, &[1.0]), ""),
            Style::Ratio if (0.1..10.0).contains(&figure) => (apart_from(figure, 2, &[1.0]), ""),
            Style::Ratio => (significant(figure, 2), ""),
            Style::Probability if figure < 0.001 => ("<0.001".to_owned(), ""),
            Style::Probability => (apart_from(figure, 3, &[0.05]), ""),
            Style::Clock if figure < 10.0 => (format_seconds(figure), ""),
            Style::Clock => (format_seconds(figure.round()), ""),
        }
    }

    fn alone(self, figure: f64) -> String {
        let (digits, suffix) = self.write(figure);
        digits + suffix
    }

    fn range(self, low: f64, high: f64) -> String {
        format!("{} to {}", self.write(low).0, self.alone(high))
    }
}

/// What is known of a table's figures beyond their fields.
#[derive(Debug, Clone, Copy)]
pub struct Readable<'a> {
    /// The unit of the series, or empty.
    pub series_unit: &'a str,
    /// Fields that are named for seconds, but hold whatever the series does.
    pub series_fields: &'a [Field],
    /// The significant ones of an amount.
    pub digits: usize,
}

impl Readable<'_> {
    /// `None` for a field that stays as it is.
    fn style(self, field: Field, records: &[Record]) -> Option<Style> {
        let column = |field: Field| {
            records
                .iter()
                .filter_map(move |record| record.get(field.key))
        };
        let amount = |symbol| {
            // Columns of one kind share a unit, so that they can be compared.
            let all = fields(records).into_iter().filter_map(super::find);
            let alike = all.filter(|other| other.unit == field.unit);
            let sizes = alike
                .flat_map(column)
                .filter_map(Value::as_f64)
                .map(f64::abs);
            let mut sizes: Vec<_> = sizes.filter(|&size| size > 0.0).collect();
            sizes.sort_by(f64::total_cmp);
            let upper_quartile = sizes.get(3 * sizes.len() / 4).copied();
            let (size, suffix) = scaled(symbol, upper_quartile.unwrap_or(0.0));
            Style::Amount(size, suffix, self.digits)
        };
        let cases = column(N).filter_map(Value::as_u64).max();
        Some(match field.unit {
            _ if field.role == Role::Paired => return None,
            _ if self.series_fields.contains(&field) => amount(self.series_unit),
            _ if [DURATION_S, REAL_S].contains(&field) => Style::Clock,
            Unit::Seconds => amount("s"),
            Unit::OfSeries => amount(self.series_unit),
            Unit::Number => amount(""),
            Unit::Rate => Style::Amount(0.01, "%", self.digits),
            Unit::Share if field == STOLEN_SHARE => Style::Percent(1),
            Unit::Share => Style::Percent(usize::from(cases.is_none_or(|n| n >= MANY_CASES))),
            Unit::Percent => Style::Amount(1.0, "%", self.digits),
            Unit::Coefficient => Style::Coefficient,
            Unit::Ratio => Style::Ratio,
            Unit::Probability => Style::Probability,
            Unit::Text | Unit::Verdict | Unit::Amount | Unit::Flag | Unit::Count => return None,
        })
    }

    /// Puts the figures of `records` in words, and drops the fields that none of them has. Gives the
    /// keys of the fields whose cells have taken in a 95% interval.
    pub fn rewrite(self, records: &mut [Record]) -> Vec<&'static str> {
        let known: Vec<_> = fields(records)
            .into_iter()
            .filter_map(super::find)
            .collect();
        let styles: Vec<_> = known
            .iter()
            .map(|&field| self.style(field, records))
            .collect();
        let mut joined = Vec::new();
        for (field, style) in known.into_iter().zip(styles) {
            let is_blank = |record: &Record| record.get(field.key).is_none_or(Value::is_null);
            if records.iter().all(is_blank) {
                records
                    .iter_mut()
                    .for_each(|record| drop(record.shift_remove(field.key)));
            }
            for record in records.iter_mut() {
                if rewrite_cell(record, field, style) && !joined.contains(&field.key) {
                    joined.push(field.key);
                }
            }
        }
        joined
    }
}

/// Says whether the cell has taken in a 95% interval.
fn rewrite_cell(record: &mut Record, field: Field, style: Option<Style>) -> bool {
    let Some(value) = record.get(field.key) else {
        return false;
    };
    if let Some(flag) = value.as_bool() {
        record[field.key] = if flag { "yes" } else { "no" }.into();
        return false;
    }
    // Other records' bounds become one field, so these would be left with columns of their own.
    if [LOWER_S, UPPER_S].contains(&field) && value.is_null() {
        record.shift_remove(field.key);
        return false;
    }
    let Some((figure, style)) = value.as_f64().zip(style) else {
        return false;
    };
    if field == LOWER_S
        && let Some(place) = record.keys().position(|key| key == UPPER_S.key)
        && let Some(upper) = record
            .shift_remove(UPPER_S.key)
            .and_then(|upper| upper.as_f64())
    {
        let both = style.range(figure, upper).into();
        record.shift_insert(place, BOTH_BOUNDS.key.to_owned(), both);
        record.shift_remove(field.key);
        return false;
    }
    let mut take = |key: &str| record.shift_remove(key)?.as_f64();
    let bounds = take(&format!("{}_low", field.key)).zip(take(&format!("{}_high", field.key)));
    // The baseline's ratio to itself has nothing to be unsure of.
    let bounds = bounds.filter(|(low, high)| low != high);
    record[field.key] = match bounds {
        Some((low, high)) => format!("{} ({})", style.alone(figure), style.range(low, high)),
        None if field == CONFIDENCE => format!("{}%", (figure * 1e12).round() / 1e10),
        None => style.alone(figure),
    }
    .into();
    bounds.is_some()
}

#[cfg(test)]
mod tests {
    use super::*;
    use loadlab_console::table::records;
    use serde_json::json;

    fn read(record: Value) -> Value {
        let mut rows = records(&[record]);
        let readable = Readable {
            series_unit: "bytes",
            series_fields: &[],
            digits: 3,
        };
        readable.rewrite(&mut rows);
        rows.remove(0).into()
    }

    #[test]
    fn a_figure_has_its_unit_its_interval_and_few_digits() {
        let few = json!({"n": 13, "coverage": 1.0, "coverage_low": 0.7719, "coverage_high": 1.0,
            "span_s": 0.012345, "rmse": 2345678.0, "r2": null, "tied_with_best": true});
        let expected = json!({"n": 13, "coverage": "100% (77 to 100%)", "span_s": "12.3 ms",
            "rmse": "2.35 MB", "tied_with_best": "yes"});
        assert_eq!(read(few), expected);
        let advice =
            json!({"confidence": 0.995, "lower_s": 1.5, "expected_s": 2.0, "upper_s": 30.0});
        let expected = json!({"confidence": "99.5%", "expected_s": "2.00 s", "lower to upper": "1.50 to 30.0 s"});
        assert_eq!(read(advice), expected);
    }

    #[test]
    fn rounding_never_reaches_a_mark_that_the_figure_has_not() {
        let close = json!({"n": 99999, "coverage": 0.99996, "rmse_ratio": 0.9, "rmse_ratio_low": 0.8,
            "rmse_ratio_high": 0.9996, "p_value": 0.04996});
        let expected = json!({"n": 99999, "coverage": "99.996%", "rmse_ratio": "0.90 (0.80 to 0.9996)",
            "p_value": "0.04996"});
        assert_eq!(read(close), expected);
    }
}
