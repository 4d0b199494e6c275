//! Several entries as one, with the way back from a line of the whole to a line of its part.

use std::io::{self, Read};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::{Bytes, Entry, OpenOptions};

pub(super) struct Parts {
    pub entries: Vec<Entry>,
    /// The line and column where each entry starts, as far as they have been reached.
    starts: Mutex<Vec<(u64, u64)>>,
}

impl Parts {
    pub fn new(entries: Vec<Entry>) -> Self {
        Self { entries, starts: Mutex::default() }
    }

    fn starts(&self) -> MutexGuard<'_, Vec<(u64, u64)>> {
        self.starts.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn locate(&self, line: u64, column: u64) -> Option<(&Arc<str>, u64, u64)> {
        let starts = self.starts();
        let index = starts.partition_point(|start| *start <= (line, column)).checked_sub(1)?;
        let (first_line, first_column) = starts[index];
        let column = if line == first_line { column - first_column + 1 } else { column };
        Some((&self.entries[index].name, line - first_line + 1, column))
    }
}

pub(super) struct Concat {
    parts: Arc<Parts>,
    options: OpenOptions,
    /// Of the entry being read, or of the next to open.
    index: usize,
    open: Option<Box<dyn Bytes>>,
    /// None once a part is in UTF-16 or UTF-32, whose lines cannot be counted byte by byte.
    cursor: Option<Cursor>,
    at_start: bool,
}

impl Concat {
    pub fn new(parts: &Arc<Parts>, options: &OpenOptions) -> Self {
        let cursor = Some(Cursor { line: 1, column: 1, after_return: false });
        parts.starts().clear();
        Self { parts: Arc::clone(parts), options: options.clone(), index: 0, open: None, cursor, at_start: true }
    }

    /// Reads from the current entry; 0 means that it has ended.
    fn read_part(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let open = match &mut self.open {
            Some(open) => open,
            None => self.open.insert(self.parts.entries[self.index].open(&self.options)?.bytes),
        };
        let count = open.read(buffer)?;
        let bytes = &buffer[..count];
        if std::mem::replace(&mut self.at_start, count == 0) {
            if bytes.iter().take(4).any(|byte| matches!(byte, 0 | 0xfe | 0xff)) {
                self.cursor = None;
                self.parts.starts().clear();
            }
            self.parts.starts().extend(self.cursor.as_ref().map(|cursor| (cursor.line, cursor.column)));
        }
        if let Some(cursor) = &mut self.cursor {
            cursor.pass(bytes);
        }
        Ok(count)
    }
}

impl Read for Concat {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.index < self.parts.entries.len() && !buffer.is_empty() {
            match self.read_part(buffer) {
                Ok(0) => (self.index, self.open) = (self.index + 1, None),
                Ok(count) => return Ok(count),
                Err(error) => {
                    let name = &self.parts.entries[self.index].name;
                    return Err(io::Error::new(error.kind(), format!("{name}: {error}")));
                }
            }
        }
        Ok(0)
    }
}

impl Bytes for Concat {
    /// A read may run off the end of this entry, into the next.
    fn is_ready(&mut self) -> bool {
        let is_stored = |index| self.parts.entries.get(index).is_none_or(|entry: &Entry| entry.size().is_some());
        is_stored(self.index + 1) && self.open.as_mut().map_or_else(|| is_stored(self.index), |open| open.is_ready())
    }
}

/// Counts lines as XML does: each of `\n`, `\r\n` and `\r` ends one.
struct Cursor {
    line: u64,
    column: u64,
    after_return: bool,
}

impl Cursor {
    fn pass(&mut self, bytes: &[u8]) {
        let Some(last) = bytes.last() else { return };
        let feeds = memchr::memchr_iter(b'\n', bytes).count() - usize::from(self.after_return && bytes[0] == b'\n');
        let returns = memchr::memchr_iter(b'\r', bytes).filter(|at| bytes.get(at + 1) != Some(&b'\n')).count();
        self.line += (feeds + returns) as u64;
        let line_start = memchr::memrchr2(b'\n', b'\r', bytes).map(|end| end + 1);
        let characters = bytes[line_start.unwrap_or(0)..].iter().filter(|byte| **byte & 0xc0 != 0x80).count();
        self.column = if line_start.is_some() { 1 } else { self.column } + characters as u64;
        self.after_return = *last == b'\r';
    }
}
