//! Tells how a text is divided into cells, from its first rows.
//!
//! Each separator is tried, and the one that gives the most columns of numbers or times wins:
//!
//! ```text
//! time;load
//! 10:00;0,5
//! 10:05;1,25
//! ```
//!
//! At `;` there are two such columns. At `,` there is one, of `5` and `25`, so `;` wins. Where a
//! separator may lie inside a value, [`cuts`] decides.

use super::cuts;
use super::head::{Head, body, declared};
use super::records::Separator;
use crate::error::Result;
use crate::{Format, ReadOptions, number};

/// A comma comes last because it also occurs inside numbers.
const DELIMITERS: [u8; 4] = [b';', b'\t', b'|', b','];

/// The head of `text` under the separator that suits it best.
pub fn detect<'a>(text: &'a str, options: &ReadOptions) -> Result<Head<'a>> {
    let under = |separator| Head::new(text, separator);
    match (options.input_format, text.lines().next().and_then(declared)) {
        (Some(Format::Plain), _) => return Ok(under(Separator::None)),
        (Some(Format::DindaAscii), _) => return Ok(under(Separator::Blanks)),
        (Some(Format::Tsv), _) => return Ok(under(Separator::Byte(b'\t'))),
        (_, Some(byte)) => return Ok(under(Separator::Byte(byte))),
        _ => {}
    }
    let single = under(Separator::None);
    let delimited = DELIMITERS
        .iter()
        .rev()
        .map(|&byte| under(Separator::Byte(byte)));
    let best = delimited
        .filter(|head| head.width > 1)
        .max_by_key(|head| head.data_columns.len());
    let best = match best {
        Some(head) if head.separator != Separator::Byte(b',') && !head.data_columns.is_empty() => {
            return Ok(head);
        }
        Some(head) if cuts::is_one_number(&head, &single, options)? => return Ok(single),
        Some(head) => head,
        None => single,
    };
    let blanks = under(Separator::Blanks);
    let mut cells = body(&blanks.rows).iter().flat_map(|row| &row.cells);
    let commas_are_decimal = !best.has_tight_header()
        && cells.all(|cell| !cell.contains(',') || number::either(cell).is_some());
    let better =
        best.data_columns.is_empty() || (commas_are_decimal && blanks.score() > best.score());
    let is_one_duration = best.separator == Separator::None
        && !best.data_columns.is_empty()
        && cuts::cut_duration(&blanks, false).is_some();
    if blanks.width > 1 && !blanks.data_columns.is_empty() && better && !is_one_duration {
        return Ok(blanks);
    }
    if best.separator == Separator::Byte(b',') {
        let others = DELIMITERS.into_iter().filter(|&byte| byte != b',');
        let wide = others.map(|byte| under(Separator::Byte(byte)));
        let wide = wide.chain([blanks]).filter(|head| head.width > 1);
        for whole in wide.chain([under(Separator::None)]) {
            if cuts::keeps_values_whole(&best, &whole, options)? {
                return Ok(whole);
            }
        }
    }
    Ok(best)
}
