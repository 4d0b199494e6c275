//! Primary expressions, and the predicates, calls and look-ups that follow them.

use super::lexer::Token;
use super::parser::{Parser, word};
use super::{Expr, ExprKind, Level, ListOp, NumberKind, Parameter, Qualifier, Result, SequenceType, SyntaxError};

/// Names that a function cannot have without a prefix, with the edition that reserved them.
fn reserved_since(name: &str) -> Option<Level> {
    match name {
        "attribute"
        | "comment"
        | "document-node"
        | "element"
        | "empty-sequence"
        | "if"
        | "item"
        | "node"
        | "processing-instruction"
        | "schema-attribute"
        | "schema-element"
        | "text"
        | "typeswitch" => Some(Level::V2_0),
        "function" | "namespace-node" | "switch" => Some(Level::V3_0),
        "array" | "map" => Some(Level::V3_1),
        _ => None,
    }
}

impl<'a> Parser<'a> {
    /// PostfixExpr ::= PrimaryExpr (Predicate | ArgumentList | Lookup)*
    pub(super) fn postfix(&mut self) -> Result<Expr<'a>> {
        let mut base = self.primary()?;
        while matches!(self.peek(), Token::Symbol("[" | "(" | "?")) {
            base = self.suffix(base)?;
        }
        Ok(base)
    }

    fn suffix(&mut self, base: Expr<'a>) -> Result<Expr<'a>> {
        let start = base.span.start;
        let kind = match self.peek() {
            Token::Symbol("[") => ExprKind::Filter { base, predicate: self.predicate()? },
            Token::Symbol("(") => {
                self.require(Level::V3_0, "dynamic function calls")?;
                ExprKind::DynamicCall { function: base, arguments: self.arguments()? }
            }
            _ => ExprKind::Lookup { base, key: self.key()? },
        };
        self.node(start, kind)
    }

    pub(super) fn primary(&mut self) -> Result<Expr<'a>> {
        let start = self.span().start;
        let parse = match (self.peek(), self.peek_at(1)) {
            (Token::Symbol("("), _) => return self.enclosed(")"),
            (Token::Symbol("["), _) => Self::square_array,
            (Token::Symbol("?"), _) => Self::unary_lookup,
            (Token::Name(Qualifier::None, "function"), Token::Symbol("(")) => Self::inline_function,
            (Token::Name(Qualifier::None, "map"), Token::Symbol("{")) => Self::map,
            (Token::Name(Qualifier::None, "array"), Token::Symbol("{")) => Self::curly_array,
            (Token::Name(..), _) => Self::named_function,
            _ => Self::leaf,
        };
        let kind = parse(self)?;
        self.node(start, kind)
    }

    /// Literal | VarRef | ContextItemExpr
    fn leaf(&mut self) -> Result<ExprKind<'a>> {
        let kind = match self.peek() {
            Token::Symbol("$") => return self.variable_name().map(ExprKind::Variable),
            Token::Symbol(".") => ExprKind::ContextItem,
            Token::Number(kind, digits) => ExprKind::Number(kind, digits),
            _ => return self.string().map(ExprKind::String).ok_or_else(|| self.unexpected("an expression")),
        };
        self.advance();
        Ok(kind)
    }

    /// ParenthesizedExpr ::= "(" Expr? ")", and EnclosedExpr ::= "{" Expr? "}"
    fn enclosed(&mut self, closer: &'static str) -> Result<Expr<'a>> {
        let open = self.advance();
        let inside = if self.at(closer) || self.peek() == Token::End {
            self.node(open.start, ExprKind::List(ListOp::Comma, Vec::new()))?
        } else {
            self.expr()?
        };
        self.close(closer, open.clone())?;
        Ok(Expr { span: self.since(open.start), ..inside })
    }

    /// FunctionCall ::= EQName ArgumentList, and NamedFunctionRef ::= EQName "#" IntegerLiteral
    fn named_function(&mut self) -> Result<ExprKind<'a>> {
        match word(self.peek()) {
            Some("if") if self.peek_at(1) == Token::Symbol("(") => return Err(self.needs_parentheses("if")),
            Some(name) if reserved_since(name).is_some_and(|level| level <= self.level()) => {
                return Err(SyntaxError::new(self.span(), format!("`{name}` is reserved and cannot name a function")));
            }
            _ => {}
        }
        let name = self.name("a function")?;
        if !self.at("#") {
            return Ok(ExprKind::Call { name, arguments: self.arguments()? });
        }
        self.require(Level::V3_0, "function references")?;
        self.advance();
        let Token::Number(NumberKind::Integer, arity) = self.peek() else {
            return Err(self.unexpected("the number of arguments"));
        };
        self.advance();
        Ok(ExprKind::FunctionRef { name, arity })
    }

    /// ArgumentList ::= "(" ((ExprSingle | "?") ("," (ExprSingle | "?"))*)? ")"
    pub(super) fn arguments(&mut self) -> Result<Vec<Option<Expr<'a>>>> {
        if !self.at("(") {
            return Err(self.unexpected("`(`"));
        }
        self.list(")", |parser| {
            if parser.at("?") && matches!(parser.peek_at(1), Token::Symbol("," | ")")) {
                parser.require(Level::V3_0, "partial application")?;
                parser.advance();
                return Ok(None);
            }
            parser.single().map(Some)
        })
    }

    /// InlineFunctionExpr ::= "function" "(" ParamList? ")" ("as" SequenceType)? EnclosedExpr
    fn inline_function(&mut self) -> Result<ExprKind<'a>> {
        self.require(Level::V3_0, "inline functions")?;
        self.advance();
        let parameters = self
            .list(")", |parser| Ok(Parameter { name: parser.variable_name()?, declared: parser.declared_type()? }))?;
        let result = self.declared_type()?;
        if !self.at("{") {
            return Err(self.unexpected("the function's body in `{…}`"));
        }
        if self.peek_at(1) == Token::Symbol("}") {
            self.require(Level::V3_1, "empty function bodies")?;
        }
        Ok(ExprKind::InlineFunction { parameters, result, body: self.enclosed("}")? })
    }

    fn declared_type(&mut self) -> Result<Option<SequenceType<'a>>> {
        self.eat_word("as").then(|| self.sequence_type()).transpose()
    }

    /// MapConstructor ::= "map" "{" (ExprSingle ":" ExprSingle ("," ExprSingle ":" ExprSingle)*)? "}"
    fn map(&mut self) -> Result<ExprKind<'a>> {
        self.require(Level::V3_1, "maps")?;
        self.advance();
        let entries = self.list("}", |parser| {
            let key = parser.single()?;
            parser.expect(":").map_err(|error| error.with_help("an entry is `key : value`; `a:b` is one name"))?;
            Ok((key, parser.single()?))
        })?;
        Ok(ExprKind::Map(entries))
    }

    /// SquareArrayConstructor ::= "[" (ExprSingle ("," ExprSingle)*)? "]"
    fn square_array(&mut self) -> Result<ExprKind<'a>> {
        self.require(Level::V3_1, "arrays")?;
        self.list("]", Self::single).map(ExprKind::SquareArray)
    }

    /// CurlyArrayConstructor ::= "array" EnclosedExpr
    fn curly_array(&mut self) -> Result<ExprKind<'a>> {
        self.require(Level::V3_1, "arrays")?;
        self.advance();
        self.enclosed("}").map(ExprKind::CurlyArray)
    }

    fn unary_lookup(&mut self) -> Result<ExprKind<'a>> {
        let base = Expr { span: self.span(), ..self.node(0, ExprKind::ContextItem)? };
        Ok(ExprKind::Lookup { base, key: self.key()? })
    }

    /// Lookup ::= "?" (NCName | IntegerLiteral | ParenthesizedExpr | "*")
    fn key(&mut self) -> Result<Option<Expr<'a>>> {
        self.require(Level::V3_1, "the look-up `?`")?;
        self.advance();
        self.split_at_colon();
        match self.peek() {
            Token::Symbol("*") => {
                self.advance();
                Ok(None)
            }
            Token::Name(Qualifier::None, key) => {
                let start = self.advance().start;
                self.node(start, ExprKind::String(key.into())).map(Some)
            }
            Token::Number(NumberKind::Integer, _) | Token::Symbol("(") => self.primary().map(Some),
            _ => {
                Err(self.unexpected("a name, an integer, `*` or `(` after `?`").with_help("any key works as `?(key)`"))
            }
        }
    }
}
