//! A plan, for people and programs to read.

use std::fmt;

use super::Diagnostic;
use super::build::Assembly;
use super::texts::Texts;
use crate::model::json::{JsonWriter, write_string};
use crate::plan::{self, Plan, Reason};

/// How much of its input a plan holds, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Class {
    /// The open ancestors, with their attributes.
    Forward,
    /// What is read of one record at a time.
    Subtree,
    /// That, and a few earlier or undecided neighbours.
    Window,
    /// That, and small values from an earlier pass over the input.
    TwoPass,
    /// What is read of the whole input.
    Document,
}

impl Class {
    const ALL: [(Self, plan::Class); 5] = [
        (Self::Forward, plan::Class::Forward),
        (Self::Subtree, plan::Class::Subtree),
        (Self::Window, plan::Class::Window),
        (Self::TwoPass, plan::Class::TwoPass),
        (Self::Document, plan::Class::Document),
    ];

    pub(super) fn of(plan: &Plan) -> Self {
        Self::ALL.iter().find(|(_, class)| *class == plan.class()).map_or(Self::Document, |(class, _)| *class)
    }
}

/// `forward`, `subtree`, `window`, `two-pass` or `document`.
impl fmt::Display for Class {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(Self::ALL[*self as usize].1.name())
    }
}

/// What a run would match and hold, and why. Plans may improve from one release to the next.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// How much is held.
    pub class: Class,
    /// The paths that the automaton matches.
    pub matched: Vec<String>,
    /// What is buffered.
    pub held: Vec<String>,
    /// The sub-expressions that force that, costliest first, with a cheaper rewrite where one is known.
    pub reasons: Vec<Diagnostic>,
    /// Where the results depend on the prefixes that a document happens to use.
    pub notes: Vec<Diagnostic>,
}

pub(super) fn describe(reason: &Reason, texts: &Texts) -> Diagnostic {
    Diagnostic { help: reason.mend.clone(), ..texts.about(&reason.span, &reason.text) }
}

impl Explanation {
    pub(super) fn new(plan: &Plan, assembly: &Assembly) -> Self {
        let plan::Explanation { matched, mut held, reasons } = plan.explanation();
        held.extend(assembly.stage.unique.then(|| "each distinct key of --unique".into()));
        held.extend(assembly.stage.grouping.as_ref().map(|_| "each group's key and running values".into()));
        let reasons = reasons.iter().map(|reason| describe(reason, &assembly.texts)).collect();
        Self { class: Class::of(plan), matched, held, reasons, notes: assembly.notes.clone() }
    }

    /// One object with the fields above. A reason or a note has `message`, and may have `expression` and `help`.
    pub fn to_json(&self) -> String {
        fn key(json: &mut JsonWriter<'_>, name: &str) {
            write_string(name, json.value());
            json.colon();
        }

        let mut out = String::new();
        let json = &mut JsonWriter::new(&mut out, false);
        json.open('{');
        key(json, "class");
        write_string(&self.class.to_string(), json.value());
        for (name, paths) in [("matched", &self.matched), ("held", &self.held)] {
            key(json, name);
            json.open('[');
            paths.iter().for_each(|path| write_string(path, json.value()));
            json.close(']');
        }
        for (name, diagnostics) in [("reasons", &self.reasons), ("notes", &self.notes)] {
            key(json, name);
            json.open('[');
            for each in diagnostics {
                let expression = each.expression().map(|(text, span)| &text[span]);
                json.open('{');
                for (name, text) in
                    [("message", Some(each.message())), ("expression", expression), ("help", each.help())]
                {
                    if let Some(text) = text {
                        key(json, name);
                        write_string(text, json.value());
                    }
                }
                json.close('}');
            }
            json.close(']');
        }
        json.close('}');
        out
    }
}
