//! Columns, groups, keys and captures.

use crate::sandbox::{Sandbox, pipe, run};

#[test]
fn columns_are_named_by_their_last_step() {
    run("//order -m 1 -C @id -C buyer/text() -C line[1]/@sku -C line[2]/@sku -C count(line) -C n:=position() streams/orders.xml")
        .prints("id,buyer,sku,sku_2,count(line),n\n1001,Café Müller,A-7,B-2,2,1\n");
    run("//order -C a:=1 -C a:=2 streams/orders.xml").fails(&["two columns"]);
}

#[test]
fn columns_reach_ancestors_and_know_their_row() {
    run("`//line[@sku = 'B-2']` -C ancestor::shop/@region -C ../buyer -C `others:=count(../line[. != current()])` streams/orders.xml")
        .prints("region,buyer,others\neu,Café Müller,1\neu,\"Nuts, Bolts & Co\",0\n");
    let plan = run("--explain //line -C ancestor::shop/@region -C ../@id -C @sku").out;
    assert!(plan.starts_with("class: forward"), "{plan}");
}

#[test]
fn one_header_spans_all_inputs_even_with_no_rows() {
    run("//*[@sku] -m 1 -H -C @sku streams/orders.xml streams/products.xml")
        .prints("file,sku\nstreams/orders.xml,A-7\nstreams/products.xml,A-7\n");
    run("//none -C a -C b streams/orders.xml").gives(1, "a,b\n", &[]);
}

#[test]
fn columns_choose_by_the_value_of_one_attribute() {
    let xml = "<e><d k='b'>2</d><d>0</d><d j='a' k='c&amp;'>3</d><d k='a'>1</d><d p:k='b' xmlns:p='u'>4</d></e><e/>";
    pipe(xml, "/e --no-header -C d[@k='a'] -C d[@k='b'] -C d[@k='c&'] -C count(d[@k='a']) -C count(d)")
        .prints("1,2,3,1,5\n,,,0,0\n");
    pipe(xml, "/e --no-header -C d[@k='a'] -C d[@j='a']").prints("1,3\n,\n");
}

#[test]
fn the_rows_before_a_failure_come_before_it() {
    let record = |n: u32| if n == 700 { "<e n='x'/>\n".into() } else { format!("<e n='{n}'/>\n") };
    let xml: String = (1..1500).map(record).collect();
    let rows = |end| (1..end).filter(|n| *n != 700).map(|n| format!("{n},{n}\n")).collect::<String>();
    for query in ["/e -C @n+0", "/e[@n>0] -C @n"] {
        pipe(&xml, &format!("-n --no-header {query}")).gives(2, &rows(700), &["FORG0001", ":700:"]);
        assert_eq!(pipe(&xml, &format!("-n --no-header --skip-errors {query}")).out, rows(1500));
    }
}

#[test]
fn no_text_breaks_a_row() {
    let xml = "<r><a>x,\"y\"</a><b>1&#9;2&#10;3&#13;\\</b></r><r/>";
    pipe(xml, "/r -C a -C b").prints("a,b\n\"x,\"\"y\"\"\",\"1\t2\n3\r\\\"\n,\n");
    pipe(xml, "/r -C a -C b --to tsv --no-header").prints("x,\"y\"\t1\\t2\\n3\\r\\\\\n\t\n");
    pipe(xml, "/r -C b --to json").prints("{\"b\":\"1\\t2\\n3\\r\\\\\"}\n{\"b\":null}\n");
    pipe(xml, "/r[2] -C a").prints("a\n\"\"\n");
    pipe(xml, "/r[1]/[a,1,()] --to csv").prints("\"x,\"\"y\"\"\",1,\n");
}

#[test]
fn no_cell_runs_as_a_formula() {
    let xml = "<c>=1+1</c><c>@a,b</c><c>-4.5e3</c><c>+1</c><c>-1+A1</c><c>&#9;x</c>";
    pipe(xml, "/c --to csv").gives(0, "'=1+1\n\"'@a,b\"\n-4.5e3\n+1\n'-1+A1\n'\tx\n", &["4 cells", "--exact-cells"]);
    pipe(xml, "/c[1] --to tsv --exact-cells").prints("=1+1\n");
}

#[test]
fn several_items_are_joined_and_only_arrays_are_lists() {
    let query =
        "//order[1] -C line/@sku -C all:=array{line} -C n:=sum(line/@quantity) -C ok:=true() streams/orders.xml";
    run(&format!("{query} --join ;")).prints("sku,all,n,ok\nA-7;B-2,19.90;120.00,3,true\n");
    run(&format!("{query} --to json"))
        .prints("{\"sku\":\"A-7|B-2\",\"all\":[\"19.90\",\"120.00\"],\"n\":3,\"ok\":true}\n");
}

#[test]
fn a_failed_column_drops_its_row_when_errors_are_skipped() {
    let (xml, query) = ("<r n='1'/><r n='x'/><r n='3'/>", "/r -C @n -C twice:=xs:integer(@n)*2 --no-header");
    pipe(xml, query).gives(2, "1,2\n", &["FORG0001", "| xs:integer(@n)*2"]);
    pipe(xml, &format!("{query} --skip-errors")).gives(0, "1,2\n3,6\n", &["FORG0001"]);
}

