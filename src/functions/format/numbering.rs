//! Format tokens: the ways to write a whole number that `format-integer` and the date pictures share.

use super::words;
use crate::functions::regex::{digit_value, is_alphanumeric};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Case {
    Lower,
    Upper,
    Title,
}

impl Case {
    /// Appends `text`, which is in lower case. Title case leaves "and" alone.
    pub fn write(self, text: &str, out: &mut String) {
        match self {
            Self::Lower => out.push_str(text),
            Self::Upper => out.extend(text.chars().flat_map(char::to_uppercase)),
            Self::Title => {
                for word in text.split_inclusive([' ', '-']) {
                    let mut letters = word.chars();
                    if word != "and " {
                        out.extend(letters.next().into_iter().flat_map(char::to_uppercase));
                    }
                    out.push_str(letters.as_str());
                }
            }
        }
    }
}

/// Where separators stand among digits.
#[derive(Clone, Debug, Default)]
pub(super) struct Grouping {
    /// Each with the number of digits between it and the decimal point, nearest first.
    separators: Vec<(usize, char)>,
    /// Whether the first repeats without end.
    regular: bool,
}

impl Grouping {
    /// Separators that repeat if they are alike and stand at every multiple of one step within `digit_signs`.
    pub fn repeating(separators: Vec<(usize, char)>, digit_signs: usize) -> Self {
        let regular = separators.first().is_some_and(|&(step, first)| {
            separators.iter().zip(1..).all(|(&separator, nth)| separator == (nth * step, first))
                && digit_signs <= (separators.len() + 1) * step
        });
        Self { separators, regular }
    }

    pub fn fixed(separators: Vec<(usize, char)>) -> Self {
        Self { separators, regular: false }
    }

    pub fn is_empty(&self) -> bool {
        self.separators.is_empty()
    }

    /// The separator with `digits` digits between it and the decimal point.
    pub fn at(&self, digits: usize) -> Option<char> {
        match self.separators.first() {
            Some(&(step, separator)) if self.regular => digits.is_multiple_of(step).then_some(separator),
            _ => self.separators.binary_search_by_key(&digits, |(at, _)| *at).ok().map(|nth| self.separators[nth].1),
        }
    }

    /// Appends ASCII `digits` in the family of `zero`, with leading zeros up to `width`.
    pub fn write_integer(&self, digits: &[u8], width: usize, zero: char, out: &mut String) {
        let length = digits.len().max(width);
        for (nth, digit) in std::iter::repeat_n(&b'0', length - digits.len()).chain(digits).enumerate() {
            if nth > 0 {
                out.extend(self.at(length - nth));
            }
            out.push(in_family(*digit, zero));
        }
    }

    /// Appends ASCII `digits` in the family of `zero`, with trailing zeros up to `width`.
    pub fn write_fraction(&self, digits: &[u8], width: usize, zero: char, out: &mut String) {
        for nth in 0..digits.len().max(width) {
            if nth > 0 {
                out.extend(self.at(nth));
            }
            out.push(in_family(digits.get(nth).copied().unwrap_or(b'0'), zero));
        }
    }
}

fn in_family(digit: u8, zero: char) -> char {
    char::from_u32(u32::from(zero) + u32::from(digit - b'0')).unwrap_or(zero)
}

/// A decimal digit pattern, such as `#,##0`.
#[derive(Clone, Debug)]
pub(super) struct Digits {
    pub zero: char,
    pub mandatory: usize,
    pub optional: usize,
    pub grouping: Grouping,
}

impl Digits {
    /// The pattern `1`.
    pub fn plain() -> Self {
        Self { zero: '0', mandatory: 1, optional: 0, grouping: Grouping::default() }
    }

