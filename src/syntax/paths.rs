//! Paths, steps and node tests.

use super::lexer::Token;
use super::parser::{Parser, word};
use super::{Axis, Expr, ExprKind, KindTest, Level, NodeTest, Qualifier, Result, SyntaxError};

const AXES: [(&str, Axis); 13] = [
    ("child", Axis::Child),
    ("descendant", Axis::Descendant),
    ("attribute", Axis::Attribute),
    ("self", Axis::Itself),
    ("descendant-or-self", Axis::DescendantOrSelf),
    ("following-sibling", Axis::FollowingSibling),
    ("following", Axis::Following),
    ("namespace", Axis::Namespace),
    ("parent", Axis::Parent),
    ("ancestor", Axis::Ancestor),
    ("preceding-sibling", Axis::PrecedingSibling),
    ("preceding", Axis::Preceding),
    ("ancestor-or-self", Axis::AncestorOrSelf),
];

impl<'a> Parser<'a> {
    /// PathExpr ::= "/" | ("/" | "//")? StepExpr (("/" | "//") StepExpr)*
    pub(super) fn path(&mut self) -> Result<Expr<'a>> {
        let first = if self.at("/") || self.at("//") {
            let span = self.span();
            let root = Expr { span, ..self.node(0, ExprKind::Root)? };
            if self.at("/") && !self.starts_step(self.peek_at(1)) {
                self.advance();
                return Ok(root);
            }
            root
        } else {
            self.step()?
        };
        if self.at("/") || self.at("//") { self.steps_after(first) } else { Ok(first) }
    }

    fn steps_after(&mut self, first: Expr<'a>) -> Result<Expr<'a>> {
        let start = first.span.start;
        let mut steps = vec![first];
        while let Token::Symbol(slash @ ("/" | "//")) = self.peek() {
            let at = self.advance().start;
            if slash == "//" {
                let test = NodeTest::Kind(KindTest::Node);
                steps.push(
                    self.node(at, ExprKind::Step { axis: Axis::DescendantOrSelf, test, predicates: Vec::new() })?,
                );
            }
            steps.push(self.step()?);
        }
        self.node(start, ExprKind::Path(steps))
    }

    /// A leading slash takes whatever could be a step, so `/ * 2` is no product.
    fn starts_step(&self, token: Token<'_>) -> bool {
        match token {
            Token::Symbol("?" | "[") => self.level() >= Level::V3_1,
            Token::Symbol(symbol) => matches!(symbol, "*" | "@" | "." | ".." | "$" | "("),
            Token::End => false,
            _ => true,
        }
    }

    /// StepExpr ::= PostfixExpr | AxisStep
    fn step(&mut self) -> Result<Expr<'a>> {
        let is_axis_step = match (self.peek(), self.peek_at(1)) {
            (Token::Name(..), Token::Symbol("(")) => self.at_kind_test(),
            (Token::Name(..), Token::Symbol("#")) => false,
            (Token::Name(Qualifier::None, "map" | "array"), Token::Symbol("{")) => false,
            (Token::Name(..) | Token::AnyLocal(_) | Token::AnyNamespace(_) | Token::Symbol("*" | "@" | ".."), _) => {
                true
            }
            _ => false,
        };
        if is_axis_step { self.axis_step() } else { self.postfix() }
    }

    /// AxisStep ::= (".." | (Axis "::" | "@")? NodeTest) Predicate*
    fn axis_step(&mut self) -> Result<Expr<'a>> {
        let start = self.span().start;
        let (axis, test) = self.axis_and_test()?;
        let mut predicates = Vec::new();
        while self.at("[") {
            predicates.push(self.predicate()?);
        }
        self.node(start, ExprKind::Step { axis, test, predicates })
    }

    fn axis_and_test(&mut self) -> Result<(Axis, NodeTest<'a>)> {
        if self.eat("..") {
            return Ok((Axis::Parent, NodeTest::Kind(KindTest::Node)));
        }
        let written = self.axis()?;
        let test = self.node_test()?;
        let axis = written.unwrap_or(match test {
            NodeTest::Kind(KindTest::Attribute { .. } | KindTest::SchemaAttribute(_)) => Axis::Attribute,
            NodeTest::Kind(KindTest::Namespace) => Axis::Namespace,
            _ => Axis::Child,
        });
        Ok((axis, test))
    }

    fn axis(&mut self) -> Result<Option<Axis>> {
        if self.eat("@") {
            return Ok(Some(Axis::Attribute));
        }
        let (Some(written), Token::Symbol("::")) = (word(self.peek()), self.peek_at(1)) else { return Ok(None) };
        let Some((_, axis)) = AXES.into_iter().find(|(name, _)| *name == written) else {
            let names = AXES.map(|(name, _)| name).join(", ");
            let error = SyntaxError::new(self.span(), format!("there is no axis `{written}`"));
            return Err(error.with_help(format!("the axes are {names}")));
        };
        self.advance();
        self.advance();
        Ok(Some(axis))
    }

    /// NodeTest ::= KindTest | EQName | Wildcard
    fn node_test(&mut self) -> Result<NodeTest<'a>> {
        Ok(match self.peek() {
            Token::Symbol("*") => NodeTest::AnyLocal(Qualifier::None, self.advance()),
            Token::AnyLocal(qualifier) => {
                self.check_qualifier(qualifier)?;
                NodeTest::AnyLocal(qualifier, self.advance())
            }
            Token::AnyNamespace(local) => {
                self.advance();
                NodeTest::AnyNamespace(local)
            }
            _ if self.at_kind_test() => NodeTest::Kind(self.kind_test()?),
            _ => NodeTest::Name(self.name("a name or `*`")?),
        })
    }

    /// Predicate ::= "[" Expr "]"
    pub(super) fn predicate(&mut self) -> Result<Expr<'a>> {
        let open = self.advance();
        if self.peek() == Token::End {
            self.close("]", open.clone())?;
        }
        let predicate = self.expr()?;
        self.close("]", open)?;
        Ok(predicate)
    }
}
