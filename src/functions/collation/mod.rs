//! Collation URIs, and matching under a collation.

mod search;
#[cfg(test)]
mod tests;
#[cfg(feature = "icu")]
mod uca;

pub(super) use search::{Anchor, find};

use super::Statics;
use crate::model::{Collation, Error, Result, uri};

const UCA: &str = "http://www.w3.org/2013/collation/UCA";
const SAXON: &str = "http://saxon.sf.net/collation";

/// The collation that a URI names. A relative one starts from the static base URI.
pub(super) fn lookup(reference: &str, statics: &Statics) -> Result<Collation> {
    let base = statics.base_uri.as_deref().filter(|_| !uri::is_absolute(reference));
    let resolved = base.and_then(|base| uri::resolve(base, reference));
    let uri = resolved.as_deref().unwrap_or(reference);
    if let Some((_, known)) = statics.collations.iter().rfind(|(name, _)| name == uri) {
        return Ok(known.clone());
    }
    let (family, query) = uri.split_once('?').unwrap_or((uri, ""));
    let parameters = query.split(';').filter(|pair| !pair.is_empty());
    let parameters = parameters.map(|pair| pair.split_once('=').unwrap_or((pair, "")));
    let built = match family {
        _ if uri == Collation::CODEPOINT_URI => Ok(Collation::Codepoint),
        _ if uri == Collation::HTML_ASCII_URI => Ok(Collation::HtmlAscii),
        UCA => build(uri, &parameters.collect::<Vec<_>>()),
        SAXON if !statics.standard => {
            let strict = [("fallback", "no")].into_iter();
            build(uri, &strict.chain(parameters.filter_map(from_saxon)).collect::<Vec<_>>())
        }
        _ => Err(format!("it is not known; one for a language is written {UCA}?lang=de")),
    };
    built.map_err(|cause| Error::new("FOCH0002", format!("cannot use the collation {reference:?}: {cause}")))
}

/// W3C's parameter for one of Saxon's, unless it only asks for the default.
fn from_saxon<'a>(parameter: (&'a str, &'a str)) -> Option<(&'a str, &'a str)> {
    Some(match parameter {
        ("ignore-modifiers", "yes") => ("strength", "primary"),
        ("ignore-case" | "ignore-width", "yes") => ("strength", "secondary"),
        ("ignore-symbols", "yes") => ("alternate", "shifted"),
        ("case-order", "upper-first") => ("caseFirst", "upper"),
        ("case-order", "lower-first") => ("caseFirst", "lower"),
        ("alphanumeric", "yes") => ("numeric", "yes"),
        ("ignore-modifiers" | "ignore-case" | "ignore-width" | "ignore-symbols" | "alphanumeric", "no")
        | ("decomposition", "none" | "standard" | "full") => return None,
        same => same,
    })
}

#[cfg(feature = "icu")]
use uca::build;

#[cfg(not(feature = "icu"))]
fn build(_uri: &str, _parameters: &[(&str, &str)]) -> Result<Collation, String> {
    Err("it needs the `icu` feature".into())
}
