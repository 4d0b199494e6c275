//! Ways to order strings.

use std::any::Any;
use std::cmp::Ordering;
use std::fmt::Debug;
use std::sync::Arc;

#[derive(Clone, Debug, Default)]
pub(crate) enum Collation {
    #[default]
    Codepoint,
    /// Code points, with ASCII letters in either case alike.
    HtmlAscii,
    #[cfg_attr(not(feature = "icu"), expect(dead_code))]
    Tailored(Arc<dyn Collator>),
}

/// A collation by the rules of some language.
pub(crate) trait Collator: Any + Debug + Send + Sync {
    fn uri(&self) -> &str;

    fn compare(&self, left: &str, right: &str) -> Ordering;

    /// Bytes that compare as the text does.
    fn sort_key(&self, text: &str) -> Vec<u8>;
}

impl Collation {
    pub const CODEPOINT_URI: &str = "http://www.w3.org/2005/xpath-functions/collation/codepoint";
    pub const HTML_ASCII_URI: &str = "http://www.w3.org/2005/xpath-functions/collation/html-ascii-case-insensitive";

    pub fn uri(&self) -> &str {
        match self {
            Self::Codepoint => Self::CODEPOINT_URI,
            Self::HtmlAscii => Self::HTML_ASCII_URI,
            Self::Tailored(collator) => collator.uri(),
        }
    }

    #[inline]
    pub fn is_codepoint(&self) -> bool {
        matches!(self, Self::Codepoint)
    }

    #[inline]
    pub fn compare(&self, left: &str, right: &str) -> Ordering {
        match self {
            // UTF-8 sorts as its code points do.
            Self::Codepoint => left.cmp(right),
            Self::HtmlAscii => {
                left.bytes().map(|b| b.to_ascii_lowercase()).cmp(right.bytes().map(|b| b.to_ascii_lowercase()))
            }
            Self::Tailored(collator) => collator.compare(left, right),
        }
    }

    #[inline]
    pub fn equal(&self, left: &str, right: &str) -> bool {
        if self.is_codepoint() { crate::xml::is_same_text(left, right) } else { self.compare(left, right).is_eq() }
    }

    /// Bytes that compare as the text does.
    pub fn sort_key(&self, text: &str) -> Vec<u8> {
        match self {
            Self::Codepoint => text.into(),
            Self::HtmlAscii => text.to_ascii_lowercase().into(),
            Self::Tailored(collator) => collator.sort_key(text),
        }
    }
}
