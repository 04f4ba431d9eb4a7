//! All solids, as the rest of the step sees them. Every method is collective, unless it only adds a force.

use std::cell::RefCell;
use std::rc::Rc;

use decomposition::{Field, Holdings};
use glam::DVec3;

use super::basis::Basis;
use super::contact::{Facing, Scene, Search, hindered};
use super::law::Law;
use super::solid::Solid;
use super::window::Window;
use crate::balance::Balance;
use crate::bodies::{Bodies, Forecast, Response, Twist, Wrench};
use crate::case::{Material, Particle, Setup};
use crate::grid::{Grid, Stepping};
use crate::linalg::refill;

/// A row of contact begins with the net force, the net torque, and the sums of a glider's hindrances and of
/// their lengths. The coefficients of the other forces follow.
const LOADS: usize = 4;

pub struct Solids {
    pub(super) setup: Rc<Setup>,
    pub(super) holdings: Rc<Holdings>,
    pub(super) grid: Rc<Grid>,
    /// Whether the case has any, on any rank.
    pub(super) exist: bool,
    /// By id; empty if none exist.
    pub(super) all: Vec<Option<Solid>>,
    /// Those of the shapes in use.
    pub(super) bases: Vec<Rc<Basis>>,
    /// On any rank: the greatest extent, and the most polynomials.
    pub(super) greatest: f64,
    pub(super) modes: usize,
    pub(super) window: RefCell<Window>,
    pub(super) search: Search,
    /// A row for each body, to be summed over its holders.
    rows: Vec<DVec3>,
    momenta: Vec<Twist>,
    /// The id, the plate and the force of each push on a solid.
    pushes: Vec<(usize, usize, DVec3)>,
}

/// Those of a list by id that are there, with their ids.
pub(super) fn each(all: &[Option<Solid>]) -> impl Iterator<Item = (usize, &Solid)> {
    all.iter().enumerate().filter_map(|(id, solid)| Some((id, solid.as_ref()?)))
}

pub(super) fn each_mut(all: &mut [Option<Solid>]) -> impl Iterator<Item = (usize, &mut Solid)> {
    all.iter_mut().enumerate().filter_map(|(id, solid)| Some((id, solid.as_mut()?)))
}

impl Solids {
    /// The solids that this rank holds, undeformed.
    pub fn new(grid: &Rc<Grid>, bodies: &Bodies) -> Self {
        let mut solids = Self {
            setup: Rc::clone(&bodies.setup),
            holdings: Rc::clone(&bodies.holdings),
            grid: Rc::clone(grid),
            exist: bodies.setup.has_solids(),
            all: Vec::new(),
            bases: Vec::new(),
            greatest: 0.0,
            modes: 0,
            window: RefCell::default(),
            search: Search::default(),
            rows: Vec::new(),
            momenta: Vec::new(),
            pushes: Vec::new(),
        };
        if solids.exist {
            solids.all =
                bodies.setup.particles.iter().map(|each| solids.undeformed(each)).collect();
            let most = solids.bases.iter().map(|basis| basis.rest.len()).max();
            let mut most = [most.unwrap_or(0) as f64];
            grid.world().max(&mut most);
            solids.modes = most[0] as usize;
        }
        solids
    }

    /// None if the particle is no solid. Not collective.
    pub(super) fn undeformed(&mut self, particle: &Particle) -> Option<Solid> {
        let Material::Solid { elasticity, shear_modulus: modulus } = particle.material else {
            return None;
        };
        let (grid, shape) = (&*self.grid, &particle.shape);
        let known = self.bases.iter().find(|basis| basis.shape.is_same(shape)).cloned();
        let basis = known.unwrap_or_else(|| {
            let shortest = grid.axes().map(|axis| grid.spacing[axis]).fold(f64::INFINITY, f64::min);
            let basis = Rc::new(Basis::new(shape, [shortest, grid.cell_size()]));
            self.bases.retain(|basis| Rc::strong_count(basis) > 1);
            self.bases.push(Rc::clone(&basis));
            basis
        });
        Some(Solid::new(basis, Law { elasticity, modulus, dimensions: grid.dimensions }))
    }

    /// Puts them where they are expected, and finds their stress, which s₂ scales. The net loads of contact join the
    /// forecast's pushes.
    pub fn prepare(&mut self, stepping: &Stepping, scaling: f64, forecast: &mut Forecast) {
        if !self.exist {
            return;
        }
        for (id, solid) in each_mut(&mut self.all) {
            solid.place(forecast.poses[id], stepping.forecast);
        }
        let width = LOADS + self.modes;
        self.clear_rows(width);
        self.repel(forecast, width);
        for (id, solid) in each_mut(&mut self.all) {
            let (net, rest) = self.rows[id * width..][..width].split_at_mut(LOADS);
            let load = solid.collect_pushes(rest);
            [net[0], net[1]] = [load.linear, load.angular];
        }
        if self.holdings.is_divided() {
            self.holdings.sum_rows(3 * width, bytemuck::cast_slice_mut(&mut self.rows), &mut []);
        }
        for (id, row) in self.rows.chunks_exact(width).enumerate() {
            forecast.pushes[id] += Wrench { linear: row[0], angular: row[1] };
            forecast.swim[id] = hindered(forecast.swim[id], row[2], row[3].x);
            if let Some(solid) = &mut self.all[id] {
                solid.stress(&self.grid, self.setup.fluid.viscosity, scaling, &row[LOADS..]);
            }
        }
    }

