//! The two layouts of a table of forecasts.
//!
//! | Written by | Columns |
//! |---|---|
//! | `--forecasts` | `series`, `index`, `forecast`; perhaps `predictor`, `horizon`, `actual`, `lower`, `upper` |
//! | statsforecast's `cross_validation` | `unique_id`, `ds`, `cutoff`, `y`, `MODEL`, `MODEL-lo-80`, `MODEL-hi-80` |

use super::names::listed;
use super::sheet::{Column, Moment, Sheet};
use crate::distinct::distinct;
use anyhow::{Result, bail, ensure};
use loadlab_forecast::advisor::Confidence;
use loadlab_forecast::bounds::Band;
use std::collections::HashMap;

/// The columns of a cross-validation table that are no model. pandas may add its row numbers.
const NO_MODELS: [&str; 8] = [
    "unique_id",
    "ds",
    "cutoff",
    "y",
    "",
    "index",
    "Unnamed: 0",
    "__index_level_0__",
];

/// The columns that one model's forecasts are in.
pub struct Layout<'a> {
    sheet: &'a Sheet,
    series: Option<Column<'a>>,
    timing: Timing<'a>,
    forecast: Column<'a>,
    bounds: Option<[Column<'a>; 2]>,
    actual: Option<Column<'a>>,
    /// The column that tells models apart, and the one that is meant.
    model: Option<(Column<'a>, String)>,
}

enum Timing<'a> {
    Indexed {
        index: Column<'a>,
        horizon: Option<Column<'a>>,
        /// The last index that was seen.
        cutoff: Option<Column<'a>>,
    },
    Dated {
        ds: Column<'a>,
        cutoff: Column<'a>,
    },
}

/// One forecast.
pub struct Row {
    /// Its place among the sheet's rows, from 0.
    pub number: usize,
    pub when: When,
    pub band: Band,
    pub actual: Option<f64>,
}

/// What a row says of the value that it forecasts, and of the last one that it saw.
#[derive(Clone, Copy)]
pub enum When {
    Indexed { index: usize, horizon: usize },
    Dated { ds: Moment, cutoff: Moment },
}

/// A series as the file names it, and its rows.
type Group = (String, Vec<Row>);

impl<'a> Layout<'a> {
    /// Of several models, `name` says which. It has bounds only if there is a `confidence`.
    pub fn find(sheet: &'a Sheet, name: &str, confidence: Option<Confidence>) -> Result<Self> {
        let all = || sheet.columns().map(Column::name);
        if let Some(twice) = all().find(|name| all().filter(|other| other == name).count() > 1) {
            ensure!(twice.is_empty(), "it has two columns `{twice}`; keep one");
        }
        match ["ds", "cutoff", "index", "forecast"].map(|name| sheet.column(name)) {
            [Some(ds), Some(cutoff), ..] => {
                Layout::of_statsforecast(sheet, Timing::Dated { ds, cutoff }, name, confidence)
            }
            [.., Some(index), Some(forecast)] => {
                let model = sheet.column("predictor").map(|column| {
                    let names = (0..column.row_count()?).map(|row| column.text(row));
                    let names = distinct(names.collect::<Result<Vec<_>>>()?.into_iter());
                    let names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
                    anyhow::Ok((column, chosen_model(&names, name)?.to_owned()))
                });
                Ok(Layout {
                    sheet,
                    series: sheet.column("series"),
                    timing: Timing::Indexed {
                        index,
                        horizon: sheet.column("horizon"),
                        cutoff: sheet.column("cutoff"),
                    },
                    forecast,
                    bounds: confidence.map_or(Ok(None), |asked| own_bounds(sheet, asked))?,
                    actual: sheet.column("actual").or(sheet.column("y")),
                    model: model.transpose()?,
                })
            }
            _ => bail!(
                "its columns are {}; give it `series`, `index` and `forecast`, or statsforecast's \
                 `unique_id`, `ds`, `cutoff`, `y` and a model",
                listed(all())
            ),
        }
    }

    fn of_statsforecast(
        sheet: &'a Sheet,
        timing: Timing<'a>,
        name: &str,
        confidence: Option<Confidence>,
    ) -> Result<Self> {
        let is_model = |column: &Column| {
            let name = column.name();
            !NO_MODELS.contains(&name) && !name.contains("-lo-") && !name.contains("-hi-")
        };
        let models: Vec<_> = sheet.columns().filter(is_model).collect();
        let names: Vec<_> = models.iter().map(|model| model.name()).collect();
        let model = chosen_model(&names, name)?;
        let forecast = models[names.iter().position(|name| *name == model).unwrap_or(0)];
        Ok(Layout {
            sheet,
            series: sheet.column("unique_id"),
            timing,
            forecast,
            bounds: confidence.map_or(Ok(None), |asked| level_bounds(sheet, model, asked))?,
            actual: sheet.column("y"),
            model: None,
        })
    }

    pub fn has_bounds(&self) -> bool {
        self.bounds.is_some()
    }

    /// Whether it has bounds, and does not say at what confidence.
    pub fn lacks_level(&self) -> bool {
        let is_indexed = matches!(self.timing, Timing::Indexed { .. });
        self.has_bounds() && is_indexed && levels(self.sheet).is_none()
    }

    pub fn has_actuals(&self) -> bool {
        self.actual.is_some()
    }

    /// This layout with no bounds, if all of the model's are empty.
    pub fn without_empty_bounds(self) -> Result<Self> {
        for number in 0..self.forecast.row_count()? {
            if let Some([lower, _]) = self.bounds
                && self.is_of_model(number)?
                && lower.number(number)?.is_some()
            {
                return Ok(self);
            }
        }
        Ok(Layout {
            bounds: None,
            ..self
        })
    }

