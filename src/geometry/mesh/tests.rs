use std::f64::consts::{PI, TAU};

use glam::{DAffine3, DMat3, DVec3, IVec3};

use super::Enclosure;
use crate::geometry::Shape;
use crate::geometry::samples::{ELL, Random, box_triangles, meshed};

type Triangles = Vec<[DVec3; 3]>;

/// A volume or a centroid from lines is good to five digits; this leaves room for the worst of many.
const ERROR: f64 = 1e-4;

fn brick(low: [i32; 3], high: [i32; 3]) -> Triangles {
    let [low, high] = [low, high].map(|corner| IVec3::from(corner).as_dvec3());
    box_triangles(low.midpoint(high), (high - low) / 2.0)
}

/// The triangles of a sheet over the unit square.
fn sheet(count: u32, point: impl Fn(f64, f64) -> DVec3) -> Triangles {
    let at = |(i, j): (u32, u32)| {
        point(f64::from(i) / f64::from(count), f64::from(j) / f64::from(count))
    };
    let squares = (0..count).flat_map(|i| (0..count).map(move |j| (i, j)));
    let halves =
        |(i, j)| [[(i, j), (i + 1, j), (i + 1, j + 1)], [(i, j), (i + 1, j + 1), (i, j + 1)]];
    squares.flat_map(halves).map(|corners| corners.map(at)).collect()
}

/// As a script makes it: open along its seam and at its south pole by the round-off of sin and cos.
fn globe(center: DVec3, radius: f64, count: u32) -> Triangles {
    sheet(count, |down, around| {
        let ((ring, z), (y, x)) = ((PI * down).sin_cos(), (TAU * around).sin_cos());
        center + radius * DVec3::new(ring * x, ring * y, z)
    })
}

/// The same surface moved, turned, shuffled, flipped and shaken, and the motion.
fn scrambled(triangles: &[[DVec3; 3]], random: &mut Random) -> (Triangles, DAffine3) {
    let motion = DAffine3::from_rotation_translation(random.turn(), 10.0 * random.point());
    let shake = [0.0, 1e-15, 1e-9, 1e-6][random.below(4)];
    let mut moved: Triangles = Vec::new();
    for triangle in triangles {
        let mut corners = triangle.map(|at| motion.transform_point3(at) + shake * random.point());
        corners.swap(0, random.below(3));
        moved.insert(random.below(moved.len() + 1), corners);
    }
    (moved, motion)
}

fn distance_from_skin(solid: &Enclosure, point: DVec3) -> f64 {
    solid.skin.iter().map(|facet| facet.distance_squared(point)).fold(f64::MAX, f64::min).sqrt()
}

fn holds(solid: &Enclosure, point: DVec3) -> bool {
    solid.crossings(point).iter().filter(|&&at| at < 0.0).count() % 2 == 1
}

/// Requires the triangles, however they are written, to give the unit cells of 0..5 in `is_filled`.
#[track_caller]
fn assert_cells(
    triangles: &[[DVec3; 3]],
    hollow: bool,
    random: &mut Random,
    is_filled: impl Fn(IVec3) -> bool,
) {
    let cells = (0..343).map(|at| IVec3::new(at % 7, at / 7 % 7, at / 49) - 1);
    let (filled, empty): (Vec<_>, Vec<_>) = cells.partition(|&cell| is_filled(cell));
    let middle = |cell: &IVec3| cell.as_dvec3() + 0.5;
    let centroid = filled.iter().map(middle).sum::<DVec3>() / filled.len() as f64;
    for (written, motion) in
        [(triangles.to_vec(), DAffine3::IDENTITY), scrambled(triangles, random)]
    {
        let solid = Enclosure::of_surface(&written, 1.0, hollow).unwrap();
        let volume = solid.volume / filled.len() as f64;
        assert!((volume - 1.0).abs() < ERROR, "{volume} of {triangles:?}");
        assert!(solid.centroid.distance(motion.transform_point3(centroid)) < 5.0 * ERROR);
        for (cells, others) in [(&filled, &empty), (&empty, &filled)] {
            for cell in cells {
                let point = middle(cell) + 0.49 * random.point();
                let to = |other| ((point - middle(other)).abs() - 0.5).max(DVec3::ZERO).length();
                let exact = others.iter().map(to).fold(f64::MAX, f64::min);
                let point = motion.transform_point3(point);
                assert_eq!(holds(&solid, point), is_filled(*cell), "{cell} of {triangles:?}");
                let found = distance_from_skin(&solid, point);
                assert!((found - exact).abs() < 1e-3, "{found} at {cell} of {triangles:?}");
            }
        }
    }
}

