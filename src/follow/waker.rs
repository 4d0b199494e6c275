//! Waits until an input may have more. A notification only ends the wait early: the files are looked at regardless.

use std::path::Path;
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, select};

/// Between looks when notifications are on. Some changes raise none, such as those on a network file system.
const SLOW_POLL: Duration = Duration::from_millis(250);
const FAST_POLL: Duration = Duration::from_millis(20);

pub(crate) struct Waker {
    bell: Sender<()>,
    rung: Receiver<()>,
    poll: Duration,
    #[cfg(feature = "notify")]
    _watcher: Option<notify::RecommendedWatcher>,
}

impl Waker {
    pub fn new(files: &[&Path]) -> Self {
        let (bell, rung) = crossbeam_channel::bounded(1);
        #[cfg(feature = "notify")]
        let (watcher, is_covered) = watch(files, bell.clone());
        #[cfg(not(feature = "notify"))]
        let is_covered = files.is_empty();
        Self {
            bell,
            rung,
            poll: if is_covered { SLOW_POLL } else { FAST_POLL },
            #[cfg(feature = "notify")]
            _watcher: watcher,
        }
    }

    /// `try_send` on it ends the wait.
    pub fn bell(&self) -> Sender<()> {
        self.bell.clone()
    }

    /// Also ends when `stop` is disconnected.
    pub fn wait(&self, longest: Option<Duration>, stop: &Receiver<()>) {
        select! {
            recv(self.rung) -> _ => {}
            recv(stop) -> _ => {}
            default(longest.map_or(self.poll, |longest| longest.min(self.poll))) => {}
        }
    }
}

/// Watches the folders, since the files come and go. Also returns whether all of them are watched.
#[cfg(feature = "notify")]
fn watch(files: &[&Path], bell: Sender<()>) -> (Option<notify::RecommendedWatcher>, bool) {
    use notify::Watcher;

    use super::rotation::{folder_of, stem};

    if files.is_empty() {
        return (None, true);
    }
    let targets = files.iter().filter_map(|file| file.canonicalize().ok());
    let paths: Vec<_> = files.iter().map(|file| file.to_path_buf()).chain(targets).collect();
    let name_of = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let stems: Vec<String> = paths.iter().map(|path| stem(&name_of(path)).into()).collect();
    let watcher = notify::recommended_watcher(move |event: notify::Result<notify::Event>| {
        let is_ours = |path: &std::path::PathBuf| stems.iter().any(|stem| name_of(path).starts_with(stem));
        // Our own reading raises events of access.
        let matters =
            |event: notify::Event| !event.kind.is_access() && (event.need_rescan() || event.paths.iter().any(is_ours));
        if event.map_or(true, matters) {
            _ = bell.try_send(());
        }
    });
    let Ok(mut watcher) = watcher else { return (None, false) };
    let failures =
        paths.iter().filter(|path| watcher.watch(folder_of(path), notify::RecursiveMode::NonRecursive).is_err());
    let is_covered = failures.count() == 0;
    (Some(watcher), is_covered)
}
