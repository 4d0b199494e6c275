//! The pictures of `format-number` (F&O 4.7).

use std::fmt::{self, Write};

use smallvec::SmallVec;

use super::DecimalFormat;
use super::numbering::{Digits, Grouping};
use crate::model::{Error, Result};

/// A number to format. Rounding works on decimal digits, so no size or precision is out of range.
#[derive(Clone, Copy)]
pub(super) enum Number {
    /// A mantissa, and how many of its digits follow the point.
    Exact(i128, u32),
    Float(f32),
    Double(f64),
}

pub(super) struct NumberPicture {
    format: DecimalFormat,
    positive: SubPicture,
    negative: SubPicture,
}

#[derive(Clone, Default)]
struct SubPicture {
    prefix: String,
    suffix: String,
    /// 2 for percent and 3 for per-mille.
    shift: u8,
    min_integer: usize,
    min_fraction: usize,
    max_fraction: usize,
    /// 0 without an exponent.
    min_exponent: usize,
    /// The digits that a mantissa has before its point.
    scaling: usize,
    integer_grouping: Grouping,
    fraction_grouping: Grouping,
}

impl NumberPicture {
    pub fn parse(picture: &str, format: &DecimalFormat) -> Result<Self> {
        let invalid = |cause| Error::new("FODF1310", format!("invalid number picture \"{picture}\": {cause}"));
        let mut parts = picture.split(format.pattern_separator).map(|part| SubPicture::parse(part, format));
        let positive = parts.next().unwrap_or(Err("it is empty")).map_err(invalid)?;
        let negative = parts.next().transpose().map_err(invalid)?.unwrap_or_else(|| SubPicture {
            prefix: format!("{}{}", format.minus_sign, positive.prefix),
            ..positive.clone()
        });
        if parts.next().is_some() {
            return Err(invalid("it has more than two parts"));
        }
        Ok(Self { format: format.clone(), positive, negative })
    }

    pub fn format(&self, number: Number) -> String {
        let is_negative = match number {
            Number::Float(value) if value.is_nan() => return self.format.nan.clone(),
            Number::Double(value) if value.is_nan() => return self.format.nan.clone(),
            Number::Exact(mantissa, _) => mantissa < 0,
            Number::Float(value) => value.is_sign_negative(),
            Number::Double(value) => value.is_sign_negative(),
        };
        let picture = if is_negative { &self.negative } else { &self.positive };
        let mut out = String::with_capacity(24);
        out.push_str(&picture.prefix);
        match Magnitude::of(number, picture.shift) {
            Some(magnitude) => picture.write(magnitude, &self.format, &mut out),
            None => out.push_str(&self.format.infinity),
        }
        out + &picture.suffix
    }
}

impl SubPicture {
    fn parse(text: &str, format: &DecimalFormat) -> Result<Self, &'static str> {
        let rest = text.trim_start_matches(|c| !format.is_active(c));
        let body = rest.trim_end_matches(|c| !format.is_active(c));
        let (prefix, suffix) = (&text[..text.len() - rest.len()], &rest[body.len()..]);
        let mut picture = Self { prefix: prefix.into(), suffix: suffix.into(), ..Self::default() };
        for sign in text.chars().filter(|c| [format.percent, format.per_mille].contains(c)) {
            if picture.shift != 0 {
                return Err("it has more than one percent or per-mille sign");
            }
            picture.shift = if sign == format.percent { 2 } else { 3 };
        }
        let (mantissa, exponent) = body.split_once(format.exponent_separator).unwrap_or((body, ""));
        if !exponent.chars().all(|c| format.is_mandatory_digit(c)) {
            return Err("an exponent takes digits only");
        }
        picture.min_exponent = exponent.chars().count();
        if picture.min_exponent > 0 && picture.shift != 0 {
            return Err("it has both an exponent and a percent or per-mille sign");
        }
        let (integer, fraction) = mantissa.split_once(format.decimal_separator).unwrap_or((mantissa, ""));
        let integer = side(integer.chars().rev(), format, Grouping::repeating)?;
        let fraction = side(fraction.chars(), format, |separators, _| Grouping::fixed(separators))?;
        if integer.signs() + fraction.signs() == 0 {
            return Err("it has no digit");
        }
        picture.set_sizes(&integer, &fraction);
        Ok(Self { integer_grouping: integer.grouping, fraction_grouping: fraction.grouping, ..picture })
    }

    /// The adjustments see to it that every number has a digit.
    fn set_sizes(&mut self, integer: &Digits, fraction: &Digits) {
        (self.min_integer, self.scaling) = (integer.mandatory, integer.mandatory);
        (self.min_fraction, self.max_fraction) = (fraction.mandatory, fraction.signs());
        let has_exponent = self.min_exponent > 0;
        if self.min_integer == 0 && self.max_fraction == 0 {
            if has_exponent {
                (self.min_fraction, self.max_fraction) = (1, 1);
            } else {
                self.min_integer = 1;
            }
        }
        if has_exponent && self.min_integer == 0 && integer.optional > 0 {
            self.min_integer = 1;
        }
        if self.min_integer == 0 && self.min_fraction == 0 {
            self.min_fraction = 1;
        }
    }

    fn write(&self, mut number: Magnitude, format: &DecimalFormat, out: &mut String) {
        let mut exponent = 0;
        if self.min_exponent > 0 && !number.digits.is_empty() {
            exponent = number.point - self.scaling as isize;
            number.point -= exponent;
        }
        number.round(self.max_fraction);
        let (integer, fraction) = number.split();
        self.integer_grouping.write_integer(integer, self.min_integer, format.zero_digit, out);
        if !fraction.is_empty() || self.min_fraction > 0 {
            out.push(format.decimal_separator);
            self.fraction_grouping.write_fraction(fraction, self.min_fraction, format.zero_digit, out);
        }
        if self.min_exponent > 0 {
            out.push(format.exponent_separator);
            if exponent < 0 {
                out.push(format.minus_sign);
            }
            let digits = Digits { zero: format.zero_digit, ..Digits::plain() };
            digits.write(exponent.unsigned_abs() as u128, self.min_exponent, out);
        }
    }
}

