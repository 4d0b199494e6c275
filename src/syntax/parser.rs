//! The parser's cursor, the prolog, and the expressions that start with a keyword.

use std::borrow::Cow;

use super::lexer::{Token, tokenize};
use super::{
    Binder, Binding, Declaration, Dialect, Expr, ExprKind, Level, ListOp, MAX_NESTING, Module, Name, Qualifier, Result,
    Span, SyntaxError,
};

pub(super) struct Parser<'a> {
    text: &'a str,
    /// Ends with [`Token::End`], which is never passed.
    tokens: Vec<(Token<'a>, Span)>,
    next: usize,
    dialect: Dialect,
    depth: usize,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, dialect: Dialect) -> Result<Self> {
        Ok(Self { text, tokens: tokenize(text)?, next: 0, dialect, depth: 0 })
    }

    /// Module ::= (Declaration ";")* Expr
    pub fn module(&mut self) -> Result<Module<'a>> {
        let mut prolog = Vec::new();
        while self.at_word("declare") && matches!(word(self.peek_at(1)), Some("namespace" | "default" | "variable")) {
            if !self.dialect.prolog {
                let error = SyntaxError::new(self.span(), "standard XPath has no declarations");
                return Err(error.with_help("bind prefixes with -N and variables with `let`, or drop --standard"));
            }
            prolog.push(self.declaration()?);
            self.expect(";")?;
        }
        let body = self.expr()?;
        self.end()?;
        // Each variable is a `let` around all that follows it.
        prolog.iter().try_rfold(body.height, |inside, declaration| match declaration {
            Declaration::Variable(Binding { name, value }) => match 1 + inside.max(value.height) {
                height if height > MAX_NESTING => Err(too_deep(name.span.clone())),
                height => Ok(height),
            },
            Declaration::Namespace { .. } => Ok(inside),
        })?;
        Ok(Module { prolog, body })
    }

    /// Declaration ::= "declare" ("namespace" NCName "=" URI | "default" "element" "namespace" URI
    ///                            | "variable" "$" EQName ":=" ExprSingle)
    fn declaration(&mut self) -> Result<Declaration<'a>> {
        let start = self.advance().start;
        if self.eat_word("variable") {
            return Ok(Declaration::Variable(self.binding(Binder::Let)?));
        }
        let mut prefix = "";
        if self.eat_word("namespace") {
            prefix = word(self.peek()).ok_or_else(|| self.unexpected("a prefix"))?;
            self.advance();
            self.expect("=")?;
        } else {
            ["default", "element", "namespace"].into_iter().try_for_each(|keyword| self.expect_word(keyword))?;
        }
        let uri = self.string().ok_or_else(|| self.unexpected("a namespace URI in quotes"))?;
        Ok(Declaration::Namespace { prefix, uri, span: self.since(start) })
    }

    /// Expr ::= ExprSingle ("," ExprSingle)*
    pub fn expr(&mut self) -> Result<Expr<'a>> {
        let first = self.single()?;
        if !self.at(",") {
            return Ok(first);
        }
        let start = first.span.start;
        let mut operands = vec![first];
        while self.eat(",") {
            operands.push(self.single()?);
        }
        self.node(start, ExprKind::List(ListOp::Comma, operands))
    }

    /// ExprSingle ::= ForExpr | LetExpr | QuantifiedExpr | IfExpr | OrExpr
    pub fn single(&mut self) -> Result<Expr<'a>> {
        self.nested(|parser| match (word(parser.peek()), parser.peek_at(1)) {
            (Some("for"), Token::Symbol("$")) => parser.bind(Binder::For, "return"),
            (Some("let"), Token::Symbol("$")) => parser.bind(Binder::Let, "return"),
            (Some("some"), Token::Symbol("$")) => parser.bind(Binder::Some, "satisfies"),
            (Some("every"), Token::Symbol("$")) => parser.bind(Binder::Every, "satisfies"),
            (Some("if"), Token::Symbol("(")) => parser.conditional(),
            _ => parser.operation(),
        })
    }

    /// ForExpr ::= "for" Binding ("," Binding)* "return" ExprSingle, and its like
    fn bind(&mut self, binder: Binder, keyword: &str) -> Result<Expr<'a>> {
        if binder == Binder::Let {
            self.require(Level::V3_0, "`let`")?;
        }
        let mut bindings = Vec::new();
        let mut start = self.advance().start;
        loop {
            bindings.push((start, self.binding(binder)?));
            if !self.eat(",") {
                break;
            }
            start = self.span().start;
        }
        self.expect_word(keyword)?;
        let body = self.single()?;
        bindings
            .into_iter()
            .try_rfold(body, |body, (start, binding)| self.node(start, ExprKind::Bind { binder, binding, body }))
    }

    /// Binding ::= "$" EQName ("in" | ":=") ExprSingle
    fn binding(&mut self, binder: Binder) -> Result<Binding<'a>> {
        let name = self.variable_name()?;
        if binder == Binder::Let { self.expect(":=") } else { self.expect_word("in") }?;
        Ok(Binding { name, value: self.single()? })
    }

    /// IfExpr ::= "if" "(" Expr ")" "then" ExprSingle "else" ExprSingle
    fn conditional(&mut self) -> Result<Expr<'a>> {
        let start = self.advance().start;
        let open = self.advance();
        let condition = self.expr()?;
        self.close(")", open)?;
        self.expect_word("then")?;
        let then = self.single()?;
        self.expect_word("else")
            .map_err(|error| error.with_help("every `if` has an `else`; `else ()` gives nothing"))?;
        let otherwise = self.single()?;
        self.node(start, ExprKind::If { condition, then, otherwise })
    }

    pub fn variable_name(&mut self) -> Result<Name<'a>> {
        let start = self.span().start;
        self.expect("$")?;
        let name = self.name("a variable's name")?;
        Ok(Name { span: self.since(start), ..name })
    }

    pub fn name(&mut self, expected: &str) -> Result<Name<'a>> {
        let Token::Name(qualifier, local) = self.peek() else { return Err(self.unexpected(expected)) };
        self.check_qualifier(qualifier)?;
        Ok(Name { qualifier, local, span: self.advance() })
    }

    pub fn check_qualifier(&self, qualifier: Qualifier<'_>) -> Result<()> {
        if matches!(qualifier, Qualifier::Uri(_)) { self.require(Level::V3_0, "`Q{uri}name`") } else { Ok(()) }
    }

    /// The value of the next token, if it is a string.
    pub fn string(&mut self) -> Option<Cow<'a, str>> {
        let Token::String(quoted) = self.peek() else { return None };
        self.advance();
        let (quote, inside) = (&quoted[..1], &quoted[1..quoted.len() - 1]);
        Some(if inside.contains(quote) { inside.replace(&quote.repeat(2), quote).into() } else { inside.into() })
    }

    /// Cuts the next token, `a:b` or `*:b`, in three, where the grammar allows only its first part.
    pub fn split_at_colon(&mut self) {
        let (before, after) = match self.peek() {
            Token::Name(Qualifier::Prefix(prefix), local) => {
                (Token::Name(Qualifier::None, prefix), Token::Name(Qualifier::None, local))
            }
            Token::AnyLocal(Qualifier::Prefix(prefix)) => (Token::Name(Qualifier::None, prefix), Token::Symbol("*")),
            Token::AnyNamespace(local) => (Token::Symbol("*"), Token::Name(Qualifier::None, local)),
            _ => return,
        };
        let span = self.span();
        let colon = span.start + self.text[span.clone()].find(':').unwrap_or(0);
        let parts = [(before, span.start..colon), (Token::Symbol(":"), colon..colon + 1), (after, colon + 1..span.end)];
        self.tokens.splice(self.next..=self.next, parts);
    }

    /// An expression that runs from `start` to the last token read.
    pub fn node(&self, start: usize, kind: ExprKind<'a>) -> Result<Expr<'a>> {
        let (span, height) = (self.since(start), kind.height());
        if height > MAX_NESTING {
            return Err(too_deep(span));
        }
        Ok(Expr { kind: Box::new(kind), span, height })
    }

    /// Bounds the parser's own recursion, which builds its nodes only on the way back.
    pub fn nested<T>(&mut self, parse: fn(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == MAX_NESTING {
            return Err(too_deep(self.span()));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    /// Elements separated by commas, between the next token and `closer`.
    pub fn list<T>(&mut self, closer: &'static str, element: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let open = self.advance();
        let mut elements = Vec::new();
        if !self.at(closer) && self.peek() != Token::End {
            elements.push(element(self)?);
            while self.eat(",") {
                elements.push(element(self)?);
            }
        }
        self.close(closer, open)?;
        Ok(elements)
    }

    pub fn level(&self) -> Level {
        self.dialect.level
    }

    /// Refuses the next token under a grammar older than `level`.
    pub fn require(&self, level: Level, feature: &str) -> Result<()> {
        if self.level() >= level {
            return Ok(());
        }
        let error = SyntaxError::new(self.span(), format!("XPath {} does not have {feature}", self.level().name()));
        Err(error.with_help(format!("it needs --xpath {}", level.name())))
    }

    pub fn peek(&self) -> Token<'a> {
        self.peek_at(0)
    }

    pub fn peek_at(&self, ahead: usize) -> Token<'a> {
        self.tokens.get(self.next + ahead).map_or(Token::End, |(token, _)| *token)
    }

    /// Of the next token.
    pub fn span(&self) -> Span {
        self.tokens[self.next].1.clone()
    }

    /// From `start` to the end of the last token read.
    pub fn since(&self, start: usize) -> Span {
        start..self.tokens[..self.next].last().map_or(start, |(_, span)| span.end.max(start))
    }

    pub fn advance(&mut self) -> Span {
        let span = self.span();
        self.next = (self.next + 1).min(self.tokens.len() - 1);
        span
    }

    pub fn at(&self, symbol: &'static str) -> bool {
        self.peek() == Token::Symbol(symbol)
    }

    pub fn at_word(&self, keyword: &str) -> bool {
        word(self.peek()) == Some(keyword)
    }

    pub fn eat(&mut self, symbol: &'static str) -> bool {
        self.at(symbol).then(|| self.advance()).is_some()
    }

    pub fn eat_word(&mut self, keyword: &str) -> bool {
        self.at_word(keyword).then(|| self.advance()).is_some()
    }

    pub fn expect(&mut self, symbol: &'static str) -> Result<()> {
        if self.eat(symbol) { Ok(()) } else { Err(self.unexpected(&format!("`{symbol}`"))) }
    }

    pub fn expect_word(&mut self, keyword: &str) -> Result<()> {
        if self.eat_word(keyword) { Ok(()) } else { Err(self.unexpected(&format!("`{keyword}`"))) }
    }

    /// Expects the bracket that closes the one at `open`.
    pub fn close(&mut self, closer: &'static str, open: Span) -> Result<()> {
        if self.peek() != Token::End {
            return self.expect(closer);
        }
        let message = format!("this `{}` is never closed", &self.text[open.clone()]);
        Err(SyntaxError::new(open, message).with_help(format!("add `{closer}`")))
    }

    pub fn end(&self) -> Result<()> {
        if self.peek() == Token::End { Ok(()) } else { Err(self.unexpected("an operator or the expression's end")) }
    }

    pub fn unexpected(&self, expected: &str) -> Box<SyntaxError> {
        let message = match self.peek() {
            Token::End => format!("expected {expected}, but the expression ends"),
            Token::String(_) => format!("expected {expected}, found a string"),
            _ => format!("expected {expected}, found `{}`", &self.text[self.span()]),
        };
        let mut error = SyntaxError::new(self.span(), message);
        error.help = self.likely_mend().map(str::to_owned);
        error
    }

    /// Recognises habits from other languages by the tokens around a fault.
    fn likely_mend(&self) -> Option<&'static str> {
        use Token::Symbol;
        let before = self.tokens[..self.next].last().map_or(Token::End, |(token, _)| *token);
        Some(match (before, self.peek(), word(self.peek())) {
            (Symbol("="), Symbol("="), _) => "equality is a single `=`",
            (Symbol("<"), Symbol(">"), _) => "inequality is `!=`",
            (Symbol("="), Symbol("<"), _) => "less than or equal is `<=`",
            (Symbol("/" | "//"), Token::End, _) => "a path cannot end with a slash; `*` selects every child element",
            (Symbol("//"), Symbol("["), _) => "a predicate follows a step, as in `//*[…]`",
            (Symbol("["), Symbol("]"), _) => "a predicate holds a condition or a position, as in `[1]`",
            (Symbol(","), Symbol(")" | "]" | "}"), _) => "remove the last comma",
            (_, Symbol("!"), _) => "negation is `not(…)`",
            (_, Symbol("%"), _) => "the remainder is `mod`",
            (_, Symbol("<"), _) if word(self.peek_at(1)).is_some() => {
                "XPath selects elements and cannot construct them"
            }
            (_, _, Some("AND" | "OR" | "And" | "Or" | "DIV" | "MOD")) => "operators are written in lower case",
            (_, _, Some("where")) => "filter with a predicate: `for $x in items[condition] return …`",
            (_, _, Some("order")) => "order with `sort(items, (), function($x) { key })`",
            (_, _, Some("let" | "for")) => "each `for` and `let` ends with its own `return`",
            (_, _, Some("in")) => "to test membership, write `x = (a, b, c)`",
            (_, _, Some("contains" | "matches" | "like")) => "it is a function: `contains(text, 'part')`",
            (Token::String(_), Token::Name(..), None | Some(_)) if self.touches_previous() => {
                "inside a string, write its own quote twice"
            }
            _ => return None,
        })
    }

    fn touches_previous(&self) -> bool {
        self.since(0).end == self.span().start
    }
}

/// The text of an unprefixed name, which may be a keyword.
pub(super) fn word(token: Token<'_>) -> Option<&str> {
    match token {
        Token::Name(Qualifier::None, word) => Some(word),
        _ => None,
    }
}

fn too_deep(span: Span) -> Box<SyntaxError> {
    let mut error = SyntaxError::new(span, format!("the expression nests more than {MAX_NESTING} levels deep"));
    error.code = "XPDY0130";
    error.with_help("lists joined by `,`, `or`, `and`, `|` or `||` may have any length, and so may `sum((a, b, …))`")
}
