//! A column's type, which is fixed before any input is read.

use std::sync::Arc;

use arrow_schema::{DataType, Field, TimeUnit};

use crate::model::AtomicType;

/// Decimals have the most digits that Spark and DuckDB take, divided as Spark divides them by default.
pub(super) const PRECISION: u8 = 38;
pub(super) const SCALE: u32 = 18;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum ColumnType {
    /// Any value at all.
    Text,
    /// At most one value of this type, which [`scalar_type`] knows.
    Scalar(AtomicType),
    /// At most one array.
    List(Box<ColumnType>),
}

impl ColumnType {
    /// For at most one value of type `ty`.
    pub fn of(ty: AtomicType) -> Self {
        if scalar_type(ty).is_some() { Self::Scalar(ty) } else { Self::Text }
    }

    /// For a value that may be of either.
    pub fn or(self, other: Self) -> Self {
        match (self, other) {
            (Self::Scalar(one), Self::Scalar(other)) => Self::of(one.common_supertype(other)),
            (Self::List(one), Self::List(other)) => Self::List(Box::new(one.or(*other))),
            _ => Self::Text,
        }
    }

    pub(super) fn data_type(&self) -> DataType {
        match self {
            Self::Text => DataType::Utf8,
            Self::Scalar(ty) => scalar_type(*ty).unwrap_or(DataType::Utf8),
            Self::List(member) => DataType::List(Arc::new(Field::new_list_field(member.data_type(), true))),
        }
    }
}

/// Times are in microseconds, the finest unit that every reader takes and that reaches the year 9999.
fn scalar_type(ty: AtomicType) -> Option<DataType> {
    Some(match ty {
        AtomicType::Boolean => DataType::Boolean,
        AtomicType::Double | AtomicType::Numeric => DataType::Float64,
        AtomicType::Float => DataType::Float32,
        AtomicType::Decimal => DataType::Decimal128(PRECISION, SCALE as i8),
        AtomicType::UnsignedLong => DataType::UInt64,
        AtomicType::Int | AtomicType::Short | AtomicType::Byte => DataType::Int32,
        AtomicType::DateTime | AtomicType::DateTimeStamp => {
            DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into()))
        }
        AtomicType::Date => DataType::Date32,
        AtomicType::Time => DataType::Time64(TimeUnit::Microsecond),
        AtomicType::DayTimeDuration => DataType::Duration(TimeUnit::Microsecond),
        AtomicType::HexBinary | AtomicType::Base64Binary => DataType::Binary,
        AtomicType::Error => return None,
        _ if ty.is_subtype_of(AtomicType::Integer) => DataType::Int64,
        _ => return None,
    })
}
