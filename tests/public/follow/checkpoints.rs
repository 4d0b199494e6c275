//! Runs that go on from where the last one stopped.

use std::fs;
use std::ops::ControlFlow::Continue;

use xsift::{Follow, Input, Options, Query};

use super::{HEAD, Sandbox, eventually, lines, records, utf16};
use crate::sandbox::project;

const NUMBERS: &str = "--checkpoint state /log/e/@n log";

#[test]
fn each_run_gives_what_is_new_and_nothing_twice() {
    let sandbox = Sandbox::new();
    let arguments = "--checkpoint state -t /log/e/m log";
    sandbox.write("log", [HEAD, &records([1]), "<e><m>2</m><m>"].concat()).run(arguments).prints("1\n2\n");
    sandbox.run(arguments).gives(1, "", &[]);
    sandbox.append("log", "3</m></e>").run("--checkpoint state -t /log/e/m streams/../log").prints("3\n");
    sandbox.append("log", records(4..8)).run(&format!("-m 2 {arguments}")).prints("4\n5\n");
    sandbox.run(arguments).prints("6\n7\n");
}

/// Through the library, since there is a run for each byte.
#[test]
fn a_run_may_stop_at_any_byte() {
    let text = "<!DOCTYPE log [<!ENTITY x 'é'>]><log xmlns:a='u' k='K'>\r\n<e n='1'><a:m>&x;</a:m><!--<e>--></e>\
        <e n='2'>€<![CDATA[<e>]]></e></log><?xml version='1.0'?><log k='L'><e n='1'/><e n='4'>😀</e></log>";
    let rules = [
        "//e",
        "//e/concat(../@k, @n)",
        "//e//text()",
        "distinct-values(//@n)",
        "(//e)[position() > 2]/@n",
        "/log/e[2]/@n",
    ];
    for (rules, bytes) in [(&rules[..], text.as_bytes().to_vec()), (&rules[..3], utf16(&format!("\u{FEFF}{text}")))] {
        let sandbox = Sandbox::new();
        let query = rules.iter().fold(Query::builder(), |builder, rule| builder.expression(*rule)).build().unwrap();
        let run = |options: Options, found: &mut Vec<Vec<String>>| {
            let keep = |item: xsift::Item| {
                found[item.rule()].push(format!("{:?} {item}", item.position()));
                Continue(())
            };
            let options = options.on_warning(|warning| panic!("{warning}"));
            query.with_options(options).run([Input::path(sandbox.path("log"))], keep).unwrap();
        };
        let [mut resumed, mut whole] = [(); 2].map(|()| vec![Vec::new(); rules.len()]);
        // An odd step cuts UTF-16 both between and inside its units.
        for piece in bytes.chunks(if bytes.contains(&0) { 3 } else { 1 }) {
            sandbox.append("log", piece);
            run(Options::new().follow(Follow::new().wait(false).checkpoint(sandbox.path("state"))), &mut resumed);
        }
        run(Options::new(), &mut whole);
        assert!(whole.iter().all(|results| results.len() > 1));
        assert_eq!(resumed, whole);
    }
}

#[test]
fn rows_read_the_header_of_their_own_file_after_a_resume() {
    for column in ["../head[1]/host", "/log[1]/head[1]/host[1]"] {
        let (sandbox, arguments) =
            (Sandbox::new(), format!("--checkpoint state //e -C @n -C {column} --no-header log"));
        let head = |host| format!("<log><head><host>{host}</host></head>");
        sandbox.write("log", head("a") + &records([1])).run(&arguments).prints("1,a\n");
        sandbox.append("log", records([2])).run(&arguments).prints("2,a\n");
        sandbox.append("log", records([3])).rename("log", "log.1").write("log", head("b") + &records([4]));
        sandbox.run(&arguments).gives(0, "3,a\n4,b\n", &[]);
        sandbox.append("log", records([5])).run(&arguments).prints("5,b\n");
    }
}

#[test]
fn aggregates_groups_and_keys_carry_on_even_if_the_file_is_gone() {
    for (arguments, outputs) in [
        ("count(/log/e),sum(//m),avg(//m),max(//m)", ["2\n3\n1.5\n2\n", "4\n8\n2\n3\n", "6\n15\n2.5\n4\n"]),
        ("count(distinct-values(//m))", ["2\n", "3\n", "4\n"]),
        ("//m --unique . -t", ["1\n2\n", "3\n", "4\n"]),
        ("//e --group-by m --no-header", ["1,1\n2,1\n", "1,1\n2,2\n3,1\n", "1,1\n2,2\n3,2\n4,1\n"]),
    ] {
        let (sandbox, arguments) = (Sandbox::new(), format!("--checkpoint state {arguments} log"));
        sandbox.write("log", [HEAD, &records(1..3)].concat()).run(&arguments).prints(outputs[0]);
        sandbox.append("log", records(2..4)).run(&arguments).prints(outputs[1]);
        let missed = format!("after byte {} may have been missed", sandbox.size("log"));
        sandbox.remove("log").write("log", records(3..5)).run(&arguments).gives(0, outputs[2], &[&missed]);
    }
}

