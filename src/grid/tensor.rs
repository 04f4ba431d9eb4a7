//! An orthonormal basis of the symmetric traceless tensors.
//!
//! σ is stored as its coefficients in this basis, two in 2D and five in 3D, so that the Frobenius
//! product is a plain sum over fields.

use std::f64::consts::FRAC_1_SQRT_2;
use std::ops::{Add, Mul, Sub};
use std::sync::LazyLock;

use decomposition::Field;
use glam::{DMat3, DVec3};

use super::expr::{Node, map};
use super::lanes::{Chunk, Lanes, along};
use super::operators::Site;
use super::{Block, Grid, targets};

/// One tensor of the basis.
#[derive(Clone, Debug)]
pub struct Mode {
    pub site: Site,
    pub matrix: DMat3,
    /// (axis, other mode, factor): a spin ω about the axis adds factor × ω × that mode to this one's rate.
    pub rotation: Vec<(usize, usize, f64)>,
}

/// The diagonal modes, then xy, xz and yz.
pub fn modes(dimensions: usize) -> &'static [Mode] {
    static MODES: LazyLock<[Vec<Mode>; 2]> = LazyLock::new(|| [basis(2), basis(3)]);
    &MODES[dimensions - 2]
}

fn basis(dimensions: usize) -> Vec<Mode> {
    let diagonals = [DVec3::new(1.0, -1.0, 0.0), DVec3::new(1.0, 1.0, -2.0)];
    let diagonals =
        diagonals.map(|diagonal| (Site::Center, DMat3::from_diagonal(diagonal.normalize())));
    let shears = [(0, 1), (0, 2), (1, 2)].map(|(first, second)| {
        let mut matrix = DMat3::ZERO;
        matrix.col_mut(first)[second] = FRAC_1_SQRT_2;
        (Site::Edge(first, second), matrix + matrix.transpose())
    });
    let tensors = [&diagonals[..dimensions - 1], &shears[..2 * dimensions - 3]].concat();
    let mode = |&(site, matrix): &(Site, DMat3)| {
        let pairs = (0..3).flat_map(|axis| (0..tensors.len()).map(move |other| (axis, other)));
        let factors = pairs.map(|(axis, other)| {
            let [x, y, z] = DVec3::AXES.map(|column| DVec3::AXES[axis].cross(column));
            let (spin, turned) = (DMat3::from_cols(x, y, z), tensors[other].1);
            let rate = spin * turned - turned * spin;
            (
                axis,
                other,
                (0..3).map(|column| matrix.col(column).dot(rate.col(column))).sum::<f64>(),
            )
        });
        Mode { site, matrix, rotation: factors.filter(|entry| entry.2.abs() > 1e-9).collect() }
    };
    tensors.iter().map(mode).collect()
}

/// Of a value for each mode of 3D, those of the modes in use: all five, or the two of 2D.
#[inline(always)]
pub fn in_use<T: Copy, const MODES: usize>(all: [T; 5]) -> [T; MODES] {
    let ordered = if MODES == 2 { [all[0], all[2], all[2], all[2], all[2]] } else { all };
    *ordered.first_chunk().expect("there are at most five modes")
}

/// The factors of the differences in [`strain`].
pub fn strain_weights(grid: &Grid) -> [f64; 3] {
    (FRAC_1_SQRT_2 / grid.spacing).to_array()
}

/// The coefficients of the strain rate D(v), each at its site. `v(a, b, n)` is component a, n cells along b.
#[inline(always)]
pub fn strain<T, const MODES: usize>(
    weight: [f64; 3],
    v: impl Fn(usize, usize, isize) -> T,
) -> [T; MODES]
where
    T: Copy + Add<Output = T> + Sub<Output = T> + Mul<f64, Output = T>,
{
    macro_rules! difference {
        ($a:literal, $b:literal, $high:literal) => {
            (v($a, $b, $high) - v($a, $b, $high - 1)) * weight[$b]
        };
    }
    let (x, y, xy) =
        (difference!(0, 0, 1), difference!(1, 1, 1), difference!(0, 1, 0) + difference!(1, 0, 0));
    if MODES == 2 {
        return in_use([x - y, xy, xy, xy, xy]);
    }
    let axial = (x + y - difference!(2, 2, 1) * 2.0) * (1.0 / 3.0_f64).sqrt();
    in_use([
        x - y,
        axial,
        xy,
        difference!(0, 2, 0) + difference!(2, 0, 0),
        difference!(1, 2, 0) + difference!(2, 1, 0),
    ])
}

/// [`strain`] at every cell.
pub fn strain_rate<'a, const MODES: usize>(
    grid: &Grid,
    velocity: &'a [Field],
) -> impl Node<Value = [f64; MODES]> + use<'a, MODES> {
    let weight = strain_weights(grid);
    map(
        grid.around_vector(velocity),
        #[inline(always)]
        move |v| {
            strain(
                weight,
                #[inline(always)]
                |a, b, by| v[a].along(b, by),
            )
        },
    )
}

