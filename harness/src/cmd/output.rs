//! Prints a command's result, in the format and with the fields that were asked for.

use crate::analysis::results::{self, Analysis, Order, Results};
use crate::analysis::score::statistics::Statistics;
use crate::distinct::distinct;
use crate::experiment::{Metric, PLAINLY_LIVE, RunSettings, Study};
use crate::field::readable::Readable;
use crate::field::{self, Field, Role};
use crate::input::Unit;
use crate::report::digest;
use crate::report::text_table::TextTable;
use anyhow::Result;
use loadlab_console::spelling::nearest;
use loadlab_console::table::{self, ColumnStyle, Format, Layout, Record, TableOptions};
use loadlab_console::{self as console, Exit, Tone, bad_input};
use serde::Serialize;
use serde_json::json;

/// The fields that head a table of runs, instead of repeating in every row.
const RUN_HEADINGS: &[Field] = &[field::RUN, field::CONDITIONS, field::METRIC];

/// How a command prints its records.
#[derive(Debug, Clone, clap::Args)]
pub(super) struct Output {
    #[command(flatten)]
    options: TableOptions,
    /// Fields that `--fields` may name even if no record has them.
    #[arg(skip)]
    promised: Vec<String>,
    /// The unit of the series, if it is known.
    #[arg(skip)]
    series_unit: &'static str,
    /// Fields that are named for seconds, but hold whatever the series does.
    #[arg(skip)]
    series_fields: &'static [Field],
    /// Whether its amounts are levels of series, which may differ only in their fourth digit.
    #[arg(skip)]
    is_of_levels: bool,
}

impl Output {
    /// This output, for the summaries of `study`. It refuses now what those will not have, so that no
    /// run ends in that error.
    pub(super) fn for_study(&self, study: &Study) -> Result<Output> {
        let protocols = study.points.iter().map(|point| point.experiment.protocol);
        let factors = study
            .points
            .iter()
            .flat_map(|RunSettings { experiment, sweep }| {
                let own = experiment.factors(sweep.as_ref());
                let parameters = experiment.planetlab.parameters.keys().map(String::as_str);
                Vec::from_iter(own.names().chain(parameters).map(str::to_owned))
            });
        let promised = distinct(protocols.flat_map(results::field_names).chain(factors));
        let known: Vec<_> = promised.iter().map(String::as_str).collect();
        self.options.check(&known)?;
        Ok(Output {
            promised,
            ..self.clone()
        })
    }

    /// Catches a slip in `--fields` before the work, if inputs have these `factors`. Which fields a
    /// table has is known only after it.
    pub(super) fn check_fields(&self, factors: &[String]) -> Result<()> {
        let mut known = Vec::from_iter(factors.iter().map(String::as_str));
        known.extend(field::keys().map(|key| key as &str));
        match self
            .options
            .fields
            .iter()
            .find(|key| !known.contains(&key.as_str()))
        {
            None => Ok(()),
            Some(key) => Err(bad_input(format!(
                "--fields: there is no field `{key}`; did you mean `{}`? The first line of --format \
                 csv has them all",
                nearest(key, known).unwrap_or_default()
            ))),
        }
    }

    /// This output, for figures of series that have these `units`.
    pub(super) fn in_units(&self, units: impl Iterator<Item = Unit>) -> Output {
        Output {
            series_unit: Unit::shared_symbol(units),
            ..self.clone()
        }
    }

    /// This output, where `fields` are in a series' own unit, whatever their names say.
    pub(super) fn with_series_fields(&self, fields: &'static [Field]) -> Output {
        Output {
            series_fields: fields,
            ..self.clone()
        }
    }

    fn for_statistics(&self, statistics: &[Statistics]) -> Output {
        Output {
            is_of_levels: true,
            ..self.in_units(statistics.iter().map(|series| series.unit))
        }
    }

    fn style(&self, key: &str) -> ColumnStyle {
        let mut style = field::style(key, self.series_unit);
        if self.series_fields.iter().any(|field| field.key == key) {
            style.unit = self.series_unit.to_owned();
        }
        style
    }

    /// Prints `rows`. In a table for people, the fields in `headings` stand apart from their rows.
    pub(super) fn print<T: Serialize>(&self, rows: &[T], headings: &[Field]) -> Result<Exit> {
        self.print_fitted(rows, headings, &[])
    }

    /// As [`Output::print`], but a table leaves out as many of the `minor` fields, in their order,
    /// as it must to fit the terminal.
    pub(super) fn print_fitted<T: Serialize>(
        &self,
        rows: &[T],
        headings: &[Field],
        minor: &[Field],
    ) -> Result<Exit> {
        let mut records = table::records(rows);
        let factors = field::lift_factors(&mut records);
        if self.has_chosen_fields() {
            return self.print_chosen(&records);
        }
        let format = self.options.format;
        if matches!(format, Format::Table | Format::Latex) {
            for record in &mut records {
                record.retain(|key, _| !field::has_role(key, Role::Remark));
            }
        }
        let style = |key: &str| self.style(key);
        let table = TextTable {
            factors: &factors,
            headings,
            minor,
            style: &style,
            readable: Readable {
                series_unit: self.series_unit,
                series_fields: self.series_fields,
                digits: if self.is_of_levels { 4 } else { 3 },
            },
        };
        console::print(&table.render(records, format))?;
        Ok(Exit::Done)
    }

