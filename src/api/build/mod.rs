//! From texts and settings to the expressions that the planner gets.
//!
//! Columns, keys and captures are compiled into each rule's own expression, so the planner streams, projects and
//! splits them like anything else, and the engine knows nothing of them.

mod assemble;
#[cfg(feature = "arrow")]
mod column_types;
mod extras;
mod grouping;
mod identity;
mod ir;

use std::fmt;
use std::sync::Arc;

pub(super) use assemble::Assembly;
pub(super) use grouping::{Gather, Grouping};

use super::{Error, Query, Value};

/// The edition of XPath.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Version {
    /// 3.1 in XPath 1.0 compatibility mode.
    V1_0,
    /// Refuses later syntax.
    V2_0,
    /// Refuses later syntax.
    V3_0,
    /// The default.
    #[default]
    V3_1,
}

/// The parts of a [`Query`]. All of them are checked by [`build`](Self::build).
///
/// ```
/// let query = xsift::Query::builder()
///     .expression("//order[total > $least]")
///     .variable("least", 100)
///     .column("@id")
///     .named_column("total", "xs:decimal(total)")
///     .build()?;
/// let xml = "<order id='1'><total>99</total></order><order id='2'><total>120.5</total></order>";
/// let row = query.select(xml.as_bytes()).next().unwrap()?;
/// assert_eq!(row.to_string(), r#"{"id":"2","total":120.5}"#);
/// # Ok::<(), xsift::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct QueryBuilder {
    rules: Vec<(Option<String>, String)>,
    columns: Vec<(Option<String>, String)>,
    namespaces: Vec<(String, String)>,
    variables: Vec<(String, Value)>,
    functions: Vec<UserFunction>,
    keys: Vec<[String; 3]>,
    capture: Option<String>,
    unique: Option<String>,
    group_by: Option<String>,
    version: Version,
    standard: bool,
    ignore_namespaces: bool,
    skip_errors: bool,
}

type Body = dyn Fn(&[Value]) -> Result<Value, String> + Send + Sync;

#[derive(Clone)]
struct UserFunction {
    name: String,
    arity: usize,
    body: Arc<Body>,
}

impl fmt::Debug for UserFunction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}#{}", self.name, self.arity)
    }
}

impl QueryBuilder {
    /// Adds an expression, named by its number from 1. All expressions share one pass over the input.
    pub fn expression(mut self, text: impl Into<String>) -> Self {
        self.rules.push((None, text.into()));
        self
    }

    /// Adds an expression with a name.
    pub fn named_expression(mut self, name: impl Into<String>, text: impl Into<String>) -> Self {
        self.rules.push((Some(name.into()), text.into()));
        self
    }

    /// Makes each result a row, and adds a cell to it: `text`, evaluated with the result as its context.
    /// The column is named after the last step of `text`, or else by all of it.
    pub fn column(mut self, text: impl Into<String>) -> Self {
        self.columns.push((None, text.into()));
        self
    }

    /// Adds a column with a name.
    pub fn named_column(mut self, name: impl Into<String>, text: impl Into<String>) -> Self {
        self.columns.push((Some(name.into()), text.into()));
        self
    }

    /// Binds a prefix, or with an empty one sets the default element namespace.
    /// A name whose prefix is not bound matches names as the document writes them.
    pub fn namespace(mut self, prefix: impl Into<String>, uri: impl Into<String>) -> Self {
        self.namespaces.push((prefix.into(), uri.into()));
        self
    }

    /// Binds `$name`.
    pub fn variable(mut self, name: impl Into<String>, value: impl Into<Value>) -> Self {
        self.variables.push((name.into(), value.into()));
        self
    }

    /// Defines a function that expressions can call by `name`, which may have a bound prefix.
    ///
    /// Nodes among its arguments arrive as their text. An `Err` fails the call with the code `FOER0000`. It may be
    /// called from several threads, ahead of need, and more than once for one record, so it should have no effects.
    ///
    /// ```
    /// let query = xsift::Query::builder()
    ///     .expression("//host[is-loopback(@ip)]/@name")
    ///     .function("is-loopback", 1, |arguments| {
    ///         let address = arguments[0].as_str().unwrap_or_default().parse::<std::net::IpAddr>();
    ///         Ok(address.map_err(|error| error.to_string())?.is_loopback().into())
    ///     })
    ///     .build()?;
    /// let xml = "<host name='a' ip='192.0.2.1'/><host name='b' ip='::1'/>";
    /// assert_eq!(query.select(xml.as_bytes()).next().unwrap()?.to_string(), "b");
    /// # Ok::<(), xsift::Error>(())
    /// ```
    pub fn function(
        mut self,
        name: impl Into<String>,
        arity: usize,
        body: impl Fn(&[Value]) -> Result<Value, String> + Send + Sync + 'static,
    ) -> Self {
        self.functions.push(UserFunction { name: name.into(), arity, body: Arc::new(body) });
        self
    }

    /// Declares an index for `key(name, values, top?)`: the nodes that `//pattern` selects, by the value of `by`.
    pub fn key(mut self, name: impl Into<String>, pattern: impl Into<String>, by: impl Into<String>) -> Self {
        self.keys.push([name.into(), pattern.into(), by.into()]);
        self
    }

    /// Keeps the results whose string value matches an XPath regular expression.
    /// Columns and keys read its groups with `regex-group(n)`.
    pub fn capture(self, regex: impl Into<String>) -> Self {
        Self { capture: Some(regex.into()), ..self }
    }

    /// Keeps the first result for each value of `key`, across all the inputs of a run.
    pub fn unique(self, key: impl Into<String>) -> Self {
        Self { unique: Some(key.into()), ..self }
    }

    /// Gives one row for each distinct value of `key`, across all the inputs of a run, when the run ends.
    ///
    /// Columns use `current-grouping-key()` and `current-group()`; without any they are `key` and `count`.
    pub fn group_by(self, key: impl Into<String>) -> Self {
        Self { group_by: Some(key.into()), ..self }
    }

    /// Sets the language level.
    pub fn version(self, version: Version) -> Self {
        Self { version, ..self }
    }

    /// Asks for exactly W3C's XPath: standard name matching, and no extensions.
    pub fn standard(self, yes: bool) -> Self {
        Self { standard: yes, ..self }
    }

    /// Makes name tests compare local names only.
    pub fn ignore_namespaces(self, yes: bool) -> Self {
        Self { ignore_namespaces: yes, ..self }
    }

    /// Makes a dynamic error a warning that drops one item: the one for which the innermost predicate, path step or
    /// `!` was being evaluated, or the row whose column failed.
    pub fn skip_errors(self, yes: bool) -> Self {
        Self { skip_errors: yes, ..self }
    }

    /// Compiles the query.
    pub fn build(&self) -> Result<Query, Error> {
        Assembly::new(self).map(Query::from_assembly)
    }
}
