//! Compiles a loop for each vector instruction set, and chooses among them at run time.

use decomposition::VectorPath;

/// A loop to be compiled for every instruction set. `run` must be `#[inline(always)]`.
pub trait Kernel {
    type Output;
    /// `target` is a separate argument so that the compiler knows that nothing aliases it.
    fn run(self, target: &mut [f64]) -> Self::Output;
}

/// Runs a kernel with the widest vectors in use.
pub fn vectorized<K: Kernel>(target: &mut [f64], kernel: K) -> K::Output {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx512f,avx512dq,avx512vl,avx512bw,avx2,fma")]
        fn avx512<K: Kernel>(target: &mut [f64], kernel: K) -> K::Output {
            kernel.run(target)
        }
        #[target_feature(enable = "avx2,fma")]
        fn avx2<K: Kernel>(target: &mut [f64], kernel: K) -> K::Output {
            kernel.run(target)
        }
        match VectorPath::current() {
            // SAFETY: a path is current only if the processor has the features named above.
            VectorPath::Avx512 => return unsafe { avx512(target, kernel) },
            // SAFETY: likewise.
            VectorPath::Avx2 => return unsafe { avx2(target, kernel) },
            _ => {}
        }
    }
    #[inline(never)]
    fn portable<K: Kernel>(target: &mut [f64], kernel: K) -> K::Output {
        kernel.run(target)
    }
    portable(target, kernel)
}

/// Runs plain loops with the widest vectors in use. All that `work` calls must be `#[inline(always)]`.
pub fn with_vectors<T>(work: impl FnOnce() -> T) -> T {
    struct Plain<F>(F);
    impl<T, F: FnOnce() -> T> Kernel for Plain<F> {
        type Output = T;
        #[inline(always)]
        fn run(self, _: &mut [f64]) -> T {
            self.0()
        }
    }
    vectorized(&mut [], Plain(work))
}

/// Asks for the cache line at an index, which need not be in the field.
#[inline(always)]
pub fn prefetch(field: *const f64, index: usize) {
    let address = field.wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and every x86-64 processor has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
