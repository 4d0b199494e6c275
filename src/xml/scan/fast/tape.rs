//! The second stage: from marks to a list of checked tags.
//!
//! The bytes between two marks need no look unless they are a name or the space inside a tag. A token is taken only
//! if each mark is exactly the one expected. In this module `None` means that it is not.

use super::Stop;
use super::plain::{AttributeSpan, NameSpan};
use super::strip::Strip;
use crate::xml::chars::{
    Reference, boundary_before, is_illegal_at, is_qualified, is_space, name_end, reference, space_end, split_name,
};

const MAX_TOKENS: usize = 1024;
const MAX_SPANS: usize = 2048;

/// A tag with more attributes is left to the careful reader, which finds duplicates in linear time.
pub(super) const MAX_ATTRIBUTES: usize = 64;

/// How deep elements nest on one tape.
pub(super) const MAX_NESTING: usize = 64;

/// The longest reference that is checked here: `&#x0010FFFF;`.
const MAX_REFERENCE: usize = 12;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Kind {
    #[default]
    Start,
    /// A whole element with at most text in it, as most are.
    Leaf,
    End,
}

/// Positions are in the strip.
#[derive(Clone, Copy, Default)]
pub(super) struct Token {
    /// Of the `<`.
    pub open: u16,
    local: u16,
    name_end: u16,
    /// Just past the token's last `>`.
    pub end: u16,
    /// For a leaf: where its text starts. For a start tag: the index of its end tag, if all between is on the tape
    /// and has no need of binding, or else 0.
    pub link: u16,
    /// The start and the end of its spans.
    attributes: [u16; 2],
    pub kind: Kind,
    /// It has a prefix or an `xmlns` that the namespaces must be asked about.
    pub needs_binding: bool,
}

impl Token {
    /// Not for an end tag.
    #[inline(always)]
    pub fn name(&self) -> NameSpan {
        NameSpan { start: usize::from(self.open) + 1, local: self.local.into(), end: self.name_end.into() }
    }
}

struct Lists {
    tokens: [Token; MAX_TOKENS],
    spans: [AttributeSpan; MAX_SPANS],
}

/// The tokens of a run of good content. All that lies between them is good text.
#[derive(Default)]
pub(super) struct Tape {
    lists: Option<Box<Lists>>,
    count: usize,
    start: usize,
    /// Where the good text after the last token ends.
    pub end: usize,
    pub stop: Stop,
}

impl Tape {
    pub fn clear(&mut self) {
        (self.count, self.start, self.end) = (0, 0, 0);
    }

    #[inline(always)]
    pub fn tokens(&self) -> &[Token] {
        self.lists.as_ref().map_or(&[], |lists| &lists.tokens[..self.count])
    }

    #[inline(always)]
    pub fn attributes(&self, token: &Token) -> &[AttributeSpan] {
        let range = token.attributes[0].into()..token.attributes[1].into();
        self.lists.as_ref().and_then(|lists| lists.spans.get(range)).unwrap_or_default()
    }

    /// The next token for a reader at `pos`, if that is on the tape and not inside a token.
    pub fn seek(&self, pos: usize) -> Option<usize> {
        if !(self.start..self.end).contains(&pos) {
            return None;
        }
        let next = self.tokens().partition_point(|token| usize::from(token.end) <= pos);
        self.tokens().get(next).is_none_or(|token| pos <= token.open.into()).then_some(next)
    }

    /// Starts afresh at `start`.
    pub fn record(&mut self, strip: Strip, marks: &[u16], start: usize, strict: bool) {
        let blank = || Lists { tokens: [Token::default(); _], spans: [AttributeSpan::default(); _] };
        let lists = self.lists.get_or_insert_with(|| Box::new(blank()));
        let marks = Marks(marks[marks.partition_point(|&mark| usize::from(mark) < start)..].iter());
        let (count, end, stop) = Walk { lists, strict, stack: [0; _], depth: 0, bound: 0 }.run(strip, marks);
        let text_start = lists.tokens[..count].last().map_or(start, |last| last.end.into());
        let end =
            if strip.byte(end) == b'<' && end < strip.length() { end } else { safe_cut(strip.text, text_start, end) };
        (self.count, self.start, self.end, self.stop) = (count, start, end, stop);
    }
}

