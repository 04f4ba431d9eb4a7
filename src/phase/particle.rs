//! One particle on its own grid, which is the fluid's or a window. Its kernels cannot tell which.

use std::rc::Rc;

use decomposition::Field;
use glam::DVec3;

use super::frame::Frame;
use super::law::{Law, Overlap, Weight, filling};
use super::stress::{self, Host, Stress};
use crate::case::Setup;
use crate::grid::solid::root_solid_fraction;
use crate::grid::{Blend, Block, Grid, Levels, forward_mean, map, tensor};

/// The part of a particle that this rank holds. Integrals cover that part, so the caller sums them over the ranks.
pub struct Particle {
    pub id: usize,
    pub law: Law,
    pub grid: Rc<Grid>,
    pub(super) frame: Frame,
    /// φ, with halos.
    pub phase: Levels<Field>,
    /// φ̄, with halos.
    pub forecast: Field,
    /// χ(φ̄), with halos, if that is the particle's weight.
    solid_fraction: Option<Field>,
    /// H(φ̄), with halos, for a drop with a [tension](super::tension).
    pub(super) filling: Option<Field>,
    /// Such a drop's last V, which carries φ̄ − H. It is 0 for other particles.
    pub(super) drift: DVec3,
    /// The derivative of the volume penalty, at the extrapolated volume.
    pub(super) volume_pressure: f64,
    stress: Box<dyn Stress>,
}

impl Particle {
    /// A particle with every field 0.
    pub fn new(grid: &Rc<Grid>, setup: &Setup, id: usize) -> Self {
        let law = Law::new(setup, &setup.particles[id]);
        Self {
            id,
            law,
            grid: Rc::clone(grid),
            frame: Frame::default(),
            phase: grid.levels(),
            forecast: grid.field(),
            solid_fraction: (law.weight == Weight::SolidFraction).then(|| grid.field()),
            filling: (law.tension > 0.0).then(|| grid.field()),
            drift: DVec3::ZERO,
            volume_pressure: 0.0,
            stress: stress::of_material(grid, setup, &setup.particles[id]),
        }
    }

    /// The weight β(φ̄), with halos.
    pub(super) fn weight(&self) -> &Field {
        self.solid_fraction.as_ref().unwrap_or(&self.forecast)
    }

    /// The part of φ̄ that the flow carries, with halos.
    pub(super) fn carried(&self) -> &Field {
        self.filling.as_ref().unwrap_or(&self.forecast)
    }

    /// The stress, and what it needs to know of its particle.
    pub fn stress(&mut self) -> (&mut dyn Stress, Host<'_>) {
        (&mut *self.stress, Host { grid: &self.grid, frame: &self.frame, phase: &self.forecast })
    }

    /// Sets φ̄ and the weight on a piece of the grid with its ghosts, and adds the particle to the
    /// overlap field, if there is one.
    pub(super) fn extrapolate(&mut self, piece: &Block, blend: Blend, overlap: &mut [Field]) {
        piece.set(&mut self.forecast, blend.field(piece, &self.phase));
        let phase = piece.view(&self.forecast);
        if let Some(fraction) = &mut self.solid_fraction {
            piece.set(fraction, map(phase, |phase| root_solid_fraction(phase).powi(2)));
        }
        if let Some(field) = &mut self.filling {
            piece.set(field, map(phase, filling));
        }
        match self.law.overlap {
            Overlap::None => {}
            Overlap::Product { .. } => {
                piece.update(&mut overlap[0], phase, |all, own| all * own * own)
            }
            Overlap::Pairs { .. } => piece.add(&mut overlap[0], phase * phase),
        }
    }

    /// Adds this rank's share of the modes of ∫(wσ − γ₁∇φ∇φ): the particle's part in the bulk stress.
    pub fn add_stresslet(&mut self, sums: &mut [f64; 5]) {
        self.add_surface_stresslet(sums);
        let (grid, phase) = (&*self.grid, &self.phase.now);
        let mut weight = grid.lend::<Field>();
        for (index, mode) in tensor::modes(grid.dimensions).iter().enumerate() {
            grid.cells.set(
                &mut weight,
                mode.site.mean(grid.view(phase)) * self.frame.site_mask(mode.site),
            );
            grid.cells.rows().for_each(|(_, row)| {
                weight[row].iter_mut().for_each(|value| *value = self.stress.weight(*value))
            });
            sums[index] += grid
                .cells
                .integral(grid.view(&weight) * grid.view(&self.stress.levels(grid)[index].now));
            let slope = |axis: usize| {
                forward_mean(grid.backward_difference(grid.view(phase), axis, 1.0), axis)
            };
            for (a, b) in grid
                .axes()
                .flat_map(|a| grid.axes().map(move |b| (a, b)))
                .filter(|&(a, b)| mode.matrix.col(a)[b] != 0.0)
            {
                sums[index] -= self.law.gradient
                    * mode.matrix.col(a)[b]
                    * grid.cells.integral(slope(a) * slope(b));
            }
        }
    }

    /// φ, then the modes of σ.
    pub fn levels(&mut self) -> impl Iterator<Item = &mut Levels<Field>> {
        std::iter::once(&mut self.phase).chain(self.stress.levels(&self.grid))
    }

    /// Every field that outlasts a step.
    pub fn stored(&mut self) -> impl Iterator<Item = &mut Field> {
        self.levels().flat_map(|levels| [&mut levels.now, &mut levels.old])
    }

    /// Fills the halos of all that is stored. Collective on the particle's grid.
    pub fn fill_halos(&mut self) {
        self.grid.fill_scalar(&mut self.phase.now);
        self.grid.fill_scalar(&mut self.phase.old);
        self.stress.fill_halos(&self.grid);
    }
}

/// The names of [`Particle::stored`] in a checkpoint.
pub fn field_names(dimensions: usize) -> impl Iterator<Item = String> {
    let stresses = (0..tensor::modes(dimensions).len()).map(|index| format!("stress_{index}"));
    let names = std::iter::once("phase".to_owned()).chain(stresses);
    names.flat_map(|name| ["now", "old"].map(|level| format!("{name}/{level}")))
}
