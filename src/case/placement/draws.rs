//! The random numbers of a population.

use std::f64::consts::TAU;

use glam::{DQuat, DVec3};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

/// A stream that depends only on the seed and on what it is for, so every rank draws the same.
pub struct Draws {
    generator: ChaCha8Rng,
    dimensions: usize,
}

/// What a packing draws for one part of the box.
#[derive(Clone, Copy)]
pub enum Purpose {
    Dealing,
    Probing,
    Sowing,
    Settling,
}

impl Draws {
    /// The stream of a population from a member on. Each takes a fraction and a rotation.
    pub fn of_members(seed: u64, population: usize, member: usize, dimensions: usize) -> Self {
        // The words keep these streams apart from those of the tumbles.
        let mut key = *b"........ placing the populations";
        key[..8].copy_from_slice(&seed.to_le_bytes());
        let mut draws = Self::new(key, population, dimensions);
        let words = if dimensions == 2 { 4 } else { 8 };
        draws.generator.set_word_pos(words * member as u128);
        draws
    }

    pub fn of_part(
        (seed, population): (u64, usize),
        purpose: Purpose,
        part: usize,
        dimensions: usize,
    ) -> Self {
        let words = [seed, population as u64, purpose as u64].map(u64::to_le_bytes);
        Self::new(bytemuck::cast([words[0], words[1], words[2], *b" packing"]), part, dimensions)
    }

    fn new(key: [u8; 32], stream: usize, dimensions: usize) -> Self {
        let mut generator = ChaCha8Rng::from_seed(key);
        generator.set_stream(stream as u64);
        Self { generator, dimensions }
    }

    /// Nearly normal, with a variance of 1, and never past ±3.
    pub fn deviate(&mut self) -> f64 {
        2.0 * (self.fraction() + self.fraction() + self.fraction()) - 3.0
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
