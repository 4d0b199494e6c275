//! Runs a case through the planner and the stream engine, in small reads so that nodes are dropped at every chance.

use std::fs::{self, File};
use std::io::{self, Cursor, Read};
use std::ops::ControlFlow::{self, Continue};
use std::path::Path;
use std::sync::Arc;

use crate::compile::{Compiler, StaticType};
use crate::eval::Environment;
use crate::model::{Item, NodeRef, Result, Seq};
use crate::plan::{Plan, PlanOptions, ResultUse};
use crate::stream::{self, Dynamic, Part, RunError, RunOptions, Sink, Sizes, Source};
use crate::xml::{LineColumn, ReadOptions, Warning};

pub fn evaluate(
    mut compiler: Compiler,
    text: &str,
    environment: &Arc<Environment>,
    (path, uri): (&Path, &str),
    rereadable: bool,
) -> Result<Seq> {
    let rule = compiler.compile(text, StaticType::NODE)?;
    let options =
        PlanOptions { results: ResultUse::Subtree, lines: false, rereadable, stream: true, skip_errors: false };
    let plan = Arc::new(Plan::new(vec![rule], compiler.finish(), options));

    let bytes = fs::read(path).expect("the source exists");
    let options = RunOptions {
        read: ReadOptions { external: true, base: Some(path.into()), ..ReadOptions::default() },
        uri: Some(uri.into()),
        sizes: Sizes { read: 1 + bytes.len() / 30, slack: 0, waiting: 0, ..Sizes::default() },
        ..RunOptions::default()
    };
    let mut results = Results(Vec::new());
    match stream::run(&plan, environment, &options, &mut Bytes(Cursor::new(bytes)), &mut results) {
        Ok(_) => Ok(results.0.into()),
        Err(RunError::Dynamic(Dynamic { error, .. })) => Err(error),
        Err(other) => panic!("{}: {other:?}", path.display()),
    }
}

struct Bytes(Cursor<Vec<u8>>);

impl Read for Bytes {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}

impl Source for Bytes {
    fn is_ready(&mut self) -> bool {
        true
    }

    fn rewind(&mut self) -> io::Result<()> {
        io::Seek::rewind(&mut self.0)
    }

    fn file(&self) -> Option<&File> {
        None
    }
}

struct Results(Vec<Item>);

impl Sink for Results {
    fn item(&mut self, _: usize, item: &Item, _: Option<LineColumn>) -> ControlFlow<()> {
        self.0.push(item.clone());
        Continue(())
    }

    fn part(&mut self, _: usize, _: NodeRef<'_>, _: &str, _: Part, _: Option<LineColumn>) -> ControlFlow<()> {
        panic!("no result in the suite is large enough to come in parts")
    }

    fn warning(&mut self, _: Warning) {}

    fn skipped(&mut self, _: Dynamic) {
        panic!("the plan skips no errors")
    }

    fn flush(&mut self) -> ControlFlow<()> {
        Continue(())
    }
}
