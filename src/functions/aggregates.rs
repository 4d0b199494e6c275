//! Functions that reduce a sequence to one value. Each is a [`Fold`].

use std::cmp::Ordering;
use std::ops::ControlFlow::{self, Break, Continue};

use super::{Args, Context, Fold, FunctionDef, Idiom, StartFold, folding};
use crate::model::{
    ArithmeticOp, Atomic, AtomicType, Collation, Error, Item, NodeRef, Relation, Result, Seq, Text, is_untyped,
    untyped_to_double,
};

pub(super) fn rows() -> Vec<FunctionDef> {
    vec![
        folding::<Count>("fn:count($arg as item()*) as xs:integer").inspects(0).lazy().is(Idiom::Count),
        folding::<Presence<true>>("fn:exists($arg as item()*) as xs:boolean").inspects(0).lazy().is(Idiom::Exists),
        folding::<Presence<false>>("fn:empty($arg as item()*) as xs:boolean").inspects(0).lazy().is(Idiom::Empty),
        folding::<Sum<false>>("fn:sum($arg as xs:anyAtomicType*) as xs:anyAtomicType"),
        folding::<Sum<false>>("fn:sum($arg as xs:anyAtomicType*, $zero as xs:anyAtomicType?) as xs:anyAtomicType?"),
        folding::<Sum<true>>("fn:avg($arg as xs:anyAtomicType*) as xs:anyAtomicType?"),
        folding::<Extreme<false>>(
            "fn:min($arg as xs:anyAtomicType*, $collation as xs:string := default-collation()) as xs:anyAtomicType?",
        ),
        folding::<Extreme<true>>(
            "fn:max($arg as xs:anyAtomicType*, $collation as xs:string := default-collation()) as xs:anyAtomicType?",
        ),
        folding::<Join>("fn:string-join($arg as xs:anyAtomicType*, $separator as xs:string := '') as xs:string"),
    ]
}

fn foreign_state() -> Error {
    Error::new("FOER0000", "the saved value of an aggregate does not fit this expression")
}

/// The count that a saved state starts with.
fn saved_count(state: &Seq) -> Result<u64> {
    state.atomics().next().and_then(|count| count.as_integer()?.try_into().ok()).ok_or_else(foreign_state)
}

#[inline]
fn double_in(node: NodeRef<'_>) -> Result<f64> {
    untyped_to_double(node.string()?).map_err(|error| error.on_node(node))
}

/// Hands over an item's atomic values, with untyped ones as doubles.
#[inline]
fn each_operand(item: &Item, each: &mut dyn FnMut(Atomic) -> Result<()>) -> Result<()> {
    match item.as_node() {
        Some(node) if is_untyped(node) => each(Atomic::Double(double_in(node)?)),
        _ => item.atomize(&mut |value| match value {
            Atomic::Untyped(text) => each(Atomic::Double(untyped_to_double(&text)?)),
            typed => each(typed),
        }),
    }
}

struct Count(u64);

impl StartFold for Count {
    fn start(_: &Args<'_>, _: &mut dyn Context) -> Result<Self> {
        Ok(Self(0))
    }
}

impl Fold for Count {
    fn push(&mut self, _: Item, _: &mut dyn Context) -> Result<ControlFlow<()>> {
        self.0 += 1;
        Ok(Continue(()))
    }

    fn push_all(&mut self, items: &Seq, _: &mut dyn Context) -> Result<ControlFlow<()>> {
        self.0 = self.0.checked_add(items.len() as u64).ok_or_else(|| Error::limit("too many items to count"))?;
        Ok(Continue(()))
    }

    fn value(&self) -> Result<Seq> {
        Ok(self.state())
    }

    fn heap_size(&self) -> usize {
        0
    }

    fn state(&self) -> Seq {
        self.0.into()
    }

    fn restore(&mut self, state: Seq) -> Result<()> {
        saved_count(&state).map(|count| self.0 = count)
    }
}

/// `exists`, or else `empty`.
struct Presence<const EXISTS: bool>(bool);

impl<const EXISTS: bool> StartFold for Presence<EXISTS> {
    fn start(_: &Args<'_>, _: &mut dyn Context) -> Result<Self> {
        Ok(Self(false))
    }
}

