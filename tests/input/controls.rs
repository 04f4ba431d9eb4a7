//! A value that leaves another key idle, as a control or a sweep has it.

use std::fs;

use crate::common::{Scratch, run};
use crate::examples::shrunk;
use crate::{check, example};

/// An example, settings that give it a key, the setting that leaves it idle, and that key.
const CONTROLS: &str = "
population | | population.0.speed=0 | population.0.tumble_rate
population | population.0.rotational_diffusion=1 | population.0.speed=0 | population.0.rotational_diffusion
population | | population.0.fixed=true | population.0.speed
population | | population.0.velocity=[0,0] | population.0.speed
capsule | | population.0.speed=0 | population.0.swim_turns
capsule | | population.0.material=nonrotating | population.0.swim_turns
capsule | | population.0.shape=sphere | population.0.length
box | particle.0.radius=0.2 | particle.0.shape=sphere | particle.0.sides
union | | particle.0.part.2.shape=sphere | particle.0.part.2.length
listed | | population.0.fixed=true | population.0.px
tumbling | | particle.0.swim=[0,0] | particle.0.tumble_rate
tumbling | | particle.0.fixed=true | particle.0.drag
tumbling | | particle.0.velocity=[1,0] | particle.0.swim
obstacle | | particle.0.swim=[0,0] | particle.0.bounce
lattice | | population.0.fixed=false | population.1.bounce
squirmer | | particle.0.propulsion=glider | particle.0.beta
squirmer | | particle.0.fixed=true | particle.0.propulsion
elastic | | particle.0.material=rigid | particle.0.shear_modulus
elastic | model.volume_stiffness=3 | particle.0.material=rigid | model.volume_stiffness
elastic | | particle.0.fixed=true | particle.0.material
elastic | | output.fields_every=0 | output.particle_fields
elastic | repulsion.gap=0.1 | repulsion.strength=0 | repulsion.gap
viscous | | particle.0.material=rigid | particle.0.viscosity
torque | | particle.0.material=nonrotating | particle.0.torque
torque | | particle.0.spin=1 | particle.0.torque
rigid | particle.0.spin=1 | particle.0.material=nonrotating | particle.0.spin
rigid | time.s2_limit=0.1 | time.scheme=coupled | time.s2_limit
rigid | time.max_iterations=50 | particle=[] | time.max_iterations
couette | | domain.boundary=[periodic,slip] | domain.wall_velocity.y_low
inflow | | domain.boundary.0=periodic | domain.inflow
body-force | | domain.mean_flow=zero | fluid.body_force
inertia | | fluid.density=0 | fluid.inertia
";

#[test]
fn a_setting_may_leave_a_key_idle_and_the_case_reads_back() {
    let scratch = Scratch::new();
    scratch.write("input-0.csv", fs::read(example("listed").with_extension("csv")).unwrap());
    for control in CONTROLS.trim().lines() {
        let [name, given, setting, key] = control.split('|').map(str::trim).collect::<Vec<_>>()[..]
        else {
            panic!("{control}")
        };
        let job = given.split_whitespace().fold(check(&example(name)), |job, key| job.set(key));
        let note = format!("# note: {key} has no effect");
        let printed = job.set(setting).succeed().expect_log(&[&note]).stdout;
        assert_eq!(check(&scratch.write("case.toml", &printed)).succeed().stdout, printed);
    }
}

#[test]
fn an_idle_key_changes_nothing() {
    for (name, setting, without) in [
        ("tumbling", "particle.0.swim=[0,0]", "particle.0.tumble_rate=0"),
        ("box", "particle.0.fixed=true", "particle.0.force=[0,0]"),
        ("torque", "particle.0.material=nonrotating", "particle.0.torque=0"),
        ("couette", "domain.boundary=[periodic,slip]", "domain.wall_velocity={}"),
        ("body-force", "domain.mean_flow=zero", "fluid.body_force=[0,0]"),
    ] {
        let [idle, plain] = [&[setting][..], &[setting, without]].map(|settings| {
            let scratch = Scratch::new();
            let job = shrunk(run(1, &example(name), &scratch.path("out")), &example(name));
            settings.iter().fold(job, |job, setting| job.set(setting)).succeed();
            ["diagnostics", "particles", "events"]
                .map(|table| fs::read_to_string(scratch.path(&format!("out/{table}.csv"))).unwrap())
        });
        assert_eq!(idle, plain, "{name}");
    }
}

#[test]
fn a_file_may_pause_its_swimmers_or_allow_idle_keys() {
    let scratch = Scratch::new();
    let text = fs::read_to_string(example("population")).unwrap();
    let edited = |start: &str, speed: &str| {
        check(&scratch.write("case.toml", start.to_owned() + &text.replace("speed = 0.5", speed)))
    };
    let note = "note: population.0.tumble_rate has no effect";
    edited("", "speed = 0").succeed().expect_log(&[note]);
    edited("", "").finish().expect_status(2).expect_log(&["tumble_rate: has no", "allow_idle"]);
    edited("allow_idle = true\n", "").succeed().expect_log(&[note]);
}
