//! `fn:replace`.

use smallvec::SmallVec;

use super::{Groups, Regex, regex};
use crate::functions::strings::{TextBuilder, text};
use crate::functions::{Args, Context};
use crate::model::{Error, Result, Seq, quoted};

enum Piece<'a> {
    Literal(&'a str),
    Group(usize),
}

pub(super) fn replace(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let (text, regex) = (text(args, 0), regex(args, 3)?);
    regex.must_advance()?;
    let pieces = parse(args.str(2), &regex)?;
    // Finding the groups costs several times as much as finding the match.
    let needs_groups = pieces.iter().any(|piece| matches!(piece, Piece::Group(1..)));
    let (mut out, mut groups, mut at) = (TextBuilder::default(), Groups::default(), 0);
    while let Some(found) = if needs_groups { regex.find_groups(text, at, &mut groups) } else { regex.find(text, at) }?
    {
        out.push_str(&text[at..found.start]);
        for piece in &pieces {
            let piece = match *piece {
                Piece::Literal(literal) => literal,
                Piece::Group(0) => &text[found.clone()],
                Piece::Group(group) => &text[groups.get(group).unwrap_or_default()],
            };
            out.push_checked(piece, context)?;
        }
        at = found.end;
    }
    if at == 0 {
        return Ok(text.clone().into());
    }
    out.push_str(&text[at..]);
    Ok(out.finish().into())
}

fn parse<'a>(replacement: &'a str, regex: &Regex) -> Result<SmallVec<[Piece<'a>; 8]>> {
    let (mut pieces, mut rest) = (SmallVec::new(), replacement);
    while let Some(at) = rest.find(['\\', '$']).filter(|_| !regex.is_literal()) {
        pieces.push(Piece::Literal(&rest[..at]));
        let (piece, length) = match &rest.as_bytes()[at..] {
            [b'\\', b'\\' | b'$', ..] => (Piece::Literal(&rest[at + 1..at + 2]), 1),
            [b'$', digits @ ..] if digits.first().is_some_and(u8::is_ascii_digit) => group(digits, regex),
            _ => {
                let error = Error::new("FORX0004", format!("invalid replacement {}", quoted(replacement)));
                return Err(error.with_help(r"write $1 for a group, \$ for a dollar sign and \\ for a backslash"));
            }
        };
        pieces.push(piece);
        rest = &rest[at + 1 + length..];
    }
    pieces.push(Piece::Literal(rest));
    Ok(pieces)
}

/// The group that the longest fitting run of digits names, and the length of that run.
fn group(text: &[u8], regex: &Regex) -> (Piece<'static>, usize) {
    let highest = regex.parents().len().max(9);
    let (mut group, mut length) = (0, 0);
    for digit in text.iter().take_while(|byte| byte.is_ascii_digit()) {
        let longer = group * 10 + usize::from(digit - b'0');
        if longer > highest {
            break;
        }
        (group, length) = (longer, length + 1);
    }
    (Piece::Group(group), length)
}
