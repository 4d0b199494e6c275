//! Serialization parameters, from a map or from an `output:serialization-parameters` element.

use foldhash::{HashMap, HashSet};

use crate::functions::Args;
use crate::functions::charset::Charset;
use crate::functions::options::Options;
use crate::functions::strings::NormalForm;
use crate::model::{
    Atomic, AtomicType, Error, Item, ItemType, Map, Namespaces, NodeKind, NodeRef, Occurrence, QName, Result, Seq,
    SequenceType, Text, lexical, markup, quoted,
};

const OUTPUT: &str = "http://www.w3.org/2010/xslt-xquery-serialization";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Method {
    #[default]
    Xml,
    Xhtml,
    Html,
    Text,
    Json,
    Adaptive,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Flag,
    String,
    Decimal,
    /// A string or a name.
    Method,
    Names,
    CharacterMap,
}

const KINDS: [(&str, Kind); 21] = [
    ("allow-duplicate-names", Kind::Flag),
    ("byte-order-mark", Kind::Flag),
    ("cdata-section-elements", Kind::Names),
    ("doctype-public", Kind::String),
    ("doctype-system", Kind::String),
    ("encoding", Kind::String),
    ("escape-uri-attributes", Kind::Flag),
    ("html-version", Kind::Decimal),
    ("include-content-type", Kind::Flag),
    ("indent", Kind::Flag),
    ("item-separator", Kind::String),
    ("json-node-output-method", Kind::Method),
    ("media-type", Kind::String),
    ("method", Kind::Method),
    ("normalization-form", Kind::String),
    ("omit-xml-declaration", Kind::Flag),
    ("standalone", Kind::Flag),
    ("suppress-indentation", Kind::Names),
    ("undeclare-prefixes", Kind::Flag),
    ("use-character-maps", Kind::CharacterMap),
    ("version", Kind::String),
];

/// The defaults are those of `fn:serialize`.
#[derive(Clone, Default)]
pub(super) struct Parameters {
    pub method: Method,
    pub json_node_method: Method,
    pub allow_duplicate_names: bool,
    pub cdata_elements: Vec<QName>,
    pub unindented_elements: Vec<QName>,
    pub doctype_public: Option<Text>,
    pub doctype_system: Option<Text>,
    /// With its name as given.
    pub encoding: Option<(Text, Charset)>,
    pub raw_uri_attributes: bool,
    pub html_version: Option<f64>,
    pub no_content_type: bool,
    pub indent: bool,
    pub item_separator: Option<Text>,
    pub media_type: Option<Text>,
    pub normal_form: Option<NormalForm>,
    pub xml_declaration: bool,
    pub standalone: Option<bool>,
    pub undeclare_prefixes: bool,
    pub character_map: HashMap<char, Text>,
    pub version: Option<Text>,
}

impl Parameters {
    pub fn from_argument(args: &Args<'_>, index: usize) -> Result<Self> {
        let mut parameters = Self::default();
        match args.item(index) {
            None => {}
            Some(Item::Map(_)) => parameters.read_map(Options::new(args, index))?,
            Some(Item::Node(node)) if is_output(node.get(), "serialization-parameters") => {
                parameters.read_element(node.get())?;
            }
            Some(other) => {
                let (wanted, found) = ("a map or an output:serialization-parameters element", other.describe());
                return Err(Error::new(
                    "XPTY0004",
                    format!("argument 2 of fn:serialize must be {wanted}, but found {found}"),
                ));
            }
        }
        Ok(parameters)
    }

    pub fn charset(&self) -> Charset {
        self.encoding.as_ref().map_or(Charset::UTF_8, |(_, charset)| *charset)
    }

    pub fn encoding_name(&self) -> &str {
        self.encoding.as_ref().map_or("UTF-8", |(name, _)| name)
    }

