//! The name of each part of a body in a checkpoint. Writing and reading share this list.
//!
//! The struct is taken apart field by field, so that a new field cannot be left out unnoticed.

use glam::{DQuat, DVec3};

use crate::bodies::{Body, Pose, Twist, Wrench};
use crate::grid::Levels;

/// The dataset that counts each body's random draws.
pub const DRAWS: &str = "bodies/draws";

/// The one dataset in which infinity is a proper value.
pub const NEXT_TUMBLE: &str = "bodies/next_tumble";

/// The motions of rigid bodies, which format 1 does not hold, and all else that it lacks.
pub const MOTION: &str = "bodies/motion";
pub const SINCE_FORMAT_2: [&str; 3] = [MOTION, "bodies/stall", "bodies/contact"];

/// Absent from checkpoints of the first releases, in which no swimmer could pause.
pub const REST_HEADING: &str = "bodies/rest_heading";

/// Absent from checkpoints of the releases in which all particles had the fluid's density.
pub const VELOCITY: &str = "bodies/velocity";

/// Absent from checkpoints of the releases in which only the case could give them.
pub const SETTINGS: [&str; 2] = ["bodies/force", "bodies/tumble_rate"];

/// How the members of a population started. Without it, they are drawn again from the case's seed.
pub fn starts(population: usize) -> String {
    format!("case/starts/{population}")
}

/// The real numbers of a body. Each entry is a dataset with one row per body.
pub fn body_numbers(body: &mut Body) -> Vec<(&'static str, Vec<&mut f64>)> {
    fn vector(DVec3 { x, y, z }: &mut DVec3) -> Vec<&mut f64> {
        vec![x, y, z]
    }
    fn spatial(Twist { linear, angular }: &mut Twist) -> Vec<&mut f64> {
        vector(linear).into_iter().chain(vector(angular)).collect()
    }
    let Body {
        pose: Pose { center, orientation: DQuat { w, x, y, z } },
        last_move: Twist { linear: translation, angular: rotation },
        swim,
        rest_heading,
        mass,
        start_volume,
        volume: [volume, old_volume],
        reaction: Wrench { linear: force, angular: torque },
        motion: Levels { now, old },
        velocity,
        stall,
        contact,
        force: given_force,
        tumble_rate,
        next_tumble,
        draws: _,
    } = body;
    vec![
        ("bodies/center", vector(center)),
        ("bodies/orientation", vec![w, x, y, z]),
        ("bodies/last_translation", vector(translation)),
        ("bodies/last_rotation", vector(rotation)),
        ("bodies/swim", vector(swim)),
        (REST_HEADING, vector(rest_heading)),
        ("bodies/mass", vec![mass]),
        ("bodies/start_volume", vec![start_volume]),
        ("bodies/volume", vec![volume, old_volume]),
        ("bodies/hold_force", vector(force)),
        ("bodies/hold_torque", vector(torque)),
        (MOTION, spatial(now).into_iter().chain(spatial(old)).collect()),
        (
            VELOCITY,
            spatial(&mut velocity.now).into_iter().chain(spatial(&mut velocity.old)).collect(),
        ),
        (SINCE_FORMAT_2[1], vector(stall)),
        (SINCE_FORMAT_2[2], spatial(contact)),
        (SETTINGS[0], vector(given_force)),
        (SETTINGS[1], vec![tumble_rate]),
        (NEXT_TUMBLE, vec![next_tumble]),
    ]
}
