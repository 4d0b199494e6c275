//! What a function can see besides its arguments.

use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, OnceLock};
use std::time::{SystemTime, UNIX_EPOCH};

use super::{DecimalFormat, Resources, collation};
use crate::model::{Collation, Function, Item, QName, Result, Rules, Seq};

/// The evaluator, as the library sees it.
pub(crate) trait Context {
    fn statics(&self) -> &Statics;

    fn environment(&self) -> &Environment;

    /// The context item, or XPDY0002. Only rows that declare [`focus`](super::FunctionDef::focus) ask for these three.
    fn item(&self) -> Result<Item>;

    fn position(&self) -> Result<usize>;

    fn size(&self) -> Result<usize>;

    /// The input's document node, or XPDY0002.
    fn input(&self) -> Result<Item>;

    /// Calls one of the evaluator's own function items with the right number of arguments, unconverted.
    /// Everybody else goes through [`call`](super::call).
    fn invoke(&mut self, function: &Function, arguments: &mut [Seq]) -> Result<Seq>;

    /// `name#arity` with the current focus, if there is such a function or constructor.
    fn function(&mut self, name: &QName, arity: usize) -> Result<Option<Function>>;

    /// Fails with XPDY0130 if one value of this many bytes would pass the memory limit. It keeps no count.
    fn reserve(&self, bytes: usize) -> Result<()>;

    /// The function calls in progress, outermost first.
    fn call_stack(&self) -> Vec<String> {
        Vec::new()
    }
}

/// What is fixed when an expression is compiled.
#[derive(Clone, Debug, Default)]
pub(crate) struct Statics {
    /// The default collation, the implicit time zone, the namespaces and the modes of comparison.
    pub rules: Rules,
    pub base_uri: Option<Arc<str>>,
    /// Exactly W3C's language and library, with no extensions.
    pub standard: bool,
    /// Whether the expression uses the namespace axis, so that new trees need namespace nodes.
    pub namespace_nodes: bool,
    /// The one with no name is the default. Later ones win.
    pub decimal_formats: Vec<(Option<QName>, DecimalFormat)>,
    /// Collations beyond the built-in ones, by absolute URI.
    pub collations: Vec<(String, Collation)>,
}

impl Statics {
    /// The collation that a URI names.
    pub fn collation(&self, uri: &str) -> Result<Collation> {
        collation::lookup(uri, self)
    }
}

/// Receives each line that `fn:trace` writes.
pub(crate) type Tracer = Arc<dyn Fn(&str) + Send + Sync>;

/// What is fixed for one run, and shared by its threads.
pub(crate) struct Environment {
    /// When the run started, in nanoseconds since 1970 in UTC.
    pub now: i128,
    /// The most bytes that one value may take.
    pub max_memory: usize,
    /// The bytes of the trees that functions have made and that are still in use. A node's size leaves out its tree.
    pub made_trees: Arc<AtomicUsize>,
    pub tracer: Option<Tracer>,
    pub tracing_paused: AtomicBool,
    pub resources: Resources,
    /// The name of the plan's class, for `saxon:get-controller`.
    pub plan_class: OnceLock<&'static str>,
}

impl Default for Environment {
    fn default() -> Self {
        let millis = SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |elapsed| elapsed.as_millis());
        Self {
            now: millis as i128 * 1_000_000,
            max_memory: 2 << 30,
            made_trees: Arc::default(),
            tracer: None,
            tracing_paused: AtomicBool::new(false),
            resources: Resources::default(),
            plan_class: OnceLock::new(),
        }
    }
}
