//! An output file that grows in place.

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;

use super::file::{Target, about, compression_of};

/// A plain file is opened by name for each write, so it can be rotated like any log.
pub(super) struct Appender {
    path: PathBuf,
    /// What a file starts with.
    head: String,
    /// A device or a FIFO stays open.
    special: Option<File>,
}

impl Appender {
    /// Touches no file.
    pub fn new(path: PathBuf, head: String) -> io::Result<Self> {
        if compression_of(&path).is_some() {
            return Err(unappendable("a compressed file"));
        }
        Ok(Self { path, head, special: None })
    }

    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        if let Some(special) = &mut self.special {
            return special.write_all(bytes);
        }
        let mut file = File::options().append(true).create(true).open(&self.path)?;
        let found = file.metadata()?;
        if found.len() == 0 {
            file.write_all(self.head.as_bytes())?;
        }
        file.write_all(bytes)?;
        self.special = (!found.is_file()).then_some(file);
        Ok(())
    }
}

pub(crate) fn unappendable(what: &str) -> io::Error {
    io::Error::new(
        io::ErrorKind::InvalidInput,
        format!("--follow and --checkpoint append results, and {what} cannot be appended to"),
    )
}

impl Write for Appender {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.append(bytes).map(|()| bytes.len()).map_err(|error| about(&self.path, &error))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Target for Appender {
    fn close(self: Box<Self>) -> io::Result<()> {
        Ok(())
    }
}
