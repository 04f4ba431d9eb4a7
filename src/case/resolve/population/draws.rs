//! The random numbers of a population.

use std::f64::consts::TAU;

use glam::{DQuat, DVec3};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

/// A stream that depends only on the seed and the population, so every rank draws the same.
pub struct Draws {
    generator: ChaCha8Rng,
    dimensions: usize,
}

impl Draws {
    pub fn new(seed: u64, population: usize, dimensions: usize) -> Self {
        // The words keep these streams apart from those of the tumbles.
        let mut key = *b"........ placing the populations";
        key[..8].copy_from_slice(&seed.to_le_bytes());
        let mut generator = ChaCha8Rng::from_seed(key);
        generator.set_stream(population as u64);
        Self { generator, dimensions }
    }

    /// Uniform in [0, 1).
    pub fn fraction(&mut self) -> f64 {
        (self.generator.next_u64() >> 11) as f64 / (1_u64 << 53) as f64
    }

    /// Uniform in a box at the origin.
    pub fn point(&mut self, size: DVec3) -> DVec3 {
        size * DVec3::from_array(std::array::from_fn(|axis| {
            if axis < self.dimensions { self.fraction() } else { 0.0 }
        }))
    }

    /// Uniform over all rotations: in 3D, a uniform point on the sphere of unit quaternions.
    pub fn rotation(&mut self) -> DQuat {
        if self.dimensions == 2 {
            return DQuat::from_rotation_z(TAU * self.fraction());
        }
        let share = self.fraction();
        let [(x, y), (z, w)] = [1.0 - share, share].map(|square| {
            let (sin, cos) = (TAU * self.fraction()).sin_cos();
            (square.sqrt() * sin, square.sqrt() * cos)
        });
        DQuat::from_xyzw(x, y, z, w)
    }
}
