//! The forms of results, and the flags that choose and label them.

use crate::sandbox::{Sandbox, pipe, run};

#[test]
fn each_kind_of_item_has_its_form() {
    let xml = "<a x='1 &amp; 2'><!--c--><?p d?><b  y = \"&#65;\">t&lt;<![CDATA[&]]></b ></a>";
    pipe(xml, "`/a/node(), /a/@x, //b/text()`")
        .prints("<!--c-->\n<?p d?>\n<b  y = \"&#65;\">t&lt;<![CDATA[&]]></b >\n1 & 2\nt<&\n");
    pipe(xml, "-t /a/node()").prints("c\nd\nt<&\n");
    pipe(xml, "/").prints(&format!("{xml}\n"));
    run("--null-input `1200000.5e0, 1e21, 1e-7, string(1200000.5e0), 0.10, xs:date('2024-02-29'), abs#1`")
        .prints("1200000.5\n1.0E21\n1.0E-7\n1.2000005E6\n0.1\n2024-02-29\nfn:abs#1\n");
    run("--null-input `map { 'a': [1, (), ('x', true())], 2: xs:double('NaN') }`")
        .prints("{\"a\":[1,null,[\"x\",true]],\"2\":\"NaN\"}\n");
    run("--null-input `json-to-xml('[1]')/*/*`")
        .prints("<number xmlns=\"http://www.w3.org/2005/xpath-functions\">1</number>\n");
}

#[test]
fn a_fragment_declares_what_it_inherits() {
    let xml = "<a xmlns='u' xmlns:p='v&amp;'><b/><b xmlns:p='w'><c/></b><b xmlns=''/><q:b/></a>";
    pipe(xml, "/*//*").prints(
        "<b xmlns=\"u\" xmlns:p=\"v&amp;\"/>\n<b xmlns=\"u\" xmlns:p='w'><c/></b>\n<c xmlns=\"u\" xmlns:p=\"w\"/>\n\
         <b xmlns:p=\"v&amp;\" xmlns=''/>\n<q:b xmlns=\"u\" xmlns:p=\"v&amp;\"/>\n",
    );
}

#[test]
fn names_match_as_written_unless_bound() {
    let xml = "<a xmlns='u' xmlns:p='u'><b>1</b><p:b>2</p:b></a>";
    pipe(xml, "-t //b").prints("1\n");
    pipe(xml, "-t -N p=u //p:b").prints("1\n2\n");
    pipe(xml, "-t -N =u //b").prints("1\n2\n");
    pipe(xml, "-t --ignore-namespaces //z:b").prints("1\n2\n");
    pipe(xml, "--standard //b").gives(1, "", &["//Q{u}b"]);
    pipe(xml, "-N 1=u //b").fails(&["`1`"]);
}

#[test]
fn counts_are_for_each_input_and_rule() {
    run("-c //line streams/orders.xml").prints("4\n");
    run("-c -m 3 //line streams/orders.xml").prints("3\n");
    run("-c //none streams/orders.xml").gives(1, "0\n", &[]);
    run("-c //line streams/orders.xml streams/app.xml").prints("streams/orders.xml:4\nstreams/app.xml:0\n");
    run("-c -e //order -e lines:=//line streams/orders.xml").prints("1\t3\nlines\t4\n");
    pipe("<a><b/><b", "-c //b").fails(&["(standard input):1:"]);
}

#[test]
fn a_test_stops_at_its_first_result_and_a_lone_false_is_none() {
    pipe("<a><b/><broken", "-q //b").prints("");
    pipe("<a><b/><broken", "--strict -q //b").fails(&[]);
    run("-q `count(//line) > 9` streams/orders.xml").gives(1, "", &[]);
    run("-q `false(), false()` streams/orders.xml").prints("");
    run("-q //order streams/orders.xml absent.xml").prints("");
    run("-l `exists(//@sku)` streams/app.xml streams/orders.xml streams/products.xml")
        .prints("streams/orders.xml\nstreams/products.xml\n");
}

#[test]
fn the_limit_is_for_each_input() {
    run("-m 1 //@sku streams/orders.xml streams/products.xml").prints("A-7\nA-7\n");
    run("-m 0 //@sku streams/orders.xml").gives(1, "", &[]);
}

#[test]
fn prefixes_stay_inside_each_format() {
    let query = "-H -n -e `id:=//order[2]/@id` -e //none streams/orders.xml";
    run(query).prints("streams/orders.xml:8:id\t1002\n");
    run(&format!("{query} --to csv")).prints("streams/orders.xml,8,id,1002\n");
    run(&format!("{query} --to json"))
        .prints("{\"file\":\"streams/orders.xml\",\"line\":8,\"rule\":\"id\",\"value\":\"1002\"}\n");
    run("-0 //order/@id streams/orders.xml").prints("1001\x001002\x001003\0");
}

