//! The columns of each table, after `step`, `time` and `id`. New ones go at the end.

use glam::DVec3;

use crate::analysis::{Diagnostics, ParticleReport, Stresses};
use crate::schemes::StepReport;

/// A name, and how to get its value.
pub type Column<Source> = (&'static str, fn(&Source) -> f64);

/// What a row of the diagnostics is made of: a state, and the step that led to it.
pub struct Measures {
    pub state: Diagnostics,
    pub stresses: Stresses,
    pub step: StepReport,
    pub time_step: f64,
}

impl Measures {
    fn on_wall(&self, axis: usize, end: usize) -> DVec3 {
        (self.stresses.on_walls + self.step.on_walls).0[axis][end]
    }
}

pub const DIAGNOSTICS: &[Column<Measures>] = &[
    ("energy", |row| row.state.energy),
    ("modified_energy", |row| row.state.modified_energy),
    ("kinetic_energy", |row| row.state.kinetic_energy),
    ("elastic_energy", |row| row.state.elastic_energy),
    ("repulsion_energy", |row| row.state.repulsion_energy),
    ("dissipation", |row| row.step.dissipation),
    ("power", |row| row.step.power),
    ("s2", |row| row.state.s2),
    ("s2_drift", |row| row.step.s2_drift),
    ("iterations", |row| row.step.iterations as f64),
    ("residual", |row| row.step.residual),
    ("divergence", |row| row.state.divergence),
    ("mean_vx", |row| row.state.mean_velocity.x),
    ("mean_vy", |row| row.state.mean_velocity.y),
    ("mean_vz", |row| row.state.mean_velocity.z),
    ("least_gap", |row| row.state.least_gap),
    ("flow_solves", |row| row.step.constraint.flow_solves as f64),
    ("constraint_residual", |row| row.step.constraint.residual),
    ("constraint_power", |row| row.step.constraint.power),
    ("polar_order", |row| row.state.polar_order),
    ("rms_speed", |row| row.state.rms_speed),
    ("time_step", |row| row.time_step),
    ("bulk_stress_xx", |row| row.stresses.bulk.x_axis.x),
    ("bulk_stress_yy", |row| row.stresses.bulk.y_axis.y),
    ("bulk_stress_zz", |row| row.stresses.bulk.z_axis.z),
    ("bulk_stress_xy", |row| row.stresses.bulk.x_axis.y),
    ("bulk_stress_xz", |row| row.stresses.bulk.x_axis.z),
    ("bulk_stress_yz", |row| row.stresses.bulk.y_axis.z),
    ("x_low_stress_x", |row| row.on_wall(0, 0).x),
    ("x_low_stress_y", |row| row.on_wall(0, 0).y),
    ("x_low_stress_z", |row| row.on_wall(0, 0).z),
    ("x_high_stress_x", |row| row.on_wall(0, 1).x),
    ("x_high_stress_y", |row| row.on_wall(0, 1).y),
    ("x_high_stress_z", |row| row.on_wall(0, 1).z),
    ("y_low_stress_x", |row| row.on_wall(1, 0).x),
    ("y_low_stress_y", |row| row.on_wall(1, 0).y),
    ("y_low_stress_z", |row| row.on_wall(1, 0).z),
    ("y_high_stress_x", |row| row.on_wall(1, 1).x),
    ("y_high_stress_y", |row| row.on_wall(1, 1).y),
    ("y_high_stress_z", |row| row.on_wall(1, 1).z),
    ("z_low_stress_x", |row| row.on_wall(2, 0).x),
    ("z_low_stress_y", |row| row.on_wall(2, 0).y),
    ("z_low_stress_z", |row| row.on_wall(2, 0).z),
    ("z_high_stress_x", |row| row.on_wall(2, 1).x),
    ("z_high_stress_y", |row| row.on_wall(2, 1).y),
    ("z_high_stress_z", |row| row.on_wall(2, 1).z),
];

pub const PARTICLES: &[Column<ParticleReport>] = &[
    ("x", |particle| particle.pose.center.x),
    ("y", |particle| particle.pose.center.y),
    ("z", |particle| particle.pose.center.z),
    ("vx", |particle| particle.velocity.linear.x),
    ("vy", |particle| particle.velocity.linear.y),
    ("vz", |particle| particle.velocity.linear.z),
    ("mass", |particle| particle.mass),
    ("volume", |particle| particle.volume),
    ("px", |particle| particle.swim.x),
    ("py", |particle| particle.swim.y),
    ("pz", |particle| particle.swim.z),
    ("wx", |particle| particle.velocity.angular.x),
    ("wy", |particle| particle.velocity.angular.y),
    ("wz", |particle| particle.velocity.angular.z),
    ("qw", |particle| particle.pose.orientation.w),
    ("qx", |particle| particle.pose.orientation.x),
    ("qy", |particle| particle.pose.orientation.y),
    ("qz", |particle| particle.pose.orientation.z),
    ("fx", |particle| particle.hydrodynamic_load.linear.x),
    ("fy", |particle| particle.hydrodynamic_load.linear.y),
    ("fz", |particle| particle.hydrodynamic_load.linear.z),
    ("tx", |particle| particle.hydrodynamic_load.angular.x),
    ("ty", |particle| particle.hydrodynamic_load.angular.y),
    ("tz", |particle| particle.hydrodynamic_load.angular.z),
    ("deformation", |particle| particle.deformation),
    ("sxx", |particle| particle.stresslet.x_axis.x),
    ("syy", |particle| particle.stresslet.y_axis.y),
    ("szz", |particle| particle.stresslet.z_axis.z),
    ("sxy", |particle| particle.stresslet.x_axis.y),
    ("sxz", |particle| particle.stresslet.x_axis.z),
    ("syz", |particle| particle.stresslet.y_axis.z),
];
