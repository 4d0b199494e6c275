//! From the Arrow IPC bytes that `xsift` writes to Arrow's C interfaces, which need no Python package.

use std::io::{self, Write};
use std::sync::Arc;

use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema};
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{Array, RecordBatch, RecordBatchReader, StructArray};
use arrow_buffer::Buffer;
use arrow_ipc::reader::{StreamDecoder, StreamReader};
use arrow_schema::{ArrowError, SchemaRef};
use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError};
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyIterator};
use xsift::{Format, Printer};

use crate::diagnostics::exception;
use crate::mailbox::{Event, Mailbox};

fn failure(error: ArrowError) -> PyErr {
    PyRuntimeError::new_err(error.to_string())
}

/// Posts each batch that is written to it.
pub struct Decoder(pub StreamDecoder, pub Arc<Mailbox>);

impl Write for Decoder {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut buffer = Buffer::from(bytes);
        while !buffer.is_empty() {
            if let Some(batch) = self.0.decode(&mut buffer).map_err(io::Error::other)? {
                self.1.post(Event::Batch(batch), bytes.len())?;
            }
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A run over no inputs writes the schema and nothing else.
pub fn schema_of(py: Python<'_>, query: &xsift::Query) -> PyResult<SchemaRef> {
    let mut bytes = Vec::new();
    query.print([], Printer::new(&mut bytes).format(Format::Arrow)).map_err(|error| exception(py, &error))?;
    Ok(StreamReader::try_new(&bytes[..], None).map_err(failure)?.schema())
}

pub fn export_schema<'py>(py: Python<'py>, schema: &SchemaRef) -> PyResult<Bound<'py, PyCapsule>> {
    PyCapsule::new_with_value(py, FFI_ArrowSchema::try_from(&**schema).map_err(failure)?, c"arrow_schema")
}

/// `batches` yields [`Batch`] objects.
pub fn export_stream<'py>(schema: SchemaRef, batches: Bound<'py, PyIterator>) -> PyResult<Bound<'py, PyCapsule>> {
    let py = batches.py();
    let stream = FFI_ArrowArrayStream::new(Box::new(Stream { schema, batches: Some(batches.unbind()) }));
    PyCapsule::new_with_value(py, stream, c"arrow_array_stream")
}

/// Some rows, for `pyarrow.record_batch` and whatever else takes `__arrow_c_array__`.
#[pyclass(frozen, module = "xsift")]
pub struct Batch(pub RecordBatch);

#[pymethods]
impl Batch {
    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_array__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<(Bound<'py, PyCapsule>, Bound<'py, PyCapsule>)> {
        // The protocol lets a producer answer in its own schema.
        drop(requested_schema);
        let array = FFI_ArrowArray::new(&StructArray::from(self.0.clone()).into_data());
        Ok((export_schema(py, self.0.schema_ref())?, PyCapsule::new_with_value(py, array, c"arrow_array")?))
    }

    fn __len__(&self) -> usize {
        self.0.num_rows()
    }
}

/// Its consumer calls it from any thread, with or without the GIL.
struct Stream {
    schema: SchemaRef,
    /// None only while it is dropped.
    batches: Option<Py<PyIterator>>,
}

impl Iterator for Stream {
    type Item = Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        let next = |py: Python<'_>| {
            let batch = self.batches.as_ref()?.bind(py).clone().next()?;
            let batch = batch.and_then(|batch| Ok(batch.cast::<Batch>()?.get().0.clone()));
            Some(batch.map_err(|error| {
                // The interface carries an error as a C string.
                let message = error.to_string().replace('\0', "\\0");
                // The consumer makes that an ordinary exception, which a loop may catch. So Ctrl-C is raised again.
                if error.is_instance_of::<PyKeyboardInterrupt>(py) {
                    _ = py.import("_thread").and_then(|module| module.call_method0("interrupt_main"));
                }
                ArrowError::ExternalError(message.into())
            }))
        };
        Python::try_attach(next).unwrap_or_else(|| Some(Err(ArrowError::ExternalError("Python is exiting".into()))))
    }
}

impl RecordBatchReader for Stream {
    fn schema(&self) -> SchemaRef {
        Arc::clone(&self.schema)
    }
}

/// Ends the run now. Without the GIL, the iterator would linger until the next call into this module.
impl Drop for Stream {
    fn drop(&mut self) {
        Python::try_attach(|_| drop(self.batches.take()));
    }
}
