//! What can be asked of an endless input.

use super::{HEAD, Sandbox, eventually, records};

#[test]
fn what_needs_an_end_is_refused_with_the_part_at_fault() {
    let sandbox = Sandbox::new();
    for (arguments, words) in [
        ("count(//e)", ["^^^", "--every"]),
        ("-c //e", ["--count", "--every"]),
        ("//e --group-by @n", ["--group-by", "--every"]),
        ("sort(//e/@n)", ["^^^", "endless"]),
        ("`//e[@n > avg(//e/@n)]`", ["^^^", "endless"]),
        ("/log/e[last()]", ["^^^", "the last"]),
        ("//e[last()]", ["^^^", "the last"]),
        ("(//e)[last()]", ["^^^", "endless"]),
        ("/", ["endless", "`/*`"]),
        ("-t /", ["endless", "only at the end"]),
        ("--checkpoint state //e[@n=preceding-sibling::e[1]/@n]", ["^^^", "cannot save"]),
        ("--checkpoint state fold-left(//e/number(),0,function($a,$n){abs#1})(1)", ["^^^", "endless"]),
        ("--checkpoint state fold-left(//e/number(),map{1:2},function($a,$n){$a(?)})(1)", ["^^^", "endless"]),
        ("--checkpoint state //e -", ["cannot be read again", "checkpoint"]),
        ("//e streams", ["streams", "directory"]),
        ("//e -o log", ["log", "both read and written"]),
        ("//e -o out.gz", ["compressed", "appended"]),
        ("//e -o out{n} --split 5", ["--split", "appended"]),
        ("//e --checkpoint state --wrap all", ["--wrap", "appended"]),
        ("//e --keep", ["--keep", "appended"]),
        ("//e --drop", ["--drop", "appended"]),
        ("//e --every 0", ["--every", "duration"]),
    ] {
        sandbox.run(&format!("-f {arguments} log")).fails(&words);
        assert_eq!(sandbox.list(""), ["streams"], "{arguments}");
    }
    sandbox.run("-f //page streams/wiki.xml.bz2").fails(&["only plain files", "bzip2"]);
}

#[test]
fn positions_and_neighbours_work_as_far_as_they_are_certain() {
    let sandbox = Sandbox::new();
    sandbox.write("log", "<log><h>H</h><e n='1'><m>a</m><m>b</m></e><e n='3'/><e n='2'/><e n='4'/>");
    for (query, out) in [
        ("//e/m[last()]/text()", "b\n"),
        ("`/log/e[position() mod 2 = 0]/@n`", "3\n4\n"),
        ("`/log/e[@n < preceding-sibling::e[1]/@n]/@n`", "2\n"),
        ("/log/e[following-sibling::e]/@n", "1\n3\n2\n"),
        ("/log/e[@n=4]/concat(../h[1],@n)", "H4\n"),
        ("`distinct-values(//e/(@n mod 2))`", "1\n0\n"),
    ] {
        sandbox.start(&format!("-f {query} log")).prints(out).ends_having_said(&[]);
    }
}

#[test]
fn running_values_carry_on_across_rotation() {
    let sandbox = Sandbox::new();
    for (arguments, before, after) in [
        ("count(//e)", "2\n", "5\n"),
        ("-c //e[m>1]", "1\n", "4\n"),
        ("-e avg(//m) -e max(//m)-min(//m)", "1\t1.5\n2\t1\n", "1\t3\n2\t4\n"),
        ("//e --group-by `@n mod 2` -C current-grouping-key() -C sum(current-group()/m)", "1,1\n0,2\n", "1,9\n0,6\n"),
    ] {
        let mut running =
            sandbox.write("log", [HEAD, &records(1..3)].concat()).start(&format!("-f --every 10ms {arguments} log"));
        running.shows(before);
        sandbox.write("next", [HEAD, &records(3..6)].concat()).rename("next", "log");
        running.shows(after);
    }
}

#[test]
fn the_last_running_value_is_printed_at_the_end() {
    let sandbox = Sandbox::new();
    let mut running = sandbox.write("log", records(1..4)).start("-f --every 1h -e sum(//m) -e //e[@n=3]/@n log");
    running.prints("2\t3\n").signal("INT").exits(0).prints("1\t6\n");
    sandbox.pipe(records(1..4), "-f --every 1h sum(//m)").prints("6\n");
}

#[test]
fn from_end_leaves_old_records_out_of_totals() {
    let sandbox = Sandbox::new();
    let mut running =
        sandbox.write("log", [HEAD, &records(1..4)].concat()).start("-f --from-end --every 10ms sum(//m) log");
    running.shows("0\n");
    sandbox.append("log", records([10]));
    running.shows("10\n");
}

#[test]
fn unique_capture_and_key_work_on_what_arrives() {
    let sandbox = Sandbox::new();
    let arguments = r#"-f //m --capture `sold (\S+)` --unique regex-group(1) --key product product @sku -C sku:=regex-group(1)
        -C `name:=key("product", regex-group(1), doc("table.xml"))` log"#;
    sandbox.write("table.xml", "<t><product sku='A'>hinge</product><product sku='B'>vice</product></t>");
    let mut running = sandbox.write("log", "<log><m>sold A</m><m>idle</m>").start(arguments);
    running.prints("sku,name\nA,hinge\n");
    sandbox.write("next", "<log><m>sold A</m><m>sold B</m>").rename("next", "log");
    running.prints("B,vice\n").ends_having_said(&["replaced"]);
}

#[test]
fn output_files_grow_in_place_and_can_be_rotated() {
    let sandbox = Sandbox::new();
    let has = |name: &str, text: &str| eventually(|| sandbox.path(name).exists() && sandbox.read(name) == text);
    let _running =
        sandbox.write("log", records(1..3)).start("-f -e low:=//e[m<2] -e high:=//e[m>1] -C m -o {name}.csv log");
    assert!(has("low.csv", "m\n1\n") && has("high.csv", "m\n2\n"));
    sandbox.rename("high.csv", "high.old").append("log", records([3]));
    assert!(has("high.csv", "m\n3\n"));
}
