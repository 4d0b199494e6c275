//! `--keep` and `--drop`.

use crate::sandbox::{Sandbox, pipe};

#[test]
fn kept_nodes_stand_inside_their_ancestors() {
    let xml = "<r xmlns:p='u' a='&lt;'>x<g><p:k>1<p:k/></p:k><o/><p:k/></g><g/><g n='3'><h><p:k/></h></g></r><p:k/>";
    pipe(xml, "--keep //p:k").prints(
        "<r xmlns:p=\"u\" a=\"&lt;\">\n<g>\n<p:k>1<p:k/></p:k>\n<p:k/>\n</g>\n<g n=\"3\">\n<h>\n<p:k/>\n</h>\n</g>\n</r>\n<p:k/>\n",
    );
    pipe(xml, "--keep -e //@n -e //o")
        .prints("<r xmlns:p=\"u\" a=\"&lt;\">\n<g>\n<o/>\n</g>\n<g n=\"3\">\n</g>\n</r>\n");
    pipe(xml, "--keep //none").gives(1, "", &[]);
    pipe(xml, "--keep count(//g)").fails(&["not nodes"]);
    pipe(xml, "--keep //g -C @n").fails(&["--keep cannot"]);
}

#[test]
fn keeping_adds_no_space_to_text() {
    pipe("<r><p>a&amp;<b>c</b>d</p></r>", "--keep //text()").prints("<r>\n<p>a&amp;<b>c</b>d</p>\n</r>\n");
    pipe("<r xml:space='preserve'><g><k/></g></r>", "--keep //k").prints("<r xml:space=\"preserve\"><g><k/></g></r>\n");
}

#[test]
fn what_is_kept_is_closed_at_every_end() {
    let sandbox = Sandbox::new();
    sandbox.write("a", "<r><k>1</k><k>2</k><k>3</k></r>").write("cut", "<r><k>4</k><k");
    sandbox.run("--keep -m 1 --wrap all //k a a").prints("<all>\n<r>\n<k>1</k>\n</r>\n<r>\n<k>1</k>\n</r>\n</all>\n");
    sandbox.run("--keep //k cut").gives(2, "<r>\n<k>4</k>\n</r>\n", &[]);
    sandbox.run("--keep //k a -o {n} --split 2").prints("");
    assert_eq!([sandbox.read("1"), sandbox.read("2")], ["<r>\n<k>1</k>\n<k>2</k>\n</r>\n", "<r>\n<k>3</k>\n</r>\n"]);
}

#[test]
fn a_large_kept_element_passes_through_once() {
    let text = "x".repeat(9 << 20);
    let ran = pipe(format!("<r><k><k>{text}</k></k><k/></r>"), "--keep //k");
    assert!(ran.out == format!("<r>\n<k><k>{text}</k></k>\n<k/>\n</r>\n"), "{} bytes, {}", ran.out.len(), ran.err);
}

#[test]
fn dropping_leaves_every_other_byte() {
    let xml = "\u{feff}<?xml version='1.0'?>\r\n<!DOCTYPE r>\r\n<r  a = '1' b='&#65;' >t<k><k/></k><![CDATA[c]]><!--c--></r >\r\n";
    pipe(xml, "--drop //none").prints(xml);
    pipe(xml, "--drop -e //k -e //@a").prints(&xml.replace("<k><k/></k>", "").replace("  a = '1'", ""));
    pipe(xml, "--drop `//text()[2] | //comment()`").prints(&xml.replace("<![CDATA[c]]><!--c-->", ""));
    pipe("", "--drop //k").gives(0, "", &["empty"]);
    pipe(xml, "--drop --recover //k").fails(&["--drop cannot"]);
}

#[test]
fn what_is_left_after_dropping_means_the_same() {
    pipe("<r>]<k/>]<k/>>]]<k/>]>\r<k/>\n</r>", "--drop //k").prints("<r>]]&gt;]]]&gt;\r\n\n</r>");
    let latin = b"<?xml version='1.0' encoding='latin1'?><r>\xE9<k/></r>\n";
    pipe(latin.repeat(2), "--drop //k").prints(&"<?xml version='1.0' encoding='UTF-8'?><r>\u{e9}</r>\n".repeat(2));
    let wide = "<?xml version='1.0' encoding='UTF-16'?><r k=''/>".encode_utf16().flat_map(u16::to_le_bytes);
    pipe(wide.collect::<Vec<u8>>(), "--drop //@k").prints("<?xml version='1.0' encoding='UTF-8'?><r/>");
}

#[test]
fn what_cannot_be_dropped_is_said() {
    let xml = "<!DOCTYPE r [<!ENTITY e '<k/>'>]>\n<r xmlns:p='u'>&e;<p:s/></r>";
    assert!(pipe(xml, "--drop //k").err.contains(":2:16: FOER0000: cannot drop a part of what an entity"));
    for (selection, cause) in [("/r/namespace::p", "namespace node"), ("parse-xml('<r/>')", "no node of the input")] {
        let ran = pipe(xml, &format!("--drop {selection}"));
        assert!(ran.status == 2 && ran.err.contains(cause), "{ran:?}");
    }
    pipe(xml, "--drop //s").gives(0, xml, &["try //p:s"]);
    pipe("<r><k/><a></r>", "--drop //k").gives(2, "<r><a>", &["does not match"]);
}

#[test]
fn a_drop_that_waits_for_the_end_reads_a_file_again() {
    let records = |step| (0..100_000).step_by(step).map(|n| format!("<e n='{n}'>some text</e>")).collect::<String>();
    let (sandbox, query) = (Sandbox::new(), "--max-memory 2M --drop `//e[@n mod 2 = count(/e) mod 3]`");
    let ran = sandbox.write("log", records(1)).run(&format!("{query} log"));
    assert!(ran.out == records(2), "{}", ran.err);
    assert!(sandbox.pipe(records(1), query).err.contains("--max-memory"));
}

#[test]
fn dropping_streams_and_can_rewrite_a_file() {
    let (sandbox, record) = (Sandbox::new(), "<e><secret>x</secret><level>1</level></e>\n");
    sandbox.write("log", format!("<log>{}</log>", record.repeat(100_000)));
    sandbox.run("--max-memory 2M --drop `//e[level = 1]/secret` log -o log").prints("");
    assert!(sandbox.read("log") == format!("<log>{}</log>", "<e><level>1</level></e>\n".repeat(100_000)));
}
