//! Says so when nothing matched only because of a prefix or a namespace.

use std::ops::Range;
use std::sync::Arc;

use crate::api::texts::Texts;
use crate::api::{Diagnostic, Warning, WarningKind};
use crate::model::{Atomic, Item, NameTest, QName, lexical};
use crate::stream::NearMiss;

#[derive(Default)]
pub(super) struct Hint {
    /// Whether there has been a result other than what an aggregate of nothing gives.
    has_found: bool,
    /// The first for each place in the expressions.
    misses: Vec<NearMiss>,
}

impl Hint {
    #[inline]
    pub fn see(&mut self, item: &Item) {
        self.has_found = self.has_found
            || match item {
                Item::Atomic(Atomic::Untyped(_)) => true,
                Item::Atomic(_) => item.effective_boolean().unwrap_or(true),
                _ => true,
            };
    }

    pub fn add(&mut self, misses: Vec<NearMiss>) {
        for miss in misses {
            if self.misses.iter().all(|known| known.span != miss.span) {
                self.misses.push(miss);
            }
        }
    }

    pub fn warning(&self, texts: &Texts) -> Option<Warning> {
        let placed = self.misses.iter().filter(|_| !self.has_found).filter_map(|miss| {
            let (text, step) = texts.find(&miss.span)?;
            Some((name_within(&text, step, miss.seen.local())?, text, miss))
        });
        let mut placed: Vec<_> = placed.collect();
        let text = Arc::clone(&placed.first()?.1);
        placed.retain(|(_, other, _)| Arc::ptr_eq(other, &text));
        placed.sort_by_key(|(name, ..)| name.start);
        placed.dedup_by_key(|(name, ..)| name.start);
        let mut mended = text.to_string();
        placed
            .iter()
            .rev()
            .for_each(|(name, _, miss)| mended.replace_range(name.clone(), &matching(&miss.test, &miss.seen)));

        let (name, _, NearMiss { test, seen, .. }) = &placed[0];
        let found = match (test, seen.uri()) {
            (NameTest::Written(_), _) => format!("written `{seen}`"),
            (_, "") => format!("`{seen}` in no namespace"),
            (_, uri) => format!("`{seen}` in the namespace {uri}"),
        };
        let message = format!("nothing matched `{}`, but there are elements {found}", &text[name.clone()]);
        let diagnostic = Diagnostic { expression: Some((Arc::clone(&text), name.clone())), ..Diagnostic::new(message) };
        Some(Warning::new(WarningKind::NearMiss, diagnostic.with_help(format!("try {mended}, or --ignore-namespaces"))))
    }
}

/// A test of the same sort that `seen` passes.
fn matching(test: &NameTest, seen: &QName) -> String {
    match test {
        NameTest::Written(_) => seen.written().into(),
        _ => format!("Q{{{}}}{}", seen.uri(), seen.local()),
    }
}

/// The bytes of the name test in a step, with its prefix or its `Q{…}`.
fn name_within(text: &str, step: Range<usize>, local: &str) -> Option<Range<usize>> {
    let (start, _) =
        text[step.clone()].match_indices(local).map(|(at, name)| (step.start + at, name)).find(|(at, _)| {
            let (before, after) = (&text[step.start..*at], &text[at + local.len()..]);
            let is_whole = !before.ends_with(lexical::is_name_char) && !after.starts_with(lexical::is_name_char);
            is_whole && !after.starts_with(':') && before.contains('{') == before.contains('}')
        })?;
    let before = &text[step.start..start];
    let qualifier = match before.strip_suffix(':') {
        Some(prefixed) if !prefixed.ends_with(':') => prefixed.trim_end_matches(lexical::is_name_char).len(),
        _ if before.ends_with('}') => before.rfind("Q{")?,
        _ => before.len(),
    };
    Some(step.start + qualifier..start + local.len())
}
