//! Parquet files as plain columns. This is the only module that knows polars.

mod foreign;
mod guard;
mod parts;

pub use parts::{is_parquet, is_table_folder, parts};

use anyhow::Result;
use guard::guarded;
use loadlab_console::bad_input;
use loadlab_series::TypedColumn;
use polars::io::parquet::metadata::FileMetadataRef;
use polars::io::parquet::write::{BatchedWriter, KeyValueMetadata};
use polars::prelude::{self as pl, DataType, NamedFrom, SerReader, TimeUnit};
use std::fs::File;
use std::path::Path;

/// Rows are written and read this many at a time, which keeps memory flat.
pub const BATCH_ROWS: usize = 8192;

/// The key in a file's metadata that says whether its rows are simulated, synthetic or sped up.
const CONDITIONS_KEY: &str = "loadlab.conditions";

/// A column's values.
#[derive(Debug, Clone, PartialEq)]
pub enum ColumnValues {
    Numbers(Vec<Option<f64>>),
    Integers(Vec<Option<i64>>),
    Text(Vec<Option<String>>),
    Flags(Vec<Option<bool>>),
    /// Microseconds since 1970, in UTC.
    Times(Vec<Option<i64>>),
}

/// Named columns of one length.
pub type Batch = Vec<(String, ColumnValues)>;

/// The column of `kind` that holds `value` of each row.
pub fn column<Row, T, V: Into<Option<T>>>(
    name: &str,
    kind: fn(Vec<Option<T>>) -> ColumnValues,
    rows: &[Row],
    value: impl Fn(&Row) -> V,
) -> (String, ColumnValues) {
    (
        name.to_owned(),
        kind(rows.iter().map(|row| value(row).into()).collect()),
    )
}

fn frame(batch: Batch) -> Result<pl::DataFrame> {
    let column = |(name, values): (String, ColumnValues)| {
        let name = name.into();
        pl::Column::from(match values {
            ColumnValues::Numbers(values) => pl::Series::new(name, values),
            ColumnValues::Integers(values) => pl::Series::new(name, values),
            ColumnValues::Text(values) => pl::Series::new(name, values),
            ColumnValues::Flags(values) => pl::Series::new(name, values),
            ColumnValues::Times(values) => pl::Series::new(name, values)
                .into_datetime(TimeUnit::Microseconds, Some(pl::TimeZone::UTC)),
        })
    };
    Ok(pl::DataFrame::new_infer_height(
        batch.into_iter().map(column).collect(),
    )?)
}

type ToColumns<'a, Row> = Box<dyn Fn(&[Row]) -> Batch + 'a>;

/// Writes rows of any type, a batch at a time.
pub struct Writer<'a, Row> {
    inner: BatchedWriter<&'a mut File>,
    columns: ToColumns<'a, Row>,
    rows: Vec<Row>,
}

impl<'a, Row> Writer<'a, Row> {
    /// `columns` lays rows out. `conditions`, if any, goes in the file's metadata.
    pub fn new(
        file: &'a mut File,
        conditions: Option<&str>,
        columns: impl Fn(&[Row]) -> Batch + 'a,
    ) -> Result<Self> {
        let metadata = conditions
            .map(|text| KeyValueMetadata::from_static(vec![(CONDITIONS_KEY.into(), text.into())]));
        let writer = pl::ParquetWriter::new(file)
            .set_parallel(false)
            .with_key_value_metadata(metadata);
        let inner = writer.batched(frame(columns(&[]))?.schema())?;
        Ok(Writer {
            inner,
            columns: Box::new(columns),
            rows: Vec::new(),
        })
    }

    pub fn push(&mut self, row: Row) -> Result<()> {
        self.rows.push(row);
        if self.rows.len() == BATCH_ROWS {
            self.flush()
        } else {
            Ok(())
        }
    }

