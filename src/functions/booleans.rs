//! Boolean constants and operators.

use super::{FunctionDef, Idiom, function};

pub(super) fn rows() -> Vec<FunctionDef> {
    vec![
        function("fn:true() as xs:boolean", |_, _| Ok(true.into())),
        function("fn:false() as xs:boolean", |_, _| Ok(false.into())),
        function("fn:boolean($arg as item()*) as xs:boolean", |args, _| Ok(args.seq(0).effective_boolean()?.into()))
            .inspects(0)
            .lazy()
            .is(Idiom::Boolean),
        function("fn:not($arg as item()*) as xs:boolean", |args, _| Ok((!args.seq(0).effective_boolean()?).into()))
            .inspects(0)
            .lazy()
            .is(Idiom::Not),
    ]
}
