use std::fs;
use std::io::{self, Read, Write};
use std::path::Path;

use super::{Entry, Filter, OpenOptions, Walk};

fn read(entry: &Entry, options: &OpenOptions) -> io::Result<Vec<u8>> {
    let mut content = Vec::new();
    entry.open(options)?.bytes.read_to_end(&mut content).map(|_| content)
}

fn piped(bytes: &[u8], threads: usize) -> io::Result<Vec<u8>> {
    let entry = Entry::reader("test", Box::new(io::Cursor::new(bytes.to_vec())));
    read(&entry, &OpenOptions { threads, ..OpenOptions::default() })
}

fn entry(path: &Path) -> Entry {
    Walk::new(path.into(), Filter::default()).next().unwrap().unwrap()
}

fn records(count: u64) -> Vec<u8> {
    (0..count).flat_map(|n| format!("<r n='{}'/>\n", n.wrapping_mul(0x9e37_79b9_7f4a_7c15)).into_bytes()).collect()
}

#[cfg(all(feature = "bzip2", feature = "xz", feature = "zstd", feature = "zip"))]
mod codecs {
    use super::*;

    const FORMATS: [&str; 4] = ["gzip", "bzip2", "xz", "zstd"];

    fn pack(format: &str, content: &[u8]) -> Vec<u8> {
        let mut encoder: Box<dyn Read> = match format {
            "gzip" => Box::new(flate2::read::GzEncoder::new(content, flate2::Compression::fast())),
            "bzip2" => Box::new(::bzip2::read::BzEncoder::new(content, ::bzip2::Compression::fast())),
            "xz" => Box::new(liblzma::read::XzEncoder::new(content, 0)),
            _ => Box::new(zstd::stream::read::Encoder::new(content, 1).unwrap()),
        };
        let mut packed = Vec::new();
        encoder.read_to_end(&mut packed).unwrap();
        packed
    }

    struct Trickle(io::Cursor<Vec<u8>>);

    impl Read for Trickle {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.0.read(&mut buffer[..1])
        }
    }

    #[test]
    fn every_member_is_read_in_any_chunking() {
        for format in FORMATS {
            let packed = [pack(format, b"<a/>"), pack(format, b""), pack(format, b"<b/>")].concat();
            for threads in [1, 3] {
                assert_eq!(piped(&packed, threads).unwrap(), b"<a/><b/>", "{format}");
            }
            let entry = Entry::reader("test", Box::new(Trickle(io::Cursor::new(packed))));
            assert_eq!(read(&entry, &OpenOptions::default()).unwrap(), b"<a/><b/>", "{format}");
        }
    }

    #[test]
    fn a_cut_anywhere_names_the_format() {
        for format in FORMATS {
            let first = pack(format, b"<a/>");
            let packed = [first.clone(), pack(format, &records(4))].concat();
            for length in (6..packed.len()).filter(|length| *length != first.len()) {
                let error = piped(&packed[..length], 1).expect_err(format).to_string();
                assert_eq!(error, format!("the {format} data is cut off"), "at {length}");
            }
        }
    }

    #[test]
    fn zeros_may_follow_but_nothing_else() {
        for format in ["gzip", "bzip2", "xz"] {
            let packed = pack(format, b"<a/>");
            assert_eq!(piped(&[&packed[..], &[0; 512]].concat(), 1).unwrap(), b"<a/>", "{format}");
            let error = piped(&[&packed[..], b"<lost>record</lost>"].concat(), 1).unwrap_err().to_string();
            assert!(error.starts_with(&format!("the {format} data is corrupt")), "{error}");
        }
    }

    #[test]
    fn bzip2_blocks_come_out_in_order() {
        let content = [records(12_000), vec![b' '; 3 << 20], records(10)].concat();
        let packed = pack("bzip2", &content);
        for threads in [1, 4] {
            assert!(piped(&packed, threads).unwrap() == content);
        }
    }

    #[test]
    fn a_damaged_bzip2_byte_never_gives_other_content() {
        let content = records(3);
        let packed = pack("bzip2", &content);
        for at in 3..packed.len() {
            let mut damaged = packed.clone();
            damaged[at] ^= 0x10;
            assert!(piped(&damaged, 1).map_or(true, |read| read == content), "at {at}");
        }
    }

    /// A block lists the bytes that it uses as bitmaps of 16, so the right alphabet spells a marker.
    #[test]
    fn a_marker_inside_a_bzip2_block_is_survived() {
        for marker in [0x3141_5926_5359_u64, 0x1772_4538_5090] {
            let alphabet = (0..48).filter(|bit| marker >> (47 - bit) & 1 == 1).map(|bit| b'@' + bit);
            let content = alphabet.collect::<Vec<u8>>().repeat(3);
            for threads in [1, 2] {
                assert_eq!(piped(&pack("bzip2", &content).repeat(2), threads).unwrap(), content.repeat(2));
            }
        }
    }

    #[test]
    fn layers_are_peeled_up_to_a_limit() {
        let layered = |layers| (0..layers).fold(b"<a/>".to_vec(), |content, _| pack("gzip", &content));
        assert_eq!(piped(&layered(4), 1).unwrap(), b"<a/>");
        assert!(piped(&layered(5), 1).unwrap_err().to_string().contains("more than 4 times"));
    }

    #[test]
    fn zip_members_are_entries_and_are_checked() {
        let mut writer = ::zip::ZipWriter::new(io::Cursor::new(Vec::new()));
        let stored = ::zip::write::SimpleFileOptions::default().compression_method(::zip::CompressionMethod::Stored);
        for (name, content) in [("b.xml.gz", pack("gzip", b"<b/>")), ("notes.txt", vec![]), ("a.XML", b"<a/>".into())] {
            writer.start_file(name, stored).unwrap();
            writer.write_all(&content).unwrap();
        }
        let mut archive = writer.finish().unwrap().into_inner();
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("data");
        fs::write(&path, &archive).unwrap();
        let mut walk = Walk::new(path.clone(), Filter::default());
        let contents: Vec<_> =
            walk.by_ref().map(|found| read(&found.unwrap(), &OpenOptions::default()).unwrap()).collect();
        assert_eq!((contents, walk.passed_over), (vec![b"<a/>".to_vec(), b"<b/>".to_vec()], 1));
        assert!(piped(&archive, 1).unwrap_err().to_string().contains("zip archive can only be read from a file"));

        let at = memchr::memmem::find(&archive, b"<a/>").unwrap();
        archive[at + 1] = b'z';
        fs::write(&path, &archive).unwrap();
        assert!(read(&entry(&path), &OpenOptions::default()).unwrap_err().to_string().contains("zip data is corrupt"));
        fs::write(&path, &archive[..at]).unwrap();
        let (_, error) = Walk::new(path, Filter::default()).next().unwrap().err().unwrap();
        assert!(error.to_string().contains("zip archive is cut off"));
    }
}

