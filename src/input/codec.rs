//! Decoders that read every member, and whose errors name the format.

use std::error::Error;
use std::fmt;
use std::io::{self, BufRead, ErrorKind, Read};

use super::format::Format;

/// Decodes `source`. Only bzip2 has use for more than one of the `threads`.
#[cfg_attr(not(feature = "bzip2"), expect(unused_variables))]
pub(super) fn decoder(
    format: Format,
    source: impl BufRead + Send + 'static,
    threads: usize,
) -> io::Result<Box<dyn Read + Send>> {
    let name = format.name();
    match format {
        #[cfg(feature = "gzip")]
        Format::Gzip => Ok(named(name, Gzip(Some(flate2::bufread::GzDecoder::new(source))))),
        #[cfg(feature = "bzip2")]
        Format::Bzip2 => Ok(named(name, super::bzip2::Decoder::new(source, threads)?)),
        #[cfg(feature = "xz")]
        Format::Xz => Ok(named(name, liblzma::bufread::XzDecoder::new_multi_decoder(source))),
        #[cfg(feature = "zstd")]
        Format::Zstd => {
            let mut decoder = zstd::stream::read::Decoder::with_buffer(source)?;
            // Dumps made with `zstd --long=31` need more than the default allows.
            decoder.window_log_max(if cfg!(target_pointer_width = "64") { 31 } else { 30 })?;
            Ok(named(name, decoder))
        }
        #[cfg(feature = "zip")]
        Format::Zip => {
            Err(refusal("a zip archive can only be read from a file of its own; save it or unpack it first"))
        }
        Format::Foreign(what, command) => {
            Err(refusal(format!("this is {what}, which xsift does not read; try `{command} FILE | xsift …`")))
        }
        #[allow(unreachable_patterns, reason = "with every feature on, no format is left")]
        _ => Err(not_built(name)),
    }
}

pub(super) fn not_built(format: &str) -> io::Error {
    refusal(format!("this is {format} data, and xsift was built without its `{format}` feature"))
}

/// An error that is already worded for the user, and that no decoder above it may reword.
pub(super) fn refusal(message: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, Worded(message.into()))
}

#[derive(Debug)]
struct Worded(String);

impl fmt::Display for Worded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl Error for Worded {}

/// Words a decoder's errors for the user.
#[cfg(any(feature = "gzip", feature = "bzip2", feature = "xz", feature = "zstd"))]
pub(super) fn named(format: &'static str, decoder: impl Read + Send + 'static) -> Box<dyn Read + Send> {
    struct Named<R>(&'static str, R);

    impl<R: Read> Read for Named<R> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            let Self(format, decoder) = self;
            super::read_some(decoder, buffer).map_err(|error| {
                if error.raw_os_error().is_some() || error.get_ref().is_some_and(|cause| cause.is::<Worded>()) {
                    error
                } else if error.kind() == ErrorKind::UnexpectedEof {
                    refusal(format!("the {format} data is cut off"))
                } else {
                    refusal(format!("the {format} data is corrupt: {error}"))
                }
            })
        }
    }

    Box::new(Named(format, decoder))
}

/// Every member, with the padding of zeros that tape and block tools leave after one.
#[cfg(feature = "gzip")]
struct Gzip<R>(Option<flate2::bufread::GzDecoder<R>>);

#[cfg(feature = "gzip")]
impl<R: BufRead> Read for Gzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            match member.get_mut().fill_buf()? {
                [] => self.0 = None,
                waiting @ [0, ..] => {
                    let zeros = waiting.iter().take_while(|byte| **byte == 0).count();
                    member.get_mut().consume(zeros);
                }
                [0x1f, ..] => self.0 = self.0.take().map(|done| flate2::bufread::GzDecoder::new(done.into_inner())),
                _ => return Err(io::Error::other("other data follows its end")),
            }
        }
        Ok(0)
    }
}
