//! The string type of values: cheap to clone, and able to borrow from a tree without a lifetime.

use std::borrow::Borrow;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::{Deref, Range};
use std::sync::Arc;

use arrayvec::ArrayString;

/// The longest string that is stored without an allocation: what fits beside its length and the variant.
const INLINE: usize = 16;

#[derive(Clone)]
pub(crate) struct Text(Repr);

#[derive(Clone)]
enum Repr {
    Inline(ArrayString<INLINE>),
    Shared { buffer: Arc<String>, start: usize, len: u32 },
    Owned(Arc<str>),
}

impl Text {
    pub const EMPTY: Self = Self(Repr::Inline(ArrayString::new_const()));

    /// A part of `buffer`. Unless it is short, it keeps all of `buffer` alive until it is [detached](Self::detach).
    #[inline]
    pub fn shared(buffer: &Arc<String>, range: Range<usize>) -> Self {
        match u32::try_from(range.len()) {
            Ok(len) if range.len() > INLINE => {
                Self(Repr::Shared { buffer: Arc::clone(buffer), start: range.start, len })
            }
            _ => buffer[range].into(),
        }
    }

    #[inline]
    pub fn as_str(&self) -> &str {
        match &self.0 {
            Repr::Inline(text) => text,
            Repr::Shared { buffer, start, len } => &buffer[*start..*start + *len as usize],
            Repr::Owned(text) => text,
        }
    }

    /// The bytes `part` of this text. Text that borrows from a tree still does.
    pub fn slice(&self, part: Range<usize>) -> Self {
        match &self.0 {
            _ if part == (0..self.len()) => self.clone(),
            Repr::Shared { buffer, start, .. } => Self::shared(buffer, start + part.start..start + part.end),
            _ => self.as_str()[part].into(),
        }
    }

    /// The same text, holding no more memory than its own. For values that outlive a record.
    pub fn detach(&self) -> Self {
        if self.is_detached() { self.clone() } else { self.as_str().into() }
    }

    #[inline]
    pub fn is_detached(&self) -> bool {
        !matches!(&self.0, Repr::Shared { buffer, len, .. } if (*len as usize) < buffer.capacity())
    }

    /// The bytes it holds outside itself, once detached.
    #[inline]
    pub fn heap_size(&self) -> usize {
        match &self.0 {
            Repr::Inline(_) => 0,
            Repr::Shared { len, .. } => *len as usize + 2 * size_of::<usize>(),
            Repr::Owned(text) => text.len() + 2 * size_of::<usize>(),
        }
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
        Self(ArrayString::from(text).map_or_else(|_| Repr::Owned(text.into()), Repr::Inline))
    }
}

impl From<String> for Text {
    fn from(text: String) -> Self {
        match text.len() {
            ..=INLINE => text.as_str().into(),
            len => Self::shared(&Arc::new(text), 0..len),
        }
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
