//! Character encodings, for text files and binary values.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Charset {
    /// Each byte is the code point, up to this one: US-ASCII or ISO-8859-1.
    Bytes(u8),
    /// UTF-16 with a byte-order mark, which is big-endian without one.
    Utf16,
    Other(&'static Encoding),
}

impl Charset {
    pub const UTF_8: Self = Self::Other(UTF_8);

    pub fn named(label: &str) -> Option<Self> {
        let label = label.to_ascii_lowercase();
        match label.as_str() {
            "ascii" | "us-ascii" => Some(Self::Bytes(0x7F)),
            "utf-16" | "utf16" => Some(Self::Utf16),
            // Browsers, and so `encoding_rs`, read ISO-8859-1 as windows-1252.
            _ => Encoding::for_label_no_replacement(label.as_bytes()).map(|encoding| {
                if encoding == WINDOWS_1252 && !label.ends_with("1252") {
                    Self::Bytes(0xFF)
                } else {
                    Self::Other(encoding)
                }
            }),
        }
    }

    /// None if some bytes are not in this encoding. Its own byte-order mark is dropped.
    pub fn decode(self, bytes: &[u8]) -> Option<String> {
        match self {
            Self::Bytes(last) => bytes.iter().map(|byte| (*byte <= last).then_some(char::from(*byte))).collect(),
            Self::Utf16 => Self::Other(if bytes.starts_with(b"\xFF\xFE") { UTF_16LE } else { UTF_16BE }).decode(bytes),
            Self::Other(encoding) => {
                let (text, is_damaged) = encoding.decode_with_bom_removal(bytes);
                (!is_damaged).then(|| text.into_owned())
            }
        }
    }

    /// None if it lacks some character.
    pub fn encode(self, text: &str) -> Option<Vec<u8>> {
        let utf16 = |order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order);
        match self {
            Self::Bytes(last) => text.chars().map(|c| u8::try_from(c).ok().filter(|byte| *byte <= last)).collect(),
            Self::Utf16 => Some([0xFE, 0xFF].into_iter().chain(utf16(u16::to_be_bytes)).collect()),
            Self::Other(encoding) if encoding == UTF_16BE => Some(utf16(u16::to_be_bytes).collect()),
            Self::Other(encoding) if encoding == UTF_16LE => Some(utf16(u16::to_le_bytes).collect()),
            Self::Other(encoding) => {
                let (bytes, _, is_damaged) = encoding.encode(text);
                (!is_damaged).then(|| bytes.into_owned())
            }
        }
    }

    #[inline]
    pub fn has(self, c: char) -> bool {
        c.is_ascii() || self == Self::UTF_8 || self.encode(c.encode_utf8(&mut [0; 4])).is_some()
    }
}
