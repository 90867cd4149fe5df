//! The page: findings, warnings and sections, within a size that mail and CI artefacts take.

use super::chart::{Chart, Figure, draw};
use super::html_table::html_table;
use super::nicknames::Nicknames;
use super::text::legal;
use crate::field::{self, Field};
use loadlab_console::table::{Record, records};
use maud::{DOCTYPE, Markup, PreEscaped, html};
use serde::Serialize;
use serde_json::Value;

/// With the opening of the page, these two keep it under 2 MB.
const RESULT_BYTES: usize = 1_500_000;
const PROVENANCE_BYTES: usize = 300_000;
const MAX_FINDINGS: usize = 6;
const MAX_WARNINGS: usize = 60;
/// Further warnings are folded away, so that the results start on the first screen.
const OPEN_WARNINGS: usize = 8;

pub struct Page {
    pub(super) title: String,
    pub(super) warnings: Vec<String>,
    /// The sentence on stolen time, if there are runs.
    pub(super) stolen: Option<String>,
    pub(super) sections: Vec<Section>,
    pub(super) provenance: Section,
}

pub struct Section {
    heading: String,
    /// Its result in a sentence or two, for the top of the page.
    pub finding: Option<String>,
    pub warnings: Vec<String>,
    /// They take effect in every table and figure that is added.
    pub nicknames: Nicknames,
    /// Of the series that its tables are about.
    pub unit: &'static str,
    blocks: Vec<Block>,
}

enum Block {
    Markup(Markup),
    Figure(Figure),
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
            let mut records = field::without(records(rows), left_out);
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
        self.blocks.extend(draw(&chart).map(Block::Figure));
    }

    /// As much of the section as `room` has bytes for, and whether that is all of it.
    fn render(&self, room: &mut usize) -> (Markup, bool) {
        let heading = html! { h2 { (self.heading) } };
        let blocks = self.blocks.iter().map(|block| match block {
            Block::Markup(markup) => markup.clone(),
            Block::Figure(figure) => {
                html! { figure class=[figure.wide.then_some("wide")] { (PreEscaped(&figure.svg)) } }
            }
        });
        let fits = |markup: &Markup| {
            let left = room.checked_sub(markup.0.len());
            *room = left.unwrap_or(0);
            left.is_some()
        };
        let parts: Vec<_> = [heading]
            .into_iter()
            .chain(blocks)
            .take_while(fits)
            .collect();
        (
            html! { @if !parts.is_empty() { section { @for part in &parts { (part) } } } },
            parts.len() > self.blocks.len(),
        )
    }
}

impl Page {
    pub fn findings(&self) -> impl Iterator<Item = &str> {
        self.sections
            .iter()
            .filter_map(|section| section.finding.as_deref())
    }

    pub fn figures(&self) -> impl Iterator<Item = &Figure> {
        self.sections
            .iter()
            .flat_map(|section| &section.blocks)
            .filter_map(|block| match block {
                Block::Figure(figure) => Some(figure),
                Block::Markup(_) => None,
            })
    }

    pub fn html(&self) -> String {
        let mut room = RESULT_BYTES;
        let (results, whole): (Vec<_>, Vec<_>) = self
            .sections
            .iter()
            .map(|section| section.render(&mut room))
            .unzip();
        let (provenance, whole_provenance) = self.provenance.render(&mut { PROVENANCE_BYTES });
        let cut = "The page is cut short to stay under 2 MB. --figures writes every figure; \
                   report on fewer inputs to see the rest.";
        let mut warnings =
            Vec::from_iter((whole.contains(&false) || !whole_provenance).then_some(cut));
        let found = self
            .warnings
            .iter()
            .chain(self.sections.iter().flat_map(|section| &section.warnings));
        warnings.extend(found.map(String::as_str));
        let further_findings = self.findings().count().saturating_sub(MAX_FINDINGS);
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title { (self.title) " – loadlab report" }
                    style { (PreEscaped(include_str!("page.css"))) }
                }
                body {
                    h1 { (self.title) }
                    @for finding in self.findings().take(MAX_FINDINGS) { p.finding { (finding) } }
                    @if further_findings > 0 {
                        p.note { "The sections below hold " (further_findings) " more." }
                    }
                    @if !warnings.is_empty() { (warning_box(&warnings)) }
                    @if let Some(stolen) = &self.stolen { p { (stolen) } }
                    @for section in results { (section) }
                    (provenance)
                }
            }
        };
        legal(&page.0) + "\n"
    }
}

fn warning_box(warnings: &[&str]) -> Markup {
    let (open, folded) = warnings.split_at(warnings.len().min(OPEN_WARNINGS));
    html! {
        aside {
            strong { "Warnings" }
            ul { @for warning in open { li { (warning) } } }
            @if !folded.is_empty() {
                details {
                    summary { (folded.len()) " more" }
                    ul {
                        @for warning in folded.iter().take(MAX_WARNINGS) { li { (warning) } }
                        @if folded.len() > MAX_WARNINGS {
                            li { "The rest went to standard error." }
                        }
                    }
                }
            }
        }
    }
}
