//! Atomic values and their string forms.

use std::fmt::{self, Write};
use std::sync::Arc;

use arrayvec::ArrayString;
use rust_decimal::Decimal;

use super::{AtomicType, DateTime, Duration, QName, Text, number};

/// An atomic value. Where one variant serves several types, its second field says which.
#[derive(Clone, Debug)]
pub(crate) enum Atomic {
    Untyped(Text),
    /// `xs:string` or a type derived from it.
    String(Text, AtomicType),
    AnyUri(Text),
    Boolean(bool),
    /// `xs:integer` or a type derived from it: 38 digits.
    Integer(i128, AtomicType),
    Decimal(Decimal),
    Double(f64),
    Float(f32),
    /// Any of the three duration types.
    Duration(Duration, AtomicType),
    /// `xs:dateTime`, `xs:date`, `xs:time` or one of the `xs:g…` types.
    DateTime(DateTime, AtomicType),
    /// `xs:hexBinary` or `xs:base64Binary`.
    Binary(Arc<[u8]>, AtomicType),
    QName(QName),
}

impl Atomic {
    #[inline]
    pub fn string(text: impl Into<Text>) -> Self {
        Self::String(text.into(), AtomicType::String)
    }

    #[inline]
    pub const fn integer(value: i128) -> Self {
        Self::Integer(value, AtomicType::Integer)
    }

    #[inline]
    pub fn type_of(&self) -> AtomicType {
        match self {
            Self::Untyped(_) => AtomicType::Untyped,
            Self::AnyUri(_) => AtomicType::AnyUri,
            Self::Boolean(_) => AtomicType::Boolean,
            Self::Decimal(_) => AtomicType::Decimal,
            Self::Double(_) => AtomicType::Double,
            Self::Float(_) => AtomicType::Float,
            Self::QName(_) => AtomicType::QName,
            Self::String(_, kind)
            | Self::Integer(_, kind)
            | Self::Duration(_, kind)
            | Self::DateTime(_, kind)
            | Self::Binary(_, kind) => *kind,
        }
    }

    /// The text of a string, a URI or an untyped value.
    #[inline]
    pub fn as_text(&self) -> Option<&Text> {
        match self {
            Self::Untyped(text) | Self::String(text, _) | Self::AnyUri(text) => Some(text),
            _ => None,
        }
    }

    #[inline]
    pub fn as_integer(&self) -> Option<i128> {
        if let Self::Integer(value, _) = self { Some(*value) } else { None }
    }

    /// A number of any type, promoted.
    #[inline]
    pub fn as_double(&self) -> Option<f64> {
        match self {
            Self::Double(value) => Some(*value),
            Self::Integer(value, _) => Some(number::integer_to_double(*value)),
            Self::Float(value) => Some(f64::from(*value)),
            Self::Decimal(value) => Some(number::decimal_to_double(*value)),
            _ => None,
        }
    }

    /// A number of any type, rounded to single precision.
    pub fn as_float(&self) -> Option<f32> {
        match self {
            Self::Float(value) => Some(*value),
            Self::Double(value) => Some(*value as f32),
            Self::Integer(value, _) => Some(*value as f32),
            Self::Decimal(value) => value.to_string().parse().ok(),
            _ => None,
        }
    }

    #[inline]
    pub fn is_numeric(&self) -> bool {
        matches!(self, Self::Integer(..) | Self::Decimal(_) | Self::Double(_) | Self::Float(_))
    }

    #[inline]
    pub fn is_nan(&self) -> bool {
        matches!(self, Self::Double(value) if value.is_nan()) || matches!(self, Self::Float(value) if value.is_nan())
    }

    /// What `fn:number` gives: NaN for whatever cannot be cast to `xs:double`.
    pub fn number(&self) -> f64 {
        match self {
            Self::Untyped(text) | Self::String(text, _) => number::parse_double(text),
            Self::Boolean(value) => Some(f64::from(u8::from(*value))),
            _ => self.as_double(),
        }
        .unwrap_or(f64::NAN)
    }

