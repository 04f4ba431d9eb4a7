//! The viscous solve ℬṽ = r + Σ xⱼcⱼ, with ℬ = ρc − ηΔ and a few unknown amplitudes xⱼ.
//!
//! Each amplitude obeys a condition (cⱼ, ṽ) + complianceⱼ xⱼ = targetⱼ. That one form holds s₂
//! (whose column cⱼ is the explicit force), the drag and the mounts of a few particles, and the
//! uniform force that keeps a mean flow. The products (cᵢ, ℬ⁻¹cⱼ) are taken between spectra, so
//! only the finished ṽ is transformed back.

use decomposition::Field;

use crate::case::{Boundary, Setup};
use crate::grid::{Block, Grid, Scaled, Spectrum, Symbol};
use crate::linalg::DenseSystem;

/// The most columns that one solve takes.
const MAX_COLUMNS: usize = 16;

/// A vector field in spectral space.
#[derive(Clone, Copy)]
pub enum Pattern<'a> {
    /// One spectrum per component.
    Components(&'a [Spectrum]),
    /// In a periodic box: a number times the face means of one cell-centred field.
    FaceMeans(f64, &'a Spectrum),
}

/// A pattern, and the amplitude that scales each of its components.
#[derive(Clone, Copy)]
pub struct Column<'a> {
    pub pattern: Pattern<'a>,
    pub amplitude: [Option<usize>; 3],
}

/// (c, ṽ) + compliance × x = target
#[derive(Clone, Copy, Debug, Default)]
pub struct Condition {
    pub compliance: f64,
    pub target: f64,
}

/// Work that is done on each of the paired tiles of modes while a solve has it in cache.
pub trait FusedPass {
    /// May complete r, before the solve reads it.
    fn before(&mut self, _slab: &Block, _source: &mut [Spectrum]) {}
    /// May go on with ṽ.
    fn after(&mut self, _slab: &Block, _velocity: &mut [Spectrum]) {}
}

impl FusedPass for () {}

/// A mean velocity that is held along one axis.
struct MeanFlow {
    axis: usize,
    speed: f64,
    /// The few nonzero modes of the column 1/|Ω| on this rank: index, coordinates and value.
    modes: Vec<(usize, [usize; 3], f64)>,
}

/// Solves for ṽ and the amplitudes.
pub struct ViscousSolver {
    viscosity: f64,
    /// The least nonzero eigenvalue of −Δ, roughly.
    gravest: f64,
    means: Vec<MeanFlow>,
    system: DenseSystem,
    /// The amplitudes of the last solve: those of the columns, then those of the mean flow.
    pub amplitudes: Vec<f64>,
    /// This rank's share of −η(ṽ, Δṽ) in the last solve, as between walls at rest.
    pub dissipation: f64,
}

impl ViscousSolver {
    /// Collective.
    pub fn new(grid: &Grid, setup: &Setup) -> Self {
        let held = grid.axes().filter(|&axis| grid.boundary[axis] == Boundary::Periodic);
        let means = held.filter_map(|axis| {
            let speed = setup.domain.mean_flow?[axis];
            Some(MeanFlow {
                axis,
                speed,
                modes: uniform_modes(grid, axis, 1.0 / setup.domain.region().volume()),
            })
        });
        Self {
            viscosity: setup.fluid.viscosity,
            gravest: grid
                .axes()
                .map(|axis| setup.domain.size[axis].powi(-2))
                .fold(f64::INFINITY, f64::min),
            means: means.collect(),
            system: DenseSystem::default(),
            amplitudes: Vec::new(),
            dissipation: 0.0,
        }
    }

    /// The power of the force that held the mean flow in the last solve.
    pub fn mean_flow_power(&self) -> f64 {
        self.means
            .iter()
            .rev()
            .zip(self.amplitudes.iter().rev())
            .map(|(mean, force)| mean.speed * force)
            .sum()
    }

