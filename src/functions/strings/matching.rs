//! Comparing strings, and finding one in another.

use std::ops::Range;
use std::sync::Arc;

use memchr::memmem::Finder;

use super::text;
use crate::functions::collation::{self, Anchor};
use crate::functions::{Args, Context, FunctionDef, Idiom, StringTest, function};
use crate::model::{Atomic, AtomicType, Result, Seq, lexical};

pub(super) fn rows() -> Vec<FunctionDef> {
    vec![
        function(
            "fn:compare($left as xs:string?, $right as xs:string?, $collation as xs:string := default-collation()) \
             as xs:integer?",
            |args, context| {
                let (collation, pair) = (args.collation(2, context)?, args.text(0).zip(args.text(1)));
                Ok(Seq::optional(pair.map(|(left, right)| collation.compare(left, right) as i32)))
            },
        ),
        function("fn:codepoint-equal($left as xs:string?, $right as xs:string?) as xs:boolean?", |args, _| {
            Ok(Seq::optional(args.text(0).zip(args.text(1)).map(|(left, right)| left == right)))
        }),
        function(
            "fn:collation-key($key as xs:string, $collation as xs:string := default-collation()) as xs:base64Binary",
            |args, context| {
                let key = args.collation(1, context)?.sort_key(args.str(0));
                Ok(Atomic::Binary(Arc::from(key), AtomicType::Base64Binary).into())
            },
        ),
        function(
            "fn:contains-token($input as xs:string*, $token as xs:string, \
             $collation as xs:string := default-collation()) as xs:boolean",
            contains_token,
        ),
        function(
            "fn:contains($text as xs:string?, $part as xs:string?, $collation as xs:string := default-collation()) \
             as xs:boolean",
            |args, context| Ok(find(args, context, Anchor::Anywhere)?.is_some().into()),
        )
        .is(Idiom::StringTest(StringTest::Contains)),
        function(
            "fn:starts-with($text as xs:string?, $part as xs:string?, $collation as xs:string := default-collation()) \
             as xs:boolean",
            |args, context| Ok(find(args, context, Anchor::Start)?.is_some().into()),
        )
        .is(Idiom::StringTest(StringTest::StartsWith)),
        function(
            "fn:ends-with($text as xs:string?, $part as xs:string?, $collation as xs:string := default-collation()) \
             as xs:boolean",
            |args, context| Ok(find(args, context, Anchor::End)?.is_some().into()),
        )
        .is(Idiom::StringTest(StringTest::EndsWith)),
        function(
            "fn:substring-before($text as xs:string?, $part as xs:string?, \
             $collation as xs:string := default-collation()) as xs:string",
            |args, context| {
                let found = find(args, context, Anchor::Anywhere)?;
                Ok(text(args, 0).slice(0..found.map_or(0, |found| found.start)).into())
            },
        ),
        function(
            "fn:substring-after($text as xs:string?, $part as xs:string?, \
             $collation as xs:string := default-collation()) as xs:string",
            |args, context| {
                let (text, found) = (text(args, 0), find(args, context, Anchor::Anywhere)?);
                Ok(text.slice(found.map_or(text.len(), |found| found.end)..text.len()).into())
            },
        ),
    ]
}

/// The first match of the second argument in the first.
#[inline]
fn find(args: &Args<'_>, context: &dyn Context, anchor: Anchor) -> Result<Option<Range<usize>>> {
    let (text, part, collation) = (args.str(0), args.str(1), args.collation(2, context)?);
    if anchor == Anchor::Anywhere && collation.is_codepoint() && args.is_literal(1) {
        let finder = args.prepared(&[1], || Ok(Finder::new(part).into_owned()))?;
        return Ok(finder.find(text.as_bytes()).map(|start| start..start + part.len()));
    }
    Ok(collation::find(&collation, text, part, anchor))
}

fn contains_token(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let (token, collation) = (lexical::trim(args.str(1)), args.collation(2, context)?);
    let has_token = |list: &str| lexical::words(list).any(|word| collation.equal(word, token));
    Ok((!token.is_empty() && args.seq(0).atomics().any(|list| has_token(&list.to_text()))).into())
}
