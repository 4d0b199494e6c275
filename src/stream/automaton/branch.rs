//! Steps that depend on the attributes of a start tag.

use foldhash::HashMap;

use super::lookup::{Lookup, Positions};
use super::{Automaton, StateId, Target};
use crate::compile::Span;
use crate::model::{NameTest, Result};
use crate::plan::{Clue, Guard, GuardId, PositionId, Streaming, ValueTest};
use crate::xml::{Attribute, StartTag, is_same_text};

/// From this many guards that each want certain values of the same attribute, the value is looked up.
const MIN_SHARED: usize = 4;

/// Up to this many guards that each want one text of the same attribute, its value is compared with each text.
const MAX_CASES: usize = 8;

/// The positions that an element's name reaches from one state, some of them guarded.
#[derive(Clone, Debug)]
pub(super) struct Branch {
    parent: StateId,
    unguarded: Vec<PositionId>,
    /// Guarded positions that are tried one by one.
    tried: Vec<PositionId>,
    /// The others, by an attribute and the value that they want of it.
    by_value: Vec<(NameTest, Lookup)>,
    otherwise: StateId,
    shortcut: Shortcut,
    /// The state for each set of guarded positions that has been passed. The latest is looked at first.
    latest: (Positions, StateId),
    outcomes: HashMap<Positions, StateId>,
}

/// How to get to the state with no list of the guards that hold.
#[derive(Clone, Debug)]
enum Shortcut {
    None,
    /// The only guard, and the state if it holds.
    Only(GuardId, StateId),
    /// The attribute that all the guards test, and the state for each text that one of them wants.
    Switch(Box<str>, Vec<(Box<str>, StateId)>),
}

impl Automaton {
    pub(super) fn branch(&mut self, parent: StateId, reached: Vec<PositionId>) -> Target {
        let key = (parent, reached);
        if let Some(branch) = self.branch_index.get(&key) {
            return Target::Branch(*branch);
        }
        let plan = self.plan.clone();
        let (mut unguarded, mut tried) = (Vec::new(), Vec::new());
        let mut wanted: HashMap<&NameTest, Vec<(Vec<Clue>, PositionId)>> = HashMap::default();
        for &position in &key.1 {
            match guard_of(&plan, position).map(Guard::clues) {
                None => unguarded.push(position),
                Some(None) => tried.push(position),
                Some(Some((name, clues))) => wanted.entry(name).or_default().push((clues, position)),
            }
        }
        let mut by_value = Vec::new();
        for (name, values) in wanted {
            if values.len() < MIN_SHARED {
                tried.extend(values.into_iter().map(|(_, position)| position));
                continue;
            }
            let mut lookup = Lookup::default();
            for (clues, position) in values {
                clues.into_iter().for_each(|clue| lookup.add(clue, position));
            }
            by_value.push((name.clone(), lookup));
        }
        let otherwise = self.child_state(parent, unguarded.clone());
        let shortcut = self.shortcut(&plan, parent, &key.1);
        let (latest, outcomes) = ((Positions::new(), otherwise), HashMap::default());
        self.weight += size_of::<Branch>() + key.1.len() * 64;
        self.branches.push(Branch { parent, unguarded, tried, by_value, otherwise, shortcut, latest, outcomes });
        self.branch_index.insert(key, self.branches.len() as u32 - 1);
        Target::Branch(self.branches.len() as u32 - 1)
    }

    fn shortcut(&mut self, plan: &Streaming, parent: StateId, reached: &[PositionId]) -> Shortcut {
        let mut guards: Vec<GuardId> = reached.iter().filter_map(|one| plan.needs.nfa.get(*one).guard).collect();
        guards.sort_unstable_by_key(|guard| guard.0);
        guards.dedup();
        let mut state_if = |held: GuardId| {
            let passes = |one: &PositionId| plan.needs.nfa.get(*one).guard.is_none_or(|guard| guard == held);
            self.child_state(parent, reached.iter().copied().filter(passes).collect())
        };
        let case = |guard: &GuardId| match plan.guards.get(*guard) {
            Guard::Attribute(NameTest::Written(name), ValueTest::Equals(text), _) => Some((name, text, *guard)),
            _ => None,
        };
        let cases: Vec<_> = guards.iter().map(case).collect::<Option<_>>().unwrap_or_default();
        match (&cases[..], &guards[..]) {
            // Equal guards have one id, so no two texts are the same.
            ([(name, ..), ..], _) if cases.len() <= MAX_CASES && cases.iter().all(|case| case.0 == *name) => {
                let cases = cases.iter().map(|(_, text, guard)| ((*text).clone(), state_if(*guard)));
                Shortcut::Switch((*name).clone(), cases.collect())
            }
            (_, [only]) => Shortcut::Only(*only, state_if(*only)),
            _ => Shortcut::None,
        }
    }

