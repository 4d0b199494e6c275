//! Document type definitions, as far as they change what a document says: entities and attribute lists.
//!
//! Every declaration is checked for well-formedness. Nothing is validated.

mod declarations;
mod library;
mod source;
mod subset;
mod value;

use std::ops::Range;
use std::sync::{Arc, LazyLock};

use foldhash::{HashMap, HashSet};
pub(super) use library::{Library, Location};
pub(super) use value::{ValueReader, collapse_spaces};

use super::budget::MAX_ENTITY_DEPTH;
use super::chars::brief;
use super::problem::Problem;
use super::{DtdFacts, FaultKind, ReadOptions, Remedy};

#[derive(Debug, Default)]
pub(super) struct Dtd {
    /// The DOCTYPE as written. Under the same options, equal sources mean equal DTDs.
    source: String,
    entities: HashMap<Box<str>, Entity>,
    /// By element name, for the elements whose attributes the DTD changes.
    pub attribute_lists: HashMap<Box<str>, AttributeList>,
    pub facts: Arc<DtdFacts>,
    /// There is an external subset or a parameter entity reference.
    has_indirection: bool,
    /// Some declarations are in a place that was not read.
    is_incomplete: bool,
    /// Some expansion is out of proportion to what causes it, so all are accounted for.
    pub can_amplify: bool,
    pub held_bytes: usize,
}

impl PartialEq for Dtd {
    fn eq(&self, other: &Self) -> bool {
        self.source == other.source
    }
}

impl Eq for Dtd {}

#[derive(Debug)]
struct Entity {
    /// `None` for an unparsed entity.
    replacement: Option<Replacement>,
    /// In the external subset or a parameter entity, which a standalone document must not depend on.
    is_declared_outside: bool,
}

#[derive(Clone, Debug)]
pub(super) enum Replacement {
    Internal(Arc<str>),
    External(Location),
}

#[derive(Debug, Default)]
pub(super) struct AttributeList {
    /// The attributes of any type but `CDATA`, in whose values spaces are collapsed.
    pub tokenized: HashSet<Box<str>>,
    /// Names and values, in the order declared.
    pub defaults: Vec<(Box<str>, Box<str>)>,
    pub default_bytes: usize,
}

/// What decides whether a reference is acceptable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Rules {
    pub strict: bool,
    pub standalone: bool,
    pub recover: bool,
}

/// The circumstances in which a DTD is read.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    pub options: &'a ReadOptions,
    pub rules: Rules,
    /// How much input has been read.
    pub offset: u64,
    /// What is left of the memory limit.
    pub room: usize,
}

pub(super) enum Resolved<'a> {
    Declared(&'a Replacement),
    /// Characters, with no markup in them.
    Text(&'static str),
    /// Not declared, in a document where the standard makes that a matter of validity alone.
    Omitted(Box<Problem>),
}

static HTML_ENTITIES: LazyLock<HashMap<&str, &str>> = LazyLock::new(|| {
    let named =
        |entity: &entities::Entity| Some((entity.entity.strip_prefix('&')?.strip_suffix(';')?, entity.characters));
    entities::ENTITIES.iter().filter_map(named).collect()
});

impl Dtd {
    /// What the reference to the general entity `name`, at `span`, stands for.
    pub fn resolve<'a>(
        dtd: Option<&'a Self>,
        name: &str,
        span: Range<usize>,
        rules: Rules,
    ) -> Result<Resolved<'a>, Box<Problem>> {
        let problem = |what: &str, remedy| {
            Problem::new(FaultKind::Entity, span, format!("the entity &{}; {what}", brief(name)), Some(remedy))
        };
        let (what, remedy) = match dtd.and_then(|dtd| dtd.entities.get(name)) {
            Some(Entity { is_declared_outside: true, .. }) if rules.standalone => {
                ("is declared outside a document that claims to be standalone", Remedy::Recover)
            }
            Some(Entity { replacement: Some(replacement), .. }) => return Ok(Resolved::Declared(replacement)),
            Some(_) => ("is unparsed, so it cannot be referred to", Remedy::Recover),
            None => match (HTML_ENTITIES.get(name), dtd) {
                (Some(text), _) if !rules.strict => return Ok(Resolved::Text(text)),
                (_, Some(dtd)) if dtd.is_incomplete => {
                    ("is not declared in the part of the DTD that was read", Remedy::Dtd)
                }
                (_, Some(dtd)) if dtd.has_indirection && rules.strict && !rules.standalone => {
                    return Ok(Resolved::Omitted(problem("is not declared", Remedy::Dtd)));
                }
                (Some(_), _) => ("is not declared", Remedy::DropStrict),
                (None, _) => ("is not declared", Remedy::Dtd),
            },
        };
        Err(problem(what, remedy))
    }
}

/// Checks that the entity `name` may be expanded inside those that are `open`.
pub(super) fn check_nesting(open: &[Box<str>], name: &str, span: Range<usize>) -> Result<(), Box<Problem>> {
    if open.iter().any(|outer| **outer == *name) {
        return Err(Problem::malformed(span, format!("the entity {} refers to itself", brief(name))));
    }
    if open.len() >= MAX_ENTITY_DEPTH {
        let cause = format!("entities are nested more than {MAX_ENTITY_DEPTH} deep");
        return Err(Problem::new(FaultKind::Limit, span, cause, None));
    }
    Ok(())
}
