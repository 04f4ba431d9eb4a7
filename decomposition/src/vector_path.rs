//! The choice of vector instructions at run time.

use std::fmt;
use std::sync::OnceLock;

use crate::Error;

const VARIABLE: &str = "PHASEFSI_VECTOR";

/// A set of vector instructions that kernels are compiled for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VectorPath {
    /// AVX-512 F, DQ, VL and BW, with AVX2 and FMA.
    Avx512,
    /// AVX2 and FMA.
    Avx2,
    /// What every processor of the target has.
    Portable,
}

impl VectorPath {
    /// The path named by `PHASEFSI_VECTOR`, else the best. Always one that this processor has.
    pub fn current() -> Self {
        static CURRENT: OnceLock<VectorPath> = OnceLock::new();
        *CURRENT.get_or_init(|| Self::requested().unwrap_or(Self::available()[0]))
    }

    /// The paths that this processor has, best first.
    pub fn available() -> Vec<Self> {
        let all = [Self::Avx512, Self::Avx2, Self::Portable];
        all.into_iter().filter(|path| path.is_available()).collect()
    }

    /// Like [`current`](Self::current), but refuses a variable that cannot be honoured.
    pub(crate) fn requested() -> Result<Self, Error> {
        let available = Self::available();
        let name = std::env::var(VARIABLE).unwrap_or_default();
        let names: Vec<_> = available.iter().map(Self::to_string).collect();
        match names.iter().position(|known| *known == name) {
            Some(index) => Ok(available[index]),
            None if name.is_empty() => Ok(available[0]),
            None => Err(Error::VectorPath(format!(
                "{VARIABLE}={name} is not a vector path of this processor. Unset it, or use one of: {}",
                names.join(", ")
            ))),
        }
    }

    pub(crate) fn is_available(self) -> bool {
        match self {
            Self::Portable => true,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma"),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => {
                Self::Avx2.is_available()
                    && is_x86_feature_detected!("avx512f")
                    && is_x86_feature_detected!("avx512dq")
                    && is_x86_feature_detected!("avx512vl")
                    && is_x86_feature_detected!("avx512bw")
            }
            #[cfg(not(target_arch = "x86_64"))]
            _ => false,
        }
    }
}

impl fmt::Display for VectorPath {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(match self {
            Self::Avx512 => "avx512",
            Self::Avx2 => "avx2",
            Self::Portable => "portable",
        })
    }
}