    /// The value cast to `xs:string`.
    #[inline]
    pub fn to_text(&self) -> Text {
        self.as_text().cloned().unwrap_or_else(|| {
            let mut short = ArrayString::<64>::new();
            match write!(short, "{self}") {
                Ok(()) => short.as_str().into(),
                Err(_) => self.to_string().into(),
            }
        })
    }

    /// The form in which results are printed: `1200000.5` where W3C's is `1.2000005E6`.
    pub fn plain(&self) -> impl fmt::Display {
        Plain(self)
    }

    /// The same value, keeping no tree's buffer alive.
    pub fn detach(&self) -> Self {
        match self {
            Self::Untyped(text) => Self::Untyped(text.detach()),
            Self::String(text, kind) => Self::String(text.detach(), *kind),
            Self::AnyUri(text) => Self::AnyUri(text.detach()),
            _ => self.clone(),
        }
    }

    /// The bytes it holds outside itself, once detached.
    pub fn heap_size(&self) -> usize {
        match self {
            Self::Binary(bytes, _) => bytes.len(),
            Self::QName(name) => name.written().len() + name.uri().len(),
            _ => self.as_text().map_or(0, Text::heap_size),
        }
    }

    /// The type and value, for messages: `xs:string "abc"`.
    pub fn describe(&self) -> String {
        match self.as_text() {
            Some(text) => format!("{} {}", self.type_of(), quoted(text)),
            None => format!("{} {}", self.type_of(), excerpt(&self.to_text())),
        }
    }
}

/// The start of a text of any length, quoted and escaped for a message.
pub(crate) fn quoted(text: &str) -> String {
    format!("{:?}", excerpt(text))
}

fn excerpt(text: &str) -> String {
    const LONGEST: usize = 60;
    text.char_indices().nth(LONGEST).map_or_else(|| text.to_owned(), |(end, _)| format!("{}…", &text[..end]))
}

/// W3C's canonical form.
impl fmt::Display for Atomic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Untyped(text) | Self::String(text, _) | Self::AnyUri(text) => f.write_str(text),
            Self::Boolean(value) => write!(f, "{value}"),
            Self::Integer(value, _) => write!(f, "{value}"),
            Self::Decimal(value) => write!(f, "{}", value.normalize()),
            Self::Double(value) => number::write_float(f, *value, (1e-6..1e6).contains(&value.abs())),
            Self::Float(value) => number::write_float(f, *value, (1e-6..1e6).contains(&value.abs())),
            Self::Duration(value, kind) => value.write(f, *kind),
            Self::DateTime(value, kind) => value.write(f, *kind),
            Self::Binary(bytes, AtomicType::HexBinary) => data_encoding::HEXUPPER.encode_write(bytes, f),
            Self::Binary(bytes, _) => data_encoding::BASE64.encode_write(bytes, f),
            Self::QName(name) => f.write_str(name.written()),
        }
    }
}

struct Plain<'a>(&'a Atomic);

impl fmt::Display for Plain<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Atomic::Double(value) => number::write_float(f, *value, (1e-6..1e21).contains(&value.abs())),
            Atomic::Float(value) => number::write_float(f, *value, (1e-6..1e21).contains(&value.abs())),
            other => other.fmt(f),
        }
    }
}

/// Lets plain Rust values stand for atomic values, items and sequences.
macro_rules! atomic_from {
    ($($source:ty => $make:expr,)*) => {$(
        impl From<$source> for Atomic {
            #[inline]
            fn from(value: $source) -> Self {
                $make(value)
            }
        }
    )*};
}

atomic_from! {
    bool => Self::Boolean,
    i128 => Self::integer,
    i64 => |value| Self::integer(i128::from(value)),
    i32 => |value| Self::integer(i128::from(value)),
    u64 => |value| Self::integer(i128::from(value)),
    u32 => |value| Self::integer(i128::from(value)),
    usize => |value| Self::integer(value as i128),
    f64 => Self::Double,
    Decimal => Self::Decimal,
    Text => Self::string,
    &str => Self::string,
    String => Self::string,
    QName => Self::QName,
}
