//! The fields of one particle, and the view of them that its kernels get.

use decomposition::Field;

use super::frame::Frame;
use super::law::{Law, Rheology};
use crate::case::Scheme;
use crate::grid::{Grid, Levels};

/// φ and σ of one particle, on the whole domain or in its window.
pub struct ParticleFields {
    /// Halos are current.
    pub phase: Levels<Field>,
    /// The coefficients of σ in the basis of [`super::tensor`]. Without halos.
    pub stress: Vec<Levels<Field>>,
    /// φ̄, with halos. It and the fields below last for one step.
    pub(super) forecast: Field,
    /// g′(φ̄), or its spectrum.
    pub(super) slope: Field,
    /// Decoupled: the spectrum of ∇·(φ̄v̄). Coupled: the known part of the phase equation.
    pub(super) source: Field,
    /// δ = φ\* − φ̄; in the decoupled scheme first the spectrum of its known part.
    pub(super) change: Field,
    /// Refined: what s₂ multiplies in σ\*.
    pub(super) increment: Vec<Field>,
    /// Refined and coupled: σ\* of the current iteration.
    pub(super) iterate: Vec<Field>,
}

impl ParticleFields {
    pub fn new(grid: &Grid, law: &Law, scheme: Scheme) -> Self {
        let potential = || {
            if law.has_potential() {
                grid.field()
            } else {
                Field::default()
            }
        };
        let transported = if let Rheology::Transported(_) = law.rheology {
            law.stress_modes.len()
        } else {
            0
        };
        Self {
            phase: Levels::steady(grid.field()),
            stress: law
                .stress_modes
                .iter()
                .map(|_| Levels::steady(grid.field()))
                .collect(),
            forecast: grid.field(),
            slope: potential(),
            source: potential(),
            change: potential(),
            increment: grid.fields(transported),
            iterate: grid.fields(if scheme == Scheme::Coupled {
                transported
            } else {
                0
            }),
        }
    }

    /// φ, then σ.
    pub fn levels(&mut self) -> impl Iterator<Item = &mut Levels<Field>> {
        std::iter::once(&mut self.phase).chain(&mut self.stress)
    }

    /// Every field that outlasts a step.
    pub fn stored(&mut self) -> impl Iterator<Item = &mut Field> {
        self.levels()
            .flat_map(|levels| [&mut levels.now, &mut levels.old])
    }
}

/// One particle on its own grid, which is the fluid's or a window. Its kernels cannot tell which.
///
/// Integrals cover this rank's share, so the caller sums them over the ranks.
pub struct Local<'a> {
    pub id: usize,
    pub law: &'a Law,
    pub grid: &'a Grid,
    pub frame: &'a Frame,
    pub fields: &'a mut ParticleFields,
    /// Fields of the fluid, restricted to this grid, with halos. The crowd is last, if there is one.
    pub input: &'a [Field],
    /// What is added to these is spread to fields of the fluid.
    pub output: &'a mut [Field],
    pub scratch: &'a mut [Field],
}
