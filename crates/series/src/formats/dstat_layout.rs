//! The two layouts of dstat and dool: a line of titles over a line of names, as CSV or for a
//! screen.

use std::borrow::Cow;
use std::ops::Range;

/// What stands between the groups of columns on a screen.
const BARS: [char; 5] = ['|', ':', '│', '┊', '┆'];
const DASHES: [char; 3] = ['-', '┄', '─'];
const TITLES: [&str; 9] = [
    "usage", "load avg", "procs", "system", "epoch", "dsk/", "net/", "paging", "swap",
];

/// A column, such as `usr` in the group `total cpu usage`.
#[derive(Clone, PartialEq)]
pub struct Heading {
    pub group: String,
    pub name: String,
}

/// The columns under one header.
pub struct Layout {
    pub headings: Vec<Heading>,
    /// On a screen, the characters that each column's group takes up, and its place in the group.
    spans: Option<Vec<(Range<usize>, usize)>>,
}

/// The line without a terminal's codes for colour.
pub fn plain(line: &str) -> Cow<'_, str> {
    let mut parts = line.split('\x1b');
    let first = parts.next().unwrap_or_default();
    if first.len() == line.len() {
        return line.into();
    }
    let after_code = |part| {
        str::split_once(part, |c: char| c.is_ascii_alphabetic()).map_or("", |(_, rest)| rest)
    };
    [first].into_iter().chain(parts.map(after_code)).collect()
}

pub fn is_screen_titles(line: &str) -> bool {
    let words = line.replace(DASHES, " ");
    // `vmstat -w` has dashes round its titles too.
    line.starts_with(DASHES)
        && !line.contains("-memory--")
        && TITLES.iter().any(|title| words.contains(title))
        && !line.contains("  ")
}

pub fn is_csv_titles(line: &str) -> bool {
    line.starts_with('"') && !line.contains(":\"") && !is_banner(line)
}

/// One that a spreadsheet has saved again has no quotes, and is read as any other table.
pub fn is_banner(line: &str) -> bool {
    let first = line
        .strip_prefix('"')
        .and_then(|rest| rest.split('"').next())
        .unwrap_or_default()
        .to_ascii_lowercase();
    first.ends_with(" csv output") && (first.contains("dstat ") || first.contains("dool "))
}

fn csv_cells(line: &str) -> impl Iterator<Item = &str> {
    line.split(',').map(|cell| cell.trim().trim_matches('"'))
}

fn characters(line: &str, span: &Range<usize>) -> String {
    line.chars().skip(span.start).take(span.len()).collect()
}

impl Layout {
    pub fn of_csv(titles: &str, names: &str) -> Layout {
        let (mut titles, mut group) = (csv_cells(titles), "");
        let heading = |name: &str| {
            group = titles
                .next()
                .filter(|title| !title.is_empty())
                .unwrap_or(group);
            // dool repeats the group where a name occurs twice.
            let (group, name) = name.rsplit_once(':').unwrap_or((group, name));
            Heading {
                group: group.to_owned(),
                name: name.to_owned(),
            }
        };
        Layout {
            headings: csv_cells(names).map(heading).collect(),
            spans: None,
        }
    }

    pub fn of_screen(titles: &str, names: &str) -> Layout {
        let (mut headings, mut spans) = (Vec::new(), Vec::new());
        let (mut start, mut title_characters) = (0, titles.chars());
        for group_names in names.split(BARS) {
            let width = group_names.chars().count();
            let title: String = title_characters.by_ref().take(width).collect();
            title_characters.next();
            let group = title.trim_matches(DASHES).replace(DASHES, " ");
            for (index, name) in group_names.split_whitespace().enumerate() {
                headings.push(Heading {
                    group: group.clone(),
                    name: name.to_owned(),
                });
                // One more, as an editor may have taken the last space off the names.
                let is_last = title_characters.as_str().is_empty();
                spans.push((start..start + width + usize::from(is_last), index));
            }
            start += width + 1;
        }
        Layout {
            headings,
            spans: Some(spans),
        }
    }

    /// The cell of a row in the column at `index`, or `None` if the line is no whole row.
    pub fn cell(&self, line: &str, index: usize) -> Option<String> {
        let Some(spans) = &self.spans else {
            let is_whole = csv_cells(line).count() >= self.headings.len();
            return csv_cells(line)
                .nth(index)
                .filter(|_| is_whole)
                .map(str::to_owned);
        };
        let (span, word) = &spans[index];
        let last_start = spans.last()?.0.start;
        if last_start > 0
            && !line
                .chars()
                .nth(last_start - 1)
                .is_some_and(|mark| BARS.contains(&mark))
        {
            return None;
        }
        let group = characters(line, span);
        let cell = if self.headings[index].name == "time" {
            Some(group.trim())
        } else {
            group.split_whitespace().nth(*word)
        };
        Some(cell.unwrap_or_default().to_owned())
    }
}
