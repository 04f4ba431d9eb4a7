use std::f64::consts::PI;

use glam::DVec3;

use super::*;
use crate::case::particle::Particle;
use crate::case::samples::setup;
use crate::geometry::{Region, Shape};

const WALLED: [bool; 3] = [true, false, true];

fn region(size: &[f64], periodic: [bool; 3]) -> Region {
    let (dimensions, depth) = (size.len(), size.get(2).copied().unwrap_or(1.0));
    Region { dimensions, size: DVec3::new(size[0], size[1], depth), periodic }
}

fn particle(shape: Shape, center: DVec3) -> Particle {
    let sample = setup(&[8, 8], &["periodic"; 2], "particle = [{ center = [4, 4], radius = 2 }]");
    Particle { shape, center, ..sample.particles[0].clone() }
}

fn kind(shape: Shape) -> Kind {
    Kind {
        pattern: particle(shape, DVec3::ZERO),
        sizing: Sizing::None,
        radii: None,
        speed: Some(1.0),
        has_angle: false,
        least_gap: 0.02,
        seed: 1,
        population: 0,
    }
}

/// Spheres with radii from `least` to 1.
fn spheres(dimensions: usize, least: f64) -> Kind {
    let radii = (least < 1.0).then_some([least, 1.0]);
    Kind { radii, sizing: Sizing::Sphere, ..kind(Shape::sphere(dimensions, 1.0)) }
}

/// Each kind fills a fraction of the box.
fn packed(region: Region, obstacles: &[Particle], kinds: Vec<(Kind, f64)>) -> Multitude {
    let (mut orders, mut populations, mut first) = (Vec::new(), Vec::new(), 0);
    for (population, (kind, fraction)) in kinds.into_iter().enumerate() {
        let (kind, count) =
            (Kind { population, ..kind.clone() }, fraction * region.volume() / kind.mean_volume());
        let ids = first..first + count.round() as usize;
        first = ids.end;
        orders.push((kind.clone(), ids.len()));
        populations.push(Members { ids, kind, source: Source::Packing });
    }
    let room = Room::new(region, obstacles.iter().cloned(), 4.0);
    Multitude { populations, packing: Some(Packing::new(room, orders).unwrap()) }
}

fn all(multitude: &Multitude) -> Vec<Particle> {
    let count = multitude.populations.last().unwrap().ids.end;
    let members = multitude.placed_with(0..count).unwrap();
    assert!(members.iter().map(|member| member.0).eq(0..count));
    members.into_iter().map(|member| member.1).collect()
}

#[track_caller]
fn assert_clear(region: Region, obstacles: &[Particle], members: &[Particle]) {
    let largest = members.iter().map(|each| each.shape.bounding_radius()).fold(0.0, f64::max);
    let mut room = Room::new(region, obstacles.iter().cloned(), largest);
    let thinnest = members.iter().map(|each| each.shape.smallest_semi_axis()).fold(1.0, f64::min);
    for (id, member) in members.iter().enumerate() {
        assert!(room.has_space(member.placed(), 0.0199 * thinnest), "{id} at {}", member.center);
        room.admit(member.clone());
    }
}

/// Requires that boxes and slices of the ids give bit for bit what the whole has.
#[track_caller]
fn assert_local(region: Region, multitude: &Multitude) {
    let whole: Vec<Start> = all(multitude).iter().map(Start::of).collect();
    let is_same = |(id, member): &(usize, Particle)| Start::of(member) == whole[*id];
    for [low, high] in [[0.3, 0.37], [-0.04, 0.05], [0.93, 1.0]] {
        let corners = [low, high].map(|share| share * region.size);
        let found = multitude.placed_within(corners).unwrap();
        let is_inside = |start: &Start| {
            let offset = region.image(start.center - corners[0].midpoint(corners[1])).abs();
            (0..region.dimensions).all(|axis| offset[axis] < 0.5 * (high - low) * region.size[axis])
        };
        let inside = whole.iter().filter(|start| is_inside(start)).count();
        assert_eq!(found.iter().filter(|each| is_inside(&whole[each.0])).count(), inside);
        assert!(inside > 0 && found.len() < 3 * inside && found.iter().all(is_same));
    }
    let ids = whole.len() / 3..whole.len() / 3 + 9;
    let slice = multitude.placed_with(ids.clone()).unwrap();
    assert!(slice.iter().map(|each| each.0).eq(ids) && slice.iter().all(is_same));
}

#[test]
fn any_part_of_a_packing_is_that_part_of_the_whole() {
    let obstacle = [particle(Shape::sphere(2, 30.0), DVec3::new(5.0, 100.0, 0.0))];
    let rods = kind(Shape::capsule(2, 0.5, 2.0));
    for (region, obstacles, kinds) in [
        (
            region(&[300.0, 200.0], WALLED),
            &obstacle[..],
            vec![(spheres(2, 0.7), 0.1), (rods, 0.05)],
        ),
        (region(&[500.0, 60.0], [true; 3]), &[], vec![(spheres(2, 1.0), 0.7)]),
        (region(&[50.0, 45.0, 130.0], [true; 3]), &[], vec![(spheres(3, 1.0), 0.128)]),
    ] {
        assert_local(region, &packed(region, obstacles, kinds));
    }
}

