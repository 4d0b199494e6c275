//! The node arena.
//!
//! A tree is one vector of fixed-size records in document order, attributes straight after their element, so a
//! subtree is a range of indexes. The text of all text nodes lies in one buffer in the same order, so an element's
//! string value is a slice of it.
//!
//! A tree may be unfinished: the elements on its right edge are still *open*. Whatever depends on their remaining
//! content is [`Error::PENDING`](super::Error::PENDING).

mod axis;
mod builder;
mod compact;
mod descent;
mod names;
mod node;
mod scope;
mod test;
mod whole;

use std::ops::Range;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

pub(crate) use axis::Axis;
pub(crate) use builder::TreeBuilder;
pub(crate) use compact::{Keep, Renumbering};
pub(crate) use descent::{Descent, Sought};
pub(crate) use names::NameId;
pub(crate) use node::{Node, NodeKey, NodeRef};
pub(crate) use scope::Scope;
pub(crate) use test::{NameTest, NodeTest};
pub(crate) use whole::WholeTree;

use super::QName;
use crate::xml::{DtdFacts, LineColumn};

/// A node's index in its tree. The root is 0.
pub(crate) type NodeId = u32;

/// The parent of the root, and the end of an open node.
const NONE: NodeId = NodeId::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum NodeKind {
    Document,
    Element,
    Attribute,
    Text,
    Comment,
    ProcessingInstruction,
    Namespace,
}

impl NodeKind {
    /// The name of its kind test.
    pub fn keyword(self) -> &'static str {
        match self {
            Self::Document => "document-node",
            Self::Element => "element",
            Self::Attribute => "attribute",
            Self::Text => "text",
            Self::Comment => "comment",
            Self::ProcessingInstruction => "processing-instruction",
            Self::Namespace => "namespace-node",
        }
    }

    /// Whether its value lies in the text buffer, as a part of its ancestors' values.
    #[inline]
    fn shares_text(self) -> bool {
        matches!(self, Self::Document | Self::Element | Self::Text)
    }
}

/// Where a tree came from. Snapshots of one growing tree share it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Origin {
    /// Nodes of trees with equal ids are the same node if they have the same place.
    pub id: u64,
    pub base_uri: Option<Arc<str>>,
    pub document_uri: Option<Arc<str>>,
    pub dtd: Arc<DtdFacts>,
}

impl Origin {
    /// For the input of a run, which comes before every other tree in document order.
    pub fn input(uri: Option<Arc<str>>) -> Self {
        Self { id: 0, base_uri: uri.clone(), document_uri: uri, dtd: Arc::default() }
    }

    pub fn is_input(&self) -> bool {
        self.id == 0
    }

    /// For any other tree.
    pub fn fresh(base_uri: Option<Arc<str>>, document_uri: Option<Arc<str>>) -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        Self { id: NEXT.fetch_add(1, Ordering::Relaxed), base_uri, document_uri, dtd: Arc::default() }
    }
}

#[derive(Clone, Debug)]
struct Record {
    offset: u64,
    /// In `text` if the kind shares it, else in `values`.
    value: Range<usize>,
    markup: Range<usize>,
    rank: u32,
    name: NameId,
    parent: NodeId,
    /// Just past the last descendant, or `NONE` while open.
    end: NodeId,
    /// An index into `scopes`.
    scope: u32,
    kind: NodeKind,
    has_markup: bool,
    /// Whether the innermost declarations in scope are this element's own.
    declares: bool,
}

/// The parts of a tree that are not strings.
#[derive(Clone, Debug, Default)]
struct Arena {
    records: Vec<Record>,
    names: Vec<QName>,
    scopes: Vec<Scope>,
    /// For the first nodes, as far as they have been located.
    lines: Vec<LineColumn>,
    /// For the first nodes of a projection, whose siblings may be missing: see [`NodeRef::ordinal`].
    ordinals: Vec<u64>,
    origin: Origin,
}

/// An immutable snapshot of a tree.
#[derive(Debug)]
pub(crate) struct Tree {
    arena: Arena,
    text: Arc<String>,
    values: Arc<String>,
    markup: Arc<String>,
    charge: OnceLock<Charge>,
}

/// A tree's part of a total of bytes, for as long as it lives.
#[derive(Debug)]
struct Charge {
    total: Arc<AtomicUsize>,
    bytes: usize,
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.total.fetch_sub(self.bytes, Ordering::Relaxed);
    }
}

impl Tree {
    /// What a node takes, apart from its strings.
    pub const NODE_BYTES: usize = size_of::<Record>();

    /// Counts the tree in `total` until it is dropped, and returns the new total.
    pub fn charge_to(&self, total: &Arc<AtomicUsize>) -> usize {
        /// The allocations of even the smallest tree, roughly.
        const OVERHEAD: usize = 1 << 10;
        self.charge.get_or_init(|| {
            let bytes = self.heap_size() + OVERHEAD;
            total.fetch_add(bytes, Ordering::Relaxed);
            Charge { total: Arc::clone(total), bytes }
        });
        total.load(Ordering::Relaxed)
    }

    #[inline]
    pub fn root(self: &Arc<Self>) -> NodeRef<'_> {
        self.node(0)
    }

    #[inline]
    pub fn node(self: &Arc<Self>, id: NodeId) -> NodeRef<'_> {
        NodeRef::new(self, id)
    }

    /// The number of nodes.
    #[inline]
    pub fn len(&self) -> NodeId {
        self.arena.records.len() as NodeId
    }

    /// The distinct names in it, and perhaps some that were.
    pub fn names(&self) -> &[QName] {
        &self.arena.names[1..]
    }

    pub fn origin(&self) -> &Origin {
        &self.arena.origin
    }

    /// Whether no more nodes can arrive.
    #[inline]
    pub fn is_finished(&self) -> bool {
        self.arena.records[0].end != NONE
    }

    /// The bytes it holds.
    pub fn heap_size(&self) -> usize {
        self.arena.heap_size() + self.text.len() + self.values.len() + self.markup.len()
    }
}

impl Arena {
    fn heap_size(&self) -> usize {
        /// A name or a scope with its allocations and its hash table entry, roughly.
        const ENTRY: usize = 160;
        size_of_val(&*self.records)
            + size_of_val(&*self.lines)
            + size_of_val(&*self.ordinals)
            + (self.names.len() + self.scopes.len()) * ENTRY
    }
}
