//! The members of a zip archive.
//!
//! The `zip` crate reads the directory. Its member readers borrow the archive, so members are decoded here instead:
//! each opens the file for itself, and so can go to another thread or be read twice.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::Arc;

use ::zip::{CompressionMethod, ZipArchive};
use flate2::CrcReader;

use super::Entry;
use super::codec::{decoder, named, refusal};
use super::entry::Origin;
use super::format::Format;
use super::walk::Found;

pub(super) struct Member {
    archive: Arc<Path>,
    start: u64,
    stored_size: u64,
    method: CompressionMethod,
    crc: u32,
}

/// The files that `admit` wants, in name order.
pub(super) fn members(path: &Path, file: File, mut admit: impl FnMut(&str) -> bool) -> io::Result<Vec<Found>> {
    let damaged = |error| refusal(format!("the zip archive is cut off or corrupt: {error}"));
    let mut directory = ZipArchive::new(BufReader::new(file)).map_err(damaged)?;
    let archive: Arc<Path> = path.into();
    let mut members = Vec::new();
    for index in 0..directory.len() {
        let file = directory.by_index_raw(index).map_err(damaged)?;
        let inner = file.name().map_err(damaged)?;
        if file.is_dir() || file.is_symlink() || !admit(&inner) {
            continue;
        }
        let name: Arc<str> = format!("{}/{inner}", path.display()).into();
        let member = match file.data_start() {
            _ if file.encrypted() => Err(refusal("this zip member is encrypted")),
            None => Err(refusal("the zip archive is corrupt: this member has no data")),
            Some(start) => Ok(Member {
                archive: Arc::clone(&archive),
                start,
                stored_size: file.compressed_size(),
                method: file.compression(),
                crc: file.crc32(),
            }),
        };
        members.push((name, member));
    }
    members.sort_by(|(one, _), (other, _)| one.split('/').cmp(other.split('/')));
    let found = |(name, member)| match member {
        Ok(member) => Ok(Entry::new(name, Origin::Member(member))),
        Err(error) => Err((name, error)),
    };
    Ok(members.into_iter().map(found).collect())
}

impl Member {
    pub fn archive(&self) -> &Path {
        &self.archive
    }

    pub fn stored_size(&self) -> u64 {
        self.stored_size
    }

    /// The archive, at the member's first byte.
    pub fn open(&self) -> io::Result<File> {
        let mut file = File::open(&self.archive)?;
        file.seek(SeekFrom::Start(self.start))?;
        Ok(file)
    }

    pub fn unpack(&self, stored: impl BufRead + Send + 'static, threads: usize) -> io::Result<Box<dyn Read + Send>> {
        let content: Box<dyn Read + Send> = match self.method {
            CompressionMethod::STORE => Box::new(stored),
            CompressionMethod::DEFLATE => Box::new(flate2::bufread::DeflateDecoder::new(stored)),
            // What Windows writes for large files.
            CompressionMethod::DEFLATE64 => Box::new(deflate64::Deflate64Decoder::with_buffer(stored)),
            CompressionMethod::BZIP2 => decoder(Format::Bzip2, stored, threads)?,
            CompressionMethod::XZ => decoder(Format::Xz, stored, threads)?,
            CompressionMethod::ZSTD => decoder(Format::Zstd, stored, threads)?,
            other => return Err(refusal(format!("xsift does not read this zip member's compression method: {other}"))),
        };
        Ok(named("zip", Checked { content: CrcReader::new(content), expected: self.crc }))
    }
}

struct Checked<R> {
    content: CrcReader<R>,
    expected: u32,
}

impl<R: Read> Read for Checked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.content.read(buffer)? {
            0 if !buffer.is_empty() && self.content.crc().sum() != self.expected => {
                Err(io::Error::other("its checksum does not match"))
            }
            count => Ok(count),
        }
    }
}
