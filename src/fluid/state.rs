//! The velocity of the fluid, and how it passes from one time level to the next.

use std::rc::Rc;

use decomposition::Field;

use super::projection::{Projection, Projector};
use super::walls::Walls;
use crate::case::{Domain, Formula, Setup};
use crate::grid::{Archive, Blend, Block, Grid, Lent, Levels, Stepping};

/// The fluid between two steps. Methods that fill halos are collective.
pub struct Fluid {
    pub grid: Rc<Grid>,
    /// ρ
    pub density: f64,
    /// η
    pub viscosity: f64,
    pub walls: Walls,
    projector: Projector,
    /// One component per axis, each on the low faces of the cells. Halos are current.
    velocity: Vec<Levels<Field>>,
    /// The velocity through the high end of an open axis, which no cell owns, in its last cells.
    outflow: Option<Levels<Field>>,
    /// Whether anything reads vⁿ⁻¹. If not, it stays 0 and takes no memory.
    keeps_history: bool,
}

impl Fluid {
    /// A fluid at rest.
    pub fn new(grid: &Rc<Grid>, setup: &Setup) -> Self {
        let walls = Walls::new(grid, setup);
        Self {
            grid: Rc::clone(grid),
            density: setup.fluid.density,
            viscosity: setup.fluid.viscosity,
            velocity: grid.axes().map(|_| grid.levels()).collect(),
            outflow: walls.is_open().then(|| grid.levels()),
            keeps_history: setup.fluid.density > 0.0
                || setup.specimens().any(|each| each.material.has_phase()),
            walls,
            projector: Projector::default(),
        }
    }

    /// vⁿ and vⁿ⁻¹, with halos.
    pub fn velocity(&self) -> &[Levels<Field>] {
        &self.velocity
    }

    /// A copy of vⁿ, with halos.
    pub fn present(&self) -> Lent<[Field]> {
        self.grid.lend_copies(self.velocity.iter().map(|levels| &levels.now))
    }

    /// Sets vⁿ from one formula per axis. [`Fluid::constrain`] must follow.
    pub fn tabulate(&mut self, formulas: &[Formula]) {
        let grid = &self.grid;
        for (axis, formula) in formulas.iter().enumerate() {
            grid.tabulate(&mut self.velocity[axis].now, |cell| {
                formula.evaluate(grid.face_position(cell.map(|index| index as isize), axis))
            });
        }
    }

    /// Fits vⁿ to the boundaries and the mean flow, free of divergence. Crank–Nicolson constrains
    /// only the half step, and would swing about them for ever from any other start.
    pub fn constrain(&mut self, domain: &Domain) {
        let (grid, region, mut fitted) = (&self.grid, domain.region(), self.present());
        for (axis, component) in fitted.iter_mut().enumerate() {
            if let Some(held) = domain.mean_flow.filter(|_| region.periodic[axis]) {
                let [flux] = grid.total([grid.cells.integral(grid.view(component))]);
                grid.cells.add(component, held[axis] - flux / region.volume());
            }
        }
        if let Some(outflow) = &mut self.outflow {
            self.walls.follow_outflow(grid, &self.velocity, &mut outflow.now);
            self.walls.set_outflow(grid, &outflow.now);
        }
        self.project(&mut fitted);
        for (fitted, velocity) in fitted.iter_mut().zip(&mut self.velocity) {
            std::mem::swap(fitted, &mut velocity.now);
        }
    }