    /// Optional digits lead.
    pub fn for_integer(pattern: &str) -> Result<Self, &'static str> {
        Self::parse(pattern.chars().rev(), Grouping::repeating)
    }

    /// Optional digits trail.
    pub fn for_fraction(pattern: &str) -> Result<Self, &'static str> {
        Self::parse(pattern.chars(), |separators, _| Grouping::fixed(separators))
    }

    /// `signs` run away from the decimal point.
    fn parse(
        signs: impl Iterator<Item = char>,
        group: fn(Vec<(usize, char)>, usize) -> Grouping,
    ) -> Result<Self, &'static str> {
        let (mut family, mut mandatory, mut optional) = (None, 0, 0);
        let mut separators = Vec::new();
        let follows_digit = |separators: &[(usize, char)], digits| separators.last().map_or(0, |(at, _)| *at) < digits;
        for sign in signs {
            if let Some(value) = digit_value(sign) {
                let zero = u32::from(sign) - value;
                if *family.get_or_insert(zero) != zero {
                    return Err("the digits are of different scripts");
                }
                if optional > 0 {
                    return Err("`#` is on the wrong side of a digit");
                }
                mandatory += 1;
            } else if sign == '#' {
                optional += 1;
            } else if is_alphanumeric(sign) {
                return Err("a letter stands among the digits");
            } else if follows_digit(&separators, mandatory + optional) {
                separators.push((mandatory + optional, sign));
            } else {
                return Err("a separator must stand between digits");
            }
        }
        if !follows_digit(&separators, mandatory + optional) {
            return Err("a separator must stand between digits");
        }
        let zero = family.and_then(char::from_u32).unwrap_or('0');
        Ok(Self { zero, mandatory, optional, grouping: group(separators, mandatory + optional) })
    }

    pub fn signs(&self) -> usize {
        self.mandatory + self.optional
    }

    pub fn write(&self, number: u128, width: usize, out: &mut String) {
        let mut digits = arrayvec::ArrayString::<40>::new();
        _ = std::fmt::write(&mut digits, format_args!("{number}"));
        self.grouping.write_integer(digits.as_bytes(), width, self.zero, out);
    }
}

pub(super) fn has_digit(token: &str) -> bool {
    token.chars().any(|c| digit_value(c).is_some())
}

#[derive(Clone, Debug)]
pub(super) enum Numbering {
    Decimal(Digits),
    /// a, b, … z, aa, ab
    Alphabetic(&'static str, Case),
    Roman(Case),
    Words(Case),
    /// One character for each number up to `count`, such as ①.
    Symbols {
        first: char,
        count: u32,
    },
}

impl Numbering {
    /// None for a token that names no numbering that we have.
    pub fn parse(token: &str) -> Result<Option<Self>, &'static str> {
        const LATIN: &str = "abcdefghijklmnopqrstuvwxyz";
        const GREEK: &str = "αβγδεζηθικλμνξοπρστυφχψω";
        Ok(Some(match token {
            "a" => Self::Alphabetic(LATIN, Case::Lower),
            "A" => Self::Alphabetic(LATIN, Case::Upper),
            "α" => Self::Alphabetic(GREEK, Case::Lower),
            "Α" => Self::Alphabetic(GREEK, Case::Upper),
            "i" => Self::Roman(Case::Lower),
            "I" => Self::Roman(Case::Upper),
            "w" => Self::Words(Case::Lower),
            "W" => Self::Words(Case::Upper),
            "Ww" => Self::Words(Case::Title),
            "①" => Self::Symbols { first: '①', count: 20 },
            "⑴" => Self::Symbols { first: '⑴', count: 20 },
            "⒈" => Self::Symbols { first: '⒈', count: 20 },
            _ if has_digit(token) => Self::Decimal(Digits::for_integer(token)?),
            _ => return Ok(None),
        }))
    }

    /// A number outside the numbering's range is written in plain digits.
    pub fn write(&self, number: u128, ordinal: bool, out: &mut String) {
        match *self {
            Self::Decimal(ref digits) => {
                digits.write(number, digits.mandatory, out);
                if ordinal {
                    out.push_str(words::ordinal_suffix(number));
                }
            }
            Self::Alphabetic(alphabet, case) if number > 0 => case.write(&alphabetic(number, alphabet), out),
            Self::Roman(case) if (1..5000).contains(&number) => case.write(&roman(number), out),
            Self::Words(case) => case.write(&words::spell(number, ordinal), out),
            Self::Symbols { first, count } if (1..=count.into()).contains(&number) => {
                out.extend((first..).nth(number as usize - 1));
            }
            _ => Self::Decimal(Digits::plain()).write(number, ordinal, out),
        }
    }
}

fn alphabetic(mut number: u128, alphabet: &str) -> String {
    let base = alphabet.chars().count() as u128;
    let mut letters = Vec::new();
    while number > 0 {
        letters.extend(alphabet.chars().nth(((number - 1) % base) as usize));
        number = (number - 1) / base;
    }
    letters.iter().rev().collect()
}

fn roman(mut number: u128) -> String {
    const VALUES: [u128; 13] = [1000, 900, 500, 400, 100, 90, 50, 40, 10, 9, 5, 4, 1];
    let mut out = String::new();
    for (value, numeral) in VALUES.into_iter().zip("m cm d cd c xc l xl x ix v iv i".split(' ')) {
        out.extend(std::iter::repeat_n(numeral, (number / value) as usize));
        number %= value;
    }
    out
}
