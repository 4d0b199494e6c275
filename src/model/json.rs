//! Writes JSON text.

use std::fmt::{Display, Write};

/// Supplies the commas, colons and indentation of one JSON value. The caller sees to it that calls nest.
pub(crate) struct JsonWriter<'a> {
    out: &'a mut String,
    indent: bool,
    depth: usize,
    last: Last,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Last {
    Opener,
    Key,
    Value,
}

impl<'a> JsonWriter<'a> {
    pub fn new(out: &'a mut String, indent: bool) -> Self {
        Self { out, indent, depth: 0, last: Last::Key }
    }

    /// The length of the buffer.
    pub fn len(&self) -> usize {
        self.out.len()
    }

    /// `{` or `[`.
    pub fn open(&mut self, bracket: char) {
        self.value().push(bracket);
        (self.depth, self.last) = (self.depth + 1, Last::Opener);
    }

    /// `}` or `]`.
    pub fn close(&mut self, bracket: char) {
        self.depth -= 1;
        if self.last != Last::Opener {
            self.new_line();
        }
        self.out.push(bracket);
        self.last = Last::Value;
    }

    /// Starts a value or a key, which the caller appends to the buffer.
    pub fn value(&mut self) -> &mut String {
        if self.last == Last::Value {
            self.out.push(',');
        }
        if self.last != Last::Key {
            self.new_line();
        }
        self.last = Last::Value;
        self.out
    }

    /// Makes a key of the string just written.
    pub fn colon(&mut self) {
        self.out.push_str(if self.indent { ": " } else { ":" });
        self.last = Last::Key;
    }

    /// A number, `true`, `false` or `null`.
    pub fn literal(&mut self, literal: impl Display) {
        _ = write!(self.value(), "{literal}");
    }

    fn new_line(&mut self) {
        if self.indent {
            self.out.push('\n');
            self.out.extend(std::iter::repeat_n("  ", self.depth));
        }
    }
}

/// Appends `text` in quotes, escaping only what JSON must.
pub(crate) fn write_string(text: &str, out: &mut String) {
    out.push('"');
    let mut copied = 0;
    for (at, byte) in text.bytes().enumerate().filter(|(_, byte)| matches!(byte, b'"' | b'\\' | ..0x20)) {
        out.push_str(&text[copied..at]);
        write_escape(byte.into(), out);
        copied = at + 1;
    }
    out.extend([&text[copied..], "\""]);
}

/// Appends the shortest escape of a code point, which may be a lone surrogate.
pub(crate) fn write_escape(code: u32, out: &mut String) {
    match code {
        0x08 => out.push_str("\\b"),
        0x09 => out.push_str("\\t"),
        0x0A => out.push_str("\\n"),
        0x0C => out.push_str("\\f"),
        0x0D => out.push_str("\\r"),
        0x22 => out.push_str("\\\""),
        0x2F => out.push_str("\\/"),
        0x5C => out.push_str("\\\\"),
        0x10000.. => _ = write!(out, "\\u{:04X}\\u{:04X}", 0xD800 + ((code - 0x10000) >> 10), 0xDC00 + (code & 0x3FF)),
        _ => _ = write!(out, "\\u{code:04X}"),
    }
}
