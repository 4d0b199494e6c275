//! The XML, XHTML, HTML and text output methods.

use std::fmt::Write;

use super::{Method, Parameters, Serializer, html};
use crate::functions::uris::is_printable;
use crate::model::markup::{self, Step};
use crate::model::{Error, Item, NodeKind, NodeRef, Result, lexical, uri};

/// `items` are the children of a document: strings, and nodes that a document can hold.
pub(super) fn write(serializer: Serializer<'_>, method: Method, items: &[Item], out: &mut String) -> Result<()> {
    let parameters = serializer.parameters;
    let version = parameters.version.as_ref().filter(|_| method == Method::Html).and_then(|text| text.parse().ok());
    let is_html5 = method != Method::Xml && parameters.html_version.or(version).is_none_or(|version| version >= 5.0);
    let mut writer = Writer { serializer, parameters, method, is_html5, open: Vec::new(), has_element: false, out };
    if method == Method::Text {
        let is_text = |item: &&Item| {
            item.as_node()
                .is_none_or(|node| !matches!(node.kind(), NodeKind::Comment | NodeKind::ProcessingInstruction))
        };
        return items.iter().filter(is_text).try_for_each(|item| writer.raw_text(&item.string_value()?));
    }
    let children = |item| {
        let document = Item::as_node(item).filter(|node| node.kind() == NodeKind::Document);
        let alone = document.is_none().then(|| Item::as_node(item));
        document.into_iter().flat_map(|document| document.children().map(Some)).chain(alone)
    };
    let kinds = || items.iter().flat_map(children).map(|child| child.map_or(NodeKind::Text, NodeRef::kind));
    let has_text = kinds().any(|kind| kind == NodeKind::Text);
    if method != Method::Html {
        writer.declaration(!has_text && kinds().filter(|kind| *kind == NodeKind::Element).count() <= 1)?;
    }
    writer.open.push(Frame { indents: parameters.indent && !has_text, ..Frame::default() });
    for item in items {
        match item.as_node() {
            Some(node) => writer.node(node)?,
            None => writer.text(&item.string_value()?)?,
        }
    }
    Ok(())
}

/// How the content of an open element, or of the document, is written.
#[derive(Clone, Copy, Default)]
struct Frame<'a> {
    indents: bool,
    is_cdata: bool,
    is_raw: bool,
    /// Whether this is a `head` that has been given its content type.
    has_content_type: bool,
    has_content: bool,
    default_namespace: &'a str,
}

struct Writer<'a> {
    serializer: Serializer<'a>,
    parameters: &'a Parameters,
    method: Method,
    is_html5: bool,
    open: Vec<Frame<'a>>,
    has_element: bool,
    out: &'a mut String,
}

impl<'a> Writer<'a> {
    fn declaration(&mut self, is_document: bool) -> Result<()> {
        let parameters = self.parameters;
        let (version, has_doctype) =
            (parameters.version.as_deref().unwrap_or("1.0"), parameters.doctype_system.is_some());
        let needs_declaration = parameters.standalone.is_some() || version != "1.0" && has_doctype;
        let needs_document = parameters.standalone.is_some() || has_doctype;
        let faults = [
            (!matches!(version, "1.0" | "1.1"), "SESU0013", "the XML version must be 1.0 or 1.1"),
            (needs_declaration && !parameters.xml_declaration, "SEPM0009", "these parameters need an XML declaration"),
            (parameters.undeclare_prefixes && version == "1.0", "SEPM0010", "XML 1.0 cannot undeclare prefixes"),
            (needs_document && !is_document, "SEPM0004", "standalone and doctype-system need one element and no text"),
        ];
        if let Some((_, code, message)) = faults.into_iter().find(|(applies, ..)| *applies) {
            return Err(Error::new(code, message));
        }
        if parameters.xml_declaration {
            _ = write!(self.out, "<?xml version=\"{version}\" encoding=\"{}\"", parameters.encoding_name());
            if let Some(standalone) = parameters.standalone {
                _ = write!(self.out, " standalone=\"{}\"", if standalone { "yes" } else { "no" });
            }
            self.out.push_str(if parameters.indent && is_document { "?>\n" } else { "?>" });
        }
        Ok(())
    }

