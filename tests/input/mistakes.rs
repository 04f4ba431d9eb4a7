//! Every mistake gives status 2 before the first step, once, with file, line, key and fix.

use std::fs::File;

use crate::common::{BINARY, Finished, Job, Scratch, phasefsi, run};
use crate::{FLUID, check, example, swimmer_case};

#[track_caller]
fn expect_refusal(job: Job, texts: &[&str]) -> Finished {
    let finished = job.finish().expect_status(2).expect_log(texts);
    assert_eq!(finished.log().matches("error: ").count(), 1, "{}", finished.log());
    finished
}

/// Each line is: text to replace | its replacement | line and key | part of the cause or fix.
const EDITS: &str = r#"
viscosity | viscocity | 7: fluid.viscocity: | Did you mean `viscosity`?
[fluid] | [fluids] | 5: fluids: | Did you mean `fluid`?
radius | Radius | 14: particle.0.Radius: | Did you mean `radius`?
swim | colour | 15: particle.0.colour: | Use one of:
[[particle]] | [[particles]] | 12: particles: | Did you mean `particle`?
[[particle]] | [particle] | 12: particle: | [[double brackets]]
end = 2e-3 | end = 2e-3\nseed = 3 | 11: time.seed: | before any [table]
end = 2e-3 | end = 2e-3\nmobility = 1 | 11: time.mobility: | under [model]
"wall" | "wal" | 4: domain.boundary.1: | Did you mean `wall`?
density = 0.01 | # | 5: fluid.density: | is missing
0.01 | nan | 6: fluid.density: | finite
0.01 | -0.01 | 6: fluid.density: | at least 0
0.01 | 1e-200 | 6: fluid.density: | other units
0.01 | "heavy" | 6: fluid.density: | a number
0.01 | 0,01 | 6: `density = 0,01` | decimal point
"wall" | “wall” | 4: `boundary | straight quotes
end = 2e-3 | end = 2e-3\nend = 1 | 11: `end = 1` | once
[0.5, 0.0] | [0.5, inf] | 15: particle.0.swim.1: | finite
[32, 32] | [32, 32, 32] | 3: domain.cells: | Give 2
[32, 32] | [32, 32.5] | 3: domain.cells.1: | whole number
[32, 32] | [32, 0] | 3: domain.cells.1: | at least 2
[32, 32] | [32, 2000000] | 3: domain.cells.1: | at most 1048576
[32, 32] | [1000000, 1000000] | 3: domain.cells: | limit of 68719476736
[32, 32] | [250000, 250000] | 3: domain.cells: | of memory
2e-3 | 1e9 | 10: time.end: | limit of 9999999999
2e-3 | 2e-4 | 10: time.end: | half a step
[0.5, 0.5] | [0.5, 0.5, 0.5] | 13: particle.0.center: | Give 2
[0.5, 0.5] | [0.5, 1.2] | 13: particle.0.center: | between the walls
0.2 | 0.5 | 14: particle.0.radius: | its own periodic image
0.2 | 0.01 | 14: particle.0.radius: | raise domain.cells
radius = 0.2 | shape = "ellipsoid"\nsemi_axes = [0.55, 0.1] | 14: particle.0.shape: | periodic image
radius = 0.2 | shape = "box" | 12: particle.0.sides: | is missing
radius = 0.2 | shape = "stl" | 14: particle.0.shape: | "polygon" in 2D
swim = [0.5, 0.0] | shape = "capsule"\nlength = 0.3 | 16: particle.0.length: | twice the radius
swim = [0.5, 0.0] | material = "elastic" | 12: particle.0.shear_modulus: | is missing
swim = [0.5, 0.0] | [[particle]]\ncenter = [0.5, 0.5]\nradius = 0.1 | 16: particle.1.center: | same centre
swim = [0.5, 0.0] | swim = [0.5, 0.0]\nbeta = 1 | 16: particle.0.beta: | "squirmer"
swim = [0.5, 0.0] | swim = [0.5, 0.0]\nvelocity = [1, 0] | 15: particle.0.swim: | prescribed velocity
swim = [0.5, 0.0] | velocity = ["x", 0] | 15: particle.0.velocity: | unknown name `x`
swim = [0.5, 0.0] | spin = [0, 0, 1] | 15: particle.0.spin: | one number or formula in 2D
radius = 0.2 | shape = "box"\nsides = [0.3, 0.3]\npropulsion = "squirmer" | 14: particle.0.shape: | must be a sphere
[time] | [contact]\nleast_gap = 0.2\n[time] | 9: contact.least_gap: | [repulsion]
"wall"] | "open"] | 1: domain.inflow: | is missing
["periodic", "wall"] | ["open", "open"] | 4: domain.boundary: | all but one
"wall"] | "open"]\ninflow = "t * x" | 5: domain.inflow: | unknown name `t`
"wall"] | "open"]\ninflow = "1 / y" | 5: domain.inflow: | finite everywhere
"wall"] | "wall"]\nmean_flow = [0, 1] | 5: domain.mean_flow: | not periodic
"wall"] | "wall"]\nwall_velocity.y_low = [0, 1] | 5: domain.wall_velocity.y_low: | slide along itself
"wall"] | "wall"]\nranks = [64, 1] | 5: domain.ranks: | fewer ranks
end = 2e-3 | end = 2e-3\nwall_limit = "12:30" | 11: time.wall_limit: | HH:MM:SS
swim = [0.5, 0.0] | density = 2\nmaterial = "viscous"\nviscosity = 3 | 15: particle.0.density: | needs a rigid particle
swim = [0.5, 0.0] | mass_offset = [0.3, 0] | 15: particle.0.mass_offset: | outside the particle
swim = [0.5, 0.0] | density = 2\nfixed = true | 15: particle.0.density: | has no effect
[time] | gravity = [0, -1]\n[time] | 8: fluid.gravity: | has no effect
[time] | thermal_energy = 1\n[time]\nscheme = "coupled" | 8: fluid.thermal_energy: | the coupled scheme
"wall"]\n[fluid] | "open"]\ninflow = 1\n[fluid]\nthermal_energy = 1 | 7: fluid.thermal_energy: | an open boundary
step = 1e-3\nend = 2e-3 | end = 2\n[output]\nfields_interval = 1e-11 | 11: output.fields_interval: | Raise it
[time] | [model]\nformulation = "paper"\n[time] | 8: model.interface_width: | is missing
"#;

#[test]
fn each_mistake_names_its_file_line_key_and_fix() {
    let scratch = Scratch::new();
    for edit in EDITS.trim().lines() {
        let [old, new, place, fix] = edit.split(" | ").collect::<Vec<_>>()[..] else {
            panic!("{edit}")
        };
        let text = swimmer_case().replacen(&old.replace("\\n", "\n"), &new.replace("\\n", "\n"), 1);
        let case = scratch.write("my case.toml", text);
        expect_refusal(check(&case), &[&format!("my case.toml:{place}"), fix]);
    }
}

#[test]
fn noise_is_refused_beside_what_has_none() {
    for (name, cause) in [("elastic", "soft particles"), ("paper/example1", "paper's model")] {
        expect_refusal(
            check(&example(name)).set("fluid.thermal_energy=1"),
            &["fluid.thermal_energy", cause],
        );
    }
}

#[test]
fn a_key_that_could_not_change_the_result_is_refused() {
    for (name, setting, key) in [
        ("obstacle", "particle.1.swim=[1,0]", "particle.1.swim"),
        ("obstacle", "particle.1.force=[1,0]", "particle.1.force"),
        ("obstacle", "particle.1.material=nonrotating", "particle.1.material"),
        ("rigid", "particle.0.shear_modulus=1", "shear_modulus"),
        ("rigid", "particle.0.viscosity=1", "particle.0.viscosity"),
        ("rigid", "particle.0.tumble_rate=1", "tumble_rate"),
        ("rigid", "particle.0.swim_turns=true", "swim_turns"),
        ("rigid", "particle.0.length=1", "length"),
        ("rigid", "particle.0.axis=[1,0,0]", "axis"),
        ("rigid", "model.volume_stiffness=3", "volume_stiffness"),
        ("ellipsoid", "particle.0.radius=0.1", "radius"),
        ("nonrotating", "particle.0.torque=1", "torque"),
        ("tumbling", "particle.0.bounce=mirror", "bounce"),
        ("couette", "domain.wall_velocity.x_low=[0,1]", "x_low"),
        ("couette", "domain.inflow=1", "inflow"),
        ("couette", "time.max_iterations=5", "max_iterations"),
        ("couette", "output.particle_fields=true", "particle_fields"),
        ("couette", "repulsion.gap=0.5", "gap"),
        ("mean-flow", "fluid.body_force=[1,0]", "body_force"),
        ("population", "population.0.swim=[1,0]", "swim"),
        ("listed", "population.0.radius=0.1", "radius"),
        ("listed", "population.0.placement=lattice", "placement"),
    ] {
        expect_refusal(check(&example(name)).set(setting), &[&format!("{key}: has no effect")]);
    }
}

#[test]
fn an_idle_key_may_keep_its_default_and_a_core_key_gets_a_note() {
    check(&example("obstacle"))
        .set("particle.1.swim=[0,0]")
        .set("particle.1.bounce=none")
        .succeed();
    let noted =
        check(&example("rigid")).set("model.mobility=1e-4").set("model.overlap_energy=1").succeed();
    noted.expect_log(&[
        "note: model.mobility has no effect",
        "note: model.overlap_energy has no effect",
    ]);
}

#[test]
fn a_width_that_the_energies_overrule_gets_a_note() {
    let width = || check(&example("rigid")).set("model.interface_width=0.02");
    assert!(!width().succeed().stdout.contains("# note"));
    let overruled = width().set("model.gradient_energy=1e-3").set("model.well_height=1");
    overruled.succeed().expect_log(&["note: model.interface_width has no effect"]);
}

#[test]
fn the_papers_model_refuses_what_it_lacks() {
    let case = example("bench/periodic-2d");
    for setting in [
        "model.support=window",
        "model.energy_scale=2",
        "model.volume_stiffness=2",
        "repulsion.gap=0.1",
        "particle.0.shape=box",
        "particle.0.material=nonrotating",
    ] {
        let key = setting.split('=').next().unwrap();
        expect_refusal(
            check(&case).set(setting),
            &[&format!("{key}: "), "formulation = \"refined\""],
        );
    }
    for setting in ["model.formulation=refined", "time.scheme=coupled", "particle=[]"] {
        check(&case).set(setting).succeed();
    }
}

#[test]
fn a_bad_override_is_named_instead_of_a_line() {
    for (setting, fix) in [
        ("time.ned=2", "Did you mean `end`?"),
        ("tiem.end=2", "Did you mean `time`?"),
        ("time.end=-1", "at least 0"),
        ("time.end", "time.end=2.0"),
        ("time.end=", "time.end=2.0"),
        ("particle.1.radius=0.1", "Count from 0"),
        ("particle.radius=0.1", "particle.0.radius"),
        ("particle.0.tumble_rate=1e9", "100 tumbles"),
    ] {
        expect_refusal(
            check(&example("tumbling")).set(setting),
            &[&format!("--set {setting}:"), fix],
        );
    }
}

#[test]
fn overlap_at_the_start_is_only_a_warning() {
    let touching = check(&example("obstacle")).set("particle.0.center=[0.9,0.5]").succeed();
    assert!(!touching.log().contains("warning"), "{}", touching.log());
    let overlapping = check(&example("obstacle")).set("particle.0.center=[0.95,0.5]");
    overlapping.succeed().expect_log(&["warning: particles 0 and 1 overlap"]);
    let in_wall = check(&example("obstacle")).set("particle.0.center=[0.4,0.05]");
    in_wall.succeed().expect_log(&["warning: particle 0 reaches into a wall"]);
}

#[test]
fn files_past_their_limits_or_missing_are_refused() {
    let scratch = Scratch::new();
    expect_refusal(check(&scratch.path("absent.toml")), &["cannot read", "absent.toml"]);
    expect_refusal(check(&scratch.write("data.toml", b"PK\x03\x04\x00\x00")), &["plain text"]);
    File::create(scratch.path("huge")).unwrap().set_len(1 << 30).unwrap();
    expect_refusal(check(&scratch.path("huge")), &["limit of 16 MiB"]);
    let case = scratch.write("case.toml", format!("{FLUID}[[population]]\nfile = \"huge\""));
    expect_refusal(check(&case), &["case.toml:13: population.0.file", "limit of 128 MiB"]);
    let open = std::fs::read_to_string(example("stl").with_file_name("octahedron.stl")).unwrap();
    let open = format!("solid\n{}", open.split_once("endfacet\n").unwrap().1);
    let setting = format!("particle.0.file={}", scratch.write("open.stl", open).display());
    expect_refusal(check(&example("stl")).set(&setting), &["particle.0.file: ", "open"]);
}

#[test]
fn a_limit_on_the_process_counts_as_the_memory_at_hand() {
    let limited =
        Job::new("bash", 1).args(["-c", "ulimit -v 600000 && exec \"$@\"", "-", BINARY, "check"]);
    expect_refusal(limited.arg(example("lid")).set("domain.cells=[3000,3000]"), &["ulimit -v"]);
}

#[test]
fn many_ranks_report_a_mistake_once_and_write_nothing() {
    let scratch = Scratch::new();
    let (case, output) = (scratch.write("case.toml", FLUID), scratch.path("out"));
    expect_refusal(run(3, &case, &output).set("fluid.viscosity=0"), &["fluid.viscosity"]);
    expect_refusal(run(3, &case, &output).arg("--restrat"), &["--restart"]);
    expect_refusal(run(3, &case, &output).set("domain.cells=[2,2]"), &["domain.cells", "3 ranks"]);
    expect_refusal(run(3, &case, &output).set("domain.ranks=[2,2]"), &["domain.ranks", "3 ranks"]);
    expect_refusal(run(2, &case, &output).set("domain.cells=[250000,250000]"), &["of memory"]);
    expect_refusal(run(1, &case, &output).args(["--overwrite", "--restart"]), &["only one"]);
    assert!(!output.exists());
}

#[test]
fn ranks_that_see_different_files_stop_together() {
    let scratch = Scratch::new();
    let case = scratch.write("case.toml", FLUID);
    let other = scratch.write("other.toml", FLUID.replace("0.01", "0.02"));
    for (seen, cause) in
        [(other, "ranks 0 and 2 read different cases"), (scratch.path("absent"), "on rank 2")]
    {
        let job = phasefsi(2).arg("run").arg(&case).args([":", "-n", "1", BINARY, "run"]).arg(seen);
        expect_refusal(job.current_dir(scratch.path("")), &[cause]);
    }
}