#[test]
fn files_that_were_rotated_between_runs_are_finished_first() {
    for copies in [false, true] {
        let sandbox = Sandbox::new();
        let rotate = |to: &str, next| {
            if copies { sandbox.copy("log", to) } else { sandbox.rename("log", to) }
                .write("log", [HEAD, &records([next])].concat())
        };
        sandbox.write("log", [HEAD, &records([1])].concat()).run(NUMBERS).prints("1\n");
        sandbox.append("log", records([2]));
        rotate("log.1", 3).rename("log.1", "log.2");
        rotate("log.1", 4).run(NUMBERS).gives(0, "2\n3\n4\n", &["log.2 is finished first"]);
        sandbox.append("log", records([5])).run(NUMBERS).prints("5\n");
    }
}

#[test]
fn a_copy_is_read_once_however_rotations_mix() {
    let sandbox = Sandbox::new();
    // The files end alike.
    let padded = |n| records([n]) + &" ".repeat(2000);
    let log = |n| [HEAD, &padded(n)].concat();
    // Only the header was read of a file that is then copied, truncated and renamed.
    sandbox.write("log", HEAD).run(NUMBERS).gives(1, "", &[]);
    sandbox.append("log", padded(1)).tick().copy("log", "log.2").tick().write("log", log(2)).rename("log", "log.1");
    sandbox.tick().write("log", log(3)).run(NUMBERS).gives(0, "1\n2\n3\n", &[]);
    // A copy is there, and the truncation is yet to come.
    sandbox.rename("log", "log.4").tick().write("log", log(4)).tick().copy("log", "log.3");
    sandbox.run(NUMBERS).gives(0, "4\n", &[]);
    sandbox.write("log", log(5)).run(NUMBERS).gives(0, "5\n", &[]);
}

/// That is also how a file looks to a listing that overlaps its renaming.
#[test]
fn a_rotated_file_with_two_names_is_read_once() {
    let sandbox = Sandbox::new();
    sandbox.write("log", [HEAD, &records([1])].concat()).run(NUMBERS).prints("1\n");
    sandbox.append("log", records([2])).rename("log", "log.1").write("log", [HEAD, &records([3])].concat());
    fs::hard_link(sandbox.path("log.1"), sandbox.path("log.2")).unwrap();
    sandbox.run(NUMBERS).gives(0, "2\n3\n", &[]);
}

#[test]
fn a_copy_from_the_same_tick_as_the_last_look_is_found() {
    let sandbox = Sandbox::new();
    sandbox.write("log", [HEAD, &records([1])].concat()).run(NUMBERS).prints("1\n");
    sandbox.rename("log", "log.2").write("log", HEAD).run(NUMBERS).gives(1, "", &[]);
    let tick = sandbox.path("log").metadata().unwrap().modified().unwrap();
    sandbox.append("log", records([2])).copy("log", "log.1").write("log", [HEAD, &records([3])].concat());
    for name in ["log.1", "log"] {
        fs::File::options().write(true).open(sandbox.path(name)).unwrap().set_modified(tick).unwrap();
    }
    sandbox.run(NUMBERS).gives(0, "2\n3\n", &["log.1 is finished first"]);
}

#[test]
fn an_empty_log_is_found_again_by_its_inode() {
    let sandbox = Sandbox::new();
    let arguments = "--checkpoint state //e/@n app.log";
    sandbox.write("app.log", "").run(arguments).gives(1, "", &[]);
    sandbox.append("app.log", records([1])).rename("app.log", "app-2025-03-04.log").write("app.log", records([2]));
    sandbox.run(arguments).gives(0, "1\n2\n", &["app-2025-03-04.log"]);
}

#[test]
fn the_last_end_tag_may_be_overwritten_between_runs() {
    let sandbox = Sandbox::new();
    sandbox.write("log", [HEAD, "</log>\n"].concat());
    for n in 1..4 {
        sandbox.write_at("log", sandbox.size("log") - 7, records([n]) + "</log>\n").run(NUMBERS).prints(&lines([n]));
    }
}

#[test]
fn from_end_holds_only_for_the_first_run() {
    let (sandbox, arguments) = (Sandbox::new(), format!("--from-end {NUMBERS}"));
    sandbox.write("log", [HEAD, &records(1..3)].concat()).run(&arguments).gives(1, "", &[]);
    sandbox.append("log", records([3])).run(&arguments).prints("3\n");
}

