//! Atomic values as hash keys.

use std::hash::{Hash, Hasher};

use rust_decimal::Decimal;

use super::{Atomic, AtomicType, Collation, DateTime, Relation, number};

/// A value that is equal to another by `op:same-key`, the rule of maps: strings by code points, numbers by their
/// exact values whatever their types, NaN like NaN, and a date without a time zone unlike any date with one.
#[derive(Clone, Debug)]
pub(crate) struct Key(pub Atomic);

impl Key {
    /// A key that is the same for values that are `eq` under a collation and an implicit time zone.
    ///
    /// The exception is a decimal or integer that is only `eq` to a float or double once it has been rounded.
    /// [`DistinctSet`](super::DistinctSet) handles that too.
    pub fn for_equality(value: &Atomic, collation: &Collation, zone: i16) -> Self {
        Self(match (value, value.as_text()) {
            // The type keeps it apart from real binary values.
            (_, Some(text)) if !collation.is_codepoint() => {
                Atomic::Binary(collation.sort_key(text).into(), AtomicType::String)
            }
            (Atomic::DateTime(moment, kind), _) => {
                Atomic::DateTime(DateTime { zone: moment.zone.or(Some(zone)), ..*moment }, *kind)
            }
            _ => value.clone(),
        })
    }
}

/// A number in the one form that all equal numbers share.
#[derive(PartialEq, Hash)]
enum Exact {
    Integer(i128),
    /// The bits of a double that is not an integer of the above range.
    Binary(u64),
    /// A decimal that no double equals.
    Decimal(Decimal),
}

impl Exact {
    fn of(value: &Atomic) -> Option<Self> {
        Some(match value {
            Atomic::Integer(value, _) => Self::Integer(*value),
            Atomic::Decimal(value) => Self::of_decimal(value.normalize()),
            _ => Self::of_double(value.as_double()?),
        })
    }

    fn of_double(value: f64) -> Self {
        match number::double_to_integer(value).filter(|_| value.fract() == 0.0) {
            Some(integer) => Self::Integer(integer),
            None => Self::Binary(if value.is_nan() { f64::NAN } else { value }.to_bits()),
        }
    }

    fn of_decimal(value: Decimal) -> Self {
        // m / 10^s is (m / 5^s) / 2^s, which is a double if the numerator is a whole number that fits in one.
        let (mantissa, fives) = (value.mantissa(), 5_i128.pow(value.scale()));
        if fives == 1 {
            Self::Integer(mantissa)
        } else if mantissa % fives == 0 && (mantissa / fives).unsigned_abs() < 1 << f64::MANTISSA_DIGITS {
            Self::of_double((mantissa / fives) as f64 / f64::from(1_u32 << value.scale()))
        } else {
            Self::Decimal(value)
        }
    }
}

impl PartialEq for Key {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (a, b) if a.is_numeric() => Exact::of(a) == Exact::of(b),
            (Atomic::DateTime(a, _), Atomic::DateTime(b, _)) if a.zone.is_some() != b.zone.is_some() => false,
            (a, b) => Relation::between(a, b, &Collation::Codepoint, 0).is_equal(),
        }
    }
}

impl Eq for Key {}

impl Hash for Key {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        match &self.0 {
            Atomic::Untyped(text) | Atomic::String(text, _) | Atomic::AnyUri(text) => text.hash(state),
            Atomic::Boolean(value) => value.hash(state),
            Atomic::Duration(value, _) => value.hash(state),
            Atomic::DateTime(value, _) => value.instant(0).hash(state),
            Atomic::Binary(bytes, _) => bytes.hash(state),
            Atomic::QName(name) => name.hash(state),
            number => Exact::of(number).hash(state),
        }
    }
}
