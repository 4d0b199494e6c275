//! The namespace bindings in scope.

use std::sync::Arc;

use foldhash::HashMap;

use super::{Namespace, is_same_text};

const XML: &str = "http://www.w3.org/XML/1998/namespace";
const XMLNS: &str = "http://www.w3.org/2000/xmlns/";

/// The ids of URIs are forgotten once they take this much, so that ever-new URIs need no more memory.
const REMEMBERED_BYTES: usize = 1 << 20;

/// Roughly what a binding takes beside its text, with its entries in the maps.
const BINDING_BYTES: usize = 160;

#[derive(Clone, Debug)]
pub(super) struct Binding {
    pub prefix: Arc<str>,
    pub namespace: Namespace,
    /// The outer binding of the same prefix.
    hides: Option<usize>,
}

#[derive(Debug)]
pub(super) struct Namespaces {
    /// The first `live` are in scope. The rest are kept because the next record will likely declare them again.
    bindings: Vec<Binding>,
    live: usize,
    default: Option<usize>,
    by_prefix: HashMap<Arc<str>, usize>,
    ids: HashMap<Arc<str>, u64>,
    id_bytes: usize,
    last_id: u64,
    binding_bytes: usize,
    none: Namespace,
    xml: Namespace,
}

impl Default for Namespaces {
    fn default() -> Self {
        Self {
            bindings: Vec::new(),
            live: 0,
            default: None,
            by_prefix: HashMap::default(),
            ids: HashMap::default(),
            id_bytes: 0,
            last_id: 1,
            binding_bytes: 0,
            none: Namespace { id: 0, uri: "".into() },
            xml: Namespace { id: 1, uri: XML.into() },
        }
    }
}

/// The prefix that an attribute declares, if it is a declaration: empty for the default namespace.
#[inline]
pub(super) fn declared_prefix(attribute: &str) -> Option<&str> {
    let rest = attribute.strip_prefix("xmlns")?;
    if rest.is_empty() { Some(rest) } else { rest.strip_prefix(':') }
}

/// The rule of Namespaces in XML that a declaration breaks.
pub(super) fn broken_rule(prefix: &str, uri: &str) -> Option<&'static str> {
    if prefix == "xmlns" || uri == XMLNS {
        Some("the prefix xmlns and its namespace cannot be declared")
    } else if (prefix == "xml") != (uri == XML) {
        Some("the prefix xml and its namespace can only be bound to each other")
    } else if uri.is_empty() && !prefix.is_empty() {
        Some("a prefix cannot be bound to an empty namespace name")
    } else {
        None
    }
}

impl Namespaces {
    pub fn declare(&mut self, prefix: &str, uri: &str) {
        let is_kept = self
            .bindings
            .get(self.live)
            .is_some_and(|old| is_same_text(&old.prefix, prefix) && *old.namespace.uri == *uri);
        if !is_kept {
            self.store(prefix, uri);
        }
        let binding = &mut self.bindings[self.live];
        binding.hides = match prefix {
            "" => self.default.replace(self.live),
            _ => self.by_prefix.insert(binding.prefix.clone(), self.live),
        };
        self.live += 1;
    }

    fn store(&mut self, prefix: &str, uri: &str) {
        let size = |binding: &Binding| BINDING_BYTES + binding.prefix.len() + binding.namespace.uri.len();
        let binding = Binding { prefix: prefix.into(), namespace: self.intern(uri), hides: None };
        self.binding_bytes += size(&binding);
        match self.bindings.get_mut(self.live) {
            Some(old) => self.binding_bytes -= size(&std::mem::replace(old, binding)),
            None => self.bindings.push(binding),
        }
    }

    fn intern(&mut self, uri: &str) -> Namespace {
        match (uri, self.ids.get_key_value(uri)) {
            ("", _) => return self.none.clone(),
            (XML, _) => return self.xml.clone(),
            (_, Some((uri, &id))) => return Namespace { id, uri: uri.clone() },
            _ => {}
        }
        if self.id_bytes > REMEMBERED_BYTES {
            self.ids.clear();
            self.id_bytes = 0;
        }
        self.last_id += 1;
        self.id_bytes += BINDING_BYTES + uri.len();
        let uri = Arc::<str>::from(uri);
        self.ids.insert(uri.clone(), self.last_id);
        Namespace { id: self.last_id, uri }
    }

    /// Ends the scope of the latest `count` declarations.
    pub fn undeclare(&mut self, count: usize) {
        for binding in self.bindings[self.live - count..self.live].iter().rev() {
            if binding.prefix.is_empty() {
                self.default = binding.hides;
            } else if let Some(outer) = binding.hides {
                self.by_prefix.insert(binding.prefix.clone(), outer);
            } else {
                self.by_prefix.remove(&binding.prefix);
            }
        }
        self.live -= count;
    }

    /// Outermost first.
    pub fn in_scope(&self) -> &[Binding] {
        &self.bindings[..self.live]
    }

    /// The latest `count` declarations, as prefix and URI.
    pub fn latest(&self, count: usize) -> impl Iterator<Item = (&str, &str)> {
        self.bindings[self.live - count..self.live].iter().map(|binding| (&*binding.prefix, &*binding.namespace.uri))
    }

    /// `None` for an undeclared prefix.
    #[inline]
    pub fn lookup(&self, prefix: &str) -> Option<&Namespace> {
        match prefix {
            "" => Some(self.default.map_or(&self.none, |at| &self.bindings[at].namespace)),
            "xml" => Some(&self.xml),
            _ => self.by_prefix.get(prefix).map(|&at| &self.bindings[at].namespace),
        }
    }

    #[inline(always)]
    pub fn of_prefix(&self, prefix: &str) -> &Namespace {
        match self.default.filter(|_| prefix.is_empty()) {
            Some(default) => &self.bindings[default].namespace,
            None if prefix.is_empty() => &self.none,
            None => self.lookup(prefix).unwrap_or(&self.none),
        }
    }

    #[inline]
    pub fn of_attribute_prefix(&self, prefix: &str) -> &Namespace {
        if prefix.is_empty() { &self.none } else { self.of_prefix(prefix) }
    }

    pub fn held_bytes(&self) -> usize {
        self.binding_bytes
    }
}
