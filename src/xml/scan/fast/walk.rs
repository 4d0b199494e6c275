//! The second stage: from marks to a list of checked tags.
//!
//! The bytes between two marks need no look unless they are a name or the space inside a tag. A token is taken only
//! if each mark is exactly the one expected. In this module `None` means that it is not.
//!
//! The loop is bound by the number of registers, so its state stays in memory and its rare paths out of line.

use super::Stop;
use super::plain::{AttributeSpan, NameSpan};
use super::strip::Strip;
use super::tape::{Kind, MAX_ATTRIBUTES, MAX_NESTING, MAX_SPANS, MAX_TOKENS, Token};
use crate::xml::Sieve;
use crate::xml::chars::{is_qualified, is_space, name_end, space_end, split_name};

/// The state of a walk, and what it writes.
pub(super) struct Walk {
    pub tokens: [Token; MAX_TOKENS],
    pub spans: [AttributeSpan; MAX_SPANS],
    span_count: usize,
    /// The start tags that are open.
    stack: [u16; MAX_NESTING],
    depth: usize,
    /// The number of tokens up to the last that needs binding.
    bound: usize,
    strict: bool,
    /// By the [`fingerprint`] of an attribute: the token that last had such a one, or a stale number.
    seen: [u16; 1024],
}

/// The marks that are still to come.
#[derive(Clone)]
struct Marks<'a>(std::slice::Iter<'a, u16>);

impl Marks<'_> {
    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        self.0.next().map(|&mark| mark.into())
    }
}

impl Walk {
    pub fn new() -> Box<Self> {
        let (tokens, spans) = ([Token::default(); _], [AttributeSpan::default(); _]);
        Box::new(Self { tokens, spans, span_count: 0, stack: [0; _], depth: 0, bound: 0, strict: false, seen: [0; _] })
    }

    /// Returns the number of tokens, where the good content ends if that is before the last mark, and why.
    #[inline(never)]
    pub fn run(&mut self, strip: &Strip, all: &[u16], strict: bool) -> (usize, Option<usize>, Stop) {
        (self.span_count, self.depth, self.bound, self.strict) = (0, 0, 0, strict);
        let mut marks = Marks(all.iter());
        for index in 0..MAX_TOKENS {
            let Some(mut open) = marks.next() else { return (index, None, Stop::StripEnds) };
            if strip.byte(open) != b'<' {
                marks = pass_text(strip, &all[all.len() - marks.0.len() - 1..]);
                let Some(next) = marks.next() else { return (index, None, Stop::StripEnds) };
                open = next;
            }
            self.tokens[index].open = open as u16;
            let is_taken = match *strip.vector(open) {
                // Of the ASCII name characters, exactly those from `A` on can start a name.
                [b'<', b'A'..=0xFF] => self.start_tag(strip, index, open, &mut marks),
                [b'<', b'/'] => self.end_tag(strip, index, open, &mut marks),
                _ => None,
            };
            if is_taken.is_none() {
                return self.give_up(strip, index, all);
            }
        }
        (MAX_TOKENS, Some(self.tokens[MAX_TOKENS - 1].end.into()), Stop::TapeFull)
    }

    #[cold]
    fn give_up(&self, strip: &Strip, index: usize, marks: &[u16]) -> (usize, Option<usize>, Stop) {
        let open = self.tokens[index].open;
        let mut later = marks[marks.partition_point(|&mark| mark <= open)..].iter();
        let stop = match () {
            () if self.depth == MAX_NESTING => Stop::TapeFull,
            () if later.any(|&mark| strip.byte(mark.into()) == b'<') => Stop::Unusual,
            () => Stop::StripEnds,
        };
        (index, Some(open.into()), stop)
    }

    #[inline(always)]
    fn end_tag(&mut self, strip: &Strip, index: usize, open: usize, marks: &mut Marks) -> Option<()> {
        let close = marks.next()?;
        if let Some(&opener) = self.stack.get(self.depth.wrapping_sub(1)) {
            let opener = usize::from(opener) % MAX_TOKENS;
            let start = &mut self.tokens[opener];
            if !strip.closes(usize::from(start.open) + 1, start.name_length.into(), open) {
                return None;
            }
            if self.bound <= opener + 1 {
                start.extent = start.extent & Token::NEEDS_BINDING | (index - opener) as u16;
            }
            self.depth -= 1;
        } else if strip.byte(close) != b'>' {
            // The name is checked when the tag is played, since its start is not on the tape.
            return None;
        }
        let token = &mut self.tokens[index];
        (token.end, token.extent, token.kind, token.class) = (close as u16 + 1, Token::UNSURE, Kind::End, 0);
        Some(())
    }

