//! Bytes to text, as a stream. Valid UTF-8 passes through without a copy.
//!
//! Decoding never fails. What the encoding does not have becomes [`STAND_IN`], which XML forbids, so the scanner
//! refuses, repairs or skips it where it stands like any illegal character. [`BadBytes`] remembers what it was.

use std::collections::VecDeque;

use arrayvec::ArrayVec;
use encoding_rs::DecoderResult;

use super::encoding::{ByteOrder, Encoding};

/// One byte long, so that offsets in UTF-8 input stay those of the file.
pub(super) const STAND_IN: char = '\u{1A}';

/// The bytes behind the stand-ins that the scanner may still meet, by rising offset in the text.
#[derive(Debug, Default)]
pub(super) struct BadBytes(VecDeque<(u64, ArrayVec<u8, 4>)>);

impl BadBytes {
    pub fn at(&self, offset: u64) -> Option<&[u8]> {
        self.0.binary_search_by_key(&offset, |entry| entry.0).ok().map(|found| &self.0[found].1[..])
    }

    pub fn forget_before(&mut self, offset: u64) {
        self.0.drain(..self.0.partition_point(|entry| entry.0 < offset));
    }

    pub fn forget_from(&mut self, offset: u64) {
        self.0.truncate(self.0.partition_point(|entry| entry.0 < offset));
    }

    pub fn held_bytes(&self) -> usize {
        self.0.len() * size_of::<(u64, ArrayVec<u8, 4>)>()
    }
}

/// Where decoded text goes.
pub(super) struct Output<'t, 'b> {
    /// Empty at the start of each call.
    pub text: &'t mut String,
    /// The offset of `text` in the input.
    pub offset: u64,
    pub bad: &'b mut BadBytes,
}

impl Output<'_, '_> {
    fn push_bad(&mut self, bytes: &[u8]) {
        self.bad.0.push_back((self.offset + self.text.len() as u64, bytes.iter().copied().take(4).collect()));
        self.text.push(STAND_IN);
    }

    fn push_each_bad(&mut self, bytes: &[u8]) {
        bytes.chunks(1).for_each(|byte| self.push_bad(byte));
    }
}

pub(super) struct Decoder {
    encoding: Encoding,
    /// The start of a character that the last piece cut. A legacy decoder keeps its own.
    partial: ArrayVec<u8, 4>,
    legacy: Option<encoding_rs::Decoder>,
    /// The last bytes given to the legacy decoder, to name a bad sequence that began before this piece.
    recent: [u8; 8],
}

impl Decoder {
    pub fn new(encoding: Encoding) -> Self {
        let legacy = match encoding {
            Encoding::Legacy(legacy) => Some(legacy.new_decoder_without_bom_handling()),
            _ => None,
        };
        Self { encoding, partial: ArrayVec::new(), legacy, recent: [0; 8] }
    }

    pub fn encoding(&self) -> Encoding {
        self.encoding
    }

    /// The bytes that it holds of a character in a Unicode encoding.
    pub fn partial_length(&self) -> usize {
        self.partial.len()
    }

    /// Whether a new decoder would do the same from here on.
    pub fn is_idle(&self) -> bool {
        self.partial.is_empty()
            && self.legacy.as_ref().is_none_or(|legacy| legacy.latin1_byte_compatible_up_to(&[]).is_some())
    }

