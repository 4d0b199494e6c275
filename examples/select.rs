//! Pulls results from any reader, with a variable.

use std::fs::File;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let query =
        xsift::Query::builder().expression("//event[ms > $limit]/message/text()").variable("limit", 1000).build()?;
    for item in query.select(File::open("streams/app.xml")?) {
        let item = item?;
        println!("line {}: {item}", item.position().map_or(0, |position| position.line));
    }
    Ok(())
}
