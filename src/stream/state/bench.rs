//! The evaluator, set up on one snapshot of the tree.

use std::cell::RefCell;
use std::sync::Arc;

use super::{Cargo, Knowledge};
use crate::compile::SlotId;
use crate::eval::{Code, Focus, Host, Machine};
use crate::model::{Error, Node, NodeRef, Result, Seq, Tree};
use crate::plan::{PieceId, Streaming};
use crate::xml::Locator;

pub(in crate::stream) struct Bench<'a, 'l> {
    pub plan: &'a Streaming,
    pub tree: &'a Arc<Tree>,
    pub machine: &'a mut Machine,
    pub known: &'a mut Knowledge,
    /// For the nodes that have no line yet.
    pub lines: Option<&'a mut (dyn Locator + 'l)>,
    pub skip_errors: bool,
    /// The errors that were skipped, for the user to hear of.
    pub skipped: &'a mut Vec<Error>,
    /// Those of the evaluation in progress, which will come again if it ends pending.
    pub attempted: RefCell<Vec<Error>>,
}

impl<'a> Bench<'a, '_> {
    /// Runs the evaluator.
    #[inline]
    pub fn attempt<T>(&mut self, run: impl FnOnce(&Machine, &dyn Host) -> Result<T>) -> Result<T> {
        let outcome =
            run(self.machine, &View { plan: self.plan, tree: self.tree, known: self.known, skipped: &self.attempted });
        if !self.attempted.get_mut().is_empty() {
            for error in self.attempted.take() {
                if !outcome.as_ref().is_err_and(Error::is_pending) {
                    self.skip(error);
                }
            }
        }
        outcome.map_err(|error| self.locate(error))
    }

    /// Runs a piece with an entry's item as its context.
    #[inline]
    pub fn attempt_on<T>(
        &mut self,
        piece: PieceId,
        cargo: &Cargo,
        run: impl FnOnce(&Machine, &Code, Focus<'_>, &dyn Host) -> Result<T>,
    ) -> Result<T> {
        let (tree, code) = (self.tree, self.plan.code(piece));
        let (focus, node) = match cargo {
            Cargo::Node(id) => (Focus::node(tree.node(*id)), Some(tree.node(*id))),
            Cargo::Item(item) => (Focus::item(item), item.as_node()),
            Cargo::Many(_) | Cargo::Failure(_) => (Focus::ABSENT, None),
        };
        self.attempt(|machine, host| run(machine, code, focus, host).map_err(|error| blame(error, node)))
    }

    pub fn evaluate(&mut self, piece: PieceId, node: NodeRef<'_>) -> Result<Seq> {
        self.attempt_on(piece, &Cargo::Node(node.id()), Machine::evaluate)
    }

    #[inline]
    pub fn test(&mut self, piece: PieceId, cargo: &Cargo) -> Result<bool> {
        let verdict = self.attempt_on(piece, cargo, Machine::test);
        self.or_skip(verdict, false)
    }

    /// Under `skip_errors`, reports a failure and gives `instead`.
    #[inline]
    pub fn or_skip<T>(&mut self, outcome: Result<T>, instead: T) -> Result<T> {
        match outcome {
            Err(error) if self.skip_errors && !error.is_pending() && !error.is_fatal() => {
                self.skip(error);
                Ok(instead)
            }
            outcome => outcome,
        }
    }

    #[cold]
    fn skip(&mut self, error: Error) {
        let error = self.locate(error);
        self.skipped.push(error);
    }

    pub fn locate(&mut self, error: Error) -> Error {
        error.located(|place| self.lines.as_mut().map(|lines| lines.locate(place.offset)))
    }
}

pub(super) fn blame(error: Error, node: Option<NodeRef<'_>>) -> Error {
    match node {
        Some(node) if !error.is_pending() => error.on_node(node),
        _ => error,
    }
}

struct View<'a> {
    plan: &'a Streaming,
    tree: &'a Arc<Tree>,
    known: &'a Knowledge,
    skipped: &'a RefCell<Vec<Error>>,
}

impl Host for View<'_> {
    fn document(&self) -> Result<Node> {
        Ok(self.tree.root().to_node())
    }

    fn global(&self, slot: SlotId) -> Result<Seq> {
        self.known.globals[slot.0 as usize].clone()
    }

    fn kept(&self, slot: SlotId, node: NodeRef<'_>) -> Option<Result<Seq>> {
        if Arc::ptr_eq(node.tree(), self.tree) {
            self.known.lookup(self.plan, slot, node)
        } else {
            self.known.lookup_in_past(self.plan, slot, node)
        }
    }

    fn remember(&self, slot: SlotId, node: NodeRef<'_>, value: &Result<Seq>) {
        if Arc::ptr_eq(node.tree(), self.tree) {
            self.known.note(self.plan, slot, node.id(), value);
        }
    }

    fn skipped(&self, error: Error) {
        self.skipped.borrow_mut().push(error);
    }
}
