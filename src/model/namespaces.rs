//! The namespace bindings of an expression, for names that are resolved at run time.

use std::sync::Arc;

use super::lexical::{split_qname, trim};
use super::{Error, QName, Result, ns, quoted};

/// Prefixes with their URIs. The empty prefix stands for the default element namespace, and later bindings win.
#[derive(Clone, Debug, Default)]
pub(crate) struct Namespaces(Arc<[(String, String)]>);

impl Namespaces {
    pub fn uri(&self, prefix: &str) -> Option<&str> {
        let bound = self.0.iter().rfind(|binding| binding.0 == prefix).map(|binding| binding.1.as_str());
        bound.filter(|uri| !uri.is_empty()).or((prefix == "xml").then_some(ns::XML))
    }

    /// Resolves `prefix:local`, or `local` in `default_uri`. Fails with FORG0001 or, for an unbound prefix, FONS0004.
    pub fn resolve(&self, lexical: &str, default_uri: &str) -> Result<QName> {
        let (prefix, local) = split_qname(trim(lexical))
            .ok_or_else(|| Error::new("FORG0001", format!("{} is not a valid xs:QName", quoted(lexical))))?;
        let uri = if prefix.is_empty() { Some(default_uri) } else { self.uri(prefix) };
        let uri = uri.ok_or_else(|| Error::new("FONS0004", format!("no namespace is bound to the prefix {prefix}")))?;
        Ok(QName::new(prefix, uri, local))
    }

    /// As [`resolve`](Self::resolve), but `Q{uri}local` is a name too.
    pub fn resolve_eqname(&self, lexical: &str, default_uri: &str) -> Result<QName> {
        match trim(lexical).strip_prefix("Q{").and_then(|rest| rest.split_once('}')) {
            Some((uri, local)) if !local.contains(':') => self.resolve(local, trim(uri)),
            _ => self.resolve(lexical, default_uri),
        }
    }

    /// The default element namespace, or the empty string.
    pub fn default_uri(&self) -> &str {
        self.uri("").unwrap_or_default()
    }
}

impl<P: Into<String>, U: Into<String>> FromIterator<(P, U)> for Namespaces {
    fn from_iter<I: IntoIterator<Item = (P, U)>>(bindings: I) -> Self {
        Self(bindings.into_iter().map(|(prefix, uri)| (prefix.into(), uri.into())).collect())
    }
}
