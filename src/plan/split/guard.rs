//! Conditions on attributes that the automaton checks on the start tag, before any node is built.

use std::fmt;

use foldhash::HashMap;
use memchr::memmem::Finder;

use crate::compile::{Expr, Kind, Span};
use crate::functions::{Idiom, StringTest};
use crate::model::{
    Atomic, Axis, Collation, Comparand, CompareOp, NameTest, NodeKind, NodeTest, Result, Rules, quoted,
};
use crate::plan::algebra::shape::call_of;
use crate::xml::is_same_text;

/// A comparison with a list of more values is left to the evaluator, which hashes them.
const MAX_LISTED_VALUES: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct GuardId(pub u32);

#[derive(Clone, Debug)]
pub(crate) enum Guard {
    /// Some attribute has such a name and such a value.
    Attribute(NameTest, ValueTest, Span),
    Not(Box<Guard>),
    All(Vec<Guard>),
    Any(Vec<Guard>),
}

#[derive(Clone, Debug)]
pub(crate) enum ValueTest {
    Any,
    Equals(Box<str>),
    Compare(Comparand),
    Contains(Box<Needle>),
    StartsWith(Box<str>),
    EndsWith(Box<str>),
}

#[derive(Clone, Debug)]
pub(crate) struct Needle {
    whole: Finder<'static>,
    /// Its longest run of characters that writers do not escape.
    plain: Finder<'static>,
}

impl Needle {
    fn new(text: &str) -> Self {
        let plain = text.split(['<', '>', '&', '\'', '"', ' ', '\t', '\n', '\r']).max_by_key(|run| run.len());
        Self { whole: Finder::new(text).into_owned(), plain: Finder::new(plain.unwrap_or_default()).into_owned() }
    }

    /// False only if it is not in a value with this [spelling](crate::xml::Attribute::spelling).
    #[inline]
    pub fn may_be_in(&self, spelling: &str) -> bool {
        self.plain.find(spelling.as_bytes()).is_some()
    }
}

