//! Inputs that only grow.

use std::io::Write;
use std::process::Command;

use super::{HEAD, Sandbox, eventually, lines, records, utf16};

#[test]
fn a_result_needs_no_byte_after_the_one_that_decides_it() {
    let sandbox = Sandbox::new();
    let mut running = sandbox.write("log", "<log>").start("-f -e a:=//e/@n -e b:=//e[m='x']/m -e c:=//e[not(k)] log");
    for (piece, result) in
        [("<e n='1'>", "a\t1\n"), ("<m>x</m>", "b\t<m>x</m>\n"), ("</e>", "c\t<e n='1'><m>x</m></e>\n")]
    {
        sandbox.append("log", piece);
        running.prints(result);
    }
    running.ends_having_said(&[]);
}

#[test]
fn a_write_may_tear_at_any_byte() {
    let text = "\u{FEFF}<?xml version='1.0'?><log><e><m>é€😀&amp;<![CDATA[<?xml ]]></m></e><?xml version='1.0'?><log><e><m>2</m>";
    let big_endian = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
    for bytes in [text.as_bytes().to_vec(), utf16(text), big_endian] {
        let sandbox = Sandbox::new();
        let mut running = sandbox.write("log", "").follow("-t /log/e/m");
        for byte in bytes {
            sandbox.append("log", [byte]);
            running.settle();
        }
        running.prints("é€😀&<?xml \n2\n").ends_having_said(&["a new document starts inside <log>"]);
    }
}

#[test]
fn each_file_has_its_own_state_and_need_not_exist_yet() {
    let sandbox = Sandbox::new();
    let mut running = sandbox.write("a", "<log k='a'><e n='1'").start("-f -H //e/concat(../@k,@n) a later/b");
    running.says("later/b: there is no such file yet");
    sandbox.write("later/b", utf16("\u{FEFF}<log k='b'><e n='2'/>"));
    running.prints("later/b:b2\n");
    sandbox.append("a", "/>");
    running.prints("a:a1\n").ends_having_said(&["no such file yet"]);
}

#[test]
fn standard_input_is_followed_to_its_end() {
    let sandbox = Sandbox::new();
    let mut running = sandbox.start("-f //e/@n");
    let mut stdin = running.child.stdin.take().unwrap();
    for n in 1..3 {
        stdin.write_all(format!("{HEAD}<e n='{n}'/>").as_bytes()).unwrap();
        running.prints(&lines([n]));
    }
    drop(stdin);
    running.exits(0).prints("");
    sandbox.pipe("<log><e n='1'/><e><m>", "-f //e/@n").gives(2, "1\n", &["the input ends"]);
}

#[test]
fn a_fifo_outlasts_its_writers_and_holds_up_no_other_input() {
    let sandbox = Sandbox::new();
    assert!(Command::new("mkfifo").arg(sandbox.path("log")).status().unwrap().success());
    let mut running = sandbox.follow("//e/@n");
    for n in 1..4 {
        sandbox.append("log", records([n]));
        running.prints(&lines([n]));
    }
    running.ends_having_said(&[]);
}

#[test]
fn from_end_keeps_the_context_and_completes_the_open_record() {
    let sandbox = Sandbox::new();
    sandbox.write("log", format!("<log xmlns:x='u'>{}<e n='3'>", records(1..3)));
    let mut running = sandbox.follow("--from-end /log/e");
    sandbox.append("log", "<x:m/></e>");
    running.prints("<e xmlns:x=\"u\" n='3'><x:m/></e>\n");
    sandbox.rename("log", "log.1").write("log", "<log><e/>");
    running.prints("<e/>\n").ends_having_said(&["replaced"]);
}

#[test]
fn damage_ends_one_input_unless_a_flag_gets_past_it() {
    let sandbox = Sandbox::new();
    let damaged = "<e><m>1</m></e>\n<e><m>a & b</m></e>\n<e><m>3</m></e>";
    sandbox.write("log", damaged).run("-f -t //m log").gives(2, "1\n", &["log:2:", "--recover"]);
    sandbox.follow("--recover -t //m").prints("1\na & b\n3\n").ends_having_said(&["log:2:"]);

    let mut running = sandbox.follow("--record e --rejects bad -t //m");
    sandbox.append("log", "\n12:00 <INFO> <e><m>cut\n12:01 <e><m>4</m></e>");
    running.prints("1\n3\n4\n").ends_having_said(&["skipped a damaged", "skipped a damaged"]);
    assert_eq!(sandbox.read("bad"), "<e><m>a & b</m></e>\n<e><m>cut\n12:01 \n");
}

#[test]
fn either_signal_ends_it_well_with_or_without_results() {
    for signal in ["INT", "TERM"] {
        let sandbox = Sandbox::new();
        sandbox.start("-f //e log").says("waiting").signal(signal).exits(0);
        let mut running = sandbox.write("log", records(1..3)).start("-f //e -C @n -o out.csv --checkpoint state log");
        assert!(eventually(|| sandbox.path("out.csv").exists() && sandbox.read("out.csv") == "n\n1\n2\n"));
        running.signal(signal).exits(0);
        sandbox.append("log", records([3])).run("//e -C @n --no-header --checkpoint state log").prints("3\n");
    }
}

#[test]
fn a_certain_answer_ends_it() {
    let sandbox = Sandbox::new();
    sandbox.write("log", [HEAD, &records(1..4)].concat());
    for (arguments, out) in
        [("-m 2 //e/@n", "1\n2\n"), ("-q //e[m=3]", ""), ("exists(//e)", "true\n"), ("(//e)[2]/@n", "2\n")]
    {
        sandbox.start(&format!("-f {arguments} log")).exits(0).prints(out);
    }
}

#[test]
fn an_unclosed_root_suggests_following() {
    Sandbox::new().run("-c //record streams/server.log").fails(&["--follow"]);
}
