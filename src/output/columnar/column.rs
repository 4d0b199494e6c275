//! One column of a batch, gathered in Arrow's own layout.

use std::mem::take;

use arrow_buffer::{ArrowNativeType, BooleanBufferBuilder, Buffer, MutableBuffer, NullBufferBuilder};
use arrow_data::ArrayData;
use arrow_schema::{ArrowError, DataType};
use rust_decimal::Decimal;

use super::types::{ColumnType, PRECISION, SCALE};
use crate::model::{Atomic, AtomicType, Duration, Item, Seq};
use crate::output::table::write_joined;
use crate::output::write_plain;

/// A value that its column's type cannot hold, as a message describes it.
pub(super) struct Misfit(pub String);

/// What the columns of a run share.
pub(super) struct Conversion {
    /// Between the items of one cell.
    pub separator: String,
    /// The implicit time zone.
    pub zone: i16,
    /// How many values had more digits than their column.
    pub rounded: u64,
}

pub(super) struct Column {
    data_type: DataType,
    nulls: NullBufferBuilder,
    values: Values,
}

enum Values {
    Text(Offsets, String),
    Binary(Offsets, Vec<u8>),
    List(Offsets, Box<Column>),
    Bits(BooleanBufferBuilder),
    /// With the width of one value.
    Fixed(usize, MutableBuffer),
}

/// Where each value starts, and where the last ends.
struct Offsets(Vec<i32>);

impl Default for Offsets {
    fn default() -> Self {
        Self(vec![0])
    }
}

impl Offsets {
    #[inline]
    fn push(&mut self, end: usize) -> Result<(), Misfit> {
        i32::try_from(end).map(|end| self.0.push(end)).map_err(|_| Misfit("a value of 2 GiB or more".into()))
    }

    /// Returns where the values that are left end.
    fn truncate(&mut self, length: usize) -> usize {
        self.0.truncate(length + 1);
        self.0[length] as usize
    }

    fn finish(&mut self) -> Buffer {
        Buffer::from_vec(take(self).0)
    }
}

impl Column {
    pub fn new(ty: &ColumnType) -> Self {
        let data_type = ty.data_type();
        let values = match (ty, data_type.primitive_width()) {
            (ColumnType::List(member), _) => Values::List(Offsets::default(), Box::new(Self::new(member))),
            (_, Some(width)) => Values::Fixed(width, MutableBuffer::new(0)),
            _ if data_type == DataType::Boolean => Values::Bits(BooleanBufferBuilder::new(0)),
            _ if data_type == DataType::Binary => Values::Binary(Offsets::default(), Vec::new()),
            _ => Values::Text(Offsets::default(), String::new()),
        };
        Self { data_type, nulls: NullBufferBuilder::new(0), values }
    }

    pub fn data_type(&self) -> &DataType {
        &self.data_type
    }

    /// After an error, the column must be [truncated](Self::truncate).
    #[inline]
    pub fn push(&mut self, cell: &Seq, conversion: &mut Conversion) -> Result<(), Misfit> {
        match (&mut self.values, cell.single()) {
            (Values::Text(offsets, text), single) => {
                match single {
                    Some(item) => write_plain(item, text),
                    None => write_joined(cell, &conversion.separator, text),
                }
                offsets.push(text.len())?;
            }
            (Values::Binary(offsets, bytes), Some(Item::Atomic(Atomic::Binary(value, _)))) => {
                bytes.extend_from_slice(value);
                offsets.push(bytes.len())?;
            }
            (Values::List(offsets, members), Some(Item::Array(array))) => {
                array.iter().try_for_each(|member| members.push(member, conversion))?;
                offsets.push(members.nulls.len())?;
            }
            (Values::Bits(bits), Some(Item::Atomic(Atomic::Boolean(value)))) => bits.append(*value),
            (Values::Fixed(_, buffer), Some(Item::Atomic(value))) => {
                push_fixed(buffer, &self.data_type, value, conversion).ok_or_else(|| Misfit(value.describe()))?;
            }
            _ if !cell.is_empty() => return Err(Misfit(cell.describe())),
            (Values::Binary(offsets, bytes), _) => offsets.push(bytes.len())?,
            (Values::List(offsets, members), _) => offsets.push(members.nulls.len())?,
            (Values::Bits(bits), _) => bits.append(false),
            (Values::Fixed(width, buffer), _) => buffer.extend_zeros(*width),
        }
        self.nulls.append(!cell.is_empty());
        Ok(())
    }

