//! Comparisons. The model compares two values; this finds the pairs.

use smallvec::SmallVec;

use super::cache::{Fill, Memo};
use super::flow::{Doubt, Flow, MORE, Need, any, stop_if};
use super::frame::{Frame, ItemRef};
use super::machine::Eval;
use super::op::{Action, Comparison, Fixed, Op};
use super::sequences::Source;
use super::table::{Atom, Table};
use crate::model::{Atomic, AtomicType, Comparand, CompareOp, Error, Item, NodeRef, Result, Seq, is_untyped};

/// Tests the atomic values of an item, until one passes. A node's text is borrowed.
#[inline(always)]
fn any_atom(item: ItemRef<'_>, test: &mut impl FnMut(Atom<'_>) -> Result<bool>) -> Result<bool> {
    match item {
        ItemRef::Node(node) => test_node(node, test),
        ItemRef::Other(Item::Atomic(value)) => test(Atom::of(value)),
        ItemRef::Other(other) => any(Seq::from(other.clone()).atomize()?.atomics(), |value| test(Atom::of(&value))),
    }
}

#[inline(always)]
fn test_node(node: NodeRef<'_>, test: &mut impl FnMut(Atom<'_>) -> Result<bool>) -> Result<bool> {
    let text = node.string()?;
    let passes = if is_untyped(node) { test(Atom::Untyped(text)) } else { test(Atom::Typed(&text.into())) };
    passes.map_err(|error| error.on_node(node))
}

