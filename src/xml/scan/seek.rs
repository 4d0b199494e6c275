//! Watching for the end of an unfinished token, so that each of its bytes is looked at a bounded number of times.

use std::sync::Arc;

use memchr::{memchr, memchr2, memmem};

use super::record::RecordName;

/// What must arrive before a token is worth reading again.
#[derive(Clone, Debug)]
pub(in crate::xml) enum Goal {
    /// The token so far is a few bytes long.
    Anything,
    /// An ASCII character that no reference has inside it.
    ReferenceEnd,
    /// A `>` outside quotes, or a `<` where that is an error.
    TagEnd {
        quote: Option<u8>,
        values_may_hold_angles: bool,
    },
    Delimiter(&'static str),
    DoctypeEnd(Doctype),
    /// A start or end tag of a record.
    RecordTag(Arc<RecordName>),
}

#[derive(Debug)]
pub(in crate::xml) struct Seeker {
    pub(super) goal: Goal,
    /// The goal is not before here.
    pub(super) from: usize,
}

impl Seeker {
    /// Content with any more text.
    pub fn eager() -> Self {
        Self { goal: Goal::Anything, from: 0 }
    }

    /// Counts from `start`, where the token starts.
    pub(super) fn rebased(self, start: usize) -> Self {
        Self { from: self.from.saturating_sub(start), ..self }
    }

    /// Whether the token may now be whole. Each call's `text` continues the last one's.
    pub fn has_arrived(&mut self, text: &str) -> bool {
        let bytes = text.as_bytes();
        let from = std::mem::replace(&mut self.from, bytes.len());
        match &mut self.goal {
            Goal::Anything => true,
            Goal::ReferenceEnd => bytes[from..]
                .iter()
                .any(|byte| byte.is_ascii() && !byte.is_ascii_alphanumeric() && !b"#-._:".contains(byte)),
            Goal::TagEnd { quote, values_may_hold_angles } => tag_ends(&bytes[from..], quote, *values_may_hold_angles),
            Goal::Delimiter(delimiter) => {
                memmem::find(&bytes[from.saturating_sub(delimiter.len() - 1)..], delimiter.as_bytes()).is_some()
            }
            Goal::DoctypeEnd(doctype) => {
                self.from = from;
                doctype.find_end(bytes, &mut self.from)
            }
            Goal::RecordTag(name) => name.has_tag_ending_after(bytes, from),
        }
    }
}

fn tag_ends(mut bytes: &[u8], quote: &mut Option<u8>, values_may_hold_angles: bool) -> bool {
    loop {
        let found = match *quote {
            Some(quote) if values_may_hold_angles => memchr(quote, bytes),
            Some(quote) => memchr2(quote, b'<', bytes),
            None => bytes.iter().position(|byte| b"<>\"'".contains(byte)),
        };
        let Some(at) = found else { return false };
        if matches!(bytes[at], b'<' | b'>') {
            return true;
        }
        *quote = if quote.is_some() { None } else { Some(bytes[at]) };
        bytes = &bytes[at + 1..];
    }
}

/// Just enough of a DOCTYPE's grammar to find its end.
#[derive(Clone, Debug, Default)]
pub(in crate::xml) struct Doctype {
    in_subset: bool,
    /// What ends the literal, comment or processing instruction that we are in.
    closer: Option<&'static str>,
}

impl Doctype {
    /// Moves `at` past the last `>`, or to a `<` that shows the DOCTYPE to be broken. If there is neither yet,
    /// returns false with `at` where to go on from.
    pub(super) fn find_end(&mut self, bytes: &[u8], at: &mut usize) -> bool {
        loop {
            if let Some(closer) = self.closer {
                let Some(found) = memmem::find(&bytes[*at..], closer.as_bytes()) else {
                    *at = bytes.len().saturating_sub(closer.len() - 1).max(*at);
                    return false;
                };
                *at += found + closer.len();
                self.closer = None;
            }
            let length;
            (self.closer, length) = match bytes[*at..] {
                [b'<', ..] if !self.in_subset => return true,
                [b'>', ..] if !self.in_subset => {
                    *at += 1;
                    return true;
                }
                [] | [b'<'] | [b'<', b'!'] | [b'<', b'!', b'-'] => return false,
                [b'<', b'!', b'-', b'-', ..] => (Some("-->"), 4),
                [b'<', b'?', ..] => (Some("?>"), 2),
                [b'<', b'!', ..] => (None, 2),
                [b'<', ..] => return true,
                [b'"', ..] => (Some("\""), 1),
                [b'\'', ..] => (Some("'"), 1),
                [bracket @ (b'[' | b']'), ..] => {
                    self.in_subset = bracket == b'[';
                    (None, 1)
                }
                _ => (None, 1),
            };
            *at += length;
        }
    }
}

/// What to call the token that starts `text`, in a message.
pub(super) fn name_of_token(text: &str) -> &'static str {
    match text.as_bytes() {
        [b'<', b'!', b'-', ..] => "a comment",
        [b'<', b'!', b'[', ..] => "a CDATA section",
        [b'<', b'!', b'D', ..] => "a DOCTYPE",
        [b'<', b'?', ..] => "a processing instruction",
        [b'<', ..] => "a tag",
        [b'&', ..] => "a reference",
        _ => "text",
    }
}
