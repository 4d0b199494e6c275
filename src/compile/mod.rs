//! A syntax tree to the [analysed form](ir): names resolved, types inferred, constants folded.

mod calls;
mod expressions;
mod fold;
pub(crate) mod ir;
mod names;
mod reads;
#[cfg(test)]
mod tests;
pub(crate) mod types;

pub(crate) use calls::constructor;
pub(crate) use ir::*;
pub(crate) use reads::Reads;
pub(crate) use types::StaticType;

use crate::functions::Statics;
use crate::model::{Error, QName, Result, Seq};
use crate::syntax::{self, Declaration, Dialect, Level, SyntaxError};
use names::Prefixes;

/// The static context, as far as the user sets it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    /// The compiler fills in the namespaces, whether comparison is exact, and whether namespace nodes are needed.
    pub statics: Statics,
    pub level: Level,
    /// Name tests compare local names only.
    pub ignore_namespaces: bool,
    /// Prefixes with their URIs. The empty prefix sets the default element namespace.
    pub namespaces: Vec<(String, String)>,
    /// Names as an expression writes them, less the `$`.
    pub variables: Vec<(String, Seq)>,
}

/// What all the expressions of one [`Compiler`] share.
#[derive(Clone, Debug)]
pub(crate) struct Compiled {
    pub statics: Statics,
    /// Every [`VarId`] in use is below this.
    pub variables: u32,
}

/// Compiles any number of texts with one static context and one numbering of variables.
pub(crate) struct Compiler {
    /// Whether constants are worked out. Tests turn it off to reach the evaluator.
    pub folds: bool,
    options: Options,
    /// What every prolog so far has declared. Names that are resolved at run time see them all.
    declared: Vec<(String, String)>,
    variables: u32,
    defined: Vec<calls::Defined>,
    // The rest belongs to the text being compiled.
    prefixes: Prefixes,
    /// Innermost last, each with the expression that a reference to it becomes.
    in_scope: Vec<(QName, Expr)>,
    focus: StaticType,
    /// What `current()` becomes.
    current: Option<Expr>,
}

impl Compiler {
    pub fn new(mut options: Options) -> Self {
        let prefixes = Prefixes::new(&options);
        options.statics.rules.exact = !options.statics.standard;
        options.statics.rules.namespaces = prefixes.with(&[]);
        let (declared, in_scope) = (Vec::new(), Vec::new());
        Self {
            folds: true,
            options,
            declared,
            variables: 0,
            defined: Vec::new(),
            prefixes,
            in_scope,
            focus: StaticType::ITEM,
            current: None,
        }
    }

    /// `focus` is the type of the sequence that the context item comes from. A prolog holds for its own text alone.
    pub fn compile(&mut self, text: &str, focus: StaticType) -> Result<Expr> {
        let dialect = Dialect { level: self.options.level, prolog: !self.options.statics.standard };
        let module = syntax::parse(text, dialect).map_err(|error| static_error(*error))?;
        self.declare_namespaces(&module.prolog)?;
        self.declare_external_variables()?;
        self.focus = focus.item();

        let (current, span) = (self.fresh(), module.body.span.clone());
        self.current = Some(Expr::typed(Kind::Variable(current), span.clone(), self.focus.clone()));
        let body = self.after_prolog(&module.prolog, &module.body)?;
        if !body.reads().variables.contains(&current) {
            return Ok(body);
        }
        let value = Box::new(self.context_item(span.clone()));
        Ok(Expr::new(Kind::Let(Binding { variable: current, value, body: Box::new(body) }), span))
    }

    pub fn fresh(&mut self) -> VarId {
        self.variables += 1;
        VarId(self.variables - 1)
    }

    pub fn finish(self) -> Compiled {
        Compiled { statics: self.options.statics, variables: self.variables }
    }

    fn declare_namespaces(&mut self, prolog: &[Declaration<'_>]) -> Result<()> {
        self.prefixes = Prefixes::new(&self.options);
        let first = self.declared.len();
        for declaration in prolog {
            let Declaration::Namespace { prefix, uri, span } = declaration else { continue };
            if self.declared[first..].iter().any(|(earlier, _)| earlier == prefix) {
                let code = if prefix.is_empty() { "XQST0066" } else { "XQST0033" };
                return Err(Error::new(code, "this prefix has already been declared").at(span.clone()));
            }
            self.prefixes.declare(prefix, uri).map_err(|error| error.at(span.clone()))?;
            self.declared.push((prefix.to_string(), uri.to_string()));
        }
        self.options.statics.rules.namespaces = Prefixes::new(&self.options).with(&self.declared);
        Ok(())
    }

    fn declare_external_variables(&mut self) -> Result<()> {
        self.in_scope.clear();
        for (written, value) in &self.options.variables {
            let name = syntax::parse_name(written).and_then(|name| self.prefixes.resolve(&name, "").ok());
            let invalid = || Error::new("XPST0008", format!("`{written}` cannot be the name of a variable"));
            self.in_scope.push((name.ok_or_else(invalid)?, Expr::new(Kind::Literal(value.clone()), 0..0)));
        }
        Ok(())
    }

    /// Each declared variable is a `let` around all that follows it.
    fn after_prolog(&mut self, prolog: &[Declaration<'_>], body: &syntax::Expr<'_>) -> Result<Expr> {
        let first_variable = prolog.iter().enumerate().find_map(|(index, declaration)| match declaration {
            Declaration::Variable(binding) => Some((binding, &prolog[index + 1..])),
            Declaration::Namespace { .. } => None,
        });
        let Some((binding, rest)) = first_variable else { return self.expr(body) };
        self.bind(syntax::Binder::Let, binding, body.span.clone(), &mut |this| this.after_prolog(rest, body))
    }
}

fn static_error(SyntaxError { code, message, span, help }: SyntaxError) -> Error {
    help.into_iter().fold(Error::new(code, message).at(span), Error::with_help)
}

/// Runs one level of a recursion over an expression, on a new piece of stack if the thread's own is nearly used up.
pub(crate) fn with_stack<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 2 << 20, level)
}
