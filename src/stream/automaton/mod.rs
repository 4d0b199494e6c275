//! The plan's NFA, made deterministic as the input asks for it.
//!
//! A state is the set of positions at which a node stands, with the deep steps that its ancestors still offer.
//! Stepping over an element is one probe of a [hash table](cache), however many paths there are. A step that
//! depends on attributes leads to a [branch](branch) first.

mod branch;
mod cache;
mod lookup;

use std::sync::Arc;

use branch::Branch;
use cache::{Cache, Key};
use foldhash::{HashMap, HashSet};
use indexmap::IndexSet;

use crate::model::{Error, Keep, NameTest, NodeKind, NodeTest, QName};
use crate::plan::{Accept, Position, PositionId, Streaming};
use crate::xml::{Attribute, Interest, Namespace, RawName, Sieve, StartTag};

/// Past about this many bytes the states are dropped and made anew, so that no input can make them grow for ever.
const MAX_WEIGHT: usize = 8 << 20;

/// Names that nearly match are noted up to here.
const MAX_WITNESSED: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct StateId(u32);

impl StateId {
    /// Nothing is wanted of the node or its content.
    pub const DEAD: Self = Self(0);
}

/// What a state is.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Identity {
    here: Vec<PositionId>,
    /// An index into `deep_sets`: the deep positions that its children can reach.
    deep: usize,
    /// The node's text is part of a string value that is kept.
    in_value: bool,
}

/// What to do at a node in a state.
#[derive(Clone, Debug)]
pub(super) struct State {
    pub interest: Interest,
    /// Whether there is more to do at a start tag than to remember the state.
    pub is_busy: bool,
    pub keep: Keep,
    pub accepts: Box<[Accept]>,
    pub in_value: bool,
    /// At most so many of its attributes are wanted.
    pub attributes: usize,
    pub has_namespace_nodes: bool,
    /// The states of its text and comment children.
    pub text: StateId,
    pub comment: StateId,
    /// The names that can matter inside it, if nothing but elements with certain names can.
    pub sieve: Option<Box<Sieve>>,
}

#[derive(Clone, Copy, Debug)]
enum Target {
    State(StateId),
    Branch(u32),
}

#[derive(Clone)]
pub(super) struct Automaton {
    plan: Arc<Streaming>,
    states: Vec<State>,
    identities: IndexSet<Identity, foldhash::fast::RandomState>,
    deep_sets: IndexSet<Vec<PositionId>, foldhash::fast::RandomState>,
    branches: Vec<Branch>,
    branch_index: HashMap<(StateId, Vec<PositionId>), u32>,
    cache: Cache,
    weight: usize,
    /// Whether any test looks at namespace URIs.
    reads_namespaces: bool,
    scratch: String,
    /// Guards that failed at the latest start tag. Such a guard lets the element through.
    pub failures: Vec<(PositionId, Error)>,
    /// The local names that the expression tests for, and the names seen that have one of them.
    wanted_locals: Arc<HashSet<Box<str>>>,
    pub witnessed: Vec<QName>,
}

impl Automaton {
    pub fn new(plan: Arc<Streaming>, wanted_locals: HashSet<Box<str>>) -> Self {
        let reads_namespaces =
            plan.needs.nfa.positions().iter().any(|position| {
                matches!(position.test, NodeTest::Kind(_, NameTest::Uri(_) | NameTest::Expanded { .. }))
            });
        let (states, identities, deep_sets, branches, branch_index, cache) = Default::default();
        let (scratch, failures, witnessed) = Default::default();
        let wanted_locals = Arc::new(wanted_locals);
        let mut automaton = Self {
            plan,
            states,
            identities,
            deep_sets,
            branches,
            branch_index,
            cache,
            weight: 0,
            reads_namespaces,
            scratch,
            failures,
            wanted_locals,
            witnessed,
        };
        automaton.shrink(std::iter::empty());
        automaton
    }

    pub fn document(&mut self) -> StateId {
        self.child_state(StateId::DEAD, vec![PositionId::DOCUMENT])
    }

    #[inline(always)]
    pub fn state(&self, id: StateId) -> &State {
        &self.states[id.0 as usize]
    }

    pub fn positions(&self, id: StateId) -> &[PositionId] {
        &self.identities[id.0 as usize].here
    }

    #[inline(always)]
    pub fn element(&mut self, parent: StateId, tag: &impl StartTag) -> StateId {
        match self.lookup(parent, NodeKind::Element, tag.name(), || tag.namespace()) {
            Target::State(state) => state,
            Target::Branch(branch) => self.decide(branch, tag),
        }
    }

    #[inline(always)]
    pub fn attribute(&mut self, element: StateId, attribute: &impl Attribute) -> StateId {
        match self.lookup(element, NodeKind::Attribute, attribute.name(), || attribute.namespace()) {
            Target::State(state) => state,
            Target::Branch(_) => StateId::DEAD,
        }
    }

