//! The reference behaviour: build the whole tree, then evaluate the expressions as they stand.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::sync::Arc;

use super::{Report, RunError, RunOptions, Sink, hints};
use crate::eval::{Environment, Focus, Host, Machine};
use crate::model::{Error, Node, NodeKind, NodeRef, Origin, QName, Result, WholeTree};
use crate::plan::{Plan, Strategy, Whole};

pub(super) fn new_tree(plan: &Plan, environment: &Environment, options: &RunOptions) -> WholeTree {
    let limit = options.read.max_memory.min(environment.max_memory);
    WholeTree::new(Origin::input(options.uri.clone()), plan.statics().namespace_nodes, limit)
}

/// The error for a plan that holds more than `limit`, which blames what makes it hold the most.
pub(super) fn out_of_memory(plan: &Plan, limit: usize) -> Error {
    let Some(reason) = plan.costliest() else {
        let held =
            if matches!(plan.strategy, Strategy::Whole(_)) { "the whole tree" } else { "results and open elements" };
        return Error::limit(format!("holding {held} takes more than the memory limit of {limit} bytes"))
            .with_help("--max-memory raises the limit");
    };
    let mend = reason.mend.as_ref().map_or(String::new(), |mend| format!("; {mend}"));
    Error::limit(format!("the plan holds more than the memory limit of {limit} bytes: {}", reason.text))
        .at(reason.span.clone())
        .with_help(format!("--max-memory raises the limit{mend}"))
}

pub(super) fn evaluate(
    plan: &Plan,
    whole: &Whole,
    environment: &Arc<Environment>,
    tree: WholeTree,
    sink: &mut dyn Sink,
) -> Result<Report, RunError> {
    let tree = tree.finish();
    deliver(whole, environment, Some(tree.root()), sink)?;
    let mut elements: Vec<QName> = Vec::new();
    let is_wanted = |name: &&QName| plan.name_tests.iter().any(|(test, _)| test.local() == Some(name.local()));
    for name in tree.names().iter().filter(is_wanted) {
        let is_this = |node: NodeRef<'_>| {
            node.kind() == NodeKind::Element && node.name().is_some_and(|own| std::ptr::eq(own, name))
        };
        elements.extend(tree.root().axis(crate::model::Axis::Descendant).any(is_this).then(|| name.clone()));
    }
    let near_misses = hints::near_misses(plan, &elements);
    Ok(Report { passes: 1, peak_bytes: tree.heap_size(), near_misses, ..Report::default() })
}

/// Evaluates the expressions once, with no context item.
pub(crate) fn run_without_input(
    plan: &Plan,
    environment: &Arc<Environment>,
    sink: &mut dyn Sink,
) -> Result<Report, RunError> {
    match &plan.strategy {
        Strategy::Whole(whole) => deliver(whole, environment, None, sink)?,
        Strategy::Stream(_) => deliver(&plan.unsplit(), environment, None, sink)?,
    }
    Ok(Report::default())
}

fn deliver(
    whole: &Whole,
    environment: &Arc<Environment>,
    document: Option<NodeRef<'_>>,
    sink: &mut dyn Sink,
) -> Result<()> {
    let machine = Machine::new(whole.program.clone(), environment.clone());
    let host = Complete { document, sink: RefCell::new(sink) };
    for (rule, code) in whole.rules.iter().enumerate() {
        let mut each = |item: crate::model::Item| {
            let line = item.as_node().filter(|node| node.tree().origin().id == 0).and_then(NodeRef::line_column);
            host.sink.borrow_mut().item(rule, &item, line)
        };
        if machine.each(code, document.map_or(Focus::ABSENT, Focus::node), &host, &mut each)? == ControlFlow::Break(())
        {
            break;
        }
    }
    Ok(())
}

struct Complete<'a, 's> {
    document: Option<NodeRef<'a>>,
    sink: RefCell<&'s mut dyn Sink>,
}

impl Host for Complete<'_, '_> {
    fn document(&self) -> Result<Node> {
        self.document.map_or_else(|| crate::eval::NoInput.document(), |document| Ok(document.to_node()))
    }

    fn skipped(&self, error: Error) {
        self.sink.borrow_mut().skipped(error.into());
    }
}
