//! A split as text, for sending it to another process.
//!
//! `VERSION LENGTH ANCHOR STRETCH...`, where the last stretch is the body and each is `START:END[:LINE:COLUMN]`.

use std::fmt;

use super::{Split, Stretch};
use crate::xml::LineColumn;

/// A later format takes another.
const VERSION: &str = "xsift-split-1";

/// So that counting on from a line or a column cannot overflow.
const LARGEST: u64 = 1 << 62;

impl fmt::Display for Split {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{VERSION} {} {}", self.length, self.anchor.unwrap_or(0))?;
        self.head.iter().chain([&self.body]).try_for_each(|Stretch { start, end, at }| {
            write!(f, " {start}:{end}")?;
            at.map_or(Ok(()), |LineColumn { line, column }| write!(f, ":{line}:{column}"))
        })
    }
}

impl Split {
    pub fn parse(text: &str) -> Option<Self> {
        let number = |text: &str| text.parse::<u64>().ok().filter(|number| *number < LARGEST);
        let stretch = |text: &str| match text.split(':').map(number).collect::<Option<Vec<_>>>()?[..] {
            [start, end] => Some(Stretch { start, end, at: None }),
            [start, end, line, column] if line > 0 && column > 0 => {
                Some(Stretch { start, end, at: Some(LineColumn { line, column }) })
            }
            _ => None,
        };
        let mut words = text.strip_prefix(VERSION)?.strip_prefix(' ')?.split(' ');
        let (length, anchor) = (number(words.next()?)?, number(words.next()?)?);
        let mut head = words.map(stretch).collect::<Option<Vec<_>>>()?;
        let is_sound = head.first()?.start == 0
            && head.iter().flat_map(|stretch| [stretch.start, stretch.end]).chain([length]).is_sorted();
        let body = head.pop().filter(|body| is_sound && (anchor == 0) == (body.end == length))?;
        Some(Self { length, head, body, anchor: (anchor > 0).then_some(anchor) })
    }
}
