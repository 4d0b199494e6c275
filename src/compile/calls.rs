//! Resolves calls of named functions, and references to them.

use std::ops::RangeInclusive;
use std::rc::Rc;

use super::names::{cast_target, nearest};
use super::{CastTarget, Compiler, Expr, Kind, Span};
use crate::functions::{self, FunctionDef, Idiom, Omitted};
use crate::model::{AtomicType, Error, QName, Result, ns};
use crate::syntax::{self, Name};

/// `concat` takes any number of arguments, and a reference to it holds a type for each.
const MAX_ARITY: usize = 1 << 20;

/// What the constructor function `name#arity` casts to, if there is one.
pub(crate) fn constructor(name: &QName, arity: usize) -> Option<CastTarget> {
    cast_target(name.local()).filter(|target| name.uri() == ns::XS && arity == 1 && !target.ty.is_abstract())
}

/// Makes the expression that a call stands for, from the call's arguments and span.
type Expansion = dyn Fn(&mut Compiler, Vec<Expr>, Span) -> Result<Expr>;

/// A function of the caller's.
pub(super) struct Defined {
    name: QName,
    arities: RangeInclusive<usize>,
    expand: Rc<Expansion>,
}

impl Compiler {
    /// Lets later texts call `name`. It hides a library function, so that a new one never breaks a caller.
    pub fn define(
        &mut self,
        name: &str,
        arities: RangeInclusive<usize>,
        expand: impl Fn(&mut Self, Vec<Expr>, Span) -> Result<Expr> + 'static,
    ) -> Result<()> {
        let invalid = || Error::new("XPST0017", format!("`{name}` cannot be the name of a function"));
        let name = self.prefixes.resolve(&syntax::parse_name(name).ok_or_else(invalid)?, ns::FN)?;
        self.defined.push(Defined { name, arities, expand: Rc::new(expand) });
        Ok(())
    }

    pub(super) fn arguments(&mut self, written: &[Option<syntax::Expr<'_>>]) -> Result<Vec<Option<Expr>>> {
        written.iter().map(|argument| argument.as_ref().map(|argument| self.expr(argument)).transpose()).collect()
    }

    pub(super) fn call(&mut self, name: &Name<'_>, written: &[Option<syntax::Expr<'_>>], span: Span) -> Result<Expr> {
        let (resolved, arguments) = (self.prefixes.resolve(name, ns::FN)?, self.arguments(written)?);
        if arguments.iter().any(Option::is_none) {
            let function = self.reference(name, arguments.len(), name.span.clone())?;
            return Ok(Expr::new(Kind::Apply(Box::new(function), arguments), span));
        }
        let mut arguments: Vec<Expr> = arguments.into_iter().flatten().collect();
        let is_called = |defined: &&Defined| defined.name == resolved && defined.arities.contains(&arguments.len());
        if let Some(expand) = self.defined.iter().rfind(is_called).map(|defined| Rc::clone(&defined.expand)) {
            return expand(self, arguments, span);
        }
        if let Some(target) = constructor(&resolved, arguments.len()) {
            return Ok(self.build(Kind::Cast(Box::new(arguments.remove(0)), target), span));
        }
        if let Some(current) = self.current.as_ref().filter(|_| !self.options.statics.standard)
            && (resolved.uri(), resolved.local(), arguments.len()) == (ns::FN, "current", 0)
        {
            return Ok(Expr { span, ..current.clone() });
        }
        let def = self.row(name, &resolved, arguments.len())?;
        Ok(self.call_row(def, arguments, span))
    }

    /// A call that the compiler itself makes, of a function in the `fn` namespace.
    pub(super) fn library_call(&self, local: &str, arguments: Vec<Expr>, span: Span) -> Expr {
        let def = functions::lookup(ns::FN, local, arguments.len()).expect("the compiler calls standard functions");
        self.call_row(def, arguments, span)
    }

