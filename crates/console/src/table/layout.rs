//! Fits records into a terminal.

use super::column::Column;
use super::grid::{Grid, Strip, cell_of};
use super::names::abbreviated;
use super::notation::Digits;
use super::record::{Record, cell, value};
use super::render::Layout;
use textwrap::core::display_width;

/// The most records side by side, when each is a column.
const SIDE_BY_SIDE: usize = 6;

/// The name above such a column is cut to this.
const NAME_WIDTH: usize = 20;

/// Grids, each under some lines.
type Blocks = Vec<(String, Grid)>;

impl Layout<'_> {
    /// Whether the fields that are not headings fit side by side.
    pub fn fits_in_rows(&self, records: &[Record]) -> bool {
        let (above, columns) = self.headings_and_columns(records);
        self.fits(&self.in_rows(&above, &columns, records))
    }

    /// A grid under each heading. If that is too wide, leading text fields become headings too, one
    /// by one, and then words wrap. If that is not enough, each record becomes a column.
    pub(super) fn for_terminal(&self, records: &[Record]) -> String {
        let (above, columns) = self.headings_and_columns(records);
        let labels = columns
            .iter()
            .take_while(|field| self.column(records, field).is_left)
            .count();
        let wrapped = |blocks: Blocks, first| -> Blocks {
            let wrap = |(top, grid): (_, Grid)| (top, grid.with_wrapped_prose(self.width, first));
            blocks.into_iter().map(wrap).collect()
        };
        if self.keeps_rows {
            return self.join(&wrapped(self.in_rows(&above, &columns, records), labels));
        }
        if labels == columns.len() {
            let blocks = wrapped(self.in_rows(&above, &columns, records), 0);
            if self.fits(&blocks) || columns.len() < 2 {
                return self.join(&blocks);
            }
            let turned = self.in_columns(&above, columns.split_at(1), records);
            let helps = self.fits(&turned) || columns.len() >= SIDE_BY_SIDE;
            return self.join(if helps { &turned } else { &blocks });
        }
        for wraps in [false, true] {
            for moved in 0..=labels {
                let above = [&above, &columns[..moved]].concat();
                let mut blocks = self.in_rows(&above, &columns[moved..], records);
                if wraps {
                    blocks = wrapped(blocks, labels - moved);
                }
                // A heading for every single row would be harder to read than columns.
                let is_worthwhile = moved == 0 || blocks.len() < records.len();
                if is_worthwhile && self.fits(&blocks) {
                    return self.join(&blocks);
                }
            }
        }
        self.join(&self.in_columns(&above, columns.split_at(labels), records))
    }

    fn fits(&self, blocks: &Blocks) -> bool {
        blocks.iter().all(|(_, grid)| grid.width() <= self.width)
    }

    fn join(&self, blocks: &Blocks) -> String {
        let text = |(top, grid): &(String, Grid)| top.clone() + &grid.text(self.has_colour);
        blocks.iter().map(text).collect::<Vec<_>>().join("\n")
    }

    /// A row for each record.
    fn in_rows(&self, above: &[&str], columns: &[&str], records: &[Record]) -> Blocks {
        let block = |group: &[Record]| {
            let strip = |field: &&str| Strip::of(&self.column(group, field));
            let grid = Grid(columns.iter().map(strip).collect());
            (
                self.heading(above, &group[0]),
                grid.with_split_heads(self.width),
            )
        };
        groups(above, records).map(block).collect()
    }

    /// A column for each record, with as many side by side as fit.
    fn in_columns(
        &self,
        above: &[&str],
        (labels, figures): (&[&str], &[&str]),
        records: &[Record],
    ) -> Blocks {
        let of_group = |group: &[Record]| {
            let at_a_time = |count| -> Blocks {
                let block = |some| self.transposed(labels, figures, some);
                group.chunks(count).map(block).collect()
            };
            let mut counts = (2..=SIDE_BY_SIDE).rev().map(at_a_time);
            let squeeze = |(top, grid): (_, Grid)| (top, grid.squeezed(self.width));
            let mut blocks = counts
                .find(|blocks| self.fits(blocks))
                .unwrap_or_else(|| at_a_time(1).into_iter().map(squeeze).collect());
            blocks[0].0.insert_str(0, &self.heading(above, &group[0]));
            blocks
        };
        groups(above, records).flat_map(of_group).collect()
    }

    /// A column for each record, under the labels in which it differs from the others.
    fn transposed(&self, labels: &[&str], figures: &[&str], records: &[Record]) -> (String, Grid) {
        // Here the figures of all fields share a column, and so a notation.
        let has_powers = |field: &&str| self.column(records, field).has_powers;
        let has_powers = figures.iter().any(has_powers);
        let row = |&field| {
            let mut style = (self.style)(field);
            if has_powers {
                style.digits = Digits::Powers;
            }
            Column::of(records, field, style)
        };
        let rows: Vec<_> = figures.iter().map(row).collect();
        let are_many = records.len() > 1;
        let are_words = rows.iter().all(|row| row.is_left);
        let is_shared = |label: &&str| {
            records
                .iter()
                .all(|one| one.get(*label) == records[0].get(*label))
        };
        let (shared, own): (Vec<_>, Vec<_>) = labels.iter().copied().partition(is_shared);
        // A name speaks for itself, but a bare number needs its field in the corner.
        let is_number = |label: &&str| cell(value(&records[0], label)).parse::<f64>().is_ok();
        let corner = if own.iter().any(is_number) {
            own.join(", ")
        } else {
            String::new()
        };
        let titles = rows.iter().map(|row| (row.title(), None));
        let mut strips = vec![Strip::new(
            are_many.then_some(corner),
            titles.collect(),
            true,
        )];
        let name =
            |record| Vec::from_iter(own.iter().map(|label| cell(value(record, label)))).join(", ");
        let names: Vec<_> = records.iter().map(name).collect();
        let mut key = self.heading(&shared, &records[0]);
        for (index, short) in abbreviated(&names, NAME_WIDTH).into_iter().enumerate() {
            if short != names[index] {
                key += &self.heading(&own, &records[index]);
            }
            let cells = rows.iter().map(|row| cell_of(row, index));
            strips.push(Strip::new(
                are_many.then_some(short),
                cells.collect(),
                are_words,
            ));
        }
        (key, Grid(strips))
    }

    /// The `fields` that `record` has, in as few lines as hold them.
    fn heading(&self, fields: &[&str], record: &Record) -> String {
        let mut lines: Vec<String> = Vec::new();
        for field in fields.iter().filter(|key| !value(record, key).is_null()) {
            let column = self.column(std::slice::from_ref(record), field);
            let part = format!("{}: {}", column.title(), column.cells[0]);
            match lines.last_mut() {
                None => lines.push(part),
                Some(line) if display_width(&format!("{line}   {part}")) <= self.width => {
                    *line += &format!("   {part}");
                }
                Some(_) => lines.push(part),
            }
        }
        lines.into_iter().map(|line| line + "\n").collect()
    }
}

