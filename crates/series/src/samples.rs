//! Gathers the samples that a format finds, and makes ordered, scaled and described series of them.

use super::adjust::adjust;
use super::note::describe;
use super::processors::Stated;
use super::quantity::Meaning;
use super::tally::Tally;
use super::timeline::median_step;
use std::collections::HashMap;

use super::error::{Fault, Place, Result, count, quote};
use super::limits::{MAX_SAMPLES, MAX_SERIES, MAX_TIME_S};
use super::{Purpose, Quantity, ReadOptions, Reading, Series, clock_change, text};

#[derive(Default)]
struct Group {
    label: String,
    /// Where it differs from the file's.
    meaning: Option<Meaning>,
    processors: Stated,
    values: Vec<f64>,
    times_s: Vec<f64>,
}

/// The samples of one file, in file order.
#[derive(Default)]
pub(super) struct Samples {
    /// The format and the columns taken, for the note.
    source: String,
    /// The format's own period, for samples that have no times.
    pub period_s: Option<f64>,
    pub meaning: Meaning,
    /// The CPUs of the machine, for the samples that follow.
    pub processors: Option<u32>,
    /// Whether the times are counts of seconds, and so know nothing of summer time.
    pub are_times_counted: bool,
    /// Rows that hold a tool's averages since boot, and so were left out.
    pub since_boot: Tally,
    /// The flags among those that only some files need which this one can use.
    pub used_flags: Vec<&'static str>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    /// Lines of a log that are neither samples nor any known part of its format.
    pub strays: Tally,
    /// What the format writes for a missing value, if it has a word of its own.
    pub own_gap: Option<&'static str>,
    missing: Tally,
    groups: Vec<Group>,
    index: HashMap<String, usize>,
    current: usize,
    total: usize,
    timed: Option<bool>,
}

impl Samples {
    pub fn new(source: String) -> Self {
        Self {
            source,
            groups: vec![Group::default()],
            ..Self::default()
        }
    }

    /// Sends the samples that follow to the series with this label.
    pub fn select(&mut self, label: &str) -> Result<()> {
        /// Among so few series, a search is quicker than a hash.
        const SEARCHED: usize = 8;
        if text::is_same(&self.groups[self.current].label, label) {
            return Ok(());
        }
        let mut first = self.groups.iter().take(SEARCHED);
        if let Some(index) = first.rposition(|group| text::is_same(&group.label, label)) {
            self.current = index;
            return Ok(());
        }
        let label = &*text::with_plain_spaces(label);
        self.current = match self.index.get(label) {
            Some(&index) => index,
            None if self.index.len() == MAX_SERIES => {
                return Err(Fault::new(format!(
                    "it splits into more than the limit of {MAX_SERIES} series: check --group-by, \
                     or pass --group-by none"
                )));
            }
            None => {
                self.index.insert(label.to_owned(), self.groups.len());
                self.groups.push(Group {
                    label: label.to_owned(),
                    ..Group::default()
                });
                self.groups.len() - 1
            }
        };
        Ok(())
    }

    /// Sends the samples that follow to a new series, whose label is numbered if it is taken.
    pub fn start_series(&mut self, label: &str) -> Result<()> {
        let mut unique = text::with_plain_spaces(label).into_owned();
        while self.index.contains_key(&unique) {
            unique = format!("{unique} ({})", self.index.len() + 1);
        }
        self.select(&unique)
    }

    /// How many series have samples.
    pub fn series_count(&self) -> usize {
        let groups = self.groups.iter();
        groups.filter(|group| !group.values.is_empty()).count()
    }

    /// Makes one series of all, one after the other.
    pub fn pool(&mut self) {
        self.groups.retain(|group| !group.values.is_empty());
        let groups = std::mem::take(&mut self.groups).into_iter();
        let pooled = groups.reduce(|mut all, mut more| {
            all.values.append(&mut more.values);
            all.times_s.append(&mut more.times_s);
            if all.meaning != more.meaning {
                all.meaning = Some(Meaning::default());
            }
            all
        });
        self.groups.push(pooled.unwrap_or_default());
        self.index.clear();
        self.current = 0;
    }