/// What a value can be looked up by.
#[derive(Clone, Copy)]
pub(crate) enum Clue<'a> {
    Text(&'a str),
    Start(&'a str),
    /// A value fits if it reads as this double, or as none.
    Number(f64),
}

impl ValueTest {
    #[inline(always)]
    pub fn test(&self, value: &str) -> Result<bool> {
        Ok(match self {
            Self::Any => true,
            Self::Equals(wanted) => is_same_text(value, wanted),
            Self::Compare(comparand) => return comparand.test(value),
            Self::Contains(needle) => needle.whole.find(value.as_bytes()).is_some(),
            Self::StartsWith(prefix) => value.starts_with(&**prefix),
            Self::EndsWith(suffix) => value.ends_with(&**suffix),
        })
    }
}

impl Guard {
    /// The guard that says the same as a condition, if there is one.
    pub(in crate::plan) fn of(condition: &Expr, rules: &Rules) -> Option<Self> {
        let each = |terms: &[Expr]| terms.iter().map(|term| Self::of(term, rules)).collect::<Option<Vec<_>>>();
        let span = &condition.span;
        match &condition.kind {
            Kind::Step(_) => Some(Self::Attribute(attribute_name(condition)?.clone(), ValueTest::Any, span.clone())),
            Kind::And(terms) => each(terms).map(Self::All),
            Kind::Or(terms) => each(terms).map(Self::Any),
            Kind::GeneralCompare(op, left, right) => {
                comparison(*op, left, right, span, rules).or_else(|| comparison(op.flipped(), right, left, span, rules))
            }
            Kind::ValueCompare(CompareOp::Eq, left, right) => {
                let test = ValueTest::Equals(literal_text(right, rules)?.into());
                Some(Self::Attribute(single_attribute(left)?.clone(), test, span.clone()))
            }
            Kind::Call(function, arguments) => match (function.idiom()?, &arguments[..]) {
                (Idiom::Not, [operand]) => Some(Self::Not(Box::new(Self::of(operand, rules)?))),
                (Idiom::Boolean, [operand]) => Self::of(operand, rules),
                (Idiom::Exists, [operand]) => attribute_name(operand).and_then(|_| Self::of(operand, rules)),
                (Idiom::StringTest(test), [text, part]) => {
                    // An absent attribute is the empty string, which has no other part.
                    let part = literal_text(part, rules).filter(|part| !part.is_empty())?;
                    let test = match test {
                        StringTest::Contains => ValueTest::Contains(Box::new(Needle::new(part))),
                        StringTest::StartsWith => ValueTest::StartsWith(part.into()),
                        StringTest::EndsWith => ValueTest::EndsWith(part.into()),
                    };
                    let text = call_of(text, Idiom::Data).map_or(text, |arguments| &arguments[0]);
                    Some(Self::Attribute(single_attribute(text)?.clone(), test, span.clone()))
                }
                _ => None,
            },
            _ => None,
        }
    }

    pub(in crate::plan) fn can_fail(&self) -> bool {
        match self {
            Self::Attribute(_, test, _) => matches!(test, ValueTest::Compare(_)),
            Self::Not(guard) => guard.can_fail(),
            Self::All(guards) | Self::Any(guards) => guards.iter().any(Self::can_fail),
        }
    }

    /// Whether an element that fails it also fails with some of its attributes left out.
    pub(in crate::plan) fn is_monotone(&self) -> bool {
        match self {
            Self::Attribute(..) => true,
            Self::Not(_) => false,
            Self::All(guards) | Self::Any(guards) => guards.iter().all(Self::is_monotone),
        }
    }

    /// An attribute, and clues of which its value fits at least one wherever the guard holds or is an error.
    pub fn clues(&self) -> Option<(&NameTest, Vec<Clue<'_>>)> {
        match self {
            Self::Attribute(name, ValueTest::Equals(text), _) => Some((name, vec![Clue::Text(text)])),
            Self::Attribute(name, ValueTest::StartsWith(text), _) => Some((name, vec![Clue::Start(text)])),
            Self::Attribute(name, ValueTest::Compare(test), _) => {
                Some((name, vec![Clue::Number(test.equal_number()?)]))
            }
            Self::Attribute(..) | Self::Not(_) => None,
            Self::All(guards) => guards.iter().find_map(Self::clues),
            Self::Any(guards) => guards.iter().map(Self::clues).reduce(|all, more| {
                let ((name, all), (other, more)) = all.zip(more)?;
                (name == other).then(|| (name, [all, more].concat()))
            })?,
        }
    }

    /// The same for guards that test the same, wherever they are written. One that can fail has its own place to blame.
    fn key(&self) -> String {
        let list = |guards: &[Self]| guards.iter().map(Self::key).collect::<Vec<_>>();
        match self {
            Self::Attribute(_, ValueTest::Compare(_), _) => format!("{self:?}"),
            Self::Attribute(name, ValueTest::Contains(needle), _) => format!("{name:?} {:?}", needle.whole.needle()),
            Self::Attribute(name, test, _) => format!("{name:?} {test:?}"),
            Self::Not(guard) => format!("not({})", guard.key()),
            Self::All(guards) => format!("all({})", list(guards).join(", ")),
            Self::Any(guards) => format!("any({})", list(guards).join(", ")),
        }
    }
}

fn comparison(op: CompareOp, attribute: &Expr, values: &Expr, span: &Span, rules: &Rules) -> Option<Guard> {
    let name = attribute_name(attribute)?;
    let Kind::Literal(values) = &values.kind else { return None };
    let tests = values.as_slice().filter(|values| values.len() <= MAX_LISTED_VALUES)?.iter().map(|value| {
        let test = match value.as_atomic()? {
            Atomic::Boolean(_) if rules.compatible => return None,
            Atomic::String(text, _) | Atomic::Untyped(text) if op == CompareOp::Eq && is_by_codepoint(rules) => {
                ValueTest::Equals(text.as_str().into())
            }
            value => ValueTest::Compare(Comparand::new(op, value, rules)),
        };
        Some(Guard::Attribute(name.clone(), test, span.clone()))
    });
    let mut tests: Vec<Guard> = tests.collect::<Option<_>>()?;
    if tests.len() == 1 { tests.pop() } else { Some(Guard::Any(tests)) }
}

fn is_by_codepoint(rules: &Rules) -> bool {
    matches!(rules.collation, Collation::Codepoint)
}

fn attribute_name(expr: &Expr) -> Option<&NameTest> {
    match &expr.kind {
        Kind::Step(step) if step.axis == Axis::Attribute && step.predicates.is_empty() => match &step.test {
            NodeTest::Kind(NodeKind::Attribute, name) => Some(name),
            _ => None,
        },
        Kind::Path(left, right) if matches!(left.kind, Kind::ContextItem) => attribute_name(right),
        _ => None,
    }
}

/// A name that no two attributes of one element have. Undeclared prefixes all have the empty URI.
fn single_attribute(expr: &Expr) -> Option<&NameTest> {
    attribute_name(expr).filter(|name| match name {
        NameTest::Written(_) => true,
        NameTest::Expanded { uri, .. } => !uri.is_empty(),
        _ => false,
    })
}

/// A literal string, if strings are compared as they are spelled.
fn literal_text<'a>(expr: &'a Expr, rules: &Rules) -> Option<&'a str> {
    let Kind::Literal(value) = &expr.kind else { return None };
    value.single()?.as_atomic()?.as_text().map(|text| text.as_str()).filter(|_| is_by_codepoint(rules))
}

