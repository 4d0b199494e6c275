//! What an operation sees: the focus and the variables. Both are borrowed from the operations around it.

use std::cell::OnceCell;

use super::machine::Eval;
use super::op::Op;
use crate::compile::VarId;
use crate::model::{Error, Item, NodeRef, Result, Seq};

/// A borrowed item. A node that is only looked at never touches its tree's reference count.
#[derive(Clone, Copy)]
pub(super) enum ItemRef<'a> {
    Node(NodeRef<'a>),
    Other(&'a Item),
}

impl<'a> ItemRef<'a> {
    #[inline]
    pub fn of(item: &'a Item) -> Self {
        item.as_node().map_or(Self::Other(item), Self::Node)
    }

    #[inline]
    pub fn node(self) -> Option<NodeRef<'a>> {
        if let Self::Node(node) = self { Some(node) } else { None }
    }

    #[inline]
    pub fn to_item(self) -> Item {
        match self {
            Self::Node(node) => node.into(),
            Self::Other(item) => item.clone(),
        }
    }
}

/// The context item with its position and the length of its sequence.
#[derive(Clone, Copy)]
pub(crate) struct Focus<'a> {
    pub(super) item: Option<ItemRef<'a>>,
    position: usize,
    size: Option<usize>,
}

impl<'a> Focus<'a> {
    pub const ABSENT: Self = Self { item: None, position: 1, size: Some(1) };

    /// The first of one.
    #[inline]
    pub fn node(node: NodeRef<'a>) -> Self {
        Self::of(ItemRef::Node(node))
    }

    /// The first of one.
    #[inline]
    pub fn item(item: &'a Item) -> Self {
        Self::of(ItemRef::of(item))
    }

    #[inline]
    pub(super) fn of(item: ItemRef<'a>) -> Self {
        Self { item: Some(item), ..Self::ABSENT }
    }

    /// Positions count from 1. Without a size, `last()` is pending.
    #[inline]
    pub fn at(self, position: usize, size: Option<usize>) -> Self {
        Self { position, size, ..self }
    }

    #[inline]
    pub(super) fn context_item(&self) -> Result<ItemRef<'a>> {
        self.item.ok_or_else(absent)
    }

    /// The context item, where a path starts from it.
    #[inline]
    pub(super) fn context_node(&self) -> Result<NodeRef<'a>> {
        match self.context_item()? {
            ItemRef::Node(node) => Ok(node),
            ItemRef::Other(item) => Err(not_a_node(item)),
        }
    }

    #[inline]
    pub(super) fn position(&self) -> Result<usize> {
        self.context_item().map(|_| self.position)
    }

    #[inline]
    pub(super) fn size(&self) -> Result<usize> {
        self.context_item()?;
        self.size.ok_or(Error::PENDING)
    }
}

#[cold]
fn absent() -> Error {
    Error::new("XPDY0002", "there is no context item here")
}

#[cold]
fn not_a_node(item: &Item) -> Error {
    Error::new("XPTY0020", format!("a path starts from a node, but the context item is {}", item.describe()))
}

#[derive(Clone, Copy)]
pub(super) struct Frame<'a> {
    pub focus: Focus<'a>,
    variables: Option<&'a Link<'a>>,
}

struct Link<'a> {
    binding: Binding<'a>,
    outer: Option<&'a Link<'a>>,
}

pub(super) enum Binding<'a> {
    /// Of `for` and the quantifiers.
    Item(VarId, ItemRef<'a>),
    /// Of `let`: evaluated in its own frame when it is first read, so that it fails or waits only if it matters.
    Lazy(VarId, &'a Op, &'a Frame<'a>, &'a OnceCell<Result<Seq>>),
    /// A function's parameters, or what it captured.
    Values(&'a [VarId], &'a [Seq]),
}

/// A variable's value.
#[derive(Clone, Copy)]
pub(super) enum Held<'a> {
    Item(ItemRef<'a>),
    Seq(&'a Seq),
}

impl Held<'_> {
    #[inline]
    pub fn to_seq(self) -> Seq {
        match self {
            Self::Item(item) => item.to_item().into(),
            Self::Seq(value) => value.clone(),
        }
    }
}

impl<'a> Frame<'a> {
    #[inline]
    pub fn new(focus: Focus<'a>) -> Self {
        Self { focus, variables: None }
    }

    #[inline]
    pub fn with_focus(&self, focus: Focus<'a>) -> Self {
        Self { focus, variables: self.variables }
    }

    #[inline]
    pub fn with<T>(&self, binding: Binding<'_>, inside: impl FnOnce(&Frame<'_>) -> T) -> T {
        inside(&Frame { focus: self.focus, variables: Some(&Link { binding, outer: self.variables }) })
    }

    #[inline]
    pub fn with_lazy<T>(&self, variable: VarId, value: &Op, inside: impl FnOnce(&Frame<'_>) -> T) -> T {
        self.with(Binding::Lazy(variable, value, self, &OnceCell::new()), inside)
    }
}

impl Eval<'_> {
    pub(super) fn variable<'a>(&'a self, wanted: VarId, frame: &Frame<'a>) -> Result<Held<'a>> {
        let mut next = frame.variables;
        while let Some(link) = next {
            match link.binding {
                Binding::Item(variable, item) if variable == wanted => return Ok(Held::Item(item)),
                Binding::Lazy(variable, op, frame, value) if variable == wanted => {
                    return value.get_or_init(|| self.value(op, frame)).as_ref().map(Held::Seq).map_err(Error::clone);
                }
                Binding::Values(variables, values) => {
                    if let Some(index) = variables.iter().position(|variable| *variable == wanted) {
                        return Ok(Held::Seq(&values[index]));
                    }
                }
                Binding::Item(..) | Binding::Lazy(..) => {}
            }
            next = link.outer;
        }
        let bound = self.machine.bound.iter().find(|binding| binding.0 == wanted);
        bound.map(|binding| Held::Seq(&binding.1)).ok_or_else(|| Error::new("XPDY0002", "this variable has no value"))
    }
}