#[test]
fn expressions_come_from_files_as_editors_save_them() {
    let sandbox = Sandbox::new();
    sandbox.write("one.xpath", "\u{feff}(: paid :)\r\ncount(//order[@state = $state])\r\n");
    sandbox.run("--from-file one.xpath --var state=paid streams/orders.xml").prints("2\n");
    let rules = "\u{feff}# totals\r\n\r\norders := count(//order)\r\nlet $n := 2 return $n\r\n";
    sandbox.write("rules", rules.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    let mut lines: Vec<_> = sandbox.run("--rules rules streams/orders.xml").out.lines().map(String::from).collect();
    lines.sort();
    assert_eq!(lines, ["2\t2", "orders\t3"]);
    sandbox.run("--rules absent streams/orders.xml").fails(&["absent"]);
}

#[test]
fn variables_are_untyped_and_the_level_can_be_chosen() {
    run("--var n=5 `//line[@quantity > number($n)]/@sku, $n + 1` streams/orders.xml").prints("C-9\n6\n");
    run("--xpath 1.0 --null-input `'1' + 'x'`").prints("NaN\n");
    run("--xpath 2.0 --null-input `1 ! 2`").fails(&["XPST0003"]);
    run("--null-input -- -1").prints("-1\n");
}

#[test]
fn elements_become_json() {
    let xml = "<r a='007'> <b>1</b> <c/> <b x='\"'>2</b> <d>x<e/>y</d> </r>";
    pipe(xml, "--to json --array c /r")
        .prints("{\"@a\":\"007\",\"b\":[\"1\",{\"@x\":\"\\\"\",\"#text\":\"2\"}],\"c\":[\"\"],\"d\":{\"e\":\"\",\"#text\":\"xy\"}}\n");
    pipe(xml, "--to json `/r/@a, count(//b), 1 = 1`").prints("\"007\"\n2\ntrue\n");
    pipe(xml, "--to json --pretty //d").prints("{\n  \"e\": \"\",\n  \"#text\": \"xy\"\n}\n");
    let deep = pipe("<a>".repeat(9000) + &"</a>".repeat(9000), "--to json /a");
    assert!(deep.out == "{\"a\":".repeat(8999) + "\"\"" + &"}".repeat(8999) + "\n", "{}", deep.err);
}

#[test]
fn wrapped_results_are_one_document() {
    pipe("<a x='&lt;'><b/></a>", "--wrap all `//@x, //b`").prints("<all>\n&lt;\n<b/>\n</all>\n");
    pipe("<a/>", "--wrap all //b").gives(1, "<all>\n</all>\n", &[]);
    pipe("<a><b/><c", "--wrap all //b").gives(2, "<all>\n<b/>\n</all>\n", &[]);
    pipe("<a/>", "--wrap `a b` /a").fails(&["`a b`"]);
    pipe("<a/>", "--wrap all --to json /a").fails(&["wrapped"]);
}

#[test]
fn markup_can_be_indented_and_coloured() {
    pipe("<a><b>x<i/></b><c/></a>", "--pretty /a").prints("<a>\n  <b>x<i/></b>\n  <c/>\n</a>\n");
    pipe("<a>x</a>", "--color always /a").prints("\x1b[34m<a>\x1b[0mx\x1b[34m</a>\x1b[0m\n");
}

#[test]
fn an_element_larger_than_the_memory_limit_passes_through() {
    let text = "0123456789,".repeat(2 << 20);
    let sandbox = Sandbox::new();
    sandbox.write("big.xml", format!("<r xmlns:p='u'><a>{text}</a><a>z</a></r>"));
    let check = |arguments: &str, expected: String| {
        let ran = sandbox.run(&format!("{arguments} //a big.xml"));
        assert!(ran.out == expected && ran.status == 0, "{arguments}: {} bytes, {}", ran.out.len(), ran.err);
    };
    check("--max-memory 20M -n", format!("1:<a xmlns:p=\"u\">{text}</a>\n1:<a xmlns:p=\"u\">z</a>\n"));
    check("--max-memory 20M -t -m 1", format!("{text}\n"));
    check("--to csv", format!("\"{text}\"\nz\n"));
}

#[test]
fn the_outline_counts_paths_of_the_inputs_that_can_be_read() {
    let sandbox = Sandbox::new();
    sandbox.write("1.xml", "<a><b x='1'/><p:c/></a>").write("2.xml", "<a><lost/><b>").write("3.xml", "<a><b/></a><b/>");
    sandbox.run("--outline 1.xml 2.xml 3.xml").gives(
        2,
        "2\t/a\n2\t/a/b\n1\t/a/b/@x\n1\t/a/p:c\n1\t/b\n",
        &["2.xml:1:"],
    );
    let names: String = (0..20_000).map(|n| format!("<n{n}/>")).collect();
    sandbox.pipe(names, "--outline --max-memory 1M").fails(&["distinct paths", "--max-memory"]);
}
