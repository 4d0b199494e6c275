//! The vector passes: an index of the bytes that the scanner must look at, and a count of line ends.
//!
//! Each pass is written once, in `kernels`, over the small `Lanes` trait. A back end implements that trait and is
//! chosen at run time, once for each call, so the code that walks the index is the same on every processor.

#![allow(unsafe_code, reason = "vector instructions make the scanner several times faster")]

mod escapes;
mod kernels;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod neon;
mod scalar;
#[cfg(test)]
mod tests;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::ops::Range;

pub(super) use escapes::Escape;

/// The bytes that one step of a pass classifies: one for each bit of a word.
pub(super) const BLOCK: usize = 64;

/// The bytes that must follow a strip, so that a look ahead from inside it stays inside the text.
pub(super) const SLACK: usize = 80;

/// The longest strip: small enough that it is still in the nearest cache when its index is walked.
pub(super) const STRIP: usize = 16 << 10;

const BLOCKS: usize = STRIP / BLOCK;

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
    index: unsafe fn(&[u8], usize, &mut Lists),
    tally: unsafe fn(&[u8]) -> Tally,
    /// Whether the processor has AVX2 and the instructions for bits that came with it.
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
    has_bmi: bool,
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

    /// Runs scalar code, compiled a second time for newer processors. It must be inlined to gain from that.
    #[inline(always)]
    pub fn run<T>(self, work: impl FnOnce() -> T) -> T {
        #[inline(never)]
        fn plainly<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        #[cfg(target_arch = "x86_64")]
        if self.has_bmi {
            // SAFETY: the processor has the instructions.
            return unsafe { x86::with_bmi(work) };
        }
        plainly(work)
    }
}

/// What the vector pass writes.
struct Lists {
    marks: [u16; STRIP],
    mark_count: usize,
    name_stops: [[u8; 8]; BLOCKS + 2],
    suspects: [u64; BLOCKS],
    /// The marks, before they are listed.
    marked: Sparse,
    doubts: Sparse,
    doubt_count: usize,
}

/// The words of a strip's bitmap that are not zero, so that later steps pass over the others with no branch to guess.
/// Whoever fills it keeps the count, in a register.
struct Sparse {
    starts: [u16; BLOCKS],
    words: [u64; BLOCKS],
}

impl Sparse {
    const EMPTY: Self = Self { starts: [0; _], words: [0; _] };

    #[inline(always)]
    fn note(&mut self, count: &mut usize, start: u16, word: u64) {
        (self.starts[*count % BLOCKS], self.words[*count % BLOCKS]) = (start, word);
        *count += usize::from(word != 0);
    }

    #[inline(always)]
    fn get(&self, entry: usize) -> (u16, u64) {
        (self.starts[entry % BLOCKS], self.words[entry % BLOCKS])
    }
}

impl Lists {
    fn new() -> Box<Self> {
        let (marks, name_stops, suspects) = ([0; _], [[0; _]; _], [0; _]);
        let (marked, doubts) = (Sparse::EMPTY, Sparse::EMPTY);
        Box::new(Self { marks, mark_count: 0, name_stops, suspects, marked, doubts, doubt_count: 0 })
    }
}

/// The index of one strip of a window.
#[derive(Default)]
pub(super) struct Index {
    /// Where the strip lies in the window.
    pub start: usize,
    pub end: usize,
    /// None until a window is long enough to have a strip.
    lists: Option<Box<Lists>>,
}

impl Index {
    pub fn clear(&mut self) {
        (self.start, self.end) = (0, 0);
        if let Some(lists) = &mut self.lists {
            (lists.mark_count, lists.doubt_count) = (0, 0);
        }
    }

    /// The strip for reading from `at`. It starts at a cache line if it can, since a load that spans two is slower.
    pub fn strip_for(window: &[u8], at: usize) -> Range<usize> {
        let aligned = at.checked_sub((window.as_ptr().addr() + at) % BLOCK);
        let start = aligned.filter(|&start| window.get(start).is_some_and(u8::is_ascii)).unwrap_or(at);
        start..start + (window.len() - start).saturating_sub(SLACK).min(STRIP) / BLOCK * BLOCK
    }

    pub fn build(&mut self, kernels: Kernels, window: &[u8], at: usize) {
        Range { start: self.start, end: self.end } = Self::strip_for(window, at);
        let (blocks, lists) = (self.blocks(), self.lists.get_or_insert_with(Lists::new));
        lists.name_stops[blocks..][..2].fill([0xFF; 8]);
        // SAFETY: the processor has the instructions, or `kernels` would not exist.
        unsafe { (kernels.index)(&window[self.start..], blocks, lists) }
    }

    /// Where `<`, `>` and both quotes stand, in rising order and from the strip's start.
    pub fn marks(&self) -> &[u16] {
        self.lists.as_ref().map_or(&[], |lists| &lists.marks[..lists.mark_count])
    }

    /// A bit for each byte of the strip, clear for the ASCII name characters other than `:`. Sixteen full bytes follow.
    pub fn name_stops(&self) -> &[u8] {
        self.lists.as_ref().map_or(&[], |lists| lists.name_stops[..self.blocks() + 2].as_flattened())
    }

    /// A bit for each byte of the strip, set if it may be illegal or stand for something else: `&`, a carriage
    /// return, an illegal ASCII character, or the first byte of U+F000 to U+FFFF.
    pub fn suspects(&self) -> &[u64] {
        self.lists.as_ref().map_or(&[], |lists| &lists.suspects[..self.blocks()])
    }

    /// The suspects from `from` on, in rising order. Carriage returns and [`Escape`]s may be left out.
    pub fn doubts(&self, from: usize) -> impl Iterator<Item = usize> {
        let blocks = self.lists.iter().flat_map(move |lists| {
            let starts = &lists.doubts.starts[..lists.doubt_count];
            let first = starts.partition_point(|&start| usize::from(start) + BLOCK <= from);
            (first..starts.len()).map(|entry| lists.doubts.get(entry))
        });
        let positions = |(start, word): (u16, u64)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & (rest - 1)).filter(|&rest| rest != 0));
            rests.map(move |rest| usize::from(start) + rest.trailing_zeros() as usize)
        };
        blocks.flat_map(positions).filter(move |&at| at >= from)
    }

    fn blocks(&self) -> usize {
        (self.end - self.start) / BLOCK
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
