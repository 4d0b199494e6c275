//! The only place where the reader opens files: external DTDs and entities, local and only when allowed.

use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashMap;

use super::{Dtd, Rules, Setting, subset};
use crate::xml::budget::Budget;
use crate::xml::chars::{brief, with_line_feeds};
use crate::xml::decode::{decode_all, hex};
use crate::xml::misc::{Declaration, starts_declaration};
use crate::xml::problem::Problem;
use crate::xml::{Encoding, FaultKind, ReadOptions, Remedy};

/// Where an external entity is.
#[derive(Clone, Debug)]
pub(in crate::xml) struct Location {
    pub system_id: Box<str>,
    /// The file that has the declaration.
    pub base: Option<Arc<Path>>,
}

impl Location {
    /// `None` if it is not a local file.
    pub fn path(&self) -> Option<PathBuf> {
        let is_scheme = |scheme: &str| {
            scheme.len() > 1 && scheme.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte))
        };
        let path = match self.system_id.split_once(':') {
            Some((scheme, rest)) if scheme.eq_ignore_ascii_case("file") => {
                rest.strip_prefix("//localhost/").map(|_| &rest["//localhost".len()..]).unwrap_or(rest)
            }
            Some((scheme, _)) if is_scheme(scheme) => return None,
            _ => &self.system_id,
        };
        let path = percent_decoded(path.strip_prefix("//").filter(|rest| rest.starts_with('/')).unwrap_or(path));
        // Two separators name a host, which some systems would reach over the network.
        if matches!(path.as_bytes(), [b'/' | b'\\', b'/' | b'\\', ..]) {
            return None;
        }
        Some(self.base.as_deref().and_then(Path::parent).unwrap_or(Path::new("")).join(path))
    }
}

fn percent_decoded(text: &str) -> String {
    let mut parts = text.split('%');
    let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
    for part in parts {
        match part.split_at_checked(2).and_then(|(digits, rest)| Some((u8::from_str_radix(digits, 16).ok()?, rest))) {
            Some((byte, rest)) => bytes.extend([byte].iter().chain(rest.as_bytes())),
            None => bytes.extend(b"%".iter().chain(part.as_bytes())),
        }
    }
    String::from_utf8(bytes).unwrap_or_else(|_| text.to_owned())
}

/// The files and the DTD that have been read for one input.
#[derive(Debug, Default)]
pub(in crate::xml) struct Library {
    files: HashMap<PathBuf, Arc<str>>,
    file_bytes: usize,
    /// Concatenated documents tend to repeat their DOCTYPE.
    last_dtd: Option<(Arc<Dtd>, Rules)>,
}

impl Library {
    /// The DTD of `doctype`, which is empty if the document has none. A problem's span counts from its start.
    pub fn dtd(&mut self, doctype: &str, setting: Setting, budget: &mut Budget) -> Result<Arc<Dtd>, Box<Problem>> {
        if let Some((dtd, _)) =
            self.last_dtd.as_ref().filter(|(dtd, rules)| dtd.source == doctype && *rules == setting.rules)
        {
            return Ok(dtd.clone());
        }
        let dtd = Arc::new(subset::read(doctype, setting, budget, self)?);
        self.last_dtd = Some((dtd.clone(), setting.rules));
        Ok(dtd)
    }

    /// The text of the external general entity `name`, which is referred to at `span`.
    pub fn entity(
        &mut self,
        name: &str,
        location: &Location,
        options: &ReadOptions,
        room: usize,
        span: Range<usize>,
    ) -> Result<Arc<str>, Box<Problem>> {
        let (why, remedy) = match location.path() {
            Some(path) if options.external => return self.file(&path, room, options.max_memory, span),
            Some(_) => ("which was not opened", Remedy::External),
            None => ("and the network is never used", Remedy::Recover),
        };
        let cause =
            format!("the entity &{}; is outside the input, at {:?}, {why}", brief(name), brief(&location.system_id));
        Err(Problem::new(FaultKind::Entity, span, cause, Some(remedy)))
    }

    /// A file's text, without its text declaration and with `\n` line ends. `room` is what is left of `limit`.
    pub(super) fn file(
        &mut self,
        path: &Path,
        room: usize,
        limit: usize,
        span: Range<usize>,
    ) -> Result<Arc<str>, Box<Problem>> {
        if let Some(text) = self.files.get(path) {
            return Ok(text.clone());
        }
        let problem =
            |kind, cause| Problem::new(kind, span.clone(), format!("cannot read {}: {cause}", path.display()), None);
        // The bytes, their decoding and the copy that is kept exist side by side for a moment.
        let most = room / 4;
        let bytes = read_file(path, most).map_err(|error| problem(FaultKind::Io, error.to_string()))?;
        if bytes.len() > most {
            return Err(Problem::out_of_memory(span.start, &path.display().to_string(), limit));
        }
        let text = entity_text(&bytes).map_err(|(kind, cause)| problem(kind, cause))?;
        self.file_bytes += text.len() + path.as_os_str().len();
        self.files.insert(path.to_owned(), text.clone());
        Ok(text)
    }

    pub fn held_bytes(&self) -> usize {
        self.file_bytes
    }
}

/// Up to one byte more than `most`.
fn read_file(path: &Path, most: usize) -> std::io::Result<Vec<u8>> {
    // Opening a FIFO or reading a terminal could wait for ever.
    if !path.metadata()?.is_file() {
        return Err(std::io::Error::other("not a regular file"));
    }
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(most as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// `extParsedEnt ::= TextDecl? content`
fn entity_text(bytes: &[u8]) -> Result<Arc<str>, (FaultKind, String)> {
    let decode = |encoding: Encoding, bytes| {
        decode_all(encoding, bytes)
            .map_err(|bad| (FaultKind::Encoding, format!("{} is not valid {}", hex(&bad), encoding.name())))
    };
    let detected = Encoding::detect(bytes, None);
    // Without a byte-order mark, a narrow encoding is known only from the declaration, which is ASCII.
    let declaration_end = memchr::memmem::find(bytes, b"?>").filter(|_| starts_declaration(bytes)).map(|at| at + 2);
    let head = decode(detected, &bytes[..declaration_end.unwrap_or(bytes.len())])?;
    let text = head.strip_prefix('\u{FEFF}').unwrap_or(&head);
    if !starts_declaration(text.as_bytes()) {
        return Ok(with_line_feeds(text).into());
    }
    let declaration = Declaration::parse(text, 0, true).map_err(|problem| (FaultKind::Malformed, problem.cause))?;
    if let Some(version) = declaration.version.filter(|&version| version == "1.1") {
        return Err((FaultKind::Malformed, format!("it is XML {version}, which an XML 1.0 document cannot include")));
    }
    let label = declaration.encoding.unwrap_or_default();
    let declared =
        Encoding::for_label(label).ok_or_else(|| (FaultKind::Encoding, format!("the encoding {label} is unknown")))?;
    Ok(match declaration_end {
        Some(end) => {
            with_line_feeds(&decode(if declared.width() == 1 { declared } else { detected }, &bytes[end..])?).into()
        }
        None => with_line_feeds(text.split_once("?>").unwrap_or_default().1).into(),
    })
}
