//! The columns of each table, after `step`, `time` and `id`. New ones go at the end.

use crate::analysis::{Diagnostics, ParticleReport};
use crate::schemes::StepReport;

/// A name, and how to get its value.
pub type Column<Source> = (&'static str, fn(&Source) -> f64);

pub const DIAGNOSTICS: &[Column<(Diagnostics, StepReport)>] = &[
    ("energy", |(state, _)| state.energy),
    ("modified_energy", |(state, _)| state.modified_energy),
    ("kinetic_energy", |(state, _)| state.kinetic_energy),
    ("elastic_energy", |(state, _)| state.elastic_energy),
    ("repulsion_energy", |(state, _)| state.repulsion_energy),
    ("dissipation", |(_, step)| step.dissipation),
    ("power", |(_, step)| step.power),
    ("s2", |(state, _)| state.s2),
    ("s2_drift", |(_, step)| step.s2_drift),
    ("iterations", |(_, step)| step.iterations as f64),
    ("residual", |(_, step)| step.residual),
    ("divergence", |(state, _)| state.divergence),
    ("mean_vx", |(state, _)| state.mean_velocity.x),
    ("mean_vy", |(state, _)| state.mean_velocity.y),
    ("mean_vz", |(state, _)| state.mean_velocity.z),
    ("least_gap", |(state, _)| state.least_gap),
    ("flow_solves", |(_, step)| step.constraint.flow_solves as f64),
    ("constraint_residual", |(_, step)| step.constraint.residual),
    ("constraint_power", |(_, step)| step.constraint.power),
    ("polar_order", |(state, _)| state.polar_order),
    ("rms_speed", |(state, _)| state.rms_speed),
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