    /// Keeps the first `length` cells.
    pub fn truncate(&mut self, length: usize) {
        self.nulls.truncate(length);
        match &mut self.values {
            Values::Text(offsets, text) => text.truncate(offsets.truncate(length)),
            Values::Binary(offsets, bytes) => bytes.truncate(offsets.truncate(length)),
            Values::List(offsets, members) => members.truncate(offsets.truncate(length)),
            Values::Bits(bits) => bits.truncate(length),
            Values::Fixed(width, buffer) => buffer.truncate(*width * length),
        }
    }

    /// The bytes gathered so far.
    #[inline]
    pub fn size(&self) -> usize {
        match &self.values {
            Values::Text(offsets, text) => size_of_val(&*offsets.0) + text.len(),
            Values::Binary(offsets, bytes) => size_of_val(&*offsets.0) + bytes.len(),
            Values::List(offsets, members) => size_of_val(&*offsets.0) + members.size(),
            Values::Bits(bits) => bits.len() / 8,
            Values::Fixed(_, buffer) => buffer.len(),
        }
    }

    /// Takes the cells out.
    pub fn finish(&mut self) -> Result<ArrayData, ArrowError> {
        let data = ArrayData::builder(self.data_type.clone()).len(self.nulls.len()).nulls(self.nulls.finish());
        match &mut self.values {
            Values::Text(offsets, text) => {
                data.add_buffer(offsets.finish()).add_buffer(Buffer::from_vec(take(text).into_bytes()))
            }
            Values::Binary(offsets, bytes) => {
                data.add_buffer(offsets.finish()).add_buffer(Buffer::from_vec(take(bytes)))
            }
            Values::List(offsets, members) => data.add_buffer(offsets.finish()).add_child_data(members.finish()?),
            Values::Bits(bits) => data.add_buffer(bits.finish().into_inner()),
            Values::Fixed(_, buffer) => data.add_buffer(take(buffer).into()),
        }
        .build()
    }
}

/// None if the value is out of the type's range.
fn push_fixed(buffer: &mut MutableBuffer, ty: &DataType, value: &Atomic, conversion: &mut Conversion) -> Option<()> {
    fn push<T: ArrowNativeType + TryFrom<i128>>(buffer: &mut MutableBuffer, value: i128) -> Option<()> {
        T::try_from(value).ok().map(|value| buffer.push(value))
    }

    let zone = conversion.zone;
    let mut micros = |nanos: i128| {
        conversion.rounded += u64::from(nanos % 1000 != 0);
        nanos.div_euclid(1000)
    };
    match (ty, value) {
        (DataType::Int32, Atomic::Integer(value, _)) => push::<i32>(buffer, *value),
        (DataType::Int64, Atomic::Integer(value, _)) => push::<i64>(buffer, *value),
        (DataType::UInt64, Atomic::Integer(value, _)) => push::<u64>(buffer, *value),
        (DataType::Float32, _) => value.as_float().map(|value| buffer.push(value)),
        (DataType::Float64, _) => value.as_double().map(|value| buffer.push(value)),
        (DataType::Decimal128(..), Atomic::Integer(value, _)) => push::<i128>(buffer, scaled(*value, 0)?),
        (DataType::Decimal128(..), Atomic::Decimal(value)) => {
            let rounded: Decimal = value.round_dp(SCALE);
            conversion.rounded += u64::from(rounded != *value);
            push::<i128>(buffer, scaled(rounded.mantissa(), rounded.scale())?)
        }
        (DataType::Date32, Atomic::DateTime(date, AtomicType::Date)) => {
            push::<i32>(buffer, date.days_since_epoch().into())
        }
        (DataType::Timestamp(..), Atomic::DateTime(time, _)) => push::<i64>(buffer, micros(time.instant(zone))),
        (DataType::Time64(_), Atomic::DateTime(time, _)) => {
            push::<i64>(buffer, micros(time.instant(zone).rem_euclid(24 * 60 * Duration::MINUTE)))
        }
        (DataType::Duration(_), Atomic::Duration(duration, _)) => push::<i64>(buffer, micros(duration.nanos())),
        _ => None,
    }
}

/// The same number with [`SCALE`] places.
fn scaled(mantissa: i128, scale: u32) -> Option<i128> {
    let scaled = mantissa.checked_mul(10_i128.pow(SCALE.checked_sub(scale)?))?;
    (scaled.unsigned_abs() < 10_u128.pow(PRECISION.into())).then_some(scaled)
}
