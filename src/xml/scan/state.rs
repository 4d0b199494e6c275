//! What the scanner knows between tokens, and how another scanner takes over from there.

use std::sync::Arc;

use super::Scanner;
use crate::xml::budget::Budget;
use crate::xml::dtd::Dtd;
use crate::xml::lines::Position;
use crate::xml::{Encoding, Interest, LineColumn};

/// How far the current document has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Phase {
    /// At most a byte-order mark has been read.
    #[default]
    Start,
    /// At most white space.
    Blank,
    Prolog,
    AfterDoctype,
    /// An element has started.
    Body,
}

/// All the state that is not tied to an open element.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Document {
    pub phase: Phase,
    pub encoding: Encoding,
    pub after_byte_order_mark: bool,
    pub standalone: bool,
    pub dtd: Option<Arc<Dtd>>,
    /// The source of the DOCTYPE that gave it.
    pub doctype: Option<Arc<str>>,
    /// In this document or an earlier one of the same input, as are the next two.
    pub has_element: bool,
    pub has_banner: bool,
    pub budget: Budget,
}

impl Default for Document {
    fn default() -> Self {
        Self {
            phase: Phase::Start,
            encoding: Encoding::Utf8,
            after_byte_order_mark: false,
            standalone: false,
            dtd: None,
            doctype: None,
            has_element: false,
            has_banner: false,
            budget: Budget::default(),
        }
    }
}

/// All that a reader knows between two tokens, without offsets or line numbers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Context {
    document: Document,
    /// Outermost first: the name, the interest, and how many of `bindings` the element declared.
    elements: Vec<(Box<str>, Interest, u32)>,
    /// Prefix and URI, outermost first.
    bindings: Vec<(Arc<str>, Arc<str>)>,
}

impl Scanner {
    pub fn context(&self) -> Option<Context> {
        if self.in_cdata || self.banner.is_some() || self.position.after_return {
            return None;
        }
        let open =
            self.elements.outwards().map(|(name, element)| (name.into(), element.interest, element.declarations));
        let mut elements: Vec<_> = open.collect();
        elements.reverse();
        let in_scope = self.namespaces.in_scope().iter();
        let bindings = in_scope.map(|binding| (binding.prefix.clone(), binding.namespace.uri.clone())).collect();
        Some(Context { document: self.document.clone(), elements, bindings })
    }

    /// For a scanner that has read nothing.
    pub fn take_over(&mut self, context: &Context, offset: u64, at: LineColumn) {
        self.document = context.document.clone();
        self.position = Position { offset, at, after_return: false };
        for (name, interest, declarations) in &context.elements {
            self.elements.push(name, *declarations as usize, *interest);
            self.markup.depth += usize::from(interest.contains(Interest::MARKUP));
        }
        for (prefix, uri) in &context.bindings {
            self.namespaces.declare(prefix, uri);
        }
    }

    /// A prolog that means what the current document's did, once that is over.
    pub fn prolog(&self) -> Option<String> {
        let Document { phase, standalone, doctype, .. } = &self.document;
        let declaration = if *standalone { r#"<?xml version="1.0" standalone="yes"?>"# } else { "" };
        let is_over = *phase == Phase::Body || self.record.is_some() && *phase != Phase::Start;
        is_over.then(|| format!("{declaration}{}", doctype.as_deref().unwrap_or_default()))
    }

    pub fn pass_prolog(&mut self) {
        self.document.has_element = true;
        self.document.phase = self.document.phase.max(Phase::Prolog);
    }

    pub fn move_to(&mut self, at: LineColumn) {
        self.position.at = at;
        self.trail.clear();
    }

    pub fn is_in_cdata(&self) -> bool {
        self.in_cdata
    }

    /// Whether the context stays the same from record to record. Under a DTD that can amplify, the budget moves.
    pub fn is_steady(&self) -> bool {
        self.document.dtd.as_ref().is_none_or(|dtd| !dtd.can_amplify)
    }

    pub fn allows_more_documents(&self) -> bool {
        !self.options.strict && !self.options.fragment
    }
}
