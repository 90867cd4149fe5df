//! The rows of one model, taken out of a sheet.
//!
//! A file may have tens of millions, so they are held by column, and only the columns that it has.

use super::layout::{Layout, Timing};
use super::models::{Level, NO_FORECAST, PROPHET, is_level};
use super::names::quoted;
use anyhow::{Result, anyhow, bail, ensure};
use loadlab_forecast::advisor::Confidence;
use loadlab_series::limits::MAX_SAMPLES;
use loadlab_series::{Moment, Sheet, SheetRow};
use std::collections::HashMap;

/// Durations that are closer than this are the same. They are often printed rounded.
const SAME_SPAN_S: f64 = 1e-3;
/// A `cutoff` from here up is no index, but a time in seconds from the epoch.
pub const LEAST_EPOCH_S: f64 = 1e8;

/// A row is known by its place here, which the reader's limits keep within 32 bits.
pub type RowId = u32;

/// A series as the file names it, and the ends of the chain of its rows.
pub struct Group {
    pub label: String,
    pub first: RowId,
    last: RowId,
}

#[derive(Default)]
pub struct Rows {
    pub groups: Vec<Group>,
    /// Whether they have a `ds`, and not an index.
    pub is_dated: bool,
    /// Whether any `ds` or `cutoff` is a plain number, and whether any is a date.
    pub has_numbers: bool,
    pub has_dates: bool,
    /// Prophet cuts off at any moment, and the other libraries at a sample.
    pub is_prophets: bool,
    /// Present if there are bounds.
    pub level: Option<Level>,
    /// The rows with an empty forecast or bound.
    pub blank_count: usize,
    /// The reader's.
    pub warnings: Vec<String>,
    position_noun: &'static str,
    /// The line of each row that is not right below the one before.
    jumps: Vec<(RowId, u32)>,
    /// For each row, the next of its group. It is 0 for the last.
    links: Vec<RowId>,
    /// One of these two is empty.
    indices: Vec<u32>,
    dates: Vec<f64>,
    cutoffs: Numbers,
    horizons: Numbers,
    forecasts: Numbers,
    lowers: Numbers,
    uppers: Numbers,
    actuals: Numbers,
}

/// A column with NaN for its empty cells. It ends with the last that is not.
#[derive(Default)]
struct Numbers(Vec<f64>);

impl Numbers {
    fn set(&mut self, row: RowId, number: Option<f64>) {
        if let Some(number) = number {
            self.0.resize(row as usize, f64::NAN);
            self.0.push(number);
        }
    }

    fn get(&self, row: RowId) -> Option<f64> {
        let number = self.0.get(row as usize).copied();
        number.filter(|number| !number.is_nan())
    }
}

/// What a row says of the value that it forecasts, and of the last one that it saw.
struct When {
    /// The index or the `ds`.
    target: f64,
    cutoff: Option<f64>,
    horizon: Option<f64>,
}

impl Rows {
    /// Of several models, `name` says which. They have bounds only if there is a `confidence`.
    pub fn read(sheet: &Sheet, name: &str, confidence: Option<Confidence>) -> Result<Rows> {
        let layout = Layout::find(sheet, name, confidence)?;
        let mut rows = Rows {
            is_dated: matches!(layout.timing, Timing::Dated { .. }),
            is_prophets: layout.model.name.eq_ignore_ascii_case(PROPHET),
            position_noun: sheet.position_noun(),
            ..Rows::default()
        };
        let mut places = HashMap::new();
        sheet.for_each_row(|row| {
            if let Some((column, predictor)) = &layout.predictor
                && row.text(*column)? != **predictor
            {
                return Ok(());
            }
            let Some(id) = rows.add(&Cells { sheet, row }, &layout, confidence)? else {
                return Ok(());
            };
            let label = layout.series.map(|column| row.text(column)).transpose()?;
            let place = *(places.entry(label.unwrap_or_default())).or_insert_with_key(|label| {
                rows.groups.push(Group {
                    label: label.to_string(),
                    first: id,
                    last: id,
                });
                rows.groups.len() - 1
            });
            let before = std::mem::replace(&mut rows.groups[place].last, id);
            if before != id {
                rows.links[before as usize] = id;
            }
            anyhow::Ok(())
        })?;
        // `--forecasts` writes empty bounds for a method that has none.
        let bounds = layout.bounds.filter(|_| !rows.lowers.0.is_empty());
        rows.level = bounds.map(|bounds| bounds.level);
        let all = 0..rows.links.len() as RowId;
        let blank_count = all.filter(|&row| rows.forecast(row).is_none()).count();
        ensure!(blank_count < rows.links.len(), NO_FORECAST);
        rows.blank_count += blank_count;
        rows.warnings = sheet.warnings();
        Ok(rows)
    }

