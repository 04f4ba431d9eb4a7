//! The energies of a state.

use decomposition::Field;
use glam::{DVec3, DVec4};

use super::instant::Instant;
use crate::bodies::Bodies;
use crate::grid::Blend;

/// The energies of a state.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Diagnostics {
    /// E
    pub energy: f64,
    /// Ê
    pub modified_energy: f64,
    pub kinetic_energy: f64,
    pub elastic_energy: f64,
    pub repulsion_energy: f64,
    pub s2: f64,
    /// The greatest |∇·v|.
    pub divergence: f64,
    /// The velocity averaged over the box.
    pub mean_velocity: DVec3,
    /// The least distance between two surfaces, or a surface and a wall, capped at a few cells.
    pub least_gap: f64,
    /// The length of the swimmers' mean heading; 0 without any.
    pub polar_order: f64,
    /// Over the whole box.
    pub rms_speed: f64,
}

impl<P> Instant<'_, P> {
    /// `auxiliary` is this rank's share of what the scheme's own variables add to the modified energy.
    pub fn diagnostics(&mut self, auxiliary: f64, s2: f64) -> Diagnostics {
        let (forecast, phases) = self.present(false);
        let bulk = self.phases.bulk_energy(&phases);
        let [kinetic, elastic, gradient] = self.quadratic_energies(Blend(0.0));
        let quadratic = Blend::energy_mean(self.setup.time.method, |blend| {
            self.quadratic_energies(blend).iter().sum()
        });
        let stabilizer: f64 =
            self.phases.supports.held().map(|particle| particle.stabilizer_energy()).sum();

        let (grid, velocity) = (&self.fluid.grid, self.fluid.velocity());
        let flux = |axis: usize| {
            velocity.get(axis).map_or(0.0, |levels| grid.cells.integral(grid.view(&levels.now)))
        };
        let (stored, surface) = (self.solids.energy(), self.phases.surface_energy());
        let (elastic, gradient) = (elastic + stored, gradient + surface);
        let modified = quadratic + stabilizer + auxiliary + stored + surface;
        let square = grid.squared_norm(Blend(0.0), velocity);
        let [square, kinetic, elastic, gradient, modified, x, y, z] =
            grid.total([square, kinetic, elastic, gradient, modified, flux(0), flux(1), flux(2)]);
        Diagnostics {
            energy: kinetic + elastic + gradient + bulk + forecast.repulsion_energy,
            modified_energy: modified,
            kinetic_energy: kinetic,
            elastic_energy: elastic,
            repulsion_energy: forecast.repulsion_energy,
            s2,
            polar_order: self.polar_order(),
            rms_speed: (square / grid.volume()).sqrt(),
            divergence: self.greatest_divergence(),
            mean_velocity: DVec3::new(x, y, z) / self.setup.domain.region().volume(),
            least_gap: self
                .bodies
                .least_gap(&forecast.poses)
                .min(self.solids.least_gap(&self.bodies.all)),
        }
    }

    /// This rank's share of the kinetic energy, ε/2 Σ‖σ‖² and γ₁/2 Σ‖∇φ‖², for a blend of the two levels.
    fn quadratic_energies(&mut self, blend: Blend) -> [f64; 3] {
        let (mut elastic, mut gradient) = (0.0, 0.0);
        for particle in self.phases.supports.held() {
            gradient += particle.gradient_energy(blend);
            let (stress, host) = particle.stress();
            elastic +=
                0.5 * stress.compliance() * host.grid.squared_norm(blend, stress.levels(host.grid));
        }
        [self.fluid.kinetic_energy(blend) + self.bodies.kinetic_energy(blend), elastic, gradient]
    }

    fn polar_order(&self) -> f64 {
        let Bodies { all, holdings, .. } = &*self.bodies;
        let kept = (0..all.len()).filter(|&id| holdings.keeps(id));
        let headings = kept.filter_map(|id| all[id].swim.try_normalize());
        let sums: DVec4 = headings.map(|heading| heading.extend(1.0)).sum();
        let [x, y, z, count] = holdings.total(sums.into());
        (DVec3::new(x, y, z).length() / count.max(1.0)).min(1.0)
    }

    fn greatest_divergence(&self) -> f64 {
        let (grid, velocity) = (&self.fluid.grid, self.fluid.velocity());
        let mut divergence = grid.lend::<Field>();
        grid.cells.set(&mut divergence, grid.divergence(|axis| grid.view(&velocity[axis].now)));
        let mut greatest = [grid.cells.greatest(&divergence)];
        grid.world().max(&mut greatest);
        greatest[0]
    }
}
