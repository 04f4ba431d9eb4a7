//! Thermal noise. Each number is a function of the seed, the step and the place that it acts at, so it
//! depends on neither the rank count nor restarts.

mod draws;
mod strain;

pub use draws::Draws;
pub use strain::RandomStrain;