/// [`strain`] on a chunk.
#[inline(always)]
pub fn chunk_strain<const MODES: usize>(
    weight: [f64; 3],
    chunk: Chunk,
    velocity: [&[f64]; 3],
) -> [Lanes; MODES] {
    strain(
        weight,
        #[inline(always)]
        |a, b, by| chunk.get(velocity[a], along(b, by)),
    )
}

/// Adds ∇·T to a force, for a tensor that is 0 outside one chunk: minus the adjoint of [`chunk_strain`].
#[inline(always)]
pub fn add_chunk_divergence<const MODES: usize>(
    weight: [f64; 3],
    chunk: Chunk,
    tensor: [Lanes; MODES],
    force: &mut [&mut [f64]],
) {
    let (planar, zero) = (tensor[0], Lanes::ZERO);
    let (axial, xy, xz, yz) = match MODES {
        2 => (zero, tensor[1], zero, zero),
        _ => (
            tensor[1] * (1.0 / 3.0_f64).sqrt(),
            tensor[2 % MODES],
            tensor[3 % MODES],
            tensor[4 % MODES],
        ),
    };
    let entries = [[planar + axial, xy, xz], [xy, axial - planar, yz], [xz, yz, axial * -2.0]];
    let axes = if MODES == 2 { 2 } else { 3 };
    for a in 0..axes {
        let mut here = zero;
        for b in 0..axes {
            let by = if a == b { 1 } else { -1 };
            let flux = entries[a][b] * (weight[b] * by as f64);
            chunk.add(force[a], along(b, by), -flux);
            here += flux;
        }
        chunk.add(force[a], [0; 3], here);
    }
}

/// The tensor that has these coefficients.
pub fn assemble(dimensions: usize, coefficients: &[f64]) -> DMat3 {
    modes(dimensions).iter().zip(coefficients).map(|(mode, &value)| mode.matrix * value).sum()
}

/// The mean at each mode's site of a field at cell centres.
pub fn site_means<'a, const MODES: usize>(
    grid: &Grid,
    field: &'a Field,
) -> impl Node<Value = [f64; MODES]> + use<'a, MODES> {
    map(
        grid.cells.around(field),
        #[inline(always)]
        |q| {
            let (here, x, y, z) = (q.here(), q.along(0, -1), q.along(1, -1), q.along(2, -1));
            in_use([
                here,
                here,
                0.25 * ((here + x) + (y + q.at([-1, -1, 0]))),
                0.25 * ((here + x) + (z + q.at([-1, 0, -1]))),
                0.25 * ((here + y) + (z + q.at([0, -1, -1]))),
            ])
        },
    )
}

/// Adds [`divergence`] to a force, in a block.
pub fn add_divergence(grid: &Grid, cells: &Block, tensor: &[Field], force: &mut [Field]) {
    match grid.dimensions {
        2 => cells.add_each(targets::<2>(force), divergence::<2>(grid, tensor)),
        _ => cells.add_each(targets::<3>(force), divergence::<3>(grid, tensor)),
    }
}

/// ∇·T on the faces, of the tensor with the given coefficients: minus the adjoint of [`strain_rate`].
/// Only the first `AXES` components mean anything.
pub fn divergence<'a, const AXES: usize>(
    grid: &Grid,
    tensor: &'a [Field],
) -> impl Node<Value = [f64; 3]> + use<'a, AXES> {
    let [planar, axial, xy, xz, yz] = if AXES == 2 { [0, 0, 1, 1, 1] } else { [0, 1, 2, 3, 4] }
        .map(|mode| grid.view(&tensor[mode]));
    let share = FRAC_1_SQRT_2 / 3.0_f64.sqrt();
    let normal = [(planar, 0), (planar, 1)]
        .map(|(q, axis)| grid.backward_difference(q, axis, FRAC_1_SQRT_2));
    let axial = [0, 1, 2].map(|axis| grid.backward_difference(axial, axis, share));
    let shear = [(xy, 1), (xy, 0), (xz, 2), (xz, 0), (yz, 2), (yz, 1)]
        .map(|(q, axis)| grid.forward_difference(q, axis, FRAC_1_SQRT_2));
    map(
        (normal, axial, shear),
        #[inline(always)]
        move |(normal, axial, [xy_y, xy_x, xz_z, xz_x, yz_z, yz_y])| {
            let mut force = [normal[0] + xy_y, xy_x - normal[1], 0.0];
            if AXES == 3 {
                force[0] += axial[0] + xz_z;
                force[1] += axial[1] + yz_z;
                force[2] = xz_x + yz_y - 2.0 * axial[2];
            }
            force
        },
    )
}
