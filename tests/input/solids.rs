//! What is refused or warned of in obstacles and outsides, and where populations go among them.

use crate::common::Scratch;
use crate::{FLUID, check, start};

const PAPER: &str = "[model]\nformulation = 'paper'\ninterface_width = 0.02\ngradient_energy = 0.01\n\
                     well_height = 1\nmobility = 0.01\ncompliance = 0.1\n";

/// Each line is: the keys of a particle | a setting | the key that is named | part of the cause or fix.
const REFUSALS: &str = "
center = [0.5, -0.3], radius = 0.2, fixed = true | seed=1 | particle.0.center | wholly beyond the box
center = [0.5, 0.5], radius = 0.9, fixed = true | seed=1 | particle.0.shape | fills the box
center = [0.5, 0.5], radius = 0.9, outside = true | seed=1 | particle.0.shape | none of the solid
center = [0.5, 0.5], radius = 0.3, outside = true, fixed = false | seed=1 | particle.0.fixed | can only spin
center = [0.5, 0.5], radius = 0.3, outside = true, spin = 1, velocity = [1, 0] | seed=1 | particle.0.velocity | can only spin
center = [0.5, 0.5], radius = 0.45, outside = true, spin = 1 | seed=1 | particle.0.spin | Enlarge the box
center = [0.5, 0.5], shape = 'box', sides = [1, 0.2], velocity = [0, 0], spin = 1 | seed=1 | particle.0.spin | only along its spin
center = [0.5, 0.5], shape = 'capsule', radius = 0.1, length = 5000, angle = 0.001, fixed = true | seed=1 | particle.0.shape | Make it shorter
center = [0.5, 0.5], radius = 0.3, outside = true | domain={size=[1,1],cells=[32,32],boundary=['open','wall'],inflow=1} | domain.boundary | the whole inlet
center = [0.5, 0.5], radius = 0.3, outside = true | paper | particle.0.outside | the paper's model
center = [0.5, 0.0], radius = 0.2, fixed = true | paper | particle.0.center | the paper's model
center = [0.5, 0.5], radius = 0.5, fixed = true | paper | particle.0.radius | the paper's model
";

#[test]
fn a_solid_that_cannot_be_built_is_refused_by_its_key() {
    let scratch = Scratch::new();
    for refusal in REFUSALS.trim().lines() {
        let [keys, setting, key, cause] = refusal.split(" | ").collect::<Vec<_>>()[..] else {
            panic!("{refusal}")
        };
        let (model, setting) = if setting == "paper" { (PAPER, "seed=1") } else { ("", setting) };
        let case = scratch.write("case.toml", format!("particle = [{{ {keys} }}]\n{FLUID}{model}"));
        check(&case).set(setting).finish().expect_status(2).expect_log(&[key, cause]);
    }
}

#[test]
fn only_an_outside_that_is_too_thin_gets_a_warning() {
    let scratch = Scratch::new();
    for (shape, is_thin) in [
        ("radius = 0.5", true),
        ("shape = 'box', sides = [0.97, 0.5]", true),
        ("radius = 0.43", false),
        ("shape = 'box', sides = [1, 0.5]", false),
    ] {
        let cavity = format!("particle = [{{ center = [0.5, 0.5], outside = true, {shape} }}]\n");
        let report = check(&scratch.write("case.toml", cavity + FLUID)).succeed().stdout;
        assert_eq!(report.contains("# warning"), is_thin, "{report}");
        assert_eq!(report.contains("under 2 cells thick"), is_thin, "{report}");
        check(&scratch.write("again.toml", report)).succeed();
    }
}

#[test]
fn populations_are_placed_in_the_fluid_that_solids_leave() {
    let scratch = Scratch::new();
    let solids = "particle = [\n\
        { center = [0.9, 0.5], shape = 'box', sides = [1, 0.8], outside = true },\n\
        { center = [0.2, 0.5], shape = 'box', sides = [2.5, 0.2], fixed = true }]\n";
    for placement in ["random", "lattice"] {
        let members =
            format!("[[population]]\ncount = 20\nradius = 0.04\nplacement = '{placement}'");
        let table = start(1, &scratch.write("case.toml", format!("{solids}{FLUID}{members}")), &[]);
        for y in &table.column("y")[2..] {
            assert!((0.14..=0.36).contains(&(y - 0.5).abs()), "{y}");
        }
    }
}
