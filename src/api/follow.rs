//! The settings for following inputs as they grow.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, TryRecvError};

/// How to follow growing inputs, for [`Options::follow`](crate::Options::follow).
///
/// Files are followed by name, side by side, across rotation and truncation. Each result is given as soon as the byte
/// that decides it has arrived. A query that cannot work that way fails before anything is read.
///
/// ```no_run
/// use std::ops::ControlFlow;
/// use xsift::{Follow, Input, Options, Query};
///
/// let follow = Follow::new().checkpoint("severe.checkpoint");
/// let query = Query::new("//record[level = 'SEVERE']/message/text()")?.with_options(Options::new().follow(follow));
/// query.run([Input::path("server.log")], |item| ControlFlow::Continue(println!("{item}")))?;
/// # Ok::<(), xsift::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Follow {
    pub(super) waits: bool,
    pub(super) checkpoint: Option<PathBuf>,
    pub(super) from_end: bool,
    pub(super) every: Option<Duration>,
    pub(super) stop: Stop,
}

impl Default for Follow {
    fn default() -> Self {
        Self { waits: true, checkpoint: None, from_end: false, every: None, stop: Stop::new() }
    }
}

impl Follow {
    /// Reads each input from its start, and waits for more.
    pub fn new() -> Self {
        Self::default()
    }

    /// With `false`, the run ends when the files have no more for now, and gives the aggregates' values so far.
    /// An unfinished record is no error. With a [checkpoint](Self::checkpoint), that suits a job on a timer.
    pub fn wait(self, yes: bool) -> Self {
        Self { waits: yes, ..self }
    }

    /// Goes on from where the last run with this file stopped, and keeps it up to date.
    ///
    /// A result counts as delivered once the sink has returned, or it has been written or put in the channel. After
    /// a crash the latest results come again, except in a [`Printer::file`](crate::Printer::file).
    pub fn checkpoint(self, path: impl Into<PathBuf>) -> Self {
        Self { checkpoint: Some(path.into()), ..self }
    }

    /// Gives no results for what the files hold at the start, unless the checkpoint knows them.
    pub fn from_end(self, yes: bool) -> Self {
        Self { from_end: yes, ..self }
    }

    /// Gives the running value of each aggregate or group this often, and once more at the end.
    pub fn every(self, interval: Duration) -> Self {
        Self { every: Some(interval), ..self }
    }

    /// Ends the run when `stop` says so.
    pub fn until(self, stop: &Stop) -> Self {
        Self { stop: stop.clone(), ..self }
    }
}

/// Ends a [`Follow`] from another thread: results are flushed, the checkpoint is saved, and the run returns `Ok`.
/// It can also [cancel](crate::Options::cancel_on) any other run.
#[derive(Clone, Debug)]
pub struct Stop {
    /// Dropping it wakes every run that waits.
    sender: Arc<Mutex<Option<Sender<()>>>>,
    pub(super) receiver: Receiver<()>,
}

impl Default for Stop {
    fn default() -> Self {
        let (sender, receiver) = crossbeam_channel::bounded(0);
        Self { sender: Arc::new(Mutex::new(Some(sender))), receiver }
    }
}

impl Stop {
    /// One that has not been used.
    pub fn new() -> Self {
        Self::default()
    }

    /// Ends the runs that have it or one of its clones, now and later. It does not wait for them.
    pub fn stop(&self) {
        self.sender.lock().unwrap_or_else(PoisonError::into_inner).take();
    }

    /// Whether [`stop`](Self::stop) has been called.
    pub fn is_stopped(&self) -> bool {
        self.receiver.try_recv() == Err(TryRecvError::Disconnected)
    }
}
