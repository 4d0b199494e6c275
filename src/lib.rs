//! A streaming XPath 3.1 filter for XML of any size.

mod compile;
mod eval;
mod functions;
mod input;
mod model;
mod syntax;
mod xml;
