//! URI references (RFC 3986), and the `file:` URIs of local paths.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use super::NodeRef;

/// The five parts of a reference. Characters that a URI would have to escape are let through, as in an IRI.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reference<'a> {
    pub scheme: Option<&'a str>,
    pub authority: Option<&'a str>,
    pub path: &'a str,
    pub query: Option<&'a str>,
    pub fragment: Option<&'a str>,
}

impl<'a> Reference<'a> {
    /// None for a bad scheme, a second `#`, or a `%` without two hexadecimal digits.
    pub fn parse(text: &'a str) -> Option<Self> {
        let split = |text: &'a str, mark| text.split_once(mark).map_or((text, None), |(head, tail)| (head, Some(tail)));
        let (rest, fragment) = split(text, '#');
        let (mut path, query) = split(rest, '?');
        let mut scheme = None;
        if let Some((name, rest)) = path.split_once(':').filter(|(name, _)| !name.contains('/')) {
            (scheme, path) = (Some(name), rest);
        }
        let mut authority = None;
        if let Some(rest) = path.strip_prefix("//") {
            let (host, rest) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
            (authority, path) = (Some(host), rest);
        }
        let valid = scheme.is_none_or(is_scheme)
            && fragment.is_none_or(|fragment| !fragment.contains('#'))
            && text.split('%').skip(1).all(|after| escaped_byte(after.as_bytes()).is_some());
        valid.then_some(Self { scheme, authority, path, query, fragment })
    }

    /// Whether relative references can be resolved against it, as they cannot against `urn:a:b`.
    pub fn is_hierarchical(&self) -> bool {
        self.authority.is_some() || self.path.starts_with('/')
    }
}

fn is_scheme(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '+' | '-' | '.'))
}

/// The byte that two leading hexadecimal digits spell.
fn escaped_byte(digits: &[u8]) -> Option<u8> {
    let digit = |at: usize| char::from(*digits.get(at)?).to_digit(16);
    u8::try_from(digit(0)? * 16 + digit(1)?).ok()
}

/// Whether `text` is a valid reference with a scheme.
pub(crate) fn is_absolute(text: &str) -> bool {
    Reference::parse(text).is_some_and(|reference| reference.scheme.is_some())
}

/// RFC 3986, section 5.2. None if either is not a reference.
pub(crate) fn resolve(base: &str, reference: &str) -> Option<String> {
    let (base, mut target) = (Reference::parse(base)?, Reference::parse(reference)?);
    let mut path = target.path.to_owned();
    if target.scheme.is_none() {
        target.scheme = base.scheme;
        if target.authority.is_none() {
            target.authority = base.authority;
            if path.is_empty() {
                path.push_str(base.path);
                target.query = target.query.or(base.query);
            } else if !path.starts_with('/') {
                let root = if base.authority.is_some() { "/" } else { "" };
                path.insert_str(0, base.path.rfind('/').map_or(root, |slash| &base.path[..=slash]));
            }
        }
    }
    let path = without_dot_segments(&path);
    let parts = [
        ("", target.scheme, ":"),
        ("//", target.authority, ""),
        ("", Some(&path), ""),
        ("?", target.query, ""),
        ("#", target.fragment, ""),
    ];
    Some(parts.into_iter().filter_map(|(before, part, after)| Some([before, part?, after])).flatten().collect())
}

/// A node's base URI: its tree's, as changed by each `xml:base` on the way down to it.
pub(crate) fn base_of(node: NodeRef<'_>) -> Option<String> {
    let attributes = node.lineage().flat_map(NodeRef::attributes);
    let changes = attributes.filter(|attribute| attribute.name().is_some_and(|name| name.written() == "xml:base"));
    let changes: Vec<_> = changes.map(NodeRef::string_so_far).collect();
    let origin = node.tree().origin().base_uri.as_deref().map(str::to_owned);
    changes
        .into_iter()
        .rfold(origin, |base, change| base.and_then(|base| resolve(&base, change)).or(Some(change.into())))
}