/// Neighbouring records that are alike in `fields`.
fn groups<'a>(fields: &[&str], records: &'a [Record]) -> impl Iterator<Item = &'a [Record]> {
    records.chunk_by(move |a, b| fields.iter().all(|field| a.get(*field) == b.get(*field)))
}

#[cfg(test)]
mod tests {
    use crate::table::{ColumnStyle, Format, Layout, Record, records};
    use crate::terminal::Tone;
    use serde_json::json;

    fn within(width: usize, records: &[Record]) -> String {
        let layout = Layout {
            width,
            has_colour: false,
            ..Layout::new(&[])
        };
        layout.render(records, Format::Table)
    }

    #[test]
    fn a_number_above_a_column_has_its_field_beside_it() {
        let record = |level: &str| {
            let mut record = Record::from_iter([("load.mean".into(), json!(level))]);
            record.extend((0..20).map(|i| (format!("figure{i}"), json!(1))));
            record
        };
        let heads = |levels: [&str; 2]| {
            let text = within(40, &levels.map(record));
            Vec::from_iter(text.lines().next().unwrap().split_whitespace()).join(" ")
        };
        assert_eq!(heads(["0.3", "1"]), "load.mean 0.3 1");
        assert_eq!(heads(["low", "high"]), "low high");
    }

    #[test]
    fn wide_records_still_fit() {
        for width in [40, 60, 80, 100, 200] {
            for (count, figures) in [(1, 3), (1, 25), (2, 8), (9, 25)] {
                let mut record = Record::from_iter([("series".into(), json!("x".repeat(25)))]);
                record.extend((0..figures).map(|i| (format!("figure{i}"), json!(1234.5678))));
                let text = within(width, &vec![record; count]);
                assert!(text.lines().all(|line| line.len() <= width), "{text}");
                assert_eq!(text.matches("1235").count(), count * figures);
            }
        }
    }

    #[test]
    fn a_long_name_leaves_room_for_the_figures() {
        for figures in [3, 8, 25] {
            let mut record = Record::from_iter([("series".into(), json!("x".repeat(70)))]);
            record.extend((0..figures).map(|i| (format!("figure{i}"), json!(1234.5678))));
            let text = within(100, &[record]);
            assert!(text.lines().all(|line| line.len() <= 100), "{text}");
            assert_eq!(text.matches("1235").count(), figures);
        }
    }

    #[test]
    fn a_heading_is_split_only_if_need_be() {
        let rows = records(&[json!({"coverage_low": 1, "interval_score_s": 2})]);
        let head = |width| within(width, &rows).replace(' ', "");
        assert_eq!(head(30), "coverage_lowinterval_score_s\n12\n");
        assert_eq!(head(29), "interval\ncoverage_low_score_s\n12\n");
        assert_eq!(head(18), "coverageinterval\n_low_score_s\n12\n");
    }

    #[test]
    fn a_record_in_a_column_wraps_too() {
        let rows = records(&[json!({
            "ratio": 2.0, "low": 1.0, "high": 3.0, "verdict": "slower in every round there was"
        })]);
        let expected = "ratio    2.000\nlow      1.000\nhigh     3.000\n\
                        verdict  slower in every\n         round there was\n";
        assert_eq!(within(24, &rows), expected);
    }

    #[test]
    fn a_verdict_wraps_and_its_colour_takes_no_room() {
        let rows = records(&[json!({"ratio": 2.0, "verdict": "slower in every round there was"})]);
        let plain = within(24, &rows);
        assert_eq!(
            plain,
            "ratio  verdict\n2.000  slower in every\n       round there was\n"
        );
        let red = |key: &str| ColumnStyle {
            tone: |_| Some(Tone::Bad),
            ..ColumnStyle::plain(key)
        };
        let layout = Layout {
            width: 24,
            has_colour: true,
            ..Layout::new(&[]).with_styles(&red)
        };
        let coloured = layout.render(&rows, Format::Table);
        assert_ne!(coloured, plain);
        assert_eq!(anstream::adapter::strip_str(&coloured).to_string(), plain);
    }
}