/// The marks that are still to come.
struct Marks<'a>(std::slice::Iter<'a, u16>);

impl Marks<'_> {
    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        self.0.next().map(|&mark| mark.into())
    }

    /// The end of a value in which `mark` is the first mark.
    #[inline(always)]
    fn closing_quote(&mut self, strip: Strip, mut mark: usize, quote: u8) -> Option<usize> {
        while strip.byte(mark) != quote {
            if !matches!(strip.byte(mark), b'"' | b'\'' | b'>') && !is_harmless(strip.text, mark) {
                return None;
            }
            mark = self.next()?;
        }
        Some(mark)
    }
}

/// What the walk changes rarely, kept in memory so that the rest fits in registers.
struct Walk<'a> {
    lists: &'a mut Lists,
    strict: bool,
    /// The start tags that are open.
    stack: [u16; MAX_NESTING],
    depth: usize,
    /// The number of tokens up to the last that needs binding.
    bound: usize,
}

impl Walk<'_> {
    /// Returns the number of tokens, and where and why they end.
    #[inline(never)]
    fn run(&mut self, strip: Strip, mut marks: Marks) -> (usize, usize, Stop) {
        let (mut count, mut span_count) = (0, 0);
        while count < MAX_TOKENS {
            let Some(open) = marks.next() else { return (count, strip.length(), Stop::StripEnds) };
            if strip.byte(open) != b'<' {
                if matches!(strip.byte(open), b'"' | b'\'') || is_harmless(strip.text, open) {
                    continue;
                }
                return (count, open, Stop::Unusual);
            }
            let is_taken = match marks.next() {
                None => None,
                Some(mark) if strip.byte(open + 1) == b'/' => self.end_tag(strip, count, open, mark),
                Some(mark) => self.start_tag(strip, count, open, mark, &mut marks, &mut span_count),
            };
            if is_taken.is_none() {
                let is_full = span_count == MAX_SPANS || self.depth == MAX_NESTING;
                return (
                    count,
                    open,
                    if marks.0.len() == 0 {
                        Stop::StripEnds
                    } else if is_full {
                        Stop::TapeFull
                    } else {
                        Stop::Unusual
                    },
                );
            }
            count += 1;
        }
        (count, self.lists.tokens[count - 1].end.into(), Stop::TapeFull)
    }

    #[inline(always)]
    fn end_tag(&mut self, strip: Strip, index: usize, open: usize, close: usize) -> Option<()> {
        if strip.byte(close) != b'>' {
            return None;
        }
        // An end tag whose start is not on the tape is checked when it is played.
        if let Some(&opener) = self.stack.get(self.depth.wrapping_sub(1)) {
            let start = &mut self.lists.tokens[usize::from(opener) % MAX_TOKENS];
            if !strip.is_end_tag_for(start.name(), open, close) {
                return None;
            }
            start.link = if self.bound <= usize::from(opener) + 1 { index as u16 } else { 0 };
            self.depth -= 1;
        }
        let token = &mut self.lists.tokens[index];
        (token.open, token.end, token.kind) = (open as u16, close as u16 + 1, Kind::End);
        Some(())
    }

    /// `mark` is the first after `open`.
    #[inline(always)]
    fn start_tag(
        &mut self,
        strip: Strip,
        index: usize,
        open: usize,
        mark: usize,
        marks: &mut Marks,
        span_count: &mut usize,
    ) -> Option<()> {
        // Of the ASCII name characters, exactly those from `A` on can start a name.
        let start = open + 1;
        if strip.byte(start) < b'A' {
            return None;
        }
        let (mut name_end, mut close) = (strip.name_run_end(start), mark);
        let attributes = [*span_count as u16; 2];
        let (kind, needs_binding) = (Kind::Leaf, false);
        self.lists.tokens[index] = Token {
            open: open as u16,
            local: start as u16,
            name_end: name_end as u16,
            end: 0,
            link: 0,
            attributes,
            kind,
            needs_binding,
        };
        if strip.byte(name_end) != b'>' || name_end != mark {
            if strip.byte(name_end) >= b':' {
                let name = self.longer_name(strip, index, start, name_end)?;
                let token = &mut self.lists.tokens[index];
                (token.local, token.name_end, name_end) = (name.local as u16, name.end as u16, name.end);
            }
            close = self.attributes(strip, index, name_end, mark, marks, span_count)?;
            let token = &mut self.lists.tokens[index];
            token.attributes[1] = *span_count as u16;
            if strip.byte(close - 1) == b'/' {
                (token.link, token.end) = (close as u16 + 1, close as u16 + 1);
                return Some(());
            }
        }
        let token = &mut self.lists.tokens[index];
        if let [next, after, ref rest @ ..] = *marks.0.as_slice()
            && strip.vector(next.into()) == b"</"
            && strip.byte(after.into()) == b'>'
            && strip.is_end_tag_for(token.name(), next.into(), after.into())
        {
            (token.link, token.end) = (close as u16 + 1, after + 1);
            marks.0 = rest.iter();
        } else {
            (token.kind, token.end) = (Kind::Start, close as u16 + 1);
            *self.stack.get_mut(self.depth)? = index as u16;
            self.depth += 1;
        }
        Some(())
    }

    /// Reads from `at`, just past a tag's name, and returns where its `>` is.
    #[inline(always)]
    fn attributes(
        &mut self,
        strip: Strip,
        index: usize,
        mut at: usize,
        mut mark: usize,
        marks: &mut Marks,
        span_count: &mut usize,
    ) -> Option<usize> {
        // Equal local names are the only way to a duplicate, whatever the prefixes are bound to. The filter starts
        // with the bit of `xmlns`, so that one test finds both kinds of attribute that need a second look.
        let mut filter = fingerprint(*b"xm", "xmlns".len());
        while strip.byte(mark) != b'>' {
            let mut start = at + 1;
            if strip.byte(at) != b' ' || strip.byte(start) < b'A' {
                start = name_after_space(strip.text, at).filter(|&start| start < mark)?;
            }
            let mut name = NameSpan { start, local: start, end: strip.name_run_end(start) };
            if name.end + 1 != mark {
                name = self.longer_name(strip, index, start, name.end).filter(|longer| longer.end + 1 == mark)?;
            }
            let delimiters = strip.vector(mark - 1);
            if delimiters != b"=\"" && delimiters != b"='" {
                return None;
            }
            let mut close = marks.next()?;
            if strip.byte(close) != delimiters[1] {
                close = marks.closing_quote(strip, close, delimiters[1])?;
            }
            *self.lists.spans.get_mut(*span_count)? = AttributeSpan::new(name, close);
            *span_count += 1;
            let bit = fingerprint(*strip.vector(name.local), mark - 1 - name.local);
            if filter & bit != 0 {
                self.second_look(strip.text, index, *span_count)?;
            }
            filter |= bit;
            (at, mark) = (close + 1, marks.next()?);
        }
        let end = mark - usize::from(strip.byte(mark - 1) == b'/');
        (at == end || at < end && is_space(strip.byte(at)) && (at + 1 == end || space_end(strip.text, at) == end))
            .then_some(mark)
    }

    /// The `QName` whose first run of ASCII name characters is `start..run_end`.
    #[inline(always)]
    fn longer_name(&mut self, strip: Strip, index: usize, start: usize, run_end: usize) -> Option<NameSpan> {
        if self.strict || strip.vector(start) == b"xmln" {
            self.needs_binding(index);
        }
        if strip.byte(run_end) == b':' && strip.byte(run_end + 1) >= b'A' {
            let end = strip.name_run_end(run_end + 1);
            if strip.byte(end) < b'A' && strip.byte(end) != b':' {
                return Some(NameSpan { start, local: run_end + 1, end });
            }
        }
        let (local, end) = unusual_name(strip.text, start)?;
        (usize::from(end) < strip.length()).then(|| NameSpan { start, local: local.into(), end: end.into() })
    }

    fn needs_binding(&mut self, index: usize) {
        self.lists.tokens[index].needs_binding = true;
        self.bound = index + 1;
    }

    /// Checks that no earlier attribute has the local name of the last, and notes whether that is `xmlns`.
    ///
    /// Among more than 64 attributes some must come here, so this also keeps their number down.
    #[cold]
    #[inline(never)]
    fn second_look(&mut self, text: &str, index: usize, span_count: usize) -> Option<()> {
        let spans = &self.lists.spans[self.lists.tokens[index].attributes[0].into()..span_count];
        let (last, earlier) = spans.split_last().filter(|_| spans.len() < MAX_ATTRIBUTES)?;
        let last = &text.as_bytes()[last.name().local..last.name().end];
        let is_same = |name: NameSpan| {
            name.end - name.local == last.len() && text.as_bytes()[name.local..name.end].iter().eq(last)
        };
        if earlier.iter().any(|span| is_same(span.name())) {
            return None;
        }
        if last == b"xmlns" {
            self.needs_binding(index);
        }
        Some(())
    }
}

