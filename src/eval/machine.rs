//! The evaluator's entry points, and the state that it keeps between them.

use std::cell::{Cell, RefCell};
use std::ops::ControlFlow;
use std::sync::Arc;

use super::cache::{Cache, holds_unfinished};
use super::calls::Caller;
use super::flow::Need;
use super::frame::Frame;
use super::op::Op;
use super::{Code, Environment, Focus, Program};
use crate::compile::{SlotId, VarId};
use crate::functions::Context;
use crate::model::{Error, Function, Item, Node, NodeRef, Result, RowBatch, Rules, Seq};

/// What one level of the evaluator may need, with a library function on top. Unoptimised frames are far larger.
const STACK_RESERVE: usize = if cfg!(debug_assertions) { 1 << 20 } else { 256 << 10 };
const STACK_SEGMENT: usize = 8 << 20;
const MAX_STACK_SEGMENTS: usize = 32;

/// Whoever runs the evaluator on an input.
pub(crate) trait Host {
    /// The input's document node.
    fn document(&self) -> Result<Node> {
        Err(Error::new("XPDY0002", "there is no input"))
    }

    fn global(&self, _slot: SlotId) -> Result<Seq> {
        Err(Error::PENDING)
    }

    /// What is known of a kept expression at a node. `None` has it evaluated.
    fn kept(&self, _slot: SlotId, _node: NodeRef<'_>) -> Option<Result<Seq>> {
        None
    }

    /// Hears what a kept expression was evaluated to.
    fn remember(&self, _slot: SlotId, _node: NodeRef<'_>, _value: &Result<Seq>) {}

    /// An error dropped an item. An attempt that ends pending reports its errors again when it is repeated.
    fn skipped(&self, _error: Error) {}
}

/// The host of an evaluation that has no input, or only its focus.
pub(crate) struct NoInput;

impl Host for NoInput {}

/// Runs code for one thread and one input.
pub(crate) struct Machine {
    pub(super) program: Arc<Program>,
    pub(super) environment: Arc<Environment>,
    pub(super) bound: Vec<(VarId, Seq)>,
    pub(super) cache: Cache,
    /// The function items being called, outermost first.
    pub(super) calls: RefCell<Vec<Function>>,
    stack_segments: Cell<usize>,
}

impl Machine {
    pub fn new(program: Arc<Program>, environment: Arc<Environment>) -> Self {
        let (cache, calls) = (Cache::default(), RefCell::default());
        Self { program, environment, bound: Vec::new(), cache, calls, stack_segments: Cell::new(0) }
    }

    pub fn evaluate(&self, code: &Code, focus: Focus<'_>, host: &dyn Host) -> Result<Seq> {
        self.on(host).value(&code.op, &Frame::new(focus))
    }

    /// For code that [makes an array](Code::array_length): adds that to `batch`, if `check` accepts its members.
    #[inline]
    pub fn evaluate_into(
        &self,
        code: &Code,
        focus: Focus<'_>,
        host: &dyn Host,
        batch: &mut RowBatch,
        check: impl FnOnce(&[Seq]) -> Result<()>,
    ) -> Result<()> {
        let (eval, frame, members) = (self.on(host), Frame::new(focus), code.members().unwrap_or_default());
        let added = batch.add(
            |cells| eval.deeper(|| eval.append_members(members, &frame, cells)),
            |cells, bytes| eval.reserve(bytes).and_then(|()| check(cells)),
        );
        added.map_err(|error| frame.blame(error, &code.op))
    }

    /// Hands over the items in order, until `sink` breaks. Those before an error or a pending item come first.
    pub fn each(
        &self,
        code: &Code,
        focus: Focus<'_>,
        host: &dyn Host,
        sink: &mut dyn FnMut(Item) -> ControlFlow<()>,
    ) -> Result<ControlFlow<()>> {
        let (eval, frame) = (self.on(host), Frame::new(focus));
        let flow = eval.each(&code.op, &frame, Need::Order, &mut |item| Ok(sink(item.to_item())));
        flow.map_err(|error| frame.blame(error, &code.op))
    }

