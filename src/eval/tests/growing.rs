//! Trees that have not ended.

use std::ops::ControlFlow;

use super::*;
use crate::compile::{Kind, SlotId, VarId};

const OPEN: &str = "<r><a id='1'>5</a><a id='2'>x</a><a id='3'><b id='1'/>";

#[test]
fn a_witness_settles_the_answer_and_its_absence_does_not() {
    check(
        OPEN,
        &[
            ("exists(//b), empty(/r/a), /r/a = 'x', /r/a/@id = /r/a/b/@id", "true false true true"),
            ("exists(//c)", "pending"),
            ("/r/a = 'y'", "pending"),
            ("some $a in //a satisfies $a/b, every $a in //a satisfies $a/b", "true false"),
            ("exists(/r/c | //b), exists(//*[c or @id = 3]), exists(//b[1])", "true true true"),
            ("count(/r/a)", "pending"),
            ("count(//b[1]/ancestor::*)", "pending"),
            ("count((//b)[1]/ancestor::*), /r[1]/a[1]/@none = //c", "2 false"),
            ("string(/r[1]/a[3])", "pending"),
            ("/r[1]/a[3] castable as xs:integer", "pending"),
        ],
    );
}

#[test]
fn a_bound_on_the_position_ends_the_walk() {
    check(
        OPEN,
        &[
            ("/r[1]/a[3], /r[1]/a[position() <= 2], /r[1]/a[@id > 1][1]", "a3 a1 a2 a2"),
            ("(//a)[2], head(//b), subsequence(//a, 2, 2), (//a ! @id)[3]", "a2 b1 a2 a3 3"),
            ("for $n in (1, 2) return /r[1]/a[position() <= $n and @id]", "a1 a1 a2"),
            ("(//a)[1]/following-sibling::*[2]", "a3"),
            ("/r[1]/a[4]", "pending"),
            ("/r[1]/a[last()]", "pending"),
        ],
    );
}

#[test]
fn a_pending_or_failing_operand_yields_to_one_that_decides() {
    check(
        OPEN,
        &[
            ("//c or //b, //c and not(//b)", "true false"),
            ("/r[1]/a[2] > 1 or //b, /r[1]/a[2] > 1 and not(//b)", "true false"),
            ("/r[1]/a[2] > 1 or //c", "pending"),
            ("/r[1]/a[2] > 1 or not(//b)", "FORG0001"),
            ("let $later := count(//a) return if (//b) then 0 else $later", "0"),
        ],
    );
}

#[test]
fn items_are_pushed_until_the_open_end() {
    let (query, input, mut items) = (Query::new("//a"), Input::new(OPEN), Vec::new());
    let flow = query.machine.each(&query.code, Focus::node(input.tree.root()), &input, &mut |item| {
        items.push(item);
        ControlFlow::Continue(())
    });
    assert!(flow.unwrap_err().is_pending());
    assert_eq!(show(&Ok(items.into())), "a1 a2 a3");
}

#[test]
fn the_size_of_a_focus_may_be_unknown() {
    let input = Input::new(OPEN);
    let passes = |text, size| {
        let query = Query::new(text);
        show(&query.machine.predicate(&query.code, Focus::node(input.tree.root()).at(2, size), &input).map(Seq::from))
    };
    assert_eq!([passes("2", None), passes("3", None), passes("'3'", None)], ["true", "false", "true"]);
    assert_eq!([passes("last()", None), passes("last()", Some(2))], ["pending", "true"]);
}

#[test]
fn forgetting_lets_go_of_a_growing_tree_alone() {
    let mut query = Query::new("let $a := (//a)[1] return (for $i in 1 to 3 return [$a, (//b)[1], function() { $a }])");
    for (xml, is_held) in [(OPEN, false), ("<r><a/><b/></r>", true)] {
        let input = Input::new(xml);
        query.machine.bind(VarId(99), input.tree.root().into());
        assert_eq!(query.value(&input).unwrap().len(), 3);
        assert!(Arc::strong_count(&input.tree) > 1);
        query.machine.forget_unfinished();
        assert_eq!(Arc::strong_count(&input.tree) > 1, is_held);
    }
}

#[test]
fn the_host_answers_for_kept_expressions_and_hears_of_the_others() {
    struct Keeper(RefCell<Vec<String>>);
    impl Host for Keeper {
        fn kept(&self, _: SlotId, node: crate::model::NodeRef<'_>) -> Option<Result<Seq>> {
            (node.string_so_far() == "x").then(|| Ok(true.into()))
        }

        fn remember(&self, _: SlotId, _: crate::model::NodeRef<'_>, value: &Result<Seq>) {
            self.0.borrow_mut().push(show(value));
        }
    }
    let Query { mut expr, machine, .. } = Query::new("(//a)[exists(b)]");
    let Kind::Filter(_, predicate) = &mut expr.kind else { panic!("it is a filter") };
    **predicate = Expr::new(Kind::Kept(SlotId(0), predicate.clone()), 0..0);
    let (tree, keeper) = (tree(&format!("{OPEN}</a></r>")), Keeper(RefCell::default()));
    assert_eq!(show(&machine.evaluate(&machine.program.lower(&expr), Focus::node(tree.root()), &keeper)), "a2 a3");
    assert_eq!(*keeper.0.borrow(), ["false", "true"]);
}
