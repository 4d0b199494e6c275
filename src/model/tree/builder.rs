//! Appends nodes to a tree in document order.

use std::mem;
use std::sync::{Arc, OnceLock};

use super::compact::Loans;
use super::names::NameIndex;
use super::{Arena, NONE, NameId, NodeId, NodeKind, Origin, Record, Scope, Tree};
use crate::model::{QName, ns};
use crate::xml::{Chars, DtdFacts, LineColumn, Namespace, Place, RawName};

/// The first node added is the root. Places must rise; a tree that has no source takes them from
/// [`next_place`](Self::next_place).
#[derive(Clone, Debug)]
pub(crate) struct TreeBuilder {
    pub(super) arena: Arena,
    pub(super) text: String,
    pub(super) values: String,
    pub(super) markup: String,
    pub(super) index: NameIndex,
    pub(super) loans: Loans,
    /// The innermost open element or document.
    pub(super) current: NodeId,
    /// Whether the last node is a text node that may go on.
    pub(super) in_text: bool,
}

impl TreeBuilder {
    pub fn new(origin: Origin) -> Self {
        let names = vec![QName::from_written("", "")];
        Self {
            arena: Arena { names, scopes: vec![Scope::default()], origin, ..Arena::default() },
            text: String::new(),
            values: String::new(),
            markup: String::new(),
            index: NameIndex::default(),
            loans: Loans::default(),
            current: NONE,
            in_text: false,
        }
    }

    /// With an open document node.
    pub fn document(origin: Origin) -> Self {
        let mut builder = Self::new(origin);
        builder.current = builder.push(NodeKind::Document, NameId::NONE, Place::default());
        builder
    }

    /// The number of nodes, and the id of the next.
    #[inline]
    pub fn len(&self) -> NodeId {
        self.arena.records.len() as NodeId
    }

    pub fn next_place(&self) -> Place {
        Place { offset: self.len().into(), rank: 0 }
    }

    /// The bytes it holds.
    pub fn heap_size(&self) -> usize {
        self.arena.heap_size() + self.string_bytes()
    }

    /// The bytes of text, values and markup that it holds.
    fn string_bytes(&self) -> usize {
        self.text.len() + self.values.len() + self.markup.len()
    }

    /// For two projections of one input: whether they hold the same nodes, read equally far.
    pub fn has_same_nodes(&self, other: &Self) -> bool {
        let identity = |record: &Record| (record.offset, record.rank, record.end);
        self.string_bytes() == other.string_bytes()
            && self.arena.records.iter().map(identity).eq(other.arena.records.iter().map(identity))
    }

    /// Whether so many nodes are held that ids would soon run out.
    pub fn is_full(&self) -> bool {
        self.len() > NONE / 2
    }

    /// `written` is `prefix:local` or `local`.
    pub fn name(&mut self, written: &str, uri: &str) -> NameId {
        self.index.find(&mut self.arena.names, written, uri)
    }

    #[inline]
    pub fn raw_name(&mut self, name: RawName<'_>, namespace: &Namespace) -> NameId {
        self.index.find_raw(&mut self.arena.names, name, namespace)
    }

    /// To be called when the events start to come from another reader.
    pub fn forget_namespace_ids(&mut self) {
        self.index.forget_namespace_ids();
    }

    #[inline]
    fn push(&mut self, kind: NodeKind, name: NameId, place: Place) -> NodeId {
        self.end_text();
        let id = self.len();
        let (start, markup) = (self.text.len(), self.markup.len());
        self.arena.records.push(Record {
            offset: place.offset,
            value: start..start,
            markup: markup..markup,
            rank: place.rank,
            name,
            parent: self.current,
            end: NONE,
            scope: self.arena.records.get(self.current as usize).map_or(0, |parent| parent.scope),
            kind,
            has_markup: false,
            declares: false,
        });
        id
    }

    /// Opens an element. Its declarations, namespace nodes and attributes follow, in that order.
    #[inline]
    pub fn start_element(&mut self, name: NameId, place: Place) -> NodeId {
        self.current = self.push(NodeKind::Element, name, place);
        self.current
    }

