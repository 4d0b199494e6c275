//! Tests of the reader as a whole. `recorder` and `laws` are shared with the fuzz targets.

mod conformance;
mod examples;
mod generate;
mod laws;
mod limits;
mod properties;
mod recorder;
