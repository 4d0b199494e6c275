//! The x86-64 back ends: SSE2, which every such processor has, AVX2 and AVX-512.

use std::arch::x86_64::*;

use super::escapes::{self, LOOK_AHEAD, Shuffle};
use super::kernels::{self, BY_HIGH_NIBBLE, Class, Lanes, Mask};
use super::{BLOCK, Kernels, Lists, Tally};

pub(super) const SSE2: Kernels =
    Kernels { index: kernels::index::<Sse2>, tally: kernels::tally::<Sse2>, has_bmi: false };

pub(super) fn avx2() -> Option<Kernels> {
    #[target_feature(enable = "avx2,bmi1,popcnt")]
    fn index(bytes: &[u8], blocks: usize, lists: &mut Lists) {
        // SAFETY: this function has the features.
        unsafe { kernels::index::<Avx2>(bytes, blocks, lists) }
    }
    #[target_feature(enable = "avx2,bmi1,popcnt")]
    fn tally(bytes: &[u8]) -> Tally {
        // SAFETY: this function has the features.
        unsafe { kernels::tally::<Avx2>(bytes) }
    }
    let has_bmi = is_x86_feature_detected!("bmi1") && is_x86_feature_detected!("bmi2");
    (has_bmi && is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt")).then_some(Kernels {
        index,
        tally,
        has_bmi,
    })
}

pub(super) fn avx512() -> Option<Kernels> {
    #[target_feature(enable = "avx512bw,avx512vbmi,avx512vbmi2,bmi1,popcnt")]
    fn index(bytes: &[u8], blocks: usize, lists: &mut Lists) {
        // SAFETY: this function has the features.
        unsafe { kernels::index::<Avx512>(bytes, blocks, lists) }
    }
    #[target_feature(enable = "avx512bw,avx512vbmi,avx512vbmi2,bmi1,popcnt")]
    fn tally(bytes: &[u8]) -> Tally {
        // SAFETY: this function has the features.
        unsafe { kernels::tally::<Avx512>(bytes) }
    }
    let has_vbmi = is_x86_feature_detected!("avx512vbmi") && is_x86_feature_detected!("avx512vbmi2");
    avx2().filter(|_| has_vbmi && is_x86_feature_detected!("avx512bw")).map(|avx2| Kernels { index, tally, ..avx2 })
}

#[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
#[inline(never)]
pub(super) fn with_bmi<T>(work: impl FnOnce() -> T) -> T {
    work()
}

#[inline(always)]
pub(super) fn common_prefix<const N: usize>(a: &[u8; N], b: &[u8; N]) -> usize {
    // SAFETY: every x86-64 processor has SSE2.
    let equal = |at: usize| unsafe { Sse2(_mm_cmpeq_epi8(Sse2::load(&a[at..]).0, Sse2::load(&b[at..]).0)).bits() };
    (equal(0) | if N > 16 { equal(16) << 16 } else { 0 }).trailing_ones() as usize
}

#[inline(always)]
pub(super) fn find_coded<const IN_VALUE: bool>(chunk: &[u8; 16]) -> usize {
    const CONTROLS: Class = Class::of(&[(0, 31)], None);
    // SAFETY: every x86-64 processor has SSE2.
    let chunk = unsafe { Sse2::load(chunk) };
    let white_space = if IN_VALUE { chunk.is_in(&CONTROLS) } else { chunk.equals(b'\r') };
    (chunk.equals(b'&').or(white_space).bits() | 1 << 16).trailing_zeros() as usize
}

#[derive(Clone, Copy)]
struct Sse2(__m128i);

impl Lanes for Sse2 {
    const WIDTH: usize = 16;
    type Mask = Self;

    #[inline(always)]
    unsafe fn load(bytes: &[u8]) -> Self {
        // SAFETY: the slice is as long as the vector.
        Self(unsafe { _mm_loadu_si128(bytes[..Self::WIDTH].as_ptr().cast()) })
    }

    #[inline(always)]
    fn equals(self, byte: u8) -> Self {
        // SAFETY: every x86-64 processor has SSE2.
        Self(unsafe { _mm_cmpeq_epi8(self.0, _mm_set1_epi8(byte as i8)) })
    }

    #[inline(always)]
    fn is_in_ranges(self, class: &Class) -> Self {
        // SAFETY: every x86-64 processor has SSE2.
        unsafe {
            let mut found = _mm_setzero_si128();
            for &(first, last) in class.ranges {
                // Moves the range to the top of the signed bytes, where one comparison finds it.
                let moved = _mm_add_epi8(self.0, _mm_set1_epi8((127 - last) as i8));
                found = _mm_or_si128(found, _mm_cmpgt_epi8(moved, _mm_set1_epi8((126 - (last - first)) as i8)));
            }
            Self(found)
        }
    }

    #[inline(always)]
    fn is_not_ascii(self) -> Self {
        // A mask is read by its sign bits alone.
        self
    }

    #[inline(always)]
    fn join(self, other: Self) -> Self {
        self.or(other)
    }
}

impl Mask for Sse2 {
    #[inline(always)]
    fn or(self, other: Self) -> Self {
        // SAFETY: every x86-64 processor has SSE2.
        Self(unsafe { _mm_or_si128(self.0, other.0) })
    }

    #[inline(always)]
    fn bits(self) -> u64 {
        // SAFETY: every x86-64 processor has SSE2.
        u64::from(unsafe { _mm_movemask_epi8(self.0) } as u32)
    }
}

#[derive(Clone, Copy)]
struct Avx2(__m256i);

impl Lanes for Avx2 {
    const WIDTH: usize = 32;
    type Mask = Self;