    /// Gives the element just opened declarations of its own.
    pub fn declare<'a>(&mut self, declarations: impl Iterator<Item = (&'a str, &'a str)>) {
        let outer = self.arena.records[self.current as usize].scope;
        self.set_scope(&self.arena.scopes[outer as usize].extend(declarations));
    }

    /// As [`declare`](Self::declare), from a scope that already extends the parent's.
    #[inline]
    pub fn set_scope(&mut self, scope: &Scope) {
        let scopes = &mut self.arena.scopes;
        if !scopes.last().is_some_and(|last| last.is(scope)) {
            scopes.push(scope.clone());
        }
        let element = &mut self.arena.records[self.current as usize];
        (element.scope, element.declares) = (scopes.len() as u32 - 1, true);
    }

    /// Gives the element just opened a namespace node for each binding in scope. Only the namespace axis needs them.
    pub fn add_namespaces(&mut self) {
        let element = &self.arena.records[self.current as usize];
        let place = Place { offset: element.offset, rank: element.rank };
        let scope = self.arena.scopes[element.scope as usize].clone();
        self.add_namespace("xml", ns::XML, place);
        for (prefix, uri) in scope.bindings().into_iter().filter(|(prefix, _)| *prefix != "xml") {
            self.add_namespace(prefix, uri, place);
        }
    }

    pub fn add_namespace(&mut self, prefix: &str, uri: &str, place: Place) -> NodeId {
        let name = if prefix.is_empty() { NameId::NONE } else { self.name(prefix, "") };
        self.add_leaf(NodeKind::Namespace, name, &uri, place)
    }

    /// Adds an attribute, a comment or a processing instruction.
    #[inline]
    pub fn add_leaf(&mut self, kind: NodeKind, name: NameId, value: &impl Chars, place: Place) -> NodeId {
        let id = self.push(kind, name, place);
        let start = self.values.len();
        value.append_to(&mut self.values);
        let record = &mut self.arena.records[id as usize];
        (record.value, record.end) = (start..self.values.len(), id + 1);
        id
    }

    /// Opens a text node, unless one is open. Its characters follow through [`add_chars`](Self::add_chars).
    #[inline]
    pub fn start_text(&mut self, place: Place) -> Option<NodeId> {
        if self.in_text {
            return None;
        }
        let id = self.push(NodeKind::Text, NameId::NONE, place);
        self.in_text = true;
        Some(id)
    }

    /// Adds to the string value of every open node.
    #[inline]
    pub fn add_chars(&mut self, chars: &impl Chars) {
        chars.append_to(&mut self.text);
    }

    /// Adds a text node, or lengthens the one just added.
    pub fn add_text(&mut self, text: &str, place: Place) {
        if !text.is_empty() {
            self.start_text(place);
            self.add_chars(&text);
        }
    }

    /// Ends the open text node, if any. Adding or ending any other node does so too.
    #[inline]
    pub fn end_text(&mut self) {
        if self.in_text {
            self.in_text = false;
            self.close(self.len() - 1);
        }
    }

    /// The markup that follows belongs to the element just opened.
    #[inline]
    pub fn start_markup(&mut self) {
        let element = &mut self.arena.records[self.current as usize];
        (element.markup.start, element.has_markup) = (self.markup.len(), true);
    }

    #[inline]
    pub fn add_markup(&mut self, text: &str) {
        self.markup.push_str(text);
    }

    /// Closes the innermost open element, or the document.
    #[inline]
    pub fn end(&mut self) {
        self.end_text();
        self.current = self.close(self.current);
    }

    /// Returns the parent.
    #[inline]
    fn close(&mut self, id: NodeId) -> NodeId {
        let end = self.len();
        let record = &mut self.arena.records[id as usize];
        (record.end, record.value.end, record.markup.end) = (end, self.text.len(), self.markup.len());
        record.parent
    }

    /// Sets the [ordinal](super::NodeRef::ordinal) of the last node added.
    pub fn set_ordinal(&mut self, ordinal: u64) {
        self.arena.ordinals.resize(self.arena.records.len() - 1, 1);
        self.arena.ordinals.push(ordinal);
    }

    /// Gives each node that lacks one its line and column.
    pub fn locate(&mut self, mut locate: impl FnMut(u64) -> LineColumn) {
        let Arena { records, lines, .. } = &mut self.arena;
        let start = LineColumn { line: 1, column: 1 };
        let place = |record: &Record| if record.kind == NodeKind::Document { start } else { locate(record.offset) };
        lines.extend(records[lines.len()..].iter().map(place));
    }

    /// Concatenated documents make one tree, so the facts of their DTDs add up.
    pub fn add_dtd(&mut self, facts: &Arc<DtdFacts>) {
        fn merge<T: Clone + PartialEq>(known: &mut Vec<T>, more: &[T]) {
            let new: Vec<T> = more.iter().filter(|fact| !known.contains(fact)).cloned().collect();
            known.extend(new);
        }
        if self.arena.origin.dtd != *facts {
            let known = Arc::make_mut(&mut self.arena.origin.dtd);
            merge(&mut known.ids, &facts.ids);
            merge(&mut known.idrefs, &facts.idrefs);
            merge(&mut known.unparsed_entities, &facts.unparsed_entities);
        }
    }

    /// Closes whatever is open.
    pub fn finish(mut self) -> Arc<Tree> {
        self.end_text();
        while self.current != NONE {
            self.end();
        }
        self.lend()
    }

    /// Moves the nodes into a snapshot. Nothing can be added until it is [taken back](Self::take_back).
    pub fn lend(&mut self) -> Arc<Tree> {
        let [text, values, markup] = [&mut self.text, &mut self.values, &mut self.markup].map(mem::take).map(Arc::new);
        Arc::new(Tree { arena: mem::take(&mut self.arena), text, values, markup, charge: OnceLock::new() })
    }

    /// Copies only those parts of the snapshot that somebody still holds.
    pub fn take_back(&mut self, tree: Arc<Tree>) {
        let Tree { arena, text, values, markup, .. } = Arc::try_unwrap(tree).unwrap_or_else(|held| Tree {
            arena: held.arena.clone(),
            text: held.text.clone(),
            values: held.values.clone(),
            markup: held.markup.clone(),
            charge: OnceLock::new(),
        });
        self.arena = arena;
        [self.text, self.values, self.markup] = [text, values, markup].map(Arc::unwrap_or_clone);
    }
}

impl Chars for &str {
    fn verbatim(&self) -> Option<&str> {
        Some(self)
    }

    fn append_to(&self, out: &mut String) {
        out.push_str(self);
    }
}