    #[inline(never)]
    pub(super) fn decide(&mut self, index: u32, tag: &impl StartTag) -> StateId {
        let branch = &self.branches[index as usize];
        match &branch.shortcut {
            Shortcut::Switch(name, cases) => {
                let Some(attribute) = tag.attributes().find(|one| is_same_text(one.name().text, name)) else {
                    return branch.otherwise;
                };
                let value = value_of(&attribute, &mut self.scratch);
                cases.iter().find(|(text, _)| is_same_text(value, text)).map_or(branch.otherwise, |case| case.1)
            }
            Shortcut::Only(guard, passed)
                if let Ok(holds) = holds(self.plan.guards.get(*guard), tag, &mut self.scratch) =>
            {
                if holds {
                    *passed
                } else {
                    branch.otherwise
                }
            }
            _ => self.decide_each(index, tag),
        }
    }

    #[inline(never)]
    fn decide_each(&mut self, index: u32, tag: &impl StartTag) -> StateId {
        let Self { plan, branches, scratch, failures, .. } = self;
        let branch = &branches[index as usize];
        let mut candidates = Positions::new();
        for (name, lookup) in &branch.by_value {
            for attribute in tag.attributes() {
                if has_name(&attribute, name) {
                    lookup.find(value_of(&attribute, scratch), &mut candidates);
                }
            }
        }
        if candidates.len() > 1 {
            candidates.sort_unstable();
            candidates.dedup();
        }
        let mut passed = Positions::new();
        for &position in branch.tried.iter().chain(&candidates) {
            match guard_of(plan, position).map_or(Ok(true), |guard| holds(guard, tag, scratch)) {
                Ok(false) => continue,
                Ok(true) => {}
                Err(error) => failures.push((position, error)),
            }
            passed.push(position);
        }
        match () {
            () if passed.is_empty() => branch.otherwise,
            () if passed.len() == branch.latest.0.len() && passed.iter().eq(&branch.latest.0) => branch.latest.1,
            () => self.outcome(index as usize, passed),
        }
    }

    fn outcome(&mut self, index: usize, passed: Positions) -> StateId {
        let branch = &self.branches[index];
        let state = branch.outcomes.get(&passed).copied().unwrap_or_else(|| self.learn_outcome(index, &passed));
        self.branches[index].latest = (passed, state);
        state
    }

    #[cold]
    fn learn_outcome(&mut self, index: usize, passed: &Positions) -> StateId {
        let branch = &self.branches[index];
        let mut here = [&branch.unguarded[..], passed].concat();
        here.sort_unstable();
        here.dedup();
        let state = self.child_state(branch.parent, here);
        self.weight += size_of::<(Positions, StateId)>() + size_of_val(&**passed);
        self.branches[index].outcomes.insert(passed.clone(), state);
        state
    }
}

#[inline]
fn guard_of(plan: &Streaming, position: PositionId) -> Option<&Guard> {
    plan.needs.nfa.get(position).guard.map(|guard| plan.guards.get(guard))
}

#[inline(always)]
fn has_name(attribute: &impl Attribute, name: &NameTest) -> bool {
    name.matches_written(attribute.name().text, || &attribute.namespace().uri)
}

#[inline(always)]
fn value_of<'a>(attribute: &'a impl Attribute, scratch: &'a mut String) -> &'a str {
    attribute.verbatim().unwrap_or_else(|| {
        scratch.clear();
        attribute.append_to(scratch);
        scratch
    })
}

#[inline(always)]
fn holds(guard: &Guard, tag: &impl StartTag, scratch: &mut String) -> Result<bool> {
    match guard {
        Guard::Attribute(name, test, span) => some_attribute_passes(name, test, span, tag, scratch),
        Guard::Not(guard) => decides(std::slice::from_ref(guard), true, tag, scratch).map(|holds| !holds),
        Guard::All(guards) => decides(guards, false, tag, scratch),
        Guard::Any(guards) => decides(guards, true, tag, scratch),
    }
}

#[inline(always)]
fn some_attribute_passes(
    name: &NameTest,
    test: &ValueTest,
    span: &Span,
    tag: &impl StartTag,
    scratch: &mut String,
) -> Result<bool> {
    let mut verdict = Ok(false);
    for attribute in tag.attributes() {
        if !has_name(&attribute, name) {
            continue;
        }
        let passes = match test {
            ValueTest::Any => Ok(true),
            // Searching a long value costs far less than decoding it.
            ValueTest::Contains(needle) if attribute.spelling().is_some_and(|source| !needle.may_be_in(source)) => {
                Ok(false)
            }
            _ => test.test(value_of(&attribute, scratch)),
        };
        match passes {
            Ok(true) => return Ok(true),
            Ok(false) => {}
            Err(error) => verdict = verdict.and(Err(error.at(span.clone()).on(attribute.place()))),
        }
        if matches!(name, NameTest::Written(_)) {
            break;
        }
    }
    verdict
}

/// `decisive` if any guard is. As in the evaluator, one that fails yields to a later one that decides.
#[inline(never)]
fn decides(guards: &[Guard], decisive: bool, tag: &impl StartTag, scratch: &mut String) -> Result<bool> {
    let mut verdict = Ok(!decisive);
    for guard in guards {
        match holds(guard, tag, scratch) {
            Ok(found) if found == decisive => return Ok(found),
            Ok(_) => {}
            Err(error) => verdict = verdict.and(Err(error)),
        }
    }
    verdict
}
