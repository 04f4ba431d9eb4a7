//! The viscous solve ℬṽ = r + Σ xⱼcⱼ, with ℬ = ρc − ηΔ and a few unknown amplitudes xⱼ.
//!
//! Each amplitude obeys a condition (cⱼ, ṽ) + complianceⱼ xⱼ = targetⱼ. That one form holds s₂
//! (whose column cⱼ is the explicit force), the drag and the mounts of a few particles, and the
//! uniform force that keeps a mean flow. The products (cᵢ, ℬ⁻¹cⱼ) are taken between spectra, so
//! only the finished ṽ is transformed back.

use decomposition::Field;

use crate::case::{Boundary, Setup};
use crate::grid::{Grid, Symbol};

/// The most columns that one solve takes.
const MAX_COLUMNS: usize = 16;

/// A vector field in spectral space, and the amplitude that scales each of its components.
#[derive(Clone, Copy)]
pub struct Column<'a> {
    pub spectra: &'a [Field],
    pub amplitude: [Option<usize>; 3],
}

/// (c, ṽ) + compliance × x = target
#[derive(Clone, Copy, Debug, Default)]
pub struct Condition {
    pub compliance: f64,
    pub target: f64,
}

/// A mean velocity that is held along one axis.
struct MeanFlow {
    axis: usize,
    speed: f64,
    /// The few nonzero modes of the column 1/|Ω| on this rank: index, value and eigenvalue.
    modes: Vec<(usize, f64, f64)>,
}

/// Solves for ṽ and the amplitudes.
pub struct ViscousSolver {
    viscosity: f64,
    /// The least nonzero eigenvalue of −Δ, roughly.
    gravest: f64,
    means: Vec<MeanFlow>,
    /// The rows of the small system, each with its right-hand side last.
    system: Vec<f64>,
    partial_sums: Vec<f64>,
    /// The amplitudes of the last solve: those of the columns, then those of the mean flow.
    pub amplitudes: Vec<f64>,
    /// This rank's share of −η(ṽ, Δṽ) in the last solve, as between walls at rest.
    pub dissipation: f64,
}

impl ViscousSolver {
    /// Collective.
    pub fn new(grid: &Grid, setup: &Setup) -> Self {
        let held = grid
            .axes()
            .filter(|&axis| grid.boundary[axis] == Boundary::Periodic);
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
            system: Vec::new(),
            partial_sums: Vec::new(),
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

    /// Turns the spectra of r into ṽ, without halos. `inertia` is ρc. Without `targets`, every
    /// target counts as 0. Collective.
    pub fn solve<'a>(
        &mut self,
        grid: &Grid,
        inertia: f64,
        velocity: &mut [Field],
        columns: impl Iterator<Item = Column<'a>> + Clone,
        conditions: &[Condition],
        targets: bool,
    ) {
        let size = conditions.len() + self.means.len();
        self.system.clear();
        self.system.resize(size * (size + 1), 0.0);
        if size > 0 {
            for axis in grid.axes() {
                let component = Component::new(columns.clone(), axis);
                self.add_products(
                    self.symbol(grid, inertia, axis),
                    component,
                    &velocity[axis],
                    size,
                );
            }
            grid.world().sum(&mut self.system);
        }
        let means = self.means.iter().map(|mean| Condition {
            compliance: 0.0,
            target: mean.speed,
        });
        for (index, condition) in conditions.iter().copied().chain(means).enumerate() {
            let row = &mut self.system[index * (size + 1)..][..=size];
            row[index] += condition.compliance;
            row[size] = if targets { condition.target } else { 0.0 } - row[size];
        }
        eliminate(&mut self.system, size, &mut self.amplitudes);

        for (mean, force) in self.means.iter().zip(&self.amplitudes[conditions.len()..]) {
            for &(index, value, _) in &mean.modes {
                velocity[mean.axis][index] += force * value;
            }
        }
        self.dissipation = 0.0;
        for axis in grid.axes() {
            let Component {
                spectra,
                amplitudes,
                count,
                ..
            } = Component::new(columns.clone(), axis);
            let weights =
                amplitudes.map(|index| self.amplitudes.get(index).copied().unwrap_or(0.0));
            let symbol = self.symbol(grid, inertia, axis);
            self.dissipation +=
                self.viscosity * symbol.solve(&mut velocity[axis], &spectra[..count], &weights);
        }
        grid.inverse_vector(velocity);
    }

