use super::nodes::check_on_document;
use crate::functions::testing::check;

#[test]
fn components() {
    for (value, functions, expected) in [
        (
            "dateTime('2024-02-29T10:20:30-05:00')",
            "year month day hours minutes seconds timezone",
            "2024|2|29|10|20|30|-05:00",
        ),
        ("date('2024-02-29Z')", "year month day timezone", "2024|2|29|Z"),
        ("time('10:20:30')", "hours minutes seconds timezone", "10|20|30"),
        ("dayTimeDuration('P1DT2H3M4S')", "days hours minutes seconds", "1|2|3|4"),
        ("yearMonthDuration('P14M')", "years months", "1|2"),
    ] {
        let kind = value.split('(').next().unwrap();
        let calls: Vec<String> =
            functions.split(' ').map(|part| format!("get-{part}-from-{kind}(xs:{value})")).collect();
        check(&[(&calls.join(", "), expected)]);
    }
}

#[test]
fn time_zones() {
    for (kind, value, added, removed) in [
        ("dateTime", "2024-03-01T01:00:00+02:00", "2024-02-29T23:00:00Z", "2024-03-01T02:00:00"),
        ("date", "2024-03-01+02:00", "2024-02-29Z", "2024-03-01"),
        ("time", "01:00:00+02:00", "23:00:00Z", "02:00:00"),
    ] {
        check(&[
            (&format!("add-timezone-to-{kind}(xs:{kind}('{value}'))"), added),
            (&format!("remove-timezone-from-{kind}(xs:{kind}('{value}'))"), added.trim_end_matches('Z')),
            (&format!("remove-timezone-from-{kind}(xs:{kind}('{value}'), xs:dayTimeDuration('PT3H'))"), removed),
        ]);
    }
}

#[test]
fn durations() {
    let between = |function, end, start| format!("{function}(xs:dateTime('{end}'), xs:dateTime('{start}'))");
    let (january, march, noon) = ("2023-01-15T12:00:00", "2024-03-15T11:00:00", "2024-03-15T11:00:00-01:00");
    check(&[
        (&between("get-dayTimeDuration-from-dateTimes", noon, march), "PT1H"),
        (&between("subtract-dateTimes-yielding-dayTimeDuration", march, noon), "-PT1H"),
        (&between("get-yearMonthDuration-from-dateTimes", march, january), "P1Y1M"),
        (&between("get-yearMonthDuration-from-dateTimes", noon, january), "P1Y2M"),
        (&between("subtract-dateTimes-yielding-yearMonthDuration", january, march), "-P1Y1M"),
        ("dayTimeDuration-from-seconds(90.5), yearMonthDuration-from-months(-14)", "PT1M30.5S|-P1Y2M"),
    ]);
}

#[test]
fn names() {
    check_on_document(&[
        ("expanded-QName('u', 'a') ! (get-local-name-from-QName(.), get-namespace-from-QName(.))", "a|u"),
        ("get-in-scope-namespaces(/r), get-namespace-uri-for-prefix(/r, 'p')", "xml|p|urn:p"),
        ("for $d in (true(), false()) return namespace-uri-from-QName(QName-in-context('x', $d, //@*:k))", "urn:d|"),
        ("QName-in-context('xs:int', false()) eq xs:QName('xs:int')", "true"),
        ("QName-in-context('p:x', false())", "FONS0004"),
        ("Q{http://www.w3.org/2003/05/xpath-functions}count(//a)", "2"),
    ]);
}

#[test]
fn uris() {
    check(&[("(true(), false()) ! escape-uri('a b/é#%[~?', .)", "a%20b%2F%C3%A9#%%5B~%3F|a%20b/%C3%A9#%[~?")]);
}

#[test]
fn sequences_and_nodes() {
    check_on_document(&[
        ("insert((1, 2), 2, 'a'), item-at((5, 6), 2), item-at(5, 0), sequence-deep-equal(1, 1.0)", "1|a|2|6|true"),
        ("sequence-node-equal(//a, /r/a), sequence-node-equal(//a, reverse(//a))", "true|false"),
        ("distinct-nodes((//*:b, /r, //*:b)) ! name()", "p:b|r"),
        ("(., /r, //@key, /r/text(), //comment()) ! node-kind(.)", "document|element|attribute|text|comment"),
        ("(//processing-instruction(), /r/namespace::p) ! node-kind(.)", "processing-instruction|namespace"),
        ("(1, 2) ! context-item()", "1|2"),
        ("input()", "XPDY0002"),
    ]);
}
