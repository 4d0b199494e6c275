//! Rows of CSV and TSV.

use super::{Form, Layout, write_plain};
use crate::model::{Item, Seq, number};

const IN_CSV: u8 = 1;
const IN_TSV: u8 = 2;

/// For each byte, the formats in which a cell that has it must be escaped.
const SPECIAL: [u8; 256] = {
    let mut table = [0; 256];
    (table[b',' as usize], table[b'"' as usize]) = (IN_CSV, IN_CSV);
    (table[b'\t' as usize], table[b'\\' as usize]) = (IN_TSV, IN_TSV);
    (table[b'\n' as usize], table[b'\r' as usize]) = (IN_CSV | IN_TSV, IN_CSV | IN_TSV);
    table
};

/// One row, being appended to a buffer.
pub(super) struct Row<'a> {
    out: &'a mut String,
    layout: &'a Layout,
    start: usize,
    cells: usize,
    /// How many cells were kept from running as formulas.
    guarded: u64,
}

impl<'a> Row<'a> {
    pub fn new(out: &'a mut String, layout: &'a Layout) -> Self {
        Self { start: out.len(), out, layout, cells: 0, guarded: 0 }
    }

    /// `write` appends the cell's text. Few cells need escaping, so it goes straight to the buffer and is mended there.
    #[inline]
    pub fn cell(&mut self, write: impl FnOnce(&mut String)) {
        if self.cells > 0 {
            self.out.push(if self.layout.form == Form::Csv { ',' } else { '\t' });
        }
        self.cells += 1;
        let start = self.out.len();
        write(self.out);
        if !matches!(self.layout.form, Form::Csv | Form::Tsv) {
            return;
        }
        if !self.layout.exact_cells && is_formula(&self.out[start..]) {
            self.out.insert(start, '\'');
            self.guarded += 1;
        }
        let special = self.out[start..].bytes().fold(0, |found, byte| found | SPECIAL[usize::from(byte)]);
        if self.layout.form == Form::Csv && special & IN_CSV != 0 {
            self.escape(start, "\"", |byte| (byte == b'"').then_some("\"\""));
        } else if self.layout.form == Form::Tsv && special & IN_TSV != 0 {
            self.escape(start, "", |byte| match byte {
                b'\t' => Some("\\t"),
                b'\n' => Some("\\n"),
                b'\r' => Some("\\r"),
                b'\\' => Some("\\\\"),
                _ => None,
            });
        }
    }

    pub fn text(&mut self, text: &str) {
        self.cell(|out| out.push_str(text));
    }

    #[inline]
    pub fn items(&mut self, items: &Seq) {
        let separator = &self.layout.separator;
        self.cell(|out| write_joined(items, separator, out));
    }

    /// The escaped text is put after the cell and then takes its place, which needs no other buffer.
    fn escape(&mut self, start: usize, quote: &str, escape_of: impl Fn(u8) -> Option<&'static str>) {
        let (end, mut copied) = (self.out.len(), start);
        self.out.push_str(quote);
        for at in start..end {
            if let Some(escape) = escape_of(self.out.as_bytes()[at]) {
                self.out.extend_from_within(copied..at);
                self.out.push_str(escape);
                copied = at + 1;
            }
        }
        self.out.extend_from_within(copied..end);
        self.out.push_str(quote);
        self.out.drain(start..end);
    }

    /// Returns the number of guarded cells.
    pub fn finish(self) -> u64 {
        // Readers skip a blank line.
        if self.layout.form == Form::Csv && self.out.len() == self.start {
            self.out.push_str("\"\"");
        }
        self.guarded
    }
}

#[inline]
fn is_formula(cell: &str) -> bool {
    match cell.as_bytes().first() {
        Some(b'=' | b'@' | b'\t' | b'\r') => true,
        Some(b'+' | b'-') => number::parse_double(cell).is_none(),
        _ => false,
    }
}

/// Appends the items, and the members of arrays among them, with `separator` between.
#[inline]
pub(super) fn write_joined(items: &Seq, separator: &str, out: &mut String) {
    fn write_all(items: &Seq, separator: &str, is_first: &mut bool, out: &mut String) {
        for item in items {
            if let Item::Array(array) = &item {
                array.iter().for_each(|member| write_all(member, separator, is_first, out));
            } else {
                out.push_str(if std::mem::take(is_first) { "" } else { separator });
                write_plain(&item, out);
            }
        }
    }

    match items.single() {
        None | Some(Item::Array(_)) => write_all(items, separator, &mut true, out),
        Some(item) => write_plain(item, out),
    }
}
