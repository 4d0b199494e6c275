//! Reading, writing and converting the numeric types.

use std::fmt::{self, Write};
use std::str::FromStr;

use arrayvec::ArrayString;
use rust_decimal::Decimal;

use super::lexical::{split_digits, trim};
use super::{Error, Result};

/// Why a text is not a value of some type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Invalid {
    Syntax,
    /// Well formed, but beyond what can be held.
    Range,
}

/// Reads an `xs:double`, with white space around it allowed.
#[inline]
pub(crate) fn parse_double(text: &str) -> Option<f64> {
    short_decimal(text).or_else(|| parse_float(text))
}

/// Up to fifteen digits with a point among them or not, as most numbers in documents are. The digits and the power of
/// ten are both exact in a double, so their quotient is correctly rounded.
#[inline]
fn short_decimal(text: &str) -> Option<f64> {
    const POWERS: [f64; 15] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14];
    if !(1..=POWERS.len()).contains(&text.len()) || text == "." {
        return None;
    }
    let (mut digits, mut places) = (0_i64, None);
    for (index, byte) in text.bytes().enumerate() {
        match byte {
            b'0'..=b'9' => digits = digits * 10 + i64::from(byte - b'0'),
            b'.' if places.is_none() => places = Some(text.len() - 1 - index),
            _ => return None,
        }
    }
    Some(places.map_or(digits as f64, |places| digits as f64 / POWERS[places]))
}

pub(super) fn parse_float<F: FromStr>(text: &str) -> Option<F> {
    let text = trim(text);
    // Rust's grammar is XML Schema's, except that it takes more spellings of these.
    let special = matches!(text, "INF" | "+INF" | "-INF" | "NaN");
    if special || matches!(text.as_bytes().last(), Some(b'0'..=b'9' | b'.')) { text.parse().ok() } else { None }
}

pub(crate) fn parse_integer(text: &str) -> Result<i128, Invalid> {
    let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
    if digits.is_empty() || !split_digits(digits).1.is_empty() {
        return Err(Invalid::Syntax);
    }
    text.parse().map_err(|_| Invalid::Range)
}

/// The digits before and after the point of a lexical `xs:decimal`, less the zeros that add nothing.
pub(super) fn decimal_digits(text: &str) -> Option<(&str, &str)> {
    let (whole, rest) = split_digits(text.strip_prefix(['+', '-']).unwrap_or(text));
    let (fraction, rest) = rest.strip_prefix('.').map_or(("", rest), split_digits);
    (rest.is_empty() && whole.len() + fraction.len() > 0)
        .then(|| (whole.trim_start_matches('0'), fraction.trim_end_matches('0')))
}

/// Reads an `xs:decimal`, rounding away fraction digits that do not fit.
pub(crate) fn parse_decimal(text: &str) -> Result<Decimal, Invalid> {
    const LARGEST: i128 = Decimal::MAX.mantissa();
    let (whole, fraction) = decimal_digits(text).ok_or(Invalid::Syntax)?;
    let append = |value: i128, digit: u8| Some(value * 10 + i128::from(digit - b'0')).filter(|next| *next <= LARGEST);
    let mut mantissa = whole.bytes().try_fold(0, append).ok_or(Invalid::Range)?;
    let mut scale = 0;
    for digit in fraction.bytes() {
        match append(mantissa, digit).filter(|_| scale < Decimal::MAX_SCALE) {
            Some(next) => (mantissa, scale) = (next, scale + 1),
            None => {
                mantissa = (mantissa + i128::from(digit >= b'5')).min(LARGEST);
                break;
            }
        }
    }
    Ok(Decimal::from_i128_with_scale(if text.starts_with('-') { -mantissa } else { mantissa }, scale))
}

#[inline]
pub(crate) fn integer_to_double(value: i128) -> f64 {
    // The wide conversion is a library call.
    i64::try_from(value).map_or_else(|_| value as f64, |narrow| narrow as f64)
}

pub(crate) fn integer_to_decimal(value: i128) -> Result<Decimal> {
    Decimal::try_from_i128_with_scale(value, 0)
        .map_err(|_| Error::new("FOAR0002", format!("{value} is too large for xs:decimal, which holds 28 digits")))
}

/// The nearest double.
pub(crate) fn decimal_to_double(value: Decimal) -> f64 {
    let (mantissa, scale) = (value.mantissa(), value.scale());
    if mantissa.unsigned_abs() < 1 << f64::MANTISSA_DIGITS && scale <= 18 {
        // Both operands are exact, so the one rounding is the division's.
        mantissa as i64 as f64 / 10_i64.pow(scale) as f64
    } else {
        value.to_string().parse().unwrap_or(f64::NAN)
    }
}

/// The nearest decimal, if the value is finite and in range.
pub(crate) fn double_to_decimal(value: f64) -> Option<Decimal> {
    parse_decimal(&format!("{value:.40}")).ok()
}

/// The value without its fraction, if it is finite and in range.
pub(crate) fn double_to_integer(value: f64) -> Option<i128> {
    (value.abs() < i128::MAX as f64).then_some(value as i128)
}

/// Writes the shortest digits that read back the same, with or without an exponent.
pub(super) fn write_float<F>(out: &mut fmt::Formatter<'_>, value: F, positional: bool) -> fmt::Result
where
    F: fmt::Display + fmt::UpperExp + Into<f64> + Copy,
{
    let wide: f64 = value.into();
    if wide.is_infinite() {
        return out.write_str(if wide > 0.0 { "INF" } else { "-INF" });
    }
    if positional || wide == 0.0 || wide.is_nan() {
        return write!(out, "{value}");
    }
    let mut text = ArrayString::<32>::new();
    write!(text, "{value:E}")?;
    match text.split_once('E') {
        Some((digit, exponent)) if !digit.contains('.') => write!(out, "{digit}.0E{exponent}"),
        _ => out.write_str(&text),
    }
}