fn without_dot_segments(path: &str) -> String {
    let (root, relative) = path.split_at(usize::from(path.starts_with('/')));
    let mut kept = Vec::new();
    for segment in relative.split('/') {
        match segment {
            "." => {}
            ".." => _ = kept.pop(),
            _ => kept.push(segment),
        }
    }
    if matches!(relative.rsplit('/').next(), Some("." | "..")) {
        kept.push("");
    }
    root.to_owned() + &kept.join("/")
}

/// Appends `bytes` with `%XX` for each that is not ASCII or that `keep` refuses.
pub(crate) fn percent_encode(bytes: &[u8], keep: impl Fn(u8) -> bool, out: &mut String) {
    for &byte in bytes {
        if byte.is_ascii() && keep(byte) {
            out.push(byte.into());
        } else {
            _ = write!(out, "%{byte:02X}");
        }
    }
}

fn percent_decode(text: &str) -> Vec<u8> {
    let (mut rest, mut bytes) = (text.as_bytes(), Vec::new());
    while let [first, tail @ ..] = rest {
        let escaped = escaped_byte(tail).filter(|_| *first == b'%');
        bytes.push(escaped.unwrap_or(*first));
        rest = if escaped.is_some() { &tail[2..] } else { tail };
    }
    bytes
}

/// The `file:` URI of a path, from the working directory if it is relative. A directory's ends in a slash.
pub(crate) fn from_path(path: &Path) -> String {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let mut bytes = path.as_os_str().as_encoded_bytes().to_owned();
    if cfg!(windows) {
        bytes.iter_mut().filter(|byte| **byte == b'\\').for_each(|byte| *byte = b'/');
    }
    let mut uri = String::from(if bytes.starts_with(b"/") { "file://" } else { "file:///" });
    percent_encode(&bytes, |byte| byte.is_ascii_alphanumeric() || b"/-._~!$&'()*+,;=:@".contains(&byte), &mut uri);
    if path.is_dir() && !uri.ends_with('/') {
        uri.push('/');
    }
    uri
}

/// The path that a `file:` URI names on this machine. None for any other scheme or host.
pub(crate) fn to_path(uri: &str) -> Option<PathBuf> {
    let uri = Reference::parse(uri)?;
    // Some systems read a path that starts with two slashes as another host's.
    let is_local = matches!(uri.authority, None | Some("" | "localhost")) && !uri.path.starts_with("//");
    (uri.scheme?.eq_ignore_ascii_case("file") && is_local).then(|| native_path(percent_decode(uri.path)))?
}

#[cfg(unix)]
fn native_path(bytes: Vec<u8>) -> Option<PathBuf> {
    Some(<std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec(bytes).into())
}

#[cfg(not(unix))]
fn native_path(bytes: Vec<u8>) -> Option<PathBuf> {
    let path = String::from_utf8(bytes).ok()?;
    Some(path.strip_prefix('/').filter(|rest| rest.get(1..2) == Some(":")).unwrap_or(&path).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn resolves_each_kind_of_reference() {
        for (reference, expected) in [
            ("x:y", "x:y"),
            ("n", "http://h/a/b/n"),
            ("./n/", "http://h/a/b/n/"),
            ("/n", "http://h/n"),
            ("//other", "http://other"),
            ("?r", "http://h/a/b/c?r"),
            ("#f", "http://h/a/b/c?q#f"),
            ("", "http://h/a/b/c?q"),
            ("..", "http://h/a/"),
            ("../../../../n", "http://h/n"),
            ("n/../m?x/../y", "http://h/a/b/m?x/../y"),
        ] {
            assert_eq!(resolve("http://h/a/b/c?q", reference).as_deref(), Some(expected));
        }
    }

    #[test]
    fn refuses_what_is_no_reference() {
        for text in [":", "1a:b", "a%2", "a%gg", "a#b#c"] {
            assert!(Reference::parse(text).is_none(), "{text}");
        }
    }

    #[test]
    #[cfg(unix)]
    fn paths_round_trip() {
        let path = Path::new("/no such/100%#é?.xml");
        assert_eq!(from_path(path), "file:///no%20such/100%25%23%C3%A9%3F.xml");
        assert_eq!(to_path(&from_path(path)).as_deref(), Some(path));
        assert_eq!(to_path("file://elsewhere/a"), None);
        assert_eq!(to_path("http://localhost/a"), None);
    }
}
