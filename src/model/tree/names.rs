//! Numbers the distinct names of a tree.

use foldhash::HashMap;

use crate::model::QName;
use crate::xml::{Namespace, RawName, is_same_text};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct NameId(pub(super) u32);

impl NameId {
    /// For the kinds of node that have no name, and for an ancestor whose name nobody reads.
    pub const NONE: Self = Self(0);
}

/// A power of two, well above the number of names in a typical schema.
const RECENT: usize = 256;

#[derive(Clone, Copy, Debug, Default)]
struct Recent {
    head: u64,
    namespace: u64,
    length: usize,
    id: NameId,
}

/// Finds names in a tree's list of them.
#[derive(Clone, Debug, Default)]
pub(super) struct NameIndex {
    /// A two-way cache in front of `all`. Empty until it is first used.
    recent: Vec<[Recent; 2]>,
    /// Keyed by the written name, a space and the URI.
    all: HashMap<Box<str>, NameId>,
    key: String,
}

impl NameIndex {
    #[inline(always)]
    pub fn find_raw(&mut self, names: &mut Vec<QName>, name: RawName<'_>, namespace: &Namespace) -> NameId {
        let length = name.text.len();
        let set = (name.head.wrapping_add(length as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 56) as usize;
        for recent in self.recent.get(set).into_iter().flatten() {
            if (recent.head, recent.length, recent.namespace) == (name.head, length, namespace.id)
                && (length <= size_of::<u64>() || is_same_text(names[recent.id.0 as usize].written(), name.text))
            {
                return recent.id;
            }
        }
        self.find_and_note(names, name, namespace, set)
    }

    #[cold]
    fn find_and_note(
        &mut self,
        names: &mut Vec<QName>,
        name: RawName<'_>,
        namespace: &Namespace,
        set: usize,
    ) -> NameId {
        let id = self.find(names, name.text, &namespace.uri);
        self.recent.resize(RECENT, Default::default());
        let latest = Recent { head: name.head, namespace: namespace.id, length: name.text.len(), id };
        self.recent[set] = [latest, self.recent[set][0]];
        id
    }

    pub fn find(&mut self, names: &mut Vec<QName>, written: &str, uri: &str) -> NameId {
        self.key.clear();
        self.key.extend([written, " ", uri]);
        if let Some(id) = self.all.get(&*self.key) {
            return *id;
        }
        let id = NameId(names.len() as u32);
        names.push(QName::from_written(written, uri));
        self.all.insert(self.key.as_str().into(), id);
        id
    }

    /// Namespace ids belong to one reader.
    pub fn forget_namespace_ids(&mut self) {
        self.recent.clear();
    }
}
