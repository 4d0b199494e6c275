//! A run on its thread, as Python sees it.

use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::PyList;
use xsift::{Error, Stop};

use crate::arrow::Batch;
use crate::diagnostics;
use crate::mailbox::{Event, Mailbox};
use crate::values::Converter;

/// What a program's main thread has, and so what the command runs in.
const STACK: usize = 8 << 20;

/// A kind and what goes with it, as `xsift._run` reads them.
type Message<'py> = (&'static str, Bound<'py, PyAny>);

#[pyclass(frozen, module = "xsift._native")]
pub struct Run {
    mailbox: Arc<Mailbox>,
    stop: Stop,
    converter: Option<Converter>,
    /// Closing waits for the thread, so that its checkpoint is saved.
    is_saved: bool,
    thread: Mutex<Option<JoinHandle<()>>>,
}

/// Tells the reader of the thread's end, even if that is a panic.
struct Finish(Arc<Mailbox>);

impl Drop for Finish {
    fn drop(&mut self) {
        self.0.finish();
    }
}

impl Run {
    pub fn start(
        mailbox: Arc<Mailbox>,
        stop: Stop,
        converter: Option<Converter>,
        is_saved: bool,
        work: impl FnOnce(&Arc<Mailbox>) -> Result<(), Error> + Send + 'static,
    ) -> PyResult<Self> {
        let finish = Finish(Arc::clone(&mailbox));
        let thread = thread::Builder::new().name("xsift".into()).stack_size(STACK).spawn(move || {
            let finish = finish;
            if let Err(error) = work(&finish.0) {
                _ = finish.0.post(Event::Failure(error), 0);
            }
        })?;
        Ok(Self { mailbox, stop, converter, is_saved, thread: Mutex::new(Some(thread)) })
    }

    /// Returns whether the thread ended without a panic.
    fn join(&self, py: Python<'_>) -> bool {
        let thread = self.thread.lock().unwrap_or_else(PoisonError::into_inner).take();
        py.detach(|| thread.is_none_or(|thread| thread.join().is_ok()))
    }

    fn message<'py>(&self, py: Python<'py>, event: &Event) -> PyResult<Message<'py>> {
        Ok(match (event, &self.converter) {
            (Event::Value(value), Some(converter)) => ("results", converter.result(py, value)?),
            (Event::Value(value), None) => ("results", value.to_string().into_bound_py_any(py)?),
            (Event::Batch(batch), _) => ("results", Batch(batch.clone()).into_bound_py_any(py)?),
            (Event::Split(split), _) => {
                ("results", (split.range().start, split.range().end, split.to_string()).into_bound_py_any(py)?)
            }
            (Event::Warning(warning), _) => ("warning", diagnostics::warning(py, warning)?),
            (Event::Read(offset, size), _) => ("read", (offset, size).into_bound_py_any(py)?),
            (Event::Failure(error), _) => ("error", diagnostics::exception(py, error).into_bound_py_any(py)?),
        })
    }
}

#[pymethods]
impl Run {
    /// What has happened, after a short wait at most. Results in a row come as one list. None at the end.
    fn poll<'py>(&self, py: Python<'py>) -> PyResult<Option<Vec<Message<'py>>>> {
        let Some(events) = py.detach(|| self.mailbox.take()) else {
            return self.join(py).then_some(None).ok_or_else(|| PyRuntimeError::new_err("xsift failed internally"));
        };
        let (mut messages, mut results) = (Vec::new(), None::<Bound<'py, PyList>>);
        for event in &events {
            match (self.message(py, event)?, &results) {
                (("results", result), Some(list)) => list.append(result)?,
                (("results", result), None) => {
                    messages.push(("results", results.insert(PyList::new(py, [result])?).clone().into_any()));
                }
                (message, _) => {
                    results = None;
                    messages.push(message);
                }
            }
        }
        Ok(Some(messages))
    }

    /// Answers a request for bytes. None at all are the end of the file.
    fn supply(&self, bytes: &[u8]) {
        self.mailbox.reply(bytes.into());
    }

    fn close(&self, py: Python<'_>, is_delivered: bool) {
        self.stop.stop();
        self.mailbox.close(is_delivered);
        if self.is_saved {
            self.join(py);
        }
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        self.stop.stop();
        self.mailbox.close(false);
    }
}
