//! How items are pushed from one operation to the next.

use std::ops::ControlFlow::{self, Break, Continue};

use super::frame::ItemRef;
use crate::model::{Error, Result, Seq};

/// `Break` means that the sink wants no more.
pub(super) type Flow = Result<ControlFlow<()>>;

pub(super) const MORE: Flow = Ok(Continue(()));
pub(super) const ENOUGH: Flow = Ok(Break(()));

/// A sink gives its own errors their span, since they return through the operations that feed it.
pub(super) type Sink<'s> = dyn FnMut(ItemRef<'_>) -> Flow + 's;

/// Going through more integers than this would seem to hang.
const ENDLESS_RANGE: usize = 1 << 31;
/// How far into an endless range a search may look.
const ENDLESS_RANGE_PATIENCE: usize = 1 << 22;

/// What a sink needs of the items.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Need {
    /// Each in its place. The first error ends the sequence.
    Order,
    /// It breaks at any item that it likes, so order and repetition do not matter, and errors wait for the end.
    Witness,
}

/// The errors that a search has passed over. They count only if it finds no witness.
#[derive(Default)]
pub(super) struct Doubt(Option<Error>);

impl Doubt {
    /// What is pending may still become a witness, so it outweighs a failure.
    pub fn note(&mut self, error: Error) -> Result<()> {
        if error.is_pending() {
            self.0 = Some(error);
        } else if error.is_fatal() {
            return Err(error);
        } else {
            self.0.get_or_insert(error);
        }
        Ok(())
    }

    /// Takes in what one item of a loop gave. `Some` ends the loop with that.
    #[inline(always)]
    pub fn weigh(&mut self, flow: Flow, need: Need) -> Option<Flow> {
        match flow {
            Ok(Continue(())) => None,
            Err(error) if need == Need::Witness => self.note(error).err().map(Err),
            other => Some(other),
        }
    }

    #[inline]
    pub fn settle(self) -> Result<()> {
        self.0.map_or(Ok(()), Err)
    }
}

#[inline]
pub(super) fn stop_if(found: bool) -> ControlFlow<()> {
    if found { Break(()) } else { Continue(()) }
}

#[inline(always)]
pub(super) fn visit<T>(items: impl IntoIterator<Item = T>, need: Need, mut each: impl FnMut(T) -> Flow) -> Flow {
    let mut doubt = Doubt::default();
    for item in items {
        if let Some(end) = doubt.weigh(each(item), need) {
            return end;
        }
    }
    doubt.settle().map(Continue)
}

/// Whether any item passes, whatever happens to the others.
#[inline(always)]
pub(super) fn any<T>(items: impl IntoIterator<Item = T>, mut test: impl FnMut(T) -> Result<bool>) -> Result<bool> {
    visit(items, Need::Witness, |item| test(item).map(stop_if)).map(|flow| flow.is_break())
}

pub(super) fn visit_seq(value: &Seq, need: Need, sink: &mut Sink<'_>) -> Flow {
    if let Some(items) = value.as_slice() {
        return visit(items, need, |item| sink(ItemRef::of(item)));
    }
    let is_endless = value.len() > ENDLESS_RANGE;
    visit(value.iter().enumerate(), need, |(index, integer)| {
        if is_endless && index == ENDLESS_RANGE_PATIENCE {
            return Err(Error::limit(format!("a range of {} integers is too long to go through", value.len())));
        }
        sink(ItemRef::Other(&integer))
    })
}
