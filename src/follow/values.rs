//! XPath values as JSON that reads back exactly.
//!
//! An atomic value is its type and its canonical text, as in `["double","1.5"]`, and a QName has its URI too. An
//! array is `{"array":[members]}`, and a map `{"map":[[key,value]]}`.

use serde_json::{Value, json};

use super::format::Sequence;
use crate::model::{Array, Atomic, AtomicType, Item, Map, QName, Seq};

/// The JSON parser takes 128 levels, and a map needs four.
const MAX_DEPTH: usize = 24;

/// The error names what has no form here.
pub(crate) fn encode(items: &Seq) -> Result<Sequence, &'static str> {
    encode_at(items, 0)
}

fn encode_at(items: &Seq, depth: usize) -> Result<Sequence, &'static str> {
    let encode = |item| match &item {
        Item::Atomic(value) => encode_atomic(value),
        Item::Node(_) => Err("a node"),
        Item::Function(_) => Err("a function"),
        _ if depth == MAX_DEPTH => Err("deeply nested maps or arrays"),
        Item::Array(array) => {
            let members = array.iter().map(|member| encode_at(member, depth + 1));
            Ok(json!({ "array": members.collect::<Result<Vec<_>, _>>()? }))
        }
        Item::Map(map) => {
            let entries = map.iter().map(|(key, value)| Ok((encode_atomic(key)?, encode_at(value, depth + 1)?)));
            Ok(json!({ "map": entries.collect::<Result<Vec<_>, &str>>()? }))
        }
    };
    items.iter().map(encode).collect()
}

fn encode_atomic(value: &Atomic) -> Result<Value, &'static str> {
    match value {
        Atomic::QName(name) => Ok(json!(["QName", name.written(), name.uri()])),
        // A collation's keys may change with its version.
        Atomic::Binary(_, AtomicType::String) => Err("strings under a collation"),
        _ => Ok(json!([value.type_of().local_name(), &*value.to_text()])),
    }
}

pub(crate) fn decode(items: &[Value]) -> Option<Seq> {
    let inner = |items: &Value| decode(items.as_array()?);
    let decode = |item: &Value| -> Option<Item> {
        if let Some(members) = item.get("array") {
            let members: Option<Vec<_>> = members.as_array()?.iter().map(inner).collect();
            return Array::new(members?).ok().map(Item::from);
        }
        let Some(entries) = item.get("map") else { return decode_atomic(item).map(Item::from) };
        let entry = |entry: &Value| Some((decode_atomic(entry.get(0)?)?, inner(entry.get(1)?)?));
        Map::from_entries(entries.as_array()?.iter().map(entry).collect::<Option<Vec<_>>>()?).ok().map(Item::from)
    };
    items.iter().map(decode).collect()
}

fn decode_atomic(value: &Value) -> Option<Atomic> {
    let field = |index: usize| value.get(index)?.as_str();
    match AtomicType::from_local_name(field(0)?).filter(|kind| !kind.is_abstract())? {
        AtomicType::QName => Some(Atomic::QName(QName::from_written(field(1)?, field(2)?))),
        kind => Atomic::parse(&field(1)?.into(), kind).ok(),
    }
}
