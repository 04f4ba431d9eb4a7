//! Repulsion and steering, on bodies that are placed by hand.

use decomposition::{Holdings, Pencils, Post, World};
use glam::{DQuat, DVec3};

use super::body::{Body, Pose};
use super::neighbours::{Neighbours, placed};
use super::repulsion::repulsion;
use super::spatial::Twist;
use super::steering::{Event, EventKind, schedule_tumble, steer};
use crate::case::{Bounce, Case, Particle, Repulsion, Setup};
use crate::geometry::samples::{Random, gap, shapes};
use crate::geometry::{Shape, wall_gap};

const SURFACES: Repulsion = Repulsion::Surfaces { strength: 2.0, gap: 0.4 };
const CENTERS: Repulsion = Repulsion::Centers { strength: 2.0, range: 3.0, wall_range: 1.5 };

/// A box of side 20 with cells of 0.2, walls along y, and a free particle of each shape.
fn channel(law: Repulsion, shapes: &[Shape]) -> Setup {
    let list = |items: [&str; 3]| items[..shapes[0].dimensions()].join(", ");
    let text = format!(
        "domain = {{ size = [{}], cells = [{}], boundary = [{}] }}
         fluid = {{ density = 1, viscosity = 1 }}
         time = {{ step = 1, end = 1 }}
         particle = [{{ center = [{}], radius = 1 }}]",
        list(["20"; 3]),
        list(["100"; 3]),
        list(["'periodic'", "'wall'", "'periodic'"]),
        list(["5"; 3]),
    );
    let mut setup = Case::parse(&text).unwrap().setup().clone();
    let particle = |shape: &Shape| Particle { shape: shape.clone(), ..setup.particles[0].clone() };
    setup.particles = shapes.iter().map(particle).collect();
    setup.tags = (0..shapes.len()).collect();
    (setup.repulsion, setup.contact) = (Some(law), None);
    setup
}

fn neighbours(setup: &Setup) -> Neighbours {
    let pencils = Pencils::new(&World::solo(), &[1, 1], &[true; 2], None).unwrap();
    Neighbours::new(setup, &Holdings::new(Post::new(&pencils), setup.particles.len(), false).into())
}

fn pose(x: f64, y: f64) -> Pose {
    Pose { center: DVec3::new(x, y, 0.0), orientation: DQuat::IDENTITY }
}

fn evaluate(setup: &Setup, poses: &[Pose]) -> (f64, Vec<Twist>) {
    let mut gradients = vec![Twist::unit(0); poses.len()];
    (
        repulsion(&mut neighbours(setup), setup, poses, &mut gradients, &mut Default::default()),
        gradients,
    )
}

#[track_caller]
fn assert_energy(setup: &Setup, poses: &[Pose], expected: f64) {
    let energy = evaluate(setup, poses).0;
    assert!((energy - expected).abs() <= 1e-11 * expected, "{energy} is not {expected}");
}

#[test]
fn spheres_follow_both_laws_exactly() {
    let disks = [1.0, 1.0].map(|radius| Shape::sphere(2, radius));
    let poses = [pose(0.5, 1.1), pose(58.7, 1.1)];
    let paper = |ratio: f64| 2.0 * (ratio.powi(6) - 1.0).powi(2);
    let pair_and_wall = [
        (CENTERS, paper(3.0 / 1.8), paper(1.5 / 1.1)),
        (SURFACES, 2.0 * 1.5_f64.powi(3), 2.0 * 0.75_f64.powi(3)),
    ];
    for (law, pair, wall) in pair_and_wall {
        let mut setup = channel(law, &disks);
        assert_energy(&setup, &poses, pair + 2.0 * wall);
        setup.particles[0].fixed = true;
        assert_energy(&setup, &poses, pair + wall);
        setup.particles[1].fixed = true;
        assert_energy(&setup, &poses, 0.0);
    }
    let touching_twice = channel(SURFACES, &[5.0, 4.8].map(|radius| Shape::sphere(2, radius)));
    assert_energy(&touching_twice, &[pose(0.0, 10.0), pose(10.0, 10.0)], 2.0 * 2.0 * 0.125);
}

/// Slides the last body along `toward` until the least gap is `wanted`.
fn approach(setup: &Setup, poses: &mut [Pose], toward: DVec3, wanted: f64) {
    let mut neighbours = neighbours(setup);
    for _ in 0..200 {
        let excess = neighbours.least_gap(setup, poses) - wanted;
        poses[poses.len() - 1].center += toward * excess;
        if excess.abs() < 1e-4 {
            return;
        }
    }
    panic!("the bodies never met");
}

