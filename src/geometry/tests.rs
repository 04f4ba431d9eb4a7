use std::f64::consts::{FRAC_PI_2, PI};

use glam::{DQuat, DVec3};

use super::probes::Ball;
use super::samples::{ELL, Random, box_triangles, gap, meshed, shapes};
use super::{CellList, Embedding, Place, Placed, Places, Region, Shape, wall_gap};

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected}");
}

fn channel(dimensions: usize) -> Region {
    let size = DVec3::new(20.0, 30.0, if dimensions == 2 { 1.0 } else { 25.0 });
    Region { dimensions, size, periodic: [true, false, true] }
}

fn at(shape: &Shape, center: [f64; 3], orientation: DQuat) -> Placed<'_> {
    Placed { shape, center: center.into(), orientation }
}

#[test]
fn an_ellipsoid_has_its_true_distance_along_every_normal() {
    for dimensions in [2, 3] {
        let mut random = Random::new(dimensions);
        for semi_axes in [DVec3::new(2.0, 1.0, 1.5), DVec3::new(1.0, 20.0, 1.0)] {
            let shape = Shape::ellipsoid(dimensions, semi_axes);
            for _ in 0..2000 {
                let direction = random.point().normalize();
                let normal = direction / semi_axes;
                // Inward, a normal holds the nearest point until it meets a plane of symmetry.
                let depth = 0.999 * normal.length();
                let distance = (3.0 * random.number()).max(-depth);
                let point = direction * semi_axes + distance * normal.normalize();
                assert_near(shape.distance(point), distance, 1e-9);
                assert_near(shape.distance_within(point, 0.5), distance.clamp(-0.5, 0.5), 1e-9);
            }
            assert_near(shape.distance(DVec3::ZERO), -1.0, 1e-9);
        }
    }
    let ellipse = Shape::ellipsoid(2, DVec3::new(2.0, 1.0, 0.0));
    assert_near(ellipse.distance(DVec3::X), -(2.0_f64 / 3.0).sqrt(), 1e-9);
}

#[test]
fn volume_centroid_and_radii_agree_with_the_distance() {
    for dimensions in [2, 3] {
        for shape in shapes(dimensions, 1.0) {
            let (mut random, reach) = (Random::new(dimensions), 1.1 * shape.bounding_radius());
            let points = (0..400_000).map(|_| random.point() * reach);
            let inside: Vec<_> = points.filter(|&point| shape.distance(point) < 0.0).collect();
            let count = inside.len() as f64;
            let volume = count / 400_000.0 * (2.0 * reach).powi(dimensions as i32);
            // Four standard errors of the sampling.
            let error = 4.0 / count.sqrt();
            assert_near(volume / shape.volume(), 1.0, error);
            assert_near(inside.iter().sum::<DVec3>().length() / count, 0.0, error * reach);
            let farthest = inside.iter().map(|point| point.length()).fold(0.0, f64::max);
            assert_near(farthest / shape.bounding_radius(), 0.98, 0.021);
            let deepest = inside.iter().map(|&point| -shape.distance(point)).fold(0.0, f64::max);
            assert_near(deepest / shape.smallest_semi_axis(), 1.0, 0.05);
        }
    }
}

#[test]
fn a_union_counts_its_overlap_once() {
    let lens = PI * (4.0 + 1.5) * (2.0_f64 - 1.5).powi(2) / 12.0;
    assert_near(shapes(3, 1.0)[4].volume() / (8.0 / 3.0 * PI - lens), 1.0, 1e-3);
}

