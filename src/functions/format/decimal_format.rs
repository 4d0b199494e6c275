//! The characters that `format-number` reads in a picture and writes in a number.

use crate::functions::regex::digit_value;
use crate::model::{Error, Result};

/// A decimal format of the static context.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct DecimalFormat {
    pub(super) decimal_separator: char,
    pub(super) exponent_separator: char,
    pub(super) grouping_separator: char,
    pub(super) pattern_separator: char,
    pub(super) minus_sign: char,
    pub(super) percent: char,
    pub(super) per_mille: char,
    pub(super) zero_digit: char,
    pub(super) digit: char,
    pub(super) infinity: String,
    pub(super) nan: String,
}

impl Default for DecimalFormat {
    fn default() -> Self {
        Self {
            decimal_separator: '.',
            exponent_separator: 'e',
            grouping_separator: ',',
            pattern_separator: ';',
            minus_sign: '-',
            percent: '%',
            per_mille: '‰',
            zero_digit: '0',
            digit: '#',
            infinity: "Infinity".into(),
            nan: "NaN".into(),
        }
    }
}

impl DecimalFormat {
    /// Sets a property by its name in the specification, such as `decimal-separator`.
    #[cfg_attr(not(test), expect(dead_code, reason = "only the conformance suite declares formats"))]
    pub fn set(&mut self, property: &str, value: &str) -> Result<()> {
        let invalid = |wanted| Error::new("XQST0097", format!("{property} must be {wanted}, not {value:?}"));
        let sign = || value.parse::<char>().map_err(|_| invalid("one character"));
        match property {
            "decimal-separator" => self.decimal_separator = sign()?,
            "exponent-separator" => self.exponent_separator = sign()?,
            "grouping-separator" => self.grouping_separator = sign()?,
            "pattern-separator" => self.pattern_separator = sign()?,
            "minus-sign" => self.minus_sign = sign()?,
            "percent" => self.percent = sign()?,
            "per-mille" => self.per_mille = sign()?,
            "zero-digit" if digit_value(sign()?) != Some(0) => return Err(invalid("a zero")),
            "zero-digit" => self.zero_digit = sign()?,
            "digit" => self.digit = sign()?,
            "infinity" => self.infinity = value.into(),
            "NaN" => self.nan = value.into(),
            _ => return Err(Error::new("XQST0097", format!("a decimal format has no property {property:?}"))),
        }
        Ok(())
    }

    /// Whether `c` is one of the ten digits that start at the format's zero.
    pub(super) fn is_mandatory_digit(&self, c: char) -> bool {
        u32::from(c).wrapping_sub(self.zero_digit.into()) < 10
    }

    pub(super) fn is_digit_sign(&self, c: char) -> bool {
        c == self.digit || self.is_mandatory_digit(c)
    }

    /// Whether `c` is a part of the number wherever it stands. An exponent separator is one only between two such.
    pub(super) fn is_active(&self, c: char) -> bool {
        self.is_digit_sign(c) || c == self.decimal_separator || c == self.grouping_separator
    }
}
