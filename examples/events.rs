//! Runs on an `xml-rs` reader that the program has configured for itself.

use std::ops::ControlFlow;

fn main() -> Result<(), xsift::Error> {
    let events =
        xml::ParserConfig::new().add_entity("ship", "Alcyone").create_reader("<log><who>&ship;</who></log>".as_bytes());
    let summary = xsift::Query::new("//who/text()")?.run_events(events, |item| {
        println!("{item}");
        ControlFlow::Continue(())
    });
    summary.map(drop)
}
