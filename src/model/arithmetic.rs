//! Arithmetic on numbers, durations, dates and times.

use std::fmt;

use rust_decimal::Decimal;

use super::AtomicType::{self, Date, DateTime, DayTimeDuration, Time, YearMonthDuration};
use super::{Atomic, Duration, Error, Result, number, untyped_to_double};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum ArithmeticOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    IntegerDivide,
    Modulo,
}

use ArithmeticOp::{Add, Divide, IntegerDivide, Modulo, Multiply, Subtract};

impl ArithmeticOp {
    pub fn symbol(self) -> &'static str {
        match self {
            Add => "+",
            Subtract => "-",
            Multiply => "*",
            Divide => "div",
            IntegerDivide => "idiv",
            Modulo => "mod",
        }
    }

    /// Untyped operands count as doubles. `zone` is the implicit time zone.
    pub fn apply(self, left: &Atomic, right: &Atomic, zone: i16) -> Result<Atomic> {
        match (left, right) {
            (Atomic::Integer(a, _), Atomic::Integer(b, _)) => self.on_integers(*a, *b),
            (Atomic::Double(a), Atomic::Double(b)) => self.on_doubles(*a, *b),
            (Atomic::Untyped(text), _) => self.apply(&Atomic::Double(untyped_to_double(text)?), right, zone),
            (_, Atomic::Untyped(text)) => self.apply(left, &Atomic::Double(untyped_to_double(text)?), zone),
            _ if !left.is_numeric() || !right.is_numeric() => self.on_times(left, right, zone),
            (Atomic::Double(_), _) | (_, Atomic::Double(_)) => self.on_doubles(left.number(), right.number()),
            (Atomic::Float(_), _) | (_, Atomic::Float(_)) => {
                // A double has over twice the digits of a float, so rounding twice gives the same as rounding once.
                let widen = |value: &Atomic| value.as_float().map_or(f64::NAN, f64::from);
                match self {
                    IntegerDivide => self.truncate(widen(left), widen(right), |quotient| f64::from(quotient as f32)),
                    _ => Ok(Atomic::Float(self.on_doubles(widen(left), widen(right))?.number() as f32)),
                }
            }
            _ => self.on_decimals(promote(left)?, promote(right)?),
        }
    }

    #[inline]
    fn on_integers(self, a: i128, b: i128) -> Result<Atomic> {
        let result = match self {
            Add => a.checked_add(b),
            Subtract => a.checked_sub(b),
            Multiply => a.checked_mul(b),
            Divide => return self.on_decimals(number::integer_to_decimal(a)?, number::integer_to_decimal(b)?),
            IntegerDivide | Modulo if b == 0 => return Err(self.by_zero(&a)),
            IntegerDivide => a.checked_div(b),
            Modulo => Some(a.wrapping_rem(b)),
        };
        result.map(Atomic::integer).ok_or_else(|| self.overflow(&a, &b))
    }

    fn on_decimals(self, a: Decimal, b: Decimal) -> Result<Atomic> {
        let result = match self {
            Add => a.checked_add(b).map(Atomic::Decimal),
            Subtract => a.checked_sub(b).map(Atomic::Decimal),
            Multiply => a.checked_mul(b).map(Atomic::Decimal),
            _ if b.is_zero() => return Err(self.by_zero(&a)),
            Divide => a.checked_div(b).map(Atomic::Decimal),
            Modulo => a.checked_rem(b).map(Atomic::Decimal),
            // Without the remainder first, a quotient just short of an integer would be rounded up to it.
            IntegerDivide => (a.checked_rem(b).and_then(|remainder| a.checked_sub(remainder)?.checked_div(b)))
                .map(|quotient| Atomic::integer(quotient.round().mantissa())),
        };
        result.ok_or_else(|| self.overflow(&a, &b))
    }

    #[inline]
    fn on_doubles(self, a: f64, b: f64) -> Result<Atomic> {
        Ok(Atomic::Double(match self {
            Add => a + b,
            Subtract => a - b,
            Multiply => a * b,
            Divide => a / b,
            Modulo => a % b,
            IntegerDivide => return self.truncate(a, b, |quotient| quotient),
        }))
    }

    fn truncate(self, a: f64, b: f64, round: fn(f64) -> f64) -> Result<Atomic> {
        if b == 0.0 {
            return Err(self.by_zero(&Atomic::Double(a)));
        }
        let quotient = number::double_to_integer(round(a / b));
        quotient.map(Atomic::integer).ok_or_else(|| self.overflow(&Atomic::Double(a), &Atomic::Double(b)))
    }

    fn on_times(self, left: &Atomic, right: &Atomic, zone: i16) -> Result<Atomic> {
        let sign = if self == Subtract { -1 } else { 1 };
        match (self, left, right) {
            (_, Atomic::Duration(a, kind @ (YearMonthDuration | DayTimeDuration)), _) => match (self, right) {
                (Add | Subtract, Atomic::Duration(b, other)) if kind == other => {
                    return duration_of(length(*a) + sign * length(*b), *kind);
                }
                (Divide, Atomic::Duration(b, other)) if kind == other => {
                    return Divide.on_integers(length(*a), length(*b));
                }
                (Multiply | Divide, _) if right.is_numeric() => {
                    return duration_of(self.scale(length(*a), right)?, *kind);
                }
                (Add, Atomic::DateTime(..)) => return self.on_times(right, left, zone),
                _ => {}
            },
            (Multiply, _, Atomic::Duration(..)) if left.is_numeric() => return self.on_times(right, left, zone),
            (Subtract, Atomic::DateTime(a, kind), Atomic::DateTime(b, other))
                if kind.primitive() == other.primitive() && matches!(kind.primitive(), DateTime | Date | Time) =>
            {
                return duration_of(a.instant(zone) - b.instant(zone), DayTimeDuration);
            }
            (Add | Subtract, Atomic::DateTime(start, kind), Atomic::Duration(by, unit)) => {
                let kind = kind.primitive();
                let moved = match (kind, unit) {
                    (DateTime | Date, YearMonthDuration) => Some(start.add_months(sign * by.months())?),
                    (DateTime | Date, DayTimeDuration) => Some(start.add_nanos(sign * by.nanos())?),
                    (Time, DayTimeDuration) => Some(start.add_nanos(sign * by.nanos() % Duration::DAY)?),
                    _ => None,
                };
                if let Some(moved) = moved {
                    return Ok(Atomic::DateTime(moved.restrict(kind), kind));
                }
            }
            _ => {}
        }
        let (symbol, left, right) = (self.symbol(), left.describe(), right.describe());
        let expected = "numbers, or dates, times and durations that fit together";
        Err(Error::new("XPTY0004", format!("`{symbol}` expects {expected}, but found {left} and {right}")))
    }

    /// Multiplies or divides a duration's length, rounding halves upwards.
    fn scale(self, length: i128, factor: &Atomic) -> Result<i128> {
        if factor.is_nan() {
            return Err(Error::new("FOCA0005", format!("`{}` cannot scale a duration by NaN", self.symbol())));
        }
        // Decimals keep the nanoseconds of long durations, and a double such as 2.1 means what it says.
        let exact = || {
            let factor = number::parse_decimal(&factor.number().to_string()).ok().filter(|factor| !factor.is_zero())?;
            let scaled = self.on_decimals(number::integer_to_decimal(length).ok()?, factor).ok()?.to_decimal().ok()?;
            Some(scaled.checked_add(Decimal::new(5, 1))?.floor().mantissa())
        };
        let rough = self.on_doubles(number::integer_to_double(length), factor.number())?.number();
        exact().or_else(|| number::double_to_integer((rough + 0.5).floor())).ok_or_else(Duration::overflow)
    }

    #[cold]
    fn by_zero(self, dividend: &dyn fmt::Display) -> Error {
        Error::new("FOAR0001", format!("division by zero in {dividend} {} 0", self.symbol()))
    }

    #[cold]
    fn overflow(self, a: &dyn fmt::Display, b: &dyn fmt::Display) -> Error {
        Error::new("FOAR0002", format!("the result of {a} {} {b} is out of range", self.symbol()))
    }
}

