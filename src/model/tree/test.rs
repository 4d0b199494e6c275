//! Tests of a node's kind and name.

use std::fmt;

use super::{NodeKind, NodeRef};
use crate::model::QName;
use crate::xml::is_same_text;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum NameTest {
    Any,
    /// The name as the document writes it, prefix included, in any namespace.
    Written(Box<str>),
    /// `prefix:*` as the document writes it.
    Prefix(Box<str>),
    /// `*:local`
    Local(Box<str>),
    /// `Q{uri}*`
    Uri(Box<str>),
    /// `Q{uri}local`
    Expanded {
        uri: Box<str>,
        local: Box<str>,
    },
}

impl NameTest {
    #[inline]
    pub fn matches(&self, name: &QName) -> bool {
        self.matches_written(name.written(), || name.uri())
    }

    /// For a name as a tag spells it. The namespace is looked up only if it matters.
    #[inline(always)]
    pub fn matches_written<'a>(&self, name: &str, uri: impl FnOnce() -> &'a str) -> bool {
        match self {
            Self::Written(written) => is_same_text(name, written),
            _ => self.matches_parts(name, uri),
        }
    }

    #[inline(never)]
    fn matches_parts<'a>(&self, name: &str, uri: impl FnOnce() -> &'a str) -> bool {
        let has_local =
            |local: &str| name.strip_suffix(local).is_some_and(|rest| rest.is_empty() || rest.ends_with(':'));
        match self {
            Self::Any => true,
            Self::Written(written) => is_same_text(name, written),
            Self::Prefix(prefix) => name.split_once(':').map_or("", |(prefix, _)| prefix) == &**prefix,
            Self::Local(local) => has_local(local),
            Self::Uri(wanted) => uri() == &**wanted,
            Self::Expanded { uri: wanted, local } => has_local(local) && uri() == &**wanted,
        }
    }

    /// The local name of whatever matches, if the test fixes it.
    pub fn local(&self) -> Option<&str> {
        match self {
            Self::Written(written) => Some(written.split_once(':').map_or(&**written, |(_, local)| local)),
            Self::Local(local) | Self::Expanded { local, .. } => Some(local),
            Self::Any | Self::Prefix(_) | Self::Uri(_) => None,
        }
    }

    /// False only if no name matches both.
    pub fn overlaps(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Written(one), Self::Written(other)) => one == other,
            _ => self.local().zip(other.local()).is_none_or(|(one, other)| one == other),
        }
    }
}

impl fmt::Display for NameTest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Any => f.write_str("*"),
            Self::Written(written) => f.write_str(written),
            Self::Prefix(prefix) => write!(f, "{prefix}:*"),
            Self::Local(local) => write!(f, "*:{local}"),
            Self::Uri(uri) => write!(f, "Q{{{uri}}}*"),
            Self::Expanded { uri, local } if uri.is_empty() => f.write_str(local),
            Self::Expanded { uri, local } => write!(f, "Q{{{uri}}}{local}"),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum NodeTest {
    /// `node()`
    Any,
    /// One kind of node. Kinds that have no name take [`NameTest::Any`].
    Kind(NodeKind, NameTest),
    /// `document-node(element(name))`
    Document(NameTest),
    /// A test for a schema type that untyped nodes never have.
    Never,
}

impl NodeTest {
    pub const fn any(kind: NodeKind) -> Self {
        Self::Kind(kind, NameTest::Any)
    }

    #[inline]
    pub fn matches(&self, node: NodeRef<'_>) -> bool {
        match self {
            Self::Any => true,
            Self::Kind(kind, NameTest::Any) => node.kind() == *kind,
            Self::Kind(kind, test) => node.kind() == *kind && node.name().is_some_and(|name| test.matches(name)),
            Self::Document(test) => node.kind() == NodeKind::Document && has_sole_element(node, test),
            Self::Never => false,
        }
    }

    /// False only if no node of this kind matches.
    pub fn admits(&self, kind: NodeKind) -> bool {
        match self {
            Self::Any => true,
            Self::Kind(own, _) => *own == kind,
            Self::Document(_) => kind == NodeKind::Document,
            Self::Never => false,
        }
    }

    /// False only if no node matches both.
    pub fn overlaps(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Never, _) | (_, Self::Never) => false,
            (Self::Any, _) | (_, Self::Any) => true,
            (Self::Kind(kind, name), Self::Kind(other_kind, other)) => kind == other_kind && name.overlaps(other),
            (Self::Document(_), test) | (test, Self::Document(_)) => test.admits(NodeKind::Document),
        }
    }
}

/// The analyzer lets this test run on finished trees only.
#[cold]
fn has_sole_element(document: NodeRef<'_>, test: &NameTest) -> bool {
    let mut content = document.children().filter(|child| matches!(child.kind(), NodeKind::Element | NodeKind::Text));
    content.next().and_then(NodeRef::name).is_some_and(|name| test.matches(name)) && content.next().is_none()
}

impl fmt::Display for NodeTest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Any => f.write_str("node()"),
            Self::Kind(kind, NameTest::Any) => write!(f, "{}()", kind.keyword()),
            Self::Kind(kind, name) => write!(f, "{}({name})", kind.keyword()),
            Self::Document(name) => write!(f, "document-node(element({name}))"),
            Self::Never => f.write_str("element(*, xs:error)"),
        }
    }
}
