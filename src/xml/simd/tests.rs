use super::*;

/// Every byte value, line ends, and a block that is all marks.
fn sample() -> Vec<u8> {
    let mut bytes: Vec<u8> = (0..=255).collect();
    bytes.extend(b"\r\n\r\r\n\n\r");
    bytes.extend([b'<'; 130]);
    bytes.extend([b'a'; 160]);
    bytes
}

#[test]
fn every_back_end_indexes_as_the_definition_says_at_every_offset() {
    for backend in Backend::available() {
        for shift in 0..BLOCK {
            let bytes = [vec![b' '; shift], sample()].concat();
            let mut index = Index::default();
            index.build(Kernels::select(Some(backend)), &bytes, 0);
            let marks = (0..index.end as u16).filter(|&at| b"<>\"'".contains(&bytes[usize::from(at)]));
            assert_eq!(index.marks(), marks.collect::<Vec<_>>(), "{backend:?} at {shift}");
            for (at, byte) in bytes[..index.end].iter().enumerate() {
                let is_name = byte.is_ascii_alphanumeric() || b"-._".contains(byte);
                let is_suspect = *byte < b' ' && !b"\t\n".contains(byte) || b"&\xEF".contains(byte);
                let found =
                    (index.name_stops()[at / 8] >> (at % 8) & 1 == 0, index.suspects()[at / 64] >> (at % 64) & 1 == 1);
                assert_eq!(found, (is_name, is_suspect), "{backend:?} on {byte:#x}");
            }
        }
    }
}

#[test]
fn only_escapes_and_returns_are_beyond_doubt() {
    let escapes: [&[u8]; 7] = [b"&lt;", b"&gt;", b"&amp;", b"&quot;", b"&apos;", b"&#xA;", b"\r"];
    // Each of them with any one byte changed, and pairs that select each entry of the table, empty ones included.
    let mut bytes = Vec::new();
    for escape in escapes {
        for (at, byte) in (0..escape.len()).flat_map(|at| (0..=255).map(move |byte| (at, byte))) {
            bytes.extend(escape[..at].iter().chain(&[byte]).chain(&escape[at + 1..]));
            bytes.resize(bytes.len() + usize::from(byte % 3), b' ');
        }
    }
    bytes.extend((0..=255).flat_map(|byte| [b'&', byte, 0, 0, 0, 0, 0, 0, 0]).chain([b' '; SLACK + BLOCK]));
    for backend in Backend::available() {
        let mut index = Index::default();
        while Index::strip_for(&bytes, index.end).end > index.end {
            index.build(Kernels::select(Some(backend)), &bytes, index.end);
            let strip = &bytes[index.start..];
            let is_known = |at: &usize| escapes.iter().any(|escape| strip[*at..].starts_with(escape));
            let suspects = (0..index.end - index.start).filter(|at| index.suspects()[at / 64] >> (at % 64) & 1 == 1);
            for at in suspects.clone().filter(|&at| strip[at] != b'\r') {
                assert_eq!(Escape::at_start_of(strip[at..].first_chunk().unwrap()).is_some(), is_known(&at));
            }
            let can_shuffle = !matches!(backend, Backend::Scalar | Backend::Sse2);
            for from in [0, 1, 63, 64, 1000] {
                let expected = suspects.clone().filter(|at| *at >= from && !(can_shuffle && is_known(at)));
                assert!(index.doubts(from).eq(expected), "{backend:?} from {from} in the strip at {}", index.start);
            }
        }
    }
}

#[test]
fn every_back_end_tallies_as_the_definition_says_at_every_offset() {
    let bytes = sample();
    for backend in Backend::available() {
        for start in 0..bytes.len() {
            let part = &bytes[start..];
            let line_ends = String::from_utf8_lossy(part).replace("\r\n", "\n").matches(['\r', '\n']).count();
            assert_eq!(Kernels::select(Some(backend)).tally(part), Tally { line_ends, is_ascii: part.is_ascii() });
        }
    }
}

#[test]
fn starts_are_compared_up_to_the_length() {
    for differs in 0..32 {
        let mut other = [b'a'; 32];
        other[differs] = b'b';
        assert_eq!(scalar::common_prefix(&[b'a'; 32], &other), differs);
        assert!(same_start(&[b'a'; 32], &other, differs));
        assert!(!same_start(&[b'a'; 32], &other, differs + 1));
    }
    assert!(same_start(&[b'a'; 16], &[b'a'; 16], 16) && !same_start(&[b'a'; 16], &[b'a'; 16], 17));
}

#[test]
fn coded_bytes_are_found_in_every_lane() {
    for lane in 0..16 {
        for (byte, in_text, in_value) in [(b'&', lane, lane), (b'\r', lane, lane), (b'\n', 16, lane), (0xC3, 16, 16)] {
            let mut chunk = [b' '; 16];
            chunk[lane] = byte;
            assert_eq!((find_coded::<false>(&chunk), find_coded::<true>(&chunk)), (in_text, in_value));
            assert_eq!((scalar::find_coded::<false>(&chunk), scalar::find_coded::<true>(&chunk)), (in_text, in_value));
        }
    }
}
