//! The mean of a flow over all axes but the last. It is a shear flow, and the pressure bears the force across it.

use decomposition::Field;
use glam::DVec3;

use crate::grid::Grid;
use crate::grid::tridiagonal::{Ends, MeanLine};

pub struct MeanFlow {
    viscosity: f64,
    spacing: f64,
    ends: Ends,
    /// ρc
    shift: f64,
    /// For ℬ, and for the pressure.
    viscous: MeanLine,
    steady: MeanLine,
    /// This rank's cells of each component, where the last holds the pressure.
    lines: Vec<Vec<f64>>,
    /// The velocity along the last axis, which is uniform.
    through: f64,
    sums: Vec<f64>,
}

impl MeanFlow {
    pub fn new(grid: &Grid, viscosity: f64, has_friction: bool) -> Self {
        Self {
            viscosity,
            spacing: grid.spacing[grid.dimensions - 1],
            ends: if has_friction { Ends::Held } else { Ends::without_friction(grid) },
            shift: 0.0,
            viscous: MeanLine::new(grid),
            steady: MeanLine::new(grid),
            lines: vec![Vec::new(); grid.dimensions],
            through: 0.0,
            sums: Vec::new(),
        }
    }

    pub fn set_shift(&mut self, shift: f64) {
        self.shift = shift;
        self.viscous.set(shift * self.gain());
    }

    /// Solves for a force on the lines. Returns this rank's share of the force that holds the mean velocity, and
    /// its sums for the gross work and the dissipation. Collective.
    pub fn solve(
        &mut self,
        grid: &Grid,
        force: &[Field],
        held: [Option<f64>; 3],
    ) -> (DVec3, [f64; 2]) {
        let (gain, last, periodic) = (self.gain(), grid.dimensions - 1, grid.pencils.periodic());
        let (mut holding, mut gross, mut slopes) = (DVec3::ZERO, 0.0, 0.0);
        self.sums.clear();
        for (axis, (line, force)) in self.lines.iter_mut().zip(force).enumerate() {
            let weight = if axis < last { gain } else { self.spacing };
            line.clear();
            line.extend(self.viscous.indices().map(|at| force[at] * weight));
            if axis < last {
                gross += self.viscous.measure(line, &mut self.sums) / gain;
                continue;
            }
            if !periodic[last] && grid.pencils.line_layout().start[last] == 0 {
                line.iter_mut().take(1).for_each(|on_wall| *on_wall = 0.0);
            }
            // No flow comes of this force, but a NaN in it must show.
            gross += 0.0 * self.steady.measure(line, &mut self.sums);
        }
        self.viscous.share(grid, &mut self.sums);

        // A line holds the mean times this.
        let root = (0..last).map(|axis| grid.count(axis) as f64).product::<f64>().sqrt();
        let sums = self.sums.chunks(self.viscous.sums_len());
        for (axis, (line, sums)) in self.lines.iter_mut().zip(sums).enumerate() {
            let held = held[axis].filter(|_| periodic[axis]).map(|held| held * root);
            if axis < last {
                let [push, square] = self.viscous.solve(line, sums, self.ends, held);
                (holding[axis], slopes) = (held.map_or(0.0, |_| push / gain), slopes + square);
            } else {
                let net = if periodic[last] { self.steady.mean(sums) } else { 0.0 };
                self.steady.integrate(line, sums, net);
                let net = net / self.spacing;
                self.through =
                    held.unwrap_or(if self.shift > 0.0 { net / self.shift } else { 0.0 });
                holding[axis] = held.map_or(0.0, |held| self.shift * held - net);
            }
        }
        (holding * grid.share(grid.volume() / root), [gross, slopes / gain])
    }

    /// Puts the last solve into the lines of the velocity and the pressure.
    pub fn store(&self, velocity: &mut [Field], pressure: &mut Field) {
        let (normal, tangential) = velocity.split_last_mut().expect("there are components");
        self.viscous.indices().for_each(|at| normal[at] = self.through);
        for (field, line) in tangential.iter_mut().chain([pressure]).zip(&self.lines) {
            self.viscous.indices().zip(line).for_each(|(at, value)| field[at] = *value);
        }
    }

    /// h²/η
    fn gain(&self) -> f64 {
        self.spacing.powi(2) / self.viscosity
    }
}
