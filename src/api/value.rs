//! Results as plain data, which holds on to nothing of the run that made it.

use std::fmt;
use std::sync::Arc;

use rust_decimal::Decimal;

use super::Position;
use crate::model::{self, Array, Atomic, AtomicType, Map, NodeRef, Seq};
use crate::output::{self, Fragments};

/// One result, and where it comes from.
#[derive(Clone, Debug, PartialEq)]
pub struct Item {
    pub(super) value: Value,
    pub(super) rule: usize,
    pub(super) input: Arc<str>,
    pub(super) position: Option<Position>,
}

impl Item {
    /// The result. For a query with columns it is a [`Value::Map`] from their names to their cells.
    pub fn value(&self) -> &Value {
        &self.value
    }

    /// The result, without a copy.
    pub fn into_value(self) -> Value {
        self.value
    }

    /// Which of the query's expressions gave it, from 0.
    pub fn rule(&self) -> usize {
        self.rule
    }

    /// The name of its input.
    pub fn input(&self) -> &str {
        &self.input
    }

    /// Where the node starts, or the node that the value was computed from. An aggregate has none.
    pub fn position(&self) -> Option<Position> {
        self.position
    }
}

/// As its value.
impl fmt::Display for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value.fmt(f)
    }
}

/// An XPath value: a result, a variable, or an argument of a user's function.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// No item.
    Empty,
    /// A node. Given to a query, it stands for its text.
    Node(Node),
    /// A string of any type, or text from a document.
    String(String),
    /// An `xs:boolean`.
    Boolean(bool),
    /// An `xs:integer`, or a type derived from it.
    Integer(i128),
    /// An `xs:decimal`.
    Decimal(Decimal),
    /// An `xs:double` or `xs:float`.
    Double(f64),
    /// Any other atomic value, such as a date; or a function, whose type name is `function`.
    Typed {
        /// Without the prefix `xs`: `dateTime`.
        type_name: String,
        /// The lexical form.
        text: String,
    },
    /// Two or more items.
    Sequence(Vec<Value>),
    /// An array.
    Array(Vec<Value>),
    /// A map, with its keys as strings, or a row.
    Map(Vec<(Arc<str>, Value)>),
}

impl Value {
    /// Text that is compared and converted as a document's is: as a number beside a number, else as a string.
    pub fn untyped(text: impl Into<String>) -> Self {
        Self::Typed { type_name: AtomicType::Untyped.local_name().into(), text: text.into() }
    }

    /// The text of a string, a node or a [`Typed`](Self::Typed) value.
    pub fn as_str(&self) -> Option<&str> {
        match self {
            Self::String(text) | Self::Typed { text, .. } => Some(text),
            Self::Node(node) => Some(node.text()),
            _ => None,
        }
    }

    /// A row's cell, or a map's entry.
    pub fn get(&self, key: &str) -> Option<&Self> {
        let Self::Map(entries) = self else { return None };
        entries.iter().find(|(name, _)| **name == *key).map(|(_, value)| value)
    }

    pub(super) fn from_item(item: &model::Item, fragments: &mut Fragments) -> Self {
        match item {
            model::Item::Node(node) => Self::Node(Node::copy(node.get(), fragments)),
            model::Item::Atomic(value) => Self::from_atomic(value),
            model::Item::Array(array) => {
                Self::Array(array.iter().map(|each| Self::from_seq(each, fragments)).collect())
            }
            model::Item::Map(map) => {
                let entry =
                    |(key, value): (&Atomic, _)| (key.to_text().as_str().into(), Self::from_seq(value, fragments));
                Self::Map(map.iter().map(entry).collect())
            }
            model::Item::Function(function) => {
                Self::Typed { type_name: "function".into(), text: format!("{function:?}") }
            }
        }
    }

    pub(super) fn from_seq(items: &Seq, fragments: &mut Fragments) -> Self {
        match items.single() {
            Some(item) => Self::from_item(item, fragments),
            None if items.is_empty() => Self::Empty,
            None => Self::Sequence(items.iter().map(|item| Self::from_item(&item, fragments)).collect()),
        }
    }

    fn from_atomic(value: &Atomic) -> Self {
        match value {
            Atomic::Untyped(text) | Atomic::String(text, _) | Atomic::AnyUri(text) => text.as_str().into(),
            Atomic::Boolean(value) => Self::Boolean(*value),
            Atomic::Integer(value, _) => Self::Integer(*value),
            Atomic::Decimal(value) => Self::Decimal(*value),
            Atomic::Double(value) => Self::Double(*value),
            Atomic::Float(value) => Self::Double(f64::from(*value)),
            _ => Self::Typed { type_name: value.type_of().local_name().into(), text: value.to_string() },
        }
    }

