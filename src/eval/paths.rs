//! `/` and the operators on sets of nodes.

use foldhash::{HashMap, HashSet};

use super::flow::{Flow, MORE, Need, Sink};
use super::frame::{Focus, Frame, ItemRef};
use super::machine::Eval;
use super::op::{Action, Counts, Loop, Merge, Op};
use super::values::Collector;
use crate::model::{Axis, Error, Item, Node, NodeKind, NodeRef, Result, Seq};

impl<'a> Focus<'a> {
    /// A leading `/`.
    pub(super) fn document(&self) -> Result<NodeRef<'a>> {
        let root = self.context_node()?.root();
        if root.kind() == NodeKind::Document {
            return Ok(root);
        }
        Err(Error::new(
            "XPDY0050",
            format!("`/` expects a document node, but the root is {}", Item::from(root).describe()),
        ))
    }
}

/// Nodes on their way to document order.
struct NodeSet {
    nodes: Vec<Node>,
    /// Duplicates go whenever it has doubled, so that they never take more room than the nodes themselves.
    tidy_at: usize,
}

impl NodeSet {
    fn new() -> Self {
        Self { nodes: Vec::new(), tidy_at: 1 << 12 }
    }

    fn push(&mut self, node: NodeRef<'_>) {
        self.nodes.push(node.to_node());
        if self.nodes.len() == self.tidy_at {
            self.tidy();
            self.tidy_at = self.tidy_at.max(2 * self.nodes.len());
        }
    }

    fn tidy(&mut self) {
        // The stable sort merges the runs that are already in order.
        self.nodes.sort();
        self.nodes.dedup();
    }

    fn finish(mut self) -> Vec<Node> {
        self.tidy();
        self.nodes
    }

    fn into_seq(self) -> Seq {
        self.finish().into_iter().map(Item::Node).collect::<Vec<_>>().into()
    }
}

impl Eval<'_> {
    /// A path that needs no sorting, or whose order does not matter.
    pub(super) fn path(&self, path: &Loop, merge: Merge, frame: &Frame<'_>, need: Need, sink: &mut Sink<'_>) -> Flow {
        let mut seen = (need == Need::Witness && path.counts == Counts::Nothing && path.items.shape.repeats)
            .then(HashSet::default);
        let mut outer: Option<Node> = None;
        self.each_focus(path, frame, need, &mut |frame| {
            let ItemRef::Node(context) = frame.focus.context_item()? else {
                return self.skip(not_a_step(frame, &path.items)).and(MORE);
            };
            if seen.as_mut().is_some_and(|seen| !seen.insert(context.key())) {
                return MORE;
            }
            if merge == Merge::Outermost && need == Need::Order {
                if outer.as_ref().is_some_and(|outer| lies_inside(context, outer.get())) {
                    return MORE;
                }
                outer = Some(context.to_node());
            }
            self.each_or_skip(&path.body, frame, need, sink)
        })
    }

    pub(super) fn sorted_path(&self, path: &Loop, frame: &Frame<'_>) -> Result<Seq> {
        let (mut nodes, mut others) = (NodeSet::new(), Collector::new(self));
        let mut keep = |item: ItemRef<'_>| match item {
            ItemRef::Node(node) => {
                nodes.push(node);
                self.reserve(size_of_val(&*nodes.nodes)).and(MORE)
            }
            ItemRef::Other(item) => others.push(item.clone()).and(MORE),
        };
        if let Some(axis) = path.sweeping_axis() {
            for context in widest(self.nodes(&path.items, frame)?, axis) {
                _ = self.each(&path.body, &frame.with_focus(Focus::node(context.get())), Need::Order, &mut keep)?;
            }
        } else {
            _ = self.path(path, Merge::Sort, frame, Need::Order, &mut keep)?;
        }
        match others.finish() {
            others if others.is_empty() => Ok(nodes.into_seq()),
            others if nodes.nodes.is_empty() => Ok(others),
            _ => Err(Error::new("XPTY0018", "the last step of a path gives both nodes and other items")
                .with_help("join it with `!` in place of `/`")),
        }
    }

    pub(super) fn union(&self, operands: &[Op], frame: &Frame<'_>) -> Result<Seq> {
        let mut all = NodeSet::new();
        operands.iter().try_for_each(|operand| self.add_nodes(operand, frame, &mut all))?;
        Ok(all.into_seq())
    }

    pub(super) fn intersect(&self, common: bool, [left, right]: &[Op; 2], frame: &Frame<'_>) -> Result<Seq> {
        let (left, right) =
            (self.nodes(left, frame)?, self.value(right, frame).and_then(|v| in_order(v, right, frame))?);
        let right = right.as_slice().unwrap_or_default();
        let is_in_right = |node: &Node| right.binary_search_by(|item| item.as_node().cmp(&Some(node.get()))).is_ok();
        Ok(left.into_iter().filter(|node| is_in_right(node) == common).collect())
    }

    /// In document order.
    fn nodes(&self, op: &Op, frame: &Frame<'_>) -> Result<Vec<Node>> {
        let mut nodes = NodeSet::new();
        self.add_nodes(op, frame, &mut nodes).map(|()| nodes.finish())
    }

    fn add_nodes(&self, op: &Op, frame: &Frame<'_>, nodes: &mut NodeSet) -> Result<()> {
        let mut add = |item: ItemRef<'_>| require_node(item, op, frame).map(|node| nodes.push(node)).and(MORE);
        self.each(op, frame, Need::Order, &mut add).map(drop)
    }
}

