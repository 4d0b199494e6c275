//! JSON strings to XPath's, which cannot hold every character.

use std::sync::Arc;

use super::reader::escape;
use crate::functions::options::Options;
use crate::functions::strings::xml_char;
use crate::functions::{Context, call};
use crate::model::json::write_escape;
use crate::model::{AtomicType, Error, FunctionType, Item, ItemType, Occurrence, Result, Seq, SequenceType, Text};

/// What becomes of the characters that XML lacks.
pub(super) enum Unescape {
    /// They stay escapes, and so do control characters and the backslash.
    Keep,
    /// U+FFFD stands for them.
    Replace,
    Fallback(Item),
}

impl Unescape {
    pub fn from_options(options: Options<'_>) -> Result<Self> {
        let string = || SequenceType::atomic(AtomicType::String);
        let signature = Arc::new(FunctionType { parameters: [string()].into(), result: string() });
        let fallback =
            options.get("fallback", &SequenceType::new(ItemType::Function(Some(signature)), Occurrence::One))?;
        match (options.flag("escape")?, fallback.and_then(|function| function.get(0))) {
            (true, Some(_)) => {
                Err(Error::new("FOJS0005", "the options \"escape\" and \"fallback\" exclude each other"))
            }
            (true, None) => Ok(Self::Keep),
            (false, fallback) => Ok(fallback.map_or(Self::Replace, Self::Fallback)),
        }
    }

    /// `written` is a string as the reader gives it.
    pub fn apply(&self, written: &str, context: &mut dyn Context) -> Result<Text> {
        if written.chars().all(|c| self.plain(c.into()).is_some() && c != '\\') {
            return Ok(written.into());
        }
        let (mut out, mut rest) = (String::with_capacity(written.len()), written);
        while let Some(first) = rest.chars().next() {
            let escaped = if first == '\\' { escape(rest) } else { None };
            let (code, length) = escaped.unwrap_or((first.into(), first.len_utf8()));
            match (self.plain(code), self) {
                (Some(c), _) => out.push(c),
                (None, Self::Keep) => write_escape(code, &mut out),
                (None, Self::Replace) => out.push(char::REPLACEMENT_CHARACTER),
                (None, Self::Fallback(function)) => {
                    let spelling = if escaped.is_some() { rest[..length].into() } else { format!("\\u{code:04X}") };
                    let replacement = call(context, function, &mut [Seq::from(spelling)])?;
                    replacement.atomics().for_each(|text| out.push_str(&text.to_text()));
                    context.reserve(out.len())?;
                }
            }
            rest = &rest[length..];
        }
        Ok(out.into())
    }

    /// The character, if it stands for itself in the result.
    #[inline]
    fn plain(&self, code: u32) -> Option<char> {
        xml_char(code.into()).filter(|c| !matches!(self, Self::Keep) || !(c.is_control() || *c == '\\'))
    }
}
