use crate::functions::testing::check;

fn check_xml(xml: &str, parameters: &str, expected: &str) {
    check(&[(&format!("serialize(parse-xml('{xml}'), map {{ {parameters} }})"), expected)]);
}

#[test]
fn writes_xml_that_reads_back() {
    let xml = r#"<a xmlns="u" xmlns:p="v" p:x="&lt;&quot;&#xA;"><b xmlns=""/>&amp;&#xD;<!--c--><?d e?></a>"#;
    check_xml(xml, "", xml);
    check(&[
        (&format!("serialize(parse-xml('{xml}')/*/*)"), r#"<b xmlns:p="v"/>"#),
        ("serialize((1, [2, 3], parse-xml('<a/>'), '<'))", "1 2 3<a/>&lt;"),
        ("serialize(1 to 3, map {'item-separator': '-'})", "1-2-3"),
        ("serialize(map {})", "SENR0001"),
    ]);
}

#[test]
fn indents_only_where_white_space_means_nothing() {
    let (xml, indented) =
        ("<a> <b><c/></b><p>x<i><j/></i></p></a>", "<a>\n  <b>\n    <c/>\n  </b>\n  <p>x<i><j/></i></p>\n</a>");
    check_xml(xml, "'indent': true()", indented);
    check_xml(r#"<a xml:space="preserve"><b/></a>"#, "'indent': true()", r#"<a xml:space="preserve"><b/></a>"#);
}

#[test]
fn honours_the_xml_parameters() {
    check_xml("<a>é</a>", "'encoding': 'ascii'", "<a>&#xE9;</a>");
    check_xml("<é/>", "'encoding': 'ascii'", "SERE0008");
    check_xml("<a>]]&gt;</a>", "'cdata-section-elements': xs:QName('a')", "<a><![CDATA[]]]]><![CDATA[>]]></a>");
    check_xml("<a>x&lt;</a>", "'use-character-maps': map {'x': '&x;'}", "<a>&x;&lt;</a>");
    check_xml("<a/>", "'doctype-system': 'a.dtd'", r#"<!DOCTYPE a SYSTEM "a.dtd"><a/>"#);
    check_xml("<a/>", "'omit-xml-declaration': false()", r#"<?xml version="1.0" encoding="UTF-8"?><a/>"#);
    check_xml("<a/>", "'standalone': true()", "SEPM0009");
    check_xml("<a/>", "'method': 'pdf'", "SEPM0016");
}

#[test]
fn writes_html_and_text() {
    check_xml(
        r#"<html><head/><br/><p/><a href="é" hidden="hidden"/><script>&lt;</script></html>"#,
        "'method': 'html'",
        "<!DOCTYPE html><html><head><meta http-equiv=\"Content-Type\" content=\"text/html; charset=UTF-8\"></head>\
         <br><p></p><a href=\"%C3%A9\" hidden></a><script><</script></html>",
    );
    check_xml(
        r#"<h:p xmlns:h="http://www.w3.org/1999/xhtml"><h:br/></h:p>"#,
        "'method': 'xhtml'",
        r#"<p xmlns="http://www.w3.org/1999/xhtml"><br /></p>"#,
    );
    check_xml("<a>&lt;<!--c--><b>x</b></a>", "'method': 'text'", "<x");
}

#[test]
fn writes_json_and_adaptive() {
    check(&[
        (
            "serialize(map {'a': [1.5, (), 'é/', parse-xml('<b/>')]}, map {'method': 'json'})",
            r#"{"a":[1.5,null,"é\/","<b\/>"]}"#,
        ),
        ("serialize((1, 2), map {'method': 'json'})", "SERE0023"),
        ("serialize(map {1: 0, '1': 0}, map {'method': 'json'})", "SERE0022"),
        (
            r#"serialize([(1, 2e0), 'a"', map {true(): ()}, xs:date('2020-01-01'), abs#1], map {'method': 'adaptive'})"#,
            r#"[(1,2.0e0),"a""",map{true():()},xs:date("2020-01-01"),fn:abs#1]"#,
        ),
    ]);
}

#[test]
fn reads_parameters_from_an_element() {
    for (content, expected) in [
        (r#"<item-separator value=" - "/>"#, "1 - 2"),
        (r#"<indent value="maybe"/>"#, "SEPM0017"),
        (r#"<indent value="no"/><indent value="no"/>"#, "SEPM0019"),
    ] {
        let (name, uri) = ("serialization-parameters", "http://www.w3.org/2010/xslt-xquery-serialization");
        check(&[(&format!("serialize((1, 2), parse-xml('<{name} xmlns=\"{uri}\">{content}</{name}>')/*)"), expected)]);
    }
}
