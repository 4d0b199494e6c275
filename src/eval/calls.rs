//! Calls of the library, and the evaluator's function items.

use std::sync::Arc;

use smallvec::SmallVec;

use super::flow::{MORE, Need};
use super::frame::{Binding, Focus, Frame};
use super::machine::{Eval, too_deep};
use super::op::{Lambda, Op, Search};
use crate::compile::{self, CastTarget};
use crate::functions::{self, Context, Environment, Fold, FunctionDef, Omitted, Site, Statics, StringTest, convert};
use crate::model::{
    AtomicType, Callable, Depth, Error, Function, FunctionType, Item, ItemType, NodeRef, Occurrence, QName, Result,
    Seq, SequenceType,
};

/// Enough to recurse over a long list, and few enough that a runaway recursion ends at once.
const MAX_CALL_DEPTH: usize = 20_000;
/// A fold's argument is stored only up to this many items.
const FOLD_BATCH: usize = 1 << 10;

type Arguments = SmallVec<[Seq; 3]>;

struct FunctionItem {
    name: Option<QName>,
    signature: Arc<FunctionType>,
    body: Body,
    /// The values that `body` speaks of.
    captured: Vec<Seq>,
    depth: Depth,
}

enum Body {
    /// Captures its free variables.
    Inline(Arc<Lambda>),
    /// Captures the context item if it reads it, and holds the position and the size.
    Library(Box<Site>, usize, Option<usize>),
    Constructor(CastTarget),
    /// Captures a function and all its arguments. These are the indexes of the placeholders.
    Partial(Vec<usize>),
}

impl FunctionItem {
    fn create(name: Option<QName>, signature: Arc<FunctionType>, body: Body, captured: Vec<Seq>) -> Result<Function> {
        let depth = captured.iter().map(Seq::depth).max().unwrap_or_default().nested()?;
        Ok(Function::new(Self { name, signature, body, captured, depth }))
    }
}

impl Callable for FunctionItem {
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

/// All the values that a function item holds, if it is one of the evaluator's.
pub(super) fn captured_values(function: &Function) -> Option<&[Seq]> {
    function.downcast::<FunctionItem>().map(|item| &*item.captured)
}

/// `name#arity`
pub(super) fn library_function(def: &'static FunctionDef, arity: usize, focus: Focus<'_>) -> Result<Function> {
    let reads_focus = def.reads_focus() || def.implicit_argument(arity).is_some();
    let captured = focus.item.filter(|_| reads_focus).map(|item| item.to_item().into()).into_iter().collect();
    let body = Body::Library(Box::new(Site::new(def, [])), focus.position().unwrap_or(1), focus.size().ok());
    FunctionItem::create(Some(def.qname()), Arc::new(def.function_type(arity)), body, captured)
}

/// `xs:integer#1` and its like.
pub(super) fn constructor_function(name: &QName, target: &CastTarget) -> Function {
    let occurrence = if target.list { Occurrence::ZeroOrMore } else { Occurrence::ZeroOrOne };
    let parameters = vec![SequenceType::new(ItemType::Atomic(AtomicType::AnyAtomic), Occurrence::ZeroOrOne)];
    let signature =
        Arc::new(FunctionType { parameters, result: SequenceType::new(ItemType::Atomic(target.ty), occurrence) });
    let (name, body) = (Some(name.clone()), Body::Constructor(target.clone()));
    Function::new(FunctionItem { name, signature, body, captured: Vec::new(), depth: Depth::default() })
}

impl Eval<'_> {
    pub(super) fn call(&self, site: &Site, arguments: &[Op], frame: &Frame<'_>) -> Result<Seq> {
        if arguments.first().is_some_and(|first| !first.shape.nodes && first.is_made_lazily())
            && site.def().fold().is_some()
        {
            return self.fold(site, arguments, frame);
        }
        let mut values = Arguments::new();
        for argument in arguments {
            values.push(self.value(argument, frame)?);
        }
        let result = site.call(&mut values, &mut self.caller(frame)).map_err(|error| {
            // An argument that could not be atomized is still a node.
            values.iter().find_map(|value| value.single()?.as_node()).into_iter().fold(error, Error::on_node)
        })?;
        self.reserve(result.heap_size()).map(|()| result)
    }

