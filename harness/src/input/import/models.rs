//! Tells the columns of a model's forecasts and bounds by their names.
//!
//! | Library | Forecast | Bounds |
//! |---|---|---|
//! | statsforecast, mlforecast | `MODEL` | `MODEL-lo-80`, `MODEL-hi-80` |
//! | neuralforecast | `MODEL`, else `MODEL-median` or `MODEL_ql0.5` | Those, or `MODEL_ql0.1`, `MODEL_ql0.9` |
//! | Prophet | `yhat` | `yhat_lower`, `yhat_upper` |

use super::names::{listed, quoted};
use crate::distinct::distinct;
use anyhow::{Result, bail, ensure};
use loadlab_forecast::advisor::Confidence;
use loadlab_series::Sheet;
use std::collections::HashSet;

/// The column of Prophet's forecasts.
pub const PROPHET: &str = "yhat";

pub const NO_FORECAST: &str = "it holds no forecast; write it again";

/// The columns that are no model. pandas and R may add their row numbers.
const NO_MODELS: [&str; 16] = [
    "unique_id",
    "series",
    "ds",
    "cutoff",
    "horizon",
    "y",
    "actual",
    "lower",
    "upper",
    "confidence",
    "level",
    "",
    "index",
    "level_0",
    "__index_level_0__",
    "...1",
];

/// What neuralforecast calls the parameters of a distribution, after a model's name and a dash.
const PARAMETERS: [&str; 15] = [
    "loc",
    "scale",
    "df",
    "logits",
    "total_count",
    "log_mu",
    "mu",
    "std",
    "lambda",
    "weight",
    "probs",
    "spline_knot",
    "spline_height",
    "quantile_knot",
    "beta",
];

/// The names of a sheet's columns.
pub struct Header<'s, 'a> {
    sheet: &'s Sheet<'a>,
}

/// One model of a table.
pub struct Model {
    /// What the names of its columns start with.
    pub name: String,
    pub forecast: usize,
    /// Whether plain `lower` and `upper` can only be its own.
    is_alone: bool,
}

/// The columns of a model's bounds.
#[derive(Clone, Copy)]
pub struct Bounds {
    pub lower: usize,
    pub upper: usize,
    pub level: Level,
}

/// Where a table states the confidence of bounds.
#[derive(Clone, Copy, PartialEq)]
pub enum Level {
    /// In their names, which have been checked.
    Names,
    /// In this column, as a share or a percentage.
    Column(usize),
    Nowhere,
}

/// What a column is to the model that its name starts with.
#[derive(Clone, Copy, PartialEq)]
enum Part {
    Forecast,
    Median,
    /// At this confidence, if the name gives one.
    Lower(Option<f64>),
    Upper(Option<f64>),
    Parameter,
}

/// The model of the column that has this `name`, and its part in it.
fn split(name: &str) -> (&str, Part) {
    let lowercase = name.to_ascii_lowercase();
    let (model, part) = split_lowercase(&lowercase);
    (&name[..model.len()], part)
}

fn split_lowercase(name: &str) -> (&str, Part) {
    let with_number = |mark| {
        let (model, number) = name.rsplit_once(mark)?;
        Some((model, number.parse::<f64>().ok()?))
    };
    let is_parameter = |rest: &str| {
        let follows = |word| rest.strip_prefix(word);
        let mut endings = PARAMETERS.into_iter().filter_map(follows);
        endings.any(|ending| ending.is_empty() || ending.starts_with(['-', '_']))
    };
    let mut dashes = name.match_indices('-').map(|(at, _)| at);
    if let Some((model, percent)) = with_number("-lo-") {
        (model, Part::Lower(Some(percent / 100.0)))
    } else if let Some((model, percent)) = with_number("-hi-") {
        (model, Part::Upper(Some(percent / 100.0)))
    } else if let Some((model, share)) = with_number("_ql") {
        match 2.0 * share - 1.0 {
            0.0 => (model, Part::Median),
            level @ ..0.0 => (model, Part::Lower(Some(-level))),
            level => (model, Part::Upper(Some(level))),
        }
    } else if let Some(model) = name.strip_suffix("-median") {
        (model, Part::Median)
    } else if let Some(model) = name.strip_suffix("_lower") {
        (model, Part::Lower(None))
    } else if let Some(model) = name.strip_suffix("_upper") {
        (model, Part::Upper(None))
    } else if let Some(at) = dashes.find(|at| is_parameter(&name[at + 1..])) {
        (&name[..at], Part::Parameter)
    } else {
        (name, Part::Forecast)
    }
}