    pub fn instruction(&mut self, parent: StateId, target: &str) -> StateId {
        let here = self.reached(parent, NodeKind::ProcessingInstruction, target, "");
        self.leaf_state(here)
    }

    #[inline(always)]
    fn lookup<'a>(
        &mut self,
        from: StateId,
        kind: NodeKind,
        name: RawName<'_>,
        namespace: impl Fn() -> &'a Namespace,
    ) -> Target {
        let id = if self.reads_namespaces { namespace().id } else { 0 };
        let key = Key::new(from.0 * 2 + u32::from(kind == NodeKind::Attribute), name, id);
        self.cache.get(key, name.text).unwrap_or_else(|| self.learn(key, from, kind, name, &namespace().uri))
    }

    #[cold]
    #[inline(never)]
    fn learn(&mut self, key: Key, from: StateId, kind: NodeKind, name: RawName<'_>, uri: &str) -> Target {
        let here = self.reached(from, kind, name.text, uri);
        let target = match kind {
            NodeKind::Attribute => Target::State(self.leaf_state(here)),
            _ if here.iter().any(|id| self.plan.needs.nfa.get(*id).guard.is_some()) => self.branch(from, here),
            _ => Target::State(self.child_state(from, here)),
        };
        if kind == NodeKind::Element {
            self.witness(name.text, uri);
        }
        // The key stands for every name of this length that starts alike, unless a test can tell those apart.
        let can_tell_apart = |position: PositionId| match &self.plan.needs.nfa.get(position).test {
            NodeTest::Kind(_, NameTest::Any | NameTest::Uri(_)) => false,
            NodeTest::Kind(_, NameTest::Written(other)) => key.could_be(other),
            NodeTest::Kind(..) => true,
            _ => false,
        };
        let is_ambiguous = name.text.contains(':') || self.steps(from).any(can_tell_apart);
        self.cache.insert(key, is_ambiguous.then_some(name.text), target);
        target
    }

    pub fn witness(&mut self, written: &str, uri: &str) {
        let local = written.split_once(':').map_or(written, |(_, local)| local);
        let is_known = |name: &QName| name.written() == written && name.uri() == uri;
        if self.wanted_locals.contains(local)
            && self.witnessed.len() < MAX_WITNESSED
            && !self.witnessed.iter().any(is_known)
        {
            self.witnessed.push(QName::from_written(written, uri));
        }
    }

    /// The positions that children and attributes can reach.
    fn steps(&self, from: StateId) -> impl Iterator<Item = PositionId> {
        let (identity, nfa) = (&self.identities[from.0 as usize], &self.plan.needs.nfa);
        let own = identity.here.iter().flat_map(|here| &nfa.get(*here).next).filter(|next| !nfa.get(**next).deep);
        own.chain(&self.deep_sets[identity.deep]).copied()
    }

    fn reached(&self, from: StateId, kind: NodeKind, written: &str, uri: &str) -> Vec<PositionId> {
        let matches = |id: &PositionId| {
            let position = self.plan.needs.nfa.get(*id);
            let has_name = |name: &NameTest| name.matches_written(written, || uri);
            position.admits(kind) && !matches!(&position.test, NodeTest::Kind(_, name) if !has_name(name))
        };
        let mut reached: Vec<PositionId> = self.steps(from).filter(matches).collect();
        reached.sort_unstable();
        reached
    }

    fn leaf_state(&mut self, here: Vec<PositionId>) -> StateId {
        self.intern(Identity { here, ..Identity::default() })
    }

    /// `here` is sorted.
    fn child_state(&mut self, parent: StateId, here: Vec<PositionId>) -> StateId {
        let (above, nfa) = (&self.identities[parent.0 as usize], &self.plan.needs.nfa);
        let in_value = above.in_value || here.iter().any(|id| nfa.get(*id).keep.contains(Keep::VALUE));
        let mut offered: Vec<PositionId> =
            here.iter().flat_map(|id| &nfa.get(*id).next).copied().filter(|next| nfa.get(*next).deep).collect();
        let mut deep = above.deep;
        if !offered.is_empty() {
            offered.extend(&self.deep_sets[deep]);
            deep = self.intern_deep(offered);
        }
        self.intern(Identity { here, deep, in_value })
    }

    fn intern_deep(&mut self, mut positions: Vec<PositionId>) -> usize {
        positions.sort_unstable();
        positions.dedup();
        let weight = size_of_val(&*positions);
        let (index, is_new) = self.deep_sets.insert_full(positions);
        self.weight += if is_new { weight } else { 0 };
        index
    }

    /// A leaf's state may be an element's too, so each is described in full.
    fn intern(&mut self, identity: Identity) -> StateId {
        if let Some(index) = self.identities.get_index_of(&identity) {
            return StateId(index as u32);
        }
        self.weight += size_of::<(State, Identity, Sieve)>() + 2 * size_of_val(&*identity.here);
        let id = StateId(self.identities.insert_full(identity).0 as u32);
        let state = self.describe(id);
        self.states.push(state);
        // These stand further down the NFA, so the recursion ends.
        let [text, comment] = [NodeKind::Text, NodeKind::Comment].map(|kind| self.reached(id, kind, "", ""));
        self.states[id.0 as usize].text = self.leaf_state(text);
        self.states[id.0 as usize].comment = self.leaf_state(comment);
        id
    }

    fn describe(&self, id: StateId) -> State {
        let (identity, nfa) = (&self.identities[id.0 as usize], &self.plan.needs.nfa);
        let here = || identity.here.iter().map(|id| nfa.get(*id));
        let steps = || self.steps(id).map(|id| nfa.get(id));
        let keep = here().fold(Keep::NOTHING, |keep, position| keep | position.keep);
        let mut accepts: Vec<Accept> = here().flat_map(|position| &position.accepts).copied().collect();
        accepts.sort_unstable();
        accepts.dedup();
        let wants =
            |kind| steps().any(|step| step.admits(kind) && (step.keep != Keep::NOTHING || !step.accepts.is_empty()));
        let leaves = [NodeKind::Text, NodeKind::Comment, NodeKind::ProcessingInstruction];
        let content = match () {
            () if identity.in_value || leaves.into_iter().any(wants) => Interest::CONTENT,
            () if steps().any(|step| step.deep || step.admits(NodeKind::Element)) => Interest::ELEMENTS,
            () => Interest::NONE,
        };
        let (has_attribute_steps, has_namespace_nodes) = (wants(NodeKind::Attribute), wants(NodeKind::Namespace));
        let needs = &self.plan.needs;
        let attributes = if has_attribute_steps { count_attributes(steps()) } else { 0 };
        let sieve = (content == Interest::ELEMENTS && !needs.ordinals).then(|| self.sieve(id)).flatten();
        let content = if sieve.is_some() { Interest::SIEVED } else { content };
        State {
            sieve,
            interest: if keep.contains(Keep::MARKUP) { content | Interest::MARKUP } else { content },
            is_busy: keep != Keep::NOTHING
                || !accepts.is_empty()
                || has_attribute_steps
                || has_namespace_nodes
                || needs.ordinals
                || needs.namespaces && content != Interest::NONE,
            keep,
            accepts: accepts.into(),
            in_value: identity.in_value,
            attributes,
            has_namespace_nodes,
            text: StateId::DEAD,
            comment: StateId::DEAD,
        }
    }

    fn sieve(&self, id: StateId) -> Option<Box<Sieve>> {
        let mut sieve = Box::new(Sieve::EMPTY);
        for step in self.steps(id).map(|step| self.plan.needs.nfa.get(step)) {
            match &step.test {
                NodeTest::Kind(NodeKind::Element, name) => sieve.add(name.local()?, step.deep),
                _ if step.deep || step.admits(NodeKind::Element) => return None,
                _ => {}
            }
        }
        Some(sieve)
    }

    pub fn is_overgrown(&self) -> bool {
        self.weight > MAX_WEIGHT
    }

    /// Drops all states but those in use, which get new ids.
    pub fn shrink<'a>(&mut self, in_use: impl Iterator<Item = &'a mut StateId>) {
        let (identities, deep_sets) = (std::mem::take(&mut self.identities), std::mem::take(&mut self.deep_sets));
        (self.states, self.branches, self.branch_index, self.weight) = Default::default();
        self.cache.clear();
        self.intern_deep(Vec::new());
        self.leaf_state(Vec::new());
        for state in in_use {
            let old = &identities[state.0 as usize];
            let deep = self.intern_deep(deep_sets[old.deep].clone());
            *state = self.intern(Identity { deep, ..old.clone() });
        }
        // What is in use does not count, or a deep document would shrink again at once.
        self.weight = 0;
    }

    /// Namespace ids belong to one reader.
    pub fn forget_namespace_ids(&mut self) {
        if self.reads_namespaces {
            self.cache.clear();
        }
    }
}

/// How many attributes of one tag can take any of these steps. No two are written alike.
fn count_attributes<'a>(steps: impl Iterator<Item = &'a Position>) -> usize {
    let names = steps.filter(|step| step.admits(NodeKind::Attribute)).map(|step| match &step.test {
        NodeTest::Kind(_, NameTest::Written(name)) => Some(name),
        _ => None,
    });
    names.collect::<Option<HashSet<_>>>().map_or(usize::MAX, |names| names.len())
}
