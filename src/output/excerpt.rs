//! Writes a smaller document of the same shape as the input: the results inside their ancestors, or all but them.

use std::io;

use super::ancestors::Ancestors;
use super::channel::Channel;
use super::terminal::Syntax;
use super::{Form, Fragments, Layout};
use crate::model::{NodeKind, NodeRef, markup};

#[derive(Default)]
pub(super) struct Excerpt {
    ancestors: Ancestors,
    /// Whether the parts that are coming have been written already, inside an earlier result.
    skips_parts: bool,
}

impl Excerpt {
    pub fn node(&mut self, node: NodeRef<'_>, layout: &Layout, channel: &mut Channel<'_>) -> io::Result<()> {
        let Some(start) = self.begin(node, channel)? else { return Ok(()) };
        let out = channel.buffer();
        match (node.kind(), node.markup()) {
            (NodeKind::Attribute | NodeKind::Namespace, _) => {}
            (_, Some(source)) => out.push_str(source),
            (NodeKind::Text, _) => markup::escape_text(node.string_so_far(), out),
            _ => Fragments::default().write(node, out),
        }
        self.ancestors.end_result(out);
        layout.refine(start, Syntax::Xml, layout.color, out);
        Ok(())
    }

    pub fn part(
        &mut self,
        first_of: Option<NodeRef<'_>>,
        text: &str,
        layout: &Layout,
        channel: &mut Channel<'_>,
    ) -> io::Result<()> {
        let mut start = Some(channel.buffer().len()).filter(|_| !self.skips_parts);
        if let Some(node) = first_of.filter(|_| layout.form == Form::InContext) {
            start = self.begin(node, channel)?;
            self.skips_parts = start.is_none();
        }
        if let Some(start) = start {
            channel.buffer().push_str(text);
            layout.refine(start, Syntax::Xml, false, channel.buffer());
        }
        Ok(())
    }

    pub fn end_parts(&mut self, layout: &Layout, channel: &mut Channel<'_>) {
        if !std::mem::take(&mut self.skips_parts) && layout.form == Form::InContext {
            self.ancestors.end_result(channel.buffer());
        }
    }

    /// Closes what is open, at the end of an input or of a file.
    pub fn close(&mut self, layout: &Layout, channel: &mut Channel<'_>) {
        let start = channel.buffer().len();
        self.ancestors.close_all(channel.buffer());
        layout.refine(start, Syntax::Xml, layout.color, channel.buffer());
    }

    /// Leads up to a result, unless it has been written. Returns where the new text starts in the buffer.
    fn begin(&mut self, node: NodeRef<'_>, channel: &mut Channel<'_>) -> io::Result<Option<usize>> {
        if self.ancestors.has_written(node) {
            return Ok(None);
        }
        if channel.is_file_full() {
            self.ancestors.close_all(channel.buffer());
        }
        let out = channel.next_result()?;
        let start = out.len();
        self.ancestors.lead_to(node, out);
        Ok(Some(start))
    }
}