    fn flush(&mut self) -> Result<()> {
        if !self.rows.is_empty() {
            self.inner
                .write_batch(&frame((self.columns)(&self.rows))?)?;
            self.rows.clear();
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        self.flush()?;
        Ok(self.inner.finish().map(drop)?)
    }
}

/// The rows in the file at `path`, or 0 if it is missing or cannot be read.
pub fn row_count(path: &Path) -> usize {
    Reader::open(path).map_or(0, |reader| reader.rows())
}

/// An open Parquet file.
pub struct Reader<'a> {
    path: &'a Path,
    file: File,
    metadata: FileMetadataRef,
}

impl<'a> Reader<'a> {
    pub fn open(path: &'a Path) -> Result<Self> {
        let file =
            File::open(path).map_err(|error| bad_input(format!("{}: {error}", path.display())))?;
        let metadata = guarded(path, || {
            Ok(pl::ParquetReader::new(file.try_clone()?)
                .get_metadata()?
                .clone())
        })?;
        Ok(Reader {
            path,
            file,
            metadata,
        })
    }

    pub fn rows(&self) -> usize {
        self.metadata.num_rows
    }

    /// The conditions that loadlab wrote into the file, if any.
    pub fn conditions(&self) -> Option<String> {
        let pairs = self.metadata.key_value_metadata().as_ref()?;
        pairs
            .iter()
            .find(|pair| pair.key == CONDITIONS_KEY)?
            .value
            .clone()
    }

    /// Every column. One of a type that holds no series is [`TypedColumn::Unreadable`].
    pub fn typed_columns(&self) -> Result<Vec<(String, TypedColumn)>> {
        let source = foreign::Source {
            file: &self.file,
            metadata: &self.metadata,
        };
        guarded(self.path, || source.typed_columns())
    }

    /// The columns of up to `count` rows from `first` on. Those of types that loadlab does not
    /// write are left out.
    pub fn batch(&self, first: usize, count: usize) -> Result<Batch> {
        guarded(self.path, || {
            let mut reader = pl::ParquetReader::new(self.file.try_clone()?)
                .read_parallel(pl::ParallelStrategy::None);
            reader.set_metadata(self.metadata.clone());
            let frame = reader.with_slice(Some((first, count))).finish()?;
            let named = |column: &pl::Column| {
                Some(
                    plain(column)
                        .transpose()?
                        .map(|plain| (column.name().to_string(), plain)),
                )
            };
            frame.columns().iter().filter_map(named).collect()
        })
    }
}

fn plain(column: &pl::Column) -> Result<Option<ColumnValues>> {
    let integers = || {
        anyhow::Ok(
            column
                .to_physical_repr()
                .cast(&DataType::Int64)?
                .i64()?
                .to_vec(),
        )
    };
    let times = |convert: fn(i64) -> i64| {
        integers().map(|all| ColumnValues::Times(all.iter().map(|t| t.map(convert)).collect()))
    };
    Ok(Some(match column.dtype() {
        kind if kind.is_integer() => ColumnValues::Integers(integers()?),
        kind if kind.is_float() => {
            ColumnValues::Numbers(column.cast(&DataType::Float64)?.f64()?.to_vec())
        }
        DataType::Boolean => ColumnValues::Flags(column.bool()?.iter().collect()),
        DataType::Datetime(TimeUnit::Nanoseconds, _) => times(|ns| ns / 1000)?,
        DataType::Datetime(TimeUnit::Microseconds, _) => times(|us| us)?,
        DataType::Datetime(TimeUnit::Milliseconds, _) => times(|ms| ms.saturating_mul(1000))?,
        DataType::Date => times(|days| days.saturating_mul(86_400_000_000))?,
        kind if kind.is_string() || kind.is_categorical() || kind.is_enum() => ColumnValues::Text(
            column
                .cast(&DataType::String)?
                .str()?
                .iter()
                .map(|text| text.map(str::to_owned))
                .collect(),
        ),
        _ => return Ok(None),
    }))
}
