//! The analyzer: from compiled expressions to a plan for reading an input once, or twice, in little memory.
//!
//! It [normalizes](algebra) each expression, [splits](split) it into routes, pipelines and pieces, works out what
//! the pieces [need](needs) of the input, and [classifies](classify) the result. It does no I/O.

mod algebra;
mod classify;
mod endless;
mod explain;
mod needs;
mod slots;
mod split;

use std::sync::Arc;

use algebra::normalize::{Variables, normalize};
use classify::Classifier;
pub(crate) use explain::{Class, Explanation, Reason};
pub(crate) use needs::{Accept, DemandId, Needs, Position, PositionId, Reach, Window};
use needs::{Analysis, Anywhere};
pub(crate) use slots::*;
pub(crate) use split::{Clue, Guard, GuardId, Guards, ValueTest};
use split::{Parts, Splitter};

use crate::compile::Compiled;
use crate::compile::{Expr, Kind, SlotId, Span};
use crate::eval::{Code, Program};
use crate::functions::Statics;
use crate::model::{NameTest, NodeKind, NodeTest};

/// Rewrites make an expression a few times as deep as the parser allows, and the passes over it recurse.
const STACK: usize = 32 << 20;

/// What the caller reads of the nodes among the results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ResultUse {
    /// Nothing: only the number of results matters, and any item may stand for a node.
    Count,
    /// Their string values.
    Text,
    /// The source text of elements, and the values of other nodes.
    Markup,
    /// All of that, and every node inside them.
    Subtree,
    /// As `Markup`, and the names, attributes and declarations of their ancestors. The expressions count as one
    /// union, so the results are nodes in document order.
    InContext,
    /// Nothing: the one result is the input without them, in parts. The expressions count as one union.
    Remainder,
}

