//! Nodes as XML that parses alone.

use crate::model::{NodeKind, NodeRef, Scope, markup};

/// Writes nodes, and remembers the declarations that the last one inherited: the next record's are the same.
#[derive(Default)]
pub(crate) struct Fragments {
    scope: Scope,
    declares: bool,
    inherited: String,
}

impl Fragments {
    /// Whether a node of this kind is printed as markup, and not as its value.
    #[inline]
    pub fn is_markup(kind: NodeKind) -> bool {
        !matches!(kind, NodeKind::Attribute | NodeKind::Text | NodeKind::Namespace)
    }

    /// Appends the node as the source wrote it, or afresh if it has no source.
    #[inline]
    pub fn write(&mut self, node: NodeRef<'_>, out: &mut String) {
        match node.markup() {
            Some(source) => self.write_start(node, source, out),
            None if node.kind() == NodeKind::Document => node.children().for_each(|child| self.write(child, out)),
            // Results are complete, so nothing is pending.
            None => _ = markup::write_node(node, out),
        }
    }

    /// Appends source text that begins with the node's first tag.
    #[inline]
    pub fn write_start(&mut self, node: NodeRef<'_>, source: &str, out: &mut String) {
        let inherited = self.inherited(node);
        match (!inherited.is_empty()).then(|| source.split_at_checked(1 + markup::name(node).len())).flatten() {
            Some((name, rest)) => out.extend([name, inherited, rest]),
            None => out.push_str(source),
        }
    }

    #[inline]
    fn inherited(&mut self, element: NodeRef<'_>) -> &str {
        if element.parent().is_none_or(|parent| parent.scope().is_empty()) {
            return "";
        }
        let declares = element.declarations().next().is_some();
        if !self.scope.is(element.scope()) || self.declares != declares {
            (self.scope, self.declares) = (element.scope().clone(), declares);
            self.inherited.clear();
            for (prefix, uri) in element.inherited_declarations() {
                self.inherited.push(' ');
                markup::write_declaration(prefix, uri, &mut self.inherited);
            }
        }
        &self.inherited
    }
}
