//! The two layouts of a table of forecasts.
//!
//! | Written by | Columns |
//! |---|---|
//! | `--forecasts` | `series`, `index`, `forecast`; perhaps `predictor`, `horizon`, `actual` |
//! | A library's `cross_validation` | `unique_id`, `ds`, `cutoff`, `y` and those of its `models` |

use super::models::{self, Bounds, Header, Model, PROPHET};
use super::names::listed;
use anyhow::{Result, bail};
use loadlab_forecast::advisor::Confidence;
use loadlab_series::{ReadError, Sheet};
use std::collections::HashSet;

/// The columns that one model's forecasts are in, each by its place.
pub struct Layout {
    pub series: Option<usize>,
    pub timing: Timing,
    pub horizon: Option<usize>,
    pub actual: Option<usize>,
    pub model: Model,
    pub bounds: Option<Bounds>,
    /// The column that tells models apart, and the one that is meant.
    pub predictor: Option<(usize, String)>,
}

/// The columns of the value that is forecast, and of the last one that was seen.
#[derive(Clone, Copy)]
pub enum Timing {
    Indexed { index: usize, cutoff: Option<usize> },
    Dated { ds: usize, cutoff: usize },
}

impl Layout {
    /// Of several models, `name` says which. It has bounds only if there is a `confidence`.
    pub fn find(sheet: &Sheet, name: &str, confidence: Option<Confidence>) -> Result<Layout> {
        let header = Header::new(sheet)?;
        let column = |name| header.column(name);
        // Beside a `ds`, the `index` of Prophet's table only counts its rows.
        let forecast = column("forecast").or(column(PROPHET).filter(|_| column("ds").is_none()));
        let (timing, model, series, actual) =
            match (column("ds"), column("cutoff"), column("index"), forecast) {
                (Some(ds), Some(cutoff), ..) => (
                    Timing::Dated { ds, cutoff },
                    header.chosen_model(name)?,
                    column("unique_id").or(column("series")),
                    column("y").or(column("actual")),
                ),
                (_, cutoff, Some(index), Some(forecast)) => (
                    Timing::Indexed { index, cutoff },
                    header.only_model(forecast),
                    column("series"),
                    column("actual").or(column("y")),
                ),
                (Some(_), None, ..) => bail!(
                    "it has `ds` but no `cutoff`, so nothing tells which values each forecast had \
                     seen; import the table of `cross_validation`, or add the column `cutoff` with \
                     the last `ds` that the model was given, and keep the rows after it"
                ),
                _ => bail!(
                    "its columns are {}; give it `series`, `index` and `forecast`, or \
                     statsforecast's `unique_id`, `ds`, `cutoff`, `y` and a model",
                    listed(sheet.names().iter().map(String::as_str))
                ),
            };
        let predictor = column("predictor")
            .map(|column| anyhow::Ok((column, chosen_predictor(sheet, column, name)?)));
        Ok(Layout {
            series,
            timing,
            horizon: column("horizon"),
            actual,
            bounds: confidence.map_or(Ok(None), |asked| header.bounds(&model, asked))?,
            model,
            predictor: predictor.transpose()?,
        })
    }
}

fn chosen_predictor(sheet: &Sheet, column: usize, name: &str) -> Result<String> {
    let (mut seen, mut all) = (HashSet::new(), Vec::new());
    sheet.for_each_row(|row| {
        let predictor = row.text(column)?;
        if seen.insert(predictor.clone()) {
            all.push(predictor);
        }
        Ok::<_, ReadError>(())
    })?;
    let all: Vec<&str> = all.iter().map(AsRef::as_ref).collect();
    Ok(all[models::chosen(&all, name)?].to_owned())
}
