//! Rows into structs.

use std::fmt::Display;
use std::str::FromStr;

use serde::de::value::{Error as DeError, MapDeserializer, SeqDeserializer};
use serde::de::{self, Deserialize, Deserializer, Error as _, IntoDeserializer, Visitor};

use super::{Diagnostic, Error, ErrorKind, Item, Value};
use crate::model::{lexical, quoted};

impl Item {
    /// Reads a row into a struct or a tuple, or any other result into a type that fits it.
    ///
    /// Text is parsed where the type wants a number or a boolean. An empty cell is `None`, and a `Vec` takes a cell
    /// with any number of items.
    ///
    /// ```
    /// #[derive(serde::Deserialize, Debug, PartialEq)]
    /// struct Line {
    ///     sku: String,
    ///     quantity: u32,
    ///     note: Option<String>,
    /// }
    ///
    /// let query = xsift::Query::builder().expression("//line").column("@sku").column("@quantity").column("note").build()?;
    /// let row = query.select(r#"<line sku="A-7" quantity="2"/>"#.as_bytes()).next().unwrap()?;
    /// assert_eq!(row.deserialize::<Line>()?, Line { sku: "A-7".into(), quantity: 2, note: None });
    /// # Ok::<(), xsift::Error>(())
    /// ```
    pub fn deserialize<'de, T: Deserialize<'de>>(&'de self) -> Result<T, Error> {
        T::deserialize(Cell { name: "", value: &self.value }).map_err(|error| {
            let (input, position) = (Some(self.input.clone()), self.position);
            Error::new(ErrorKind::Evaluation, Diagnostic { input, position, ..Diagnostic::new(error.to_string()) })
        })
    }
}

#[derive(Clone, Copy)]
struct Cell<'de> {
    /// Of the column, for messages.
    name: &'de str,
    value: &'de Value,
}

impl<'de> Cell<'de> {
    fn blame(self, error: impl Display) -> DeError {
        DeError::custom(if self.name.is_empty() { error.to_string() } else { format!("{}: {error}", self.name) })
    }

    fn parse<T: FromStr>(self, text: &str) -> Result<T, DeError> {
        let wanted = std::any::type_name::<T>();
        lexical::trim(text).parse().map_err(|_| self.blame(format_args!("{} is not a valid {wanted}", quoted(text))))
    }

    fn visit_all<V: Visitor<'de>>(self, values: &'de [Value], visitor: V) -> Result<V::Value, DeError> {
        SeqDeserializer::new(values.iter().map(|value| Self { value, ..self })).deserialize_any(visitor)
    }
}

impl<'de> IntoDeserializer<'de, DeError> for Cell<'de> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

macro_rules! numbers {
    ($($method:ident => $visit:ident,)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeError> {
            match self.value {
                Value::Decimal(value) => visitor.$visit(self.parse(&value.normalize().to_string())?),
                value => match value.as_str() {
                    Some(text) => visitor.$visit(self.parse(text)?),
                    None => self.deserialize_any(visitor),
                },
            }
        }
    )*};
}

impl<'de> Deserializer<'de> for Cell<'de> {
    type Error = DeError;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeError> {
        match self.value {
            Value::Sequence(values) | Value::Array(values) => return self.visit_all(values, visitor),
            Value::Map(entries) => {
                let cells = entries.iter().map(|(name, value)| (&**name, Self { name, value }));
                return MapDeserializer::new(cells).deserialize_any(visitor);
            }
            Value::Empty => visitor.visit_unit(),
            Value::Node(node) => visitor.visit_borrowed_str(node.text()),
            Value::String(text) | Value::Typed { text, .. } => visitor.visit_borrowed_str(text),
            Value::Boolean(value) => visitor.visit_bool(*value),
            Value::Integer(value) => match (i64::try_from(*value), u64::try_from(*value)) {
                (Ok(small), _) => visitor.visit_i64(small),
                (_, Ok(small)) => visitor.visit_u64(small),
                _ => visitor.visit_i128(*value),
            },
            Value::Decimal(value) => visitor.visit_string(value.to_string()),
            Value::Double(value) => visitor.visit_f64(*value),
        }
        .map_err(|error: DeError| self.blame(error))
    }

    numbers! {
        deserialize_i8 => visit_i8, deserialize_i16 => visit_i16, deserialize_i32 => visit_i32,
        deserialize_i64 => visit_i64, deserialize_i128 => visit_i128, deserialize_u8 => visit_u8,
        deserialize_u16 => visit_u16, deserialize_u32 => visit_u32, deserialize_u64 => visit_u64,
        deserialize_u128 => visit_u128, deserialize_f32 => visit_f32, deserialize_f64 => visit_f64,
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeError> {
        match self.value.as_str().map(lexical::trim) {
            Some(digit @ ("0" | "1")) => visitor.visit_bool(digit == "1"),
            Some(text) => visitor.visit_bool(self.parse(text)?),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeError> {
        match self.value {
            Value::Boolean(_) | Value::Integer(_) | Value::Double(_) => visitor.visit_string(self.value.to_string()),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeError> {
        if *self.value == Value::Empty { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeError> {
        match self.value {
            Value::Empty => self.visit_all(&[], visitor),
            Value::Sequence(values) | Value::Array(values) => self.visit_all(values, visitor),
            one => self.visit_all(std::slice::from_ref(one), visitor),
        }
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _length: usize, visitor: V) -> Result<V::Value, DeError> {
        let Value::Map(entries) = self.value else { return self.deserialize_seq(visitor) };
        SeqDeserializer::new(entries.iter().map(|(name, value)| Self { name, value })).deserialize_any(visitor)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        _: &str,
        length: usize,
        visitor: V,
    ) -> Result<V::Value, DeError> {
        self.deserialize_tuple(length, visitor)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, DeError> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value, DeError> {
        let Some(text) = self.value.as_str() else { return self.deserialize_any(visitor) };
        visitor.visit_enum(de::value::BorrowedStrDeserializer::new(text)).map_err(|error: DeError| self.blame(error))
    }

    serde::forward_to_deserialize_any! { char str bytes byte_buf unit unit_struct map struct identifier ignored_any }
}
