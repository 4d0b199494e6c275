//! Asks an operation for its whole value.

use super::cache::Fill;
use super::calls;
use super::flow::{MORE, Need};
use super::frame::{Frame, ItemRef};
use super::machine::Eval;
use super::op::{Action, Merge, Op};
use super::sequences::Source;
use crate::compile::SlotId;
use crate::model::{Item, NodeRef, Result, Seq, SeqBuilder, typed_value};

/// Gathers a sequence within the memory limit.
pub(super) struct Collector<'a> {
    eval: &'a Eval<'a>,
    items: SeqBuilder,
    bytes: usize,
}

impl<'a> Collector<'a> {
    #[inline]
    pub fn new(eval: &'a Eval<'a>) -> Self {
        Self { eval, items: SeqBuilder::default(), bytes: 0 }
    }

    #[inline]
    pub fn push(&mut self, item: Item) -> Result<()> {
        self.bytes = self.bytes.saturating_add(size_of::<Item>()).saturating_add(item.heap_size());
        self.items.push(item);
        self.eval.reserve(self.bytes)
    }

    pub fn append(&mut self, value: Seq) -> Result<()> {
        let is_stored = self.items.len() > 0 && !value.is_empty();
        let bytes = value.len().saturating_mul(size_of::<Item>()).max(value.heap_size());
        self.bytes = self.bytes.saturating_add(bytes);
        if is_stored {
            self.eval.reserve(self.bytes)?;
        }
        self.items.append(value)
    }

    #[inline]
    pub fn finish(self) -> Seq {
        self.items.finish()
    }
}

impl Eval<'_> {
    #[inline]
    pub(super) fn value(&self, op: &Op, frame: &Frame<'_>) -> Result<Seq> {
        match &op.action {
            Action::Literal(value) => Ok(value.clone()),
            _ => self.compute(op, frame),
        }
    }

    fn compute(&self, op: &Op, frame: &Frame<'_>) -> Result<Seq> {
        self.deeper(|| self.dispatch(op, frame)).map_err(|error| frame.blame(error, op))
    }

    #[inline]
    fn dispatch(&self, op: &Op, frame: &Frame<'_>) -> Result<Seq> {
        match &op.action {
            Action::Literal(value) => Ok(value.clone()),
            Action::Variable(variable) => self.variable(*variable, frame).map(|held| held.to_seq()),
            Action::ContextItem => frame.focus.context_item().map(|item| item.to_item().into()),
            Action::Position => frame.focus.position().map(Seq::from),
            Action::Last => frame.focus.size().map(Seq::from),
            Action::Root => frame.focus.document().map(Seq::from),
            Action::Document => self.host.document().map(Seq::from),
            Action::Global(slot) => self.host.global(*slot),
            Action::Kept(slot, inner) => self.kept(*slot, frame, || self.value(inner, frame)),
            Action::Cached(invariant, inner) => {
                self.cached_value(invariant, inner, frame, Fill::AtOnce)?.map_or_else(|| self.value(inner, frame), Ok)
            }

            Action::Reversed(nodes) => self.value(nodes, frame).map(|nodes| nodes.reversed()),
            Action::Path(path, Merge::Sort) => self.sorted_path(path, frame),
            Action::Route(_) => self.with_node(op, frame, |node| Ok(node.into()), Ok),
            Action::Path(..) | Action::Map(_) | Action::Filter(..) | Action::For(..) => self.collect(op, frame),
            Action::Slice(..) | Action::Candidates(_) => match self.source(op, frame, Need::Order)? {
                Source::Stored(value) => Ok(value),
                Source::Lazy(op) => self.collect(op, frame),
            },
            Action::FilterSiblings(nodes, predicates) => self.filter_siblings(nodes, predicates, frame),
            Action::Sequence(parts) => self.concatenate(parts, frame),
            Action::Union(operands) => self.union(operands, frame),
            Action::Intersect(common, operands) => self.intersect(*common, operands, frame),

            Action::If(parts) => self.value(self.branch(parts, frame)?, frame),
            Action::Let(variable, parts) => frame.with_lazy(*variable, &parts[0], |frame| self.value(&parts[1], frame)),
            Action::Some(..)
            | Action::KeptTruth(..)
            | Action::Search(_)
            | Action::And(_)
            | Action::Or(_)
            | Action::Not(_)
            | Action::Exists(_)
            | Action::Compare(_) => self.test(op, frame).map(Seq::from),
            Action::Count(items) => self.count(items, frame).map(Seq::from),

            Action::CompareWhole(op, operands) => self.compare_whole(*op, operands, frame),
            Action::CompareValues(op, operands) => self.compare_values(*op, operands, frame).map(Seq::optional),
            Action::CompareNodes(op, operands) => self.compare_nodes(*op, operands, frame),
            Action::Arithmetic(op, operands) => self.arithmetic(*op, operands, frame),
            Action::Sign(negative, operand) => self.sign(*negative, operand, frame),
            Action::Range(bounds) => self.range(bounds, frame),
            Action::InstanceOf(operand, ty) => self.value(operand, frame).map(|value| ty.matches(&value).into()),
            Action::Treat(operand, ty) => self.treat(operand, ty, frame),
            Action::Cast(operand, target) => self.value(operand, frame).and_then(|value| self.cast(&value, target)),
            Action::Castable(operand, target) => self.castable(operand, target, frame),

            Action::Call(site, arguments) => self.call(site, arguments, frame),
            Action::Argument(true, nodes) => self.with_node(nodes, frame, |node| node.text().map(Seq::from), Ok),
            Action::Argument(false, nodes) => self.with_node(nodes, frame, |node| typed_value(node).map(Seq::from), Ok),
            Action::Data(nodes) => {
                let typed = |node: NodeRef<'_>| typed_value(node).map(Seq::from);
                let values = self.with_node(nodes, frame, typed, |nodes| nodes.atomize())?;
                self.reserve(values.heap_size()).map(|()| values)
            }
            Action::FunctionRef(def, arity) => calls::library_function(def, *arity, frame.focus).map(Seq::from),
            Action::ConstructorRef(name, target) => Ok(calls::constructor_function(name, target).into()),
            Action::InlineFunction(lambda) => self.closure(lambda, frame),
            Action::Apply(function, arguments) => self.apply(function, arguments, frame),
            Action::MapConstructor(entries) => self.map(entries, frame),
            Action::SquareArray(members) => self.square_array(members, frame),
            Action::CurlyArray(members) => self.curly_array(members, frame),
            Action::Lookup(base, keys) => self.lookup(base, keys.as_deref(), frame),
        }
    }

    #[inline]
    pub(super) fn kept(&self, slot: SlotId, frame: &Frame<'_>, evaluate: impl FnOnce() -> Result<Seq>) -> Result<Seq> {
        let Some(ItemRef::Node(node)) = frame.focus.item else { return evaluate() };
        self.host.kept(slot, node).unwrap_or_else(|| {
            let value = evaluate();
            self.host.remember(slot, node, &value);
            value
        })
    }

    fn collect(&self, op: &Op, frame: &Frame<'_>) -> Result<Seq> {
        let mut items = Collector::new(self);
        _ = self.stream(op, frame, Need::Order, &mut |item| {
            items.push(item.to_item()).map_err(|error| frame.blame(error, op))?;
            MORE
        })?;
        Ok(items.finish())
    }

    fn concatenate(&self, parts: &[Op], frame: &Frame<'_>) -> Result<Seq> {
        let mut items = Collector::new(self);
        parts.iter().try_for_each(|part| items.append(self.value(part, frame)?))?;
        Ok(items.finish())
    }
}
