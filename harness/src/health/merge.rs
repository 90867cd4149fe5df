//! Gives like warnings of many runs as one line, with the range of each figure in which they differ.

use crate::distinct::distinct;
use crate::experiment::Experiment;
use loadlab_console::duration::parse_unbounded;
use std::collections::HashMap;

/// The warnings of one run, without its name.
#[derive(Debug, Clone)]
pub struct RunWarnings {
    pub run: String,
    /// The paths of its traces, with which a warning may start.
    traces: Vec<String>,
    pub texts: Vec<String>,
}

impl RunWarnings {
    pub fn new(run: String, experiment: &Experiment, texts: Vec<String>) -> RunWarnings {
        let hosts = experiment.host_entries().into_iter();
        let traces = hosts.filter_map(|host| Some(host.load?.trace?.display().to_string()));
        RunWarnings {
            run,
            traces: distinct(traces),
            texts: distinct(texts.into_iter()),
        }
    }
}

/// The words of a warning, with `None` for those in which like ones may differ.
type Pattern = Vec<Option<String>>;

/// Splits `text` into its pattern and those other words: figures, and a trace at its start.
fn split(text: &str, traces: &[String]) -> (Pattern, Vec<String>) {
    let (mut pattern, mut variables, mut rest) = (Vec::new(), Vec::new(), text);
    let after = |trace: &String| text.strip_prefix(trace)?.strip_prefix(": ");
    if let Some((trace, tail)) = traces.iter().find_map(|own| Some((own, after(own)?))) {
        pattern.push(None);
        variables.push(format!("{trace}:"));
        rest = tail;
    }
    let (mut is_quoted, mut previous) = (false, "");
    for word in rest.split(' ') {
        let is_name = is_quoted || previous == "host";
        if !is_name && core(word).starts_with(|c: char| c.is_ascii_digit()) || previous == "SHA-256"
        {
            pattern.push(None);
            variables.push(word.to_owned());
        } else {
            pattern.push(Some(word.to_owned()));
        }
        is_quoted ^= word.matches('`').count() % 2 == 1;
        previous = word;
    }
    (pattern, variables)
}

/// Whether two warnings differ at most in their figures.
pub(super) fn are_alike(a: &str, b: &str) -> bool {
    split(a, &[]).0 == split(b, &[]).0
}

/// A line for each kind of warning, after the names of the hosts that have it.
pub fn merge_by_host(warnings: &[(&str, String)]) -> Vec<String> {
    let kind = |text: &str| split(text, &[]).0;
    let line = |wanted: Pattern| {
        let alike = || warnings.iter().filter(|(_, text)| kind(text) == wanted);
        let (first, text) = alike().next()?;
        let hosts = distinct(alike().map(|(host, _)| *host)).join(", ");
        Some(if alike().all(|(_, other)| other == text) {
            format!("{hosts}: {text}")
        } else {
            format!("{hosts}: {text} (the figures are for {first})")
        })
    };
    let kinds = distinct(warnings.iter().map(|(_, text)| kind(text)));
    kinds.into_iter().filter_map(line).collect()
}

/// `word` without the punctuation around it.
fn core(word: &str) -> &str {
    word.trim_start_matches('(')
        .trim_end_matches([')', ',', ';', ':', '.'])
}

/// The words that like warnings have at one place.
struct Range {
    least: String,
    most: String,
    /// Whether some differ that are no numbers or durations.
    has_others: bool,
}

impl Range {
    fn of(word: String) -> Range {
        Range {
            least: word.clone(),
            most: word,
            has_others: false,
        }
    }

    fn add(&mut self, word: String) {
        let value = |word: &str| parse_unbounded(core(word).trim_end_matches(['%', 'x']));
        match (value(&self.least), value(&word), value(&self.most)) {
            (Some(least), Some(own), _) if own < least => self.least = word,
            (_, Some(own), Some(most)) if own > most => self.most = word,
            (Some(_), Some(_), Some(_)) => {}
            _ => self.has_others |= word != self.least,
        }
    }

