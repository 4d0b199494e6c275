//! Sequences, maps and arrays.

use std::sync::Arc;

use proptest::prelude::*;

use super::seeded;
use crate::model::{Array, Atomic, AtomicType, Depth, Error, Map, RowBatch, Seq, SeqBuilder, Text};

fn integers(seq: &Seq) -> Vec<i128> {
    seq.atomics().map(|value| value.as_integer().unwrap()).collect()
}

#[test]
fn a_huge_range_costs_nothing_until_it_is_copied() {
    let range = Seq::range(1, 1 << 60).unwrap();
    assert_eq!(integers(&range.reversed().slice(1..3)), [(1 << 60) - 1, (1 << 60) - 2]);
    let mut twice = SeqBuilder::default();
    twice.append(range.clone()).unwrap();
    assert!(twice.append(range).unwrap_err().is_fatal());
    assert!(Seq::range(i128::MIN, i128::MAX).unwrap_err().is_fatal());
}

#[test]
fn a_row_that_is_kept_lets_go_of_its_batch() {
    let (buffer, mut batch) = (Arc::new("x".repeat(1000)), RowBatch::with_capacity(2, 3));
    for n in 0..3_i128 {
        let text = Atomic::Untyped(Text::shared(&buffer, 0..100));
        let fill = |cells: &mut Vec<Seq>| {
            cells.extend([n.into(), text.into()]);
            Ok(())
        };
        assert_eq!(batch.add(fill, |_, _| if n == 1 { Err(Error::PENDING) } else { Ok(()) }).is_ok(), n != 1);
    }
    let rows: Seq = batch.finish().collect();
    let kept = rows.detach();
    drop(rows);
    assert_eq!(Arc::strong_count(&buffer), 1);
    let values: Vec<_> = kept.atomize().unwrap().atomics().map(|value| value.to_text().to_string()).collect();
    assert_eq!(values, ["0", &buffer[..100], "2", &buffer[..100]]);
}

#[test]
fn values_that_are_kept_let_go_of_the_buffer() {
    let buffer = Arc::new("x".repeat(1000));
    let text = Atomic::Untyped(Text::shared(&buffer, 0..100));
    let pair: Seq = [text.clone(), text.clone()].into_iter().collect();
    let map = Map::from_entries([(text.clone(), pair.clone())]).unwrap().put(&text, &pair).unwrap();
    let kept = (pair.detach(), map, Array::new([pair.clone()]).unwrap());
    assert!(Arc::strong_count(&buffer) > 1);
    drop((text, pair));
    assert_eq!(Arc::strong_count(&buffer), 1);
    assert!([kept.0.heap_size(), kept.1.heap_size(), kept.2.heap_size()].iter().all(|size| *size >= 200));
}

#[test]
fn nesting_stops_before_the_stack_does() {
    let mut nested = Seq::from(1);
    for _ in 0..Depth::LIMIT {
        nested = Array::new([nested]).unwrap().into();
    }
    assert_eq!(integers(&nested.atomize().unwrap()), [1]);
    assert!(Array::new([nested.clone()]).unwrap_err().is_fatal());
    assert!(Map::from_entries([]).unwrap().put(&1.into(), &nested).unwrap_err().is_fatal());
}

#[test]
fn a_sliding_window_on_an_array_lets_go_of_old_members() {
    let oldest: Arc<[u8]> = Arc::new([]);
    let mut window = Array::new(vec![Atomic::Binary(oldest.clone(), AtomicType::HexBinary).into(); 10]).unwrap();
    for next in 0..100 {
        window = window.extend([&next.into()]).unwrap().slice(1..11).unwrap();
    }
    assert_eq!(window.iter().flat_map(integers).collect::<Vec<_>>(), (90..100).collect::<Vec<_>>());
    assert_eq!(Arc::strong_count(&oldest), 1);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn slices_of_ranges_and_vectors_agree(len in 0..6_i128, cuts: [(u8, u8, bool); 2]) {
        let mut model: Vec<i128> = (1..=len).collect();
        let mut both = [Seq::range(1, len).unwrap(), model.iter().copied().collect()];
        for (start, end, reverse) in cuts.map(|(start, end, reverse)| (start as usize % 3, end as usize % 8, reverse)) {
            model = model.into_iter().take(end).skip(start).collect();
            both = both.map(|seq| seq.slice(start..end));
            if reverse {
                model.reverse();
                both = both.map(|seq| seq.reversed());
            }
            for seq in &both {
                prop_assert_eq!(&integers(seq), &model);
                prop_assert_eq!(seq.single().is_some(), model.len() == 1);
            }
        }
    }

    #[test]
    fn every_version_of_a_map_keeps_its_entries_in_order(
        initial in 0..16_i128,
        edits in prop::collection::vec((0..16_i128, any::<Option<i32>>()), 0..12),
    ) {
        let mut model: Vec<(i128, i128)> = (0..initial).map(|key| (key, key)).collect();
        let first = Map::from_entries(model.iter().map(|&(key, value)| (key.into(), value.into()))).unwrap();
        let mut versions = vec![(first, model.clone())];
        for (key, value) in edits {
            let map = &versions.last().unwrap().0;
            let next = value.map_or_else(|| map.remove(&key.into()), |value| map.put(&key.into(), &value.into()));
            match (model.iter().position(|entry| entry.0 == key), value) {
                (Some(index), Some(value)) => model[index].1 = value.into(),
                (None, Some(value)) => model.push((key, value.into())),
                (_, None) => model.retain(|entry| entry.0 != key),
            }
            versions.push((next.unwrap(), model.clone()));
        }
        for (map, model) in versions {
            let entries = map.iter().map(|(key, value)| (key.as_integer().unwrap(), integers(value)[0]));
            prop_assert_eq!((map.len(), &entries.collect::<Vec<_>>()), (model.len(), &model));
            for key in 0..16 {
                let expected = model.iter().find(|entry| entry.0 == key).map(|entry| vec![entry.1]);
                prop_assert_eq!(map.get(&key.into()).map(integers), expected);
            }
        }
    }
}
