//! Runs two expressions in one pass over a directory, on every core, and goes on after a bad file.

use std::ops::ControlFlow;

use xsift::{Input, Options, Query};

fn main() -> Result<(), xsift::Error> {
    let options = Options::new().threads(0).on_error(|error| eprintln!("{error}"));
    let query = Query::builder().named_expression("elements", "count(//*)").named_expression("root", "name(/*[1])");
    let query = query.build()?.with_options(options);
    let names: Vec<&str> = query.rule_names().collect();
    let summary = query.run([Input::path("streams")], |item| {
        println!("{} {}: {item}", item.input(), names[item.rule()]);
        ControlFlow::Continue(())
    })?;
    println!("{} bytes in {} files", summary.bytes, summary.inputs);
    Ok(())
}
