//! Errors, hints, plans and figures.

use crate::sandbox::{Sandbox, pipe, run};

#[test]
fn a_bad_expression_is_underlined() {
    assert_eq!(
        run("`//order[contians(buyer, 'é')]` streams/orders.xml").err,
        "xsift: XPST0017: there is no function `contians`\n   | //order[contians(buyer, 'é')]\n   |         ^^^^^^^^\n  \
         help: did you mean `contains`?\n"
    );
    run("//order[ streams/orders.xml").fails(&["XPST0003", "^"]);
    run("`` streams/orders.xml").fails(&["XPST0003"]);
    run("//order -C @id -C `buyer +` streams/orders.xml").fails(&["XPST0003", "| buyer +\n"]);
}

#[test]
fn a_dynamic_error_shows_both_places_and_the_value() {
    let xml = "<s n='7'/>\n<s n='x'/>\n<s n='9'/>";
    pipe(xml, "-e //none -e `//s[@n > 5]/@n`").gives(
        2,
        "2\t7\n",
        &["(standard input):2:", "FORG0001", "\"x\"", "| //s[@n > 5]/@n", "^"],
    );
    pipe(xml, "--skip-errors `//s[@n > 5]/@n`").gives(0, "7\n9\n", &["(standard input):2:", "FORG0001"]);
    assert!(run("--null-input `1 div 0`").err.starts_with("xsift: FOAR0001: "));
}

#[test]
fn a_fault_comes_after_the_results_with_its_place_and_the_flag() {
    let ran = pipe("<a>\n<b>1</b>\n<b>2 & 3</b></a>", "-t //b");
    ran.gives(2, "1\n", &["xsift: (standard input):3:", "near: ", "<b>2 &", "--recover"]);
    pipe(b"<a>caf\xe9</a>", "/a").fails(&["\\xE9", "--encoding"]);
    pipe("{\"a\": 1}", "/a").fails(&["not XML"]);
    pipe("", "/a").gives(1, "", &["empty"]);
}

#[test]
fn the_inputs_after_a_failed_one_still_run() {
    run("//@region absent.xml streams/orders.xml").gives(2, "eu\n", &["xsift: absent.xml: "]);
}

#[test]
fn no_file_name_drives_the_terminal() {
    let ran = run("/a `\x1b[2J.xml`");
    ran.fails(&["\\u{1b}[2J.xml"]);
    assert!(!ran.err.contains('\x1b'));
}

#[test]
fn a_near_miss_gives_an_expression_that_matches() {
    let xml = "<l:event l:event='1'><l:message>x</l:message></l:event>";
    pipe(xml, "//event").gives(1, "", &["written `l:event`", "try //l:event,"]);
    pipe(xml, "`count(/child::m:event)`").gives(0, "0\n", &["try count(/child::l:event),"]);
    pipe(xml, "`//event, 1`").prints("1\n");
    assert_eq!(pipe(xml, "//other").err, "");
}

#[test]
fn only_the_first_repairs_are_shown() {
    let ran = pipe(format!("<a>{}</a>", "& ".repeat(25)), "--recover `string-length(/a)`");
    ran.gives(0, "50\n", &["25 repairs in all"]);
    assert_eq!(ran.err.lines().count(), 21);
}

#[test]
fn the_plan_depends_on_whether_the_input_can_be_read_twice() {
    let class = |arguments: &str| run(&format!("--explain {arguments}")).out.lines().next().unwrap().to_owned();
    assert_eq!(class("//order/@id absent.xml"), "class: forward");
    assert_eq!(class("`//line[. > avg(//line)]` streams/orders.xml"), "class: two-pass");
    assert_eq!(class("`//line[. > avg(//line)]`"), "class: document");
    assert!(run("--explain --to json `//order[buyer]/@id`").out.starts_with("{\"class\":\""));
    pipe("<line>1</line>", "--bounded `//line[. > avg(//line)]`").fails(&["--bounded", "avg"]);
    run("--bounded -t `//line[. > avg(//line)]` streams/orders.xml").prints("360.00\n");
}

#[test]
fn the_plan_notes_where_prefixes_matter() {
    let is_noted = |expression: &str| run(&format!("--explain -N b=urn:b `{expression}`")).out.contains("\nnote: ");
    for fragile in ["//p:a", "//@p:*", "//*[name() = 'a']", "//a['p:x' = @*/name()]", "//a[starts-with(name(..), 'b')]"]
    {
        assert!(is_noted(fragile), "{fragile}");
    }
    let safe =
        ["//b:a/name()", "//@xml:lang", "//@*[name() = ('x', 'xml:id')]", "//processing-instruction()[name() = 'p']"];
    for safe in safe {
        assert!(!is_noted(safe), "{safe}");
    }
}

#[test]
fn figures_go_to_standard_error() {
    let words = ["bytes: 11\n", "results: 1\n", "speed: ", "peak buffer: ", "class: forward\n"];
    pipe("<a><b/></a>", "--stats //b").gives(0, "<b/>\n", &words);
    Sandbox::new().write("a.xml", "<a/>").run("--progress /a a.xml a.xml").gives(
        0,
        "<a/>\n<a/>\n",
        &["read 8 B of 8 B"],
    );
}

#[test]
fn limits_name_their_flags() {
    pipe("<a><b><c/></b></a>", "--max-depth 2 //c").fails(&["--max-depth"]);
    pipe("<a>x</a>".repeat(100_000), "--max-memory 1MiB `reverse(//a)[2] is sort(//a)[2]`").fails(&["--max-memory"]);
    run("--max-memory lots /a").fails(&["500M"]);
}

#[test]
fn help_opens_with_examples_and_completions_can_be_made() {
    assert!(run("--help").out.lines().nth(2) == Some("Examples:"));
    assert!(run("--generate man").out.contains("\\-\\-max\\-memory"));
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(run(&format!("--generate {shell}")).out.contains("max-memory"), "{shell}");
    }
    run("-t").fails(&["expression"]);
    run("--null-input 1 streams/app.xml").fails(&["--null-input"]);
}
