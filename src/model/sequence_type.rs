//! Sequence types: which values match them, and which are subtypes of which.

use std::fmt;
use std::sync::Arc;

use super::{AtomicType, Item, NameTest, NodeKind, NodeTest, Seq};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SequenceType {
    pub item: ItemType,
    pub occurrence: Occurrence,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Occurrence {
    /// `empty-sequence()`
    Zero,
    One,
    ZeroOrOne,
    ZeroOrMore,
    OneOrMore,
}

/// `None` stands for the `*` in `function(*)`, `map(*)` and `array(*)`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum ItemType {
    Any,
    Atomic(AtomicType),
    Node(NodeTest),
    Function(Option<Arc<FunctionType>>),
    Map(Option<Arc<(AtomicType, SequenceType)>>),
    Array(Option<Arc<SequenceType>>),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct FunctionType {
    pub parameters: Vec<SequenceType>,
    pub result: SequenceType,
}

impl Occurrence {
    #[inline]
    pub fn allows_empty(self) -> bool {
        !matches!(self, Self::One | Self::OneOrMore)
    }

    #[inline]
    pub fn allows_many(self) -> bool {
        matches!(self, Self::ZeroOrMore | Self::OneOrMore)
    }

    #[inline]
    pub fn allows(self, count: usize) -> bool {
        match count {
            0 => self.allows_empty(),
            1 => self != Self::Zero,
            _ => self.allows_many(),
        }
    }
}

impl SequenceType {
    /// `item()*`
    pub const ANY: Self = Self::new(ItemType::Any, Occurrence::ZeroOrMore);
    pub const EMPTY: Self = Self::new(ItemType::Any, Occurrence::Zero);

    pub const fn new(item: ItemType, occurrence: Occurrence) -> Self {
        Self { item, occurrence }
    }

    /// Exactly one atomic value.
    pub const fn atomic(kind: AtomicType) -> Self {
        Self::new(ItemType::Atomic(kind), Occurrence::One)
    }

    #[inline]
    pub fn is_any(&self) -> bool {
        matches!(self, Self { item: ItemType::Any, occurrence: Occurrence::ZeroOrMore })
    }

    /// `instance of`
    #[inline]
    pub fn matches(&self, value: &Seq) -> bool {
        self.occurrence.allows(value.len())
            && match (&self.item, value.as_slice()) {
                (ItemType::Any, _) => true,
                (_, Some(items)) => items.iter().all(|item| self.item.matches(item)),
                (_, None) => ItemType::Atomic(AtomicType::Integer).is_subtype_of(&self.item),
            }
    }

    pub fn is_subtype_of(&self, other: &Self) -> bool {
        let has_items = self.occurrence != Occurrence::Zero && !self.item.is_void();
        (!self.occurrence.allows_empty() || other.occurrence.allows_empty())
            && (!has_items
                || other.occurrence.allows(if self.occurrence.allows_many() { 2 } else { 1 })
                    && self.item.is_subtype_of(&other.item))
    }

    /// The same type, or the empty sequence.
    fn or_empty(&self) -> Self {
        let occurrence = match self.occurrence {
            Occurrence::One => Occurrence::ZeroOrOne,
            Occurrence::OneOrMore => Occurrence::ZeroOrMore,
            other => other,
        };
        Self::new(self.item.clone(), occurrence)
    }
}

impl ItemType {
    #[inline]
    pub fn matches(&self, item: &Item) -> bool {
        match (self, item) {
            (Self::Any, _) => true,
            (Self::Atomic(kind), Item::Atomic(value)) => value.type_of().is_subtype_of(*kind),
            (Self::Node(test), Item::Node(node)) => test.matches(node.get()),
            (_, Item::Atomic(_) | Item::Node(_)) => false,
            _ => self.matches_callable(item),
        }
    }

    fn matches_callable(&self, item: &Item) -> bool {
        match (self, item) {
            (Self::Function(None), _) | (Self::Map(None), Item::Map(_)) | (Self::Array(None), Item::Array(_)) => true,
            (Self::Map(Some(entry)), Item::Map(map)) => {
                map.iter().all(|(key, value)| key.type_of().is_subtype_of(entry.0) && entry.1.matches(value))
            }
            (Self::Array(Some(member)), Item::Array(array)) => array.iter().all(|value| member.matches(value)),
            (Self::Function(Some(wanted)), Item::Function(function)) => function.signature().is_subtype_of(wanted),
            (Self::Function(Some(wanted)), Item::Map(map)) => {
                wanted.takes_one(AtomicType::AnyAtomic)
                    && wanted.result.occurrence.allows_empty()
                    && map.iter().all(|(_, value)| wanted.result.matches(value))
            }
            (Self::Function(Some(wanted)), Item::Array(array)) => {
                wanted.takes_one(AtomicType::Integer) && array.iter().all(|value| wanted.result.matches(value))
            }
            _ => false,
        }
    }

    pub fn is_subtype_of(&self, other: &Self) -> bool {
        const ANY_ENTRY: &(AtomicType, SequenceType) = &(AtomicType::AnyAtomic, SequenceType::ANY);
        const ANY_MEMBER: &SequenceType = &SequenceType::ANY;
        match (self, other) {
            (_, Self::Any) | (Self::Function(_) | Self::Map(_) | Self::Array(_), Self::Function(None)) => true,
            (Self::Atomic(narrow), Self::Atomic(wide)) => narrow.is_subtype_of(*wide),
            (Self::Node(narrow), Self::Node(wide)) => implies(narrow, wide),
            (Self::Function(Some(narrow)), Self::Function(Some(wide))) => narrow.is_subtype_of(wide),
            (Self::Map(narrow), Self::Map(wide)) => {
                let [narrow, wide] = [narrow, wide].map(|entry| entry.as_deref().unwrap_or(ANY_ENTRY));
                narrow.0.is_subtype_of(wide.0) && narrow.1.is_subtype_of(&wide.1)
            }
            (Self::Array(narrow), Self::Array(wide)) => {
                narrow.as_deref().unwrap_or(ANY_MEMBER).is_subtype_of(wide.as_deref().unwrap_or(ANY_MEMBER))
            }
            (Self::Map(entry), Self::Function(Some(wide))) => {
                wide.takes_one(AtomicType::AnyAtomic)
                    && entry.as_deref().unwrap_or(ANY_ENTRY).1.or_empty().is_subtype_of(&wide.result)
            }
            (Self::Array(member), Self::Function(Some(wide))) => {
                wide.takes_one(AtomicType::Integer)
                    && member.as_deref().unwrap_or(ANY_MEMBER).is_subtype_of(&wide.result)
            }
            _ => false,
        }
    }

    /// Whether no item matches it.
    fn is_void(&self) -> bool {
        matches!(self, Self::Atomic(AtomicType::Error))
    }
}

impl FunctionType {
    pub fn is_subtype_of(&self, other: &Self) -> bool {
        self.parameters.len() == other.parameters.len()
            && self.result.is_subtype_of(&other.result)
            && other.parameters.iter().zip(&self.parameters).all(|(given, taken)| given.is_subtype_of(taken))
    }

    /// Whether its one argument is always a single value of this type.
    fn takes_one(&self, kind: AtomicType) -> bool {
        matches!(&self.parameters[..], [only] if only.is_subtype_of(&SequenceType::atomic(kind)))
    }
}

/// Whether every node that passes one test passes the other.
fn implies(narrow: &NodeTest, wide: &NodeTest) -> bool {
    let names = |narrow: &NameTest, wide: &NameTest| *wide == NameTest::Any || narrow == wide;
    match (narrow, wide) {
        (_, NodeTest::Any) | (NodeTest::Never, _) => true,
        (NodeTest::Kind(kind, narrow), NodeTest::Kind(other, wide)) => kind == other && names(narrow, wide),
        (NodeTest::Document(narrow), NodeTest::Document(wide)) => names(narrow, wide),
        (NodeTest::Document(_), NodeTest::Kind(kind, _)) => *kind == NodeKind::Document,
        _ => false,
    }
}

impl fmt::Display for SequenceType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let indicator = match self.occurrence {
            Occurrence::Zero => return f.write_str("empty-sequence()"),
            Occurrence::One => return self.item.fmt(f),
            Occurrence::ZeroOrOne => '?',
            Occurrence::ZeroOrMore => '*',
            Occurrence::OneOrMore => '+',
        };
        match &self.item {
            ItemType::Function(Some(_)) => write!(f, "({}){indicator}", self.item),
            item => write!(f, "{item}{indicator}"),
        }
    }
}

impl fmt::Display for ItemType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Any => f.write_str("item()"),
            Self::Atomic(kind) => kind.fmt(f),
            Self::Node(test) => test.fmt(f),
            Self::Function(None) => f.write_str("function(*)"),
            Self::Function(Some(function)) => {
                let parameters: Vec<String> = function.parameters.iter().map(ToString::to_string).collect();
                write!(f, "function({}) as {}", parameters.join(", "), function.result)
            }
            Self::Map(None) => f.write_str("map(*)"),
            Self::Map(Some(entry)) => write!(f, "map({}, {})", entry.0, entry.1),
            Self::Array(None) => f.write_str("array(*)"),
            Self::Array(Some(member)) => write!(f, "array({member})"),
        }
    }
}
