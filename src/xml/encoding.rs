//! Character encodings: their labels, and the first bytes that give them away.

/// A character encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    Utf8,
    /// True ISO-8859-1, which browsers and `encoding_rs` read as windows-1252.
    Latin1,
    Utf16(ByteOrder),
    Utf32(ByteOrder),
    /// A code page or an East Asian encoding.
    Legacy(&'static encoding_rs::Encoding),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ByteOrder {
    Little,
    Big,
    /// The label does not say, so the input's first bytes do.
    Unstated,
}

impl Encoding {
    /// Knows the labels of the WHATWG Encoding Standard, and those that Windows, Java, Python and iconv write.
    pub fn for_label(label: &str) -> Option<Self> {
        let plain: String = label.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()).collect();
        let known = match plain.as_str() {
            // ASCII is read as its superset, since a file so labelled that has other bytes is nearly always UTF-8.
            "utf8" | "utf8sig" | "cp65001" | "ascii" | "usascii" | "ansix341968" | "iso646us" => {
                return Some(Self::Utf8);
            }
            "iso88591" | "iso885911987" | "88591" | "latin1" | "l1" | "cp819" | "ibm819" | "isoir100"
            | "csisolatin1" | "cp28591" => return Some(Self::Latin1),
            "utf16" | "ucs2" | "iso10646ucs2" | "unicode" => return Some(Self::Utf16(ByteOrder::Unstated)),
            "utf16le" | "ucs2le" | "cp1200" => return Some(Self::Utf16(ByteOrder::Little)),
            "utf16be" | "ucs2be" | "cp1201" => return Some(Self::Utf16(ByteOrder::Big)),
            "utf32" | "ucs4" | "iso10646ucs4" => return Some(Self::Utf32(ByteOrder::Unstated)),
            "utf32le" | "ucs4le" => return Some(Self::Utf32(ByteOrder::Little)),
            "utf32be" | "ucs4be" => return Some(Self::Utf32(ByteOrder::Big)),
            "cp932" | "windows932" | "shiftjis" => "shift_jis",
            "cp936" | "ms936" | "windows936" | "euccn" => "gbk",
            "cp949" | "ms949" | "uhc" | "euckr" => "euc-kr",
            "cp950" | "ms950" | "windows950" => "big5",
            "cp874" | "ms874" | "tis620" => "windows-874",
            "eucjp" => "euc-jp",
            "iso2022jp" => "iso-2022-jp",
            "koi8r" => "koi8-r",
            "koi8u" => "koi8-u",
            "latin9" => "iso-8859-15",
            "macroman" => "macintosh",
            "maccyrillic" => "x-mac-cyrillic",
            other => match other.strip_prefix("windows").or_else(|| other.strip_prefix("win")) {
                Some(number) => &format!("windows-{number}"),
                None => other,
            },
        };
        let find = |label: &str| encoding_rs::Encoding::for_label_no_replacement(label.as_bytes());
        find(known).or_else(|| find(label)).map(|found| match found.name() {
            "UTF-8" => Self::Utf8,
            "UTF-16LE" => Self::Utf16(ByteOrder::Little),
            "UTF-16BE" => Self::Utf16(ByteOrder::Big),
            _ => Self::Legacy(found),
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Utf8 => "UTF-8",
            Self::Latin1 => "ISO-8859-1",
            Self::Utf16(_) => "UTF-16",
            Self::Utf32(_) => "UTF-32",
            Self::Legacy(encoding) => encoding.name(),
        }
    }