impl ResultUse {
    /// Whether a result must wait for its node's end.
    pub fn reads_content(self) -> bool {
        !matches!(self, Self::Count | Self::Remainder)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct PlanOptions {
    pub results: ResultUse,
    /// Each result comes with its line.
    pub lines: bool,
    /// The input can be read again.
    pub rereadable: bool,
    /// If false, the whole tree is built and the expressions are evaluated as they stand.
    pub stream: bool,
    pub skip_errors: bool,
}

pub(crate) struct Plan {
    pub options: PlanOptions,
    rules: Vec<Expr>,
    statics: Statics,
    pub strategy: Strategy,
    reasons: Vec<Reason>,
    /// The tests for element names, for telling the user of names that nearly matched.
    pub name_tests: Vec<(NameTest, Span)>,
}

pub(crate) enum Strategy {
    Whole(Whole),
    Stream(Arc<Streaming>),
}

/// The expressions as they stand.
pub(crate) struct Whole {
    pub program: Arc<Program>,
    pub rules: Vec<Code>,
}

pub(crate) struct Streaming {
    pub program: Arc<Program>,
    codes: Vec<Code>,
    pub slots: Vec<Slot>,
    /// The scans and tallies that are in use, in order.
    pub active: Vec<SlotId>,
    pub guards: Guards,
    pub needs: Needs,
    pub rules: Vec<Vec<Segment>>,
    /// Whether evaluating does more than give a value, so that it must happen in order.
    pub has_effects: bool,
    /// By slot: whether every node below a node may ask for its value.
    asked_often: Vec<bool>,
    late_memos: Vec<Option<DemandId>>,
}

impl Plan {
    /// The rules have the document node as their context item.
    pub fn new(rules: Vec<Expr>, compiled: Compiled, options: PlanOptions) -> Self {
        stacker::maybe_grow(STACK / 2, STACK, || {
            let Compiled { statics, variables } = compiled;
            let is_one_set = matches!(options.results, ResultUse::InContext | ResultUse::Remainder);
            let rules = if is_one_set { vec![algebra::build::union(rules)] } else { rules };
            let streaming = options.stream.then(|| Streaming::new(&rules, &statics, Variables(variables), options));
            let whole = || Strategy::Whole(Whole::new(&rules, &statics, options));
            let (strategy, reasons) = match streaming {
                Some(Ok((streaming, reasons))) => (Strategy::Stream(Arc::new(streaming)), reasons),
                Some(Err(Anywhere(span))) => {
                    let text = "this may read any part of the input, so the whole tree is built";
                    (whole(), vec![Reason::new(Class::Document, &span, text)])
                }
                None => (whole(), Vec::new()),
            };
            let mut name_tests = Vec::new();
            rules.iter().for_each(|rule| find_name_tests(rule, &mut name_tests));
            Self { options, rules, statics, strategy, reasons: explain::rank(reasons, options.rereadable), name_tests }
        })
    }

    pub fn class(&self) -> Class {
        match self.strategy {
            Strategy::Whole(_) => Class::Document,
            Strategy::Stream(_) => self.reasons.first().map_or(Class::Forward, |reason| reason.class),
        }
    }

    /// The part of the expression that makes the plan hold the most.
    pub fn costliest(&self) -> Option<&Reason> {
        self.reasons.first()
    }

    pub fn explanation(&self) -> Explanation {
        let (matched, mut held) = match &self.strategy {
            Strategy::Whole(_) => (Vec::new(), vec!["the whole tree".into()]),
            Strategy::Stream(streaming) => {
                let is_scan =
                    |(Accept::Queue(slot) | Accept::Tick(slot))| matches!(streaming.slot(slot), Slot::Scan(_));
                explain::paths(&streaming.needs, &streaming.guards, is_scan)
            }
        };
        if self.options.results == ResultUse::Remainder {
            held.push("the source text from the earliest node that is undecided".into());
        }
        Explanation { matched, held, reasons: self.reasons.clone() }
    }

    pub fn statics(&self) -> &Statics {
        &self.statics
    }

    /// For a run with no input.
    pub fn unsplit(&self) -> Whole {
        Whole::new(&self.rules, &self.statics, self.options)
    }
}

impl Whole {
    fn new(rules: &[Expr], statics: &Statics, options: PlanOptions) -> Self {
        let program = Program::new(statics.clone(), options.skip_errors);
        let rules = rules.iter().map(|rule| program.lower(rule)).collect();
        Self { program: Arc::new(program), rules }
    }
}

impl Streaming {
    fn new(
        rules: &[Expr],
        statics: &Statics,
        mut variables: Variables,
        options: PlanOptions,
    ) -> Result<(Self, Vec<Reason>), Anywhere> {
        let mut normalized = rules.to_vec();
        normalized.iter_mut().for_each(|rule| normalize(rule, &mut variables));
        let size = normalized.iter().map(algebra::shape::size).sum();

        let mut splitter = Splitter::new(variables, &statics.rules, options.skip_errors);
        let rules: Vec<Vec<Segment>> = normalized.iter().map(|rule| splitter.segments(rule)).collect();
        let Parts { mut slots, pieces, mut guards } = splitter.finish();

        let mut analysis = Analysis::new(&pieces, &mut slots, &mut guards, &statics.rules, size);
        let anonymous = options.results == ResultUse::Count && !options.lines;
        rules.iter().flatten().try_for_each(|segment| analysis.segment(segment, options.results, anonymous))?;
        let needs = analysis.finish();

        let mut classifier = Classifier::new(&needs, &pieces, &mut slots);
        rules.iter().for_each(|segments| classifier.rule(segments));
        classifier.document();
        let Classifier { reasons, late_memos, .. } = classifier;

        let is_active = |slot: &SlotId| match &slots[slot.0 as usize] {
            Slot::Scan(scan) => !scan.pipeline.demands.is_empty(),
            Slot::Tally(tally) => tally.demand.is_some(),
            _ => false,
        };
        let active = (0..slots.len() as u32).map(SlotId).filter(is_active).collect();
        let program = Program::new(statics.clone(), options.skip_errors);
        let codes = pieces.iter().map(|piece| program.lower(piece)).collect();
        let (asked_often, has_effects) =
            (needs.asked_often(slots.len()), normalized.iter().any(algebra::shape::has_effects));
        let program = Arc::new(program);
        Ok((
            Self { program, codes, slots, active, guards, needs, rules, has_effects, asked_often, late_memos },
            reasons,
        ))
    }

    #[inline]
    pub fn code(&self, piece: PieceId) -> &Code {
        &self.codes[piece.0 as usize]
    }

    #[inline]
    pub fn is_asked_often(&self, slot: SlotId) -> bool {
        self.asked_often[slot.0 as usize]
    }

    /// For a memo that is settled only by what follows its node: the demand for what it reads.
    pub fn late_memo(&self, slot: SlotId) -> Option<DemandId> {
        self.late_memos[slot.0 as usize]
    }

    #[inline]
    pub fn slot(&self, slot: SlotId) -> &Slot {
        &self.slots[slot.0 as usize]
    }
}

fn find_name_tests(expr: &Expr, found: &mut Vec<(NameTest, Span)>) {
    if let Kind::Step(step) = &expr.kind
        && let NodeTest::Kind(NodeKind::Element, test @ (NameTest::Written(_) | NameTest::Expanded { .. })) = &step.test
    {
        found.push((test.clone(), expr.span.clone()));
    }
    expr.operands().into_iter().for_each(|(operand, _)| find_name_tests(operand, found));
}
