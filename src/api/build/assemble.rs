//! Compiles every text of a query, and puts each rule together with its columns and keys.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::extras::{self, Capture, Key};
use super::grouping::{GroupFunctions, Grouping};
use super::ir::{context_item, join, literal, without_nodes};
use super::{QueryBuilder, Version};
use crate::api::texts::Texts;
use crate::api::{Diagnostic, Error, ErrorKind, prefixes};
use crate::compile::{self, Compiled, Compiler, Expr, Kind, StaticType};
use crate::functions::{Regex, Statics};
use crate::model::{self, NameTest, NodeTest, Rules, lexical, uri};
use crate::syntax::Level;

/// A query, ready to be planned.
pub(in crate::api) struct Assembly {
    pub texts: Texts,
    /// Where there are columns, each result is an array that starts with their cells.
    pub rules: Vec<Expr>,
    pub compiled: Compiled,
    pub rule_names: Vec<Arc<str>>,
    pub column_names: Vec<Arc<str>>,
    /// Of the columns, or else of the results.
    #[cfg(feature = "arrow")]
    pub column_types: Vec<crate::output::ColumnType>,
    /// Whether maps or arrays may be among the results, before they are made rows.
    pub gives_collections: bool,
    pub stage: Stage,
    pub skip_errors: bool,
    /// Where the results depend on a document's prefixes.
    pub notes: Vec<Diagnostic>,
    /// What a checkpoint knows it by.
    pub identity: BTreeMap<String, Vec<String>>,
}

/// What remains to be done with the engine's results, because it spans inputs.
#[derive(Default)]
pub(in crate::api) struct Stage {
    /// Each row ends with its key, and any other result follows an array that holds its key.
    pub unique: bool,
    /// Each result is a row of what a record adds to its group.
    pub grouping: Option<Arc<Grouping>>,
}

struct Assembler {
    compiler: Compiler,
    texts: Texts,
    notes: Vec<Diagnostic>,
}

impl Assembly {
    pub(super) fn new(builder: &QueryBuilder) -> Result<Self, Error> {
        if builder.rules.is_empty() {
            return Err(Error::usage("a query needs an expression"));
        }
        let mut assembler = Assembler::new(builder)?;
        let rules = builder.rules.iter().map(|(_, text)| assembler.compile(text, StaticType::NODE));
        let rules = rules.collect::<Result<Vec<_>, _>>()?;
        let results = rules.iter().fold(StaticType::EMPTY, |ty, rule| ty.or(&rule.ty));

        let capture = builder.capture.as_deref().map(|regex| assembler.capture(regex)).transpose()?;
        let mut key = |text: &Option<String>| text.as_ref().map(|text| assembler.key(text, &results)).transpose();
        let (unique, group_by) = (key(&builder.unique)?, key(&builder.group_by)?);
        let functions = group_by.as_ref().map(|key| GroupFunctions::define(&mut assembler.compiler, &results, &key.ty));
        let functions = functions.transpose().map_err(usage)?;
        let (column_names, mut cells) = assembler.columns(builder, &results)?;
        #[cfg(feature = "arrow")]
        let column_types = super::column_types::of_row(&cells, &rules);

        let mut stage = Stage { unique: unique.is_some(), grouping: None };
        if let Some((functions, key)) = functions.zip(group_by) {
            let refused = |error| Error::new(ErrorKind::Expression, assembler.texts.describe(&error));
            let (grouping, inputs) = functions.split(&mut assembler.compiler, cells).map_err(refused)?;
            cells = [key].into_iter().chain(inputs).collect();
            stage.grouping = Some(Arc::new(grouping));
        }
        let each = per_result(cells, unique, &results);
        let each = each.map(|each| capture.iter().fold(each, |each, capture| capture.around(each, &results)));
        let assemble = |rule| {
            let kept = capture.iter().fold(rule, |rule, capture| capture.filter(rule));
            each.iter().fold(kept, |kept, each| join(Kind::Map, kept, each.clone()))
        };
        let name = |(index, (name, _)): (usize, &(Option<String>, _))| {
            name.as_deref().map_or_else(|| (index + 1).to_string().into(), Arc::from)
        };
        Ok(Self {
            rules: rules.into_iter().map(assemble).collect(),
            rule_names: builder.rules.iter().enumerate().map(name).collect(),
            column_names,
            #[cfg(feature = "arrow")]
            column_types,
            gives_collections: results.may_be_function(),
            stage,
            skip_errors: builder.skip_errors,
            texts: assembler.texts,
            notes: assembler.notes,
            identity: builder.identity(),
            compiled: assembler.compiler.finish(),
        })
    }
}

/// What each result is mapped to, if anything.
fn per_result(mut cells: Vec<Expr>, unique: Option<Expr>, results: &StaticType) -> Option<Expr> {
    let span = cells.first().or(unique.as_ref())?.span.clone();
    let is_row = !cells.is_empty();
    cells.extend(unique);
    let array = Expr::new(Kind::SquareArray(cells), span.clone());
    Some(if is_row { array } else { Expr::new(Kind::Sequence(vec![array, context_item(results, &span)]), span) })
}

