//! `fn:analyze-string`.

use std::ops::Range;

use super::{Groups, regex};
use crate::functions::result_tree::ResultTree;
use crate::functions::{Args, Context};
use crate::model::{Result, Seq, TreeBuilder};

pub(super) fn analyze(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let (text, regex) = (args.str(0), regex(args, 2)?);
    regex.must_advance()?;
    let mut inner_groups = vec![Vec::new(); regex.parents().len() + 1];
    for (parent, group) in regex.parents().iter().zip(1..) {
        inner_groups[*parent].push(group);
    }
    let tree = ResultTree::new(TreeBuilder::new, context);
    let mut analysis = Analysis { text, inner_groups, groups: Groups::default(), tree, context };
    analysis.tree.start("analyze-string-result", context)?;
    let mut at = 0;
    while let Some(found) = regex.find_groups(text, at, &mut analysis.groups)? {
        analysis.non_match(at..found.start)?;
        at = found.end;
        analysis.group(0, found)?;
    }
    analysis.non_match(at..text.len())?;
    analysis.tree.finish(context)
}

struct Analysis<'a> {
    text: &'a str,
    /// For each group, those directly inside it.
    inner_groups: Vec<Vec<usize>>,
    groups: Groups,
    tree: ResultTree,
    context: &'a dyn Context,
}

impl Analysis<'_> {
    fn non_match(&mut self, span: Range<usize>) -> Result<()> {
        if !span.is_empty() {
            self.tree.start("non-match", self.context)?;
            self.tree.text(&self.text[span]);
            self.tree.end();
        }
        Ok(())
    }

    /// Group 0 is the whole match. It recurses as deep as the pattern nests, which is limited.
    fn group(&mut self, group: usize, span: Range<usize>) -> Result<()> {
        self.tree.start(if group == 0 { "match" } else { "group" }, self.context)?;
        if group > 0 {
            self.tree.attribute("nr", &group.to_string());
        }
        let captured = self.inner_groups[group].iter().filter_map(|inner| Some((*inner, self.groups.get(*inner)?)));
        let mut captured: Vec<_> = captured.collect();
        captured.sort_by_key(|(_, part)| (part.start, part.end));
        let mut at = span.start;
        for (inner, part) in captured {
            // What a group took in an earlier repeat of the one around it lies outside that one's last.
            if at <= part.start && part.end <= span.end {
                self.tree.text(&self.text[at..part.start]);
                at = part.end;
                self.group(inner, part)?;
            }
        }
        self.tree.text(&self.text[at..span.end]);
        self.tree.end();
        Ok(())
    }
}
