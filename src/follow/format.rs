//! The checkpoint file, as docs/following.md describes it.
//!
//! Every later release must read what this one writes. So a field never changes its meaning, and a new one has a
//! default. Whatever an earlier release would misread needs a new [`VERSION`].

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::fingerprint::hash;

const FORMAT: &str = "xsift checkpoint";
const VERSION: u64 = 1;

/// Opens the last member, whose value is the hash of all the text before this.
const CHECKSUM: &str = ",\"checksum\":\"";

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Checkpoint {
    /// All that decides the results, by the names of the flags.
    pub query: BTreeMap<String, Vec<String>>,
    pub inputs: Vec<Input>,
    /// The files that a run was appending to. Empty if it ended in good order.
    pub outputs: Vec<Output>,
    /// For each expression.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub unique: Vec<Vec<Sequence>>,
    /// For each expression.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub groups: Vec<Vec<Group>>,
}

/// Items in the form of [`values`](super::values).
pub(crate) type Sequence = Vec<Value>;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Input {
    pub path: String,
    /// `None` until a file of that name has been seen.
    pub file: Option<Identity>,
    /// The files that it has finished lately.
    pub earlier: Vec<Identity>,
    /// How many bytes of the file have been read, and for how many of them all warnings have been given.
    pub read: u64,
    pub warned: u64,
    pub ignore_before: u64,
    /// Before this offset, an end tag with no start belongs to a cut record.
    pub seam_end: u64,
    /// How many bytes at the file's end the writer is known to overwrite, and how many elements they close.
    pub trailer: u64,
    pub trailer_depth: usize,
    pub closing: Option<Closing>,
    pub bookmark: Bookmark,
    /// For each expression, the results since the bookmark.
    pub delivered: Vec<u64>,
    /// Stands in for the bookmark if the file is gone, so that the totals lack nothing that was read.
    pub fallback: Option<Bookmark>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Identity {
    pub device: u64,
    pub inode: u64,
    /// In microseconds since 1970, which every JSON reader holds exactly.
    pub modified: u64,
    /// The first bytes, and the last that were read.
    pub fingerprint: [Stamp; 2],
    /// More of the first bytes, since a feed may be rewritten with the same two ends.
    #[serde(default)]
    pub opening: Stamp,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Stamp {
    pub offset: u64,
    pub length: u64,
    pub hash: String,
}

/// An end tag at the file's end that has been read, and that the writer may yet take back.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Closing {
    pub tag: Stamp,
    /// The results between the bookmark and the tag.
    pub delivered: Vec<u64>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Bookmark {
    pub offset: u64,
    pub line: u64,
    pub column: u64,
    pub encoding: Option<String>,
    pub prolog: String,
    pub open: Vec<OpenTag>,
    pub totals: Vec<Total>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct OpenTag {
    pub tag: String,
    pub line: u64,
    pub column: u64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Total {
    /// The text of the sub-expression, and how many with that text come before it.
    pub of: (String, usize),
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub positions: Vec<u64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub seen: Vec<Sequence>,
    pub value: Option<Sequence>,
    #[serde(rename = "final")]
    pub is_final: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Group {
    pub key: Sequence,
    /// In the order in which the columns read the group.
    pub parts: Vec<Part>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Part {
    pub value: Option<Sequence>,
    #[serde(rename = "final")]
    pub is_final: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Output {
    pub path: String,
    pub inode: u64,
    /// The last bytes that count. It ends where the file then did.
    pub end: Stamp,
}

impl Checkpoint {
    pub fn to_text(&self) -> Result<String, String> {
        let members = serde_json::to_string(self).map_err(|error| error.to_string())?;
        let text = format!("{{\"format\":\"{FORMAT}\",\"version\":{VERSION},{}", &members[1..members.len() - 1]);
        Ok(format!("{text}{CHECKSUM}{}\"}}\n", hash(text.as_bytes())))
    }

    /// The error says what is wrong with the file.
    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct Envelope {
            format: Option<Value>,
            version: Option<u64>,
            checksum: Option<String>,
        }

        let damaged = |cause: &dyn std::fmt::Display| format!("this checkpoint is damaged: {cause}");
        let envelope: Envelope = serde_json::from_slice(bytes).map_err(|error| damaged(&error))?;
        if envelope.format != Some(FORMAT.into()) {
            return Err("this is not a checkpoint of xsift's".into());
        }
        if let Some(version) = envelope.version.filter(|version| *version > VERSION) {
            return Err(format!(
                "this checkpoint is of version {version}, from a newer xsift; this one reads {VERSION}"
            ));
        }
        let covered = memchr::memmem::rfind(bytes, CHECKSUM.as_bytes()).map(|end| hash(&bytes[..end]));
        if covered.is_none() || covered != envelope.checksum {
            return Err(damaged(&"its checksum does not match"));
        }
        let checkpoint: Self = serde_json::from_slice(bytes).map_err(|error| damaged(&error))?;
        if checkpoint.inputs.iter().all(Input::is_in_order) {
            Ok(checkpoint)
        } else {
            Err(damaged(&"its offsets are out of order"))
        }
    }
}

impl Input {
    fn is_in_order(&self) -> bool {
        let firm = self.closing.as_ref().map_or(self.read, |closing| closing.tag.offset);
        let start = self.file.as_ref().map_or(0, |file| file.fingerprint[0].offset);
        let numbers = self.delivered.iter().chain([&self.read, &self.bookmark.line, &self.bookmark.column]);
        start <= firm && self.bookmark.offset <= firm && firm <= self.read && numbers.max() < Some(&(1 << 62))
    }
}