    /// Adds a row, unless it says nothing.
    fn add(
        &mut self,
        cells: &Cells,
        layout: &Layout,
        confidence: Option<Confidence>,
    ) -> Result<Option<RowId>> {
        let forecast = cells.row.number(layout.model.forecast)?;
        let when = match layout.timing {
            Timing::Indexed { .. } if forecast.is_none() => None,
            Timing::Indexed { index, cutoff } => {
                Some(cells.indexed(index, cutoff, layout.horizon)?)
            }
            // With no forecast, it still shows a date and a value of the series.
            Timing::Dated { ds, cutoff } => {
                let moments = [cells.row.moment(ds)?, cells.row.moment(cutoff)?];
                for moment in moments.iter().flatten() {
                    self.has_numbers |= matches!(moment, Moment::Number(_));
                    self.has_dates |= matches!(moment, Moment::Instant(_));
                }
                match moments.map(|moment| moment.map(Moment::value)) {
                    [Some(ds), Some(cutoff)] if forecast.is_some() || cutoff < ds => {
                        Some(cells.dated(ds, cutoff, layout.horizon)?)
                    }
                    _ if forecast.is_none() => None,
                    [None, _] => bail!(cells.fault(ds, "an index or a time")),
                    _ => bail!(cells.fault(cutoff, "an index or a time")),
                }
            }
        };
        let Some(when) = when else {
            self.blank_count += 1;
            return Ok(None);
        };
        let (id, position) = (self.links.len() as RowId, cells.row.position() as u32);
        self.links.push(0);
        if (self.jumps.last()).is_none_or(|(row, start)| start + (id - row) != position) {
            self.jumps.push((id, position));
        }
        if self.is_dated {
            self.dates.push(when.target);
        } else {
            self.indices.push(when.target as u32);
        }
        self.cutoffs.set(id, when.cutoff);
        self.horizons.set(id, when.horizon);
        self.forecasts.set(id, forecast);
        self.actuals.set(id, cells.number(layout.actual)?);
        if let Some((bounds, confidence)) = layout.bounds.zip(confidence) {
            if let Level::Column(column) = bounds.level {
                cells.check_level(column, confidence)?;
            }
            let (lower, upper) = (
                cells.row.number(bounds.lower)?,
                cells.row.number(bounds.upper)?,
            );
            if let (Some(lower), Some(upper)) = (lower, upper) {
                ensure!(
                    lower <= upper,
                    "{}: the lower bound {lower} is above the upper, {upper}; correct them",
                    cells.place()
                );
            }
            self.lowers.set(id, lower);
            self.uppers.set(id, upper);
        }
        Ok(Some(id))
    }

    /// Where a user finds the `row`.
    pub fn place(&self, row: RowId) -> String {
        let (first, start) = self.jumps[self.jumps.partition_point(|jump| jump.0 <= row) - 1];
        format!("{} {}", self.position_noun, start + (row - first))
    }

    /// The rows of `group`, in file order.
    pub fn of(&self, group: &Group) -> Vec<RowId> {
        let next = |&row: &RowId| Some(self.links[row as usize]).filter(|&next| next != 0);
        std::iter::successors(Some(group.first), next).collect()
    }

    /// The index of a row that is not dated.
    pub fn index(&self, row: RowId) -> u32 {
        self.indices[row as usize]
    }

    /// The `ds` of a row that is dated.
    pub fn ds(&self, row: RowId) -> f64 {
        self.dates[row as usize]
    }

    /// The `ds` and the `cutoff` of a row that is dated.
    pub fn span(&self, row: RowId) -> (f64, f64) {
        (self.ds(row), self.cutoffs.0[row as usize])
    }

    /// Beside an index, it is present only if it is a time.
    pub fn cutoff(&self, row: RowId) -> Option<f64> {
        self.cutoffs.get(row)
    }

    /// The steps ahead, if the row gives their number.
    pub fn horizon(&self, row: RowId) -> Option<u32> {
        self.horizons.get(row).map(|steps| steps as u32)
    }

    pub fn actual(&self, row: RowId) -> Option<f64> {
        self.actuals.get(row)
    }

    pub fn has_actuals(&self) -> bool {
        !self.actuals.0.is_empty()
    }

    /// The forecast, unless it or one of its bounds is empty.
    pub fn forecast(&self, row: RowId) -> Option<f64> {
        let is_whole = self.level.is_none() || self.bounds(row).is_some();
        self.forecasts.get(row).filter(|_| is_whole)
    }

