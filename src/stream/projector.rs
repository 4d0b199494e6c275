//! Turns events into the part of the tree that the plan can read, and notes which nodes its routes reach.

use std::sync::Arc;

use foldhash::HashMap;

use super::automaton::{Automaton, StateId};
use crate::compile::SlotId;
use crate::model::{Error, Keep, NameId, NodeId, NodeKind, Origin, Scope, TreeBuilder};
use crate::plan::{Accept, PositionId, Streaming};
use crate::xml::{Attribute, Chars, Interest, Locator, Place, Sieve, StartTag};

/// What has come for the slots since it was last collected.
#[derive(Clone, Debug, Default)]
pub(super) struct Inbox {
    pub arrivals: Vec<(SlotId, Arrival)>,
    /// For each slot, the nodes that were only counted. They come after its arrivals.
    pub ticks: Vec<u64>,
    /// How many of the last failures have no line yet.
    unlocated: usize,
}

#[derive(Clone, Debug)]
pub(super) enum Arrival {
    Node(NodeId),
    /// A guard failed, after so many ticks.
    Failure(Box<(u64, Error)>),
}

/// An open element.
#[derive(Clone, Copy, Debug)]
struct Frame {
    /// Its parent's state.
    outer: StateId,
    place: Place,
}

#[derive(Clone)]
pub(super) struct Projector {
    plan: Arc<Streaming>,
    pub automaton: Automaton,
    pub builder: TreeBuilder,
    pub inbox: Inbox,
    state: StateId,
    frames: Vec<Frame>,
    /// How many of the frames are in the tree. An element that is only an ancestor is added, without its name,
    /// when the first node inside it is.
    built: usize,
    /// The latest event was a piece of text that some position wants.
    in_text: bool,
    /// The open elements that declare namespaces, by depth, and the scope that was left last.
    scopes: Vec<(usize, Scope)>,
    left_scope: Scope,
    /// For each depth, how many children of each kind and name have been seen.
    ordinals: Vec<HashMap<(NodeKind, String), u64>>,
}

impl Projector {
    pub fn new(plan: Arc<Streaming>, mut automaton: Automaton, origin: Origin) -> Self {
        let state = automaton.document();
        let mut inbox = Inbox { ticks: vec![0; plan.slots.len()], ..Inbox::default() };
        inbox.accept(&automaton.state(state).accepts, 0);
        let (frames, scopes, left_scope, ordinals) = Default::default();
        let builder = TreeBuilder::document(origin);
        Self { plan, automaton, builder, inbox, state, frames, built: 0, in_text: false, scopes, left_scope, ordinals }
    }

    #[inline(always)]
    pub fn start(&mut self, tag: &impl StartTag) -> Interest {
        let outer = self.state;
        self.state = self.automaton.element(outer, tag);
        self.frames.push(Frame { outer, place: tag.place() });
        let state = self.automaton.state(self.state);
        let interest = state.interest;
        if state.is_busy | self.in_text | !self.automaton.failures.is_empty() {
            self.enter(tag);
        }
        interest
    }

    #[inline(always)]
    pub fn sieve(&self) -> &Sieve {
        self.automaton.state(self.state).sieve.as_deref().unwrap_or(&Sieve::SOLID)
    }

    #[inline(never)]
    fn enter(&mut self, tag: &impl StartTag) {
        self.end_text();
        if !self.automaton.failures.is_empty() {
            self.report_failures();
        }
        if self.plan.needs.namespaces && tag.declarations().next().is_some() {
            self.declare(tag);
        }
        let ordinal = self.plan.needs.ordinals.then(|| {
            let written = tag.name().text;
            let local = written.split_once(':').map_or(written, |(_, local)| local);
            self.ordinals.truncate(self.frames.len());
            self.count_sibling(self.frames.len() - 1, NodeKind::Element, format!("{local} {}", tag.namespace().uri))
        });
        let state = self.automaton.state(self.state);
        let (mut wanted_attributes, has_namespace_nodes) = (state.attributes, state.has_namespace_nodes);
        let mut node = 0;
        if state.keep != Keep::NOTHING || has_namespace_nodes {
            self.build_frames(self.frames.len() - 1);
            let name = self.builder.raw_name(tag.name(), tag.namespace());
            node = self.build_frame(name);
            ordinal.into_iter().for_each(|ordinal| self.builder.set_ordinal(ordinal));
        }
        self.inbox.accept(&self.automaton.state(self.state).accepts, node);
        if has_namespace_nodes {
            self.builder.add_namespaces();
        }
        if wanted_attributes > 0 {
            for attribute in tag.attributes() {
                wanted_attributes -= usize::from(self.attribute(&attribute));
                if wanted_attributes == 0 {
                    break;
                }
            }
        }
    }

