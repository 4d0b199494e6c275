//! Where one text gives way to another: a writer's restart, a new file, or a gap.

use super::{Reading, Shared};
use crate::api::{Error, WarningKind};
use crate::follow::{Units, is_same_name};
use crate::stream::Bookmark;
use crate::xml::LineColumn;

/// A message names so many of the innermost open elements.
const NAMES_SHOWN: usize = 4;

impl Reading {
    /// Whether a seam is ours to mend. With `record` the reader does it, and a strict run allows none.
    pub fn mends_seams(&self) -> bool {
        self.options.read.record.is_none() && !self.options.read.strict
    }

    /// What to look for a writer's restart with, if that is ours to mend.
    pub fn restart_units(&self, next: &[u8]) -> Option<Units> {
        self.mends_seams().then(|| self.units(next))
    }

    pub fn feed(&mut self, bytes: &[u8], shared: &mut Shared<'_>) -> Result<(), Error> {
        let mut fed = 0;
        for at in self.restart_units(bytes).into_iter().flat_map(|units| units.restarts(bytes)) {
            self.push_without_strays(&bytes[fed..at], shared)?;
            fed = at;
            let reader = self.run.reader();
            if !self.is_done && (reader.depth() > 0 || reader.is_inside_token()) && !reader.is_quoting() {
                let at = reader.end_position();
                self.tell(WarningKind::FileChange, format!("a new document starts{}", self.inside()), Some(at), shared);
                let bookmark = self.leave_document(true, shared).map(|()| self.run.next_document(at))?;
                self.start_at(bookmark, self.offset, shared)?;
            }
        }
        self.push_without_strays(&bytes[fed..], shared)
    }

    /// Passes over the end tags before [`seam_end`](Self::seam_end) whose start tags were in the text before.
    fn push_without_strays(&mut self, mut bytes: &[u8], shared: &mut Shared<'_>) -> Result<(), Error> {
        while self.offset < self.seam_end
            && !self.is_done
            && let Some((tag, name)) = self.units(bytes).first_end_tag(bytes)
        {
            self.push(&bytes[..tag.start], shared)?;
            let reader = self.run.reader();
            let is_outside_records = reader.depth() <= 1 && !reader.is_inside_token() && self.offset < self.seam_end;
            if is_outside_records && self.outermost().is_none_or(|open| !is_same_name(open.as_bytes(), &name)) {
                let message = format!("skipped </{}>, the end of a cut record", String::from_utf8_lossy(&name));
                self.tell(WarningKind::Loss, message, Some(reader.end_position()), shared);
                self.advance(tag.len() as u64);
            } else {
                self.push(&bytes[tag.clone()], shared)?;
            }
            bytes = &bytes[tag.end..];
        }
        self.push(bytes, shared)
    }

    /// The name of the outermost open element.
    pub fn outermost(&self) -> Option<&str> {
        self.run.reader().open_names().next()
    }

    /// The current document is over, finished or not, and the bytes from `offset` on start another.
    /// `has_root`: the outermost open element is no record.
    pub fn start_document(&mut self, offset: u64, has_root: bool, shared: &mut Shared<'_>) -> Result<(), Error> {
        self.leave_document(has_root, shared)?;
        self.start_at(self.run.next_document(LineColumn::START), offset, shared)
    }

    /// The bytes from `offset` on, the first of a file, go on between the records of the same document.
    pub fn go_on_at(&mut self, offset: u64, has_root: bool, shared: &mut Shared<'_>) -> Result<(), Error> {
        let Bookmark { encoding, prolog, open, .. } = self.fallback(has_root);
        self.leave_document(has_root, shared)?;
        let totals = self.fallback(has_root).totals;
        self.start_at(Bookmark { encoding, prolog, open, totals, at: LineColumn::START }, offset, shared)
    }

    /// Where to go on from if the bytes that come next are never seen.
    pub fn fallback(&self, has_root: bool) -> Bookmark {
        self.run.next_record(has_root)
    }

    fn leave_document(&mut self, has_root: bool, shared: &mut Shared<'_>) -> Result<(), Error> {
        if !self.is_cut(has_root, shared)? {
            return Ok(());
        }
        let read = &self.options.read;
        if read.recover || read.skip_damaged && read.record.is_some() {
            return self.drive(shared, |run, sink| run.end_bytes(sink));
        }
        let message = format!("a record is cut short{}; the rest of its results are lost", self.inside());
        self.tell(WarningKind::Loss, message, Some(self.run.reader().end_position()), shared);
        Ok(())
    }

    fn start_at(&mut self, bookmark: Bookmark, offset: u64, shared: &mut Shared<'_>) -> Result<(), Error> {
        if self.is_done {
            return Ok(());
        }
        (self.bookmark, self.bookmark_offset) = (bookmark, offset);
        self.go_to_bookmark(&[], shared)
    }

    /// Whether a record is unfinished.
    pub(super) fn is_cut(&mut self, has_root: bool, shared: &mut Shared<'_>) -> Result<bool, Error> {
        let is_waiting = self.is_waiting(shared)?;
        Ok(is_waiting || self.run.reader().depth() > usize::from(has_root) || self.run.reader().is_inside_token())
    }

    /// ` inside <log><record>`, if any element is open.
    pub fn inside(&self) -> String {
        let reader = self.run.reader();
        let names = reader.open_names().skip(reader.depth().saturating_sub(NAMES_SHOWN));
        let path: String = names.map(|name| format!("<{name}>")).collect();
        if path.is_empty() { path } else { format!(" inside {path}") }
    }
}
