//! The file of every scored forecast.

use crate::analysis::judge::predictors::{PredictorScore, SeriesRanking};
use crate::input::Input;
use crate::parquet::{Batch, ColumnValues, column};
use crate::store::TableFile;
use anyhow::Result;
use loadlab_forecast::bounds::Band;

struct Row<'a> {
    score: &'a PredictorScore,
    index: usize,
    actual: f64,
    band: Band,
}

fn columns(rows: &[Row], has_bounds: bool) -> Batch {
    use ColumnValues::{Integers, Numbers, Text};
    let mut columns = vec![
        column("series", Text, rows, |row| row.score.series.clone()),
        column("predictor", Text, rows, |row| row.score.predictor.clone()),
        column("horizon", Integers, rows, |row| row.score.horizon as i64),
        column("index", Integers, rows, |row| row.index as i64),
        column("actual", Numbers, rows, |row| row.actual),
        column("forecast", Numbers, rows, |row| row.band.forecast),
    ];
    if has_bounds {
        let band = |row: &Row| row.score.bands?.coverage.map(|_| row.band);
        columns.push(column("lower", Numbers, rows, |row| Some(band(row)?.lower)));
        columns.push(column("upper", Numbers, rows, |row| Some(band(row)?.upper)));
    }
    columns
}

/// Writes the forecasts that were kept as `inputs` were `compared`.
pub fn of_series(file: &TableFile, inputs: &[Input], compared: &[SeriesRanking]) -> Result<()> {
    let mut scores = compared.iter().flat_map(|series| &series.ranking.records);
    let has_bounds = scores.any(|score| score.bands.is_some());
    file.write(
        None,
        |rows| columns(rows, has_bounds),
        |push| {
            for series in compared {
                let values = &inputs[series.input].series.values;
                for score in &series.ranking.records {
                    for (&band, index) in score.forecasts.iter().zip(series.indices.iter()) {
                        let actual = values[index];
                        push(Row {
                            score,
                            index,
                            actual,
                            band,
                        })?;
                    }
                }
            }
            Ok(())
        },
    )
}