    fn doctype(&mut self, root: NodeRef<'_>) {
        let name = if self.method == Method::Html { "html" } else { self.name(root) };
        let quote = |id: &str| if id.contains('"') { format!(" '{id}'") } else { format!(" \"{id}\"") };
        let ids = match (self.parameters.doctype_public.as_deref(), self.parameters.doctype_system.as_deref()) {
            (Some(public), Some(system)) => format!(" PUBLIC{}{}", quote(public), quote(system)),
            (Some(public), None) if self.method == Method::Html => format!(" PUBLIC{}", quote(public)),
            (None, Some(system)) => format!(" SYSTEM{}", quote(system)),
            _ if self.is_html5 && self.html_name(root).eq_ignore_ascii_case("html") => String::new(),
            _ => return,
        };
        self.out.extend(["<!DOCTYPE ", name, &ids, if self.parameters.indent { ">\n" } else { ">" }]);
    }

    fn frame(&self) -> Frame<'a> {
        self.open.last().copied().unwrap_or_default()
    }

    /// The local name of an HTML element, or else the empty string.
    fn html_name<'n>(&self, node: NodeRef<'n>) -> &'n str {
        let is_html = |uri| match self.method {
            Method::Html => matches!(uri, "") || self.is_html5 && uri == html::XHTML,
            Method::Xhtml => uri == html::XHTML || self.is_html5 && matches!(uri, ""),
            _ => false,
        };
        node.name()
            .filter(|name| node.kind() == NodeKind::Element && is_html(name.uri()))
            .map_or("", |name| name.local())
    }

    fn name<'n>(&self, element: NodeRef<'n>) -> &'n str {
        let unprefixed = element.name().filter(|name| self.is_html5 && html::is_unprefixed(name.uri()));
        unprefixed.map_or(markup::name(element), |name| name.local())
    }

    fn node(&mut self, top: NodeRef<'a>) -> Result<()> {
        let mut skipped = None;
        for step in markup::steps(top)? {
            match step {
                Step::Close(element) if skipped == Some(element) => skipped = None,
                _ if skipped.is_some() => {}
                Step::Open(element) if self.is_old_content_type(element) => skipped = Some(element),
                Step::Open(element) => self.start(element, top)?,
                Step::Close(element) => self.end(element),
                Step::Leaf(node) if node.kind() == NodeKind::Text => self.text(node.string()?)?,
                Step::Leaf(node) => self.comment_or_instruction(node)?,
            }
            self.serializer.context.reserve(self.out.len())?;
        }
        Ok(())
    }

    fn is_old_content_type(&self, element: NodeRef<'_>) -> bool {
        let says_so = |attribute: NodeRef<'_>| {
            markup::name(attribute).eq_ignore_ascii_case("http-equiv")
                && attribute.string().is_ok_and(|value| lexical::trim(value).eq_ignore_ascii_case("content-type"))
        };
        self.frame().has_content_type
            && self.html_name(element).eq_ignore_ascii_case("meta")
            && element.attributes().any(says_so)
    }

    /// Ends the parent's start tag if it is still open, and indents.
    fn begin_child(&mut self) {
        let depth = self.open.len() - 1;
        let frame = &mut self.open[depth];
        let is_first = !std::mem::replace(&mut frame.has_content, true);
        if is_first && depth > 0 {
            self.out.push('>');
        }
        if frame.indents && (depth > 0 || !is_first) {
            self.new_line(depth);
        }
    }

    fn new_line(&mut self, depth: usize) {
        self.out.push('\n');
        self.out.extend(std::iter::repeat_n("  ", depth));
    }

    fn start(&mut self, element: NodeRef<'a>, top: NodeRef<'a>) -> Result<()> {
        self.begin_child();
        if !std::mem::replace(&mut self.has_element, true) {
            self.doctype(element);
        }
        self.out.push('<');
        self.verbatim(self.name(element))?;
        let default_namespace = self.declarations(element, top);
        let html_name = self.html_name(element);
        for attribute in element.attributes() {
            self.attribute(attribute, !html_name.is_empty())?;
        }
        let is_html = self.method == Method::Html && !html_name.is_empty();
        let has_content_type = html_name.eq_ignore_ascii_case("head") && !self.parameters.no_content_type;
        self.open.push(Frame {
            indents: self.frame().indents && self.may_indent(element),
            is_cdata: !is_html && element.name().is_some_and(|name| self.parameters.cdata_elements.contains(name)),
            is_raw: self.frame().is_raw || is_html && html::RAW_TEXT.has(html_name),
            has_content_type,
            has_content: false,
            default_namespace,
        });
        if has_content_type {
            self.begin_child();
            self.out.push_str("<meta http-equiv=\"Content-Type\" content=\"");
            let media_type = self.parameters.media_type.as_deref().unwrap_or("text/html");
            markup::escape_attribute(&format!("{media_type}; charset={}", self.parameters.encoding_name()), self.out);
            self.out.push_str(if is_html { "\">" } else { "\" />" });
        }
        Ok(())
    }

    /// Returns the default namespace inside the element.
    fn declarations(&mut self, element: NodeRef<'a>, top: NodeRef<'a>) -> &'a str {
        let mut declarations = markup::declarations(element, top);
        let inherited = self.frame().default_namespace;
        let own = element.name().filter(|name| self.name(element) == name.local()).map(|name| name.uri());
        let declared = declarations.iter().position(|(prefix, _)| prefix.is_empty());
        let default = own.or(declared.map(|at| declarations[at].1)).unwrap_or(inherited);
        match declared {
            Some(at) => declarations[at].1 = default,
            None => declarations.push(("", default)),
        }
        // HTML5 drops the prefixes of its own namespaces, so only an attribute can still need one.
        let is_used =
            |prefix| element.attributes().any(|attribute| attribute.name().is_some_and(|name| name.prefix() == prefix));
        if self.is_html5 {
            declarations.retain(|(prefix, uri)| prefix.is_empty() || !html::is_unprefixed(uri));
            let own = element.scope().bindings().into_iter().filter(|(_, uri)| html::is_unprefixed(uri));
            declarations.extend(own.filter(|(prefix, _)| !prefix.is_empty() && is_used(*prefix)));
        }
        for (prefix, uri) in declarations.into_iter().filter(|declaration| *declaration != ("", inherited)) {
            self.out.push(' ');
            markup::write_declaration(prefix, uri, self.out);
        }
        default
    }

    /// Whether white space among an element's children means nothing.
    fn may_indent(&self, element: NodeRef<'_>) -> bool {
        let preserves = |attribute: NodeRef<'_>| {
            markup::name(attribute) == "xml:space" && attribute.string().is_ok_and(|value| value == "preserve")
        };
        let is_text = |child: NodeRef<'_>| child.kind() == NodeKind::Text;
        let is_inline = |child: NodeRef<'_>| match child.string() {
            Ok(text) if is_text(child) => !lexical::trim(text).is_empty(),
            _ => html::INLINE.has(self.html_name(child)),
        };
        !(element.name().is_some_and(|name| self.parameters.unindented_elements.contains(name))
            || element.attributes().any(preserves)
            || html::FORMATTED.has(self.html_name(element))
            || element.children().all(is_text)
            || element.children().any(is_inline))
    }

    fn attribute(&mut self, attribute: NodeRef<'_>, on_html: bool) -> Result<()> {
        let (name, mut value, mut encoded) = (markup::name(attribute), attribute.string()?, String::new());
        let is_html = on_html && self.method == Method::Html;
        self.out.push(' ');
        self.verbatim(name)?;
        if is_html && html::BOOLEAN_ATTRIBUTES.has(name) && value.eq_ignore_ascii_case(name) {
            return Ok(());
        }
        if on_html && !self.parameters.raw_uri_attributes && html::URI_ATTRIBUTES.has(name) {
            uri::percent_encode(value.as_bytes(), is_printable, &mut encoded);
            value = &encoded;
        }
        self.out.push_str("=\"");
        self.escaped(value, &|c| markup::reference(c, true).filter(|_| !(is_html && matches!(c, '<' | '>'))))?;
        self.out.push('"');
        Ok(())
    }

    fn end(&mut self, element: NodeRef<'_>) {
        let frame = self.open.pop().unwrap_or_default();
        let html_name = self.html_name(element);
        let is_void = html::VOID.has(html_name);
        if !frame.has_content {
            self.out.push_str(match self.method {
                _ if html_name.is_empty() => "/>",
                Method::Xhtml if is_void => " />",
                _ => ">",
            });
            if html_name.is_empty() || is_void {
                return;
            }
        } else if frame.indents {
            self.new_line(self.open.len() - 1);
        }
        if !(is_void && self.method == Method::Html) {
            self.out.extend(["</", self.name(element), ">"]);
        }
    }

    fn text(&mut self, text: &str) -> Result<()> {
        let frame = self.frame();
        // Where there is indentation, all text is white space, which it replaces.
        if frame.indents {
            return Ok(());
        }
        self.begin_child();
        match frame {
            Frame { is_raw: true, .. } => self.raw_text(text),
            Frame { is_cdata: true, .. } => self.cdata(text),
            _ => self.escaped(text, &|c| markup::reference(c, false)),
        }
    }

    fn escaped(&mut self, text: &str, reference: &dyn Fn(char) -> Option<&'static str>) -> Result<()> {
        let charset = self.parameters.charset();
        self.serializer.write_text(text, self.out, &|c, out| {
            match reference(c) {
                Some(reference) => out.push_str(reference),
                None if !charset.has(c) || matches!(c, '\u{7F}'..='\u{9F}' | '\u{2028}') => write_reference(c, out),
                None => out.push(c),
            }
            Ok(())
        })
    }

    fn raw_text(&mut self, text: &str) -> Result<()> {
        let serializer = self.serializer;
        serializer.write_text(text, self.out, &|c, out| serializer.write_unescaped(c, out))
    }

    fn verbatim(&mut self, text: &str) -> Result<()> {
        text.chars().try_for_each(|c| self.serializer.write_unescaped(c, self.out))
    }

    /// A section must end for `]]>`, and for each character that needs a reference.
    fn cdata(&mut self, text: &str) -> Result<()> {
        let text = self.parameters.normal_form.map_or(Ok(text.into()), |form| form.apply(&text.into()))?;
        let charset = self.parameters.charset();
        let needs_reference = |c| c == '\r' || !charset.has(c);
        for run in text.split_inclusive(needs_reference) {
            let section = run.strip_suffix(needs_reference).unwrap_or(run);
            if !section.is_empty() {
                self.out.extend(["<![CDATA[", &section.replace("]]>", "]]]]><![CDATA[>"), "]]>"]);
            }
            run[section.len()..].chars().for_each(|c| write_reference(c, self.out));
        }
        Ok(())
    }

    fn comment_or_instruction(&mut self, node: NodeRef<'_>) -> Result<()> {
        let mut written = String::new();
        markup::write_node(node, &mut written)?;
        if self.method == Method::Html && node.kind() == NodeKind::ProcessingInstruction {
            if node.string()?.contains('>') {
                return Err(Error::new("SERE0015", "in HTML a processing instruction cannot hold `>`"));
            }
            written.replace_range(written.len() - 2.., ">");
        }
        self.begin_child();
        self.verbatim(&written)
    }
}

fn write_reference(c: char, out: &mut String) {
    _ = write!(out, "&#x{:X};", u32::from(c));
}
