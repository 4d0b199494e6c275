//! The tags of the results' ancestors, opened and closed as results come in document order.

use smallvec::SmallVec;

use crate::model::{NodeKey, NodeKind, NodeRef, QName, markup};

/// Tags stand on lines of their own, except where a line break would be added to text.
#[derive(Default)]
pub(super) struct Ancestors {
    /// Outermost first.
    open: Vec<Open>,
    /// The latest result that was written with all its content.
    written: Option<NodeKey>,
}

struct Open {
    key: NodeKey,
    name: QName,
    /// White space in it is content.
    is_tight: bool,
}

impl Ancestors {
    /// Whether the node came out as a part of an earlier result.
    pub fn has_written(&self, node: NodeRef<'_>) -> bool {
        self.written.is_some_and(|written| node.lineage().any(|ancestor| ancestor.key() == written))
    }

    /// Appends the tags between the previous result and `node`. An attribute is written with its element's tag.
    pub fn lead_to(&mut self, node: NodeRef<'_>, out: &mut String) {
        let mut lineage: SmallVec<[_; 16]> =
            node.lineage().skip(1).filter(|each| each.kind() == NodeKind::Element).collect();
        lineage.reverse();
        let shared = self.open.iter().zip(&lineage).take_while(|(open, element)| open.key == element.key()).count();
        self.close_to(shared, out);
        lineage[shared..].iter().for_each(|element| self.open(*element, out));
        match (node.kind(), self.open.last_mut()) {
            (NodeKind::Attribute | NodeKind::Namespace, _) => {}
            (NodeKind::Text, Some(parent)) => parent.is_tight = true,
            _ => self.new_line(out),
        }
        self.written = Some(node.key());
    }

    /// Follows the content of a result. At the top level, each line is ended at once.
    pub fn end_result(&self, out: &mut String) {
        if self.open.is_empty() {
            out.push('\n');
        }
    }

    pub fn close_all(&mut self, out: &mut String) {
        self.close_to(0, out);
        self.written = None;
    }

    fn open(&mut self, element: NodeRef<'_>, out: &mut String) {
        let Some(name) = element.name() else { return };
        self.new_line(out);
        out.extend(["<", name.written()]);
        for (prefix, uri) in element.declarations() {
            out.push(' ');
            markup::write_declaration(prefix, uri, out);
        }
        let mut is_tight = self.is_tight();
        for attribute in element.attributes() {
            out.push(' ');
            _ = markup::write_node(attribute, out);
            is_tight |= (markup::name(attribute), attribute.string_so_far()) == ("xml:space", "preserve");
        }
        out.push('>');
        self.open.push(Open { key: element.key(), name: name.clone(), is_tight });
    }

    fn close_to(&mut self, depth: usize, out: &mut String) {
        while self.open.len() > depth {
            self.new_line(out);
            out.extend(self.open.pop().iter().flat_map(|open| ["</", open.name.written(), ">"]));
            self.end_result(out);
        }
    }

    fn is_tight(&self) -> bool {
        self.open.last().is_some_and(|open| open.is_tight)
    }

    fn new_line(&self, out: &mut String) {
        if !self.open.is_empty() && !self.is_tight() {
            out.push('\n');
        }
    }
}
