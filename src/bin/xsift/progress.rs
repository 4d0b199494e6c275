//! Progress on standard error: a bar on a terminal, and a line a second anywhere else.

use std::fmt;
use std::io::{self, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{DecimalBytes, HumanDuration, ProgressBar, ProgressState, ProgressStyle};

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
            let bar = state.bar.get_or_insert_with(|| new_bar(total.is_some(), now - self.started));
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

/// The bar may appear late, so its speed is that of the whole run and not indicatif's own estimate.
fn new_bar(has_total: bool, elapsed: Duration) -> ProgressBar {
    fn speed(state: &ProgressState) -> f64 {
        state.pos() as f64 / state.elapsed().as_secs_f64()
    }

    let template = if has_total {
        "{wide_bar} {decimal_bytes} of {decimal_total_bytes}, {speed}/s, {left} left"
    } else {
        "{spinner} {decimal_bytes}, {speed}/s, {elapsed}"
    };
    let style = ProgressStyle::with_template(template)
        .unwrap_or_else(|_| ProgressStyle::default_bar())
        .with_key("speed", |state: &ProgressState, out: &mut dyn fmt::Write| {
            _ = write!(out, "{}", DecimalBytes(speed(state) as u64));
        })
        .with_key("left", |state: &ProgressState, out: &mut dyn fmt::Write| {
            let seconds = state.len().unwrap_or(0).saturating_sub(state.pos()) as f64 / speed(state);
            _ = write!(out, "{:#}", HumanDuration(Duration::from_secs((seconds as u32).into())));
        });
    ProgressBar::no_length().with_style(style).with_elapsed(elapsed)
}

fn print_line(state: &mut State) {
    if let Some((done, total)) = state.unshown.take() {
        let of_total = total.map_or(String::new(), |total| format!(" of {}", DecimalBytes(total)));
        _ = io::stderr().write_all(format!("xsift: read {}{of_total}\n", DecimalBytes(done)).as_bytes());
    }
}
