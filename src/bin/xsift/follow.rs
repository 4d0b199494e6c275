//! The flags of following, and the signals that end it.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgGroup, Args};
use xsift::{Follow, Stop};

#[derive(Debug, Args)]
#[command(next_help_heading = "Following")]
#[command(group = ArgGroup::new("growing").multiple(true).conflicts_with_all(["outline", "null_input", "concat", "no_stream"]))]
pub struct FollowFlags {
    /// Read to the end, then wait for more, by name, across rotation
    #[arg(short, long, group = "growing")]
    pub follow: bool,
    /// Resume where the last run with this FILE stopped, with or without --follow
    #[arg(long, value_name = "FILE", group = "growing")]
    pub checkpoint: Option<PathBuf>,
    /// Print only the results that arrive after the start
    #[arg(long, requires = "growing")]
    pub from_end: bool,
    /// Print the running value of an aggregate or a grouping this often, such as 500ms, 10s, 5m or 1h
    #[arg(long, value_name = "DURATION", value_parser = duration, requires = "growing")]
    pub every: Option<Duration>,
}

impl FollowFlags {
    /// `None` unless the inputs are followed.
    pub fn resolve(&self) -> Option<(Follow, Stop)> {
        let stop = Stop::new();
        let follow = Follow::new().wait(self.follow).from_end(self.from_end).until(&stop);
        let follow =
            self.every.into_iter().fold(self.checkpoint.iter().fold(follow, Follow::checkpoint), Follow::every);
        (self.follow || self.checkpoint.is_some()).then_some((follow, stop))
    }
}

/// Numbers with units, as in `1h30m`. A bare number is seconds.
fn duration(text: &str) -> Result<Duration, &'static str> {
    const FORM: &str = "write a duration such as 500ms, 10s, 5m or 1h30m";
    let is_numeric = |c: char| c.is_ascii_digit() || c == '.';
    let (mut rest, mut seconds) = (text.trim(), 0.0);
    while !rest.is_empty() {
        let (number, after) = rest.split_at(rest.find(|c| !is_numeric(c)).unwrap_or(rest.len()));
        let (unit, after) = after.split_at(after.find(is_numeric).unwrap_or(after.len()));
        let scale = match unit.trim() {
            "ms" => 0.001,
            "" | "s" | "sec" => 1.0,
            "m" | "min" => 60.0,
            "h" => 3600.0,
            "d" => 86400.0,
            _ => return Err(FORM),
        };
        seconds += number.parse::<f64>().map_err(|_| FORM)? * scale;
        rest = after;
    }
    Duration::try_from_secs_f64(seconds).ok().filter(|duration| !duration.is_zero()).ok_or(FORM)
}

/// The first SIGINT or SIGTERM ends the run in good order. A second does not wait for a blocked output.
#[cfg(unix)]
pub fn stop_on_signals(stop: &Stop) -> io::Result<()> {
    use signal_hook::consts::{SIGINT, SIGTERM};
    let (mut signals, stop) = (signal_hook::iterator::Signals::new([SIGINT, SIGTERM])?, stop.clone());
    let listen = move || {
        let mut first = None;
        for signal in &mut signals {
            stop.stop();
            // `timeout` and some supervisors send one signal twice: to the process and to its group.
            if first.get_or_insert_with(std::time::Instant::now).elapsed() > Duration::from_millis(500) {
                _ = signal_hook::low_level::emulate_default_handler(signal);
            }
        }
    };
    std::thread::Builder::new().spawn(listen).map(drop)
}

/// Ctrl-C ends the run in good order.
#[cfg(not(unix))]
pub fn stop_on_signals(stop: &Stop) -> io::Result<()> {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, Ordering};
    let (is_raised, stop) = (Arc::new(AtomicBool::new(false)), stop.clone());
    signal_hook::flag::register(signal_hook::consts::SIGINT, Arc::clone(&is_raised))?;
    let listen = move || {
        while !is_raised.load(Ordering::Relaxed) {
            std::thread::sleep(Duration::from_millis(50));
        }
        stop.stop();
    };
    std::thread::Builder::new().spawn(listen).map(drop)
}
