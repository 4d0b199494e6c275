//! Standard input, FIFOs, terminals: whatever can keep a reader waiting.

use std::fs::File;
use std::io::{self, Read};

use super::Bytes;

pub(super) struct Pipe(File);

impl Pipe {
    pub fn new(file: File) -> Self {
        // The default 64 KiB makes writer and reader take turns. This is the most that Linux grants without privilege;
        // a refusal, or a file that is no pipe, costs only speed.
        #[cfg(any(target_os = "linux", target_os = "android"))]
        let _ = rustix::pipe::fcntl_setpipe_size(&file, 1 << 20);
        Self(file)
    }

    /// Bypasses the standard library's buffer, which would hide waiting bytes from `poll`.
    #[cfg(unix)]
    pub fn stdin() -> io::Result<Box<dyn Bytes>> {
        use std::os::fd::AsFd;
        Ok(Box::new(Self::new(io::stdin().as_fd().try_clone_to_owned()?.into())))
    }

    #[cfg(not(unix))]
    pub fn stdin() -> io::Result<Box<dyn Bytes>> {
        Ok(Box::new(super::Steady { reader: io::stdin(), ready: false }))
    }
}

#[cfg(unix)]
impl Pipe {
    fn poll(&self, timeout: Option<&rustix::event::Timespec>) -> bool {
        use rustix::event::{PollFd, PollFlags, poll};
        poll(&mut [PollFd::new(&self.0, PollFlags::IN)], timeout).is_ok_and(|ready| ready > 0)
    }
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.0.read(buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                // Some parents hand down a descriptor in non-blocking mode.
                #[cfg(unix)]
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => _ = self.poll(None),
                result => return result,
            }
        }
    }
}

impl Bytes for Pipe {
    #[cfg(unix)]
    fn is_ready(&mut self) -> bool {
        self.poll(Some(&rustix::event::Timespec::default()))
    }

    #[cfg(not(unix))]
    fn is_ready(&mut self) -> bool {
        false
    }
}
