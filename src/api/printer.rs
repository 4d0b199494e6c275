//! How results are written.

use std::fmt;
use std::io::Write;
use std::num::NonZeroU64;
use std::path::PathBuf;

use super::build::Assembly;
use super::query::Wants;
use super::run::{Printing, Session};
use super::{Diagnostic, Error, Follow, Input, Query, Summary, Warning, WarningKind};
use crate::compile::Expr;
use crate::output::{self, Destination, Form, Layout, Writer};
#[cfg(feature = "arrow")]
use crate::output::{Container, Shape, Tables};
use crate::plan::ResultUse;
use crate::xml::Parser;

/// What is written of the results.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// Rows as CSV. Otherwise elements as the source wrote them, maps and arrays as JSON, and plain values.
    #[default]
    Auto,
    /// String values.
    Text,
    /// One JSON value a line.
    Json,
    /// Comma-separated cells, quoted as in RFC 4180.
    Csv,
    /// Tab-separated cells, with tab, newline, carriage return and backslash escaped by a backslash.
    Tsv,
    /// The number of results of each input and expression.
    Count,
    /// The names of the inputs that have a result. A lone `false` is none.
    InputNames,
    /// Nothing. The run stops at its first result, and a lone `false` is none.
    Quiet,
    /// The selected nodes inside their ancestors' tags: a smaller document of the same shape.
    /// Several expressions count as their union.
    Keep,
    /// The input without the selected nodes, byte for byte if it is UTF-8. Each input counts as one result.
    Drop,
    /// Arrow IPC: the file format in a file named `*.arrow` or `*.feather`, and otherwise the streaming format.
    /// A column's type follows from its expression. Without columns there is one, named `value`.
    #[cfg(feature = "arrow")]
    Arrow,
    /// Parquet, compressed with Snappy, with the columns of [`Arrow`](Self::Arrow).
    #[cfg(feature = "parquet")]
    Parquet,
}

impl Format {
    fn form(self, assembly: &Assembly) -> Form {
        match self {
            Self::Auto if assembly.column_names.is_empty() => Form::Xml,
            Self::Auto | Self::Csv => Form::Csv,
            Self::Text | Self::Count | Self::InputNames | Self::Quiet => Form::Text,
            Self::Json => Form::Json,
            Self::Tsv => Form::Tsv,
            Self::Keep => Form::InContext,
            Self::Drop => Form::Remainder,
            #[cfg(feature = "arrow")]
            Self::Arrow => Form::Text,
            #[cfg(feature = "parquet")]
            Self::Parquet => Form::Text,
        }
    }

    #[cfg(feature = "arrow")]
    fn container(self, destination: &Destination<'_>) -> Option<Container> {
        let is_file = |end: &std::ffi::OsStr| ["arrow", "feather"].iter().any(|known| end.eq_ignore_ascii_case(known));
        match (self, destination) {
            (Self::Arrow, Destination::Files(path)) if path.extension().is_some_and(is_file) => Some(Container::File),
            (Self::Arrow, _) => Some(Container::Stream),
            #[cfg(feature = "parquet")]
            (Self::Parquet, _) => Some(Container::Parquet),
            _ => None,
        }
    }

    pub(super) fn shows_results(self) -> bool {
        !matches!(self, Self::Count | Self::InputNames | Self::Quiet)
    }

    pub(super) fn result_use(self, assembly: &Assembly, pretty: bool) -> ResultUse {
        let stage = &assembly.stage;
        match self.form(assembly) {
            _ if !self.shows_results() && !stage.unique && stage.grouping.is_none() => ResultUse::Count,
            _ if !assembly.column_names.is_empty() => ResultUse::Text,
            Form::InContext => ResultUse::InContext,
            Form::Remainder => ResultUse::Remainder,
            Form::Text | Form::Csv | Form::Tsv => ResultUse::Text,
            Form::Xml if !pretty && !assembly.gives_collections => ResultUse::Markup,
            Form::Xml | Form::Json => ResultUse::Subtree,
        }
    }
}

