use crate::functions::testing::check;

#[test]
fn counts_characters_not_bytes() {
    check(&[
        ("string-length('a😀é')", "3"),
        ("substring('a😀éz', 2, 2)", "😀é"),
        ("string-to-codepoints('a😀')", "97|128512"),
        ("codepoints-to-string((97, 128512))", "a😀"),
        ("codepoints-to-string(0)", "FOCH0001"),
        ("codepoints-to-string(55296)", "FOCH0001"),
        ("translate('a😀bc', '😀cb😀', 'xé')", "axé"),
    ]);
}

#[test]
fn substring_rounds_and_clamps() {
    check(&[
        ("substring('abcde', 1.5, 2.6)", "bcd"),
        ("substring('abcde', 0, 3)", "ab"),
        ("substring('abcde', -0.5, 2)", "a"),
        ("substring('abcde', 4)", "de"),
        ("substring('abcde', 9)", ""),
        ("substring('abcde', 2, -1)", ""),
        ("substring('abcde', xs:double('NaN'))", ""),
        ("substring('abcde', xs:double('-INF'))", "abcde"),
        ("substring('abcde', xs:double('-INF'), xs:double('INF'))", ""),
    ]);
}

#[test]
fn builds_results_of_any_length() {
    check(&[
        ("concat('a', (), 1.50, true())", "a1.5true"),
        ("concat(string-pad('a', 127), 'éé', 'z') => substring(127)", "aééz"),
        ("upper-case(string-pad('ab', 100)) = string-pad('AB', 100)", "true"),
        ("normalize-space(codepoints-to-string((32, 97, 9, 98, 32, 32, 99, 160, 10)))", "a b c\u{A0}"),
        ("normalize-space('  a b ')", "a b"),
        ("string-pad('ab', 2), string-pad('ab', 0), string-pad((), 2)", "abab|"),
        ("string-pad('ab', -1)", "FORG0001"),
        ("string-pad('ab', 9999999999999999999999)", "XPDY0130"),
    ]);
}

#[test]
fn finds_one_string_in_another() {
    check(&[
        ("contains('abc', 'bc'), contains('abc', ''), contains((), 'a')", "true|true|false"),
        ("('b', 'x') ! contains('abc', .)", "true|false"),
        ("starts-with('abc', 'ab'), ends-with('abc', 'ab')", "true|false"),
        ("substring-before('a=b=c', '='), substring-after('a=b=c', '=')", "a|b=c"),
        ("substring-before('abc', 'x'), substring-after('abc', 'x'), substring-after('abc', '')", "||abc"),
        ("contains-token(('a b', 'c d'), ' d '), contains-token('ab', 'a')", "true|false"),
        ("compare('a', 'b'), compare('a', ()), codepoint-equal('a', 'a')", "-1|true"),
    ]);
}

#[test]
fn changes_case() {
    check(&[
        ("upper-case('straße'), lower-case('ΟΔΟΣ')", "STRASSE|οδος"),
        ("upper-case('iı', ''), upper-case('iı', ())", "II|II"),
        ("upper-case('i', 'not a locale')", "FORG0001"),
    ]);
}

#[test]
#[cfg(feature = "icu")]
fn follows_the_locale_and_the_normal_form() {
    check(&[
        ("upper-case('iı', 'tr_TR'), lower-case('İI', 'TR-tr'), upper-case('i', 'de')", "İI|iı|I"),
        ("normalize-unicode('e\u{301}'), normalize-unicode('é', ' nfd ')", "é|e\u{301}"),
        ("normalize-unicode('ﬁ', 'NFKC'), normalize-unicode('e\u{301}', '')", "fi|e\u{301}"),
        ("normalize-unicode('a', 'NFX')", "FOCH0003"),
    ]);
}

#[test]
fn texts_of_any_length_change_as_their_characters_do() {
    let mut random = fastrand::Rng::with_seed(1);
    let pieces = ["a", "Q", "word", " ", "  ", "\t", "\n", " \r", "!", "é", "ß", "İ", "\u{212A}", "\u{A0}", "😀", "Σ"];
    for _ in 0..200 {
        let pieces = &pieces[..random.usize(2..=pieces.len())];
        let text: String = (0..random.usize(..200)).map(|_| pieces[random.usize(..pieces.len())]).collect();
        let words: Vec<&str> = text.split([' ', '\t', '\n', '\r']).filter(|word| !word.is_empty()).collect();
        let cases = [
            ("normalize-space(.)", words.join(" ")),
            ("upper-case(.)", text.to_uppercase()),
            ("lower-case(.)", text.to_lowercase()),
            ("translate(., 'aQ', 'Qz')", text.replace('Q', "z").replace('a', "Q")),
            ("translate(., 'aQ', 'é')", text.replace('Q', "").replace('a', "é")),
            ("translate(., 'éa', 'eb')", text.replace('a', "b").replace('é', "e")),
        ];
        for (call, expected) in cases {
            check(&[(&format!("'{text}' ! {call}"), &expected)]);
        }
    }
}