#[test]
fn a_meshed_box_matches_the_exact_one() {
    let sides = DVec3::new(2.0, 1.0, 1.5);
    let turn = DQuat::from_scaled_axis(DVec3::new(0.3, -0.7, 0.2));
    let turned = box_triangles(DVec3::ONE, sides).into_iter().map(|t| t.map(|v| turn * v));
    let solid = meshed(&turned.collect::<Vec<_>>(), 1.0).unwrap();
    let clockwise = [[5.0, 0.0], [5.0, 2.0], [9.0, 2.0], [9.0, 0.0], [5.0, 0.0]];
    let flat = Shape::polygon(&clockwise).unwrap();
    // A table rounds edges by under half of its spacing.
    for (meshed, turn, tolerance) in [(solid, turn, 0.03), (flat, DQuat::IDENTITY, 0.004)] {
        let exact = Shape::rounded_box(meshed.dimensions(), sides, 0.0);
        assert_near(meshed.volume(), exact.volume(), 1e-5);
        let mut random = Random::new(meshed.dimensions());
        for _ in 0..20_000 {
            let point = 4.0 * random.point();
            let distance = exact.distance(point);
            assert_near(meshed.distance(turn * point), distance, tolerance + 0.04 * distance.abs());
        }
    }
}

#[test]
fn a_polygon_is_centred_and_may_be_hollow() {
    let ell = Shape::polygon(&ELL).unwrap();
    let distance = |x: f64, y: f64| ell.distance(DVec3::new(x - 5.0 / 3.0, y - 5.0 / 3.0, 0.0));
    assert_near(ell.volume(), 12.0, 1e-12);
    assert_near(distance(3.0, 2.25), 0.25, 1e-6);
    assert_near(distance(0.25, 3.0), -0.25, 1e-6);
}

#[test]
fn nothing_depends_on_the_unit_of_length() {
    const UNIT: f64 = 1.7e-6;
    for dimensions in [2, 3] {
        let mut random = Random::new(dimensions);
        let region = channel(dimensions);
        for (one, small) in shapes(dimensions, 1.0).iter().zip(&shapes(dimensions, UNIT)) {
            assert_near(small.volume() / UNIT.powi(dimensions as i32), one.volume(), 1e-9);
            for _ in 0..200 {
                let (point, turn) = (3.0 * random.point(), random.turn());
                // Tables hold single precision.
                assert_near(small.distance(point * UNIT) / UNIT, one.distance(point), 1e-6);
                let to_wall = |shape| wall_gap(&region, &at(shape, [0.0; 3], turn));
                assert_near(to_wall(small) / UNIT, to_wall(one), 1e-6);
            }
        }
    }
}

