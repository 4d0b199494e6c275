//! Value comparisons (`eq`) and general comparisons (`=`).

use std::cmp::Ordering;

use rust_decimal::Decimal;

use super::{Atomic, AtomicType, Collation, Comparand, Error, Item, Namespaces, Result, Seq};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum CompareOp {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

/// What a comparison depends on besides its operands. The default is W3C's, in UTC.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rules {
    pub collation: Collation,
    /// The implicit time zone, in minutes ahead of UTC.
    pub zone: i16,
    /// Untyped text is compared with an integer or decimal exactly, not as a double.
    pub exact: bool,
    /// XPath 1.0 compatibility mode.
    pub compatible: bool,
    pub namespaces: Namespaces,
}

/// How one value stands to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Relation {
    Ordered(Ordering),
    /// Two numbers, of which one is NaN.
    NaN,
    /// Their type has no order.
    Unordered {
        equal: bool,
    },
    Incomparable,
}

impl Relation {
    /// Untyped values count as strings.
    #[inline]
    pub fn between(left: &Atomic, right: &Atomic, collation: &Collation, zone: i16) -> Self {
        if let (Some(a), Some(b)) = (left.as_text(), right.as_text()) {
            return Self::Ordered(collation.compare(a, b));
        }
        let ordered_if = |ordered, order: Ordering| match ordered {
            true => Self::Ordered(order),
            false => Self::Unordered { equal: order.is_eq() },
        };
        match (left, right) {
            _ if left.is_numeric() && right.is_numeric() => {
                compare_numbers(left, right).map_or(Self::NaN, Self::Ordered)
            }
            (Atomic::Boolean(a), Atomic::Boolean(b)) => Self::Ordered(a.cmp(b)),
            (Atomic::DateTime(a, kind), Atomic::DateTime(b, other)) if kind.primitive() == other.primitive() => {
                let ordered = matches!(kind.primitive(), AtomicType::DateTime | AtomicType::Date | AtomicType::Time);
                ordered_if(ordered, a.instant(zone).cmp(&b.instant(zone)))
            }
            (Atomic::Duration(a, kind), Atomic::Duration(b, other)) => {
                let order = (a.months(), a.nanos()).cmp(&(b.months(), b.nanos()));
                ordered_if(kind == other && *kind != AtomicType::Duration, order)
            }
            (Atomic::Binary(a, kind), Atomic::Binary(b, other)) if kind == other => Self::Ordered(a.cmp(b)),
            (Atomic::QName(a), Atomic::QName(b)) => Self::Unordered { equal: a == b },
            _ => Self::Incomparable,
        }
    }

    pub fn is_equal(self) -> bool {
        matches!(self, Self::Ordered(Ordering::Equal) | Self::Unordered { equal: true })
    }
}

#[inline]
fn compare_numbers(left: &Atomic, right: &Atomic) -> Option<Ordering> {
    // An integer that no decimal can hold is beyond all of them.
    let mixed = |integer: i128, decimal: &Decimal| {
        Decimal::try_from_i128_with_scale(integer, 0).map_or(integer.cmp(&0), |integer| integer.cmp(decimal))
    };
    match (left, right) {
        (Atomic::Integer(a, _), Atomic::Integer(b, _)) => Some(a.cmp(b)),
        (Atomic::Decimal(a), Atomic::Decimal(b)) => Some(a.cmp(b)),
        (Atomic::Integer(a, _), Atomic::Decimal(b)) => Some(mixed(*a, b)),
        (Atomic::Decimal(a), Atomic::Integer(b, _)) => Some(mixed(*b, a).reverse()),
        (Atomic::Double(_), _) | (_, Atomic::Double(_)) => left.as_double().partial_cmp(&right.as_double()),
        _ => left.as_float().partial_cmp(&right.as_float()),
    }
}