#[test]
fn unique_keeps_the_first_for_each_key_across_inputs() {
    run("-t //*[@sku] --unique @sku streams/orders.xml streams/products.xml").prints("19.90\n120.00\n45.50\n");
    run("//event --unique `@level, @service` -c streams/app.xml").prints("6\n");
    run("//event --unique @level -C @level -C ms streams/app.xml").prints("level,ms\nINFO,\nWARN,2140\nERROR,31\n");
    pipe("<r a='1'/><r b='1'/><r a='1'/>", "/r --unique `[@a, @b]`").prints("<r a='1'/>\n<r b='1'/>\n");
    run("--null-input `1, 1.0, '1', 1e0, [2], [2]` --unique .").prints("1\n1\n[2]\n");
}

#[test]
fn a_capture_filters_and_gives_its_groups() {
    run("//message -t --capture `\\d{4}` streams/app.xml")
        .prints("listening on port 8443\ninvoice 1042 has no address\n");
    run("//line --capture `^(\\d\\d)\\.(9)?` -C all:=regex-group(0) -C a:=regex-group(1) -C b:=regex-group(2) -C c:=regex-group(3) streams/orders.xml")
        .prints("all,a,b,c\n19.9,19,9,\n45.,45,,\n");
    run("//line --capture `\\.(\\d)` --group-by regex-group(1) streams/orders.xml")
        .prints("key,count\n9,1\n0,2\n5,1\n");
    run("//line --capture ( streams/orders.xml").fails(&["FORX0002"]);
    run("regex-group(1) streams/orders.xml").fails(&["XPST0017", "--capture"]);
}

#[test]
fn groups_come_in_order_of_first_appearance() {
    run("//event --group-by @service streams/app.xml streams/app.xml")
        .prints("key,count\ngateway,6\nbilling,6\nsearch,2\n");
    run("//event --group-by @service -c streams/app.xml streams/app.xml").prints("3\n");
    run("//event --group-by @service -m 1 streams/app.xml").prints("key,count\ngateway,3\n");
    run("//event --group-by @service --unique @level streams/app.xml").prints("key,count\ngateway,1\nbilling,2\n");
    run("//event --group-by @service streams/app.xml absent.xml").fails(&["absent.xml"]);
}

#[test]
fn a_record_joins_a_group_for_each_of_its_keys() {
    let xml = "<r><t>a</t><t>b</t><t>a</t></r><r/><r><t>b</t></r>";
    pipe(xml, "/r --group-by t --to json")
        .prints("{\"key\":\"a\",\"count\":1}\n{\"key\":\"b\",\"count\":2}\n{\"key\":null,\"count\":1}\n");
    pipe(xml, "/r --group-by `[t[1], count(t)]` -C n:=current-grouping-key()?2").prints("n\n3\n0\n1\n");
}

/// Each column is checked against the same expression on the group's records.
#[test]
fn group_columns_mean_what_they_would_on_the_records() {
    for column in [
        "sum(current-group()/ms) div count(current-group()[ms])",
        "max(current-group()/xs:dateTime(@time))",
        "string-join(distinct-values(current-group()/@level), '+')",
        "count(current-group()[@level = 'ERROR']/message)",
        "exists(current-group()/self::*[ms > 3000])",
        "if (current-group()/@level = 'WARN') then 'slow' else 'fine'",
        "string-join(sort(current-group() ! string(message)), '/')",
        "concat(current-group()[last()]/@level, current-group()[1]/ms, '-', @level)",
        "let $n := count(current-group()) return $n * $n",
    ] {
        let on_records = column.replace("current-group()", "$group");
        let whole = format!(
            "for $key in distinct-values(//@service) return let $group := //event[@service = $key] return $group[1] ! ({on_records})"
        );
        let expected = run(&format!("--no-stream `{whole}` streams/app.xml")).out;
        assert_eq!(expected.lines().count(), 3, "{column}");
        run(&format!("//event --group-by @service -C `{column}` -t streams/app.xml")).prints(&expected);
    }
    run("//line --group-by @sku -C count(current-group()/..) streams/orders.xml").fails(&["keeps values", "^"]);
}

#[test]
fn memory_grows_with_the_groups_and_not_the_records() {
    let sandbox = Sandbox::new();
    sandbox.write("r.xml", (0..60_000).map(|n| format!("<r n='{n}'/>")).collect::<String>());
    let limited = |flags: &str| sandbox.run(&format!("-j 1 --max-memory 3M /r {flags} r.xml"));
    limited("--group-by `@n mod 2` -C s:=sum(current-group()/@n)").prints("s\n899970000\n900000000\n");
    limited("--group-by @n").fails(&["the groups", "--max-memory"]);
    limited("-c --unique @n").fails(&["--unique", "--max-memory"]);
}

#[test]
fn a_key_joins_a_stream_with_a_table() {
    run("--key product product @sku `//line ! key('product', @sku, doc('streams/products.xml')) ! string()` streams/orders.xml")
        .prints("hinge\nbench vice\nbench vice\nshackle\n");
    run("--key k order line/@sku --key k order @state `key('k', ('C-9', 'open'))/@id` streams/orders.xml")
        .prints("1002\n1003\n");
    run("--key k /shop/order/line @sku `//order[2]/line ! count(key('k', @sku))` streams/orders.xml").prints("2\n");
    run("--key k a b `key('other', 1)` streams/orders.xml").fails(&["XTDE1260", "other"]);
}