    /// Prints the `--fields` of `records`. Unusual conditions or metrics are still named.
    fn print_chosen(&self, records: &[Record]) -> Result<Exit> {
        // Whether any record has caveats depends on the data.
        let promised = (self.promised.iter().map(String::as_str)).chain([field::CAVEATS.key]);
        if !records.is_empty() {
            let known = table::fields(records).into_iter().chain(promised);
            self.options.check(&distinct(known))?;
        }
        let format = self.options.format;
        let mut headings = Vec::new();
        let mut remarks = Vec::new();
        for (key, values) in self.qualifiers_left_out(records) {
            match (format, &values[..]) {
                (Format::Json | Format::Csv, [_, _, ..]) => console::warn(format_args!(
                    "the rows differ in {key} ({}); add `{key}` to --fields",
                    values.join("; ")
                )),
                (Format::Json | Format::Csv, [value]) => {
                    console::alert(Tone::Neutral, key, format_args!(": {value}"));
                }
                (Format::Markdown, [value]) => remarks.push(format!("\n{key}: {value}\n")),
                _ => headings.push(key),
            }
        }
        let choose = |record: &Record| {
            let mut chosen = self.options.select(record);
            let entry = |&key: &&str| (key.to_owned(), json!(record.get(key)));
            chosen.extend(headings.iter().map(entry));
            chosen
        };
        let chosen: Vec<_> = records.iter().map(choose).collect();
        let style = |key: &str| match (format, self.style(key)) {
            (Format::Latex, style) => style,
            // They are headed as the user named them.
            (_, style) => ColumnStyle {
                words: key.to_owned(),
                unit: String::new(),
                ..style
            },
        };
        let layout = Layout::new(&headings).with_styles(&style);
        console::print(&(layout.render(&chosen, format) + &remarks.concat()))?;
        Ok(Exit::Done)
    }

