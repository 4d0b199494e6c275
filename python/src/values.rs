//! XPath's values and Python's.

use std::sync::Arc;

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList, PyString};
use xsift::Value;

/// From what `xsift._values.to_xpath` returns, where a pair is a type's name and a lexical form.
pub fn from_python(object: &Bound<'_, PyAny>) -> PyResult<Value> {
    Ok(if object.is_none() {
        Value::Empty
    } else if object.is_instance_of::<PyBool>() {
        Value::Boolean(object.extract()?)
    } else if object.is_instance_of::<PyInt>() {
        Value::Integer(object.extract()?)
    } else if object.is_instance_of::<PyFloat>() {
        Value::Double(object.extract()?)
    } else if object.is_instance_of::<PyString>() {
        Value::String(object.extract()?)
    } else if let Ok(items) = object.cast::<PyList>() {
        Value::Sequence(items.iter().map(|item| from_python(&item)).collect::<PyResult<_>>()?)
    } else if let Ok(entries) = object.cast::<PyDict>() {
        let entry = |(key, value): (Bound<'_, PyAny>, _)| Ok((key.extract::<String>()?.into(), from_python(&value)?));
        Value::Map(entries.iter().map(entry).collect::<PyResult<_>>()?)
    } else {
        let (type_name, text) = object.extract()?;
        Value::Typed { type_name, text }
    })
}

/// Roughly the bytes that a value holds.
pub fn weight(value: &Value) -> usize {
    size_of::<Value>()
        + match value {
            Value::Node(node) => node.text().len() + node.xml().map_or(0, str::len),
            Value::Sequence(members) | Value::Array(members) => members.iter().map(weight).sum(),
            Value::Map(entries) => entries.iter().map(|(_, value)| weight(value)).sum(),
            other => other.as_str().map_or(0, str::len),
        }
}

pub struct Converter {
    /// Empty unless the results are rows. Made once, so that no row hashes its keys again.
    names: Vec<Py<PyString>>,
    separator: String,
    decimal: Py<PyAny>,
    typed: Py<PyAny>,
}

impl Converter {
    pub fn new(py: Python<'_>, query: &xsift::Query, separator: String) -> PyResult<Self> {
        Ok(Self {
            names: query.column_names().map(|name| PyString::intern(py, name).unbind()).collect(),
            separator,
            decimal: py.import("decimal")?.getattr("Decimal")?.unbind(),
            typed: py.import("xsift._values")?.getattr("from_xpath")?.unbind(),
        })
    }

    pub fn result<'py>(&self, py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
        let (Value::Map(cells), false) = (value, self.names.is_empty()) else { return self.value(py, value) };
        let row = PyDict::new(py);
        for (name, (_, cell)) in self.names.iter().zip(cells) {
            match cell {
                // As in every other format, so that a column is never a list by accident.
                Value::Sequence(_) => row.set_item(name, texts(cell).join(&self.separator))?,
                _ => row.set_item(name, self.value(py, cell)?)?,
            }
        }
        Ok(row.into_any())
    }

    fn value<'py>(&self, py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
        match value {
            Value::String(text) => text.into_bound_py_any(py),
            Value::Empty => Ok(py.None().into_bound(py)),
            Value::Node(node) => node.xml().unwrap_or(node.text()).into_bound_py_any(py),
            Value::Boolean(value) => value.into_bound_py_any(py),
            // Python's stable interface takes wider integers only by way of arithmetic.
            Value::Integer(value) => match i64::try_from(*value) {
                Ok(value) => value.into_bound_py_any(py),
                Err(_) => value.into_bound_py_any(py),
            },
            Value::Double(value) => value.into_bound_py_any(py),
            Value::Decimal(value) => self.decimal.bind(py).call1((value.to_string(),)),
            Value::Typed { type_name, text } => self.typed.bind(py).call1((type_name, text)),
            Value::Sequence(members) | Value::Array(members) => {
                let members = members.iter().map(|member| self.value(py, member));
                members.collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py)
            }
            Value::Map(entries) => self.map(py, entries),
            other => other.to_string().into_bound_py_any(py),
        }
    }

    fn map<'py>(&self, py: Python<'py>, entries: &[(Arc<str>, Value)]) -> PyResult<Bound<'py, PyAny>> {
        let map = PyDict::new(py);
        entries.iter().try_for_each(|(key, value)| map.set_item(&**key, self.value(py, value)?))?;
        Ok(map.into_any())
    }
}

/// Of the items, and of the members of arrays among them.
fn texts(value: &Value) -> Vec<String> {
    match value {
        Value::Empty => Vec::new(),
        Value::Sequence(members) | Value::Array(members) => members.iter().flat_map(texts).collect(),
        other => vec![other.as_str().map_or_else(|| other.to_string(), Into::into)],
    }
}