#[test]
fn broken_outlines_are_refused_with_the_cause() {
    let cube = box_triangles(DVec3::ZERO, DVec3::ONE);
    let refusals = [
        (meshed(&cube[1..], 1.0), "open: 3 edges"),
        (meshed(&cube, 1e200), "across"),
        (meshed(&box_triangles(DVec3::ZERO, DVec3::new(1.0, 1.0, 0.0)), 1.0), "flat"),
        (Shape::polygon(&[[0.0, 0.0], [1.0, 1.0], [1.0, 0.0], [0.0, 1.0]]), "meets"),
        (Shape::polygon(&[[0.0, 0.0], [1.0, 1.0], [2.0, 2.0]]), "flat"),
        (Shape::polygon(&[[0.0, 0.0], [1.0, 1.0], [0.0, 0.0]]), "fewer than 3"),
        (Shape::polygon(&[[0.0, 0.0], [1.0, f64::NAN], [0.0, 1.0]]), "vertex 1"),
        (Shape::polygon(&vec![[0.0; 2]; 10_001]), "limit"),
        (Shape::union(Vec::new()), "0 parts"),
    ];
    for (outcome, cause) in refusals {
        let message = outcome.unwrap_err();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn gaps_follow_surfaces_across_the_seam() {
    let (region, flat) = (channel(3), DQuat::IDENTITY);
    let (rod, upright) = (Shape::capsule(3, 1.0, 12.0), DQuat::from_rotation_z(FRAC_PI_2));
    let first = at(&rod, [1.0, 9.0, 5.0], flat);
    let to_first = |center, turn| gap(&region, &first, &at(&rod, center, turn));
    assert_near(to_first([43.0, 11.5, 5.0], flat), 0.5, 1e-9);
    assert_near(to_first([12.5, 9.0, 5.0], upright), 1.5, 1e-9);
    assert_near(to_first([2.1, 9.6, 6.0], upright), -1.0, 0.01);
    assert_near(wall_gap(&region, &at(&rod, [1.0, 25.0, 5.0], upright)), -1.0, 1e-9);
    let open = Region { periodic: [true; 3], ..region };
    assert_eq!(wall_gap(&open, &first), f64::INFINITY);
    for shape in &shapes(2, 1.0) {
        let twin = at(shape, [5.0, 5.0, 0.0], flat);
        assert!(gap(&channel(2), &twin, &twin) < -0.9, "{shape:?} in itself");
    }
}

#[test]
fn the_gap_of_an_ellipsoid_is_within_a_hundredth_of_its_semi_axis() {
    for dimensions in [2, 3] {
        let (region, mut random) = (channel(dimensions), Random::new(dimensions));
        let semi_axes = DVec3::new(3.0, 1.0, 1.5);
        let shape = Shape::ellipsoid(dimensions, semi_axes);
        for _ in 0..50 {
            // A body and its mirror image are twice as far apart as the body and the mirror.
            let turn = random.turn();
            let mirrored = DQuat::from_xyzw(-turn.x, turn.y, -turn.z, turn.w);
            let height = (semi_axes * (turn.conjugate() * DVec3::Y)).length() + 0.1;
            let body = at(&shape, [0.0, height, 0.0], turn);
            assert_near(wall_gap(&region, &body), 0.105, 0.005 + 1e-12);
            assert_near(
                gap(&region, &body, &at(&shape, [0.0, -height, 0.0], mirrored)),
                0.205,
                0.005 + 1e-12,
            );
        }
    }
}

#[test]
fn a_table_keeps_the_mirrors_of_its_surface() {
    // The triangles of a box have fewer mirrors than the box, and a file keeps only single precision.
    let triangles = box_triangles(DVec3::new(0.7, 3.1, -1.3), DVec3::new(1.0, 1.0, 0.6));
    let rounded = |corner: DVec3| corner.as_vec3().as_dvec3();
    let triangles: Vec<_> = triangles.iter().map(|corners| corners.map(rounded)).collect();
    let swapped: fn(DVec3) -> DVec3 = |point| DVec3::new(point.y, point.x, point.z);
    let (solid, ell) = (meshed(&triangles, 1.0).unwrap(), Shape::polygon(&ELL).unwrap());
    for (shape, image) in [(&solid, swapped), (&solid, |at| at.with_z(-at.z)), (&ell, swapped)] {
        let mut random = Random::new(shape.dimensions());
        for point in (0..500).map(|_| 3.0 * random.point()) {
            assert_near(shape.distance(image(point)), shape.distance(point), 1e-13);
        }
        let moment = |ball: Ball| ball.center * ball.center.length_squared() + ball.center.abs();
        let [own, mirrored] = [|point| point, image].map(|map| {
            let balls = shape.probes().balls();
            balls.map(|ball| moment(Ball { center: map(ball.center), ..ball })).sum::<DVec3>()
        });
        assert_near(own.distance(mirrored), 0.0, 1e-9);
    }
}

/// The places of a shape whose lowest points are 0.1 above a wall.
fn places_on_a_wall(shape: &Shape, height: f64) -> Vec<Place> {
    let (body, mut places) =
        (at(shape, [5.0, height + 0.1, 5.0], DQuat::IDENTITY), Places::default());
    let (wall, mut found) = (channel(3).walls().next().unwrap(), Vec::new());
    body.wall_touches(&wall, 0.3, |touch| places.note(touch, 0.3));
    places.pick(&body, shape.smallest_semi_axis(), false, |place| found.push(place));
    found
}

#[test]
fn a_flat_side_has_its_film_in_the_middle_and_two_feet_have_one_each() {
    let flat = places_on_a_wall(&Shape::rounded_box(3, DVec3::new(2.0, 1.0, 1.5), 0.0), 1.0);
    assert_eq!(flat.len(), 5);
    for Place { number, has_film, touch } in flat {
        let expected = if number == 0 { [0.0, 1.05, 0.0] } else { [2.0, 1.05, 1.5] };
        assert_near(touch.arm.abs().distance(expected.into()), 0.0, 1e-12);
        assert_eq!(has_film, number == 0);
    }
    let foot = |x: f64| (Shape::sphere(3, 1.0), DVec3::X * x, DQuat::IDENTITY);
    let feet = places_on_a_wall(&Shape::union(vec![foot(-0.9), foot(0.9)]).unwrap(), 1.0);
    let films: Vec<_> = feet.iter().filter(|place| place.has_film).collect();
    assert_eq!(films.len(), 2);
    assert_near(films[0].touch.arm.x.abs(), 0.9, 1e-12);
    assert_near(films[0].touch.arm.x + films[1].touch.arm.x, 0.0, 1e-12);
}

#[test]
fn a_cell_list_finds_each_neighbour_once() {
    for (dimensions, reach) in [(2, 2.1), (2, 9.0), (2, 50.0), (3, 4.0), (3, 11.0), (3, 1e-9)] {
        let (region, mut random) = (channel(dimensions), Random::new(dimensions));
        let mut list = CellList::new(region, reach);
        for _ in 0..2 {
            let spread = DVec3::new(70.0, 16.0, 70.0);
            let points: Vec<_> =
                (0..300).map(|_| 15.0 * DVec3::Y + spread * random.point()).collect();
            list.clear();
            // Half of them get there only later.
            (0..points.len()).for_each(|id| list.insert(id, points[id - id % 2]));
            (1..points.len()).step_by(2).for_each(|id| list.relocate(id, points[id]));
            for &center in &points {
                let near = |id: &usize| region.image(points[*id] - center).length() < reach;
                let mut found: Vec<_> = list.neighbours(center).filter(near).collect();
                found.sort_unstable();
                assert_eq!(found, (0..points.len()).filter(near).collect::<Vec<_>>());
            }
        }
    }
}

fn outside(shape: &Shape, center: DVec3, orientation: DQuat, region: Region) -> Shape {
    let embedding =
        Embedding { region, cell: 0.05, reaches: [true; 3], is_outside: true, spinning: None };
    shape.embedded(center, orientation, embedding).unwrap()
}

#[test]
fn a_pipe_in_two_lengths_has_the_distance_of_an_endless_one() {
    let half = |x: f64| (Shape::cylinder(3, 0.8, 0.5), DVec3::X * x, DQuat::IDENTITY);
    let region =
        Region { dimensions: 3, size: DVec3::new(2.0, 1.0, 2.0), periodic: [false, true, true] };
    let turn = DQuat::from_rotation_z(FRAC_PI_2);
    let pipe =
        outside(&Shape::union(vec![half(0.0), half(0.5)]).unwrap(), DVec3::ONE, turn, region);
    assert!((pipe.volume() / (4.0 - 0.64 * PI) - 1.0).abs() < 2e-3);
    let mut random = Random::new(3);
    for point in (0..300).map(|_| random.point() * DVec3::new(3.0, 0.9, 0.9)) {
        let exact = 0.8 - point.with_x(0.0).length();
        assert!((pipe.distance(point) - exact).abs() < 2e-4, "{point}");
    }
}

#[test]
fn the_inner_corner_of_a_bend_has_its_true_distance() {
    let arm = |half_sides: [f64; 3], center: [f64; 3]| {
        (Shape::rounded_box(2, half_sides.into(), 0.0), center.into(), DQuat::IDENTITY)
    };
    let cross = Shape::union(vec![arm([2.0, 0.5, 0.0], [0.0; 3]), arm([0.5, 2.0, 0.0], [0.0; 3])]);
    let region =
        Region { dimensions: 2, size: DVec3::new(4.0, 4.0, 1.0), periodic: [false, false, true] };
    let walls = outside(&cross.unwrap(), DVec3::new(2.0, 2.0, 0.0), DQuat::IDENTITY, region);
    // The seal rounds the corner by a fraction of its own width.
    for (point, exact) in [([0.2, 0.1, 0.0], 0.5), ([1.99, 0.1, 0.0], 0.4), ([0.7, 0.9, 0.0], -0.2)]
    {
        assert!((walls.distance(point.into()) - exact).abs() < 2e-3, "{point:?}");
    }
}
