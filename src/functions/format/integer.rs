//! The pictures of `format-integer` (F&O 4.6).

use super::numbering::{Digits, Numbering};
use crate::model::{Error, Result};

pub(super) struct IntegerPicture {
    numbering: Numbering,
    ordinal: bool,
}

impl IntegerPicture {
    pub fn parse(picture: &str) -> Result<Self> {
        let invalid = |cause| Error::new("FODF1310", format!("invalid integer picture \"{picture}\": {cause}"));
        let (token, modifier) = picture.rsplit_once(';').unwrap_or((picture, ""));
        if token.is_empty() {
            return Err(invalid("it has no format token"));
        }
        if !is_modifier(modifier) {
            return Err(invalid("after `;` may come c or o, a variant in brackets, and a or t"));
        }
        let numbering = Numbering::parse(token).map_err(invalid)?.unwrap_or(Numbering::Decimal(Digits::plain()));
        Ok(Self { numbering, ordinal: modifier.starts_with('o') })
    }

    pub fn format(&self, number: i128) -> String {
        let mut out = String::from(if number < 0 { "-" } else { "" });
        self.numbering.write(number.unsigned_abs(), self.ordinal, &mut out);
        out
    }
}

/// `([co](\(.+\))?)?[at]?`
fn is_modifier(text: &str) -> bool {
    let text = text.strip_suffix(['a', 't']).unwrap_or(text);
    let is_variant = |text: &str| text.len() > 2 && text.starts_with('(') && text.ends_with(')');
    text.is_empty() || text.strip_prefix(['c', 'o']).is_some_and(|rest| rest.is_empty() || is_variant(rest))
}
