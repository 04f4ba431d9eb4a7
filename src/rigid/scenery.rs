//! The obstacles other than spheres: their drawings, which never change, and the mounts of their pieces.
//!
//! The stress makes only a connected solid rigid. So an obstacle in several pieces, such as both walls of a
//! channel or the grains of a packing, has a mount for each. In the solve those pieces are further members,
//! after the particles, which add no solid of their own.

use glam::DVec3;

use super::members::Members;
use super::mounts::{add_piece_rows, rough_mobility};
use super::rows::Rows;
use super::sketch::{Sample, Sketcher, places};
use crate::case::Setup;
use crate::geometry::{Piece, Pieces};
use crate::grid::Grid;
use crate::grid::lanes::{Lanes, WIDTH};

/// An obstacle that covers any cell of this rank is always held by it. One in pieces is common.
#[derive(Default)]
pub struct Scenery {
    /// The id of the first piece.
    pub first: usize,
    /// Sorted by tag, as the pieces are by the id of their owner.
    drawings: Vec<(usize, Vec<Sample>)>,
    pieces: Vec<Held>,
}

struct Held {
    owner: usize,
    piece: Piece,
    /// With χ on its faces alone, and offsets from its own centre.
    samples: Vec<Sample>,
}

impl Scenery {
    pub fn new(grid: &Grid, setup: &Setup, sketcher: &mut Sketcher) -> Self {
        let (mut drawings, mut held) = (Vec::new(), Vec::new());
        for id in setup.rigid_ids().filter(|&id| setup.particles[id].looks_fixed()) {
            let body = setup.particles[id].placed();
            if body.shape.sphere_radius().is_some() {
                continue;
            }
            let samples = sketcher.draw(&body, setup.particles[id].is_sharp()).to_vec();
            if setup.particles[id].fixed
                && let Some(pieces) = Pieces::of(&body, &setup.domain.region(), grid.cell_size())
            {
                let parts = pieces.all.iter().zip(split(grid, &samples, &pieces));
                held.extend(parts.map(|(&piece, samples)| Held { owner: id, piece, samples }));
            }
            drawings.push((setup.tags[id], samples));
        }
        drawings.sort_by_key(|drawing| drawing.0);
        Self { first: setup.particles.len(), drawings, pieces: held }
    }

    pub fn drawing(&self, tag: usize) -> Option<&[Sample]> {
        let at = self.drawings.binary_search_by_key(&tag, |drawing| drawing.0).ok()?;
        Some(&self.drawings[at].1)
    }

    /// The id and the drawing of each piece.
    pub fn pieces(&self) -> impl Iterator<Item = (usize, &[Sample])> {
        (self.first..).zip(self.pieces.iter().map(|held| &*held.samples))
    }

    /// Whether a body is held by its pieces, and so needs no mount.
    pub fn is_in_pieces(&self, id: usize) -> bool {
        self.pieces.binary_search_by_key(&id, |held| held.owner).is_ok()
    }

    /// `shift` is ρc.
    pub fn add_rows(&self, setup: &Setup, shift: f64, members: &mut Members, rows: &mut Rows) {
        for (id, Held { owner, piece, .. }) in (self.first..).zip(&self.pieces) {
            let radii = [piece.bounding_radius, piece.depth];
            members.mobility[id] = rough_mobility(setup, *owner, radii, shift * piece.volume);
            if members.holdings.keeps(id) {
                add_piece_rows(setup.domain.dimensions, id, members, rows);
            }
        }
    }

    /// Once they are solved, lets the rows of the pieces act on their owners.
    pub fn hand_over(&self, rows: &mut Rows) {
        let ends = rows.all.iter_mut().filter_map(|row| row.ends[0].as_mut());
        for end in ends.filter(|end| end.id >= self.first) {
            let Held { owner, piece, .. } = &self.pieces[end.id - self.first];
            end.wrench.angular += piece.center.cross(end.wrench.linear);
            (end.id, end.arm) = (*owner, piece.center);
        }
    }
}

/// The faces of a drawing, sorted by piece.
fn split(grid: &Grid, samples: &[Sample], pieces: &Pieces) -> Vec<Vec<Sample>> {
    let (mut parts, places) = (vec![Vec::<Sample>::new(); pieces.all.len()], places(grid));
    for sample in samples {
        for (axis, lane) in grid.axes().flat_map(|axis| (0..WIDTH).map(move |lane| (axis, lane))) {
            let place =
                sample.offset + places[4 + axis] + DVec3::X * (lane as f64 * grid.spacing.x);
            let Some(number) = pieces.at(place) else { continue };
            let (part, offset) = (&mut parts[number], sample.offset - pieces.all[number].center);
            if part.last().is_none_or(|last| (last.index, last.offset) != (sample.index, offset)) {
                let (root, face) = ([Lanes::ZERO; 4], [Lanes::ZERO; 3]);
                part.push(Sample { offset, near: 0, is_solid: true, root, face, ..*sample });
            }
            let last = part.len() - 1;
            part[last].face[axis].0[lane] = sample.face[axis].0[lane];
        }
    }
    parts
}
