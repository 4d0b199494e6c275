//! A function body's view of its arguments.
//!
//! They have been converted to the signature's types, so reading one cannot fail. An argument that was left out
//! reads as the empty sequence.

use std::any::Any;
use std::fmt::Write;

use super::Site;
use super::site::Prepared;
use crate::functions::Context;
use crate::model::{Array, Atomic, Collation, Item, Map, NodeRef, QName, Result, Seq, Text};

const MISMATCH: &str = "a body reads an argument as its signature declares it";

pub(crate) struct Args<'a> {
    site: &'a Site,
    values: &'a [Seq],
}

impl<'a> Args<'a> {
    #[inline]
    pub(super) fn new(site: &'a Site, values: &'a [Seq]) -> Self {
        Self { site, values }
    }

    /// The name of the function, for messages.
    pub fn function_name(&self) -> &'static str {
        self.site.def.name()
    }

    #[inline]
    pub fn all(&self) -> &'a [Seq] {
        self.values
    }

    /// Whether the call has an argument at `index`, even an empty one.
    #[inline]
    pub fn has(&self, index: usize) -> bool {
        index < self.values.len()
    }

    #[inline]
    pub fn seq(&self, index: usize) -> &'a Seq {
        static EMPTY: Seq = Seq::EMPTY;
        self.values.get(index).unwrap_or(&EMPTY)
    }

    #[inline]
    pub fn item(&self, index: usize) -> Option<&'a Item> {
        self.seq(index).single()
    }

    #[inline]
    pub fn node(&self, index: usize) -> Option<NodeRef<'a>> {
        self.item(index)?.as_node()
    }

    #[inline]
    pub fn atomic(&self, index: usize) -> Option<&'a Atomic> {
        self.item(index)?.as_atomic()
    }

    #[inline]
    pub fn text(&self, index: usize) -> Option<&'a Text> {
        self.atomic(index)?.as_text()
    }

    /// A string, where the empty sequence counts as the empty string.
    #[inline]
    pub fn str(&self, index: usize) -> &'a str {
        self.text(index).map_or("", Text::as_str)
    }

    #[inline]
    pub fn integer(&self, index: usize) -> Option<i128> {
        self.atomic(index)?.as_integer()
    }

    #[inline]
    pub fn double(&self, index: usize) -> Option<f64> {
        self.atomic(index)?.as_double()
    }

    pub fn boolean(&self, index: usize) -> Option<bool> {
        if let Atomic::Boolean(value) = self.atomic(index)? { Some(*value) } else { None }
    }

    pub fn qname(&self, index: usize) -> Option<&'a QName> {
        if let Atomic::QName(name) = self.atomic(index)? { Some(name) } else { None }
    }

    pub fn map(&self, index: usize) -> Option<&'a Map> {
        if let Item::Map(map) = self.item(index)? { Some(map) } else { None }
    }

    /// A parameter of type `array(*)` that cannot be left out.
    pub fn array(&self, index: usize) -> &'a Array {
        if let Item::Array(array) = self.required(index) { array } else { unreachable!("{MISMATCH}") }
    }

    /// A parameter of exactly one item that cannot be left out, such as a function.
    pub fn required(&self, index: usize) -> &'a Item {
        self.item(index).expect(MISMATCH)
    }

    /// The collation that an argument names, or the default one if there is none.
    pub fn collation(&self, index: usize, context: &dyn Context) -> Result<Collation> {
        match self.text(index) {
            Some(uri) => Ok(self.prepared(&[index], || context.statics().collation(uri))?.clone()),
            None => Ok(context.statics().rules.collation.clone()),
        }
    }

    /// Whether the argument is the same in every call from this place in the expression.
    #[inline]
    pub fn is_literal(&self, index: usize) -> bool {
        !self.has(index) || self.site.is_literal(index)
    }

    /// Something costly, such as a regex, that `make` builds from the static context and the arguments at `indexes`,
    /// each of at most one atomic value. It is built once if they are literals, and cached if not.
    ///
    /// A body may prepare several things, but each must have a type of its own.
    #[inline]
    pub fn prepared<T: Any + Send + Sync>(
        &self,
        indexes: &[usize],
        make: impl FnOnce() -> Result<T>,
    ) -> Result<Prepared<'a, T>> {
        if indexes.iter().all(|index| self.is_literal(*index)) {
            self.site.constant(make)
        } else {
            self.site.recent(self.cache_key(indexes), make)
        }
    }

    fn cache_key(&self, indexes: &[usize]) -> String {
        let mut key = String::new();
        for index in indexes {
            match self.atomic(*index).map(Atomic::to_text) {
                Some(text) => _ = write!(key, "{}:{text}", text.len()),
                None => key.push('-'),
            }
        }
        key
    }
}
