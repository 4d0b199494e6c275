//! Infix and prefix operators, from `or` down to `!`.

use super::lexer::Token;
use super::parser::{Parser, word};
use super::{BinaryOp, Comparison, Expr, ExprKind, Level, ListOp, Qualifier, Result, SyntaxError};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Operator {
    List(ListOp),
    Binary(BinaryOp),
}

/// Loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    Or,
    And,
    Comparison,
    Concat,
    Range,
    Additive,
    Multiplicative,
    Union,
    Intersect,
}

/// An operator that waits for its last operand.
struct Open<'a> {
    operator: Operator,
    precedence: Precedence,
    operands: Vec<Expr<'a>>,
}

fn infix(token: Token<'_>) -> Option<(Operator, Precedence)> {
    use Operator::{Binary, List};
    let (Token::Symbol(text) | Token::Name(Qualifier::None, text)) = token else { return None };
    let general = |comparison| (Binary(BinaryOp::General(comparison)), Precedence::Comparison);
    let value = |comparison| (Binary(BinaryOp::Value(comparison)), Precedence::Comparison);
    Some(match text {
        "or" => (List(ListOp::Or), Precedence::Or),
        "and" => (List(ListOp::And), Precedence::And),
        "=" => general(Comparison::Eq),
        "!=" => general(Comparison::Ne),
        "<" => general(Comparison::Lt),
        "<=" => general(Comparison::Le),
        ">" => general(Comparison::Gt),
        ">=" => general(Comparison::Ge),
        "eq" => value(Comparison::Eq),
        "ne" => value(Comparison::Ne),
        "lt" => value(Comparison::Lt),
        "le" => value(Comparison::Le),
        "gt" => value(Comparison::Gt),
        "ge" => value(Comparison::Ge),
        "is" => (Binary(BinaryOp::Is), Precedence::Comparison),
        "<<" => (Binary(BinaryOp::Precedes), Precedence::Comparison),
        ">>" => (Binary(BinaryOp::Follows), Precedence::Comparison),
        "||" => (List(ListOp::Concat), Precedence::Concat),
        "to" => (Binary(BinaryOp::To), Precedence::Range),
        "+" => (Binary(BinaryOp::Add), Precedence::Additive),
        "-" => (Binary(BinaryOp::Subtract), Precedence::Additive),
        "*" => (Binary(BinaryOp::Multiply), Precedence::Multiplicative),
        "div" => (Binary(BinaryOp::Divide), Precedence::Multiplicative),
        "idiv" => (Binary(BinaryOp::IntegerDivide), Precedence::Multiplicative),
        "mod" => (Binary(BinaryOp::Modulo), Precedence::Multiplicative),
        "|" | "union" => (List(ListOp::Union), Precedence::Union),
        "intersect" => (Binary(BinaryOp::Intersect), Precedence::Intersect),
        "except" => (Binary(BinaryOp::Except), Precedence::Intersect),
        _ => return None,
    })
}

