//! Functions that consume their first argument item by item, so that it never has to exist as a whole.

use std::ops::ControlFlow;

use super::{Args, FunctionDef, Site};
use crate::functions::Context;
use crate::model::{Item, Result, Seq};

/// The running state of one call. It holds only detached values.
pub(crate) trait Fold: Send {
    /// Takes the next item, unconverted. `Break` means that no later item can change the value.
    /// A failure, pending or not, leaves the state as it was.
    fn push(&mut self, item: Item, context: &mut dyn Context) -> Result<ControlFlow<()>>;

    fn push_all(&mut self, items: &Seq, context: &mut dyn Context) -> Result<ControlFlow<()>> {
        for item in items {
            if self.push(item, context)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    /// The function's result for the items so far.
    fn value(&self) -> Result<Seq>;

    fn heap_size(&self) -> usize;

    /// All that a checkpoint must save. Checkpoints outlive releases, so a fold's layout never changes.
    fn state(&self) -> Seq;

    /// Goes on from a saved state. It fails if the state is not one of this fold's.
    fn restore(&mut self, state: Seq) -> Result<()>;
}

pub(crate) trait StartFold: Fold + Sized + 'static {
    /// Reads every argument but the first.
    fn start(args: &Args<'_>, context: &mut dyn Context) -> Result<Self>;
}

pub(super) type MakeFold = fn(&Args<'_>, &mut dyn Context) -> Result<Box<dyn Fold>>;

/// Starts the folds of one function.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FoldMaker {
    pub(super) def: &'static FunctionDef,
    pub(super) make: MakeFold,
}

impl FoldMaker {
    /// `rest` is the arguments after the first, unconverted.
    pub fn start(self, rest: &[Seq], context: &mut dyn Context) -> Result<Box<dyn Fold>> {
        let site = Site::new(self.def, []);
        let mut arguments: Vec<Seq> = [Seq::EMPTY].into_iter().chain(rest.iter().cloned()).collect();
        site.convert(&mut arguments, context)?;
        (self.make)(&Args::new(&site, &arguments), context)
    }
}

pub(super) fn boxed<F: StartFold>(args: &Args<'_>, context: &mut dyn Context) -> Result<Box<dyn Fold>> {
    Ok(Box::new(F::start(args, context)?))
}

/// The ordinary body of a function that is a fold.
pub(super) fn run<F: StartFold>(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let mut fold = F::start(args, context)?;
    _ = fold.push_all(args.seq(0), context)?;
    fold.value()
}