impl Loop {
    /// The body's one axis, if the nodes on it from one context cover those from many others.
    fn sweeping_axis(&self) -> Option<Axis> {
        let Action::Route(hops) = &self.body.action else { return None };
        let axis = hops[0].axis;
        let sweeps =
            matches!(axis, Axis::FollowingSibling | Axis::PrecedingSibling | Axis::Following | Axis::Preceding);
        (sweeps && !hops[0].is_counted() && self.items.shape.nodes).then_some(axis)
    }
}

/// Of contexts in document order, those whose axes cover all the others'. Walking from each would be quadratic.
fn widest(contexts: Vec<Node>, axis: Axis) -> impl Iterator<Item = Node> {
    let among_siblings = matches!(axis, Axis::FollowingSibling | Axis::PrecedingSibling);
    let mut best: HashMap<_, Node> = HashMap::default();
    for context in contexts {
        let node = context.get();
        let Some(parent) = node.parent().filter(|_| !(among_siblings && node.is_in_tag())) else { continue };
        let group = if among_siblings { parent.key() } else { node.root().key() };
        let is_wider =
            |earlier: &Node| axis.is_reverse() || axis == Axis::Following && lies_inside(node, earlier.get());
        if best.get(&group).is_none_or(is_wider) {
            best.insert(group, context);
        }
    }
    let mut best: Vec<Node> = best.into_values().collect();
    best.sort();
    best.into_iter()
}

fn lies_inside(node: NodeRef<'_>, outer: NodeRef<'_>) -> bool {
    if std::sync::Arc::ptr_eq(node.tree(), outer.tree()) {
        outer.extent().contains(&node.id())
    } else {
        node.lineage().any(|ancestor| ancestor == outer)
    }
}

/// The value of `op` in document order. One that is known to be costs nothing, however large.
fn in_order(value: Seq, op: &Op, frame: &Frame<'_>) -> Result<Seq> {
    if op.shape.ordered {
        return Ok(value);
    }
    let mut nodes = NodeSet::new();
    for item in &value {
        nodes.push(require_node(ItemRef::of(&item), op, frame)?);
    }
    Ok(nodes.into_seq())
}

/// For an operand of `|`, `intersect` or `except`.
pub(super) fn require_node<'a>(item: ItemRef<'a>, operand: &Op, frame: &Frame<'_>) -> Result<NodeRef<'a>> {
    item.node().ok_or_else(|| {
        let message = format!("`|`, `intersect` and `except` expect nodes, but found {}", item.to_item().describe());
        frame.blame(Error::new("XPTY0004", message).with_help("`or` joins conditions, and `,` joins values"), operand)
    })
}

#[cold]
fn not_a_step(frame: &Frame<'_>, left: &Op) -> Error {
    let found = frame.focus.item.map(|item| item.to_item().describe()).unwrap_or_default();
    Error::new("XPTY0019", format!("`/` expects nodes on its left, but found {found}"))
        .with_help("`!` in place of `/` takes any item")
        .at(left.span.clone())
}
