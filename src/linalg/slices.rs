//! Arithmetic on plain slices.

/// The sum of the products of two slices of one length.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut lanes = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        (0..8).for_each(|lane| lanes[lane] += a[lane] * b[lane]);
    }
    lanes.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// target ← target + weight × values, as far as the shorter one goes.
#[inline(always)]
pub fn add(target: &mut [f64], weight: f64, values: &[f64]) {
    if weight != 0.0 {
        target.iter_mut().zip(values).for_each(|(target, value)| *target += weight * value);
    }
}

/// Gives some lists `count` equal entries each, in the memory that they have.
pub fn refill<T: Copy, const N: usize>(lists: [&mut Vec<T>; N], count: usize, value: T) {
    for list in lists {
        list.clear();
        list.resize(count, value);
    }
}
