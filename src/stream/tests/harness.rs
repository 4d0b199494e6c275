//! Runs an expression in a chosen way, and writes down all that comes out.

use std::fmt::Write as _;
use std::fs::File;
use std::io::{self, Read, Write as _};
use std::ops::ControlFlow::{self, Continue};
use std::sync::Arc;

use crate::compile::{Compiler, Options, StaticType};
use crate::model::{Item, NodeKind, NodeRef};
use crate::plan::{Plan, PlanOptions, ResultUse};
use crate::stream::{self, Dynamic, Part, Report, RunError, RunOptions, Sink, Sizes, Source};
use crate::xml::{LineColumn, Warning};

pub const PIPE: PlanOptions =
    PlanOptions { results: ResultUse::Markup, lines: false, rereadable: false, stream: true, skip_errors: false };
pub const FILE: PlanOptions = PlanOptions { rereadable: true, ..PIPE };
pub const WHOLE: PlanOptions = PlanOptions { stream: false, ..PIPE };

/// The engine compacts, passes through and puts off at every chance.
pub const TINY: Sizes = Sizes { read: 4096, slack: 0, result: 6, waiting: 0, block: 64 };

pub fn plan(rules: &[&str], options: PlanOptions) -> Arc<Plan> {
    let mut compiler = Compiler::new(Options::default());
    let compile =
        |rule: &&str| compiler.compile(rule, StaticType::NODE).unwrap_or_else(|error| panic!("{rule}: {error}"));
    let rules = rules.iter().map(compile).collect();
    Arc::new(Plan::new(rules, compiler.finish(), options))
}

/// An input that comes in reads of the given lengths, over and over.
pub struct Reads<'a> {
    bytes: &'a [u8],
    lengths: Vec<usize>,
    offset: usize,
    count: usize,
    file: Option<File>,
}

impl<'a> Reads<'a> {
    pub fn new(bytes: &'a (impl AsRef<[u8]> + ?Sized), lengths: &[usize]) -> Self {
        Self { bytes: bytes.as_ref(), lengths: lengths.to_vec(), offset: 0, count: 0, file: None }
    }

    pub fn whole(bytes: &'a (impl AsRef<[u8]> + ?Sized)) -> Self {
        Self::new(bytes, &[usize::MAX])
    }

    pub fn in_file(mut self) -> Self {
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(self.bytes).unwrap();
        self.file = Some(file);
        self
    }
}

impl Read for Reads<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length =
            self.lengths[self.count % self.lengths.len()].min(buffer.len()).min(self.bytes.len() - self.offset);
        buffer[..length].copy_from_slice(&self.bytes[self.offset..][..length]);
        (self.offset, self.count) = (self.offset + length, self.count + 1);
        Ok(length)
    }
}

impl Source for Reads<'_> {
    fn is_ready(&mut self) -> bool {
        self.lengths.len() == 1 || self.count % 23 != 22
    }

    fn rewind(&mut self) -> io::Result<()> {
        self.offset = 0;
        Ok(())
    }

    fn file(&self) -> Option<&File> {
        self.file.as_ref()
    }
}

#[derive(Debug, Default)]
pub struct Transcript {
    usage: Option<ResultUse>,
    lines: bool,
    /// By rule.
    pub results: Vec<Vec<String>>,
    pub parts: usize,
    pub messages: Vec<String>,
    pub error: Option<String>,
    pub report: Report,
}

pub fn run(plan: &Arc<Plan>, options: &RunOptions, mut source: Reads<'_>) -> Transcript {
    let (usage, lines) = (Some(plan.options.results), plan.options.lines);
    let mut transcript = Transcript { usage, lines, results: vec![Vec::new()], ..Transcript::default() };
    match stream::run(plan, &Arc::default(), options, &mut source, &mut transcript) {
        Ok(report) => transcript.report = report,
        Err(RunError::Dynamic(error)) => transcript.error = Some(describe(&error)),
        Err(RunError::Input(fault)) => transcript.error = Some(fault.to_string()),
        Err(RunError::Io(error)) => panic!("{error}"),
    }
    transcript
}

fn describe(Dynamic { error, at }: &Dynamic) -> String {
    format!("{}{error}", at.map_or(String::new(), |at| format!("{}:{}: ", at.line, at.column)))
}

impl Transcript {
    fn start_of(&self, node: NodeRef<'_>, at: Option<LineColumn>) -> String {
        let mut text = String::new();
        if node.tree().origin().id == 0 {
            at.filter(|_| self.lines).inspect(|at| _ = write!(text, "{}:{}:", at.line, at.column));
            _ = write!(text, "{}@{} ", node.kind().keyword(), node.place().offset);
        }
        if self.usage != Some(ResultUse::Text) && node.kind() == NodeKind::Element {
            node.inherited_declarations().iter().for_each(|(prefix, uri)| _ = write!(text, "{prefix}={uri} "));
        }
        text
    }

    fn show(&self, item: &Item, at: Option<LineColumn>) -> String {
        let list = |items: &mut dyn Iterator<Item = Item>| {
            items.map(|item| self.show(&item, None)).collect::<Vec<_>>().join(",")
        };
        match item {
            _ if self.usage == Some(ResultUse::Count) => String::new(),
            Item::Node(node) => {
                let node = node.get();
                let content = match (self.usage, node.kind()) {
                    (Some(ResultUse::Text), _) => node.string().unwrap().into(),
                    (_, NodeKind::Element) => node.markup().unwrap_or("(built)").into(),
                    (_, NodeKind::Document) => list(&mut node.children().map(Item::from)),
                    _ => node.string().unwrap().to_owned(),
                };
                self.start_of(node, at) + &content
            }
            Item::Atomic(value) => value.to_text().to_string(),
            Item::Array(array) => format!("[{}]", list(&mut array.iter().flatten())),
            Item::Map(map) => format!("{{{}}}", list(&mut map.iter().flat_map(|(_, value)| value))),
            Item::Function(_) => item.describe(),
        }
    }

    fn of_rule(&mut self, rule: usize) -> &mut Vec<String> {
        self.results.resize(self.results.len().max(rule + 1), Vec::new());
        &mut self.results[rule]
    }
}

impl Sink for Transcript {
    fn item(&mut self, rule: usize, item: &Item, at: Option<LineColumn>) -> ControlFlow<()> {
        let shown = self.show(item, at);
        self.of_rule(rule).push(shown);
        Continue(())
    }

    fn part(
        &mut self,
        rule: usize,
        node: NodeRef<'_>,
        text: &str,
        part: Part,
        at: Option<LineColumn>,
    ) -> ControlFlow<()> {
        if part == Part::First {
            let start = self.start_of(node, at);
            self.of_rule(rule).push(start);
        }
        self.of_rule(rule).last_mut().unwrap().push_str(text);
        self.parts += 1;
        Continue(())
    }

    fn warning(&mut self, warning: Warning) {
        self.messages.push(format!("{}:{}: {}", warning.at.line, warning.at.column, warning.message));
    }

    fn skipped(&mut self, error: Dynamic) {
        self.messages.push(describe(&error));
    }

    fn flush(&mut self) -> ControlFlow<()> {
        Continue(())
    }
}
