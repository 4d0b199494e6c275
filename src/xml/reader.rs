//! The reader: bytes in any chunking go through the decoder to the scanner, and only an unfinished token is copied.

mod resume;

use std::ops::ControlFlow;

use arrayvec::ArrayVec;
use memchr::memmem;

use super::chars::boundary_before;
use super::decode::{Decoder, Output};
use super::scan::{Outcome, Scanner, Seeker};
use super::sink::Sink;
use super::{Context, Encoding, Fault, Handler, LineColumn, ReadOptions};

/// The most input that is scanned between two ends of a batch.
const BATCH: usize = 256 << 10;

/// An unfinished token first takes this much of the next text, and twice as much each time that is not enough.
const FIRST_BITE: usize = 256;

/// After this many tries in vain, a token longer than a batch is read again only each time it has doubled.
const FREE_TRIES: u32 = 32;

/// A token this short can be read again at every byte, at a cost that stays in proportion.
const SHORT_TOKEN: usize = 1 << 10;

/// Is fed one input in any chunking, and raises events as soon as their last byte is in.
pub(crate) struct Reader {
    scanner: Scanner,
    /// `None` until the first bytes have shown the encoding.
    decoder: Option<Decoder>,
    /// Bytes that may turn out to be the signature of an encoding.
    head: ArrayVec<u8, 8>,
    decoded: String,
    unfinished: Option<Unfinished>,
    /// The text of the unfinished token.
    carry: String,
    /// Set once the reader has stopped for good.
    ending: Option<Ending>,
}

struct Unfinished {
    seeker: Seeker,
    tries: u32,
    tried_length: usize,
}

#[derive(Clone)]
enum Ending {
    Stopped,
    Fenced,
    Fault(Fault),
}

impl From<Fault> for Ending {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

impl Reader {
    pub fn new(options: &ReadOptions) -> Self {
        Self {
            scanner: Scanner::new(options),
            decoder: None,
            head: ArrayVec::new(),
            decoded: String::new(),
            unfinished: None,
            carry: String::new(),
            ending: None,
        }
    }

    /// A reader that stands where `context` was taken, and counts on from `offset` and `at`.
    pub fn resume(options: &ReadOptions, context: &Context, offset: u64, at: LineColumn) -> Self {
        let mut reader = Self::new(options);
        reader.scanner.take_over(context, offset, at);
        reader.decoder = (offset > 0).then(|| Decoder::new(reader.scanner.encoding()));
        reader
    }

    /// Takes the scratch memory of a reader that is no longer needed.
    pub fn with_buffers_of(mut self, spent: Self) -> Self {
        self.scanner.take_buffers(spent.scanner);
        self
    }

    /// After a fault or a `Break`, every later call gives the same again.
    pub fn feed(&mut self, bytes: &[u8], handler: &mut impl Handler) -> Result<ControlFlow<()>, Fault> {
        self.drive(bytes, false, handler)
    }

    /// The input has ended.
    pub fn finish(&mut self, handler: &mut impl Handler) -> Result<ControlFlow<()>, Fault> {
        self.drive(&[], true, handler)
    }

    /// Makes the reader break before the end tag of the element that is open now.
    pub fn fence_current(&mut self) {
        self.scanner.fence_current();
    }

    /// Whether it has. Its context and position are then those before the tag, whatever else it was fed.
    pub fn is_at_fence(&self) -> bool {
        matches!(self.ending, Some(Ending::Fenced))
    }

    /// `Some` between tokens, with nothing carried over.
    pub fn context(&self) -> Option<Context> {
        let is_idle = self.is_idle() && self.head.is_empty() && self.ending.is_none();
        self.scanner.context().filter(|_| is_idle || self.is_at_fence())
    }

    /// How far the input has been read into events.
    pub fn position(&self) -> (u64, LineColumn) {
        let position = self.scanner.position();
        (position.offset, position.at)
    }

    pub fn depth(&self) -> usize {
        self.scanner.elements().depth()
    }

    /// As written, outermost first.
    pub fn open_names(&self) -> impl Iterator<Item = &str> {
        self.scanner.elements().outwards().map(|(name, _)| name).collect::<Vec<_>>().into_iter().rev()
    }

    /// Whether offsets are those of the input's own bytes, and blocks can be read from a guessed [`Context`].
    pub fn is_splittable(&self) -> bool {
        self.decoder.is_some() && self.scanner.encoding() == Encoding::Utf8 && self.scanner.is_steady()
    }

    /// The bytes that the reader holds now, apart from buffers of a fixed size.
    #[cfg(any(test, fuzzing))]
    pub fn held_bytes(&self) -> usize {
        self.carry.len() + self.scanner.held_bytes()
    }