    #[inline(always)]
    fn start_tag(&mut self, strip: &Strip, index: usize, mut open: usize, marks: &mut Marks) -> Option<()> {
        let (mut close, mut length) = (marks.next()?, strip.name_run(open + 1));
        let token = &mut self.tokens[index];
        (token.extent, token.spans, token.prefix, token.kind) = (0, 0, 0, Kind::Leaf);
        (token.name_length, token.class) = (length as u16, Sieve::class(strip.byte(open + 1), length));
        if open + 1 + length != close || strip.byte(close) != b'>' {
            close = self.attributes(strip, index, open + 1 + length, close, marks)?;
            let token = &mut self.tokens[index];
            if strip.byte(close - 1) == b'/' {
                (token.text, token.end) = (close as u16 + 1, close as u16 + 1);
                return Some(());
            }
            (open, length) = (token.open.into(), token.name_length.into());
        }
        let token = &mut self.tokens[index];
        token.text = close as u16 + 1;
        let mut ahead = marks.clone();
        if let (Some(next), Some(last)) = (ahead.next(), ahead.next())
            && strip.vector(next) == b"</"
            && strip.closes(open + 1, length, next)
        {
            (token.end, *marks) = (last as u16 + 1, ahead);
            return Some(());
        }
        (token.kind, token.end, token.extent) = (Kind::Start, token.text, token.extent | Token::UNSURE);
        *self.stack.get_mut(self.depth)? = index as u16;
        self.depth += 1;
        Some(())
    }

    /// Reads on from `at`, past the first run of name characters, and returns where the tag's `>` is.
    #[inline(always)]
    fn attributes(
        &mut self,
        strip: &Strip,
        index: usize,
        mut at: usize,
        mut mark: usize,
        marks: &mut Marks,
    ) -> Option<usize> {
        if strip.byte(at) >= b':' {
            at = self.longer_element_name(strip, index)?;
        }
        self.tokens[index].first_span = self.span_count as u16;
        while strip.byte(mark) < b'<' {
            let (start, end) = (at + 1, mark - 1);
            let span = &mut self.spans[self.span_count % MAX_SPANS];
            (span.start, span.prefix, span.equals) = (start as u16, 0, end as u16);
            let is_usual = strip.byte(at) == b' '
                && strip.byte(start) >= b'A'
                && start + strip.name_run(start) == end
                && strip.vector(start) != b"xmln";
            let local = if is_usual { start } else { self.unusual_attribute(strip, index)? };
            // Equal local names are the only way to a duplicate, whatever the prefixes are bound to.
            let seen = std::mem::replace(&mut self.seen[fingerprint(strip, local, end)], index as u16);
            if strip.byte(end) != b'=' || seen == index as u16 && !self.is_new(strip, index) {
                return None;
            }
            let mut close = marks.next()?;
            while strip.byte(close) != strip.byte(mark) {
                close = marks.next().filter(|_| strip.byte(close) != b'<')?;
            }
            self.spans[self.span_count % MAX_SPANS].closing_quote = close as u16;
            self.span_count += 1;
            (at, mark) = (close + 1, marks.next()?);
        }
        let token = &mut self.tokens[index];
        token.spans = (self.span_count - usize::from(token.first_span)).try_into().ok()?;
        let is_closed = strip.vector(at) == b"/>" || at == mark || is_closed_after_space(strip, at, mark);
        (is_closed && strip.byte(mark) == b'>').then_some(mark)
    }

    /// Returns where the name ends.
    #[cold]
    #[inline(never)]
    fn longer_element_name(&mut self, strip: &Strip, index: usize) -> Option<usize> {
        let name = self.longer_name(strip, index, self.tokens[index].name())?;
        let token = &mut self.tokens[index];
        (token.prefix, token.name_length) =
            ((name.local - name.start).try_into().ok()?, (name.end - name.start) as u16);
        token.class = Sieve::class(strip.byte(name.local), name.end - name.local);
        Some(name.end)
    }

