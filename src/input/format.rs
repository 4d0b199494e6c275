//! Tells compressed data and archives by their first bytes.

use std::io::{self, Read};

use super::{Bytes, Pending, is_spent, read_some};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
    Zip,
    /// One that we do not read: what it is, and a command that writes its content to standard output.
    Foreign(&'static str, &'static str),
}

const MAGIC: &[(&[u8], Format)] = &[
    (b"\x1f\x8b", Format::Gzip),
    (b"BZh", Format::Bzip2),
    (b"\xfd7zXZ\0", Format::Xz),
    (b"\x28\xb5\x2f\xfd", Format::Zstd),
    // A skippable frame, which pzstd writes first.
    (b"\x50\x2a\x4d\x18", Format::Zstd),
    (b"PK\x03\x04", Format::Zip),
    (b"PK\x05\x06", Format::Zip),
    (b"7z\xbc\xaf\x27\x1c", Format::Foreign("a 7z archive", "7z x -so")),
    (b"Rar!\x1a\x07", Format::Foreign("a RAR archive", "unrar p -inul")),
    (b"\x04\x22\x4d\x18", Format::Foreign("lz4 data", "lz4 -dc")),
    (b"LZIP\x01", Format::Foreign("lzip data", "lzip -dc")),
    (b"\x89LZO\0", Format::Foreign("lzop data", "lzop -dc")),
    (b"\x5d\0\0\x80\0", Format::Foreign("lzma data", "xz -dc --format=lzma")),
    (b"\x1f\x9d", Format::Foreign("compress (.Z) data", "gzip -dc")),
    (b"MSCF\0", Format::Foreign("a cabinet (.cab) archive", "cabextract -p")),
];

const TAR: Format = Format::Foreign("a tar archive", "tar -xOf");

impl Format {
    pub fn of(head: &[u8]) -> Option<Self> {
        let by_magic = MAGIC.iter().find(|(magic, _)| head.starts_with(magic)).map(|(_, format)| *format);
        // Text can spell `ustar` too, but no 8-bit text has a NUL where tar ends a member's name.
        let is_tar = head.get(257..262) == Some(b"ustar") && head[..157].contains(&0);
        by_magic.or(is_tar.then_some(TAR))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
            Self::Zstd => "zstd",
            Self::Zip => "zip",
            Self::Foreign(name, _) => name,
        }
    }
}

/// A stream whose first bytes have been looked at, and are still to be read.
pub(super) struct Peeked {
    head: Pending,
    /// None if the head is all there is: a terminal would wait for a second end of input.
    rest: Option<Box<dyn Bytes>>,
}

impl Peeked {
    /// Waits for more than one read only while the bytes so far could still become a magic number.
    pub fn new(mut bytes: Box<dyn Bytes>) -> io::Result<Self> {
        let mut head = vec![0; 4096];
        let mut length = 0;
        let mut ended = false;
        while !ended && MAGIC.iter().any(|(magic, _)| magic.len() > length && magic.starts_with(&head[..length])) {
            let count = read_some(&mut bytes, &mut head[length..])?;
            length += count;
            ended = count == 0;
        }
        head.truncate(length);
        Ok(Self { head: Pending::new(head), rest: (!ended).then_some(bytes) })
    }

    pub fn format(&self) -> Option<Format> {
        Format::of(self.head.get_ref())
    }
}

impl Read for Peeked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match &mut self.rest {
            Some(rest) if is_spent(&mut self.head) => read_some(rest, buffer),
            _ => self.head.read(buffer),
        }
    }
}

impl Bytes for Peeked {
    fn is_ready(&mut self) -> bool {
        !is_spent(&mut self.head) || self.rest.as_mut().is_none_or(|rest| rest.is_ready())
    }
}
