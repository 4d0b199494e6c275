mod costs;
mod growing;
mod language;
mod limits;
mod random;
mod reference;

use std::cell::RefCell;
use std::sync::Arc;

use ::xml::reader::{EventReader, XmlEvent};

use super::{Code, Environment, Focus, Host, Machine, Program};
use crate::compile::{Compiler, Expr, Options, StaticType};
use crate::model::{Error, Item, Node, NodeKind, Origin, Result, Seq, Tree, TreeBuilder};
use crate::xml::Place;

/// The tree of `xml`. Where the text stops short, the tree is still growing.
fn tree(xml: &str) -> Arc<Tree> {
    let mut builder = TreeBuilder::document(Origin::input(None));
    let name_id = |builder: &mut TreeBuilder, name: &::xml::name::OwnedName| {
        builder.name(&name.borrow().repr_display().to_string(), name.namespace_ref().unwrap_or(""))
    };
    for event in EventReader::from_str(xml) {
        let place = |builder: &TreeBuilder| Place { offset: builder.len().into(), rank: 0 };
        match event {
            Ok(XmlEvent::StartElement { name, attributes, .. }) => {
                builder.end_text();
                let name = name_id(&mut builder, &name);
                builder.start_element(name, place(&builder));
                for attribute in attributes {
                    let name = name_id(&mut builder, &attribute.name);
                    builder.add_leaf(NodeKind::Attribute, name, &attribute.value.as_str(), place(&builder));
                }
            }
            Ok(XmlEvent::EndElement { .. }) => {
                builder.end_text();
                builder.end();
            }
            Ok(XmlEvent::Characters(text)) => builder.add_text(&text, place(&builder)),
            Ok(_) => {}
            Err(_) => return builder.lend(),
        }
    }
    builder.finish()
}

/// A compiled expression with its machine.
struct Query {
    expr: Expr,
    code: Code,
    machine: Machine,
}

impl Query {
    fn new(text: &str) -> Self {
        Self::with(text, Options::default(), false, Environment::default())
    }

    fn with(text: &str, options: Options, skip_errors: bool, environment: Environment) -> Self {
        let mut compiler = Compiler::new(options);
        let expr = compiler.compile(text, StaticType::NODE).unwrap_or_else(|error| panic!("{text}: {error}"));
        let program = Arc::new(Program::new(compiler.finish().statics, skip_errors));
        Self { code: program.lower(&expr), expr, machine: Machine::new(program, Arc::new(environment)) }
    }

    fn value(&self, input: &Input) -> Result<Seq> {
        self.machine.evaluate(&self.code, Focus::node(input.tree.root()), input)
    }

    fn on(&self, xml: &str) -> String {
        show(&self.value(&Input::new(xml)))
    }
}

struct Input {
    tree: Arc<Tree>,
    skipped: RefCell<Vec<Error>>,
}

impl Input {
    fn new(xml: &str) -> Self {
        Self { tree: tree(xml), skipped: RefCell::default() }
    }
}

impl Host for Input {
    fn document(&self) -> Result<Node> {
        Ok(self.tree.root().to_node())
    }

    fn skipped(&self, error: Error) {
        self.skipped.borrow_mut().push(error);
    }
}

/// The items with spaces between them (an element as its name and `id`), or an error's code, or `pending`.
fn show(outcome: &Result<Seq>) -> String {
    let item = |item: Item| match item.as_node() {
        Some(node) if node.kind() == NodeKind::Element => {
            let id = node.attributes().find(|attribute| attribute.name().is_some_and(|name| name.local() == "id"));
            format!("{}{}", node.name().unwrap(), id.map_or("", |id| id.string_so_far()))
        }
        Some(node) => node.string_so_far().to_owned(),
        None => item.string_value().map_or_else(|_| item.describe(), |text| text.to_string()),
    };
    match outcome {
        Ok(value) => value.iter().map(item).collect::<Vec<_>>().join(" "),
        Err(error) => error.failure().map_or("pending", |failure| failure.code.local()).to_owned(),
    }
}

#[track_caller]
fn check(xml: &str, cases: &[(&str, &str)]) {
    for (text, expected) in cases {
        assert_eq!(Query::new(text).on(xml), *expected, "{text}");
    }
}
