//! All particles with fields of their own, as the rest of the step sees them. Every method is collective.

use std::rc::Rc;

use decomposition::Field;

use super::group::Inputs;
use super::law::{Law, Motion, Overlap};
use super::particle::field_names;
use super::profile::Extent;
use super::supports::{Exchange, Supports};
use crate::bodies::{Bodies, Body, Forecast, Moments, Twist, Wrench};
use crate::case::Setup;
use crate::grid::{Archive, Grid, Lent, Line, Stepping};

/// The steps between two dealings of the windows.
const REBALANCE_EVERY: u64 = 100;

/// The particles, and what their holders know of them.
pub struct Phases {
    pub supports: Supports,
    /// Of each particle's weight at φ̄, by id.
    pub moments: Vec<Moments>,
    /// That of the drops' tension in this step. It is empty if no rank has any.
    pub surface_force: Vec<Field>,
    /// A few numbers per particle, to be summed over its holders.
    sums: Vec<f64>,
    rims: [Line; 3],
}

/// What the particles share at φ̄.
pub struct PhaseForecast {
    /// The overlap field, if overlap is penalised.
    pub overlap: Lent<[Field]>,
    /// The part of ∫g that no particle's cells hold: the volume penalties, and the overlap of rigid bodies.
    pub extra_energy: f64,
}

/// `count` zeroed rows of N numbers in a buffer, to be summed over the ranks.
fn rows<const N: usize>(buffer: &mut Vec<f64>, count: usize) -> &mut [[f64; N]] {
    buffer.clear();
    buffer.resize(N * count, 0.0);
    buffer.as_chunks_mut().0
}

fn is_turning(setup: &Setup, id: usize) -> bool {
    setup.follows_rotation(id) && !setup.particles[id].fixed
}

impl Phases {
    /// The particles in their first windows, with every field 0.
    pub fn new(grid: &Rc<Grid>, bodies: &Bodies) -> Self {
        let (count, mut supports) = (bodies.all.len(), Supports::new(grid, bodies));
        supports.place(supports.start_windows());
        Self {
            supports,
            moments: vec![Moments::default(); count],
            surface_force: grid
                .fields(grid.dimensions * usize::from(bodies.setup.census.has_tension())),
            sums: Vec::new(),
            rims: Default::default(),
        }
    }

    /// Whether no rank has any.
    pub fn is_empty(&self) -> bool {
        !self.supports.exist
    }

    /// Sets each particle's φ̄, its weight and the moments of that. Only a particle that `turns` gets more than its mass.
    pub fn extrapolate(
        &mut self,
        stepping: &Stepping,
        bodies: &[Body],
        forecast: &Forecast,
        turns: &dyn Fn(usize) -> bool,
    ) -> PhaseForecast {
        let (supports, blend) = (&mut self.supports, stepping.forecast);
        let (setup, grid) = (Rc::clone(&supports.setup), Rc::clone(&supports.grid));
        let penalty = |id: usize| {
            let Body { volume: [now, old], start_volume, .. } = bodies[id];
            Law::new(&setup, &setup.particles[id]).volume_penalty(blend.of(now, old), start_volume)
        };
        let empty = Overlap::of(&setup).empty();
        let mut overlap = grid.lend_many::<Field>(usize::from(empty.is_some()));
        let sums = rows::<{ Moments::SUMS }>(&mut self.sums, bodies.len());
        supports.center(|id| forecast.poses[id].center);
        let exchange = Exchange { halos: false, replace: true };
        supports.visit_groups(Inputs::default(), &mut overlap, exchange, &mut |group| {
            for piece in group.grid.padded.pieces() {
                group
                    .output
                    .iter_mut()
                    .zip(empty)
                    .for_each(|(field, empty)| piece.set(field, empty));
                for particle in group.particles.iter_mut().flatten() {
                    particle.extrapolate(&piece, blend, group.output);
                }
            }
            for particle in group.particles.iter_mut().flatten() {
                particle.volume_pressure = penalty(particle.id).1;
                if turns(particle.id) {
                    sums[particle.id] = particle.weigh();
                }
            }
        });
        if supports.may_have(turns) {
            supports.holdings.sum(sums, &mut []);
        }
        for &id in &supports.ids {
            self.moments[id] = match turns(id) {
                true => Moments::from_sums(grid.dimensions, sums[id]),
                false => Moments::of_point(bodies[id].mass),
            };
        }
        let kept = supports.ids.iter().filter(|&&id| supports.holdings.keeps(id));
        let energy = [kept.map(|&id| penalty(id).0).sum()];
        let [extra_energy] = if supports.exist { supports.holdings.total(energy) } else { energy };
        PhaseForecast { overlap, extra_energy }
    }

    /// [`Phases::extrapolate`] with the moments that a step needs.
    pub fn extrapolate_for_step(
        &mut self,
        stepping: &Stepping,
        bodies: &[Body],
        forecast: &Forecast,
    ) -> PhaseForecast {
        let setup = Rc::clone(&self.supports.setup);
        self.extrapolate(stepping, bodies, forecast, &|id| setup.follows_rotation(id))
    }

    /// Whether a step needs the Ω of any member to move it.
    pub fn any_turning(&self) -> bool {
        self.supports.may_have(&|id| is_turning(&self.supports.setup, id))
    }

    /// [`Phases::average`] for those members alone.
    pub fn average_turning(&mut self, velocity: &[Field], motions: &mut [Twist]) {
        let setup = Rc::clone(&self.supports.setup);
        self.average(&|id| is_turning(&setup, id), velocity, motions);
    }

