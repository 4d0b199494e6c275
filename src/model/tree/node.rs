//! Handles to nodes.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Range;
use std::sync::Arc;

use super::{NONE, NameId, NodeId, NodeKind, Record, Scope, Tree};
use crate::model::{Error, QName, Result, Text};
use crate::xml::{LineColumn, Place};

/// A node that keeps its tree alive. It compares by identity and document order.
#[derive(Clone)]
pub(crate) struct Node {
    tree: Arc<Tree>,
    id: NodeId,
}

/// A borrowed node: free to copy, for walking.
#[derive(Clone, Copy)]
pub(crate) struct NodeRef<'a> {
    pub(super) tree: &'a Arc<Tree>,
    pub(super) id: NodeId,
}

/// A node's identity, which sorts in document order. It is the same in every snapshot and projection of an input.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct NodeKey {
    pub tree: u64,
    /// None for the document node.
    pub place: Option<Place>,
    /// From 1 for an element's namespace nodes, else 0.
    pub namespace: u32,
}

impl Node {
    #[inline]
    pub fn get(&self) -> NodeRef<'_> {
        NodeRef::new(&self.tree, self.id)
    }
}

impl<'a> NodeRef<'a> {
    #[inline]
    pub(super) fn new(tree: &'a Arc<Tree>, id: NodeId) -> Self {
        Self { tree, id }
    }

    #[inline]
    pub(super) fn record(self) -> &'a Record {
        &self.tree.arena.records[self.id as usize]
    }

    #[inline]
    pub fn to_node(self) -> Node {
        Node { tree: Arc::clone(self.tree), id: self.id }
    }

    #[inline]
    pub fn tree(self) -> &'a Arc<Tree> {
        self.tree
    }

    #[inline]
    pub fn id(self) -> NodeId {
        self.id
    }

    #[inline]
    pub fn kind(self) -> NodeKind {
        self.record().kind
    }

    /// Of an element or attribute; a processing instruction's target; a namespace node's prefix, as a local name.
    #[inline]
    pub fn name(self) -> Option<&'a QName> {
        let name = self.record().name;
        (name != NameId::NONE).then(|| &self.tree.arena.names[name.0 as usize])
    }

    #[inline]
    pub fn parent(self) -> Option<Self> {
        let parent = self.record().parent;
        (parent != NONE).then(|| Self::new(self.tree, parent))
    }

    #[inline]
    pub fn root(self) -> Self {
        self.tree.root()
    }

    /// Whether more of its content may arrive.
    #[inline]
    pub fn is_open(self) -> bool {
        self.record().end == NONE
    }

    /// Pending while the node is open.
    #[inline]
    pub fn complete(self) -> Result<()> {
        if self.is_open() { Err(Error::PENDING) } else { Ok(()) }
    }

    /// The ids of this node and all that lies inside it so far.
    #[inline]
    pub fn extent(self) -> Range<NodeId> {
        self.id..self.record().end.min(self.tree.len())
    }

    /// The string value.
    #[inline]
    pub fn string(self) -> Result<&'a str> {
        self.complete()?;
        Ok(&self.value_buffer()[self.record().value.clone()])
    }

    /// The string value, sharing the tree's buffer if it is long.
    #[inline]
    pub fn text(self) -> Result<Text> {
        self.complete()?;
        Ok(Text::shared(self.value_buffer(), self.record().value.clone()))
    }

    /// The string value as far as it has been read.
    pub fn string_so_far(self) -> &'a str {
        self.so_far(self.value_buffer(), &self.record().value)
    }

    /// An element's source text as far as it has been read, if it was kept. It lacks the
    /// [inherited declarations](Self::inherited_declarations).
    #[inline]
    pub fn markup(self) -> Option<&'a str> {
        let record = self.record();
        record.has_markup.then(|| self.so_far(&self.tree.markup, &record.markup))
    }

    #[inline]
    fn so_far(self, buffer: &'a str, range: &Range<usize>) -> &'a str {
        if self.is_open() { &buffer[range.start..] } else { &buffer[range.clone()] }
    }

    #[inline]
    fn value_buffer(self) -> &'a Arc<String> {
        if self.kind().shares_text() { &self.tree.text } else { &self.tree.values }
    }

    /// The namespace declarations in scope at an element.
    #[inline]
    pub fn scope(self) -> &'a Scope {
        &self.tree.arena.scopes[self.record().scope as usize]
    }

    /// The declarations on the element's own start tag.
    pub fn declarations(self) -> impl Iterator<Item = (&'a str, &'a str)> {
        self.record().declares.then(|| self.scope().innermost()).into_iter().flatten()
    }

    /// The bindings in scope that the element's own tag does not declare, in the order they were declared.
    pub fn inherited_declarations(self) -> Vec<(&'a str, &'a str)> {
        let outer = self.parent().map(Self::scope);
        if outer.is_none_or(Scope::is_empty) {
            return Vec::new();
        }
        let mut bindings = self.scope().bindings();
        // Its own come last, and those that undeclare are not listed.
        bindings.truncate(bindings.len() - self.declarations().filter(|(_, uri)| !uri.is_empty()).count());
        bindings
    }

    #[inline]
    pub fn place(self) -> Place {
        let record = self.record();
        Place { offset: record.offset, rank: record.rank }
    }

    /// Known for nodes that were read from text, if the plan asked for it.
    pub fn line_column(self) -> Option<LineColumn> {
        let node = if self.kind() == NodeKind::Namespace { self.parent().unwrap_or(self) } else { self };
        self.tree.arena.lines.get(node.id as usize).copied()
    }

    /// Its position, from 1, among the siblings of the same kind and expanded name.
    pub fn ordinal(self) -> u64 {
        self.tree.arena.ordinals.get(self.id as usize).copied().unwrap_or_else(|| {
            let twins = self.preceding_siblings().filter(|other| other.kind() == self.kind());
            1 + twins.filter(|other| other.name() == self.name()).count() as u64
        })
    }

    #[inline]
    pub fn key(self) -> NodeKey {
        let namespace = match self.parent() {
            Some(element) if self.kind() == NodeKind::Namespace => self.id - element.id,
            _ => 0,
        };
        let place = (self.kind() != NodeKind::Document).then(|| self.place());
        NodeKey { tree: self.tree.origin().id, place, namespace }
    }
}

impl Ord for NodeRef<'_> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        if Arc::ptr_eq(self.tree, other.tree) { self.id.cmp(&other.id) } else { self.key().cmp(&other.key()) }
    }
}

impl PartialOrd for NodeRef<'_> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for NodeRef<'_> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for NodeRef<'_> {}

impl Ord for Node {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.get().cmp(&other.get())
    }
}

impl PartialOrd for Node {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Node {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.get() == other.get()
    }
}

impl Eq for Node {}

impl Hash for Node {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.get().key().hash(state);
    }
}

impl fmt::Debug for NodeRef<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}({})@{}", self.kind().keyword(), self.name().map_or("", QName::written), self.place().offset)
    }
}

impl fmt::Debug for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}
