//! The string type of values: cheap to clone, and able to borrow from a tree without a lifetime.

use std::borrow::Borrow;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::{Deref, Range};
use std::sync::Arc;

use arrayvec::ArrayString;

/// The longest string that is stored without an allocation.
const INLINE: usize = 24;

#[derive(Clone)]
pub(crate) struct Text(Repr);

#[derive(Clone)]
enum Repr {
    Inline(ArrayString<INLINE>),
    Shared { buffer: Arc<String>, range: Range<usize> },
}

impl Text {
    pub const EMPTY: Self = Self(Repr::Inline(ArrayString::new_const()));

    /// A part of `buffer`, without copying. It keeps all of `buffer` alive until it is [detached](Self::detach).
    #[inline]
    pub fn shared(buffer: &Arc<String>, range: Range<usize>) -> Self {
        Self(Repr::Shared { buffer: Arc::clone(buffer), range })
    }

    #[inline]
    pub fn as_str(&self) -> &str {
        match &self.0 {
            Repr::Inline(text) => text,
            Repr::Shared { buffer, range } => &buffer[range.clone()],
        }
    }

    /// The bytes `part` of this text, without an allocation.
    pub fn slice(&self, part: Range<usize>) -> Self {
        match &self.0 {
            Repr::Shared { buffer, range } if part.len() > INLINE => {
                Self::shared(buffer, range.start + part.start..range.start + part.end)
            }
            _ => self.as_str()[part].into(),
        }
    }

    /// The same text, holding no more memory than its own. For values that outlive a record.
    pub fn detach(&self) -> Self {
        match &self.0 {
            Repr::Shared { buffer, range } if range.len() < buffer.capacity() => self.as_str().into(),
            _ => self.clone(),
        }
    }

    /// The bytes it holds outside itself, once detached.
    pub fn heap_size(&self) -> usize {
        if self.len() > INLINE { self.len() + size_of::<String>() + 2 * size_of::<usize>() } else { 0 }
    }
}

impl Default for Text {
    fn default() -> Self {
        Self::EMPTY
    }
}

impl From<&str> for Text {
    #[inline]
    fn from(text: &str) -> Self {
        ArrayString::from(text).map_or_else(|_| text.to_owned().into(), |inline| Self(Repr::Inline(inline)))
    }
}

impl From<String> for Text {
    fn from(text: String) -> Self {
        Self(match ArrayString::from(&text) {
            Ok(inline) => Repr::Inline(inline),
            Err(_) => Repr::Shared { range: 0..text.len(), buffer: Arc::new(text) },
        })
    }
}

impl Deref for Text {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        self.as_str()
    }
}

impl Borrow<str> for Text {
    fn borrow(&self) -> &str {
        self
    }
}

impl PartialEq for Text {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.as_str() == other.as_str()
    }
}

impl Eq for Text {}

impl Hash for Text {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.as_str().hash(state);
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self.as_str(), f)
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self)
    }
}
