use std::sync::{Arc, Mutex};

use crate::functions::testing::{check, check_in};
use crate::functions::{Environment, Statics};

#[test]
fn describes_the_processor() {
    check(&[
        ("('product-name', 'xpath-version', 'nope') ! system-property('xsl:' || .)", "xsift|3.1|"),
        ("system-property('xsl:product-version')", env!("CARGO_PKG_VERSION")),
        ("system-property('unbound:x')", "XTDE1390"),
        ("('concat', 'xs:date', 'saxon:path', 'current', 'nope') ! function-available(.)", "true|true|true|true|false"),
        (
            "(1, 2, 9, -1) ! function-available('concat', .), function-available('xs:date', 2)",
            "false|true|true|false|false",
        ),
        ("('xs:token', 'xs:anyType', 'xs:nope', 'token') ! type-available(.)", "true|true|false|false"),
        ("element-available('xsl:if'), count(saxon:current-mode-name())", "false|0"),
        ("saxon:get-configuration()?allow-files", "false"),
        ("saxon:get-controller() => map:keys()", "input|class"),
        ("('a', 'b') ! saxon:get-context()?*", "a|1|2|b|2|2"),
    ]);
}

#[test]
fn helps_to_debug() {
    let traced = Arc::new(Mutex::new(String::new()));
    let heard = Arc::clone(&traced);
    let tracer = Some(Arc::new(move |line: &str| heard.lock().unwrap().push_str(line)) as _);
    let calls = "trace(1, 'a'), saxon:pause-tracing(), trace(2, 'b'), saxon:resume-tracing(), trace(3, 'c')";
    check_in(&Statics::default(), &Arc::new(Environment { tracer, ..Environment::default() }), &[(calls, "1|2|3")]);
    assert_eq!(*traced.lock().unwrap(), "a: xs:integer 1c: xs:integer 3");
    check(&[("for-each(1, function($n) { saxon:print-stack() })", "function#1")]);
}

#[test]
fn reads_unparsed_entities() {
    let document = r#"parse-xml('<!DOCTYPE a [<!NOTATION n SYSTEM "n"><!ENTITY e PUBLIC "id" "urn:e" NDATA n>]><a/>')"#;
    check(&[
        (&format!("{document}/a ! (unparsed-entity-uri('e'), unparsed-entity-public-id('e'))"), "urn:e|id"),
        (&format!("{document} ! (saxon:unparsed-entities(.), unparsed-entity-uri('f'))"), "e|"),
    ]);
}

#[test]
fn tells_of_nodes() {
    for (expression, expected) in [
        ("//b[2] ! (saxon:line-number(), saxon:column-number(.))", "2|2"),
        (
            "(/, /a, //@x, //b/text(), /a/processing-instruction()) ! saxon:path()",
            "/|/a|/a/b[2]/@x|/a/b[2]/text()[1]|/a/processing-instruction(p)[1]",
        ),
        ("saxon:has-same-nodes(//b, reverse((//b, //b))), saxon:has-same-nodes(//b, //b[1])", "true|false"),
        ("saxon:generate-id(/a) = generate-id(/a)", "true"),
        ("(/a, //@x, 1, xs:token('t')) ! saxon:type-annotation(.)", "xs:untyped|xs:untypedAtomic|xs:integer|xs:token"),
        ("//processing-instruction() ! (saxon:get-pseudo-attribute('k'), saxon:get-pseudo-attribute('z'))", "<A|"),
        ("saxon:namespace-node('p', 'u') ! (name(), string(), saxon:line-number())", "p|u|-1"),
        ("saxon:namespace-node('xmlns', 'u')", "XQDY0101"),
    ] {
        let document = "parse-xml('<a><b/>\n <b x=\"1\">t</b><?p j=\"k=\" k = \"&lt;&#x41;\"?></a>')";
        check(&[(&format!("{document} ! ({expression})"), expected)]);
    }
}

#[test]
fn converts_binary_values() {
    check(&[
        ("saxon:base64Binary-to-string(xs:base64Binary('aMOp'), 'UTF-8')", "hé"),
        ("saxon:hexBinary-to-string(xs:hexBinary('80E9'), 'ISO-8859-1')", "\u{80}é"),
        ("saxon:hexBinary-to-string(xs:hexBinary('E9'), 'UTF-8')", "FOUT1190"),
        ("saxon:string-to-base64Binary('hé', 'utf-8'), saxon:string-to-hexBinary('é', 'UTF-16LE')", "aMOp|E900"),
        ("saxon:string-to-hexBinary('é', 'ascii')", "FOUT1190"),
        (
            "saxon:base64Binary-to-octets(xs:base64Binary('AQI=')), saxon:hexBinary-to-octets(xs:hexBinary('FF'))",
            "1|2|255",
        ),
        ("saxon:octets-to-base64Binary((1, 2)), saxon:octets-to-hexBinary(255)", "AQI=|FF"),
        ("saxon:octets-to-hexBinary(256)", "FORG0001"),
        ("saxon:string-to-utf8('é')", "195|169"),
    ]);
}

#[test]
fn works_on_numbers() {
    check(&[
        (
            "saxon:decimal-divide(2, 3, 4), saxon:decimal-divide(1, 8, 2), saxon:decimal-divide(1, 4, 99)",
            "0.6667|0.12|0.25",
        ),
        ("saxon:decimal-divide(1, 0, 2)", "FOAR0001"),
        ("(9, 8, 65534, 1114112) ! saxon:valid-character(.)", "true|false|false|false"),
    ]);
}

#[test]
#[cfg(feature = "time-zones")]
fn knows_civil_time() {
    for (call, expected) in [
        ("adjust-to-civil-time(?, 'America/New_York')", "2008-07-10T08:00:00-04:00|2008-01-10T07:00:00-05:00"),
        ("adjust-to-civil-time(?, 'Nowhere')", "FODT0003"),
        ("in-summer-time(?, 'Australia/Sydney')", "false|true"),
        ("in-summer-time(?, 'gb')", "true|false"),
        ("in-summer-time(?, 'zz')", ""),
    ] {
        let moments = "('07', '01') ! xs:dateTime('2008-' || . || '-10T12:00:00Z')";
        check(&[(&format!("for-each({moments}, saxon:{call})"), expected)]);
    }
}
