//! Resolves the flags, once, into what the library takes.

use std::ffi::OsString;
use std::fs;
use std::io::{self, IsTerminal};
use std::path::Path;
use std::sync::Arc;

use clap::ValueEnum;
use xsift::{Format, Input, Options, Parser, Printer, Query, QueryBuilder, Stop, Value, Version};

use crate::flags::{EventSource, Flags, Level, To, When};
use crate::messages::Messages;
use crate::render;

pub struct Config {
    pub task: Task,
    pub inputs: Vec<Input>,
    pub options: Options,
    pub stats: bool,
    /// For a run that follows its inputs.
    pub stop: Option<Stop>,
}

pub enum Task {
    Print(Query, Printer<'static>),
    Explain { query: Query, format: Format, as_json: bool },
    Outline,
}

/// What ends the program.
pub enum Failure {
    Library(xsift::Error),
    Usage(String),
    Output(io::Error),
}

impl From<xsift::Error> for Failure {
    fn from(error: xsift::Error) -> Self {
        Self::Library(error)
    }
}

impl Failure {
    pub fn about(path: &Path, error: &io::Error) -> Self {
        Self::Usage(format!("{}: {error}", path.display()))
    }

    pub fn is_closed_pipe(&self) -> bool {
        let cause = match self {
            Self::Library(error) => error.io_error().filter(|_| error.kind() == xsift::ErrorKind::Write),
            Self::Output(error) => Some(error),
            Self::Usage(_) => None,
        };
        cause.is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
    }
}

impl Config {
    pub fn resolve(flags: &Flags, messages: &Arc<Messages>) -> Result<Self, Failure> {
        let mut operands = flags.first.iter().chain(&flags.rest);
        let task = if flags.query.outline {
            Task::Outline
        } else {
            let query = settings(expressions(flags, &mut operands)?, flags).build()?;
            let as_json = flags.output.to == Some(To::Json);
            match format(flags) {
                _ if as_json && flags.tuning.explain => Task::Explain { query, format: Format::Auto, as_json },
                format if flags.tuning.explain => Task::Explain { query, format, as_json },
                format => Task::Print(query, printer(flags).format(format)),
            }
        };
        if let (Task::Print(query, _), Format::Auto) = (&task, format(flags)) {
            misleading_name(flags, query).iter().for_each(|note| messages.say(&render::line(note)));
        }
        let operands: Vec<&OsString> = operands.collect();
        if let Some(path) = flags.reading.rejects.as_ref().filter(|_| !flags.tuning.explain) {
            messages.keep_rejects_in(path)?;
        }
        let options = messages.listen(without_own_output(options(flags)?, flags, &operands)?);
        let (follow, stop) = flags.following.resolve().unzip();
        let options = follow.into_iter().fold(options, Options::follow);
        Ok(Self { task, inputs: inputs(flags, operands)?, options, stats: flags.tuning.stats, stop })
    }
}

/// Takes the first operand if no flag gives an expression.
fn expressions<'a>(flags: &Flags, operands: &mut impl Iterator<Item = &'a OsString>) -> Result<QueryBuilder, Failure> {
    let add = |builder: QueryBuilder, text: &str| match split_name(text) {
        (Some(name), text) => builder.named_expression(name, text),
        (None, text) => builder.expression(text),
    };
    let query = &flags.query;
    if query.expressions.is_empty() && query.from_file.is_none() && query.rules.is_empty() {
        let text = operands.next().ok_or_else(|| Failure::Usage("an expression is needed; see xsift --help".into()))?;
        let text = text.to_str().ok_or_else(|| Failure::Usage("the expression is not UTF-8".into()))?;
        let is_missing = |input: &OsString| input != "-" && !Path::new(input).exists();
        if Path::new(text).is_file() && flags.rest.last().is_some_and(is_missing) {
            return Err(Failure::Usage(format!("{text} is a file: the expression comes first, and then the inputs")));
        }
        return Ok(Query::builder().expression(text));
    }
    let mut builder = query.expressions.iter().fold(Query::builder(), |builder, text| add(builder, text));
    if let Some(path) = &query.from_file {
        builder = builder.expression(read_text(path)?.trim_end());
    }
    for path in &query.rules {
        let text = read_text(path)?;
        builder =
            text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#')).fold(builder, add);
    }
    Ok(builder)
}

