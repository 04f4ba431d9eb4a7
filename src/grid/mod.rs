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

mod block;
mod expr;
mod ghosts;
mod inner_products;
mod levels;
mod operators;
mod pass;
mod slices;
mod views;
mod waves;

use decomposition::{Basis, Field, Pencils, World};
use glam::DVec3;

pub use block::Block;
pub use expr::{Expr, IsFlat, Node, Term, constant, map};
pub use inner_products::{Scaled, Symbol};
pub use levels::{Blend, Levels, Stepping};
pub use operators::{Site, backward_mean, forward_mean};
pub use pass::{targets, with_vectors};
pub use slices::{add, dot};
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
    /// This rank's modes, when a field holds a spectrum.
    pub modes: Block,
    /// For φ, μ and p.
    pub scalar: Spectral,
    /// For each component of the velocity.
    pub vector: Vec<Spectral>,
    /// Its multipliers are meaningful if every axis is periodic.
    pub waves: waves::Waves,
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
        let pencils = Pencils::new(world, &cells[..dimensions], &periodic[..dimensions], ranks)?;
        let spectral = |component: Option<usize>| {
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
            scalar: spectral(None),
            waves: waves::Waves::new(&pencils, &modes, spacing),
            vector: (0..dimensions).map(|axis| spectral(Some(axis))).collect(),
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

    pub fn field(&self) -> Field {
        self.pencils.field()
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

    /// Sums a few numbers over the ranks. Collective.
    pub fn total<const N: usize>(&self, mut values: [f64; N]) -> [f64; N] {
        self.world().sum(&mut values);
        values
    }

    /// Turns the components of a vector into their spectra. Collective.
    pub fn forward_vector(&self, vector: &mut [Field]) {
        self.pencils.forward(vector.iter_mut().zip(self.vector.iter().map(|each| each.bases)));
    }

    /// Turns spectra into the components of a vector. Collective.
    pub fn inverse_vector(&self, vector: &mut [Field]) {
        self.pencils.inverse(vector.iter_mut().zip(self.vector.iter().map(|each| each.bases)));
    }

    /// Solves −Δψ = field in place, with mirrored ghosts and zero mean, and fills them. Collective.
    pub fn solve_poisson(&self, field: &mut Field) {
        self.pencils.solve(field, self.scalar.bases, self.spacing.to_array(), 0.0, 1.0);
        self.fill_scalar(field);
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
