//! A plan, in words.

use super::needs::{Accept, Needs, PositionId};
use super::split::Guards;
use crate::compile::Span;
use crate::model::{Keep, NodeKind, NodeTest};

/// What a plan holds, from least to most.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Class {
    /// The open ancestors with their attributes, and counters.
    #[default]
    Forward,
    /// What is read of one record at a time.
    Subtree,
    /// That, and a few earlier or undecided neighbours.
    Window,
    /// That, and values from an earlier pass over the input.
    TwoPass,
    /// What is read of the whole input.
    Document,
}

impl Class {
    pub fn name(self) -> &'static str {
        match self {
            Self::Forward => "forward",
            Self::Subtree => "subtree",
            Self::Window => "window",
            Self::TwoPass => "two-pass",
            Self::Document => "document",
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Explanation {
    /// The paths that the automaton matches.
    pub matched: Vec<String>,
    /// The paths at which more than a node's existence is read.
    pub held: Vec<String>,
    /// The costliest first.
    pub reasons: Vec<Reason>,
}

/// A part of the expression, and what it makes the plan hold.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Reason {
    pub class: Class,
    pub span: Span,
    pub text: String,
    /// A cheaper way to write it.
    pub mend: Option<String>,
}

impl Reason {
    pub(super) fn new(class: Class, span: &Span, text: impl Into<String>) -> Self {
        Self { class, span: span.clone(), text: text.into(), mend: None }
    }

    pub(super) fn mended(self, mend: &str) -> Self {
        Self { mend: Some(mend.into()), ..self }
    }
}

/// Costliest first, and one for each part of the expression. Without a second pass, what would wait for it is held.
pub(super) fn rank(mut reasons: Vec<Reason>, rereadable: bool) -> Vec<Reason> {
    for reason in reasons.iter_mut().filter(|reason| reason.class == Class::TwoPass && !rereadable) {
        reason.class = Class::Document;
        reason.text.push_str(", and this input cannot be read twice, so all that waits for it is held");
        reason.mend.get_or_insert_with(|| "a file is read twice instead".into());
    }
    reasons.sort_by_key(|reason| std::cmp::Reverse(reason.class));
    let mut seen = foldhash::HashSet::default();
    reasons.retain(|reason| seen.insert((reason.span.clone(), reason.class == Class::Forward)));
    reasons
}

/// The paths that are matched, and those that are held.
pub(super) fn paths(needs: &Needs, guards: &Guards, is_scan: impl Fn(Accept) -> bool) -> (Vec<String>, Vec<String>) {
    let (mut matched, mut held) = (Vec::new(), Vec::new());
    for (index, position) in needs.nfa.positions().iter().enumerate() {
        let path = || path(needs, guards, PositionId(index as u32));
        let is_matched = position.accepts.iter().any(|accept| is_scan(*accept));
        matched.extend(is_matched.then(path));
        let has_content = position.admits(NodeKind::Element) || index == 0;
        held.extend(match position.keep {
            keep if keep.contains(Keep::MARKUP) && has_content => Some(path() + " (source text)"),
            keep if keep.contains(Keep::VALUE) && has_content => Some(path() + " (string value)"),
            keep if keep != Keep::NOTHING && !is_matched && position.next.is_empty() => Some(path()),
            _ => None,
        });
    }
    (matched, held)
}

fn path(needs: &Needs, guards: &Guards, end: PositionId) -> String {
    let lineage = std::iter::successors(Some(end), |id| Some(needs.nfa.get(*id).parent));
    let steps = lineage.take_while(|id| *id != PositionId::DOCUMENT).map(|id| {
        let position = needs.nfa.get(id);
        let test = match &position.test {
            NodeTest::Kind(NodeKind::Element, name) => name.to_string(),
            NodeTest::Kind(NodeKind::Attribute, name) => format!("@{name}"),
            test => test.to_string(),
        };
        let guard = position.guard.map_or(String::new(), |guard| format!("[{}]", guards.get(guard)));
        format!("{}{test}{guard}", if position.deep { "//" } else { "/" })
    });
    steps.reduce(|below, step| step + &below).unwrap_or_else(|| "/".into())
}
