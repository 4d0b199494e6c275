//! Decides when the checkpoint is saved, and what goes in it.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::refusals::is_same_file;
use super::{Followed, Shared, Source, saved};
use crate::api::Error;
use crate::follow::format::{Input, Output};
use crate::follow::{Store, roll_back, secure};

/// A save waits at least this long after the last, and so many times as long as that took. But it never waits
/// longer than the run has lasted, so that a series of short lives still gets ahead.
const PAUSE: Duration = Duration::from_millis(250);
const PATIENCE: u32 = 20;

pub(super) struct Keeper {
    store: Store,
    /// What was saved of inputs that this run does not have. A later one may.
    others: Vec<Input>,
    /// As of the last save.
    outputs: Vec<Output>,
    has_begun: bool,
    has_changed: bool,
    opened: Instant,
    due: Instant,
}

fn unwritable(path: &Path) -> impl Fn(io::Error) -> Error {
    move |cause| Error::write(io::Error::new(cause.kind(), format!("{}: {cause}", path.display())))
}

fn has_moved(saved: &Path, file: &Path) -> bool {
    saved.file_name() == file.file_name() && !saved.parent().is_some_and(Path::exists)
}

/// So that a bad path is known before any input is read.
pub(super) fn create(output: &Path) -> Result<(), Error> {
    let is_special = output.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir());
    if is_special {
        Ok(())
    } else {
        File::options().append(true).create(true).open(output).map(drop).map_err(unwritable(output))
    }
}

impl Keeper {
    /// Changes no file but the lock.
    pub fn open(path: &Path, shared: &mut Shared<'_>) -> Result<Self, Error> {
        let (store, checkpoint) = Store::open(path).map_err(|message| saved::refusal(message, shared))?;
        if let Some(checkpoint) = &checkpoint {
            let (then, now) = (&checkpoint.query, saved::query(shared));
            if let Some(flag) = then.keys().chain(now.keys()).find(|flag| then.get(*flag) != now.get(*flag)) {
                let had = then
                    .get(flag)
                    .map_or(format!("no --{flag}"), |values| format!("--{flag} `{}`", values.join("`, `")));
                return Err(saved::refusal(
                    format!("this checkpoint was made for another expression, with {had}"),
                    shared,
                ));
            }
            saved::restore_session(checkpoint, shared)?;
        }
        let (others, outputs) =
            checkpoint.map(|checkpoint| (checkpoint.inputs, checkpoint.outputs)).unwrap_or_default();
        Ok(Self {
            store,
            others,
            outputs,
            has_begun: false,
            has_changed: false,
            opened: Instant::now(),
            due: Instant::now(),
        })
    }

    /// Takes out what was saved of each file: under its path, under another path to it, or in a folder that has moved.
    pub fn claim(&mut self, files: &[&Path]) -> Result<Vec<Option<Input>>, Error> {
        let names: Vec<String> = files.iter().map(|file| saved::name_of(file)).collect();
        if let Some((_, twice)) = names.iter().enumerate().find(|(index, name)| names[..*index].contains(name)) {
            return Err(Error::usage(format!("{twice} is named twice, and a checkpoint has one place for it")));
        }
        let mut take = |is_meant: &dyn Fn(&Input) -> bool| {
            self.others.iter().position(is_meant).map(|index| self.others.remove(index))
        };
        let mut claimed: Vec<_> = names.iter().map(|name| take(&|saved| saved.path == *name)).collect();
        for (claim, file) in claimed.iter_mut().zip(files).filter(|(claim, _)| claim.is_none()) {
            *claim = take(&|saved| is_same_file(saved.path.as_ref(), file))
                .or_else(|| take(&|saved| has_moved(saved.path.as_ref(), file)));
        }
        Ok(claimed)
    }

    /// Takes back what a run that died wrote after its last save, and saves where this one starts.
    pub fn begin(&mut self, inputs: &[Followed], shared: &mut Shared<'_>) -> Result<(), Error> {
        let is_lost = inputs.iter().any(|input| matches!(&input.source, Source::Log(log) if log.is_lost()));
        for path in shared.consumer.appended_files() {
            roll_back(&path, &self.outputs, is_lost).map_err(unwritable(&path))?;
        }
        self.outputs.clear();
        self.has_begun = true;
        self.save(inputs, false, shared)
    }

    pub fn note_change(&mut self) {
        self.has_changed = true;
    }

    /// Returns when to ask again, if there is something to save.
    pub fn save_if_due(&mut self, inputs: &[Followed], shared: &mut Shared<'_>) -> Result<Option<Instant>, Error> {
        if self.has_changed && Instant::now() >= self.due {
            self.save(inputs, false, shared)?;
        }
        Ok(self.has_changed.then_some(self.due))
    }

    pub fn end(&mut self, inputs: &[Followed], shared: &mut Shared<'_>) -> Result<(), Error> {
        if self.has_begun { self.save(inputs, true, shared) } else { Ok(()) }
    }

    fn save(&mut self, inputs: &[Followed], is_last: bool, shared: &mut Shared<'_>) -> Result<(), Error> {
        shared.consumer.flush()?;
        let started = Instant::now();
        let secured = |path: &PathBuf| secure(path, &self.outputs).map_err(unwritable(path)).transpose();
        self.outputs = shared.consumer.appended_files().iter().filter_map(secured).collect::<Result<_, _>>()?;

        let unsavable =
            |what| saved::refusal(format!("a checkpoint cannot hold {what}, and an aggregate does"), shared);
        let mut checkpoint = saved::save_session(shared).map_err(unsavable)?;
        for Followed { source, reading, .. } in inputs {
            if let Source::Log(log) = source {
                checkpoint.inputs.push(log.save(reading, shared).map_err(unsavable)?);
            }
        }
        checkpoint.inputs.extend(self.others.iter().cloned());
        checkpoint.outputs = if is_last { Vec::new() } else { self.outputs.clone() };
        self.store
            .save(&checkpoint)
            .map_err(|cause| saved::refusal(format!("cannot save the checkpoint: {cause}"), shared))?;
        let pause = PAUSE.max(started.elapsed() * PATIENCE).min(self.opened.elapsed());
        (self.has_changed, self.due) = (false, Instant::now() + pause);
        Ok(())
    }
}
