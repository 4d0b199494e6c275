//! JSON text (RFC 7159) to events, with no recursion.
//!
//! XPath needs what general JSON crates do not give: numbers and escapes as written, lone surrogates, and
//! duplicate keys.

use crate::model::{Error, Result};

/// Strings are as written, between their quotes, and their escapes are known to be well formed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Event<'a> {
    StartObject,
    StartArray,
    End,
    Key(&'a str),
    String(&'a str),
    Number(&'a str),
    Boolean(bool),
    Null,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Expect {
    Value,
    FirstMember,
    NextMember,
}

pub(super) struct Reader<'a> {
    text: &'a str,
    at: usize,
    /// The bracket that will close each open object or array.
    closers: Vec<u8>,
    expect: Expect,
    /// Lets through trailing commas, and control characters in strings.
    liberal: bool,
}

impl<'a> Reader<'a> {
    pub fn new(text: &'a str, liberal: bool) -> Self {
        let at = if text.starts_with('\u{FEFF}') { 3 } else { 0 };
        Self { text, at, closers: Vec::new(), expect: Expect::Value, liberal }
    }

    pub fn next(&mut self) -> Result<Option<Event<'a>>> {
        if self.expect != Expect::Value {
            let Some(&closer) = self.closers.last() else {
                return if self.peek().is_none() { Ok(None) } else { Err(self.expected("the end of the text")) };
            };
            let is_first = self.expect == Expect::FirstMember;
            let has_comma = !is_first && self.eat(b',');
            if (!has_comma || self.liberal) && self.eat(closer) {
                self.closers.pop();
                self.expect = Expect::NextMember;
                return Ok(Some(Event::End));
            }
            if !is_first && !has_comma {
                return Err(self.expected(&format!("`,` or `{}`", char::from(closer))));
            }
            if closer == b'}' {
                return self.key().map(Some);
            }
        }
        self.value().map(Some)
    }

    fn key(&mut self) -> Result<Event<'a>> {
        if self.peek() != Some(b'"') {
            return Err(self.expected("a key in double quotes"));
        }
        let key = self.string()?;
        self.expect = Expect::Value;
        if self.eat(b':') { Ok(Event::Key(key)) } else { Err(self.expected("`:`")) }
    }

    fn value(&mut self) -> Result<Event<'a>> {
        self.expect = Expect::NextMember;
        match self.peek() {
            Some(b'"') => self.string().map(Event::String),
            Some(b'-' | b'0'..=b'9') => self.number().map(Event::Number),
            Some(b'{') => Ok(self.open(b'}', Event::StartObject)),
            Some(b'[') => Ok(self.open(b']', Event::StartArray)),
            _ => {
                let words = [("true", Event::Boolean(true)), ("false", Event::Boolean(false)), ("null", Event::Null)];
                let found = words.into_iter().find(|(word, _)| self.text[self.at..].starts_with(word));
                let (word, event) = found.ok_or_else(|| self.expected("a value"))?;
                self.at += word.len();
                Ok(event)
            }
        }
    }

    fn open(&mut self, closer: u8, event: Event<'a>) -> Event<'a> {
        self.at += 1;
        self.closers.push(closer);
        self.expect = Expect::FirstMember;
        event
    }

    fn string(&mut self) -> Result<&'a str> {
        self.at += 1;
        let start = self.at;
        loop {
            self.skip(|byte| !matches!(byte, b'"' | b'\\' | ..0x20));
            match self.byte() {
                Some(b'"') => break,
                Some(b'\\') => {
                    self.at += escape(&self.text[self.at..]).ok_or_else(|| self.expected("a JSON escape"))?.1
                }
                Some(_) if self.liberal => self.at += 1,
                _ => return Err(self.expected("the closing quote")),
            }
        }
        self.at += 1;
        Ok(&self.text[start..self.at - 1])
    }

    /// number ::= '-'? ('0' | [1-9] [0-9]*) ('.' [0-9]+)? ([eE] [+-]? [0-9]+)?
    fn number(&mut self) -> Result<&'a str> {
        let start = self.at;
        self.take(b"-");
        if !self.take(b"0") {
            self.digits()?;
        }
        if self.take(b".") {
            self.digits()?;
        }
        if self.take(b"eE") {
            self.take(b"+-");
            self.digits()?;
        }
        Ok(&self.text[start..self.at])
    }

    fn digits(&mut self) -> Result<()> {
        if self.skip(|byte| byte.is_ascii_digit()) > 0 { Ok(()) } else { Err(self.expected("a digit")) }
    }

    fn byte(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    fn take(&mut self, any_of: &[u8]) -> bool {
        let found = self.byte().is_some_and(|byte| any_of.contains(&byte));
        self.at += usize::from(found);
        found
    }

    fn skip(&mut self, wanted: impl Fn(u8) -> bool) -> usize {
        let count = self.text.as_bytes()[self.at..].iter().take_while(|byte| wanted(**byte)).count();
        self.at += count;
        count
    }

    /// The next byte after white space.
    fn peek(&mut self) -> Option<u8> {
        self.skip(|byte| matches!(byte, b' ' | b'\t' | b'\n' | b'\r'));
        self.byte()
    }

    fn eat(&mut self, token: u8) -> bool {
        self.peek().is_some() && self.take(&[token])
    }

    fn expected(&self, wanted: &str) -> Error {
        let (before, after) = self.text.split_at(self.at);
        let line = before.split('\n').count();
        let column = before.chars().rev().take_while(|c| *c != '\n').count() + 1;
        let found = after.chars().next().map_or_else(|| "the end".into(), |c| format!("{c:?}"));
        Error::new(
            "FOJS0001",
            format!("invalid JSON at line {line}, column {column}: expected {wanted}, found {found}"),
        )
    }
}

/// The code point of the escape that starts `text`, and its length. A pair of surrogates is one escape.
pub(super) fn escape(text: &str) -> Option<(u32, usize)> {
    let unit = |at: usize| {
        let digits = text.get(at..at + 6)?.strip_prefix("\\u")?;
        digits.chars().try_fold(0, |code, digit| Some(code * 16 + digit.to_digit(16)?))
    };
    let short = match text.as_bytes().get(1)? {
        byte @ (b'"' | b'\\' | b'/') => *byte,
        b'b' => 0x08,
        b'f' => 0x0C,
        b'n' => b'\n',
        b'r' => b'\r',
        b't' => b'\t',
        _ => {
            return Some(match (unit(0)?, unit(6)) {
                (high @ 0xD800..0xDC00, Some(low @ 0xDC00..0xE000)) => {
                    (0x10000 + ((high - 0xD800) << 10) + (low - 0xDC00), 12)
                }
                (single, _) => (single, 6),
            });
        }
    };
    Some((short.into(), 2))
}
