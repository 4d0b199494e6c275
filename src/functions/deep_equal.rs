//! `fn:deep-equal`.

use super::{Args, Context};
use crate::model::{Collation, Error, Item, NodeKind, NodeRef, Relation, Result, Seq};

pub(super) fn deep_equal(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    // Arrays that share their members can stand for more than could ever be compared.
    context.reserve(args.seq(0).heap_size().min(args.seq(1).heap_size()))?;
    let equality = DeepEquality { collation: args.collation(2, context)?, zone: context.statics().rules.zone };
    equality.sequences(args.seq(0), args.seq(1)).map(Seq::from)
}

struct DeepEquality {
    collation: Collation,
    zone: i16,
}

/// Whether `test` holds for every element.
fn all<T>(elements: impl Iterator<Item = T>, test: impl FnMut(T) -> Result<bool>) -> Result<bool> {
    elements.map(test).find(|outcome| !matches!(outcome, Ok(true))).unwrap_or(Ok(true))
}

impl DeepEquality {
    fn sequences(&self, left: &Seq, right: &Seq) -> Result<bool> {
        Ok(left.len() == right.len() && all(left.iter().zip(right), |(a, b)| self.items(&a, &b))?)
    }

    fn items(&self, left: &Item, right: &Item) -> Result<bool> {
        Ok(match (left, right) {
            (Item::Function(_), _) | (_, Item::Function(_)) => {
                let message = format!("fn:deep-equal cannot compare {} with {}", left.describe(), right.describe());
                return Err(Error::new("FOTY0015", message));
            }
            (Item::Atomic(a), Item::Atomic(b)) => {
                Relation::between(a, b, &self.collation, self.zone).is_equal() || a.is_nan() && b.is_nan()
            }
            (Item::Node(a), Item::Node(b)) => self.trees(a.get(), b.get())?,
            (Item::Map(a), Item::Map(b)) if a.len() == b.len() => {
                all(a.iter(), |(key, value)| b.get(key).map_or(Ok(false), |other| self.sequences(value, other)))?
            }
            (Item::Array(a), Item::Array(b)) if a.len() == b.len() => {
                all(a.iter().zip(b.iter()), |(a, b)| self.sequences(a, b))?
            }
            _ => false,
        })
    }

    /// With a stack of its own, because documents nest deeper than calls can.
    fn trees(&self, left: NodeRef<'_>, right: NodeRef<'_>) -> Result<bool> {
        left.complete()?;
        right.complete()?;
        if !self.alike(left, right) {
            return Ok(false);
        }
        let counts = |node: &NodeRef<'_>| matches!(node.kind(), NodeKind::Element | NodeKind::Text);
        let mut open = vec![(left.children(), right.children())];
        while let Some((lefts, rights)) = open.last_mut() {
            match (lefts.find(counts), rights.find(counts)) {
                (Some(a), Some(b)) if self.alike(a, b) => open.push((a.children(), b.children())),
                (None, None) => _ = open.pop(),
                _ => return Ok(false),
            }
        }
        Ok(true)
    }

    /// Whether two complete nodes are equal apart from their children.
    fn alike(&self, left: NodeRef<'_>, right: NodeRef<'_>) -> bool {
        (left.kind(), left.name()) == (right.kind(), right.name())
            && match left.kind() {
                NodeKind::Document => true,
                NodeKind::Element => {
                    let (lefts, rights) = (sorted_attributes(left), sorted_attributes(right));
                    lefts.len() == rights.len() && lefts.into_iter().zip(rights).all(|(a, b)| self.alike(a, b))
                }
                NodeKind::Namespace => left.string_so_far() == right.string_so_far(),
                _ => self.collation.equal(left.string_so_far(), right.string_so_far()),
            }
    }
}

fn sorted_attributes(element: NodeRef<'_>) -> Vec<NodeRef<'_>> {
    let mut attributes: Vec<NodeRef<'_>> = element.attributes().collect();
    attributes.sort_by_key(|attribute| attribute.name().map(|name| (name.local(), name.uri())));
    attributes
}
