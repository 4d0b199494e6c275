//! Text, CDATA sections, comments, processing instructions and end tags.

use std::borrow::Cow;
use std::ops::Range;

use memchr::memmem;

use super::pass::{Halt, Pass, Step};
use super::seek::Goal;
use super::state::Phase;
use crate::xml::Interest;
use crate::xml::chars::{brief, char_end, find_illegal, find_stop, name_end, space_end, with_line_feeds};
use crate::xml::misc::{comment_problem, instruction, starts_declaration};
use crate::xml::problem::Problem;

pub(super) const REPLACED: &str = "replaced by U+FFFD";

impl<'a> Pass<'a, '_> {
    /// `CharData ::= [^<&]* - ([^<&]* ']]>' [^<&]*)`
    pub fn character_data(&mut self) -> Step {
        let end = self.literal_end(self.pos, [b']', b'\r', b'<', b'&']);
        let literal = &self.text[self.pos..end];
        match self.rest() {
            _ if self.in_entity() && (literal.ends_with(']') || literal.contains('>')) => {
                self.emit_instead(literal, end)
            }
            _ if !literal.is_empty() => self.emit(literal, end),
            [b']', b']', b'>', ..] => {
                self.repair(Problem::malformed(end..end + 3, "']]>' is not allowed in text"), "kept as text")?;
                self.emit_instead("]]>", end + 3);
            }
            // Line ends in an entity were normalised when it was declared, so this one came from a reference.
            [b'\r', ..] if self.in_entity() => self.emit_instead("\r", end + 1),
            _ => return self.awkward_character(end),
        }
        Ok(())
    }

    /// `CDSect ::= '<![CDATA[' (Char* - (Char* ']]>' Char*)) ']]>'`
    ///
    /// A section is read in pieces, like text. Its opening goes with the first piece, whose place it gives.
    pub fn cdata(&mut self) -> Step {
        let start = if self.scanner.in_cdata { self.pos } else { self.pos + "<![CDATA[".len() };
        let end = self.literal_end(start, [b']', b'\r']);
        let mut is_open = true;
        match self.text.as_bytes()[start..] {
            _ if end > start => self.emit(&self.text[start..end], end),
            [b']', b']', b'>', ..] => {
                (self.pos, is_open) = (start + 3, false);
                if self.interest().contains(Interest::TEXT) {
                    self.sink.on_cdata_end(self.text_end_offset(self.pos));
                }
            }
            [] if self.last => self.pos = start,
            [b'\r', ..] if self.in_entity() => {
                self.splice(start, start + 1, "]]>&#13;<![CDATA[");
                self.emit("\r", start + 1);
            }
            _ => self.awkward_character(start)?,
        }
        self.scanner.in_cdata = is_open;
        Ok(())
    }

    /// Where the characters that stand for themselves end. `stops` includes `]`, which matters only in `]]>`.
    fn literal_end<const N: usize>(&self, mut from: usize, stops: [u8; N]) -> usize {
        while let Some(at) = find_stop(self.text, from, stops) {
            match self.text.as_bytes()[at..] {
                [b']', b']', b'>', ..] => return at,
                [b']'] | [b']', b']'] if !self.last => return at,
                [b']', ..] => from = at + 1,
                _ => return at,
            }
        }
        self.text.len()
    }

    /// A carriage return, an illegal character, or an end of the text that the next bytes give a meaning to.
    fn awkward_character(&mut self, at: usize) -> Step {
        match self.text.as_bytes()[at..] {
            [] | [b']', ..] => return self.wait(Goal::Anything, at),
            [b'\r'] if !self.last => return self.wait(Goal::Anything, at),
            [b'\r', b'\n', ..] => self.emit("\n", at + 2),
            [b'\r', ..] => self.emit("\n", at + 1),
            _ => {
                let end = char_end(self.text, at);
                self.repair(Problem::illegal_character(self.text, at), REPLACED)?;
                self.splice(at, end, "\u{FFFD}");
                self.emit("\u{FFFD}", end);
            }
        }
        Ok(())
    }

    pub fn comment(&mut self) -> Step {
        let start = self.pos + "<!--".len();
        let Some(end) = self.find(start, "-->") else { return self.cut_from(start, "-->") };
        let (mut repaired, mut copied) = (String::new(), start);
        while let Some(problem) = comment_problem(self.text, copied, end) {
            let at = problem.span.start;
            let is_hyphen = self.text.as_bytes()[at] == b'-';
            self.repair(problem, if is_hyphen { "a space is put between" } else { REPLACED })?;
            repaired.extend([&self.text[copied..at], if is_hyphen { "- " } else { "\u{FFFD}" }]);
            copied = char_end(self.text, at);
        }
        let text = self.mended(repaired, start..end, copied);
        let place = self.place(self.pos);
        if self.reports_misc() {
            self.sink.on_comment(&with_line_feeds(&text), place, self.offset(end + 3));
        }
        self.pos = end + 3;
        Ok(())
    }

    pub fn instruction(&mut self) -> Step {
        let start = self.pos + "<?".len();
        if start < self.text.len() && name_end(self.text, start) == start {
            return self.not_markup(Problem::expected("a name after '<?'", self.text, start));
        }
        let Some(end) = self.find(start, "?>") else { return self.cut_from(start, "?>") };
        if starts_declaration(self.rest()) && !self.in_entity() {
            return self.declaration(end + 2);
        }
        let (target, data) = match instruction(self.text, self.pos, end) {
            Ok(parts) => parts,
            Err(problem) => {
                self.spend_on_rereading(end - start)?;
                return self.not_markup(problem);
            }
        };
        let (mut repaired, mut copied) = (String::new(), data.start);
        while let Some(at) = find_illegal(&self.text[..end], copied) {
            self.repair(Problem::illegal_character(self.text, at), REPLACED)?;
            repaired.extend([&self.text[copied..at], "\u{FFFD}"]);
            copied = char_end(self.text, at);
        }
        let data = self.mended(repaired, data, copied);
        let place = self.place(self.pos);
        if self.reports_misc() {
            self.sink.on_instruction(target, &with_line_feeds(&data), place, self.offset(end + 2));
        }
        self.pos = end + 2;
        Ok(())
    }

    fn find(&self, from: usize, delimiter: &str) -> Option<usize> {
        memmem::find(&self.text.as_bytes()[from..], delimiter.as_bytes()).map(|found| from + found)
    }

    fn cut_from(&mut self, start: usize, delimiter: &'static str) -> Step {
        let goal = Goal::Delimiter(delimiter);
        // A token that has only its opening may yet turn out to be none.
        if start == self.text.len() { self.cut(Goal::Anything) } else { self.cut(goal) }
    }

    /// The text of `span`, of which `repaired` stands for the part before `copied`.
    fn mended(&mut self, repaired: String, span: Range<usize>, copied: usize) -> Cow<'a, str> {
        if repaired.is_empty() {
            return Cow::Borrowed(&self.text[span]);
        }
        self.splice(span.start, copied, &repaired);
        Cow::Owned(repaired + &self.text[copied..span.end])
    }

    /// Notes a comment or processing instruction, and says whether the handler wants it.
    fn reports_misc(&mut self) -> bool {
        self.scanner.document.phase = self.scanner.document.phase.max(Phase::Prolog);
        self.interest().intersects(Interest::TEXT | Interest::TOP_LEVEL)
    }

    /// `ETag ::= '</' Name S? '>'`
    pub fn end_tag(&mut self) -> Step {
        let start = self.pos + "</".len();
        let name = &self.text[start..name_end(self.text, start)];
        let close = if name.is_empty() { start } else { space_end(self.text, start + name.len()) };
        match self.text.as_bytes().get(close) {
            None => return self.cut(Goal::TagEnd { quote: None, values_may_hold_angles: false }),
            _ if name.is_empty() => return self.not_markup(Problem::expected("a name after '</'", self.text, start)),
            Some(b'>') => {}
            Some(_) => return self.not_markup(Problem::expected("'>' to close the end tag", self.text, close)),
        }
        if self.depth() == self.floor || self.scanner.elements.current_name() != name {
            let cause = match self.scanner.elements.current_name() {
                _ if self.depth() == self.floor => format!("the end tag </{}> closes no element", brief(name)),
                open => format!("the end tag </{}> does not match the open <{}>", brief(name), brief(open)),
            };
            let problem = Problem::malformed(self.pos..close + 1, cause);
            let closable = self.depth() - self.floor;
            let inner = self.scanner.elements.outwards().take(closable).position(|(open, _)| open == name);
            let Some(inner) = inner else {
                self.repair(problem, "ignored")?;
                self.spend_on_rereading(closable)?;
                self.emit_instead("", close + 1);
                return Ok(());
            };
            self.repair(problem, &supplying(inner))?;
            self.supply_end_tags(inner);
        } else if self.scanner.elements.is_current_fenced() {
            return Err(Halt::Fence);
        }
        self.pos = close + 1;
        self.close_element();
        Ok(())
    }

    /// Ends the current element at `pos`.
    pub fn close_element(&mut self) {
        let (declarations, interest) = self.scanner.elements.pop();
        self.scanner.namespaces.undeclare(declarations);
        if interest.contains(Interest::MARKUP) {
            self.scanner.markup.close(self.text, self.pos, self.sink);
        }
        if self.interest().contains(Interest::ELEMENTS) {
            self.sink.on_end(self.offset(self.pos));
        }
    }

    pub fn supply_end_tags(&mut self, count: usize) {
        for _ in 0..count {
            if self.scanner.markup.depth > 0 {
                self.splice(self.pos, self.pos, &format!("</{}>", self.scanner.elements.current_name()));
            }
            self.close_element();
        }
    }

    /// The text is over: whatever it opened must be closed.
    pub fn end_text(&mut self) -> Step {
        let end = self.pos..self.pos;
        if self.scanner.in_cdata {
            self.repair(self.truncated(end.clone(), "inside a CDATA section"), "closed")?;
            self.splice(self.pos, self.pos, "]]>");
            self.scanner.in_cdata = false;
        }
        let open = self.depth() - self.floor;
        if open > 0 {
            self.repair(self.truncated(end, &format!("with {} still open", self.open_path())), &supplying(open))?;
            self.supply_end_tags(open);
        }
        Ok(())
    }

    /// The innermost open elements, for a message.
    pub fn open_path(&self) -> String {
        let open = self.scanner.elements.outwards().take((self.depth() - self.floor).min(4));
        open.fold(String::new(), |inner, (name, _)| format!("<{}>{inner}", brief(name)))
    }
}

pub(super) fn supplying(count: usize) -> String {
    if count == 1 {
        "the missing end tag is supplied".to_owned()
    } else {
        format!("{count} missing end tags are supplied")
    }
}