#[test]
fn other_archives_are_named() {
    let mut tar = vec![0; 1024];
    tar[..5].copy_from_slice(b"a.xml");
    tar[257..262].copy_from_slice(b"ustar");
    for (bytes, name) in [(&tar[..], "tar"), (b"7z\xbc\xaf\x27\x1c..", "7z"), (b"Rar!\x1a\x07\0", "RAR")] {
        assert!(piped(bytes, 1).unwrap_err().to_string().contains(name));
    }
    let text = format!("<a>{}mustard</a>", " ".repeat(253));
    assert_eq!(piped(text.as_bytes(), 1).unwrap(), text.as_bytes());
}

#[test]
fn a_second_pass_sees_the_same_bytes_or_an_error() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("log.xml");
    let twice = OpenOptions { twice: true, ..OpenOptions::default() };
    for length in [0, 100, 256 << 10, 300 << 10] {
        let content = &records(12_000)[..length];
        fs::write(&path, content).unwrap();
        let entry = entry(&path);
        assert!(read(&entry, &twice).unwrap() == content);
        fs::File::options().append(true).open(&path).unwrap().write_all(b"<more/>").unwrap();
        assert!(read(&entry, &twice).unwrap() == content, "growth is not seen");
        if let Some((_, start)) = content.split_last() {
            for changed in [start, &[start, b"?"].concat()] {
                fs::write(&path, changed).unwrap();
                assert!(read(&entry, &twice).unwrap_err().to_string().contains("changed between"));
            }
        }
    }
}

#[test]
fn an_unforeseen_second_pass_needs_an_untouched_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("log.xml");
    fs::write(&path, "<a/>").unwrap();
    let (entry, again) = (entry(&path), OpenOptions { again: true, ..OpenOptions::default() });
    assert_eq!(read(&entry, &OpenOptions::default()).unwrap(), read(&entry, &again).unwrap());
    fs::write(&path, "<ab/>").unwrap();
    assert!(read(&entry, &again).unwrap_err().to_string().contains("changed between"));
}

#[test]
fn directories_are_walked_in_name_order_through_the_filter() {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("b")).unwrap();
    for name in ["c.XML", "b/2.log", "b/1.xml.gz", "a.xml", "._a.xml", "d.log"] {
        fs::write(folder.path().join(name), "").unwrap();
    }
    let walk = |globs: &[&str]| {
        let mut filter = Filter::default();
        globs.iter().for_each(|glob| filter.add(glob).unwrap());
        let mut walk = Walk::new(folder.path().into(), filter);
        let root = folder.path().to_str().unwrap().len() + 1;
        let names: Vec<_> = walk.by_ref().map(|found| found.unwrap().name[root..].replace('\\', "/")).collect();
        (names.join(" "), walk.passed_over)
    };
    assert_eq!(walk(&[]), ("a.xml b/1.xml.gz c.XML".into(), 3));
    assert_eq!(walk(&["*.log"]), ("b/2.log d.log".into(), 0));
    assert_eq!(walk(&["b/*", "!*.gz"]), ("b/2.log".into(), 0));
    assert_eq!(walk(&["!a*"]), ("b/1.xml.gz c.XML".into(), 3));
    assert!(Filter::default().add("[").is_err());
}

#[test]
fn positions_in_a_concatenation_lead_back_to_the_parts() {
    let parts = [("a", "1\r\n2\r3\né"), ("empty", ""), ("b", "xy\nz")];
    let whole = Entry::concat(parts.map(|(name, text)| Entry::reader(name, Box::new(text.as_bytes()))).into());
    assert_eq!(read(&whole, &OpenOptions::default()).unwrap(), "1\r\n2\r3\néxy\nz".as_bytes());
    let locate = |line, column| {
        let (name, line, column) = whole.locate(line, column);
        format!("{name}:{line}:{column}")
    };
    assert_eq!([locate(4, 1), locate(4, 2), locate(4, 3), locate(5, 1)], ["a:4:1", "b:1:1", "b:1:2", "b:2:1"]);
}

#[cfg(unix)]
#[test]
fn a_pipe_is_ready_only_when_a_read_would_return() {
    use super::Bytes;
    let (reader, mut writer) = io::pipe().unwrap();
    let mut pipe = super::pipe::Pipe::new(std::os::fd::OwnedFd::from(reader).into());
    assert!(!pipe.is_ready());
    writer.write_all(b"<a>").unwrap();
    assert!(pipe.is_ready());
    assert_eq!(pipe.read(&mut [0; 8]).unwrap(), 3);
    assert!(!pipe.is_ready());
}
