//! bzip2, a block to a thread.
//!
//! Blocks are independent, but start at any bit and are not indexed. So the input is cut at every occurrence of the
//! two 48-bit markers, and each block is dressed up as a stream of its own for the `bzip2` crate. Compressed data can
//! spell a marker by chance; the block that was cut there then fails its checksum, and is tried again with the next
//! piece joined on. No byte is released before its block's checksum has matched.

mod piece;

use std::io::{self, BufRead, ErrorKind, Read};
use std::thread;

use ::bzip2::bufread::BzDecoder;
use crossbeam_channel::{Receiver, Sender, bounded};

use self::piece::{Marker, Piece, Pieces};
use super::Pending;

/// Each holds about 6 MB.
const MAX_WORKERS: usize = 16;

/// Runs of one byte can make a block 46 MB. One that passes this is only checked, and decoded again as it is read.
const MAX_KEPT: u64 = 2 << 20;

/// By chance, a block has one false marker in 10^8 blocks. Beyond a few, it is corrupt.
const MAX_JOINS: usize = 4;

/// A piece, and its content if it is a sound block.
type Tried = (Piece, Option<Box<dyn Read + Send>>);

pub(super) struct Decoder {
    pieces: Box<dyn Iterator<Item = io::Result<Tried>> + Send>,
    content: Box<dyn Read + Send>,
    /// The checksum of the current stream's blocks so far. None after the last stream.
    checksum: Option<u32>,
}

impl Decoder {
    pub fn new(source: impl BufRead + Send + 'static, threads: usize) -> io::Result<Self> {
        let pieces = Pieces::new(source);
        let pieces: Box<dyn Iterator<Item = _> + Send> = match threads {
            0 | 1 => Box::new(pieces.map(|piece| piece.map(attempt))),
            _ => Box::new(in_parallel(pieces, threads.min(MAX_WORKERS))?),
        };
        Ok(Self { pieces, content: Box::new(io::empty()), checksum: Some(0) })
    }

    /// False at the end of the input.
    fn next_block(&mut self) -> io::Result<bool> {
        while let Some((mut piece, content)) = self.pieces.next().transpose()? {
            let checksum = self.checksum.ok_or_else(|| io::Error::other("other data follows its end"))?;
            if piece.marker == Marker::Block {
                self.content = content.map_or_else(|| self.rejoin(&mut piece), Ok)?;
                self.checksum = Some(checksum.rotate_left(1) ^ piece.checksum()?);
                return Ok(true);
            }
            if piece.checksum()? != checksum {
                return Err(io::Error::other("a stream's checksum does not match"));
            }
            self.checksum = piece.starts_a_stream()?.then_some(0);
        }
        if self.checksum.is_some() { Err(ErrorKind::UnexpectedEof.into()) } else { Ok(false) }
    }

    fn rejoin(&mut self, block: &mut Piece) -> io::Result<Box<dyn Read + Send>> {
        if block.is_last {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        for next in self.pieces.by_ref().take(MAX_JOINS) {
            block.join(&next?.0);
            if let Some(content) = decode(block) {
                return Ok(content);
            }
        }
        Err(io::Error::other("a block is damaged"))
    }
}

impl Read for Decoder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.content.read(buffer)?;
            if count > 0 || buffer.is_empty() || !self.next_block()? {
                return Ok(count);
            }
        }
    }
}

fn attempt(piece: Piece) -> Tried {
    let content = decode(&piece);
    (piece, content)
}

fn decode(piece: &Piece) -> Option<Box<dyn Read + Send>> {
    let stream = piece.as_stream()?;
    let mut decoder = BzDecoder::new(&stream[..]);
    let mut kept = Vec::with_capacity(1 << 20);
    decoder.by_ref().take(MAX_KEPT).read_to_end(&mut kept).ok()?;
    Some(match io::copy(&mut decoder, &mut io::sink()).ok()? {
        0 => Box::new(Pending::new(kept)),
        _ => Box::new(BzDecoder::new(Pending::new(stream))),
    })
}

/// One thread cuts, the workers decode, and a bounded queue of promises keeps the order. All end when it is dropped.
fn in_parallel(
    pieces: impl Iterator<Item = io::Result<Piece>> + Send + 'static,
    workers: usize,
) -> io::Result<impl Iterator<Item = io::Result<Tried>>> {
    type Job = (io::Result<Piece>, Sender<io::Result<Tried>>);
    let (jobs, job_queue) = bounded::<Job>(workers);
    // Twice the workers, because in a file of many small streams every other piece is a mere end marker.
    let (promises, promise_queue) = bounded::<Receiver<_>>(2 * workers);
    let builder = || thread::Builder::new().name("xsift-bzip2".into());
    for _ in 0..workers {
        let job_queue = job_queue.clone();
        builder().spawn(move || job_queue.iter().for_each(|(piece, reply)| _ = reply.send(piece.map(attempt))))?;
    }
    builder().spawn(move || {
        for piece in pieces {
            let (reply, promise) = bounded(1);
            if jobs.send((piece, reply)).is_err() || promises.send(promise).is_err() {
                break;
            }
        }
    })?;
    let lost = |_| Err(io::Error::other("a decoding thread has stopped"));
    Ok(promise_queue.into_iter().map(move |promise| promise.recv().unwrap_or_else(lost)))
}
