//! Tests of the table as a whole, and of the families that are a single file.

mod containers;
mod dates;
mod drafts;
mod folds;
mod manual;
mod nodes;
mod numbers;
mod sequences;
mod table;