    /// Those of the `own` rows that have a [forecast](Rows::forecast).
    pub fn with_forecasts(&self, own: &[RowId]) -> impl Iterator<Item = RowId> {
        own.iter()
            .copied()
            .filter(|&row| self.forecast(row).is_some())
    }

    pub fn bounds(&self, row: RowId) -> Option<[f64; 2]> {
        Some([self.lowers.get(row)?, self.uppers.get(row)?])
    }
}

/// A row of the sheet, which is being read.
struct Cells<'r, 'a> {
    sheet: &'r Sheet<'a>,
    row: SheetRow<'r, 'a>,
}

impl Cells<'_, '_> {
    fn indexed(&self, index: usize, cutoff: Option<usize>, horizon: Option<usize>) -> Result<When> {
        let Some(column) = cutoff else {
            return Ok(When {
                target: self.count(index, 0.0)?,
                cutoff: None,
                horizon: horizon.map(|column| self.count(column, 1.0)).transpose()?,
            });
        };
        let (target, stated) = (self.count(index, 0.0)?, self.steps(horizon)?);
        let (cutoff, horizon) = match (self.row.moment(column)?, stated) {
            (Some(Moment::Number(seen)), Some(steps)) if seen < LEAST_EPOCH_S => {
                ensure!(
                    target - seen == steps,
                    "{}: its `horizon` is {steps}, but its `index` less its `cutoff` is {}; \
                     correct one, as `cutoff` is the last index that was seen",
                    self.place(),
                    target - seen
                );
                (None, steps)
            }
            (time, Some(steps)) => (time.map(Moment::value), steps),
            (_, None) => {
                let seen = self.count(column, 0.0)?;
                (None, self.count(index, seen + 1.0)? - seen)
            }
        };
        Ok(When {
            target,
            cutoff,
            horizon: Some(horizon),
        })
    }

    fn dated(&self, ds: f64, cutoff: f64, horizon: Option<usize>) -> Result<When> {
        ensure!(
            cutoff < ds,
            "{}: its `cutoff` is not before its `ds`, so it is no forecast; keep only the rows \
             after their `cutoff`",
            self.place()
        );
        // Prophet's horizons are lengths of time.
        let span_s = horizon.and_then(|column| self.row.duration_s(column));
        if let Some(span_s) = span_s {
            ensure!(
                (ds - cutoff - span_s).abs() <= SAME_SPAN_S,
                "{}: its `horizon` is {span_s} s, but its `ds` is {} s after its `cutoff`; correct \
                 one, or remove the column `horizon`",
                self.place(),
                ds - cutoff
            );
        }
        Ok(When {
            target: ds,
            cutoff: Some(cutoff),
            horizon: self.steps(horizon.filter(|_| span_s.is_none()))?,
        })
    }

    fn check_level(&self, column: usize, confidence: Confidence) -> Result<()> {
        let Some(level) = self.row.number(column)? else {
            return Ok(());
        };
        ensure!(
            is_level(level, confidence) || is_level(level / 100.0, confidence),
            "{}: its bounds are at {level}, and --confidence is {confidence}; make them the same",
            self.place()
        );
        Ok(())
    }

    fn number(&self, column: Option<usize>) -> Result<Option<f64>> {
        Ok(column.map_or(Ok(None), |column| self.row.number(column))?)
    }

    /// The number in the column `horizon`, if there is such a column and the cell is not empty.
    fn steps(&self, horizon: Option<usize>) -> Result<Option<f64>> {
        let stated = horizon.zip(self.number(horizon)?);
        stated
            .map(|(column, _)| self.count(column, 1.0))
            .transpose()
    }

    /// A whole number from `least` up.
    fn count(&self, column: usize, least: f64) -> Result<f64> {
        let range = least..=MAX_SAMPLES as f64;
        let number = self.row.number(column)?;
        let count = number.filter(|number| number.fract() == 0.0 && range.contains(number));
        let wanted = || format!("a whole number from {least} to {MAX_SAMPLES}");
        count.ok_or_else(|| self.fault(column, &wanted()))
    }

    fn place(&self) -> String {
        format!("{} {}", self.sheet.position_noun(), self.row.position())
    }

    fn fault(&self, column: usize, wanted: &str) -> anyhow::Error {
        anyhow!(
            "{}: {} is {}; make it {wanted}",
            self.place(),
            quoted(&self.sheet.names()[column]),
            quoted(&self.row.text(column).unwrap_or_default())
        )
    }
}
