//! `fn:parse-json`.

use super::Duplicates;
use super::reader::{Event, Reader};
use super::unescape::Unescape;
use crate::functions::Context;
use crate::functions::options::Options;
use crate::model::{Array, Atomic, Depth, MapBuilder, Result, Seq, Text};

/// A value's place in a map or an array, roughly.
const MEMBER_BYTES: usize = 64;

enum Open {
    Array(Vec<Seq>),
    /// With the key whose value comes next.
    Object(MapBuilder, Text),
}

pub(super) fn parse(json: &str, options: Options<'_>, context: &mut dyn Context) -> Result<Seq> {
    let policies =
        [("use-first", Duplicates::UseFirst), ("use-last", Duplicates::UseLast), ("reject", Duplicates::Reject)];
    let (duplicates, unescape) = (Duplicates::from_options(options, policies)?, Unescape::from_options(options)?);
    let mut reader = Reader::new(json, options.flag("liberal")?);
    let (mut open, mut result, mut bytes) = (Vec::new(), Seq::EMPTY, json.len());
    while let Some(event) = reader.next()? {
        bytes += MEMBER_BYTES;
        context.reserve(bytes)?;
        let value = match event {
            Event::StartArray | Event::StartObject if open.len() >= Depth::LIMIT.into() => {
                // Text that is no JSON at all should be reported as that.
                while reader.next()?.is_some() {}
                return Err(Depth::too_deep());
            }
            Event::StartArray => {
                open.push(Open::Array(Vec::new()));
                continue;
            }
            Event::StartObject => {
                open.push(Open::Object(MapBuilder::default(), Text::EMPTY));
                continue;
            }
            Event::Key(written) => {
                if let Some(Open::Object(_, key)) = open.last_mut() {
                    *key = unescape.apply(written, context)?;
                }
                continue;
            }
            Event::End => match open.pop() {
                Some(Open::Array(members)) => Array::new(members)?.into(),
                Some(Open::Object(entries, _)) => entries.finish()?.into(),
                None => Seq::EMPTY,
            },
            Event::String(written) => unescape.apply(written, context)?.into(),
            Event::Number(digits) => digits.parse().unwrap_or(f64::NAN).into(),
            Event::Boolean(value) => value.into(),
            Event::Null => Seq::EMPTY,
        };
        match open.last_mut() {
            Some(Open::Array(members)) => members.push(value),
            Some(Open::Object(entries, name)) => {
                let key = Atomic::string(name.clone());
                if entries.get(&key).is_none() || duplicates.admits(name)? {
                    entries.insert(key, value);
                }
            }
            None => result = value,
        }
    }
    Ok(result)
}
