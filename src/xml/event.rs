//! What a reader tells its handler. Events borrow from the reader's window and decode on request.

use std::ops::{BitOr, ControlFlow, Range};
use std::sync::Arc;

use super::{Sieve, Warning};

/// Where a node starts: its identity, and its rank in document order.
///
/// It depends on the input alone, never on chunking or on what a handler asked to see.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Place {
    /// Bytes of the input, as UTF-8, before the node. Inside an entity: before the outermost reference.
    pub offset: u64,
    /// Orders the nodes that share an offset (from entities, DTD defaults and repairs); otherwise 0.
    pub rank: u32,
}

/// A line and a column in characters, both from 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct LineColumn {
    pub line: u64,
    pub column: u64,
}

impl LineColumn {
    /// Where an input starts.
    pub const START: Self = Self { line: 1, column: 1 };
}

/// Turns offsets into lines and columns, for as long as the reader still holds the bytes.
pub(crate) trait Locator {
    /// `offset` is that of any event since the previous [`Handler::batch_ends`].
    /// Rising offsets cost amortised constant time; falling ones are still right.
    fn locate(&mut self, offset: u64) -> LineColumn;

    /// The source from such an offset on, as UTF-8, if it is at hand.
    fn text_from(&self, _offset: u64) -> Option<&[u8]> {
        None
    }
}

/// What a handler wants to hear of an element's content. Whatever it declines is still checked.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Interest(u8);

impl Interest {
    /// Nothing until the element's own `end`.
    pub const NONE: Self = Self(0);
    /// `start` and `end` for each child element.
    pub const ELEMENTS: Self = Self(1);
    /// As `ELEMENTS`, but those that fall through [`Handler::sieve`] may be left out.
    pub const SIEVED: Self = Self(1 | 16);
    /// Every child: elements, text, comments and processing instructions.
    pub const CONTENT: Self = Self(1 | 2);
    /// The element's source text, from its `<` to its last `>`, through [`Handler::markup`].
    pub const MARKUP: Self = Self(4);
    /// What `CONTENT` adds to `ELEMENTS`.
    pub(super) const TEXT: Self = Self(2);
    /// Marks the reader's own interest in the document, whose children follow other rules than an element's.
    pub(super) const TOP_LEVEL: Self = Self(8);

    #[inline]
    pub(super) fn intersects(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    #[inline]
    pub fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }
}

impl BitOr for Interest {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// A namespace URI with a number that is cheap to compare.
#[derive(Clone, Debug)]
pub(crate) struct Namespace {
    /// Equal ids mean equal URIs for the life of a reader and its clones' pasts, and 0 means no namespace.
    /// A URI that is declared again and again keeps its id, unless very many others came between.
    pub id: u64,
    pub uri: Arc<str>,
}

/// An element's or attribute's name as written.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RawName<'a> {
    /// With its prefix, if it has one.
    pub text: &'a str,
    /// The first eight bytes of `text`, little-endian and padded with zeros: a ready-made hash key.
    pub head: u64,
}

impl<'a> RawName<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, head: text.bytes().take(8).rfold(0, |head, byte| head << 8 | u64::from(byte)) }
    }
}

/// Character data that may still hold references and line ends as written.
pub(crate) trait Chars {
    /// The value, if the source already spells it exactly.
    fn verbatim(&self) -> Option<&str>;

    /// Appends the value: references expanded, line ends and attribute white space normalised.
    fn append_to(&self, out: &mut String);
}

/// An attribute of a start tag. Namespace declarations are not attributes.
pub(crate) trait Attribute: Chars {
    fn name(&self) -> RawName<'_>;

    fn namespace(&self) -> &Namespace;

    /// The value as written, if it is sure to differ only in white space and in references to `<>&'"`.
    fn spelling(&self) -> Option<&str> {
        None
    }

    fn place(&self) -> Place;

    /// The offset just past the closing quote. An attribute that the source does not spell ends where it starts.
    fn end_offset(&self) -> u64;
}

