//! A case that would quietly give wrong physics gets a warning, before its run or during it.

use std::path::PathBuf;

use phasefsi::Case;

use crate::common::{Scratch, phasefsi, run, summary};
use crate::{check, example};

/// A cylinder in a channel at a Reynolds number of 100 by the mean inflow, and 150 by its peak.
fn cylinder(scratch: &Scratch) -> PathBuf {
    let case = "domain = { size = [1, 0.41], cells = [200, 82], boundary = ['open', 'wall'], \
                inflow = '4 * 1.5 * y * (0.41 - y) / 0.41^2' }\n\
                fluid = { density = 1, viscosity = 1e-3 }\n\
                time = { step = 1e-3, end = 2 }\n\
                particle = [{ center = [0.2, 0.2], radius = 0.05, fixed = true }]";
    scratch.write("cylinder.toml", case)
}

fn warnings(case: &std::path::Path, settings: &str) -> String {
    let settings: Vec<_> = settings.split_whitespace().map(str::to_owned).collect();
    Case::load(case, &settings).unwrap().warnings().join("\n")
}

#[test]
fn inertia_that_is_off_gets_a_warning_where_it_matters() {
    let scratch = Scratch::new();
    let cylinder = cylinder(&scratch);
    let words = ["warning: the Reynolds number of particle 0 is about 150", "fluid.inertia = true"];
    check(&cylinder).succeed().expect_log(&words);
    run(1, &cylinder, &scratch.path("out")).set("time.end=0").succeed().expect_log(&words);

    let thin = "fluid.viscosity=0.01";
    for (case, settings, warns) in [
        (cylinder.clone(), "fluid.inertia=true", false),
        (cylinder.clone(), "fluid.density=0", false),
        (cylinder.clone(), "fluid.viscosity=0.1", false),
        // Parallel flows advect nothing.
        (cylinder, "particle=[]", false),
        (example("couette"), thin, false),
        (example("body-force"), thin, false),
        (example("couette"), "fluid.viscosity=0.01 fluid.start_velocity=['sin(pi*y)',0]", false),
        (example("inflow"), thin, true),
        (example("lid"), thin, true),
        (example("inertia"), "fluid.inertia=false", true),
        (example("rigid"), "fluid.density=3", false),
        (example("rigid"), "fluid.density=100", true),
        (example("box"), "fluid.density=100", true),
        (example("squirmer"), "fluid.density=10", true),
        // A glider stirs the fluid only through its drag.
        (example("tumbling"), "fluid.density=1000", true),
        (example("tumbling"), "fluid.density=1000 particle.0.drag=0", false),
    ] {
        let found = warnings(&case, settings);
        assert_eq!(found.contains("Reynolds"), warns, "{case:?} with {settings}: {found}");
    }
}

#[test]
fn a_step_too_long_for_the_flow_past_an_obstacle_is_foreseen() {
    let scratch = Scratch::new();
    let found =
        |step| warnings(&cylinder(&scratch), &format!("fluid.inertia=true time.step={step}"));
    assert_eq!(found(1e-3), "");
    assert!(found(1.6e-3).contains("time.step = 0.0016 is too long"), "{}", found(1.6e-3));
}

/// The gap beside a large obstacle speeds the flow up fivefold, which no estimate knows.
#[test]
fn the_measured_flow_shows_what_the_estimates_miss() {
    let scratch = Scratch::new();
    let case = "domain = { size = [2, 1], cells = [48, 24], boundary = ['open', 'slip'], inflow = 1 }\n\
                fluid = { density = 1, viscosity = 1 }\n\
                time = { step = 0.0125, end = 0.25 }\n\
                particle = [{ center = [1, 0.5], radius = 0.36, fixed = true }]";
    let case = scratch.write("case.toml", case);
    for (setting, concern, words) in [
        ("fluid.inertia=true", "step", "time.step = 0.0125 is too long"),
        ("fluid.inertia=false", "inertia", "the Reynolds number of particle 0"),
    ] {
        assert_eq!(warnings(&case, setting), "");
        let output = scratch.path(concern);
        let words = format!("warning: at the speeds of step 20, {words}");
        run(2, &case, &output).set(setting).succeed().expect_log(&[&words]);
        let recorded = summary(&output)["warnings"].as_array().unwrap().clone();
        assert!(recorded.iter().any(|warning| warning["concern"] == concern), "{recorded:?}");
    }
}

