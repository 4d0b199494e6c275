//! Tells whether a file still holds the bytes that were read from it.

use std::fs::File;
use std::io;

use super::format::Stamp;
use crate::input::read_at;

/// The bytes that are compared, at either end of what has been read.
pub(super) const SAMPLE: usize = 1024;

/// So many of the first bytes are compared when there is reason to doubt them.
const OPENING: usize = 256 << 10;

/// 64-bit FNV-1a, in hexadecimal. Checkpoints hold it, so it never changes.
pub(super) fn hash(bytes: &[u8]) -> String {
    let step = |hash: u64, byte: &u8| (hash ^ u64::from(*byte)).wrapping_mul(0x100_0000_01b3);
    format!("{:016x}", bytes.iter().fold(0xcbf2_9ce4_8422_2325, step))
}

impl Stamp {
    pub fn of(offset: u64, bytes: &[u8]) -> Self {
        Self { offset, length: bytes.len() as u64, hash: hash(bytes) }
    }

    /// Of the last bytes before `end`.
    pub fn before(file: &File, end: u64) -> io::Result<Self> {
        let start = end.saturating_sub(SAMPLE as u64);
        read_at(file, start, &mut [0; SAMPLE][..(end - start) as usize]).map(|bytes| Self::of(start, bytes))
    }

    pub fn end(&self) -> u64 {
        self.offset.saturating_add(self.length)
    }

    pub fn is_in(&self, file: &File) -> bool {
        let mut buffer = vec![0; self.length.min(OPENING as u64) as usize];
        self.length == 0
            || read_at(file, self.offset, &mut buffer).is_ok_and(|bytes| Self::of(self.offset, bytes) == *self)
    }
}

/// The first and the latest bytes that have been read from a file.
#[derive(Default)]
pub(crate) struct Fingerprint {
    /// Where the content starts, which is past any hole.
    start: u64,
    end: u64,
    head: Vec<u8>,
    recent: Vec<u8>,
}

impl Fingerprint {
    pub fn starting_at(start: u64) -> Self {
        Self { start, end: start, ..Self::default() }
    }

    /// As if `start..end` had been read.
    pub fn load(file: &File, start: u64, end: u64) -> io::Result<Self> {
        let [head, recent] = [OPENING, SAMPLE].map(|most| end.saturating_sub(start).min(most as u64));
        let read = |offset, length| read_at(file, offset, &mut vec![0; length as usize]).map(Vec::from);
        Ok(Self { start, end, head: read(start, head)?, recent: read(end - recent, recent)? })
    }

    pub fn start(&self) -> u64 {
        self.start
    }

    pub fn end(&self) -> u64 {
        self.end
    }

    /// Whether so little has been read that another file of the same writer may well start the same way.
    pub fn is_weak(&self) -> bool {
        self.head.len() < SAMPLE
    }

    /// Takes in those of the bytes at `offset` that are new.
    pub fn extend(&mut self, offset: u64, bytes: &[u8]) {
        let bytes = &bytes[(self.end - offset).min(bytes.len() as u64) as usize..];
        self.append(bytes, bytes, bytes.len() as u64);
    }

    /// Takes in the file's bytes up to `end`, reading only those that it keeps. If the file has changed, it takes in
    /// none and returns false.
    pub fn extend_from(&mut self, file: &File, end: u64) -> io::Result<bool> {
        let new = end.saturating_sub(self.end);
        let [mut head, mut recent] =
            [OPENING - self.head.len(), SAMPLE].map(|most| vec![0; new.min(most as u64) as usize]);
        let is_whole = read_at(file, self.end, &mut head)?.len() == head.len()
            && read_at(file, end - recent.len() as u64, &mut recent)?.len() == recent.len();
        if !is_whole || self.first_change(file, false)?.is_some() {
            return Ok(false);
        }
        self.append(&head, &recent, new);
        Ok(true)
    }

    /// `first` and `last` are enough of either end of `length` new bytes.
    fn append(&mut self, first: &[u8], last: &[u8], length: u64) {
        self.head.extend(&first[..first.len().min(OPENING - self.head.len())]);
        self.recent.extend(&last[last.len().saturating_sub(SAMPLE)..]);
        self.recent.drain(..self.recent.len().saturating_sub(SAMPLE));
        self.end += length;
    }

    /// The first bytes and the latest, each with its offset.
    pub fn samples(&self) -> [(u64, &[u8]); 2] {
        [(self.start, &self.head[..self.head.len().min(SAMPLE)]), (self.end - self.recent.len() as u64, &self.recent)]
    }

    /// The first offset at which the file is seen to differ, or to end too soon.
    pub fn first_change(&self, file: &File, is_thorough: bool) -> io::Result<Option<u64>> {
        let [head, recent] = self.samples();
        for (offset, known) in [if is_thorough { (self.start, &self.head[..]) } else { head }, recent] {
            let mut buffer = vec![0; known.len()];
            let found = read_at(file, offset, &mut buffer)?;
            if found != known {
                return Ok(Some(offset + known.iter().zip(found).take_while(|(old, new)| old == new).count() as u64));
            }
        }
        Ok(None)
    }

    /// Of the first bytes, the latest and the opening, all before `end`.
    pub(super) fn stamps(&self, end: u64) -> [Stamp; 3] {
        let [head, recent] = self.samples();
        [head, recent, (self.start, &self.head[..])].map(|(offset, bytes)| {
            Stamp::of(offset.min(end), &bytes[..bytes.len().min(end.saturating_sub(offset) as usize)])
        })
    }

    /// Of the bytes from `start` on, which is among the latest.
    pub fn stamp_from(&self, start: u64) -> Stamp {
        Stamp::of(start, &self.recent[self.recent.len().saturating_sub((self.end - start) as usize)..])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn file_of(bytes: &[u8]) -> File {
        let mut file = tempfile::tempfile().unwrap();
        io::Write::write_all(&mut file, bytes).unwrap();
        file
    }

    #[test]
    fn unseen_bytes_leave_the_same_print_as_seen_ones() {
        let bytes: Vec<u8> = (0..3 * OPENING).map(|at| (at % 251) as u8).collect();
        let (file, mut seen, mut unseen) = (file_of(&bytes), Fingerprint::default(), Fingerprint::default());
        for end in [10, 700, 500, 5000, OPENING + 9, OPENING + 20, 3 * OPENING] {
            seen.extend(0, &bytes[..end]);
            assert!(unseen.extend_from(&file, end as u64).unwrap());
            assert_eq!(unseen.stamps(u64::MAX), seen.stamps(u64::MAX), "at {end}");
        }
    }

    #[test]
    fn unseen_bytes_of_a_changed_file_are_refused() {
        let mut fingerprint = Fingerprint::default();
        fingerprint.extend(0, b"<log><a/>");
        for changed in ["<log><b/><c/>", "<log><a/><c"] {
            assert!(!fingerprint.extend_from(&file_of(changed.as_bytes()), 13).unwrap());
            assert_eq!(fingerprint.end(), 9);
        }
    }

    #[test]
    fn the_hash_is_fnv_1a() {
        assert_eq!(hash(b""), "cbf29ce484222325");
        assert_eq!(hash(b"foobar"), "85944171f73967e8");
    }
}
