//! Works out while compiling what depends on no input.
//!
//! An expression that fails is left as it is, so that it fails only if it is reached.

use std::mem;

use super::{Expr, Kind};
use crate::functions::{Context, Environment, Site, Statics};
use crate::model::{Atomic, Error, Function, Item, QName, Result, Seq, SeqBuilder};

/// A longer range is not expanded, so that compiling stays quick.
const LONGEST_RANGE: usize = 1 << 10;
/// A larger value is left to the evaluator, which has the user's limit.
const LARGEST_VALUE: usize = 1 << 20;

/// Simplifies the top of an expression whose operands have been simplified.
pub(super) fn simplify(mut expr: Expr, statics: &Statics) -> Expr {
    if let Some(value) = constant(&expr.kind, statics).filter(|value| value.heap_size() <= LARGEST_VALUE) {
        return Expr::new(Kind::Literal(value), expr.span);
    }
    let take = |operand: &mut Expr| mem::replace(operand, Expr::new(Kind::Literal(Seq::EMPTY), 0..0));
    match &mut expr.kind {
        Kind::If(parts) => match truth(&parts[0]) {
            Some(true) => take(&mut parts[1]),
            Some(false) => take(&mut parts[2]),
            None => expr,
        },
        // `./a` is `a`.
        Kind::Path(left, right)
            if matches!((&left.kind, &right.kind), (Kind::ContextItem, Kind::Step(_))) && left.ty.is_nodes() =>
        {
            Expr { span: expr.span.clone(), ..take(right) }
        }
        _ => expr,
    }
}

fn constant(kind: &Kind, statics: &Statics) -> Option<Seq> {
    let rules = &statics.rules;
    Some(match kind {
        Kind::Sequence(parts) => {
            let mut all = SeqBuilder::default();
            parts.iter().try_for_each(|part| all.append(literal(part)?.clone()).ok())?;
            all.finish()
        }
        Kind::And(operands) => decided(operands, false)?.into(),
        Kind::Or(operands) => decided(operands, true)?.into(),
        Kind::GeneralCompare(op, left, right) => op.general_all(literal(left)?, literal(right)?, rules).ok()?.into(),
        Kind::ValueCompare(op, left, right) => op.value(atomic(left)?, atomic(right)?, rules).ok()?.into(),
        Kind::Arithmetic(op, left, right) => op.apply(atomic(left)?, atomic(right)?, rules.zone).ok()?.into(),
        Kind::Sign(true, operand) => atomic(operand)?.negate().ok()?.into(),
        Kind::Sign(false, operand) => atomic(operand)?.unary_plus().ok()?.into(),
        Kind::Range(first, last) => Seq::range(atomic(first)?.as_integer()?, atomic(last)?.as_integer()?).ok()?,
        Kind::Cast(operand, target) if !target.list => {
            atomic(operand)?.cast_in(target.ty, &rules.namespaces).ok()?.into()
        }
        Kind::Call(def, arguments) if def.is_foldable() => {
            let mut values: Vec<Seq> =
                arguments.iter().map(|argument| literal(argument).cloned()).collect::<Option<_>>()?;
            let mut context = Compiling { statics, environment: Environment::default() };
            Site::new(def, []).call(&mut values, &mut context).ok()?
        }
        _ => return None,
    })
}

/// The value of `or` (for `decisive` true) or `and`, if the literal operands settle it.
fn decided(operands: &[Expr], decisive: bool) -> Option<bool> {
    if operands.iter().any(|operand| truth(operand) == Some(decisive)) {
        return Some(decisive);
    }
    operands.iter().all(|operand| truth(operand).is_some()).then_some(!decisive)
}

fn literal(expr: &Expr) -> Option<&Seq> {
    let Kind::Literal(value) = &expr.kind else { return None };
    (value.as_slice().is_some() || value.len() <= LONGEST_RANGE).then_some(value)
}

fn atomic(expr: &Expr) -> Option<&Atomic> {
    literal(expr)?.single()?.as_atomic()
}

fn truth(expr: &Expr) -> Option<bool> {
    literal(expr)?.effective_boolean().ok()
}

/// The context of a call that is made while compiling. Whatever it cannot answer leaves the call for later.
struct Compiling<'a> {
    statics: &'a Statics,
    environment: Environment,
}

impl Context for Compiling<'_> {
    fn statics(&self) -> &Statics {
        self.statics
    }

    fn environment(&self) -> &Environment {
        &self.environment
    }

    fn item(&self) -> Result<Item> {
        Err(Error::PENDING)
    }

    fn position(&self) -> Result<usize> {
        Err(Error::PENDING)
    }

    fn size(&self) -> Result<usize> {
        Err(Error::PENDING)
    }

    fn input(&self) -> Result<Item> {
        Err(Error::PENDING)
    }

    fn invoke(&mut self, _: &Function, _: &mut [Seq]) -> Result<Seq> {
        Err(Error::PENDING)
    }

    fn function(&mut self, _: &QName, _: usize) -> Result<Option<Function>> {
        Err(Error::PENDING)
    }

    fn reserve(&self, bytes: usize) -> Result<()> {
        if bytes <= LARGEST_VALUE { Ok(()) } else { Err(Error::PENDING) }
    }
}
