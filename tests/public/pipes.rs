//! Pipes that stall and pipes that close.

use std::io::{BufRead, BufReader, Read, Write};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use crate::sandbox::{Ran, Sandbox};

/// Only so that a hang fails the test.
const PATIENCE: Duration = Duration::from_secs(60);

#[test]
fn a_result_comes_out_while_the_writer_is_silent() {
    for flags in ["-j 1", "-j 2", "--parser xml-rs"] {
        let sandbox = Sandbox::new();
        let mut child = sandbox.command(&format!("{flags} //e/@n")).spawn().unwrap();
        let (mut stdin, stdout) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
        let (sender, lines) = mpsc::channel();
        thread::spawn(move || BufReader::new(stdout).lines().try_for_each(|line| sender.send(line.unwrap())));
        for (piece, result) in [("<log><e n='1'/><e ", "1"), ("n='2'>", "2")] {
            stdin.write_all(piece.as_bytes()).unwrap();
            assert_eq!(lines.recv_timeout(PATIENCE).unwrap(), result, "{flags}");
        }
        stdin.write_all(b"</e></log>").unwrap();
        drop(stdin);
        assert!(child.wait().unwrap().success());
    }
}

#[test]
fn a_certain_answer_does_not_wait_for_the_end() {
    for arguments in ["-j 2 -m 1 //e", "-j 1 -q //e", "-j 2 exists(//e)"] {
        let sandbox = Sandbox::new();
        let mut child = sandbox.command(arguments).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        stdin.write_all(b"<log><e/>").unwrap();
        let (sender, ended) = mpsc::channel();
        thread::spawn(move || sender.send(child.wait_with_output().unwrap()));
        assert!(ended.recv_timeout(PATIENCE).unwrap().status.success(), "{arguments}");
    }
}

#[test]
fn a_closed_pipe_ends_an_endless_run_quietly() {
    for arguments in ["-j 1 //e", "-j 2 --strict //e", "--null-input `1 to 1000000000000`"] {
        let sandbox = Sandbox::new();
        let mut child = sandbox.command(arguments).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        thread::spawn(move || {
            let records = "<e/>".repeat(1000);
            ["<log>"]
                .into_iter()
                .chain(std::iter::repeat(&*records))
                .try_for_each(|text| stdin.write_all(text.as_bytes()))
        });
        child.stdout.take().unwrap().read_exact(&mut [0; 4]).unwrap();
        Ran::new(arguments, child.wait_with_output().unwrap()).prints("");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let (sandbox, full) = (Sandbox::new(), std::fs::File::create("/dev/full").unwrap());
    Ran::new("", sandbox.command("//order streams/orders.xml").stdout(full).output().unwrap()).fails(&["cannot write"]);
}
