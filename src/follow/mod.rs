//! The files of a follow: telling one from another, finding one again, waiting for it, and the checkpoint's own.
//!
//! Nothing here knows of queries. `api::run::follow` puts it together with the engine.

mod fingerprint;
pub(crate) mod format;
mod listing;
mod rotation;
mod store;
mod units;
pub(crate) mod values;
mod waker;

pub(crate) use fingerprint::Fingerprint;
pub(crate) use rotation::{Folder, Handle};
pub(crate) use store::{Store, roll_back, secure};
pub(crate) use units::{Units, is_same_name};
pub(crate) use waker::Waker;