fn usage(error: model::Error) -> Error {
    Error::new(ErrorKind::Usage, Texts::default().describe(&error))
}

impl Assembler {
    fn new(builder: &QueryBuilder) -> Result<Self, Error> {
        let is_reserved = |prefix: &str, uri: &str| prefix == "xmlns" || (prefix == "xml") != (uri == model::ns::XML);
        for (prefix, uri) in &builder.namespaces {
            if !prefix.is_empty() && !lexical::is_ncname(prefix) || is_reserved(prefix, uri) {
                return Err(Error::usage(format!("`{prefix}` cannot be bound to the namespace `{uri}`")));
            }
        }
        let variables = builder.variables.iter().map(|(name, value)| Ok((name.clone(), value.to_seq()?)));
        let statics = Statics {
            rules: Rules { compatible: builder.version == Version::V1_0, ..Rules::default() },
            base_uri: Some(uri::from_path(".".as_ref()).into()),
            standard: builder.standard,
            ..Statics::default()
        };
        let compiler = Compiler::new(compile::Options {
            statics,
            level: match builder.version {
                Version::V2_0 => Level::V2_0,
                Version::V3_0 => Level::V3_0,
                Version::V1_0 | Version::V3_1 => Level::V3_1,
            },
            ignore_namespaces: builder.ignore_namespaces,
            namespaces: builder.namespaces.clone(),
            variables: variables.collect::<model::Result<_>>().map_err(usage)?,
        });
        let mut assembler = Self { compiler, texts: Texts::default(), notes: Vec::new() };
        for function in &builder.functions {
            extras::define_user_function(&mut assembler.compiler, function).map_err(usage)?;
        }
        let mut keys = Vec::new();
        for [name, pattern, by] in &builder.keys {
            let pattern = assembler.compile(pattern, StaticType::NODE)?;
            keys.push(Key { name: name.clone(), by: assembler.compile(by, StaticType::NODE)?, pattern });
        }
        if !keys.is_empty() {
            extras::define_key(&mut assembler.compiler, keys).map_err(usage)?;
        }
        Ok(assembler)
    }

    fn compile(&mut self, text: &str, focus: StaticType) -> Result<Expr, Error> {
        let expr = self.texts.adopt(text, self.compiler.compile(text, focus))?;
        self.notes.extend(prefixes::notes(&expr, &self.texts));
        Ok(expr)
    }

    fn key(&mut self, text: &str, results: &StaticType) -> Result<Expr, Error> {
        self.compile(text, results.clone()).map(without_nodes)
    }

    fn capture(&mut self, source: &str) -> Result<Capture, Error> {
        let (span, regex) = (0..source.len(), Regex::new(source, ""));
        let checked = regex.as_ref().map(|_| literal(source, &span)).map_err(|error| error.clone().at(span.clone()));
        let source = self.texts.adopt(source, checked)?;
        regex.and_then(|regex| Capture::define(&mut self.compiler, source, regex)).map_err(usage)
    }

    fn columns(&mut self, builder: &QueryBuilder, results: &StaticType) -> Result<(Vec<Arc<str>>, Vec<Expr>), Error> {
        let named = |name: &str, text: &str| (Some(name.to_owned()), text.to_owned());
        let defaults = [named("key", "current-grouping-key()"), named("count", "count(current-group())")];
        let columns =
            if builder.columns.is_empty() && builder.group_by.is_some() { &defaults[..] } else { &builder.columns };
        let (mut names, mut cells) = (Vec::<Arc<str>>::new(), Vec::new());
        for (name, text) in columns {
            let cell = self.compile(text, results.clone())?;
            let name = match name {
                Some(name) if names.iter().any(|taken| **taken == **name) => {
                    return Err(Error::usage(format!("two columns are named `{name}`")));
                }
                Some(name) => name.clone(),
                None => {
                    let base = last_name(&cell).unwrap_or(text.trim());
                    let is_taken = |name: &str| {
                        names.iter().any(|taken| **taken == *name)
                            || columns.iter().any(|(given, _)| given.as_deref() == Some(name))
                    };
                    let mut numbered = (2..).map(|number| format!("{base}_{number}"));
                    is_taken(base)
                        .then(|| numbered.find(|name| !is_taken(name)))
                        .flatten()
                        .unwrap_or_else(|| base.into())
                }
            };
            names.push(name.into());
            cells.push(without_nodes(cell));
        }
        Ok((names, cells))
    }
}

/// The name in the last step of a path that has one.
fn last_name(expr: &Expr) -> Option<&str> {
    match &expr.kind {
        Kind::Step(step) => match &step.test {
            NodeTest::Kind(_, NameTest::Written(name)) => Some(name),
            NodeTest::Kind(_, name) => name.local(),
            _ => None,
        },
        Kind::Path(left, right) | Kind::Map(left, right) => last_name(right).or_else(|| last_name(left)),
        Kind::Filter(base, _) => last_name(base),
        _ => None,
    }
}