fn assert_union(bricks: &[[[i32; 3]; 2]], random: &mut Random) {
    let triangles: Triangles = bricks.iter().flat_map(|&[low, high]| brick(low, high)).collect();
    let is_in = |cell: IVec3, [low, high]: [[i32; 3]; 2]| {
        cell.cmpge(low.into()).all() && cell.cmplt(high.into()).all()
    };
    assert_cells(&triangles, false, random, |cell| bricks.iter().any(|&brick| is_in(cell, brick)));
}

#[test]
fn shells_that_overlap_touch_repeat_or_nest_give_their_union() {
    let mut random = Random::new(3);
    let first = [[0, 0, 0], [3, 3, 3]];
    for second in [
        first,
        [[2, 1, 2], [5, 5, 4]],
        [[3, 0, 0], [5, 3, 3]],
        [[3, 1, 1], [4, 2, 2]],
        [[3, 3, 0], [4, 4, 3]],
        [[3, 3, 3], [4, 4, 4]],
        [[0, 0, 0], [5, 1, 3]],
        [[0, 0, 0], [5, 3, 3]],
        [[1, 1, 1], [2, 2, 2]],
        [[4, 0, 0], [5, 1, 1]],
    ] {
        assert_union(&[first, second], &mut random);
    }
}

fn assert_random_unions(rounds: usize) {
    let mut random = Random::new(3);
    for round in 0..rounds {
        // Large bricks overlap; small ones make a heap of cubes that share faces and edges.
        let (count, room, most) = if round % 2 == 0 { (4, 3, 3) } else { (12, 2, 1) };
        let mut brick = || {
            let low = [room + 1, room, room].map(|room| random.below(room) as i32);
            [low, low.map(|low| (low + 1 + random.below(most) as i32).min(5))]
        };
        let bricks: Vec<_> = (0..count).map(|_| brick()).collect();
        assert_union(&bricks, &mut random);
    }
}

#[test]
fn random_heaps_of_bricks_give_their_union() {
    assert_random_unions(8);
}

#[test]
#[ignore = "a long search"]
fn fuzz_heaps_of_bricks() {
    assert_random_unions(150);
}

#[test]
fn a_hollow_solid_has_cavities_and_islands_in_them() {
    let shells = [brick([0; 3], [5; 3]), brick([1; 3], [4; 3]), brick([2; 3], [3; 3])].concat();
    let ring = |cell: IVec3| (cell - 2).abs().max_element();
    assert_cells(&shells, true, &mut Random::new(3), |cell| [0, 2].contains(&ring(cell)));
    assert_eq!(Enclosure::of_surface(&shells, 1.0, false).unwrap().nested, 2);
}

#[test]
fn a_void_that_several_shells_wall_in_is_filled_unless_it_is_open_or_wanted() {
    // Each pair of walls fits between the earlier ones.
    let wall = |axis: usize, at: i32| {
        let inset = [0, 1, 2].map(|other| i32::from(other < axis));
        let (mut low, mut high) = (inset, inset.map(|inset| 5 - inset));
        (low[axis], high[axis]) = (at, at + 1);
        brick(low, high)
    };
    let mut shells = vec![brick([2; 3], [3; 3])];
    shells.extend((0..6).map(|side| wall(side / 2, 4 * (side as i32 % 2))));
    let (ring, mut random) = (|cell: IVec3| (cell - 2).abs().max_element(), Random::new(3));
    assert_cells(&shells.concat(), false, &mut random, |cell| ring(cell) <= 2);
    assert_cells(&shells.concat(), true, &mut random, |cell| [0, 2].contains(&ring(cell)));
    assert_eq!(Enclosure::of_surface(&shells.concat(), 1.0, false).unwrap().voids, 1);

    // A lid of four strips, with a hole in its middle.
    shells.pop();
    shells.extend([0, 3].map(|at| brick([at, 0, 4], [at + 2, 5, 5])));
    shells.extend([0, 3].map(|at| brick([0, at, 4], [5, at + 2, 5])));
    assert_cells(&shells.concat(), false, &mut random, |cell| {
        [0, 2].contains(&ring(cell)) && cell != IVec3::new(2, 2, 4)
    });
}

