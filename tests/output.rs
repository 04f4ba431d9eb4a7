//! What a run writes: tables, snapshots, the summary, the copy of the case and the log.

mod common;

use std::fs;

use common::campaign::{Campaign, TABLES};
use common::{BINARY, Job, launcher, repository, run, summary};
use decomposition::World;
use decomposition::store::Reader;
use phasefsi::{Case, FieldName, Simulation};

fn snapshot(campaign: &Campaign, step: u64) -> Reader {
    Reader::open(&World::solo(), &campaign.file(&format!("fields/step_{step:010}.h5"))).unwrap()
}

#[test]
fn tables_have_the_first_the_last_and_the_scheduled_steps() {
    let campaign = Campaign::finished("swimmers", &["time.end=1e-3"], 1);
    let [diagnostics, particles, events] = TABLES.map(|name| campaign.table(name));
    let energies = "energy,modified_energy,kinetic_energy,elastic_energy,repulsion_energy";
    assert_eq!(
        diagnostics.header[..10].join(","),
        format!("step,time,{energies},dissipation,power,s2")
    );
    assert_eq!(particles.header[..11].join(","), "step,time,id,x,y,z,vx,vy,vz,mass,volume");
    assert_eq!(diagnostics.column("step"), [0.0, 4.0, 8.0, 10.0]);
    assert_eq!(particles.particle(1).column("time"), diagnostics.column("time"));
    let dissipation = diagnostics.column("dissipation");
    assert!(dissipation[0] == 0.0 && dissipation[1..].iter().all(|&value| value > 0.0));

    let manual = fs::read_to_string(repository("docs/outputs.md")).unwrap();
    let summary = summary(&campaign.output);
    let keys = summary.as_object().unwrap().keys();
    for name in diagnostics.header.iter().chain(&particles.header).chain(&events.header).chain(keys)
    {
        assert!(manual.contains(&format!("`{name}`")), "the manual lacks {name}");
    }

    let never = ["output.diagnostics_every=0", "output.fields_every=0"];
    let quiet = Campaign::finished("swimmers", &never, 1);
    assert_eq!(quiet.table(TABLES[0]).column("step"), [0.0, 40.0]);
    assert!(quiet.names("fields").is_empty() && !quiet.file("fields.xdmf").exists());
}

#[test]
fn the_library_gives_exactly_what_the_files_hold() {
    let campaign = Campaign::finished("swimmers", &[], 1);
    let case = Case::load(&campaign.case, &[]).unwrap();
    let mut simulation = Simulation::new(&World::solo(), &case).unwrap();
    while !simulation.is_finished() {
        simulation.step().unwrap();
    }
    let (diagnostics, second) = (campaign.table(TABLES[0]), campaign.table(TABLES[1]).particle(1));
    assert_eq!(simulation.time(), diagnostics.last("time"));
    assert_eq!(simulation.diagnostics().energy, diagnostics.last("energy"));
    assert_eq!(simulation.particles()[1].center, ["x", "y", "z"].map(|name| second.last(name)));
    let pressure = simulation.field(FieldName::Pressure).unwrap();
    assert_eq!((pressure.start, pressure.cells), ([0; 3], [23, 20, 1]));
    assert_eq!(Ok(pressure.values), snapshot(&campaign, 40).array("pressure"));
    assert_eq!(simulation.field(FieldName::Phase(2)), None);
}

