//! A small tree read by xml-rs, so that neither the catalog nor expected XML depends on the code under test.

use std::fs;
use std::path::Path;

use ::xml::name::OwnedName;
use ::xml::namespace::Namespace;
use ::xml::reader::{ParserConfig, XmlEvent};

pub struct Element {
    pub name: OwnedName,
    pub attributes: Vec<(OwnedName, String)>,
    pub namespaces: Namespace,
    pub content: Vec<Content>,
}

pub enum Content {
    Element(Element),
    Text(String),
    Comment(String),
    Instruction(String, String),
}

impl Element {
    pub fn read(path: &Path) -> Self {
        let parsed = fs::read(path).map_err(|error| error.to_string()).and_then(|bytes| Self::parse(&bytes));
        parsed.unwrap_or_else(|error| panic!("{}: {error}", path.display()))
    }

    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        let config =
            ParserConfig::new().cdata_to_characters(true).whitespace_to_characters(true).ignore_comments(false);
        let mut open: Vec<Self> = Vec::new();
        for event in config.create_reader(bytes) {
            let content = match event.map_err(|error| error.to_string())? {
                XmlEvent::StartElement { name, attributes, namespace } => {
                    let attributes = attributes.into_iter().map(|each| (each.name, each.value)).collect();
                    open.push(Self { name, attributes, namespaces: namespace, content: Vec::new() });
                    continue;
                }
                XmlEvent::EndElement { .. } if open.len() == 1 => break,
                XmlEvent::EndElement { .. } => Content::Element(open.pop().expect("xml-rs checks nesting")),
                XmlEvent::Characters(text) => Content::Text(text),
                XmlEvent::Comment(text) => Content::Comment(text),
                XmlEvent::ProcessingInstruction { name, data } => Content::Instruction(name, data.unwrap_or_default()),
                _ => continue,
            };
            if let Some(parent) = open.last_mut() {
                parent.content.push(content);
            }
        }
        open.pop().ok_or_else(|| "no element".into())
    }

    pub fn local(&self) -> &str {
        &self.name.local_name
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|attribute| attribute.0.local_name == name).map(|attribute| attribute.1.as_str())
    }

    pub fn required(&self, name: &str) -> &str {
        self.attribute(name).unwrap_or_else(|| panic!("<{}> lacks its {name}", self.local()))
    }

    pub fn is_set(&self, name: &str) -> bool {
        matches!(self.attribute(name), Some("true" | "1"))
    }

    pub fn children(&self) -> impl Iterator<Item = &Self> {
        self.content.iter().filter_map(|content| if let Content::Element(child) = content { Some(child) } else { None })
    }

    pub fn all(&self, local: &'static str) -> impl Iterator<Item = &Self> {
        self.children().filter(move |child| child.local() == local)
    }

    /// Its own text, or that of the file that it names.
    pub fn text(&self, folder: &Path) -> String {
        if let Some(file) = self.attribute("file") {
            return fs::read_to_string(folder.join(file)).unwrap_or_else(|error| panic!("{file}: {error}"));
        }
        self.content
            .iter()
            .filter_map(|part| if let Content::Text(text) = part { Some(&**text) } else { None })
            .collect()
    }

    /// The same for elements that differ only in the order of attributes and in their namespace declarations.
    pub fn canonical(&self, with_prefixes: bool) -> String {
        let name = |name: &OwnedName| {
            let prefix = name.prefix_ref().filter(|_| with_prefixes).unwrap_or_default();
            format!("{{{}}}{prefix}:{}", name.namespace_ref().unwrap_or_default(), name.local_name)
        };
        let mut attributes: Vec<_> = self.attributes.iter().map(|(key, value)| (name(key), value)).collect();
        attributes.sort();
        let content = self.content.iter().map(|content| match content {
            Content::Element(child) => child.canonical(with_prefixes),
            Content::Text(text) => text.replace('&', "&amp;").replace('<', "&lt;"),
            Content::Comment(text) => format!("<!--{text}-->"),
            Content::Instruction(target, data) => format!("<?{target} {data}?>"),
        });
        format!("<{}{attributes:?}>{}</>", name(&self.name), content.collect::<String>())
    }
}