#[test]
fn plates_that_overlap_at_every_edge_of_a_box_are_its_walls() {
    let plate = |side: usize| {
        let (mut low, mut high, at) = ([0; 3], [5; 3], 4 * (side as i32 % 2));
        (low[side / 2], high[side / 2]) = (at, at + 1);
        [low, high]
    };
    let (plates, mut random) = ([0, 1, 2, 3, 4, 5].map(plate), Random::new(3));
    (3..6).for_each(|count| assert_union(&plates[..count], &mut random));
    let closed = plates.map(|[low, high]| brick(low, high)).concat();
    assert_cells(&closed, false, &mut random, |cell| (cell - 2).abs().max_element() <= 2);
}

#[test]
fn slivers_cracks_and_fins_leave_the_solid_as_it_is() {
    let cube = brick([0; 3], [4; 3]);
    let [a, b, c] = cube[0];
    let [middle, third] = [0.5, 0.3].map(|along| a.lerp(b, along));
    let halves = [[a, middle, c], [middle, b, c]];
    let fin = [a, b, middle + DVec3::new(0.1, -0.1, -0.1)];
    let mut random = Random::new(3);
    for (skipped, added) in [
        (0, vec![[a, a, b], [c, c, c], [a, b, middle], cube[3], cube[5]]),
        (0, vec![fin, [fin[1], fin[0], fin[2]]]),
        (1, halves.to_vec()),
        (1, [&halves[..], &[[a, b, middle]]].concat()),
        (1, vec![[a, third, c], [third, middle, c], [middle, b, c]]),
    ] {
        assert_cells(&[&cube[skipped..], &added].concat(), false, &mut random, |cell| {
            cell.min_element() >= 0 && cell.max_element() < 4
        });
    }
}

#[test]
fn a_face_that_is_not_convex_may_be_a_fan() {
    let corner = |at: usize, z: f64| DVec3::new(ELL[(at + 2) % 6][0], ELL[(at + 2) % 6][1], z);
    let caps = [0.0, 1.0].map(|z| (2..6).map(move |at| [0, at - 1, at].map(|at| corner(at, z))));
    let sides = (0..6).flat_map(|at| {
        let [a, b, c, d] =
            [(at, 0.0), (at + 1, 0.0), (at + 1, 1.0), (at, 1.0)].map(|(at, z)| corner(at, z));
        [[a, b, c], [a, c, d]]
    });
    let prism: Triangles = caps.into_iter().flatten().chain(sides).collect();
    assert_cells(&prism, false, &mut Random::new(3), |cell| {
        cell.z == 0 && cell.min_element() >= 0 && cell.max_element() < 4 && cell.x.min(cell.y) < 2
    });
}

/// The volume, the centroid and the second moments about the origin, from the distance alone.
fn moments(shape: &Shape) -> (f64, DVec3, DMat3) {
    let spacing = shape.bounding_radius() / 19.0;
    let mut sums = (0.0, DVec3::ZERO, DMat3::ZERO);
    for at in 0..41 * 41 * 41 {
        let point = (IVec3::new(at % 41, at / 41 % 41, at / 1681) - 20).as_dvec3() * spacing;
        let share = (0.5 - shape.distance(point) / spacing).clamp(0.0, 1.0) * spacing.powi(3);
        let square = DMat3::from_cols(point * point.x, point * point.y, point * point.z);
        sums = (sums.0 + share, sums.1 + share * point, sums.2 + square * share);
    }
    (sums.0, sums.1 / sums.0, sums.2)
}

#[test]
fn two_overlapping_globes_have_the_moments_of_the_union_of_two_spheres() {
    let balls = [(DVec3::ZERO, 1.0), (DVec3::X, 0.7)];
    let triangles = balls.map(|(center, radius)| globe(center, radius, 60)).concat();
    let (written, motion) = scrambled(&triangles, &mut Random::new(3));
    let solid = Enclosure::of_surface(&written, 1.0, false).unwrap();
    let plain = Enclosure::of_surface(&triangles, 1.0, false).unwrap();
    assert!((solid.volume / plain.volume - 1.0).abs() < ERROR);
    assert!(solid.centroid.distance(motion.transform_point3(plain.centroid)) < ERROR);

    let turn = motion.to_scale_rotation_translation().1;
    let parts = balls.map(|(center, radius)| (Shape::sphere(3, radius), turn * center, turn));
    let (shape, exact) = (Shape::enclosed(&solid).unwrap(), Shape::union(parts.into()).unwrap());
    let ((volume, centroid, squares), (_, _, exact_squares)) = (moments(&shape), moments(&exact));
    // The flat faces cut off a quarter of a percent of the volume.
    for volume in [volume, shape.volume()] {
        assert!((volume / exact.volume() - 1.0).abs() < 4e-3, "{volume}");
    }
    assert!(centroid.length() < 1e-3, "{centroid}");
    assert!(squares.abs_diff_eq(exact_squares, 1e-2), "{squares} is not {exact_squares}");
}