/// The distinct guards of a plan.
#[derive(Debug, Default)]
pub(crate) struct Guards {
    list: Vec<Guard>,
    by_key: HashMap<String, GuardId>,
}

impl Guards {
    /// The guard that all of `terms` hold, unless there are none.
    pub(in crate::plan) fn add(&mut self, mut terms: Vec<Guard>) -> Option<GuardId> {
        let guard = if terms.len() > 1 { Guard::All(terms) } else { terms.pop()? };
        Some(*self.by_key.entry(guard.key()).or_insert_with(|| {
            self.list.push(guard);
            GuardId(self.list.len() as u32 - 1)
        }))
    }

    #[inline]
    pub fn get(&self, id: GuardId) -> &Guard {
        &self.list[id.0 as usize]
    }
}

impl fmt::Display for Guard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |guards: &[Self], joint| guards.iter().map(Self::to_string).collect::<Vec<_>>().join(joint);
        match self {
            Self::Attribute(name, ValueTest::Any, _) => write!(f, "@{name}"),
            Self::Attribute(name, ValueTest::Equals(value), _) => write!(f, "@{name} = {}", quoted(value)),
            Self::Attribute(name, ValueTest::Compare(comparand), _) => {
                let value = comparand.value();
                let value = value.as_text().map_or_else(|| value.plain().to_string(), |text| quoted(text));
                write!(f, "@{name} {} {value}", comparand.op().symbol())
            }
            Self::Attribute(name, ValueTest::Contains(needle), _) => {
                write!(f, "contains(@{name}, {})", quoted(&String::from_utf8_lossy(needle.whole.needle())))
            }
            Self::Attribute(name, ValueTest::StartsWith(part), _) => {
                write!(f, "starts-with(@{name}, {})", quoted(part))
            }
            Self::Attribute(name, ValueTest::EndsWith(part), _) => write!(f, "ends-with(@{name}, {})", quoted(part)),
            Self::Not(guard) => write!(f, "not({guard})"),
            Self::All(guards) => f.write_str(&list(guards, " and ")),
            Self::Any(guards) => write!(f, "({})", list(guards, " or ")),
        }
    }
}