/// Splits `NAME:=EXPR`. The `:=` of a `let` follows a `$`, so it is never taken for this one.
fn split_name(text: &str) -> (Option<&str>, &str) {
    let is_name = |name: &str| {
        let is_plain = |c: char| c.is_alphanumeric() || "_-. ".contains(c) || !c.is_ascii();
        !name.trim_matches(['.', ' ']).is_empty() && name.chars().all(is_plain)
    };
    match text.split_once(":=") {
        Some((name, expression)) if is_name(name) => (Some(name.trim()), expression.trim_start()),
        _ => (None, text),
    }
}

/// A file as editors save it: UTF-8, or UTF-16 with a byte-order mark, with any line ends.
fn read_text(path: &Path) -> Result<String, Failure> {
    let bytes = fs::read(path).map_err(|error| Failure::about(path, &error))?;
    let (text, _, is_malformed) = encoding_rs::UTF_8.decode(&bytes);
    if is_malformed {
        return Err(Failure::Usage(format!("{}: save this file as UTF-8", path.display())));
    }
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

fn settings(mut builder: QueryBuilder, flags: &Flags) -> QueryBuilder {
    let Flags { query, rows, .. } = flags;
    for (prefix, uri) in &query.namespaces {
        builder = builder.namespace(prefix, uri);
    }
    for (name, value) in &query.variables {
        builder = builder.variable(name.trim_start_matches('$'), Value::untyped(value));
    }
    for [name, pattern, by] in query.keys.as_chunks().0 {
        builder = builder.key(name, pattern, by);
    }
    for column in &rows.columns {
        builder = match split_name(column) {
            (Some(name), text) => builder.named_column(name, text),
            (None, text) => builder.column(text),
        };
    }
    builder = rows.capture.iter().fold(builder, QueryBuilder::capture);
    builder = rows.unique.iter().fold(builder, QueryBuilder::unique);
    builder = rows.group_by.iter().fold(builder, QueryBuilder::group_by);
    builder
        .version(match query.xpath {
            Level::V1_0 => Version::V1_0,
            Level::V2_0 => Version::V2_0,
            Level::V3_0 => Version::V3_0,
            Level::V3_1 => Version::V3_1,
        })
        .standard(query.standard)
        .ignore_namespaces(query.ignore_namespaces)
        .skip_errors(query.skip_errors)
}

/// The flag that asks for the least wins, as in grep.
fn format(Flags { output, .. }: &Flags) -> Format {
    match output.to {
        _ if output.drop => Format::Drop,
        _ if output.keep => Format::Keep,
        _ if output.quiet => Format::Quiet,
        _ if output.files_with_matches => Format::InputNames,
        _ if output.count => Format::Count,
        Some(To::Json) => Format::Json,
        Some(To::Csv) => Format::Csv,
        Some(To::Tsv) => Format::Tsv,
        #[cfg(feature = "arrow")]
        Some(To::Arrow) => Format::Arrow,
        #[cfg(feature = "parquet")]
        Some(To::Parquet) => Format::Parquet,
        Some(To::Text) => Format::Text,
        None if output.text => Format::Text,
        None => Format::Auto,
    }
}

/// The file that results go to, unless it is standard output.
pub fn output_file(flags: &Flags) -> Option<&Path> {
    flags.output.output.as_deref().filter(|path| *path != Path::new("-"))
}

/// A note if the output's name promises a format that the default one is not.
fn misleading_name(flags: &Flags, query: &Query) -> Option<String> {
    let (path, has_columns) = (output_file(flags)?, query.column_names().next().is_some());
    let name = path.file_name()?.to_string_lossy().to_ascii_lowercase();
    let plain = [".gz", ".bz2", ".xz", ".zst"].iter().find_map(|end| name.strip_suffix(end)).unwrap_or(&name);
    let promised = match plain.rsplit_once('.')?.1 {
        format @ ("parquet" | "arrow") => format,
        "tsv" if has_columns => "tsv",
        "json" | "jsonl" | "ndjson" if has_columns => "json",
        _ => return None,
    };
    let is_built_in = To::from_str(promised, false).is_ok();
    is_built_in.then(|| format!("{}: a name does not choose the format; --to {promised} does", path.display()))
}

pub fn uses_color(flags: &Flags, is_terminal: bool) -> bool {
    let variable = |name| std::env::var_os(name).unwrap_or_default();
    match flags.output.color {
        Some(When::Always) => true,
        Some(When::Never) => false,
        Some(When::Auto) | None => is_terminal && variable("NO_COLOR").is_empty() && variable("TERM") != "dumb",
    }
}

fn printer(flags: &Flags) -> Printer<'static> {
    let Flags { output, rows, .. } = flags;
    let is_terminal = output_file(flags).is_none() && io::stdout().is_terminal();
    let mut printer = output_file(flags).map_or_else(|| Printer::new(io::stdout()), Printer::file);
    printer = output.arrays.iter().fold(printer, Printer::array);
    printer = output.wrap.iter().fold(printer, Printer::wrap);
    printer = output.split.into_iter().fold(printer, Printer::split);
    printer = rows.join.iter().fold(printer, Printer::join);
    printer
        .input_names(output.with_filename)
        .line_numbers(output.line_number)
        .null_terminated(output.null)
        .header(!rows.no_header)
        .exact_cells(rows.exact_cells)
        .pretty(output.pretty)
        .color(uses_color(flags, is_terminal))
        .terminal(is_terminal)
}

