//! The fast loop: a walk along the marks of the vector index.
//!
//! Every byte that could end or spoil a token is a mark, so the bytes between two marks need no look unless they
//! are a name or the space inside a tag. A token is taken only if each mark is exactly the one expected. Otherwise
//! the loop stops before it, and says nothing about why.

use super::Scanner;
use super::markup::Markup;
use super::plain::{AttributeSpan, PlainTag, PlainText, Strip};
use crate::xml::chars::{
    Reference, boundary_before, is_illegal_at, is_qualified, is_space, name_end, reference, split_name,
};
use crate::xml::dtd::Dtd;
use crate::xml::elements::Elements;
use crate::xml::namespaces::{Namespaces, broken_rule, declared_prefix};
use crate::xml::simd::Index;
use crate::xml::{Handler, Interest};

/// A tag with more attributes is left to the careful reader, which finds duplicates in linear time.
const MAX_ATTRIBUTES: usize = 48;

/// The longest reference that is checked here: `&#x0010FFFF;`.
const MAX_REFERENCE: usize = 12;

/// The part of a window to read.
#[derive(Clone, Copy)]
pub(in crate::xml) struct Stretch<'a> {
    pub window: &'a str,
    pub base: u64,
    pub start: usize,
    pub end: usize,
    /// A top-level element is read only if it starts before here.
    pub top_level_end: usize,
}

/// Where the walk of a strip ended, from the strip's start.
enum Exit {
    /// The token here is for the careful reader.
    Unusual(usize),
    /// The token here goes on past the strip.
    Spent(usize),
}

impl Scanner {
    /// Reads the usual tokens from the start of `stretch`, and returns where they end.
    pub fn sprint<H: Handler>(&mut self, stretch: Stretch, handler: &mut H) -> usize {
        let Stretch { window, mut start, end, .. } = stretch;
        let mut is_indexed = (self.index.start..self.index.end).contains(&start);
        loop {
            if !is_indexed {
                if Index::reach(window.as_bytes(), start) <= start {
                    return start;
                }
                self.index.build(self.kernels, window.as_bytes(), start);
            }
            let (origin, mut marks) = (self.index.start, self.index.marks());
            if end < self.index.end {
                marks = &marks[..marks.partition_point(|&mark| origin + usize::from(mark) < end)];
            }
            let dtd = self.document.dtd.as_deref().filter(|dtd| !dtd.attribute_lists.is_empty());
            let mut walk = Walk {
                strip: Strip::new(window, &self.index, stretch.base),
                end: end.min(self.index.end) - origin,
                top_level_end: stretch.top_level_end.saturating_sub(origin),
                max_depth: self.options.max_depth,
                checks: Checks { strict: self.options.strict, dtd, max_memory: self.options.max_memory },
                elements: &mut self.elements,
                namespaces: &mut self.namespaces,
                markup: &mut self.markup,
            };
            let marks = &marks[marks.partition_point(|&mark| origin + usize::from(mark) < start)..];
            start = match walk.run(start - origin, marks, handler) {
                Exit::Unusual(at) => return origin + at,
                Exit::Spent(at) => origin + at,
            };
            if end <= self.index.end || Index::reach(window.as_bytes(), start) <= self.index.end {
                return start;
            }
            is_indexed = false;
        }
    }
}

/// What decides about the tags that need a second look.
struct Checks<'a> {
    strict: bool,
    /// If it changes any attributes.
    dtd: Option<&'a Dtd>,
    max_memory: usize,
}

struct Walk<'a> {
    strip: Strip<'a>,
    end: usize,
    top_level_end: usize,
    max_depth: usize,
    checks: Checks<'a>,
    elements: &'a mut Elements,
    namespaces: &'a mut Namespaces,
    markup: &'a mut Markup,
}

