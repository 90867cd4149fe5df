//! Numbers as people and spreadsheets write them.
//!
//! A number is always read under one decimal mark, and the other mark may only group digits in
//! threes. So `1.234,5` reads only with a decimal comma and `1,234.5` only with a point, while
//! `1,234` reads both ways, and `tabular::marks` has to settle it.

use super::Decimal;
use super::error::{Fault, Place, Result, quote};

/// Whether a trimmed cell stands for no value.
#[inline(always)]
pub(super) fn is_missing(text: &str) -> bool {
    let is = |word: &str| text.eq_ignore_ascii_case(word);
    match text.as_bytes() {
        [] => true,
        [b'n' | b'N', ..] => is("na") || is("nan") || is("null") || is("n/a"),
        // As Grafana writes it.
        [b'u' | b'U', ..] => is("undefined"),
        // As C's printf writes it.
        [b'-', b'n' | b'N', ..] => is("-nan"),
        _ => false,
    }
}

/// A finite number with no more than a sign, a decimal point and an exponent.
#[inline]
pub(super) fn bare(text: &str) -> Option<f64> {
    fast_float2::parse(text)
        .ok()
        .filter(|number: &f64| number.is_finite())
}

/// A finite number, which may have grouped thousands, a typographic minus or a `%` sign.
pub(super) fn parse(text: &str, decimal: Decimal) -> Option<f64> {
    if decimal == Decimal::Point
        && let Some(number) = bare(text)
    {
        return Some(number);
    }
    let text = text.strip_suffix('%').map_or(text, str::trim_end);
    let (sign, text) = match text.strip_prefix(['-', '−']) {
        Some(rest) => (-1.0, rest),
        None => (1.0, text.strip_prefix('+').unwrap_or(text)),
    };
    let mark = if decimal == Decimal::Point { '.' } else { ',' };
    let (whole, rest) = text.split_at(text.find([mark, 'e', 'E']).unwrap_or(text.len()));
    let digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    if !digits(whole) {
        let mut groups = whole.split(|character| is_group_mark(character, decimal));
        let first = groups.next()?;
        let leads = matches!(first.len(), 1..=3) && digits(first) && !first.starts_with('0');
        if !(leads && groups.all(|group| group.len() == 3 && digits(group))) {
            return None;
        }
    }
    let fraction = rest
        .bytes()
        .map(|byte| if byte == mark as u8 { b'.' } else { byte });
    let mut buffer = [0; 64];
    let mut length = 0;
    for byte in whole.bytes().filter(u8::is_ascii_digit).chain(fraction) {
        *buffer.get_mut(length)? = byte;
        length += 1;
    }
    Some(sign * bare(str::from_utf8(&buffer[..length]).ok()?)?)
}

fn is_group_mark(character: char, decimal: Decimal) -> bool {
    character == other_mark(decimal)
        || matches!(character, '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '’')
}

/// The mark that groups thousands where `decimal` starts the fraction.
pub(super) fn other_mark(decimal: Decimal) -> char {
    if decimal == Decimal::Point { ',' } else { '.' }
}

/// A number under either decimal mark, for telling what a cell is.
pub(super) fn either(text: &str) -> Option<f64> {
    parse(text, Decimal::Point).or_else(|| parse(text, Decimal::Comma))
}

/// A number from a system tool, which follows the locale's decimal mark but never groups thousands.
pub(super) fn from_tool(text: &str, place: Place) -> Result<Option<f64>> {
    if is_missing(text) {
        return Ok(None);
    }
    let number = parse(
        text,
        if text.contains(',') {
            Decimal::Comma
        } else {
            Decimal::Point
        },
    );
    number.map(Some).ok_or_else(|| not_a_number(text, place))
}

pub(super) fn not_a_number(text: &str, place: Place) -> Fault {
    place.fault(format!(
        "{} is not a finite number: correct it, or write NA to skip it",
        quote(text)
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spelling_reads_only_under_its_own_mark() {
        for (text, point, comma) in [
            ("12.5 %", Some(12.5), None),
            ("−0,5", None, Some(-0.5)),
            ("1,234", Some(1234.0), Some(1.234)),
            ("0,234", None, Some(0.234)),
            ("1,234.5", Some(1234.5), None),
            ("1.234,5", None, Some(1234.5)),
            ("1\u{a0}234,5", None, Some(1234.5)),
            ("1,5E-3", None, Some(0.0015)),
            ("1,2,3", None, None),
            ("--1", None, None),
            ("1e999", None, None),
            ("nan", None, None),
            ("%", None, None),
        ] {
            assert_eq!(
                (parse(text, Decimal::Point), parse(text, Decimal::Comma)),
                (point, comma),
                "{text}"
            );
        }
    }
}
