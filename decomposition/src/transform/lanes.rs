//! Vectors of `f64`, one type per [`VectorPath`](crate::VectorPath). Each lane carries its own line.

use crate::cache::LINE;

/// A vector of `WIDTH` values.
///
/// Only `splat` and `load` make one, and their callers promise that the processor has its
/// instructions. So holding a vector proves it, and arithmetic is safe.
pub trait Lanes: Copy {
    const WIDTH: usize;

    /// # Safety
    /// The processor must have this type's instructions.
    unsafe fn splat(value: f64) -> Self;
    /// # Safety
    /// As for `splat`, and `WIDTH` values must be readable at `from`.
    unsafe fn load(from: *const f64) -> Self;
    /// # Safety
    /// `WIDTH` values must be writable at `to`.
    unsafe fn store(self, to: *mut f64);

    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn mul(self, other: Self) -> Self;
    /// `self + a * b`
    fn add_product(self, a: Self, b: Self) -> Self;
    /// `self - a * b`
    fn sub_product(self, a: Self, b: Self) -> Self;
    /// `self / divisor`, or 0 where the divisor is 0.
    fn div_or_zero(self, divisor: Self) -> Self;
    /// Transposes the square made of the first `WIDTH` vectors.
    fn transpose(rows: &mut [Self; LINE]);

    /// `value` in every lane of a vector like this one.
    #[inline(always)]
    fn like(self, value: f64) -> Self {
        // SAFETY: `self` exists, so the processor has the instructions.
        unsafe { Self::splat(value) }
    }
}

/// Two lanes in plain Rust, which the compiler maps to SSE2 or NEON.
#[derive(Clone, Copy)]
pub struct Portable([f64; 2]);

impl Portable {
    #[inline(always)]
    fn zip(self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        Self([combine(self.0[0], other.0[0]), combine(self.0[1], other.0[1])])
    }
}

impl Lanes for Portable {
    const WIDTH: usize = 2;

    #[inline(always)]
    unsafe fn splat(value: f64) -> Self {
        Self([value; 2])
    }
    #[inline(always)]
    unsafe fn load(from: *const f64) -> Self {
        // SAFETY: the caller's promise; the array is aligned like one value.
        Self(unsafe { from.cast::<[f64; 2]>().read() })
    }
    #[inline(always)]
    unsafe fn store(self, to: *mut f64) {
        // SAFETY: as for `load`.
        unsafe { to.cast::<[f64; 2]>().write(self.0) }
    }
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self.zip(other, |a, b| a + b)
    }
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self.zip(other, |a, b| a - b)
    }
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        self.zip(other, |a, b| a * b)
    }
    #[inline(always)]
    fn add_product(self, a: Self, b: Self) -> Self {
        self.add(a.mul(b))
    }
    #[inline(always)]
    fn sub_product(self, a: Self, b: Self) -> Self {
        self.sub(a.mul(b))
    }
    #[inline(always)]
    fn div_or_zero(self, divisor: Self) -> Self {
        self.zip(divisor, |a, b| if b == 0.0 { 0.0 } else { a / b })
    }
    #[inline(always)]
    fn transpose(rows: &mut [Self; LINE]) {
        let ([a, b], [c, d]) = (rows[0].0, rows[1].0);
        (rows[0], rows[1]) = (Self([a, c]), Self([b, d]));
    }
}

