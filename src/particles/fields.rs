//! The fields of one particle, and the view of them that its kernels get.

use decomposition::Field;

use super::frame::Frame;
use super::law::{Law, Rheology};
use crate::case::Scheme;
use crate::grid::{Block, Grid, Levels};

/// φ and σ of one particle, on the whole domain or in its window.
pub struct ParticleFields {
    /// Halos are current.
    pub phase: Levels<Field>,
    /// The coefficients of σ in the basis of [`super::tensor`]. With halos if it is transported.
    pub stress: Vec<Levels<Field>>,
    /// Some(s) while `stress` holds σⁿ⁻¹ and (σⁿ − σⁿ⁻¹)/s instead. See [`super::Timing::Deferred`].
    pub(super) deferred: Option<f64>,
    /// φ̄, with halos. It and the fields below last for one step.
    pub(super) forecast: Field,
    /// g′(φ̄), or its spectrum. Where φ keeps a spectrum, that of φ̄ instead.
    pub(super) slope: Field,
    /// μ̄ or μ\*; between the two, where φ keeps a spectrum, that of g′.
    pub(super) potential: Field,
    /// The known part of the phase equation, or its spectrum.
    pub(super) known: Field,
    /// δ = φ\* − φ̄; in the decoupled scheme first ∇·(φ̄v̄), and its spectrum.
    pub(super) change: Field,
    /// Refined: what s₂ multiplies in σ\*.
    pub(super) increment: Vec<Field>,
    /// Refined and coupled: σ\* of the current iteration.
    pub(super) iterate: Vec<Field>,
}

impl ParticleFields {
    pub fn new(grid: &Grid, law: &Law, scheme: Scheme) -> Self {
        let potential = || {
            if law.has_potential() { grid.field() } else { Field::default() }
        };
        let transported =
            if let Rheology::Transported(_) = law.rheology { law.stress_modes.len() } else { 0 };
        Self {
            phase: grid.levels(),
            stress: law.stress_modes.iter().map(|_| grid.levels()).collect(),
            deferred: None,
            forecast: grid.field(),
            slope: potential(),
            potential: potential(),
            known: potential(),
            change: potential(),
            increment: grid.fields(transported),
            iterate: grid.fields(if scheme == Scheme::Coupled { transported } else { 0 }),
        }
    }

    /// The spectrum of φ̄, from [`Local::products_from_spectrum`].
    pub fn forecast_spectrum(&self) -> &Field {
        &self.slope
    }

    /// φ, then σ.
    pub fn levels(&mut self) -> impl Iterator<Item = &mut Levels<Field>> {
        std::iter::once(&mut self.phase).chain(&mut self.stress)
    }

    /// Every field that outlasts a step.
    pub fn stored(&mut self) -> impl Iterator<Item = &mut Field> {
        self.levels().flat_map(|levels| [&mut levels.now, &mut levels.old])
    }
}

/// One particle on its own grid, which is the fluid's or a window. Its kernels cannot tell which.
///
/// Integrals cover this rank's share, so the caller sums them over the ranks.
pub struct Local<'a> {
    pub id: usize,
    /// Whether no particle on this grid comes before it.
    pub is_first: bool,
    pub law: &'a Law,
    pub grid: &'a Grid,
    /// The cells or modes that pointwise kernels work on: all of this rank's, or one tile.
    pub cells: &'a Block,
    pub frame: &'a Frame,
    pub fields: &'a mut ParticleFields,
    /// Fields of the fluid, restricted to this grid. The crowd is last, if there is one.
    pub input: &'a [Field],
    /// What is added to these is spread to fields of the fluid.
    pub output: &'a mut [Field],
    pub scratch: &'a mut [Field],
}
