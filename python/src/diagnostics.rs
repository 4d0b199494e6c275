//! Errors and warnings, as the classes of `xsift._errors`.

use pyo3::prelude::*;
use pyo3::types::PyDict;
use xsift::{Diagnostic, Error, Warning};

pub fn exception(py: Python<'_>, error: &Error) -> PyErr {
    let made = describe(py, error).and_then(|fields| {
        let number = error.io_error().and_then(std::io::Error::raw_os_error);
        py.import("xsift._errors")?.call_method1("new_error", (format!("{:?}", error.kind()), fields, number))
    });
    made.map_or_else(|failure| failure, PyErr::from_value)
}

pub fn warning<'py>(py: Python<'py>, warning: &Warning) -> PyResult<Bound<'py, PyAny>> {
    let fields = describe(py, warning)?;
    fields.set_item("record", warning.record())?;
    py.import("xsift._errors")?.call_method1("new_warning", (format!("{:?}", warning.kind()), fields))
}

fn describe<'py>(py: Python<'py>, diagnostic: &Diagnostic) -> PyResult<Bound<'py, PyDict>> {
    let fields = PyDict::new(py);
    fields.set_item("message", diagnostic.message())?;
    fields.set_item("code", diagnostic.code())?;
    fields.set_item("help", diagnostic.help())?;
    fields.set_item("input", diagnostic.input())?;
    fields.set_item("line", diagnostic.position().map(|position| position.line))?;
    fields.set_item("column", diagnostic.position().map(|position| position.column))?;
    fields.set_item("excerpt", diagnostic.excerpt())?;
    if let Some((text, span)) = diagnostic.expression() {
        let characters = |offset| text.char_indices().take_while(|(start, _)| *start < offset).count();
        fields.set_item("expression", text)?;
        fields.set_item("span", (characters(span.start), characters(span.end)))?;
    }
    Ok(fields)
}
