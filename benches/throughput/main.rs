//! xsift's speed on a generated log, beside hand-written loops over xml-rs and quick-xml.
//!
//! ```text
//! cargo bench --bench throughput -- [MEGABYTES]                    the table, on 100 MB by default
//! cargo bench --bench throughput -- --generate MEGABYTES >log.xml  the log alone
//! ```
//!
//! The rows take turns, so that noise falls on all alike, and each shows its best round.

mod log;
mod peers;

use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::time::Instant;

use xsift::{Format, Input, Options, Printer, Query, QueryBuilder};

const SEED: u64 = 1;
const ROUNDS: usize = 3;
const ERRORS: &str = "//event[@level = 'ERROR']";

/// A name, and a job that returns its number of results.
type Row = (String, Box<dyn Fn(&Path) -> u64>);

fn rows() -> Vec<Row> {
    let query = |text: &str| Query::builder().expression(text);
    let columns = ["@time", "@level", "request/client", "status", "ms"];
    let mean = query("/log/event").group_by("request/client").column("avg(current-group()/ms)");
    let jobs = [
        ("count errors", query(ERRORS), Format::Count),
        ("filter on a child", query("//event[status = 500]/request/path/text()"), Format::Auto),
        ("search text", query("//event[contains(message, 'queue timeout')]/@id"), Format::Auto),
        ("count all records", query("/log/event"), Format::Count),
        ("print all records", query("/log/event"), Format::Auto),
        ("five columns to CSV", columns.into_iter().fold(query("/log/event"), QueryBuilder::column), Format::Csv),
        ("mean by group", mean, Format::Csv),
    ];
    let mut rows: Vec<Row> = vec![
        ("count errors: xml-rs".into(), Box::new(peers::xml_rs)),
        ("count errors: quick-xml".into(), Box::new(peers::quick_xml)),
    ];
    for (job, query, format) in jobs {
        for (threads, label) in [(1, "one thread"), (0, "every core")] {
            let query = query.build().unwrap().with_options(Options::new().threads(threads));
            let run = move |path: &Path| {
                query.print([Input::path(path)], Printer::new(io::sink()).format(format)).unwrap().results
            };
            rows.push((format!("{job}: xsift, {label}"), Box::new(run)));
        }
    }
    rows
}

fn main() -> io::Result<()> {
    let arguments: Vec<String> = std::env::args().collect();
    let bytes = arguments.iter().find_map(|argument| argument.parse().ok()).unwrap_or(100) * 1_000_000;
    let generate = |out: &mut dyn Write| {
        let mut out = BufWriter::new(out);
        log::write(SEED, bytes, &mut out).and_then(|()| out.flush())
    };
    if arguments.iter().any(|argument| argument == "--generate") {
        return generate(&mut io::stdout());
    }
    let mut file = tempfile::NamedTempFile::new()?;
    generate(&mut file)?;

    let rows = rows();
    let mut best = vec![(f64::INFINITY, 0); rows.len()];
    for _ in 0..ROUNDS {
        for ((_, job), best) in rows.iter().zip(&mut best) {
            let began = Instant::now();
            let results = job(file.path());
            *best = (best.0.min(began.elapsed().as_secs_f64()), results);
        }
    }
    println!("{:<44}{:>8}{:>10}", "job", "MB/s", "results");
    for (index, ((name, _), (seconds, results))) in rows.iter().zip(&best).enumerate() {
        println!("{name:<44}{:>8.0}{results:>10}", bytes as f64 / 1e6 / seconds);
        let is_same_job = index > 0 && rows[index - 1].0.split(':').next() == name.split(':').next();
        assert!(!is_same_job || best[index - 1].1 == *results, "the answers differ");
    }
    Ok(())
}
