//! A row of the function table: one declaration with the signature, the body, and what the analyzer needs.

use std::fmt;
use std::sync::OnceLock;

use super::fold::{self, FoldMaker, MakeFold};
use super::{Args, Omitted, Signature, StartFold};
use crate::functions::Context;
use crate::model::{FunctionType, ItemType, QName, Result, Seq, ns};

/// A body gets arguments that have been converted to the signature's types.
pub(crate) type Body = fn(&Args<'_>, &mut dyn Context) -> Result<Seq>;

/// What a function does with the nodes in an argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Usage {
    /// Reads their string values.
    Atomizes,
    /// Looks at kind, name, identity and existence only.
    Inspects,
    /// Also looks at whether they have children.
    Children,
    /// Reads all that is inside them.
    Subtree,
    /// Reads the names, attributes and namespaces of them and their ancestors.
    Ancestors,
    /// Asks for their line and column.
    Line,
    /// Asks for their and their ancestors' positions among like siblings.
    Path,
    /// May hand them to the result or to a function argument, also inside maps and arrays. Looks at nothing.
    /// A function argument that is called passes.
    Passes,
    PassesAndAtomizes,
    Anywhere,
}

/// A function that the compiler and the analyzer know algebra for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Idiom {
    Not,
    Boolean,
    Exists,
    Empty,
    Count,
    Data,
    Head,
    Tail,
    Subsequence,
    Filter,
    ForEach,
    FoldLeft,
    DistinctValues,
    Name,
    LocalName,
    NamespaceUri,
    StringTest(StringTest),
    /// The compiler has a form of its own for each of these.
    Position,
    Last,
    ContextItem,
    Input,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StringTest {
    Contains,
    StartsWith,
    EndsWith,
}

/// The prefixes that rows are declared with.
const PREFIXES: [(&str, &str); 5] =
    [("fn", ns::FN), ("math", ns::MATH), ("map", ns::MAP), ("array", ns::ARRAY), ("saxon", ns::SAXON)];

pub(crate) struct FunctionDef {
    declaration: &'static str,
    name: &'static str,
    /// Parsed on first use, since a run needs few of them and start-up time counts.
    signature: OnceLock<Signature>,
    pub(super) body: Body,
    pub(super) make_fold: Option<MakeFold>,
    aliases: Vec<&'static str>,
    usages: [Option<Usage>; 3],
    idiom: Option<Idiom>,
    is_extension: bool,
    reads_focus: bool,
    is_foldable: bool,
    is_pure: bool,
    pub(super) takes_any_range: bool,
}

/// Declares a function as W3C's specification does: `fn:upper-case($arg as xs:string?) as xs:string`.
///
/// A parameter with a default (`$precision as xs:integer := 0`) may be left out. For the defaults `.` and
/// `string(.)` the compiler passes the argument; any other is documentation, and the body sees fewer arguments.
/// A final `, ...` repeats the last parameter.
pub(crate) fn function(declaration: &'static str, body: Body) -> FunctionDef {
    FunctionDef {
        declaration,
        name: declaration.split_once('(').map_or(declaration, |(name, _)| name),
        signature: OnceLock::new(),
        body,
        make_fold: None,
        aliases: Vec::new(),
        usages: [None; 3],
        idiom: None,
        is_extension: false,
        reads_focus: false,
        is_foldable: true,
        is_pure: true,
        takes_any_range: false,
    }
}

/// Declares a function that consumes its first argument item by item. The fold is its only implementation.
pub(crate) fn folding<F: StartFold>(declaration: &'static str) -> FunctionDef {
    FunctionDef { make_fold: Some(fold::boxed::<F>), ..function(declaration, fold::run::<F>) }
}

/// What a declaration can add.
impl FunctionDef {
    /// How it uses the argument at `index`, where the default of [`usage`](Self::usage) says too much.
    pub fn uses(mut self, index: usize, usage: Usage) -> Self {
        self.usages[index] = Some(usage);
        self
    }

    pub fn inspects(self, index: usize) -> Self {
        self.uses(index, Usage::Inspects)
    }

    pub fn passes(self, index: usize) -> Self {
        self.uses(index, Usage::Passes)
    }

