//! What following costs: the delay of a result, the CPU when idle, memory over a long life, and a backlog's speed.
//!
//! ```text
//! cargo bench --bench follow -- [delay] [idle] [memory] [backlog]    all four by default
//! ```
//!
//! It runs the real binary, and reads its CPU time and memory from Linux's `/proc`.

#[path = "throughput/log.rs"]
mod log;

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

const CHECKPOINT: &[&str] = &["--checkpoint", "state"];
const MODES: [(&str, &[&str]); 2] = [("-f", &[]), ("-f --checkpoint", CHECKPOINT)];

const DELAY_SAMPLES: usize = 2000;
const IDLE_TIME: Duration = Duration::from_secs(10);
const RECORDS: u64 = 10_000_000;
const BACKLOG_BYTES: u64 = 400_000_000;
const ROUNDS: usize = 5;

fn xsift(folder: &Path) -> Command {
    _ = fs::remove_file(folder.join("state"));
    let mut command = Command::new(env!("CARGO_BIN_EXE_xsift"));
    command.current_dir(folder).stdout(Stdio::piped()).stderr(Stdio::null());
    command
}

/// A running follow of a new log, which has given its first result.
struct Follower {
    child: Child,
    results: BufReader<ChildStdout>,
    log: File,
}

impl Follower {
    fn start(folder: &Path, flags: &[&str]) -> io::Result<Self> {
        let log = Self::new_log(folder)?;
        let mut child = xsift(folder).args(flags).args(["-f", "/log/*[mark]/@n", "log"]).spawn()?;
        let results = BufReader::new(child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?);
        let mut follower = Self { child, results, log };
        follower.round_trip(0).map(|_| follower)
    }

    fn new_log(folder: &Path) -> io::Result<File> {
        _ = fs::remove_file(folder.join("log"));
        let mut log = File::create(folder.join("log"))?;
        log.write_all(b"<?xml version=\"1.0\"?>\n<log>\n").map(|()| log)
    }

    /// Writes a record, and waits for its result.
    fn round_trip(&mut self, number: u64) -> io::Result<Duration> {
        let (record, mut result) = (format!("<e n=\"{number}\"><mark/></e>"), String::new());
        let began = Instant::now();
        self.log.write_all(record.as_bytes())?;
        self.results.read_line(&mut result)?;
        let delay = began.elapsed();
        assert_eq!(result, format!("{number}\n"));
        Ok(delay)
    }

    fn cpu_time(&self) -> io::Result<Duration> {
        let of_thread = |thread: io::Result<fs::DirEntry>| {
            Ok(Duration::from_nanos(first_number(&fs::read_to_string(thread?.path().join("schedstat"))?)?))
        };
        fs::read_dir(format!("/proc/{}/task", self.child.id()))?.map(of_thread).sum()
    }

    fn peak_megabytes(&self) -> io::Result<f64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id()))?;
        Ok(first_number(status.split("VmHWM:").nth(1).unwrap_or_default())? as f64 / 1024.0)
    }
}

impl Drop for Follower {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

fn first_number(text: &str) -> io::Result<u64> {
    text.split_whitespace().next().unwrap_or_default().parse().map_err(io::Error::other)
}

fn delay(folder: &Path) -> io::Result<()> {
    for (mode, flags) in MODES {
        let (mut follower, mut delays) = (Follower::start(folder, flags)?, Vec::new());
        for number in 0..DELAY_SAMPLES as u64 {
            // Long enough for the follower to have gone to sleep.
            sleep(Duration::from_micros(1000 + number * 37 % 2000));
            delays.push(follower.round_trip(number)?);
        }
        delays.sort();
        let [median, p99] = [50, 99].map(|percent| delays[DELAY_SAMPLES * percent / 100].as_secs_f64() * 1e3);
        println!("delay, {mode}: median {median:.2} ms, 99th percentile {p99:.2} ms");
    }
    Ok(())
}

fn idle(folder: &Path) -> io::Result<()> {
    let follower = Follower::start(folder, CHECKPOINT)?;
    let before = follower.cpu_time()?;
    sleep(IDLE_TIME);
    println!("idle: {:.3}% of a core", (follower.cpu_time()? - before).div_duration_f64(IDLE_TIME) * 100.0);
    Ok(())
}

/// Every element, attribute, prefix and value is new. It is all one document, so nothing starts afresh.
fn memory(folder: &Path) -> io::Result<()> {
    let (mut follower, mut peaks) = (Follower::start(folder, CHECKPOINT)?, Vec::new());
    for tenth in 0..10 {
        let mut log = BufWriter::new(&follower.log);
        for n in tenth * RECORDS / 10..(tenth + 1) * RECORDS / 10 {
            writeln!(log, r#"<r{n} a{n}="{n}" xmlns:p{n}="u{n}"><p{n}:c>{n}</p{n}:c></r{n}>"#)?;
        }
        log.into_inner()?;
        follower.round_trip(tenth)?;
        peaks.push(format!("{:.1}", follower.peak_megabytes()?));
    }
    println!("memory: peak MiB after each {} records: {}", RECORDS / 10, peaks.join(" "));
    Ok(())
}

/// The modes take turns, so that noise falls on all alike, and each shows its best round.
fn backlog(folder: &Path) -> io::Result<()> {
    let mut file = BufWriter::new(File::create(folder.join("log"))?);
    log::write(1, BACKLOG_BYTES, &mut file)?;
    file.write_all(b"<event level='ERROR' id='last'/>")?;
    file.into_inner()?.sync_all()?;
    let modes: [(&str, &[&str]); 3] =
        [("without -f", &[]), ("-f", &["-f"]), ("-f --checkpoint", &["-f", "--checkpoint", "state"])];
    for threads in ["1", "0"] {
        let mut best = [Duration::MAX; 3];
        for ((_, flags), index) in modes.iter().zip(0..).cycle().take(ROUNDS * modes.len()) {
            let began = Instant::now();
            let mut child =
                xsift(folder).args(*flags).args(["-j", threads, "//event[@level = 'ERROR']/@id", "log"]).spawn()?;
            let results = BufReader::new(child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?);
            let is_complete = results.lines().map_while(Result::ok).any(|line| line == "last");
            best[index] = best[index].min(began.elapsed());
            child.kill().and_then(|()| child.wait())?;
            assert!(is_complete);
        }
        let speeds = modes
            .iter()
            .zip(best)
            .map(|((mode, _), time)| format!("{mode} {:.0}", BACKLOG_BYTES as f64 / 1e6 / time.as_secs_f64()));
        let threads = if threads == "1" { "one thread" } else { "every core" };
        println!("backlog, {threads}, MB/s: {}", speeds.collect::<Vec<_>>().join(", "));
    }
    Ok(())
}

fn main() -> io::Result<()> {
    type Measure = fn(&Path) -> io::Result<()>;
    let measures: [(&str, Measure); 4] = [("delay", delay), ("idle", idle), ("memory", memory), ("backlog", backlog)];
    let wanted: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    for (_, measure) in measures.iter().filter(|(name, _)| wanted.is_empty() || wanted.iter().any(|one| one == name)) {
        measure(tempfile::tempdir()?.path())?;
    }
    Ok(())
}
