//! Items: the members of sequences.

use super::{Array, Atomic, Error, Function, Map, Node, NodeKind, NodeRef, Result, Text, quoted};

#[derive(Clone, Debug)]
pub(crate) enum Item {
    Node(Node),
    Atomic(Atomic),
    Map(Map),
    Array(Array),
    Function(Function),
}

impl Item {
    #[inline]
    pub fn as_node(&self) -> Option<NodeRef<'_>> {
        if let Self::Node(node) = self { Some(node.get()) } else { None }
    }

    #[inline]
    pub fn as_atomic(&self) -> Option<&Atomic> {
        if let Self::Atomic(value) = self { Some(value) } else { None }
    }

    /// The number of arguments, if it can be called: maps and arrays take one.
    pub fn arity(&self) -> Option<usize> {
        match self {
            Self::Function(function) => Some(function.arity()),
            Self::Map(_) | Self::Array(_) => Some(1),
            Self::Node(_) | Self::Atomic(_) => None,
        }
    }

    /// Hands over each of its atomic values: one, except for an array.
    #[inline]
    pub fn atomize(&self, each: &mut dyn FnMut(Atomic) -> Result<()>) -> Result<()> {
        match self {
            Self::Atomic(value) => each(value.clone()),
            Self::Node(node) => each(typed_value(node.get())?),
            Self::Array(array) => array.atomize(each),
            Self::Map(_) | Self::Function(_) => {
                Err(Error::new("FOTY0013", format!("expected an atomic value, but found {}", self.describe())))
            }
        }
    }

    /// What `fn:string` gives.
    #[inline]
    pub fn string_value(&self) -> Result<Text> {
        match self {
            Self::Node(node) => node.get().text(),
            Self::Atomic(value) => Ok(value.to_text()),
            _ => Err(Error::new("FOTY0014", format!("{} has no string value", self.describe()))),
        }
    }

    /// The effective boolean value of this item alone.
    #[inline]
    pub fn effective_boolean(&self) -> Result<bool> {
        match self {
            Self::Node(_) => Ok(true),
            Self::Atomic(Atomic::Boolean(value)) => Ok(*value),
            Self::Atomic(Atomic::Untyped(text) | Atomic::String(text, _) | Atomic::AnyUri(text)) => {
                Ok(!text.is_empty())
            }
            Self::Atomic(value) if value.is_numeric() => Ok(!value.is_nan() && value.number() != 0.0),
            _ => Err(not_a_condition(&self.describe())),
        }
    }

    /// The same item, with no text that keeps a tree's buffer alive. A node still holds its tree.
    pub fn detach(&self) -> Self {
        match self {
            Self::Atomic(value) => Self::Atomic(value.detach()),
            Self::Array(array) => Self::Array(array.detach()),
            // A map detaches what is put in it.
            _ => self.clone(),
        }
    }

    #[inline]
    pub fn is_detached(&self) -> bool {
        match self {
            Self::Atomic(value) => value.as_text().is_none_or(Text::is_detached),
            Self::Array(array) => array.is_detached(),
            _ => true,
        }
    }

    /// The bytes it holds outside itself once detached, not counting trees. It takes constant time.
    #[inline]
    pub fn heap_size(&self) -> usize {
        match self {
            Self::Node(_) => 0,
            Self::Atomic(value) => value.heap_size(),
            Self::Map(map) => map.heap_size(),
            Self::Array(array) => array.heap_size(),
            Self::Function(function) => function.heap_size(),
        }
    }

    /// At most how many maps, arrays and functions lie inside one another in it.
    #[inline]
    pub(super) fn depth(&self) -> Depth {
        match self {
            Self::Node(_) | Self::Atomic(_) => Depth::default(),
            Self::Map(map) => map.depth(),
            Self::Array(array) => array.depth(),
            Self::Function(function) => function.depth(),
        }
    }

    /// What it is, for messages.
    pub fn describe(&self) -> String {
        match self {
            Self::Atomic(value) => value.describe(),
            Self::Node(node) => {
                let node = node.get();
                let test = format!("{}({})", node.kind().keyword(), node.name().map_or("", |name| name.written()));
                // The text of an element may be absent from a streamed tree.
                match node.string() {
                    Ok(text) if node.is_in_tag() => format!("{test} {}", quoted(text)),
                    _ => test,
                }
            }
            Self::Map(map) => format!("a map of size {}", map.len()),
            Self::Array(array) => format!("an array of size {}", array.len()),
            Self::Function(function) => match function.name() {
                Some(name) => format!("the function {name}#{}", function.arity()),
                None => format!("a function of arity {}", function.arity()),
            },
        }
    }
}

/// A node's one atomic value.
#[inline]
pub(crate) fn typed_value(node: NodeRef<'_>) -> Result<Atomic> {
    node.text().map(|text| if is_untyped(node) { Atomic::Untyped(text) } else { Atomic::string(text) })
}

/// Whether a node's atomic value is `xs:untypedAtomic`. If not, it is a string.
#[inline]
pub(crate) fn is_untyped(node: NodeRef<'_>) -> bool {
    !matches!(node.kind(), NodeKind::Comment | NodeKind::ProcessingInstruction | NodeKind::Namespace)
}

#[cold]
pub(crate) fn not_a_condition(found: &str) -> Error {
    Error::new("FORG0006", format!("a condition expects nodes, or one boolean, string or number, but found {found}"))
}

/// How deeply values nest. Dropping, comparing and printing them recurse, so it is limited.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Depth(u16);

impl Depth {
    /// Unoptimised code that recurses this deep still fits in a thread's default stack.
    pub const LIMIT: u16 = 400;

    /// The depth of a map, array or function that holds something this deep.
    pub fn nested(self) -> Result<Self> {
        if self.0 < Self::LIMIT { Ok(Self(self.0 + 1)) } else { Err(Self::too_deep()) }
    }

    pub fn too_deep() -> Error {
        Error::limit(format!("maps, arrays and functions are nested more than {} deep", Self::LIMIT))
    }
}

impl<T: Into<Atomic>> From<T> for Item {
    #[inline]
    fn from(value: T) -> Self {
        Self::Atomic(value.into())
    }
}

impl From<Node> for Item {
    #[inline]
    fn from(node: Node) -> Self {
        Self::Node(node)
    }
}

impl From<NodeRef<'_>> for Item {
    #[inline]
    fn from(node: NodeRef<'_>) -> Self {
        Self::Node(node.to_node())
    }
}

impl From<Map> for Item {
    fn from(map: Map) -> Self {
        Self::Map(map)
    }
}

impl From<Array> for Item {
    fn from(array: Array) -> Self {
        Self::Array(array)
    }
}

impl From<Function> for Item {
    fn from(function: Function) -> Self {
        Self::Function(function)
    }
}
