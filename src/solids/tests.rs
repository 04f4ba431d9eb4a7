use glam::{DMat3, DQuat, DVec3};

use super::basis::Basis;
use super::law::{Law, contract};
use crate::case::Elasticity;
use crate::geometry::Shape;

fn shapes() -> [Shape; 4] {
    [
        Shape::sphere(2, 12.0),
        Shape::rounded_box(2, DVec3::new(20.0, 1.2, 0.0), 0.0),
        Shape::sphere(3, 6.0),
        Shape::capsule(3, 2.0, 30.0),
    ]
}

#[test]
fn the_stress_is_the_slope_of_the_energy_and_a_turn_has_neither() {
    let laws = [Elasticity::NeoHookean, Elasticity::Hencky];
    for (elasticity, dimensions) in laws.into_iter().flat_map(|each| [(each, 2), (each, 3)]) {
        let law = Law { elasticity, modulus: 1.7, dimensions };
        let flat = DMat3::from_diagonal(DVec3::new(1.0, 1.0, dimensions as f64 - 2.0));
        let matrix = |entries| flat * DMat3::from_cols_array(&entries) * flat;
        let change = matrix([0.3, -0.7, 0.2, 0.5, 0.1, -0.4, 0.9, 0.6, -0.8]) * 1e-6;
        for [x, y] in [[1.3, 0.8], [3.1, 0.4]] {
            let at = law.deformation(matrix([x, 0.2, -0.1, 0.4, y, 0.3, 0.1, -0.2, 1.1]));
            let difference = 0.5 * (law.energy(at + change) - law.energy(at - change));
            assert!((difference / contract(law.stress(at), change) - 1.0).abs() < 1e-8);
        }
        let turn = DMat3::from_quat(DQuat::from_rotation_z(0.7));
        assert!(law.energy(turn).abs() < 1e-14 && law.stress(turn).abs_diff_eq(DMat3::ZERO, 1e-14));
    }
}

/// Along fixed axes the paper's law gives σ = 2G∫D, which is 2G times the logarithm of each stretch.
#[test]
fn the_elastic_stress_is_the_integral_of_the_strain_rate() {
    let law = Law { elasticity: Elasticity::Hencky, modulus: 0.5, dimensions: 3 };
    let turn = DMat3::from_quat(DQuat::from_scaled_axis(DVec3::new(0.3, -0.8, 0.5)));
    for [x, y] in [[0.7, -0.2], [0.4, 0.4], [-0.3, -0.3], [2e-7, 1e-7], [0.5, 0.0]] {
        let strains = DVec3::new(x, y, -x - y);
        let deformation = turn * DMat3::from_diagonal(strains.exp());
        let expected = turn * DMat3::from_diagonal(strains) * turn.transpose();
        let found = law.stress(deformation) * deformation.transpose();
        assert!(found.abs_diff_eq(expected, 1e-13), "{found} is not {expected}");
    }
}

#[test]
fn the_rest_coefficients_give_the_undeformed_shape() {
    for shape in shapes() {
        let basis = Basis::new(&shape, [1.0; 2]);
        let law =
            Law { elasticity: Elasticity::Hencky, modulus: 1.0, dimensions: shape.dimensions() };
        basis.evaluate(&basis.rest, |point, place, gradient| {
            assert!(place.abs_diff_eq(basis.lattice.places[point], 1e-9), "{shape:?}");
            assert!(law.deformation(gradient).abs_diff_eq(DMat3::IDENTITY, 1e-9), "{shape:?}");
        });
    }
}

#[test]
fn projecting_a_gradient_gives_its_coefficients_back() {
    for shape in shapes() {
        let (basis, mut gradients) = (Basis::new(&shape, [1.0; 2]), Vec::new());
        let given: Vec<_> = (0..basis.rest.len())
            .map(|k| DVec3::new(1.0, (k as f64).sin(), -0.1 * k as f64))
            .collect();
        basis.evaluate(&given, |point, _, gradient| {
            gradients.push(gradient * basis.lattice.volumes[point])
        });
        let mut found = vec![DVec3::ZERO; given.len()];
        basis.project(&mut found, |point| (DVec3::ZERO, gradients[point]));
        assert!(given.iter().zip(found).all(|(given, found)| given.abs_diff_eq(found, 1e-10)));
    }
}

#[test]
fn the_skin_has_the_area_of_the_surface() {
    let basis = Basis::new(&Shape::sphere(2, 12.0), [1.0; 2]);
    let area: f64 = basis.lattice.skin.iter().map(|each| each.area.length()).sum();
    // It lies a third of a cell deep, which takes 2.8% away.
    assert!((area / (24.0 * std::f64::consts::PI) - 0.972).abs() < 0.02, "{area}");
}
