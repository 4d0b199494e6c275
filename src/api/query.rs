//! A compiled query, and the ways to run it.

use std::fmt;
use std::io::Read;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;

use crossbeam_channel::Receiver;

use super::build::Assembly;
use super::run::{Copier, Session};
use super::{Error, Explanation, Feeder, Format, Input, Item, Items, Options, Printer, QueryBuilder, Summary};
use crate::plan::{Plan, PlanOptions, ResultUse};

/// Compiled expressions. It is `Send` and `Sync`, cheap to clone, and can be run any number of times at once.
#[derive(Clone)]
pub struct Query {
    shared: Arc<Shared>,
    pub(super) options: Arc<Options>,
}

struct Shared {
    assembly: Assembly,
    /// What a plan holds depends on what is done with its results and on the input, so each is made when first needed.
    plans: Mutex<Vec<(Purpose, Arc<Plan>)>>,
}

/// What a consumer needs of the results.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Wants {
    pub results: ResultUse,
    pub lines: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Purpose {
    wants: Wants,
    rereadable: bool,
    stream: bool,
}

impl Query {
    /// Compiles one XPath 3.1 expression.
    pub fn new(expression: &str) -> Result<Self, Error> {
        Self::builder().expression(expression).build()
    }

    /// For several expressions, columns, variables, namespaces and functions.
    pub fn builder() -> QueryBuilder {
        QueryBuilder::default()
    }

    pub(super) fn from_assembly(assembly: Assembly) -> Self {
        Self { shared: Arc::new(Shared { assembly, plans: Mutex::default() }), options: Arc::default() }
    }

    /// The same query with other options. Nothing is compiled again.
    #[must_use]
    pub fn with_options(&self, options: Options) -> Self {
        Self { shared: Arc::clone(&self.shared), options: Arc::new(options) }
    }

    /// The names of its expressions, which [`Item::rule`] is an index into.
    pub fn rule_names(&self) -> impl Iterator<Item = &str> {
        self.assembly().rule_names.iter().map(|name| &**name)
    }

    /// The names of its columns, in order.
    pub fn column_names(&self) -> impl Iterator<Item = &str> {
        self.assembly().column_names.iter().map(|name| &**name)
    }

    /// Iterates over the results of one uncompressed document, reading it on the caller's thread as they are needed.
    pub fn select<R: Read>(&self, reader: R) -> Items<R> {
        Items::new(self.feeder(), reader)
    }

    /// Starts a run that does no I/O: the caller feeds it the bytes of one document.
    pub fn feeder(&self) -> Feeder {
        Feeder::new(self)
    }

    /// Runs over the inputs in turn, and gives `sink` each result as soon as it is certain. `Break` ends the run.
    ///
    /// Unlike [`select`](Self::select), this decompresses, uses threads, and can read a file twice to save memory.
    pub fn run(
        &self,
        inputs: impl IntoIterator<Item = Input>,
        mut sink: impl FnMut(Item) -> ControlFlow<()>,
    ) -> Result<Summary, Error> {
        self.copy_results(inputs.into_iter().collect(), Copier::new(self, &mut sink))
    }

    fn copy_results(&self, inputs: Vec<Input>, mut consumer: Copier<'_>) -> Result<Summary, Error> {
        let mut session = Session::new(self, Copier::wants(self));
        session.run_inputs(inputs, &mut consumer)?;
        session.finish(&mut consumer)
    }

    /// As [`run`](Self::run), on a new thread that waits while `capacity` results are unread.
    /// An error is the last message. The run ends at its next result once the receiver is dropped.
    pub fn spawn(&self, inputs: impl IntoIterator<Item = Input>, capacity: usize) -> Receiver<Result<Item, Error>> {
        let (sender, receiver) = crossbeam_channel::bounded(capacity);
        let (query, inputs) = (self.clone(), inputs.into_iter().collect::<Vec<_>>());
        thread::spawn(move || {
            let mut send =
                |item| if sender.send(Ok(item)).is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) };
            let mut consumer = Copier::new(&query, &mut send);
            consumer.is_channel = true;
            if let Err(error) = query.copy_results(inputs, consumer) {
                _ = sender.send(Err(error));
            }
        });
        receiver
    }

    /// As [`run`](Self::run), over the events of an `xml-rs` reader that has not been read from yet.
    pub fn run_events<R: Read>(
        &self,
        events: ::xml::EventReader<R>,
        mut sink: impl FnMut(Item) -> ControlFlow<()>,
    ) -> Result<Summary, Error> {
        let mut consumer = Copier::new(self, &mut sink);
        let mut session = Session::new(self, Copier::wants(self));
        session.run_events(events, &mut consumer)?;
        session.finish(&mut consumer)
    }

    /// Runs over the inputs and writes the results as the command line does. This is the fastest way out: no result
    /// is copied, and an element larger than memory passes through.
    pub fn print(&self, inputs: impl IntoIterator<Item = Input>, printer: Printer<'_>) -> Result<Summary, Error> {
        let printer = self.options.follow.iter().try_fold(printer, Printer::appending)?;
        printer.print(self, inputs.into_iter().collect())
    }

    /// The plan for printing the results of `inputs` in `format`. It reads none of them.
    pub fn explain(&self, inputs: &[Input], format: Format) -> Explanation {
        let wants = Wants { results: format.result_use(self.assembly(), false), lines: false };
        Explanation::new(
            &self.plan(wants, self.options.follow.is_none() && inputs.iter().all(Input::is_rereadable)),
            self.assembly(),
        )
    }

    pub(super) fn assembly(&self) -> &Assembly {
        &self.shared.assembly
    }

    pub(super) fn plan(&self, wants: Wants, rereadable: bool) -> Arc<Plan> {
        let purpose = Purpose { wants, rereadable, stream: !self.options.no_stream };
        let mut plans = self.shared.plans.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, plan)) = plans.iter().find(|(made_for, _)| *made_for == purpose) {
            return Arc::clone(plan);
        }
        let Assembly { rules, compiled, skip_errors, .. } = self.assembly();
        let Wants { results, lines } = wants;
        let options = PlanOptions { results, lines, rereadable, stream: purpose.stream, skip_errors: *skip_errors };
        let plan = Arc::new(Plan::new(rules.clone(), compiled.clone(), options));
        plans.push((purpose, Arc::clone(&plan)));
        plan
    }
}

impl fmt::Debug for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Assembly { rule_names, column_names, .. } = self.assembly();
        f.debug_struct("Query").field("rules", rule_names).field("columns", column_names).finish_non_exhaustive()
    }
}