/// Whether a column is called `wanted`, in any case and with or without a unit, as in `Y [s]`.
fn is_called(name: &str, wanted: &str) -> bool {
    let bare = name.split_once(" [").map_or(name, |(bare, _)| bare);
    bare.eq_ignore_ascii_case(wanted)
}

impl<'s, 'a> Header<'s, 'a> {
    pub fn new(sheet: &'s Sheet<'a>) -> Result<Self> {
        let mut seen = HashSet::new();
        for name in sheet.names().iter().filter(|name| !name.is_empty()) {
            ensure!(
                seen.insert(name),
                "it has two columns {}; keep one",
                quoted(name)
            );
        }
        Ok(Header { sheet })
    }

    /// The first column of this name.
    pub fn column(&self, name: &str) -> Option<usize> {
        let mut names = self.sheet.names().iter();
        names.position(|own| is_called(own, name))
    }

    /// The model of a table whose only forecasts are in the column `forecast`.
    pub fn only_model(&self, forecast: usize) -> Model {
        Model {
            name: self.sheet.names()[forecast].clone(),
            forecast,
            is_alone: true,
        }
    }

    /// The only model that has a column, or the one called `name`.
    pub fn chosen_model(&self, name: &str) -> Result<Model> {
        let is_forecast = |(_, part): &(_, Part)| matches!(part, Part::Forecast | Part::Median);
        let candidates = self.candidates(name)?;
        let parts = || candidates.iter().map(|(_, name)| split(name));
        let owners: HashSet<_> = parts()
            .filter(is_forecast)
            .map(|(model, _)| model)
            .collect();
        // A distribution comes with its median. Without one, `ETS-beta` is a model beside `ETS`.
        let has_median = |model| parts().any(|part| part == (model, Part::Median));
        // Each column that may be asked for by its own name, with its model.
        let mut forecasts = Vec::new();
        for (column, own) in candidates.iter().copied() {
            match split(own) {
                _ if own.contains("-lo-") || own.contains("-hi-") => {}
                (model, Part::Parameter) if !has_median(model) => {
                    forecasts.push((column, own, own, Part::Forecast));
                }
                (model, part @ (Part::Forecast | Part::Median | Part::Parameter))
                    if owners.contains(model) =>
                {
                    forecasts.push((column, own, model, part));
                }
                (model, _) if owners.contains(model) => {}
                // A lone `M_ql0.9` is all that its model forecasts.
                _ => forecasts.push((column, own, own, Part::Forecast)),
            }
        }
        let models = distinct(forecasts.iter().map(|&(_, _, model, _)| model));
        let named = forecasts
            .iter()
            .find(|(_, own, _, part)| *part != Part::Forecast && own.eq_ignore_ascii_case(name));
        let (forecast, model) = match named {
            Some(&(column, _, model, Part::Median)) => (column, model),
            Some(&(column, own, ..)) => (column, own),
            None => {
                let model = models[chosen(&models, name)?];
                let of = |wanted| {
                    let mut all = forecasts.iter();
                    all.find(|&&(_, _, own, part)| own == model && part == wanted)
                };
                let Some(&(column, ..)) = of(Part::Forecast).or(of(Part::Median)) else {
                    bail!(NO_FORECAST);
                };
                (column, model)
            }
        };
        Ok(Model {
            name: model.to_owned(),
            forecast,
            is_alone: models.len() == 1,
        })
    }

