//! Text to tokens, by the longest match.

use super::{NumberKind, Qualifier, Result, Span, SyntaxError};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Token<'a> {
    Name(Qualifier<'a>, &'a str),
    /// `prefix:*` or `Q{uri}*`.
    AnyLocal(Qualifier<'a>),
    /// `*:local`.
    AnyNamespace(&'a str),
    Number(NumberKind, &'a str),
    /// With its quotes.
    String(&'a str),
    Symbol(&'static str),
    End,
}

/// Longer ones first.
const SYMBOLS: [&str; 35] = [
    "!=", "<=", ">=", "<<", ">>", "//", "::", ":=", "..", "||", "=>", "(", ")", "[", "]", "{", "}", ",", "/", "@", "$",
    ".", "*", "+", "-", "=", "<", ">", "|", "!", "?", ":", "#", ";", "%",
];

/// Every token of `text`, then [`Token::End`].
pub(super) fn tokenize(text: &str) -> Result<Vec<(Token<'_>, Span)>> {
    let mut lexer = Lexer { text, at: 0 };
    let mut tokens = Vec::new();
    loop {
        lexer.skip_blanks()?;
        let start = lexer.at;
        let token = lexer.token()?;
        tokens.push((token, start..lexer.at));
        if token == Token::End {
            return Ok(tokens);
        }
    }
}

struct Lexer<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Lexer<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn eat(&mut self, prefix: &str) -> bool {
        let found = self.rest().starts_with(prefix);
        if found {
            self.at += prefix.len();
        }
        found
    }

    fn take_while(&mut self, wanted: fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let taken = &rest[..rest.find(|c| !wanted(c)).unwrap_or(rest.len())];
        self.at += taken.len();
        taken
    }

    /// Whether `prefix` comes next, and then a character of the class.
    fn sees(&self, prefix: &str, class: fn(char) -> bool) -> bool {
        self.rest().strip_prefix(prefix).is_some_and(|after| after.starts_with(class))
    }

    fn skip_blanks(&mut self) -> Result<()> {
        loop {
            self.take_while(|c| matches!(c, ' ' | '\t' | '\r' | '\n'));
            if !self.rest().starts_with("(:") {
                return Ok(());
            }
            self.comment()?;
        }
    }

    /// Comment ::= "(:" (CommentContents | Comment)* ":)"
    fn comment(&mut self) -> Result<()> {
        let start = self.at;
        let mut open = 0_usize;
        loop {
            if self.eat("(:") {
                open += 1;
            } else if self.eat(":)") {
                open -= 1;
                if open == 0 {
                    return Ok(());
                }
            } else if let Some(c) = self.rest().chars().next() {
                self.at += c.len_utf8();
            } else {
                return Err(SyntaxError::new(start..start + 2, "this comment never ends").with_help("end it with `:)`"));
            }
        }
    }

    fn token(&mut self) -> Result<Token<'a>> {
        let Some(first) = self.rest().chars().next() else { return Ok(Token::End) };
        if first == '"' || first == '\'' {
            return self.string(first);
        }
        if first.is_ascii_digit() || self.sees(".", |c| c.is_ascii_digit()) {
            return self.number();
        }
        if is_name_start(first) {
            return self.name();
        }
        if self.sees("*:", is_name_start) {
            self.at += 2;
            return Ok(Token::AnyNamespace(self.take_while(is_name_char)));
        }
        match SYMBOLS.into_iter().find(|symbol| self.eat(symbol)) {
            Some(symbol) => Ok(Token::Symbol(symbol)),
            None => Err(self.stray(first)),
        }
    }

    fn stray(&self, c: char) -> Box<SyntaxError> {
        let shown = if c.is_ascii_graphic() { format!("`{c}`") } else { format!("U+{:04X}", u32::from(c)) };
        let error =
            SyntaxError::new(self.at..self.at + c.len_utf8(), format!("the character {shown} has no meaning here"));
        match c {
            '&' => error.with_help("to require both conditions, write `and`"),
            '~' => error.with_help("to match a regular expression, write `matches(text, 'pattern')`"),
            '\\' => error.with_help("steps are joined by `/`, and a quote inside a string is doubled, not escaped"),
            '‘' | '’' | '“' | '”' | '`' => error.with_help("strings stand between plain quotes, `'` or `\"`"),
            _ if c.is_whitespace() => error.with_help("replace it with a plain space"),
            _ => error,
        }
    }

    /// StringLiteral ::= '"' ('""' | [^"])* '"' | "'" ("''" | [^'])* "'"
    fn string(&mut self, quote: char) -> Result<Token<'a>> {
        let start = self.at;
        while self.rest().starts_with(quote) {
            let Some(length) = self.rest()[1..].find(quote) else {
                let error = SyntaxError::new(start..self.text.len(), "this string never ends");
                return Err(error.with_help(format!("end it with `{quote}`; inside a string, write that quote twice")));
            };
            self.at += length + 2;
        }
        Ok(Token::String(&self.text[start..self.at]))
    }

    /// NumericLiteral ::= ("." Digits | Digits ("." [0-9]*)?) ([eE] [+-]? Digits)?
    fn number(&mut self) -> Result<Token<'a>> {
        let digit: fn(char) -> bool = |c| c.is_ascii_digit();
        let start = self.at;
        let mut kind = NumberKind::Integer;
        self.take_while(digit);
        if self.eat(".") {
            kind = NumberKind::Decimal;
            self.take_while(digit);
        }
        if let Some(marker) = ["e", "E", "e+", "E+", "e-", "E-"].into_iter().find(|marker| self.sees(marker, digit)) {
            kind = NumberKind::Double;
            self.at += marker.len();
            self.take_while(digit);
        }
        if self.sees("", |c| c == '.' || is_name_start(c)) {
            self.take_while(is_name_char);
            let written = &self.text[start..self.at];
            return Err(SyntaxError::new(start..self.at, format!("`{written}` is neither a number nor a name"))
                .with_help("put a space after the number, or quotes around a string"));
        }
        Ok(Token::Number(kind, &self.text[start..self.at]))
    }

    /// EQName ::= (NCName ":" | "Q{" [^{}]* "}")? NCName, where a qualified name may end in `*` instead
    fn name(&mut self) -> Result<Token<'a>> {
        let start = self.at;
        let qualifier = if self.eat("Q{") {
            let uri = self.take_while(|c| c != '{' && c != '}');
            if !self.sees("}", |c| c == '*' || is_name_start(c)) {
                let error = SyntaxError::new(start..self.at, "this name is incomplete");
                return Err(error.with_help("write it as `Q{uri}name`, with no space after the brace"));
            }
            Qualifier::Uri(uri)
        } else {
            let first = self.take_while(is_name_char);
            if !self.sees(":", |c| c == '*' || is_name_start(c)) {
                return Ok(Token::Name(Qualifier::None, first));
            }
            Qualifier::Prefix(first)
        };
        self.at += 1;
        Ok(if self.eat("*") {
            Token::AnyLocal(qualifier)
        } else {
            Token::Name(qualifier, self.take_while(is_name_char))
        })
    }
}

/// XML's NameStartChar, less the colon.
fn is_name_start(c: char) -> bool {
    matches!(c,
        'A'..='Z' | '_' | 'a'..='z' | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}' | '\u{F8}'..='\u{2FF}'
        | '\u{370}'..='\u{37D}' | '\u{37F}'..='\u{1FFF}' | '\u{200C}'..='\u{200D}' | '\u{2070}'..='\u{218F}'
        | '\u{2C00}'..='\u{2FEF}' | '\u{3001}'..='\u{D7FF}' | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFFD}'
        | '\u{10000}'..='\u{EFFFF}')
}

fn is_name_char(c: char) -> bool {
    is_name_start(c) || matches!(c, '-' | '.' | '0'..='9' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}'..='\u{2040}')
}

pub(crate) fn is_ncname(text: &str) -> bool {
    text.starts_with(is_name_start) && text.chars().all(is_name_char)
}
