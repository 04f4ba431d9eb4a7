//! A uniform staggered grid: its fields, stencils and spectra. The fluid has one, and so has each window.
//!
//! ```text
//!      +-----------+
//!      |           |     o  cell (i, j): φ, μ, p and the normal stresses
//!     vₓ     o     |     vₓ, vᵧ  on its low faces, with the same index
//!      |           |     σₓᵧ  on the edge between those two faces
//!    σₓᵧ---- vᵧ ---+
//! ```
//!
//! In 2D the z axis is flat: it has one cell and no ghosts.

mod archive;
mod block;
mod expr;
mod ghosts;
mod inner_products;
pub mod lanes;
mod levels;
mod operators;
mod pass;
mod pool;
pub mod solid;
mod spectrum;
pub mod tensor;
mod transforms;
pub mod tridiagonal;
mod views;
mod waves;

use decomposition::{Basis, Field, Pencils, World};
use glam::DVec3;

pub use archive::Archive;
pub use block::Block;
pub use expr::{Expr, IsFlat, Node, Term, map};
pub use inner_products::{Scaled, Symbol};
pub use levels::{Blend, Levels, Stepping};
pub use operators::{Site, backward_mean, forward_mean};
pub use pass::targets;
pub use pool::Lent;
pub use spectrum::Spectrum;
pub use views::{Line, Near, lines};

use crate::case::{Boundary, Domain};

/// The transform that diagonalises Δ for one kind of field, and the eigenvalues of −Δ by axis.
pub struct Spectral {
    pub bases: [Basis; 3],
    pub eigenvalues: [Line; 3],
}

impl Spectral {
    /// The eigenvalue of −Δ at each mode.
    pub fn eigenvalue(&self) -> Expr<impl Term> {
        map(lines(self.eigenvalues.each_ref()), |[x, y, z]| x + (y + z))
    }
}

/// A grid, and this rank's part of it.
pub struct Grid {
    pub pencils: Pencils,
    pub dimensions: usize,
    pub spacing: DVec3,
    pub boundary: [Boundary; 3],
    /// This rank's cells.
    pub cells: Block,
    /// This rank's cells and ghosts, for passes without a stencil.
    pub padded: Block,
    /// This rank's modes, which a [`Spectrum`] holds.
    pub modes: Block,
    /// This rank's part of the lines along the last axis, when the others have been transformed.
    pub lines: Block,
    /// For φ, μ and p.
    pub scalar: Spectral,
    /// For each component of the velocity.
    pub vector: Vec<Spectral>,
    /// The same as if no wall had friction. In these bases differences are multipliers.
    pub free_slip: Vec<Spectral>,
    /// For each axis, 0 on its first face if that is a boundary, else 1.
    inner_faces: [Line; 3],
    pub waves: waves::Waves,
    pool: pool::Pool,
}

impl Grid {
    /// The grid of the fluid. Collective.
    pub fn of_domain(world: &World, domain: &Domain) -> Result<Self, decomposition::Error> {
        Self::new(world, domain, domain.cells, domain.boundary, domain.ranks)
    }

    /// A small periodic grid with the cells of the domain, all on this rank.
    pub fn of_window(domain: &Domain, cells: [usize; 3]) -> Self {
        Self::new(&World::solo(), domain, cells, [Boundary::Periodic; 3], None)
            .expect("one rank can hold any grid")
    }

    fn new(
        world: &World,
        domain: &Domain,
        cells: [usize; 3],
        boundary: [Boundary; 3],
        ranks: Option<[usize; 2]>,
    ) -> Result<Self, decomposition::Error> {
        let (dimensions, spacing) = (domain.dimensions, domain.spacing());
        let periodic = boundary.map(|boundary| boundary == Boundary::Periodic);
        let pencils = Pencils::new(world, &cells[..dimensions], &periodic[..dimensions], ranks)?
            .dealing_lines();
        let frictionless =
            boundary.map(|end| if end == Boundary::Periodic { end } else { Boundary::Slip });
        let spectral = |boundary: [Boundary; 3], component: Option<usize>| {
            let bases =
                [0, 1, 2].map(|axis| basis(boundary[axis], component.map(|along| along == axis)));
            let eigenvalues = [0, 1, 2].map(|axis| {
                let modes = pencils.modes(axis, bases[axis]);
                let angle = |index: isize| modes.get(index as usize).map_or(0.0, |mode| mode.angle);
                Line::new(modes.len(), |index| (2.0 * angle(index).sin() / spacing[axis]).powi(2))
            });
            Spectral { bases, eigenvalues }
        };
        let modes = Block::new(dimensions, pencils.spectral_layout(), spacing.element_product());
        Ok(Self {
            dimensions,
            spacing,
            boundary,
            cells: Block::new(dimensions, pencils.layout(), spacing.element_product()),
            padded: Block::with_ghosts(dimensions, pencils.layout()),
            modes,
            lines: Block::new(dimensions, pencils.line_layout(), spacing.element_product()),
            scalar: spectral(boundary, None),
            waves: waves::Waves::new(&pencils, &modes, spacing),
            vector: (0..dimensions).map(|axis| spectral(boundary, Some(axis))).collect(),
            free_slip: (0..dimensions).map(|axis| spectral(frictionless, Some(axis))).collect(),
            inner_faces: [0, 1, 2].map(|axis| {
                let (cells, start) = (pencils.layout().cells[axis], pencils.layout().start[axis]);
                Line::new(cells, |index| f64::from(periodic[axis] || start > 0 || index != 0))
            }),
            pool: pool::Pool::new(&pencils),
            pencils,
        })
    }

