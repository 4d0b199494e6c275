use crate::functions::testing::check;

#[test]
fn parses_every_kind_of_value() {
    check(&[
        (r#"parse-json(' {"a": [1.5e1, true, null, "\u00e9\ud83d\ude00\/"]} ')?a?*"#, "15|true|é😀/"),
        (r#"parse-json('{"a": 1, "a": 2}')?a"#, "1"),
        (r#"parse-json('{"a": 1, "a": 2}', map {'duplicates': 'use-last'})?a"#, "2"),
        (r#"parse-json('{"a": 1, "\u0061": 2}', map {'duplicates': 'reject'})"#, "FOJS0003"),
        ("parse-json('[1,]', map {'liberal': true()})?*", "1"),
        ("parse-json('1', map {'liberal': 'yes'})", "XPTY0004"),
    ]);
}

#[test]
fn refuses_what_is_not_json() {
    for json in ["", "[1,]", "[1 2]", "{a:1}", "01", "1.", "-", r#""\x""#, r#""\u12""#, "\"a", "[1}", "1 1", "\"\\é\""]
    {
        check(&[(&format!("parse-json('{json}')"), "FOJS0001")]);
    }
}

#[test]
fn handles_characters_that_xml_lacks() {
    check(&[
        (r#"parse-json('"\u0000\udead"')"#, "\u{FFFD}\u{FFFD}"),
        (r#"parse-json('"\u0008\u0041\\\udead"', map {'escape': true()})"#, r"\bA\\\uDEAD"),
        (r#"parse-json('"\udead"', map {'fallback': upper-case#1})"#, r"\UDEAD"),
    ]);
}

#[test]
fn depth_overflows_no_stack() {
    let deep = "string-pad('[', 50000) || string-pad(']', 50000)";
    check(&[
        (&format!("parse-json({deep})"), "XPDY0130"),
        (&format!("string-length(xml-to-json(json-to-xml({deep})))"), "100000"),
    ]);
}

#[test]
fn goes_through_xml_and_back() {
    check(&[
        (r#"xml-to-json(json-to-xml('{"a": [1e0, null, {}], "b\n": "/"}'))"#, r#"{"a":[1,null,{}],"b\n":"\/"}"#),
        (r#"xml-to-json(json-to-xml('"\u0000"', map {'escape': true()}))"#, r#""\u0000""#),
        (r#"xml-to-json(json-to-xml('{"a": [1], "a": [[2]]}', map {'duplicates': 'use-first'}))"#, r#"{"a":[1]}"#),
        (r#"xml-to-json(json-to-xml('{"a": [1]}'), map {'indent': true()})"#, "{\n  \"a\": [\n    1\n  ]\n}"),
        (r#"xml-to-json(json-to-xml('{"a": 1, "a": 2}'))"#, "FOJS0006"),
        ("xml-to-json(parse-xml('<map/>'))", "FOJS0006"),
    ]);
}
