//! How plans scale: a thousand rules beside one, and a join beside one of a tenth the size.
//!
//! ```text
//! cargo bench --bench plans
//! ```

#[path = "throughput/log.rs"]
mod log;

use std::io::{self, BufWriter, Write};
use std::time::Instant;

use tempfile::NamedTempFile;
use xsift::{Format, Input, Printer, Query, Summary};

const ROUNDS: usize = 5;

fn file(write: impl FnOnce(&mut BufWriter<&std::fs::File>) -> io::Result<()>) -> io::Result<NamedTempFile> {
    let file = NamedTempFile::new()?;
    let mut out = BufWriter::new(file.as_file());
    write(&mut out).and_then(|()| out.flush())?;
    drop(out);
    Ok(file)
}

/// The best time of each job, on one thread. They take turns, so that noise falls on all alike.
fn race<const N: usize>(jobs: [(&Query, &NamedTempFile); N]) -> [(f64, Summary); N] {
    let run = |(query, file): (&Query, &NamedTempFile)| {
        let began = Instant::now();
        let summary = query.print([Input::path(file.path())], Printer::new(io::sink()).format(Format::Text)).unwrap();
        (began.elapsed().as_secs_f64(), summary)
    };
    let mut best = jobs.map(run);
    for _ in 1..ROUNDS {
        best.iter_mut().zip(jobs).for_each(|(best, job)| best.0 = best.0.min(run(job).0));
    }
    best
}

fn rules() -> io::Result<()> {
    let log = file(|out| log::write(1, 200_000_000, out))?;
    println!("{:<44}{:>10}{:>12}{:>8}", "rules, with # from 1", "1 rule, s", "1000 rules", "ratio");
    for rule in
        ["//event[@id = '#00']/@time", "//event[@id = #00][@level = 'INFO']", "/log/event/request/field#", "//field#"]
    {
        let query = |count: usize| {
            let add = |query: xsift::QueryBuilder, n: usize| query.expression(rule.replace('#', &n.to_string()));
            (1..=count).fold(Query::builder(), add).build().unwrap()
        };
        let [(one, _), (thousand, _)] = race([(&query(1), &log), (&query(1000), &log)]);
        println!("{rule:<44}{one:>10.3}{thousand:>12.3}{:>8.2}", thousand / one);
    }
    Ok(())
}

/// So many people, and as many orders, each by another person. `padding` is what the join does not read.
fn shop(records: u64, padding: usize) -> io::Result<NamedTempFile> {
    let note = "x".repeat(padding);
    file(|out| {
        out.write_all(b"<shop>\n")?;
        (0..records).try_for_each(|id| writeln!(out, "<person id='p{id}'><note>{note}</note></person>"))?;
        let buyer = |order: u64| order * 7919 % records;
        (0..records)
            .try_for_each(|id| writeln!(out, "<order id='o{id}' by='p{}'><note>{note}</note></order>", buyer(id)))?;
        out.write_all(b"</shop>\n")
    })
}

fn joins() -> io::Result<()> {
    let sizes = [(100_000, 10), (100_000, 1000), (1_000_000, 10)];
    let shops = sizes.iter().map(|&(records, padding)| shop(records, padding)).collect::<io::Result<Vec<_>>>()?;
    for join in ["//person[@id = //order/@by]/@id", "for $p in //person return //order[@by = $p/@id]/@id"] {
        println!("\n{join}\n{:>10}{:>10}{:>10}{:>10}", "keys", "padding", "seconds", "MB held");
        let query = Query::new(join).unwrap();
        for ((records, padding), (seconds, summary)) in
            sizes.into_iter().zip(race([0, 1, 2].map(|size| (&query, &shops[size]))))
        {
            assert_eq!(summary.results, records);
            println!("{records:>10}{padding:>10}{seconds:>10.2}{:>10.1}", summary.peak_memory as f64 / 1e6);
        }
    }
    Ok(())
}

fn main() -> io::Result<()> {
    rules()?;
    joins()
}
