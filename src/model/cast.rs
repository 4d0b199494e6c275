//! Casts between atomic types.

use rust_decimal::Decimal;

use super::{
    Atomic, AtomicType as Type, DateTime, Duration, Error, Invalid, Namespaces, Result, Text, lexical, number, quoted,
};

impl Atomic {
    /// `cast as`, with the bindings that a cast from text to `xs:QName` needs.
    pub fn cast_in(&self, target: Type, namespaces: &Namespaces) -> Result<Self> {
        match self {
            Self::Untyped(text) | Self::String(text, _) if target == Type::QName => {
                namespaces.resolve(text, namespaces.default_uri()).map(Self::QName)
            }
            _ => self.cast(target),
        }
    }

    /// `cast as`, where no namespace is bound.
    pub fn cast(&self, target: Type) -> Result<Self> {
        if self.type_of() == target {
            return Ok(self.clone());
        }
        let out_of_range = || Error::new("FORG0001", format!("{} is not a valid {target}", self.describe()));
        Ok(match (self, target.primitive()) {
            (Self::Untyped(text) | Self::String(text, _), _) => return Self::parse(text, target),
            (_, Type::Untyped | Type::String) => return Self::parse(&self.to_text(), target),
            (_, Type::Error) => return Err(out_of_range()),
            (_, Type::Numeric) if self.is_numeric() => self.clone(),
            (Self::Boolean(value), _) if target.is_numeric() => {
                let target = if target == Type::Numeric { Type::Double } else { target };
                return Self::integer((*value).into()).cast(target);
            }
            (_, Type::Boolean) if self.is_numeric() => Self::Boolean(!self.is_nan() && self.number() != 0.0),
            (_, Type::Double) if self.is_numeric() => Self::Double(self.number()),
            (_, Type::Float) if self.is_numeric() => Self::Float(self.as_float().unwrap_or(f32::NAN)),
            (_, Type::Decimal) if self.is_numeric() && target == Type::Decimal => Self::Decimal(self.to_decimal()?),
            (_, Type::Decimal) if self.is_numeric() => {
                let value = self.truncate()?;
                target
                    .integer_range()
                    .contains(&value)
                    .then_some(Self::Integer(value, target))
                    .ok_or_else(out_of_range)?
            }
            (Self::Duration(value, _), Type::Duration) => Self::Duration(value.restrict(target), target),
            (Self::DateTime(value, source), primitive) if holds_fields_for(*source, primitive) => {
                if target == Type::DateTimeStamp && value.zone.is_none() {
                    return Err(out_of_range());
                }
                Self::DateTime(value.restrict(target), target)
            }
            (Self::Binary(bytes, _), Type::HexBinary | Type::Base64Binary) => Self::Binary(bytes.clone(), target),
            _ => return Err(Error::new("XPTY0004", format!("{} cannot be cast to {target}", self.describe()))),
        })
    }

    /// Casts text to `target`.
    pub fn parse(text: &Text, target: Type) -> Result<Self> {
        let trimmed = lexical::trim(text);
        let value = match target.primitive() {
            Type::Untyped => Ok(Self::Untyped(text.clone())),
            Type::String => parse_string(text, target).ok_or(Invalid::Syntax),
            Type::Double | Type::Numeric => number::parse_double(trimmed).map(Self::Double).ok_or(Invalid::Syntax),
            Type::Float => number::parse_float(trimmed).map(Self::Float).ok_or(Invalid::Syntax),
            Type::Decimal if target == Type::Decimal => number::parse_decimal(trimmed).map(Self::Decimal),
            Type::Decimal => match number::parse_integer(trimmed) {
                Ok(value) if target.integer_range().contains(&value) => Ok(Self::Integer(value, target)),
                Err(Invalid::Range) if target == Type::Integer => Err(Invalid::Range),
                _ => Err(Invalid::Syntax),
            },
            Type::Boolean => match trimmed {
                "true" | "1" => Ok(Self::Boolean(true)),
                "false" | "0" => Ok(Self::Boolean(false)),
                _ => Err(Invalid::Syntax),
            },
            Type::AnyUri => Ok(Self::AnyUri(collapsed(text))),
            Type::Duration => Duration::parse(trimmed, target).map(|value| Self::Duration(value, target)),
            Type::HexBinary => decode(&data_encoding::HEXUPPER_PERMISSIVE, trimmed, target),
            Type::Base64Binary => match lexical::words(text).collect::<String>() {
                // The decoder would take padded blocks one after another.
                digits if digits.trim_end_matches('=').contains('=') => Err(Invalid::Syntax),
                digits => decode(&data_encoding::BASE64, &digits, target),
            },
            Type::QName => return Namespaces::default().resolve(text, "").map(Self::QName),
            Type::AnyAtomic | Type::Notation | Type::Error => Err(Invalid::Syntax),
            _ => DateTime::parse(trimmed, target).map(|value| Self::DateTime(value, target)),
        };
        value.map_err(|why| invalid(text, target, why))
    }

