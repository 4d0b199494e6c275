//! Checks a regular expression in XPath's syntax and rewrites it for the `regex` and `fancy-regex` crates.
//!
//! Every set of characters is worked out here and written as plain ranges, because the dialects disagree on nearly
//! all of them, and because the `i` flag must leave `\p{Lu}` alone.

use std::fmt::Write;

use regex_syntax::hir::ClassUnicode;

use super::classes;
use crate::model::{Error, Result};

/// Groups and subtractions are read by recursion, here and in the engines.
const MAX_NESTING: usize = 60;

/// A class of a few bytes can stand for thousands of bytes of ranges.
const MAX_TRANSLATION_BYTES: usize = 16 << 20;

/// Each part of a class is merged into the rest as it is read.
const MAX_CLASS_BYTES: usize = 32 << 10;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Flags {
    dot_all: bool,
    multi_line: bool,
    ignore_case: bool,
    ignore_space: bool,
    pub literal: bool,
}

impl Flags {
    pub fn parse(letters: &str) -> Result<Self> {
        let mut flags = Self::default();
        for letter in letters.chars() {
            *match letter {
                's' => &mut flags.dot_all,
                'm' => &mut flags.multi_line,
                'i' => &mut flags.ignore_case,
                'x' => &mut flags.ignore_space,
                'q' => &mut flags.literal,
                _ => {
                    let error = Error::new("FORX0001", format!("{letter:?} is not a regular expression flag"));
                    return Err(error.with_help("the flags are s, m, i, x and q"));
                }
            } = true;
        }
        Ok(flags)
    }
}

/// The engine that a translation is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Dialect {
    Automaton,
    Backtracker,
}

#[derive(Default)]
pub(super) struct Translation {
    pub pattern: String,
    /// For each capturing group from 1, the one around it, or 0.
    pub parents: Vec<usize>,
    pub has_back_reference: bool,
    /// Whether `^` or `$` stands for the edge of a line.
    pub has_line_anchor: bool,
}

pub(super) fn translate(source: &str, flags: Flags, dialect: Dialect) -> Result<Translation> {
    let mut translator =
        Translator { source, at: 0, flags, dialect, in_class: false, open: Vec::new(), out: Translation::default() };
    if flags.literal {
        source.chars().for_each(|c| translator.write_literal(c));
    } else {
        translator.branches(0)?;
        if translator.next().is_some() {
            return Err(translator.error("`)` closes no group"));
        }
    }
    Ok(translator.out)
}

struct Translator<'a> {
    source: &'a str,
    at: usize,
    flags: Flags,
    dialect: Dialect,
    in_class: bool,
    /// The capturing groups around this point.
    open: Vec<usize>,
    out: Translation,
}

enum Escape {
    Char(char),
    Set(ClassUnicode),
}

