//! Bookmarks, keys and groups in the form that a checkpoint holds.

use std::collections::BTreeMap;
use std::path::Path;

use super::Shared;
use crate::api::{Diagnostic, Error, ErrorKind};
use crate::follow::format::{self, Checkpoint};
use crate::follow::values::{decode, encode};
use crate::stream::{Bookmark, OpenTag, Total};
use crate::xml::{Encoding, LineColumn};

pub(super) fn name_of(path: &Path) -> String {
    std::path::absolute(path).as_deref().unwrap_or(path).to_string_lossy().into()
}

/// An error about the checkpoint file.
pub(super) fn refusal(message: impl Into<String>, shared: &Shared<'_>) -> Error {
    let input = shared.follow.checkpoint.as_ref().map(|path| path.to_string_lossy().into());
    Error::new(ErrorKind::Checkpoint, Diagnostic { input, ..Diagnostic::new(message) })
}

fn misfit(shared: &Shared<'_>) -> Error {
    refusal("the values in this checkpoint do not fit the expression", shared)
}

/// All that decides the results.
pub(super) fn query(shared: &Shared<'_>) -> BTreeMap<String, Vec<String>> {
    let query = &shared.session.engine.query;
    let record = query.options.read.record.iter().map(|name| ("record".into(), vec![name.clone()]));
    query.assembly().identity.clone().into_iter().chain(record).collect()
}

/// For each scan, its text and how many before it have the same.
fn scan_names(shared: &Shared<'_>) -> Vec<(String, usize)> {
    let (texts, mut names) = (&shared.session.engine.query.assembly().texts, Vec::<(String, usize)>::new());
    for span in shared.plan.scan_spans() {
        let text = texts.find(span).map_or(String::new(), |(text, span)| text[span].into());
        let earlier = names.iter().filter(|(other, _)| *other == text).count();
        names.push((text, earlier));
    }
    names
}

pub(super) fn save_bookmark(
    bookmark: &Bookmark,
    offset: u64,
    shared: &Shared<'_>,
) -> Result<format::Bookmark, &'static str> {
    let names = scan_names(shared);
    let total = |(scan, total): &(usize, Total)| {
        Ok(format::Total {
            of: names[*scan].clone(),
            positions: total.positions.clone(),
            seen: total.seen.iter().map(encode).collect::<Result<_, _>>()?,
            value: total.value.as_ref().map(encode).transpose()?,
            is_final: total.is_final,
        })
    };
    let tag = |OpenTag { text, at }: &OpenTag| format::OpenTag { tag: text.clone(), line: at.line, column: at.column };
    Ok(format::Bookmark {
        offset,
        line: bookmark.at.line,
        column: bookmark.at.column,
        encoding: bookmark.encoding.map(|encoding| encoding.label().into()),
        prolog: bookmark.prolog.clone(),
        open: bookmark.open.iter().map(tag).collect(),
        totals: bookmark.totals.iter().map(total).collect::<Result<_, &str>>()?,
    })
}

pub(super) fn restore_bookmark(saved: &format::Bookmark, shared: &Shared<'_>) -> Result<Bookmark, Error> {
    let names = scan_names(shared);
    let total = |saved: &format::Total| {
        let seen = saved.seen.iter().map(|values| decode(values)).collect::<Option<_>>()?;
        let value = saved.value.as_deref().map_or(Some(None), |value| decode(value).map(Some))?;
        let total = Total { positions: saved.positions.clone(), seen, value, is_final: saved.is_final };
        Some((names.iter().position(|name| *name == saved.of)?, total))
    };
    let tag = |saved: &format::OpenTag| OpenTag {
        text: saved.tag.clone(),
        at: LineColumn { line: saved.line, column: saved.column },
    };
    let encoding = saved.encoding.as_deref().map(|label| Encoding::for_label(label).ok_or_else(|| misfit(shared)));
    Ok(Bookmark {
        encoding: encoding.transpose()?,
        at: LineColumn { line: saved.line, column: saved.column },
        prolog: saved.prolog.clone(),
        open: saved.open.iter().map(tag).collect(),
        totals: saved.totals.iter().map(total).collect::<Option<_>>().ok_or_else(|| misfit(shared))?,
    })
}

/// A checkpoint with what spans the inputs, and nothing else.
pub(super) fn save_session(shared: &Shared<'_>) -> Result<Checkpoint, &'static str> {
    let session = &*shared.session;
    let unique = session.unique.iter().map(|keys| keys.iter().map(|key| encode(&key)).collect());
    Ok(Checkpoint {
        query: query(shared),
        unique: unique.collect::<Result<_, _>>()?,
        groups: session.groups.as_ref().map(|groups| groups.save()).transpose()?.unwrap_or_default(),
        ..Checkpoint::default()
    })
}

pub(super) fn restore_session(saved: &Checkpoint, shared: &mut Shared<'_>) -> Result<(), Error> {
    let session = &mut *shared.session;
    let unique =
        session.unique.iter_mut().zip(&saved.unique).try_for_each(|(keys, saved)| {
            saved.iter().try_for_each(|key| decode(key).map(|key| _ = keys.insert(&key)))
        });
    let groups = session.groups.as_mut().map_or(Some(()), |groups| groups.restore(&saved.groups));
    unique.and(groups).ok_or_else(|| misfit(shared))
}
