//! Walks along XPath's axes.

use std::iter;

use super::{NodeId, NodeKind, NodeRef};
use crate::model::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Axis {
    Child,
    Descendant,
    DescendantOrSelf,
    Attribute,
    Namespace,
    Itself,
    FollowingSibling,
    Following,
    Parent,
    Ancestor,
    AncestorOrSelf,
    PrecedingSibling,
    Preceding,
}

impl Axis {
    /// Whether it walks against document order.
    pub fn is_reverse(self) -> bool {
        matches!(self, Self::Parent | Self::Ancestor | Self::AncestorOrSelf | Self::PrecedingSibling | Self::Preceding)
    }

    /// Whether it stays inside the node it starts from.
    pub fn is_downward(self) -> bool {
        !self.is_reverse() && !matches!(self, Self::FollowingSibling | Self::Following)
    }

    /// The kind of node that a name test selects on it.
    pub fn principal_kind(self) -> NodeKind {
        match self {
            Self::Attribute => NodeKind::Attribute,
            Self::Namespace => NodeKind::Namespace,
            _ => NodeKind::Element,
        }
    }
}

/// The nodes on an axis that have been read so far, nearest first.
#[derive(Clone, Copy)]
pub(crate) struct Walk<'a> {
    start: NodeRef<'a>,
    route: Route,
    /// The next id to look at, or the one after it on a backward route.
    cursor: NodeId,
    /// Where a forward route ends; on `Preceding`, the next ancestor to pass over.
    limit: NodeId,
}

#[derive(Clone, Copy)]
enum Route {
    /// Leaps over subtrees.
    Siblings,
    /// Every node but attributes and namespaces, unless that is where it starts.
    Content,
    Only(NodeKind),
    Ancestors,
    EarlierSiblings,
    Preceding,
}

impl<'a> NodeRef<'a> {
    /// A walk that runs to its end must then ask whether the axis is [settled](Self::settled).
    ///
    /// Namespace nodes exist only in trees that were [built with them](super::TreeBuilder::add_namespaces).
    #[inline]
    pub fn axis(self, axis: Axis) -> Walk<'a> {
        let (id, end) = (self.id, self.extent().end);
        let (route, cursor, limit) = match axis {
            Axis::Child => (Route::Siblings, id + 1, end),
            Axis::Descendant => (Route::Content, id + 1, end),
            Axis::DescendantOrSelf => (Route::Content, id, end),
            Axis::Attribute => (Route::Only(NodeKind::Attribute), id + 1, end),
            Axis::Namespace => (Route::Only(NodeKind::Namespace), id + 1, end),
            Axis::Itself => (Route::Content, id, id + 1),
            Axis::FollowingSibling => (Route::Siblings, end, self.sibling_parent().map_or(end, |up| up.extent().end)),
            Axis::Following => (Route::Content, end, self.tree.len()),
            Axis::Parent => self.parent().map_or((Route::Content, 0, 0), |up| (Route::Content, up.id, up.id + 1)),
            Axis::Ancestor => (Route::Ancestors, self.record().parent, 0),
            Axis::AncestorOrSelf => (Route::Ancestors, id, 0),
            Axis::PrecedingSibling => (Route::EarlierSiblings, id, self.sibling_parent().map_or(id, |up| up.id)),
            Axis::Preceding => (Route::Preceding, id, self.record().parent),
        };
        Walk { start: self, route, cursor, limit }
    }

    /// Pending if more nodes may arrive on the axis.
    #[inline]
    pub fn settled(self, axis: Axis) -> Result<()> {
        let unsettled = match axis {
            Axis::Child | Axis::Descendant | Axis::DescendantOrSelf => self.is_open() && self.kind() != NodeKind::Text,
            Axis::FollowingSibling => self.sibling_parent().is_some_and(Self::is_open),
            Axis::Following => self.id != 0 && !self.tree.is_finished(),
            _ => false,
        };
        if unsettled { Err(Error::PENDING) } else { Ok(()) }
    }

    /// The children read so far.
    #[inline]
    pub fn children(self) -> Walk<'a> {
        self.axis(Axis::Child)
    }

    #[inline]
    pub fn attributes(self) -> Walk<'a> {
        self.axis(Axis::Attribute)
    }

    pub fn preceding_siblings(self) -> Walk<'a> {
        self.axis(Axis::PrecedingSibling)
    }

    /// From the node itself up to the root.
    pub fn lineage(self) -> impl Iterator<Item = Self> {
        iter::successors(Some(self), |node| node.parent())
    }

    /// Whether it is an attribute or a namespace: part of a start tag, and nobody's child.
    #[inline]
    pub fn is_in_tag(self) -> bool {
        matches!(self.kind(), NodeKind::Attribute | NodeKind::Namespace)
    }

    #[inline]
    fn sibling_parent(self) -> Option<Self> {
        self.parent().filter(|_| !self.is_in_tag())
    }
}

impl<'a> Walk<'a> {
    #[inline]
    fn at(&self, id: NodeId) -> NodeRef<'a> {
        NodeRef::new(self.start.tree, id)
    }

    fn next_backward(&mut self) -> Option<NodeRef<'a>> {
        if matches!(self.route, Route::EarlierSiblings) {
            let parent = self.limit;
            if self.cursor <= parent + 1 {
                return None;
            }
            let sibling = self.at(self.cursor - 1).lineage().find(|node| node.record().parent == parent)?;
            self.cursor = sibling.id;
            return (!sibling.is_in_tag()).then_some(sibling);
        }
        while self.cursor > 0 {
            self.cursor -= 1;
            let node = self.at(self.cursor);
            if node.id == self.limit {
                self.limit = node.record().parent;
            } else if !node.is_in_tag() {
                return Some(node);
            }
        }
        None
    }
}

impl<'a> Iterator for Walk<'a> {
    type Item = NodeRef<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<NodeRef<'a>> {
        loop {
            match self.route {
                Route::Ancestors => {
                    let node = (self.cursor != super::NONE).then(|| self.at(self.cursor))?;
                    self.cursor = node.record().parent;
                    return Some(node);
                }
                Route::EarlierSiblings | Route::Preceding => return self.next_backward(),
                _ if self.cursor >= self.limit => return None,
                Route::Siblings => {
                    let node = self.at(self.cursor);
                    self.cursor = node.record().end;
                    if !node.is_in_tag() {
                        return Some(node);
                    }
                }
                Route::Content => {
                    let node = self.at(self.cursor);
                    self.cursor += 1;
                    if !node.is_in_tag() || node.id == self.start.id {
                        return Some(node);
                    }
                }
                Route::Only(kind) => {
                    let node = self.at(self.cursor);
                    self.cursor += 1;
                    if node.kind() == kind {
                        return Some(node);
                    } else if !node.is_in_tag() {
                        self.cursor = self.limit;
                    }
                }
            }
        }
    }
}
