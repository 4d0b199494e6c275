//! Guesses where records start, from the bytes that follow. A wrong guess fails a task, so it looks harder than the
//! threads' guesses do: past comments and CDATA, and by reading on as if the guess were right.

use std::io::{self, Read, Seek};

use foldhash::HashMap;
use memchr::{memchr_iter, memmem};

use super::read_at;
use super::survey::{Survey, depth_bit};
use crate::xml::{Context, FaultKind, LineColumn, ReadOptions, Reader};

/// How much is looked at after a start tag.
const WINDOW: u64 = 32 << 10;

/// Most wrong guesses fail within so many bytes.
const PIECE: usize = 4 << 10;

/// How far one search goes.
pub(super) const REACH: u64 = 8 << 20;

/// What may hide tags.
const ENCLOSURES: [(&str, &str); 3] = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")];

pub(super) struct Guesser<'a, F> {
    pub file: &'a mut F,
    pub length: u64,
    /// Of a split.
    pub size: u64,
    pub options: &'a ReadOptions,
    /// Between records.
    pub context: Context,
    pub depth: usize,
    /// The depths that the survey saw each name at.
    pub names: HashMap<Box<[u8]>, u64>,
}

impl<F: Read + Seek> Guesser<'_, F> {
    /// The first likely start of a record from `from` on.
    pub fn find(&mut self, from: u64) -> io::Result<Option<u64>> {
        let mut bytes = Vec::new();
        for offset in (from..self.length.min(from + REACH)).step_by(WINDOW as usize) {
            bytes.clear();
            read_at(self.file, offset, (2 * WINDOW).min(self.length - offset), &mut bytes)?;
            let mut hidden_until = 0;
            for start in memchr_iter(b'<', &bytes).take_while(|start| *start < WINDOW as usize) {
                let (rest, offset) = (&bytes[start..], offset + start as u64);
                // So that planning small splits does not read the file many times over.
                let probed = &rest[..self.size.clamp(PIECE as u64, 2 * WINDOW).min(rest.len() as u64) as usize];
                if start < hidden_until || !self.has_record_name(rest) || self.probe(offset, probed).is_none() {
                    continue;
                }
                match end_of_enclosure(rest) {
                    Some(end) => hidden_until = start + end,
                    None => return Ok(Some(offset)),
                }
            }
        }
        Ok(None)
    }

    /// Where the element around the records ends, if the file's last records lie in the same elements as its first.
    pub fn end_of_records(&mut self, surveyed: u64) -> io::Result<Option<u64>> {
        for reach in [4 * WINDOW, REACH] {
            if let Some(start) = self.find(self.length.saturating_sub(reach).max(surveyed))? {
                let mut rest = Vec::new();
                read_at(self.file, start, self.length - start, &mut rest)?;
                let Some((mut reader, mut survey)) = self.probe(start, &rest) else { break };
                let fits = reader.finish(&mut survey).err().is_none_or(|fault| fault.kind == FaultKind::Truncated);
                return Ok(fits.then(|| survey.left_at.unwrap_or(self.length)));
            }
        }
        Ok(None)
    }

    /// A name that is new may be a record of another kind. That is taken on trust only if a probe can refute it.
    fn has_record_name(&self, tag: &[u8]) -> bool {
        let name = tag[1..].split(|byte| b" \t\r\n/><".contains(byte)).next().unwrap_or_default();
        match self.names.get(name) {
            Some(depths) => depths & depth_bit(self.depth) != 0,
            None if self.options.recover || self.options.record.is_some() => false,
            None => name.first().is_some_and(|first| !b"!?".contains(first)),
        }
    }

    /// A reader that has read `bytes` from between records, if it met no fault.
    fn probe(&self, offset: u64, bytes: &[u8]) -> Option<(Reader, Survey)> {
        let mut reader = Reader::resume(self.options, &self.context, offset, LineColumn::START);
        let mut survey = Survey::default();
        bytes.chunks(PIECE).all(|piece| reader.feed(piece, &mut survey).is_ok()).then_some((reader, survey))
    }
}

/// Where a comment, CDATA section or processing instruction ends that did not start in `bytes`.
fn end_of_enclosure(bytes: &[u8]) -> Option<usize> {
    let end = |(open, close): &(&str, &str)| {
        let end = memmem::find(bytes, close.as_bytes())?;
        memmem::find(&bytes[..end], open.as_bytes()).is_none().then_some(end)
    };
    ENCLOSURES.iter().filter_map(end).min()
}
