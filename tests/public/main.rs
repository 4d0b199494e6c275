//! The two public faces, used as their users do: the built binary, and the library's API.

mod docs;
mod excerpts;
mod files;
#[cfg(unix)]
mod follow;
mod library;
mod messages;
mod pipes;
mod reading;
mod results;
mod rows;
mod sandbox;
mod splits;
