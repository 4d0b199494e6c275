//! Nodes written afresh as XML, for those that have no source text.

use super::{NodeKind, NodeRef, Result};

/// A stop on the way through a subtree. Attributes belong to their element's `Open`.
#[derive(Clone, Copy)]
pub(crate) enum Step<'a> {
    Open(NodeRef<'a>),
    Close(NodeRef<'a>),
    /// Any node but a document or an element.
    Leaf(NodeRef<'a>),
}

/// `top` and all that is inside it, in the order it is written, at any depth. A document is only its children.
pub(crate) fn steps(top: NodeRef<'_>) -> Result<impl Iterator<Item = Step<'_>>> {
    top.complete()?;
    let is_document = top.kind() == NodeKind::Document;
    let (mut first, mut outermost) = if is_document { (None, Some(top.children())) } else { (Some(top), None) };
    let mut open = Vec::new();
    Ok(std::iter::from_fn(move || {
        let siblings = open.last_mut().map(|(_, children)| children).or(outermost.as_mut());
        match first.take().or_else(|| siblings?.next()) {
            Some(node) if node.kind() == NodeKind::Element => {
                open.push((node, node.children()));
                Some(Step::Open(node))
            }
            Some(node) => Some(Step::Leaf(node)),
            None => open.pop().map(|(element, _)| Step::Close(element)),
        }
    }))
}

/// The declarations that an element's tag needs when `top` is written alone, as prefix and URI.
pub(crate) fn declarations<'a>(element: NodeRef<'a>, top: NodeRef<'a>) -> Vec<(&'a str, &'a str)> {
    let mut needed = if element == top { element.scope().bindings() } else { element.declarations().collect() };
    // XML 1.0 can undeclare only the default namespace.
    needed.retain(|(prefix, uri)| *prefix != "xml" && (prefix.is_empty() || !uri.is_empty()));
    needed
}

/// Appends a node as XML. An attribute or a namespace node is written as it would be in a tag.
pub(crate) fn write_node(top: NodeRef<'_>, out: &mut String) -> Result<()> {
    for step in steps(top)? {
        match step {
            Step::Open(element) => {
                out.extend(["<", name(element)]);
                for (prefix, uri) in declarations(element, top) {
                    out.push(' ');
                    write_declaration(prefix, uri, out);
                }
                for attribute in element.attributes() {
                    out.push(' ');
                    write_leaf(attribute, out)?;
                }
                out.push_str(if element.children().next().is_some() { ">" } else { "/>" });
            }
            Step::Close(element) if element.children().next().is_some() => out.extend(["</", name(element), ">"]),
            Step::Close(_) => {}
            Step::Leaf(node) => write_leaf(node, out)?,
        }
    }
    Ok(())
}

fn write_leaf(node: NodeRef<'_>, out: &mut String) -> Result<()> {
    let value = node.string()?;
    match node.kind() {
        NodeKind::Attribute => {
            out.extend([name(node), "=\""]);
            escape_attribute(value, out);
            out.push('"');
        }
        NodeKind::Namespace => write_declaration(name(node), value, out),
        NodeKind::Comment => out.extend(["<!--", value, "-->"]),
        NodeKind::ProcessingInstruction => {
            out.extend(["<?", name(node), if value.is_empty() { "" } else { " " }, value, "?>"]);
        }
        NodeKind::Text | NodeKind::Element | NodeKind::Document => escape_text(value, out),
    }
    Ok(())
}

/// As written, or empty.
pub(crate) fn name(node: NodeRef<'_>) -> &str {
    node.name().map_or("", |name| name.written())
}

/// `xmlns:prefix="uri"`, or `xmlns="uri"` for the empty prefix.
pub(crate) fn write_declaration(prefix: &str, uri: &str, out: &mut String) {
    out.extend(["xmlns", if prefix.is_empty() { "" } else { ":" }, prefix, "=\""]);
    escape_attribute(uri, out);
    out.push('"');
}

pub(crate) fn escape_text(text: &str, out: &mut String) {
    escape(text, false, out);
}

/// For a value in double quotes.
pub(crate) fn escape_attribute(text: &str, out: &mut String) {
    escape(text, true, out);
}

fn escape(text: &str, in_attribute: bool, out: &mut String) {
    let mut copied = 0;
    for (at, byte) in text.bytes().enumerate() {
        if let Some(reference) = reference(byte.into(), in_attribute) {
            out.extend([&text[copied..at], reference]);
            copied = at + 1;
        }
    }
    out.push_str(&text[copied..]);
}

/// What stands for `c`, if a parser would not read `c` itself back.
#[inline]
pub(crate) fn reference(c: char, in_attribute: bool) -> Option<&'static str> {
    Some(match c {
        '&' => "&amp;",
        '<' => "&lt;",
        '>' => "&gt;",
        '\r' => "&#xD;",
        '"' if in_attribute => "&quot;",
        '\n' if in_attribute => "&#xA;",
        '\t' if in_attribute => "&#x9;",
        _ => return None,
    })
}
