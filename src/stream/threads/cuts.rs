//! Guesses where records start. A wrong guess costs time and nothing else, so this knows very little of XML.

use memchr::{memchr, memchr_iter};

/// So many elements side by side are taken for records.
const MIN_RECORDS: usize = 4;
const MAX_NAMES: usize = 16;

/// The names of the elements before which the input is cut.
#[derive(Default)]
pub(super) struct Cuts {
    names: Vec<Vec<u8>>,
    /// Earlier names were wrong, most likely those of the parts of records too large for a sample to hold several.
    pub is_wary: bool,
}

#[derive(Default)]
struct Level<'a> {
    count: usize,
    names: Vec<&'a [u8]>,
}

impl Cuts {
    pub fn is_empty(&self) -> bool {
        self.names.is_empty()
    }

    pub fn forget(&mut self) {
        self.names.clear();
        self.is_wary = true;
    }

    /// Adds the names of the outermost run of siblings that is still going on at the sample's end.
    pub fn learn(&mut self, sample: &[u8]) {
        let mut levels = vec![Level::default()];
        let mut rest = sample;
        while let Some(start) = memchr(b'<', rest) {
            let Some(length) = memchr(b'>', &rest[start..]) else { break };
            let tag = &rest[start + 1..start + length];
            rest = &rest[start + length..];
            match tag.first() {
                None | Some(b'!' | b'?') => {}
                Some(b'/') => {
                    levels.pop();
                    if levels.is_empty() {
                        levels.push(Level::default());
                        levels[0].note(name_of(&tag[1..]));
                    }
                }
                Some(_) => {
                    levels.last_mut().into_iter().for_each(|level| level.note(name_of(tag)));
                    levels.extend((!tag.ends_with(b"/")).then(Level::default));
                }
            }
        }
        let least = if self.is_wary { 2 } else { MIN_RECORDS };
        let run = levels.iter().find(|level| level.count >= least && level.names.len() * 2 <= level.count);
        for name in run.into_iter().flat_map(|level| &level.names) {
            if self.names.len() < MAX_NAMES && !self.names.iter().any(|known| known == name) {
                self.names.push(name.to_vec());
            }
        }
    }

    /// The offset of the first start tag with one of the names.
    pub fn find(&self, bytes: &[u8]) -> Option<usize> {
        let is_record = |tag: &[u8]| {
            let has_name =
                |name: &Vec<u8>| tag.starts_with(name) && tag.get(name.len()).is_some_and(|next| ends_name(*next));
            self.names.iter().any(has_name)
        };
        memchr_iter(b'<', bytes).take_while(|_| !self.is_empty()).find(|start| is_record(&bytes[start + 1..]))
    }
}

impl<'a> Level<'a> {
    fn note(&mut self, name: &'a [u8]) {
        self.count += 1;
        if !name.is_empty() && self.names.len() < MAX_NAMES && !self.names.contains(&name) {
            self.names.push(name);
        }
    }
}

fn name_of(tag: &[u8]) -> &[u8] {
    &tag[..tag.iter().position(|byte| ends_name(*byte)).unwrap_or(tag.len())]
}

fn ends_name(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\n' | b'\r' | b'/' | b'>')
}

#[cfg(test)]
mod tests {
    use super::*;

    fn learnt(sample: &str) -> Vec<String> {
        let mut cuts = Cuts::default();
        cuts.learn(sample.as_bytes());
        cuts.names.into_iter().map(|name| String::from_utf8(name).unwrap()).collect()
    }

    #[test]
    fn learns_the_outermost_run_from_the_middle_of_a_record() {
        assert_eq!(learnt(&format!("x</v></r>{}<r><v>", "<r k='1'><v/><v/><v/><v/></r>".repeat(4))), ["r"]);
    }

    #[test]
    fn learns_the_section_that_the_sample_ends_in() {
        assert_eq!(learnt(&format!("<site><a>{}</a><b>{}", "<x/>".repeat(9), "<y/><z/>".repeat(3))), ["y", "z"]);
    }

    #[test]
    fn finds_whole_names_only() {
        let cuts = Cuts { names: vec![b"r".to_vec()], is_wary: false };
        assert_eq!(cuts.find(b"<row/></r><r>"), Some(10));
        assert_eq!(cuts.find(b"<row/><r"), None);
    }
}
