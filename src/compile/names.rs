//! Resolves prefixes, node tests and types.
//!
//! Outside standard mode a name test matches names as the document writes them, unless the user bound its prefix.

use std::sync::Arc;

use super::{CastTarget, Options};
use crate::model::{
    AtomicType, Error, FunctionType, ItemType, NameTest, Namespaces, NodeKind, NodeTest, Occurrence, QName, Result,
    SequenceType, ns,
};
use crate::syntax::{self, KindTest, Name, Qualifier, Span};

const XMLNS: &str = "http://www.w3.org/2000/xmlns/";

const STANDARD_PREFIXES: [(&str, &str); 5] =
    [("xs", ns::XS), ("fn", ns::FN), ("math", ns::MATH), ("map", ns::MAP), ("array", ns::ARRAY)];
const EXTENSION_PREFIXES: [(&str, &str); 2] = [("saxon", ns::SAXON), ("xsl", ns::XSL)];

/// The prefixes that one text can use.
pub(super) struct Prefixes {
    /// By the user. Later ones win.
    bound: Vec<(String, String)>,
    standard: bool,
    ignore_namespaces: bool,
}

impl Prefixes {
    pub fn new(options: &Options) -> Self {
        let bound = [("xml".to_owned(), ns::XML.to_owned())].into_iter().chain(options.namespaces.iter().cloned());
        Self {
            bound: bound.collect(),
            standard: options.statics.standard,
            ignore_namespaces: options.ignore_namespaces,
        }
    }

    pub fn declare(&mut self, prefix: &str, uri: &str) -> Result<()> {
        if matches!(prefix, "xml" | "xmlns") || matches!(uri, ns::XML | XMLNS) {
            return Err(Error::new("XQST0070", "the prefixes xml and xmlns and their namespaces are reserved"));
        }
        self.bound.push((prefix.to_owned(), collapse(uri)));
        Ok(())
    }

    /// All the bindings, and then `more`.
    pub fn with(&self, more: &[(String, String)]) -> Namespaces {
        let bound = self.bound.iter().chain(more).map(|(prefix, uri)| (prefix.as_str(), uri.as_str()));
        self.predeclared().map(|binding| binding as (&str, &str)).chain(bound).collect()
    }

    fn predeclared(&self) -> impl Iterator<Item = (&'static str, &'static str)> {
        STANDARD_PREFIXES.into_iter().chain(EXTENSION_PREFIXES.into_iter().filter(|_| !self.standard))
    }

    fn bound(&self, prefix: &str) -> Option<&str> {
        self.bound.iter().rfind(|binding| binding.0 == prefix).map(|binding| binding.1.as_str())
    }

    fn uri(&self, qualifier: Qualifier<'_>, default_uri: &str, span: &Span) -> Result<String> {
        let uri = match qualifier {
            Qualifier::None => Ok(default_uri.to_owned()),
            Qualifier::Uri(uri) if collapse(uri) == XMLNS => Err(Error::new("XQST0070", "this namespace is reserved")),
            Qualifier::Uri(uri) => Ok(collapse(uri)),
            Qualifier::Prefix(prefix) => {
                let predeclared = || self.predeclared().find(|binding| binding.0 == prefix).map(|binding| binding.1);
                self.bound(prefix).or_else(predeclared).filter(|uri| !uri.is_empty()).map(str::to_owned).ok_or_else(
                    || {
                        Error::new("XPST0081", format!("no namespace is bound to the prefix `{prefix}`"))
                            .with_help(format!("bind it with -N {prefix}=URI"))
                    },
                )
            }
        };
        uri.map_err(|error| error.at(span.clone()))
    }

    /// For the name of a variable, function or type.
    pub fn resolve(&self, name: &Name<'_>, default_uri: &str) -> Result<QName> {
        let prefix = if let Qualifier::Prefix(prefix) = name.qualifier { prefix } else { "" };
        Ok(QName::new(prefix, &self.uri(name.qualifier, default_uri, &name.span)?, name.local))
    }

