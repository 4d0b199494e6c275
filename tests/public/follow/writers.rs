//! What writers and rotators do to a log while it is followed.

use super::{HEAD, Sandbox, lines, records, utf16};

/// One result comes at a record's start, one inside it and one at its end.
const QUERIES: [&str; 3] = ["/log/e/@n", "-t /log/e/m", "-t /log/e"];

fn log(numbers: impl IntoIterator<Item = u32>) -> String {
    [HEAD, &records(numbers)].concat()
}

#[test]
fn a_renamed_file_is_read_until_its_writer_moves_on() {
    let sandbox = Sandbox::new();
    let mut running = sandbox.write("log", log([1])).follow("/log/e/@n");
    sandbox.rename("log", "log.1").append("log.1", records([2]));
    running.prints("1\n2\n");
    sandbox.write("log", "");
    running.settle();
    sandbox.append("log.1", records([3])).append("log", log([4]));
    running.prints("3\n4\n");
    sandbox.append("log.1", records([5]));
    running.says("the old file has grown").ends_having_said(&["log: replaced by a new file", "has grown"]);
}

#[test]
fn rotations_that_were_not_seen_are_read_in_order() {
    let sandbox = Sandbox::new();
    let mut running = sandbox.write("web1.log", log([1])).write("web1.log.3", log([0])).start("-f //e/@n web1.log");
    running.prints("1\n").behind_its_back(|sandbox| {
        sandbox.append("web1.log", records([2])).rename("web1.log", "web1.log.1").write("web1.log", log([3]));
        sandbox.write("web2.log.1", log([99])).rename("web1.log.1", "web1.log.2");
        sandbox.rename("web1.log", "web1.log.1").write("web1.log", log([4]));
    });
    running.prints("2\n3\n4\n").ends_having_said(&["replaced", "replaced"]);
}

#[test]
fn a_truncated_file_is_read_from_its_start() {
    let sandbox = Sandbox::new();
    let mut running = sandbox.write("log", log(1..4)).follow("/log/e/@n");
    sandbox.write("log", "");
    running.says("truncated");
    sandbox.append("log", log([4]));
    running.prints(&lines(1..5)).behind_its_back(|sandbox| _ = sandbox.write("log", log(5..200)));
    running.prints(&lines(5..200)).ends_having_said(&["truncated", "truncated"]);
}

#[test]
fn the_copy_of_a_truncated_file_is_finished_first() {
    for read in [0, 2, 100] {
        let sandbox = Sandbox::new();
        let mut running = sandbox.write("log", log(0..read)).write("log-other", log([999])).follow("/log/e/@n");
        running.prints(&lines(0..read)).behind_its_back(|sandbox| {
            sandbox.append("log", records(read..110)).copy("log", "log.1").write("log", log(110..300));
        });
        running.prints(&lines(read..300)).ends_having_said(&["log.1 is finished first"]);
    }
}

#[test]
fn a_file_without_a_header_goes_on_inside_the_old_root() {
    let sandbox = Sandbox::new();
    sandbox
        .write("log", b"<?xml version='1.0' encoding='latin1'?><!DOCTYPE log [<!ENTITY x 'X'>]><log k='K'><e n='1'/>");
    let mut running = sandbox.follow("/log/e/concat(../@k,@n)");
    sandbox.write("log", b"<e n='\xE9&x;'/>");
    running.prints("K1\nKéX\n");
    sandbox.append("log", "</log>\n<log k='L'><e n='3'/>");
    running.prints("L3\n").ends_having_said(&["truncated"]);
}

#[test]
fn a_hole_of_nuls_is_passed_over() {
    for encode in [|text: &str| text.as_bytes().to_vec(), utf16] {
        let sandbox = Sandbox::new();
        let mut running = sandbox.write("log", encode(&(log([1]) + "<e><m>2</"))).follow("-t /log/e");
        let end = sandbox.size("log");
        sandbox.write("log", "").write_at("log", end, encode("m></e>"));
        running.prints("1\n2\n");

        let end = sandbox.size("log");
        sandbox.write("log", "").write_at("log", end + 100, encode(&format!("st</m></e>{}", records([3]))));
        running.prints("3\n");
        running.ends_having_said(&["truncated", "truncated", "100 bytes", "before the first tag", "</m>", "</e>"]);
    }
}

#[test]
fn a_restart_starts_a_new_document() {
    let sandbox = Sandbox::new();
    let mut running = sandbox.write("log", log([1])).follow("-t /log/e");
    sandbox.append("log", log([2]) + "<e n='3'><m>cu").append("log", log([4]) + "</log>\n").append("log", log([5]));
    running.prints("1\n2\n4\n5\n");
    running.ends_having_said(&["log:4:1: a new document starts", "starts inside <log><e><m>", "cut short"]);

    sandbox.follow("--recover -t /log/e").prints("1\n2\ncu\n4\n5\n");
}

