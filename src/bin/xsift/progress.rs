//! Progress on standard error: a bar on a terminal, and a line a second anywhere else.

use std::io::{self, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{DecimalBytes, ProgressBar, ProgressStyle};

const SECOND: Duration = Duration::from_secs(1);

pub struct Progress {
    is_terminal: bool,
    started: Instant,
    state: Mutex<State>,
}

struct State {
    /// Nothing is shown before this.
    due: Instant,
    bar: Option<ProgressBar>,
    /// Figures that no line has shown yet.
    unshown: Option<(u64, Option<u64>)>,
}

impl Progress {
    /// Unless it was asked for, the bar appears only once the run has passed a second.
    pub fn new(is_asked_for: bool, is_terminal: bool) -> Self {
        let started = Instant::now();
        let due = if is_asked_for && is_terminal { started } else { started + SECOND };
        Self { is_terminal, started, state: Mutex::new(State { due, bar: None, unshown: None }) }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn update(&self, done: u64, total: Option<u64>) {
        let (mut state, now) = (self.state(), Instant::now());
        if !self.is_terminal {
            state.unshown = Some((done, total));
            if now >= state.due {
                state.due = now + SECOND;
                print_line(&mut state);
            }
        } else if now >= state.due {
            let bar = state.bar.get_or_insert_with(|| new_bar(done, total.is_some(), now - self.started));
            total.inspect(|total| bar.set_length(*total));
            bar.set_position(done);
        }
    }

    /// Runs `write` with the bar out of the way.
    pub fn suspend(&self, write: impl FnOnce()) {
        match &self.state().bar {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }

    pub fn finish(&self) {
        let mut state = self.state();
        state.bar.take().inspect(|bar| bar.finish_and_clear());
        print_line(&mut state);
    }
}

fn new_bar(done: u64, has_total: bool, elapsed: Duration) -> ProgressBar {
    let template = if has_total {
        "{wide_bar} {decimal_bytes} of {decimal_total_bytes}, {decimal_bytes_per_sec}, {eta} left"
    } else {
        "{spinner} {decimal_bytes}, {decimal_bytes_per_sec}, {elapsed}"
    };
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::no_length().with_style(style).with_elapsed(elapsed).with_position(done);
    bar.reset_eta();
    bar
}

fn print_line(state: &mut State) {
    if let Some((done, total)) = state.unshown.take() {
        let of_total = total.map_or(String::new(), |total| format!(" of {}", DecimalBytes(total)));
        _ = io::stderr().write_all(format!("xsift: read {}{of_total}\n", DecimalBytes(done)).as_bytes());
    }
}
