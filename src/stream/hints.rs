//! Names that a test would have matched but for their prefix or namespace.

use crate::compile::Span;
use crate::model::{NameTest, QName};
use crate::plan::Plan;

#[derive(Clone, Debug)]
pub(crate) struct NearMiss {
    pub test: NameTest,
    /// The step that has the test.
    pub span: Span,
    pub seen: QName,
}

/// For each test that matched none of the names `seen`, the first with the same local name.
pub(super) fn near_misses(plan: &Plan, seen: &[QName]) -> Vec<NearMiss> {
    let unmatched = plan.name_tests.iter().filter(|(test, _)| !seen.iter().any(|name| test.matches(name)));
    let near = unmatched.filter_map(|(test, span)| {
        let seen = seen.iter().find(|name| Some(name.local()) == test.local())?;
        Some(NearMiss { test: test.clone(), span: span.clone(), seen: seen.clone() })
    });
    near.collect()
}
