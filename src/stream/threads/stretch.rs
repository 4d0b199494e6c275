//! A part of a file that may change while it is read.

use std::fs::File;
use std::io;
use std::ops::Range;

pub(crate) struct Stretch<'a> {
    pub file: &'a File,
    pub range: Range<u64>,
    pub watch: &'a mut dyn Watch,
}

/// Has a say over all the bytes of a stretch, in order, after they have been read and before they count.
/// The stretch ends where it first refuses, or where the file has become too short.
pub(crate) trait Watch {
    /// How many of the next bytes may be fed.
    fn admit(&mut self, bytes: &[u8]) -> io::Result<usize>;

    /// Whether so many bytes may be passed, which another thread has read with no fault and no warning.
    fn admit_unseen(&mut self, length: usize) -> io::Result<bool>;
}
