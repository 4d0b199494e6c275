//! How inputs are read, and who hears of what goes wrong.

use std::fmt;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;

use super::{Diagnostic, Error, ErrorKind, Follow, Stop, Warning};
use crate::input::Filter;
use crate::xml::{self, Encoding, ReadOptions};

/// Where XML events come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Parser {
    /// xsift's own vectorised scanner.
    #[default]
    Scanner,
    /// The `xml-rs` crate: far slower, and elements are written afresh. It neither repairs nor seeks records, and it
    /// ignores the options for encodings and external DTDs. It pulls its input, so
    /// [`Query::select`](crate::Query::select) and [`Query::feeder`](crate::Query::feeder) use the scanner regardless.
    XmlRs,
}

/// The settings of a run, for [`Query::with_options`](crate::Query::with_options).
///
/// By default a run uses one thread, reads nothing but its inputs, ends at the first error, and drops warnings.
///
/// ```
/// use xsift::{Options, Query};
///
/// let options = Options::new().recover(true).on_warning(|warning| eprintln!("{warning}"));
/// let query = Query::new("string(/a)")?.with_options(options);
/// let item = query.select("<a>salt & pepper</a>".as_bytes()).next().unwrap()?;
/// assert_eq!(item.value().as_str(), Some("salt & pepper"));
/// # Ok::<(), xsift::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Options {
    pub(super) read: ReadOptions,
    pub(super) filter: Filter,
    /// None is one.
    threads: Option<usize>,
    pub(super) max_count: Option<u64>,
    pub(super) bounded: bool,
    pub(super) no_stream: bool,
    pub(super) no_positions: bool,
    pub(super) follow: Option<Follow>,
    cancel: Option<Stop>,
    pub(super) files: bool,
    pub(super) environment: bool,
    pub(super) on_warning: Option<Arc<dyn Fn(Warning) + Send + Sync>>,
    pub(super) on_error: Option<Arc<dyn Fn(Error) + Send + Sync>>,
    pub(super) on_progress: Option<Arc<OnProgress>>,
}

