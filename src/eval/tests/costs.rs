//! What must not be quadratic, checked by counting the nodes that are looked at.

use std::cell::Cell;

use super::*;
use crate::compile::{Kind, SlotId};
use crate::model::{Axis, NodeRef};

const ROWS: usize = 200;

/// Counts the evaluations of every attribute step, which it has the host be asked about.
struct Counter(Cell<usize>);

impl Host for Counter {
    fn kept(&self, _: SlotId, _: NodeRef<'_>) -> Option<Result<Seq>> {
        self.0.set(self.0.get() + 1);
        None
    }
}

fn watch_attributes(expr: &mut Expr) {
    expr.operands_mut().into_iter().for_each(|(operand, _)| watch_attributes(operand));
    if matches!(&expr.kind, Kind::Step(step) if step.axis == Axis::Attribute) {
        *expr = Expr::new(Kind::Kept(SlotId(0), Box::new(expr.clone())), expr.span.clone());
    }
}

#[track_caller]
fn assert_linear(text: &str, expected: usize) {
    let rows: String = (0..ROWS).map(|n| format!("<u id='{n}'/><e to='{}'/>", ROWS - 1 - n)).collect();
    let (tree, counter) = (tree(&format!("<r>{rows}</r>")), Counter(Cell::new(0)));
    let Query { mut expr, machine, .. } = Query::new(text);
    watch_attributes(&mut expr);
    let value = machine.evaluate(&machine.program.lower(&expr), Focus::node(tree.root()), &counter);
    assert_eq!(value.unwrap().len(), expected, "{text}");
    assert!((1..10 * ROWS).contains(&counter.0.get()), "{text} read {} attributes", counter.0.get());
}

#[test]
fn invariants_are_worked_out_once() {
    assert_linear("//u[@id > avg(//e/@to)]", ROWS / 2);
    assert_linear("//u[@id = //e/@to]", ROWS);
    assert_linear("for $r in /r return $r/u[@id >= max($r/e/@to)]", 1);
    assert_linear("/r/(for $u in u return sum(e/@to))", ROWS);
}

#[test]
fn joins_are_no_nested_loops() {
    assert_linear("for $e in //e return //u[@id = $e/@to]", ROWS);
    assert_linear("for $e in //e return /r/u[@id][$e/@to eq @id][1]", ROWS);
    assert_linear("/r/(for $n in 0 to 199 return u[@id = $n and true()])", ROWS);
    assert_linear("let $all := //u return //e/(let $to := @to return $all[@id = $to])", ROWS);
    assert_linear("for $e in //e, $u in //u return if ($u/@id = $e/@to) then $u else ()", ROWS);
    assert_linear("//e[some $u in //u satisfies $u/@id = @to]", ROWS);
    assert_linear("let $find := function($all, $id) { $all[@id = $id] } return //e/$find(//u, @to)", ROWS);
}

#[test]
fn sibling_walks_stop_at_their_bound_or_are_shared() {
    assert_linear("//u/following-sibling::e[@to][1]", ROWS);
    assert_linear("//e/preceding-sibling::u[@id][position() <= 2]", ROWS);
    assert_linear("//u/following-sibling::e[@to]", ROWS);
    assert_linear("//e/preceding::u[@id]", ROWS);
}