    /// Returns whether any step leads to it.
    #[inline(always)]
    fn attribute(&mut self, attribute: &impl Attribute) -> bool {
        let state = self.automaton.attribute(self.state, attribute);
        if state != StateId::DEAD {
            let name = |builder: &mut TreeBuilder| builder.raw_name(attribute.name(), attribute.namespace());
            self.leaf(state, NodeKind::Attribute, name, attribute, attribute.place());
        }
        state != StateId::DEAD
    }

    /// Returns whether a node was built.
    #[inline]
    fn leaf(
        &mut self,
        state: StateId,
        kind: NodeKind,
        name: impl FnOnce(&mut TreeBuilder) -> NameId,
        value: &impl Chars,
        place: Place,
    ) -> bool {
        let keep = self.automaton.state(state).keep;
        let mut node = 0;
        if keep != Keep::NOTHING {
            self.build_frames(self.frames.len());
            let name = name(&mut self.builder);
            node = match keep {
                Keep::NODE => self.builder.add_leaf(kind, name, &"", place),
                _ => self.builder.add_leaf(kind, name, value, place),
            };
        }
        self.inbox.accept(&self.automaton.state(state).accepts, node);
        keep != Keep::NOTHING
    }

    #[inline(always)]
    pub fn end(&mut self) {
        if (self.built == self.frames.len()) | self.in_text | !self.scopes.is_empty() {
            self.leave();
        }
        self.state = self.frames.pop().map_or(self.state, |frame| frame.outer);
    }

    #[inline]
    fn leave(&mut self) {
        self.end_text();
        let depth = self.frames.len();
        if self.built == depth {
            self.builder.end();
            self.built -= 1;
        }
        if let Some((_, scope)) = self.scopes.pop_if(|(declared_at, _)| *declared_at == depth) {
            self.left_scope = scope;
        }
    }

    #[inline]
    pub fn text(&mut self, text: &impl Chars, place: Place) {
        let element = self.automaton.state(self.state);
        let mut is_wanted = element.in_value;
        if element.text != StateId::DEAD {
            is_wanted |= self.text_node(element.text, place);
        }
        if is_wanted {
            self.builder.add_chars(text);
        }
    }

    /// Returns whether its characters are wanted.
    fn text_node(&mut self, state: StateId, place: Place) -> bool {
        let keep = self.automaton.state(state).keep;
        if !std::mem::replace(&mut self.in_text, true) {
            let mut node = 0;
            if keep != Keep::NOTHING {
                self.build_frames(self.frames.len());
                node = self.builder.start_text(place).unwrap_or_default();
                self.number_leaf(NodeKind::Text, "", true);
            }
            self.inbox.accept(&self.automaton.state(state).accepts, node);
        }
        keep != Keep::NOTHING && keep != Keep::NODE
    }

    #[inline]
    fn end_text(&mut self) {
        if std::mem::take(&mut self.in_text) {
            self.builder.end_text();
        }
    }

    pub fn comment(&mut self, text: &str, place: Place) {
        self.end_text();
        let state = self.automaton.state(self.state).comment;
        let is_built = self.leaf(state, NodeKind::Comment, |_| NameId::NONE, &text, place);
        self.number_leaf(NodeKind::Comment, "", is_built);
    }

    pub fn instruction(&mut self, target: &str, data: &str, place: Place) {
        self.end_text();
        let state = self.automaton.instruction(self.state, target);
        let is_built =
            self.leaf(state, NodeKind::ProcessingInstruction, |builder| builder.name(target, ""), &data, place);
        self.number_leaf(NodeKind::ProcessingInstruction, target, is_built);
    }

    #[inline]
    fn number_leaf(&mut self, kind: NodeKind, name: &str, is_built: bool) {
        if self.plan.needs.ordinals {
            let ordinal = self.count_sibling(self.frames.len(), kind, name.into());
            if is_built {
                self.builder.set_ordinal(ordinal);
            }
        }
    }

