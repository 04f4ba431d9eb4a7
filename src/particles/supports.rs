//! Joins each particle's grid to the fluid's by two adjoint maps: restrict and spread.
//!
//! For a particle on the whole domain both maps are the identity.

use std::rc::Rc;

use decomposition::{Field, Patches};
use glam::DVec3;

use super::Window;
use super::fields::{Local, ParticleFields};
use super::frame::Frame;
use super::group::Group;
use super::law::{Law, Rheology};
use crate::case::{Domain, Scheme, Setup};
use crate::grid::Grid;

/// The grid and the scratch fields that all windows of one size share.
struct Workspace {
    grid: Rc<Grid>,
    input: Vec<Field>,
    output: Vec<Field>,
    scratch: Vec<Field>,
}

/// What a kernel needs of the fluid's fields.
#[derive(Clone, Copy, Default)]
pub struct Exchange {
    /// Whether it reads the halos of the input, which must then be current.
    pub halos: bool,
    /// Whether it drops the old output, by starting with [`Group::add_forces`] or [`Group::fill_output`].
    pub replace: bool,
}

/// The grids of all particles.
pub struct Supports {
    pub laws: Vec<Law>,
    pub domain: Domain,
    pub grid: Rc<Grid>,
    scheme: Scheme,
    /// Empty if particles live on the whole domain.
    windows: Vec<Window>,
    patches: Patches,
    workspaces: Vec<Workspace>,
    frames: Vec<Frame>,
}

impl Supports {
    pub fn new(grid: &Rc<Grid>, setup: &Setup) -> Self {
        Self {
            laws: setup.particles.iter().map(|particle| Law::new(setup, particle)).collect(),
            domain: setup.domain.clone(),
            grid: Rc::clone(grid),
            scheme: setup.time.scheme,
            windows: Vec::new(),
            patches: Patches::new(&grid.pencils),
            workspaces: Vec::new(),
            frames: vec![Frame::default(); setup.particles.len()],
        }
    }

    /// Takes note of where the windows are. [`Supports::center`] must follow before a kernel needs its frame.
    pub fn plan(&mut self, windows: &[Window]) {
        if self.windows != windows {
            self.windows.clear();
            self.windows.extend_from_slice(windows);
            self.patches.plan(windows);
        }
    }

    /// Whether this rank holds any of a particle's fields.
    pub fn holds(&self, id: usize) -> bool {
        self.windows.get(id).is_none_or(|window| window.owner == self.grid.world().rank())
    }

    /// Zeroed fields for a particle, if this rank holds it.
    pub fn allocate(&mut self, id: usize) -> Option<ParticleFields> {
        self.holds(id).then(|| ParticleFields::new(&self.grid_of(id), &self.laws[id], self.scheme))
    }

    /// The grid of a particle that this rank holds.
    pub fn grid_of(&mut self, id: usize) -> Rc<Grid> {
        let workspace = self.workspace_of(id);
        Rc::clone(&self.workspaces[workspace].grid)
    }

    /// Finds or builds the workspace of a particle.
    fn workspace_of(&mut self, id: usize) -> usize {
        let window = self.windows.get(id);
        let cells = window.map_or(self.domain.cells, |window| window.cells);
        let found =
            self.workspaces.iter().position(|workspace| workspace.grid.pencils.cells() == cells);
        let index = found.unwrap_or_else(|| {
            let grid = window
                .map_or(Rc::clone(&self.grid), |_| Rc::new(Grid::of_window(&self.domain, cells)));
            self.workspaces.push(Workspace {
                grid,
                input: Vec::new(),
                output: Vec::new(),
                scratch: Vec::new(),
            });
            self.workspaces.len() - 1
        });
        let law = &self.laws[id];
        let turned = matches!(law.rheology, Rheology::Transported(_)) && !law.isotropic;
        let Workspace { grid, scratch, .. } = &mut self.workspaces[index];
        first(
            scratch,
            if turned { 2 * law.stress_modes.len() + 3 } else { law.stress_modes.len() },
            grid,
        );
        index
    }

