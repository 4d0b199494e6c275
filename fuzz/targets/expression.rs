//! Any text as an expression. It is refused with a message, or it streams to the whole tree's answer.

#![no_main]

use std::io::Read;

use xsift::{Format, Input, Options, Printer, Query};

const DOCUMENT: &str = "<?a 1?><a x='1' xmlns:p='urn:p'><b x='2' y='b'>1<c/>2</b><!--3-->\
                        <a xml:id='i'><b>2024-02-29</b><p:c y='-1.5'>é</p:c></a><c x='1'>3</c></a><b x='3'/>";

/// Parts of the names of functions whose values differ from run to run, or from plan to plan.
const UNSTABLE: [&str; 6] = ["current-", "random", "generate-id", "get-con", "print-stack", "function-lookup"];

libfuzzer_sys::fuzz_target!(|text: &str| {
    let query = match Query::new(text) {
        Ok(query) => query,
        Err(error) => return assert!(!error.to_string().is_empty()),
    };
    assert!(!query.explain(&[], Format::Auto).to_json().is_empty());
    let format = [Format::Auto, Format::Json, Format::Text, Format::Drop, Format::Keep][text.len() % 5];
    let whole = run(&query, false, Input::bytes("input", DOCUMENT), format);
    let streamed = run(&query, true, Input::reader("input", Trickle(DOCUMENT.as_bytes())), format);
    // Plans may differ in which errors they meet.
    if whole.is_some() && streamed.is_some() && !UNSTABLE.iter().any(|name| text.contains(name)) {
        assert_eq!(streamed, whole, "as {format:?}");
    }
});

fn run(query: &Query, streams: bool, input: Input, format: Format) -> Option<String> {
    let (query, mut out) = (query.with_options(Options::new().streaming(streams).max_memory(4 << 20)), Vec::new());
    let outcome = query.print([input], Printer::new(&mut out).format(format));
    let outcome = outcome.inspect_err(|error| assert!(!error.to_string().contains("internal error"), "{error}"));
    outcome.ok().map(|_| String::from_utf8(out).expect("output is UTF-8"))
}

/// Gives a few bytes at a time, so that the engine evaluates on open elements.
struct Trickle(&'static [u8]);

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let most = buffer.len().min(11);
        self.0.read(&mut buffer[..most])
    }
}