fn inputs(flags: &Flags, operands: Vec<&OsString>) -> Result<Vec<Input>, Failure> {
    let input = |operand: &OsString| if operand == "-" { Input::stdin() } else { Input::path(operand) };
    Ok(match (&operands[..], flags.query.null_input) {
        ([], true) => vec![Input::none()],
        (_, true) => return Err(Failure::Usage("--null-input takes no INPUT".into())),
        ([], false) => vec![Input::stdin()],
        _ if flags.reading.concat => vec![Input::concat(operands.into_iter().map(input))],
        _ => operands.into_iter().map(input).collect(),
    })
}

/// Reading a file while appending to it would never end. A directory's walk leaves it out; naming it is an error.
fn without_own_output(mut options: Options, flags: &Flags, operands: &[&OsString]) -> Result<Options, Failure> {
    let appended = [Some(Path::new("/dev/stdout")), flags.reading.rejects.as_deref()];
    for own in appended.into_iter().flatten().filter(|path| path.is_file()).filter_map(|path| path.canonicalize().ok())
    {
        for input in operands.iter().filter_map(|operand| fs::canonicalize(operand).ok()) {
            if input == own {
                return Err(Failure::Usage(format!(
                    "{} is both an input and an output; -o allows that",
                    own.display()
                )));
            }
            if let Ok(inside) = own.strip_prefix(&input) {
                options = options.glob(&format!("!/{}", globset::escape(&inside.to_string_lossy())))?;
            }
        }
    }
    Ok(options)
}

fn options(Flags { query, output, reading, tuning, .. }: &Flags) -> Result<Options, Failure> {
    let scanner_flags = [
        ("--recover", reading.recover),
        ("--record", reading.record.is_some()),
        ("--encoding", reading.encoding.is_some()),
        ("--dtd", reading.dtd.is_some()),
        ("--external", reading.external),
    ];
    if let (EventSource::XmlRs, Some((flag, _))) = (reading.parser, scanner_flags.iter().find(|(_, is_set)| *is_set)) {
        return Err(Failure::Usage(format!("--parser xml-rs cannot be used with {flag}")));
    }
    let mut options = Options::new()
        .strict(reading.strict)
        .recover(reading.recover)
        .skip_damaged_records(query.skip_errors || reading.rejects.is_some())
        .allow_external(reading.external)
        .allow_files(true)
        .allow_environment(true)
        .bounded(tuning.bounded)
        .streaming(!tuning.no_stream)
        .threads(tuning.threads.unwrap_or(0))
        .parser(match reading.parser {
            EventSource::Scanner => Parser::Scanner,
            EventSource::XmlRs => Parser::XmlRs,
        });
    options = reading.record.iter().fold(options, Options::record);
    options = reading.dtd.iter().fold(options, Options::dtd);
    options = output.max_count.into_iter().fold(options, Options::max_count);
    options = tuning.max_memory.into_iter().fold(options, Options::max_memory);
    options = tuning.max_depth.into_iter().fold(options, Options::max_depth);
    options = reading.encoding.iter().try_fold(options, |options, label| options.encoding(label))?;
    Ok(reading.globs.iter().try_fold(options, |options, glob| options.glob(glob))?)
}