    fn text(&self) -> String {
        let (least, most) = (core(&self.least), core(&self.most));
        let range = match least == most {
            true => least.to_owned(),
            false => format!("{least}–{most}"),
        };
        let others = if self.has_others { " (or another)" } else { "" };
        self.least.replacen(least, &(range + others), 1)
    }
}

struct Line {
    pattern: Pattern,
    ranges: Vec<Range>,
    first_run: String,
    further_runs: usize,
}

/// The warnings of some runs.
#[derive(Default)]
pub struct Merged {
    run_count: usize,
    lines: Vec<Line>,
    /// Like warnings of one run stay apart, so each line is known by its pattern and its number.
    places: HashMap<(Pattern, usize), usize>,
}

impl Merged {
    pub fn add(&mut self, warnings: &RunWarnings) {
        self.run_count += 1;
        let mut counts = HashMap::<Pattern, usize>::new();
        for text in &warnings.texts {
            let (pattern, variables) = split(text, &warnings.traces);
            let count = counts.entry(pattern.clone()).or_default();
            *count += 1;
            let place = self.places.entry((pattern.clone(), *count));
            let place = *place.or_insert(self.lines.len());
            match self.lines.get_mut(place) {
                Some(line) => {
                    line.further_runs += 1;
                    let ranges = line.ranges.iter_mut().zip(variables);
                    ranges.for_each(|(range, word)| range.add(word));
                }
                None => self.lines.push(Line {
                    pattern,
                    ranges: variables.into_iter().map(Range::of).collect(),
                    first_run: warnings.run.clone(),
                    further_runs: 0,
                }),
            }
        }
    }

    /// The lines for all of `runs`.
    pub fn lines_of<'a>(runs: impl IntoIterator<Item = &'a RunWarnings>) -> Vec<String> {
        let mut merged = Merged::default();
        runs.into_iter().for_each(|run| merged.add(run));
        merged.lines()
    }

    pub fn lines(&self) -> Vec<String> {
        let text = |line: &Line| {
            let mut ranges = line.ranges.iter().map(Range::text);
            let word = |word: &Option<String>| word.clone().or_else(|| ranges.next());
            let text = Vec::from_iter(line.pattern.iter().filter_map(word)).join(" ");
            match line.further_runs {
                _ if self.run_count == 1 => text,
                0 => format!("{}: {text}", line.first_run),
                more => format!("{} and {more} more: {text}", line.first_run),
            }
        };
        self.lines.iter().map(text).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lines(runs: &[&[&str]]) -> Vec<String> {
        let run = |(number, texts): (usize, &&[&str])| RunWarnings {
            run: format!("r{number}"),
            traces: vec![format!("my log {number}")],
            texts: texts.iter().map(|text| (*text).to_owned()).collect(),
        };
        Merged::lines_of(&Vec::from_iter(runs.iter().enumerate().map(run)))
    }

    #[test]
    fn like_warnings_merge_and_keep_their_worst_figure() {
        let runs: [&[&str]; 3] = [
            &[
                "host a: 9.5% was stolen in 2m05s (3 tasks)",
                "my log 0: gaps",
            ],
            &[
                "host a: 41.0% was stolen in 30s (3 tasks)",
                "my log 1: gaps",
            ],
            &["host a: 6.1% was stolen in 1h00m (3 tasks)"],
        ];
        let expected = [
            "r0 and 2 more: host a: 6.1%–41.0% was stolen in 30s–1h00m (3 tasks)",
            "r0 and 1 more: my log 0 (or another): gaps",
        ];
        assert_eq!(lines(&runs), expected);
    }

    #[test]
    fn names_and_the_warnings_of_one_run_stay_apart() {
        let one_run = ["job 3  ended early", "job 7  ended early"];
        assert_eq!(lines(&[&one_run]), one_run);
        for pair in [
            ["host 1: it failed", "host 2: it failed"],
            ["`sleep 1` waits", "`sleep 2` waits"],
        ] {
            assert_eq!(lines(&[&pair[..1], &pair[1..]]).len(), 2);
        }
    }
}
