//! Inputs as people have them.

use std::fs;
use std::io::{Read, Write};

use crate::sandbox::{Ran, Sandbox, pipe, run};

/// The same document as other tools would save it, each with the flags that it needs.
fn saved_again(text: &str) -> Vec<(&'static str, &'static str, Vec<u8>)> {
    let body = text.strip_prefix("<?xml version=\"1.0\" encoding=\"UTF-8\"?>").unwrap_or(text);
    let declared = |label: &str| format!("<?xml version=\"1.0\" encoding=\"{label}\"?>{body}");
    let wide = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    let in_page = |page: &'static encoding_rs::Encoding, text: &str| page.encode(text).0.into_owned();
    vec![
        ("bom", "", format!("\u{feff}{text}").into()),
        ("crlf", "", text.replace('\n', "\r\n").into()),
        ("cr", "", text.replace('\n', "\r").into()),
        ("utf16le-bom", "", wide(&format!("\u{feff}{}", declared("UTF-16")), u16::to_le_bytes)),
        ("utf16be", "", wide(&declared("UTF-16"), u16::to_be_bytes)),
        ("utf16le-still-declaring-utf8", "", wide(&format!("\u{feff}{text}").replace('\n', "\r\n"), u16::to_le_bytes)),
        ("utf32le", "", declared("UTF-32").chars().flat_map(|c| u32::from(c).to_le_bytes()).collect()),
        ("latin1", "", in_page(encoding_rs::WINDOWS_1252, &declared("latin1"))),
        ("gb18030", "", in_page(encoding_rs::GB18030, &declared("GB18030"))),
        ("undeclared-cp1252", "--encoding cp1252", in_page(encoding_rs::WINDOWS_1252, body)),
    ]
}

#[test]
fn samples_give_the_same_results_however_they_are_saved() {
    let sandbox = Sandbox::new();
    for sample in ["app.xml", "orders.xml", "feed.xml", "security.xml", "statement.xml"] {
        let query = "-n `//* | //@* | //text()`";
        let expected = sandbox.run(&format!("{query} streams/{sample}")).out;
        assert!(expected.lines().count() > 20);
        for (name, flags, bytes) in saved_again(&sandbox.read(&format!("streams/{sample}"))) {
            sandbox.write(name, bytes).run(&format!("{flags} {query} {name}")).prints(&expected);
        }
    }
}

