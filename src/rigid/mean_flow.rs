//! The mean flow along an axis on which only the bodies' drag and mounts resist it.
//!
//! Its mobility 1/ρc|Ω| can be as large as one likes, and is infinite in Stokes flow. So the flow solves
//! leave the mean out, and it is found here, from the balance of all forces and the rows that feel it.

use decomposition::Holdings;
use glam::DVec3;

use super::rows::Row;

pub struct MeanFlow {
    /// 1 on the axes that are handled here, else 0.
    axes: DVec3,
    /// ρc|Ω|
    mass: f64,
    /// The stiffness of all rows together.
    stiffness: DVec3,
    pub velocity: DVec3,
    /// The net force, less mass × velocity.
    imbalance: DVec3,
}

impl MeanFlow {
    /// Starts from a guess of the velocity, under a net force on the fluid, and one on the bodies that
    /// this rank keeps. Shifts the rows' loads so that they nearly balance both. Collective.
    pub fn new(
        holdings: &Holdings,
        axes: DVec3,
        mass: f64,
        guess: DVec3,
        [on_fluid, on_bodies]: [DVec3; 2],
        rows: &mut [Row],
    ) -> Self {
        let mut this = Self {
            axes,
            mass,
            stiffness: DVec3::ZERO,
            velocity: guess * axes,
            imbalance: DVec3::ZERO,
        };
        if axes != DVec3::ZERO {
            let mut sums: [DVec3; 2] = [
                rows.iter().map(|row| row.net() * row.net() * row.stiffness()).sum(),
                on_bodies + rows.iter().map(|row| row.net() * row.load).sum::<DVec3>(),
            ];
            sums = bytemuck::cast(holdings.total::<6>(bytemuck::cast(sums)));
            (this.stiffness, this.imbalance) =
                (sums[0], (on_fluid + sums[1] - mass * guess) * axes);
            let change = this.share_of(this.imbalance);
            rows.iter_mut().for_each(|row| row.load -= row.stiffness() * row.net().dot(change));
            (this.velocity, this.imbalance) = (this.velocity + change, DVec3::ZERO);
        }
        this
    }

    /// The velocity at which the fluid's mass and the rows together bear a force.
    fn share_of(&self, force: DVec3) -> DVec3 {
        DVec3::select(
            self.axes.cmpgt(DVec3::ZERO),
            force / (self.stiffness + self.mass),
            DVec3::ZERO,
        )
    }

    /// Moves the velocity to where the preconditioned residuals keep the balance. Collective.
    pub fn settle(&mut self, holdings: &Holdings, rows: &mut [Row]) {
        if self.axes != DVec3::ZERO {
            let pull: DVec3 =
                rows.iter().map(|row| row.net() * (row.residual * row.stiffness())).sum();
            let change = self.share_of(DVec3::from(holdings.total(pull.into())) + self.imbalance);
            rows.iter_mut().for_each(|row| row.residual -= row.net().dot(change));
            (self.velocity, self.imbalance) =
                (self.velocity + change, self.imbalance - self.mass * change);
        }
    }

    /// The net force of some rows' search direction.
    pub fn net(&self, rows: &[Row]) -> DVec3 {
        rows.iter()
            .filter(|_| self.axes != DVec3::ZERO)
            .map(|row| row.net() * row.direction)
            .sum::<DVec3>()
            * self.axes
    }

    /// force²/mass. Where the mass is lost in round-off, so is the force.
    pub fn energy(&self, force: DVec3) -> f64 {
        if self.mass > 1e-12 * self.stiffness.max_element() {
            force.length_squared() / self.mass
        } else {
            0.0
        }
    }

    pub fn imbalance(&self) -> DVec3 {
        self.imbalance
    }

    pub fn push(&mut self, force: DVec3) {
        self.imbalance += force;
    }
}
