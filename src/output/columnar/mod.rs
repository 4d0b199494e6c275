//! Rows as Arrow or Parquet.
//!
//! Cells gather in [columns](column) until they make a batch. An [encoder](encoder) turns that into bytes, and those
//! go down the same channels as text does, so files, routes and parts work alike in every format.

mod column;
mod encoder;
mod types;

use std::io;
use std::num::NonZeroU64;
use std::sync::Arc;

use arrow_array::{RecordBatch, make_array};
use arrow_schema::{Field, Schema, SchemaRef};
pub(crate) use encoder::Container;
pub(crate) use types::ColumnType;

use self::column::{Column, Conversion, Misfit};
use self::encoder::Encoder;
use super::channel::{Channel, Destination, Frame};
use super::file::Draft;
use super::writer::{invalid, is_routed, open_channels};
use super::{Label, Layout};
use crate::model::{Atomic, AtomicType, Item, Seq};

/// A batch ends at either: large enough for a reader's vector loops, and small enough to be built in the cache.
const BATCH_ROWS: usize = 1 << 16;
const BATCH_BYTES: usize = 1 << 20;

/// What a table is made of.
pub(crate) struct Shape {
    pub container: Container,
    pub rules: Vec<Arc<str>>,
    /// If there are none, each result is a row of one cell.
    pub names: Vec<Arc<str>>,
    /// Of the columns, or of that one cell.
    pub types: Vec<ColumnType>,
    /// The implicit time zone.
    pub zone: i16,
}

pub(crate) enum RowError {
    /// A value does not fit its column, and the row is left out.
    Misfit(String),
    Write(io::Error),
}

impl From<io::Error> for RowError {
    fn from(error: io::Error) -> Self {
        Self::Write(error)
    }
}

pub(crate) struct Tables<'w> {
    shape: Shape,
    schema: SchemaRef,
    /// Whether rows start with the file, the line and the rule.
    leading: [bool; 3],
    conversion: Conversion,
    tables: Vec<Table<'w>>,
    /// The table of each rule.
    routes: Vec<usize>,
}

struct Table<'w> {
    channel: Channel<'w>,
    encoder: Encoder,
    columns: Vec<Column>,
    /// In the columns.
    rows: usize,
    is_begun: bool,
}

impl<'w> Tables<'w> {
    pub fn new(
        shape: Shape,
        layout: Layout,
        destination: Destination<'w>,
        split: Option<NonZeroU64>,
    ) -> io::Result<Self> {
        if layout.terminal {
            return Err(invalid("Arrow and Parquet are not for a terminal: name a file with -o, or use a pipe"));
        }
        if layout.wrapper.is_some() {
            return Err(invalid("only XML or text without prefixes can be wrapped in an element"));
        }
        let leading = [layout.input_names, layout.line_numbers, shape.rules.len() > 1 && !is_routed(&destination)];
        let labels =
            [("file", ColumnType::Text), ("line", ColumnType::of(AtomicType::Long)), ("rule", ColumnType::Text)];
        let labels = labels.iter().zip(leading).filter(|(_, is_shown)| *is_shown).map(|((name, ty), _)| (*name, ty));
        if let Some((name, _)) = labels.clone().find(|(name, _)| shape.names.iter().any(|taken| **taken == **name)) {
            return Err(invalid(format!("two columns are named `{name}`")));
        }
        let names = shape.names.iter().map(|name| &**name).chain(["value"]);
        let fields: Vec<_> = labels.chain(names.zip(&shape.types)).collect();
        let field = |(name, ty): &(&str, &ColumnType)| Field::new(*name, ty.data_type(), true);
        let schema = Arc::new(Schema::new(fields.iter().map(field).collect::<Vec<_>>()));

        let (routes, channels) = open_channels(destination, split, Frame::default(), &shape.rules)?;
        let files = channels.len();
        let table = |channel| {
            let columns = fields.iter().map(|(_, ty)| Column::new(ty)).collect();
            let encoder = Encoder::new(shape.container, &schema, files)?;
            Ok(Table { channel, encoder, columns, rows: 0, is_begun: false })
        };
        let tables = channels.into_iter().map(table).collect::<io::Result<_>>()?;
        let conversion = Conversion { separator: layout.separator, zone: shape.zone, rounded: 0 };
        Ok(Self { shape, schema, leading, conversion, tables, routes })
    }