impl Eval<'_> {
    /// A general comparison: true at the first pair that passes.
    #[inline]
    pub(super) fn compare(&self, comparison: &Comparison, frame: &Frame<'_>) -> Result<bool> {
        let Comparison { op, probe, fixed } = comparison;
        match fixed {
            // The verdict on an element that may span the whole input need not wait for its end.
            Fixed::One(comparand)
                if let (Action::ContextItem, Some(ItemRef::Node(node))) = (&probe.action, frame.focus.item)
                    && node.is_open() =>
            {
                comparand.test_start(node.string_so_far()).ok_or(Error::PENDING)
            }
            Fixed::One(comparand) if probe.shape.nodes || probe.shape.single => {
                self.search(probe, frame, &mut |atom| self.compare_with_one(atom, comparand))
            }
            Fixed::One(comparand) => match self.source(probe, frame, Need::Witness)? {
                Source::Stored(range) if range.as_slice().is_none() => {
                    self.compare_with_range(Atom::of(comparand.value()), op.flipped(), &range)
                }
                source => {
                    let mut test = |atom: Atom<'_>| self.compare_with_one(atom, comparand);
                    let flow =
                        self.drain(&source, frame, Need::Witness, &mut |item| any_atom(item, &mut test).map(stop_if));
                    flow.map(|flow| flow.is_break())
                }
            },
            Fixed::Literal(table) => self.compare_with_table(comparison, table, frame),
            Fixed::Invariant(invariant, fixed) => {
                match self.remember(invariant, frame, Fill::OnReuse, &mut || self.tabulate(fixed, frame))? {
                    Some(Memo::Table(table)) => self.compare_with_table(comparison, &table, frame),
                    _ => self.compare_with_operand(comparison, fixed, frame),
                }
            }
            Fixed::Varying(fixed) => self.compare_with_operand(comparison, fixed, frame),
        }
    }

    #[inline(always)]
    fn compare_with_one(&self, atom: Atom<'_>, comparand: &Comparand) -> Result<bool> {
        match atom {
            Atom::Untyped(text) => comparand.test(text),
            Atom::Typed(value) => comparand.op().general(value, comparand.value(), self.rules()),
        }
    }

    /// Whether any atomic value of `op` passes. The caller of [`compare`](Self::compare) gives errors their span.
    #[inline(always)]
    fn search(&self, op: &Op, frame: &Frame<'_>, test: &mut impl FnMut(Atom<'_>) -> Result<bool>) -> Result<bool> {
        let flow: Flow = match &op.action {
            Action::Route(hops) => {
                self.route(op, hops, frame, Need::Witness, |node| test_node(node, test).map(stop_if))
            }
            _ => self.each(op, frame, Need::Witness, &mut |item| any_atom(item, test).map(stop_if)),
        };
        flow.map(|flow| flow.is_break())
    }

    #[inline(never)]
    fn search_with(
        &self,
        op: &Op,
        frame: &Frame<'_>,
        mut test: &mut dyn FnMut(Atom<'_>) -> Result<bool>,
    ) -> Result<bool> {
        self.search(op, frame, &mut test)
    }

    fn compare_with_table(&self, comparison: &Comparison, table: &Table, frame: &Frame<'_>) -> Result<bool> {
        if table.is_empty() {
            return Ok(false);
        }
        self.search_with(&comparison.probe, frame, &mut |atom| table.any(atom, comparison.op, self.rules()))
    }

    fn tabulate(&self, op: &Op, frame: &Frame<'_>) -> Result<Memo> {
        let value = self.value(op, frame)?;
        // A range is quicker to compare as it is.
        value.as_slice().ok_or(Error::PENDING)?;
        Ok(Memo::Table(Table::of_values(value.atomize()?.atomics().map(|value| value.detach()).collect()).into()))
    }

    /// Either operand may still be growing, so what there is of `fixed` is tried even if some of it is in doubt.
    fn compare_with_operand(&self, comparison: &Comparison, fixed: &Op, frame: &Frame<'_>) -> Result<bool> {
        let Comparison { op, probe, .. } = comparison;
        let mut values: SmallVec<[Atomic; 2]> = SmallVec::new();
        let mut keep = |atom: Atom<'_>| {
            values.push(atom.to_atomic());
            self.reserve(size_of_val(&*values)).map(|()| false)
        };
        let gathered = match self.source(fixed, frame, Need::Witness) {
            Ok(Source::Stored(range)) if range.as_slice().is_none() => {
                return self.search_with(probe, frame, &mut |atom| self.compare_with_range(atom, *op, &range));
            }
            Ok(source) => self.drain(&source, frame, Need::Witness, &mut |item| any_atom(item, &mut keep).and(MORE)),
            Err(error) => Err(error),
        };
        let mut doubt = Doubt::default();
        match gathered {
            Ok(_) if values.is_empty() => return Ok(false),
            Ok(_) => {}
            Err(error) => doubt.note(error)?,
        }

        let table = (values.len() >= Table::WORTH_HASHING).then(|| Table::of_values(values.drain(..).collect()));
        let mut has_pairs = false;
        let found = self.search_with(probe, frame, &mut |atom| {
            has_pairs = true;
            match &table {
                Some(table) => table.any(atom, *op, self.rules()),
                None => any(&values, |value| atom.compare(*op, value, self.rules())),
            }
        });
        match found {
            Ok(found) if found || !has_pairs => return Ok(found),
            Ok(_) => {}
            Err(error) => doubt.note(error)?,
        }
        doubt.settle().map(|()| false)
    }

    /// If any integer of a range passes, then one of its ends does, or the one nearest to the value.
    fn compare_with_range(&self, atom: Atom<'_>, op: CompareOp, range: &Seq) -> Result<bool> {
        let [first, last] = [0, range.len() - 1].map(|index| range.slice(index..index + 1).atomics().next());
        let (Some(Atomic::Integer(first, _)), Some(Atomic::Integer(last, _))) = (first, last) else { return Ok(false) };
        let value = atom.to_atomic();
        let exact = value.as_integer().or_else(|| value.cast(AtomicType::Integer).ok()?.as_integer());
        let nearest = exact.unwrap_or_else(|| value.number() as i128).clamp(first.min(last), first.max(last));
        any([first, last, nearest], |integer| atom.compare(op, &integer.into(), self.rules()))
    }

    pub(super) fn compare_whole(&self, op: CompareOp, [left, right]: &[Op; 2], frame: &Frame<'_>) -> Result<Seq> {
        let (left, right) = (self.value(left, frame)?, self.value(right, frame)?);
        self.reserve(left.len().max(right.len()).saturating_mul(size_of::<Item>()))?;
        op.general_all(&left, &right, self.rules()).map(Seq::from)
    }

    pub(super) fn compare_values(
        &self,
        op: CompareOp,
        [left, right]: &[Op; 2],
        frame: &Frame<'_>,
    ) -> Result<Option<bool>> {
        let Some(left) = self.operand(left, op.keyword(), frame)? else { return Ok(None) };
        let Some(right) = self.operand(right, op.keyword(), frame)? else { return Ok(None) };
        op.value(&left, &right, self.rules()).map(Some).map_err(|error| {
            let is_untyped = [&left, &right].into_iter().any(|value| matches!(value, Atomic::Untyped(_)));
            let help =
                format!("`{}` takes a document's text for a string; `{}` converts it", op.keyword(), op.symbol());
            if is_untyped { error.with_help(help) } else { error }
        })
    }

    pub(super) fn compare_nodes(&self, op: CompareOp, [left, right]: &[Op; 2], frame: &Frame<'_>) -> Result<Seq> {
        let node = |operand: &Op| match self.value(operand, frame)?.into_single() {
            Ok(Item::Node(node)) => Ok(Some(node)),
            Err(none) if none.is_empty() => Ok(None),
            other => {
                let found = other.map_or_else(|several| several.describe(), |item| item.describe());
                let message = format!("`is`, `<<` and `>>` expect at most one node, but found {found}");
                Err(Error::new("XPTY0004", message).at(operand.span.clone()))
            }
        };
        Ok(Seq::optional(node(left)?.zip(node(right)?).map(|(left, right)| op.accepts(Some(left.cmp(&right))))))
    }
}
