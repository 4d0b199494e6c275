//! The public face. Whatever is exported here is kept for ever, so it is plain data, builders and closures.

mod build;
#[cfg(feature = "serde")]
mod deserialize;
mod diagnostic;
mod explain;
mod feeder;
mod follow;
mod input;
mod options;
mod outline;
mod prefixes;
mod printer;
mod query;
mod run;
mod splits;
mod texts;
mod value;

pub use build::{QueryBuilder, Version};
pub use diagnostic::{Diagnostic, Error, ErrorKind, Position, Warning, WarningKind};
pub use explain::{Class, Explanation};
pub use feeder::{Feeder, Items};
pub use follow::{Follow, Stop};
pub use input::Input;
pub use options::{Options, Parser};
pub use outline::outline;
pub use printer::{Format, Printer};
pub use query::Query;
pub use run::Summary;
pub use splits::{Cuts, Split};
pub use value::{Item, Node, NodeKind, Value};