#[test]
fn snapshots_do_not_depend_on_the_ranks_and_show_the_particles_where_they_are() {
    for (fixture, cells) in [("swimmers-3d", [13, 10, 11]), ("windows", [48, 37, 1])] {
        let settings = ["output.particle_fields=true", "output.fields_every=20"];
        let runs = [1, 4].map(|ranks| Campaign::finished(fixture, &settings, ranks));
        let [alone, shared] = [0, 1].map(|run| snapshot(&runs[run], 40));
        for name in ["velocity", "vorticity", "pressure", "phi", "label", "phi_1", "sigma_1_xy"] {
            let [one, four] = [&alone, &shared].map(|file| file.array::<f64>(name).unwrap());
            let largest = one.iter().fold(0.0, |largest, value| value.abs().max(largest));
            let agree = one.iter().zip(&four).all(|(a, b)| (a - b).abs() <= 1e-9 * largest);
            assert!(agree && largest > 0.0, "{name} of {fixture}");
        }

        let labels = shared.array::<f64>("label").unwrap();
        let positions = shared.array::<f64>("particles/position").unwrap();
        assert_eq!(positions.len(), 6);
        for (id, position) in positions.chunks(3).enumerate() {
            let [x, y, z] = [0, 1, 2].map(|axis| (position[axis] / 0.1).floor() as usize);
            assert_eq!(labels[(z * cells[1] + y) * cells[0] + x], (id + 1) as f64);
        }
        let swimmer = runs[1].table(TABLES[1]).particle(0);
        for (name, columns) in [("velocity", "vx vy vz"), ("orientation", "qw qx qy qz")] {
            let row: Vec<_> = columns.split(' ').map(|column| swimmer.last(column)).collect();
            assert!(shared.array(&format!("particles/{name}")).unwrap().starts_with(&row));
        }
        for series in ["fields.xdmf", "particles.xdmf"] {
            let text = fs::read_to_string(runs[1].file(series)).unwrap();
            assert_eq!(text.matches("<Time ").count(), 3);
        }
    }
}

#[test]
fn the_table_as_hdf5_holds_what_the_text_would_through_restarts() {
    let text = Campaign::finished("squirmers", &["time.end=0.8"], 3);
    let files =
        Campaign::finished("squirmers", &["time.end=0.72", "output.particle_format=hdf5"], 3);
    assert_eq!(files.steps_in("particles"), [0, 4, 8, 12, 16, 18]);
    assert!(!files.file("particles.csv").exists());

    // A job that was killed after its checkpoint of step 10, and then one that writes text.
    std::fs::remove_file(files.checkpoint(18)).unwrap();
    files.restart(3).set("time.end=0.48").succeed();
    files.restart(3).set("time.end=0.8").set("output.particle_format=csv").succeed();
    assert_eq!(files.steps_in("particles"), [0, 4, 8, 12]);
    let series = std::fs::read_to_string(files.file("particles/particles.xdmf")).unwrap();
    assert_eq!(series.matches("<Time ").count(), 4);

    let table = text.table("particles.csv");
    assert_eq!(files.table("particles.csv").rows, table.rows[4 * 9..]);
    let stored = Reader::open(&World::solo(), &files.file("particles/step_0000000012.h5")).unwrap();
    assert_eq!(stored.array::<u64>("id").unwrap(), Vec::from_iter(0..9));
    for name in &table.header[3..] {
        assert_eq!(stored.array::<f64>(name).unwrap(), table.column(name)[3 * 9..4 * 9], "{name}");
    }

    files.job(1).arg("--overwrite").set("time.end=0").set("output.particle_format=csv").succeed();
    assert!(files.names("particles").is_empty());
}

#[test]
fn the_summary_counts_the_steps_alone() {
    let quiet = ["output.fields_every=0", "output.checkpoint_every=0"];
    let [busy, quiet] = [&[][..], &quiet]
        .map(|settings| summary(&Campaign::finished("swimmers", settings, 2).output));
    assert_eq!(busy["traffic"], quiet["traffic"]);
    let number = |pointer: &str| busy.pointer(pointer).unwrap().as_f64().unwrap();
    assert_eq!([number("/steps"), number("/ranks")], [40.0, 2.0]);
    for key in ["/traffic/messages", "/traffic/bytes", "/traffic/allreduces", "/peak_memory_bytes"]
    {
        assert!(number(key) >= 1.0, "{key}");
    }
    let mut total = 0.0;
    for phase in busy["phases"].as_object().unwrap().values() {
        let [min, mean, max] = ["min", "mean", "max"].map(|key| phase[key].as_f64().unwrap());
        assert!(0.0 <= min && min <= mean && mean <= max, "{phase}");
        total += mean;
    }
    assert!(0.0 < total && total <= number("/seconds_per_step"));
    let work = 39.0 * number("/work_per_step");
    assert!(0.0 < work && work < 40.0 * number("/seconds_per_step"));
    assert!(40.0 * number("/seconds_per_step") < number("/job_seconds"));
    assert!(
        39.0 * number("/after_first_step/seconds_per_step") < 40.0 * number("/seconds_per_step")
    );
    let [slow, fast] =
        [0, 4].map(|link| number(&format!("/after_first_step/awaited_bytes/{link}")));
    assert!(0.0 <= fast && fast < slow && slow < number("/after_first_step/traffic/bytes"));
    assert_eq!(busy["version"], env!("CARGO_PKG_VERSION"));
}

