//! The eigenvectors of a small symmetric matrix, by Jacobi's rotations.

use std::array::from_fn;

/// Each eigenvalue with its unit vector. An axis that is coupled to no other keeps its place in the list.
pub fn eigenpairs<const N: usize>(mut matrix: [[f64; N]; N]) -> [(f64, [f64; N]); N] {
    let mut vectors: [[f64; N]; N] = from_fn(|i| from_fn(|j| f64::from(i == j)));
    let negligible = 1e-14 * matrix.as_flattened().iter().fold(0.0, |most, x| x.abs().max(most));
    let pairs = || (0..N).flat_map(|p| (p + 1..N).map(move |q| (p, q)));
    while pairs().any(|(p, q)| matrix[p][q].abs() > negligible) {
        for (p, q) in pairs() {
            if matrix[p][q].abs() <= negligible {
                continue;
            }
            let angle = 0.5 * (2.0 * matrix[p][q] / (matrix[p][p] - matrix[q][q])).atan();
            let (sin, cos) = angle.sin_cos();
            let turn = |a: f64, b: f64| (cos * a + sin * b, cos * b - sin * a);
            for k in 0..N {
                (matrix[p][k], matrix[q][k]) = turn(matrix[p][k], matrix[q][k]);
                (vectors[p][k], vectors[q][k]) = turn(vectors[p][k], vectors[q][k]);
            }
            matrix.iter_mut().for_each(|row| (row[p], row[q]) = turn(row[p], row[q]));
        }
    }
    from_fn(|i| (matrix[i][i], vectors[i]))
}

#[test]
fn the_pairs_make_up_the_matrix() {
    let matrix = [[0.0, 2.0, -1.0, 0.0], [2.0, 0.0, 3.0, 0.0], [-1.0, 3.0, 5.0, 0.0], [0.0; 4]];
    let pairs = eigenpairs(matrix);
    for (i, j) in (0..16).map(|entry| (entry / 4, entry % 4)) {
        let sum: f64 = pairs.iter().map(|(value, vector)| value * vector[i] * vector[j]).sum();
        assert!((sum - matrix[i][j]).abs() < 1e-13);
    }
    assert_eq!(pairs[3], (0.0, [0.0, 0.0, 0.0, 1.0]));
}
