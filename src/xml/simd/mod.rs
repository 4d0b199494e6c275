//! The vector passes: an index of the bytes that the scanner must look at, and a count of line ends.
//!
//! Each pass is written once, in `kernels`, over the small `Lanes` trait. A back end implements that trait and is
//! chosen at run time, once for each call, so the code that walks the index is the same on every processor.

#![allow(unsafe_code, reason = "vector instructions make the scanner several times faster")]

mod kernels;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod neon;
mod scalar;
#[cfg(test)]
mod tests;
#[cfg(target_arch = "x86_64")]
mod x86;

/// The bytes that one step of a pass classifies: one for each bit of a word.
const BLOCK: usize = 64;

/// The bytes that must follow a strip, so that a look ahead from inside it stays inside the text.
pub(super) const SLACK: usize = 48;

/// The longest strip: small enough that it is still in the nearest cache when its index is walked.
const STRIP: usize = 16 << 10;

/// A set of vector instructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Backend {
    /// No vector instructions: the reference that tests compare the others with.
    Scalar,
    Sse2,
    Avx2,
    /// With VBMI2.
    Avx512,
    Neon,
}

impl Backend {
    const ALL: [Self; 5] = [Self::Scalar, Self::Sse2, Self::Avx2, Self::Avx512, Self::Neon];

    /// Those that this processor has, slowest first.
    #[cfg(any(test, fuzzing))]
    pub fn available() -> Vec<Self> {
        Self::ALL.into_iter().filter(|backend| backend.kernels().is_some()).collect()
    }

    fn kernels(self) -> Option<Kernels> {
        match self {
            Self::Scalar => Some(scalar::KERNELS),
            #[cfg(target_arch = "x86_64")]
            Self::Sse2 => Some(x86::SSE2),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => x86::avx2(),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => x86::avx512(),
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            Self::Neon => Some(neon::KERNELS),
            _ => None,
        }
    }
}

/// The passes of a back end. One exists only for instructions that the processor has.
#[derive(Clone, Copy, Debug)]
pub(super) struct Kernels {
    index: unsafe fn(&[u8], &mut [u16], &mut [[u8; 8]]) -> usize,
    tally: unsafe fn(&[u8]) -> Tally,
}

/// What a stretch of bytes holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Tally {
    /// Carriage returns, and line feeds that do not follow one.
    pub line_ends: usize,
    pub is_ascii: bool,
}

impl Kernels {
    /// Those of `wanted` if the processor has them, else the fastest that it has.
    pub fn select(wanted: Option<Backend>) -> Self {
        wanted.into_iter().chain(Backend::ALL.into_iter().rev()).find_map(Backend::kernels).unwrap_or(scalar::KERNELS)
    }

    pub fn tally(self, bytes: &[u8]) -> Tally {
        // SAFETY: the processor has the instructions, or `self` would not exist.
        unsafe { (self.tally)(bytes) }
    }
}

/// The index of one strip of a window.
#[derive(Debug, Default)]
pub(super) struct Index {
    /// Where the strip lies in the window.
    pub start: usize,
    pub end: usize,
    marks: Vec<u16>,
    mark_count: usize,
    name_stops: Vec<[u8; 8]>,
}

impl Index {
    pub fn clear(&mut self) {
        (self.start, self.end, self.mark_count) = (0, 0, 0);
    }

    /// Where a strip that starts at `start` ends.
    pub fn reach(window: &[u8], start: usize) -> usize {
        start + (window.len() - start).saturating_sub(SLACK).min(STRIP) / BLOCK * BLOCK
    }

    pub fn build(&mut self, kernels: Kernels, window: &[u8], start: usize) {
        (self.start, self.end) = (start, Self::reach(window, start));
        let (length, blocks) = (self.end - start, (self.end - start) / BLOCK);
        if self.name_stops.len() < blocks + 2 {
            self.marks.resize(length, 0);
            self.name_stops.resize(blocks + 2, [0; 8]);
        }
        self.name_stops[blocks..blocks + 2].fill([0xFF; 8]);
        // SAFETY: the processor has the instructions, or `kernels` would not exist.
        self.mark_count = unsafe { (kernels.index)(&window[start..], &mut self.marks, &mut self.name_stops[..blocks]) };
    }

    /// In rising order and from the strip's start, where these stand: `<`, `>`, both quotes, illegal ASCII
    /// characters, the first byte of U+F000 to U+FFFF, and each `&` that is not known to start a harmless reference.
    pub fn marks(&self) -> &[u16] {
        &self.marks[..self.mark_count]
    }

    /// A bit for each byte of the strip, clear for the ASCII name characters other than `:`. Sixteen full bytes follow.
    pub fn name_stops(&self) -> &[u8] {
        self.name_stops[..(self.end - self.start) / BLOCK + 2].as_flattened()
    }
}

/// Whether `length` is at most `N`, which is 16 or 32, and that many first bytes are equal.
#[inline(always)]
pub(super) fn same_start<const N: usize>(a: &[u8; N], b: &[u8; N], length: usize) -> bool {
    #[cfg(target_arch = "x86_64")]
    return x86::common_prefix(a, b) >= length;
    #[cfg(not(target_arch = "x86_64"))]
    return scalar::common_prefix(a, b) >= length;
}

/// Where the first byte is that does not stand for itself in checked text or `IN_VALUE`, or 16.
#[inline(always)]
pub(super) fn find_coded<const IN_VALUE: bool>(chunk: &[u8; 16]) -> usize {
    #[cfg(target_arch = "x86_64")]
    return x86::find_coded::<IN_VALUE>(chunk);
    #[cfg(not(target_arch = "x86_64"))]
    return scalar::find_coded::<IN_VALUE>(chunk);
}