#[test]
fn a_run_that_met_damage_can_be_resumed_past_it() {
    let sandbox = Sandbox::new();
    sandbox.write("log", [HEAD, &records([1]), "&", &records([2])].concat()).run(NUMBERS).gives(2, "1\n", &["log:4:1"]);
    sandbox.run(NUMBERS).fails(&["log:4:1"]);
    sandbox.run(&format!("--recover {NUMBERS}")).gives(0, "2\n", &["log:4:1"]);
    sandbox.append("log", records([3])).run(&format!("--recover {NUMBERS}")).prints("3\n");
}

#[test]
fn a_checkpoint_that_cannot_be_trusted_is_refused_and_left_alone() {
    let sandbox = Sandbox::new();
    sandbox.write("log", [HEAD, &records([1])].concat()).run(&format!("-o out {NUMBERS}")).prints("");
    let good = sandbox.append("log", records([2])).read("state");
    for (text, flags, words) in [
        (&*good, "--checkpoint state //e log", "another expression, with --expr `/log/e/@n`"),
        (&good, "--checkpoint state /log/e/@n --unique . log", "no --unique"),
        (&good[..good.len() / 2], NUMBERS, "damaged"),
        ("", NUMBERS, "damaged"),
        (&good.replace("\"delivered\":[1]", "\"delivered\":[0]"), NUMBERS, "checksum"),
        (&good.replace("\"version\":1", "\"version\":99"), NUMBERS, "version 99, from a newer xsift"),
        ("{\"name\":\"precious\"}", NUMBERS, "not a checkpoint"),
    ] {
        sandbox.write("state", text).run(&format!("-o out {flags}")).fails(&["xsift: state: ", words]);
        assert_eq!((&*sandbox.read("state"), &*sandbox.read("out")), (text, "1\n"));
    }
    let mut running = sandbox.write("state", &good).start(&format!("-f {NUMBERS}"));
    running.prints("2\n");
    sandbox.run(NUMBERS).fails(&["in use by another process"]);
    running.ends_having_said(&[]);
}

#[test]
fn a_result_that_no_receiver_took_comes_again() {
    let sandbox = Sandbox::new();
    let follow = Follow::new().wait(false).checkpoint(sandbox.path("state"));
    let query = Query::new("//e/@n").unwrap().with_options(Options::new().follow(follow));
    let input = || [Input::path(sandbox.path("log"))];
    sandbox.write("log", records(1..4));
    assert_eq!(query.spawn(input(), 0).recv().unwrap().unwrap().to_string(), "1");
    let mut rest = Vec::new();
    assert!(eventually(|| query
        .spawn(input(), 0)
        .iter()
        .try_for_each(|item| item.map(|item| rest.push(item.to_string())))
        .is_ok()));
    assert!(rest.ends_with(&["2".into(), "3".into()]), "{rest:?}");
}

/// The files in `tests/fixtures/checkpoint-v1` were written by the first release. They must never be made again.
#[test]
fn version_1_checkpoints_open() {
    let fixture = |name: &str| fs::read(project("tests/fixtures/checkpoint-v1").join(name)).unwrap();
    let rest = "ne>5</line></order>\n<order id='4' shop='north'><line>0.25</line><note>&shop;</note></order>\n";
    let next_file = "<orders><order id='5' shop='east'><line>7</line></order>";
    let groups = "//order --unique @id --group-by @shop --no-header -C current-grouping-key() -C count(current-group()) \
        -C sum(current-group()/line) -C current-group()[1]/@id -C current-group()[last()]/@id -C sort(current-group()/string(@id))";
    for (name, arguments, if_grown, if_gone) in [
        (
            "results.json",
            "-n -e //line -e //note",
            "7:1\t<line xmlns:x=\"urn:x\">5</line>\n8:1\t<line xmlns:x=\"urn:x\">0.25</line>\n8:2\t<note xmlns:x=\"urn:x\">Café</note>\n",
            "1:1\t<line>7</line>\n",
        ),
        (
            "totals.json",
            "--from-file totals.xpath",
            "6 21.75 3.625 0.25 10 1+2+3+4 north south 4\n",
            "5 23.5 4.7 1.5 10 1+2+3+5 north south east 5\n",
        ),
        (
            "groups.json",
            groups,
            "north,3,18.75,1,4,1|3|4\nsouth,1,3,2,2,2\n",
            "north,1,11.5,1,1,1\nsouth,1,3,2,2,2\neast,1,7,5,5,5\n",
        ),
    ] {
        let (sandbox, arguments) = (Sandbox::new(), format!("--checkpoint state {arguments} orders.log"));
        sandbox.write("totals.xpath", fixture("totals.xpath"));
        sandbox.write("state", fixture(name)).write("orders.log", fixture("orders.log")).append("orders.log", rest);
        sandbox.run(&arguments).prints(if_grown);
        sandbox.write("state", fixture(name)).write("orders.log", next_file).run(&arguments).gives(
            0,
            if_gone,
            &["missed"],
        );
    }
}
