use crate::functions::testing::check;

#[test]
fn maps() {
    let merge = |how| format!("map:merge((map{{1: 'a'}}, map{{2: 'b', 1: 'c'}}), map{{'duplicates': '{how}'}})?*");
    check(&[
        ("map:keys(map{'z': 1, 'a': 2} => map:put('m', 3) => map:put('z', 4))", "z|a|m"),
        (
            "map{1: 'a', 2: 'b'} ! (map:size(map:remove(., (1e0, 3))), map:get(., 2.0), map:contains(., '1'))",
            "1|b|false",
        ),
        ("map:for-each(map:entry('k', 'v'), concat#2)", "kv"),
        ("map:find([map{'k': 1, 'in': map{'k': (2, 3)}}], 'k')?* ", "1|2|3"),
        ("map:size(fold-left(1 to 500, map{}, function($m, $n) { map:put($m, 'last', map:remove($m, 'last')) }))", "1"),
        (
            "map:merge((map{1: 0}, map{1e0: 0}), map{'duplicates': 'use-last'}) instance of map(xs:double, item())",
            "true",
        ),
        (&merge("use-first"), "a|b"),
        (&merge("use-last"), "c|b"),
        (&merge("combine"), "a|c|b"),
        (&merge("reject"), "FOJS0003"),
        (&merge("other"), "FOJS0005"),
    ]);
}

#[test]
fn a_little_merged_into_a_large_map_follows_the_same_rules() {
    let large = "map:merge((1 to 100) ! map:entry(., .))";
    let merge = |how| format!("map:merge(({large}, map{{1: 'a', 0: 'b'}}), map{{'duplicates': '{how}'}})?(0 to 2)");
    check(&[
        (&merge("use-first"), "b|1|2"),
        (&merge("use-last"), "b|a|2"),
        (&merge("combine"), "b|1|a|2"),
        (&merge("reject"), "FOJS0003"),
    ]);
}

#[test]
fn arrays() {
    check(&[
        ("array:size([(), (1, 2)]), array:get([1, 2], 2), array:head([(3, 4)]), array:tail([1, 5])?*", "2|2|3|4|5"),
        ("array:put([1, 2], 1, 'a')?*, array:append([1], 'b')?*, array:insert-before([1], 2, 'c')?*", "a|2|1|b|1|c"),
        ("let $a := [1, 2, 3] return (array:append(array:subarray($a, 1, 1), 'x')?*, $a?*)", "1|x|1|2|3"),
        ("array:subarray([1, 2], 3)?*, array:remove([1, 2, 3], (3, 1))?*, array:reverse([1, 2])?*", "2|2|1"),
        (
            "array:join(([1], [], [2]))?*, array:size(array:join(())), array:flatten([1, [2, [3 to 4]]])",
            "1|2|0|1|2|3|4",
        ),
        ("array:for-each([(1, 2), ()], count#1)?*, array:filter([1, ()], exists#1)?*", "2|0|1"),
        ("array:fold-left([1, 2], '.', concat#2), array:fold-right([1, 2], '.', concat#2)", ".12|12."),
        ("array:for-each-pair([1, 2], ['a'], concat#2)?*, array:sort([2, (1, 3), 1])?*", "1a|1|1|3|2"),
        ("array:get([1], 2)", "FOAY0001"),
        ("array:tail([])", "FOAY0001"),
        ("array:subarray([1], 1, 2)", "FOAY0001"),
        ("array:subarray([1], 1, -1)", "FOAY0002"),
    ]);
}
