//! One section of a page: its tables, figures and notes, and how much of them fits.

use super::chart::{Chart, Framing, draw};
use super::html_table::html_table;
use super::nicknames::Nicknames;
use crate::field::{self, Field};
use loadlab_console::table::{Record, records};
use maud::{Markup, PreEscaped, html};
use serde::Serialize;
use serde_json::Value;

/// A table or figure of more things than this is detail, and is folded away.
const OPEN_ROWS: usize = 20;

pub struct Section {
    heading: String,
    /// Its result in a sentence or two, for the top of the page.
    pub finding: Option<String>,
    pub warnings: Vec<String>,
    /// The short names that take effect in every table and figure that is added.
    pub nicknames: Nicknames,
    /// The unit of the series that its tables are about.
    pub unit: &'static str,
    blocks: Vec<Block>,
}

enum Block {
    Markup(Markup),
    Chart(Box<Chart>),
    /// Shown when the reader opens its summary.
    Fold(String, Vec<Block>),
}

impl Section {
    pub fn new(heading: impl Into<String>) -> Section {
        Section {
            heading: heading.into(),
            finding: None,
            warnings: Vec::new(),
            nicknames: Nicknames::default(),
            unit: "",
            blocks: Vec::new(),
        }
    }

    pub fn markup(&mut self, markup: Markup) {
        self.blocks.push(Block::Markup(markup));
    }

    pub fn subheading(&mut self, text: &str) {
        self.markup(html! { h3 { (text) } });
    }

    /// Folds what `add` adds away, under `summary`.
    pub fn folded<T>(&mut self, summary: &str, add: impl FnOnce(&mut Section) -> T) -> T {
        let start = self.blocks.len();
        let result = add(self);
        let inner = self.blocks.split_off(start);
        if !inner.is_empty() {
            self.blocks.push(Block::Fold(summary.to_owned(), inner));
        }
        result
    }

    /// Adds what `add` adds under a subheading, or folded away if it shows many `rows`.
    pub fn part<T>(
        &mut self,
        heading: &str,
        rows: usize,
        add: impl FnOnce(&mut Section) -> T,
    ) -> T {
        if rows > OPEN_ROWS {
            return self.folded(heading, add);
        }
        self.subheading(heading);
        add(self)
    }

    pub fn note(&mut self, text: impl AsRef<str>) {
        self.markup(html! { p.note { (text.as_ref()) } });
    }

    /// Says so if only `shown` of `all` things follow.
    pub fn note_limit(&mut self, shown: usize, all: usize, things: &str) {
        if shown < all {
            self.note(format!(
                "Only the first {shown} of {all} {things} are shown. Report on fewer to see \
                 the rest."
            ));
        }
    }

    /// A table of `rows`, with all their fields but those `left_out`.
    pub fn table<T: Serialize>(&mut self, rows: &[T], left_out: &[Field]) {
        if !rows.is_empty() {
            let mut records = records(rows);
            field::arrange_for_people(&mut records);
            let mut records = field::without(records, left_out);
            let factors = field::lift_factors(&mut records);
            let varying = field::with_factors_first(&mut records, &factors);
            // Those that do not vary tell no rows apart.
            for record in &mut records {
                record.retain(|key, _| !factors.contains(key) || varying.contains(&key.as_str()));
            }
            for value in records.iter_mut().flat_map(Record::values_mut) {
                if let Value::String(text) = value {
                    *text = self.nicknames.shorten(text);
                }
            }
            self.markup(html_table(&records, self.unit));
        }
    }

    pub fn chart(&mut self, chart: Chart) {
        let mut chart = chart.reworded(|text| self.nicknames.shorten(text));
        // A figure also stands alone, where a letter would say nothing.
        if let Some(key) = self.nicknames.key(&chart.names().replace("(paper)", "")) {
            chart = chart.note(key);
        }
        if chart.has_data() {
            self.blocks.push(Block::Chart(Box::new(chart)));
        }
    }

    pub fn charts(&self) -> Vec<&Chart> {
        charts(&self.blocks)
    }

    /// As much of the section as `room` has bytes for, and whether that is all of it.
    pub fn render(&self, room: &mut usize) -> (Markup, bool) {
        let heading = html! { h2 { (self.heading) } };
        if !take(room, &heading) {
            return (html! {}, false);
        }
        let (body, is_whole) = render(&self.blocks, room);
        (html! { section { (heading) (body) } }, is_whole)
    }
}

/// Whether `markup` fits in `room`, from which it is taken. After one misfit, nothing fits.
fn take(room: &mut usize, markup: &Markup) -> bool {
    let left = room.checked_sub(markup.0.len());
    *room = left.unwrap_or(0);
    left.is_some()
}

/// As many of `blocks` as `room` has bytes for, and whether that is all of them.
fn render(blocks: &[Block], room: &mut usize) -> (Markup, bool) {
    let mut text = String::new();
    for block in blocks {
        let markup = match block {
            Block::Markup(markup) => markup.clone(),
            Block::Chart(chart) => {
                let figure = draw(chart, Framing::default());
                html! { figure class=[figure.wide.then_some("wide")] { (PreEscaped(&figure.svg)) } }
            }
            Block::Fold(summary, inner) => {
                let (body, is_whole) = render(inner, &mut room.clone());
                let fold = html! { details.fold { summary { (summary) } (body) } };
                if !is_whole {
                    *room = 0;
                    text += if body.0.is_empty() { "" } else { &fold.0 };
                    return (PreEscaped(text), false);
                }
                fold
            }
        };
        if !take(room, &markup) {
            return (PreEscaped(text), false);
        }
        text += &markup.0;
    }
    (PreEscaped(text), true)
}

fn charts(blocks: &[Block]) -> Vec<&Chart> {
    let mut found = Vec::new();
    for block in blocks {
        match block {
            Block::Chart(chart) => found.push(&**chart),
            Block::Fold(_, inner) => found.extend(charts(inner)),
            Block::Markup(_) => {}
        }
    }
    found
}