    pub fn is(self, idiom: Idiom) -> Self {
        Self { idiom: Some(idiom), ..self }
    }

    /// Not in W3C's library, so absent in standard mode.
    pub fn extension(self) -> Self {
        Self { is_extension: true, ..self }
    }

    /// Another name, with its prefix. It is absent in standard mode.
    pub fn alias(mut self, name: &'static str) -> Self {
        self.aliases.push(name);
        self
    }

    /// The body reads the context item, position or size.
    pub fn focus(self) -> Self {
        Self { reads_focus: true, ..self.at_run_time() }
    }

    /// It depends on the [`Environment`](crate::functions::Environment) or makes nodes, so it is never evaluated
    /// while compiling. Within a run, equal arguments give equal results.
    pub fn at_run_time(self) -> Self {
        Self { is_foldable: false, ..self }
    }

    /// Each call counts: it has an effect, or its result has an identity of its own.
    pub fn impure(self) -> Self {
        Self { is_pure: false, ..self.at_run_time() }
    }

    /// It does not visit the items of a range, so one of any length is fine.
    pub fn lazy(self) -> Self {
        Self { takes_any_range: true, ..self }
    }
}

/// What the compiler and the analyzer can ask.
impl FunctionDef {
    /// With its usual prefix: `fn:count`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    pub fn qname(&self) -> QName {
        let uri = PREFIXES.iter().find(|(prefix, _)| self.name.split(':').next() == Some(prefix));
        QName::from_written(self.name, uri.map_or("", |(_, uri)| uri))
    }

    pub fn declaration(&self) -> &'static str {
        self.declaration
    }

    /// The names it goes by, with their usual prefixes.
    pub fn names(&self, standard: bool) -> impl Iterator<Item = &'static str> {
        let aliases = self.aliases.iter().copied().filter(move |_| !standard);
        (!standard || !self.is_extension).then_some(self.name).into_iter().chain(aliases)
    }

    /// How rows spell the name `Q{uri}local`.
    pub(in crate::functions) fn spelling(uri: &str, local: &str) -> Option<String> {
        PREFIXES.iter().find(|(_, known)| *known == uri).map(|(prefix, _)| format!("{prefix}:{local}"))
    }

    #[inline]
    pub fn signature(&self) -> &Signature {
        self.signature.get_or_init(|| Signature::parse(self.declaration))
    }

    /// The type of `name#arity`.
    pub fn function_type(&self, arity: usize) -> FunctionType {
        let signature = self.signature();
        let parameters = (0..arity).map(|index| signature.parameter(index).ty.clone()).collect();
        FunctionType { parameters, result: signature.result.clone() }
    }

    /// What the compiler must add to a call with this many arguments, if anything.
    pub fn implicit_argument(&self, arity: usize) -> Option<Omitted> {
        let next = self.signature().parameters.get(arity)?.omitted;
        matches!(next, Omitted::ContextItem | Omitted::ContextString).then_some(next)
    }

    /// Unless the row says otherwise, an atomic parameter atomizes and any other may go anywhere.
    pub fn usage(&self, index: usize) -> Usage {
        self.usages.get(index).copied().flatten().unwrap_or_else(|| match self.signature().parameter(index).ty.item {
            ItemType::Atomic(_) => Usage::Atomizes,
            _ => Usage::Anywhere,
        })
    }

    pub fn idiom(&self) -> Option<Idiom> {
        self.idiom
    }

    pub fn fold(&'static self) -> Option<FoldMaker> {
        self.make_fold.map(|make| FoldMaker { def: self, make })
    }

    #[cfg(test)]
    pub fn is_extension(&self) -> bool {
        self.is_extension
    }

    /// Whether the body reads the focus. An [implicit argument](Self::implicit_argument) does not count.
    pub fn reads_focus(&self) -> bool {
        self.reads_focus
    }

    /// Whether a call with literal arguments may be evaluated while compiling.
    pub fn is_foldable(&self) -> bool {
        self.is_foldable
    }

    /// Whether a call may be moved, repeated or shared with an equal one.
    pub fn is_pure(&self) -> bool {
        self.is_pure
    }
}

impl PartialEq for FunctionDef {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl fmt::Debug for FunctionDef {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}
