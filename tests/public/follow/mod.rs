//! Following: a running binary, and files that change under it.

mod backlogs;
mod checkpoints;
mod crashes;
mod growth;
mod queries;
mod writers;

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::unix::fs::FileExt;
use std::process::{Child, Command};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::sandbox::Sandbox;

/// Only so that a hang fails the test.
const PATIENCE: Duration = Duration::from_secs(30);

const HEAD: &str = "<?xml version=\"1.0\"?>\n<log>\n";

/// Returns whether the condition came true in time.
fn eventually(mut condition: impl FnMut() -> bool) -> bool {
    let started = Instant::now();
    while started.elapsed() < PATIENCE {
        if condition() {
            return true;
        }
        thread::sleep(Duration::from_millis(1));
    }
    false
}

fn records(numbers: impl IntoIterator<Item = u32>) -> String {
    numbers.into_iter().map(|n| format!("<e n=\"{n}\"><m>{n}</m></e>\n")).collect()
}

fn lines(numbers: impl IntoIterator<Item = u32>) -> String {
    numbers.into_iter().map(|n| format!("{n}\n")).collect()
}

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

/// What writers and rotators do.
impl Sandbox {
    fn append(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        File::options().append(true).create(true).open(self.path(name)).unwrap().write_all(content.as_ref()).unwrap();
        self
    }

    fn write_at(&self, name: &str, offset: u64, content: impl AsRef<[u8]>) -> &Self {
        File::options().write(true).open(self.path(name)).unwrap().write_all_at(content.as_ref(), offset).unwrap();
        self
    }

    fn size(&self, name: &str) -> u64 {
        self.path(name).metadata().unwrap().len()
    }

    fn rename(&self, from: &str, to: &str) -> &Self {
        fs::rename(self.path(from), self.path(to)).unwrap();
        self
    }

    fn copy(&self, from: &str, to: &str) -> &Self {
        self.write(to, fs::read(self.path(from)).unwrap())
    }

    fn remove(&self, name: &str) -> &Self {
        fs::remove_file(self.path(name)).unwrap();
        self
    }

    /// Waits until the file system's clock has moved on.
    fn tick(&self) -> &Self {
        let now = || self.write("tick", "x").path("tick").metadata().unwrap().modified().unwrap();
        let before = now();
        assert!(eventually(|| now() > before));
        self
    }

    fn start(&self, arguments: &str) -> Running<'_> {
        Running::new(self, self.command(arguments))
    }

    /// Follows `log`, and a second file by which the test can [tell](Running::settle) that it has been read.
    fn follow(&self, arguments: &str) -> Running<'_> {
        let clock = format!("clock{}", self.list("").len());
        let mut running = self.start(&format!("-f {arguments} log {clock}"));
        running.says(&format!("{clock}: there is no such file"));
        running.clock = clock;
        running.settle();
        running
    }
}

/// All that a pipe has given so far.
struct Capture {
    bytes: Arc<Mutex<Vec<u8>>>,
    thread: Option<JoinHandle<()>>,
}

impl Capture {
    fn new(mut pipe: impl Read + Send + 'static) -> Self {
        let bytes = Arc::<Mutex<Vec<u8>>>::default();
        let (shared, mut buffer) = (Arc::clone(&bytes), [0; 4096]);
        let thread = thread::spawn(move || {
            while let Ok(length @ 1..) = pipe.read(&mut buffer) {
                shared.lock().unwrap().extend(&buffer[..length]);
            }
        });
        Self { bytes, thread: Some(thread) }
    }

    fn text(&self) -> String {
        String::from_utf8_lossy(&self.bytes.lock().unwrap()).into()
    }
}

struct Running<'a> {
    sandbox: &'a Sandbox,
    child: Child,
    out: Capture,
    err: Capture,
    expected: String,
    clock: String,
    ticks: usize,
}