impl Walk<'_> {
    /// `marks` are those from `pos` on.
    #[inline(never)]
    fn run<H: Handler>(&mut self, mut pos: usize, marks: &[u16], handler: &mut H) -> Exit {
        let strip = self.strip;
        let mut marks = marks.iter().map(|&mark| usize::from(mark));
        let mut spans = [AttributeSpan::default(); MAX_ATTRIBUTES];
        let mut interest = self.elements.current().interest;
        let always_checks = self.checks.dtd.is_some();
        loop {
            let open = loop {
                let Some(mark) = marks.next() else {
                    return Exit::Spent(self.last_text(pos, self.end, interest, handler));
                };
                match strip.byte(mark) {
                    b'<' => break mark,
                    b'"' | b'\'' => {}
                    b'>' if mark < pos + 2 || strip.byte(mark - 1) != b']' || strip.byte(mark - 2) != b']' => {}
                    b'&' | 0xEF if is_harmless(strip.text, mark) => {}
                    _ => return Exit::Unusual(self.last_text(pos, mark, interest, handler)),
                }
            };
            if interest.intersects(Interest::TEXT | Interest::TOP_LEVEL) {
                if interest.contains(Interest::TOP_LEVEL) {
                    if open >= self.top_level_end || !strip.bytes(pos, open).iter().all(|&byte| is_space(byte)) {
                        return Exit::Unusual(pos);
                    }
                } else if open > pos {
                    handler.text(&PlainText(strip.slice(pos, open)), strip.place(pos));
                }
            }

            let Some(mut mark) = marks.next() else { return Exit::Spent(open) };
            if strip.byte(open + 1) == b'/' {
                if strip.byte(mark) != b'>'
                    || !self.elements.is_current(strip.vector(open + 2), strip.bytes(open + 2, mark))
                {
                    return Exit::Unusual(open);
                }
                pos = mark + 1;
                let element = self.elements.pop();
                interest = self.elements.current().interest;
                self.close(element.declarations as usize, element.interest, interest, pos, handler);
                continue;
            }

            let Some(name) = name_at(strip, open + 1) else { return Exit::Unusual(open) };
            // Only a tag with a prefix or an `xmlns` has to do with namespaces.
            let mut needs_check =
                always_checks || name.local > open + 1 && (self.checks.strict || strip.byte(open + 1) == b'x');
            let (mut at, mut count, mut filter) = (name.end, 0, 0u64);
            let is_empty = loop {
                if at >= mark {
                    if at == mark && strip.byte(at) == b'>' {
                        break false;
                    }
                    return Exit::Unusual(open);
                }
                if strip.byte(at) > b' ' {
                    if at + 1 == mark && strip.byte(at) == b'/' && strip.byte(mark) == b'>' {
                        break true;
                    }
                    return Exit::Unusual(open);
                }
                at += 1;
                // More white space, or the end of the tag.
                if strip.byte(at) < b'A' {
                    continue;
                }
                let Some(attribute) = name_at(strip, at) else { return Exit::Unusual(open) };
                let quote = strip.byte(mark);
                if attribute.end + 1 != mark || strip.byte(attribute.end) != b'=' || !matches!(quote, b'"' | b'\'') {
                    return Exit::Unusual(open);
                }
                let close = loop {
                    let Some(inner) = marks.next() else { return Exit::Spent(open) };
                    match strip.byte(inner) {
                        byte if byte == quote => break inner,
                        b'"' | b'\'' | b'>' => {}
                        b'&' | 0xEF if is_harmless(strip.text, inner) => {}
                        _ => return Exit::Unusual(open),
                    }
                };
                // Equal local names are the only way to a duplicate, whatever the prefixes are bound to.
                let bit = 1 << strip.fingerprint(attribute.local, attribute.end);
                let span = AttributeSpan::new(at, attribute.local, attribute.end, close);
                if count == MAX_ATTRIBUTES || filter & bit != 0 && repeats_local_name(strip, &spans[..count], span) {
                    return Exit::Unusual(open);
                }
                filter |= bit;
                spans[count] = span;
                count += 1;
                if strip.starts_with_xmln(at) || attribute.local > at && self.checks.strict {
                    needs_check = true;
                }
                at = close + 1;
                let Some(next) = marks.next() else { return Exit::Spent(open) };
                mark = next;
            };
            if self.elements.depth() >= self.max_depth {
                return Exit::Unusual(open);
            }
            let name_text = strip.slice(open + 1, name.end);
            let mut declarations = 0;
            if needs_check {
                let Some(declared) = self.check(name_text, &mut spans[..count]) else { return Exit::Unusual(open) };
                (declarations, count) = (declared, count - declared);
            }

            let mut wanted = Interest::NONE;
            if interest.contains(Interest::ELEMENTS) {
                let (attributes, namespaces) = (&spans[..count], &*self.namespaces);
                wanted = handler.start(&PlainTag {
                    strip,
                    open,
                    name: name_text,
                    local: name.local,
                    attributes,
                    namespaces,
                    declarations,
                });
                if wanted.contains(Interest::MARKUP) {
                    self.markup.open(strip.window, strip.origin + open, handler);
                }
            }
            pos = mark + 1;
            if is_empty {
                self.close(declarations, wanted, interest, pos, handler);
            } else {
                self.elements.push_with(strip.vector(open + 1), name_text, declarations, wanted);
                interest = wanted;
            }
        }
    }

    #[inline(always)]
    fn close<H: Handler>(
        &mut self,
        declarations: usize,
        own: Interest,
        parents: Interest,
        end: usize,
        handler: &mut H,
    ) {
        if declarations > 0 {
            self.namespaces.undeclare(declarations);
        }
        if parents.contains(Interest::ELEMENTS) {
            if own.contains(Interest::MARKUP) {
                self.markup.close(self.strip.window, self.strip.origin + end, handler);
            }
            handler.end(self.strip.place(end).offset);
        }
    }

    /// Takes the text from `start` to about `end`, less what the bytes after it could give another meaning.
    #[inline(never)]
    fn last_text<H: Handler>(&self, start: usize, end: usize, interest: Interest, handler: &mut H) -> usize {
        let end = safe_cut(self.strip.text, start, end);
        if interest.contains(Interest::TOP_LEVEL) {
            return start;
        }
        if interest.contains(Interest::TEXT) && end > start {
            handler.text(&PlainText(&self.strip.text[start..end]), self.strip.place(start));
        }
        end
    }

    /// Binds a tag's namespace declarations, takes them out of `spans`, and returns their number.
    /// `None`, with nothing changed, if the tag is for the careful reader.
    #[inline(never)]
    fn check(&mut self, name: &str, spans: &mut [AttributeSpan]) -> Option<usize> {
        let is_tight = self.namespaces.held_bytes() > self.checks.max_memory / 2;
        if is_tight
            || name.starts_with("xmlns:")
            || self.checks.dtd.is_some_and(|dtd| dtd.attribute_lists.contains_key(name))
        {
            return None;
        }
        let (strip, mut declared, mut is_good) = (self.strip, 0, true);
        for index in 0..spans.len() {
            let span = spans[index];
            match declared_prefix(span.name(strip)).map(|prefix| (prefix, span.plain_value(strip))) {
                None => spans[index - declared] = span,
                Some((prefix, Some(uri))) if broken_rule(prefix, uri).is_none() => {
                    self.namespaces.declare(prefix, uri);
                    declared += 1;
                }
                Some(_) => is_good = false,
            }
        }
        if is_good && self.checks.strict {
            let mut names = spans[..spans.len() - declared].iter().map(|span| span.name(strip)).chain([name]);
            is_good = names.all(|name| self.namespaces.lookup(split_name(name).0).is_some());
        }
        if !is_good {
            self.namespaces.undeclare(declared);
        }
        is_good.then_some(declared)
    }
}

