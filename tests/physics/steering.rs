//! What a program sets between two steps.

use phasefsi::binding::{self, Options, Source};
use phasefsi::{Case, RunError, Simulation, World};

fn case(fluid: &str, particles: &str) -> String {
    format!(
        "domain = {{ size = [4, 3], cells = [40, 30], mean_flow = 'free' }}
         fluid = {{ viscosity = 1, {fluid} }}
         time = {{ step = 0.01, end = 1, constraint_tolerance = 1e-9 }}
         particle = [{particles}]"
    )
}

fn start(text: &str) -> Simulation {
    Simulation::new(&World::solo(), &Case::parse(text).unwrap()).unwrap()
}

fn advance(simulation: &mut Simulation, steps: usize) {
    (0..steps).for_each(|_| simulation.step().unwrap());
}

fn distance(a: [f64; 3], b: [f64; 3]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

#[test]
fn a_setting_acts_as_the_key_of_a_case() {
    let body =
        |keys| case("density = 0.1", &format!("{{ center = [2, 1], radius = 0.6, {keys} }}"));
    let mut given = start(&body("swim = [0, 1], force = [3, 0], tumble_rate = 40, drag = 1"));
    let mut set = start(&body("swim = [1, 0], drag = 1"));
    set.set_swim(&[(0, [0.0, 1.0, 0.0])]).unwrap();
    set.set_force(&[(0, [3.0, 0.0, 0.0])]).unwrap();
    for _ in 0..12 {
        // The same rate again must not draw another wait.
        set.set_tumble_rate(&[(0, 40.0)]).unwrap();
        set.step().unwrap();
    }
    advance(&mut given, 12);
    let [given, set] = [given, set].map(|mut each| each.particles()[0]);
    assert!(given.swim[0] != 0.0, "it has tumbled");
    // The two differ in the first guess of their solves, which have a tolerance of 1e-9.
    for pair in [[given.center, set.center], [given.swim, set.swim], [given.force, set.force]] {
        assert!(distance(pair[0], pair[1]) < 1e-7, "{pair:?}");
    }
}

#[test]
fn an_elongated_squirmer_turns_to_its_heading_also_after_a_pause() {
    let keys = "shape = 'ellipsoid', semi_axes = [0.9, 0.6], propulsion = 'squirmer'";
    let mut simulation =
        start(&case("density = 0.1", &format!("{{ center = [2, 1], swim = [1, 0], {keys} }}")));
    for swim in [[0.0, 2.0, 0.0], [0.0; 3], [-0.3, 0.4, 0.0], [-0.6, 0.8, 0.0], [0.6, -0.8, 0.0]] {
        simulation.set_swim(&[(0, swim)]).unwrap();
        let found = simulation.particles()[0];
        let angle = 2.0 * found.orientation[3].atan2(found.orientation[0]);
        let speed = swim[0].hypot(swim[1]);
        assert!(distance(found.swim, swim) < 1e-12, "{:?} is not {swim:?}", found.swim);
        assert!(distance([speed * angle.cos(), speed * angle.sin(), 0.0], swim) < 1e-9);
        simulation.step().unwrap();
    }
}

#[test]
fn settings_outlast_a_restart_unless_the_case_changes_them() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("saved.h5");
    let source =
        Source::Text(case("density = 0.1", "{ center = [2, 1], radius = 0.6, swim = [1, 0] }"));
    let mut first = binding::open(&World::solo(), &source, Options::default()).unwrap();
    advance(&mut first, 2);
    first.set_swim(&[(0, [0.0, 0.5, 0.0])]).unwrap();
    first.set_force(&[(0, [3.0, 0.0, 0.0])]).unwrap();
    first.set_tumble_rate(&[(0, 80.0)]).unwrap();
    binding::checkpoint(&mut first, Some(&file)).unwrap();
    let restarted = |overrides: &[&str]| {
        let overrides = overrides.iter().map(|&text| text.to_owned()).collect();
        let options =
            Options { overrides, restart: Some(Some(file.clone())), ..Options::default() };
        let mut simulation = binding::open(&World::solo(), &source, options).unwrap();
        advance(&mut simulation, 10);
        simulation.particles()[0]
    };
    advance(&mut first, 10);
    assert_eq!(restarted(&[]), first.particles()[0]);
    let changed = restarted(&["particle.0.force=[0, 1]", "particle.0.tumble_rate=1e-9"]);
    assert_eq!((changed.force, changed.swim), ([0.0, -1.0, 0.0], [0.0, 0.5, 0.0]));
}

#[test]
fn a_bad_setting_is_refused_and_changes_nothing() {
    let free = "{ center = [1, 1], radius = 0.6 }";
    let mut held = start(&case(
        "density = 0",
        &format!("{free}, {{ center = [3, 2], radius = 0.6, fixed = true }}"),
    ));
    let mut adrift = start(&case("density = 0", free));
    let before = [held.particles(), adrift.particles()];
    let along = [1.0, 0.0, 0.0];
    for (result, cause) in [
        (held.set_swim(&[(0, along), (2, along)]), "no particle 2"),
        (held.set_swim(&[(0, along), (1, along)]), "particle 1 is fixed"),
        (held.set_swim(&[(0, along), (0, along)]), "twice"),
        (held.set_force(&[(0, [0.0, 0.0, 1.0])]), "leaves the plane"),
        (held.set_force(&[(0, [f64::NAN, 0.0, 0.0])]), "holds NaN"),
        (held.set_tumble_rate(&[(0, -1.0)]), "from 0 to 10000"),
        (held.set_tumble_rate(&[(0, 10001.0)]), "from 0 to 10000"),
        (adrift.set_force(&[(0, along)]), "net force along x"),
    ] {
        assert!(
            matches!(&result, Err(RunError::Input(text)) if text.contains(cause)),
            "{result:?}"
        );
    }
    assert_eq!([held.particles(), adrift.particles()], before);
    held.set_force(&[(0, along), (1, [0.0; 3])]).unwrap();
}
