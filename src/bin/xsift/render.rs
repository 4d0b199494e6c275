//! Diagnostics, plans and figures as text.

use std::fmt::Write;
use std::time::Duration;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use indicatif::DecimalBytes;
use xsift::{Diagnostic, Explanation, Summary};

/// `text` with its control characters spelled out: file names and document text must not drive the terminal.
fn harmless(text: &str) -> String {
    let mut out = String::new();
    for c in text.chars() {
        if c.is_control() && c != '\t' { out.extend(c.escape_default()) } else { out.push(c) }
    }
    out
}

pub fn line(message: &str) -> String {
    format!("xsift: {}\n", harmless(message))
}

/// The message, then the input's excerpt, the underlined expression and the help, as far as there are any.
pub fn diagnostic(diagnostic: &Diagnostic, color: bool) -> String {
    line(&diagnostic.to_string()) + &details(diagnostic, color)
}

fn details(diagnostic: &Diagnostic, color: bool) -> String {
    let mut out = String::new();
    if let Some(excerpt) = diagnostic.excerpt() {
        _ = writeln!(out, "  near: {}", harmless(excerpt));
    }
    if let Some((text, span)) = diagnostic.expression() {
        let snippet =
            Snippet::source(text).line_numbering(text.contains('\n')).annotation(AnnotationKind::Primary.span(span));
        let renderer = if color { Renderer::styled() } else { Renderer::plain() };
        let rendered = renderer.render(&[Group::with_level(Level::ERROR).element(snippet)]);
        // The first line is an empty margin.
        rendered.lines().skip(1).for_each(|line| _ = writeln!(out, "  {line}"));
    }
    if let Some(help) = diagnostic.help() {
        _ = writeln!(out, "  help: {}", harmless(help));
    }
    out
}

pub fn explanation(explanation: &Explanation) -> String {
    let mut out = format!("class: {}\n", explanation.class);
    explanation.matched.iter().for_each(|path| _ = writeln!(out, "matches: {}", harmless(path)));
    explanation.held.iter().for_each(|held| _ = writeln!(out, "holds: {}", harmless(held)));
    for (label, all) in [("because", &explanation.reasons), ("note", &explanation.notes)] {
        all.iter().for_each(|each| _ = write!(out, "{label}: {}\n{}", harmless(each.message()), details(each, false)));
    }
    out
}

pub fn stats(summary: &Summary, elapsed: Duration) -> String {
    let Summary { results, inputs, failures, bytes, peak_memory, class, .. } = summary;
    let seconds = elapsed.as_secs_f64();
    let mut out = format!("inputs: {inputs}");
    if *failures > 0 {
        _ = write!(out, " ({failures} failed)");
    }
    _ = writeln!(out, "\nbytes: {bytes}\nresults: {results}\ntime: {seconds:.3} s");
    _ = writeln!(out, "speed: {}/s", DecimalBytes((*bytes as f64 / seconds) as u64));
    _ = writeln!(out, "peak buffer: {}", DecimalBytes(*peak_memory as u64));
    class.inspect(|class| _ = writeln!(out, "class: {class}"));
    out
}
