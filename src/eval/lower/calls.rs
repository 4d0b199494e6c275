//! Calls of the library. Those that need only a part of an argument become operations of their own.

use memchr::memmem::Finder;

use super::Lowerer;
use super::predicates::slice_of_call;
use crate::compile::{Expr, Kind};
use crate::eval::op::{Action, Op, Search, Shape};
use crate::functions::{FunctionDef, Idiom, Site, StringTest};
use crate::model::{Atomic, AtomicType, ItemType};

impl Lowerer<'_> {
    pub(super) fn call(&mut self, def: &'static FunctionDef, arguments: &[Expr], expr: &Expr) -> Op {
        if let Some(indexes) = slice_of_call(def, arguments) {
            return Op { span: expr.span.clone(), ..self.lower(&arguments[0]).sliced(indexes) };
        }
        let site = || Site::new(def, arguments.iter().map(|argument| matches!(argument.kind, Kind::Literal(_))));
        let special = match (def.idiom(), arguments) {
            (Some(Idiom::Not), [operand]) => Some(Action::Not(self.boxed(operand))),
            (Some(Idiom::Boolean), [_]) => Some(Action::And(self.all(arguments))),
            (Some(Idiom::Exists), [items]) => Some(Action::Exists(self.boxed(items))),
            (Some(Idiom::Empty), [items]) => return Op::new(Action::Exists(self.boxed(items)), expr).negated(),
            (Some(Idiom::Count), [items]) => Some(Action::Count(self.boxed(items))),
            (Some(Idiom::Data), [nodes]) if nodes.ty.is_nodes() => Some(Action::Data(self.boxed(nodes))),
            (Some(Idiom::StringTest(test)), [subject, part]) => self.search(test, subject, part, site()),
            _ => None,
        };
        let action = special.unwrap_or_else(|| {
            let arguments = arguments.iter().enumerate().map(|(index, argument)| self.argument(def, index, argument));
            Action::Call(Box::new(site()), arguments.collect())
        });
        Op::new(action, expr)
    }

    fn search(&mut self, test: StringTest, subject: &Expr, part: &Expr, site: Site) -> Option<Action> {
        let Kind::Literal(literal) = &part.kind else { return None };
        let Atomic::String(text, _) = literal.single()?.as_atomic()? else { return None };
        self.rules.collation.is_codepoint().then(|| {
            let part = Finder::new(text.as_str()).into_owned();
            Action::Search(Box::new(Search {
                subject: self.lower(subject),
                test,
                part,
                site,
                literal: literal.clone(),
            }))
        })
    }

    /// Where atomizing a node cannot fail, the node need not be passed.
    fn argument(&mut self, def: &'static FunctionDef, index: usize, argument: &Expr) -> Op {
        let op = self.lower(argument);
        let as_string = match def.signature().parameter(index).ty.item {
            _ if !matches!(op.action, Action::Route(_) | Action::ContextItem) || def.fold().is_some() => return op,
            ItemType::Atomic(AtomicType::String) => true,
            ItemType::Atomic(AtomicType::AnyAtomic) => false,
            _ => return op,
        };
        Op { shape: Shape::default(), ..op.within(|nodes| Action::Argument(as_string, nodes)) }
    }
}
