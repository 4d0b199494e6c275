//! What must hold for every row.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use crate::functions::samples::{arities, call_with, values};
use crate::functions::testing::{check, check_in, evaluate};
use crate::functions::{Statics, all, find};
use crate::model::Rules;

#[test]
fn each_name_and_arity_leads_to_one_row() {
    for row in all() {
        let name = row.qname();
        for arity in arities(row) {
            assert_eq!(find(name.uri(), name.local(), arity, true) == Some(row), !row.is_extension(), "{name}#{arity}");
            for name in row.names(false) {
                let rows =
                    all().filter(|other| other.names(false).any(|n| n == name) && other.signature().accepts(arity));
                assert_eq!(rows.count(), 1, "{name}#{arity}");
            }
        }
    }
}

/// The compiler infers types from signatures, so a result of another type could be optimised wrongly.
#[test]
fn awkward_arguments_give_an_error_or_the_declared_type() {
    const NODE: &str = "parse-xml('<r><e k=\"1\">2</e></r>')/r/e";
    let mut faults = Vec::new();
    for row in all() {
        for (arity, index) in arities(row).flat_map(|arity| (0..arity.max(1)).map(move |index| (arity, index))) {
            let arguments =
                if arity == 0 { vec![String::new()] } else { values(&row.signature().parameter(index).ty, NODE) };
            for argument in arguments {
                let call = format!("{NODE} ! {}", call_with(row, arity, index, &argument, NODE));
                match catch_unwind(AssertUnwindSafe(|| evaluate(&call, &Statics::default(), &Arc::default()))) {
                    Ok(Ok(value)) if row.signature().result.matches(&value) => {}
                    Ok(Err(error)) if !error.is_pending() && !error.has_code("XPST0003") => {}
                    outcome => faults.push(format!("{call} gives {outcome:?}")),
                }
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn arguments_are_converted_by_the_signature() {
    check(&[
        ("math:sqrt(xs:untypedAtomic('4')), math:sqrt([4]), upper-case(xs:anyURI('a'))", "2|2|A"),
        ("math:sqrt('4')", "XPTY0004"),
        ("math:sqrt(xs:untypedAtomic('four'))", "FORG0001"),
        ("prefix-from-QName(xs:untypedAtomic('a'))", "XPTY0117"),
        ("function($f as function(xs:double) as item()) { $f(1) }(function($x) { $x instance of xs:double })", "true"),
    ]);
    let compatible = Statics { rules: Rules { compatible: true, ..Rules::default() }, ..Statics::default() };
    check_in(&compatible, &Arc::default(), &[("upper-case((true(), 1)), round('2.5'), floor('x')", "TRUE|3|NaN")]);
}

#[test]
fn a_type_error_names_the_function_the_type_and_the_value() {
    let error = evaluate("abs('one')", &Statics::default(), &Arc::default()).unwrap_err();
    assert_eq!(
        error.to_string(),
        "XPTY0004: argument 1 ($arg) of fn:abs must be xs:numeric?, but found xs:string \"one\""
    );
}

#[test]
fn standard_mode_has_no_other_names() {
    let standard = Statics { standard: true, ..Statics::default() };
    let calls = ["item-at(1, 1)", "insert(1, 1, 1)", "Q{http://www.w3.org/2003/05/xpath-functions}true()"];
    check_in(&standard, &Arc::default(), &calls.map(|call| (call, "XPST0017")));
}