    fn read_map(&mut self, options: Options<'_>) -> Result<()> {
        for (name, kind) in KINDS {
            let atomic = |kind| SequenceType::new(ItemType::Atomic(kind), Occurrence::ZeroOrOne);
            let expected = match kind {
                Kind::Flag => atomic(AtomicType::Boolean),
                Kind::String => atomic(AtomicType::String),
                Kind::Decimal => atomic(AtomicType::Decimal),
                Kind::Method => atomic(AtomicType::AnyAtomic),
                Kind::Names => SequenceType::new(ItemType::Atomic(AtomicType::QName), Occurrence::ZeroOrMore),
                Kind::CharacterMap => SequenceType::new(ItemType::Any, Occurrence::ZeroOrOne),
            };
            self.set(name, &options.get(name, &expected)?.unwrap_or_default())?;
        }
        Ok(())
    }

    fn read_element(&mut self, root: NodeRef<'_>) -> Result<()> {
        root.complete()?;
        attributes(root, [])?;
        let mut seen = HashSet::default();
        for (element, name) in elements(root).filter_map(|element| Some((element, element.name()?))) {
            if !seen.insert(name) {
                return Err(Error::new("SEPM0019", format!("the serialization parameter {name} is given twice")));
            }
            match KINDS.into_iter().find(|(known, _)| is_output(element, known)) {
                Some((name, kind)) => {
                    let value = element_value(element, kind)?;
                    self.set(name, &value)
                        .map_err(|error| if error.has_code("SEPM0016") { error.recode("SEPM0017") } else { error })?;
                }
                None if matches!(name.uri(), "" | OUTPUT) => return Err(invalid(element, "is no parameter")),
                None => {}
            }
        }
        Ok(())
    }

    /// `value` has the type that the parameter's kind asks for. If it is empty, the default stays.
    fn set(&mut self, name: &str, value: &Seq) -> Result<()> {
        let Some(first) = value.get(0) else { return Ok(()) };
        let flag = matches!(first, Item::Atomic(Atomic::Boolean(true)));
        let text = first.as_atomic().map(Atomic::to_text).unwrap_or_default();
        let names =
            || value.atomics().filter_map(|name| if let Atomic::QName(name) = name { Some(name) } else { None });
        match name {
            "allow-duplicate-names" => self.allow_duplicate_names = flag,
            "cdata-section-elements" => self.cdata_elements = names().collect(),
            "doctype-public" => self.doctype_public = Some(text).filter(|id| !id.is_empty()),
            "doctype-system" => self.doctype_system = Some(text).filter(|id| !id.is_empty()),
            "encoding" => {
                let unknown = || Error::new("SESU0007", format!("{} is no known encoding", quoted(&text)));
                self.encoding = Some((text.clone(), Charset::named(&text).ok_or_else(unknown)?));
            }
            "escape-uri-attributes" => self.raw_uri_attributes = !flag,
            "html-version" => self.html_version = text.parse().ok(),
            "include-content-type" => self.no_content_type = !flag,
            "indent" => self.indent = flag,
            "item-separator" => self.item_separator = Some(text),
            "json-node-output-method" => self.json_node_method = method(&first, &METHODS[..4])?,
            "media-type" => self.media_type = Some(text),
            "method" => self.method = method(&first, &METHODS)?,
            "normalization-form" if &*text != "none" => {
                self.normal_form = Some(NormalForm::named(&text).map_err(|error| error.recode("SESU0011"))?);
            }
            "omit-xml-declaration" => self.xml_declaration = !flag,
            "standalone" => self.standalone = Some(flag),
            "suppress-indentation" => self.unindented_elements = names().collect(),
            "undeclare-prefixes" => self.undeclare_prefixes = flag,
            "use-character-maps" => self.character_map = character_map(&first)?,
            "version" => self.version = Some(text),
            // A string has no bytes to mark.
            _ => {}
        }
        Ok(())
    }
}

/// Those that can write a node come first.
const METHODS: [(&str, Method); 6] = [
    ("xml", Method::Xml),
    ("xhtml", Method::Xhtml),
    ("html", Method::Html),
    ("text", Method::Text),
    ("json", Method::Json),
    ("adaptive", Method::Adaptive),
];

fn method(value: &Item, allowed: &[(&str, Method)]) -> Result<Method> {
    let name = value.string_value()?;
    let is_name = value.as_atomic().is_some_and(|value| value.as_text().is_some() || matches!(value, Atomic::QName(_)));
    allowed.iter().find(|(known, _)| *known == &*name).map(|(_, method)| *method).ok_or_else(|| {
        let allowed = allowed.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ");
        let message = format!("the output method must be one of {allowed}, but found {}", value.describe());
        Error::new(if is_name { "SEPM0016" } else { "XPTY0004" }, message)
    })
}