#[derive(Clone, Copy)]
struct Name {
    /// Where the local part starts.
    local: usize,
    end: usize,
}

/// The `QName` at `start`.
#[inline(always)]
fn name_at(strip: Strip, start: usize) -> Option<Name> {
    // Of the ASCII name characters, exactly those from `A` on can start a name.
    let (mut local, mut end) = (start, strip.name_run_end(start));
    if strip.byte(end) == b':' && strip.byte(start) >= b'A' {
        local = end + 1;
        end = strip.name_run_end(local);
    }
    let next = strip.byte(end);
    if strip.byte(local) >= b'A' && next < b'A' && next != b':' {
        Some(Name { local, end })
    } else {
        unusual_name_at(strip.text, start)
    }
}

/// A name that is very long or not ASCII.
#[cold]
#[inline(never)]
fn unusual_name_at(text: &str, start: usize) -> Option<Name> {
    let name = &text[start..name_end(text, start)];
    let end = start + name.len();
    is_qualified(name).then(|| Name { local: end - split_name(name).1.len(), end })
}

#[inline(never)]
fn repeats_local_name(strip: Strip, earlier: &[AttributeSpan], span: AttributeSpan) -> bool {
    let local = span.local_name(strip);
    earlier.iter().any(|other| other.local_name(strip) == local)
}

/// Whether the `&` or the 0xEF at `at` starts a legal character or a short reference to one.
#[inline(never)]
fn is_harmless(text: &str, at: usize) -> bool {
    if text.as_bytes()[at] != b'&' {
        return !is_illegal_at(text.as_bytes(), at);
    }
    matches!(reference(&text[..boundary_before(text, at + MAX_REFERENCE)], at).0, Reference::Char(_))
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
