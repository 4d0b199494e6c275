//! Each result reaches the output file exactly once, whatever happens to the process.

use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use super::{HEAD, Running, Sandbox, lines, records};
use crate::sandbox::{BINARY, Ran};

const KILLS: usize = 200;

/// Appends records in torn pieces until told to stop, and now and then rotates or restarts. Returns the last number.
fn write_log(sandbox: &Sandbox, seed: u64, is_over: &AtomicBool) -> u32 {
    let (mut random, mut number, mut rotated) = (fastrand::Rng::with_seed(seed), 0, 0);
    while !is_over.load(Ordering::Relaxed) {
        let mut text = String::from(if number == 0 { HEAD } else { "" });
        if number > 0 && random.u32(..40) == 0 {
            let way = random.u32(..5);
            if way < 4 {
                (1..=rotated).rev().for_each(|n| _ = sandbox.rename(&format!("log.{n}"), &format!("log.{}", n + 1)));
                rotated += 1;
            }
            match way {
                0 => sandbox.append("log", "</log>\n").rename("log", "log.1"),
                1 => sandbox.rename("log", "log.1"),
                2 | 3 => sandbox.copy("log", "log.1").write("log", ""),
                _ => sandbox,
            };
            text += if way == 3 { "" } else { HEAD };
        }
        // Two results in a record, so that a kill can fall between them.
        text +=
            &format!("<e><m>{}</m><x>é😀{}</x><m>{}</m></e>\n", number + 1, "·".repeat(random.usize(..40)), number + 2);
        number += 2;
        let mut rest = text.as_bytes();
        while !rest.is_empty() {
            sandbox.append("log", rest.split_off(..random.usize(1..80).min(rest.len())).unwrap());
            thread::sleep(Duration::from_micros(random.u64(..1000)));
        }
    }
    number
}

/// The sleeps only spread the moments. `XSIFT_SEED` picks others.
#[test]
fn two_hundred_kills_lose_nothing_and_repeat_nothing() {
    let seed = std::env::var("XSIFT_SEED").map_or(7, |seed| seed.parse().unwrap());
    let (sandbox, is_over, mut random) = (Sandbox::new(), AtomicBool::new(false), fastrand::Rng::with_seed(seed));
    let arguments = "--checkpoint state -o {name} -e numbers:=/log/e/m/text() -e total:=count(//m) log";
    // Files that are rotated before the first checkpoint are history.
    sandbox.write("log", "").run(arguments).prints("");
    let (mut checkpoints, mut failure) = (std::collections::HashSet::new(), None);
    let last = thread::scope(|scope| {
        let writer = scope.spawn(|| write_log(&sandbox, seed, &is_over));
        for _ in 0..KILLS {
            let state = || std::fs::read(sandbox.path("state")).ok();
            let (before, mut running) = (state(), sandbox.start(&format!("-f --every 1h {arguments}")));
            // However slow the machine, half the runs get to save.
            if random.bool() {
                super::eventually(|| state() != before || running.child.try_wait().unwrap().is_some());
            }
            thread::sleep(Duration::from_micros(random.u64(..30_000)));
            if running.child.try_wait().unwrap().is_some() {
                running.drain();
                failure = Some(running.err.text());
                break;
            }
            drop(running);
            checkpoints.insert(state());
        }
        is_over.store(true, Ordering::Relaxed);
        writer.join().unwrap()
    });
    assert_eq!(failure, None);
    assert!(checkpoints.len() > KILLS / 4 && sandbox.path("log.3").exists());

    let ran = sandbox.run(arguments);
    let found = sandbox.read("numbers");
    let first_wrong = found.lines().zip(1..).find(|(line, n)| *line != n.to_string());
    assert_eq!((first_wrong, found.lines().count() as u32), (None, last), "seed {seed}: {}", ran.err);
    assert_eq!(sandbox.read("total"), lines([0, last]));
}

#[test]
fn standard_output_gets_each_result_at_least_once() {
    let (sandbox, arguments) = (Sandbox::new(), "--checkpoint state //e/@n log");
    sandbox.write("log", records(1..3)).start(&format!("-f {arguments}")).prints("1\n2\n");
    let ran = sandbox.append("log", records([3])).run(arguments);
    assert!(["1\n2\n3\n", "3\n"].contains(&&*ran.out), "{ran:?}");
}

/// A limit on the size of files fails a write part-way, as a full disk does.
#[test]
fn a_write_that_fails_part_way_loses_nothing() {
    let (sandbox, arguments) = (Sandbox::new(), "--checkpoint state -o out //e -C @n log");
    sandbox.write("log", records(0..10)).run(arguments).prints("");
    sandbox.append("log", records(10..3000));
    for (blocks, words) in [(0, "cannot save the checkpoint"), (8, "cannot write")] {
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$0\" -f {arguments}"), BINARY]);
        shell.current_dir(sandbox.path("")).stdout(std::process::Stdio::piped()).stderr(std::process::Stdio::piped());
        Running::new(&sandbox, shell).exits(2).says(words);
    }
    assert!(sandbox.size("out") >= 4096);
    sandbox.run(arguments).prints("");
    assert_eq!(sandbox.read("out"), format!("n\n{}", lines(0..3000)));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_loses_nothing() {
    let (sandbox, arguments) = (Sandbox::new(), "--checkpoint state //e/@n log");
    let full = std::fs::File::create("/dev/full").unwrap();
    sandbox.write("log", records(1..3));
    Ran::new(arguments, sandbox.command(arguments).stdout(full).output().unwrap()).fails(&["No space left"]);
    sandbox.run(arguments).prints("1\n2\n");
}
