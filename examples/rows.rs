//! Reads rows into structs, with a function of the program's own.

use std::fs::File;

use xsift::{Query, Value};

#[derive(serde::Deserialize)]
struct Order {
    id: u32,
    initials: String,
    sku: Vec<String>,
    total: f64,
}

fn initials(arguments: &[Value]) -> Result<Value, String> {
    let name = arguments[0].as_str().ok_or("expected one name")?;
    Ok(name.matches(char::is_uppercase).collect::<String>().into())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let query = Query::builder()
        .function("initials", 1, initials)
        .expression("//order[@state = 'paid']")
        .column("@id")
        .named_column("initials", "initials(buyer)")
        .column("line/@sku")
        .named_column("total", "sum(line)")
        .build()?;
    for row in query.select(File::open("streams/orders.xml")?) {
        let Order { id, initials, sku, total } = row?.deserialize()?;
        println!("order {id} by {initials}: {sku:?} for {total:.2}");
    }
    Ok(())
}
