//! The back end for any processor: a vector of one byte.

use super::Kernels;
use super::kernels::{self, BY_HIGH_NIBBLE, Class, Lanes};

pub(super) const KERNELS: Kernels =
    Kernels { index: kernels::index::<u8>, tally: kernels::tally::<u8>, has_bmi: false };

impl Lanes for u8 {
    const WIDTH: usize = 1;
    type Mask = u64;

    #[inline(always)]
    unsafe fn load(bytes: &[u8]) -> Self {
        bytes[0]
    }

    #[inline(always)]
    fn equals(self, byte: u8) -> u64 {
        u64::from(self == byte)
    }

    #[inline(always)]
    fn is_in_ranges(self, class: &Class) -> u64 {
        u64::from(class.by_low_nibble[usize::from(self & 15)] & BY_HIGH_NIBBLE[usize::from(self >> 4)] != 0)
    }

    #[inline(always)]
    fn is_not_ascii(self) -> u64 {
        u64::from(self >> 7)
    }

    #[inline(always)]
    fn join(self, other: Self) -> Self {
        self | other
    }
}

#[cfg(any(test, not(target_arch = "x86_64")))]
#[inline(always)]
pub(super) fn common_prefix<const N: usize>(a: &[u8; N], b: &[u8; N]) -> usize {
    let (a, b) = (a.as_chunks().0, b.as_chunks().0);
    let equal_bytes = |half: usize| (u128::from_le_bytes(a[half]) ^ u128::from_le_bytes(b[half])).trailing_zeros() / 8;
    let first = equal_bytes(0);
    (if first < 16 || N == 16 { first } else { 16 + equal_bytes(1) }) as usize
}

#[cfg(any(test, not(target_arch = "x86_64")))]
#[inline(always)]
pub(super) fn find_coded<const IN_VALUE: bool>(chunk: &[u8; 16]) -> usize {
    let is_coded = |byte: u8| (byte == b'&') | (byte == b'\r') | IN_VALUE & (byte < b' ');
    (u128::from_le_bytes(chunk.map(|byte| u8::from(is_coded(byte)))).trailing_zeros() / 8) as usize
}
