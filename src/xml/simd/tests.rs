use super::*;

fn naive_marks(bytes: &[u8], length: usize) -> Vec<u16> {
    let harmless = ["&lt;", "&gt;", "&amp;", "&quot;", "&#xA;"];
    let is_mark = |at: usize| match bytes[at] {
        b'&' => !harmless.iter().any(|reference| bytes[at..].starts_with(reference.as_bytes())),
        b'\t' | b'\n' | b'\r' => false,
        byte => byte < b' ' || b"<>\"'\xEF".contains(&byte),
    };
    (0..length).filter(|&at| is_mark(at)).map(|at| at as u16).collect()
}

/// Every byte value, references and near misses, line ends, and a block that is all marks.
fn sample() -> Vec<u8> {
    let mut bytes: Vec<u8> = (0..=255).collect();
    bytes.extend(b"&lt;&gt;&amp;&quot;&#xA;&apos;&lt&gt:&am;&amp &quot&quo;&#xA0;&#xB;&&lt;\r\n\r\r\n\n\r");
    bytes.extend([b'<'; 130]);
    bytes.extend([b'a'; 130]);
    bytes
}

#[test]
fn every_back_end_indexes_as_the_definition_says_at_every_offset() {
    for backend in Backend::available() {
        for shift in 0..BLOCK {
            let bytes = [vec![b' '; shift], sample()].concat();
            let mut index = Index::default();
            index.build(Kernels::select(Some(backend)), &bytes, 0);
            assert_eq!(index.marks(), naive_marks(&bytes, index.end), "{backend:?} at {shift}");
            for (at, byte) in bytes[..index.end].iter().enumerate() {
                let is_name = byte.is_ascii_alphanumeric() || b"-._".contains(byte);
                assert_eq!(index.name_stops()[at / 8] >> (at % 8) & 1 == 0, is_name, "{backend:?} on {byte:#x}");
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
