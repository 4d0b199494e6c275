//! The character sets that XPath's regular expressions can name.

use std::fmt::Write;
use std::sync::LazyLock;

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};

/// XML's `NameStartChar`, in pairs of first and last.
const NAME_START: &str = "::AZ__az\u{C0}\u{D6}\u{D8}\u{F6}\u{F8}\u{2FF}\u{370}\u{37D}\u{37F}\u{1FFF}\u{200C}\u{200D}\
    \u{2070}\u{218F}\u{2C00}\u{2FEF}\u{3001}\u{D7FF}\u{F900}\u{FDCF}\u{FDF0}\u{FFFD}\u{10000}\u{EFFFF}";
/// What `NameChar` adds.
const NAME_REST: &str = "-.09\u{B7}\u{B7}\u{300}\u{36F}\u{203F}\u{2040}";

const CATEGORIES: &str =
    "L Lu Ll Lt Lm Lo M Mn Mc Me N Nd Nl No P Pc Pd Ps Pe Pi Pf Po Z Zs Zl Zp S Sm Sc Sk So C Cc Cf Co Cn";

pub(super) fn range(first: char, last: char) -> ClassUnicode {
    ClassUnicode::new([ClassUnicodeRange::new(first, last)])
}

fn pairs(bounds: &str) -> ClassUnicode {
    let bounds: Vec<char> = bounds.chars().collect();
    ClassUnicode::new(bounds.chunks_exact(2).map(|pair| ClassUnicodeRange::new(pair[0], pair[1])))
}

/// A set in the `regex` crate's own syntax, for its Unicode tables.
fn from_tables(pattern: &str) -> Option<ClassUnicode> {
    match regex_syntax::parse(pattern).ok()?.into_kind() {
        HirKind::Class(Class::Unicode(set)) => Some(set),
        HirKind::Literal(bytes) => str::from_utf8(&bytes.0).ok()?.chars().next().map(|only| range(only, only)),
        _ => None,
    }
}

/// The set of `\s`, `\i`, `\c`, `\d` or `\w`.
pub(super) fn for_escape(letter: char) -> Option<ClassUnicode> {
    static DIGIT: LazyLock<Option<ClassUnicode>> = LazyLock::new(|| from_tables(r"\p{Nd}"));
    static WORD: LazyLock<Option<ClassUnicode>> = LazyLock::new(|| from_tables(r"[^\p{P}\p{Z}\p{C}]"));
    match letter {
        's' => Some(pairs("\t\n\r\r  ")),
        'i' => Some(pairs(NAME_START)),
        'c' => Some(pairs(&[NAME_START, NAME_REST].concat())),
        'd' => DIGIT.clone(),
        'w' => WORD.clone(),
        _ => None,
    }
}

/// The set of `\p{name}`: a general category, or `Is` and a block.
pub(super) fn for_property(name: &str) -> Option<ClassUnicode> {
    match name.strip_prefix("Is") {
        Some(name) => block(name),
        None if CATEGORIES.split(' ').any(|category| category == name) => from_tables(&format!(r"\p{{gc={name}}}")),
        None => None,
    }
}

fn block(name: &str) -> Option<ClassUnicode> {
    // XML Schema keeps the names that Unicode has since changed.
    match name {
        "Greek" => return block("GreekandCoptic"),
        "CombiningMarksforSymbols" => return block("CombiningDiacriticalMarksforSymbols"),
        "PrivateUse" => return Some(pairs("\u{E000}\u{F8FF}\u{F0000}\u{10FFFD}")),
        "HighSurrogates" | "HighPrivateUseSurrogates" | "LowSurrogates" => return Some(ClassUnicode::empty()),
        _ => {}
    }
    // Blocks start at multiples of 16.
    let mut code = 0;
    while code <= u32::from(char::MAX) {
        let found = char::from_u32(code).and_then(unicode_blocks::find_unicode_block);
        match found {
            Some(block) if block.name().chars().filter(|c| *c != ' ').eq(name.chars()) => {
                return Some(range(char::from_u32(block.start())?, char::from_u32(block.end())?));
            }
            Some(block) => code = block.end() + 1,
            None => code += 16,
        }
    }
    None
}

/// Whether `c` is a letter or a number, by its general category.
pub(crate) fn is_alphanumeric(c: char) -> bool {
    static SET: LazyLock<Option<ClassUnicode>> = LazyLock::new(|| from_tables(r"[\p{L}\p{N}]"));
    if c.is_ascii() { c.is_ascii_alphanumeric() } else { SET.as_ref().and_then(|set| range_of(set, c)).is_some() }
}

pub(crate) fn is_combining_mark(c: char) -> bool {
    static SET: LazyLock<Option<ClassUnicode>> = LazyLock::new(|| from_tables(r"\p{Mn}"));
    !c.is_ascii() && SET.as_ref().and_then(|set| range_of(set, c)).is_some()
}

/// The value of a decimal digit of any script.
pub(crate) fn digit_value(c: char) -> Option<u32> {
    static SET: LazyLock<Option<ClassUnicode>> = LazyLock::new(|| for_escape('d'));
    if c.is_ascii() {
        return c.to_digit(10);
    }
    // Unicode encodes every family of digits as a run from zero to nine.
    range_of(SET.as_ref()?, c).map(|run| (u32::from(c) - u32::from(run.start())) % 10)
}

fn range_of(set: &ClassUnicode, c: char) -> Option<&ClassUnicodeRange> {
    let ranges = set.ranges();
    ranges.get(ranges.partition_point(|range| range.end() < c)).filter(|range| range.start() <= c)
}

/// Writes `set` in a syntax that both engines read alike.
pub(super) fn write(set: &ClassUnicode, out: &mut String) {
    match set.ranges() {
        [] => out.push_str(r"[^\x00-\x{10FFFF}]"),
        [only] if only.start() == only.end() => write_char(only.start(), out),
        ranges => {
            out.push('[');
            for range in ranges {
                write_char(range.start(), out);
                if range.end() != range.start() {
                    out.push('-');
                    write_char(range.end(), out);
                }
            }
            out.push(']');
        }
    }
}

fn write_char(c: char, out: &mut String) {
    if c.is_ascii_alphanumeric() || !c.is_ascii() {
        out.push(c);
    } else {
        _ = write!(out, r"\x{:02X}", u32::from(c));
    }
}
