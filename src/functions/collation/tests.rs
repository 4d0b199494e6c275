use crate::functions::testing::check;

/// `<query>` in an expression stands for the UCA collation with those parameters.
#[cfg(feature = "icu")]
fn check_uca(cases: &[(&str, &str)]) {
    for (expression, expected) in cases {
        check(&[(&expression.replace('<', &format!("'{}?", super::UCA)).replace('>', "'"), expected)]);
    }
}

#[test]
fn knows_the_required_collations() {
    let html = crate::model::Collation::HTML_ASCII_URI;
    check(&[
        (&format!("substring-after('éaBc', 'Ab', '{html}'), compare('É', 'é', '{html}')"), "c|-1"),
        ("compare('a', 'b', 'urn:unknown')", "FOCH0002"),
    ]);
}

#[test]
#[cfg(feature = "icu")]
fn honours_parameters() {
    check_uca(&[
        ("compare('ä', 'z', <lang=de>), compare('ä', 'z', <lang=sv>)", "-1|1"),
        ("compare('Ä', 'a', <strength=primary>), compare('A', 'a', <strength=2>)", "0|0"),
        ("compare('A', 'a', <>), compare('A', 'a', <caseFirst=upper>)", "1|-1"),
        ("compare('a9', 'a10', <numeric=yes>)", "-1"),
        ("compare('a-b', 'ab', <alternate=blanked;strength=quaternary>)", "0"),
        ("compare('coté', 'côte', <>), compare('coté', 'côte', <backwards=yes>)", "-1|1"),
        ("compare('a', 'b', <what=ever>)", "-1"),
        ("compare('a', 'b', <what=ever;fallback=no>)", "FOCH0002"),
        ("collation-key('É', <strength=1>) eq collation-key('e', <strength=1>)", "true"),
    ]);
}

#[test]
#[cfg(feature = "icu")]
fn matches_parts_of_strings() {
    check_uca(&[
        ("substring-after('Die Straße 5', 'STRASSE', <strength=1>)", " 5"),
        ("substring-after('cafe\u{301}s', 'cafe', <strength=1>)", "s"),
        ("contains('cafe\u{301}', 'cafe', <>), contains('cafe\u{301}', 'café', <>)", "false|true"),
        ("substring-before('x-a*b-y', 'ab', <alternate=shifted>)", "x-"),
        ("starts-with('-ab', 'a', <alternate=shifted>), starts-with('xab', 'a', <>)", "true|false"),
        ("ends-with('aba-', 'a', <alternate=shifted>), ends-with('ab', 'a', <>)", "true|false"),
        ("contains('', '-', <alternate=shifted>)", "true"),
        ("contains('a chata', 'chat', <lang=cs>)", "true"),
    ]);
}

#[test]
#[cfg(feature = "icu")]
fn reads_saxon_uris() {
    check(&[
        ("compare('Äpfel', 'apfel', 'http://saxon.sf.net/collation?lang=de;strength=primary')", "0"),
        ("compare('A10', 'a9', 'http://saxon.sf.net/collation?ignore-case=yes;alphanumeric=yes')", "1"),
        ("compare('a', 'b', 'http://saxon.sf.net/collation?class=my.Comparator')", "FOCH0002"),
    ]);
}