/// The energy is of the size that spheres would have, and its gradient matches its differences.
fn check_contact(setup: &Setup, poses: &[Pose], distance: f64) {
    const STEP: f64 = 1e-6;
    let (energy, gradients) = evaluate(setup, poses);
    if setup.repulsion == Some(SURFACES) {
        let ratio = energy / (2.0 * (1.0 - distance / 0.4).powi(3));
        assert!((0.99..4.0).contains(&ratio), "{ratio} times the energy of spheres");
    }
    let modes: &[usize] =
        if setup.domain.dimensions == 2 { &[0, 1, 5] } else { &[0, 1, 2, 3, 4, 5] };
    for (id, gradient) in gradients.iter().enumerate() {
        for &mode in modes {
            let [ahead, behind] = [STEP, -STEP].map(|step| {
                let mut moved = poses.to_vec();
                moved[id] = moved[id].moved(Twist::unit(mode) * step);
                evaluate(setup, &moved).0
            });
            let slope = (ahead - behind) / (2.0 * STEP);
            let shape = &setup.particles[id].shape;
            assert!(
                (slope - gradient[mode]).abs() <= 1e-5 * energy,
                "{shape:?}, mode {mode}: {slope} and {gradient:?}"
            );
        }
    }
}

#[test]
fn gradients_match_differences_for_every_pair_of_shapes() {
    for dimensions in [2, 3] {
        let (shapes, mut random) = (shapes(dimensions, 1.0), Random::new(dimensions));
        for (first, distance) in shapes.iter().flat_map(|shape| [(shape, 0.15), (shape, -0.1)]) {
            let start = Pose { orientation: random.turn(), ..pose(1.0, 10.0) };
            let (alone, mut poses) = (channel(SURFACES, std::slice::from_ref(first)), [start]);
            approach(&alone, &mut poses, DVec3::Y, distance);
            check_contact(&alone, &poses, distance);
            for second in &shapes {
                let pair = channel(SURFACES, &[first.clone(), second.clone()]);
                let mut poses = [start, Pose { orientation: random.turn(), ..pose(13.0, 10.3) }];
                approach(&pair, &mut poses, DVec3::X, distance);
                check_contact(&pair, &poses, distance);
            }
        }
        check_contact(&channel(CENTERS, &shapes[..2]), &[pose(0.5, 1.3), pose(18.0, 1.4)], 0.0);
    }
}

#[test]
fn a_rod_is_turned_to_lie_beside_another_and_is_pushed_off_one_that_it_crosses() {
    let rod = Shape::capsule(3, 1.0, 8.0);
    let setup = channel(SURFACES, &[rod.clone(), rod]);
    let load = |y: f64, turn: DQuat| {
        evaluate(&setup, &[pose(9.0, 9.0), Pose { orientation: turn, ..pose(9.0, y) }]).1[1] * -1.0
    };
    let torque = |angle: f64| load(11.2, DQuat::from_rotation_z(angle)).angular.z;
    assert!(torque(0.0).abs() < 1e-12 && torque(0.02) < -1.0 && torque(-0.02) > 1.0);
    assert!((torque(2e-6) / torque(1e-6) - 2.0).abs() < 1e-3, "the torque jumps");
    let pushes = [11.3, 11.0, 10.5, 10.0].map(|y| load(y, DQuat::from_rotation_y(1.0)).linear.y);
    assert!(pushes[0] > 0.0 && pushes.is_sorted(), "{pushes:?}");
}

#[test]
fn the_search_misses_no_pair_among_mixed_sizes() {
    for dimensions in [2, 3] {
        let mut random = Random::new(dimensions);
        let radius = |id: usize| {
            if id % 150 == 7 { 4.0 } else { 0.1 + 0.1 * (id % 7) as f64 }
        };
        let shapes: Vec<_> = (0..400).map(|id| Shape::sphere(dimensions, radius(id))).collect();
        let setup = channel(SURFACES, &shapes);
        let scatter =
            |_| pose(0.0, 10.0).moved(Twist::linear(random.point() * DVec3::new(50.0, 10.0, 50.0)));
        let poses: Vec<_> = (0..400).map(scatter).collect();
        let (region, body) = (setup.domain.region(), |id: usize| placed(&setup, id, poses[id]));
        let pairs = (0..400).flat_map(|i| (0..i).map(move |j| (i, j)));
        let between = pairs.map(|(i, j)| gap(&region, &body(i), &body(j)));
        let gaps: Vec<_> = between.chain((0..400).map(|id| wall_gap(&region, &body(id)))).collect();
        assert_energy(
            &setup,
            &poses,
            gaps.iter().map(|gap| 2.0 * (1.0 - gap / 0.4).max(0.0).powi(3)).sum(),
        );
        let least = gaps.into_iter().fold(f64::INFINITY, f64::min);
        assert!((neighbours(&setup).least_gap(&setup, &poses) - least).abs() < 1e-12);
    }
}

