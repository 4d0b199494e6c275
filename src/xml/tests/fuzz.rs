//! The bodies of the reader's fuzz targets. Each takes any bytes, and panics if they break a law.

use std::hash::BuildHasher;

use super::laws;
use super::recorder::read;
use crate::xml::ReadOptions;

/// Enough after a short input for the fast loop to index all of it.
const PADDING: [u8; 128] = [b' '; 128];

/// Whatever may be chosen freely follows from the input, so that a finding is one file.
fn whim(input: &[u8]) -> u64 {
    foldhash::quality::FixedState::default().hash_one(input)
}

fn padded(input: &[u8]) -> Vec<u8> {
    [input, if whim(input) >> 62 == 0 { &[] } else { &PADDING }].concat()
}

fn all_laws(input: &[u8], options: &ReadOptions) {
    laws::chunking_is_invisible(input, options, whim(input));
    laws::resuming_is_invisible(input, options, whim(input));
    laws::markup_parses_alone(input, options);
}

/// The scanner against itself, across chunkings and back ends.
pub fn chunking(input: &[u8]) {
    all_laws(&padded(input), &ReadOptions { strict: whim(input).is_multiple_of(4), ..ReadOptions::default() });
}

/// The scanner against xml-rs, wherever xml-rs follows the standard.
pub fn xml_rs(input: &[u8]) {
    let options = ReadOptions { strict: true, ..ReadOptions::default() };
    let Ok(text) = str::from_utf8(input) else { return };
    if text.contains(['\0', '\t', '\n', '\r']) || text.contains("<!DOCTYPE") || text.contains("<?xml") {
        return;
    }
    let input = padded(input);
    let (ours, theirs) = (read(&input, &options), laws::read_with_xml_rs(&input, &options));
    match (&ours.fault, &theirs.fault) {
        (None, None) => assert_eq!(laws::comparable(ours), laws::comparable(theirs)),
        (None, Some(fault)) => panic!("only xml-rs refuses: {fault}"),
        // It checks fewer rules. The conformance suite has the verdicts.
        (Some(_), _) => {}
    }
}

/// The input is an internal subset, then perhaps a NUL and the content that uses it.
pub fn dtd(input: &[u8]) {
    let (subset, content) = match memchr::memchr(0, input) {
        Some(at) => (&input[..at], &input[at + 1..]),
        None => (input, &b"&e;<a/><b a='&e;'/>"[..]),
    };
    chunking(&[b"<!DOCTYPE a [", subset, b"]><a>", content, b"</a>"].concat());
}

/// Repairs, and records among other bytes.
pub fn recovery(input: &[u8]) {
    let (choice, input) = (whim(input) % 8, padded(input));
    let record = (choice >= 4).then(|| "a".to_owned());
    if record.is_none() {
        laws::recovery_is_total(&input);
    }
    all_laws(&input, &ReadOptions { record, recover: choice < 6, skip_damaged: choice % 2 == 1, ..Default::default() });
}

#[test]
fn the_samples_and_past_findings_pass_every_target() {
    let findings: [&[u8]; 2] = [b"<!DO&qu<_\xFE\xFF\0<\0a\0/\0>", b"<a b\"\xFF\xFE1\x002\0 \0<\0a\0/\0>\0"];
    let samples = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/streams")).unwrap();
    let samples = samples.map(|sample| std::fs::read(sample.unwrap().path()).unwrap());
    for input in findings.map(<[u8]>::to_vec).into_iter().chain(samples) {
        [chunking, xml_rs, dtd, recovery].iter().for_each(|target| target(&input));
    }
}