    /// Names the fields of the particles that live on the whole domain.
    pub fn archive(&mut self, archive: &mut dyn Archive) {
        if self.supports.is_windowed() {
            return;
        }
        let setup = Rc::clone(&self.supports.setup);
        for particle in self.supports.held() {
            let (id, names) = (setup.tags[particle.id], field_names(particle.grid.dimensions));
            for (name, field) in names.zip(particle.stored()) {
                archive.field(&format!("particles/{id}/{name}"), field);
            }
        }
    }

    /// Sets the motions of the members to V and Ω of a velocity where they are `wanted`, else to 0.
    pub fn average(
        &mut self,
        wanted: &dyn Fn(usize) -> bool,
        velocity: &[Field],
        motions: &mut [Twist],
    ) {
        let (supports, momenta) = (&mut self.supports, rows(&mut self.sums, motions.len()));
        let inputs = Inputs { velocity, ..Inputs::default() };
        supports.visit(wanted, inputs, &mut [], &mut |particle, inputs, _| {
            momenta[particle.id] = particle.momenta(inputs.velocity).into();
        });
        if supports.may_have(wanted) {
            supports.holdings.sum(momenta, &mut []);
        }
        supports
            .ids
            .iter()
            .for_each(|&id| motions[id] = self.moments[id].motion(momenta[id].into()));
    }

    /// Adds the members' loads to a force: the adjoint of [`Phases::average`].
    pub fn spread(&mut self, load: &dyn Fn(usize) -> Wrench, force: &mut [Field]) {
        let loaded = |id| load(id) != Wrench::ZERO;
        self.supports.visit(&loaded, Inputs::default(), force, &mut |particle, _, force| {
            particle.spread(
                &particle.grid.cells,
                &self.moments[particle.id],
                load(particle.id),
                force,
            );
        });
    }

    /// ∫g(φ̄), with the volume penalty.
    pub fn bulk_energy(&mut self, forecast: &PhaseForecast) -> f64 {
        let (inputs, mut energy) = (Inputs { shared: &forecast.overlap, ..Inputs::default() }, 0.0);
        self.supports.visit(&|_| true, inputs, &mut [], &mut |particle, inputs, _| {
            energy += particle.grid.cells.integral(particle.bulk_density(inputs.shared));
        });
        self.supports.grid.total([energy])[0] + forecast.extra_energy
    }

    /// The mass and the volume of φⁿ, by id.
    pub fn sizes(&mut self) -> impl Iterator<Item = [f64; 2]> {
        let sums = rows(&mut self.sums, self.moments.len());
        self.supports.held().for_each(|particle| sums[particle.id] = particle.extent());
        self.supports.holdings.sum(sums, &mut []);
        sums.iter().map(|&sums| Extent::from_sums(sums)).map(|extent| [extent.mass, extent.volume])
    }

    /// Draws the particles from their shapes, and gives their bodies a mass, a volume and a centre.
    pub fn draw(&mut self, bodies: &mut [Body]) {
        let setup = Rc::clone(&self.supports.setup);
        self.supports.center(|id| bodies[id].pose.center);
        for particle in self.supports.held() {
            particle.draw(
                &setup.particles[particle.id].shape,
                bodies[particle.id].pose,
                setup.model.profile_width(),
            );
        }
        for (id, [mass, volume]) in self.sizes().enumerate().filter(|(id, _)| setup.has_phase(*id))
        {
            (bodies[id].mass, bodies[id].start_volume, bodies[id].volume) =
                (mass, volume, [volume; 2]);
        }
        self.locate(bodies);
    }

    /// Ends the step `step`: finds the bodies' centres from φⁿ⁺¹, and moves the windows along.
    pub fn follow(&mut self, bodies: &mut [Body], step: u64) {
        if self.is_empty() {
            return;
        }
        self.supports.follow(|id| bodies[id].pose.center);
        self.locate(bodies);
        let is_shared = self.supports.grid.world().size() > 1 && self.supports.is_windowed();
        if is_shared && step.is_multiple_of(REBALANCE_EVERY) {
            self.supports.rebalance();
        }
    }

    /// Moves the centres by ∫(x − R)φ/m, and lengthens the windows that their particles have outgrown.
    fn locate(&mut self, bodies: &mut [Body]) {
        let (setup, supports) = (Rc::clone(&self.supports.setup), &mut self.supports);
        let (width, windowed) = (setup.model.profile_width(), supports.is_windowed());
        let sums = rows::<8>(&mut self.sums, bodies.len());
        supports.center(|id| bodies[id].pose.center);
        for particle in supports.held().filter(|particle| particle.law.motion == Motion::Flow) {
            let sums = &mut sums[particle.id];
            sums[..5].copy_from_slice(&particle.extent());
            if windowed {
                sums[5..].copy_from_slice(&particle.overhang(width, &mut self.rims));
            }
        }
        supports.holdings.sum(sums, &mut []);
        for member in 0..supports.ids.len() {
            let id = supports.ids[member];
            let (law, body) = (Law::new(&setup, &setup.particles[id]), &mut bodies[id]);
            if law.motion == Motion::Flow {
                let extent =
                    Extent::from_sums(*sums[id].first_chunk().expect("the extent comes first"));
                body.last_move.linear = extent.center(law.weight);
                body.pose.center += body.last_move.linear;
                body.volume = [extent.volume, body.volume[0]];
                (0..3)
                    .filter(|axis| sums[id][5 + axis] > 0.0)
                    .for_each(|axis| supports.enlarge(member, axis));
            }
        }
    }
}
