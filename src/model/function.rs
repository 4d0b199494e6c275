//! Function items. The model knows what they look like; the evaluator and the library know how to call them.

use std::any::Any;
use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use super::{Depth, FunctionType, QName};

/// What stands behind a function item.
pub(crate) trait Callable: Any + Send + Sync {
    fn name(&self) -> Option<QName>;

    fn signature(&self) -> &FunctionType;

    /// The greatest [`Seq::depth`](super::Seq::depth) among the values it has captured, [nested](Depth::nested).
    fn depth(&self) -> Depth;

    /// The bytes of the values it has captured. It must take constant time.
    fn heap_size(&self) -> usize {
        0
    }

    fn arity(&self) -> usize {
        self.signature().parameters.len()
    }
}

#[derive(Clone)]
pub(crate) struct Function(Arc<dyn Callable>);

impl Function {
    pub fn new(callable: impl Callable) -> Self {
        Self(Arc::new(callable))
    }

    #[inline]
    pub fn downcast<T: Callable>(&self) -> Option<&T> {
        (&*self.0 as &dyn Any).downcast_ref()
    }
}

impl Deref for Function {
    type Target = dyn Callable;

    #[inline]
    fn deref(&self) -> &Self::Target {
        &*self.0
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}#{}", self.name().as_ref().map_or("function", QName::written), self.arity())
    }
}
