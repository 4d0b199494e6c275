//! Replaces, inside a piece, aggregates over paths from the context node by values that the engine keeps for it.

use super::aggregate::{Aggregate, Consumer};
use super::pattern::{Origin, Pattern};
use super::residual::Use;
use super::steps::settled;
use super::stream::{Draft, DraftStage};
use super::{Guard, Splitter};
use crate::compile::{Expr, Kind, SlotId, Span, Step};
use crate::model::{Axis, CompareOp, NodeTest};
use crate::plan::algebra::chain::Chain;
use crate::plan::algebra::shape::{is_plain, reads_beyond_tags};
use crate::plan::algebra::{build, position};
use crate::plan::slots::{Running, Slot, Tally};

/// A running aggregate has its predicates twice, so their number doubles with each level of them.
const MAX_RUNNING_DEPTH: usize = 3;

impl Splitter<'_> {
    /// `expr` depends on the context item alone.
    pub(super) fn local(&mut self, expr: &Expr, usage: Use) -> Option<Expr> {
        let Aggregate { items, consumer } = self.aggregate(expr, usage);
        let mut chain = Chain::of(&items).filter(Chain::leaves_tags)?;
        let span = &expr.span;
        let collects = matches!(consumer, Consumer::Collect(_));
        if chain.is_downward() {
            let whole = if matches!(consumer, Consumer::Exists) { as_boolean(expr) } else { expr.clone() };
            let is_simple = chain.steps.iter().flat_map(|step| &step.predicates).all(is_plain);
            return if collects || !is_simple { None } else { self.running(&chain, &consumer, whole) };
        }
        if let ([step], None, false) = (&chain.steps[..], &chain.tail, collects) {
            return self.counted(step, &consumer, span);
        }
        if matches!(consumer, Consumer::Exists) && chain.tail.is_none() {
            // `a/b` exists if `a[b]` does, and each part of that goes one way only.
            let down = chain.steps.iter().rev().take_while(|step| step.axis.is_downward()).count();
            let rest = chain.split_off(chain.steps.len() - down.max(1));
            chain.require(rest.to_expr(span));
            return Some(self.rewrite(build::exists(chain.to_expr(span)), usage));
        }
        let up = chain.steps.iter().take_while(|step| leads_to_one_ancestor(step)).count();
        let below = chain.split_off(up);
        // The first few children are a window. The last few are known only at the ancestor's end.
        let is_simple = |predicate: &Expr| {
            let counts_from_end =
                position::as_condition(predicate).as_ref().and_then(position::lookahead).is_some_and(|ahead| ahead > 0);
            is_plain(predicate) || counts_from_end
        };
        let is_simple = below.steps.iter().flat_map(|step| &step.predicates).all(is_simple);
        if up == 0 || !below.is_downward() || !is_simple || collects && below.tail.is_none() {
            return None;
        }
        let kept = self.running(&below, &consumer, consumer.apply(below.to_expr(span), span))?;
        let ancestor = self.rewrite_operands(chain.to_expr(span), Use::Value);
        let value = build::map(ancestor.clone(), kept);
        if collects {
            return Some(value);
        }
        let otherwise = self.rewrite_operands(consumer.apply(build::nothing(span), span), Use::Value);
        Some(build::choose(build::exists(ancestor), value, otherwise))
    }

    /// `whole`, the aggregate of a chain that goes down, as a value that can be worked out while content passes.
    fn running(&mut self, chain: &Chain, consumer: &Consumer, whole: Expr) -> Option<Expr> {
        if self.running_depth >= MAX_RUNNING_DEPTH || !chain.leaves_tags() {
            return None;
        }
        let span = whole.span.clone();
        let nodes = build::steps(chain.steps.iter().cloned(), &span);
        let patterns = settled(&self.extend(&[Pattern::origin(NodeTest::Any)], &nodes)?);
        if patterns.is_empty() || patterns.iter().any(|pattern| pattern.links.len() == 1) {
            return None;
        }
        let ty = whole.ty.clone();
        let slot = self.shared_slot(format!("running {consumer:?} {whole:?}"), |this| {
            this.running_depth += 1;
            let whole = this.rewrite_operands(whole, Use::Value);
            let origin = this.variables.fresh();
            let routes = patterns.iter().map(|pattern| this.route(pattern, false, Guard::is_monotone)).collect();
            let filter = patterns.iter().map(|pattern| pattern.as_condition(Origin::Node(origin), &span));
            let filter = build::any(filter.collect());
            let mut draft = Draft::of(Vec::new());
            draft.stages.extend(chain.tail.clone().map(DraftStage::Map));
            draft.stages.extend(matches!(consumer, Consumer::Collect(Use::Keys)).then_some(DraftStage::Keys));
            let end = this.end(consumer);
            let pipeline = this.pipeline(filter, draft, end, &span);
            this.running_depth -= 1;
            Slot::Running(Running { whole: this.add_piece(whole), origin, routes, pipeline })
        });
        let Slot::Running(running) = &self.parts.slots[slot.0 as usize] else { return None };
        let whole = self.parts.pieces[running.whole.0 as usize].clone();
        Some(Expr::typed(Kind::Kept(slot, Box::new(whole)), span, ty))
    }

    /// The number or the existence of nodes to one side, from a tally.
    fn counted(&mut self, step: &Step, consumer: &Consumer, span: &Span) -> Option<Expr> {
        let siblings = matches!(step.axis, Axis::PrecedingSibling | Axis::FollowingSibling);
        if !siblings && !matches!(step.axis, Axis::Preceding | Axis::Following) {
            return None;
        }
        let leading = step.predicates.iter().take_while(|predicate| is_plain(predicate)).count();
        let (conditions, range) = match step.predicates.split_at(leading) {
            (conditions, []) => (conditions, 1..=u64::MAX),
            (conditions, [pick]) => (conditions, position::exact_range(pick).filter(|range| !range.is_empty())?),
            _ => return None,
        };
        let cap = match consumer {
            Consumer::Exists => Some(*range.start()),
            Consumer::Count if *range.start() == 1 => Some(*range.end()).filter(|end| *end < u64::MAX),
            _ => return None,
        };
        let tally = self.tally(siblings, &step.test, conditions);
        let count = Slot::Count { tally, after: !step.axis.is_reverse(), cap };
        let slot = self.shared_slot(format!("{count:?}"), |_| count);
        // For a node of another tree.
        let filter = self.parts.slots.get(tally.0 as usize).and_then(|slot| match slot {
            Slot::Tally(tally) => tally.filter.map(|filter| self.parts.pieces[filter.0 as usize].clone()),
            _ => None,
        });
        let predicates = filter.into_iter().chain(cap.map(|cap| build::first(cap, span))).collect();
        let whole = build::call("count", build::step(step.axis, step.test.clone(), predicates, span));
        let count = Expr::typed(Kind::Kept(slot, Box::new(whole.clone())), span.clone(), whole.ty);
        Some(match consumer {
            Consumer::Exists => build::compare(CompareOp::Ge, count, build::integer(*range.start(), span)),
            _ => count,
        })
    }

    pub(super) fn tally(&mut self, siblings: bool, test: &NodeTest, conditions: &[Expr]) -> SlotId {
        self.shared_slot(format!("tally {siblings} {test:?} {conditions:?}"), |this| {
            let filter = build::all(conditions.to_vec()).map(|filter| this.piece(filter, Use::Condition));
            Slot::Tally(Tally { siblings, test: test.clone(), filter, demand: None })
        })
    }

    /// Rewrites a condition so that its verdict on a node is remembered, if that can save time or memory.
    pub(super) fn remembered(&mut self, condition: Expr) -> Expr {
        if reads_beyond_tags(&condition) && is_plain(&condition) && !only_looks_up(&condition) {
            self.always_remembered(condition)
        } else {
            self.rewrite(condition, Use::Condition)
        }
    }

    pub(super) fn always_remembered(&mut self, condition: Expr) -> Expr {
        let condition = as_boolean(&self.rewrite(condition, Use::Condition));
        if matches!(condition.kind, Kind::Kept(..)) {
            return condition;
        }
        let slot =
            self.shared_slot(format!("memo {condition:?}"), |this| Slot::Memo(this.add_piece(condition.clone())));
        Expr::typed(Kind::Kept(slot, Box::new(condition.clone())), condition.span, condition.ty)
    }
}

/// Whether it is a path of parent steps, whose own predicates are what is worth remembering.
fn only_looks_up(condition: &Expr) -> bool {
    Chain::of(condition)
        .is_some_and(|chain| chain.tail.is_none() && chain.steps.iter().all(|one| one.axis == Axis::Parent))
}

fn leads_to_one_ancestor(step: &Step) -> bool {
    let is_single = |predicate| position::exact_range(predicate).is_some_and(|range| range.start() == range.end());
    step.axis == Axis::Parent
        || matches!(step.axis, Axis::Ancestor | Axis::AncestorOrSelf) && step.predicates.iter().any(is_single)
}

/// A condition as exactly one boolean, so that its value holds no nodes.
fn as_boolean(condition: &Expr) -> Expr {
    let ty = &condition.ty;
    let is_boolean =
        ty.atomic_type() == Some(crate::model::AtomicType::Boolean) && !ty.may_be_empty() && !ty.may_be_many();
    match () {
        () if is_boolean => condition.clone(),
        () if condition.ty.is_nodes() => build::exists(condition.clone()),
        () => build::call("boolean", condition.clone()),
    }
}
