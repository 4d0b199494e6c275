//! What a positional predicate can select, and how far ahead it must look.

use std::ops::RangeInclusive;

use super::build;
use crate::compile::{Expr, FocusOf, Kind};
use crate::model::{ArithmeticOp, CompareOp, Item};

/// The predicate as a condition: `[3]` is `[position() = 3]`. None if only its value can tell which it is.
pub fn as_condition(predicate: &Expr) -> Option<Expr> {
    let ty = &predicate.ty;
    if !ty.may_be_number() {
        return Some(predicate.clone());
    }
    let is_number = ty.atomic_type().is_some_and(|kind| kind.is_numeric()) && !ty.may_be_many();
    is_number.then(|| build::compare(CompareOp::Eq, build::position(&predicate.span), predicate.clone()))
}

/// The positions that it selects, if they are exactly one run. `u64::MAX` stands for no end.
pub fn exact_range(predicate: &Expr) -> Option<RangeInclusive<u64>> {
    match whole_number(predicate) {
        Some(position) => Some(clamp(position, position)),
        None => condition_range(predicate),
    }
}

fn condition_range(condition: &Expr) -> Option<RangeInclusive<u64>> {
    if let Kind::And(terms) = &condition.kind {
        return terms.iter().try_fold(1..=u64::MAX, |range, term| {
            let term = condition_range(term)?;
            Some(*range.start().max(term.start())..=*range.end().min(term.end()))
        });
    }
    let (op, left, right) = comparison(condition)?;
    let (op, bound) = match (&left.kind, &right.kind) {
        (Kind::Position, _) => (op, right),
        (_, Kind::Position) => (op.flipped(), left),
        _ => return None,
    };
    if op == CompareOp::Eq && matches!(condition.kind, Kind::GeneralCompare(..)) {
        match &bound.kind {
            Kind::Range(first, last) => return Some(clamp(whole_number(first)?, whole_number(last)?)),
            Kind::Literal(run) if run.as_slice().is_none() && !run.is_empty() => {
                let [first, last] = [0, run.len() - 1].map(|index| run.get(index).as_ref().and_then(small_integer));
                return Some(clamp(first?.min(last?), first?.max(last?)));
            }
            _ => {}
        }
    }
    let bound = whole_number(bound)?;
    Some(match op {
        CompareOp::Eq => clamp(bound, bound),
        CompareOp::Le => clamp(1, bound),
        CompareOp::Lt => clamp(1, bound - 1),
        CompareOp::Ge => *clamp(bound, 0).start()..=u64::MAX,
        CompareOp::Gt => *clamp(bound + 1, 0).start()..=u64::MAX,
        CompareOp::Ne => return None,
    })
}

fn clamp(first: i128, last: i128) -> RangeInclusive<u64> {
    first.max(1) as u64..=last.max(0) as u64
}

/// A position after which it selects nothing, whatever the size of the sequence.
pub fn upper_bound(predicate: &Expr) -> Option<u64> {
    fn of_condition(condition: &Expr) -> Option<u64> {
        match &condition.kind {
            Kind::And(terms) => terms.iter().filter_map(of_condition).min(),
            Kind::Or(terms) => terms.iter().try_fold(0, |bound, term| Some(of_condition(term)?.max(bound))),
            Kind::GeneralCompare(CompareOp::Eq, left, right)
                if let (Kind::Position, Kind::Literal(list)) = (&left.kind, &right.kind)
                    && let Some(list) = list.as_slice() =>
            {
                list.iter().try_fold(0, |bound, item| Some((small_integer(item)?.max(0) as u64).max(bound)))
            }
            _ => Some(*condition_range(condition)?.end()).filter(|end| *end < u64::MAX),
        }
    }
    if predicate.reads().size {
        return None;
    }
    of_condition(&as_condition(predicate)?)
}

