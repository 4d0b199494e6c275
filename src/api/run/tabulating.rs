//! The end of a run that writes Arrow or Parquet.

use std::time::Instant;

use super::Session;
use super::consumer::{Appetite, Consumer, LONGEST_WAIT, Origin, label};
use crate::api::query::Wants;
use crate::api::{Diagnostic, Error, ErrorKind, Input, Query, Summary, Warning, WarningKind};
use crate::input::Entry;
use crate::model::{Atomic, Item, NodeRef};
use crate::output::{RowError, Tables};

pub(in crate::api) fn tabulate(
    query: &Query,
    wants: Wants,
    inputs: Vec<Input>,
    tables: Tables<'_>,
) -> Result<Summary, Error> {
    let mut consumer = Tabulating { query, tables, cell: String::new(), flushed: Instant::now() };
    let mut session = Session::new(query, wants);
    let outcome = session.run_inputs(inputs, &mut consumer).and_then(|()| session.finish(&mut consumer));
    let finished = consumer.finish(outcome.as_ref().is_ok_and(|summary| summary.failures == 0));
    outcome.and_then(|summary| finished.map(|()| summary))
}

struct Tabulating<'a, 'w> {
    query: &'a Query,
    tables: Tables<'w>,
    /// The parts so far of a large cell.
    cell: String,
    flushed: Instant,
}

impl Tabulating<'_, '_> {
    fn finish(self, is_sound: bool) -> Result<(), Error> {
        let rounded = self.tables.rounded_cells();
        self.tables.finish(is_sound).map_err(Error::write)?;
        if rounded > 0 {
            let cells = if rounded == 1 { "1 value".into() } else { format!("{rounded} values") };
            let message = format!(
                "rounded {cells}: a decimal column has 18 places, and a time column microseconds; \
                 string() keeps every digit"
            );
            self.query.options.warn(Warning::new(WarningKind::RoundedCells, Diagnostic::new(message)));
        }
        Ok(())
    }
}

impl Consumer for Tabulating<'_, '_> {
    fn item(&mut self, origin: Origin<'_>, item: &Item) -> Result<Appetite, Error> {
        match self.tables.row(label(origin), item) {
            Ok(()) => {}
            Err(RowError::Write(cause)) => return Err(Error::write(cause)),
            Err(RowError::Misfit(message)) => {
                let mut diagnostic = Diagnostic::new(message).with_help("string() makes it a column of text");
                if !origin.entry.name.is_empty() {
                    diagnostic = diagnostic.within(origin.entry, origin.at);
                }
                if !self.query.assembly().skip_errors {
                    return Err(Error::new(ErrorKind::Evaluation, diagnostic));
                }
                self.query.options.warn(Warning::new(WarningKind::SkippedItem, diagnostic));
            }
        }
        Ok(Appetite::More)
    }

    fn part(&mut self, origin: Origin<'_>, _: NodeRef<'_>, text: &str, is_last: bool) -> Result<(), Error> {
        self.cell.push_str(text);
        // It is copied into its column, and from there into the file's bytes.
        if 3 * self.cell.len() > self.query.options.read.max_memory {
            return Err(super::over_limit("one cell", origin));
        }
        if is_last {
            let cell = Atomic::string(std::mem::take(&mut self.cell));
            self.item(origin, &cell.into())?;
        }
        Ok(())
    }

    fn end_input(&mut self, _: &Entry, _: bool) -> Result<(), Error> {
        self.cell = String::new();
        self.tick()
    }

    fn flush(&mut self) -> Result<(), Error> {
        self.flushed = Instant::now();
        self.tables.flush().map_err(Error::write)
    }

    fn tick(&mut self) -> Result<(), Error> {
        if self.flushed.elapsed() > LONGEST_WAIT { self.flush() } else { Ok(()) }
    }
}
