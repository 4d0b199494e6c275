//! The general comparison of a document's text with a value: the hottest comparison there is.
//!
//! It works on borrowed text, so the stream engine can apply it to a start tag and the evaluator to a node,
//! neither building a value. [`CompareOp::general`] comes here too whenever an operand is untyped.

use std::cmp::Ordering;

use super::{Atomic, AtomicType, CompareOp, Result, Rules, lexical, number, untyped_to_double};

/// The operator and right operand of `text OP value`, prepared for many texts.
///
/// In XPath 1.0 compatibility mode a lone boolean operand is compared with the other's effective boolean value,
/// not item by item, so callers must not use a comparand for it.
#[derive(Clone, Debug)]
pub(crate) struct Comparand {
    op: CompareOp,
    value: Atomic,
    method: Method,
    rules: Rules,
}

/// What the text is compared as.
#[derive(Clone, Copy, Debug)]
enum Method {
    String,
    Double(f64),
    /// As a double, with ties decided by the digits.
    Exact(f64),
    /// As `fn:number` reads it.
    Lenient(f64),
    Cast(AtomicType),
}

impl Comparand {
    pub fn new(op: CompareOp, value: &Atomic, rules: &Rules) -> Self {
        Self { op, value: value.detach(), method: Method::choose(op, value, rules), rules: rules.clone() }
    }

    /// `text OP value`, where `text` is untyped.
    #[inline]
    pub fn test(&self, text: &str) -> Result<bool> {
        self.method.test(text, self.op, &self.value, &self.rules)
    }

    /// The verdict on every text that begins with `start`, if they all have the same.
    pub fn test_start(&self, start: &str) -> Option<bool> {
        let wanted = self.value.as_text().filter(|_| self.is_settled_by_a_start())?;
        (!wanted.starts_with(start)).then_some(self.op == CompareOp::Ne)
    }

    /// Whether any text longer than the value has a verdict [before its end](Self::test_start).
    pub fn is_settled_by_a_start(&self) -> bool {
        matches!(self.method, Method::String) && self.op.is_equality() && self.rules.collation.is_codepoint()
    }

    /// As [`test`](Self::test), for a value that is used once.
    #[inline]
    pub fn test_once(text: &str, op: CompareOp, value: &Atomic, rules: &Rules) -> Result<bool> {
        Method::choose(op, value, rules).test(text, op, value, rules)
    }

    /// The only double that a text which passes can read as, if there is such a one.
    pub fn equal_number(&self) -> Option<f64> {
        match self.method {
            Method::Double(number) | Method::Exact(number) | Method::Lenient(number) if self.op == CompareOp::Eq => {
                Some(number)
            }
            _ => None,
        }
    }

    pub fn op(&self) -> CompareOp {
        self.op
    }

    pub fn value(&self) -> &Atomic {
        &self.value
    }
}

impl Method {
    #[inline]
    fn choose(op: CompareOp, value: &Atomic, rules: &Rules) -> Self {
        match value {
            _ if rules.compatible && (!op.is_equality() || value.is_numeric()) => Self::Lenient(value.number()),
            Atomic::String(..) | Atomic::Untyped(_) => Self::String,
            Atomic::Integer(..) | Atomic::Decimal(_) if rules.exact => Self::Exact(value.number()),
            _ if value.is_numeric() => Self::Double(value.number()),
            Atomic::Duration(_, kind) => Self::Cast(*kind),
            _ => Self::Cast(value.type_of().primitive()),
        }
    }

    #[inline]
    fn test(self, text: &str, op: CompareOp, value: &Atomic, rules: &Rules) -> Result<bool> {
        let order = match self {
            Self::String => return Ok(op.on_strings(text, value.as_text().map_or("", |text| text), &rules.collation)),
            Self::Double(number) => untyped_to_double(text)?.partial_cmp(&number),
            // Rounding keeps order, so only a tie can be wrong.
            Self::Exact(number) => match untyped_to_double(text)?.partial_cmp(&number) {
                Some(Ordering::Equal) => Some(break_tie(text, value)),
                order => order,
            },
            Self::Lenient(number) => number::parse_double(text).and_then(|parsed| parsed.partial_cmp(&number)),
            Self::Cast(target) => return cast_and_test(text, target, op, value, rules),
        };
        Ok(op.accepts(order))
    }
}

fn cast_and_test(text: &str, target: AtomicType, op: CompareOp, value: &Atomic, rules: &Rules) -> Result<bool> {
    op.typed(&Atomic::Untyped(text.into()).cast_in(target, &rules.namespaces)?, value, rules)
}

/// Orders a text and an integer or decimal that round to the same double. Text with an exponent is a double.
fn break_tie(text: &str, value: &Atomic) -> Ordering {
    let text = lexical::trim(text);
    if let (Some(integer), Ok(parsed)) = (value.as_integer(), text.parse::<i128>()) {
        return parsed.cmp(&integer);
    }
    let written = value.to_text();
    let (Some(ours), Some(theirs)) = (number::decimal_digits(text), number::decimal_digits(&written)) else {
        return Ordering::Equal;
    };
    let magnitude = (ours.0.len(), ours).cmp(&(theirs.0.len(), theirs));
    if text.starts_with('-') { magnitude.reverse() } else { magnitude }
}