/// A cylinder along z of radius 1 and length 6, as a CAD program writes it.
fn rod(sides: u32) -> Triangles {
    let rim = |at: u32, z: f64| {
        glam::DVec2::from_angle(TAU * f64::from(at % sides) / f64::from(sides)).extend(z)
    };
    let wedge = |at| {
        let [a, b, c, d] = [rim(at, -3.0), rim(at + 1, -3.0), rim(at + 1, 3.0), rim(at, 3.0)];
        [[a, b, c], [a, c, d], [a, b, -3.0 * DVec3::Z], [c, d, 3.0 * DVec3::Z]]
    };
    (0..sides).flat_map(wedge).collect()
}

#[test]
fn a_great_many_slivers_are_merged_into_the_same_solid() {
    let turn = Random::new(3).turn();
    let written = |corners: [DVec3; 3]| corners.map(|at| (turn * at).as_vec3().as_dvec3());
    let rod: Triangles = rod(10_000).into_iter().map(written).collect();
    let solid = Enclosure::of_surface(&rod, 1.0, false).unwrap();
    assert!(solid.skin.len() <= 4000 && solid.merged + solid.skin.len() == rod.len());
    assert!((solid.volume / (6.0 * PI) - 1.0).abs() < 5e-5, "{}", solid.volume);
    assert!(solid.centroid.length() < 5e-5, "{}", solid.centroid);
    for point in solid.skin.iter().map(|facet| turn.inverse() * facet.askew_point()) {
        let height = (point.truncate().length() - 1.0).max(point.z.abs() - 3.0);
        assert!(height.abs() < 1.5e-4, "{height} at {point}");
    }
}

#[test]
fn a_rod_of_long_slivers_has_the_distance_of_a_cylinder() {
    let turn = Random::new(3).turn();
    let rod: Triangles = rod(120).into_iter().map(|t| t.map(|at| turn * at)).collect();
    let (shape, mut random) = (meshed(&rod, 1.0).unwrap(), Random::new(3));
    for _ in 0..2000 {
        let point = 1.5 * random.point();
        let exact = point.truncate().length() - 1.0;
        // Away from the surface the nodes spread out, and the splines round the ridge on the axis.
        let error = (shape.distance(turn * point) - exact).abs();
        assert!(error < 2e-3 + 0.04 * exact.abs(), "{error} at {point}");
    }
}

#[test]
fn a_sheet_that_passes_through_itself_counts_its_overlap_once() {
    // A tube with pointed ends that goes one and a half times around, and so fills a torus.
    let coil = sheet(64, |along, across| {
        let radius = 0.4 * (8.0 * along.min(1.0 - along)).min(1.0);
        let ((y, x), (z, outward)) = ((1.5 * TAU * along).sin_cos(), (TAU * across).sin_cos());
        DVec3::new(x, y, 0.0) * (1.0 + radius * outward) + DVec3::Z * radius * z
    });
    let solid = Enclosure::of_surface(&coil, 1.0, false).unwrap();
    // The flat faces cut off half a percent.
    assert!((solid.volume / (TAU * PI * 0.16) - 0.995).abs() < 2e-3, "{}", solid.volume);
    assert!(distance_from_skin(&solid, DVec3::X) > 0.39);
}

