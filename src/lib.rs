//! A streaming XPath 3.1 filter for XML of any size.

mod compile;
mod eval;
mod functions;
mod input;
mod model;
#[cfg(test)]
#[path = "../tests/qt3/mod.rs"]
mod qt3;
mod plan;
mod stream;
mod syntax;
mod xml;
