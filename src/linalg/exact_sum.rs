//! A sum that does not depend on the order of its terms, or on who adds which.

/// One for every 32 exponents of a float, and two for the mantissa of the largest.
const DIGITS: usize = 66;

/// Holds up to 2²¹ terms without rounding. Sums are added digit by digit.
#[derive(Clone, Copy)]
pub struct ExactSum {
    /// Whole numbers. The one at index i counts 2^(32i − 1075).
    pub digits: [f64; DIGITS],
}

impl ExactSum {
    pub const ZERO: Self = Self { digits: [0.0; DIGITS] };

    pub fn add(&mut self, term: f64) {
        let bits = term.abs().to_bits();
        let exponent = (bits >> 52).max(1);
        let mantissa = u128::from(bits - ((exponent - 1) << 52)) << (exponent % 32);
        for (index, digit) in self.digits[exponent as usize / 32..][..3].iter_mut().enumerate() {
            *digit += f64::from((mantissa >> (32 * index)) as u32).copysign(term);
        }
    }

    pub fn value(&self) -> f64 {
        let digits = (0..).zip(self.digits).filter(|&(_, digit)| digit != 0.0);
        // In two factors, each of which a float can hold.
        let unit = |index: i32| [16 * index - 538, 16 * index - 537].map(|power| 2_f64.powi(power));
        digits.fold(0.0, |sum, (index, digit)| sum + digit * unit(index)[0] * unit(index)[1])
    }
}

#[test]
fn no_order_of_the_terms_loses_a_small_one() {
    for small in [0.1, -3e-310, 7e25] {
        let mut terms = [1e300, small, -1e300, 0.0];
        for _ in 0..terms.len() {
            let mut sum = ExactSum::ZERO;
            terms.iter().for_each(|&term| sum.add(term));
            assert_eq!(sum.value(), small);
            terms.rotate_left(1);
        }
    }
}
