//! The row that scales a whole force: s₂ in the decoupled scheme, and q₂ in the coupled one.

use decomposition::Field;

use super::members::Members;
use super::problem::Scaled;
use crate::bodies::Twist;
use crate::fluid::Fluid;

pub struct Amplitude<'a> {
    pub force: Scaled<'a>,
    pub value: f64,
    /// (force, v)
    pub power: f64,
    /// While it takes part in the iteration: its preconditioner.
    pub stiffness: Option<f64>,
    pub direction: f64,
    /// (force, the flow of the search direction)
    pub image: f64,
}

impl Amplitude<'_> {
    pub fn residual(&self) -> f64 {
        self.force.condition.target - self.power - self.force.condition.compliance * self.value
    }

    /// By how much its condition would move it.
    pub fn correction(&self) -> f64 {
        self.residual() / self.force.condition.compliance
    }

    /// This rank's share of (force, a velocity), in which the members have some motions.
    pub fn power_on(
        &self,
        fluid: &Fluid,
        velocity: &[Field],
        members: &Members,
        motions: &[Twist],
    ) -> f64 {
        let on_fluid =
            self.force.field.map_or(0.0, |field| fluid.grid.inner_product(field, velocity));
        let on_bodies = members.kept().map(|id| (self.force.loads)(id).dot(motions[id]));
        on_fluid + members.holdings.share(on_bodies.sum())
    }

    /// This rank's share of the rate that its loads would give, were each body alone.
    pub fn mobility(&self, members: &Members) -> f64 {
        let of =
            |id: usize| members.mobility[id][0] * (self.force.loads)(id).linear.length_squared();
        members.holdings.share(members.kept().map(of).sum())
    }
}
