//! Calls of function items, and the function items that the library makes itself.

use std::sync::Arc;

use super::convert;
use crate::functions::Context;
use crate::model::{
    AtomicType, Callable, Depth, Error, Function, FunctionType, Item, QName, Result, Seq, SequenceType,
};

type NativeBody = dyn Fn(&mut [Seq], &mut dyn Context) -> Result<Seq> + Send + Sync;

/// A function item whose body is Rust.
pub(crate) struct Native {
    name: Option<QName>,
    signature: Arc<FunctionType>,
    depth: Depth,
    body: Box<NativeBody>,
}

impl Native {
    /// The body gets the right number of arguments, unconverted.
    pub fn item(
        name: Option<QName>,
        signature: Arc<FunctionType>,
        depth: Depth,
        body: impl Fn(&mut [Seq], &mut dyn Context) -> Result<Seq> + Send + Sync + 'static,
    ) -> Item {
        Item::Function(Function::new(Self { name, signature, depth, body: Box::new(body) }))
    }
}

impl Callable for Native {
    fn name(&self) -> Option<QName> {
        self.name.clone()
    }

    fn signature(&self) -> &FunctionType {
        &self.signature
    }

    fn depth(&self) -> Depth {
        self.depth
    }
}

/// A dynamic call of any function item, map or array. It may change the arguments.
pub(crate) fn call(context: &mut dyn Context, target: &Item, arguments: &mut [Seq]) -> Result<Seq> {
    if target.arity() != Some(arguments.len()) {
        let message = format!("expected a function of arity {}, but found {}", arguments.len(), target.describe());
        return Err(Error::new("XPTY0004", message));
    }
    if let Item::Function(function) = target {
        return match function.downcast::<Native>() {
            Some(native) => (native.body)(arguments, context),
            None => context.invoke(function, arguments),
        };
    }
    convert(&mut arguments[0], &SequenceType::atomic(AtomicType::AnyAtomic), false, &"the key to look up")?;
    match (target, arguments[0].single().and_then(Item::as_atomic)) {
        (Item::Map(map), Some(key)) => Ok(map.get(key).cloned().unwrap_or_default()),
        (Item::Array(array), Some(key)) => array.lookup(key).cloned(),
        _ => unreachable!("only functions, maps and arrays have an arity, and the key was converted"),
    }
}