    /// The effective boolean value.
    #[inline]
    pub fn test(&self, code: &Code, focus: Focus<'_>, host: &dyn Host) -> Result<bool> {
        self.on(host).test(&code.op, &Frame::new(focus))
    }

    /// Whether the focus passes the code as a predicate: a number is compared with its position.
    #[inline]
    pub fn predicate(&self, code: &Code, focus: Focus<'_>, host: &dyn Host) -> Result<bool> {
        self.on(host).holds(&code.op, code.may_be_number, &Frame::new(focus))
    }

    /// For calling a fold or a function item.
    pub fn context<'a>(&'a self, focus: Focus<'a>, host: &'a dyn Host) -> impl Context + 'a {
        Caller { eval: self.on(host), focus }
    }

    /// Gives a value to a variable that the code does not bind itself.
    pub fn bind(&mut self, variable: VarId, value: Seq) {
        match self.bound.iter_mut().find(|binding| binding.0 == variable) {
            Some(binding) => binding.1 = value,
            None => self.bound.push((variable, value)),
        }
    }

    /// Lets go of every tree that is still growing, in the cache and in bound variables.
    pub fn forget_unfinished(&mut self) {
        self.bound.retain(|(_, value)| !holds_unfinished(value));
        self.cache.forget_unfinished();
    }

    /// The bytes of the values it has cached, not counting trees.
    pub fn heap_size(&self) -> usize {
        self.cache.heap_size()
    }

    #[inline]
    fn on<'a>(&'a self, host: &'a dyn Host) -> Eval<'a> {
        Eval { machine: self, host }
    }
}

/// A machine at work.
#[derive(Clone, Copy)]
pub(super) struct Eval<'a> {
    pub machine: &'a Machine,
    pub host: &'a dyn Host,
}

impl Eval<'_> {
    #[inline]
    pub fn rules(&self) -> &Rules {
        &self.machine.program.statics.rules
    }

    /// Fails if one value of this many bytes would pass the memory limit.
    #[inline]
    pub fn reserve(&self, bytes: usize) -> Result<()> {
        let limit = self.machine.environment.max_memory;
        if bytes <= limit { Ok(()) } else { Err(too_large(limit)) }
    }

    pub fn skips_errors(&self) -> bool {
        self.machine.program.skip_errors
    }

    /// Reports an error and goes on, if errors are skipped and this one can be.
    pub fn skip(&self, error: Error) -> Result<()> {
        if !self.skips_errors() || error.is_pending() || error.is_fatal() {
            return Err(error);
        }
        self.host.skipped(error);
        Ok(())
    }

    /// Runs one level of the evaluator's recursion. Sinks and function calls nest deeper than the expression does.
    #[inline(always)]
    pub fn deeper<T>(&self, level: impl FnOnce() -> Result<T>) -> Result<T> {
        if stacker::remaining_stack().is_some_and(|left| left > STACK_RESERVE) { level() } else { self.grow(level) }
    }

    #[cold]
    #[inline(never)]
    fn grow<T>(&self, level: impl FnOnce() -> Result<T>) -> Result<T> {
        let segments = &self.machine.stack_segments;
        if segments.get() == MAX_STACK_SEGMENTS {
            return Err(too_deep());
        }
        segments.set(segments.get() + 1);
        let result = stacker::grow(STACK_SEGMENT, level);
        segments.set(segments.get() - 1);
        result
    }
}

impl Frame<'_> {
    /// Points an error at an operation and at the context node, unless it points at something nearer.
    #[cold]
    pub(super) fn blame(&self, error: Error, op: &Op) -> Error {
        let error = error.at(op.span.clone());
        self.focus.item.and_then(|item| item.node()).into_iter().fold(error, Error::on_node)
    }
}

#[cold]
fn too_large(limit: usize) -> Error {
    Error::limit(format!("a value would need more than the memory limit of {limit} bytes"))
        .with_help("--max-memory raises the limit")
}

#[cold]
pub(super) fn too_deep() -> Error {
    Error::limit("function calls nest too deeply").with_help("check that the recursion ends, or use `fold-left`")
}
