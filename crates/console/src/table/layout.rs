//! Fits records into a terminal.

use super::record::{CellFormat, Record, is_text, value};
use crate::message::printable;
use comfy_table::{CellAlignment, ContentArrangement, Table, presets};

/// The width that a table keeps to.
pub(super) const WIDTH: usize = 100;
/// Records side by side, when each is a column.
const SIDE_BY_SIDE: usize = 6;

fn fits(text: &str) -> bool {
    text.lines().all(|line| line.chars().count() <= WIDTH)
}

/// Whether the fields that are not `headings` fit side by side.
pub(super) fn fits_in_rows(records: &[Record], headings: &[&str], cell: CellFormat) -> bool {
    let mut columns = super::record::fields(records);
    columns.retain(|field| !headings.contains(field));
    fits(&grid(&columns, records, cell))
}

/// A grid under each heading. If that is too wide, leading text fields become headings too, one by
/// one; if that is not enough, each record becomes a column.
pub(super) fn for_people(
    fields: &[&str],
    records: &[Record],
    headings: &[&str],
    cell: CellFormat,
) -> String {
    let (mut above, columns): (Vec<&str>, Vec<&str>) =
        fields.iter().partition(|field| headings.contains(field));
    let labels = columns
        .iter()
        .take_while(|field| is_text(records, field))
        .count();
    let blocks = |above: &[&str], body: &dyn Fn(&[Record]) -> String| {
        let groups =
            records.chunk_by(|a, b| above.iter().all(|field| a.get(*field) == b.get(*field)));
        groups
            .map(|group| (heading(above, &group[0], cell), body(group)))
            .collect::<Vec<_>>()
    };
    let join = |blocks: Vec<(String, String)>| {
        blocks
            .into_iter()
            .map(|(top, body)| top + &body)
            .collect::<Vec<_>>()
            .join("\n")
    };
    let fixed = above.len();
    for moved in 0..=labels {
        let grids = blocks(&above, &|group| grid(&columns[moved..], group, cell));
        // A heading for every single row would be harder to read than columns.
        let worthwhile = moved < labels.max(1) || grids.len() < records.len();
        if labels == columns.len() || worthwhile && grids.iter().all(|(_, grid)| fits(grid)) {
            return join(grids);
        }
        above.extend(columns.get(moved));
    }
    let (labels, figures) = columns.split_at(labels);
    let sideways = |group: &[Record]| {
        group
            .chunks(SIDE_BY_SIDE)
            .map(|some| transposed(labels, figures, some, cell))
            .collect::<Vec<_>>()
            .join("\n")
    };
    join(blocks(&above[..fixed], &sideways))
}

fn heading(fields: &[&str], record: &Record, cell: CellFormat) -> String {
    let given = fields
        .iter()
        .filter(|field| !value(record, field).is_null());
    let parts: Vec<_> = given
        .map(|field| format!("{field}: {}", cell(field, value(record, field))))
        .collect();
    let mut lines: Vec<String> = Vec::new();
    for part in parts {
        match lines.last_mut() {
            Some(line) if fits(&format!("{line}   {part}")) => *line += &format!("   {part}"),
            _ => lines.push(part),
        }
    }
    lines.into_iter().map(|line| line + "\n").collect()
}

fn plain(rows: impl Iterator<Item = Vec<String>>, is_text: impl Fn(usize) -> bool) -> Table {
    let mut table = Table::new();
    table.load_style(presets::NOTHING).add_rows(rows);
    for (index, column) in table.column_iter_mut().enumerate() {
        column.set_padding((if index == 0 { 0 } else { 2 }, 0));
        column.set_cell_alignment(if is_text(index) {
            CellAlignment::Left
        } else {
            CellAlignment::Right
        });
    }
    table
}

/// A row for each record. If it is too wide, field names break at an underscore, and prose wraps.
fn grid(fields: &[&str], records: &[Record], cell: CellFormat) -> String {
    let render = |header: Vec<Vec<String>>| {
        let rows = records.iter().map(|record| {
            fields
                .iter()
                .map(|field| cell(field, value(record, field)))
                .collect()
        });
        let mut table = plain(header.into_iter().chain(rows), |index| {
            is_text(records, fields[index])
        });
        if fields.iter().all(|field| is_text(records, field)) {
            table
                .set_content_arrangement(ContentArrangement::Dynamic)
                .set_width(WIDTH as u16);
        }
        table.trim_fmt() + "\n"
    };
    let whole = render(vec![fields.iter().map(|field| printable(field)).collect()]);
    if fits(&whole) {
        return whole;
    }
    let halves = |field: &&str| match field.find('_').filter(|at| field.len() - at > 2) {
        Some(at) => (printable(&field[..=at]), printable(&field[at + 1..])),
        None => (String::new(), printable(field)),
    };
    let (upper, lower) = fields.iter().map(halves).unzip();
    render(vec![upper, lower])
}

/// A column for each record, under a numbered key of their labels.
fn transposed(labels: &[&str], figures: &[&str], records: &[Record], cell: CellFormat) -> String {
    let number = |index: usize| {
        if records.len() == 1 {
            String::new()
        } else {
            format!("[{}] ", index + 1)
        }
    };
    let key: String = records
        .iter()
        .enumerate()
        .map(|(index, record)| number(index) + &heading(labels, record, cell))
        .collect();
    let header = (records.len() > 1).then(|| {
        [String::new()]
            .into_iter()
            .chain((1..=records.len()).map(|n| format!("[{n}]")))
            .collect()
    });
    let row = |field: &&str| {
        [printable(field)]
            .into_iter()
            .chain(
                records
                    .iter()
                    .map(|record| cell(field, value(record, field))),
            )
            .collect()
    };
    key + &plain(header.into_iter().chain(figures.iter().map(row)), |index| {
        index == 0
    })
    .trim_fmt()
        + "\n"
}
