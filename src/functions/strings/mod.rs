//! Functions on strings. They run for every record, so a result is a part of its argument wherever it can be.

mod builder;
mod matching;
#[cfg(test)]
mod tests;
mod unicode;

use std::fmt::Write;

pub(super) use builder::{TextBuilder, collect, part_of};
use foldhash::HashMap;
pub(super) use unicode::NormalForm;

use super::{Args, Context, FunctionDef, function};
use crate::model::{Error, Result, Seq, Text, lexical};

pub(super) fn rows() -> Vec<FunctionDef> {
    let mut rows = vec![
        function("fn:codepoints-to-string($arg as xs:integer*) as xs:string", from_codepoints),
        function("fn:string-to-codepoints($arg as xs:string?) as xs:integer*", |args, context| {
            collect(&mut args.str(0).chars().map(|c| Ok(u32::from(c).into())), context)
        }),
        function("fn:concat($arg1 as xs:anyAtomicType?, $arg2 as xs:anyAtomicType?, ...) as xs:string", concat),
        function(
            "fn:substring($source as xs:string?, $start as xs:double, $length as xs:double := xs:double('INF')) \
             as xs:string",
            substring,
        ),
        function("fn:string-length($arg as xs:string? := string(.)) as xs:integer", |args, _| {
            Ok(args.str(0).chars().count().into())
        }),
        function("fn:normalize-space($arg as xs:string? := string(.)) as xs:string", normalize_space),
        function("fn:translate($arg as xs:string?, $from as xs:string, $to as xs:string) as xs:string", translate),
        function("fn:string-pad($arg as xs:string?, $count as xs:integer) as xs:string?", pad).extension(),
    ];
    rows.extend(unicode::rows());
    rows.extend(matching::rows());
    rows
}

/// The character with this code point, if XML 1.0 has it.
pub(super) fn xml_char(code: i128) -> Option<char> {
    let c = char::from_u32(code.try_into().ok()?)?;
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{FFFD}' | '\u{10000}'..).then_some(c)
}

/// A string argument, where the empty sequence counts as the empty string.
#[inline]
pub(super) fn text<'a>(args: &Args<'a>, index: usize) -> &'a Text {
    static EMPTY: Text = Text::EMPTY;
    args.text(index).unwrap_or(&EMPTY)
}

fn from_codepoints(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    let codes = args.seq(0).atomics().filter_map(|code| code.as_integer());
    let chars = codes.map(|code| {
        xml_char(code)
            .ok_or_else(|| Error::new("FOCH0001", format!("{code} is not the code point of an XML character")))
    });
    Ok(chars.collect::<Result<TextBuilder>>()?.finish().into())
}

fn concat(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let mut joined = TextBuilder::default();
    for value in (0..args.all().len()).filter_map(|index| args.atomic(index)) {
        match value.as_text() {
            Some(text) => joined.push_checked(text, context)?,
            None => _ = write!(joined, "{value}"),
        }
    }
    Ok(joined.finish().into())
}

fn substring(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    let round = |number: f64| if number - number.floor() >= 0.5 { number.ceil() } else { number.floor() };
    let first = args.double(1).map_or(f64::NAN, round);
    let end = args.double(2).map_or(f64::INFINITY, |length| first + round(length));
    if first.is_nan() {
        return Ok("".into());
    }
    // The casts saturate, and take NaN to 0.
    let (skipped, end) = ((first - 1.0) as usize, (end - 1.0) as usize);
    let text = text(args, 0);
    let start = offset_of_char(text, skipped);
    Ok(text.slice(start..start + offset_of_char(&text[start..], end.saturating_sub(skipped))).into())
}

/// The length of the first `count` characters, or of all if there are fewer.
#[inline]
fn offset_of_char(text: &str, count: usize) -> usize {
    match text.as_bytes().get(..count) {
        None => text.len(),
        Some(head) if head.is_ascii() => count,
        Some(_) => text.char_indices().nth(count).map_or(text.len(), |(at, _)| at),
    }
}

fn normalize_space(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    let text = text(args, 0);
    let (first, mut rest) = split_tidy(lexical::trim(text));
    if rest.is_empty() {
        return Ok(part_of(text, first).into());
    }
    let mut tidy = TextBuilder::default();
    tidy.push_str(first);
    while !rest.is_empty() {
        let stretch;
        (stretch, rest) = split_tidy(rest);
        tidy.push(' ');
        tidy.push_str(stretch);
    }
    Ok(tidy.finish().into())
}

/// A trimmed text up to the first white space that is not one plain space, and what follows that white space.
#[inline]
fn split_tidy(text: &str) -> (&str, &str) {
    let is_space = |byte: u8| lexical::is_space(byte.into());
    // The first test has no branch on a space, whose place in prose cannot be predicted.
    let is_untidy = |pair: &[u8]| {
        u16::from_be_bytes([pair[0], pair[1]]) <= u16::from_be_bytes(*b"  ")
            && is_space(pair[0])
            && (pair[0] != b' ' || is_space(pair[1]))
    };
    let (tidy, rest) = text.split_at(text.as_bytes().windows(2).position(is_untidy).unwrap_or(text.len()));
    (tidy, rest.trim_start_matches(lexical::is_space))
}

/// What becomes of each character; None removes it.
struct Translation {
    ascii: [Option<char>; 128],
    others: HashMap<char, Option<char>>,
    /// What becomes of each byte, if it only swaps ASCII characters.
    bytes: Option<[u8; 256]>,
}

impl Translation {
    fn new(from: &str, to: &str) -> Self {
        let mut others = HashMap::default();
        let mut replacements = to.chars();
        for c in from.chars() {
            others.entry(c).or_insert(replacements.next());
        }
        let ascii = std::array::from_fn(|code| char::from(code as u8));
        let ascii = ascii.map(|c| others.remove(&c).unwrap_or(Some(c)));
        let only_swaps = others.is_empty() && ascii.iter().all(|c| c.is_some_and(|c| c.is_ascii()));
        let byte = |code: usize| ascii.get(code).copied().flatten().map_or(code as u8, |c| c as u8);
        Self { bytes: only_swaps.then(|| std::array::from_fn(byte)), ascii, others }
    }

    #[inline]
    fn apply(&self, c: char) -> Option<char> {
        self.ascii.get(c as usize).or_else(|| self.others.get(&c)).copied().unwrap_or(Some(c))
    }
}

fn translate(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    let translation = args.prepared(&[1, 2], || Ok(Translation::new(args.str(1), args.str(2))))?;
    let text = args.str(0);
    if let Some(bytes) = translation.bytes.as_ref().filter(|_| text.len() > builder::SHORT)
        && let Ok(swapped) = String::from_utf8(text.bytes().map(|byte| bytes[usize::from(byte)]).collect())
    {
        return Ok(Text::from(swapped).into());
    }
    Ok(text.chars().filter_map(|c| translation.apply(c)).collect::<TextBuilder>().finish().into())
}

fn pad(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let (Some(text), Some(count)) = (args.text(0), args.integer(1)) else { return Ok(Seq::EMPTY) };
    if count < 0 {
        return Err(Error::new("FORG0001", format!("fn:string-pad expects a count of 0 or more, but found {count}")));
    }
    let count = usize::try_from(count).unwrap_or(usize::MAX);
    let bytes = text.len().saturating_mul(count);
    context.reserve(bytes)?;
    // Without a memory limit the allocator has the last word.
    String::new().try_reserve(bytes).map_err(|_| Error::limit("the result of fn:string-pad does not fit in memory"))?;
    Ok(text.repeat(count).into())
}
