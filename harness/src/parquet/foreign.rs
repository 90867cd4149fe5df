//! Reads the columns of a file that any program may have written.
//!
//! polars' own reader needs a feature for each type, which together would lengthen the first build
//! by minutes, and one column that it cannot read fails the file. So this goes to the decoder
//! beneath it, a column at a time.

use anyhow::{Context, Result, bail, ensure};
use loadlab_series::TypedColumn;
use polars_arrow::array::{Array, BooleanArray, PrimitiveArray, Utf8ViewArray};
use polars_arrow::datatypes::{ArrowDataType as Type, Field, TimeUnit};
use polars_arrow::types::NativeType;
use polars_parquet::read::FileMetadata;
use polars_parquet::read::{
    BasicDecompressor, PageReader, RowGroupMetadata, column_iter_to_arrays, infer_schema,
};
use std::fs::File;
use std::io::Cursor;
use std::os::unix::fs::FileExt;

/// An open file and its footer.
pub struct Source<'a> {
    pub file: &'a File,
    pub metadata: &'a FileMetadata,
}

impl Source<'_> {
    pub fn typed_columns(&self) -> Result<Vec<(String, TypedColumn)>> {
        let schema = infer_schema(self.metadata)?;
        let named = |field: &Field| Ok((field.name.to_string(), self.typed_column(field)?));
        schema.iter_values().map(named).collect()
    }

    fn typed_column(&self, field: &Field) -> Result<TypedColumn> {
        let mut field = field.clone();
        // A categorical column is stored as its values, and can be read as them.
        if let Type::Dictionary(_, values, _) = &field.dtype {
            (field.dtype, field.metadata) = ((**values).clone(), None);
        }
        field.dtype = match field.dtype {
            Type::Utf8 | Type::LargeUtf8 => Type::Utf8View,
            // Parquet has no unit of seconds, so it holds milliseconds, whatever the writer's own
            // type was.
            Type::Time32(TimeUnit::Second) => Type::Time32(TimeUnit::Millisecond),
            Type::Timestamp(TimeUnit::Second, zone) => Type::Timestamp(TimeUnit::Millisecond, zone),
            other => other,
        };
        let Some(mut column) = empty_column(&field.dtype) else {
            return Ok(TypedColumn::Unreadable(format!(
                "it holds {}",
                kind_name(&field.dtype)
            )));
        };
        for group in &self.metadata.row_groups {
            for array in self.arrays(group, &field)? {
                column.append(typed(&*array)?);
            }
        }
        Ok(column)
    }

    fn arrays(&self, group: &RowGroupMetadata, field: &Field) -> Result<Vec<Box<dyn Array>>> {
        let (mut pages, mut types) = (Vec::new(), Vec::new());
        for chunk in group
            .columns_under_root_iter(&field.name)
            .context("a column is missing")?
        {
            let range = chunk.byte_range();
            ensure!(
                range.start <= range.end && range.end <= self.file.metadata()?.len(),
                "a column lies past its end"
            );
            let mut bytes = vec![0; (range.end - range.start) as usize];
            self.file.read_exact_at(&mut bytes, range.start)?;
            let reader = PageReader::new(Cursor::new(bytes.into()), chunk, Vec::new(), usize::MAX);
            pages.push(BasicDecompressor::new(reader, Vec::new()));
            types.push(&chunk.descriptor().descriptor.primitive_type);
        }
        let (arrays, _) = column_iter_to_arrays(pages, types, field.clone(), None)?;
        let rows: usize = arrays.iter().map(|array| array.len()).sum();
        ensure!(rows == group.num_rows(), "a column has the wrong length");
        Ok(arrays)
    }
}

fn empty_column(kind: &Type) -> Option<TypedColumn> {
    Some(match kind {
        Type::Int8
        | Type::Int16
        | Type::Int32
        | Type::Int64
        | Type::UInt8
        | Type::UInt16
        | Type::UInt32
        | Type::UInt64
        | Type::Float16
        | Type::Float32
        | Type::Float64
        | Type::Decimal(..) => TypedColumn::Numbers(Vec::new()),
        Type::Timestamp(..) | Type::Date32 | Type::Date64 => TypedColumn::Times(Vec::new()),
        Type::Time32(_) | Type::Time64(_) => TypedColumn::TimesOfDay(Vec::new()),
        Type::Duration(_) => TypedColumn::Durations(Vec::new()),
        Type::Utf8View | Type::Boolean => TypedColumn::Text(Vec::new()),
        _ => return None,
    })
}

