//! Arguments for any row of the table, as expressions.

use crate::functions::FunctionDef;
use crate::model::{AtomicType, ItemType, SequenceType};

/// The numbers of arguments that a row takes, with three for any more.
pub(crate) fn arities(row: &FunctionDef) -> impl Iterator<Item = usize> {
    let signature = row.signature();
    (0..=signature.parameters.len() + usize::from(signature.variadic)).filter(|arity| signature.accepts(*arity))
}

/// A call that has `argument` at `index`, and a typical value everywhere else.
pub(crate) fn call_with(row: &FunctionDef, arity: usize, index: usize, argument: &str, node: &str) -> String {
    let arguments = (0..arity).map(|other| match row.signature().parameter(other) {
        _ if other == index => argument.to_owned(),
        parameter if parameter.name == "$collation" => "default-collation()".into(),
        parameter => values(&parameter.ty, node).swap_remove(0),
    });
    format!("{}({})", row.name(), arguments.collect::<Vec<_>>().join(", "))
}

/// Values of a type: a typical one, then awkward ones. `node` is an expression for an element.
pub(crate) fn values(ty: &SequenceType, node: &str) -> Vec<String> {
    let mut values = match &ty.item {
        ItemType::Atomic(kind) => atomics(*kind),
        ItemType::Any => vec![node.into(), "1".into(), "abs#1".into(), "[(), map{1: 'a'}]".into()],
        ItemType::Node(_) => {
            vec![node.into(), format!("{node}/.."), format!("{node}/@*"), format!("{node}/namespace::xml")]
        }
        ItemType::Map(_) => vec![format!("map{{1: {node}}}"), "map{}".into()],
        ItemType::Array(_) => vec![format!("[{node}]"), "[]".into(), "[(), (1, 'a')]".into()],
        ItemType::Function(None) => vec!["function($a) { $a }".into(), "[]".into()],
        ItemType::Function(Some(function)) => {
            let parameters = &["$a", "$b"][..function.parameters.len()].join(", ");
            let result = match function.result.item {
                ItemType::Atomic(AtomicType::Boolean) => "exists($a/node())".into(),
                _ => format!("({parameters})"),
            };
            vec![format!("function({parameters}) {{ {result} }}"), format!("function({parameters}) {{ () }}")]
        }
    };
    if ty.occurrence.allows_many() {
        values.push(format!("({})", values.join(", ")));
    }
    if ty.occurrence.allows_empty() {
        values.push("()".into());
    }
    values
}

fn atomics(kind: AtomicType) -> Vec<String> {
    const LARGEST: &str = "170141183460469231731687303715884105727";
    let cast = |texts: &[&str]| texts.iter().map(|text| format!("{kind}('{text}')")).collect();
    match kind {
        AtomicType::AnyAtomic => {
            [AtomicType::Numeric, AtomicType::String, AtomicType::DayTimeDuration].map(atomics).concat()
        }
        AtomicType::Numeric => [AtomicType::Integer, AtomicType::Decimal, AtomicType::Double].map(atomics).concat(),
        AtomicType::Integer => {
            cast(&["1", "0", "-1", "4294967296", LARGEST, "-170141183460469231731687303715884105728"])
        }
        AtomicType::Decimal => cast(&["1", "0", "-79228162514264337593543950335", "0.0000000000000000000000000001"]),
        AtomicType::Double => cast(&["1", "-0", "NaN", "INF", "-1.7e308", "5e-324"]),
        AtomicType::Boolean => cast(&["true", "false"]),
        AtomicType::QName => cast(&["fn:abs", "a"]),
        AtomicType::DateTime => {
            cast(&["2024-02-29T10:00:00", "2147483647-12-31T23:59:59-14:00", "-2147483648-01-01T00:00:00+14:00"])
        }
        AtomicType::Date => cast(&["2024-02-29", "2147483647-12-31-14:00", "-2147483648-01-01+14:00"]),
        AtomicType::Time => cast(&["10:00:00", "23:59:59.999999999-14:00"]),
        AtomicType::Duration | AtomicType::DayTimeDuration => cast(&["PT1H", "-PT9223372036854775808S"]),
        AtomicType::HexBinary | AtomicType::Base64Binary => cast(&["AAAA", "", "FFFF"]),
        _ => cast(&["en", "", "é😀 :%[\\"]),
    }
}
