//! `fn:json-to-xml`.

use foldhash::HashSet;

use super::Duplicates;
use super::reader::{Event, Reader};
use super::unescape::Unescape;
use crate::functions::Context;
use crate::functions::options::Options;
use crate::functions::result_tree::ResultTree;
use crate::model::{Error, Result, Seq, Text, TreeBuilder};

pub(super) fn parse(json: &str, options: Options<'_>, context: &mut dyn Context) -> Result<Seq> {
    let policies =
        [("retain", Duplicates::Retain), ("use-first", Duplicates::UseFirst), ("reject", Duplicates::Reject)];
    let (duplicates, unescape) = (Duplicates::from_options(options, policies)?, Unescape::from_options(options)?);
    if options.flag("validate")? {
        return Err(Error::new("FOJS0004", "there is no schema validation"));
    }
    let is_escaped = |text: &str| matches!(unescape, Unescape::Keep) && text.contains('\\');
    let mut reader = Reader::new(json, options.flag("liberal")?);
    let mut tree = ResultTree::new(TreeBuilder::document, context);
    // The keys so far of each open object or array, and the key whose value comes next.
    let (mut seen, mut key) = (Vec::<HashSet<Text>>::new(), None);
    while let Some(event) = reader.next()? {
        let name = match event {
            Event::Key(written) => {
                let name = unescape.apply(written, context)?;
                let checked = seen.last_mut().filter(|_| duplicates != Duplicates::Retain);
                if checked.is_none_or(|seen| seen.insert(name.clone())) || duplicates.admits(&name)? {
                    key = Some(name);
                } else {
                    skip_value(&mut reader)?;
                }
                continue;
            }
            Event::End => {
                seen.pop();
                tree.end();
                continue;
            }
            Event::StartObject => "map",
            Event::StartArray => "array",
            Event::String(_) => "string",
            Event::Number(_) => "number",
            Event::Boolean(_) => "boolean",
            Event::Null => "null",
        };
        tree.start(name, context)?;
        if let Some(key) = key.take() {
            tree.attribute("key", &key);
            if is_escaped(&key) {
                tree.attribute("escaped-key", "true");
            }
        }
        match event {
            Event::StartObject | Event::StartArray => {
                seen.push(HashSet::default());
                continue;
            }
            Event::String(written) => {
                let text = unescape.apply(written, context)?;
                if is_escaped(&text) {
                    tree.attribute("escaped", "true");
                }
                tree.text(&text);
            }
            Event::Number(digits) => tree.text(digits),
            Event::Boolean(value) => tree.text(if value { "true" } else { "false" }),
            Event::Null | Event::Key(_) | Event::End => {}
        }
        tree.end();
    }
    tree.finish(context)
}

fn skip_value(reader: &mut Reader<'_>) -> Result<()> {
    let mut depth = 0_usize;
    while let Some(event) = reader.next()? {
        match event {
            Event::StartObject | Event::StartArray => depth += 1,
            Event::End => depth -= 1,
            _ => {}
        }
        if depth == 0 {
            break;
        }
    }
    Ok(())
}