#[test]
fn any_part_of_a_lattice_is_that_part_of_the_whole() {
    let (region, kind) = (region(&[300.0, 200.0], WALLED), spheres(2, 0.5));
    let obstacle = [particle(Shape::sphere(2, 30.0), DVec3::new(5.0, 100.0, 0.0))];
    let room = Room::new(region, obstacle.iter().cloned(), 1.0);
    let source = Source::Lattice(Lattice::new(&room, &kind.pattern, 9001).unwrap(), room.into());
    let populations = vec![Members { ids: 0..9001, kind, source }];
    let multitude = Multitude { populations, packing: None };
    assert_local(region, &multitude);
    assert_clear(region, &obstacle, &all(&multitude));
}

#[test]
fn dense_packings_are_clear_of_everything() {
    let ball = |dimensions, center| vec![particle(Shape::sphere(dimensions, 7.0), center)];
    let spheroids =
        Kind { has_angle: true, ..kind(Shape::ellipsoid(3, DVec3::new(1.5, 1.0, 1.0))) };
    for (region, obstacles, kinds) in [
        (region(&[30.0; 3], WALLED), vec![], vec![(spheres(3, 1.0), 0.5)]),
        (region(&[5.2; 3], [true; 3]), vec![], vec![(spheres(3, 1.0), 0.5)]),
        (region(&[28.0; 3], [true; 3]), ball(3, DVec3::ZERO), vec![(spheres(3, 0.5), 0.5)]),
        (region(&[90.0, 60.0], WALLED), ball(2, DVec3::Y * 30.0), vec![(spheres(2, 1.0), 0.7)]),
        (region(&[90.0, 90.0, 2.1], [true, true, false]), vec![], vec![(spheres(3, 1.0), 0.4)]),
        (region(&[80.0, 40.0], WALLED), vec![], vec![(kind(Shape::capsule(2, 0.5, 4.0)), 0.6)]),
        (
            region(&[16.0; 3], [true; 3]),
            vec![],
            vec![(kind(Shape::capsule(3, 0.7, 4.0)), 0.25), (spheres(3, 1.0), 0.25)],
        ),
        (region(&[9.0; 3], [true; 3]), vec![], vec![(spheroids, 0.45)]),
    ] {
        assert_clear(region, &obstacles, &all(&packed(region, &obstacles, kinds)));
    }
}

#[test]
fn a_packing_that_is_too_dense_says_so() {
    let multitude = packed(region(&[12.0; 3], [true; 3]), &[], vec![(spheres(3, 1.0), 0.68)]);
    assert!(multitude.placed_with(0..1).is_err());
}

/// The structure factor at a wave with so many periods in the box along each axis.
fn structure(region: Region, centers: &[DVec3], periods: DVec3) -> f64 {
    let waves =
        centers.iter().map(|center| (2.0 * PI * periods.dot(center / region.size)).sin_cos());
    let (sin, cos) = waves.fold((0.0, 0.0), |sum, wave| (sum.0 + wave.0, sum.1 + wave.1));
    (sin * sin + cos * cos) / centers.len() as f64
}

/// Equal spheres that fill a fraction of a periodic square or cube.
fn suspension(dimensions: usize, fraction: f64, count: f64) -> (Region, Multitude) {
    let kind = spheres(dimensions, 1.0);
    let side = (count * kind.mean_volume() / fraction).powf(1.0 / dimensions as f64);
    let region = region(&vec![side; dimensions], [true; 3]);
    (region, packed(region, &[], vec![(kind, fraction)]))
}

/// A crystal, or seams between the tiles, would give a peak that grows with the count. Without order,
/// each value is exponentially distributed about the liquid's, which peaks near 4.
#[test]
fn a_packing_shows_neither_its_tiles_nor_a_crystal() {
    for (dimensions, fraction, count) in [(2, 0.65, 6000.0), (3, 0.128, 8000.0)] {
        let (region, multitude) = suspension(dimensions, fraction, count);
        let centers: Vec<_> = all(&multitude).iter().map(|member| member.center).collect();
        for along in [DVec3::X, DVec3::Y, DVec3::X + DVec3::Y] {
            let periods = 1..(region.size.x / along.length()) as usize;
            let values: Vec<_> = periods
                .map(|periods| structure(region, &centers, along * periods as f64))
                .collect();
            let peak = values.iter().copied().fold(0.0, f64::max);
            // The waves that are over two diameters long, as those of the tiles are.
            let long = values[..values.len() / 4].iter().copied().fold(0.0, f64::max);
            assert!(peak < 20.0 && long < 4.0, "{dimensions}D along {along}: {peak}, {long}");
        }
    }
}

/// The seconds of processor time that some work takes.
fn cpu_seconds(work: impl FnOnce()) -> f64 {
    let now = || {
        let counts = std::fs::read_to_string("/proc/thread-self/schedstat").unwrap();
        1e-9 * counts.split(' ').next().unwrap().parse::<f64>().unwrap()
    };
    let before = now();
    work();
    now() - before
}

#[test]
#[ignore = "prints the table of docs/performance.md"]
fn cost_of_packing() {
    for (dimensions, fraction) in [(2, 0.4), (3, 0.128), (3, 0.5)] {
        for count in [1e4, 1e5, 1e6] {
            let (region, multitude) = suspension(dimensions, fraction, count);
            let side = (250.0 / count).sqrt() * region.size;
            let side = if dimensions == 3 { side.with_x(region.size.x) } else { side };
            let low = 0.3 * region.size.with_x(0.0);
            let pencil = cpu_seconds(|| drop(multitude.placed_within([low, low + side]).unwrap()));
            let whole = cpu_seconds(|| drop(all(&multitude)));
            println!("{dimensions}D, {fraction}, {count}: all {whole:.2} s, 250 {pencil:.3} s");
        }
    }
}
