//! Tests of the reader as a whole. The fuzz targets in `fuzz/` are built with the modules that are not `cfg(test)`.

#[cfg(test)]
mod conformance;
#[cfg(test)]
mod examples;
pub mod fuzz;
#[cfg(test)]
mod generate;
mod laws;
#[cfg(test)]
mod limits;
#[cfg(test)]
mod properties;
mod recorder;