impl Atomic {
    /// Unary `-`.
    pub fn negate(&self) -> Result<Self> {
        Ok(match self.unary_operand("-")? {
            Self::Integer(value, _) => return Subtract.on_integers(0, value),
            Self::Decimal(value) => Self::Decimal(-value),
            Self::Float(value) => Self::Float(-value),
            other => Self::Double(-other.number()),
        })
    }

    /// Unary `+`.
    pub fn unary_plus(&self) -> Result<Self> {
        self.unary_operand("+")
    }

    fn unary_operand(&self, symbol: &str) -> Result<Self> {
        match self {
            Self::Untyped(text) => untyped_to_double(text).map(Self::Double),
            _ if self.is_numeric() => Ok(self.clone()),
            _ => {
                Err(Error::new("XPTY0004", format!("unary `{symbol}` expects a number, but found {}", self.describe())))
            }
        }
    }
}

fn promote(value: &Atomic) -> Result<Decimal> {
    value.as_integer().map_or_else(|| value.to_decimal(), number::integer_to_decimal)
}

/// Months or nanoseconds: the two ordered duration types have only one of them.
fn length(duration: Duration) -> i128 {
    duration.months() + duration.nanos()
}

fn duration_of(length: i128, kind: AtomicType) -> Result<Atomic> {
    let (months, nanos) = if kind == YearMonthDuration { (length, 0) } else { (0, length) };
    Ok(Atomic::Duration(Duration::new(months, nanos)?, kind))
}
