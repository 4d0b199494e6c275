//! Output files: compressed by their extension, and in place only once they are whole.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

/// Where a channel's bytes go.
pub(super) trait Target: Write {
    /// Writes what a compressor holds back, and makes a file durable.
    fn close(self: Box<Self>) -> io::Result<()>;
}

impl Target for Box<dyn Write + '_> {
    fn close(mut self: Box<Self>) -> io::Result<()> {
        self.flush()
    }
}

impl Target for File {
    fn close(self: Box<Self>) -> io::Result<()> {
        // Without this, a crash soon after the rename could leave neither the old content nor the new.
        if self.metadata()?.is_file() { self.sync_all() } else { Ok(()) }
    }
}

/// Each compressor has a `finish` that gives its file back.
macro_rules! compressors {
    ($($feature:literal => $encoder:ty,)*) => {$(
        #[cfg(feature = $feature)]
        impl Target for $encoder {
            fn close(self: Box<Self>) -> io::Result<()> {
                Box::new(self.finish()?).close()
            }
        }
    )*};
}

compressors! {
    "gzip" => flate2::write::GzEncoder<File>,
    "bzip2" => bzip2::write::BzEncoder<File>,
    "xz" => liblzma::write::XzEncoder<File>,
    "zstd" => zstd::Encoder<'static, File>,
}

/// The extension by which a name promises a compressed file, whether or not we can write one.
pub(super) fn compression_of(path: &Path) -> Option<&'static str> {
    let extension = path.extension()?;
    ["gz", "bz2", "xz", "zst", "zip", "7z"].into_iter().find(|known| extension.eq_ignore_ascii_case(known))
}

fn compressed(file: File, path: &Path) -> io::Result<Box<dyn Target>> {
    Ok(match compression_of(path) {
        #[cfg(feature = "gzip")]
        Some("gz") => Box::new(flate2::write::GzEncoder::new(file, flate2::Compression::default())),
        #[cfg(feature = "bzip2")]
        Some("bz2") => Box::new(bzip2::write::BzEncoder::new(file, bzip2::Compression::best())),
        // The usual level 6 needs 94 MB.
        #[cfg(feature = "xz")]
        Some("xz") => Box::new(liblzma::write::XzEncoder::new(file, 2)),
        #[cfg(feature = "zstd")]
        Some("zst") => Box::new(zstd::Encoder::new(file, zstd::DEFAULT_COMPRESSION_LEVEL)?),
        Some(other) => {
            return Err(io::Error::new(io::ErrorKind::Unsupported, format!("this xsift cannot write .{other} files")));
        }
        None => Box::new(file),
    })
}

/// A file under a temporary name. It is removed unless it is [published](Self::publish).
pub(super) struct Draft {
    temporary: PathBuf,
    destination: PathBuf,
}

impl Draft {
    pub fn publish(self) -> io::Result<()> {
        fs::rename(&self.temporary, &self.destination).map_err(|error| about(&self.destination, &error))
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        _ = fs::remove_file(&self.temporary);
    }
}

/// A device, a FIFO or an open descriptor cannot be replaced, so it is written directly and has no draft.
pub(super) fn create(path: &Path) -> io::Result<(Box<dyn Target>, Option<Draft>)> {
    static SERIAL: AtomicU64 = AtomicU64::new(0);
    let old = fs::metadata(path).ok();
    let is_descriptor = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"].iter().any(|known| path.starts_with(known));
    if is_descriptor || old.as_ref().is_some_and(|old| !old.is_file()) {
        return Ok((compressed(File::options().append(true).open(path)?, path)?, None));
    }
    // A link keeps pointing at the file, and the file is replaced.
    let destination = if old.is_some() { fs::canonicalize(path)? } else { path.into() };
    let name = format!(".{}-{}.xsift-draft", std::process::id(), SERIAL.fetch_add(1, Ordering::Relaxed));
    let temporary = destination.with_file_name(name);
    let file = File::create_new(&temporary)?;
    let draft = Draft { temporary, destination };
    if let Some(old) = old {
        file.set_permissions(old.permissions())?;
    }
    Ok((compressed(file, path)?, Some(draft)))
}

/// The same error, naming the file.
pub(super) fn about(path: &Path, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("{}: {error}", path.display()))
}
