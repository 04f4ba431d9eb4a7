//! Joins each particle's grid to the fluid's by two adjoint maps: restrict and spread.
//!
//! For a particle on the whole domain both maps are the identity.

use std::rc::Rc;

use decomposition::{Field, Holdings, Patch, Patches};
use glam::DVec3;

use super::group::{Group, Inputs};
use super::particle::Particle;
use crate::bodies::Bodies;
use crate::case::{Setup, Support};
use crate::grid::Grid;

/// What a kernel needs of the fluid's fields.
#[derive(Clone, Copy, Default)]
pub struct Exchange {
    /// Whether it reads the halos of the inputs, which must then be current.
    pub halos: bool,
    /// Whether it replaces the output, where others add to it.
    pub replace: bool,
}

/// The particles that have fields, and the grids that they live on.
pub struct Supports {
    pub(super) setup: Rc<Setup>,
    pub(super) holdings: Rc<Holdings>,
    pub grid: Rc<Grid>,
    /// Whether the case has any such particle, on any rank.
    pub(super) exist: bool,
    /// The id of each member that this rank knows of. The lists below are in this order.
    pub ids: Vec<usize>,
    /// Empty if particles live on the whole domain.
    pub(super) windows: Vec<Patch>,
    /// This rank's share of the domain, or a whole window on its owner.
    pub(super) particles: Vec<Option<Particle>>,
    pub(super) patches: Patches,
    /// All windows of one size share a grid, and so its scratch.
    window_grids: Vec<Rc<Grid>>,
}

impl Supports {
    /// [`Supports::place`] must follow.
    pub fn new(grid: &Rc<Grid>, bodies: &Bodies) -> Self {
        Self {
            setup: Rc::clone(&bodies.setup),
            holdings: Rc::clone(&bodies.holdings),
            grid: Rc::clone(grid),
            exist: bodies.setup.has_phases(),
            ids: bodies.setup.phase_ids().collect(),
            windows: Vec::new(),
            particles: Vec::new(),
            patches: Patches::new(&grid.pencils),
            window_grids: Vec::new(),
        }
    }

    /// Gives the members zeroed fields in these windows, or on the whole domain if there are none.
    pub fn place(&mut self, windows: Vec<Patch>) {
        self.windows = windows;
        self.patches.plan(&self.windows);
        self.particles.clear();
        self.particles = (0..self.ids.len()).map(|member| self.allocate(member)).collect();
    }

    pub fn windows(&self) -> &[Patch] {
        &self.windows
    }

    /// Whether the members live in windows, on any rank.
    pub fn is_windowed(&self) -> bool {
        self.exist && self.setup.model.support == Support::Window
    }

    /// Whether any rank may have a member whose id is `wanted`. It is the same on all.
    pub(super) fn may_have(&self, wanted: &dyn Fn(usize) -> bool) -> bool {
        (self.setup.roster.has_phases && self.holdings.is_divided())
            || self.ids.iter().any(|&id| wanted(id))
    }

    /// A member with zeroed fields, if this rank holds any of it.
    pub(super) fn allocate(&mut self, member: usize) -> Option<Particle> {
        let grid = match self.windows.get(member) {
            None => &self.grid,
            Some(window) if window.owner != self.grid.world().rank() => return None,
            Some(window) => {
                let grids = &mut self.window_grids;
                let found = grids.iter().position(|grid| grid.pencils.cells() == window.cells);
                let index = found.unwrap_or_else(|| {
                    grids.push(Rc::new(Grid::of_window(&self.setup.domain, window.cells)));
                    grids.len() - 1
                });
                &grids[index]
            }
        };
        Some(Particle::new(grid, &self.setup, self.ids[member]))
    }

    /// The particles of which this rank holds any.
    pub fn held(&mut self) -> impl Iterator<Item = &mut Particle> {
        self.particles.iter_mut().flatten()
    }

    /// Sets the point from which each particle's frame measures, given by id.
    pub fn center(&mut self, center: impl Fn(usize) -> DVec3) {
        for (member, particle) in self.particles.iter_mut().enumerate() {
            if let Some(Particle { id, frame, grid, .. }) = particle {
                frame.place(&self.setup.domain, grid, self.windows.get(member), center(*id));
            }
        }
    }

    /// Runs a kernel on each particle whose id is `wanted`, on which its holders must agree. It
    /// gets the inputs without halos. Collective.
    pub fn visit(
        &mut self,
        wanted: &dyn Fn(usize) -> bool,
        inputs: Inputs,
        output: &mut [Field],
        kernel: &mut dyn FnMut(&mut Particle, Inputs, &mut [Field]),
    ) {
        self.visit_wanted(wanted, inputs, output, Exchange::default(), &mut |group| {
            for particle in group.particles.iter_mut().flatten().filter(|each| wanted(each.id)) {
                kernel(particle, group.inputs, group.output);
            }
        });
    }

    /// Runs a kernel on each group of particles that share a grid. Collective.
    pub fn visit_groups(
        &mut self,
        inputs: Inputs,
        output: &mut [Field],
        exchange: Exchange,
        kernel: &mut dyn FnMut(Group),
    ) {
        self.visit_wanted(&|_| true, inputs, output, exchange, kernel);
    }

    fn visit_wanted(
        &mut self,
        wanted: &dyn Fn(usize) -> bool,
        inputs: Inputs,
        output: &mut [Field],
        Exchange { halos, replace }: Exchange,
        kernel: &mut dyn FnMut(Group),
    ) {
        let any = self.may_have(wanted);
        if any && !self.is_windowed() {
            let (grid, particles) = (&*self.grid, &mut self.particles[..]);
            return kernel(Group { grid, particles, inputs, output, stale_output: replace });
        }
        output.iter_mut().filter(|_| replace).for_each(|field| field.fill(0.0));
        let fields = inputs.velocity.iter().chain(inputs.carrier).chain(inputs.shared);
        let count = fields.clone().count();
        if any && count > 0 {
            self.patches.fetch_each(fields.clone());
        }
        for (member, slot) in self.particles.iter_mut().enumerate() {
            let Some(grid) =
                slot.as_ref().filter(|each| wanted(each.id)).map(|each| Rc::clone(&each.grid))
            else {
                continue;
            };
            let mut restricted = grid.lend_many::<Field>(count);
            self.patches.restrict_each(member, fields.clone(), &mut restricted);
            if halos {
                grid.pencils.exchange_halos(restricted.iter_mut());
            }
            let (velocity, rest) = restricted.split_at(inputs.velocity.len());
            let (carrier, shared) = rest.split_at(inputs.carrier.len());
            let mut gathered = grid.lend_zeros(output.len());
            kernel(Group {
                grid: &grid,
                particles: std::slice::from_mut(slot),
                inputs: Inputs { velocity, carrier, shared },
                output: &mut gathered,
                stale_output: false,
            });
            self.patches.spread(member, &gathered, output);
        }
        if any && !output.is_empty() {
            self.patches.deliver(output);
        }
    }
}