    /// The namespace that a name test asks for, or `None` if it goes by the prefix that the document writes.
    fn tested_uri(&self, qualifier: Qualifier<'_>, kind: NodeKind, span: &Span) -> Result<Option<String>> {
        let default_uri = self.bound("").filter(|_| kind == NodeKind::Element);
        let is_bound = match qualifier {
            Qualifier::None => default_uri.is_some(),
            Qualifier::Prefix(prefix) => self.bound(prefix).is_some(),
            Qualifier::Uri(_) => true,
        };
        (is_bound || self.standard).then(|| self.uri(qualifier, default_uri.unwrap_or(""), span)).transpose()
    }

    fn name_test(&self, name: Option<&Name<'_>>, kind: NodeKind) -> Result<NameTest> {
        let Some(name) = name else { return Ok(NameTest::Any) };
        if self.ignore_namespaces {
            return Ok(NameTest::Local(name.local.into()));
        }
        Ok(match self.tested_uri(name.qualifier, kind, &name.span)? {
            Some(uri) => NameTest::Expanded { uri: uri.into(), local: name.local.into() },
            None => NameTest::Written(name.to_string().into()),
        })
    }

    /// `principal` is the kind of node that a name selects.
    pub fn node_test(&self, test: &syntax::NodeTest<'_>, principal: NodeKind) -> Result<NodeTest> {
        let name = match test {
            syntax::NodeTest::Kind(test) => return self.kind_test(test),
            syntax::NodeTest::Name(name) => self.name_test(Some(name), principal)?,
            syntax::NodeTest::AnyNamespace(local) => NameTest::Local((*local).into()),
            syntax::NodeTest::AnyLocal(Qualifier::None, _) => NameTest::Any,
            syntax::NodeTest::AnyLocal(..) if self.ignore_namespaces => NameTest::Any,
            syntax::NodeTest::AnyLocal(qualifier, span) => {
                match (self.tested_uri(*qualifier, principal, span)?, qualifier) {
                    (None, Qualifier::Prefix(prefix)) => NameTest::Prefix((*prefix).into()),
                    (uri, _) => NameTest::Uri(uri.unwrap_or_default().into()),
                }
            }
        };
        Ok(NodeTest::Kind(principal, name))
    }

    fn kind_test(&self, test: &KindTest<'_>) -> Result<NodeTest> {
        Ok(match test {
            KindTest::Node => NodeTest::Any,
            KindTest::Text => NodeTest::any(NodeKind::Text),
            KindTest::Comment => NodeTest::any(NodeKind::Comment),
            KindTest::Namespace => NodeTest::any(NodeKind::Namespace),
            KindTest::ProcessingInstruction(None) => NodeTest::any(NodeKind::ProcessingInstruction),
            KindTest::ProcessingInstruction(Some((target, span))) => {
                let target = collapse(target);
                if !syntax::is_ncname(&target) {
                    return Err(
                        Error::new("XPTY0004", "no processing instruction can have this target").at(span.clone())
                    );
                }
                NodeTest::Kind(NodeKind::ProcessingInstruction, NameTest::Local(target.into()))
            }
            KindTest::Document(None) => NodeTest::any(NodeKind::Document),
            KindTest::Document(Some(element)) => match self.kind_test(element)? {
                NodeTest::Kind(_, name) => NodeTest::Document(name),
                _ => NodeTest::Never,
            },
            KindTest::Element { name, annotation } => self.annotated(NodeKind::Element, name, annotation)?,
            KindTest::Attribute { name, annotation } => self.annotated(NodeKind::Attribute, name, annotation)?,
            KindTest::SchemaElement(name) | KindTest::SchemaAttribute(name) => {
                self.resolve(name, "")?;
                return Err(Error::new("XPST0008", format!("no schema declares `{name}`")).at(name.span.clone()));
            }
        })
    }

    /// With no schema, every element is `xs:untyped` and every attribute `xs:untypedAtomic`.
    fn annotated(&self, kind: NodeKind, name: &Option<Name<'_>>, annotation: &Option<Name<'_>>) -> Result<NodeTest> {
        let test = NodeTest::Kind(kind, self.name_test(name.as_ref(), kind)?);
        let Some(annotation) = annotation else { return Ok(test) };
        let can_match = match self.schema_type(annotation)? {
            Some("anyType") => true,
            Some("untyped") => kind == NodeKind::Element,
            Some("anySimpleType" | "anyAtomicType" | "untypedAtomic") => kind == NodeKind::Attribute,
            Some(local) if cast_target(local).is_some() => false,
            _ => return Err(unknown_type("XPST0008", annotation)),
        };
        Ok(if can_match { test } else { NodeTest::Never })
    }

