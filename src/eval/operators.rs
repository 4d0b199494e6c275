//! Arithmetic, casts, and the constructors and look-ups of maps and arrays.

use super::frame::Frame;
use super::machine::Eval;
use super::op::{Action, Op};
use super::values::Collector;
use crate::compile::CastTarget;
use crate::functions::convert;
use crate::model::{
    ArithmeticOp, Array, Atomic, AtomicType, Error, Item, ItemType, MapBuilder, NodeRef, Occurrence, Result, Seq,
    SequenceType, is_untyped, typed_value, untyped_to_double,
};

impl Eval<'_> {
    /// The one atomic value of an operand, if it has any.
    #[inline]
    pub(super) fn operand(&self, op: &Op, operator: &str, frame: &Frame<'_>) -> Result<Option<Atomic>> {
        if let Some(value) = literal_atom(op) {
            return Ok(Some(value.clone()));
        }
        let other = |value| one_atom(value, operator).map_err(|error| frame.blame(error, op));
        self.with_node(op, frame, |node| typed_value(node).map(Some), other)
    }

    /// The same for arithmetic, which reads a node's text as a double.
    fn number(&self, op: &Op, operator: &str, frame: &Frame<'_>) -> Result<Option<Atomic>> {
        if self.rules().compatible {
            return Ok(Some(as_in_xpath_1(self.value(op, frame)?.atomize()?.atomics().next())));
        }
        if let Some(value) = literal_atom(op) {
            return Ok(Some(value.clone()));
        }
        let of_node = |node: NodeRef<'_>| match is_untyped(node) {
            true => {
                untyped_to_double(node.string()?).map(|number| Some(number.into())).map_err(|error| error.on_node(node))
            }
            false => typed_value(node).map(Some),
        };
        let other = |value: Seq| match value.single().and_then(Item::as_node) {
            Some(node) => of_node(node),
            None => one_atom(value, operator),
        };
        self.with_node(op, frame, of_node, other).map_err(|error| frame.blame(error, op))
    }

    pub(super) fn arithmetic(&self, op: ArithmeticOp, [left, right]: &[Op; 2], frame: &Frame<'_>) -> Result<Seq> {
        let Some(left) = self.number(left, op.symbol(), frame)? else { return Ok(Seq::EMPTY) };
        let Some(right) = self.number(right, op.symbol(), frame)? else { return Ok(Seq::EMPTY) };
        op.apply(&left, &right, self.rules().zone).map(Seq::from)
    }

    pub(super) fn sign(&self, negative: bool, operand: &Op, frame: &Frame<'_>) -> Result<Seq> {
        let Some(value) = self.number(operand, if negative { "-" } else { "+" }, frame)? else { return Ok(Seq::EMPTY) };
        if negative { value.negate() } else { value.unary_plus() }.map(Seq::from)
    }

    pub(super) fn range(&self, [first, last]: &[Op; 2], frame: &Frame<'_>) -> Result<Seq> {
        const BOUND: &SequenceType = &SequenceType::new(ItemType::Atomic(AtomicType::Integer), Occurrence::ZeroOrOne);
        let bound = |op: &Op| {
            let mut value = self.value(op, frame)?;
            convert(&mut value, BOUND, self.rules().compatible, &"an operand of `to`")
                .map_err(|e| frame.blame(e, op))?;
            Ok(value.single().and_then(Item::as_atomic).and_then(Atomic::as_integer))
        };
        let (first, last): (Result<_>, Result<_>) = (bound(first), bound(last));
        first?.zip(last?).map_or(Ok(Seq::EMPTY), |(first, last)| Seq::range(first, last))
    }

    pub(super) fn treat(&self, operand: &Op, ty: &SequenceType, frame: &Frame<'_>) -> Result<Seq> {
        let value = self.value(operand, frame)?;
        if ty.matches(&value) {
            return Ok(value);
        }
        Err(Error::new("XPDY0050", format!("`treat as` expects {ty}, but found {}", value.describe())))
    }

    pub(super) fn cast(&self, value: &Seq, target: &CastTarget) -> Result<Seq> {
        let cast = value.atomize().and_then(|values| match values.single().and_then(Item::as_atomic) {
            Some(value) if target.list => cast_to_list(value, target.ty),
            Some(value) => value.cast_in(target.ty, &self.rules().namespaces).map(Seq::from),
            None if values.is_empty() && target.optional => Ok(Seq::EMPTY),
            None => {
                let message = format!("a cast to {} expects one value, but found {}", target.ty, value.describe());
                Err(Error::new("XPTY0004", message))
            }
        });
        cast.map_err(|error| value.single().and_then(Item::as_node).into_iter().fold(error, Error::on_node))
    }

    pub(super) fn castable(&self, operand: &Op, target: &CastTarget, frame: &Frame<'_>) -> Result<Seq> {
        Ok(self.cast(&self.value(operand, frame)?.atomize()?, target).is_ok().into())
    }

    pub(super) fn map(&self, entries: &[[Op; 2]], frame: &Frame<'_>) -> Result<Seq> {
        let mut map = MapBuilder::default();
        for [key_op, value] in entries {
            let fault = |code, message: String| Error::new(code, message).at(key_op.span.clone());
            let key = self.operand(key_op, "map", frame)?;
            let key =
                key.ok_or_else(|| fault("XPTY0004", "a key must be one value, but found an empty sequence".into()))?;
            if map.get(&key).is_some() {
                return Err(fault("XQDY0137", format!("the map already has the key {}", key.describe())));
            }
            map.insert(key, self.value(value, frame)?);
        }
        self.within_limit(map.finish()?.into())
    }

    pub(super) fn square_array(&self, members: &[Op], frame: &Frame<'_>) -> Result<Seq> {
        let mut values = Vec::with_capacity(members.len());
        self.append_members(members, frame, &mut values)?;
        self.within_limit(Array::new(values)?.into())
    }

    #[inline]
    pub(super) fn append_members(&self, members: &[Op], frame: &Frame<'_>, values: &mut Vec<Seq>) -> Result<()> {
        for member in members {
            let Action::Data(nodes) = &member.action else {
                values.push(self.value(member, frame)?);
                continue;
            };
            let value = self.with_node(nodes, frame, |node| typed_value(node).map(Seq::from), |nodes| nodes.atomize());
            values.push(value.map_err(|error| frame.blame(error, member))?);
        }
        Ok(())
    }

    pub(super) fn curly_array(&self, members: &Op, frame: &Frame<'_>) -> Result<Seq> {
        let members = self.value(members, frame)?;
        self.reserve(members.len().saturating_mul(2 * size_of::<Seq>()))?;
        self.within_limit(Array::new(members.into_iter().map(Seq::from))?.into())
    }

    fn within_limit(&self, item: Item) -> Result<Seq> {
        self.reserve(item.heap_size()).map(|()| item.into())
    }

    pub(super) fn lookup(&self, base: &Op, keys: Option<&Op>, frame: &Frame<'_>) -> Result<Seq> {
        let base = self.value(base, frame)?;
        let keys = keys.filter(|_| !base.is_empty()).map(|keys| self.value(keys, frame)?.atomize()).transpose()?;
        self.reserve(keys.as_ref().map_or(0, Seq::len).saturating_mul(size_of::<Item>()))?;
        let mut found = Collector::new(self);
        for item in &base {
            let mut add = |value: &Seq| found.append(value.clone());
            match (&item, &keys) {
                (Item::Map(map), None) => map.iter().try_for_each(|(_, value)| add(value)),
                (Item::Array(array), None) => array.iter().try_for_each(add),
                (Item::Map(map), Some(keys)) => keys.atomics().filter_map(|key| map.get(&key)).try_for_each(add),
                (Item::Array(array), Some(keys)) => keys.atomics().try_for_each(|key| add(array.lookup(&key)?)),
                _ => {
                    Err(Error::new("XPTY0004", format!("`?` expects a map or an array, but found {}", item.describe())))
                }
            }?;
        }
        Ok(found.finish())
    }
}