    /// Decodes a first part of `bytes`, and returns the text and the length of that part.
    ///
    /// For UTF-8 the text is as long as the part, unless it is just one character that two calls share.
    pub fn decode<'a>(&mut self, bytes: &'a [u8], mut out: Output<'a, '_>) -> (&'a str, usize) {
        let used = match self.encoding {
            Encoding::Utf8 if !self.partial.is_empty() => self.complete_utf8(bytes, &mut out),
            Encoding::Utf8 => {
                let whole = &bytes[..whole_utf8(bytes)];
                if whole.is_empty() {
                    self.partial.extend(bytes.iter().copied());
                    return ("", bytes.len());
                }
                if let Ok(text) = simdutf8::basic::from_utf8(whole) {
                    return (text, text.len());
                }
                let whole = &whole[..self.encoding.next_signature(whole).unwrap_or(whole.len())];
                for chunk in whole.utf8_chunks() {
                    out.text.push_str(chunk.valid());
                    out.push_each_bad(chunk.invalid());
                }
                whole.len()
            }
            Encoding::Latin1 => {
                out.text.push_str(&encoding_rs::mem::decode_latin1(bytes));
                bytes.len()
            }
            Encoding::Utf16(_) | Encoding::Utf32(_) => self.decode_wide(bytes, &mut out),
            Encoding::Legacy(_) => self.decode_legacy(bytes, false, &mut out),
        };
        (out.text, used)
    }

    /// The input has ended, perhaps inside a character.
    pub fn finish<'a>(&mut self, mut out: Output<'a, '_>) -> &'a str {
        self.decode_legacy(&[], true, &mut out);
        for unit in self.partial.take().chunks(self.encoding.width()) {
            out.push_bad(unit);
        }
        self.legacy = None;
        out.text
    }

    fn complete_utf8(&mut self, bytes: &[u8], out: &mut Output) -> usize {
        for (used, &byte) in bytes.iter().enumerate() {
            self.partial.push(byte);
            match str::from_utf8(&self.partial) {
                Ok(character) => {
                    out.text.push_str(character);
                    self.partial.clear();
                    return used + 1;
                }
                Err(error) if error.error_len().is_some() => {
                    self.partial.pop();
                    out.push_each_bad(&self.partial.take());
                    return used;
                }
                Err(_) => {}
            }
        }
        bytes.len()
    }

    fn decode_wide(&mut self, bytes: &[u8], out: &mut Output) -> usize {
        if let (false, Some(&byte)) = (self.partial.is_empty(), bytes.first()) {
            self.partial.push(byte);
            let used = decode_units(self.encoding, &self.partial, out);
            self.partial.drain(..used);
            return 1;
        }
        let used = decode_units(self.encoding, bytes, out);
        self.partial.extend(bytes[used..].iter().copied());
        bytes.len()
    }

    fn decode_legacy(&mut self, bytes: &[u8], last: bool, out: &mut Output) -> usize {
        let Some(legacy) = &mut self.legacy else { return 0 };
        let mut used = 0;
        loop {
            out.text.reserve(3 * (bytes.len() - used) + 16);
            let (result, read) = legacy.decode_to_string_without_replacement(&bytes[used..], out.text, last);
            for &byte in &bytes[used + read.saturating_sub(self.recent.len())..used + read] {
                self.recent.rotate_left(1);
                self.recent[7] = byte;
            }
            used += read;
            match result {
                DecoderResult::InputEmpty => return used,
                DecoderResult::OutputFull => {}
                DecoderResult::Malformed(length, after) => {
                    let end = self.recent.len() - usize::from(after);
                    out.push_bad(&self.recent[end - usize::from(length)..end]);
                }
            }
        }
    }
}

/// The length of `bytes` without a last character that is cut short.
fn whole_utf8(bytes: &[u8]) -> usize {
    let is_cut = |&start: &usize| {
        str::from_utf8(&bytes[start..]).is_err_and(|error| error.valid_up_to() == 0 && error.error_len().is_none())
    };
    (bytes.len().saturating_sub(3)..bytes.len()).find(is_cut).unwrap_or(bytes.len())
}

/// Decodes the whole characters of UTF-16 or UTF-32, and returns their length.
fn decode_units(encoding: Encoding, bytes: &[u8], out: &mut Output) -> usize {
    let width = encoding.width();
    let is_big = matches!(encoding, Encoding::Utf16(ByteOrder::Big) | Encoding::Utf32(ByteOrder::Big));
    let unit = |at: usize| {
        Some(match (bytes.get(at..at + width)?, is_big) {
            (&[low, high], false) | (&[high, low], true) => u32::from(u16::from_le_bytes([low, high])),
            (unit, false) => u32::from_le_bytes(unit.try_into().ok()?),
            (unit, true) => u32::from_be_bytes(unit.try_into().ok()?),
        })
    };
    let mut at = 0;
    while let Some(mut code) = unit(at) {
        if width == 2 && (0xD800..0xDC00).contains(&code) {
            let Some(low) = unit(at + 2) else { break };
            if (0xDC00..0xE000).contains(&low) {
                code = 0x10000 + ((code - 0xD800) << 10 | (low - 0xDC00));
                at += 2;
            }
        }
        match char::from_u32(code) {
            Some(c) => out.text.push(c),
            None => out.push_bad(&bytes[at..at + width]),
        }
        at += width;
    }
    at
}

/// The text of a whole file, or the first bytes that its encoding does not have.
pub(super) fn decode_all(encoding: Encoding, mut bytes: &[u8]) -> Result<String, Vec<u8>> {
    let (mut decoder, mut bad) = (Decoder::new(encoding), BadBytes::default());
    let mut all = String::new();
    while !bytes.is_empty() && bad.0.is_empty() {
        let mut text = String::new();
        let (piece, used) =
            decoder.decode(&bytes[..bytes.len().min(1 << 16)], Output { text: &mut text, offset: 0, bad: &mut bad });
        all.push_str(piece);
        bytes = &bytes[used..];
    }
    all.push_str(decoder.finish(Output { text: &mut String::new(), offset: 0, bad: &mut bad }));
    bad.0.front().map_or(Ok(all), |entry| Err(entry.1.to_vec()))
}

/// Bytes as `0xE9 0x20`.
pub(super) fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("0x{byte:02X}")).collect::<Vec<_>>().join(" ")
}
