//! Once its buffers have grown, a run allocates for each read and not for each record. This is a test program of its
//! own because it replaces the allocator.

use std::io::{Cursor, sink};

use xsift::{Format, Input, Printer, Query};

const LOG_BYTES: usize = 1 << 20;

/// Padded inside its tags, so that every log takes the same number of reads, and they cut as many tags.
fn log(records: usize) -> Vec<u8> {
    let record = |id: usize| {
        let (level, status) = (["INFO", "ERROR"][id % 2], [200, 404, 500][id % 3]);
        let start = format!("<event xmlns='urn:log' id='{id}' level='{level}'");
        let rest = format!(
            "><status>{status}</status><message>request {id} took long, &amp; was served from a cache</message></event>"
        );
        format!("{start:0$}{rest}", LOG_BYTES / records - rest.len())
    };
    format!("<log>{}</log>", (0..records).map(record).collect::<String>()).into_bytes()
}

fn allocations(query: &Query, format: Format, records: usize) -> u64 {
    let input = Input::reader("log", Cursor::new(log(records)));
    let run = || assert!(query.print([input], Printer::new(sink()).format(format)).unwrap().results > 0);
    allocation_counter::measure(run).count_total
}

fn assert_steady(what: &str, query: &Query, format: Format) {
    let (few, more) = (1_000, 5_000);
    // The first run also makes the plan.
    allocations(query, format, few);
    let added = allocations(query, format, few + more).saturating_sub(allocations(query, format, few));
    assert!(added < more as u64 / 50, "{what} as {format:?}: {added} allocations for {more} more records");
}

#[test]
fn more_records_take_next_to_no_more_allocations() {
    for (expression, format) in [
        ("count(//event[@level = 'ERROR'])", Format::Auto),
        ("/log/event", Format::Auto),
        ("/log/event", Format::Count),
        ("/log/event[@id > 10]/@id", Format::Auto),
        ("//event[status = 500]/message/text()", Format::Auto),
        ("//event[contains(message, 'cache') and status != 200]/message", Format::Text),
        ("//event/message/string()", Format::Json),
        ("sum(//status) div count(//event)", Format::Auto),
        ("/log/event[position() mod 2 = 0]/@id", Format::Auto),
    ] {
        assert_steady(expression, &Query::new(expression).unwrap(), format);
    }
}

#[test]
fn more_rows_take_next_to_no_more_allocations() {
    let columns = ["@id", "status", "message", "absent", "status[. = 404] + 1", "/log/@absent"];
    let query =
        columns.into_iter().fold(Query::builder().expression("/log/event"), |query, column| query.column(column));
    let query = query.build().unwrap();
    for format in [Format::Csv, Format::Tsv, Format::Json] {
        assert_steady("rows", &query, format);
    }
}
