//! The stencils, each written once for any axis. All of them read one layer of ghosts.

use decomposition::Field;

use super::Grid;
use super::expr::{Expr, Node, Term, map};
use super::levels::{Blend, Levels};
use super::views::{Around, View};

/// The mean on the low face along an axis of something at cell centres.
pub fn backward_mean<N: Term>(q: Expr<N>, axis: usize) -> Expr<impl Term> {
    (q + q.shifted(axis, -1)) * 0.5
}

/// The mean at the cell centre of something on the faces of an axis.
pub fn forward_mean<N: Term>(q: Expr<N>, axis: usize) -> Expr<impl Term> {
    backward_mean(q, axis).shifted(axis, 1)
}

/// Where a component of a symmetric tensor lives: at the cell centre, or on the edge between two low faces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Site {
    Center,
    Edge(usize, usize),
}

impl Site {
    /// The mean at this site of something at cell centres.
    pub fn mean<N: Term>(self, q: Expr<N>) -> Expr<impl Term> {
        self.mean_towards(q, -1)
    }

    /// The mean at the cell centre of something at this site: the adjoint of [`Site::mean`].
    pub fn centered<N: Term>(self, q: Expr<N>) -> Expr<impl Term> {
        self.mean_towards(q, 1)
    }

    fn mean_towards<N: Term>(self, q: Expr<N>, side: isize) -> Expr<impl Term> {
        let (first, second, by) = match self {
            Self::Center => (0, 0, 0),
            Self::Edge(first, second) => (first, second, side),
        };
        let pair = q + q.shifted(first, by);
        (pair + pair.shifted(second, by)) * 0.25
    }
}

impl Grid {
    /// The values of a field in physical space.
    pub fn view<'a>(&self, field: &'a [f64]) -> Expr<View<'a>> {
        self.cells.view(field)
    }

    /// This rank's share of Σ‖q‖², for a blend of the two levels of each q.
    pub fn squared_norm(&self, blend: Blend, fields: &[Levels<Field>]) -> f64 {
        let square =
            |levels| self.cells.integrals(blend.field(&self.cells, levels), |q| [q * q])[0];
        fields.iter().map(square).sum()
    }

    /// The components of a vector around each cell. In 2D the third repeats the first.
    pub fn around_vector<'a>(&self, vector: &'a [Field]) -> [Around<'a>; 3] {
        [0, 1, 2].map(|axis| self.cells.around(&vector[axis % self.dimensions]))
    }

    /// `factor` × ∂q/∂xₐ, half a cell below q: from centres to faces, or from faces to edges.
    pub fn backward_difference<N: Term>(
        &self,
        q: Expr<N>,
        axis: usize,
        factor: f64,
    ) -> Expr<impl Term + use<N>> {
        (q - q.shifted(axis, -1)) * (factor / self.spacing[axis])
    }

    /// `factor` × ∂q/∂xₐ, half a cell above q: from faces to centres, or from edges to faces.
    pub fn forward_difference<N: Term>(
        &self,
        q: Expr<N>,
        axis: usize,
        factor: f64,
    ) -> Expr<impl Term + use<N>> {
        self.backward_difference(q, axis, factor).shifted(axis, 1)
    }

    /// ∇·u at cell centres, of the face components `u(a)`.
    pub fn divergence<N: Term>(&self, u: impl Fn(usize) -> Expr<N>) -> Expr<impl Term> {
        self.cells.over_axes(|axis| self.forward_difference(u(axis), axis, 1.0))
    }

    /// Δq, where q lives.
    pub fn laplacian<N: Term>(&self, q: Expr<N>) -> Expr<impl Term> {
        let weight = |axis: usize| self.spacing[axis].powi(-2);
        let center: f64 = self.axes().map(|axis| 2.0 * weight(axis)).sum();
        self.cells.over_axes(|axis| (q.shifted(axis, -1) + q.shifted(axis, 1)) * weight(axis))
            - q * center
    }

    /// |∇q|², summed over the low faces of each cell.
    pub fn squared_gradient<N: Term>(&self, q: Expr<N>) -> Expr<impl Term> {
        self.cells
            .over_axes(|axis| map(self.backward_difference(q, axis, 1.0), |slope| slope * slope))
    }

    /// ½(u·∇q + ∇·(uq)), where q lives. `u(a)` is the velocity along a, half a cell below q along a.
    ///
    /// The form is skew-symmetric for any u, so it neither adds to ‖q‖² nor takes from it.
    pub fn advection<U: Term, N: Term>(
        &self,
        u: impl Fn(usize) -> Expr<U>,
        q: Expr<N>,
    ) -> Expr<impl Term> {
        self.cells.over_axes(|axis| {
            let (below, above) = (u(axis) * q.shifted(axis, -1), (u(axis) * q).shifted(axis, 1));
            (above - below) * (0.5 / self.spacing[axis])
        })
    }

    /// The component of ∇×v along an axis, at cell centres. In 2D the axis must be z.
    pub fn vorticity<'a>(
        &self,
        velocity: impl Fn(usize) -> &'a Field,
        axis: usize,
    ) -> Expr<impl Term> {
        let (first, second) = ((axis + 1) % 3, (axis + 2) % 3);
        let slope =
            |of: usize, along: usize| self.backward_difference(self.view(velocity(of)), along, 1.0);
        Site::Edge(first, second).centered(slope(second, first) - slope(first, second))
    }
}
