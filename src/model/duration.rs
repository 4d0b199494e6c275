//! Durations: a number of months and a number of nanoseconds, of one sign.

use std::fmt;

use rust_decimal::Decimal;

use super::lexical::{fraction_to_nanos, split_digits, write_nanos};
use super::{AtomicType, Error, Invalid, Result};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Duration {
    months: i64,
    // Split, since an `i128` would make every item half as large again.
    seconds: i64,
    subsecond: i32,
}

impl Duration {
    pub const SECOND: i128 = 1_000_000_000;
    pub const MINUTE: i128 = 60 * Self::SECOND;
    pub const HOUR: i128 = 60 * Self::MINUTE;
    pub const DAY: i128 = 24 * Self::HOUR;

    pub fn new(months: i128, nanos: i128) -> Result<Self> {
        match (i64::try_from(months), i64::try_from(nanos / Self::SECOND)) {
            (Ok(months), Ok(seconds)) => Ok(Self { months, seconds, subsecond: (nanos % Self::SECOND) as i32 }),
            _ => Err(Self::overflow()),
        }
    }

    /// A time zone's offset.
    pub fn from_minutes(minutes: i16) -> Self {
        Self { months: 0, seconds: i64::from(minutes) * 60, subsecond: 0 }
    }

    pub fn overflow() -> Error {
        Error::new("FODT0002", "the duration is too long: its months and its seconds must each fit in 64 bits")
    }

    pub fn months(self) -> i128 {
        self.months.into()
    }

    /// The part that is not months.
    pub fn nanos(self) -> i128 {
        i128::from(self.seconds) * Self::SECOND + i128::from(self.subsecond)
    }

    /// The seconds beyond the whole minutes.
    pub fn seconds_component(self) -> Decimal {
        Decimal::from_i128_with_scale(self.nanos() % Self::MINUTE, 9).normalize()
    }

    /// Only the parts that the type `kind` has.
    pub(super) fn restrict(self, kind: AtomicType) -> Self {
        match kind {
            AtomicType::YearMonthDuration => Self { months: self.months, ..Self::default() },
            AtomicType::DayTimeDuration => Self { months: 0, ..self },
            _ => self,
        }
    }

    /// `-? P (nY)? (nM)? (nD)? (T (nH)? (nM)? (n(.n)?S)?)?`, with at least one field after each of `P` and `T`.
    pub(super) fn parse(text: &str, kind: AtomicType) -> Result<Self, Invalid> {
        let (sign, text) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
        let mut rest = text.strip_prefix('P').filter(|rest| !rest.is_empty()).ok_or(Invalid::Syntax)?;
        let (mut months, mut nanos) = (0_i128, 0_i128);
        if kind != AtomicType::DayTimeDuration {
            months = sum_fields(&mut rest, &[('Y', 12), ('M', 1)]);
        }
        if kind != AtomicType::YearMonthDuration {
            nanos = sum_fields(&mut rest, &[('D', Self::DAY)]);
            if let Some(time) = rest.strip_prefix('T').filter(|time| !time.is_empty()) {
                rest = time;
                let clock = sum_fields(&mut rest, &[('H', Self::HOUR), ('M', Self::MINUTE), ('S', Self::SECOND)]);
                nanos = nanos.saturating_add(clock);
            }
        }
        if !rest.is_empty() {
            return Err(Invalid::Syntax);
        }
        Self::new(sign * months, sign * nanos).map_err(|_| Invalid::Range)
    }

    pub(super) fn write(self, out: &mut fmt::Formatter<'_>, kind: AtomicType) -> fmt::Result {
        if self == Self::default() {
            return out.write_str(if kind == AtomicType::YearMonthDuration { "P0M" } else { "PT0S" });
        }
        out.write_str(if self.months < 0 || self.nanos() < 0 { "-P" } else { "P" })?;
        let (months, nanos) = (self.months().abs(), self.nanos().abs());
        write_fields(out, &[(months / 12, 'Y'), (months % 12, 'M'), (nanos / Self::DAY, 'D')])?;
        if nanos % Self::DAY != 0 {
            out.write_str("T")?;
            write_fields(out, &[(nanos / Self::HOUR % 24, 'H'), (nanos / Self::MINUTE % 60, 'M')])?;
        }
        if nanos % Self::MINUTE != 0 {
            write!(out, "{}", nanos / Self::SECOND % 60)?;
            write_nanos(out, self.subsecond.unsigned_abs())?;
            out.write_str("S")?;
        }
        Ok(())
    }
}

/// Reads those of the fields that are present, in order, and adds them up by their units. The sum saturates.
fn sum_fields(text: &mut &str, fields: &[(char, i128)]) -> i128 {
    let mut sum = 0_i128;
    for &(designator, unit) in fields {
        let (whole, mut rest) = split_digits(text);
        let mut nanos = 0;
        if let Some((fraction, after)) = rest.strip_prefix('.').map(split_digits)
            && designator == 'S'
            && !fraction.is_empty()
        {
            (nanos, rest) = (fraction_to_nanos(fraction), after);
        }
        if let Some(after) = rest.strip_prefix(designator).filter(|_| !whole.is_empty()) {
            let count = whole.parse().unwrap_or(i128::MAX);
            sum = sum.saturating_add(count.saturating_mul(unit)).saturating_add(nanos.into());
            *text = after;
        }
    }
    sum
}

fn write_fields(out: &mut fmt::Formatter<'_>, fields: &[(i128, char)]) -> fmt::Result {
    fields.iter().filter(|field| field.0 != 0).try_for_each(|(count, designator)| write!(out, "{count}{designator}"))
}