#[test]
fn a_hole_is_refused_with_its_place_in_the_units_of_the_file() {
    let mut random = Random::new(3);
    for _ in 0..8 {
        let whole = [globe(DVec3::ZERO, 1.0, 16), brick([0; 3], [2; 3])].concat();
        let (mut triangles, _) = scrambled(&whole, &mut random);
        triangles.sort_by_key(|[a, b, c]| (b - a).cross(c - a).length() < 1e-3);
        let hole = triangles.remove(random.below(400));
        let message = Enclosure::of_surface(&triangles, 1e-3, false).err().unwrap();
        assert!(message.contains("open: 3 edges"), "{message}");
        let place = message.split(['[', ']']).nth(1).unwrap();
        let place: Vec<f64> = place.split(", ").map(|entry| entry.parse().unwrap()).collect();
        assert!(hole.iter().any(|corner| corner.distance(DVec3::from_slice(&place)) < 1e-4));
    }
}

#[test]
fn outlines_may_repeat_points_run_either_way_and_touch_themselves() {
    let with = |place: usize, added: &[[f64; 2]]| [&ELL[..place], added, &ELL[place..]].concat();
    let keyhole = [[0.0, 0.0], [1.0, 1.0], [1.0, 1.5], [1.5, 1.5], [1.5, 1.0], [1.0, 1.0]];
    let (mut random, centroid) = (Random::new(2), DVec3::new(5.0, 5.0, 0.0) / 3.0);
    let hole = DVec3::new(1.25, 1.25, 0.0);
    for (outline, area, centroid) in [
        (with(6, &[ELL[0]]), 12.0, centroid),
        (with(1, &[[1.0, 0.0], [1.0, 0.0], [2.0, 0.0], [3.0, 0.0]]), 12.0, centroid),
        (with(1, &[[6.0, 0.0]]), 12.0, centroid),
        (with(3, &[[3.0, 2.0], [3.0, 5.0], [3.0, 2.0]]), 12.0, centroid),
        ([ELL, ELL].concat(), 12.0, centroid),
        (with(0, &keyhole), 11.75, (12.0 * centroid - 0.25 * hole) / 11.75),
    ] {
        for round in 0..4 {
            let motion = DAffine3::from_rotation_translation(random.turn(), 10.0 * random.point());
            let shake = [0.0, 1e-15, 1e-9, 1e-6][round];
            let mut written: Vec<[f64; 2]> = Vec::new();
            for &[x, y] in &outline {
                let point = motion.transform_point3(DVec3::new(x, y, 0.0)) + shake * random.point();
                written.insert(if round % 2 == 0 { 0 } else { written.len() }, [point.x, point.y]);
            }
            written.rotate_left(random.below(outline.len()));
            let solid = Enclosure::of_polygon(&written).unwrap();
            assert!((solid.volume / area - 1.0).abs() < ERROR, "{outline:?}: {}", solid.volume);
            assert!(solid.centroid.distance(motion.transform_point3(centroid)) < ERROR);
            for (x, y, distance) in [(0.5, 0.5, 0.5), (3.1, 4.0, 1.1), (6.0, 0.5, 2.0)] {
                let point = motion.transform_point3(DVec3::new(x, y, 0.0));
                assert!(
                    (distance_from_skin(&solid, point) - distance).abs() < ERROR,
                    "{outline:?}"
                );
                assert_eq!(holds(&solid, point), x < 1.0);
            }
        }
    }
}

/// Heaps of small tetrahedra and outlines on a coarse lattice, where every kind of tie occurs.
fn assert_tangles_survive(rounds: usize) {
    let mut random = Random::new(3);
    for round in 0..rounds {
        let mut corner =
            || (1.5 * random.point()).round() + [0.0, 3e-5][round % 2] * random.point();
        let corners: Vec<DVec3> = (0..4 * (1 + round % 4)).map(|_| corner()).collect();
        let faces = |p: &[DVec3]| [0, 1, 2, 3].map(|at| [0, 1, 2].map(|next| p[(at + next) % 4]));
        let triangles: Triangles = corners.chunks(4).flat_map(faces).skip(round % 5 / 4).collect();
        let outline: Vec<_> = corners.iter().map(|corner| [corner.x, corner.y]).collect();
        let solids =
            [Enclosure::of_surface(&triangles, 1.0, false), Enclosure::of_polygon(&outline)];
        for solid in solids.into_iter().flatten() {
            assert!((0.0..27.0).contains(&solid.volume), "{corners:?}");
            assert!(solid.volume < 1e-3 || solid.centroid.length() < 2.0, "{corners:?}");
        }
    }
}

#[test]
fn tangles_never_panic() {
    assert_tangles_survive(10);
}

#[test]
#[ignore = "a long search"]
fn fuzz_tangles() {
    assert_tangles_survive(200);
}
