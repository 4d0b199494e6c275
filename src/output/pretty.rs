//! Indents markup.

use super::tokens::{Token, attributes, tokens};
use crate::model::lexical::{trim, words};

/// Appends `markup` with a line for each tag, where the white space between tags cannot be content. An element that
/// has text of its own, no child, or `xml:space="preserve"` is copied as it is, with all that is inside it.
pub(super) fn indent(markup: &str, out: &mut String) {
    let mut contents = survey(markup).into_iter();
    if contents.next().is_none_or(Content::is_fixed) {
        return out.push_str(markup);
    }
    let start = out.len();
    let (mut depth, mut fixed_depth) = (0_usize, 0_usize);
    for (token, text) in tokens(markup) {
        if fixed_depth == 0 {
            match token {
                Token::Text => continue,
                Token::End => depth = depth.saturating_sub(1),
                _ => {}
            }
            if out.len() > start {
                out.push('\n');
                out.extend(std::iter::repeat_n("  ", depth));
            }
        }
        out.push_str(text);
        match token {
            Token::Start if contents.next().is_none_or(Content::is_fixed) || fixed_depth > 0 => fixed_depth += 1,
            Token::Start => depth += 1,
            Token::End => fixed_depth = fixed_depth.saturating_sub(1),
            _ => {}
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Content {
    has_child: bool,
    has_text: bool,
}

impl Content {
    fn is_fixed(self) -> bool {
        self.has_text || !self.has_child
    }
}

/// The content of the top level, then of each element with a start tag, in order.
fn survey(markup: &str) -> Vec<Content> {
    let mut contents = vec![Content::default()];
    let mut open = Vec::new();
    for (token, text) in tokens(markup) {
        let parent = &mut contents[open.last().copied().unwrap_or(0)];
        match token {
            Token::Text => parent.has_text |= !trim(text).is_empty(),
            Token::End => _ = open.pop(),
            Token::Empty | Token::Aside => parent.has_child = true,
            Token::Start => {
                parent.has_child = true;
                open.push(contents.len());
                contents.push(Content { has_child: false, has_text: preserves_space(text) });
            }
        }
    }
    contents
}

fn preserves_space(tag: &str) -> bool {
    attributes(tag).any(|(lead, value)| {
        &value[1..value.len() - 1] == "preserve" && words(trim(lead).trim_end_matches('=')).last() == Some("xml:space")
    })
}