pub(super) type OnProgress = dyn Fn(u64, Option<u64>) + Send + Sync;

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Accepts exactly one namespace-well-formed document, and reads to its end even when the answer is certain.
    pub fn strict(mut self, yes: bool) -> Self {
        self.read.strict = yes;
        self
    }

    /// Repairs damaged XML and goes on, with a warning for each repair.
    pub fn recover(mut self, yes: bool) -> Self {
        self.read.recover = yes;
        self
    }

    /// Reads only the elements with this name, as top-level elements, and ignores the bytes between them.
    pub fn record(mut self, name: impl Into<String>) -> Self {
        self.read.record = Some(name.into());
        self
    }

    /// Under [`record`](Self::record), makes a damaged record a warning that carries its bytes, and not an error.
    pub fn skip_damaged_records(mut self, yes: bool) -> Self {
        self.read.skip_damaged = yes;
        self
    }

    /// Overrides the detection of the encoding. It fails on a label that names none.
    pub fn encoding(mut self, label: &str) -> Result<Self, Error> {
        let unknown = || Error::usage(format!("`{label}` names no encoding that xsift knows"));
        self.read.encoding = Some(Encoding::for_label(label).ok_or_else(unknown)?);
        Ok(self)
    }

    /// Supplies the external DTD subset of every document.
    pub fn dtd(mut self, path: impl Into<PathBuf>) -> Self {
        self.read.dtd = Some(path.into());
        self
    }

    /// Lets *inputs* read the local external DTDs and entities that they refer to.
    pub fn allow_external(mut self, yes: bool) -> Self {
        self.read.external = yes;
        self
    }

    /// Lets *expressions* read local files, with `doc`, `unparsed-text`, `json-doc` and `collection`.
    pub fn allow_files(self, yes: bool) -> Self {
        Self { files: yes, ..self }
    }

    /// Lets expressions read environment variables.
    pub fn allow_environment(self, yes: bool) -> Self {
        Self { environment: yes, ..self }
    }

    /// Chooses files in directories and zip archives, in place of the default `*.xml`, compressed or not.
    ///
    /// A glob with a `/` tests the path inside the directory, and any other the file's name. One that starts with `!`
    /// excludes. Of several that match, the last decides.
    pub fn glob(mut self, glob: &str) -> Result<Self, Error> {
        self.filter.add(glob).map_err(Error::usage)?;
        Ok(self)
    }

    /// Chooses the source of events.
    pub fn parser(mut self, parser: Parser) -> Self {
        self.read.parser = match parser {
            Parser::Scanner => xml::Parser::Scanner,
            Parser::XmlRs => xml::Parser::XmlRs,
        };
        self
    }

    /// Sets the number of threads that match; 0 is one for each core. The results do not depend on it.
    pub fn threads(self, count: usize) -> Self {
        Self { threads: Some(count), ..self }
    }

    /// Stops reading each input after this many results.
    pub fn max_count(self, count: u64) -> Self {
        Self { max_count: Some(count), ..self }
    }

    /// Limits the bytes that a run holds. The default is 2 GiB.
    pub fn max_memory(mut self, bytes: usize) -> Self {
        self.read.max_memory = bytes;
        self
    }

    /// Limits how deeply elements nest. The default is 10,000.
    pub fn max_depth(mut self, depth: usize) -> Self {
        self.read.max_depth = depth;
        self
    }

    /// Refuses, before reading it, an input for which the plan is of [`Class::Document`](crate::Class::Document).
    pub fn bounded(self, yes: bool) -> Self {
        Self { bounded: yes, ..self }
    }

    /// With `false`, builds each input's whole tree and evaluates on that: the reference behaviour.
    pub fn streaming(self, yes: bool) -> Self {
        Self { no_stream: !yes, ..self }
    }

    /// With `false`, an [`Item`](crate::Item) has no position, which saves counting lines. Errors still have theirs.
    pub fn positions(self, yes: bool) -> Self {
        Self { no_positions: !yes, ..self }
    }

    /// Makes [`run`](crate::Query::run), [`spawn`](crate::Query::spawn) and [`print`](crate::Query::print) follow
    /// their inputs as they grow. A [`Printer::file`](crate::Printer::file) is then appended to in place.
    pub fn follow(self, follow: Follow) -> Self {
        Self { follow: Some(follow), ..self }
    }

    /// Ends the run with [`ErrorKind::Cancelled`] once `stop` says so, at its next read. A follow is ended by
    /// [`Follow::until`] instead.
    pub fn cancel_on(self, stop: &Stop) -> Self {
        Self { cancel: Some(stop.clone()), ..self }
    }

    /// Receives the warnings, in input order. Only those of `fn:trace` may come from other threads, and out of order.
    pub fn on_warning(self, receive: impl Fn(Warning) + Send + Sync + 'static) -> Self {
        Self { on_warning: Some(Arc::new(receive)), ..self }
    }

    /// Receives the error of each [`Input`](crate::Input) that fails. The run then goes on with the next, and
    /// [`Summary::failures`](crate::Summary::failures) counts them.
    pub fn on_error(self, receive: impl Fn(Error) + Send + Sync + 'static) -> Self {
        Self { on_error: Some(Arc::new(receive)), ..self }
    }

    /// Receives, often, the bytes read so far and their expected total if it is known. Both count inputs as they are
    /// stored, before decompression, and once for each pass.
    pub fn on_progress(self, receive: impl Fn(u64, Option<u64>) + Send + Sync + 'static) -> Self {
        Self { on_progress: Some(Arc::new(receive)), ..self }
    }

    pub(super) fn thread_count(&self) -> usize {
        /// Each thread holds blocks of its own, and no machine gains from more.
        const MOST: usize = 256;
        match self.threads {
            Some(0) => std::thread::available_parallelism().map_or(1, NonZeroUsize::get),
            count => count.unwrap_or(1),
        }
        .min(MOST)
    }

    pub(super) fn check_cancelled(&self) -> Result<(), Error> {
        if self.cancel.as_ref().is_some_and(Stop::is_stopped) {
            return Err(Error::new(ErrorKind::Cancelled, Diagnostic::new("the run was cancelled")));
        }
        Ok(())
    }

    pub(super) fn warn(&self, warning: Warning) {
        if let Some(receive) = &self.on_warning {
            receive(warning);
        }
    }

    /// Hands over an input's error, or gives it back if nobody wants the run to go on.
    pub(super) fn fail(&self, error: Error) -> Result<(), Error> {
        let Some(receive) = &self.on_error else { return Err(error) };
        receive(error);
        Ok(())
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options").field("read", &self.read).field("threads", &self.threads).finish_non_exhaustive()
    }
}