    /// Says that each `what` is a series, if there are several, and which `flag` pools them. It is
    /// a warning if most have a single sample, with which nothing can be done.
    pub fn explain_series(&mut self, what: &str, flag: &str) {
        let all = self.series_count();
        let groups = self.groups.iter();
        let lone = groups.filter(|group| group.values.len() == 1).count();
        let rule = format!("each {what} is a series; if they are one job, pass {flag}");
        if all > 1 && 2 * lone > all {
            let warning = format!("{lone} of the {all} series have only one sample, as {rule}");
            self.warnings.push(warning);
        } else if all > 1 {
            self.notes.push(rule);
        }
    }

    /// The index of the selected series.
    pub fn selected(&self) -> usize {
        self.current
    }

    /// Says what the selected series measures, in a file whose series differ.
    pub fn set_series_meaning(&mut self, meaning: Meaning) {
        self.groups[self.current].meaning = Some(meaning);
    }

    pub fn is_empty(&self) -> bool {
        self.total == 0
    }

    /// Counts a row that has no value where it matters.
    pub fn skip(&mut self, place: Place) {
        self.missing.add(place, "");
    }

    /// Warns of a last row that its logger did not finish.
    pub fn skip_unfinished(&mut self, place: Place) {
        self.warnings
            .push(format!("skipped {place}, which is cut short"));
    }

    /// Adds a finite value, or counts it as missing.
    #[inline]
    pub fn push(&mut self, place: Place, time_s: Option<f64>, value: Option<f64>) -> Result<()> {
        let Some(value) = value else {
            self.skip(place);
            return Ok(());
        };
        if self.total == MAX_SAMPLES {
            return Err(too_many());
        }
        if *self.timed.get_or_insert(time_s.is_some()) != time_s.is_some() {
            return Err(place.fault("only some of the samples have a time: split the file here"));
        }
        let group = &mut self.groups[self.current];
        if let Some(time_s) = time_s {
            if !(-MAX_TIME_S..=MAX_TIME_S).contains(&time_s) {
                return Err(place.fault(format!(
                    "the time {time_s:e} s is not within {MAX_TIME_S:e} s of 0: check its \
                     unit and the format"
                )));
            }
            // Adding 0 turns −0 into 0, which would otherwise sort apart.
            group.times_s.push(time_s + 0.0);
        }
        if let Some(count) = self.processors {
            group.processors.add(count);
        }
        group.values.push(value);
        self.total += 1;
        Ok(())
    }

