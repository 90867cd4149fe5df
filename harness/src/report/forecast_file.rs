//! The file of every scored forecast, which has the same columns for every kind of method.

use crate::analysis::forecast::testcases::Testcases;
use crate::analysis::judge::predictors::SeriesRanking;
use crate::input::{Input, Origin};
use crate::parquet::{Batch, ColumnValues, column};
use crate::store::{FactorColumns, TableFile};
use anyhow::Result;
use loadlab_forecast::bounds::Band;

struct Row<'a> {
    series: &'a str,
    origin: &'a Origin,
    method: &'a str,
    horizon: usize,
    index: i64,
    actual: f64,
    band: Band,
    has_bounds: bool,
    nominal_s: Option<f64>,
}

/// The columns that only some files have.
#[derive(Default)]
struct Layout {
    has_bounds: bool,
    has_nominal: bool,
    has_conditions: bool,
    factors: FactorColumns,
}

impl Layout {
    fn of<'a>(origins: impl Iterator<Item = &'a Origin>) -> Layout {
        let mut layout = Layout::default();
        for origin in origins {
            layout.has_conditions |= origin.conditions.is_some();
            layout.factors.add(&origin.factors);
        }
        layout
    }

    fn columns(&self, rows: &[Row]) -> Batch {
        use ColumnValues::{Integers, Numbers, Text};
        let mut columns = vec![
            column("series", Text, rows, |row| row.series.to_owned()),
            column("predictor", Text, rows, |row| row.method.to_owned()),
            column("horizon", Integers, rows, |row| row.horizon as i64),
            column("index", Integers, rows, |row| row.index),
            column("actual", Numbers, rows, |row| row.actual),
            column("forecast", Numbers, rows, |row| row.band.forecast),
        ];
        if self.has_bounds {
            let band = |row: &Row| row.has_bounds.then_some(row.band);
            columns.push(column("lower", Numbers, rows, |row| Some(band(row)?.lower)));
            columns.push(column("upper", Numbers, rows, |row| Some(band(row)?.upper)));
        }
        if self.has_nominal {
            columns.push(column("nominal_s", Numbers, rows, |row| row.nominal_s));
        }
        if self.has_conditions {
            columns.push(column("conditions", Text, rows, |row| {
                row.origin.conditions.clone()
            }));
        }
        columns.extend(self.factors.of(rows, |row| &row.origin.factors));
        columns
    }

    fn write<'a>(&self, file: &TableFile, mut rows: impl Iterator<Item = Row<'a>>) -> Result<()> {
        file.write(
            None,
            |rows| self.columns(rows),
            |push| rows.try_for_each(push),
        )
    }
}

/// Writes the forecasts that were kept as `inputs` were `compared`.
pub fn of_series(file: &TableFile, inputs: &[Input], compared: &[SeriesRanking]) -> Result<()> {
    let scores = || {
        let each = compared.iter();
        each.flat_map(|series| {
            series
                .ranking
                .records
                .iter()
                .map(move |score| (series, score))
        })
    };
    let layout = Layout {
        has_bounds: scores().any(|(_, score)| score.bands.is_some()),
        ..Layout::of(inputs.iter().map(|input| &input.origin))
    };
    let rows = scores().flat_map(|(series, score)| {
        let input = &inputs[series.input];
        let forecasts = score.forecasts.iter().zip(series.indices.iter());
        forecasts.map(|(&band, index)| Row {
            series: &score.series,
            origin: &input.origin,
            method: &score.predictor,
            horizon: score.horizon,
            index: index as i64,
            actual: input.series.values[index],
            band,
            has_bounds: score.bands.is_some_and(|bands| bands.coverage.is_some()),
            nominal_s: None,
        })
    });
    layout.write(file, rows)
}

/// Writes the interval of each method for each of its testcases. A series is a host of a run.
pub fn of_testcases(file: &TableFile, all: &[Testcases]) -> Result<()> {
    let hosts = all.iter().flat_map(|testcases| &testcases.hosts);
    let hosts: Vec<_> = hosts.map(|host| (host.name(), host)).collect();
    let layout = Layout {
        has_bounds: true,
        has_nominal: true,
        ..Layout::of(hosts.iter().map(|(_, host)| &host.origin))
    };
    let methods = hosts
        .iter()
        .flat_map(|named| named.1.by_method.iter().map(move |own| (named, own)));
    let rows = methods.flat_map(|((series, host), (method, cases))| {
        cases.iter().map(|case| Row {
            series,
            origin: &host.origin,
            method: method.name(),
            horizon: 1,
            index: case.index.cast_signed(),
            actual: case.outcome.actual_s,
            band: Band {
                lower: case.outcome.interval.lower_s,
                forecast: case.outcome.interval.expected_s,
                upper: case.outcome.interval.upper_s,
            },
            has_bounds: true,
            nominal_s: Some(case.nominal_s),
        })
    });
    layout.write(file, rows)
}
