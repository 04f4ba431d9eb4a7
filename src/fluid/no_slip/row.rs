//! The flow that friction on the walls drives, for one row of modes at a time.

use super::pair::WallPair;
use crate::grid::Grid;

/// One row of modes: 1/λ, 1/ℬ, Q, and g or W.
pub struct Row {
    pub over_eigenvalue: Vec<f64>,
    pub over_operator: Vec<f64>,
    pub pressure: Vec<f64>,
    pub components: [Vec<f64>; 3],
    /// kₜ for this rank's modes along each axis.
    wavenumbers: [Vec<f64>; 3],
}

impl Row {
    pub fn new(grid: &Grid) -> Self {
        let zeros = || vec![0.0; grid.modes.cells[0]];
        Self {
            over_eigenvalue: zeros(),
            over_operator: zeros(),
            pressure: zeros(),
            components: [zeros(), zeros(), zeros()],
            wavenumbers: grid
                .scalar
                .eigenvalues
                .each_ref()
                .map(|line| line.values().iter().map(|each| each.sqrt()).collect()),
        }
    }

    /// 1/kₜ of a mode, or 0.
    #[inline(always)]
    pub fn over_wavenumber(&self, axis: usize, i: usize, [j, k]: [usize; 2]) -> f64 {
        let wavenumber = self.wavenumbers[axis][[i, j, k][axis]];
        if wavenumber > 0.0 { 1.0 / wavenumber } else { 0.0 }
    }

    /// Sets 1/λ and 1/ℬ, given ρc and η. Both are 0 for the mean, which is held.
    #[inline(always)]
    pub fn place(&mut self, grid: &Grid, (shift, viscosity): (f64, f64), [j, k]: [usize; 2]) {
        let [x, y, z] = grid.scalar.eigenvalues.each_ref().map(|line| line.values());
        let (across, inverses) = (y[j] + z[k], self.over_eigenvalue.iter_mut());
        for ((over_eigenvalue, over_operator), x) in inverses.zip(&mut self.over_operator).zip(x) {
            let (eigenvalue, operator) = (x + across, shift + viscosity * (x + across));
            let over_both = if eigenvalue > 0.0 { 1.0 / (eigenvalue * operator) } else { 0.0 };
            (*over_eigenvalue, *over_operator) = (over_both * operator, over_both * eigenvalue);
        }
    }

    /// Sets Q and W for some friction on each pair of walls. Follows [`Row::place`].
    #[inline(always)]
    pub fn respond(
        &mut self,
        grid: &Grid,
        walls: &[WallPair],
        friction: impl Fn(&WallPair) -> &[f64],
        place @ [j, k]: [usize; 2],
    ) {
        let components = &mut self.components[..grid.dimensions];
        components.iter_mut().for_each(|component| component.fill(0.0));
        for wall in walls {
            for (index, &along) in wall.tangents.iter().enumerate() {
                let friction = &friction(wall)[index * wall.layer.size()..];
                wall.layer.spread(friction, place, &mut components[along]);
            }
        }
        let [x, y, z] = &self.wavenumbers;
        let (length, y, z) = (self.pressure.len(), y[j], z[k]);
        let [u, v, w] = self.components.each_mut().map(|component| &mut component[..length]);
        let (x, over_eigenvalue, over_operator) =
            (&x[..length], &self.over_eigenvalue[..length], &self.over_operator[..length]);
        let pressure = &mut self.pressure[..length];
        for i in 0..length {
            let q = (x[i] * u[i] + y * v[i] + z * w[i]) * over_eigenvalue[i];
            pressure[i] = q;
            u[i] = (u[i] - x[i] * q) * over_operator[i];
            v[i] = (v[i] - y * q) * over_operator[i];
            w[i] = (w[i] - z * q) * over_operator[i];
        }
    }
}
