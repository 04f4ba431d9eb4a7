//! Energies and particle properties of the present state.

use glam::DVec3;

use super::forecast::Purpose;
use super::momentum::external_load;
use super::relaxation::energy_blends;
use super::solver::rows;
use super::{Diagnostics, ParticleReport, Solver};
use crate::case::{Method, Scheme};
use crate::grid::{Blend, Stepping};
use crate::particles::Extent;

impl Solver {
    pub fn diagnostics(&mut self) -> Diagnostics {
        self.catch_up();
        self.extrapolate(Stepping::PRESENT, Purpose::Fields);
        let bulk = self.bulk_energy();
        let blends = energy_blends(self.setup.time.method);
        let [kinetic, elastic, gradient] = self.quadratic_energies(blends[0]);
        let ahead =
            blends[1..].iter().map(|&blend| self.quadratic_energies(blend).iter().sum::<f64>());
        let quadratic = (kinetic + elastic + gradient + ahead.sum::<f64>()) / blends.len() as f64;
        let mut history = self.pressure_energy() + self.bulk_root_energy();
        self.supports.visit(&mut self.state.particles, &[], &mut [], |local| {
            history += local.stabilizer_energy()
        });

        let Self { grid, state, forecast, .. } = self;
        let mean = |axis: usize| {
            state
                .velocity
                .get(axis)
                .map_or(0.0, |levels| grid.cells.integral(grid.view(&levels.now)))
        };
        let [kinetic, elastic, gradient, modified, x, y, z] = grid.total([
            kinetic,
            elastic,
            gradient,
            quadratic + history,
            mean(0),
            mean(1),
            mean(2),
        ]);
        grid.cells
            .set(&mut self.force[0], grid.divergence(|axis| grid.view(&state.velocity[axis].now)));
        let values = grid.cells.rows().flat_map(|(_, row)| &self.force[0][row]);
        let mut divergence = [values.fold(0.0, |greatest: f64, value| greatest.max(value.abs()))];
        grid.world().max(&mut divergence);
        Diagnostics {
            energy: kinetic + elastic + gradient + bulk + forecast.repulsion_energy,
            kinetic_energy: kinetic,
            elastic_energy: elastic,
            repulsion_energy: forecast.repulsion_energy,
            s2: state.auxiliary.coupling.now,
            divergence: divergence[0],
            mean_velocity: DVec3::new(x, y, z) / self.setup.domain.region().volume(),
            least_gap: self.contacts.least_gap(&self.setup, &forecast.poses),
            modified_energy: modified + self.auxiliary_energy(&self.state.auxiliary),
        }
    }

    pub fn particles(&mut self) -> Vec<ParticleReport> {
        self.extrapolate(Stepping::PRESENT, Purpose::Particles);
        self.extrapolate_motions(true);
        let Self { state, forecast, .. } = self;
        let sums = rows(&mut self.sums, state.bodies.len());
        self.supports
            .visit(&mut state.particles, &[], &mut [], |local| sums[local.id] = local.extent());
        self.grid.world().sum(sums.as_flattened_mut());
        let report = |(id, body): (usize, &crate::particles::Body)| {
            let extent = Extent::from_sums(sums[id]);
            ParticleReport {
                pose: body.pose,
                velocity: forecast.motions[id],
                swim: body.swim,
                mass: extent.mass,
                volume: extent.volume,
                hydrodynamic_load: forecast.gradients[id]
                    + (body.hold + external_load(&self.setup, id)) * -1.0,
                deformation: forecast.inertia[id].deformation(self.grid.dimensions),
            }
        };
        state.bodies.iter().enumerate().map(report).collect()
    }

    /// ∫g(φ̄), with the volume penalty.
    pub(super) fn bulk_energy(&mut self) -> f64 {
        let (mut energy, crowd) = (0.0, &self.forecast.fields[self.forecast.crowd..]);
        self.supports.visit(&mut self.state.particles, crowd, &mut [], |mut local| {
            energy += local.bulk_slope(0.0)
        });
        self.grid.total([energy])[0] + self.forecast.volume_energy
    }

    /// This rank's share of ρ/2‖v‖², ε/2 Σ‖σ‖² and γ₁/2 Σ‖∇φ‖², for a blend of the two levels.
    fn quadratic_energies(&mut self, blend: Blend) -> [f64; 3] {
        let cells = &self.grid.cells;
        let squares =
            self.state.velocity.iter().map(|levels| {
                cells.integrals(blend.field(cells, levels), |speed| [speed * speed])[0]
            });
        let kinetic = 0.5 * self.setup.fluid.density * squares.sum::<f64>();
        let (mut elastic, mut gradient) = (0.0, 0.0);
        self.supports.visit(&mut self.state.particles, &[], &mut [], |local| {
            elastic += local.elastic_energy(blend);
            gradient += if local.law.gradient > 0.0 { local.gradient_energy(blend) } else { 0.0 };
        });
        [kinetic, elastic, gradient]
    }

    /// This rank's share of ‖q₁‖² − |Ω|, if there is a q₁.
    fn bulk_root_energy(&self) -> f64 {
        let (cells, blends) = (&self.grid.cells, energy_blends(self.setup.time.method));
        let Some(root) = &self.state.bulk_root else {
            return 0.0;
        };
        let squares = blends
            .iter()
            .map(|blend| cells.integrals(blend.field(cells, root), |root| [root * root - 1.0])[0]);
        squares.sum::<f64>() / blends.len() as f64
    }

    /// This rank's share of the energy that the projection stores in the pressure:
    /// τ²/8ρ (BDF2: τ²/3ρ) ‖∇(p − Π)‖² + τ/2η ‖Π‖², with Π its rotational part.
    pub(super) fn pressure_energy(&mut self) -> f64 {
        if self.setup.time.scheme == Scheme::Coupled {
            return 0.0;
        }
        let (grid, state, fluid) = (&self.grid, &self.state, &self.setup.fluid);
        let (step, inertial) = (state.clock.time_step, &mut self.force[0]);
        inertial.copy_from_slice(&state.pressure);
        let mut energy = 0.0;
        if let Some(part) = &state.rotational_pressure {
            let [square] =
                grid.cells.update_with_integrals(inertial, grid.view(part), |whole, part| {
                    (whole - part, [part * part])
                });
            grid.fill_scalar(inertial);
            energy = step / (2.0 * fluid.viscosity) * square;
        }
        let divisor = if self.setup.time.method == Method::Bdf2 { 3.0 } else { 8.0 };
        energy
            + step * step / (divisor * fluid.density)
                * grid.cells.integral(grid.squared_gradient(grid.view(inertial)))
    }
}