#[inline]
fn literal_atom(op: &Op) -> Option<&Atomic> {
    if let Action::Literal(value) = &op.action { value.single()?.as_atomic() } else { None }
}

#[inline]
fn one_atom(value: Seq, operator: &str) -> Result<Option<Atomic>> {
    let value = match value.into_single() {
        Ok(Item::Atomic(value)) => return Ok(Some(value)),
        other => other.map_or_else(|several| several, Seq::from),
    };
    match value.atomize()?.into_single() {
        Ok(Item::Atomic(value)) => Ok(Some(value)),
        Err(none) if none.is_empty() => Ok(None),
        _ => Err(Error::new(
            "XPTY0004",
            format!("`{operator}` expects at most one value, but found {}", value.describe()),
        )
        .with_help("take the first with `(…)[1]`, or each in turn with `!`")),
    }
}

/// XPath 1.0's arithmetic is on doubles. It had no dates or durations, so those stay as they are.
fn as_in_xpath_1(first: Option<Atomic>) -> Atomic {
    match first {
        None => f64::NAN.into(),
        Some(value @ (Atomic::Boolean(_) | Atomic::String(..) | Atomic::Untyped(_))) => value.number().into(),
        Some(value) => value.as_double().map_or(value, Atomic::Double),
    }
}

fn cast_to_list(value: &Atomic, member: AtomicType) -> Result<Seq> {
    let (Atomic::String(text, _) | Atomic::Untyped(text)) = value else {
        return Err(Error::new(
            "XPTY0004",
            format!("a cast to a list expects a string, but found {}", value.describe()),
        ));
    };
    let parts = text.split([' ', '\t', '\r', '\n']).filter(|part| !part.is_empty());
    match parts.map(|part| Atomic::parse(&part.into(), member)).collect::<Result<Seq>>()? {
        none if none.is_empty() => Err(Error::new("FORG0001", format!("a list of {member} cannot be empty"))),
        members => Ok(members),
    }
}
