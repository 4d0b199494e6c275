//! One file in pieces that separate processes can read.

use std::fmt;
use std::num::NonZeroU64;
use std::ops::Range;
use std::str::FromStr;

use super::input::Origin;
use super::run::{Copier, Session};
use super::{Error, Input, Query};
use crate::stream;

/// How [`Query::splits`] finds the places where records start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cuts {
    /// From the start of the file, its end, and a little around each cut. A wrong guess fails a run with
    /// [`ErrorKind::Split`](crate::ErrorKind::Split). Results that follow a guessed cut have no position.
    #[default]
    Guessed,
    /// By reading the whole file.
    Exact,
}

/// A range of a file's bytes, and the way to the state that a run starts it in.
///
/// Its text, from `to_string`, can be sent to another process and parsed there. It is good for the file, the query,
/// the options and the release that it was planned with.
///
/// ```
/// use std::ops::ControlFlow;
/// use xsift::{Cuts, Input, Query};
///
/// let xml = format!("<log>{}</log>", "<event id='7'/>".repeat(100));
/// let query = Query::new("//event/@id")?;
/// let splits = query.splits(Input::bytes("log.xml", xml.clone()), 300.try_into()?, Cuts::Guessed)?;
/// assert!(splits.len() > 1);
///
/// let mut found = 0;
/// for text in splits.iter().map(ToString::to_string) {
///     let input = Input::bytes("log.xml", xml.clone()).split(text.parse()?);
///     found += query.run([input], |_| ControlFlow::Continue(()))?.results;
/// }
/// assert_eq!(found, 100);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Split(pub(super) stream::Split);

impl Split {
    /// The bytes whose results are this split's. The ranges of a file's splits cover it, in order.
    pub fn range(&self) -> Range<u64> {
        self.0.body.start..self.0.body.end
    }
}

impl fmt::Display for Split {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl FromStr for Split {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        stream::Split::parse(text).map(Self).ok_or_else(|| Error::usage(format!("`{text}` is not a split")))
    }
}

impl Query {
    /// Cuts a file into splits of about `size` bytes. If the runs of all of them succeed, their results in order are
    /// those of one run over the file; if any fails, the results of later ones may be wrong and must be thrown away.
    ///
    /// The input is the [path](Input::path) of a file, [bytes](Input::bytes) or [seekable](Input::seekable). There is
    /// one split, the whole file, if it is compressed or not UTF-8, or if a result depends on the records before or
    /// after its own, as a count or a position does.
    pub fn splits(&self, input: Input, size: NonZeroU64, cuts: Cuts) -> Result<Vec<Split>, Error> {
        // No consumer holds more of a result than this one, so none is at rest less often.
        let splits = Session::new(self, Copier::wants(self)).plan_splits(input, size.get(), cuts)?;
        Ok(splits.into_iter().map(Split).collect())
    }
}

impl Input {
    /// One of this input's [splits](Query::splits). Unless that is the whole file, it is read on one thread.
    #[must_use]
    pub fn split(self, split: Split) -> Self {
        if split.0.is_whole() { self } else { Self(Origin::Split(Box::new(self), split)) }
    }
}