fn character_map(value: &Item) -> Result<HashMap<char, Text>> {
    let mistyped = || Error::new("XPTY0004", "\"use-character-maps\" must be map(xs:string, xs:string)");
    let Item::Map(map) = value else { return Err(mistyped()) };
    let entry = |(key, value): (&Atomic, &Seq)| match (key, value.single()) {
        (Atomic::String(key, _), Some(Item::Atomic(Atomic::String(value, _)))) => {
            let long = |_| Error::new("SEPM0016", format!("a character map maps one character, not {}", quoted(key)));
            Ok((key.parse().map_err(long)?, value.clone()))
        }
        _ => Err(mistyped()),
    };
    map.iter().map(entry).collect()
}

fn is_output(node: NodeRef<'_>, local: &str) -> bool {
    node.kind() == NodeKind::Element && node.name().is_some_and(|name| name.uri() == OUTPUT && name.local() == local)
}

fn elements(parent: NodeRef<'_>) -> impl Iterator<Item = NodeRef<'_>> {
    parent.children().filter(|child| child.kind() == NodeKind::Element)
}

fn invalid(element: NodeRef<'_>, fault: &str) -> Error {
    Error::new("SEPM0017", format!("among the serialization parameters, <{}> {fault}", markup::name(element)))
}

/// The values of exactly these attributes. Those of foreign namespaces may stand beside them.
fn attributes<'a, const N: usize>(element: NodeRef<'a>, names: [&str; N]) -> Result<[&'a str; N]> {
    let is_own = |attribute: &NodeRef<'_>| attribute.name().is_some_and(|name| matches!(name.uri(), "" | OUTPUT));
    let own: Vec<_> = element.attributes().filter(is_own).collect();
    let values = names.map(|name| own.iter().find(|attribute| markup::name(**attribute) == name)?.string().ok());
    if own.len() != N || values.contains(&None) {
        return Err(invalid(element, &format!("must have exactly the attributes {names:?}")));
    }
    Ok(values.map(Option::unwrap_or_default))
}

/// The value that a map would give for the same parameter.
fn element_value(element: NodeRef<'_>, kind: Kind) -> Result<Seq> {
    if kind == Kind::CharacterMap {
        return element_character_map(element);
    }
    let [value] = attributes(element, ["value"])?;
    let bad = || invalid(element, &format!("cannot have the value {}", quoted(value)));
    match (kind, lexical::trim(value)) {
        (Kind::Flag, "yes" | "true" | "1") => Ok(true.into()),
        (Kind::Flag, "no" | "false" | "0") => Ok(false.into()),
        (Kind::Flag, "omit") if is_output(element, "standalone") => Ok(Seq::EMPTY),
        (Kind::Flag, _) => Err(bad()),
        (Kind::Decimal, number) => Ok(Atomic::parse(&number.into(), AtomicType::Decimal).map_err(|_| bad())?.into()),
        (Kind::Names, names) => {
            let scope: Namespaces = element.scope().bindings().into_iter().collect();
            lexical::words(names)
                .map(|name| scope.resolve_eqname(name, scope.default_uri()).map_err(|_| bad()))
                .collect()
        }
        _ if is_output(element, "item-separator") => Ok(value.into()),
        (_, trimmed) => Ok(trimmed.into()),
    }
}

fn element_character_map(parent: NodeRef<'_>) -> Result<Seq> {
    attributes(parent, [])?;
    let mut entries = HashMap::default();
    for element in elements(parent) {
        if !is_output(element, "character-map") {
            return Err(invalid(element, "is out of place"));
        }
        let [character, replacement] = attributes(element, ["character", "map-string"])?;
        if entries.insert(character, replacement).is_some() {
            return Err(Error::new("SEPM0018", format!("a character map has {} twice", quoted(character))));
        }
    }
    Ok(Map::from_entries(entries.into_iter().map(|(key, value)| (key.into(), value.into())))?.into())
}