#[test]
fn memory_per_rank_falls_with_more_ranks_also_in_output_and_restart() {
    let large = ["domain.cells=[64, 64, 64]", "output.fields_every=1", "time.end=1e-4"];
    let peak =
        |campaign: &Campaign| summary(&campaign.output)["peak_memory_bytes"].as_f64().unwrap();
    let [one, four] = [1, 4].map(|ranks| {
        let baseline = peak(&Campaign::finished("swimmers-3d", &large[1..], ranks));
        let campaign = Campaign::finished("swimmers-3d", &large, ranks);
        campaign.restart(ranks).set("time.end=2e-4").succeed();
        peak(&campaign) - baseline
    });
    // A quarter, and then ghosts and the buffers of transposes and of MPI-IO.
    assert!(four < 0.45 * one, "{four} bytes on each of four ranks, {one} on one");
}

#[test]
fn the_copy_of_the_case_runs_again_as_it_is_from_any_path() {
    let first = Campaign::finished("windows", &["fluid.viscosity=1.5"], 2);
    let mut second = Campaign::new("windows", &[]);
    second.case = first.file("case.toml");
    second.output = second.scratch.path(&format!("R&D <é>: {0}/{0}", "long ".repeat(30)));
    second.job(2).set("time.end=0.03").succeed();
    second.restart(2).succeed();
    second.assert_identical(&first);
}

#[test]
fn overwrite_deletes_only_what_a_run_wrote() {
    let campaign = Campaign::finished("swimmers", &[], 1);
    let own = ["notes.txt", "fields/mine.h5", "checkpoints/step_10.h5", "plots/energy.png"];
    let own = own.map(|name| campaign.scratch.write(&format!("out/{name}"), "mine"));
    campaign.job(1).arg("--overwrite").set("time.end=1e-3").succeed();
    assert!(own.iter().all(|path| fs::read(path).unwrap() == b"mine"));
    own.iter().for_each(|path| fs::remove_file(path).unwrap());
    assert_eq!(campaign.steps_in("checkpoints"), [0, 10]);
    campaign.assert_identical(&Campaign::finished("swimmers", &["time.end=1e-3"], 1));

    let text = fs::read(&campaign.case).unwrap();
    let case = campaign.scratch.write("work/case.toml", &text);
    let beside_it = run(1, &case, case.parent().unwrap()).arg("--overwrite").finish();
    beside_it.expect_status(2).expect_log(&["would replace your", "case.toml"]);
    assert_eq!(fs::read(case).unwrap(), text);
}

#[test]
fn a_batch_log_gets_plain_lines_from_one_rank() {
    let campaign = Campaign::new("swimmers", &["output.fields_every=0"]);
    let job = campaign.start_endless(2);
    while !job.log().contains(" left") {
        assert!(!job.ranks().is_empty(), "{}", job.log());
        std::thread::sleep(std::time::Duration::from_millis(50));
    }
    let log = job.log();
    assert!(!log.contains(['\r', '\x1b']), "{log}");
    for once in ["process grid [1, 2]", "vector path"] {
        assert_eq!(log.matches(once).count(), 1, "{log}");
    }
}

#[test]
fn a_terminal_gets_a_bar_also_through_a_launcher() {
    let campaign = Campaign::new("swimmers", &[]);
    let command = r#"$LAUNCHER "$BINARY" run "$CASE" --output "$OUTPUT" --overwrite"#;
    for launcher in [String::new(), format!("{} -n 2", launcher())] {
        let job = Job::new("script", 1).args(["--quiet", "--return", "-c", command, "/dev/null"]);
        let job = job.env("SHELL", "/bin/sh").env("LAUNCHER", launcher).env("BINARY", BINARY);
        let job = job.env("CASE", &campaign.case).env("OUTPUT", &campaign.output);
        job.succeed().expect_log(&["░", " of 40, ", "finished at step 40"]);
    }
}
