//! The page: findings, warnings and sections, within a size that mail and CI artefacts take.

use super::chart::{Figure, Framing, draw};
use super::section::Section;
use super::text::legal;
use crate::distinct::distinct;
use maud::{DOCTYPE, Markup, PreEscaped, html};

/// With the opening of the page, these keep it under 2 MB.
const RESULT_BYTES: usize = 1_500_000;
const PROVENANCE_BYTES: usize = 300_000;
const METHODS_BYTES: usize = 50_000;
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
    pub(super) methods: Section,
}

impl Page {
    pub fn findings(&self) -> impl Iterator<Item = &str> {
        self.sections
            .iter()
            .filter_map(|section| section.finding.as_deref())
    }

    /// The warnings that go with its results, as opposed to its inputs.
    pub fn caveats(&self) -> impl Iterator<Item = &String> {
        distinct(self.sections.iter().flat_map(|section| &section.warnings)).into_iter()
    }

    pub fn figures(&self, framing: Framing) -> impl Iterator<Item = Figure> {
        self.sections
            .iter()
            .flat_map(Section::charts)
            .map(move |chart| draw(chart, framing))
    }

    pub fn html(&self) -> String {
        let mut room = RESULT_BYTES;
        let (results, whole): (Vec<_>, Vec<_>) = self
            .sections
            .iter()
            .map(|section| section.render(&mut room))
            .unzip();
        let (provenance, whole_provenance) = self.provenance.render(&mut { PROVENANCE_BYTES });
        let (methods, _) = self.methods.render(&mut { METHODS_BYTES });
        let cut = "The page is cut short to stay under 2 MB. --figures writes every figure; \
                   report on fewer inputs to see the rest.";
        let mut warnings =
            Vec::from_iter((whole.contains(&false) || !whole_provenance).then_some(cut));
        // Those of the sections bear on the verdicts, so the many of single runs must not bury them.
        warnings.extend(self.caveats().chain(&self.warnings).map(String::as_str));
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
                    (methods)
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
