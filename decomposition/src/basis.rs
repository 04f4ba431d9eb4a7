//! The real orthonormal bases along one axis, and the order of their modes.

use std::f64::consts::PI;

/// The functions that a line of `n` values is expanded in. All are eigenvectors of the second
/// difference, and are scaled to unit length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    /// Periodic, sampled at x = j + ½: cos(2πkx/n) and sin(2πkx/n), and (−1)ʲ if n is even.
    Fourier,
    /// Periodic, sampled at x = j: the same functions of x in the same slots, and (−1)ʲ. So the
    /// mean from cells to faces multiplies a mode by cos(angle), and a difference swaps partners.
    FourierFaces,
    /// cos(πkx/n) at x = j + ½, the DCT-II: mirrored ghosts.
    Cosine,
    /// sin(πkx/n) at x = j + ½, the DST-II: ghosts of opposite sign.
    Sine,
    /// sin(πkx/n) at x = j, the DST-I: zero on the end faces. Entry 0 is ignored on input and is
    /// 0 on output, in both directions; its mode has angle 0.
    SineFaces,
}

/// One function of a basis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mode {
    /// Half the phase between neighbouring samples. The eigenvalue of the second difference is
    /// −(2 sin(angle) / spacing)².
    pub angle: f64,
    /// The offset to the other mode of this wavenumber, which is on the same rank: +1 for a
    /// periodic cosine, −1 for its sine, else 0.
    pub partner: isize,
}

impl Basis {
    /// The mode in `slot` of a line of `count` values.
    ///
    /// Periodic: the mean, then (−1)ʲ if `count` is even, then cosine and sine of k = 1, 2, …
    /// Otherwise slot k holds wavenumber k, but for `Sine`, whose slot 0 holds k = `count`.
    pub(crate) fn mode(self, count: usize, slot: usize) -> Mode {
        let (half_waves, partner) = match self {
            Self::Fourier | Self::FourierFaces => match slot + count % 2 {
                _ if slot == 0 => (0, 0),
                1 => (count, 0),
                place if place.is_multiple_of(2) => (place, 1),
                place => (place - 1, -1),
            },
            Self::Sine if slot == 0 => (count, 0),
            _ => (slot, 0),
        };
        let angle = PI * (half_waves as f64 / (2 * count) as f64);
        Mode { angle, partner }
    }
}