impl<'a> Parser<'a> {
    /// OrExpr down to IntersectExceptExpr, with a stack of open operators in place of nine levels of recursion.
    pub(super) fn operation(&mut self) -> Result<Expr<'a>> {
        let mut open: Vec<Open<'a>> = Vec::new();
        loop {
            let operand = self.unary()?;
            let operand = self.arrows(operand)?;
            let operand = self.type_operators(operand)?;
            if let Some(whole) = self.shift(&mut open, operand)? {
                return Ok(whole);
            }
        }
    }

    /// Takes the operator after `operand`, or finds none and returns the whole operation.
    fn shift(&mut self, open: &mut Vec<Open<'a>>, mut operand: Expr<'a>) -> Result<Option<Expr<'a>>> {
        let next = infix(self.peek());
        while let Some(mut last) = open.pop_if(|last| next.is_none_or(|(_, next)| last.precedence >= next)) {
            if next.is_some_and(|(_, next)| next == last.precedence) {
                if matches!(last.precedence, Precedence::Comparison | Precedence::Range) {
                    let error = SyntaxError::new(self.span(), "comparisons and ranges cannot be chained");
                    return Err(error.with_help("write `a < b and b < c`, or add parentheses"));
                }
                if matches!(last.operator, Operator::List(_)) {
                    last.operands.push(operand);
                    open.push(last);
                    self.advance();
                    return Ok(None);
                }
            }
            operand = self.reduce(last, operand)?;
        }
        let Some((operator, precedence)) = next else { return Ok(Some(operand)) };
        if precedence == Precedence::Concat {
            self.require(Level::V3_0, "`||`")?;
        }
        self.advance();
        open.push(Open { operator, precedence, operands: vec![operand] });
        Ok(None)
    }

    fn reduce(&self, Open { operator, mut operands, .. }: Open<'a>, last: Expr<'a>) -> Result<Expr<'a>> {
        let start = operands[0].span.start;
        let kind = match operator {
            Operator::Binary(op) => ExprKind::Binary(op, operands.swap_remove(0), last),
            Operator::List(op) => {
                operands.push(last);
                ExprKind::List(op, operands)
            }
        };
        self.node(start, kind)
    }

    /// InstanceofExpr ::= ArrowExpr ("cast" "as" SingleType)? ("castable" "as" SingleType)?
    ///                    ("treat" "as" SequenceType)? ("instance" "of" SequenceType)?
    fn type_operators(&mut self, mut operand: Expr<'a>) -> Result<Expr<'a>> {
        let start = operand.span.start;
        for (keyword, only_test) in [("cast", false), ("castable", true)] {
            if self.eat_word(keyword) {
                self.expect_word("as")?;
                let target = self.name("an atomic type")?;
                let optional = self.eat("?");
                operand = self.node(start, ExprKind::Cast { operand, target, optional, only_test })?;
            }
        }
        if self.eat_word("treat") {
            self.expect_word("as")?;
            let required = self.sequence_type()?;
            operand = self.node(start, ExprKind::Treat(operand, required))?;
        }
        if self.eat_word("instance") {
            self.expect_word("of")?;
            let tested = self.sequence_type()?;
            operand = self.node(start, ExprKind::InstanceOf(operand, tested))?;
        }
        Ok(operand)
    }

    /// ArrowExpr ::= UnaryExpr ("=>" (EQName | VarRef | ParenthesizedExpr) ArgumentList)*
    fn arrows(&mut self, mut operand: Expr<'a>) -> Result<Expr<'a>> {
        let start = operand.span.start;
        while self.at("=>") {
            self.require(Level::V3_1, "`=>`")?;
            self.advance();
            let kind = if self.at("$") || self.at("(") {
                let function = self.primary()?;
                ExprKind::DynamicCall { function, arguments: self.arguments_after(operand)? }
            } else {
                let name = self.name("a function").map_err(|error| error.with_help("greater or equal is `>=`"))?;
                ExprKind::Call { name, arguments: self.arguments_after(operand)? }
            };
            operand = self.node(start, kind)?;
        }
        Ok(operand)
    }

    fn arguments_after(&mut self, first: Expr<'a>) -> Result<Vec<Option<Expr<'a>>>> {
        let mut arguments = self.arguments()?;
        arguments.insert(0, Some(first));
        Ok(arguments)
    }

    /// UnaryExpr ::= ("-" | "+")* PathExpr ("!" PathExpr)*
    fn unary(&mut self) -> Result<Expr<'a>> {
        let start = self.span().start;
        let mut sign = None;
        while let Token::Symbol(symbol @ ("-" | "+")) = self.peek() {
            sign = Some(sign.unwrap_or(false) != (symbol == "-"));
            self.advance();
        }
        if let (Some(keyword @ ("for" | "let" | "some" | "every")), Token::Symbol("$")) =
            (word(self.peek()), self.peek_at(1))
        {
            return Err(self.needs_parentheses(keyword));
        }
        let mut operand = self.path()?;
        while self.at("!") {
            operand = self.simple_map(operand)?;
        }
        match sign {
            Some(negative) => self.node(start, ExprKind::Sign { negative, operand }),
            None => Ok(operand),
        }
    }

    fn simple_map(&mut self, left: Expr<'a>) -> Result<Expr<'a>> {
        self.require(Level::V3_0, "`!`")?;
        self.advance();
        let right = self.path()?;
        self.node(left.span.start, ExprKind::Binary(BinaryOp::Map, left, right))
    }

    pub(super) fn needs_parentheses(&self, keyword: &str) -> Box<SyntaxError> {
        SyntaxError::new(self.span(), format!("`{keyword}` cannot follow an operator"))
            .with_help(format!("put the whole `{keyword}` expression in parentheses"))
    }
}
