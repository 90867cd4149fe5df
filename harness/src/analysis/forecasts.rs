//! The file of every scored forecast.

use super::comparison::{PredictorScore, SeriesScores};
use crate::input::Input;
use crate::parquet::{ColumnValues, Writer, column};
use crate::store::write_atomically;
use anyhow::Result;
use loadlab_console::bad_input;
use loadlab_console::table::spreadsheet_text;
use loadlab_forecast::bounds::Band;
use std::fs::File;
use std::path::Path;

/// Where and how to write the forecasts.
pub struct ForecastFile<'a> {
    path: &'a Path,
    /// It is told whether there are bounds.
    write: fn(&mut File, Rows, bool) -> Result<()>,
}

impl<'a> ForecastFile<'a> {
    /// Chooses the format by the file's ending.
    pub fn at(path: &'a Path) -> Result<Self> {
        match path
            .extension()
            .and_then(|ending| ending.to_str())
            .map(str::to_lowercase)
            .as_deref()
        {
            Some("csv") => Ok(ForecastFile {
                path,
                write: write_csv,
            }),
            Some("parquet") => Ok(ForecastFile {
                path,
                write: write_parquet,
            }),
            _ => Err(bad_input(format!(
                "{}: name the forecasts file .csv or .parquet",
                path.display()
            ))),
        }
    }

    pub fn write(&self, inputs: &[Input], compared: &[SeriesScores]) -> Result<()> {
        let mut scores = compared.iter().flat_map(|of_series| &of_series.scores);
        write_atomically(self.path, |file| {
            (self.write)(
                file,
                &mut forecast_rows(inputs, compared),
                scores.any(|score| score.bands.is_some()),
            )
        })
    }
}

/// One row of the forecasts file.
struct ForecastRow<'a> {
    score: &'a PredictorScore,
    index: usize,
    actual: f64,
    band: Band,
}

impl ForecastRow<'_> {
    /// The lower and the upper, unless the contender has none.
    fn bounds(&self) -> [Option<f64>; 2] {
        let has_bounds = self
            .score
            .bands
            .is_some_and(|bands| bands.coverage.is_some());
        [self.band.lower, self.band.upper].map(|bound| has_bounds.then_some(bound))
    }
}

type Rows<'a, 'b> = &'b mut dyn Iterator<Item = ForecastRow<'a>>;

fn forecast_rows<'a>(
    inputs: &'a [Input],
    compared: &'a [SeriesScores],
) -> impl Iterator<Item = ForecastRow<'a>> {
    let scores = compared.iter().flat_map(|of_series| {
        let (values, indices) = (&inputs[of_series.input].series.values, &of_series.indices);
        of_series
            .scores
            .iter()
            .map(move |score| (values, indices, score))
    });
    scores.flat_map(|(values, indices, score)| {
        score
            .forecasts
            .iter()
            .zip(indices.iter())
            .map(move |(&band, index)| ForecastRow {
                score,
                index,
                actual: values[index],
                band,
            })
    })
}

fn write_csv(file: &mut File, rows: Rows, has_bounds: bool) -> Result<()> {
    let mut writer = csv::Writer::from_writer(file);
    let bounds = ["lower", "upper"].iter().filter(|_| has_bounds);
    writer.write_record(
        [
            "series",
            "predictor",
            "horizon",
            "index",
            "actual",
            "forecast",
        ]
        .iter()
        .chain(bounds),
    )?;
    for row in rows {
        let ForecastRow {
            score,
            index,
            actual,
            band,
        } = row;
        let (series, predictor) = (
            spreadsheet_text(&score.series),
            spreadsheet_text(&score.predictor),
        );
        let cells = (
            series,
            predictor,
            score.horizon,
            index,
            actual,
            band.forecast,
        );
        if has_bounds {
            writer.serialize((cells, row.bounds()))?;
        } else {
            writer.serialize(cells)?;
        }
    }
    Ok(writer.flush()?)
}

fn write_parquet(file: &mut File, rows: Rows, has_bounds: bool) -> Result<()> {
    let mut writer = Writer::new(file, None, |rows: &[ForecastRow]| {
        let mut columns = vec![
            column("series", ColumnValues::Text, rows, |row| {
                row.score.series.clone()
            }),
            column("predictor", ColumnValues::Text, rows, |row| {
                row.score.predictor.clone()
            }),
            column("horizon", ColumnValues::Integers, rows, |row| {
                row.score.horizon as i64
            }),
            column("index", ColumnValues::Integers, rows, |row| {
                row.index as i64
            }),
            column("actual", ColumnValues::Numbers, rows, |row| row.actual),
            column("forecast", ColumnValues::Numbers, rows, |row| {
                row.band.forecast
            }),
        ];
        if has_bounds {
            columns.push(column("lower", ColumnValues::Numbers, rows, |row| {
                row.bounds()[0]
            }));
            columns.push(column("upper", ColumnValues::Numbers, rows, |row| {
                row.bounds()[1]
            }));
        }
        columns
    })?;
    for row in rows {
        writer.push(row)?;
    }
    writer.finish()
}
