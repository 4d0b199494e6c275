//! `fn:xml-to-json`.

use foldhash::HashSet;

use super::reader::escape;
use crate::functions::Context;
use crate::model::json::{JsonWriter, write_escape};
use crate::model::markup::{self, Step};
use crate::model::{Atomic, AtomicType, Error, NodeKind, NodeRef, Result, lexical, ns, quoted};

/// What an open element may contain.
enum Content {
    /// With the code points of each key so far.
    Entries(HashSet<Vec<u32>>),
    Members,
    Text,
}

pub(super) fn write(top: NodeRef<'_>, indent: bool, context: &dyn Context) -> Result<String> {
    let mut out = String::new();
    let (mut json, mut open, mut has_value) = (JsonWriter::new(&mut out, indent), Vec::new(), false);
    for step in markup::steps(top)? {
        match step {
            Step::Open(element) => {
                let attributes = Attributes::of(element)?;
                match open.last_mut() {
                    Some(Content::Entries(keys)) => write_key(&attributes, keys, &mut json)?,
                    Some(Content::Members) if attributes.key.is_none() => {}
                    Some(Content::Members) => return Err(invalid("a member of an array has a key")),
                    None if !has_value => has_value = true,
                    _ => return Err(invalid(&format!("<{}> is out of place", markup::name(element)))),
                }
                open.push(write_value(element, attributes.escaped, &mut json)?);
                context.reserve(json.len())?;
            }
            Step::Close(_) => match open.pop() {
                Some(Content::Entries(_)) => json.close('}'),
                Some(Content::Members) => json.close(']'),
                _ => {}
            },
            Step::Leaf(node) if node.kind() == NodeKind::Text && !matches!(open.last(), Some(Content::Text)) => {
                if !lexical::trim(node.string()?).is_empty() {
                    return Err(invalid(&format!("the text {} is out of place", quoted(node.string()?))));
                }
            }
            Step::Leaf(_) => {}
        }
    }
    if has_value { Ok(out) } else { Err(invalid("there is no element")) }
}

fn invalid(cause: &str) -> Error {
    Error::new("FOJS0006", format!("not the XML representation of JSON: {cause}"))
}

fn parse(node: NodeRef<'_>, kind: AtomicType) -> Result<Atomic> {
    Atomic::parse(&node.text()?, kind).map_err(|error| error.recode("FOJS0006"))
}

#[derive(Default)]
struct Attributes<'a> {
    key: Option<&'a str>,
    escaped_key: bool,
    escaped: bool,
}

impl<'a> Attributes<'a> {
    fn of(element: NodeRef<'a>) -> Result<Self> {
        let mut found = Self::default();
        for attribute in element.attributes() {
            let flag = || Ok(matches!(parse(attribute, AtomicType::Boolean)?, Atomic::Boolean(true)));
            match attribute.name().map(|name| (name.uri(), name.local())) {
                Some(("", "key")) => found.key = Some(attribute.string()?),
                Some(("", "escaped-key")) => found.escaped_key = flag()?,
                Some(("", "escaped")) => found.escaped = flag()?,
                Some(("" | ns::FN, local)) => return Err(invalid(&format!("the attribute {local} is not allowed"))),
                _ => {}
            }
        }
        Ok(found)
    }
}

fn write_key(attributes: &Attributes<'_>, keys: &mut HashSet<Vec<u32>>, json: &mut JsonWriter<'_>) -> Result<()> {
    let key = attributes.key.ok_or_else(|| invalid("an entry of a map has no key"))?;
    let mut codes = Vec::new();
    write_string(key, attributes.escaped_key, json.value(), &mut |code| codes.push(code))?;
    json.colon();
    if keys.insert(codes) { Ok(()) } else { Err(invalid(&format!("a map has the key {} twice", quoted(key)))) }
}

fn write_value(element: NodeRef<'_>, escaped: bool, json: &mut JsonWriter<'_>) -> Result<Content> {
    match element.name().filter(|name| name.uri() == ns::FN).map(|name| name.local()) {
        Some("map") => {
            json.open('{');
            return Ok(Content::Entries(HashSet::default()));
        }
        Some("array") => {
            json.open('[');
            return Ok(Content::Members);
        }
        Some("string") => write_string(element.string()?, escaped, json.value(), &mut |_| {})?,
        Some("boolean") => json.literal(parse(element, AtomicType::Boolean)?),
        Some("number") => match parse(element, AtomicType::Double)? {
            number if number.number().is_finite() => json.literal(number),
            number => return Err(invalid(&format!("JSON has no number {number}"))),
        },
        Some("null") if lexical::trim(element.string()?).is_empty() => json.literal("null"),
        Some("null") => return Err(invalid("<null> has content")),
        _ => {
            let error = invalid(&format!("<{}> is not one of its elements", markup::name(element)));
            return Err(error.with_help(format!("they are map, array, string, number, boolean and null in {}", ns::FN)));
        }
    }
    Ok(Content::Text)
}

/// If the text `is_escaped`, its escapes are checked and copied. `each` hears the code points that it stands for.
fn write_string(text: &str, is_escaped: bool, out: &mut String, each: &mut dyn FnMut(u32)) -> Result<()> {
    out.push('"');
    let mut rest = text;
    while let Some(c) = rest.chars().next() {
        let (mut code, mut length) = (c.into(), c.len_utf8());
        if c == '\\' && is_escaped {
            let bad = || Error::new("FOJS0007", format!("{} starts with no valid JSON escape", quoted(rest)));
            (code, length) = escape(rest).ok_or_else(bad)?;
            out.push_str(&rest[..length]);
        } else if c.is_control() || matches!(c, '"' | '\\' | '/') {
            write_escape(code, out);
        } else {
            out.push(c);
        }
        each(code);
        rest = &rest[length..];
    }
    out.push('"');
    Ok(())
}
