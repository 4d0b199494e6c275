//! Raising errors and tracing values.

use std::sync::atomic::Ordering;

use super::{Args, Context, FunctionDef, Usage, function};
use crate::model::{Error, Item, NodeKind, Result, Seq, quoted};

pub(super) fn rows() -> Vec<FunctionDef> {
    vec![
        function(
            "fn:error($code as xs:QName? := (), $description as xs:string := '', $object as item()* := ()) as none",
            error,
        )
        .inspects(2)
        .lazy()
        .impure(),
        function("fn:trace($value as item()*, $label as xs:string := '') as item()*", trace)
            .uses(0, Usage::PassesAndAtomizes)
            .lazy()
            .impure(),
    ]
}

fn error(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    let message = args.text(1).map_or("raised by fn:error", |description| description);
    Err(match args.qname(0) {
        Some(code) => Error::with_code(code.clone(), message),
        None => Error::new("FOER0000", message),
    })
}

fn trace(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    /// Enough to see what a value is, and still one line.
    const SHOWN: usize = 10;
    let (value, environment) = (args.seq(0), context.environment());
    if let Some(tracer) = environment.tracer.as_ref().filter(|_| !environment.tracing_paused.load(Ordering::Relaxed)) {
        let mut items = value.iter().take(SHOWN).map(|item| show(&item)).collect::<Result<Vec<_>>>()?;
        match value.len() {
            0 => items.push("()".into()),
            1..=SHOWN => {}
            len => items.push(format!("and {} more", len - SHOWN)),
        }
        let label = args.str(1);
        tracer(&format!("{label}{}{}", if label.is_empty() { "" } else { ": " }, items.join(", ")));
    }
    Ok(value.clone())
}

fn show(item: &Item) -> Result<String> {
    Ok(match item.as_node() {
        Some(node) if !node.is_in_tag() && node.kind() != NodeKind::Document => {
            format!("{} {}", item.describe(), quoted(node.string()?))
        }
        _ => item.describe(),
    })
}