    fn symbol<'a>(&self, grid: &'a Grid, inertia: f64, axis: usize) -> Symbol<'a> {
        // A mode that is held at 0 may have any symbol. ρc alone would cost digits in Stokes flow.
        let at_rest = self
            .means
            .iter()
            .any(|mean| mean.axis == axis && mean.speed == 0.0);
        let floor = if at_rest { self.gravest } else { 0.0 };
        Symbol {
            block: grid.modes,
            eigenvalues: &grid.vector[axis].eigenvalues,
            shift: inertia,
            scale: self.viscosity,
            floor,
        }
    }

    /// Adds one component's share of (cᵢ, ℬ⁻¹cⱼ) and (cᵢ, ℬ⁻¹r) to the system.
    fn add_products<'a>(
        &mut self,
        symbol: Symbol,
        mut component: Component<'a>,
        source: &'a [f64],
        size: usize,
    ) {
        let has_columns = component.count > 0;
        component.push(source, size);
        let Component {
            axis,
            spectra,
            amplitudes,
            count,
        } = component;
        let mut add = |i: usize, j: usize, product: f64| {
            if i < size {
                self.system[i * (size + 1) + j] += product;
            }
            if j < size && j != i {
                self.system[j * (size + 1) + i] += product;
            }
        };
        if has_columns {
            symbol.gram(
                &spectra[..count],
                &mut self.partial_sums,
                |i, j, product| add(amplitudes[i], amplitudes[j], product),
            );
        }
        let first = size - self.means.len();
        for (nth, mean) in self
            .means
            .iter()
            .enumerate()
            .filter(|(_, mean)| mean.axis == axis)
        {
            for &(index, value, eigenvalue) in &mean.modes {
                let weight = value * symbol.inverse(eigenvalue) * symbol.block.cell_volume;
                add(first + nth, first + nth, weight * value);
                for (spectrum, &amplitude) in spectra[..count].iter().zip(&amplitudes) {
                    add(first + nth, amplitude, weight * spectrum[index]);
                }
            }
        }
    }
}

/// The columns that have a given component.
struct Component<'a> {
    axis: usize,
    spectra: [&'a [f64]; MAX_COLUMNS + 1],
    amplitudes: [usize; MAX_COLUMNS + 1],
    count: usize,
}

impl<'a> Component<'a> {
    fn new(columns: impl Iterator<Item = Column<'a>>, axis: usize) -> Self {
        let mut component = Self {
            axis,
            spectra: [&[]; _],
            amplitudes: [0; _],
            count: 0,
        };
        for column in columns {
            if let Some(amplitude) = column.amplitude[axis] {
                component.push(&column.spectra[axis], amplitude);
            }
        }
        component
    }

    fn push(&mut self, spectrum: &'a [f64], amplitude: usize) {
        (self.spectra[self.count], self.amplitudes[self.count]) = (spectrum, amplitude);
        self.count += 1;
    }
}

/// This rank's nonzero modes of a uniform velocity component. Collective.
fn uniform_modes(grid: &Grid, axis: usize, value: f64) -> Vec<(usize, f64, f64)> {
    let (mut field, spectral) = (grid.field(), &grid.vector[axis]);
    grid.cells.set(&mut field, value);
    grid.pencils.forward([(&mut field, spectral.bases)]);
    let noise = 1e-13
        * value
        * grid
            .axes()
            .map(|axis| grid.count(axis) as f64)
            .product::<f64>()
            .sqrt();
    let [x, y, z] = spectral.eigenvalues.each_ref().map(|line| line.values());
    let modes = grid
        .modes
        .rows()
        .flat_map(|([j, k], row)| row.zip(x).map(move |(index, x)| (index, x + (y[j] + z[k]))));
    modes
        .map(|(index, eigenvalue)| (index, field[index], eigenvalue))
        .filter(|mode| mode.1.abs() > noise)
        .collect()
}

/// Solves a symmetric positive definite system, which needs no pivoting, by elimination in place.
fn eliminate(system: &mut [f64], size: usize, solution: &mut Vec<f64>) {
    let at = |row: usize, column: usize| row * (size + 1) + column;
    for pivot in 0..size {
        for row in (0..size).filter(|&row| row != pivot) {
            let factor = system[at(row, pivot)] / system[at(pivot, pivot)];
            for column in pivot..=size {
                system[at(row, column)] -= factor * system[at(pivot, column)];
            }
        }
    }
    solution.clear();
    solution.extend((0..size).map(|row| system[at(row, size)] / system[at(row, row)]));
}
