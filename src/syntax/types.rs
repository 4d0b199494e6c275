//! Sequence types and kind tests.

use super::lexer::Token;
use super::parser::{Parser, word};
use super::{ItemType, KindTest, Level, Name, Occurrence, Result, SequenceType};

impl<'a> Parser<'a> {
    /// SequenceType ::= "empty-sequence" "(" ")" | ItemType ("?" | "*" | "+")?
    pub(super) fn sequence_type(&mut self) -> Result<SequenceType<'a>> {
        if self.opens() == Some("empty-sequence") {
            return self.inside(|_| Ok(SequenceType::Empty));
        }
        let item = self.nested(Self::item_type)?;
        let indicators = [("?", Occurrence::Optional), ("*", Occurrence::Any), ("+", Occurrence::AtLeastOne)];
        let indicator = indicators.into_iter().find(|(symbol, _)| self.eat(symbol));
        Ok(SequenceType::Of(Box::new(item), indicator.map_or(Occurrence::One, |(_, occurrence)| occurrence)))
    }

    /// ItemType ::= KindTest | "item" "(" ")" | FunctionTest | MapTest | ArrayTest | EQName | "(" ItemType ")"
    fn item_type(&mut self) -> Result<ItemType<'a>> {
        match self.opens() {
            Some("item") => self.inside(|_| Ok(ItemType::Item)),
            Some("function") => self.function_test(),
            Some("map") => self.map_test(),
            Some("array") => self.array_test(),
            _ if self.at_kind_test() => self.kind_test().map(ItemType::Node),
            _ if self.at("(") => {
                self.require(Level::V3_0, "types in parentheses")?;
                let open = self.advance();
                let item = self.nested(Self::item_type)?;
                self.close(")", open).map(|()| item)
            }
            _ => self.name("a type").map(ItemType::Atomic),
        }
    }

    /// FunctionTest ::= "function" "(" "*" ")" | "function" "(" (SequenceType ("," SequenceType)*)? ")" "as" SequenceType
    fn function_test(&mut self) -> Result<ItemType<'a>> {
        self.require(Level::V3_0, "function types")?;
        if self.peek_at(2) == Token::Symbol("*") {
            return self.inside(|parser| parser.expect("*").map(|()| ItemType::Function(None)));
        }
        self.advance();
        let parameters = self.list(")", Self::sequence_type)?;
        self.expect_word("as")?;
        Ok(ItemType::Function(Some((parameters, self.sequence_type()?))))
    }

    /// MapTest ::= "map" "(" ("*" | EQName "," SequenceType) ")"
    fn map_test(&mut self) -> Result<ItemType<'a>> {
        self.require(Level::V3_1, "maps")?;
        self.inside(|parser| {
            let Some(key) = parser.name_or_star()? else { return Ok(ItemType::Map(None)) };
            parser.expect(",")?;
            Ok(ItemType::Map(Some((key, parser.sequence_type()?))))
        })
    }

    /// ArrayTest ::= "array" "(" ("*" | SequenceType) ")"
    fn array_test(&mut self) -> Result<ItemType<'a>> {
        self.require(Level::V3_1, "arrays")?;
        self.inside(|parser| Ok(ItemType::Array(if parser.eat("*") { None } else { Some(parser.sequence_type()?) })))
    }

    pub(super) fn at_kind_test(&self) -> bool {
        match self.opens() {
            Some("node" | "text" | "comment" | "processing-instruction" | "document-node") => true,
            Some("element" | "attribute" | "schema-element" | "schema-attribute") => true,
            Some("namespace-node") => self.level() >= Level::V3_0,
            _ => false,
        }
    }

    pub(super) fn kind_test(&mut self) -> Result<KindTest<'a>> {
        self.inside(match self.opens() {
            Some("text") => |_| Ok(KindTest::Text),
            Some("comment") => |_| Ok(KindTest::Comment),
            Some("namespace-node") => |_| Ok(KindTest::Namespace),
            Some("processing-instruction") => Self::target,
            Some("document-node") => Self::document_element,
            Some("element") => |parser| {
                let (name, annotation) = parser.name_and_annotation()?;
                // No element is nilled, so allowing it changes nothing.
                _ = annotation.is_some() && parser.eat("?");
                Ok(KindTest::Element { name, annotation })
            },
            Some("attribute") => {
                |parser| parser.name_and_annotation().map(|(name, annotation)| KindTest::Attribute { name, annotation })
            }
            Some("schema-element") => |parser| parser.name("an element's name").map(KindTest::SchemaElement),
            Some("schema-attribute") => |parser| parser.name("an attribute's name").map(KindTest::SchemaAttribute),
            _ => |_| Ok(KindTest::Node),
        })
    }

    /// PITest ::= "processing-instruction" "(" (NCName | StringLiteral)? ")"
    fn target(&mut self) -> Result<KindTest<'a>> {
        let span = self.span();
        let target = self.string().or_else(|| word(self.peek()).inspect(|_| _ = self.advance()).map(Into::into));
        Ok(KindTest::ProcessingInstruction(target.map(|target| (target, span))))
    }

    /// DocumentTest ::= "document-node" "(" (ElementTest | SchemaElementTest)? ")"
    fn document_element(&mut self) -> Result<KindTest<'a>> {
        let element =
            matches!(self.opens(), Some("element" | "schema-element")).then(|| self.kind_test()).transpose()?;
        Ok(KindTest::Document(element.map(Box::new)))
    }

    /// ((EQName | "*") ("," EQName)?)?
    fn name_and_annotation(&mut self) -> Result<(Option<Name<'a>>, Option<Name<'a>>)> {
        if self.at(")") {
            return Ok((None, None));
        }
        let name = self.name_or_star()?;
        Ok((name, self.eat(",").then(|| self.name("a type")).transpose()?))
    }

    fn name_or_star(&mut self) -> Result<Option<Name<'a>>> {
        if self.eat("*") { Ok(None) } else { self.name("a name or `*`").map(Some) }
    }

    /// The next word, if `(` follows it.
    fn opens(&self) -> Option<&'a str> {
        word(self.peek()).filter(|_| self.peek_at(1) == Token::Symbol("("))
    }

    /// Parses what stands between `word(` and `)`.
    fn inside<T>(&mut self, parse: fn(&mut Self) -> Result<T>) -> Result<T> {
        self.advance();
        let open = self.advance();
        let parsed = parse(self)?;
        self.close(")", open).map(|()| parsed)
    }
}