#[test]
fn any_file_name_will_do() {
    let sandbox = Sandbox::new();
    for name in ["with space.xml", "ünï 日本.XML", "no-extension", "100%25#a[1].xml", "really-plain.gz", "-dash.xml"]
    {
        sandbox
            .write(name, "<a>1</a>")
            .run(&format!("-H -- `/a/string(), doc(base-uri(/))/a + 1` `{name}`"))
            .prints(&format!("{name}:1\n{name}:2\n"));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_name_need_not_be_utf8() {
    use std::os::unix::ffi::OsStrExt;
    let (sandbox, name) = (Sandbox::new(), std::ffi::OsStr::from_bytes(b"caf\xe9.xml"));
    Ran::new("", sandbox.write(name, "<a/>").command("-H /a").arg(name).output().unwrap())
        .prints("caf\u{fffd}.xml:<a/>\n");
}

fn gzip(content: &str) -> Vec<u8> {
    let mut packed = Vec::new();
    flate2::read::GzEncoder::new(content.as_bytes(), flate2::Compression::fast()).read_to_end(&mut packed).unwrap();
    packed
}

#[test]
fn compressed_input_can_come_through_a_pipe_or_be_read_twice() {
    let numbers: String = (0..60_000_u64).map(|n| format!("<n>{}</n>", n * 7919 % 60_000)).collect();
    let (sandbox, packed) = (Sandbox::new(), gzip(&numbers));
    for threads in [1, 2] {
        sandbox.pipe(&packed, &format!("-j {threads} -c //n")).prints("60000\n");
        sandbox
            .write("n", &packed)
            .run(&format!("-j {threads} --max-memory 3M -t `//n[. = max(//n)]` n"))
            .prints("59999\n");
        sandbox.pipe(&packed[..packed.len() / 2], &format!("-j {threads} count(//n)")).fails(&["gzip data is cut off"]);
    }
    run("`//page[1]/title/text()` streams/wiki.xml.bz2").prints("Alder\n");
}

#[test]
fn directories_and_archives_are_walked_in_name_order() {
    let sandbox = Sandbox::new();
    sandbox.write("d/b.xml.gz", gzip("<n>2</n>")).write("d/a/z.XML", "<n>1</n>").write("d/c.log", "<n>3</n>");
    sandbox.run("-t /n d").gives(0, "1\n2\n", &["passed over 1 file", "--glob"]);
    sandbox.run("-t /n d -g *.log -g *.gz").prints("2\n3\n");

    let mut archive = zip::ZipWriter::new(fs::File::create(sandbox.path("d/all.zip")).unwrap());
    for (name, content) in [("y.xml", "<n/><n/>"), ("x.xml", "<n/>")] {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    archive.finish().unwrap();
    sandbox.run("-c /n d/all.zip").prints("d/all.zip/x.xml:1\nd/all.zip/y.xml:2\n");
    sandbox.run("--concat count(/n) d -g *.zip").prints("3\n");
}

#[test]
fn concatenated_inputs_are_one_but_keep_their_positions() {
    let sandbox = Sandbox::new();
    sandbox.write("1", "<r>\n<a/>").write("2", gzip("<a/>\n<a/></r>\n")).write("3", "\n<a></b>");
    sandbox.run("--concat -c /r/a 1 2").prints("3\n");
    sandbox.run("--concat -H -n /r/a 1 2 3").gives(2, "1:2:<a/>\n2:1:<a/>\n2:2:<a/>\n", &["xsift: 3:2:"]);
    sandbox.run("--concat count(//a) 1 absent 2").fails(&["absent"]);
}

#[test]
fn many_files_give_the_same_output_on_any_number_of_threads() {
    let sandbox = Sandbox::new();
    for file in 0..150 {
        // Some are broken, some warn, and some have more results than a worker may hold.
        let records: String =
            (0..if file % 70 == 9 { 70_000 } else { file % 5 }).map(|n| format!("<r n='{}'/>\n", n + file)).collect();
        let tail = ["", "", "<r n='x'/>", "<r", "stray"][file % 11 % 5];
        sandbox.write(format!("many/{file:03}.xml"), records + tail);
    }
    for flags in ["-H -n", "-c", "-l", "-m 1", "--skip-errors --unique .", "-q"] {
        let [one, four] = [1, 4].map(|threads| sandbox.run(&format!("-j {threads} {flags} `/r[@n > 2]/@n` many")));
        assert!(
            (one.status, &one.out, &one.err) == (four.status, &four.out, &four.err),
            "{flags}\n{}\n{}",
            one.err,
            four.err
        );
        assert!(!one.out.is_empty() || flags == "-q");
    }
}

#[test]
fn damaged_records_can_be_skipped_and_kept() {
    let (sandbox, query) = (Sandbox::new(), "--record payment /payment/@ref streams/payments.log");
    sandbox.run(query).gives(2, "p1\np2\n", &["payments.log:", "--skip-errors"]);
    sandbox.run(&format!("{query} --skip-errors")).gives(0, "p1\np2\np4\n", &["payments.log:"]);
    sandbox.write("bad", "earlier\n").run(&format!("{query} --rejects bad")).gives(0, "p1\np2\np4\n", &[]);
    assert!(sandbox.read("bad").starts_with("earlier\n<payment ref=\"p3\"><sta\n"));
    sandbox.run(&format!("{query} --rejects streams/payments.log")).fails(&["both an input"]);
}

#[test]
fn nothing_outside_the_input_is_read_unless_asked() {
    let sandbox = Sandbox::new();
    sandbox.write("d/a.dtd", "<!ENTITY e 'text'>").write("d/a.xml", "<!DOCTYPE a SYSTEM 'a.dtd'><a>&e;</a>");
    sandbox.run("/a d/a.xml").fails(&["--dtd"]);
    sandbox.run("--dtd d/a.dtd /a d/a.xml").prints("<a>text</a>\n");
    sandbox.run("--external /a d/a.xml").prints("<a>text</a>\n");
}

#[test]
fn the_other_ways_of_reading_agree() {
    for flags in ["--parser xml-rs", "--no-stream", "--strict", "-j 1"] {
        run(&format!("{flags} -t `//order[sum(line) > 100]/buyer` streams/orders.xml"))
            .prints("Café Müller\nNuts, Bolts & Co\n");
    }
    run("--strict -c //event streams/app.xml").fails(&["--strict"]);
    pipe("<a/>", "--encoding klingon /a").fails(&["klingon"]);
}

#[test]
fn a_flag_that_would_do_nothing_is_refused() {
    for flag in ["--recover", "--record a", "--encoding latin1", "--dtd a.dtd", "--external"] {
        pipe("<a/>", &format!("--parser xml-rs {flag} /a")).fails(&["cannot be used with"]);
    }
    pipe("<a/>", "--record //a /a").fails(&["name alone"]);
    run("streams/app.xml //event").fails(&["the expression comes first"]);
}