fn kind_name(kind: &Type) -> &'static str {
    match kind {
        Type::Null => "only nulls",
        Type::List(_) | Type::LargeList(_) | Type::FixedSizeList(..) => "lists",
        Type::Struct(_) | Type::Map(..) => "records",
        Type::Interval(_) => "calendar intervals, which can be saved as seconds",
        Type::Binary | Type::LargeBinary | Type::BinaryView | Type::FixedSizeBinary(_) => "bytes",
        _ => "values of a type that is not read",
    }
}

fn cast<T: 'static>(array: &dyn Array) -> Result<&T> {
    array
        .as_any()
        .downcast_ref()
        .context("a column does not hold the type that it states")
}

fn numbers<T: NativeType>(
    array: &dyn Array,
    convert: impl Fn(T) -> f64,
) -> Result<Vec<Option<f64>>> {
    let array: &PrimitiveArray<T> = cast(array)?;
    let mut cells: Vec<_> = array
        .values()
        .iter()
        .map(|value| Some(convert(*value)))
        .collect();
    if let Some(validity) = array.validity() {
        for (cell, is_valid) in cells.iter_mut().zip(validity.iter()) {
            *cell = cell.filter(|_| is_valid);
        }
    }
    Ok(cells)
}

fn per_second(unit: TimeUnit) -> f64 {
    match unit {
        TimeUnit::Second => 1.0,
        TimeUnit::Millisecond => 1e3,
        TimeUnit::Microsecond => 1e6,
        TimeUnit::Nanosecond => 1e9,
    }
}

fn typed(array: &dyn Array) -> Result<TypedColumn> {
    use TypedColumn::{Durations, Numbers, Text, Times, TimesOfDay};
    let seconds = |unit: TimeUnit| numbers(array, |count: i64| count as f64 / per_second(unit));
    Ok(match *array.dtype() {
        Type::Int8 => Numbers(numbers::<i8>(array, f64::from)?),
        Type::Int16 => Numbers(numbers::<i16>(array, f64::from)?),
        Type::Int32 => Numbers(numbers::<i32>(array, f64::from)?),
        Type::Int64 => Numbers(numbers(array, |value: i64| value as f64)?),
        Type::UInt8 => Numbers(numbers::<u8>(array, f64::from)?),
        Type::UInt16 => Numbers(numbers::<u16>(array, f64::from)?),
        Type::UInt32 => Numbers(numbers::<u32>(array, f64::from)?),
        Type::UInt64 => Numbers(numbers(array, |value: u64| value as f64)?),
        Type::Float16 => Numbers(numbers::<polars::prelude::pf16>(array, |value| {
            f32::from(value).into()
        })?),
        Type::Float32 => Numbers(numbers::<f32>(array, f64::from)?),
        Type::Float64 => Numbers(numbers::<f64>(array, f64::from)?),
        Type::Decimal(_, scale) => {
            let divisor = 10_f64.powi(scale as i32);
            Numbers(numbers(array, |digits: i128| digits as f64 / divisor)?)
        }
        // An f64 cannot hold an epoch's nanoseconds.
        Type::Timestamp(TimeUnit::Nanosecond, _) => {
            Times(numbers(array, |ns: i64| (ns / 1000) as f64 / 1e6)?)
        }
        Type::Timestamp(unit, _) => Times(seconds(unit)?),
        Type::Date32 => Times(numbers(array, |days: i32| f64::from(days) * 86_400.0)?),
        Type::Date64 => Times(seconds(TimeUnit::Millisecond)?),
        Type::Time32(unit) => TimesOfDay(numbers(array, |count: i32| {
            f64::from(count) / per_second(unit)
        })?),
        Type::Time64(unit) => TimesOfDay(seconds(unit)?),
        Type::Duration(unit) => Durations(seconds(unit)?),
        Type::Utf8View => Text(
            cast::<Utf8ViewArray>(array)?
                .iter()
                .map(|text| text.map(str::to_owned))
                .collect(),
        ),
        Type::Boolean => Text(
            cast::<BooleanArray>(array)?
                .iter()
                .map(|flag| Some(flag?.to_string()))
                .collect(),
        ),
        _ => bail!("a column does not hold the type that it states"),
    })
}
