//! A compiled regular expression.

use std::ops::Range;
use std::sync::OnceLock;

use super::translate::{Dialect, Flags, translate};
use crate::model::{Error, Result};

/// The steps back that one search may take: a fraction of a second's worth.
const BACKTRACK_LIMIT: usize = 5_000_000;

/// Room for a list of some 100,000 words.
const AUTOMATON_BYTES: usize = 32 << 20;

/// It runs as an automaton, in linear time, unless it has back-references or counts too high to unroll.
#[derive(Debug)]
pub(crate) struct Regex {
    source: Box<str>,
    flags: Flags,
    automaton: Option<regex::Regex>,
    backtracker: OnceLock<Result<fancy_regex::Regex>>,
    parents: Vec<usize>,
    has_line_anchor: bool,
    matches_empty: bool,
}

/// What each group of a match took; group 0 is the whole.
#[derive(Default)]
pub(crate) struct Groups {
    spans: Vec<Option<Range<usize>>>,
    scratch: Option<regex::CaptureLocations>,
}

impl Groups {
    pub fn get(&self, group: usize) -> Option<Range<usize>> {
        self.spans.get(group)?.clone()
    }
}

impl Regex {
    pub fn new(source: &str, flags: &str) -> Result<Self> {
        let flags = Flags::parse(flags)?;
        let translation = translate(source, flags, Dialect::Automaton)?;
        let build = || regex::RegexBuilder::new(&translation.pattern).size_limit(AUTOMATON_BYTES).build().ok();
        let automaton = (!translation.has_back_reference).then(build);
        let mut regex = Self {
            source: source.into(),
            flags,
            automaton: automaton.flatten(),
            backtracker: OnceLock::new(),
            parents: translation.parents,
            has_line_anchor: translation.has_line_anchor,
            matches_empty: false,
        };
        regex.matches_empty = regex.is_match("")?;
        Ok(regex)
    }

    /// Whether the `q` flag is set.
    pub fn is_literal(&self) -> bool {
        self.flags.literal
    }

    /// For each capturing group from 1, the one around it, or 0.
    pub fn parents(&self) -> &[usize] {
        &self.parents
    }

    /// Functions that walk from match to match need every match to advance.
    pub fn must_advance(&self) -> Result<()> {
        if self.matches_empty {
            let message = format!("the regular expression \"{}\" matches the empty string", self.source);
            return Err(Error::new("FORX0003", message));
        }
        Ok(())
    }

    #[inline]
    pub fn is_match(&self, text: &str) -> Result<bool> {
        match &self.automaton {
            Some(automaton) if !self.may_be_wrong(text, text.len()) => Ok(automaton.is_match(text)),
            _ => Ok(self.find(text, 0)?.is_some()),
        }
    }

    /// The first match at or after `from`.
    pub fn find(&self, text: &str, mut from: usize) -> Result<Option<Range<usize>>> {
        if let Some(automaton) = &self.automaton {
            match automaton.find_at(text, from) {
                Some(found) if self.may_be_wrong(text, found.end()) => from = found.start(),
                found => return Ok(found.map(|found| found.range())),
            }
        }
        let found = self.backtracker()?.find_from_pos(text, from).map_err(|_| self.too_costly())?;
        Ok(found.map(|found| found.range()))
    }

    /// As [`find`](Self::find), and fills in `groups`, which must have served no other expression.
    pub fn find_groups(&self, text: &str, mut from: usize, groups: &mut Groups) -> Result<Option<Range<usize>>> {
        groups.spans.clear();
        if let Some(automaton) = &self.automaton {
            let scratch = groups.scratch.get_or_insert_with(|| automaton.capture_locations());
            let Some(found) = automaton.captures_read_at(scratch, text, from) else { return Ok(None) };
            if !self.may_be_wrong(text, found.end()) {
                groups.spans.extend((0..scratch.len()).map(|group| scratch.get(group).map(|(start, end)| start..end)));
                return Ok(groups.get(0));
            }
            from = found.start();
        }
        if let Some(found) = self.backtracker()?.captures_from_pos(text, from).map_err(|_| self.too_costly())? {
            groups.spans.extend(found.iter().map(|group| group.map(|group| group.range())));
        }
        Ok(groups.get(0))
    }

    /// The automaton sees an empty line after a final newline, and XPath does not.
    #[inline]
    fn may_be_wrong(&self, text: &str, match_end: usize) -> bool {
        self.has_line_anchor && match_end == text.len() && text.ends_with('\n')
    }

    fn backtracker(&self) -> Result<&fancy_regex::Regex> {
        let build = || {
            let pattern = translate(&self.source, self.flags, Dialect::Backtracker)?.pattern;
            let built = fancy_regex::RegexBuilder::new(&pattern).backtrack_limit(BACKTRACK_LIMIT).build();
            built.map_err(|_| Error::limit(format!("the regular expression \"{}\" is too complex", self.source)))
        };
        self.backtracker.get_or_init(build).as_ref().map_err(Error::clone)
    }

    fn too_costly(&self) -> Error {
        Error::limit(format!("the regular expression \"{}\" backtracks too much", self.source))
            .with_help("without back-references and large counts, a regular expression runs in linear time")
    }
}
