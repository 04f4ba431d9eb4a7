//! The weights of Chebyshev's iteration, which needs no sums and amplifies no round-off.

/// For a preconditioned matrix whose eigenvalues are at most 1. It solves well for those above `least`.
///
/// Each change of the guess is the last one times the first weight, plus the preconditioned residual
/// times the second.
pub fn chebyshev_weights(least: f64) -> impl Iterator<Item = [f64; 2]> {
    let (middle, radius) = (0.5 * (1.0 + least), 0.5 * (1.0 - least));
    let next = move |&(_, ratio): &([f64; 2], f64)| {
        let next = 1.0 / (2.0 * middle / radius - ratio);
        Some(([ratio * next, 2.0 * next / radius], next))
    };
    std::iter::successors(Some(([0.0, 1.0 / middle], radius / middle)), next).map(|each| each.0)
}

#[test]
fn the_error_is_that_of_the_polynomial() {
    let (least, steps) = (0.01_f64, 20);
    let bound = 1.0 / (steps as f64 * ((1.0 + least) / (1.0 - least)).acosh()).cosh();
    let error = |eigenvalue: f64| {
        let (mut rest, mut change) = (1.0, 0.0);
        for [keep, weight] in chebyshev_weights(least).take(steps) {
            change = keep * change + weight * rest;
            rest -= eigenvalue * change;
        }
        f64::abs(rest)
    };
    assert!([least, 1.0].iter().all(|&end| (error(end) - bound).abs() < 1e-12));
    assert!([0.03, 0.4, 0.9].iter().all(|&inside| error(inside) < bound));
}
