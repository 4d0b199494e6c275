//! Files read as text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::resources::unreadable;
use crate::functions::charset::Charset;
use crate::functions::strings::xml_char;
use crate::model::{Error, Result, Text};

#[derive(Clone)]
pub(in crate::functions) struct TextFile {
    pub text: Text,
    /// The first character that XML lacks.
    pub stray: Option<char>,
}

impl TextFile {
    /// The file's own word on its encoding comes before the `encodings` that others give. It may take `room` bytes.
    pub(super) fn read(path: &Path, uri: &str, encodings: [Option<&str>; 2], room: usize) -> Result<Self> {
        let named = |label: &str| {
            Charset::named(label).ok_or_else(|| unreadable("FOUT1190", uri, format!("{label:?} is no known encoding")))
        };
        let mut bytes = Vec::new();
        let read = File::open(path).and_then(|file| file.take((room as u64).saturating_add(1)).read_to_end(&mut bytes));
        if read.map_err(|cause| unreadable("FOUT1170", uri, cause))? > room {
            return Err(Error::limit(format!("the text of {uri} would pass the memory limit")));
        }
        let given = encodings.into_iter().flatten().map(named).collect::<Result<Vec<_>>>()?;
        let charset = match (encoding_rs::Encoding::for_bom(&bytes), declared_encoding(&bytes)) {
            (Some((marked, _)), _) => Charset::Other(marked),
            // A declaration that reads as ASCII cannot be right about being UTF-16.
            (None, Some(label)) if named(label)? != Charset::Utf16 => named(label)?,
            _ => given.first().copied().unwrap_or(Charset::UTF_8),
        };
        let text = charset.decode(&bytes).ok_or_else(|| {
            unreadable("FOUT1190", uri, "some bytes are not in its encoding")
                .with_help("the second argument of fn:unparsed-text names the encoding")
        })?;
        Ok(Self { stray: text.chars().find(|c| xml_char(u32::from(*c).into()).is_none()), text: text.into() })
    }
}

/// From an XML declaration.
fn declared_encoding(bytes: &[u8]) -> Option<&str> {
    let declaration = bytes.strip_prefix(b"<?xml ")?.split(|byte| *byte == b'>').next()?;
    str::from_utf8(declaration).ok()?.split_once("encoding")?.1.split(['"', '\'']).nth(1)
}

/// A line ends at CR LF, CR or LF, and a final line end starts no further line.
pub(super) fn lines(text: &str) -> impl Iterator<Item = &str> {
    let ended = text.split_inclusive('\n').map(|line| line.strip_suffix('\n').unwrap_or(line));
    ended.flat_map(|line| line.strip_suffix('\r').unwrap_or(line).split('\r'))
}