/// Where a name may start after the white space at `at`.
#[cold]
#[inline(never)]
fn name_after_space(text: &str, at: usize) -> Option<usize> {
    Some(space_end(text, at))
        .filter(|&start| start > at && text.as_bytes().get(start).is_some_and(|&byte| byte >= b'A'))
}

/// A bit that equal names share. The second byte of a one-letter name is the `=` after it.
#[inline(always)]
fn fingerprint(first_bytes: [u8; 2], length: usize) -> u64 {
    let mixed = u32::from(u16::from_le_bytes(first_bytes)).wrapping_mul(0x9E37_79B1) >> 26;
    1 << ((mixed as usize + length) % 64)
}

/// Where the local part starts and ends, for a name that is very long or not ASCII.
#[cold]
#[inline(never)]
fn unusual_name(text: &str, start: usize) -> Option<(u16, u16)> {
    let end = name_end(text, start);
    let name = Some(&text[start..end]).filter(|name| is_qualified(name))?;
    Some(((end - split_name(name).1.len()).try_into().ok()?, end.try_into().ok()?))
}

/// Whether the mark at `at` is a legal character in text, or starts a short reference to one.
#[cold]
#[inline(never)]
fn is_harmless(text: &str, at: usize) -> bool {
    match text.as_bytes()[at..] {
        [b'<', ..] => false,
        [b'>', ..] => !text.as_bytes()[..at].ends_with(b"]]"),
        [b'&', b'a', b'p', b'o', b's', b';', ..] => true,
        [b'&', ..] => matches!(reference(&text[..boundary_before(text, at + MAX_REFERENCE)], at).0, Reference::Char(_)),
        _ => !is_illegal_at(text.as_bytes(), at),
    }
}

/// The last place in `start..=end` that is not inside a character, a reference, a line end or a `]]>`.
fn safe_cut(text: &str, start: usize, end: usize) -> usize {
    let bytes = text.as_bytes();
    let end = boundary_before(text, end).max(start);
    let last_delimiter =
        (end.saturating_sub(MAX_REFERENCE).max(start)..end).rfind(|&at| matches!(bytes[at], b'&' | b';'));
    match (last_delimiter, &bytes[start..end]) {
        (Some(at), _) if bytes[at] == b'&' => at,
        (_, [.., b']', b']']) => end - 2,
        (_, [.., b']' | b'\r']) => end - 1,
        _ => end,
    }
}
