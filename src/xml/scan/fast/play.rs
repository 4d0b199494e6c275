//! The third stage: from a tape to events. Only this is compiled for each type of handler.

use arrayvec::ArrayVec;

use super::Stop;
use super::plain::{AttributeSpan, PlainTag, PlainText};
use super::strip::Strip;
use super::tape::{Kind, MAX_ATTRIBUTES, MAX_NESTING, Tape, Token};
use crate::xml::chars::is_space;
use crate::xml::dtd::Dtd;
use crate::xml::elements::Elements;
use crate::xml::namespaces::{Namespaces, broken_rule, declared_prefix};
use crate::xml::scan::markup::Markup;
use crate::xml::{Handler, Interest, Sieve};

/// What decides about the tags that have to do with namespaces or the DTD.
pub(super) struct Checks<'a> {
    pub strict: bool,
    /// If it changes any attributes.
    pub dtd: Option<&'a Dtd>,
    pub max_memory: usize,
}

pub(super) struct Player<'a> {
    pub strip: Strip<'a>,
    pub tape: &'a Tape,
    pub spans: &'a [AttributeSpan],
    pub window: &'a str,
    /// Where the strip starts in the window.
    pub origin: usize,
    pub end: usize,
    pub top_level_end: usize,
    pub max_depth: usize,
    pub checks: Checks<'a>,
    pub elements: &'a mut Elements,
    pub namespaces: &'a mut Namespaces,
    pub markup: &'a mut Markup,
}