/// One side of the decimal point, whose `signs` run away from it.
fn side(
    signs: impl Iterator<Item = char>,
    format: &DecimalFormat,
    group: fn(Vec<(usize, char)>, usize) -> Grouping,
) -> Result<Digits, &'static str> {
    let (mut mandatory, mut optional, mut separators) = (0, 0, Vec::new());
    for sign in signs {
        if sign == format.digit {
            optional += 1;
        } else if format.is_mandatory_digit(sign) {
            if optional > 0 {
                return Err("an optional digit is nearer the decimal point than a mandatory one");
            }
            mandatory += 1;
        } else if sign == format.decimal_separator {
            return Err("it has more than one decimal separator");
        } else if sign != format.grouping_separator {
            return Err("other text stands among the digits");
        } else if separators.last().map_or(0, |(at, _)| *at) == mandatory + optional {
            return Err("a grouping separator is next to another separator or ends the number");
        } else {
            separators.push((mandatory + optional, sign));
        }
    }
    Ok(Digits { zero: format.zero_digit, mandatory, optional, grouping: group(separators, mandatory + optional) })
}

/// The number 0.`digits` × 10^`point`. The digits are ASCII, and neither start nor end with a zero.
#[derive(Default)]
struct Magnitude {
    digits: SmallVec<[u8; 48]>,
    point: isize,
}

impl Write for Magnitude {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.digits.extend_from_slice(text.as_bytes());
        Ok(())
    }
}

impl Magnitude {
    /// `number` × 10^`shift` without its sign, in the fewest digits that read back the same. None if infinite.
    fn of(number: Number, shift: u8) -> Option<Self> {
        let (mut magnitude, factor) = (Self::default(), 10_u16.pow(shift.into()));
        let written = match number {
            Number::Exact(mantissa, scale) => {
                write!(magnitude, "{}e{}", mantissa.unsigned_abs(), i64::from(shift) - i64::from(scale))
            }
            Number::Float(value) => write!(magnitude, "{:e}", value.abs() * f32::from(factor)),
            Number::Double(value) => write!(magnitude, "{:e}", value.abs() * f64::from(factor)),
        };
        written.ok()?;
        let (mantissa, exponent) = str::from_utf8(&magnitude.digits).ok()?.split_once('e')?;
        magnitude.point = mantissa.find('.').unwrap_or(mantissa.len()) as isize + exponent.parse::<isize>().ok()?;
        magnitude.digits.truncate(mantissa.len());
        magnitude.digits.retain(|byte| *byte != b'.');
        magnitude.trim();
        Some(magnitude)
    }

    fn trim(&mut self) {
        self.digits.truncate(self.digits.iter().rposition(|digit| *digit != b'0').map_or(0, |last| last + 1));
        if self.digits.is_empty() {
            self.point = 0;
        }
    }

    /// Half to even.
    fn round(&mut self, places: usize) {
        let Ok(kept) = usize::try_from(self.point + places as isize) else { return *self = Self::default() };
        let Some(&next) = self.digits.get(kept) else { return };
        let is_odd = kept > 0 && self.digits[kept - 1] % 2 == 1;
        let goes_up = next > b'5' || next == b'5' && (is_odd || self.digits.len() > kept + 1);
        self.digits.truncate(kept);
        if goes_up {
            self.digits.truncate(self.digits.iter().rposition(|digit| *digit != b'9').map_or(0, |last| last + 1));
            match self.digits.last_mut() {
                Some(last) => *last += 1,
                None => (self.digits, self.point) = (SmallVec::from_slice(b"1"), self.point + 1),
            }
        }
        self.trim();
    }

    /// The digits before and after the point.
    fn split(&mut self) -> (&[u8], &[u8]) {
        let point = self.point.max(0).unsigned_abs();
        self.digits.insert_many(0, std::iter::repeat_n(b'0', self.point.min(0).unsigned_abs()));
        self.digits.resize(self.digits.len().max(point), b'0');
        self.digits.split_at(point)
    }
}