/// A checked start tag.
pub(crate) trait StartTag {
    fn name(&self) -> RawName<'_>;

    /// No namespace for an undeclared prefix.
    fn namespace(&self) -> &Namespace;

    fn place(&self) -> Place;

    /// Those written, in order, then the DTD's defaults.
    fn attributes(&self) -> impl Iterator<Item = impl Attribute>;

    /// The tag's own declarations in order, as prefix (empty for the default) and URI (empty to undeclare).
    fn declarations(&self) -> impl Iterator<Item = (&str, &str)>;
}

/// What the DTD says that XPath can see.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct DtdFacts {
    /// Element and attribute names, as written, of the attributes of type `ID`.
    pub ids: Vec<(String, String)>,
    /// The same for `IDREF` and `IDREFS`.
    pub idrefs: Vec<(String, String)>,
    pub unparsed_entities: Vec<UnparsedEntity>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct UnparsedEntity {
    pub name: String,
    pub system_id: String,
    pub public_id: Option<String>,
}

/// Receives one input's events. The top level reports elements, comments and processing instructions, never text.
pub(crate) trait Handler {
    /// An element starts. The answer covers its own children; each child element is asked in turn.
    fn start(&mut self, tag: &impl StartTag) -> Interest;

    /// For the content of the current element, if that asked for [`Interest::SIEVED`].
    fn sieve(&self) -> &Sieve {
        &Sieve::SOLID
    }

    /// Ends the latest element that `start` reported. `offset` is just past its last `>`.
    fn end(&mut self, offset: u64);

    /// A non-empty piece of a text node, CDATA included. Pieces with no other event between are one node,
    /// whose place is that of its first piece. A piece is reported as soon as it has been read.
    /// `end_offset` is just past its source; inside an entity, just past the outermost reference.
    fn text(&mut self, text: &impl Chars, place: Place, end_offset: u64);

    /// The latest text is whole: the reader has stopped at a tag, which is unfinished or faulty. Never under recovery,
    /// where that may yet be read as text.
    fn tag_follows(&mut self) {}

    /// A CDATA section among reported text ends just before `end_offset`. Its pieces, if it had any, came earlier.
    fn cdata_ends(&mut self, _end_offset: u64) {}

    /// The next piece of the input, as the UTF-8 that offsets count: all of it, once and in order, each piece before
    /// the `batch_ends` that covers it. The xml-rs source has none to give.
    fn source(&mut self, _text: &str) {}

    /// At these offsets an XML declaration names an encoding, and what follows is decoded from another than UTF-8.
    fn stale_label(&mut self, _offsets: Range<u64>) {}

    /// `end_offset` is just past the `>`.
    fn comment(&mut self, text: &str, place: Place, end_offset: u64);

    /// `end_offset` is just past the `>`.
    fn processing_instruction(&mut self, target: &str, data: &str, place: Place, end_offset: u64);

    /// The next piece of source text inside elements that asked for [`Interest::MARKUP`], once however they nest.
    ///
    /// Line ends are `\n`, DTD and HTML entities are expanded, DTD defaults are spelled out and repairs are
    /// escaped, so the pieces of an element parse alone. Pieces come late and large: they are brought up to date
    /// only before `markup_starts`, before the `end` of an element that asked, and before a feed returns.
    fn markup(&mut self, text: &str);

    /// Follows a `start` that asked for markup: the next piece begins with that element's `<`.
    fn markup_starts(&mut self);

    /// A DOCTYPE has been read.
    fn doctype(&mut self, facts: &Arc<DtdFacts>);

    /// Something was accepted, repaired or skipped that the user should hear of.
    fn warning(&mut self, warning: Warning);

    /// The reader is about to let go of the bytes that the latest events came from; markup is up to date.
    ///
    /// Called in each feed that raised events, before a fault is returned, and at least every 256 KiB of input or
    /// entity expansion. `Break` stops the reader for good.
    fn batch_ends(&mut self, lines: &mut dyn Locator) -> ControlFlow<()>;
}
