//! The flags as they are written. `config` works out what they mean together.

use std::ffi::OsString;
use std::num::NonZeroU64;
use std::path::PathBuf;

use clap::{Args, Parser, ValueEnum, ValueHint};

use crate::follow::FollowFlags;

pub const EXAMPLES: &str = r#"  xsift '//event[@level = "ERROR"]' app.xml.gz
  xsift -t '//order[sum(line) > 100]/buyer' orders.xml
  xsift '//page[ns = 0]' -C title -C 'length:=string-length(revision/text)' wiki.xml.bz2
  xsift '//event' --group-by @service logs/
  xsift -f '//record[level = "SEVERE"]/message/text()' server.log
  xsift --outline unknown.xml
"#;

pub const STATUS: &str = "The exit status is 0 with at least one result, 1 with none, and 2 after any error.";

#[derive(Debug, Parser)]
#[command(
    name = "xsift",
    version,
    about = "Filter XML of any size with XPath 3.1",
    override_usage = "xsift [OPTIONS] EXPR [INPUT]...\n       xsift [OPTIONS] -e [NAME:=]EXPR... [INPUT]...",
    help_template = format!("{{about}}\n\nExamples:\n{EXAMPLES}\n{{usage-heading}} {{usage}}\n\n{{all-args}}{{after-help}}"),
    after_help = STATUS,
    arg_required_else_help = true,
    args_override_self = true,
    max_term_width = 110
)]
pub struct Flags {
    /// An XPath 3.1 expression, unless a flag gives one. Put `--` before one that starts with `-`
    #[arg(value_name = "EXPR")]
    pub first: Option<OsString>,
    /// Files, directories and zip archives. None, or `-`, is standard input
    #[arg(value_name = "INPUT", value_hint = ValueHint::AnyPath)]
    pub rest: Vec<OsString>,
    /// Print the manual page or a shell's completions
    #[arg(long, value_name = "WHAT")]
    pub generate: Option<Generate>,
    #[command(flatten)]
    pub query: QueryFlags,
    #[command(flatten)]
    pub rows: RowFlags,
    #[command(flatten)]
    pub output: OutputFlags,
    #[command(flatten)]
    pub reading: ReadingFlags,
    #[command(flatten)]
    pub following: FollowFlags,
    #[command(flatten)]
    pub tuning: TuningFlags,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Asking")]
pub struct QueryFlags {
    /// An expression. Repeat it to run several in one pass
    #[arg(short, long = "expr", value_name = "[NAME:=]EXPR", allow_hyphen_values = true)]
    pub expressions: Vec<String>,
    /// Read one expression from a file
    #[arg(long, value_name = "FILE")]
    pub from_file: Option<PathBuf>,
    /// Read one NAME:=EXPR a line from a file; `#` starts a comment line
    #[arg(long, value_name = "FILE")]
    pub rules: Vec<PathBuf>,
    /// Bind a prefix; `=URI` sets the default element namespace
    #[arg(short = 'N', long = "ns", value_name = "PREFIX=URI", value_parser = pair)]
    pub namespaces: Vec<(String, String)>,
    /// Compare local names only
    #[arg(long)]
    pub ignore_namespaces: bool,
    /// Exactly W3C XPath: standard name matching, no extensions
    #[arg(long)]
    pub standard: bool,
    /// The language level; 1.0 is 3.1 in compatibility mode
    #[arg(long, value_name = "LEVEL", default_value = "3.1")]
    pub xpath: Level,
    /// Bind $NAME to an untyped value
    #[arg(long = "var", value_name = "NAME=VALUE", value_parser = pair)]
    pub variables: Vec<(String, String)>,
    /// Declare an index for key(): the nodes //MATCH, by the value of USE
    #[arg(long = "key", num_args = 3, value_names = ["NAME", "MATCH", "USE"])]
    pub keys: Vec<String>,
    /// Evaluate once, with no input
    #[arg(long, conflicts_with_all = ["concat", "files_with_matches", "with_filename"])]
    pub null_input: bool,
    /// Report an item that fails, or a damaged --record, and go on
    #[arg(long)]
    pub skip_errors: bool,
    /// Take no EXPR; count each distinct element and attribute path
    #[arg(long, conflicts_with_all = ["expressions", "from_file", "rules", "null_input", "explain", "RowFlags", "OutputFlags"])]
    pub outline: bool,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Rows and groups")]
pub struct RowFlags {
    /// Make each result a row, with this cell. Repeat it for more
    #[arg(short = 'C', long = "column", value_name = "[NAME:=]EXPR", allow_hyphen_values = true)]
    pub columns: Vec<String>,
    /// One row for each key; columns use current-grouping-key() and current-group()
    #[arg(long, value_name = "EXPR", conflicts_with_all = ["files_with_matches", "with_filename", "line_number"])]
    pub group_by: Option<String>,
    /// Keep the first result for each key
    #[arg(long, value_name = "EXPR")]
    pub unique: Option<String>,
    /// Keep the results whose text matches; columns use regex-group(N)
    #[arg(long, value_name = "REGEX", allow_hyphen_values = true)]
    pub capture: Option<String>,
    /// Leave out the row of column names
    #[arg(long)]
    pub no_header: bool,
    /// What stands between several items in one cell [default: |]
    #[arg(long, value_name = "SEP", allow_hyphen_values = true)]
    pub join: Option<String>,
    /// Do not put ' before cells that a spreadsheet would run as formulas
    #[arg(long)]
    pub exact_cells: bool,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Printing")]
pub struct OutputFlags {
    /// Print string values; short for --to text
    #[arg(short, long, overrides_with = "to")]
    pub text: bool,
    /// The format of the results
    #[arg(long, value_name = "FORMAT")]
    pub to: Option<To>,
    /// Print the number of results
    #[arg(short, long)]
    pub count: bool,
    /// Print nothing, and stop at the first result
    #[arg(short, long, conflicts_with = "output")]
    pub quiet: bool,
    /// Print the names of the inputs that have a result
    #[arg(short = 'l', long)]
    pub files_with_matches: bool,
    /// Stop reading an input after N results
    #[arg(short, long, value_name = "N")]
    pub max_count: Option<u64>,
    /// Start each result with FILE:
    #[arg(short = 'H', long)]
    pub with_filename: bool,
    /// Start each result with LINE:
    #[arg(short = 'n', long)]
    pub line_number: bool,
    /// End each result with NUL
    #[arg(short = '0', long)]
    pub null: bool,
    /// In JSON, make the NAME children an array even when there is one
    #[arg(long = "array", value_name = "NAME")]
    pub arrays: Vec<String>,
    /// Copy the input through without the selected nodes
    #[arg(long, conflicts_with_all = ["keep", "null_input", "text", "to", "count", "quiet", "files_with_matches"])]
    pub drop: bool,
    /// Write the selected nodes inside their ancestors' tags
    #[arg(long, conflicts_with_all = ["text", "to", "count", "quiet", "files_with_matches"])]
    pub keep: bool,
    /// Write the results inside one root element
    #[arg(long, value_name = "NAME")]
    pub wrap: Option<String>,
    /// Indent XML and JSON
    #[arg(long)]
    pub pretty: bool,
    /// When to use colour [default: auto]
    #[arg(long, value_name = "WHEN")]
    pub color: Option<When>,
    /// Write to FILE once the run succeeds, compressed by its extension; {name} is the rule, {n} the part
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Start a new output file every N results
    #[arg(long, value_name = "N", requires = "output")]
    pub split: Option<NonZeroU64>,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Reading")]
pub struct ReadingFlags {
    /// Accept exactly one well-formed document, and read to its end
    #[arg(long, conflicts_with_all = ["recover", "record"])]
    pub strict: bool,
    /// Repair damaged XML and go on
    #[arg(long)]
    pub recover: bool,
    /// Read only the NAME elements, and ignore the bytes between them
    #[arg(long, value_name = "NAME", value_parser = element_name)]
    pub record: Option<String>,
    /// Skip damaged records, and append their bytes to FILE
    #[arg(long, value_name = "FILE", requires = "record")]
    pub rejects: Option<PathBuf>,
    /// Override the detection of the encoding
    #[arg(long, value_name = "LABEL")]
    pub encoding: Option<String>,
    /// Supply the external DTD subset
    #[arg(long, value_name = "FILE")]
    pub dtd: Option<PathBuf>,
    /// Allow local external DTDs and entities
    #[arg(long)]
    pub external: bool,
    /// Treat all inputs as one
    #[arg(long)]
    pub concat: bool,
    /// Which files of a directory or zip to read; !GLOB excludes [default: *.xml, compressed or not]
    #[arg(short, long = "glob", value_name = "GLOB")]
    pub globs: Vec<String>,
    /// The source of events
    #[arg(long, default_value = "scanner")]
    pub parser: EventSource,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Memory and speed")]
pub struct TuningFlags {
    /// Print the plan, and read no input
    #[arg(long)]
    pub explain: bool,
    /// Refuse a plan that would hold the whole input
    #[arg(long, conflicts_with = "no_stream")]
    pub bounded: bool,
    /// Build the whole tree and evaluate on it
    #[arg(long)]
    pub no_stream: bool,
    /// The most that a run may hold, such as 500M [default: 2G]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub max_memory: Option<usize>,
    /// How deeply elements may nest [default: 10000]
    #[arg(long, value_name = "N")]
    pub max_depth: Option<usize>,
    /// The number of threads [default: one for each core]
    #[arg(short = 'j', long, value_name = "N")]
    pub threads: Option<usize>,
    /// Report bytes, results, speed, peak buffer and plan class on standard error
    #[arg(long)]
    pub stats: bool,
    /// Report progress on standard error, from the start and wherever it leads
    #[arg(long)]
    pub progress: bool,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Generate {
    Man,
    Bash,
    Zsh,
    Fish,
    Powershell,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Level {
    #[value(name = "1.0", alias = "1")]
    V1_0,
    #[value(name = "2.0", alias = "2")]
    V2_0,
    #[value(name = "3.0")]
    V3_0,
    #[value(name = "3.1")]
    V3_1,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum To {
    Text,
    Json,
    Csv,
    Tsv,
    #[cfg(feature = "arrow")]
    Arrow,
    #[cfg(feature = "parquet")]
    Parquet,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum When {
    Auto,
    Always,
    Never,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum EventSource {
    Scanner,
    XmlRs,
}

/// A name may be `Q{uri}local`, whose URI may hold a `=`.
fn pair(text: &str) -> Result<(String, String), &'static str> {
    let name_end = if text.starts_with("Q{") { text.find('}').unwrap_or(0) } else { 0 };
    let equals = name_end + text[name_end..].find('=').ok_or("there is no `=` in it")?;
    Ok((text[..equals].into(), text[equals + 1..].into()))
}

/// Catches a tag or a path in place of a name.
fn element_name(text: &str) -> Result<String, &'static str> {
    let is_name = !text.is_empty() && text.chars().all(|c| !c.is_ascii() || c.is_alphanumeric() || "_-.:".contains(c));
    if is_name { Ok(text.into()) } else { Err("write the element's name alone, such as event or log4j:event") }
}

/// A number of bytes, with an optional `K`, `M`, `G` or `T` for powers of 1024.
fn size(text: &str) -> Result<usize, &'static str> {
    let upper = text.trim().to_ascii_uppercase();
    let scaled = upper.strip_suffix("IB").or(upper.strip_suffix('B')).unwrap_or(&upper);
    let units = ['K', 'M', 'G', 'T'].into_iter().zip(1..);
    let (number, power) =
        units.filter_map(|(unit, power)| Some((scaled.strip_suffix(unit)?, power))).next().unwrap_or((scaled, 0));
    let bytes = number.trim().parse::<f64>().ok().map(|number| number * 1024_f64.powi(power));
    bytes.filter(|bytes| *bytes >= 1.0).map(|bytes| bytes as usize).ok_or("write a size such as 500M or 2G")
}