    pub(super) fn search_text(&self, search: &Search, frame: &Frame<'_>) -> Result<bool> {
        let in_node = |node: NodeRef<'_>| {
            let (text, part) = (node.string()?.as_bytes(), search.part.needle());
            Ok(match search.test {
                StringTest::Contains => search.part.find(text).is_some(),
                StringTest::StartsWith => text.starts_with(part),
                StringTest::EndsWith => text.ends_with(part),
            })
        };
        self.with_node(&search.subject, frame, in_node, |subject| {
            search.site.call(&mut [subject, search.literal.clone()], &mut self.caller(frame))?.effective_boolean()
        })
    }

    /// Calls a function that can take its first argument in parts, so that a long one is never stored.
    fn fold(&self, site: &Site, arguments: &[Op], frame: &Frame<'_>) -> Result<Seq> {
        let mut values = Arguments::from_elem(Seq::EMPTY, 1);
        for argument in &arguments[1..] {
            values.push(self.value(argument, frame)?);
        }
        let (mut batch, mut running): (Vec<Item>, Option<Box<dyn Fold>>) = (Vec::new(), None);
        let flush = |batch: Seq, running: &mut Option<Box<dyn Fold>>| {
            let context = &mut self.caller(frame);
            let fold = match (running.take(), site.def().fold()) {
                (Some(fold), _) => running.insert(fold),
                (None, Some(maker)) => running.insert(maker.start(&values[1..], context)?),
                (None, None) => return MORE,
            };
            let flow = fold.push_all(&batch, context)?;
            self.reserve(fold.heap_size()).map(|()| flow)
        };
        let flow = self.each(&arguments[0], frame, Need::Order, &mut |item| {
            batch.push(item.to_item());
            if batch.len() < FOLD_BATCH { MORE } else { flush(std::mem::take(&mut batch).into(), &mut running) }
        })?;
        if running.is_some() && flow.is_continue() {
            _ = flush(std::mem::take(&mut batch).into(), &mut running)?;
        }
        values[0] = batch.into();
        running.map_or_else(|| site.call(&mut values, &mut self.caller(frame)), |fold| fold.value())
    }

    pub(super) fn closure(&self, lambda: &Arc<Lambda>, frame: &Frame<'_>) -> Result<Seq> {
        let captured = lambda.captured.iter().map(|variable| Ok(self.variable(*variable, frame)?.to_seq()));
        let (signature, body) = (Arc::clone(&lambda.signature), Body::Inline(Arc::clone(lambda)));
        FunctionItem::create(None, signature, body, captured.collect::<Result<_>>()?).map(Seq::from)
    }

    /// A dynamic call, or a partial application.
    pub(super) fn apply(&self, function: &Op, arguments: &[Option<Op>], frame: &Frame<'_>) -> Result<Seq> {
        let target = self.value(function, frame)?;
        let Some(callee) = target.single().filter(|item| item.arity() == Some(arguments.len())) else {
            let message = format!("expected a function of arity {}, but found {}", arguments.len(), target.describe());
            return Err(Error::new("XPTY0004", message));
        };
        let mut values = Arguments::new();
        for argument in arguments {
            values.push(argument.as_ref().map_or(Ok(Seq::EMPTY), |argument| self.value(argument, frame))?);
        }
        if arguments.iter().all(Option::is_some) {
            return functions::call(&mut self.caller(frame), callee, &mut values);
        }

        let whole = signature_of(callee);
        let holes: Vec<usize> = (0..arguments.len()).filter(|index| arguments[*index].is_none()).collect();
        for index in (0..arguments.len()).filter(|index| arguments[*index].is_some()) {
            self.convert_argument(&mut values[index], &whole, index)?;
        }
        let parameters = holes.iter().map(|hole| whole.parameters[*hole].clone()).collect();
        let signature = Arc::new(FunctionType { parameters, result: whole.result });
        FunctionItem::create(None, signature, Body::Partial(holes), [target].into_iter().chain(values).collect())
            .map(Seq::from)
    }

    #[inline]
    fn convert_argument(&self, value: &mut Seq, signature: &FunctionType, index: usize) -> Result<()> {
        let role = format_args!("argument {} of the function", index + 1);
        convert(value, &signature.parameters[index], self.rules().compatible, &role)
    }

    fn run(&self, function: &FunctionItem, arguments: &mut [Seq]) -> Result<Seq> {
        let FunctionItem { signature, captured, .. } = function;
        match &function.body {
            Body::Inline(lambda) => {
                for (index, argument) in arguments.iter_mut().enumerate() {
                    self.convert_argument(argument, signature, index)?;
                }
                let mut result =
                    Frame::new(Focus::ABSENT).with(Binding::Values(&lambda.captured, captured), |frame| {
                        frame.with(Binding::Values(&lambda.parameters, arguments), |frame| {
                            self.value(&lambda.body, frame)
                        })
                    })?;
                convert(&mut result, &signature.result, self.rules().compatible, &"the result of the function")
                    .map_err(|error| error.at(lambda.body.span.clone()))?;
                Ok(result)
            }
            Body::Library(site, position, size) => {
                let focus =
                    captured.first().and_then(Seq::single).map_or(Focus::ABSENT, Focus::item).at(*position, *size);
                let mut caller = Caller { eval: *self, focus };
                let implicit: Seq = match site.def().implicit_argument(arguments.len()) {
                    Some(Omitted::ContextString) => caller.item()?.string_value()?.into(),
                    Some(_) => caller.item()?.into(),
                    None => return site.call(arguments, &mut caller),
                };
                site.call(&mut arguments.iter().cloned().chain([implicit]).collect::<Arguments>(), &mut caller)
            }
            Body::Constructor(target) => self.cast(&arguments[0], target),
            Body::Partial(holes) => {
                let mut all: Arguments = captured[1..].iter().cloned().collect();
                holes.iter().zip(arguments).for_each(|(hole, argument)| all[*hole] = std::mem::take(argument));
                let callee = captured[0].single().expect("a partial application holds one function");
                functions::call(&mut Caller { eval: *self, focus: Focus::ABSENT }, callee, &mut all)
            }
        }
    }

    #[inline]
    fn caller<'a>(&'a self, frame: &Frame<'a>) -> Caller<'a> {
        Caller { eval: *self, focus: frame.focus }
    }
}

