//! The laws on random inputs, with fixed seeds. `PROPTEST_CASES` asks for a longer run.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::generate::{Features, any_input, content, document};
use super::laws;
use super::recorder::{Event, read, read_in_chunks};
use crate::xml::*;

fn config(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() }
}

fn any_options() -> impl Strategy<Value = ReadOptions> {
    let (plain, record) = (ReadOptions::default(), Some("item".to_owned()));
    select(vec![
        plain.clone(),
        ReadOptions { strict: true, ..plain.clone() },
        ReadOptions { recover: true, ..plain.clone() },
        ReadOptions { record: record.clone(), ..plain.clone() },
        ReadOptions { record: record.clone(), skip_damaged: true, ..plain.clone() },
        ReadOptions { record, skip_damaged: true, recover: true, ..plain },
    ])
}

const ALL: Features = Features { line_ends: true, dtd: true };

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn events_equal_those_of_xml_rs(text in document(Features { line_ends: false, dtd: false })) {
        let options = ReadOptions { strict: true, ..ReadOptions::default() };
        let (ours, theirs) = (read(text.as_bytes(), &options), laws::read_with_xml_rs(text.as_bytes(), &options));
        prop_assert_eq!((&ours.fault, &theirs.fault), (&None, &None));
        let rewritten = laws::read_with_xml_rs(theirs.markup.last().unwrap().0.as_bytes(), &options);
        prop_assert_eq!(rewritten.markup.last().map(|markup| &markup.0), theirs.markup.last().map(|markup| &markup.0));
        prop_assert_eq!(laws::comparable(ours), laws::comparable(theirs));
    }

    #[test]
    fn chunking_and_back_end_are_invisible(input in any_input(), options in any_options(), whim: u64) {
        laws::chunking_is_invisible(&input, &options, whim);
    }

    #[test]
    fn resuming_is_invisible(input in any_input(), options in any_options(), whim: u64) {
        laws::resuming_is_invisible(&input, &options, whim);
    }

    #[test]
    fn a_good_document_can_be_resumed_at_most_tags(text in document(Features { line_ends: false, dtd: false })) {
        let resumed = laws::resuming_is_invisible(text.as_bytes(), &ReadOptions::default(), 0);
        prop_assert!(resumed * 4 >= text.matches('<').count());
    }

    #[test]
    fn markup_parses_alone(input in any_input(), options in any_options()) {
        laws::markup_parses_alone(&input, &options);
    }

    #[test]
    fn recovery_is_total(input in any_input()) {
        laws::recovery_is_total(&input);
    }

    #[test]
    fn every_encoding_gives_the_same_events(text in document(ALL), size in 1..200usize, has_mark: bool) {
        let expected = read(text.as_bytes(), &ReadOptions::default());
        prop_assert_eq!((expected.fault, &expected.source), (None, &text));
        let marked = if has_mark { format!("\u{FEFF}{text}") } else { text.clone() };
        let declared = format!("<?xml version='1.0' encoding='gb18030'?>{}", text.trim_start_matches("<?xml version=\"1.0\" encoding=\"UTF-8\"?>"));
        let inputs: [Vec<u8>; 5] = [
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
            marked.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
            encoding_rs::GB18030.encode(&declared).0.into_owned(),
        ];
        for input in inputs {
            prop_assert_eq!(&read_in_chunks(&input, &ReadOptions::default(), 0, &[size]).events, &expected.events);
        }
    }

    #[test]
    fn one_damaged_record_costs_no_other(
        bodies in prop::collection::vec(content(Features { line_ends: true, dtd: false }), 2..5),
        victim: Index,
        place: Index,
        byte in prop_oneof![any::<u8>(), select(b"<>&\"'/!?-]".as_slice())],
        is_cut: bool,
    ) {
        let record = |(number, body)| format!("<record n='{number}'>{body}</record>\n").into_bytes();
        let mut records: Vec<_> = bodies.iter().enumerate().map(record).collect();
        let options = ReadOptions { record: Some("record".to_owned()), skip_damaged: true, ..ReadOptions::default() };
        let alone: Vec<Vec<Event>> = records.iter().map(|record| read(record, &options).events).collect();
        let victim = victim.index(records.len());
        let at = place.index(records[victim].len());
        if is_cut { records[victim].truncate(at) } else { records[victim][at] = byte }
        let found = read(&[b"log\n".to_vec(), records.concat()].concat(), &options);
        prop_assert_eq!(found.fault, None);
        prop_assert!(found.events.starts_with(&alone[..victim].concat()));
        prop_assert!(found.events.ends_with(&alone[victim + 1..].concat()));
    }
}

proptest! {
    #![proptest_config(config(6))]

    #[test]
    fn strips_are_invisible(body in content(ALL), filler in select(vec!["", "]", "&amp;", "\r\n", "é"]), whim: u64) {
        let unit = format!("{body}<t v='{0}'>{0}</t>", filler.repeat(whim as usize % 5000));
        let text = format!("{}<root>{}</root>", super::generate::DOCTYPE, unit.repeat(50_000 / unit.len() + 2));
        laws::chunking_is_invisible(text.as_bytes(), &ReadOptions::default(), whim);
    }
}
