//! Lets the tests of a family be a table of expressions and their values.

use std::sync::Arc;

use super::{Environment, Statics};
use crate::compile::{Compiler, Options, StaticType};
use crate::eval::{Focus, Machine, NoInput, Program};
use crate::model::{Result, Seq};

/// Each case is an expression, and either its items' string values joined by `|` or its error's code.
#[track_caller]
pub(super) fn check(cases: &[(&str, &str)]) {
    check_in(&Statics::default(), &Arc::default(), cases);
}

#[track_caller]
pub(super) fn check_in(statics: &Statics, environment: &Arc<Environment>, cases: &[(&str, &str)]) {
    for (expression, expected) in cases {
        match evaluate(expression, statics, environment).and_then(|value| joined(&value)) {
            Ok(value) => assert_eq!(value, *expected, "{expression}"),
            Err(error) => assert!(error.has_code(expected), "{expression}\nexpected {expected}, but failed: {error}"),
        }
    }
}

pub(super) fn evaluate(expression: &str, statics: &Statics, environment: &Arc<Environment>) -> Result<Seq> {
    let mut compiler = Compiler::new(Options { statics: statics.clone(), ..Options::default() });
    let compiled = compiler.compile(expression, StaticType::ANY)?;
    let program = Program::new(compiler.finish().statics, false);
    let code = program.lower(&compiled);
    Machine::new(Arc::new(program), Arc::clone(environment)).evaluate(&code, Focus::ABSENT, &NoInput)
}

fn joined(value: &Seq) -> Result<String> {
    let strings = value.iter().map(|item| Ok(item.string_value()?.to_string()));
    Ok(strings.collect::<Result<Vec<_>>>()?.join("|"))
}
