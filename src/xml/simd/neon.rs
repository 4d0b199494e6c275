//! The AArch64 back end. Every such processor has NEON.

use std::arch::aarch64::*;

use super::escapes::{self, LOOK_AHEAD, Shuffle};
use super::kernels::{self, BY_HIGH_NIBBLE, Class, Lanes, Mask};
use super::{BLOCK, Kernels};

pub(super) const KERNELS: Kernels =
    Kernels { index: kernels::index::<Neon>, tally: kernels::tally::<Neon>, has_bmi: false };

/// Four registers, since NEON gathers the bits of 64 lanes in hardly more steps than those of 16.
#[derive(Clone, Copy)]
struct Neon([uint8x16_t; 4]);

impl Lanes for Neon {
    const WIDTH: usize = 64;
    type Mask = Self;

    #[inline(always)]
    unsafe fn load(bytes: &[u8]) -> Self {
        // SAFETY: the slice is as long as the four registers.
        let quarters = unsafe { vld1q_u8_x4(bytes[..Self::WIDTH].as_ptr()) };
        Self([quarters.0, quarters.1, quarters.2, quarters.3])
    }

    #[inline(always)]
    fn equals(self, byte: u8) -> Self {
        // SAFETY: every AArch64 processor has NEON.
        Self(self.0.map(|quarter| unsafe { vceqq_u8(quarter, vdupq_n_u8(byte)) }))
    }

    #[inline(always)]
    fn is_in_ranges(self, class: &Class) -> Self {
        // SAFETY: every AArch64 processor has NEON, and both tables are as long as a register.
        Self(self.0.map(|quarter| unsafe {
            let row = vqtbl1q_u8(vld1q_u8(BY_HIGH_NIBBLE.as_ptr()), vshrq_n_u8::<4>(quarter));
            let rows = vqtbl1q_u8(vld1q_u8(class.by_low_nibble.as_ptr()), vandq_u8(quarter, vdupq_n_u8(15)));
            vtstq_u8(row, rows)
        }))
    }

    #[inline(always)]
    fn is_not_ascii(self) -> Self {
        // SAFETY: every AArch64 processor has NEON.
        Self(self.0.map(|quarter| unsafe { vcgtq_u8(quarter, vdupq_n_u8(127)) }))
    }

    #[inline(always)]
    fn join(self, other: Self) -> Self {
        self.or(other)
    }

    #[inline(always)]
    fn harmless(self, block: &[u8; BLOCK + LOOK_AHEAD]) -> u64 {
        // SAFETY: every AArch64 processor has NEON.
        unsafe { escapes::find::<Self>(block) }
    }
}

impl Shuffle for Neon {
    #[inline(always)]
    fn look_up(self, table: &[u8; 16]) -> Self {
        // SAFETY: every AArch64 processor has NEON, and the table is as long as a register.
        Self(self.0.map(|quarter| unsafe { vqtbl1q_u8(vld1q_u8(table.as_ptr()), vandq_u8(quarter, vdupq_n_u8(15))) }))
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        // SAFETY: every AArch64 processor has NEON.
        Self(std::array::from_fn(|quarter| unsafe { veorq_u8(self.0[quarter], other.0[quarter]) }))
    }

    #[inline(always)]
    fn least(self, other: Self) -> Self {
        // SAFETY: every AArch64 processor has NEON.
        Self(std::array::from_fn(|quarter| unsafe { vminq_u8(self.0[quarter], other.0[quarter]) }))
    }
}

impl Mask for Neon {
    #[inline(always)]
    fn or(self, other: Self) -> Self {
        // SAFETY: every AArch64 processor has NEON.
        Self(std::array::from_fn(|quarter| unsafe { vorrq_u8(self.0[quarter], other.0[quarter]) }))
    }

    #[inline(always)]
    fn bits(self) -> u64 {
        // SAFETY: every AArch64 processor has NEON.
        unsafe {
            // Each lane keeps the bit that it stands for; three rounds of pairwise sums pack eight lanes in a byte.
            let weights = vreinterpretq_u8_u64(vdupq_n_u64(0x8040_2010_0804_0201));
            let [a, b, c, d] = self.0.map(|quarter| vandq_u8(quarter, weights));
            let sums = vpaddq_u8(vpaddq_u8(a, b), vpaddq_u8(c, d));
            vgetq_lane_u64::<0>(vreinterpretq_u64_u8(vpaddq_u8(sums, sums)))
        }
    }
}