impl<'a> Running<'a> {
    fn new(sandbox: &'a Sandbox, mut command: Command) -> Self {
        let mut child = command.spawn().unwrap();
        let (out, err) = (Capture::new(child.stdout.take().unwrap()), Capture::new(child.stderr.take().unwrap()));
        Self { sandbox, child, out, err, expected: String::new(), clock: String::new(), ticks: 0 }
    }

    /// The whole lines that are not the clock's.
    fn results(&self) -> String {
        self.out.text().split_inclusive('\n').filter(|line| line.ends_with('\n') && !line.contains("tick")).collect()
    }

    #[track_caller]
    fn wait_until(&mut self, what: &str, condition: impl Fn(&Self) -> bool) -> &mut Self {
        if eventually(|| condition(self) || self.child.try_wait().unwrap().is_some()) && !condition(self) {
            self.drain();
        }
        assert!(condition(self), "no {what}, after:\n{}{}", self.results(), self.err.text());
        self
    }

    /// Waits for the next results.
    #[track_caller]
    fn prints(&mut self, more: &str) -> &mut Self {
        self.expected += more;
        self.wait_until(more, |this| this.results().len() >= this.expected.len());
        assert_eq!(self.results(), self.expected, "{}", self.err.text());
        self
    }

    /// Waits until the running values are these.
    #[track_caller]
    fn shows(&mut self, values: &str) -> &mut Self {
        self.wait_until(values, |this| format!("\n{}", this.results()).ends_with(&format!("\n{values}")))
    }

    #[track_caller]
    fn says(&mut self, words: &str) -> &mut Self {
        self.wait_until(words, |this| this.err.text().contains(words))
    }

    /// Waits until the log has been looked at as it is now. Inputs take turns, and the clock's comes after the log's.
    #[track_caller]
    fn settle(&mut self) -> &mut Self {
        for _ in 0..2 {
            self.sandbox.append(&self.clock, format!("<log><e n='tick{0}'><m>tick{0}</m></e></log>\n", self.ticks));
            self.ticks += 1;
            self.wait_until("tick", |this| {
                this.out.text().lines().filter(|line| line.contains("tick")).count() >= this.ticks
            });
        }
        self
    }

    fn signal(&mut self, name: &str) -> &mut Self {
        assert!(
            Command::new("sh").args(["-c", &format!("kill -{name} {}", self.child.id())]).status().unwrap().success()
        );
        self
    }

    /// Does something that the follower can only see when it is over.
    fn behind_its_back(&mut self, act: impl FnOnce(&Sandbox)) -> &mut Self {
        self.signal("STOP");
        let id = self.child.id().to_string();
        let state = || match fs::read_to_string(format!("/proc/{id}/stat")) {
            Ok(stat) => stat.rsplit(") ").next().unwrap().as_bytes().into(),
            Err(_) => Command::new("ps").args(["-o", "state=", "-p", &id]).output().unwrap().stdout,
        };
        assert!(eventually(|| state().starts_with(b"T")));
        act(self.sandbox);
        self.signal("CONT")
    }

    fn drain(&mut self) {
        [&mut self.out, &mut self.err]
            .into_iter()
            .filter_map(|pipe| pipe.thread.take())
            .for_each(|one| one.join().unwrap());
    }

    #[track_caller]
    fn exits(&mut self, status: i32) -> &mut Self {
        assert!(eventually(|| self.child.try_wait().unwrap().is_some()), "it is still running");
        self.drain();
        assert_eq!(self.child.wait().unwrap().code(), Some(status), "{}", self.err.text());
        self
    }

    /// Ends it. There are no more results, and all its messages are one line for each of `messages`.
    #[track_caller]
    fn ends_having_said(&mut self, messages: &[&str]) {
        self.signal("TERM").exits(0).prints("");
        let said: String = self.err.text().split_inclusive('\n').filter(|line| !line.contains("clock")).collect();
        assert_eq!(said.lines().count(), messages.len(), "{said}");
        assert!(said.lines().zip(messages).all(|(line, words)| line.contains(words)), "{messages:?}\n{said}");
    }
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