impl<const EXISTS: bool> Fold for Presence<EXISTS> {
    fn push(&mut self, _: Item, _: &mut dyn Context) -> Result<ControlFlow<()>> {
        self.0 = true;
        Ok(Break(()))
    }

    fn value(&self) -> Result<Seq> {
        Ok((self.0 == EXISTS).into())
    }

    fn heap_size(&self) -> usize {
        0
    }

    fn state(&self) -> Seq {
        u64::from(self.0).into()
    }

    fn restore(&mut self, state: Seq) -> Result<()> {
        saved_count(&state).map(|count| self.0 = count > 0)
    }
}

/// `avg`, or else `sum`.
struct Sum<const AVERAGE: bool> {
    count: u64,
    total: Option<Atomic>,
    if_empty: Seq,
}

impl<const AVERAGE: bool> Sum<AVERAGE> {
    const NAME: &str = if AVERAGE { "fn:avg" } else { "fn:sum" };

    #[inline]
    fn add(total: Option<&Atomic>, value: Atomic) -> Result<Atomic> {
        let like = |value: &Atomic| if value.is_numeric() { AtomicType::Numeric } else { value.type_of() };
        let kind = like(&value);
        let is_addable =
            matches!(kind, AtomicType::Numeric | AtomicType::YearMonthDuration | AtomicType::DayTimeDuration);
        match total {
            None if is_addable => Ok(value),
            Some(total) if like(total) == kind => ArithmeticOp::Add.apply(total, &value, 0),
            _ => {
                let expected = "numbers, or durations of one kind";
                Err(Error::new(
                    "FORG0006",
                    format!("{} expects {expected}, but found {}", Self::NAME, value.describe()),
                ))
            }
        }
    }
}

impl<const AVERAGE: bool> StartFold for Sum<AVERAGE> {
    fn start(args: &Args<'_>, _: &mut dyn Context) -> Result<Self> {
        let if_empty = if AVERAGE || args.has(1) { args.seq(1).detach() } else { 0.into() };
        Ok(Self { count: 0, total: None, if_empty })
    }
}

impl<const AVERAGE: bool> Fold for Sum<AVERAGE> {
    fn push(&mut self, item: Item, _: &mut dyn Context) -> Result<ControlFlow<()>> {
        if let (Some(Atomic::Double(total)), Some(node)) = (&mut self.total, item.as_node())
            && is_untyped(node)
        {
            *total += double_in(node)?;
            self.count += 1;
            return Ok(Continue(()));
        }
        let (mut count, mut total) = (self.count, None);
        each_operand(&item, &mut |value| {
            total = Some(Self::add(total.as_ref().or(self.total.as_ref()), value)?);
            count += 1;
            Ok(())
        })?;
        if total.is_some() {
            (self.count, self.total) = (count, total);
        }
        Ok(Continue(()))
    }

    fn value(&self) -> Result<Seq> {
        match &self.total {
            None => Ok(self.if_empty.clone()),
            Some(total) if AVERAGE => ArithmeticOp::Divide.apply(total, &self.count.into(), 0).map(Seq::from),
            Some(total) => Ok(total.clone().into()),
        }
    }

    fn heap_size(&self) -> usize {
        self.if_empty.heap_size()
    }

    fn state(&self) -> Seq {
        [self.count.into()].into_iter().chain(self.total.clone()).collect()
    }

    fn restore(&mut self, state: Seq) -> Result<()> {
        let total = state.atomics().nth(1).map(|total| Self::add(None, total)).transpose();
        (self.count, self.total) = (saved_count(&state)?, total.map_err(|_| foreign_state())?);
        Ok(())
    }
}

/// `max`, or else `min`.
struct Extreme<const MAX: bool> {
    /// Promoted to the widest type so far.
    best: Option<Atomic>,
    collation: Collation,
    zone: i16,
}

