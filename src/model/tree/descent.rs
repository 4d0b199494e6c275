//! A walk by names through a node that is all there.

use super::{NameTest, NodeId, NodeKind, NodeRef, Record};
use crate::model::QName;

/// A test for the child elements or the attributes with one local name, prepared for many nodes.
#[derive(Clone, Debug)]
pub(crate) struct Sought {
    kind: NodeKind,
    test: NameTest,
    mark: u32,
    /// A name with this [spelling](QName::spelling) passes, whatever its namespace.
    spelling: Option<u128>,
}

impl Sought {
    pub fn new(kind: NodeKind, test: &NameTest) -> Option<Self> {
        let mark = QName::mark_of(test.local().filter(|_| matches!(kind, NodeKind::Element | NodeKind::Attribute))?);
        let spelling = if let NameTest::Written(written) = test { QName::spelling_of(written) } else { None };
        Some(Self { kind, test: test.clone(), mark, spelling })
    }

    #[inline(always)]
    fn has_name(&self, name: &QName) -> bool {
        name.mark() == self.mark && (self.spelling == Some(name.spelling()) || self.test.matches(name))
    }
}

/// A place among the children and attributes of some node. It needs no stack, since the tree knows the way back up.
pub(crate) struct Descent<'a> {
    start: NodeRef<'a>,
    records: &'a [Record],
    names: &'a [QName],
    parent: NodeId,
    next: NodeId,
    end: NodeId,
}

impl<'a> NodeRef<'a> {
    /// `None` while it is open.
    #[inline(always)]
    pub fn descent(self) -> Option<Descent<'a>> {
        let (arena, end) = (&self.tree.arena, self.record().end);
        let (records, names) = (&arena.records[..], &arena.names[..]);
        (!self.is_open()).then_some(Descent { start: self, records, names, parent: self.id, next: self.id + 1, end })
    }
}

impl<'a> Descent<'a> {
    #[inline(always)]
    pub fn find(&mut self, sought: &Sought) -> Option<NodeRef<'a>> {
        while self.next < self.end {
            let (id, record) = (self.next, &self.records[self.next as usize]);
            self.next = record.end;
            if record.kind == sought.kind {
                if sought.has_name(&self.names[record.name.0 as usize]) {
                    return Some(NodeRef::new(self.start.tree, id));
                }
            } else if sought.kind == NodeKind::Attribute && record.kind != NodeKind::Namespace {
                break;
            }
        }
        None
    }

    /// Goes inside the node that has just been found.
    #[inline(always)]
    pub fn enter(&mut self, found: NodeRef<'a>) {
        (self.parent, self.next, self.end) = (found.id, found.id + 1, self.next);
    }

    /// Goes on after the node that was entered last.
    #[inline(always)]
    pub fn leave(&mut self) {
        self.parent = self.records[self.parent as usize].parent;
        (self.next, self.end) = (self.end, self.records[self.parent as usize].end);
    }
}
