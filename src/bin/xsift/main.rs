//! The `xsift` command: flags, messages and the exit status, over the library's public API.

mod config;
mod flags;
mod follow;
mod messages;
mod progress;
mod render;

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Instant;

use clap::{CommandFactory, Parser};
use xsift::{Input, Options, Summary};

use config::{Config, Failure, Task};
use flags::{Flags, Generate};
use messages::Messages;

fn main() -> ExitCode {
    let flags = Flags::parse();
    let messages = Arc::new(Messages::new(&flags));
    let outcome = match flags.generate {
        Some(what) => generate(what).map(|()| true).map_err(Failure::Output),
        None => Config::resolve(&flags, &messages).and_then(|config| run(config, &messages)),
    };
    // A reader that has gone away had all that it wanted.
    if let Some(failure) = outcome.as_ref().err().filter(|failure| !failure.is_closed_pipe()) {
        messages.failure(failure);
    }
    let found = outcome.unwrap_or(true) || flags.output.drop;
    messages.finish();
    ExitCode::from(if messages.has_failed() { 2 } else { u8::from(!found) })
}

/// Returns whether there was a result, or a signal to stop following.
fn run(Config { task, inputs, options, stats, stop }: Config, messages: &Messages) -> Result<bool, Failure> {
    let started = Instant::now();
    let listening = stop.iter().try_for_each(follow::stop_on_signals);
    listening.map_err(|error| Failure::Usage(format!("cannot listen for signals: {error}")))?;
    let summary = match task {
        Task::Print(query, printer) => query.with_options(options).print(inputs, printer)?,
        Task::Outline => outline(inputs, &options)?,
        Task::Explain { query, format, as_json } => {
            let explanation = query.with_options(options).explain(&inputs, format);
            let text = if as_json { explanation.to_json() + "\n" } else { render::explanation(&explanation) };
            return io::stdout().write_all(text.as_bytes()).map(|()| true).map_err(Failure::Output);
        }
    };
    if stats {
        messages.finish();
        messages.say(&render::stats(&summary, started.elapsed()));
    }
    Ok(summary.results > 0 || stop.is_some_and(|stop| stop.is_stopped()))
}

fn outline(inputs: Vec<Input>, options: &Options) -> Result<Summary, Failure> {
    let mut out = io::BufWriter::new(io::stdout());
    let mut written = Ok(());
    let summary = xsift::outline(inputs, options, |path, count| {
        written = writeln!(out, "{count}\t{path}");
        if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    written.and_then(|()| out.flush()).map(|()| summary).map_err(Failure::Output)
}

fn generate(what: Generate) -> io::Result<()> {
    use clap_complete::Shell;
    let mut text = Vec::new();
    let mut complete = |shell| clap_complete::generate(shell, &mut Flags::command(), "xsift", &mut text);
    match what {
        Generate::Bash => complete(Shell::Bash),
        Generate::Zsh => complete(Shell::Zsh),
        Generate::Fish => complete(Shell::Fish),
        Generate::Powershell => complete(Shell::PowerShell),
        Generate::Man => {
            let more = format!("Examples:\n{}\n{}", flags::EXAMPLES, flags::STATUS);
            clap_mangen::Man::new(Flags::command().after_long_help(more)).render(&mut text)?;
        }
    }
    io::stdout().write_all(&text)
}
