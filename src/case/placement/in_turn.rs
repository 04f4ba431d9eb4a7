//! Places the members of a population one after another, each clear of all before it.

use super::crowd::CLEARANCE;
use super::draws::Draws;
use super::kind::Kind;
use super::lattice::Lattice;
use super::room::Room;
use crate::case::particle::Particle;

/// Tries random places for each member in turn. Returns whether all found one.
///
/// The first tries keep a clearance, so that a dilute start is free of repulsion. It does not
/// depend on the grid, so a finer grid gets the same particles.
pub fn scatter(room: &mut Room, kind: &Kind, members: Vec<Particle>, draws: &mut Draws) -> bool {
    const TRIES: usize = 20_000;
    const TRIES_WITH_CLEARANCE: f64 = 100.0;
    !must_jam(room, kind, members.len())
        && members.into_iter().all(|mut member| {
            let [widest, least] =
                [CLEARANCE, kind.least_gap].map(|gap| gap * member.shape.smallest_semi_axis());
            let found = (0..TRIES).any(|attempt| {
                member.center = draws.point(room.region.size);
                if kind.is_turned_to_fit() {
                    member.orientation = draws.rotation();
                }
                let clearance = widest * (1.0 - attempt as f64 / TRIES_WITH_CLEARANCE);
                room.has_space(member.placed(), clearance.max(least))
            });
            room.admit(kind.swimming(member));
            found
        })
}

/// Whether they are equal spheres, too many for luck, and well past the fraction at which those jam:
/// 0.55 in 2D and 0.38 in 3D, or 0.59 and 0.39 in single file.
fn must_jam(room: &Room, kind: &Kind, count: usize) -> bool {
    const TOO_MANY_FOR_LUCK: usize = 500;
    let most = if room.region.dimensions == 2 { 0.61 } else { 0.42 };
    kind.is_sphere()
        && kind.radii.is_none()
        && count >= TOO_MANY_FOR_LUCK
        && count as f64 * kind.pattern.shape.volume() > most * room.region.volume()
}

/// Puts the members, largest first, on a lattice. Returns whether all had space there.
pub fn arrange(room: &mut Room, members: Vec<Particle>) -> bool {
    let Some(lattice) = Lattice::new(room, &members[0], members.len()) else { return false };
    members.into_iter().enumerate().all(|(index, member)| {
        let member = Particle { center: lattice.center(index), ..member };
        let has_space = room.has_space(member.placed(), 0.0);
        room.admit(member);
        has_space
    })
}
