//! Cuts the lines of a tool that lets its user choose what stands between the fields.
//!
//! The fields have known names, so the header shows the delimiter: it is `^|^` in
//! `JobID^|^Elapsed`. Such a tool quotes nothing, but a spreadsheet that saves its output may.

use super::records::rows;

/// What stands between the fields of one file.
#[derive(Clone, Copy)]
pub struct Delimiter<'a> {
    pub text: &'a str,
    /// The number of fields in the header.
    width: usize,
}

impl<'a> Delimiter<'a> {
    /// The one that cuts the most known names out of `header`, if that is two or more.
    pub fn of(header: &'a str, is_known: impl Fn(&str) -> bool) -> Option<Self> {
        /// Names that a user has added may have punctuation of their own.
        const MAX_TRIED: usize = 8;
        let is_in_name = |character: char| character.is_alphanumeric() || "_%".contains(character);
        let mut tried = Vec::new();
        for gap in header.split(is_in_name).filter(|gap| !gap.is_empty()) {
            let text = match gap.trim_matches([' ', '"']) {
                "" => " ",
                text => text,
            };
            if tried.len() < MAX_TRIED && !tried.contains(&text) {
                tried.push(text);
            }
        }
        let rate = |text| {
            let names = Self { text, width: 0 }.cut(header);
            let width = names.len();
            let known = names.into_iter().filter(|name| is_known(name)).count();
            (known, Self { text, width })
        };
        // Spaces may only pad the names, and so give way to any delimiter that does as well.
        let rated = tried.into_iter().map(rate);
        let best = rated.max_by_key(|(known, it)| (*known, it.text != " "));
        best.filter(|(known, _)| *known > 1).map(|(_, best)| best)
    }

    /// The trimmed cells of a line, as many as the header has if the line can be read so.
    pub fn cells<'l>(&self, line: &'l str) -> Vec<&'l str> {
        let cells = self.cut(line);
        if cells.len() == self.width {
            return cells;
        }
        // A quote may be part of a name, and two spaces may have an empty field between them.
        line.split(self.text).map(str::trim).collect()
    }

    fn cut<'l>(&self, line: &'l str) -> Vec<&'l str> {
        let unquoted = match *self.text.as_bytes() {
            [b' '] => Some(line.split_whitespace().collect()),
            [byte] if line.contains('"') => {
                let row = rows(line, byte).next().and_then(Result::ok);
                row.map(|(_, cells)| cells)
            }
            _ => None,
        };
        unquoted.unwrap_or_else(|| line.split(self.text).map(str::trim).collect())
    }
}

/// Whether the line is one that people and spreadsheets add to a table, and that is no row of it.
pub fn is_filler(line: &str) -> bool {
    let line = line.trim();
    line.starts_with("# ")
        || line.starts_with("```")
        || line.trim_start_matches('"').starts_with("sep=")
        || !line.contains(char::is_alphanumeric)
}