    fn is_idle(&self) -> bool {
        self.unfinished.is_none() && self.decoder.as_ref().is_none_or(Decoder::is_idle)
    }

    fn drive(&mut self, bytes: &[u8], last: bool, sink: &mut dyn Sink) -> Result<ControlFlow<()>, Fault> {
        if self.ending.is_none() {
            let mut result = self.push_bytes(bytes, last, sink);
            if last && result.is_ok() {
                result = self.end(sink);
            }
            self.ending = result.err();
        }
        match self.ending.clone() {
            None => Ok(ControlFlow::Continue(())),
            Some(Ending::Stopped | Ending::Fenced) => Ok(ControlFlow::Break(())),
            Some(Ending::Fault(fault)) => Err(fault),
        }
    }

    fn push_bytes(&mut self, mut bytes: &[u8], last: bool, sink: &mut dyn Sink) -> Result<(), Ending> {
        while !self.head.is_empty() && (last || !bytes.is_empty()) {
            let mut head = self.head.take();
            head.extend(bytes.split_off_first().copied());
            self.push_joined(&head, last, sink)?;
        }
        self.push_joined(bytes, last, sink)
    }

    /// Reads `bytes`, or leaves their last few in `head`.
    fn push_joined(&mut self, mut bytes: &[u8], last: bool, sink: &mut dyn Sink) -> Result<(), Ending> {
        while !bytes.is_empty() {
            if !self.settle_encoding(bytes, last, sink)? {
                self.head.extend(bytes.iter().copied());
                break;
            }
            let piece = &bytes[..self.piece_length(&bytes[..bytes.len().min(BATCH)])];
            let used = self.push_piece(Some(piece), sink)?;
            bytes = &bytes[used..];
        }
        Ok(())
    }

    /// Chooses the decoder by the first bytes of the input, or of a later document. False if there are too few.
    fn settle_encoding(&mut self, bytes: &[u8], last: bool, sink: &mut dyn Sink) -> Result<bool, Ending> {
        let forced = self.scanner.options().encoding;
        if self.decoder.is_none() {
            if bytes.len() < 4 && !last {
                return Ok(false);
            }
            self.switch_to(Encoding::detect(bytes, forced));
        } else if forced.is_none() && self.scanner.allows_more_documents() {
            let gives_way = self.scanner.encoding().gives_way_to(bytes);
            if gives_way != Some(false) && self.is_between_documents(sink)? {
                match gives_way {
                    Some(_) => self.switch_to(Encoding::detect(bytes, None)),
                    None => return Ok(last),
                }
            }
        }
        Ok(true)
    }

    /// A token that waits for its end may be broken already, which a larger chunk would have shown.
    fn is_between_documents(&mut self, sink: &mut dyn Sink) -> Result<bool, Ending> {
        let length = self.carry.len();
        if self.unfinished.as_ref().is_some_and(|token| length < SHORT_TOKEN || length >= 2 * token.tried_length) {
            let encoding = self.scanner.encoding();
            while self.scan_carry(false, sink)? {}
            self.unfinished.take_if(|_| self.carry.is_empty());
            if self.scanner.encoding() != encoding {
                self.switch_to(self.scanner.encoding());
            }
        }
        Ok(self.depth() == 0 && self.is_idle())
    }

    fn switch_to(&mut self, encoding: Encoding) {
        self.scanner.set_encoding(encoding);
        self.decoder = Some(Decoder::new(encoding));
    }

    /// How much of `bytes` is sure to be in the current encoding.
    ///
    /// UTF-8 needs no such care: its decoder stops before a foreign signature, and its text maps back to bytes.
    fn piece_length(&self, bytes: &[u8]) -> usize {
        let encoding = self.scanner.encoding();
        if encoding == Encoding::Utf8 || self.scanner.options().encoding.is_some() {
            return bytes.len();
        }
        let declaration_end = match bytes {
            _ if encoding.width() > 1 => None,
            [b'>', ..] => Some(1),
            _ => memmem::find(bytes, b"?>").map(|at| at + 2),
        };
        let end = declaration_end.unwrap_or(bytes.len());
        encoding.next_signature(&bytes[..end]).unwrap_or(end)
    }

    /// Decodes and scans a first part of `piece`, and returns its length. `None` flushes the decoder.
    fn push_piece(&mut self, piece: Option<&[u8]>, sink: &mut dyn Sink) -> Result<usize, Ending> {
        let Some(decoder) = &mut self.decoder else { return Ok(0) };
        let encoding = decoder.encoding();
        let mut decoded = std::mem::take(&mut self.decoded);
        let offset = self.scanner.position().offset + self.carry.len() as u64;
        let out = Output { text: &mut decoded, offset, bad: &mut self.scanner.bad_bytes };
        let (text, mut used) = match piece {
            Some(piece) => decoder.decode(piece, out),
            None => (decoder.finish(out), 0),
        };
        let unread = self.push_text(text, sink)?;
        if self.scanner.encoding() != encoding {
            used = used.saturating_sub(unread);
            self.scanner.bad_bytes.forget_from(offset + (text.len() - unread) as u64);
            self.switch_to(self.scanner.encoding());
        }
        decoded.clear();
        self.decoded = decoded;
        Ok(used)
    }