    /// A name that also tells the byte order.
    pub fn label(self) -> &'static str {
        match self {
            Self::Utf16(ByteOrder::Little) => "UTF-16LE",
            Self::Utf16(ByteOrder::Big) => "UTF-16BE",
            Self::Utf32(ByteOrder::Little) => "UTF-32LE",
            Self::Utf32(ByteOrder::Big) => "UTF-32BE",
            _ => self.name(),
        }
    }

    /// The bytes in a code unit.
    pub fn width(self) -> usize {
        match self {
            Self::Utf16(_) => 2,
            Self::Utf32(_) => 4,
            _ => 1,
        }
    }

    /// The encoding of an input that starts with `head`: four bytes, unless the input is shorter.
    pub(super) fn detect(head: &[u8], forced: Option<Self>) -> Self {
        use ByteOrder::{Big, Little, Unstated};
        let found = match head {
            [0xFF, 0xFE, 0, 0, ..] | [1..=0xFF, 0, 0, 0, ..] => Self::Utf32(Little),
            [0, 0, 0xFE, 0xFF, ..] | [0, 0, 0, 1..=0xFF, ..] => Self::Utf32(Big),
            [0xFF, 0xFE, ..] | [b'<', 0, ..] | [1..=0xFF, 0, 1..=0xFF, 0, ..] => Self::Utf16(Little),
            [0xFE, 0xFF, ..] | [0, b'<', ..] | [0, 1..=0xFF, 0, 1..=0xFF, ..] => Self::Utf16(Big),
            _ => Self::Utf8,
        };
        match forced {
            Some(Self::Utf16(Unstated)) if found.width() != 2 => Self::Utf16(Little),
            Some(Self::Utf32(Unstated)) if found.width() != 4 => Self::Utf32(Little),
            Some(Self::Utf16(Unstated) | Self::Utf32(Unstated)) | None => found,
            Some(forced) => forced,
        }
    }

    /// What a later document in another encoding starts with, that text in this one hardly ever does.
    fn foreign_signatures(self) -> &'static [&'static [u8]] {
        match self {
            Self::Utf16(ByteOrder::Big) | Self::Utf32(ByteOrder::Big) => &[b"\xEF\xBB\xBF", b"<?xm", b"\xFF\xFE<\0"],
            Self::Utf16(_) | Self::Utf32(_) => &[b"\xEF\xBB\xBF", b"<?xm", b"\xFE\xFF\0<"],
            Self::Utf8 => &[b"\xFF\xFE", b"\xFE\xFF"],
            _ => &[b"\xEF\xBB\xBF", b"\xFF\xFE", b"\xFE\xFF"],
        }
    }

    /// Whether `bytes` start with a foreign signature, or are the start of one.
    fn may_give_way_to(self, bytes: &[u8]) -> bool {
        self.foreign_signatures().iter().any(|signature| bytes.starts_with(signature) || signature.starts_with(bytes))
    }

    /// Whether `bytes` start a document in another encoding. `None` if that takes more of them, and at most eight.
    ///
    /// Binary junk in a log has a byte-order mark every 64 KiB, so a mark must be followed by `<` or by plain text.
    pub(super) fn gives_way_to(self, bytes: &[u8]) -> Option<bool> {
        if !self.may_give_way_to(bytes) {
            return Some(false);
        }
        let (found, head) = (Self::detect(bytes.get(..4)?, None), &bytes[..bytes.len().min(8)]);
        let is_big = matches!(found, Self::Utf16(ByteOrder::Big) | Self::Utf32(ByteOrder::Big));
        let add = |unit: u32, byte: &u8| unit << 8 | u32::from(*byte);
        let units = head.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(head).chunks_exact(found.width());
        let units = units.map(|unit| if is_big { unit.iter().fold(0, add) } else { unit.iter().rfold(0, add) });
        for unit in units.skip_while(|unit| *unit == 0xFEFF) {
            match u8::try_from(unit) {
                Ok(b'<') => return Some(true),
                Ok(b'\t' | b'\n' | b'\r' | b' '..=b'~') => {}
                _ => return Some(false),
            }
        }
        (head.len() == 8).then_some(true)
    }

    /// The first place after the start of `bytes` where a foreign signature may stand.
    pub(super) fn next_signature(self, bytes: &[u8]) -> Option<usize> {
        let signatures = self.foreign_signatures();
        let first_byte = |index: usize| signatures[index % signatures.len()][0];
        let candidates = memchr::memchr3_iter(first_byte(0), first_byte(1), first_byte(2), bytes);
        candidates.into_iter().find(|&at| at > 0 && self.may_give_way_to(&bytes[at..]))
    }

    /// Whether a declaration of `declared` is at odds with bytes that were readable as `self`.
    pub(super) fn contradicts(self, declared: Self, after_byte_order_mark: bool) -> bool {
        self.width() != declared.width() || after_byte_order_mark && self == Self::Utf8 && declared != Self::Utf8
    }
}