    /// Trades the last scratch fields of the whole domain for some that are idle; a second call trades
    /// back. Memory that is never written costs nothing.
    pub fn trade_scratch<'a>(&mut self, idle: impl Iterator<Item = &'a mut Field>) {
        if let (true, [workspace]) = (self.windows.is_empty(), &mut self.workspaces[..]) {
            let traded = workspace.scratch.iter_mut().rev().zip(idle);
            traded.for_each(|(own, idle)| std::mem::swap(own, idle));
        }
    }

    /// Sets the point from which each particle's frame measures.
    pub fn center(&mut self, center: impl Fn(usize) -> DVec3) {
        for id in 0..self.laws.len() {
            if self.holds(id) {
                let grid = self.grid_of(id);
                self.frames[id].place(&self.domain, &grid, self.windows.get(id), center(id));
            }
        }
    }

    /// Runs a kernel on every particle that this rank holds. It gets the input without halos. Collective.
    pub fn visit(
        &mut self,
        particles: &mut [Option<ParticleFields>],
        input: &[Field],
        output: &mut [Field],
        mut kernel: impl FnMut(Local),
    ) {
        self.visit_some(particles, &|_, _| true, input, output, &mut kernel);
    }

    /// [`Supports::visit`] for the particles that are `wanted`, which must be the same on all ranks.
    pub fn visit_some(
        &mut self,
        particles: &mut [Option<ParticleFields>],
        wanted: &dyn Fn(usize, &Law) -> bool,
        input: &[Field],
        output: &mut [Field],
        kernel: &mut dyn FnMut(Local),
    ) {
        self.visit_groups(
            particles,
            wanted,
            (input, output),
            Exchange::default(),
            &mut |mut group| group.each(&group.grid.cells, kernel),
        );
    }

    /// Runs a kernel on each group of particles that share a grid. Collective.
    pub fn visit_groups(
        &mut self,
        particles: &mut [Option<ParticleFields>],
        wanted: &dyn Fn(usize, &Law) -> bool,
        (input, output): (&[Field], &mut [Field]),
        Exchange { halos, replace }: Exchange,
        kernel: &mut dyn FnMut(Group),
    ) {
        let any = self.laws.iter().enumerate().any(|(id, law)| wanted(id, law));
        if any && self.windows.is_empty() {
            let ids = 0..self.laws.len();
            ids.clone().for_each(|id| _ = self.workspace_of(id));
            let (Workspace { grid, scratch, .. }, laws, frames) =
                (&mut self.workspaces[0], &self.laws, &self.frames);
            return kernel(Group {
                grid,
                ids,
                wanted,
                laws,
                frames,
                particles,
                input,
                output,
                stale_output: replace,
                scratch,
            });
        }
        output.iter_mut().filter(|_| replace).for_each(|field| field.fill(0.0));
        if any && !input.is_empty() {
            self.patches.fetch(input);
        }
        for id in 0..self.laws.len() {
            if particles[id].is_none() || !wanted(id, &self.laws[id]) {
                continue;
            }
            let workspace = self.workspace_of(id);
            let Workspace { grid, input: restricted, output: gathered, scratch } =
                &mut self.workspaces[workspace];
            let (restricted, gathered) =
                (first(restricted, input.len(), grid), first(gathered, output.len(), grid));
            if !input.is_empty() {
                self.patches.restrict(id, input, restricted);
            }
            if halos {
                grid.pencils.exchange_halos(restricted.iter_mut());
            }
            gathered.iter_mut().filter(|_| !replace).for_each(|field| field.fill(0.0));
            let (ids, laws, frames) = (id..id + 1, &self.laws, &self.frames);
            kernel(Group {
                grid,
                ids,
                wanted,
                laws,
                frames,
                particles,
                input: restricted,
                output: gathered,
                stale_output: replace,
                scratch,
            });
            if !output.is_empty() {
                self.patches.spread(id, gathered, output);
            }
        }
        if any && !output.is_empty() {
            self.patches.deliver(output);
        }
    }
}

/// The first `count` fields of a pool, which grows on first use.
fn first<'a>(pool: &'a mut Vec<Field>, count: usize, grid: &Grid) -> &'a mut [Field] {
    if pool.len() < count {
        pool.resize_with(count, || grid.field());
    }
    &mut pool[..count]
}
