use crate::functions::testing::check;

#[test]
fn rounding_keeps_the_type_and_uses_exact_digits() {
    check(&[
        ("(2.5, -2.5, 2.4999, -0.5e0, 0.49999999999999994e0) ! round(.)", "3|-2|2|-0|0"),
        ("(0.5, 1.5, 2.5, -2.5e0) ! round-half-to-even(.)", "0|2|2|-2"),
        ("round(1.125, 2), round-half-to-even(1.125, 2), round(8452, -2), round(-8450, -2)", "1.13|1.12|8500|-8400"),
        ("round(35.425e0, 2), round(0.125e0, 2), round(-0.125e0, 2), round(-0.001e0, 1)", "35.42|0.13|-0.12|-0"),
        ("every $n in -2000 to 2000 satisfies ($n div 997e0) ! (round(., 2) eq round(xs:decimal(.), 2))", "true"),
        ("round-half-to-even(xs:float(150.015), 2), round(xs:double('INF'), 2), round(1e300, -301)", "150.01|INF|0"),
        ("round(1.5, 99999999999), round(1.5, -99999999999), round(())", "1.5|0"),
        ("round(170000000000000000000000000000000000000, -38)", "FOAR0002"),
        ("floor(-1.5), ceiling(-1.5), ceiling(-0.5e0), floor(xs:untypedAtomic('2.5'))", "-2|-1|-0|2"),
        ("round(1.5) instance of xs:integer, floor(xs:float(1)) instance of xs:float", "false|true"),
        ("abs(-1), abs(-1.5), abs(-0e0), abs(xs:byte(-128))", "1|1.5|0|128"),
    ]);
}

#[test]
fn math() {
    check(&[
        ("math:pow(2, 10), math:pow(-1, 9007199254740993), math:pow(-8, 0.5), math:pow((), 1)", "1024|-1|NaN"),
        ("math:sqrt(9), math:exp10(2), math:log10(1000), math:log(0), math:exp(0)", "3|100|3|-INF|1"),
        ("math:atan2(0, -1) eq math:pi(), math:sin(0), math:cos(0), math:tan(0)", "true|0|1|0"),
        ("math:asin(2), math:acos(1), math:atan(0)", "NaN|0|0"),
        ("number('1e3'), number('x'), number(()), number(true())", "1000|NaN|NaN|1"),
    ]);
}

#[test]
fn aggregates() {
    check(&[
        ("sum(()), sum((), 'none'), sum((), ()), sum((0.1, 0.2)), sum([1, [2, 3]])", "0|none|0.3|6"),
        ("sum((xs:dayTimeDuration('PT1H'), xs:dayTimeDuration('PT30M')))", "PT1H30M"),
        ("sum((1, 'a'))", "FORG0006"),
        ("sum(xs:untypedAtomic('a'))", "FORG0001"),
        ("avg((1, 2)), avg(()), avg(('P1Y', 'P2Y') ! xs:yearMonthDuration(.))", "1.5|P1Y6M"),
        ("min((3, 1, 2)), max(('a', 'b')), max((1, xs:double('NaN'), 2)), min(())", "1|b|NaN"),
        ("max((2, 1e0)) instance of xs:double, max((xs:anyURI('b'), 'a')) instance of xs:string", "true|true"),
        ("max(('10', '9') ! xs:untypedAtomic(.))", "10"),
        ("max((1, 'a'))", "FORG0006"),
        ("min(xs:QName('a'))", "FORG0006"),
        ("string-join((1, [2, 3], ''), '-'), string-join(())", "1-2-3-|"),
    ]);
}

#[test]
fn random_numbers_follow_from_the_seed() {
    check(&[
        ("random-number-generator('')?number", "0.8833108082136426"),
        ("let $g := random-number-generator(7) return $g?next()?number = ($g?number, 1)", "false"),
        (
            "let $p := random-number-generator()?permute(1 to 50) return (deep-equal($p, 1 to 50), sum($p))",
            "false|1275",
        ),
    ]);
}
