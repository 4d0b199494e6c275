//! Lets a handler say which elements it has no use for, so that the scanner need not ask about each.

const CHILD: u8 = 1;
const DESCENDANT: u8 = 2;

/// A set of local names, for the content of one element. It holds every name that was added, and a few others.
///
/// A child *falls through* if the sieve does not hold its name, nor, as a descendant's, any name inside it.
#[derive(Clone, Debug)]
pub(crate) struct Sieve {
    by_class: [u8; 256],
    is_deep: bool,
}

impl Sieve {
    /// Nothing falls through it.
    pub const SOLID: Self = Self { by_class: [CHILD; _], is_deep: false };
    pub const EMPTY: Self = Self { by_class: [0; _], is_deep: false };

    /// `is_deep`: the name is wanted at any depth, and not only among the children.
    pub fn add(&mut self, local: &str, is_deep: bool) {
        if let Some(&first) = local.as_bytes().first() {
            self.by_class[usize::from(Self::class(first, local.len()))] |=
                if is_deep { CHILD | DESCENDANT } else { CHILD };
            self.is_deep |= is_deep;
        }
    }

    /// A hash of a local name that takes one instruction.
    #[inline(always)]
    pub(super) fn class(first: u8, length: usize) -> u8 {
        (usize::from(first) * 8 + length) as u8
    }

    #[inline(always)]
    pub(super) fn holds_child(&self, class: u8) -> bool {
        self.by_class[usize::from(class)] != 0
    }

    #[inline(always)]
    pub(super) fn holds_descendant(&self, class: u8) -> bool {
        self.by_class[usize::from(class)] & DESCENDANT != 0
    }

    #[inline(always)]
    pub(super) fn is_deep(&self) -> bool {
        self.is_deep
    }
}
