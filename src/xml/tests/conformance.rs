//! The W3C XML conformance suite, for a namespace-aware reader that does not validate.

use std::fs;
use std::path::Path;

use super::recorder::{Event, read, read_in_chunks};
use crate::xml::ReadOptions;

/// The suite's canonical form.
fn canonical(events: &[Event]) -> String {
    let escaped = |text: &str| {
        let plain = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;");
        plain.replace('\t', "&#9;").replace('\n', "&#10;").replace('\r', "&#13;")
    };
    let (mut out, mut open) = (String::new(), Vec::new());
    for event in events {
        match event {
            Event::Start { name, attributes, declarations, .. } => {
                let declared = declarations
                    .iter()
                    .map(|[prefix, uri]| (format!("xmlns:{prefix}").trim_end_matches(':').to_owned(), uri));
                let mut all: Vec<_> =
                    attributes.iter().map(|[name, _, value]| (name.clone(), value)).chain(declared).collect();
                all.sort();
                let all: String = all.iter().map(|(name, value)| format!(" {name}=\"{}\"", escaped(value))).collect();
                out += &format!("<{name}{all}>");
                open.push(name);
            }
            Event::End => out += &format!("</{}>", open.pop().unwrap()),
            Event::Text(text) => out += &escaped(text),
            Event::Instruction(target, data) => out += &format!("<?{target} {data}?>"),
            Event::Comment(_) => {}
        }
    }
    out
}

/// Some outputs start with what the DTD has: its instructions and its notations. XPath sees neither.
fn without_dtd(expected: &str) -> &str {
    expected.split_once("]>\n").map_or(expected, |(_, rest)| rest)
}

fn failure(folder: &Path, verdict: &str, file: &str, output: &str) -> Option<String> {
    let path = folder.join(file);
    let input = fs::read(&path).unwrap();
    let options = ReadOptions { strict: true, external: true, base: Some(path), ..ReadOptions::default() };
    let found = read(&input, &options);
    if read_in_chunks(&input, &options, 0, &[1]) != found {
        return Some("differs when read byte by byte".to_owned());
    }
    match (verdict, &found.fault) {
        ("accept", Some(fault)) => Some(format!("refused: {fault}")),
        ("accept", None) if !output.is_empty() => {
            let (expected, found) = (fs::read_to_string(folder.join(output)).unwrap(), canonical(&found.events));
            (found != without_dtd(&expected)).then(|| format!("gives {found:?}, not {expected:?}"))
        }
        ("accept", None) | (_, Some(_)) => None,
        (_, None) => Some("accepted".to_owned()),
    }
}

#[test]
#[ignore = "needs the W3C suite, with its cases.tsv, in the folder that XSIFT_XMLCONF names"]
fn xmlconf() {
    let folder = std::env::var_os("XSIFT_XMLCONF").expect("XSIFT_XMLCONF names the suite's folder");
    let list = fs::read_to_string(Path::new(&folder).join("cases.tsv")).unwrap();
    let cases: Vec<Vec<&str>> = list.lines().skip(1).map(|line| line.split('\t').collect()).collect();
    let run = |case: &Vec<&str>| {
        Some(format!("{} ({}): {}", case[0], case[2], failure(folder.as_ref(), case[1], case[2], case[3])?))
    };
    let failures: Vec<String> = cases.iter().filter_map(run).collect();
    println!("{} of {} cases pass", cases.len() - failures.len(), cases.len());
    assert!(!cases.is_empty() && failures.is_empty(), "{}", failures.join("\n"));
}