    pub fn world(&self) -> &World {
        self.pencils.world()
    }

    pub fn axes(&self) -> std::ops::Range<usize> {
        0..self.dimensions
    }

    /// The cells of the whole grid along an axis.
    pub fn count(&self, axis: usize) -> isize {
        self.pencils.cells()[axis] as isize
    }

    /// That of the whole grid.
    pub fn volume(&self) -> f64 {
        self.axes().map(|axis| self.count(axis) as f64).product::<f64>() * self.cells.cell_volume
    }

    /// The longest edge of a cell.
    pub fn cell_size(&self) -> f64 {
        self.axes().map(|axis| self.spacing[axis]).fold(0.0, f64::max)
    }

    pub fn field(&self) -> Field {
        self.pencils.field()
    }

    pub fn spectrum(&self) -> Spectrum {
        Spectrum::zeros(&self.pencils)
    }

    /// Scratch for one field or spectrum, with any values in it.
    pub fn lend<T: pool::Values>(&self) -> Lent<T> {
        self.pool.lend(1)
    }

    /// Scratch for several fields or spectra, with any values in them.
    pub fn lend_many<T: pool::Values>(&self, count: usize) -> Lent<[T]> {
        self.pool.lend(count)
    }

    /// Scratch that starts as a copy of some fields or spectra.
    pub fn lend_copies<'a, T: pool::Values + 'a>(
        &self,
        originals: impl IntoIterator<Item = &'a T, IntoIter: ExactSizeIterator>,
    ) -> Lent<[T]> {
        let originals = originals.into_iter();
        let mut copies = self.lend_many::<T>(originals.len());
        copies
            .iter_mut()
            .zip(originals)
            .for_each(|(copy, original)| copy.copy_from_slice(original));
        copies
    }

    /// Scratch that starts as a copy of one field or spectrum.
    pub fn lend_copy<T: pool::Values>(&self, original: &T) -> Lent<T> {
        self.lend_copies([original]).retyped()
    }

    /// Scratch for several fields, all 0.
    pub fn lend_zeros(&self, count: usize) -> Lent<[Field]> {
        let mut zeros = self.lend_many::<Field>(count);
        zeros.iter_mut().for_each(|field| field.fill(0.0));
        zeros
    }

    pub fn levels(&self) -> Levels<Field> {
        Levels { now: self.field(), old: self.field() }
    }

    pub fn fields(&self, count: usize) -> Vec<Field> {
        (0..count).map(|_| self.field()).collect()
    }

    /// The middle of the low face along an axis of one of this rank's cells.
    pub fn face_position(&self, cell: [isize; 3], axis: usize) -> DVec3 {
        let start = self.pencils.layout().start;
        DVec3::from_array([0, 1, 2].map(|along| {
            let inside = if along == axis || along >= self.dimensions { 0.0 } else { 0.5 };
            ((start[along] as isize + cell[along]) as f64 + inside) * self.spacing[along]
        }))
    }

    /// Sets each of this rank's cells from its coordinates, without vector instructions.
    pub fn tabulate(&self, field: &mut [f64], mut value: impl FnMut([usize; 3]) -> f64) {
        for ([j, k], row) in self.cells.rows() {
            for (i, slot) in field[row].iter_mut().enumerate() {
                *slot = value([i, j, k]);
            }
        }
    }

    /// This rank's share of a number that every rank knows whole.
    pub fn share(&self, whole: f64) -> f64 {
        if self.world().is_root() { whole } else { 0.0 }
    }

    /// Sums a few numbers over the ranks. Collective.
    pub fn total<const N: usize>(&self, mut values: [f64; N]) -> [f64; N] {
        self.world().sum(&mut values);
        values
    }
}

/// The basis along one axis: for a scalar, or for a velocity component that is normal to it or not.
fn basis(boundary: Boundary, normal: Option<bool>) -> Basis {
    match (boundary, normal) {
        (Boundary::Periodic, Some(true)) => Basis::FourierFaces,
        (Boundary::Periodic, _) => Basis::Fourier,
        (_, Some(true)) => Basis::SineFaces,
        (_, None) | (Boundary::Slip, Some(false)) => Basis::Cosine,
        (Boundary::Wall | Boundary::Open, Some(false)) => Basis::Sine,
    }
}

#[cfg(test)]
impl Grid {
    /// The grid of a case, on one rank.
    pub fn solo(setup: &crate::case::Setup) -> std::rc::Rc<Self> {
        std::rc::Rc::new(Self::of_domain(&World::solo(), &setup.domain).unwrap())
    }

    /// Fields of numbers between −1 and 1 without a pattern, and without halos.
    pub fn noise(&self, count: usize, seed: usize) -> Lent<[Field]> {
        let mut fields = self.lend_zeros(count);
        for (index, field) in fields.iter_mut().enumerate() {
            self.tabulate(field, |[i, j, k]| {
                (((1 + i + 37 * j + 1009 * k).pow(2) * (3 + index + 7 * seed)) as f64).sin()
            });
        }
        fields
    }

    /// (a, b) over all components.
    pub fn product(&self, a: &[Field], b: &[Field]) -> f64 {
        a.iter().zip(b).map(|(a, b)| self.cells.integral(self.view(a) * self.view(b))).sum()
    }
}
