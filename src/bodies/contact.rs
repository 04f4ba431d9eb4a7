//! Keeps rigid surfaces apart whatever the flow asks of them, and stalls gliders before they touch.

use glam::DVec3;

use super::body::Pose;
use super::forecast::Forecast;
use super::gaps::{Gap, GapFinder, Partner};
use super::neighbours::Neighbours;
use super::separation::{PRECISION, Separation};
use super::spatial::Twist;
use crate::case::Setup;
use crate::case::scales::SWIMMER_PUSH;
use crate::case::speed::resistance;

/// The gap, in cells, at which a glider's slip stops closing it.
const STALL_CELLS: f64 = 2.0;

/// The cells per step at which surfaces part that start too close.
const RECOVERY_CELLS: f64 = 0.05;

/// How often a move is checked against the gaps that it really leaves.
const MOST_CHECKS: usize = 8;

/// It lists the gaps that this rank keeps. Changing moves is collective.
#[derive(Default)]
pub struct Guard {
    finder: GapFinder,
    separation: Separation,
    /// At the start of the step.
    starts: Vec<Pose>,
    gaps: Vec<Gap>,
    corrections: Vec<Twist>,
}

impl Guard {
    /// Takes note of the poses from which this step's moves start.
    pub fn begin(
        &mut self,
        setup: &Setup,
        neighbours: &mut Neighbours,
        poses: impl Iterator<Item = Pose>,
    ) {
        self.starts.clear();
        self.starts.extend(poses);
        self.finder.find(setup, neighbours, &self.starts, &mut self.gaps);
    }

    /// Swimming by a slip through the fluid cannot be stopped by any force against lubrication. So a
    /// glider gives up the part `stall` of its slip, and presses on its neighbour in proportion.
    pub fn stall(&mut self, length: f64, forecast: &mut Forecast) {
        let Forecast { setup, holdings, swim, stall, pushes, on_walls, .. } = forecast;
        let glides = |id: usize| swim[id] != DVec3::ZERO && !setup.particles[id].is_squirmer();
        let slip =
            |id: usize| Twist::linear(if glides(id) { swim[id] * length } else { DVec3::ZERO });
        self.corrections.clear();
        self.corrections.extend((0..swim.len()).map(slip));
        let needed = |gap: &Gap| (STALL_CELLS * setup.domain.cell_size() - gap.width).min(0.0);
        let mobility = |id| [f64::from(glides(id)), 0.0];
        if !self.separation.enforce(holdings, &self.gaps, needed, mobility, &mut self.corrections) {
            return;
        }
        for (gap, multiplier) in self.gaps.iter().zip(self.separation.multipliers()) {
            let ends = || gap.loads(gap.normal).into_iter().flatten();
            let drags = ends()
                .filter(|end| glides(end.0))
                .map(|(id, _)| resistance(&setup.domain, &setup.fluid, &setup.particles[id]));
            let push = SWIMMER_PUSH * drags.reduce(f64::min).unwrap_or(0.0) * multiplier / length;
            ends()
                .filter(|end| !setup.particles[end.0].fixed)
                .for_each(|(id, load)| pushes[id] += load * push);
            if let Partner::Wall(axis, end) = gap.partner {
                *on_walls.on(axis, end) -= gap.normal * push;
            }
        }
        holdings.combine(pushes, &mut []);
        for (id, stall) in stall.iter_mut().enumerate() {
            *stall += (slip(id) - self.corrections[id]).linear / length;
        }
    }

    /// The poses and the gaps of no move at all.
    pub fn stay(&self, poses: &mut [Pose], gaps: &mut Vec<Gap>) {
        poses.copy_from_slice(&self.starts);
        gaps.clone_from(&self.gaps);
    }

    fn take_moves(&self, moves: &[Twist], poses: &mut [Pose]) {
        let moved = self.starts.iter().zip(moves).map(|(start, &by)| start.moved(by));
        poses.iter_mut().zip(moved).for_each(|(pose, moved)| *pose = moved);
    }

    /// Changes the moves as little as keeps every gap at its least width, and gives the poses and
    /// the gaps that they lead to.
    pub fn restrain(
        &mut self,
        setup: &Setup,
        neighbours: &mut Neighbours,
        moves: &mut [Twist],
        poses: &mut [Pose],
        gaps: &mut Vec<Gap>,
    ) {
        let mobility = |id: usize| {
            let ([moves, turns], shape) =
                (setup.particles[id].freedom(), &setup.particles[id].shape);
            [f64::from(moves), f64::from(turns) * 2.5 / shape.bounding_radius().powi(2)]
        };
        let aim = |gap: &Gap| gap.least * (1.0 + 2.0 * PRECISION) - gap.width;
        let recovery = RECOVERY_CELLS * setup.domain.cell_size();
        // A gap that has kept its width is never asked for more, so a body at rest stays at rest.
        let needed = |gap: &Gap| {
            aim(gap).min(
                if gap.width < gap.least {
                    recovery
                } else {
                    (1.0 + PRECISION) * gap.least - gap.width
                }
                .max(0.0),
            )
        };
        if setup.contact.is_none() {
            return self.take_moves(moves, poses);
        }
        self.separation.enforce(&neighbours.holdings, &self.gaps, needed, mobility, moves);

        // That was exact for spheres. Other shapes turn new places towards each other.
        let started_apart = self.gaps.iter().all(|gap| {
            gap.width >= gap.least
                || gap.loads(gap.normal).iter().flatten().all(|end| mobility(end.0)[0] == 0.0)
        });
        for check in 0.. {
            self.take_moves(moves, poses);
            self.finder.find(setup, neighbours, poses, gaps);
            let ends_apart = gaps.iter().all(|gap| gap.width >= gap.least);
            let [before, after] =
                neighbours.holdings.total([!started_apart, !ends_apart].map(f64::from));
            if check == MOST_CHECKS || before > 0.0 || after == 0.0 {
                break;
            }
            self.corrections.clear();
            self.corrections.resize(moves.len(), Twist::ZERO);
            self.separation.enforce(
                &neighbours.holdings,
                gaps,
                aim,
                mobility,
                &mut self.corrections,
            );
            moves.iter_mut().zip(&self.corrections).for_each(|(by, &correction)| *by += correction);
        }
    }
}
