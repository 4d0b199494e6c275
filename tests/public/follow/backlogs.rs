//! Logs that are long enough to be read on several threads.

use std::ops::ControlFlow::Continue;
use std::ops::Range;

use xsift::{Follow, Input, Options, Query};

use super::*;

/// 4 KB a record. Threads start at 4 MiB.
fn padded(numbers: Range<u32>) -> String {
    let padding = "x".repeat(4000);
    numbers.map(|n| format!("<e n='{n}'>{padding}</e>\n")).collect()
}

#[test]
fn a_restart_is_noticed_and_lines_are_counted() {
    let sandbox = Sandbox::new();
    sandbox.write("log", [HEAD, &padded(0..1500), HEAD, &padded(1500..3000)].concat());
    let arguments = "-j 2 --checkpoint state /log/e/@n log";
    sandbox.start(&format!("-f {arguments}")).prints(&lines(0..3000)).ends_having_said(&["log:1503:1: a new document"]);
    sandbox.append("log", records([3000])).run(&format!("-n {arguments}")).prints("3005:3000\n");
}

#[test]
fn a_restart_anywhere_gives_what_one_thread_gives() {
    let (sandbox, before, after) = (Sandbox::new(), [HEAD, &padded(0..400)].concat(), padded(400..1300));
    let record = before.rfind("<e n='399'>").unwrap();
    // The first two reads end at 128 and 256 KiB, and a worker has the last record.
    let across_reads = (1..6).map(|part| (256 << 10) - part);
    for cut in across_reads.chain([1, 6, 10, 2000, 4012, 4014].map(|part| record + part)) {
        sandbox.write("log", [&before[..cut], HEAD, &after].concat());
        for flags in ["", "--recover"] {
            let [one, two] = [1, 2].map(|threads| {
                let ran = sandbox.run(&format!("-j {threads} {flags} -n --checkpoint state{threads} /log/e/@n log"));
                sandbox.remove(&format!("state{threads}"));
                (ran.status, ran.out, ran.err)
            });
            assert!(one.1.ends_with(":1299\n") && one.2.contains("a new document starts"), "{cut} {flags}: {}", one.2);
            assert_eq!(two, one, "{cut} {flags}");
        }
    }
}

#[test]
fn whole_documents_one_after_another_are_no_restarts() {
    let document = |n| [HEAD, &padded(n..n + 1), "</log>\n"].concat();
    let sandbox = Sandbox::new();
    sandbox.write("log", (0..1500).map(document).collect::<String>());
    sandbox.run("-j 2 --checkpoint state /log/e/@n log").prints(&lines(0..1500));
}

#[test]
fn a_file_that_is_copied_and_truncated_meanwhile_loses_nothing() {
    // Too short for what is being read, and as long as before.
    for end in [2010, 4000] {
        let (sandbox, mut numbers) = (Sandbox::new(), String::new());
        sandbox.write("log", [HEAD, &padded(0..2000)].concat());
        let options = Options::new().threads(2).follow(Follow::new().wait(false));
        let query = Query::new("/log/e/@n/string()").unwrap().with_options(options);
        let run = query.run([Input::path(sandbox.path("log"))], |item| {
            numbers += &format!("{item}\n");
            if numbers.ends_with("\n500\n") {
                sandbox.copy("log", "log.1").tick().write("log", [HEAD, &padded(2000..end)].concat());
            }
            Continue(())
        });
        run.unwrap();
        assert_eq!(numbers, lines(0..end));
    }
}
