//! A seeded log of web requests: the same bytes on every machine.

use std::io::{self, Write};

/// SplitMix64.
struct Random(u64);

impl Random {
    fn below(&mut self, bound: u64) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        (mixed ^ mixed >> 31) % bound
    }

    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.below(choices.len() as u64) as usize]
    }
}

const WORDS: [&str; 12] =
    ["request", "served", "from", "cache", "after", "retry", "user", "café", "R&amp;D", "upstream", "queue", "timeout"];

/// Writes one well-formed document of at least `bytes` bytes.
pub fn write(seed: u64, bytes: u64, out: &mut impl Write) -> io::Result<()> {
    let (mut random, mut event, mut written) = (Random(seed), Vec::new(), 0);
    out.write_all(b"<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<log site=\"eu-1\">\n")?;
    for id in 0.. {
        if written >= bytes {
            break;
        }
        event.clear();
        write_event(id, &mut random, &mut event)?;
        out.write_all(&event)?;
        written += event.len() as u64;
    }
    out.write_all(b"</log>\n")
}

fn write_event(id: u64, random: &mut Random, out: &mut Vec<u8>) -> io::Result<()> {
    let (level, status) = match random.below(100) {
        0..2 => ("ERROR", 500),
        2..10 => ("WARN", 404),
        _ => ("INFO", 200),
    };
    let (hour, minute, second) = (id / 36_000 % 24, id / 600 % 60, id / 10 % 60);
    let service = random.pick(&["gateway", "billing", "search", "accounts"]);
    write!(
        out,
        r#"<event id="{id}" time="2025-03-04T{hour:02}:{minute:02}:{second:02}Z" level="{level}" service="{service}">"#
    )?;
    let (method, item, host) = (random.pick(&["GET", "GET", "POST"]), random.below(100_000), random.below(255));
    write!(out, r#"<request method="{method}"><path>/items/{item}</path><client>192.0.2.{host}</client></request>"#)?;
    write!(out, "<status>{status}</status><ms>{}</ms><message>", random.below(2000))?;
    for _ in 0..4 + random.below(16) {
        write!(out, "{} ", random.pick(&WORDS))?;
    }
    writeln!(out, "</message><trace>{:016x}</trace></event>", random.below(u64::MAX))
}
