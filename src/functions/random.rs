//! `fn:random-number-generator`, on SplitMix64. A seed gives the same numbers in every release.

use std::sync::Arc;

use super::{Args, Context, Native};
use crate::model::{AtomicType, Depth, FunctionType, Item, ItemType, Map, Occurrence, Result, Seq, SequenceType};

pub(super) fn start(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let absorb = |state: u64, byte: u8| Generator(state ^ u64::from(byte)).next();
    let seed = args.atomic(0).map_or(context.environment().now as u64, |seed| seed.to_text().bytes().fold(0, absorb));
    Generator(seed).into_map()
}

#[derive(Clone, Copy)]
struct Generator(u64);

impl Generator {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ mixed >> 31
    }

    fn into_map(mut self) -> Result<Seq> {
        let bits = self.next();
        let number = (bits >> (u64::BITS - f64::MANTISSA_DIGITS)) as f64 / (1_u64 << f64::MANTISSA_DIGITS) as f64;
        let entry = (AtomicType::String, SequenceType::new(ItemType::Any, Occurrence::One));
        let result = SequenceType::new(ItemType::Map(Some(Arc::new(entry))), Occurrence::One);
        let next_type = FunctionType { parameters: Vec::new(), result };
        let next = Native::item(None, Arc::new(next_type), Depth::default(), move |_, _| self.into_map());
        let permute_type = FunctionType { parameters: vec![SequenceType::ANY], result: SequenceType::ANY };
        let permute = Native::item(None, Arc::new(permute_type), Depth::default(), move |arguments, context| {
            context.reserve(arguments[0].len().saturating_mul(size_of::<Item>()))?;
            Ok(Self(bits).shuffle(arguments[0].iter().collect()))
        });
        let entries = [("number", number.into()), ("next", next), ("permute", permute)];
        Map::from_entries(entries.map(|(key, value)| (key.into(), value.into()))).map(Seq::from)
    }

    fn shuffle(mut self, mut items: Vec<Item>) -> Seq {
        for last in (1..items.len()).rev() {
            items.swap(last, (self.next() % (last as u64 + 1)) as usize);
        }
        items.into()
    }
}
