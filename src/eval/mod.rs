//! Evaluates an expression on a tree, which may still be growing.
//!
//! A [`Program`] lowers the analysed form to [`Code`], in which every optimisation is already chosen, and a
//! [`Machine`] runs it. Each operation can be asked in three ways: for its whole value, for its truth, or to push its
//! items into a sink that may stop it. Paths are walked with borrowed nodes, and nothing is stored unless its order
//! or its length is needed.
//!
//! What has not been read yet is [pending](crate::model::Error::PENDING). So that an answer never depends on how the
//! input was cut into pieces, a pending operand and a failing one are treated alike everywhere: a search for a witness
//! (`or`, `and`, `=`, `some`, `exists`) passes over both, and everything else stops at either.

mod cache;
mod calls;
mod compare;
mod conditions;
mod filters;
mod flow;
mod frame;
mod lower;
mod machine;
mod op;
mod operators;
mod paths;
mod routes;
mod sequences;
mod table;
#[cfg(test)]
mod tests;
mod values;

pub(crate) use frame::Focus;
pub(crate) use machine::{Host, Machine, NoInput};

use crate::compile::Expr;
pub(crate) use crate::functions::Environment;
use crate::functions::Statics;

/// The settings that all the pieces of a query share.
#[derive(Debug)]
pub(crate) struct Program {
    statics: Statics,
    skip_errors: bool,
}

/// An expression that is ready to run.
pub(crate) struct Code {
    op: op::Op,
    /// Whether, as a predicate, it may stand for a position.
    may_be_number: bool,
}

impl Program {
    /// With `skip_errors`, a failure drops the item of the innermost predicate, step or `!`, and goes to the [`Host`].
    pub fn new(statics: Statics, skip_errors: bool) -> Self {
        Self { statics, skip_errors }
    }

    pub fn statics(&self) -> &Statics {
        &self.statics
    }

    /// The code is made to be run for many a focus: what depends on none of them is worked out once.
    pub fn lower(&self, expr: &Expr) -> Code {
        Code { op: lower::lower(expr, &self.statics.rules), may_be_number: expr.ty.may_be_number() }
    }
}

impl Code {
    /// The length of the array that it makes, if it is `[a, b, c]`.
    pub fn array_length(&self) -> Option<usize> {
        self.members().map(<[_]>::len)
    }

    fn members(&self) -> Option<&[op::Op]> {
        if let op::Action::SquareArray(members) = &self.op.action { Some(members) } else { None }
    }
}

impl std::fmt::Debug for Code {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Code({:?})", self.op.span)
    }
}