    #[cold]
    fn count_sibling(&mut self, parent_depth: usize, kind: NodeKind, name: String) -> u64 {
        self.ordinals.resize_with(parent_depth + 1, HashMap::default);
        let count = self.ordinals[parent_depth].entry((kind, name)).or_default();
        *count += 1;
        *count
    }

    /// Records that declare the same namespaces, one after another, share one scope.
    fn declare(&mut self, tag: &impl StartTag) {
        let none = Scope::default();
        let outer = self.scopes.last().map_or(&none, |(_, scope)| scope);
        let scope = match self.left_scope.repeats(outer, tag.declarations()) {
            true => std::mem::take(&mut self.left_scope),
            false => outer.extend(tag.declarations()),
        };
        self.scopes.push((self.frames.len(), scope));
    }

    #[cold]
    fn report_failures(&mut self) {
        for (position, error) in self.automaton.failures.drain(..) {
            for &slot in &self.plan.needs.nfa.get(position).fails {
                let ticks = std::mem::take(&mut self.inbox.ticks[slot.0 as usize]);
                self.inbox.arrivals.push((slot, Arrival::Failure(Box::new((ticks, error.clone())))));
                self.inbox.unlocated += 1;
            }
        }
    }

    #[inline(always)]
    fn build_frames(&mut self, count: usize) {
        if self.built < count {
            self.build_nameless_frames(count);
        }
    }

    #[inline(never)]
    fn build_nameless_frames(&mut self, count: usize) {
        while self.built < count {
            self.build_frame(NameId::NONE);
        }
    }

    #[inline(always)]
    fn build_frame(&mut self, name: NameId) -> NodeId {
        let node = self.builder.start_element(name, self.frames[self.built].place);
        self.built += 1;
        if !self.scopes.is_empty()
            && let Ok(found) = self.scopes.binary_search_by_key(&self.built, |(depth, _)| *depth)
        {
            self.builder.set_scope(&self.scopes[found].1);
        }
        node
    }

    /// Puts every open element in the tree, so that values can be kept for it.
    pub fn build_open_elements(&mut self) {
        self.build_frames(self.frames.len());
    }

    /// The positions of the open text node, if there is one, and then of each open node up to the document.
    pub fn open_positions(&self, has_open_text: bool) -> impl Iterator<Item = &[PositionId]> {
        let text = has_open_text.then(|| self.automaton.state(self.state).text);
        let elements = [self.state].into_iter().chain(self.frames.iter().rev().map(|frame| frame.outer));
        text.into_iter().chain(elements).map(|state| self.automaton.positions(state))
    }

    /// Where the open elements start, outermost first.
    pub fn open_places(&self) -> impl Iterator<Item = Place> + Clone {
        self.frames.iter().map(|frame| frame.place)
    }

    /// Whether a text node that is wanted may go on.
    pub fn is_in_text(&self) -> bool {
        self.in_text
    }

    pub fn shrink_automaton(&mut self) {
        self.automaton.shrink(self.frames.iter_mut().map(|frame| &mut frame.outer).chain([&mut self.state]));
    }

    /// The events will come from another reader.
    pub fn forget_namespace_ids(&mut self) {
        self.automaton.forget_namespace_ids();
        self.builder.forget_namespace_ids();
    }

    /// What follows is a tag, so any text node is complete.
    pub fn reach_tag(&mut self) {
        self.end_text();
    }

    pub fn end_document(&mut self) {
        self.builder.end();
    }
}

impl Inbox {
    /// Gives the guards' errors their lines, while the reader still can.
    pub fn locate_failures(&mut self, lines: &mut dyn Locator) {
        let failures = self.arrivals.iter_mut().rev().filter(|(_, arrival)| matches!(arrival, Arrival::Failure(_)));
        for (_, arrival) in failures.take(std::mem::take(&mut self.unlocated)) {
            if let Arrival::Failure(failure) = arrival {
                failure.1 = failure.1.clone().located(|place| Some(lines.locate(place.offset)));
            }
        }
    }

    #[inline]
    fn accept(&mut self, accepts: &[Accept], node: NodeId) {
        for accept in accepts {
            match *accept {
                Accept::Queue(slot) => self.arrivals.push((slot, Arrival::Node(node))),
                Accept::Tick(slot) => self.ticks[slot.0 as usize] += 1,
            }
        }
    }
}