    /// A number of any type as the nearest decimal.
    pub fn to_decimal(&self) -> Result<Decimal> {
        match self {
            Self::Decimal(value) => Some(*value),
            Self::Integer(value, _) => number::integer_to_decimal(*value).ok(),
            _ => number::double_to_decimal(self.finite(Type::Decimal)?),
        }
        .ok_or_else(|| invalid(&self.to_text(), Type::Decimal, Invalid::Range))
    }

    /// A number of any type without its fraction.
    fn truncate(&self) -> Result<i128> {
        match self {
            Self::Integer(value, _) => Some(*value),
            Self::Decimal(value) => Some(value.trunc().mantissa()),
            _ => number::double_to_integer(self.finite(Type::Integer)?),
        }
        .ok_or_else(|| invalid(&self.to_text(), Type::Integer, Invalid::Range))
    }

    fn finite(&self, target: Type) -> Result<f64> {
        let finite = Some(self.number()).filter(|value| value.is_finite());
        finite.ok_or_else(|| Error::new("FOCA0002", format!("{} cannot be cast to {target}", self.describe())))
    }
}

/// Casts untyped text to `xs:double`, as arithmetic and comparisons with numbers do.
#[inline]
pub(crate) fn untyped_to_double(text: &str) -> Result<f64> {
    number::parse_double(text).ok_or_else(|| invalid(text, Type::Double, Invalid::Syntax))
}

#[cold]
fn invalid(text: &str, target: Type, why: Invalid) -> Error {
    let code = match target.primitive() {
        _ if why == Invalid::Syntax => {
            return Error::new("FORG0001", format!("{} is not a valid {target}", quoted(text)));
        }
        Type::Decimal if target == Type::Decimal => "FOCA0001",
        Type::Decimal => "FOCA0003",
        Type::Duration => "FODT0002",
        _ => "FODT0001",
    };
    Error::new(code, format!("{} is too large for {target}", quoted(text)))
}

/// Whether a date or time of type `source` can be cast to the primitive type `target`.
fn holds_fields_for(source: Type, target: Type) -> bool {
    match target {
        Type::Time => source.primitive() == Type::DateTime,
        Type::DateTime | Type::Date | Type::GYearMonth | Type::GYear | Type::GMonthDay | Type::GMonth | Type::GDay => {
            matches!(source.primitive(), Type::DateTime | Type::Date)
        }
        _ => false,
    }
}

fn parse_string(text: &Text, target: Type) -> Option<Atomic> {
    let text = match target {
        Type::String => text.clone(),
        Type::NormalizedString => text.replace(lexical::is_space, " ").into(),
        _ => collapsed(text),
    };
    let valid = match target {
        Type::String | Type::NormalizedString | Type::Token => true,
        Type::Language => lexical::is_language(&text),
        Type::NmToken => lexical::is_nmtoken(&text),
        Type::Name => lexical::is_name(&text),
        _ => lexical::is_ncname(&text),
    };
    valid.then_some(Atomic::String(text, target))
}

fn collapsed(text: &Text) -> Text {
    if text.contains(lexical::is_space) { lexical::collapse(text).into() } else { text.clone() }
}

fn decode(encoding: &data_encoding::Encoding, digits: &str, target: Type) -> Result<Atomic, Invalid> {
    encoding.decode(digits.as_bytes()).map(|bytes| Atomic::Binary(bytes.into(), target)).map_err(|_| Invalid::Syntax)
}
