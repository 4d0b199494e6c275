//! What cannot be followed, found before anything is read or written.

use std::path::Path;

use super::{Shared, log_path};
use crate::api::input::Origin;
use crate::api::{Diagnostic, Error, ErrorKind, Input, explain};
use crate::input::{self, Entry};
use crate::plan::Reason;
use crate::xml::Parser;

const EVERY: &str = "--every 10s prints its running value";

pub(super) fn check_query(shared: &mut Shared<'_>) -> Result<(), Error> {
    let (follow, plan, query) = (shared.follow, &shared.plan, &shared.session.engine.query);
    let (texts, stage) = (&query.assembly().texts, &query.assembly().stage);
    let refuse = |diagnostic| Err(Error::new(ErrorKind::Usage, diagnostic));
    let because = |verdict: &str, reason: &Reason| {
        let reason = explain::describe(reason, texts);
        // What is followed is never read twice.
        let help = reason.help.filter(|help| !help.contains("read twice"));
        refuse(Diagnostic { message: format!("{verdict}: {}", reason.message), help, ..reason })
    };
    if query.options.read.parser == Parser::XmlRs {
        return Err(Error::usage("--parser xml-rs cannot follow an input, or resume one"));
    }
    // Any other count of later nodes can come to its answer while more follow.
    let is_last = |reason: &Reason| texts.find(&reason.span).is_some_and(|(text, span)| text[span].contains("last("));
    if let Some(reason) = plan.needs_an_end().or_else(|| plan.counts_later_records().find(is_last)) {
        let flag = if follow.waits { "--follow" } else { "--checkpoint" };
        return because(&format!("{flag} needs a plan that works on an endless input"), &reason);
    }
    if let Some(reason) = plan.holds_between_records().filter(|_| follow.checkpoint.is_some()) {
        return because("a checkpoint cannot save what this holds between records", reason);
    }
    let aggregate = plan.endless_aggregate();
    if let Some(span) = aggregate.filter(|_| stage.unique || stage.grouping.is_some()) {
        return refuse(texts.about(span, "a running value cannot be grouped or made unique"));
    }
    let at_the_end = match aggregate {
        Some(span) => Some(texts.about(span, "this has no value until the input ends")),
        None if stage.grouping.is_some() => Some(Diagnostic::new("--group-by has no rows until the input ends")),
        None => shared.consumer.counts().map(|_| Diagnostic::new("--count has no number until the input ends")),
    };
    match (at_the_end, follow.every) {
        (_, Some(every)) if every.is_zero() => Err(Error::usage("--every needs a duration above zero")),
        (Some(diagnostic), None) if follow.waits => refuse(diagnostic.with_help(EVERY)),
        _ => Ok(()),
    }
}

pub(super) fn check_input(input: &Input, shared: &Shared<'_>) -> Result<(), Error> {
    let is_saved = shared.follow.checkpoint.is_some();
    let refuse = |name: &dyn std::fmt::Display, why| Err(Error::usage(format!("{name} {why}")));
    let written = shared.consumer.appended_files();
    let is_written =
        |path: &Path| written.iter().chain(&shared.follow.checkpoint).any(|other| is_same_file(path, other));
    if let Some(path) =
        shared.follow.checkpoint.iter().find(|path| written.iter().any(|other| is_same_file(path, other)))
    {
        return refuse(&path.display(), "is both the output and the checkpoint");
    }
    match &input.0 {
        Origin::Nothing => refuse(&"--null-input", "leaves nothing to follow"),
        Origin::Concat(_) => refuse(&"--concat", "cannot be followed: each file goes on for ever"),
        Origin::Split(..) => refuse(&"a split", "cannot be followed"),
        Origin::Path(path) if path.is_dir() => refuse(&path.display(), "is a directory: name the files to follow"),
        Origin::Path(path) if log_path(input).is_some() && is_written(path) => {
            refuse(&path.display(), "is both read and written")
        }
        Origin::Path(path) if is_saved && log_path(input).is_none() => {
            refuse(&path.display(), "cannot be read again, so a checkpoint cannot resume it")
        }
        Origin::Stream(entry) if is_saved => {
            refuse(&entry.name, "cannot be read again, so a checkpoint cannot resume it")
        }
        Origin::Path(_) | Origin::Stream(_) => Ok(()),
    }
}

/// `head` is the first bytes of a file.
pub(super) fn check_head(head: &[u8], entry: &Entry) -> Result<(), Error> {
    let Some(format) = input::packing(head) else { return Ok(()) };
    let diagnostic = Diagnostic::new(format!("only plain files can be followed or resumed, and this is {format}"));
    Err(Error::new(ErrorKind::Read, diagnostic.within(entry, None)))
}

/// Whether or not it exists yet.
pub(super) fn is_same_file(one: &Path, other: &Path) -> bool {
    let real = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
    real(one) == real(other)
}
