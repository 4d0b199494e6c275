//! What must hold for any input at all. Each law panics if it is broken.

use super::recorder::{Event, Recorder, Transcript, read, read_in_chunks};
use crate::xml::*;

/// Events, places, markup, warnings and faults are the same for every chunking and back end.
///
/// Small chunks are too short to index, so this also compares the fast loop with the careful reader.
pub fn chunking_is_invisible(input: &[u8], options: &ReadOptions, whim: u64) {
    let whole = read_in_chunks(input, options, whim, &[usize::MAX]);
    let odd = [whim as usize % 300 + 1, (whim >> 16) as usize % 7, (whim >> 32) as usize % 2000 + 1];
    for sizes in [&[1][..], &odd] {
        assert_eq!(read_in_chunks(input, options, whim, sizes), whole, "in chunks of {sizes:?}");
    }
    for backend in Backend::available() {
        let options = ReadOptions { backend: Some(backend), ..options.clone() };
        assert_eq!(read_in_chunks(input, &options, whim, &[usize::MAX]), whole, "with {backend:?}");
    }
}

/// A reader may be replaced by one resumed from its context before any `<`. Returns how often that was possible.
pub fn resuming_is_invisible(input: &[u8], options: &ReadOptions, whim: u64) -> usize {
    let (mut reader, mut recorder) = (Reader::new(options), Recorder::with_whim(whim));
    let mut resumed = 0;
    for block in input.chunk_by(|_, &next| next != b'<') {
        if let Some(context) = reader.context().filter(|_| reader.is_splittable()) {
            let (offset, at) = reader.position();
            reader = Reader::resume(options, &context, offset, at);
            assert_eq!(reader.context(), Some(context));
            resumed += 1;
        }
        if reader.feed(block, &mut recorder).is_err() {
            break;
        }
    }
    let result = reader.finish(&mut recorder);
    assert_eq!(recorder.conclude(result), read_in_chunks(input, options, whim, &[usize::MAX]));
    resumed
}

/// Each element's markup, read alone and with no repairs, gives the element's events. Inherited namespaces aside.
pub fn markup_parses_alone(input: &[u8], options: &ReadOptions) {
    let without_uris = |events: &[Event]| {
        let mut events = events.to_vec();
        for event in &mut events {
            if let Event::Start { uri, attributes, .. } = event {
                uri.clear();
                attributes.iter_mut().for_each(|attribute| attribute[1].clear());
            }
        }
        events
    };
    let whole = read(input, options);
    for (markup, range) in whole.markup.iter().rev().take(20) {
        let alone = read(markup.as_bytes(), &ReadOptions::default());
        assert_eq!(alone.fault, None, "in {markup:?}");
        assert_eq!(without_uris(&alone.events), without_uris(&whole.events[range.clone()]), "in {markup:?}");
    }
}

/// Recovery changes nothing about a good input, and gets past all damage that it is offered for.
pub fn recovery_is_total(input: &[u8]) {
    let plain = read(input, &ReadOptions::default());
    let recovered = read(input, &ReadOptions { recover: true, ..ReadOptions::default() });
    match (&plain.fault, &recovered.fault) {
        (None, _) => assert_eq!(recovered, plain),
        (_, Some(fault)) => assert!(matches!(fault.kind, FaultKind::NotXml | FaultKind::Limit), "{fault}"),
        (_, None) => assert!(recovered.warnings.iter().any(|warning| warning.kind == WarningKind::Repair)),
    }
}

pub fn read_with_xml_rs(mut input: &[u8], options: &ReadOptions) -> Transcript {
    let mut recorder = Recorder::default();
    let result = read_xml_rs(&mut input, options, &mut recorder);
    recorder.conclude(result)
}

/// The events that both parsers can be held to: xml-rs neither orders declarations nor reports repeated ones.
pub fn comparable(mut transcript: Transcript) -> Vec<Event> {
    for event in &mut transcript.events {
        if let Event::Start { declarations, .. } = event {
            declarations.clear();
        }
    }
    transcript.events
}