#[test]
fn a_collapse_of_the_energy_balance_has_the_last_word_in_every_later_job() {
    let scratch = Scratch::new();
    let (case, output) = (cylinder(&scratch), scratch.path("out"));
    let job = |step: &str, end: &str| {
        let job = run(1, &case, &output).arg("--restart").set("domain.cells=[60,25]");
        job.set("fluid.inertia=true").set(step).set(end).succeed().log()
    };
    for log in [job("time.step=0.012", "time.end=1.2"), job("time.step=1e-3", "time.end=1.205")] {
        let (_, closing) = log.split_once("finished at step").expect(&log);
        assert!(closing.contains("in doubt: the energy balance has collapsed"), "{log}");
    }
    phasefsi(1).arg("status").arg(&output).succeed().expect_log(&["has collapsed"]);

    // Going back to before it takes the warnings away.
    let first = output.join("checkpoints/step_0000000000.h5");
    let again = run(1, &case, &output).set("domain.cells=[60,25]").set("fluid.inertia=true");
    again.set("time.end=5e-3").arg("--restart").arg(first).succeed();
    assert_eq!(summary(&output)["warnings"], serde_json::json!([]));
}

#[test]
fn a_straight_pipe_needs_no_inertia_but_a_cylinder_across_the_box_does() {
    let scratch = Scratch::new();
    let case = "domain = { size = [0.25, 1, 1], cells = [4, 16, 16], mean_flow = [1, 0, 0] }\n\
                fluid = { density = 30, viscosity = 1 }\n\
                time = { step = 0.01, end = 0.2 }\n\
                particle = [{ center = [0, 0.5, 0.5], shape = 'cylinder', radius = 0.37, length = 0.25, fixed = true, outside = true }]";
    let case = scratch.write("case.toml", case);
    let log = run(1, &case, &scratch.path("out")).succeed().log();
    assert!(!log.contains("Reynolds"), "{log}");
    let across = warnings(&case, "particle.0.outside=false domain.mean_flow=[0,1,0]");
    assert!(across.contains("Reynolds number of particle 0"), "{across}");
}

#[test]
fn a_narrow_ramp_gets_a_warning_where_something_may_slide_past_it() {
    let scratch = Scratch::new();
    let case = "domain = { size = [12, 12], cells = [72, 72], boundary = ['periodic', 'wall'] }\n\
                fluid = { density = 0, viscosity = 1 }\n\
                time = { step = 1e-3, end = 1 }\n\
                particle = [{ center = [3, 6], radius = 1, fixed = true }, { center = [9, 1.1], radius = 1 }]";
    let case = scratch.write("pair.toml", case);
    let (still, spinner) = ("particle.1.fixed=true", "particle.1.velocity=[0,0] particle.1.spin=1");
    for (settings, warns) in [
        (String::new(), true),
        (format!("{still} particle.1.center=[5.1,6]"), false),
        (format!("{still} domain.wall_velocity.y_high=[1,0]"), false),
        (format!("{still} domain.wall_velocity.y_low=[1,0]"), true),
        (spinner.to_owned(), true),
        (format!("{spinner} particle.1.center=[9,6]"), false),
        (format!("{spinner} particle.1.center=[5.1,6]"), true),
    ] {
        let narrow = warnings(&case, &format!("{settings} model.obstacle_ramp=0.75"));
        assert_eq!(narrow.contains("obstacle_ramp"), warns, "{settings}");
        assert!(!warnings(&case, &settings).contains("obstacle_ramp"), "{settings}");
    }
}
