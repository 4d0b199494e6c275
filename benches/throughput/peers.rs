//! `count(//event[@level = 'ERROR'])`, written by hand for two other parsers.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

fn open(path: &Path) -> BufReader<File> {
    BufReader::with_capacity(128 << 10, File::open(path).unwrap())
}

pub fn xml_rs(path: &Path) -> u64 {
    use xml::reader::XmlEvent;
    let is_error = |event: &XmlEvent| match event {
        XmlEvent::StartElement { name, attributes, .. } if name.local_name == "event" => {
            attributes.iter().any(|attribute| attribute.name.local_name == "level" && attribute.value == "ERROR")
        }
        _ => false,
    };
    xml::EventReader::new(open(path)).into_iter().map(Result::unwrap).filter(is_error).count() as u64
}

/// It checks end tags, and far less else than the others do.
pub fn quick_xml(path: &Path) -> u64 {
    use quick_xml::events::Event;
    let (mut reader, mut buffer, mut count) = (quick_xml::Reader::from_reader(open(path)), Vec::new(), 0);
    loop {
        buffer.clear();
        match reader.read_event_into(&mut buffer).unwrap() {
            Event::Start(tag) | Event::Empty(tag) if tag.name().as_ref() == "event" => {
                count +=
                    u64::from(tag.try_get_attribute("level").unwrap().is_some_and(|level| &*level.value == "ERROR"));
            }
            Event::Eof => return count,
            _ => {}
        }
    }
}
