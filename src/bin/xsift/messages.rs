//! Standard error: errors, warnings and the progress bar, kept out of each other's way.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use xsift::{Options, Warning, WarningKind};

use crate::config::{self, Failure};
use crate::flags::Flags;
use crate::progress::Progress;
use crate::render;

/// Later repairs are only counted.
const REPAIRS_SHOWN: u64 = 20;

pub struct Messages {
    color: bool,
    progress: Option<Progress>,
    rejects: OnceLock<(PathBuf, File)>,
    repairs: AtomicU64,
    has_failed: AtomicBool,
}

impl Messages {
    pub fn new(flags: &Flags) -> Self {
        let is_terminal = io::stderr().is_terminal();
        let results_go_elsewhere = config::output_file(flags).is_some() || !io::stdout().is_terminal();
        let is_shown = flags.tuning.progress
            || is_terminal && results_go_elsewhere && !flags.output.quiet && !flags.following.follow;
        Self {
            color: is_terminal && config::uses_color(flags, true),
            progress: is_shown.then(|| Progress::new(flags.tuning.progress, is_terminal)),
            rejects: OnceLock::new(),
            repairs: AtomicU64::new(0),
            has_failed: AtomicBool::new(false),
        }
    }

    /// Appends, because what an earlier run rejected may be the only copy.
    pub fn keep_rejects_in(&self, path: &Path) -> Result<(), Failure> {
        let file =
            File::options().append(true).create(true).open(path).map_err(|error| Failure::about(path, &error))?;
        self.rejects.get_or_init(|| (path.into(), file));
        Ok(())
    }

    pub fn listen(self: &Arc<Self>, options: Options) -> Options {
        let [for_errors, for_warnings, for_progress] = [self; 3].map(Arc::clone);
        let options = options
            .on_error(move |error| for_errors.failure(&error.into()))
            .on_warning(move |warning| for_warnings.warning(&warning));
        if self.progress.is_none() {
            return options;
        }
        options.on_progress(move |done, total| for_progress.progress.iter().for_each(|bar| bar.update(done, total)))
    }

    /// If standard error cannot be written, there is nowhere to say so.
    pub fn say(&self, text: &str) {
        let write = || _ = io::stderr().write_all(text.as_bytes());
        match &self.progress {
            Some(progress) => progress.suspend(write),
            None => write(),
        }
    }

    pub fn failure(&self, failure: &Failure) {
        self.has_failed.store(true, Ordering::Relaxed);
        self.say(&match failure {
            Failure::Library(error) => render::diagnostic(error, self.color),
            Failure::Usage(message) => render::line(message),
            Failure::Output(error) => render::line(&format!("cannot write the results: {error}")),
        });
    }

    fn warning(&self, warning: &Warning) {
        match warning.kind() {
            WarningKind::Repair if self.repairs.fetch_add(1, Ordering::Relaxed) >= REPAIRS_SHOWN => {}
            WarningKind::NearMiss => self.say(&render::diagnostic(warning, self.color)),
            WarningKind::SkippedItem => self.say(&render::line(&format!("{warning} (skipped)"))),
            _ => self.say(&render::line(&warning.to_string())),
        }
        if let (Some(record), Some((path, file))) = (warning.record(), self.rejects.get()) {
            let end: &[u8] = if record.ends_with(b"\n") { b"" } else { b"\n" };
            if let Err(error) = { file }.write_all(&[record, end].concat()) {
                self.failure(&Failure::about(path, &error));
            }
        }
    }

    pub fn has_failed(&self) -> bool {
        self.has_failed.load(Ordering::Relaxed)
    }

    /// Takes the bar down, and reports the repairs that were only counted.
    pub fn finish(&self) {
        self.progress.iter().for_each(Progress::finish);
        let repairs = self.repairs.swap(0, Ordering::Relaxed);
        if repairs > REPAIRS_SHOWN {
            self.say(&render::line(&format!(
                "{repairs} repairs in all, {} of them not shown",
                repairs - REPAIRS_SHOWN
            )));
        }
    }
}