    /// Mends a span whose name does not follow one space, or is not one plain run. Returns where the local part is.
    #[cold]
    #[inline(never)]
    fn unusual_attribute(&mut self, strip: &Strip, index: usize) -> Option<usize> {
        let NameSpan { mut start, end, .. } = self.spans[self.span_count % MAX_SPANS].name();
        if strip.byte(start - 1) != b' ' || strip.byte(start) < b'A' {
            let after_space = space_end(strip.text, start - 1);
            start = Some(after_space).filter(|&name| (start..end).contains(&name) && strip.byte(name) >= b'A')?;
        }
        let mut name = NameSpan { start, local: start, end: start + strip.name_run(start) };
        if name.end != end || strip.vector(start) == b"xmln" {
            name = self.longer_name(strip, index, name).filter(|name| name.end == end)?;
        }
        let span = &mut self.spans[self.span_count % MAX_SPANS];
        (span.start, span.prefix) = (start as u16, (name.local - start) as u16);
        Some(name.local)
    }

    /// The `QName` whose first run of ASCII name characters is `run`.
    #[inline(always)]
    fn longer_name(&mut self, strip: &Strip, index: usize, run: NameSpan) -> Option<NameSpan> {
        let NameSpan { start, end: run_end, .. } = run;
        if self.strict || strip.vector(start) == b"xmln" {
            self.tokens[index].extent |= Token::NEEDS_BINDING;
            self.bound = index + 1;
        }
        match *strip.vector(run_end) {
            [b'=', _] if run_end > start => return Some(run),
            [b':', b'A'..=0xFF] => {
                let end = run_end + 1 + strip.name_run(run_end + 1);
                if strip.byte(end) < b'A' && strip.byte(end) != b':' {
                    return Some(NameSpan { start, local: run_end + 1, end });
                }
            }
            _ => {}
        }
        let (local, end) = unusual_name(strip.text, start)?;
        (usize::from(end) < strip.length()).then(|| NameSpan { start, local: local.into(), end: end.into() })
    }

    /// Whether no earlier attribute of a tag has the local name of the last.
    #[cold]
    #[inline(never)]
    fn is_new(&self, strip: &Strip, index: usize) -> bool {
        let spans = &self.spans[self.tokens[index].first_span.into()..=self.span_count];
        let local = |span: &AttributeSpan| &strip.text.as_bytes()[span.name().local..span.name().end];
        let differ = |one: &[u8], other: &[u8]| one.len() != other.len() || one.iter().ne(other);
        let Some((last, earlier)) = spans.split_last().filter(|_| spans.len() <= MAX_ATTRIBUTES) else { return false };
        earlier.iter().all(|span| differ(local(span), local(last)))
    }
}

/// Passes the marks of a text, up to a `<` or the `>` of a `]]>`.
#[inline(never)]
fn pass_text<'m>(strip: &Strip, marks: &'m [u16]) -> Marks<'m> {
    let ends_text = |&mark: &u16| match strip.byte(mark.into()) {
        b'>' => strip.text.as_bytes()[..mark.into()].ends_with(b"]]"),
        byte => byte == b'<',
    };
    Marks(marks[marks.iter().position(ends_text).unwrap_or(marks.len())..].iter())
}

/// Whether white space, and perhaps a `/`, is all that `at..close` holds.
#[inline(always)]
fn is_closed_after_space(strip: &Strip, at: usize, close: usize) -> bool {
    let end = close - usize::from(strip.byte(close - 1) == b'/');
    at < end && is_space(strip.byte(at)) && (at + 1 == end || space_end(strip.text, at) == end)
}

/// A hash of the local name in `start..end`. The second byte of a one-letter name is its `=`.
#[inline(always)]
fn fingerprint(strip: &Strip, start: usize, end: usize) -> usize {
    let [first, last] = [start, end - 1].map(|at| u32::from(u16::from_le_bytes(*strip.vector(at))));
    ((first + last * 8 + (end - start) as u32).wrapping_mul(0x9E37_79B1) >> 22) as usize
}

/// Where the local part starts and ends, for a name that is very long or not ASCII.
#[cold]
#[inline(never)]
fn unusual_name(text: &str, start: usize) -> Option<(u16, u16)> {
    let end = name_end(text, start);
    let name = Some(&text[start..end]).filter(|name| is_qualified(name))?;
    Some(((end - split_name(name).1.len()).try_into().ok()?, end.try_into().ok()?))
}
