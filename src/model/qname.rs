//! Expanded names.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// Well-known namespace URIs.
pub(crate) mod ns {
    pub const ARRAY: &str = "http://www.w3.org/2005/xpath-functions/array";
    pub const ERR: &str = "http://www.w3.org/2005/xqt-errors";
    pub const FN: &str = "http://www.w3.org/2005/xpath-functions";
    pub const MAP: &str = "http://www.w3.org/2005/xpath-functions/map";
    pub const MATH: &str = "http://www.w3.org/2005/xpath-functions/math";
    pub const SAXON: &str = "http://saxon.sf.net/";
    pub const XML: &str = "http://www.w3.org/XML/1998/namespace";
    pub const XS: &str = "http://www.w3.org/2001/XMLSchema";
    pub const XSL: &str = "http://www.w3.org/1999/XSL/Transform";
}

/// A namespace URI and a local name, with the prefix it was written with. Equality ignores the prefix.
#[derive(Clone, Debug)]
pub(crate) struct QName(Arc<Parts>);

#[derive(Debug)]
struct Parts {
    written: Box<str>,
    local_start: usize,
    mark: u32,
    spelling: u128,
    uri: Box<str>,
}

impl QName {
    /// An empty `prefix` or `uri` means none.
    pub fn new(prefix: &str, uri: &str, local: &str) -> Self {
        let written = if prefix.is_empty() { local.into() } else { format!("{prefix}:{local}").into_boxed_str() };
        Self::of_parts(written.len() - local.len(), written, uri)
    }

    /// From `prefix:local` or `local`.
    pub fn from_written(written: &str, uri: &str) -> Self {
        Self::of_parts(written.find(':').map_or(0, |colon| colon + 1), written.into(), uri)
    }

    fn of_parts(local_start: usize, written: Box<str>, uri: &str) -> Self {
        let (mark, spelling) = (Self::mark_of(&written[local_start..]), Self::spelling_of(&written));
        Self(Arc::new(Parts { written, local_start, mark, spelling: spelling.unwrap_or(u128::MAX), uri: uri.into() }))
    }

    /// A short name's bytes and length as one number, which no other name has.
    pub fn spelling_of(written: &str) -> Option<u128> {
        let mut bytes = [0; size_of::<u128>()];
        let (length, text) = bytes.split_last_mut()?;
        text.get_mut(..written.len())?.copy_from_slice(written.as_bytes());
        *length = written.len() as u8;
        Some(u128::from_le_bytes(bytes))
    }

    /// [That](Self::spelling_of) of the written name, or a number that is no name's.
    #[inline]
    pub fn spelling(&self) -> u128 {
        self.0.spelling
    }

    /// A hash of a local name, which rules out most others in one comparison.
    pub fn mark_of(local: &str) -> u32 {
        local.bytes().fold(0, |mark: u32, byte| mark.wrapping_mul(31).wrapping_add(byte.into()))
    }

    #[inline]
    pub fn mark(&self) -> u32 {
        self.0.mark
    }

    #[inline]
    pub fn prefix(&self) -> &str {
        &self.0.written[..self.0.local_start.saturating_sub(1)]
    }

    #[inline]
    pub fn local(&self) -> &str {
        &self.0.written[self.0.local_start..]
    }

    #[inline]
    pub fn uri(&self) -> &str {
        &self.0.uri
    }

    /// `prefix:local`, or `local`.
    #[inline]
    pub fn written(&self) -> &str {
        &self.0.written
    }
}

impl PartialEq for QName {
    fn eq(&self, other: &Self) -> bool {
        self.local() == other.local() && self.uri() == other.uri()
    }
}

impl Eq for QName {}

impl Hash for QName {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.local(), self.uri()).hash(state);
    }
}

impl fmt::Display for QName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.written())
    }
}