/// The events of `steps` equal steps to `end`, for bodies that stay where they are.
fn events(setup: &Setup, start: &[(Pose, DVec3)], steps: u64, end: f64) -> Vec<Event> {
    let mut bodies: Vec<_> =
        start.iter().map(|&(pose, swim)| Body { pose, swim, ..Body::default() }).collect();
    for (id, body) in bodies.iter_mut().enumerate() {
        body.tumble_rate = setup.particles[id].tumble_rate;
        schedule_tumble(setup, id, body, 0.0);
    }
    let (mut neighbours, mut events) = (neighbours(setup), Vec::new());
    for step in 1..=steps {
        steer(
            setup,
            &mut neighbours,
            &mut bodies,
            step,
            end * step as f64 / steps as f64,
            &mut events,
        );
    }
    events
}

/// The Kolmogorov–Smirnov test at the level 0.001.
#[track_caller]
fn assert_uniform(values: impl Iterator<Item = f64>) {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    let count = values.len() as f64;
    let errors = values.iter().enumerate().map(|(rank, value)| (value - rank as f64 / count).abs());
    assert!(count > 1000.0 && errors.fold(0.0, f64::max) < 1.95 / count.sqrt());
}

fn bearing(direction: DVec3) -> f64 {
    0.5 + direction.y.atan2(direction.x) / std::f64::consts::TAU
}

#[test]
fn tumbles_are_poisson_and_uniform_whatever_the_step() {
    for dimensions in [2, 3] {
        let mut setup = channel(SURFACES, &vec![Shape::sphere(dimensions, 1.0); 3]);
        setup.particles[..2].iter_mut().for_each(|particle| particle.tumble_rate = 4.0);
        let start = [(pose(5.0, 5.0), 3.0 * DVec3::X); 3];
        let all = events(&setup, &start, 7, 2000.0);
        let of = |id: usize| all.iter().filter(move |event| event.tag == id);
        assert_eq!(of(2).count(), 0);
        assert!(of(0).zip(of(1)).all(|(a, b)| a.time != b.time));
        assert_uniform(of(1).zip(of(1).skip(1)).map(|(a, b)| (-4.0 * (b.time - a.time)).exp()));
        assert_uniform(all.iter().map(|event| bearing(event.swim)));
        assert!(all.iter().all(|event| (event.swim.length() - 3.0).abs() < 1e-10));
        match dimensions {
            2 => assert!(all.iter().all(|event| event.swim.z == 0.0)),
            _ => assert_uniform(all.iter().map(|event| 0.5 + event.swim.z / 6.0)),
        }
        let finer = events(&setup, &start, 20_000, 2000.0);
        let essence = |event: &Event| (event.time, event.tag, event.swim);
        assert!(all.iter().map(essence).eq(finer.iter().map(essence)));
        assert!(finer.iter().all(|event| event.step == (10.0 * event.time).ceil() as u64));
        setup.seed += 1;
        assert_ne!(events(&setup, &start, 1, 10.0)[0].time, all[0].time);
    }
}

#[test]
fn a_swimmer_is_mirrored_once_when_it_points_into_something_in_range() {
    for (law, to_obstacle, to_wall) in [(SURFACES, 2.4, 1.4), (CENTERS, 3.0, 1.5)] {
        let mut setup = channel(law, &vec![Shape::sphere(2, 1.0); 3]);
        setup.particles[0].fixed = true;
        setup.particles[1].bounce = Bounce::Mirror;
        let swim = DVec3::new(1.0, 2.0, 0.0);
        let turns = |at: Pose, swim: DVec3| {
            let start = [(pose(0.0, 10.0), DVec3::ZERO), (at, swim), (pose(10.0, 10.0), swim)];
            let events = events(&setup, &start, 3, 1.0);
            assert!(events.iter().all(|event| (event.tag, event.kind) == (1, EventKind::Bounce)));
            events.iter().map(|event| event.swim.truncate().to_array()).collect::<Vec<_>>()
        };
        assert_eq!(turns(pose(20.01 - to_obstacle, 10.0), swim), [[-1.0, 2.0]]);
        assert_eq!(turns(pose(5.0, 20.01 - to_wall), swim), [[1.0, -2.0]]);
        assert!(turns(pose(19.99 - to_obstacle, 10.0), swim).is_empty());
        assert!(turns(pose(5.0, 19.99 - to_wall), swim).is_empty());
        assert!(turns(pose(5.0, 19.0), -swim).is_empty());
        assert!(turns(pose(8.0, 10.0), swim).is_empty(), "a free particle is no obstacle");
    }
}

#[test]
fn a_random_bounce_is_uniform_over_the_outward_directions() {
    let mut setup = channel(SURFACES, &vec![Shape::sphere(3, 1.0); 1500]);
    setup.particles.iter_mut().for_each(|particle| particle.bounce = Bounce::Random);
    let all = events(&setup, &[(pose(5.0, 1.2), -2.0 * DVec3::Y); 1500], 2, 1.0);
    assert_eq!(all.len(), 1500);
    assert_uniform(all.iter().map(|event| event.swim.y / 2.0));
    assert_uniform(all.iter().map(|event| bearing(event.swim.with_y(event.swim.z))));
}