    pub fn into_reading(mut self, name: &str, options: &ReadOptions) -> Result<Reading> {
        let own_gap = self.own_gap.map(|gap| format!("{gap}, "));
        let gaps = format!(
            "with {}an empty cell, NA, null or NaN",
            own_gap.unwrap_or_default()
        );
        let skipped = self.missing.report("skipped", "row", &gaps);
        let strays = self.strays.report("skipped", "line", "of other text");
        let since_boot = self
            .since_boot
            .report("skipped", "row", "of averages since boot");
        if self.total == 0 {
            let reason = since_boot.or(self.warnings.pop()).or(skipped).or(strays);
            let reason = reason
                .map(|reason| format!("; {reason}"))
                .unwrap_or_default();
            return Err(Fault::new(format!(
                "there are no samples in it (read as {}){reason}",
                self.source
            )));
        }
        self.notes.extend(since_boot);
        self.warnings.extend(skipped.into_iter().chain(strays));
        self.warn_of_idle_flags(options);
        self.warn_of_like_labels();

        self.groups.retain(|group| !group.values.is_empty());
        let several = self.groups.len() > 1;
        let (mut series, mut found, mut quantities) = (Vec::new(), Vec::new(), Vec::new());
        let (mut reordered, mut repeats, mut assumed, mut doubts) = (false, 0, true, Vec::new());
        let (mut repeats_an_hour, mut processors) = (false, Vec::new());
        for mut group in self.groups {
            if options.is_untimed() {
                group.times_s.clear();
            }
            repeats_an_hour |= !self.are_times_counted
                && clock_change::unfold(&mut group.times_s, &mut group.values);
            reordered |= group.sort();
            repeats += group
                .times_s
                .windows(2)
                .filter(|pair| pair[0] == pair[1])
                .count();
            let meaning = group.meaning.unwrap_or(self.meaning);
            found.push(meaning.quantity);
            quantities.push(adjust(&mut group.values, meaning, options, &mut doubts)?);
            let count = group.processors.settle(meaning.quantity, options);
            processors.push(count.clone().unwrap_or(None));
            doubts.extend(count.err().filter(|_| options.purpose == Purpose::Load));
            let period_s = options
                .period_s
                .or_else(|| median_step(&group.times_s))
                .or(self.period_s);
            assumed &= period_s.is_none();
            series.push(Series {
                name: if several {
                    format!("{name}#{}", group.label)
                } else {
                    name.to_owned()
                },
                values: group.values,
                times_s: Some(group.times_s)
                    .filter(|times| !times.is_empty() && options.period_s.is_none()),
                period_s: period_s.unwrap_or(1.0),
                smoothing_s: meaning.smoothing_s,
            });
        }
        doubts.dedup();
        self.warnings.extend(doubts);
        if reordered {
            self.notes
                .push("the rows were not in time order, and have been sorted".to_owned());
        }
        if repeats_an_hour {
            self.warnings.push(
                "an hour comes twice, as when summer time ends: its rows stay in sequence, and \
                 the times from the second on count as an hour later"
                    .to_owned(),
            );
        }
        if repeats > 0 {
            self.warnings.push(format!(
                "kept {} at the same time as another, in file order; the clock may be coarse or \
             have been set back, or the file may hold several series (see --group-by)",
                count(repeats, "sample")
            ));
        }

        let mut notes = describe(name, &self.source, &series, &found, options, assumed);
        let named = |message| format!("{name}: {message}");
        notes.extend(self.notes.into_iter().map(named));
        Ok(Reading {
            series,
            quantities,
            processors,
            notes,
            warnings: self.warnings.into_iter().map(named).collect(),
        })
    }

    fn warn_of_idle_flags(&mut self, options: &ReadOptions) {
        let is_of_durations = self.meaning.quantity == Quantity::Duration;
        for (flag, given) in [
            (
                "--processors",
                options.processors.is_some() && is_of_durations,
            ),
            ("--decimal", options.decimal.is_some()),
            ("--date-order", options.date_order.is_some()),
            ("--time-unit", options.time_unit.is_some()),
        ] {
            if given && !self.used_flags.contains(&flag) {
                self.warnings.push(format!(
                    "{flag} does not apply to this file, and has no effect"
                ));
            }
        }
    }

    fn warn_of_like_labels(&mut self) {
        let mut seen = HashMap::new();
        for Group { label, .. } in &self.groups {
            if let Some(other) = seen
                .insert(likeness(label), label)
                .filter(|other| !other.is_empty())
            {
                let (other, label) = (quote(other), quote(label));
                self.warnings.push(format!(
                    "{other} and {label} look alike, but are separate series"
                ));
                return;
            }
        }
    }
}

impl Group {
    /// Sorts by time, keeping ties in file order, and says whether anything moved.
    fn sort(&mut self) -> bool {
        if self.times_s.is_sorted() {
            return false;
        }
        let mut rows: Vec<_> = self
            .times_s
            .iter()
            .copied()
            .zip(self.values.iter().copied())
            .collect();
        rows.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (index, row) in rows.into_iter().enumerate() {
            (self.times_s[index], self.values[index]) = row;
        }
        true
    }
}

/// A label without what typing varies: case, accents, full-width letters and a final full stop.
fn likeness(label: &str) -> String {
    const ACCENTED: char = char::REPLACEMENT_CHARACTER;
    let mut key = String::new();
    for character in label.trim_end_matches('.').to_lowercase().chars() {
        match character {
            '\u{300}'..='\u{36f}' => {
                key.pop();
                key.push(ACCENTED);
            }
            'à'..='ž' => key.push(ACCENTED),
            '！'..='～' => key.extend(char::from_u32(u32::from(character) - 0xfee0)),
            _ => key.push(character),
        }
    }
    key
}

pub(super) fn too_many() -> Fault {
    Fault::new(format!(
        "it has more than the limit of {MAX_SAMPLES} samples: split it"
    ))
}