    /// If there are named columns, `item` is an array that starts with their cells.
    pub fn row(&mut self, label: Label<'_>, item: &Item) -> Result<(), RowError> {
        let files = self.tables.len();
        let table = &mut self.tables[self.routes[label.rule]];
        let (mut index, mut size) = (0, 0);
        let mut push = |cell: &Seq| {
            let column = &mut table.columns[index];
            column.push(cell, &mut self.conversion)?;
            (index, size) = (index + 1, size + column.size());
            Ok(())
        };
        let [has_file, has_line, has_rule] = self.leading;
        let mut push_all = || {
            has_file.then(|| push(&Atomic::string(label.input).into())).transpose()?;
            has_line.then(|| push(&Seq::optional(label.line))).transpose()?;
            has_rule.then(|| push(&Atomic::string(&*self.shape.rules[label.rule]).into())).transpose()?;
            match item {
                Item::Array(cells) if !self.shape.names.is_empty() => {
                    cells.iter().take(self.shape.names.len()).try_for_each(&mut push)
                }
                _ => push(&item.clone().into()),
            }
        };
        if let Err(Misfit(value)) = push_all() {
            table.columns.iter_mut().for_each(|column| column.truncate(table.rows));
            let (name, ty) = (self.schema.field(index).name(), table.columns[index].data_type());
            return Err(RowError::Misfit(format!("{value} does not fit the column `{name}`, of type {ty}")));
        }
        // The last file is ended only now that there is a row for the next. Its own rows have been written.
        if table.channel.is_file_full() {
            let full = std::mem::replace(&mut table.encoder, Encoder::new(self.shape.container, &self.schema, files)?);
            table.channel.write_bytes(&full.finish()?)?;
        }
        table.channel.next_result()?;
        (table.rows, table.is_begun) = (table.rows + 1, true);
        if table.rows == BATCH_ROWS || size >= BATCH_BYTES || table.channel.is_file_full() {
            table.write_batch(&self.schema)?;
        }
        Ok(())
    }

    /// Only a stream can be read before it ends, so only there is a short batch worth writing.
    pub fn flush(&mut self) -> io::Result<()> {
        for table in self.tables.iter_mut().filter(|_| self.shape.container == Container::Stream) {
            table.write_batch(&self.schema)?;
            table.channel.flush()?;
        }
        Ok(())
    }

    /// How many values had more digits than their column.
    pub fn rounded_cells(&self) -> u64 {
        self.conversion.rounded
    }

    /// Files take their places only after a sound run. A sound run with no row still writes its schema.
    pub fn finish(self, is_sound: bool) -> io::Result<()> {
        let mut drafts = Vec::new();
        for mut table in self.tables {
            if is_sound || table.is_begun {
                table.write_batch(&self.schema)?;
                table.channel.write_bytes(&table.encoder.finish()?)?;
            }
            drafts.extend(table.channel.finish(is_sound)?);
        }
        drafts.into_iter().try_for_each(Draft::publish)
    }
}

impl Table<'_> {
    fn write_batch(&mut self, schema: &SchemaRef) -> io::Result<()> {
        if std::mem::take(&mut self.rows) == 0 {
            return Ok(());
        }
        let arrays: Result<_, _> = self.columns.iter_mut().map(|column| column.finish().map(make_array)).collect();
        let batch = arrays.and_then(|arrays| RecordBatch::try_new(schema.clone(), arrays));
        self.encoder.write(&batch.map_err(io::Error::other)?)?;
        let bytes = self.encoder.output();
        let written = self.channel.write_bytes(bytes);
        bytes.clear();
        bytes.shrink_to(2 * BATCH_BYTES);
        written
    }
}