    /// The local name, if the name is in XML Schema's namespace.
    fn schema_type<'a>(&self, name: &Name<'a>) -> Result<Option<&'a str>> {
        Ok((self.resolve(name, self.bound("").unwrap_or(""))?.uri() == ns::XS).then_some(name.local))
    }

    fn atomic_type(&self, name: &Name<'_>) -> Result<AtomicType> {
        self.schema_type(name)?.and_then(AtomicType::from_local_name).ok_or_else(|| unknown_type("XPST0051", name))
    }

    pub fn cast_target(&self, name: &Name<'_>, optional: bool) -> Result<CastTarget> {
        let local = self.schema_type(name)?;
        match local.and_then(cast_target) {
            Some(target) if !target.ty.is_abstract() => Ok(CastTarget { optional, ..target }),
            None if local != Some("anySimpleType") => Err(unknown_type("XPST0051", name)),
            _ => Err(Error::new("XPST0080", format!("nothing can be cast to `{name}`")).at(name.span.clone())),
        }
    }

    pub fn sequence_type(&self, written: &syntax::SequenceType<'_>) -> Result<SequenceType> {
        let syntax::SequenceType::Of(item, occurrence) = written else { return Ok(SequenceType::EMPTY) };
        let occurrence = match occurrence {
            syntax::Occurrence::One => Occurrence::One,
            syntax::Occurrence::Optional => Occurrence::ZeroOrOne,
            syntax::Occurrence::Any => Occurrence::ZeroOrMore,
            syntax::Occurrence::AtLeastOne => Occurrence::OneOrMore,
        };
        Ok(SequenceType::new(self.item_type(item)?, occurrence))
    }

    fn item_type(&self, written: &syntax::ItemType<'_>) -> Result<ItemType> {
        use syntax::ItemType as Written;
        Ok(match written {
            Written::Item => ItemType::Any,
            Written::Atomic(name) => ItemType::Atomic(self.atomic_type(name)?),
            Written::Node(test) => ItemType::Node(self.kind_test(test)?),
            Written::Function(None) => ItemType::Function(None),
            Written::Function(Some((parameters, result))) => {
                let parameters = parameters.iter().map(|ty| self.sequence_type(ty)).collect::<Result<_>>()?;
                ItemType::Function(Some(Arc::new(FunctionType { parameters, result: self.sequence_type(result)? })))
            }
            Written::Map(None) => ItemType::Map(None),
            Written::Map(Some((key, value))) => {
                ItemType::Map(Some(Arc::new((self.atomic_type(key)?, self.sequence_type(value)?))))
            }
            Written::Array(None) => ItemType::Array(None),
            Written::Array(Some(member)) => ItemType::Array(Some(Arc::new(self.sequence_type(member)?))),
        })
    }
}

/// The atomic or list type with this local name, allowing the empty sequence.
pub(super) fn cast_target(local: &str) -> Option<CastTarget> {
    let (ty, list) = match local {
        "NMTOKENS" => (AtomicType::NmToken, true),
        "IDREFS" => (AtomicType::IdRef, true),
        "ENTITIES" => (AtomicType::Entity, true),
        _ => (AtomicType::from_local_name(local)?, false),
    };
    Some(CastTarget { ty, optional: true, list })
}

fn unknown_type(code: &'static str, name: &Name<'_>) -> Error {
    let error = Error::new(code, format!("there is no such type as `{name}` here")).at(name.span.clone());
    match nearest(name.local, AtomicType::all().map(AtomicType::local_name)) {
        Some(local) => error.with_help(format!("did you mean `xs:{local}`?")),
        None => error,
    }
}

/// The candidate that `written` is most likely a slip for.
pub(super) fn nearest<'a>(written: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let plain = |name: &str| name.to_lowercase().replace(['-', '_'], "");
    let written = plain(written);
    let scored = candidates.map(|candidate| (strsim::osa_distance(&written, &plain(candidate)), candidate));
    scored.min_by_key(|(distance, _)| *distance).filter(|best| best.0 <= written.len().div_ceil(3)).map(|best| best.1)
}

fn collapse(text: &str) -> String {
    text.split([' ', '\t', '\r', '\n']).filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" ")
}
