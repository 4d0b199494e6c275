//! The namespace declarations in scope.

use std::sync::Arc;

use indexmap::IndexMap;

use crate::xml::is_same_text;

/// A persistent list of the declaring start tags around an element, innermost first.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scope(Option<Arc<Link>>);

#[derive(Debug)]
struct Link {
    declarations: Vec<(Box<str>, Box<str>)>,
    outer: Scope,
}

impl Scope {
    /// This scope with one more tag's declarations, each a prefix (empty for the default) and a URI.
    pub fn extend<'a>(&self, declarations: impl Iterator<Item = (&'a str, &'a str)>) -> Self {
        let declarations = declarations.map(|(prefix, uri)| (prefix.into(), uri.into())).collect();
        Self(Some(Arc::new(Link { declarations, outer: self.clone() })))
    }

    /// Whether [`extend`](Self::extend) on `outer` would give this scope again, as it does record after record.
    pub fn repeats<'a>(&'a self, outer: &Self, mut declarations: impl Iterator<Item = (&'a str, &'a str)>) -> bool {
        let Some(link) = self.0.as_ref().filter(|link| link.outer.is(outer)) else { return false };
        let mut own = link.declarations.iter();
        declarations.all(|(prefix, uri)| own.next().is_some_and(|own| is_same_text(&own.0, prefix) && *own.1 == *uri))
            && own.next().is_none()
    }

    #[inline]
    pub fn is(&self, other: &Self) -> bool {
        self.0.as_ref().map(Arc::as_ptr) == other.0.as_ref().map(Arc::as_ptr)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    /// The declarations of the innermost tag that has any.
    pub fn innermost(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().flat_map(|link| &link.declarations).map(|(prefix, uri)| (&**prefix, &**uri))
    }

    /// The URI of `prefix`, unless it is unbound or undeclared.
    pub fn resolve(&self, prefix: &str) -> Option<&str> {
        let (_, uri) = self.chain().flat_map(Self::innermost).find(|(declared, _)| *declared == prefix)?;
        (!uri.is_empty()).then_some(uri)
    }

    /// The bindings in force, in the order they were declared. `xml` is among them only if a tag declares it.
    pub fn bindings(&self) -> Vec<(&str, &str)> {
        let mut latest_first = IndexMap::new();
        for link in self.chain().filter_map(|scope| scope.0.as_deref()) {
            for (prefix, uri) in link.declarations.iter().rev() {
                latest_first.entry(&**prefix).or_insert(&**uri);
            }
        }
        latest_first.into_iter().rev().filter(|(_, uri)| !uri.is_empty()).collect()
    }

    fn chain(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |scope| scope.0.as_ref().map(|link| &link.outer))
    }
}

/// In a loop, because the list is as long as the document is deep.
impl Drop for Link {
    fn drop(&mut self) {
        let mut next = self.outer.0.take();
        while let Some(mut link) = next.and_then(Arc::into_inner) {
            next = link.outer.0.take();
        }
    }
}