    pub(super) fn to_seq(&self) -> model::Result<Seq> {
        let all = |values: &[Self]| values.iter().map(Self::to_seq).collect::<model::Result<Vec<_>>>();
        Ok(match self {
            Self::Empty => Seq::EMPTY,
            Self::Node(node) => Atomic::Untyped(node.text().into()).into(),
            Self::String(text) => text.as_str().into(),
            Self::Boolean(value) => (*value).into(),
            Self::Integer(value) => (*value).into(),
            Self::Decimal(value) => (*value).into(),
            Self::Double(value) => (*value).into(),
            Self::Typed { type_name, text } => {
                let unknown = || model::Error::new("XPST0051", format!("there is no atomic type xs:{type_name}"));
                let ty = AtomicType::from_local_name(type_name).filter(|ty| !ty.is_abstract()).ok_or_else(unknown)?;
                Atomic::string(text.as_str()).cast(ty)?.into()
            }
            Self::Sequence(values) => all(values)?.into_iter().flatten().collect(),
            Self::Array(values) => Array::new(all(values)?)?.into(),
            Self::Map(entries) => {
                let entries = entries.iter().map(|(key, value)| Ok((Atomic::string(&**key), value.to_seq()?)));
                Map::from_entries(entries.collect::<model::Result<Vec<_>>>()?)?.into()
            }
        })
    }
}

/// An element as XML, any other node or atomic value as its text, and collections as JSON.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => Ok(()),
            Self::Node(node) => f.pad(node.xml().unwrap_or(node.text())),
            Self::String(text) | Self::Typed { text, .. } => f.pad(text),
            // JSON would put NaN and INF in quotes.
            Self::Double(value) if !value.is_finite() => f.pad(&Atomic::Double(*value).to_string()),
            _ => match self.to_seq() {
                Ok(items) => f.pad(&output::to_json(&items)),
                Err(_) => write!(f, "{self:?}"),
            },
        }
    }
}

macro_rules! value_from {
    ($($source:ty => $variant:ident,)*) => {$(
        impl From<$source> for Value {
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}

value_from! {
    &str => String,
    String => String,
    bool => Boolean,
    i32 => Integer,
    i64 => Integer,
    u64 => Integer,
    Decimal => Decimal,
    f64 => Double,
}

/// A copy of a node's name and content. To look inside an element, select more, or give the query columns.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Node {
    kind: NodeKind,
    name: Option<model::QName>,
    text: Box<str>,
    xml: Option<Box<str>>,
}

/// The seven kinds of node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the names are XPath's")]
pub enum NodeKind {
    Document,
    Element,
    Attribute,
    Text,
    Comment,
    ProcessingInstruction,
    Namespace,
}

impl Node {
    fn copy(node: NodeRef<'_>, fragments: &mut Fragments) -> Self {
        let kind = match node.kind() {
            model::NodeKind::Document => NodeKind::Document,
            model::NodeKind::Element => NodeKind::Element,
            model::NodeKind::Attribute => NodeKind::Attribute,
            model::NodeKind::Text => NodeKind::Text,
            model::NodeKind::Comment => NodeKind::Comment,
            model::NodeKind::ProcessingInstruction => NodeKind::ProcessingInstruction,
            model::NodeKind::Namespace => NodeKind::Namespace,
        };
        let xml = Fragments::is_markup(node.kind()).then(|| {
            let mut xml = String::new();
            fragments.write(node, &mut xml);
            xml.into()
        });
        Self { kind, name: node.name().cloned(), text: node.string_so_far().into(), xml }
    }

    /// Its kind.
    pub fn kind(&self) -> NodeKind {
        self.kind
    }

    /// Its name as the document writes it, prefix included. Empty if it has none.
    pub fn name(&self) -> &str {
        self.name.as_ref().map_or("", model::QName::written)
    }

    /// The namespace URI of its name. Empty if it has none.
    pub fn namespace(&self) -> &str {
        self.name.as_ref().map_or("", model::QName::uri)
    }

    /// Its string value.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// An element, document, comment or processing instruction as the source wrote it, with the namespace declarations
    /// that it needs to parse alone.
    pub fn xml(&self) -> Option<&str> {
        self.xml.as_deref()
    }
}
