//! `fn:serialize`, with the output methods of XSLT and XQuery Serialization 3.1.

mod adaptive;
mod html;
mod json;
mod markup;
mod parameters;
#[cfg(test)]
mod tests;

use parameters::{Method, Parameters};

use super::{Context, FunctionDef, Usage, function};
use crate::model::{Error, Item, Result, Seq, Text};

pub(super) fn rows() -> Vec<FunctionDef> {
    vec![
        function("fn:serialize($arg as item()*, $params as item()? := ()) as xs:string", |args, context| {
            let mut out = String::new();
            Serializer { parameters: &Parameters::from_argument(args, 1)?, context }.write(args.seq(0), &mut out)?;
            Ok(out.into())
        })
        .uses(0, Usage::Subtree)
        .uses(1, Usage::Subtree),
    ]
}

#[derive(Clone, Copy)]
struct Serializer<'a> {
    parameters: &'a Parameters,
    context: &'a dyn Context,
}

impl Serializer<'_> {
    fn write(self, value: &Seq, out: &mut String) -> Result<()> {
        match self.parameters.method {
            Method::Json => json::write(self, value, out),
            Method::Adaptive => adaptive::write(self, value, out),
            method => markup::write(self, method, &self.normalize(value)?, out),
        }
    }

    /// Sequence normalization: only strings and the nodes that a document can hold remain.
    fn normalize(self, value: &Seq) -> Result<Vec<Item>> {
        let (mut items, mut pending, mut follows_atomic) = (Vec::new(), vec![value.clone().into_iter()], false);
        while let Some(rest) = pending.last_mut() {
            match rest.next() {
                None => _ = pending.pop(),
                Some(Item::Array(array)) => pending.extend(array.iter().rev().map(|member| member.clone().into_iter())),
                Some(item) if item.as_atomic().is_some() || item.as_node().is_some_and(|node| !node.is_in_tag()) => {
                    let is_atomic = item.as_atomic().is_some();
                    match &self.parameters.item_separator {
                        Some(separator) if !items.is_empty() => items.push(separator.clone().into()),
                        None if follows_atomic && is_atomic => items.push(" ".into()),
                        _ => {}
                    }
                    follows_atomic = is_atomic;
                    items.push(item);
                    self.context.reserve(size_of_val(&*items))?;
                }
                Some(item) => {
                    let error = Error::new("SENR0001", format!("{} cannot be a part of a document", item.describe()));
                    return Err(error.with_help("the method \"adaptive\" writes any value"));
                }
            }
        }
        Ok(items)
    }

    /// Appends text through the character map and the normal form. `escape` writes the characters that are not mapped.
    fn write_text(self, text: &str, out: &mut String, escape: &dyn Fn(char, &mut String) -> Result<()>) -> Result<()> {
        let map = &self.parameters.character_map;
        for run in text.split_inclusive(|c| map.contains_key(&c)) {
            let mapped = run.char_indices().next_back().and_then(|(at, last)| Some((at, map.get(&last)?)));
            let (end, replacement) = mapped.map_or((run.len(), ""), |(at, replacement)| (at, replacement));
            let normal = self.parameters.normal_form.map(|form| form.apply(&Text::from(&run[..end]))).transpose()?;
            normal.as_deref().unwrap_or(&run[..end]).chars().try_for_each(|c| escape(c, out))?;
            out.push_str(replacement);
            self.context.reserve(out.len())?;
        }
        Ok(())
    }

    /// For a place that has no character references.
    fn write_unescaped(self, c: char, out: &mut String) -> Result<()> {
        if !self.parameters.charset().has(c) {
            let encoding = self.parameters.encoding_name();
            return Err(Error::new("SERE0008", format!("{encoding} lacks {c:?}, and it cannot be escaped here")));
        }
        out.push(c);
        Ok(())
    }
}