    fn is_of_model(&self, number: usize) -> Result<bool> {
        match &self.model {
            Some((column, model)) => Ok(column.text(number)? == **model),
            None => Ok(true),
        }
    }

    /// The model's rows, and the number that were left out for an empty forecast or bound.
    pub fn rows_by_series(&self) -> Result<(Vec<Group>, usize)> {
        let (mut groups, mut places) = (Vec::<Group>::new(), HashMap::new());
        let mut blank_count = 0;
        for number in 0..self.forecast.row_count()? {
            if !self.is_of_model(number)? {
                continue;
            }
            let Some(row) = self.row(number)? else {
                blank_count += 1;
                continue;
            };
            let label = self.series.map(|series| series.text(number)).transpose()?;
            let place = *places
                .entry(label.unwrap_or_default())
                .or_insert_with_key(|label| {
                    groups.push((label.to_string(), Vec::new()));
                    groups.len() - 1
                });
            groups[place].1.push(row);
        }
        ensure!(!groups.is_empty(), "it holds no forecast; write it again");
        Ok((groups, blank_count))
    }

    fn row(&self, number: usize) -> Result<Option<Row>> {
        let [lower, upper] = self.bounds.unwrap_or([self.forecast; 2]);
        let (Some(lower), Some(forecast), Some(upper)) = (
            lower.number(number)?,
            self.forecast.number(number)?,
            upper.number(number)?,
        ) else {
            return Ok(None);
        };
        ensure!(
            lower <= upper,
            "{}: the lower bound {lower} is above the upper, {upper}; correct them",
            self.sheet.place(number)
        );
        let when = match self.timing {
            Timing::Indexed {
                index,
                horizon,
                cutoff,
            } => {
                let (index, horizon) = match (horizon, cutoff) {
                    (Some(horizon), _) => (index.count(number, 0)?, horizon.count(number, 1)?),
                    (None, Some(cutoff)) => {
                        let seen = cutoff.count(number, 0)?;
                        let index = index.count(number, seen.saturating_add(1))?;
                        (index, index - seen)
                    }
                    (None, None) => (index.count(number, 0)?, 1),
                };
                When::Indexed { index, horizon }
            }
            Timing::Dated { ds, cutoff } => When::Dated {
                ds: ds.moment(number)?,
                cutoff: cutoff.moment(number)?,
            },
        };
        Ok(Some(Row {
            number,
            when,
            band: Band {
                lower,
                forecast,
                upper,
            },
            actual: self
                .actual
                .map_or(Ok(None), |actual| actual.number(number))?,
        }))
    }
}

/// The only one of `models`, or the one called `name`.
fn chosen_model<'a>(models: &[&'a str], name: &str) -> Result<&'a str> {
    let exact = models.iter().find(|model| **model == name);
    let named = exact.or_else(|| models.iter().find(|model| model.eq_ignore_ascii_case(name)));
    match (models, named) {
        ([], _) => bail!("it holds no forecast; write it again"),
        ([model], _) | (_, Some(model)) => Ok(model),
        _ => bail!(
            "it holds the models {}; put one of those names before the = of --import",
            listed(models.iter().copied())
        ),
    }
}

fn is_level(share: f64, confidence: Confidence) -> bool {
    (share - confidence.get()).abs() < 1e-7
}

/// The column that gives the level of `lower` and `upper`, as a share or a percentage.
fn levels(sheet: &Sheet) -> Option<Column<'_>> {
    sheet.column("confidence").or(sheet.column("level"))
}

fn own_bounds(sheet: &Sheet, confidence: Confidence) -> Result<Option<[Column<'_>; 2]>> {
    if let Some(levels) = levels(sheet) {
        for row in 0..levels.row_count()? {
            if let Some(level) = levels.number(row)?.filter(|&level| {
                !is_level(level, confidence) && !is_level(level / 100.0, confidence)
            }) {
                bail!(
                    "{}: its bounds are at {level}, and --confidence is {confidence}; make them \
                     the same",
                    sheet.place(row)
                );
            }
        }
    }
    pair(sheet, "lower", "upper")
}

fn level_bounds<'a>(
    sheet: &'a Sheet,
    model: &str,
    confidence: Confidence,
) -> Result<Option<[Column<'a>; 2]>> {
    let level_of = |column: Column<'a>| {
        let rest = column.name().strip_prefix(model)?;
        rest.strip_prefix("-lo-").or(rest.strip_prefix("-hi-"))
    };
    let levels = distinct(sheet.columns().filter_map(level_of));
    let is_asked = |level: &&&str| {
        level
            .parse()
            .is_ok_and(|percent: f64| is_level(percent / 100.0, confidence))
    };
    match levels.iter().find(is_asked) {
        Some(level) => pair(
            sheet,
            &format!("{model}-lo-{level}"),
            &format!("{model}-hi-{level}"),
        ),
        None if levels.is_empty() => Ok(None),
        None => bail!(
            "the bounds of `{model}` are at {}%, and --confidence is {confidence}; make them the \
             same",
            levels.join("% and ")
        ),
    }
}

fn pair<'a>(sheet: &'a Sheet, lower: &str, upper: &str) -> Result<Option<[Column<'a>; 2]>> {
    match (sheet.column(lower), sheet.column(upper)) {
        (Some(lower), Some(upper)) => Ok(Some([lower, upper])),
        (None, None) => Ok(None),
        _ => bail!("it has only one of `{lower}` and `{upper}`; give it both"),
    }
}