impl Translator<'_> {
    fn peek(&mut self) -> Option<char> {
        if self.flags.ignore_space && !self.in_class {
            self.at = self.source.len() - self.rest().trim_start_matches([' ', '\t', '\n', '\r']).len();
        }
        self.rest().chars().next()
    }

    fn rest(&self) -> &str {
        &self.source[self.at..]
    }

    fn next(&mut self) -> Option<char> {
        self.peek().inspect(|c| self.at += c.len_utf8())
    }

    fn eat(&mut self, wanted: char) -> bool {
        self.peek() == Some(wanted) && self.next().is_some()
    }

    fn error(&self, cause: &str) -> Error {
        let (source, position) = (self.source, self.source[..self.at].chars().count());
        Error::new("FORX0002", format!("invalid regular expression \"{source}\" at character {position}: {cause}"))
    }

    fn check_limits(&self, depth: usize) -> Result<()> {
        if depth > MAX_NESTING {
            return Err(Error::limit(format!("a regular expression nests more than {MAX_NESTING} deep")));
        }
        if self.out.pattern.len() > MAX_TRANSLATION_BYTES {
            return Err(Error::limit("a regular expression is too large"));
        }
        Ok(())
    }

    /// regExp ::= piece* ( '|' piece* )*
    fn branches(&mut self, depth: usize) -> Result<()> {
        while let Some(c) = self.peek().filter(|c| *c != ')') {
            self.check_limits(depth)?;
            self.next();
            if c == '|' {
                self.out.pattern.push('|');
            } else {
                let start = self.out.pattern.len();
                self.atom(c, depth)?;
                self.quantifier(start)?;
            }
        }
        Ok(())
    }

    /// atom ::= NormalChar | charClass | '(' '?:'? regExp ')' | backReference
    fn atom(&mut self, first: char, depth: usize) -> Result<()> {
        match first {
            '(' => self.group(depth + 1)?,
            '[' => {
                self.in_class = true;
                let set = self.class(depth + 1)?;
                self.in_class = false;
                classes::write(&set, &mut self.out.pattern);
            }
            '\\' if matches!(self.peek(), Some('1'..='9')) => self.back_reference()?,
            '\\' => match self.escape()? {
                Escape::Char(c) => self.write_literal(c),
                Escape::Set(set) => classes::write(&set, &mut self.out.pattern),
            },
            '.' => self.out.pattern.push_str(if self.flags.dot_all { "(?s:.)" } else { r"[^\n\r]" }),
            '^' | '$' => self.anchor(first),
            '?' | '*' | '+' | '{' => return Err(self.error(&format!("`{first}` has nothing to repeat"))),
            ']' | '}' => return Err(self.error(&format!("write `\\{first}` for the character"))),
            _ => self.write_literal(first),
        }
        Ok(())
    }

    fn anchor(&mut self, anchor: char) {
        self.out.has_line_anchor = self.flags.multi_line;
        // To XPath no line starts after a final newline, which takes look-around to say.
        self.out.pattern.push_str(match (anchor, self.flags.multi_line, self.dialect) {
            ('^', false, _) => r"(?:\A)",
            (_, false, _) => r"(?:\z)",
            ('^', true, Dialect::Automaton) => "(?m:^)",
            (_, true, Dialect::Automaton) => "(?m:$)",
            ('^', true, Dialect::Backtracker) => r"(?:\A|(?<=\n)(?!\z))",
            (_, true, Dialect::Backtracker) => r"(?:(?=\n)|(?<!\n)\z)",
        });
    }

    fn group(&mut self, depth: usize) -> Result<()> {
        let captures = !self.eat('?');
        if captures {
            self.out.parents.push(self.open.last().copied().unwrap_or(0));
            self.open.push(self.out.parents.len());
        } else if !self.eat(':') {
            return Err(self.error("XPath has `(?:` but no look-around, named groups or inline flags"));
        }
        self.out.pattern.push_str(if captures { "(" } else { "(?:" });
        self.branches(depth)?;
        if !self.eat(')') {
            return Err(self.error("a group is not closed"));
        }
        self.out.pattern.push(')');
        if captures {
            self.open.pop();
        }
        Ok(())
    }

    /// Takes as many digits as still name a group that has been opened.
    fn back_reference(&mut self) -> Result<()> {
        let mut group = 0;
        while let Some(digit) = self.peek().and_then(|c| c.to_digit(10)) {
            let longer = group * 10 + digit as usize;
            if group != 0 && longer > self.out.parents.len() {
                break;
            }
            group = longer;
            self.next();
        }
        if group > self.out.parents.len() || self.open.contains(&group) {
            return Err(self.error(&format!("group {group} has not been closed before `\\{group}`")));
        }
        self.out.has_back_reference = true;
        let case = if self.flags.ignore_case { "i" } else { "" };
        // A group that took no part matches the empty string.
        _ = write!(self.out.pattern, r"(?({group})(?{case}:\{group})|)");
        Ok(())
    }

    /// quantifier ::= ( [?*+] | '{' n ( ',' m? )? '}' ) '?'?
    fn quantifier(&mut self, atom_start: usize) -> Result<()> {
        let Some(first @ ('?' | '*' | '+' | '{')) = self.peek() else { return Ok(()) };
        self.next();
        if self.dialect == Dialect::Backtracker && (first == '{' || self.out.pattern[atom_start..].starts_with('(')) {
            // Between look-aheads, which always hold, the engine counts repeats and does not unroll them. Nor
            // does it refuse to repeat an anchor or an empty group.
            self.out.pattern.insert_str(atom_start, r"(?:(?!\z.)");
            self.out.pattern.push_str(r"(?!\z.))");
        }
        self.out.pattern.push(first);
        if first == '{' {
            let min = self.count()?;
            _ = write!(self.out.pattern, "{min}");
            if self.eat(',') {
                self.out.pattern.push(',');
                if self.peek() != Some('}') {
                    let max = self.count()?;
                    if max < min {
                        return Err(self.error("the larger count comes first"));
                    }
                    _ = write!(self.out.pattern, "{max}");
                }
            }
            if !self.eat('}') {
                return Err(self.error("expected `}`"));
            }
            self.out.pattern.push('}');
        }
        if self.eat('?') {
            self.out.pattern.push('?');
        }
        Ok(())
    }

    fn count(&mut self) -> Result<u32> {
        let mut count = None;
        while let Some(digit) = self.peek().and_then(|c| c.to_digit(10)) {
            self.next();
            let longer = count.unwrap_or(0_u32).checked_mul(10).and_then(|tens| tens.checked_add(digit));
            count = Some(longer.ok_or_else(|| self.error("the count is too large"))?);
        }
        count.ok_or_else(|| self.error("expected a count; write `\\{` for the character"))
    }

    /// What follows a backslash.
    fn escape(&mut self) -> Result<Escape> {
        let Some(letter) = self.next() else { return Err(self.error("nothing follows the backslash")) };
        let mut set = match letter {
            'n' => return Ok(Escape::Char('\n')),
            'r' => return Ok(Escape::Char('\r')),
            't' => return Ok(Escape::Char('\t')),
            _ if r"\|.?*+(){}-[]^$".contains(letter) => return Ok(Escape::Char(letter)),
            'p' | 'P' => self.property()?,
            _ => classes::for_escape(letter.to_ascii_lowercase())
                .ok_or_else(|| self.error(&format!("XPath has no escape `\\{letter}`")))?,
        };
        if letter.is_ascii_uppercase() {
            set.negate();
        }
        Ok(Escape::Set(set))
    }

    fn property(&mut self) -> Result<ClassUnicode> {
        if !self.eat('{') {
            return Err(self.error("expected `{`"));
        }
        let mut name = String::new();
        while !self.eat('}') {
            name.push(self.next().ok_or_else(|| self.error("expected `}`"))?);
        }
        classes::for_property(&name).ok_or_else(|| self.error(&format!("\"{name}\" is no Unicode category or block")))
    }

    /// charClassExpr ::= '[' '^'? charGroupPart+ ( '-' charClassExpr )? ']', from after the `[`.
    fn class(&mut self, depth: usize) -> Result<ClassUnicode> {
        self.check_limits(depth)?;
        let negated = self.eat('^');
        let mut set = ClassUnicode::empty();
        let start = self.at;
        while !self.rest().starts_with(']') && !self.rest().starts_with("-[") {
            if self.at - start > MAX_CLASS_BYTES {
                return Err(Error::limit(format!("a character class is longer than {MAX_CLASS_BYTES} bytes")));
            }
            set.union(&self.class_part()?);
        }
        if self.at == start {
            return Err(self.error("a character class is empty"));
        }
        if negated {
            set.negate();
        }
        if self.eat('-') && self.eat('[') {
            set.difference(&self.class(depth + 1)?);
        }
        if self.eat(']') { Ok(set) } else { Err(self.error("expected `]`")) }
    }

    /// charGroupPart ::= singleChar ( '-' singleChar )? | charClassEsc
    fn class_part(&mut self) -> Result<ClassUnicode> {
        let starts_with_hyphen = self.rest().starts_with('-');
        let first = match self.class_char()? {
            Escape::Char(c) => c,
            Escape::Set(set) => return Ok(set),
        };
        let ends_group = ["-]", "-[", "--["].iter().any(|end| self.rest().starts_with(end));
        if ends_group || !self.eat('-') {
            return Ok(self.cased(first, first));
        }
        if starts_with_hyphen || self.rest().starts_with('-') {
            return Err(self.error("write `\\-` for a hyphen at the end of a range"));
        }
        match self.class_char()? {
            Escape::Char(last) if first <= last => Ok(self.cased(first, last)),
            Escape::Char(_) => Err(self.error("the range runs backwards")),
            Escape::Set(_) => Err(self.error("a range must end in one character")),
        }
    }

    fn class_char(&mut self) -> Result<Escape> {
        match self.next() {
            None => Err(self.error("a character class is not closed")),
            Some('[') => Err(self.error("write `\\[` for the character")),
            Some('\\') => self.escape(),
            Some(c) => Ok(Escape::Char(c)),
        }
    }

    fn cased(&self, first: char, last: char) -> ClassUnicode {
        let mut set = classes::range(first, last);
        if self.flags.ignore_case {
            set.case_fold_simple();
        }
        set
    }

    fn write_literal(&mut self, c: char) {
        classes::write(&self.cased(c, c), &mut self.out.pattern);
    }
}