/// Where and how [`Query::print`] writes. It buffers for itself, and flushes whenever the input stalls.
///
/// ```
/// use xsift::{Format, Input, Printer, Query};
///
/// let mut out = Vec::new();
/// let input = Input::bytes("list", "<a><b n='1'>x</b></a>");
/// Query::new("//b")?.print([input], Printer::new(&mut out).format(Format::Json))?;
/// assert_eq!(out, b"{\"@n\":\"1\",\"#text\":\"x\"}\n");
/// # Ok::<(), xsift::Error>(())
/// ```
#[must_use]
pub struct Printer<'w> {
    destination: Destination<'w>,
    format: Format,
    layout: Layout,
    split: Option<NonZeroU64>,
}

impl<'w> Printer<'w> {
    /// Writes to `writer`.
    pub fn new(writer: impl Write + 'w) -> Self {
        Self::to(Destination::Writer(Box::new(writer)))
    }

    /// Writes beside `path`, and renames the file into place if no input fails.
    ///
    /// It is compressed if `path` ends in `.gz`, `.bz2`, `.xz` or `.zst`. In `path`, `{name}` stands for the name of
    /// the expression, and `{n}` for the number of the part under [`split`](Self::split).
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self::to(Destination::Files(path.into()))
    }

    fn to(destination: Destination<'w>) -> Self {
        Self { destination, format: Format::default(), layout: Layout::default(), split: None }
    }

    /// Chooses the format.
    pub fn format(self, format: Format) -> Self {
        Self { format, ..self }
    }

    /// Starts a new file after this many results.
    pub fn split(self, results: NonZeroU64) -> Self {
        Self { split: Some(results), ..self }
    }

    /// Starts each result with the name of its input.
    pub fn input_names(mut self, yes: bool) -> Self {
        self.layout.input_names = yes;
        self
    }

    /// Starts each result with its line number.
    pub fn line_numbers(mut self, yes: bool) -> Self {
        self.layout.line_numbers = yes;
        self
    }

    /// Ends each result with NUL, not a newline.
    pub fn null_terminated(mut self, yes: bool) -> Self {
        self.layout.terminator = if yes { '\0' } else { '\n' };
        self
    }

    /// With `false`, leaves out the row of column names.
    pub fn header(mut self, yes: bool) -> Self {
        self.layout.header = yes;
        self
    }

    /// Sets what stands between several items in one cell. The default is `|`.
    pub fn join(mut self, separator: impl Into<String>) -> Self {
        self.layout.separator = separator.into();
        self
    }

    /// Leaves CSV and TSV cells as they are. By default, one that a spreadsheet would run as a formula gets a leading `'`.
    pub fn exact_cells(mut self, yes: bool) -> Self {
        self.layout.exact_cells = yes;
        self
    }

    /// Makes the child elements with this name an array in JSON, even where there is only one.
    pub fn array(mut self, name: impl Into<String>) -> Self {
        self.layout.arrays.push(name.into());
        self
    }

    /// Writes the results inside one root element.
    pub fn wrap(mut self, name: impl Into<String>) -> Self {
        self.layout.wrapper = Some(name.into());
        self
    }

    /// Indents XML and JSON. Mixed content is left as it is.
    pub fn pretty(mut self, yes: bool) -> Self {
        self.layout.pretty = yes;
        self
    }

    /// Colours XML, JSON and prefixes with ANSI codes.
    pub fn color(mut self, yes: bool) -> Self {
        self.layout.color = yes;
        self
    }

    /// Says that the writer is a terminal: each result is shown at once, and control characters are spelled out.
    pub fn terminal(mut self, yes: bool) -> Self {
        self.layout.terminal = yes;
        self
    }

    /// For a run that follows its inputs, and so has no end at which to publish a file or to close a structure.
    pub(super) fn appending(mut self, follow: &Follow) -> Result<Self, Error> {
        use Format::{Auto, Count, Csv, InputNames, Json, Quiet, Text, Tsv};
        let is_reopened = follow.checkpoint.is_some() || matches!(self.destination, Destination::Files(_));
        let obstacle = match self.format {
            _ if self.split.is_some() => Some("the files of --split"),
            _ if self.layout.wrapper.is_some() && is_reopened => Some("the document of --wrap"),
            Auto | Text | Json | Csv | Tsv | Count | InputNames | Quiet => None,
            Format::Keep | Format::Drop => Some("the document of --keep or --drop"),
            #[cfg(feature = "arrow")]
            Format::Arrow => is_reopened.then_some("Arrow"),
            #[cfg(feature = "parquet")]
            Format::Parquet => Some("Parquet"),
        };
        if let Destination::Files(pattern) = self.destination {
            self.destination = Destination::Appended(pattern);
        }
        obstacle.map_or(Ok(self), |what| Err(Error::write(output::unappendable(what))))
    }

    pub(super) fn print(self, query: &Query, inputs: Vec<Input>) -> Result<Summary, Error> {
        let Self { destination, format, mut layout, split } = self;
        let assembly = query.assembly();
        let mut columns = assembly.column_names.clone();
        layout.form = format.form(assembly);
        if layout.form.is_excerpt() {
            check_excerpt(query, &layout)?;
        }
        if !format.shows_results() {
            (layout.line_numbers, layout.wrapper) = (false, None);
            columns.clear();
        }
        let wants = Wants { results: format.result_use(assembly, layout.pretty), lines: layout.line_numbers };
        // Only a line tells which part of a concatenation a result is in.
        let wants = Wants { lines: wants.lines || layout.input_names && inputs.iter().any(Input::is_concat), ..wants };
        #[cfg(feature = "arrow")]
        if let Some(container) = format.container(&destination) {
            let (rules, types) = (assembly.rule_names.clone(), assembly.column_types.clone());
            let shape = Shape { container, rules, names: columns, types, zone: assembly.compiled.statics.rules.zone };
            let tables = Tables::new(shape, layout, destination, split).map_err(Error::write)?;
            return super::run::tabulate(query, wants, inputs, tables);
        }
        let form = layout.form;
        let writer =
            Writer::new(layout, destination, split, assembly.rule_names.clone(), columns).map_err(Error::write)?;
        let mut printing = Printing::new(writer, format, form, query);
        let mut session = Session::new(query, wants);
        let outcome = session.run_inputs(inputs, &mut printing).and_then(|()| session.finish(&mut printing));

        let writer = printing.into_writer();
        let guarded = writer.guarded_cells();
        let finished = writer.finish(outcome.as_ref().is_ok_and(|summary| summary.failures == 0));
        let summary = outcome?;
        finished.map_err(Error::write)?;
        if guarded > 0 {
            let cells = if guarded == 1 { "1 cell".into() } else { format!("{guarded} cells") };
            let message =
                format!("put ' before {cells} that a spreadsheet would run as a formula; --exact-cells turns this off");
            query.options.warn(Warning::new(WarningKind::GuardedCells, Diagnostic::new(message)));
        }
        Ok(summary)
    }
}

