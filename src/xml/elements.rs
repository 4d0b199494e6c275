//! The stack of open elements.

use super::Interest;
use super::simd::same_start;

/// Names up to this long are stored, and compared with an end tag, as one vector.
pub(super) const INLINE: usize = 32;

#[derive(Clone, Copy, Debug)]
pub(super) struct Element {
    /// The name's first bytes. What follows a short name means nothing.
    start: [u8; INLINE],
    length: usize,
    /// How many namespace bindings end with the element.
    pub declarations: u32,
    /// What the handler wants of the content: nothing, if the element itself was not reported.
    pub interest: Interest,
}

#[derive(Debug)]
pub(super) struct Elements {
    /// Never empty: the first stands for the document, and no end tag matches it.
    stack: Vec<Element>,
    /// The whole of each name that is longer than [`INLINE`].
    long_names: String,
    /// The length of `stack` at which an end tag stops the reader, or 0.
    fence: usize,
}

impl Elements {
    pub fn new(top_level: Interest) -> Self {
        let document = Element { start: [0; INLINE], length: usize::MAX, declarations: 0, interest: top_level };
        Self { stack: vec![document], long_names: String::new(), fence: 0 }
    }

    #[inline]
    pub fn depth(&self) -> usize {
        self.stack.len() - 1
    }

    /// The innermost open element, or the document.
    #[inline]
    pub fn current(&self) -> &Element {
        &self.stack[self.stack.len() - 1]
    }

    /// Puts the fence before the end tag of the current element, if there is one.
    pub fn fence_current(&mut self) {
        self.fence = if self.depth() > 0 { self.stack.len() } else { 0 };
    }

    #[inline(always)]
    pub fn is_current_fenced(&self) -> bool {
        self.stack.len() == self.fence
    }

    pub fn push(&mut self, name: &str, declarations: usize, interest: Interest) {
        let mut start = [0; INLINE];
        let length = name.len().min(INLINE);
        start[..length].copy_from_slice(&name.as_bytes()[..length]);
        self.push_with(&start, name, declarations, interest);
    }

    /// `start` is the source from the name's first byte on.
    #[inline(always)]
    pub fn push_with(&mut self, start: &[u8; INLINE], name: &str, declarations: usize, interest: Interest) {
        if name.len() > INLINE {
            self.long_names.push_str(name);
        }
        self.stack.push(Element { start: *start, length: name.len(), declarations: declarations as u32, interest });
    }

    /// Whether `name` is the current element's. `start` is the source from its first byte on.
    #[inline(always)]
    pub fn is_current(&self, start: &[u8; INLINE], name: &str) -> bool {
        let current = self.current();
        current.length == name.len()
            && (same_start(&current.start, start, name.len()) || name.len() > INLINE && self.long_names.ends_with(name))
    }

    /// Ends the current element, and returns its number of declarations and its interest.
    #[inline(always)]
    pub fn pop(&mut self) -> (usize, Interest) {
        let Element { length, declarations, interest, .. } = *self.current();
        self.stack.truncate(self.depth());
        if length > INLINE {
            self.long_names.truncate(self.long_names.len() - length);
        }
        (declarations as usize, interest)
    }

    /// The open elements and their names, innermost first.
    pub fn outwards(&self) -> impl Iterator<Item = (&str, &Element)> {
        let mut long_names = self.long_names.as_str();
        self.stack[1..].iter().rev().map(move |element| {
            let name;
            if element.length > INLINE {
                (long_names, name) = long_names.split_at(long_names.len() - element.length);
            } else {
                name = str::from_utf8(&element.start[..element.length]).unwrap_or_default();
            }
            (name, element)
        })
    }

    /// Empty at the top level.
    pub fn current_name(&self) -> &str {
        self.outwards().next().map_or("", |(name, _)| name)
    }

    pub fn held_bytes(&self) -> usize {
        self.stack.len() * size_of::<Element>() + self.long_names.len()
    }
}