impl<const MAX: bool> Extreme<MAX> {
    fn better(&self, best: Option<&Atomic>, value: &Atomic) -> Result<Atomic> {
        let best = best.unwrap_or(value);
        let winner = match Relation::between(value, best, &self.collation, self.zone) {
            Relation::Ordered(order) if order == if MAX { Ordering::Greater } else { Ordering::Less } => value,
            Relation::NaN if value.is_nan() => value,
            Relation::Ordered(_) | Relation::NaN => best,
            Relation::Unordered { .. } | Relation::Incomparable => {
                let (name, found) = (if MAX { "fn:max" } else { "fn:min" }, value.describe());
                let beside =
                    if std::ptr::eq(best, value) { String::new() } else { format!(" after {}", best.describe()) };
                let message = format!("{name} expects values of one ordered type, but found {found}{beside}");
                return Err(Error::new("FORG0006", message));
            }
        };
        match (best, value) {
            (Atomic::Double(_), _) | (_, Atomic::Double(_)) => Ok(Atomic::Double(winner.number())),
            (Atomic::Float(_), _) | (_, Atomic::Float(_)) => winner.cast(AtomicType::Float),
            (Atomic::String(..), _) | (_, Atomic::String(..)) if matches!(winner, Atomic::AnyUri(_)) => {
                winner.detach().cast(AtomicType::String)
            }
            _ => Ok(winner.detach()),
        }
    }
}

impl<const MAX: bool> StartFold for Extreme<MAX> {
    fn start(args: &Args<'_>, context: &mut dyn Context) -> Result<Self> {
        Ok(Self { best: None, collation: args.collation(1, context)?, zone: context.statics().rules.zone })
    }
}

impl<const MAX: bool> Fold for Extreme<MAX> {
    fn push(&mut self, item: Item, _: &mut dyn Context) -> Result<ControlFlow<()>> {
        let mut best = None;
        each_operand(&item, &mut |value| {
            best = Some(self.better(best.as_ref().or(self.best.as_ref()), &value)?);
            Ok(())
        })?;
        if best.is_some() {
            self.best = best;
        }
        Ok(Continue(()))
    }

    fn value(&self) -> Result<Seq> {
        Ok(self.state())
    }

    fn heap_size(&self) -> usize {
        self.best.as_ref().map_or(0, Atomic::heap_size)
    }

    fn state(&self) -> Seq {
        Seq::optional(self.best.clone())
    }

    fn restore(&mut self, state: Seq) -> Result<()> {
        self.best = state.atomics().next();
        Ok(())
    }
}

struct Join {
    /// None before the first value.
    joined: Option<String>,
    separator: Text,
}

impl Join {
    fn add(&mut self, text: &str, context: &dyn Context) -> Result<()> {
        match &mut self.joined {
            Some(joined) => {
                let len = joined.len() + self.separator.len() + text.len();
                if len > joined.capacity() {
                    context.reserve(len)?;
                }
                joined.extend([&self.separator, text]);
            }
            None => self.joined = Some(text.to_owned()),
        }
        Ok(())
    }
}

impl StartFold for Join {
    fn start(args: &Args<'_>, _: &mut dyn Context) -> Result<Self> {
        Ok(Self { joined: None, separator: args.str(1).into() })
    }
}

impl Fold for Join {
    fn push(&mut self, item: Item, context: &mut dyn Context) -> Result<ControlFlow<()>> {
        let before = self.joined.as_ref().map(String::len);
        let outcome = match item.as_node() {
            Some(node) => self.add(node.string()?, context),
            None => item.atomize(&mut |value| self.add(&value.to_text(), context)),
        };
        if outcome.is_err() {
            match (&mut self.joined, before) {
                (Some(joined), Some(len)) => joined.truncate(len),
                _ => self.joined = None,
            }
        }
        outcome.map(Continue)
    }

    fn value(&self) -> Result<Seq> {
        Ok(self.joined.as_deref().unwrap_or_default().into())
    }

    fn heap_size(&self) -> usize {
        self.joined.as_ref().map_or(0, String::capacity)
    }

    fn state(&self) -> Seq {
        Seq::optional(self.joined.as_deref())
    }

    fn restore(&mut self, state: Seq) -> Result<()> {
        self.joined = state.atomics().next().map(|joined| joined.to_string());
        Ok(())
    }
}
