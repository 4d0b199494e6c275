//! Where in the source each node ends, for the nodes that may still be cut out.

use std::collections::VecDeque;

use crate::xml::{LineColumn, Locator, Place};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum End {
    /// An element that goes on past all that has been read.
    Unseen,
    /// A text node that reaches this far, and may go on.
    AtLeast(u64),
    At(u64),
    /// The node has no source of its own: it is a DTD's default, or shares an entity reference with other nodes.
    Sourceless,
}

#[derive(Clone, Copy, Debug)]
struct Extent {
    place: Place,
    end: End,
}

/// Counts the extents of a pass from 0.
type Serial = u64;

#[derive(Default)]
pub(super) struct Extents {
    /// In document order. Of the nodes that share an offset only the first is here, since the others are sourceless.
    list: VecDeque<Extent>,
    first: Serial,
    last_offset: Option<u64>,
    /// The node that is being cut out. It has left the list, so that the nodes inside it can too.
    watched: Option<(Serial, Extent)>,
    open_elements: Vec<Option<Serial>>,
    open_text: Option<Option<Serial>>,
    /// The offsets at which sourceless nodes stand, each with its line once the batch has ended.
    blames: VecDeque<(u64, Option<LineColumn>)>,
}

impl Extents {
    #[inline]
    pub fn start_element(&mut self, place: Place) {
        self.end_text(place.offset);
        let serial = self.push(place, End::Unseen);
        self.open_elements.push(serial);
    }

    #[inline]
    pub fn end_element(&mut self, end: u64) {
        self.end_text(end);
        if let Some(extent) = self.open_elements.pop().flatten().and_then(|serial| self.get_mut(serial)) {
            extent.end = ending(extent.place, end);
            if extent.end == End::Sourceless {
                self.blame(end);
            }
        }
    }

    /// An attribute, a comment or a processing instruction.
    #[inline]
    pub fn add_leaf(&mut self, place: Place, end: u64) {
        self.end_text(place.offset);
        self.push(place, ending(place, end));
        if end == place.offset {
            self.blame(end);
        }
    }

    #[inline]
    pub fn add_text(&mut self, place: Place, end: u64) {
        match self.open_text {
            Some(_) => self.lengthen_text(end),
            None => self.open_text = Some(self.push(place, End::AtLeast(end))),
        }
    }

    #[inline]
    pub fn lengthen_text(&mut self, end: u64) {
        if let Some(text) = self.open_text.flatten().and_then(|serial| self.get_mut(serial)) {
            text.end = End::AtLeast(end);
        }
    }

    /// Markup follows at `next`.
    #[inline]
    fn end_text(&mut self, next: u64) {
        if let Some(text) = self.open_text.take().flatten().and_then(|serial| self.get_mut(serial))
            && let End::AtLeast(end) = text.end
        {
            text.end = if end <= next { End::At(end) } else { End::Sourceless };
        }
    }

    #[inline]
    fn push(&mut self, place: Place, end: End) -> Option<Serial> {
        if self.last_offset.replace(place.offset) == Some(place.offset) {
            self.blame(place.offset);
            return None;
        }
        self.list.push_back(Extent { place, end });
        Some(self.first + self.list.len() as u64 - 1)
    }

    #[inline]
    fn get_mut(&mut self, serial: Serial) -> Option<&mut Extent> {
        match serial.checked_sub(self.first) {
            Some(index) => self.list.get_mut(index as usize),
            None => self.watched.as_mut().filter(|watched| watched.0 == serial).map(|watched| &mut watched.1),
        }
    }

    #[cold]
    fn blame(&mut self, offset: u64) {
        if self.blames.back().is_none_or(|last| last.0 != offset) {
            self.blames.push_back((offset, None));
        }
    }

    pub fn locate(&mut self, lines: &mut dyn Locator) {
        let located = self.blames.iter().rposition(|(_, at)| at.is_some()).map_or(0, |last| last + 1);
        self.blames.range_mut(located..).for_each(|(offset, at)| *at = Some(lines.locate(*offset)));
    }

    /// Where the reference or the tag is that leaves the node at `offset` without a source.
    pub fn blame_for(&self, offset: u64) -> Option<LineColumn> {
        self.blames.iter().find(|blame| blame.0 >= offset)?.1
    }

    /// Forgets all before the node at `place`, and follows that one to its [end](Self::watched_end).
    pub fn watch(&mut self, place: Place) {
        self.forget_before(place.offset);
        let extent = self.list.front().filter(|next| next.place == place).copied();
        self.watched = extent.map(|extent| (self.first, extent));
        if self.watched.is_some() {
            self.list.pop_front();
            self.first += 1;
        }
    }

    pub fn watched_end(&self) -> End {
        self.watched.map_or(End::Sourceless, |(_, extent)| extent.end)
    }

    pub fn forget_before(&mut self, offset: u64) {
        while self.list.front().is_some_and(|first| first.place.offset < offset) {
            self.list.pop_front();
            self.first += 1;
        }
        while self.blames.front().is_some_and(|first| first.0 < offset) {
            self.blames.pop_front();
        }
    }

    pub fn shrink(&mut self) {
        self.list.shrink_to_fit();
    }

    pub fn heap_size(&self) -> usize {
        self.list.len() * size_of::<Extent>() + self.blames.len() * size_of::<(u64, Option<LineColumn>)>()
    }
}

/// The reader ends a node where it starts if the source does not spell it.
fn ending(place: Place, end: u64) -> End {
    if end > place.offset { End::At(end) } else { End::Sourceless }
}
