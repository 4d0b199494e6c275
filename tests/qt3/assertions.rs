//! Checks an outcome against each kind of assertion in the catalog.

use super::catalog::Case;
use super::dom::Element;
use super::setting::Setting;
use crate::model::{Atomic, Error, Item, Result, Seq, markup};

/// If the assertion does not hold, says what was expected and what was found.
pub fn check(assertion: &Element, outcome: &Result<Seq>, setting: &Setting, case: &Case<'_>) -> Result<(), String> {
    let found = || match outcome {
        Ok(value) => value.iter().take(20).map(|item| describe(&item)).collect::<Vec<_>>().join(", "),
        Err(error) => error.to_string(),
    };
    match holds(assertion, outcome, setting, case) {
        Ok(true) => Ok(()),
        Ok(false) => Err(format!("found [{}], expected {}", found(), summary(assertion, case))),
        Err(error) => Err(format!("found [{}], but {} fails: {error}", found(), summary(assertion, case))),
    }
}

fn holds(assertion: &Element, outcome: &Result<Seq>, setting: &Setting, case: &Case<'_>) -> Result<bool> {
    let mut parts = assertion.children().map(|part| holds(part, outcome, setting, case));
    let value = match (assertion.local(), outcome) {
        ("any-of", _) => return Ok(parts.any(|part| part.unwrap_or(false))),
        ("all-of", _) => return parts.try_fold(true, |all, part| Ok(all && part?)),
        ("not", _) => return parts.try_fold(true, |none, part| Ok(none && !part?)),
        ("error" | "assert-serialization-error", Err(error)) => return Ok(has_code(error, assertion.required("code"))),
        ("error", Ok(_)) | (_, Err(_)) => return Ok(false),
        (_, Ok(value)) => value,
    };
    let text = assertion.text(case.folder());
    let is_true = |condition: String| setting.evaluate_with(&condition, value)?.effective_boolean();
    let is_boolean = |wanted| matches!(value.single(), Some(Item::Atomic(Atomic::Boolean(found))) if *found == wanted);
    match assertion.local() {
        "assert-true" => Ok(is_boolean(true)),
        "assert-false" => Ok(is_boolean(false)),
        "assert-empty" => Ok(value.is_empty()),
        "assert-count" => Ok(text.trim().parse() == Ok(value.len())),
        "assert" => is_true(text),
        "assert-type" => is_true(format!("$result instance of {text}")),
        "assert-eq" => is_true(format!("let $v := ({text}) return $result eq $v or $v ne $v and $result ne $result")),
        "assert-deep-eq" => is_true(format!("deep-equal($result, ({text}))")),
        "assert-permutation" => is_true(format!(
            "let $all := ({text}) return count($all) = count($result) and (every $one in $all satisfies
                count($all[deep-equal(., $one)]) = count($result[deep-equal(., $one)]))"
        )),
        "assert-string-value" => {
            let strings: Vec<String> =
                value.iter().map(|item| Ok(item.string_value()?.to_string())).collect::<Result<_>>()?;
            let (found, words) = (strings.join(" "), str::split_ascii_whitespace);
            Ok(if assertion.is_set("normalize-space") { words(&found).eq(words(&text)) } else { found == text })
        }
        "assert-xml" => {
            let canonical = |fragment: &str| {
                let wrapped = Element::parse(format!("<z>{fragment}</z>").as_bytes());
                wrapped
                    .map(|all| all.canonical(!assertion.is_set("ignore-prefixes")))
                    .map_err(|why| Error::new("FODC0006", why))
            };
            let expected = text
                .strip_prefix("<?xml ")
                .and_then(|rest| rest.split_once("?>"))
                .map_or(&*text, |parts| parts.1.trim());
            // White space around the outermost tags is the catalog's layout.
            let found = as_xml(value)?;
            let is_tagged = found.starts_with('<') && found.ends_with('>');
            Ok(canonical(&found)? == canonical(if is_tagged { expected.trim() } else { expected })?)
        }
        "serialization-matches" => {
            let [pattern, flags] =
                [&*text, assertion.attribute("flags").unwrap_or_default()].map(|part| part.replace('"', "\"\""));
            is_true(format!("matches(serialize($result), \"{pattern}\", \"{flags}\")"))
        }
        "assert-serialization-error" => Ok(setting
            .evaluate_with("serialize($result)", value)
            .is_err_and(|error| has_code(&error, assertion.required("code")))),
        unknown => panic!("the catalog has an assertion of the unknown kind {unknown}"),
    }
}

fn has_code(error: &Error, code: &str) -> bool {
    let is_spelled = |name: &crate::model::QName| code == format!("Q{{{}}}{}", name.uri(), name.local());
    error.has_code(code) || error.failure().is_some_and(|failure| code == "*" || is_spelled(&failure.code))
}

/// Nodes as markup, and neighbouring atomic values with a space between them.
fn as_xml(value: &Seq) -> Result<String> {
    let (mut xml, mut follows_atomic) = (String::new(), false);
    for item in value {
        match item.as_node() {
            Some(node) => markup::write_node(node, &mut xml)?,
            None if follows_atomic => markup::escape_text(&format!(" {}", item.string_value()?), &mut xml),
            None => markup::escape_text(&item.string_value()?, &mut xml),
        }
        follows_atomic = item.as_node().is_none();
    }
    Ok(xml)
}

fn describe(item: &Item) -> String {
    match item {
        Item::Atomic(value) => format!("{} {:?}", value.type_of(), value.to_text()),
        _ => as_xml(&item.clone().into()).unwrap_or_else(|_| item.describe()),
    }
}

fn summary(assertion: &Element, case: &Case<'_>) -> String {
    let parts: Vec<String> = assertion.children().map(|part| summary(part, case)).collect();
    let own =
        assertion.attribute("code").map_or_else(|| assertion.text(case.folder()).trim().to_owned(), str::to_owned);
    format!("{}({own}{})", assertion.local(), parts.join(", "))
}
