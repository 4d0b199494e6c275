//! A compiled query, and the runs that it starts.

use std::num::NonZeroU64;
use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;

use arrow_ipc::reader::StreamDecoder;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyIterator};
use xsift::{Cuts, Format, Input, Printer, QueryBuilder, Stop, Version};

use crate::arrow::{self, Decoder};
use crate::diagnostics::exception;
use crate::mailbox::{Event, Mailbox};
use crate::options::Settings;
use crate::run::Run;
use crate::source::Source;
use crate::values::{self, Converter};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Parts<'py> {
    expression: String,
    columns: Vec<(Option<String>, String)>,
    namespaces: Vec<(String, String)>,
    variables: Vec<(String, Bound<'py, PyAny>)>,
    keys: Vec<(String, String, String)>,
    capture: Option<String>,
    unique: Option<String>,
    group_by: Option<String>,
    xpath: String,
    standard: bool,
    ignore_namespaces: bool,
    skip_errors: bool,
}

#[pyclass(frozen, module = "xsift._native")]
pub struct Query(xsift::Query);

#[pymethods]
impl Query {
    #[new]
    fn new(py: Python<'_>, parts: Parts<'_>) -> PyResult<Self> {
        let version = match &*parts.xpath {
            "1.0" => Version::V1_0,
            "2.0" => Version::V2_0,
            "3.0" => Version::V3_0,
            "3.1" => Version::V3_1,
            other => {
                return Err(PyValueError::new_err(format!("xpath is '1.0', '2.0', '3.0' or '3.1', not '{other}'")));
            }
        };
        let mut builder = xsift::Query::builder()
            .expression(parts.expression)
            .version(version)
            .standard(parts.standard)
            .ignore_namespaces(parts.ignore_namespaces)
            .skip_errors(parts.skip_errors);
        builder = parts.columns.into_iter().fold(builder, |builder, (name, text)| match name {
            Some(name) => builder.named_column(name, text),
            None => builder.column(text),
        });
        builder = parts.namespaces.into_iter().fold(builder, |builder, (prefix, uri)| builder.namespace(prefix, uri));
        builder = parts.keys.into_iter().fold(builder, |builder, (name, pattern, by)| builder.key(name, pattern, by));
        builder = parts.capture.into_iter().fold(builder, QueryBuilder::capture);
        builder = parts.unique.into_iter().fold(builder, QueryBuilder::unique);
        builder = parts.group_by.into_iter().fold(builder, QueryBuilder::group_by);
        for (name, value) in parts.variables {
            builder = builder.variable(name, values::from_python(&value)?);
        }
        py.detach(|| builder.build()).map(Self).map_err(|error| exception(py, &error))
    }

    fn values(&self, py: Python<'_>, source: Source, settings: Settings) -> PyResult<Run> {
        let (query, mailbox, stop) = self.prepare(py, &settings)?;
        let inputs = inputs(py, source, &settings, &mailbox)?;
        let converter = Converter::new(py, &query, settings.join)?;
        let is_saved = settings.checkpoint.is_some();
        Run::start(mailbox, stop, Some(converter), is_saved, move |mailbox| {
            let sink = |item: xsift::Item| {
                let weight = values::weight(item.value());
                let event = Event::Value(item.into_value());
                if !is_saved {
                    return mailbox.post(event, weight).map_or(Break(()), Continue);
                }
                // To return is to call the result delivered. Unwinding leaves the last checkpoint as it is.
                mailbox.hand_over(event).unwrap_or_else(|_| std::panic::resume_unwind(Box::new(())))
            };
            query.run(inputs, sink).map(drop)
        })
    }

    fn batches(&self, py: Python<'_>, source: Source, settings: Settings) -> PyResult<Run> {
        let (query, mailbox, stop) = self.prepare(py, &settings)?;
        let inputs = inputs(py, source, &settings, &mailbox)?;
        Run::start(mailbox, stop, None, false, move |mailbox| {
            let printer = Printer::new(Decoder(StreamDecoder::new(), Arc::clone(mailbox)));
            query.print(inputs, printer.format(Format::Arrow).join(settings.join)).map(drop)
        })
    }

    fn splits(
        &self,
        py: Python<'_>,
        source: Source,
        settings: Settings,
        size: NonZeroU64,
        exact: bool,
    ) -> PyResult<Run> {
        let (query, mailbox, stop) = self.prepare(py, &settings)?;
        let input = source.into_one_input(&mailbox)?;
        Run::start(mailbox, stop, None, false, move |mailbox| {
            let splits = query.splits(input, size, if exact { Cuts::Exact } else { Cuts::Guessed })?;
            _ = splits.into_iter().try_for_each(|split| mailbox.post(Event::Split(split), 0));
            Ok(())
        })
    }

    /// As JSON.
    fn explain(&self, py: Python<'_>, settings: Settings, is_rereadable: bool) -> PyResult<String> {
        let inputs = Vec::from_iter((!is_rereadable).then(|| Input::bytes("", "")));
        Ok(self.prepare(py, &settings)?.0.explain(&inputs, Format::Json).to_json())
    }

    fn arrow_schema<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        arrow::export_schema(py, &arrow::schema_of(py, &self.0)?)
    }

    fn arrow_stream<'py>(&self, batches: Bound<'py, PyIterator>) -> PyResult<Bound<'py, PyCapsule>> {
        arrow::export_stream(arrow::schema_of(batches.py(), &self.0)?, batches)
    }
}

impl Query {
    fn prepare(&self, py: Python<'_>, settings: &Settings) -> PyResult<(xsift::Query, Arc<Mailbox>, Stop)> {
        let (mailbox, stop) = (Arc::<Mailbox>::default(), Stop::new());
        let options = settings.options(&stop).map_err(|error| exception(py, &error))?;
        let warnings = Arc::clone(&mailbox);
        let options = options.on_warning(move |warning| {
            let weight = warning.message().len() + warning.record().map_or(0, <[u8]>::len);
            _ = warnings.post(Event::Warning(warning), weight);
        });
        Ok((self.0.with_options(options), mailbox, stop))
    }
}

fn inputs(py: Python<'_>, source: Source, settings: &Settings, mailbox: &Arc<Mailbox>) -> PyResult<Vec<Input>> {
    let split = settings.split.as_deref().map(str::parse).transpose().map_err(|error| exception(py, &error))?;
    Ok(match split {
        Some(split) => vec![source.into_one_input(mailbox)?.split(split)],
        None if settings.concat => vec![Input::concat(source.into_inputs(mailbox))],
        None => source.into_inputs(mailbox),
    })
}