impl CompareOp {
    /// As a general comparison writes it.
    pub fn symbol(self) -> &'static str {
        ["=", "!=", "<", "<=", ">", ">="][self as usize]
    }

    /// As a value comparison writes it.
    pub fn keyword(self) -> &'static str {
        ["eq", "ne", "lt", "le", "gt", "ge"][self as usize]
    }

    /// The operator that gives the same answer with the operands swapped.
    pub fn flipped(self) -> Self {
        [Self::Eq, Self::Ne, Self::Gt, Self::Ge, Self::Lt, Self::Le][self as usize]
    }

    #[inline]
    pub fn is_equality(self) -> bool {
        matches!(self, Self::Eq | Self::Ne)
    }

    /// Whether operands in this order satisfy it. NaN has no order.
    #[inline]
    pub fn accepts(self, order: Option<Ordering>) -> bool {
        let Some(order) = order else { return self == Self::Ne };
        match self {
            Self::Eq => order.is_eq(),
            Self::Ne => order.is_ne(),
            Self::Lt => order.is_lt(),
            Self::Le => order.is_le(),
            Self::Gt => order.is_gt(),
            Self::Ge => order.is_ge(),
        }
    }

    /// The value comparison.
    #[inline]
    pub fn value(self, left: &Atomic, right: &Atomic, rules: &Rules) -> Result<bool> {
        self.decide(left, right, rules).ok_or_else(|| incomparable(self.keyword(), left, right))
    }

    /// The general comparison of one pair.
    pub fn general(self, left: &Atomic, right: &Atomic, rules: &Rules) -> Result<bool> {
        match (left, right) {
            (Atomic::Untyped(text), _) => Comparand::test_once(text, self, right, rules),
            (_, Atomic::Untyped(text)) => Comparand::test_once(text, self.flipped(), left, rules),
            _ if rules.compatible && (!self.is_equality() || left.is_numeric() || right.is_numeric()) => {
                Ok(self.accepts(left.number().partial_cmp(&right.number())))
            }
            (Atomic::String(..), _) | (_, Atomic::String(..)) if rules.compatible => {
                Ok(self.on_strings(&left.to_text(), &right.to_text(), &rules.collation))
            }
            _ => self.typed(left, right, rules),
        }
    }

    /// The general comparison of two whole sequences.
    pub fn general_all(self, left: &Seq, right: &Seq, rules: &Rules) -> Result<bool> {
        let is_boolean = |side: &Seq| matches!(side.single(), Some(Item::Atomic(Atomic::Boolean(_))));
        if rules.compatible && (is_boolean(left) || is_boolean(right)) {
            return Ok(self.accepts(Some(left.effective_boolean()?.cmp(&right.effective_boolean()?))));
        }
        let right = right.atomize()?;
        for a in left.atomize()?.atomics() {
            for b in right.atomics() {
                if self.general(&a, &b, rules)? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    #[inline]
    pub(super) fn on_strings(self, left: &str, right: &str, collation: &Collation) -> bool {
        if self.is_equality() {
            collation.equal(left, right) == (self == Self::Eq)
        } else {
            self.accepts(Some(collation.compare(left, right)))
        }
    }

    /// The last step of a general comparison, when nothing is untyped any more.
    pub(super) fn typed(self, left: &Atomic, right: &Atomic, rules: &Rules) -> Result<bool> {
        self.decide(left, right, rules).ok_or_else(|| incomparable(self.symbol(), left, right))
    }

    #[inline]
    fn decide(self, left: &Atomic, right: &Atomic, rules: &Rules) -> Option<bool> {
        match Relation::between(left, right, &rules.collation, rules.zone) {
            Relation::Ordered(order) => Some(self.accepts(Some(order))),
            Relation::NaN => Some(self.accepts(None)),
            Relation::Unordered { equal } => self.is_equality().then_some(equal == (self == Self::Eq)),
            Relation::Incomparable => None,
        }
    }
}

#[cold]
fn incomparable(operator: &str, left: &Atomic, right: &Atomic) -> Error {
    let expected = match Relation::between(left, right, &Collation::Codepoint, 0) {
        Relation::Incomparable => "two values of like type",
        _ => "values of a type that has an order",
    };
    Error::new(
        "XPTY0004",
        format!("`{operator}` expects {expected}, but found {} and {}", left.describe(), right.describe()),
    )
}