    fn call_row(&self, def: &'static FunctionDef, mut arguments: Vec<Expr>, span: Span) -> Expr {
        let kind = match def.idiom() {
            Some(Idiom::Position) => Kind::Position,
            Some(Idiom::Last) => Kind::Last,
            Some(Idiom::Input) => Kind::Document,
            Some(Idiom::ContextItem) => return self.context_item(span),
            _ => {
                arguments.extend(def.implicit_argument(arguments.len()).map(|omitted| match omitted {
                    Omitted::ContextString => self.library_call("string", Vec::new(), span.clone()),
                    _ => self.context_item(span.clone()),
                }));
                Kind::Call(def, arguments)
            }
        };
        self.build(kind, span)
    }

    pub(super) fn function_ref(&mut self, name: &Name<'_>, arity: &str, span: Span) -> Result<Expr> {
        self.reference(name, arity.parse().unwrap_or(usize::MAX), span)
    }

    fn reference(&mut self, name: &Name<'_>, arity: usize, span: Span) -> Result<Expr> {
        let resolved = self.prefixes.resolve(name, ns::FN)?;
        if let Some(target) = constructor(&resolved, arity) {
            return Ok(Expr::new(Kind::ConstructorRef(resolved, target), span));
        }
        let def = self.row(name, &resolved, arity)?;
        if arity > MAX_ARITY {
            return Err(Error::new("FOAR0002", format!("a function takes at most {MAX_ARITY} arguments")).at(span));
        }
        Ok(Expr::new(Kind::FunctionRef(def, arity), span))
    }

    fn row(&self, written: &Name<'_>, name: &QName, arity: usize) -> Result<&'static FunctionDef> {
        functions::find(name.uri(), name.local(), arity, self.options.statics.standard)
            .ok_or_else(|| self.no_such_function(written, name, arity).at(written.span.clone()))
    }

    fn no_such_function(&self, written: &Name<'_>, name: &QName, arity: usize) -> Error {
        let standard = self.options.statics.standard;
        let mut forms: Vec<&str> =
            functions::named(name.uri(), name.local(), standard).map(|def| def.declaration()).collect();
        forms.extend(constructor(name, 1).map(|_| "a constructor of one argument"));
        if !forms.is_empty() {
            let plural = if arity == 1 { "" } else { "s" };
            return Error::new("XPST0017", format!("`{written}` cannot be called with {arity} argument{plural}"))
                .with_help(format!("it is {}", forms.join(", or ")));
        }
        if self.defined.iter().any(|defined| defined.name == *name) {
            return Error::new("XPST0017", format!("`{written}` must be called directly, with the arguments it takes"));
        }
        let error = Error::new("XPST0017", format!("there is no function `{written}`"));
        match name.local() {
            "key" => return error.with_help("--key declares an index for it"),
            "regex-group" => return error.with_help("it is for the columns and keys of --capture"),
            "current-group" | "current-grouping-key" => return error.with_help("it is for the columns of --group-by"),
            _ => {}
        }
        if functions::named(name.uri(), name.local(), false).next().is_some() {
            return error.with_help("it is an extension, which --standard removes");
        }
        match likely_function(name, standard) {
            Some(likely) => error.with_help(format!("did you mean `{likely}`?")),
            None => error,
        }
    }
}

/// The function that was most likely meant: a slip in the same namespace, a missing prefix, or part of a longer name.
fn likely_function(name: &QName, standard: bool) -> Option<String> {
    let rows =
        functions::all().flat_map(|def| def.names(standard)).map(|name| name.trim_start_matches("fn:").to_owned());
    let constructors = AtomicType::all().filter(|ty| !ty.is_abstract()).map(|ty| ty.to_string());
    let names: Vec<String> = rows.chain(constructors).collect();
    let all = || names.iter().map(String::as_str);
    let unprefixed = || all().find(|known| known.rsplit(':').next() == Some(name.local()));
    let longer = || all().find(|known| known.split('-').any(|part| part == name.local()));
    let written = if name.uri() == ns::FN { name.local() } else { name.written() };
    unprefixed().or_else(|| nearest(written, all())).or_else(longer).map(str::to_owned)
}
