//! The function conversion rules: from a value to one of a declared type.

use std::fmt::Display;
use std::sync::Arc;

use super::{Native, call};
use crate::model::{
    Atomic, AtomicType, Error, FunctionType, Item, ItemType, Result, Seq, SeqBuilder, SequenceType, is_untyped,
};

/// Atomizes, casts and promotes a value, or coerces its functions, until it has the `expected` type.
///
/// `compatible` is XPath 1.0 compatibility mode. `role` names the value in errors: "argument 1 of $f".
#[inline]
pub(crate) fn convert(value: &mut Seq, expected: &SequenceType, compatible: bool, role: &dyn Display) -> Result<()> {
    match (&expected.item, value.single()) {
        // The commonest conversions by far.
        (ItemType::Atomic(AtomicType::String), Some(Item::Node(node))) => *value = node.get().text()?.into(),
        (ItemType::Atomic(target), Some(Item::Node(node))) if !compatible && is_untyped(node.get()) => {
            *value = promote(Atomic::Untyped(node.get().text()?), *target, role)?.into();
        }
        (ItemType::Function(Some(signature)), _) => *value = coerce_all(value, expected, signature, role)?,
        _ if expected.matches(value) => {}
        _ => {
            if compatible {
                *value = as_in_xpath_1(value, expected)?;
            }
            if let ItemType::Atomic(target) = expected.item {
                *value = to_atomic_type(value, target, role)?;
            }
            if !expected.matches(value) {
                return Err(mismatch(value, expected, role));
            }
        }
    }
    Ok(())
}

#[cold]
fn mismatch(value: &Seq, expected: &SequenceType, role: &dyn Display) -> Error {
    let stray = value.as_slice().and_then(|items| items.iter().find(|item| !expected.item.matches(item)));
    match stray {
        Some(item) => Error::new("XPTY0004", format!("{role} must be {expected}, but found {}", item.describe())),
        None => {
            let error = Error::new("XPTY0004", format!("{role} must be {expected}, but found {}", value.describe()));
            if value.len() > 1 {
                error.with_help("take the first with `(…)[1]`, or each in turn with `!`")
            } else {
                error
            }
        }
    }
}

fn as_in_xpath_1(value: &Seq, expected: &SequenceType) -> Result<Seq> {
    if expected.occurrence.allows_many() {
        return Ok(value.clone());
    }
    let first = value.slice(0..1);
    Ok(match expected.item {
        ItemType::Atomic(AtomicType::String) => first.single().map_or(Ok("".into()), Item::string_value)?.into(),
        ItemType::Atomic(AtomicType::Double | AtomicType::Numeric) if !expected.matches(&first) => {
            first.atomize()?.atomics().next().map_or(f64::NAN, |value| value.number()).into()
        }
        _ => first,
    })
}

fn to_atomic_type(value: &Seq, target: AtomicType, role: &dyn Display) -> Result<Seq> {
    // A range is either right as it stands, or to be promoted.
    if value.as_slice().is_none() && !matches!(target, AtomicType::Double | AtomicType::Float) {
        return Ok(value.clone());
    }
    let mut converted = SeqBuilder::default();
    for item in value {
        item.atomize(&mut |value| converted.append(promote(value, target, role)?.into()))?;
    }
    Ok(converted.finish())
}

/// A value that cannot be promoted is returned as it is.
fn promote(value: Atomic, target: AtomicType, role: &dyn Display) -> Result<Atomic> {
    match (&value, target) {
        (_, AtomicType::AnyAtomic) => Ok(value),
        (Atomic::Untyped(_), AtomicType::QName | AtomicType::Notation) => {
            Err(Error::new("XPTY0117", format!("{role} must be {target}, but found {}", value.describe())))
        }
        (Atomic::Untyped(_), _)
        | (Atomic::AnyUri(_), AtomicType::String)
        | (Atomic::Integer(..) | Atomic::Decimal(_), AtomicType::Float | AtomicType::Double)
        | (Atomic::Float(_), AtomicType::Double) => value.cast(target).map_err(|error| error.within(role)),
        _ => Ok(value),
    }
}

fn coerce_all(value: &Seq, expected: &SequenceType, signature: &Arc<FunctionType>, role: &dyn Display) -> Result<Seq> {
    let arity = signature.parameters.len();
    if !expected.occurrence.allows(value.len()) || value.iter().any(|item| item.arity() != Some(arity)) {
        return Err(mismatch(value, expected, role));
    }
    value.iter().map(|function| coerce(function, signature)).collect()
}

/// A function that has `signature`, and converts its arguments and the result of `function` to it.
fn coerce(function: Item, signature: &Arc<FunctionType>) -> Result<Item> {
    let name = match &function {
        Item::Function(inner) if inner.signature() == &**signature => return Ok(function),
        Item::Function(inner) => inner.name(),
        _ => None,
    };
    let (depth, types) = (Seq::from(function.clone()).depth().nested()?, Arc::clone(signature));
    Ok(Native::item(name, Arc::clone(signature), depth, move |arguments, context| {
        for (index, (argument, expected)) in arguments.iter_mut().zip(&types.parameters).enumerate() {
            convert(argument, expected, false, &format_args!("argument {} of the supplied function", index + 1))?;
        }
        let mut result = call(context, &function, arguments)?;
        convert(&mut result, &types.result, false, &"the result of the supplied function")?;
        Ok(result)
    }))
}
