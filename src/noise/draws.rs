//! Independent numbers of mean 0 and variance 1.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

/// The mean and the standard deviation of the sum of four random bytes.
const MEAN: f64 = 510.0;
const VARIANCE: f64 = 21845.0;

/// A stream of them. Each is the sum of four uniform ones: only the first three moments of the noise
/// count at the order of the step, and these are bounded and cheap.
pub struct Draws(ChaCha8Rng);

impl Draws {
    /// Those of one step, for whatever has this key.
    pub fn new(seed: u64, step: u64, key: [u32; 3]) -> Self {
        // The word sets these streams apart from other uses of the seed.
        let mut bytes = [0; 32];
        bytes[..8].copy_from_slice(&seed.to_le_bytes());
        bytes[8..16].copy_from_slice(b"thermals");
        bytes[16..28].copy_from_slice(key.map(u32::to_le_bytes).as_flattened());
        let mut generator = ChaCha8Rng::from_seed(bytes);
        generator.set_stream(step);
        Self(generator)
    }

    /// Goes to the number with an index.
    pub fn seek(&mut self, index: usize) -> &mut Self {
        self.0.set_word_pos(index as u128);
        self
    }

    #[inline]
    pub fn draw(&mut self) -> f64 {
        let sum: u32 = self.0.next_u32().to_le_bytes().map(u32::from).iter().sum();
        (f64::from(sum) - MEAN) * VARIANCE.sqrt().recip()
    }
}

#[test]
fn draws_are_standard_and_independent_of_their_neighbours() {
    const COUNT: usize = 40_000;
    let series = |seed, step, key| {
        let mut draws = Draws::new(seed, step, key);
        (0..COUNT).map(|_| draws.draw()).collect::<Vec<_>>()
    };
    let own = series(1, 1, [0; 3]);
    let mean =
        |other: &[f64]| own.iter().zip(other).map(|(a, b)| a * b).sum::<f64>() / COUNT as f64;
    // Four standard errors.
    let allowed = 4.0 / (COUNT as f64).sqrt();
    assert!((mean(&own) - 1.0).abs() < 2.0_f64.sqrt() * allowed);
    for other in [
        &vec![1.0; COUNT],
        &own[1..],
        &series(2, 1, [0; 3]),
        &series(1, 2, [0; 3]),
        &series(1, 1, [0, 0, 1]),
    ] {
        assert!(mean(other).abs() < allowed);
    }
    assert_eq!(Draws::new(1, 1, [0; 3]).seek(777).draw(), own[777]);
}
