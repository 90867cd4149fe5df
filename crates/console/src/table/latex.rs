//! Records as a `tabular` with the rules of the booktabs package.

use super::column::Column;
use super::grid::wrap;
use super::record::{Record, fields, value};
use super::render::Layout;
use serde_json::Value;

/// A heading with more characters than this, and than its cells, takes further lines.
const HEADING_WIDTH: usize = 14;

impl Layout<'_> {
    /// A heading field that is the same throughout stands once, beneath the table.
    pub(super) fn latex(&self, records: &[Record]) -> String {
        let is_shared = |key: &&str| {
            let first = value(&records[0], key);
            self.headings.contains(key) && records.iter().all(|other| value(other, key) == first)
        };
        let (shared, keys): (Vec<_>, Vec<_>) = fields(records).into_iter().partition(is_shared);
        let columns: Vec<_> = keys.iter().map(|key| self.column(records, key)).collect();
        let row = |cells: Vec<String>| cells.join(" & ") + " \\\\\n";

        let alignments: String = columns.iter().map(alignment).collect();
        let mut text = format!("\\begin{{tabular}}{{{alignments}}}\n\\toprule\n");
        text += &row(columns.iter().map(heading).collect());
        text += "\\midrule\n";
        for (index, record) in records.iter().enumerate() {
            let write = |column: &Column| cell(value(record, column.key), &column.cells[index]);
            text += &row(columns.iter().map(write).collect());
        }
        text += "\\bottomrule\n";
        for key in shared {
            let (column, value) = (self.column(&records[..1], key), value(&records[0], key));
            if !value.is_null() {
                text += &format!(
                    "\\multicolumn{{{}}}{{l}}{{\\footnotesize {}: {}}} \\\\\n",
                    columns.len(),
                    escape(&column.heading),
                    cell(value, &column.cells[0])
                );
            }
        }
        text + "\\end{tabular}\n"
    }
}

fn alignment(column: &Column) -> char {
    if column.is_left { 'l' } else { 'r' }
}

fn heading(column: &Column) -> String {
    let widths = column.cells.iter().map(|cell| cell.chars().count());
    let lines = wrap(&column.heading, widths.fold(HEADING_WIDTH, usize::max));
    let lines: Vec<_> = lines.iter().map(|line| escape(line)).collect();
    match &lines[..] {
        [only] => only.clone(),
        _ => format!(
            "\\shortstack[{}]{{{}}}",
            alignment(column),
            lines.join(" \\\\ ")
        ),
    }
}

/// `value`, which people read as `text`.
fn cell(value: &Value, text: &str) -> String {
    match value {
        Value::Null => "--".to_owned(),
        Value::Bool(true) => "yes".to_owned(),
        Value::Bool(false) => "no".to_owned(),
        Value::Number(_) => match text.split_once('e') {
            Some((digits, power)) => format!("${digits} \\times 10^{{{power}}}$"),
            None if text.starts_with(['-', '<']) => format!("${text}$"),
            None => text.to_owned(),
        },
        _ => escape(text),
    }
}

/// `text`, such that LaTeX sets it as it is, in any font encoding.
fn escape(text: &str) -> String {
    let mut escaped = String::new();
    let mut characters = text.chars().peekable();
    while let Some(c) = characters.next() {
        match c {
            '#' | '$' | '%' | '&' | '_' | '{' | '}' => escaped.extend(['\\', c]),
            // After the end of a row, these would be taken for its arguments.
            '[' | '(' | '*' if escaped.trim().is_empty() => escaped.extend(['{', c, '}']),
            // Two of these make another sign.
            '-' | ',' if characters.peek() == Some(&c) => escaped.extend([c, '{', '}']),
            _ => match command(c) {
                Some(command) => escaped += command,
                None => escaped.push(c),
            },
        }
    }
    escaped
}

fn command(character: char) -> Option<&'static str> {
    Some(match character {
        '\\' => r"\textbackslash{}",
        '^' => r"\textasciicircum{}",
        '~' => r"\textasciitilde{}",
        '<' => r"\textless{}",
        '>' => r"\textgreater{}",
        '|' => r"\textbar{}",
        '`' => r"\textasciigrave{}",
        '\'' => r"\textquotesingle{}",
        '"' => r#"\texttt{"}"#,
        '±' => r"$\pm$",
        '×' => r"$\times$",
        'µ' | 'μ' => r"$\mu$",
        '≤' => r"$\le$",
        '≥' => r"$\ge$",
        '−' => "$-$",
        '²' => r"$^2$",
        '√' => r"$\surd$",
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use crate::table::{Format, Layout, records};
    use serde_json::json;

    #[test]
    fn text_stays_text_and_figures_are_set_as_figures() {
        let rows = records(&[
            json!({"run": "a_b", "name": r"[x] \input{y} --z 5% & $", "error": -2e-9, "ok": true}),
            json!({"run": "a_b", "name": "*", "error": null, "ok": false}),
        ]);
        let expected = r"\begin{tabular}{lrr}
\toprule
name & error & ok \\
\midrule
{[}x] \textbackslash{}input\{y\} -{}-z 5\% \& \$ & $-2.000 \times 10^{-9}$ & yes \\
{*} & -- & no \\
\bottomrule
\multicolumn{3}{l}{\footnotesize run: a\_b} \\
\end{tabular}
";
        assert_eq!(Layout::new(&["run"]).render(&rows, Format::Latex), expected);
    }
}
