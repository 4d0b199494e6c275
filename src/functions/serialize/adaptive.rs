//! The adaptive output method, which writes any value much as an expression would.

use std::fmt::Write;

use super::{Method, Serializer, markup};
use crate::model::markup::write_node;
use crate::model::{Atomic, AtomicType, Function, Item, Result, Seq, ns};

pub(super) fn write(serializer: Serializer<'_>, value: &Seq, out: &mut String) -> Result<()> {
    write_items(serializer, value, serializer.parameters.item_separator.as_deref().unwrap_or("\n"), out)
}

/// It recurses as deep as maps and arrays nest, which is limited.
fn write_items(serializer: Serializer<'_>, value: &Seq, separator: &str, out: &mut String) -> Result<()> {
    for (index, item) in value.iter().enumerate() {
        out.push_str(if index > 0 { separator } else { "" });
        match &item {
            Item::Atomic(value) => write_atomic(serializer, value, out)?,
            Item::Node(node) if node.get().is_in_tag() => write_node(node.get(), out)?,
            Item::Node(_) => markup::write(serializer, Method::Xml, std::slice::from_ref(&item), out)?,
            Item::Function(function) => write_function(function, out),
            Item::Map(map) => {
                out.push_str("map{");
                for (index, (key, value)) in map.iter().enumerate() {
                    out.push_str(if index > 0 { "," } else { "" });
                    write_atomic(serializer, key, out)?;
                    out.push(':');
                    write_member(serializer, value, out)?;
                }
                out.push('}');
            }
            Item::Array(array) => {
                out.push('[');
                for (index, member) in array.iter().enumerate() {
                    out.push_str(if index > 0 { "," } else { "" });
                    write_member(serializer, member, out)?;
                }
                out.push(']');
            }
        }
        serializer.context.reserve(out.len())?;
    }
    Ok(())
}

fn write_member(serializer: Serializer<'_>, value: &Seq, out: &mut String) -> Result<()> {
    let (open, close) = if value.len() == 1 { ("", "") } else { ("(", ")") };
    out.push_str(open);
    write_items(serializer, value, ",", out)?;
    out.push_str(close);
    Ok(())
}

fn write_atomic(serializer: Serializer<'_>, value: &Atomic, out: &mut String) -> Result<()> {
    _ = match value {
        Atomic::String(text, _) | Atomic::Untyped(text) | Atomic::AnyUri(text) => {
            out.push('"');
            serializer.write_text(&text.replace('"', "\"\""), out, &|c, out| serializer.write_unescaped(c, out))?;
            out.write_char('"')
        }
        Atomic::Boolean(value) => write!(out, "{value}()"),
        Atomic::Double(number) if number.is_finite() => {
            let digits = format!("{number:e}");
            out.write_str(&if digits.contains('.') { digits } else { digits.replace('e', ".0e") })
        }
        Atomic::Integer(..) | Atomic::Decimal(_) | Atomic::Double(_) => write!(out, "{value}"),
        Atomic::QName(name) => write!(out, "Q{{{}}}{}", name.uri(), name.local()),
        Atomic::Duration(..) => write!(out, "xs:duration(\"{value}\")"),
        Atomic::DateTime(_, AtomicType::DateTimeStamp) => write!(out, "xs:dateTime(\"{value}\")"),
        _ => write!(out, "{}(\"{value}\")", value.type_of()),
    };
    Ok(())
}

fn write_function(function: &Function, out: &mut String) {
    const PREFIXES: [(&str, &str); 5] =
        [("fn", ns::FN), ("math", ns::MATH), ("map", ns::MAP), ("array", ns::ARRAY), ("xs", ns::XS)];
    _ = match function.name() {
        None => out.write_str("(anonymous-function)"),
        Some(name) => match PREFIXES.iter().find(|(_, uri)| *uri == name.uri()) {
            Some((prefix, _)) => write!(out, "{prefix}:{}", name.local()),
            None => write!(out, "Q{{{}}}{}", name.uri(), name.local()),
        },
    };
    _ = write!(out, "#{}", function.arity());
}