impl<'a> Player<'a> {
    #[inline(always)]
    pub fn attributes(&self, token: &Token) -> &'a [AttributeSpan] {
        let first = usize::from(token.first_span);
        self.spans.get(first..first + usize::from(token.spans)).unwrap_or_default()
    }

    /// Plays from `pos`, where the token at `next` is the first to come. Returns where and why it stopped.
    #[inline(never)]
    pub fn play<H: Handler>(&mut self, mut pos: usize, mut next: usize, handler: &mut H) -> (usize, Stop) {
        let mut tokens = self.tape.tokens();
        if self.end < self.tape.end {
            tokens =
                &tokens[..next + tokens[next..].iter().take_while(|token| usize::from(token.open) < self.end).count()];
        }
        // Near the depth limit, or under a DTD that has a say, every start tag gets a look of its own.
        let is_wary = self.checks.dtd.is_some() || self.elements.depth() + MAX_NESTING >= self.max_depth;
        let mut kept = ArrayVec::new();
        let mut interest = self.elements.current().interest;
        // The open elements that are sure to end on this tape, which the stack of elements need not hear of: the
        // number of each one's declarations, and its parent's interest.
        let mut inner = ArrayVec::<(u8, Interest), MAX_NESTING>::new();
        loop {
            if interest.contains(Interest::SIEVED) && !is_wary {
                let passed = pass_over(tokens, next, handler.sieve());
                if passed > next {
                    (pos, next) = (tokens[passed - 1].end.into(), passed);
                }
            }
            let Some(token) = tokens.get(next) else { break };
            let open = usize::from(token.open);
            if interest.intersects(Interest::TEXT | Interest::TOP_LEVEL) {
                if !interest.contains(Interest::TOP_LEVEL) {
                    self.text(pos, open, handler);
                } else if open >= self.top_level_end || !self.strip.slice(pos, open).bytes().all(is_space) {
                    return (pos, Stop::Unusual);
                }
            }
            (pos, next) = (token.end.into(), next + 1);

            let (mut declarations, mut wanted) = (0, Interest::NONE);
            if token.kind == Kind::End {
                if let Some((declared, outer)) = inner.pop() {
                    (declarations, wanted, interest) = (declared.into(), interest, outer);
                } else if self.elements.is_current(self.strip.vector(open + 2), self.strip.slice(open + 2, pos - 1))
                    && !self.elements.is_current_fenced()
                {
                    (declarations, wanted) = self.elements.pop();
                    interest = self.elements.current().interest;
                } else {
                    return (open, Stop::Unusual);
                }
            } else {
                let mut attributes = None;
                if token.extent & Token::NEEDS_BINDING != 0 || is_wary {
                    let Some(declared) = self.bind(token, &mut kept) else { return (open, Stop::Unusual) };
                    (declarations, attributes) = (declared, Some(&kept[..]));
                }
                if interest.contains(Interest::ELEMENTS) {
                    wanted = handler.start(&PlainTag { player: self, token, attributes, declarations });
                    if wanted.contains(Interest::MARKUP) {
                        self.markup.open(self.window, self.origin + open, handler);
                    }
                }
                let after = next + usize::from(token.extent & !Token::NEEDS_BINDING);
                if token.kind == Kind::Leaf {
                    if wanted.contains(Interest::TEXT) {
                        // An empty-element tag has no end tag to take off, and so no text.
                        self.text(token.text.into(), pos.saturating_sub(token.name().end - open + 2), handler);
                    }
                } else if after > tokens.len() || is_wary {
                    let name = token.name().text(self.strip);
                    self.elements.push_with(self.strip.vector(open + 1), name, declarations, wanted);
                    interest = wanted;
                    continue;
                } else if wanted.contains(Interest::ELEMENTS) {
                    inner.push((declarations as u8, std::mem::replace(&mut interest, wanted)));
                    continue;
                } else {
                    (pos, next) = (tokens[after - 1].end.into(), after);
                }
            }

            if declarations > 0 {
                self.namespaces.undeclare(declarations);
            }
            if interest.contains(Interest::ELEMENTS) {
                if wanted.contains(Interest::MARKUP) {
                    self.markup.close(self.window, self.origin + pos, handler);
                }
                handler.end(self.strip.place(pos).offset);
            }
        }
        self.last_text(pos, interest, handler)
    }

    #[inline(always)]
    fn text<H: Handler>(&self, start: usize, end: usize, handler: &mut H) {
        if end > start {
            handler.text(
                &PlainText { strip: &self.strip, start, end },
                self.strip.place(start),
                self.strip.place(end).offset,
            );
        }
    }

    #[inline(never)]
    fn last_text<H: Handler>(&self, start: usize, interest: Interest, handler: &mut H) -> (usize, Stop) {
        if interest.contains(Interest::TOP_LEVEL) {
            return (start, self.tape.stop);
        }
        let end = self.tape.end.min(self.end);
        if interest.contains(Interest::TEXT) {
            self.text(start, end, handler);
        }
        (end, if end == self.end { Stop::Unusual } else { self.tape.stop })
    }

    /// Binds a tag's namespace declarations and returns their number. Its other attributes go to `kept`.
    /// `None`, with nothing changed, if the tag is for the careful reader.
    #[inline(never)]
    fn bind(&mut self, token: &Token, kept: &mut ArrayVec<AttributeSpan, MAX_ATTRIBUTES>) -> Option<usize> {
        let (strip, name) = (self.strip, token.name());
        let is_at_limit =
            self.elements.depth() >= self.max_depth || self.namespaces.held_bytes() > self.checks.max_memory / 2;
        let has_rules = self.checks.dtd.is_some_and(|dtd| dtd.attribute_lists.contains_key(name.text(strip)));
        if is_at_limit || has_rules || name.prefix(strip) == "xmlns" {
            return None;
        }
        kept.clear();
        let (mut declared, mut is_good) = (0, true);
        for &span in self.attributes(token) {
            match declared_prefix(span.name().text(strip)).map(|prefix| (prefix, span.verbatim(strip))) {
                None => is_good &= kept.try_push(span).is_ok(),
                Some((prefix, Some(uri))) if broken_rule(prefix, uri).is_none() => {
                    self.namespaces.declare(prefix, uri);
                    declared += 1;
                }
                Some(_) => is_good = false,
            }
        }
        if is_good && self.checks.strict {
            let mut names = kept.iter().map(|span| span.name()).chain([name]);
            is_good = names.all(|name| self.namespaces.lookup(name.prefix(strip)).is_some());
        }
        if !is_good {
            self.namespaces.undeclare(declared);
        }
        is_good.then_some(declared)
    }
}

/// The first token from `next` on that is not part of a whole element which falls through the sieve.
#[inline(always)]
fn pass_over(tokens: &[Token], mut next: usize, sieve: &Sieve) -> usize {
    while let Some(token) = tokens.get(next)
        && let Some(inside) = tokens.get(next + 1..next + 1 + usize::from(token.extent))
        && !sieve.holds_child(token.class)
        && !(sieve.is_deep() && inside.iter().any(|token| sieve.holds_descendant(token.class)))
    {
        next += 1 + inside.len();
    }
    next
}