fn signature_of(callee: &Item) -> FunctionType {
    let key = match callee {
        Item::Function(function) => return function.signature().clone(),
        Item::Array(_) => AtomicType::Integer,
        _ => AtomicType::AnyAtomic,
    };
    FunctionType { parameters: vec![SequenceType::atomic(key)], result: SequenceType::ANY }
}

/// The evaluator, as the library sees it.
pub(super) struct Caller<'a> {
    pub eval: Eval<'a>,
    pub focus: Focus<'a>,
}

impl Context for Caller<'_> {
    fn statics(&self) -> &Statics {
        self.eval.machine.program.statics()
    }

    fn environment(&self) -> &Environment {
        &self.eval.machine.environment
    }

    fn item(&self) -> Result<Item> {
        self.focus.context_item().map(|item| item.to_item())
    }

    fn position(&self) -> Result<usize> {
        self.focus.position()
    }

    fn size(&self) -> Result<usize> {
        self.focus.size()
    }

    fn input(&self) -> Result<Item> {
        self.eval.host.document().map(Item::Node)
    }

    fn invoke(&mut self, function: &Function, arguments: &mut [Seq]) -> Result<Seq> {
        let item = function.downcast().ok_or_else(|| Error::new("XPTY0004", "this function cannot be called"))?;
        let calls = &self.eval.machine.calls;
        if calls.borrow().len() == MAX_CALL_DEPTH {
            return Err(too_deep());
        }
        calls.borrow_mut().push(function.clone());
        let result = self.eval.deeper(|| self.eval.run(item, arguments));
        calls.borrow_mut().pop();
        result
    }

    fn function(&mut self, name: &QName, arity: usize) -> Result<Option<Function>> {
        if let Some(target) = compile::constructor(name, arity) {
            return Ok(Some(constructor_function(name, &target)));
        }
        let def = functions::find(name.uri(), name.local(), arity, self.statics().standard);
        self.reserve(def.map_or(0, |_| arity.saturating_mul(size_of::<SequenceType>())))?;
        def.map(|def| library_function(def, arity, self.focus)).transpose()
    }

    fn reserve(&self, bytes: usize) -> Result<()> {
        self.eval.reserve(bytes)
    }

    fn call_stack(&self) -> Vec<String> {
        self.eval.machine.calls.borrow().iter().map(|function| format!("{function:?}")).collect()
    }
}
