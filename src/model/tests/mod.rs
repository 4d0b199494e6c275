//! Tests of the values, without the evaluator.

mod atomics;
mod collections;
mod comparisons;

use proptest::test_runner::{Config, RngSeed};

use super::{Atomic, AtomicType, Result};

fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

fn kind(name: &str) -> AtomicType {
    AtomicType::from_local_name(name).unwrap()
}

/// Reads `type text`, such as `date 2024-02-29`.
fn try_value(typed: &str) -> Result<Atomic> {
    let (name, text) = typed.split_once(' ').unwrap();
    Atomic::parse(&text.into(), kind(name))
}

fn value(typed: &str) -> Atomic {
    try_value(typed).unwrap()
}

/// The value, or the error's code.
fn outcome<T: ToString>(result: Result<T>) -> String {
    result.map_or_else(|error| error.failure().unwrap().code.local().to_owned(), |value| value.to_string())
}
