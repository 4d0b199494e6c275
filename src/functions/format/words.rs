//! Numbers in English words.

const SMALL: &str = "zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen \
    sixteen seventeen eighteen nineteen";
const TENS: &str = "twenty thirty forty fifty sixty seventy eighty ninety";
const SCALES: &str = "thousand million billion trillion quadrillion quintillion sextillion septillion octillion \
    nonillion decillion undecillion";

fn nth(words: &'static str, index: u128) -> &'static str {
    words.split(' ').nth(index as usize).unwrap_or_default()
}

/// In lower case: "one hundred and twenty-three", or "one hundred and twenty-third".
pub(super) fn spell(number: u128, ordinal: bool) -> String {
    let mut out = String::new();
    cardinal(number, &mut out);
    if ordinal {
        const IRREGULAR: [(&str, &str); 8] = [
            ("one", "first"),
            ("two", "second"),
            ("three", "third"),
            ("five", "fifth"),
            ("eight", "eighth"),
            ("nine", "ninth"),
            ("twelve", "twelfth"),
            ("y", "ieth"),
        ];
        let (old, new) = IRREGULAR.into_iter().find(|(ending, _)| out.ends_with(ending)).unwrap_or(("", "th"));
        out.replace_range(out.len() - old.len().., new);
    }
    out
}

fn cardinal(number: u128, out: &mut String) {
    let (unit, name) = match number {
        0..20 => return out.push_str(nth(SMALL, number)),
        20..100 => (10, nth(TENS, number / 10 - 2)),
        100..1000 => (100, "hundred"),
        _ => (1000_u128.pow(number.ilog(1000)), nth(SCALES, (number.ilog(1000) - 1).into())),
    };
    if unit > 10 {
        cardinal(number / unit, out);
        out.push(' ');
    }
    out.push_str(name);
    let (rest, joint) = match number % unit {
        0 => return,
        rest if unit == 10 => (rest, "-"),
        rest @ ..100 => (rest, " and "),
        rest => (rest, " "),
    };
    out.push_str(joint);
    cardinal(rest, out);
}

/// The "nd" of "22nd".
pub(super) fn ordinal_suffix(number: u128) -> &'static str {
    match (number % 10, number % 100) {
        (_, 11..=13) => "th",
        (1, _) => "st",
        (2, _) => "nd",
        (3, _) => "rd",
        _ => "th",
    }
}