    #[inline(always)]
    unsafe fn load(bytes: &[u8]) -> Self {
        // SAFETY: the slice is as long as the vector, and our caller promises AVX2.
        Self(unsafe { _mm256_loadu_si256(bytes[..Self::WIDTH].as_ptr().cast()) })
    }

    #[inline(always)]
    fn equals(self, byte: u8) -> Self {
        // SAFETY: `self` proves AVX2.
        Self(unsafe { _mm256_cmpeq_epi8(self.0, _mm256_set1_epi8(byte as i8)) })
    }

    #[inline(always)]
    fn is_in_ranges(self, class: &Class) -> Self {
        // SAFETY: `self` proves AVX2.
        unsafe {
            if let Some(members) = &class.one_by_low_nibble {
                return Self(_mm256_cmpeq_epi8(self.0, self.look_up(members).0));
            }
            let high_nibbles = _mm256_and_si256(_mm256_srli_epi16::<4>(self.0), _mm256_set1_epi8(15));
            let (row, rows) = (Self(high_nibbles).look_up(&BY_HIGH_NIBBLE).0, self.look_up(&class.by_low_nibble).0);
            // Saturation carries any set bit into the sign, which is all that a mask is read by.
            Self(_mm256_adds_epu8(_mm256_and_si256(row, rows), _mm256_set1_epi8(127)))
        }
    }

    #[inline(always)]
    fn is_not_ascii(self) -> Self {
        self
    }

    #[inline(always)]
    fn join(self, other: Self) -> Self {
        self.or(other)
    }

    #[inline(always)]
    fn harmless(self, block: &[u8; BLOCK + LOOK_AHEAD]) -> u64 {
        // SAFETY: `self` proves AVX2.
        unsafe { escapes::find::<Self>(block) }
    }
}

impl Shuffle for Avx2 {
    #[inline(always)]
    fn look_up(self, table: &[u8; 16]) -> Self {
        // SAFETY: `self` proves AVX2.
        Self(unsafe { _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(Sse2::load(table).0), self.0) })
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        // SAFETY: `self` proves AVX2.
        Self(unsafe { _mm256_xor_si256(self.0, other.0) })
    }

    #[inline(always)]
    fn least(self, other: Self) -> Self {
        // SAFETY: `self` proves AVX2.
        Self(unsafe { _mm256_min_epu8(self.0, other.0) })
    }
}

impl Mask for Avx2 {
    #[inline(always)]
    fn or(self, other: Self) -> Self {
        // SAFETY: `self` proves AVX2.
        Self(unsafe { _mm256_or_si256(self.0, other.0) })
    }

    #[inline(always)]
    fn bits(self) -> u64 {
        // SAFETY: `self` proves AVX2.
        u64::from(unsafe { _mm256_movemask_epi8(self.0) } as u32)
    }
}

#[derive(Clone, Copy)]
struct Avx512(__m512i);

const LANE_NUMBERS: [u8; BLOCK] = {
    let mut numbers = [0; BLOCK];
    let mut lane = 0;
    while lane < BLOCK {
        numbers[lane] = lane as u8;
        lane += 1;
    }
    numbers
};

impl Lanes for Avx512 {
    const WIDTH: usize = 64;
    const SPREADS_AT_ONCE: bool = true;
    type Mask = u64;

    #[inline(always)]
    unsafe fn load(bytes: &[u8]) -> Self {
        // SAFETY: the slice is as long as the vector, and our caller promises AVX-512.
        Self(unsafe { _mm512_loadu_si512(bytes[..Self::WIDTH].as_ptr().cast()) })
    }

    #[inline(always)]
    fn equals(self, byte: u8) -> u64 {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_cmpeq_epi8_mask(self.0, _mm512_set1_epi8(byte as i8)) }
    }

    #[inline(always)]
    fn is_in_ranges(self, class: &Class) -> u64 {
        self.is_in(class) & !self.is_not_ascii()
    }

    #[inline(always)]
    fn is_in(self, class: &Class) -> u64 {
        // SAFETY: `self` proves AVX-512 with VBMI.
        unsafe {
            let (low, high) = (Self::load(&class.by_low_bits), Self::load(&class.by_low_bits[64..]));
            _mm512_cmpeq_epi8_mask(self.0, _mm512_permutex2var_epi8(low.0, self.0, high.0))
        }
    }

    #[inline(always)]
    fn is_not_ascii(self) -> u64 {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_movepi8_mask(self.0) }
    }

    #[inline(always)]
    fn join(self, other: Self) -> Self {
        // SAFETY: `self` proves AVX-512.
        Self(unsafe { _mm512_or_si512(self.0, other.0) })
    }

    #[inline(always)]
    fn harmless(self, block: &[u8; BLOCK + LOOK_AHEAD]) -> u64 {
        // SAFETY: `self` proves AVX-512, which is chosen only beside AVX2.
        unsafe { escapes::find::<Avx2>(block) }
    }

    #[inline(always)]
    fn spread(self, bits: u64, base: u16, out: &mut [u16; BLOCK]) {
        // SAFETY: `self` proves AVX-512 with VBMI2, and each store fills one half of `out`.
        unsafe {
            let lanes = _mm512_maskz_compress_epi8(bits, Self::load(&LANE_NUMBERS).0);
            let base = _mm512_set1_epi16(base as i16);
            let low = _mm512_cvtepu8_epi16(_mm512_castsi512_si256(lanes));
            _mm512_storeu_si512(out.as_mut_ptr().cast(), _mm512_add_epi16(low, base));
            if bits.count_ones() > 32 {
                let high = _mm512_cvtepu8_epi16(_mm512_extracti64x4_epi64::<1>(lanes));
                _mm512_storeu_si512(out[32..].as_mut_ptr().cast(), _mm512_add_epi16(high, base));
            }
        }
    }
}
