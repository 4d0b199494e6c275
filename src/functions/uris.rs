//! Functions on URIs.

use super::{Args, Context, FunctionDef, function};
use crate::model::uri::{self, Reference};
use crate::model::{Atomic, Error, Result, Seq, quoted};

pub(super) fn rows() -> Vec<FunctionDef> {
    vec![
        function(
            "fn:resolve-uri($relative as xs:string?, $base as xs:string := static-base-uri()) as xs:anyURI?",
            resolve,
        ),
        function("fn:encode-for-uri($part as xs:string?) as xs:string", |args, _| {
            encode(args, &|byte| byte.is_ascii_alphanumeric() || b"-_.~".contains(&byte))
        }),
        function("fn:iri-to-uri($iri as xs:string?) as xs:string", |args, _| {
            encode(args, &|byte| byte.is_ascii_graphic() && !b"<>\"{}|\\^`".contains(&byte))
        }),
        function("fn:escape-html-uri($uri as xs:string?) as xs:string", |args, _| encode(args, &is_printable)),
        function("fn:escape-uri($part as xs:string?, $escape-reserved as xs:boolean) as xs:string", |args, _| {
            let reserved: &[u8] = if args.boolean(1) == Some(true) { b"" } else { b";/?:@&=+$,[]" };
            encode(args, &|byte| {
                byte.is_ascii_alphanumeric() || b"#%-_.!~*'()".contains(&byte) || reserved.contains(&byte)
            })
        })
        .extension(),
    ]
}

pub(super) fn is_printable(byte: u8) -> bool {
    matches!(byte, b' '..=b'~')
}

fn encode(args: &Args<'_>, keep: &dyn Fn(u8) -> bool) -> Result<Seq> {
    let mut encoded = String::with_capacity(args.str(0).len());
    uri::percent_encode(args.str(0).as_bytes(), keep, &mut encoded);
    Ok(encoded.into())
}

fn resolve(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let Some(relative) = args.text(0) else { return Ok(Seq::EMPTY) };
    if uri::is_absolute(relative) {
        return Ok(Atomic::AnyUri(relative.clone()).into());
    }
    let base = if args.has(1) { Some(args.str(1)) } else { context.statics().base_uri.as_deref() };
    let base = base.ok_or_else(|| Error::new("FONS0005", "fn:resolve-uri has no base URI to start from"))?;
    let invalid = |text, wanted| Error::new("FORG0002", format!("{} is not {wanted}", quoted(text)));
    let is_base = |base: Reference| base.scheme.is_some() && base.fragment.is_none() && base.is_hierarchical();
    if !Reference::parse(base).is_some_and(is_base) {
        return Err(invalid(base, "an absolute, hierarchical URI without a fragment"));
    }
    let resolved = uri::resolve(base, relative).ok_or_else(|| invalid(relative, "a URI reference"))?;
    Ok(Atomic::AnyUri(resolved.into()).into())
}

#[cfg(test)]
mod tests {
    use crate::functions::testing::check;

    #[test]
    fn each_encoding_spares_its_own_characters() {
        check(&[
            ("encode-for-uri('a b/é#%~')", "a%20b%2F%C3%A9%23%25~"),
            ("iri-to-uri('a b/é#%~')", "a%20b/%C3%A9#%~"),
            ("escape-html-uri('a b/é#%~')", "a b/%C3%A9#%~"),
            ("escape-uri('a b/é#%!', true()), escape-uri('a b/[?]', false())", "a%20b%2F%C3%A9#%!|a%20b/[?]"),
        ]);
    }

    #[test]
    fn resolves_against_an_absolute_base() {
        check(&[
            ("resolve-uri('../c', 'http://h/a/b/'), resolve-uri('urn:x', '')", "http://h/a/c|urn:x"),
            ("resolve-uri('c', 'a/b')", "FORG0002"),
        ]);
    }
}