/// A number `k` such that the condition cannot tell "`k` more items follow" from "more than `k` follow".
pub fn lookahead(condition: &Expr) -> Option<u64> {
    if !condition.reads().size {
        return Some(0);
    }
    if let Some((op, left, right)) = comparison(condition)
        && let (Some(left), Some(right)) = (Linear::of(left), Linear::of(right))
    {
        return left.combine(right, -1).lookahead(op);
    }
    let mut operands = condition.operands().into_iter().filter(|(_, focus)| *focus == FocusOf::Parent).peekable();
    if operands.peek().is_none() || super::shape::reads_focus(condition) {
        return None;
    }
    operands.try_fold(0, |furthest, (operand, _)| Some(lookahead(operand)?.max(furthest)))
}

/// A comparison that only asks how many items lie on one side.
pub struct OneSided {
    /// Whether it is those after the item.
    pub after: bool,
    /// It holds if their number compares so with `bound`.
    pub op: CompareOp,
    pub bound: i128,
}

/// `position() <= 3` is "at most 2 before", and `position() = last()` is "0 after".
pub fn one_sided(condition: &Expr) -> Option<OneSided> {
    let (op, left, right) = comparison(condition)?;
    let Linear { position, size, constant } = Linear::of(left)?.combine(Linear::of(right)?, -1);
    let (after, sign, constant) = match (position, size) {
        (1 | -1, 0) => (false, position, constant + position),
        (1, -1) | (-1, 1) => (true, size, constant),
        _ => return None,
    };
    Some(OneSided { after, op: if sign > 0 { op } else { op.flipped() }, bound: -sign * constant })
}

/// `position * position() + size * last() + constant`
#[derive(Clone, Copy, Default)]
struct Linear {
    position: i128,
    size: i128,
    constant: i128,
}

impl Linear {
    fn of(expr: &Expr) -> Option<Self> {
        match &expr.kind {
            Kind::Position => Some(Self { position: 1, ..Self::default() }),
            Kind::Last => Some(Self { size: 1, ..Self::default() }),
            Kind::Arithmetic(ArithmeticOp::Add, left, right) => Some(Self::of(left)?.combine(Self::of(right)?, 1)),
            Kind::Arithmetic(ArithmeticOp::Subtract, left, right) => {
                Some(Self::of(left)?.combine(Self::of(right)?, -1))
            }
            _ => Some(Self { constant: whole_number(expr)?, ..Self::default() }),
        }
    }

    fn combine(self, other: Self, sign: i128) -> Self {
        Self {
            position: self.position + sign * other.position,
            size: self.size + sign * other.size,
            constant: self.constant + sign * other.constant,
        }
    }

    /// For `self OP 0`.
    fn lookahead(self, op: CompareOp) -> Option<u64> {
        // From here on the sign is that of `size`.
        let far = self.constant.abs() + 1;
        if self.position == 0 {
            return u64::try_from(far).ok();
        }
        let holds = |following: i128| op.accepts(Some((self.size * following + self.constant).cmp(&0)));
        let nearest = (far - 2..far).rev().take_while(|near| *near >= 0 && holds(*near) == holds(far)).last();
        (self.position == -self.size).then(|| u64::try_from(nearest.unwrap_or(far)).ok())?
    }
}

fn comparison(expr: &Expr) -> Option<(CompareOp, &Expr, &Expr)> {
    match &expr.kind {
        Kind::GeneralCompare(op, left, right) | Kind::ValueCompare(op, left, right) => Some((*op, left, right)),
        _ => None,
    }
}

/// A literal integer, small enough that sums of them neither overflow nor round as doubles.
pub fn whole_number(expr: &Expr) -> Option<i128> {
    if let Kind::Literal(value) = &expr.kind { small_integer(value.single()?) } else { None }
}

fn small_integer(item: &Item) -> Option<i128> {
    item.as_atomic()?.as_integer().filter(|value| value.unsigned_abs() < 1 << 48)
}
