//! The trees that functions make, whose elements are all in the `fn` namespace.

use std::sync::Arc;

use super::Context;
use crate::model::{NodeKind, Origin, Result, Seq, Tree, TreeBuilder, ns};

pub(super) struct ResultTree {
    builder: TreeBuilder,
    namespace_nodes: bool,
    has_element: bool,
}

impl ResultTree {
    /// `root` is [`TreeBuilder::document`], or [`TreeBuilder::new`] for a tree whose root is its first element.
    pub fn new(root: fn(Origin) -> TreeBuilder, context: &dyn Context) -> Self {
        let statics = context.statics();
        let builder = root(Origin::fresh(statics.base_uri.clone(), None));
        Self { builder, namespace_nodes: statics.namespace_nodes, has_element: false }
    }

    pub fn start(&mut self, local: &str, context: &dyn Context) -> Result<()> {
        context.reserve(if self.builder.is_full() { usize::MAX } else { self.builder.heap_size() })?;
        let name = self.builder.name(local, ns::FN);
        self.builder.start_element(name, self.builder.next_place());
        if !std::mem::replace(&mut self.has_element, true) {
            self.builder.declare([("", ns::FN)].into_iter());
        }
        if self.namespace_nodes {
            self.builder.add_namespaces();
        }
        Ok(())
    }

    pub fn attribute(&mut self, local: &str, value: &str) {
        let name = self.builder.name(local, "");
        self.builder.add_leaf(NodeKind::Attribute, name, &value, self.builder.next_place());
    }

    pub fn text(&mut self, text: &str) {
        self.builder.add_text(text, self.builder.next_place());
    }

    pub fn end(&mut self) {
        self.builder.end();
    }

    /// Ends whatever is open, and gives the root.
    pub fn finish(self, context: &dyn Context) -> Result<Seq> {
        root_of_new(&self.builder.finish(), context)
    }
}

/// The root of a tree that a function has made, unless all such trees together now pass the memory limit.
pub(super) fn root_of_new(tree: &Arc<Tree>, context: &dyn Context) -> Result<Seq> {
    context.reserve(tree.charge_to(&context.environment().made_trees)).map(|()| tree.root().into())
}
