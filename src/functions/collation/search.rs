//! Substring matching under a collation (F&O 5.5).
//!
//! A match is a shortest run of whole characters, each with its combining marks, that the collation finds equal to
//! the needle. Characters that the collation ignores may lie inside it.

use std::ops::Range;

use crate::functions::regex::is_combining_mark;
use crate::model::Collation;

/// Where in the text a match must lie.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Anchor {
    Anywhere,
    Start,
    End,
}

/// A contraction such as Czech "ch" sorts far from its first letter, so a run is given up only this much later.
const LONGEST_CONTRACTION: usize = 3;

/// The first match.
pub(crate) fn find(collation: &Collation, text: &str, needle: &str, anchor: Anchor) -> Option<Range<usize>> {
    match collation {
        Collation::Codepoint => find_exactly(text, needle, anchor),
        Collation::HtmlAscii => find_exactly(&text.to_ascii_lowercase(), &needle.to_ascii_lowercase(), anchor),
        Collation::Tailored(_) if collation.equal(needle, "") => Some(0..0),
        Collation::Tailored(_) => find_equal(collation, text, needle, anchor),
    }
}

fn find_exactly(text: &str, needle: &str, anchor: Anchor) -> Option<Range<usize>> {
    let start = match anchor {
        Anchor::Anywhere => memchr::memmem::find(text.as_bytes(), needle.as_bytes()),
        Anchor::Start => text.starts_with(needle).then_some(0),
        Anchor::End => text.strip_suffix(needle).map(str::len),
    };
    start.map(|start| start..start + needle.len())
}

fn find_equal(collation: &Collation, text: &str, needle: &str, anchor: Anchor) -> Option<Range<usize>> {
    // U+FFFF sorts after everything, so whatever starts with `s` sorts before `s` with it appended.
    let past = |text: &str| format!("{text}\u{FFFF}");
    let past_needle = past(needle);
    let may_grow_into_needle =
        |run: &str| collation.compare(run, &past_needle).is_le() && collation.compare(needle, &past(run)).is_le();
    let mut units = units(text).filter(|unit| !collation.equal(&text[unit.clone()], ""));
    loop {
        let mut ahead = units.clone();
        let start = units.next()?.start;
        let mut misses = 0;
        while misses < LONGEST_CONTRACTION
            && let Some(last) = ahead.next()
        {
            let run = &text[start..last.end];
            if collation.equal(run, needle) && (anchor != Anchor::End || ahead.clone().next().is_none()) {
                return Some(start..last.end);
            }
            misses = if may_grow_into_needle(run) { 0 } else { misses + 1 };
        }
        if anchor == Anchor::Start {
            return None;
        }
    }
}

/// Each character with its combining marks.
fn units(text: &str) -> impl Iterator<Item = Range<usize>> + Clone {
    let starts = text.char_indices().skip(1).filter(|(_, c)| !is_combining_mark(*c)).map(|(at, _)| at);
    starts.chain([text.len()]).scan(0, |start, end| Some(std::mem::replace(start, end)..end))
}
