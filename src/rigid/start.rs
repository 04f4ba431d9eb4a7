//! Brings the bodies and a velocity that the constraint solve has not made into agreement.

use super::cover::Vector;
use super::ensemble::Rigid;
use super::mounts::mounted;
use crate::bodies::{Body, Forecast, Twist, propulsion};
use crate::case::Particle;
use crate::fluid::Fluid;
use crate::grid::Levels;

impl Rigid {
    /// Gives each body the motion of the fluid's present velocity, where its motion is not prescribed.
    pub fn take_motions(
        &mut self,
        fluid: &Fluid,
        forecast: &Forecast,
        time: f64,
        bodies: &mut [Body],
    ) {
        if !self.unknowns.has_bodies {
            return;
        }
        self.draw(forecast);
        let motions = self.motions_of(&fluid.present());
        for &id in self.ids() {
            let (particle, body) = (&self.setup.particles[id], &mut bodies[id]);
            let mut motion = mounted(particle, launched(particle, motions[id]), time);
            if particle.mass.is_some() {
                body.velocity = Levels::steady(motion);
                motion = motion - propulsion(particle, body.swim);
            }
            body.motion = Levels::steady(motion);
        }
    }

    /// Adds the potential flow of the bodies that have a velocity of their own at the start.
    pub fn launch(&mut self, fluid: &mut Fluid, forecast: &Forecast) {
        if self.setup.specimens().any(|each| each.start_velocity.is_some()) {
            self.fit(fluid, forecast, 40, launched);
        }
    }

    /// Fits the velocity to the mounts. Format 1 weighted the faces in another way, and with inertia the
    /// first step would make up the difference by a blow.
    pub fn fit_to_mounts(&mut self, fluid: &mut Fluid, forecast: &Forecast, time: f64) {
        self.fit(fluid, forecast, 10, |particle, motion| mounted(particle, motion, time));
    }

    /// Pushes the fluid until each body has the motion that is `wanted` in place of the one that it has.
    /// For a sphere, each pass leaves half or less of what was missing.
    fn fit(
        &mut self,
        fluid: &mut Fluid,
        forecast: &Forecast,
        passes: usize,
        wanted: impl Fn(&Particle, Twist) -> Twist,
    ) {
        self.draw(forecast);
        for _ in 0..passes {
            let motions = self.motions_of(&fluid.present());
            let miss = |id: usize| {
                let particle = self.setup.particles.get(id);
                particle.map_or(Twist::ZERO, |each| wanted(each, motions[id]) - motions[id])
            };
            let mut change = self.grid.lend_zeros(self.grid.dimensions);
            self.unknowns.cover.spread(Vector::Direction, &miss, &mut change);
            self.grid.pencils.fold_halos(change.iter_mut());
            fluid.shift(change);
        }
    }
}

fn launched(particle: &Particle, motion: Twist) -> Twist {
    Twist { linear: particle.start_velocity.unwrap_or(motion.linear), ..motion }
}
