//! Discrete Fourier transforms of a few points, held in registers.

use std::f64::consts::FRAC_1_SQRT_2;

use super::lanes::Lanes;

/// One complex number per lane.
#[derive(Clone, Copy)]
pub struct Point<V> {
    pub re: V,
    pub im: V,
}

impl<V: Lanes> Point<V> {
    #[inline(always)]
    pub fn new(re: V, im: V) -> Self {
        Self { re, im }
    }

    /// Exchanging the parts before and after a forward transform makes it the inverse one.
    #[inline(always)]
    pub fn swapped(self) -> Self {
        Self::new(self.im, self.re)
    }

    /// The product with `re + i im`.
    #[inline(always)]
    pub fn times(self, [re, im]: [f64; 2]) -> Self {
        let (re, im) = (self.re.like(re), self.re.like(im));
        Self::new(
            self.re.mul(re).sub_product(self.im, im),
            self.re.mul(im).add_product(self.im, re),
        )
    }

    /// The product of a real matrix with the column (re, im).
    #[inline(always)]
    pub fn mapped(self, [[a, b], [c, d]]: [[f64; 2]; 2]) -> Self {
        let Self { re, im } = self;
        Self::new(
            re.mul(re.like(a)).add_product(im, re.like(b)),
            re.mul(re.like(c)).add_product(im, re.like(d)),
        )
    }

    #[inline(always)]
    fn scaled(self, factor: f64) -> Self {
        let factor = self.re.like(factor);
        Self::new(self.re.mul(factor), self.im.mul(factor))
    }

    #[inline(always)]
    fn plus_scaled(self, other: Self, factor: f64) -> Self {
        let factor = self.re.like(factor);
        Self::new(self.re.add_product(other.re, factor), self.im.add_product(other.im, factor))
    }

    /// `self + other` and `self − other`.
    #[inline(always)]
    fn plus_minus(self, other: Self) -> (Self, Self) {
        (
            Self::new(self.re.add(other.re), self.im.add(other.im)),
            Self::new(self.re.sub(other.re), self.im.sub(other.im)),
        )
    }

    /// `self − i other` and `self + i other`.
    #[inline(always)]
    fn minus_plus_i(self, other: Self) -> (Self, Self) {
        (
            Self::new(self.re.add(other.im), self.im.sub(other.re)),
            Self::new(self.re.sub(other.im), self.im.add(other.re)),
        )
    }
}

/// zₖ ← Σⱼ zⱼ exp(−2πi jk/R), for R from 2 to 8.
#[inline(always)]
pub fn butterfly<V: Lanes, const R: usize>(points: &mut [Point<V>; R]) {
    let z = &mut points[..];
    match R {
        2 => (z[0], z[1]) = z[0].plus_minus(z[1]),
        4 => [z[0], z[1], z[2], z[3]] = four([z[0], z[1], z[2], z[3]]),
        6 => six(z),
        8 => eight(z),
        _ => odd(points),
    }
}

#[inline(always)]
fn four<V: Lanes>([a, b, c, d]: [Point<V>; 4]) -> [Point<V>; 4] {
    let (even_sum, even_difference) = a.plus_minus(c);
    let (odd_sum, odd_difference) = b.plus_minus(d);
    let (z0, z2) = even_sum.plus_minus(odd_sum);
    let (z1, z3) = even_difference.minus_plus_i(odd_difference);
    [z0, z1, z2, z3]
}

#[inline(always)]
fn eight<V: Lanes>(z: &mut [Point<V>]) {
    let even = four([z[0], z[2], z[4], z[6]]);
    let odd = four([z[1], z[3], z[5], z[7]]);
    // √2 times the turns by −45° and, with the opposite sign, by −135°.
    let first = odd[1].minus_plus_i(odd[1]).0;
    let third = odd[3].minus_plus_i(odd[3]).1;
    (z[0], z[4]) = even[0].plus_minus(odd[0]);
    (z[2], z[6]) = even[2].minus_plus_i(odd[2]);
    z[1] = even[1].plus_scaled(first, FRAC_1_SQRT_2);
    z[5] = even[1].plus_scaled(first, -FRAC_1_SQRT_2);
    z[3] = even[3].plus_scaled(third, -FRAC_1_SQRT_2);
    z[7] = even[3].plus_scaled(third, FRAC_1_SQRT_2);
}

/// As 2 × 3, in the order that needs no twiddles (Good's).
#[inline(always)]
fn six<V: Lanes>(z: &mut [Point<V>]) {
    let (mut first, mut second) = ([z[0], z[2], z[4]], [z[3], z[5], z[1]]);
    odd(&mut first);
    odd(&mut second);
    (z[0], z[3]) = first[0].plus_minus(second[0]);
    (z[4], z[1]) = first[1].plus_minus(second[1]);
    (z[2], z[5]) = first[2].plus_minus(second[2]);
}

/// Cosine and sine of 2πk/radix, for a prime radix up to 7 that does not divide k.
#[inline(always)]
const fn root(radix: usize, k: usize) -> (f64, f64) {
    let k = k % radix;
    let (k, sign) = if 2 * k < radix { (k, 1.0) } else { (radix - k, -1.0) };
    let (cos, sin) = match (radix, k) {
        (3, _) => (-0.5, 0.866_025_403_784_438_6),
        (5, 1) => (0.309_016_994_374_947_45, 0.951_056_516_295_153_5),
        (5, _) => (-0.809_016_994_374_947_5, 0.587_785_252_292_473_1),
        (_, 1) => (0.623_489_801_858_733_5, 0.781_831_482_468_029_8),
        (_, 2) => (-0.222_520_933_956_314_4, 0.974_927_912_181_823_6),
        (_, _) => (-0.900_968_867_902_419_1, 0.433_883_739_117_558_1),
    };
    (cos, sign * sin)
}

/// The direct sum for an odd prime, with terms j and R − j taken together.
#[inline(always)]
fn odd<V: Lanes, const R: usize>(z: &mut [Point<V>; R]) {
    let mut folded = *z;
    for j in 1..R / 2 + 1 {
        (folded[j], folded[R - j]) = z[j].plus_minus(z[R - j]);
        z[0] = z[0].plus_minus(folded[j]).0;
    }
    for k in 1..R / 2 + 1 {
        let (cos, sin) = root(R, k);
        let mut cosines = folded[0].plus_scaled(folded[1], cos);
        let mut sines = folded[R - 1].scaled(sin);
        for j in 2..R / 2 + 1 {
            let (cos, sin) = root(R, j * k);
            cosines = cosines.plus_scaled(folded[j], cos);
            sines = sines.plus_scaled(folded[R - j], sin);
        }
        (z[k], z[R - k]) = cosines.minus_plus_i(sines);
    }
}
