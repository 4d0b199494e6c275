//! Cuts markup that is known to be well-formed into tags and text, for indenting and colouring.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Token {
    Start,
    End,
    Empty,
    /// Character data, a CDATA section included.
    Text,
    /// A comment or a processing instruction.
    Aside,
}

/// Each token with its text. Together they are all of `markup`.
pub(super) fn tokens(mut markup: &str) -> impl Iterator<Item = (Token, &str)> {
    std::iter::from_fn(move || {
        let through = |open: usize, close: &str| markup[open..].find(close).map(|at| open + at + close.len());
        let (token, length) = match markup.as_bytes() {
            [] => return None,
            [b'<', b'!', b'-', b'-', ..] => (Token::Aside, through(4, "-->")),
            [b'<', b'!', ..] => (Token::Text, through(2, "]]>")),
            [b'<', b'?', ..] => (Token::Aside, through(2, "?>")),
            [b'<', b'/', ..] => (Token::End, through(2, ">")),
            [b'<', ..] => (Token::Start, tag_length(markup)),
            _ => (Token::Text, markup.find('<')),
        };
        let text;
        (text, markup) = markup.split_at(length.unwrap_or(markup.len()));
        Some((if token == Token::Start && text.ends_with("/>") { Token::Empty } else { token }, text))
    })
}

/// An attribute's value may hold a `>`.
fn tag_length(markup: &str) -> Option<usize> {
    let mut at = 0;
    loop {
        at += markup[at..].find(['>', '"', '\''])?;
        match markup.as_bytes()[at] {
            b'>' => return Some(at + 1),
            quote => at += 2 + markup[at + 1..].find(char::from(quote))?,
        }
    }
}

/// A tag's attributes: all that leads up to each value, and the value with its quotes.
pub(super) fn attributes(mut tag: &str) -> impl Iterator<Item = (&str, &str)> {
    std::iter::from_fn(move || {
        let (lead, rest) = tag.split_at(tag.find(['"', '\''])?);
        let value;
        (value, tag) = rest.split_at(2 + rest[1..].find(&rest[..1])?);
        Some((lead, value))
    })
}
