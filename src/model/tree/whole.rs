//! Builds the whole tree of an input.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::{NameId, NodeKind, Origin, Tree, TreeBuilder};
use crate::xml::{Attribute, Chars, DtdFacts, Handler, Interest, Locator, Place, StartTag, Warning};

/// Keeps every node with its source text and its line. It stops the reader once the tree passes its size limit.
pub(crate) struct WholeTree {
    builder: TreeBuilder,
    namespace_nodes: bool,
    max_bytes: usize,
    pub warnings: Vec<Warning>,
}

impl WholeTree {
    /// `namespace_nodes`: whether the expression uses the namespace axis.
    pub fn new(origin: Origin, namespace_nodes: bool, max_bytes: usize) -> Self {
        Self { builder: TreeBuilder::document(origin), namespace_nodes, max_bytes, warnings: Vec::new() }
    }

    pub fn is_too_large(&self) -> bool {
        self.builder.heap_size() > self.max_bytes || self.builder.is_full()
    }

    pub fn heap_size(&self) -> usize {
        self.builder.heap_size()
    }

    pub fn finish(self) -> Arc<Tree> {
        self.builder.finish()
    }
}

impl Handler for WholeTree {
    fn start(&mut self, tag: &impl StartTag) -> Interest {
        let builder = &mut self.builder;
        let name = builder.raw_name(tag.name(), tag.namespace());
        builder.start_element(name, tag.place());
        if tag.declarations().next().is_some() {
            builder.declare(tag.declarations());
        }
        if self.namespace_nodes {
            builder.add_namespaces();
        }
        for attribute in tag.attributes() {
            let name = builder.raw_name(attribute.name(), attribute.namespace());
            builder.add_leaf(NodeKind::Attribute, name, &attribute, attribute.place());
        }
        Interest::CONTENT | Interest::MARKUP
    }

    fn end(&mut self, _offset: u64) {
        self.builder.end();
    }

    fn text(&mut self, text: &impl Chars, place: Place, _end_offset: u64) {
        self.builder.start_text(place);
        self.builder.add_chars(text);
    }

    fn comment(&mut self, text: &str, place: Place, _end_offset: u64) {
        self.builder.add_leaf(NodeKind::Comment, NameId::NONE, &text, place);
    }

    fn processing_instruction(&mut self, target: &str, data: &str, place: Place, _end_offset: u64) {
        let name = self.builder.name(target, "");
        self.builder.add_leaf(NodeKind::ProcessingInstruction, name, &data, place);
    }

    fn markup(&mut self, text: &str) {
        self.builder.add_markup(text);
    }

    fn markup_starts(&mut self) {
        self.builder.start_markup();
    }

    fn doctype(&mut self, facts: &Arc<DtdFacts>) {
        self.builder.add_dtd(facts);
    }

    fn warning(&mut self, warning: Warning) {
        self.warnings.push(warning);
    }

    fn batch_ends(&mut self, lines: &mut dyn Locator) -> ControlFlow<()> {
        self.builder.locate(|offset| lines.locate(offset));
        if self.is_too_large() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
