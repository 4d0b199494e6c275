//! From inputs to the documents that they stand for, found as they are needed.

use std::collections::VecDeque;

use crate::api::input::Origin;
use crate::api::{Diagnostic, Error, Input, Split, Warning, WarningKind};
use crate::input::{Entry, Filter, Walk};

pub(in crate::api) enum Next {
    Document(Entry),
    Split(Box<Input>, Split),
    /// The query is to be evaluated without a document.
    Nothing,
    Failure(Error),
    Warning(Warning),
    /// There are several inputs, or one that may hold several documents.
    Several,
}

pub(in crate::api) struct Documents {
    inputs: std::vec::IntoIter<Input>,
    filter: Filter,
    walk: Option<Walk>,
    ready: VecDeque<Next>,
    has_said_several: bool,
    passed_over: u64,
}

impl Documents {
    pub fn new(inputs: Vec<Input>, filter: Filter) -> Self {
        let has_said_several = inputs.len() > 1;
        let ready = has_said_several.then_some(Next::Several).into_iter().collect();
        Self { inputs: inputs.into_iter(), filter, walk: None, ready, has_said_several, passed_over: 0 }
    }

    /// Takes one step, and returns false if there is none left.
    fn advance(&mut self) -> bool {
        if let Some(mut walk) = self.walk.take() {
            let found = walk.next();
            if walk.is_container && !std::mem::replace(&mut self.has_said_several, true) {
                self.ready.push_back(Next::Several);
            }
            self.passed_over += std::mem::take(&mut walk.passed_over);
            self.walk = found.is_some().then_some(walk);
            let failure = |(name, cause)| Next::Failure(Error::read(&name, cause));
            self.ready.extend(found.map(|found| found.map_or_else(failure, Next::Document)));
            return true;
        }
        match self.inputs.next().map(|input| input.0) {
            Some(Origin::Path(path)) => self.walk = Some(Walk::new(path, self.filter.clone())),
            Some(Origin::Stream(entry)) => self.ready.push_back(Next::Document(entry)),
            Some(Origin::Split(input, split)) => self.ready.push_back(Next::Split(input, split)),
            Some(Origin::Nothing) => self.ready.push_back(Next::Nothing),
            Some(Origin::Concat(inputs)) => self.concat(inputs),
            None if self.passed_over > 0 => {
                let files = match std::mem::take(&mut self.passed_over) {
                    1 => "1 file that is".into(),
                    count => format!("{count} files that are"),
                };
                let message = format!("passed over {files} not named *.xml; --glob chooses others");
                self.ready.push_back(Next::Warning(Warning::new(WarningKind::PassedOver, Diagnostic::new(message))));
            }
            None => return false,
        }
        true
    }

    /// If a part is missing, so is the whole: an answer without it would look complete.
    fn concat(&mut self, inputs: Vec<Input>) {
        let (mut entries, mut is_whole) = (Vec::new(), true);
        for next in Self::new(inputs, self.filter.clone()) {
            is_whole &= !matches!(next, Next::Failure(_) | Next::Split(..));
            match next {
                Next::Document(entry) => entries.push(entry),
                Next::Failure(_) | Next::Warning(_) => self.ready.push_back(next),
                Next::Split(..) => self.ready.push_back(Next::Failure(Error::usage("a split cannot be concatenated"))),
                Next::Nothing | Next::Several => {}
            }
        }
        self.ready.extend(is_whole.then(|| Next::Document(Entry::concat(entries))));
    }
}

impl Iterator for Documents {
    type Item = Next;

    fn next(&mut self) -> Option<Next> {
        while self.ready.is_empty() && self.advance() {}
        self.ready.pop_front()
    }
}