    fn clear_rows(&mut self, width: usize) {
        refill([&mut self.rows], width * self.all.len(), DVec3::ZERO);
    }

    /// Applies the pressure of each approach that this rank keeps: to the plates, to the rows of other
    /// bodies, and to the walls.
    fn repel(&mut self, forecast: &mut Forecast, width: usize) {
        let Self { setup, holdings, all, search, rows, pushes, .. } = self;
        let scene = Scene { setup, holdings, poses: &forecast.poses, solids: all };
        search.repel(scene, &mut |approach, force| {
            let mut hinder = |id: usize, force: DVec3| {
                let hindrance = scene.hindrance(approach, id, forecast.swim[id].length(), force);
                rows[id * width + 2] += hindrance;
                rows[id * width + 3].x += hindrance.length();
            };
            hinder(approach.id, force);
            approach.facing.id().into_iter().for_each(|other| hinder(other, -force));
            match approach.facing {
                Facing::Wall(wall) => *forecast.on_walls.facing(wall.normal) -= force,
                Facing::Body(other, arm) => {
                    rows[other * width] -= force;
                    rows[other * width + 1] -= arm.cross(force);
                }
                Facing::Solid(other, shares) => {
                    pushes.extend(
                        shares.iter().map(|&(plate, share)| (other, plate, -share * force)),
                    );
                }
            }
            pushes.push((approach.id, approach.plate, force));
        });
        for (id, plate, force) in pushes.drain(..) {
            all[id].iter_mut().for_each(|solid| solid.pushes[plate] += force);
        }
    }

    /// Adds the force of their stress.
    pub fn add_force(&self, force: &mut [Field]) {
        let window = &mut *self.window.borrow_mut();
        each(&self.all).for_each(|(_, solid)| solid.add_force((&self.grid, window), force));
    }

    /// Adds their loads to a force: the adjoint of [`Solids::average`].
    pub fn spread(&mut self, loads: &[Wrench], force: &mut [Field]) {
        for (id, solid) in each(&self.all).filter(|each| loads[each.0] != Wrench::ZERO) {
            solid.spread((&self.grid, self.window.get_mut()), loads[id], force);
        }
    }

    /// Sets their motions to V and Ω of a velocity.
    pub fn average(&mut self, velocity: &[Field], motions: &mut [Twist]) {
        if !self.exist {
            return;
        }
        let (grid, window) = (&*self.grid, self.window.get_mut());
        let share = |solid: &Option<Solid>| {
            solid.as_ref().map_or(Twist::ZERO, |solid| solid.momenta((grid, window), velocity))
        };
        self.momenta.clear();
        self.momenta.extend(self.all.iter().map(share));
        self.holdings.sum(&mut self.momenta, &mut []);
        each(&self.all)
            .for_each(|(id, solid)| motions[id] = solid.moments.motion(self.momenta[id]));
    }

    /// Finds how the velocity of a step deforms and turns them. Returns this rank's share of their balance.
    pub fn respond(&mut self, velocity: &[Field], response: &mut Response) -> Balance {
        let (width, mut balance) = (self.modes, Balance::default());
        if !self.exist {
            return balance;
        }
        self.clear_rows(width);
        for (id, solid) in each(&self.all) {
            let row = &mut self.rows[id * width..][..width];
            solid.add_flow_rate((&self.grid, self.window.get_mut()), velocity, row);
        }
        self.holdings.sum_rows(3 * width, bytemuck::cast_slice_mut(&mut self.rows), &mut []);
        for (id, solid) in each_mut(&mut self.all) {
            let (spin, own) = solid.respond(&self.rows[id * width..][..width]);
            response.motions[id].angular = spin;
            if self.holdings.owns(id) {
                balance += own;
            }
        }
        balance
    }

    /// Ends the step. Returns this rank's share of the stored energy that the step has not paid for.
    /// Not collective.
    pub fn advance(&mut self, stepping: &Stepping) -> f64 {
        let fluid = &self.setup.fluid;
        let unpaid =
            each_mut(&mut self.all).map(|(id, solid)| (id, solid.advance(stepping, fluid)));
        unpaid.filter(|each| self.holdings.owns(each.0)).map(|each| each.1).sum()
    }

    /// Forgets the older time level. Not collective.
    pub fn restart_history(&mut self) {
        self.all.iter_mut().flatten().for_each(|solid| solid.shape.restart());
    }
}