    /// Turns the spectra of r into those of ṽ. `shift` is ρc. Without `targets`, every
    /// target counts as 0. Collective.
    pub fn solve<'a>(
        &mut self,
        grid: &Grid,
        shift: f64,
        velocity: &mut [Spectrum],
        columns: impl Iterator<Item = Column<'a>> + Clone,
        (conditions, targets): (&[Condition], bool),
        fused: &mut dyn FusedPass,
    ) {
        let size = conditions.len() + self.means.len();
        self.system.reset(size);
        let components = [0, 1, 2].map(|axis| Component::new(grid, columns.clone(), axis));
        // Tile by tile, so that a pattern of face means is read from memory once.
        for tile in &grid.waves.tiles {
            fused.before(tile, velocity);
            for axis in grid.axes().filter(|&axis| components[axis].count > 0) {
                let Component { spectra, amplitudes, count } =
                    components[axis].with_source(velocity.get(axis), size);
                self.symbol(grid, *tile, shift, axis).gram(&spectra[..count], |i, j, product| {
                    self.system.add_symmetric([amplitudes[i], amplitudes[j]], product);
                });
            }
        }
        if size > 0 {
            let sourced =
                [0, 1, 2].map(|axis| components[axis].with_source(velocity.get(axis), size));
            self.add_mean_products(grid, shift, &sourced, size);
            grid.world().sum(self.system.entries());
        }
        let means = self.means.iter().map(|mean| Condition { compliance: 0.0, target: mean.speed });
        for (index, condition) in conditions.iter().copied().chain(means).enumerate() {
            let row = self.system.row(index);
            row[index] += condition.compliance;
            row[size] = if targets { condition.target } else { 0.0 } - row[size];
        }
        self.system.solve(&mut self.amplitudes);

        for (mean, force) in self.means.iter().zip(&self.amplitudes[conditions.len()..]) {
            for &(index, _, value) in &mean.modes {
                velocity[mean.axis][index] += force * value;
            }
        }
        let weights = components.each_ref().map(|component| {
            component.amplitudes.map(|index| self.amplitudes.get(index).copied().unwrap_or(0.0))
        });
        self.dissipation = 0.0;
        for tile in &grid.waves.tiles {
            for (axis, velocity) in velocity.iter_mut().enumerate() {
                let spectra = &components[axis].spectra[..components[axis].count];
                self.dissipation += self.viscosity
                    * self.symbol(grid, *tile, shift, axis).solve(
                        velocity,
                        spectra,
                        &weights[axis],
                    );
            }
            fused.after(tile, velocity);
        }
    }

    fn symbol<'a>(&self, grid: &'a Grid, block: Block, shift: f64, axis: usize) -> Symbol<'a> {
        // A mode that is held at 0 may have any symbol. ρc alone would cost digits in Stokes flow.
        let at_rest = self.means.iter().any(|mean| mean.axis == axis && mean.speed == 0.0);
        let floor = if at_rest { self.gravest } else { 0.0 };
        Symbol {
            block,
            eigenvalues: &grid.vector[axis].eigenvalues,
            means: &grid.waves.mean,
            axis,
            shift,
            scale: self.viscosity,
            floor,
        }
    }

    /// Adds the products of the mean flow's columns with every column and with r to the system.
    fn add_mean_products(
        &mut self,
        grid: &Grid,
        shift: f64,
        components: &[Component; 3],
        size: usize,
    ) {
        for (mean, own) in self.means.iter().zip(size - self.means.len()..) {
            let symbol = self.symbol(grid, grid.modes, shift, mean.axis);
            let Component { spectra, amplitudes, count } = &components[mean.axis];
            for &(index, mode, value) in &mean.modes {
                let weight =
                    value * symbol.inverse()(symbol.eigenvalue(mode)) * grid.modes.cell_volume;
                self.system.add_symmetric([own, own], weight * value);
                for (spectrum, &other) in spectra[..*count].iter().zip(amplitudes) {
                    self.system
                        .add_symmetric([own, other], weight * symbol.value(spectrum, index, mode));
                }
            }
        }
    }
}

/// The columns that have a given component.
#[derive(Clone, Copy)]
struct Component<'a> {
    spectra: [Scaled<'a>; MAX_COLUMNS + 1],
    amplitudes: [usize; MAX_COLUMNS + 1],
    count: usize,
}

impl<'a> Component<'a> {
    fn new<'c: 'a>(grid: &Grid, columns: impl Iterator<Item = Column<'c>>, axis: usize) -> Self {
        let mut component = Self { spectra: [Scaled::default(); _], amplitudes: [0; _], count: 0 };
        for column in columns.filter(|_| axis < grid.dimensions) {
            let spectrum = match column.pattern {
                Pattern::Components(spectra) => {
                    Scaled { values: &spectra[axis], plain: 1.0, averaged: 0.0 }
                }
                Pattern::FaceMeans(number, values) => {
                    Scaled { values, plain: 0.0, averaged: number }
                }
            };
            column.amplitude[axis]
                .into_iter()
                .for_each(|amplitude| component.push(spectrum, amplitude));
        }
        component
    }

    fn with_source(mut self, source: Option<&'a Spectrum>, index: usize) -> Self {
        source
            .into_iter()
            .for_each(|values| self.push(Scaled { values, plain: 1.0, averaged: 0.0 }, index));
        self
    }

    fn push(&mut self, spectrum: Scaled<'a>, amplitude: usize) {
        (self.spectra[self.count], self.amplitudes[self.count]) = (spectrum, amplitude);
        self.count += 1;
    }
}

/// This rank's nonzero modes of a uniform velocity component. Collective.
fn uniform_modes(grid: &Grid, axis: usize, value: f64) -> Vec<(usize, [usize; 3], f64)> {
    let (mut field, spectral) = (grid.lend_many::<Field>(1), &grid.vector[axis]);
    grid.cells.set(&mut field[0], value);
    let spectrum = &grid.forward(field, [spectral])[0];
    let noise =
        1e-13 * value * grid.axes().map(|axis| grid.count(axis) as f64).product::<f64>().sqrt();
    let modes = grid
        .modes
        .rows()
        .flat_map(|([j, k], row)| row.enumerate().map(move |(i, index)| (index, [i, j, k])));
    modes
        .map(|(index, mode)| (index, mode, spectrum[index]))
        .filter(|mode| mode.2.abs() > noise)
        .collect()
}
