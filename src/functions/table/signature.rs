//! Reads the declarations in the function table.
//!
//! They are our own text and a test reads every one, so a mistake in one is a panic and not an error.

use std::sync::Arc;

use crate::model::{AtomicType, FunctionType, ItemType, NameTest, NodeKind, NodeTest, Occurrence, SequenceType};

#[derive(Debug)]
pub(crate) struct Signature {
    pub parameters: Vec<Parameter>,
    /// Whether the last parameter may be repeated.
    pub variadic: bool,
    pub result: SequenceType,
}

#[derive(Debug)]
pub(crate) struct Parameter {
    /// With its `$`.
    pub name: &'static str,
    pub ty: SequenceType,
    pub omitted: Omitted,
}

/// What it means to leave an argument out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Omitted {
    Forbidden,
    /// The body sees fewer arguments.
    Absent,
    /// `.` is passed.
    ContextItem,
    /// `string(.)` is passed.
    ContextString,
}

impl Signature {
    pub fn accepts(&self, arity: usize) -> bool {
        self.parameters
            .get(arity)
            .map_or(self.variadic || arity == self.parameters.len(), |next| next.omitted != Omitted::Forbidden)
    }

    /// The parameter that takes the argument at `index`.
    #[inline]
    pub fn parameter(&self, index: usize) -> &Parameter {
        &self.parameters[index.min(self.parameters.len() - 1)]
    }

    pub(super) fn parse(declaration: &'static str) -> Self {
        let mut text = Cursor(declaration);
        text.until(&['(']);
        text.expect("(");
        let (mut parameters, mut variadic) = (Vec::new(), false);
        while !text.eat(")") {
            text.eat(",");
            if text.eat("...") {
                variadic = true;
            } else {
                parameters.push(text.parameter());
            }
        }
        text.expect("as");
        let result = text.sequence_type();
        assert!(text.0.is_empty(), "text after the signature {declaration}");
        Self { parameters, variadic, result }
    }
}

struct Cursor(&'static str);

impl Cursor {
    fn eat(&mut self, token: &str) -> bool {
        self.0.strip_prefix(token).map(|rest| self.0 = rest.trim_start()).is_some()
    }

    fn expect(&mut self, token: &str) {
        assert!(self.eat(token), "a signature lacks `{token}` before `{}`", self.0);
    }

    fn until(&mut self, stops: &[char]) -> &'static str {
        let (word, rest) = self.0.split_at(self.0.find(stops).unwrap_or(self.0.len()));
        self.0 = rest.trim_start();
        word
    }

    fn parameter(&mut self) -> Parameter {
        let name = self.until(&[' ']);
        self.expect("as");
        let ty = self.sequence_type();
        let omitted = match self.eat(":=").then(|| self.default()) {
            None => Omitted::Forbidden,
            Some(".") => Omitted::ContextItem,
            Some("string(.)") => Omitted::ContextString,
            Some(_) => Omitted::Absent,
        };
        Parameter { name, ty, omitted }
    }

    /// An expression, up to the comma or parenthesis that ends it.
    fn default(&mut self) -> &'static str {
        let mut depth = 0;
        let end = self.0.find(|c| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            depth < 0 || depth == 0 && c == ','
        });
        let default;
        (default, self.0) = self.0.split_at(end.unwrap_or(self.0.len()));
        default
    }

    fn sequence_type(&mut self) -> SequenceType {
        if self.eat("empty-sequence()") {
            return SequenceType::EMPTY;
        }
        // A function that never returns.
        if self.eat("none") {
            return SequenceType::ANY;
        }
        let item = self.item_type();
        let indicators = [("?", Occurrence::ZeroOrOne), ("*", Occurrence::ZeroOrMore), ("+", Occurrence::OneOrMore)];
        let occurrence = indicators.into_iter().find(|(indicator, _)| self.eat(indicator));
        SequenceType::new(item, occurrence.map_or(Occurrence::One, |(_, occurrence)| occurrence))
    }

    fn atomic_type(&mut self) -> AtomicType {
        self.expect("xs:");
        let name = self.until(&['?', '*', '+', ',', ')', ' ']);
        AtomicType::from_local_name(name).unwrap_or_else(|| panic!("a signature names the unknown type xs:{name}"))
    }

    fn item_type(&mut self) -> ItemType {
        if self.0.starts_with("xs:") {
            return ItemType::Atomic(self.atomic_type());
        }
        let keyword = self.until(&['(']);
        self.expect("(");
        let wildcard = self.eat("*");
        let item = match keyword {
            "item" => ItemType::Any,
            "function" if wildcard => ItemType::Function(None),
            "function" => return ItemType::Function(Some(Arc::new(self.function_type()))),
            "map" => ItemType::Map((!wildcard).then(|| {
                let key = self.atomic_type();
                self.expect(",");
                Arc::new((key, self.sequence_type()))
            })),
            "array" => ItemType::Array((!wildcard).then(|| Arc::new(self.sequence_type()))),
            _ => ItemType::Node(self.node_test(keyword)),
        };
        self.expect(")");
        item
    }

    fn function_type(&mut self) -> FunctionType {
        let mut parameters = Vec::new();
        while !self.eat(")") {
            self.eat(",");
            parameters.push(self.sequence_type());
        }
        self.expect("as");
        FunctionType { parameters, result: self.sequence_type() }
    }

    fn node_test(&mut self, keyword: &str) -> NodeTest {
        match keyword {
            "node" => NodeTest::Any,
            "document-node" if self.eat("element(*)") => NodeTest::Document(NameTest::Any),
            "document-node" => NodeTest::any(NodeKind::Document),
            "namespace-node" => NodeTest::any(NodeKind::Namespace),
            "element" if self.eat("fn:") => {
                let name = NameTest::Expanded { uri: crate::model::ns::FN.into(), local: self.until(&[')']).into() };
                NodeTest::Kind(NodeKind::Element, name)
            }
            "element" => NodeTest::any(NodeKind::Element),
            _ => panic!("a signature has the unknown item type {keyword}()"),
        }
    }
}