/// Refuses what cannot go with a copy of the document's shape.
fn check_excerpt(query: &Query, layout: &Layout) -> Result<(), Error> {
    let (assembly, read, drops) = (query.assembly(), &query.options.read, layout.form == Form::Remainder);
    let gives_no_nodes = |rule: &Expr| !rule.ty.may_be_node() && !rule.ty.is_nodes();
    let clashes = [
        (!assembly.column_names.is_empty(), "columns or groups"),
        (assembly.stage.unique, "--unique"),
        (assembly.rules.iter().any(gives_no_nodes), "an expression that selects values and not nodes"),
        (layout.input_names || layout.line_numbers || layout.terminator != '\n', "-H, -n or -0"),
        (layout.pretty, "--pretty"),
        (drops && layout.wrapper.is_some(), "--wrap"),
        (drops && query.options.max_count.is_some(), "--max-count"),
        // The copy would not be well-formed, or there are no source bytes to copy.
        (drops && (read.recover || read.record.is_some()), "--recover or --record"),
        (drops && read.parser == Parser::XmlRs, "--parser xml-rs"),
    ];
    let flag = if drops { "--drop" } else { "--keep" };
    let clash = clashes.iter().find(|(clashes, _)| *clashes);
    clash.map_or(Ok(()), |(_, what)| Err(Error::usage(format!("{flag} cannot be used with {what}"))))
}

impl fmt::Debug for Printer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Printer").field("format", &self.format).field("layout", &self.layout).finish_non_exhaustive()
    }
}