#[cfg(target_arch = "x86_64")]
pub use x86::{Avx2, Avx512};

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{LINE, Lanes};

    /// The methods that are one intrinsic each.
    macro_rules! intrinsics {
        ($splat:ident, $load:ident, $store:ident; $($name:ident: $binary:ident),*; $($fused_name:ident: $fused:ident),*) => {
            #[inline(always)]
            unsafe fn splat(value: f64) -> Self {
                // SAFETY: the caller's promise.
                Self(unsafe { $splat(value) })
            }
            #[inline(always)]
            unsafe fn load(from: *const f64) -> Self {
                // SAFETY: the caller's promise.
                Self(unsafe { $load(from) })
            }
            #[inline(always)]
            unsafe fn store(self, to: *mut f64) {
                // SAFETY: the caller's promise.
                unsafe { $store(to, self.0) }
            }
            $(#[inline(always)]
            fn $name(self, other: Self) -> Self {
                // SAFETY: `self` proves that the processor has the instruction.
                Self(unsafe { $binary(self.0, other.0) })
            })*
            $(#[inline(always)]
            fn $fused_name(self, a: Self, b: Self) -> Self {
                // SAFETY: `self` proves that the processor has the instruction.
                Self(unsafe { $fused(a.0, b.0, self.0) })
            })*
        };
    }

    #[derive(Clone, Copy)]
    pub struct Avx2(__m256d);

    impl Lanes for Avx2 {
        const WIDTH: usize = 4;

        intrinsics!(_mm256_set1_pd, _mm256_loadu_pd, _mm256_storeu_pd;
            add: _mm256_add_pd, sub: _mm256_sub_pd, mul: _mm256_mul_pd;
            add_product: _mm256_fmadd_pd, sub_product: _mm256_fnmadd_pd);

        #[inline(always)]
        fn div_or_zero(self, divisor: Self) -> Self {
            // SAFETY: `self` proves that the processor has the instructions.
            Self(unsafe {
                let zero = _mm256_cmp_pd::<_CMP_EQ_OQ>(divisor.0, _mm256_setzero_pd());
                _mm256_andnot_pd(zero, _mm256_div_pd(self.0, divisor.0))
            })
        }

        #[inline(always)]
        fn transpose(rows: &mut [Self; LINE]) {
            // SAFETY: the vectors prove that the processor has the instructions.
            unsafe {
                for i in [0, 2] {
                    let (a, b) = (rows[i].0, rows[i + 1].0);
                    rows[i].0 = _mm256_unpacklo_pd(a, b);
                    rows[i + 1].0 = _mm256_unpackhi_pd(a, b);
                }
                for i in [0, 1] {
                    let (a, b) = (rows[i].0, rows[i + 2].0);
                    rows[i].0 = _mm256_permute2f128_pd::<0x20>(a, b);
                    rows[i + 2].0 = _mm256_permute2f128_pd::<0x31>(a, b);
                }
            }
        }
    }

    #[derive(Clone, Copy)]
    pub struct Avx512(__m512d);

    impl Lanes for Avx512 {
        const WIDTH: usize = 8;

        intrinsics!(_mm512_set1_pd, _mm512_loadu_pd, _mm512_storeu_pd;
            add: _mm512_add_pd, sub: _mm512_sub_pd, mul: _mm512_mul_pd;
            add_product: _mm512_fmadd_pd, sub_product: _mm512_fnmadd_pd);

        #[inline(always)]
        fn div_or_zero(self, divisor: Self) -> Self {
            // SAFETY: `self` proves that the processor has the instructions.
            Self(unsafe {
                let keep = _mm512_cmp_pd_mask::<_CMP_NEQ_UQ>(divisor.0, _mm512_setzero_pd());
                _mm512_maskz_div_pd(keep, self.0, divisor.0)
            })
        }

        #[inline(always)]
        fn transpose(rows: &mut [Self; LINE]) {
            // SAFETY: the vectors prove that the processor has the instructions.
            unsafe {
                for i in [0, 2, 4, 6] {
                    let (a, b) = (rows[i].0, rows[i + 1].0);
                    rows[i].0 = _mm512_unpacklo_pd(a, b);
                    rows[i + 1].0 = _mm512_unpackhi_pd(a, b);
                }
                // Twice: the even 128-bit quarters of two rows to one, the odd ones to the other.
                for (firsts, gap) in [([0, 1, 4, 5], 2), ([0, 1, 2, 3], 4)] {
                    for i in firsts {
                        let (a, b) = (rows[i].0, rows[i + gap].0);
                        rows[i].0 = _mm512_shuffle_f64x2::<0x88>(a, b);
                        rows[i + gap].0 = _mm512_shuffle_f64x2::<0xdd>(a, b);
                    }
                }
            }
        }
    }
}
