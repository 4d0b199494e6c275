//! The order behind `fn:sort` and `array:sort`.

use std::cmp::Ordering;
use std::mem;

use super::{Args, Context, call};
use crate::model::{Atomic, Collation, Error, Item, Relation, Result, Seq};

/// The indexes of `values` in a stable order, by the collation in argument 1 and the key function in argument 2.
pub(super) fn order(
    values: &mut dyn Iterator<Item = Seq>,
    args: &Args<'_>,
    context: &mut dyn Context,
) -> Result<Vec<usize>> {
    let keys = KeyOrder { collation: args.collation(1, context)?, zone: context.statics().rules.zone };
    let key_of = |value: Seq| match args.item(2) {
        Some(key) => call(context, key, &mut [value]),
        None => value.atomize(),
    };
    let sort_keys = values.map(key_of).collect::<Result<Vec<Seq>>>()?;
    merge_sort(sort_keys.len(), |a, b| keys.sequences(&sort_keys[a], &sort_keys[b]))
        .map_err(|error| error.within(&args.function_name()))
}

struct KeyOrder {
    collation: Collation,
    zone: i16,
}

impl KeyOrder {
    fn sequences(&self, left: &Seq, right: &Seq) -> Result<Ordering> {
        if let (Some(Item::Atomic(a)), Some(Item::Atomic(b))) = (left.single(), right.single()) {
            return self.values(a, b);
        }
        let mut orders = left.atomics().zip(right.atomics()).map(|(a, b)| self.values(&a, &b));
        orders.find(|order| !matches!(order, Ok(Ordering::Equal))).unwrap_or(Ok(left.len().cmp(&right.len())))
    }

    fn values(&self, left: &Atomic, right: &Atomic) -> Result<Ordering> {
        match Relation::between(left, right, &self.collation, self.zone) {
            Relation::Ordered(order) => Ok(order),
            Relation::NaN => Ok(right.is_nan().cmp(&left.is_nan())),
            Relation::Unordered { equal: true } => Ok(Ordering::Equal),
            _ => {
                Err(Error::new("XPTY0004", format!("{} cannot be ordered with {}", left.describe(), right.describe())))
            }
        }
    }
}

/// The standard library's sorts cannot fail, and may panic on an order that is not total. XPath's is not:
/// two decimals can differ and both equal one double.
fn merge_sort(len: usize, compare: impl Fn(usize, usize) -> Result<Ordering>) -> Result<Vec<usize>> {
    let (mut runs, mut merged): (Vec<usize>, _) = ((0..len).collect(), Vec::with_capacity(len));
    let mut width = 1;
    while width < len {
        for pair in runs.chunks(2 * width) {
            let (mut left, mut right) = pair.split_at(width.min(pair.len()));
            while let (Some(&a), Some(&b)) = (left.first(), right.first()) {
                let side = if compare(a, b)?.is_gt() { &mut right } else { &mut left };
                merged.extend(side.split_off_first());
            }
            merged.extend(left.iter().chain(right));
        }
        mem::swap(&mut runs, &mut merged);
        merged.clear();
        width *= 2;
    }
    Ok(runs)
}