#[test]
fn a_record_cut_by_rotation_is_reported_wherever_the_cut_is() {
    let record = "<e k='é'><m>é</m><x/></e>".as_bytes();
    for head in [HEAD, ""] {
        for cut in 1..record.len() {
            let (sandbox, whole) = (Sandbox::new(), |n| format!("<e><m>{n}</m><x/></e>\n"));
            sandbox.write("log", head).append("log", whole(1)).append("log", &record[..cut]);
            let mut running = sandbox.start("-f -t //e[x]/m[.!='é'] log");
            running.prints("1\n");
            // The rest of it is in the new file, or nowhere.
            sandbox.rename("log", "log.1").write("log", [&record[cut..], whole(2).as_bytes(), &record[..cut]].concat());
            running.prints("2\n").says("cut short");
            sandbox.rename("log", "log.2").write("log", [head, &whole(3)].concat());
            running.prints("3\n").signal("TERM").exits(0);
            assert_eq!(running.err.text().matches("cut short").count(), 2, "{head}{cut}: {}", running.err.text());
        }
    }
}

#[test]
fn a_writer_may_overwrite_the_last_end_tag() {
    for (query, piece) in QUERIES.into_iter().flat_map(|query| [(query, 3), (query, 100)]) {
        let sandbox = Sandbox::new();
        let mut running = sandbox.write("log", log([]) + "</log>\n").follow(query);
        for n in 1..4 {
            let (start, text) = (sandbox.size("log") - 7, records([n]) + "</log>\n");
            for (index, bytes) in text.as_bytes().chunks(piece).enumerate() {
                sandbox.write_at("log", start + (index * piece) as u64, bytes);
                running.settle();
            }
            running.prints(&lines([n]));
        }
        // The result does not wait for the root's end tag to come back.
        sandbox.write_at("log", sandbox.size("log") - 7, records([4]).trim_end());
        running.prints("4\n").ends_having_said(&[]);
    }
}

#[test]
fn a_writer_may_overwrite_several_end_tags_or_one_that_was_needed() {
    let sandbox = Sandbox::new();
    let mut running = sandbox.write("log", "<rss><channel><m>1</m></channel></rss>").follow("-t //m");
    for n in 2..5 {
        sandbox.write_at("log", sandbox.size("log") - 16, format!("<m>{n}</m></channel></rss>"));
        running.settle();
    }
    running.prints(&lines(1..5)).ends_having_said(&[]);

    let mut running =
        sandbox.write("log", log([1]) + "</log>").follow("/log/e/concat(@n,'>',following-sibling::e[1]/@n)");
    for n in 2..5 {
        sandbox.write_at("log", sandbox.size("log") - 6, records([n]) + "</log>");
        running.settle();
    }
    running.prints("1>\n1>2\n2>3\n3>4\n").ends_having_said(&[]);
}

#[test]
fn a_feed_may_be_replaced_whole() {
    let sandbox = Sandbox::new();
    let feed = |numbers: std::ops::Range<u32>| log(numbers) + "</log>\n";
    let mut running = sandbox.write("log", feed(1..3)).follow("/log/e/@n --unique .");
    sandbox.write("next", feed(2..5)).rename("next", "log");
    running.prints(&lines(1..5)).behind_its_back(|sandbox| _ = sandbox.write("log", feed(4..7)));
    running.prints("5\n6\n").ends_having_said(&["replaced", "rewritten"]);
}

#[test]
fn a_feed_may_change_in_its_middle_alone() {
    let (sandbox, padding) = (Sandbox::new(), " ".repeat(3000));
    let feed = |n| format!("<log>{padding}<e n='{n}'/>{padding}</log>");
    let mut running = sandbox.write("log", feed(1)).follow("/log/e/@n");
    running.prints("1\n").behind_its_back(|sandbox| _ = sandbox.write("log", feed(2))).prints("2\n");

    for n in 3..5 {
        let ran = sandbox.write("feed", feed(n)).run("--checkpoint state /log/e/@n feed");
        ran.gives(0, &lines([n]), &[]);
    }
}

#[test]
fn a_link_may_be_turned_to_a_new_file() {
    let sandbox = Sandbox::new();
    let point_at = |target| {
        std::os::unix::fs::symlink(target, sandbox.path("link")).unwrap();
        sandbox.rename("link", "log");
    };
    sandbox.write("days/monday", log([1])).write("days/tuesday", log([2]));
    point_at("days/monday");
    let mut running = sandbox.follow("/log/e/@n");
    point_at("days/tuesday");
    running.prints("1\n2\n").ends_having_said(&["replaced"]);
}
