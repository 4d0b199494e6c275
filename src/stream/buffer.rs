//! Room for one read.

const CACHE_LINE: usize = 64;

/// The kernel copies a quarter faster when a file's bytes keep their place within a cache line.
pub(super) struct ReadBuffer(Vec<u8>);

impl ReadBuffer {
    pub fn new(size: usize) -> Self {
        Self(vec![0; size + CACHE_LINE])
    }

    /// For the bytes of the input from `offset` on.
    pub fn at(&mut self, offset: u64) -> &mut [u8] {
        let (start, size) =
            ((offset as usize).wrapping_sub(self.0.as_ptr().addr()) % CACHE_LINE, self.0.len() - CACHE_LINE);
        &mut self.0[start..start + size]
    }
}