    /// Returns how much of `text` is left unread because it is in another encoding.
    fn push_text(&mut self, mut text: &str, sink: &mut dyn Sink) -> Result<usize, Ending> {
        // The carry ends with the first `taken` bytes of `text`.
        let (mut taken, mut bite) = (0, FIRST_BITE);
        while taken < text.len() {
            let Some(unfinished) = &mut self.unfinished else {
                let (read, outcome) = self.scanner.scan(text, false, sink)?;
                return match outcome {
                    Outcome::Done => Ok(0),
                    Outcome::Switch => Ok(text.len() - read),
                    Outcome::Stop => Err(Ending::Stopped),
                    Outcome::Fence => Err(Ending::Fenced),
                    Outcome::Wait(seeker) => {
                        self.carry.push_str(&text[read..]);
                        self.unfinished = Some(Unfinished { seeker, tries: 0, tried_length: 0 });
                        Ok(0)
                    }
                };
            };
            let end = boundary_before(text, taken + bite);
            let seam = self.carry.len().saturating_sub(1);
            self.carry.push_str(&text[taken..end]);
            (taken, bite) = (end, bite * 2);
            let length = self.carry.len();
            let is_due = unfinished.tries < FREE_TRIES || length < BATCH || length >= 2 * unfinished.tried_length;
            // The token may be broken already and hide a declaration, after which nothing may be decoded as now.
            // Half of the free tries are kept for the token's real end.
            let may_switch =
                unfinished.tries < FREE_TRIES / 2 && memmem::find(&self.carry.as_bytes()[seam..], b"?>").is_some();
            if may_switch || is_due && unfinished.seeker.has_arrived(&self.carry) {
                let has_switched = self.scan_carry(false, sink)?;
                if self.carry.len() <= taken {
                    // All that is left lies in the caller's text, where it is read without a copy.
                    (text, taken) = (&text[taken - self.carry.len()..], 0);
                    self.unfinished = None;
                    self.carry.clear();
                    self.carry.shrink_to(BATCH);
                    if has_switched {
                        return Ok(text.len());
                    }
                } else if has_switched {
                    self.unfinished = Some(Unfinished { seeker: Seeker::eager(), tries: 0, tried_length: 0 });
                }
            }
            self.scanner.check_room(&self.carry, sink)?;
        }
        Ok(0)
    }

    /// Reads what is whole of the carry, and returns whether a change of encoding stopped that.
    fn scan_carry(&mut self, last: bool, sink: &mut dyn Sink) -> Result<bool, Ending> {
        let (read, outcome) = self.scanner.scan(&self.carry, last, sink)?;
        self.carry.drain(..read);
        match outcome {
            Outcome::Stop => return Err(Ending::Stopped),
            Outcome::Fence => return Err(Ending::Fenced),
            Outcome::Switch => return Ok(true),
            Outcome::Done => {}
            Outcome::Wait(seeker) => {
                let tries = self.unfinished.as_ref().filter(|_| read == 0).map_or(0, |earlier| earlier.tries + 1);
                self.unfinished = Some(Unfinished { seeker, tries, tried_length: self.carry.len() });
            }
        }
        Ok(false)
    }

    fn end(&mut self, sink: &mut dyn Sink) -> Result<(), Ending> {
        self.push_piece(None, sink)?;
        // What was decoded before a late change of encoding is read as it is.
        while self.scan_carry(true, sink)? {}
        self.unfinished = None;
        Ok(())
    }
}

/// Reads a whole input that is already text, so any declared encoding is ignored.
pub(crate) fn parse_str(text: &str, options: &ReadOptions, handler: &mut impl Handler) -> Result<(), Fault> {
    let mut reader = Reader::new(&ReadOptions { encoding: Some(Encoding::Utf8), ..options.clone() });
    reader.drive(text.as_bytes(), true, handler).map(drop)
}

/// Reads `text` as an external parsed entity, strictly, and reports its top-level text too.
pub(crate) fn parse_fragment(text: &str, handler: &mut impl Handler) -> Result<(), Fault> {
    let options = ReadOptions { strict: true, fragment: true, ..ReadOptions::default() };
    parse_str(text.strip_prefix('\u{FEFF}').unwrap_or(text), &options, handler)
}