    /// That of a velocity with halos.
    pub fn projection(&self, velocity: &[Field]) -> Projection<'_> {
        self.projector.of(&self.grid, velocity)
    }

    /// Gives a velocity the boundaries' normal speeds, takes out its divergence, and fills its halos.
    pub fn project(&self, velocity: &mut [Field]) {
        self.fill(velocity);
        self.projection(velocity).apply(&self.grid.cells, velocity);
        self.fill(velocity);
    }

    /// Adds the part of a field that is free of divergence and of a mean to both levels.
    pub fn shift(&mut self, mut change: Lent<[Field]>) {
        let grid = &*self.grid;
        grid.fill_vanishing(&mut change);
        self.projection(&change).apply(&grid.cells, &mut change);
        for (change, levels) in change.iter().zip(&mut self.velocity) {
            let mean = grid.total([grid.cells.integral(grid.view(change))])[0] / grid.volume();
            for level in [&mut levels.now, &mut levels.old] {
                grid.cells.add(level, grid.view(change) + -mean);
            }
        }
        self.fill_halos();
    }

    /// Fills the ghosts and the boundary faces of a velocity.
    pub fn fill(&self, velocity: &mut [Field]) {
        self.grid.pencils.exchange_halos(velocity.iter_mut());
        self.walls.impose(&self.grid, velocity);
    }

    /// Moves the boundaries to the level x\* of a step.
    pub fn begin_step(&mut self, stepping: &Stepping) {
        if let Some(outflow) = &self.outflow {
            self.walls.prepare_outflow(&self.grid, &self.velocity, &outflow.now, stepping);
        }
    }

    /// v̄, with halos.
    pub fn extrapolate(&self, stepping: &Stepping) -> Lent<[Field]> {
        self.blended(stepping.forecast)
    }

    /// A blend of the two levels, with halos.
    pub fn blended(&self, blend: Blend) -> Lent<[Field]> {
        let (all, mut forecast) =
            (&self.grid.padded, self.grid.lend_many::<Field>(self.grid.dimensions));
        for (field, levels) in forecast.iter_mut().zip(&self.velocity) {
            all.set(field, blend.field(all, levels));
        }
        forecast
    }

    /// ρcv° − ∇p + the pull of moving boundaries: what the fluid itself adds to the momentum equation.
    pub fn known_momentum(&self, stepping: &Stepping, pressure: &Field) -> Lent<[Field]> {
        let (grid, mut known) = (&self.grid, self.grid.lend_many::<Field>(self.grid.dimensions));
        for tile in grid.cells.tiles() {
            for (axis, known) in known.iter_mut().enumerate() {
                let momentum = stepping.base.field(&tile, &self.velocity[axis]);
                let push = grid.backward_difference(grid.view(pressure), axis, -1.0);
                tile.set(known, momentum * (self.density * stepping.rate) + push);
            }
        }
        self.walls.add_traction(grid, self.viscosity, &mut known);
        known
    }

    /// ρcv°, plus a multiple of another force.
    pub fn inertial_force(
        &self,
        stepping: &Stepping,
        other: Option<(f64, &[Field])>,
    ) -> Lent<[Field]> {
        let (grid, shift) = (&self.grid, self.density * stepping.rate);
        let mut force = grid.lend_many::<Field>(grid.dimensions);
        for (axis, force) in force.iter_mut().enumerate() {
            let momentum = stepping.base.field(&grid.cells, &self.velocity[axis]) * shift;
            match other {
                Some((weight, other)) => {
                    grid.cells.set(force, momentum + grid.view(&other[axis]) * weight)
                }
                None if shift > 0.0 => grid.cells.set(force, momentum),
                None => force.fill(0.0),
            }
        }
        force
    }

    /// Adds `weight` × (ηΔv − ρcv) to a force, for a velocity with halos.
    pub fn add_resistance(&self, shift: f64, velocity: &[Field], weight: f64, force: &mut [Field]) {
        let grid = &self.grid;
        for (force, component) in force.iter_mut().zip(velocity) {
            let v = grid.view(component);
            grid.cells
                .add(force, grid.laplacian(v) * (weight * self.viscosity) - v * (weight * shift));
        }
    }

    /// This rank's share of −η(v, Δv) as between walls at rest, for a velocity with halos.
    pub fn viscous_dissipation(&self, velocity: &[Field]) -> f64 {
        let grid = &self.grid;
        let work = grid.axes().map(|axis| {
            let v = grid.view(&velocity[axis]);
            grid.over_inner_faces(&grid.cells, axis, grid.laplacian(v) * v)
        });
        self.viscosity * (self.walls.traction_work(grid, velocity) - work.sum::<f64>())
    }

    /// Turns v\* into vⁿ⁺¹, in a block.
    pub fn extend(&self, cells: &Block, stepping: &Stepping, solved: &mut [Field]) {
        let stepping = *stepping;
        for (solved, levels) in
            solved.iter_mut().zip(&self.velocity).filter(|_| stepping.reach != 1.0)
        {
            cells.update(solved, cells.view(&levels.now), move |solved, now| {
                stepping.next(now, solved)
            });
        }
    }

    /// Takes vⁿ⁺¹, whose halos have been exchanged, as the present velocity.
    pub fn advance(&mut self, mut next: Lent<[Field]>) {
        if let Some(outflow) = &mut self.outflow {
            self.walls.follow_outflow(&self.grid, &self.velocity, &mut outflow.old);
            outflow.swap();
            self.walls.set_outflow(&self.grid, &outflow.now);
        }
        self.walls.impose(&self.grid, &mut next);
        for (next, velocity) in next.iter_mut().zip(&mut self.velocity) {
            std::mem::swap(next, &mut velocity.now);
            if self.keeps_history {
                std::mem::swap(next, &mut velocity.old);
            }
        }
    }

    /// This rank's share of ρ/2‖v‖², for a blend of the two levels.
    pub fn kinetic_energy(&self, blend: Blend) -> f64 {
        0.5 * self.density * self.grid.squared_norm(blend, &self.velocity)
    }

    /// Forgets the older time level.
    pub fn restart_history(&mut self) {
        let velocity = self.velocity.iter_mut().filter(|_| self.keeps_history);
        velocity.chain(&mut self.outflow).for_each(Levels::restart);
    }

    /// Names the state. After reading, [`Fluid::fill_halos`] must follow.
    pub fn archive(&mut self, archive: &mut dyn Archive) {
        for (axis, velocity) in ["x", "y", "z"].into_iter().zip(&mut self.velocity) {
            archive.field(&format!("fluid/velocity_{axis}/now"), &mut velocity.now);
            let name = format!("fluid/velocity_{axis}/old");
            if self.keeps_history && archive.holds(&name) {
                archive.field(&name, &mut velocity.old);
            }
        }
        if let Some(outflow) = &mut self.outflow {
            archive.levels("fluid/outflow", outflow);
        }
    }

    /// Fills the halos of both levels.
    pub fn fill_halos(&mut self) {
        // The older level first, so that the walls end with the present outflow.
        for is_old in [true, false] {
            self.velocity.iter_mut().chain(&mut self.outflow).for_each(Levels::swap);
            if let Some(outflow) = &mut self.outflow {
                self.grid.fill_scalar(&mut outflow.now);
                self.walls.set_outflow(&self.grid, &outflow.now);
            }
            if is_old && !self.keeps_history {
                continue;
            }
            let mut filled = self.present();
            self.fill(&mut filled);
            for (filled, velocity) in filled.iter_mut().zip(&mut self.velocity) {
                std::mem::swap(filled, &mut velocity.now);
            }
        }
    }
}

#[test]
fn the_projection_is_orthogonal_and_leaves_no_divergence() {
    let setup = crate::case::samples::setup(&[10, 7, 6], &["periodic", "wall", "slip"], "");
    let grid = Grid::solo(&setup);
    let (fluid, mut before) = (Fluid::new(&grid, &setup), grid.noise(3, 0));
    fluid.fill(&mut before);
    let mut after = grid.lend_copies(&*before);
    fluid.project(&mut after);
    let divergence = grid.divergence(|axis| grid.view(&after[axis]));
    assert!(grid.cells.integral(divergence * divergence) < 1e-26);
    assert!((grid.product(&before, &after) / grid.product(&after, &after) - 1.0).abs() < 1e-14);
}