    /// The columns that may belong to a model, with their names.
    fn candidates(&self, wanted: &str) -> Result<Vec<(usize, &'s str)>> {
        // From `trend` up to its forecast, Prophet has seasons, holidays and regressors by any name.
        let ends = self.column("trend").zip(self.column(PROPHET));
        let components = ends.map_or(0..0, |(trend, forecast)| trend..forecast.max(trend + 1));
        let names = self.sheet.names().iter().map(String::as_str);
        let named = names.enumerate().filter(|&(column, name)| {
            !components.contains(&column)
                && !NO_MODELS.iter().any(|own| is_called(name, own))
                && !name.starts_with("Unnamed: ")
        });
        let (mut kept, mut texts): (Vec<_>, Vec<_>) = named.partition(|&(column, name)| {
            self.sheet.may_hold_numbers(column)
                || is_called(name, wanted)
                || is_called(split(name).0, wanted)
        });
        // A model that failed on its first windows is a model still.
        if !texts.is_empty() {
            self.sheet.for_each_row(|row| {
                let is_figure = |cell: &str| cell.replace(',', ".").parse::<f64>().is_ok();
                let has_figure = |(column, _): &mut (usize, _)| {
                    row.text(*column).is_ok_and(|cell| is_figure(&cell))
                };
                kept.extend(texts.extract_if(.., has_figure));
                anyhow::Ok(())
            })?;
        }
        kept.sort_unstable();
        Ok(kept)
    }

    /// The bounds of `model`, if it has any. It is an error if their names give another confidence.
    pub fn bounds(&self, model: &Model, asked: Confidence) -> Result<Option<Bounds>> {
        let (mut levels, mut lower, mut upper) = (Vec::new(), None, None);
        for (column, name) in self.sheet.names().iter().enumerate() {
            let (side, level) = match split(name) {
                (own, _) if own != model.name => continue,
                (_, Part::Lower(Some(level))) => (&mut lower, level),
                (_, Part::Upper(Some(level))) => (&mut upper, level),
                _ => continue,
            };
            *side = side.or(is_level(level, asked).then_some(column));
            levels.push(((level * 1e8).round() / 1e6).to_string());
        }
        let name = &model.name;
        let mut level = Level::Names;
        if levels.is_empty() {
            let side = |side| {
                let plain = self.column(side).filter(|_| model.is_alone);
                plain.or(self.column(&format!("{name}_{side}")))
            };
            (lower, upper) = (side("lower"), side("upper"));
            let column = self.column("confidence").or(self.column("level"));
            level = column.map_or(Level::Nowhere, Level::Column);
        }
        match (lower, upper) {
            (Some(lower), Some(upper)) => Ok(Some(Bounds {
                lower,
                upper,
                level,
            })),
            (None, None) if levels.is_empty() => Ok(None),
            (None, None) => bail!(
                "the bounds of {} are at {}%, and --confidence is {asked}; make them the same",
                quoted(name),
                distinct(levels.into_iter()).join("% and ")
            ),
            (Some(only), None) | (None, Some(only)) => bail!(
                "it has only one of the two bounds, {}; give it both",
                quoted(&self.sheet.names()[only])
            ),
        }
    }
}

/// The place of the only one of `models`, or of the one called `name`.
pub fn chosen(models: &[&str], name: &str) -> Result<usize> {
    let exact = models.iter().position(|model| *model == name);
    let is_named = |model: &&str| model.eq_ignore_ascii_case(name);
    match (models, exact.or_else(|| models.iter().position(is_named))) {
        ([], _) => bail!(NO_FORECAST),
        ([_], _) => Ok(0),
        (_, Some(place)) => Ok(place),
        _ => bail!(
            "it holds the models {}; put one of those names before the = of --import",
            listed(models.iter().copied())
        ),
    }
}

pub fn is_level(share: f64, confidence: Confidence) -> bool {
    (share - confidence.get()).abs() < 1e-7
}
