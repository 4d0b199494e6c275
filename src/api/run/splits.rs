//! Plans and runs the splits of a file.

use std::io::{self, Read, Seek, SeekFrom};
use std::sync::Arc;

use super::consumer::Consumer;
use super::{Engine, Session};
use crate::api::input::Origin;
use crate::api::{Cuts, Diagnostic, Error, ErrorKind, Input};
use crate::input::{self, Entry, Seekable};
use crate::plan::{Plan, ResultUse};
use crate::stream::{self, Report, Split, SplitError};
use crate::xml::Parser;

fn open(input: Input) -> Result<(Entry, Box<dyn Seekable>), Error> {
    let unfit = || Error::usage("splits need one file that can be read at any position");
    let entry = match input.0 {
        Origin::Path(path) => Entry::file(&path).map_err(|cause| Error::read(&path.to_string_lossy().into(), cause))?,
        Origin::Stream(entry) => entry,
        _ => return Err(unfit()),
    };
    let file = entry.open_seekable().map_err(|cause| Error::read(&entry.name, cause))?.ok_or_else(unfit)?;
    Ok((entry, file))
}

impl Engine {
    /// None unless each stretch's results can go straight to the user.
    fn splittable_plan(&self) -> Option<Arc<Plan>> {
        let (stage, options) = (&self.query.assembly().stage, &self.query.options);
        let spans_the_input = stage.unique || stage.grouping.is_some() || options.max_count.is_some();
        let plan = self.query.plan(self.wants, false);
        (!spans_the_input && options.read.parser == Parser::Scanner && plan.is_splittable()).then_some(plan)
    }
}

impl Session {
    pub fn plan_splits(&self, input: Input, size: u64, cuts: Cuts) -> Result<Vec<Split>, Error> {
        let (entry, mut file) = open(input)?;
        let options = &self.engine.query.options;
        let mut plan = || -> io::Result<_> {
            let length = file.seek(SeekFrom::End(0))?;
            let Some(plan) = self.engine.splittable_plan().filter(|_| length > size) else {
                return Ok(vec![Split::whole(length)]);
            };
            let mut head = Vec::new();
            file.rewind()?;
            file.by_ref().take(512).read_to_end(&mut head)?;
            if input::packing(&head).is_some() {
                return Ok(vec![Split::whole(length)]);
            }
            let setting = (&plan, &self.engine.environment, &self.engine.run_options(&entry, 1));
            stream::plan_splits(setting, &mut file, length, size, cuts == Cuts::Exact, || {
                options.check_cancelled().is_ok()
            })
        };
        let splits = plan().map_err(|cause| Error::read(&entry.name, cause))?;
        options.check_cancelled().map(|()| splits)
    }

    pub(super) fn run_split(&mut self, input: Input, split: &Split, consumer: &mut dyn Consumer) -> Result<(), Error> {
        let (entry, mut file) = open(input)?;
        let entry = &entry;
        if matches!(self.engine.wants.results, ResultUse::InContext | ResultUse::Remainder) {
            return Err(Error::usage("--keep and --drop need a whole file, not a split"));
        }
        self.engine.splittable_plan().ok_or_else(|| Error::usage("this split was planned for another query"))?;
        let (plan, options) = (self.plan(false)?, self.engine.run_options(entry, 1));
        let environment = Arc::clone(&self.engine.environment);
        self.meter.expect(None, true);
        self.read(entry, consumer, |session, tally, consumer| {
            let outcome = session.relay(entry, tally, consumer, |sink| {
                match stream::run_split((&plan, &environment, &options), &mut file, split, sink) {
                    // Other splits may have had what this one lacks.
                    Ok(report) => Ok(Ok(Report { near_misses: Vec::new(), ..report })),
                    Err(SplitError::Run(error)) => Err(error),
                    Err(SplitError::Miscut(offset)) => Ok(Err(offset)),
                }
            })?;
            outcome.map_err(|offset| {
                let message =
                    format!("the split at byte {offset} does not start between the records that it was planned for");
                let diagnostic = Diagnostic::new(message).with_help("plan the splits with exact cuts");
                Error::new(ErrorKind::Split, diagnostic.within(entry, None))
            })
        })
    }
}
