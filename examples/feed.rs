//! Pushes bytes in as they arrive, as an async task or a queue's consumer would.

use std::ops::ControlFlow;

fn main() -> Result<(), xsift::Error> {
    let print = |item| {
        println!("{item}");
        ControlFlow::Continue(())
    };
    let mut feeder = xsift::Query::new("//trade[@size > 100]/@id")?.feeder();
    for packet in ["<feed><trade id='a' size='500'/><tra", "de id='b' size='20'/><trade id='c' si", "ze='900'/></feed>"]
    {
        if feeder.feed(packet.as_bytes(), print)?.is_break() {
            break;
        }
    }
    feeder.finish(print).map(drop)
}
