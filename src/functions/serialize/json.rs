//! The JSON output method.

use foldhash::HashSet;

use super::{Parameters, Serializer};
use crate::model::json::{JsonWriter, write_escape};
use crate::model::{Atomic, Error, Item, Map, Result, Seq, quoted};

pub(super) fn write(serializer: Serializer<'_>, value: &Seq, out: &mut String) -> Result<()> {
    write_value(serializer, value, &mut JsonWriter::new(out, serializer.parameters.indent))
}

/// It recurses as deep as maps and arrays nest, which is limited.
fn write_value(serializer: Serializer<'_>, value: &Seq, json: &mut JsonWriter<'_>) -> Result<()> {
    match value.single() {
        Some(Item::Array(array)) => {
            json.open('[');
            for member in array.iter() {
                write_value(serializer, member, json)?;
            }
            json.close(']');
        }
        Some(Item::Map(map)) => write_map(serializer, map, json)?,
        _ => write_scalar(serializer, value, json)?,
    }
    serializer.context.reserve(json.len())
}

fn write_map(serializer: Serializer<'_>, map: &Map, json: &mut JsonWriter<'_>) -> Result<()> {
    let mut names = HashSet::default();
    json.open('{');
    for (key, value) in map.iter() {
        let name = key.to_text();
        if !serializer.parameters.allow_duplicate_names && !names.insert(name.clone()) {
            return Err(Error::new("SERE0022", format!("two keys of a map are both written {}", quoted(&name))));
        }
        write_string(serializer, &name, json.value())?;
        json.colon();
        write_value(serializer, value, json)?;
    }
    json.close('}');
    Ok(())
}

fn write_scalar(serializer: Serializer<'_>, value: &Seq, json: &mut JsonWriter<'_>) -> Result<()> {
    let lacking = |code| Error::new(code, format!("JSON has no form for {}", value.describe()));
    match value.single() {
        None if value.is_empty() => json.literal("null"),
        None => return Err(lacking("SERE0023").with_help("make it an array with `array { … }`")),
        Some(Item::Atomic(Atomic::Boolean(value))) => json.literal(value),
        Some(Item::Atomic(number)) if number.is_numeric() && number.number().is_finite() => json.literal(number),
        Some(Item::Atomic(number)) if number.is_numeric() => return Err(lacking("SERE0020")),
        Some(Item::Atomic(other)) => write_string(serializer, &other.to_text(), json.value())?,
        Some(Item::Node(_)) => {
            // No other parameter is passed down to the node's method.
            let parameters = &Parameters { method: serializer.parameters.json_node_method, ..Parameters::default() };
            let mut text = String::new();
            Serializer { parameters, ..serializer }.write(value, &mut text)?;
            write_string(serializer, &text, json.value())?;
        }
        Some(_) => return Err(lacking("SERE0021")),
    }
    Ok(())
}

fn write_string(serializer: Serializer<'_>, text: &str, out: &mut String) -> Result<()> {
    let charset = serializer.parameters.charset();
    out.push('"');
    serializer.write_text(text, out, &|c, out| {
        if c.is_control() || matches!(c, '"' | '\\' | '/') || !charset.has(c) {
            write_escape(c.into(), out);
        } else {
            out.push(c);
        }
        Ok(())
    })?;
    out.push('"');
    Ok(())
}