    /// The fields that change what the figures of `records` mean, but are not among `--fields`.
    /// Each comes with its values.
    fn qualifiers_left_out<'r>(&self, records: &'r [Record]) -> Vec<(&'static str, Vec<&'r str>)> {
        let usual_values = [
            (field::CONDITIONS.key, PLAINLY_LIVE),
            (field::METRIC.key, Metric::ActualS.column()),
        ];
        let left_out = |(key, usual): (&'static str, &str)| {
            let value = |record: &'r Record| record.get(key)?.as_str();
            let is_unusual = records.iter().filter_map(value).any(|own| own != usual);
            let is_chosen = self.options.fields.iter().any(|field| field == key);
            let values = records.iter().map(|record| value(record).unwrap_or("none"));
            (is_unusual && !is_chosen).then(|| (key, distinct(values)))
        };
        usual_values.into_iter().filter_map(left_out).collect()
    }

    /// Prints words that go with a table. JSON and CSV have none, and LaTeX has them as comments.
    pub(super) fn say(&self, text: &str) -> Result<()> {
        let comment = |line: &str| match line {
            "" => "\n".to_owned(),
            words => format!("% {words}\n"),
        };
        match self.options.format {
            Format::Latex => console::print(&text.lines().map(comment).collect::<String>())?,
            _ if self.is_for_people() => console::print(text)?,
            _ => {}
        }
        Ok(())
    }

    /// Prints the warnings of `analysis`, and then its results.
    pub(super) fn present(&self, analysis: &Analysis) -> Result<Exit> {
        analysis.warnings.iter().for_each(console::warn);
        self.print_results(&[&analysis.results], &[])
    }

    /// As [`Output::present`], but people get all the statistics of jobs after the answer.
    pub(super) fn describe(&self, analysis: &Analysis) -> Result<Exit> {
        analysis.warnings.iter().for_each(console::warn);
        let statistics = analysis.results.statistics().unwrap_or_default();
        let output = self.for_statistics(statistics);
        if !self.takes_digest() || statistics.iter().all(|series| series.jobs.is_none()) {
            return output.print_plainly(statistics);
        }
        output.print_answer(statistics, &[])?;
        output.say("\nFurther statistics, after Dobber et al. (2007):\n\n")?;
        output.print(&digest::remainder(statistics), RUN_HEADINGS)
    }

    /// Prints the records of `statistics`, to which `--fields` may add the verdict.
    fn print_plainly(&self, statistics: &[Statistics]) -> Result<Exit> {
        let mut records = table::records(statistics);
        for (record, series) in records.iter_mut().zip(statistics) {
            if self.has_chosen_fields() && series.paired.is_some() {
                let paired = series.against_first().map(|(_, paired)| paired);
                let verdict = paired.map(|paired| digest::verdict(paired, series.unit));
                record.insert(field::VERDICT.key.to_owned(), json!(verdict));
            }
        }
        self.print(&records, RUN_HEADINGS)
    }

    /// Prints the times of jobs and the verdicts on variants, without the fields `left_out`.
    fn print_answer(&self, statistics: &[Statistics], left_out: &[Field]) -> Result<Exit> {
        let mut times = field::without(digest::overview(statistics), left_out);
        let mut ratios =
            field::without_shared(digest::ratios(statistics), &[field::RUN, field::HOST]);
        if self.options.format == Format::Table {
            self.say(&digest::shorten_names([&mut times, &mut ratios]))?;
        }
        self.print_fitted(&times, RUN_HEADINGS, &[field::P95, field::RANGE])?;
        if ratios.is_empty() {
            return Ok(Exit::Done);
        }
        // The table above has said these, but one for a page or a paper may stand alone.
        if self.options.format == Format::Table {
            ratios = field::without(ratios, &[field::CONDITIONS, field::METRIC]);
        }
        self.say("\n")?;
        // With parameters, it is not plain from the rows which variant is the first.
        let has_parameters = (statistics.iter().filter_map(|series| series.jobs.as_ref()))
            .any(|jobs| jobs.variant_id != jobs.written_name);
        let minor = [field::ROUNDS, field::AGAINST];
        self.print_fitted(
            &ratios,
            RUN_HEADINGS,
            &minor[..if has_parameters { 1 } else { 2 }],
        )
    }

    /// Prints `all` as one table. People get none of the fields of jobs that are `left_out`.
    pub(super) fn print_results(&self, all: &[&Results], left_out: &[Field]) -> Result<Exit> {
        let of_jobs: Option<Vec<_>> = all.iter().map(|results| results.statistics()).collect();
        let Some(statistics) = of_jobs.map(|statistics| statistics.concat()) else {
            let order = if self.is_for_people() {
                Order::BestFirst
            } else {
                Order::AsNamed
            };
            let records: Vec<_> = all.iter().flat_map(|one| one.records(order)).collect();
            let (headings, minor) = headings_and_minor_fields(all[0]);
            return self.print_fitted(&records, headings, minor);
        };
        let output = self.for_statistics(&statistics);
        if self.takes_digest() {
            output.print_answer(&statistics, left_out)
        } else {
            output.print_plainly(&statistics)
        }
    }

    /// Whether people, not programs, will read it.
    pub(super) fn is_for_people(&self) -> bool {
        !matches!(self.options.format, Format::Json | Format::Csv)
    }

    /// Whether the records may give way to others that are easier to read.
    pub(super) fn takes_digest(&self) -> bool {
        self.is_for_people() && !self.has_chosen_fields()
    }

    fn has_chosen_fields(&self) -> bool {
        !self.options.fields.is_empty()
    }
}

/// The fields that head a table of `results`, and those that it may leave out, in that order.
fn headings_and_minor_fields(results: &Results) -> (&'static [Field], &'static [Field]) {
    use field::*;
    match results {
        Results::Intervals(_) => (RUN_HEADINGS, &[R2, MISSED_BELOW, MISSED_ABOVE]),
        Results::Deadlines(_) | Results::Statistics(_) => (RUN_HEADINGS, &[]),
        Results::Advisors(_) => (
            &[CONDITIONS, BASELINE, RUN_COUNT, TRACE_COUNT],
            &[
                MISSED_BELOW,
                MISSED_ABOVE,
                UNDER_85,
                N,
                RUN_COUNT,
                UNDER_90,
                COVERAGE_MIN,
                P_VALUE,
            ],
        ),
        Results::Pairs(_) => (&[CONDITIONS, ADVISOR, AGAINST], &[]),
        Results::Series(_) => (
            &[SERIES, CONDITIONS, METRIC, HORIZON, N, RMSE_OPTIMAL],
            &[
                MSE,
                ERROR_RATE_SD,
                MISSED_BELOW,
                MISSED_ABOVE,
                RMSE_OPTIMAL,
                IMPROVEMENT_PCT,
                ERROR_RATE,
                MAE,
            ],
        ),
        Results::Predictors(_) => (
            &[
                HORIZON,
                SERIES_COUNT,
                SOURCE_COUNT,
                BASELINE,
                CONDITIONS,
                METRIC,
            ],
            &[
                RATIO_COUNT,
                MISSED_BELOW,
                MISSED_ABOVE,
                SPAN,
                INTERVAL_SCORE,
                BEATS_BASELINE,
                COVERAGE_MIN,
            ],
        ),
    }
}
