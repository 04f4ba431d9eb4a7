//! A restart equals the unbroken run, and loses nothing and changes nothing in silence.

mod common;

use std::fs;

use common::campaign::{Campaign, Dice, TABLES};
use common::{Scratch, repository, run, summary};
use decomposition::World;
use decomposition::store::{Reader, Writer};

/// In such a box the paper's decoupled scheme keeps spectra.
const PERIODIC: [&str; 2] =
    ["domain.boundary=['periodic', 'periodic']", "repulsion={ strength = 0.01, range = 0.42 }"];

/// Runs a fixture in three jobs. The first ends off every interval, the second on all of them.
fn in_three_jobs(fixture: &str, settings: &[&str], step: f64, ranks: [usize; 3]) -> Campaign {
    let campaign = Campaign::new(fixture, settings);
    for (ranks, steps) in ranks.into_iter().zip([13.0, 20.0, 40.0]) {
        campaign.restart(ranks).set(&format!("time.end={}", steps * step)).succeed();
    }
    campaign
}

#[test]
fn every_kind_of_state_restarts_bit_for_bit() {
    let (coupled, bdf2) = ("time.scheme='coupled'", "time.method='bdf2'");
    let open = ["domain.boundary=['open', 'wall']", "domain.inflow='y * (3.7 - y)'"];
    let kinds: &[(&str, &[&str], f64, usize)] = &[
        ("swimmers", &PERIODIC, 1e-4, 3),
        ("swimmers-3d", &["domain.boundary=['periodic', 'periodic', 'periodic']"], 1e-4, 1),
        ("swimmers", &[], 1e-4, 3),
        ("swimmers", &[coupled, bdf2], 1e-4, 1),
        ("swimmers-3d", &[], 1e-4, 1),
        ("squirmers", &[], 0.04, 2),
        ("squirmers", &["domain.boundary=['periodic', 'periodic']", "fluid.density=0.1"], 0.04, 1),
        ("windows", &[], 2e-3, 3),
        ("windows", &[coupled], 2e-3, 1),
        ("windows", &["model.support='domain'", bdf2, "fluid.inertia=true"], 2e-3, 1),
        ("windows", &["particle.0.material='viscous'", "particle.0.viscosity=2"], 2e-3, 1),
        ("windows", &[open[0], open[1], "particle.0.center=[0.9, 1.2]"], 2e-3, 1),
    ];
    for &(fixture, settings, step, ranks) in kinds {
        println!("{fixture} with {settings:?}");
        let unbroken = Campaign::finished(fixture, settings, ranks);
        assert!(unbroken.table("events.csv").last("step") > 20.0, "no tumble after a restart");
        in_three_jobs(fixture, settings, step, [ranks; 3]).assert_identical(&unbroken);
    }
}

#[test]
fn other_rank_counts_restart_to_round_off() {
    for (fixture, settings, step, ranks) in
        [("swimmers", &PERIODIC[..], 1e-4, [4, 1, 3]), ("windows", &[], 2e-3, [6, 2, 4])]
    {
        let unbroken = Campaign::finished(fixture, settings, 1);
        in_three_jobs(fixture, settings, step, ranks).assert_close(&unbroken);
    }
}

/// They are chaotic: round-off grows by two to five digits in their 40 steps, as the seed has it. So each
/// half of those is held against one rank that starts from the same state.
#[test]
fn squirmers_restart_on_other_rank_counts_to_round_off() {
    let campaign = Campaign::new("squirmers", &[]);
    campaign.restart(3).set("time.end=0.52").succeed();
    campaign.restart(6).set("time.end=0.8").succeed();
    campaign.assert_close(&Campaign::finished("squirmers", &["time.end=0.8"], 1));
    let on_one_rank = campaign.copy();
    on_one_rank.restart(1).succeed();
    campaign.restart(4).succeed();
    campaign.assert_close(&on_one_rank);
}

#[test]
fn a_checkpoint_needs_none_of_the_files_that_the_case_named() {
    let scratch = Scratch::new();
    let text = fs::read_to_string(repository("tests/fixtures/swimmers.toml")).unwrap();
    let text = text.split("[[particle]]").next().unwrap();
    let case = scratch.write("case.toml", format!("{text}[[population]]\nfile = 'cells.csv'\n"));
    let list = scratch.write("cells.csv", "x,y,radius\n0.25,0.4,0.15\n0.7,0.5,0.16\n");
    let output = scratch.path("out");
    run(1, &case, &output).succeed();
    fs::write(list, "x,y,radius\n0.25,0.4,0.15\n0.75,0.5,0.16\n").unwrap();
    let edited = run(1, &case, &output).arg("--restart").finish();
    edited.expect_status(2).expect_log(&["center of particle 1", "0.7,", "0.75,"]);
    run(1, &output.join("case.toml"), &output).arg("--restart").set("time.end=5e-3").succeed();
    assert_eq!(summary(&output)["steps"], 50);
}

#[test]
fn a_finished_run_is_left_as_it_is() {
    let campaign = Campaign::finished("swimmers", &["time.end=1.3e-3"], 1);
    let before = campaign.contents();
    campaign.restart(2).succeed().expect_log(&["finished already"]);
    campaign.job(1).finish().expect_status(2).expect_log(&["--restart", "--overwrite"]);
    assert!(campaign.contents() == before);

    // Killed between the last checkpoint and the summary.
    fs::remove_file(campaign.file("summary.json")).unwrap();
    campaign.restart(1).succeed();
    assert_eq!(summary(&campaign.output)["finished"], true);
    campaign.assert_identical(&Campaign::finished("swimmers", &["time.end=1.3e-3"], 1));
}

#[test]
fn a_named_checkpoint_continues_in_another_folder_or_in_its_own() {
    let first = Campaign::finished("swimmers", &[], 1);
    let before = first.contents();
    let branch = Campaign::new("swimmers", &[]);
    branch.restart(1).arg(first.checkpoint(20)).succeed();
    assert!(first.contents() == before);
    for name in TABLES {
        let (whole, tail) = (first.table(name).rows, branch.table(name).rows);
        assert!(!tail.is_empty() && whole.ends_with(&tail), "{name}");
    }
    assert_eq!(branch.table(TABLES[0]).column("step")[0], 20.0);
    assert_eq!(branch.steps_in("fields"), [20, 30, 40]);

    let mixing = branch.restart(1).arg(first.checkpoint(10));
    mixing.finish().expect_status(2).expect_log(&["already holds results"]);
    first.restart(1).arg(first.checkpoint(10)).succeed().expect_log(&["back from step 40"]);
    first.assert_identical(&Campaign::finished("swimmers", &[], 1));
}

#[test]
fn the_newest_checkpoints_are_kept_and_the_end_always_has_one() {
    let settings = ["output.checkpoints_kept=2", "output.checkpoint_every=7"];
    assert_eq!(Campaign::finished("swimmers", &settings, 1).steps_in("checkpoints"), [35, 40]);
    let never = Campaign::finished("swimmers", &["output.checkpoint_every=0"], 1);
    assert_eq!(never.names("checkpoints"), ["step_0000000040.h5"]);
}

#[test]
fn a_damaged_checkpoint_falls_back_to_the_one_before() {
    let unbroken = Campaign::finished("swimmers", &[], 2);
    let campaign = Campaign::finished("swimmers", &["time.end=3e-3"], 2);
    let mut bytes = fs::read(campaign.checkpoint(30)).unwrap();
    *bytes.last_mut().unwrap() ^= 1;
    fs::write(campaign.checkpoint(30), bytes).unwrap();
    fs::write(campaign.checkpoint(20), "").unwrap();
    let restart = campaign.restart(2).set("time.end=4e-3").succeed();
    restart.expect_log(&["damaged", "step_0000000030.h5", "step_0000000020.h5", "from step 10"]);
    campaign.assert_identical(&unbroken);
    assert!(campaign.file("checkpoints/step_0000000030.h5.damaged").exists());
}

#[test]
fn no_damage_goes_unseen_or_crashes_and_results_are_never_started_over() {
    let campaign = Campaign::finished("windows", &["time.end=0.004"], 1);
    let sound = fs::read(campaign.checkpoint(2)).unwrap();
    let mut dice = Dice(1);
    for (trial, ranks) in [1, 3].into_iter().enumerate() {
        // One restart tries them all, the newest first.
        for step in 0..200 {
            let mut bytes = sound.clone();
            // Most of what HDF5 must parse lies in the first kilobytes.
            let at = dice.below([4096, bytes.len()][trial]);
            let end = bytes.len().min(at + 1 + dice.below(300));
            match step % 4 {
                0 => bytes[at] ^= 1 << dice.below(8),
                1 => bytes.truncate(at),
                2 => bytes[at..end].iter_mut().for_each(|byte| *byte ^= 1 + dice.below(255) as u8),
                _ => drop(bytes.splice(at..at, vec![0; end - at])),
            }
            fs::write(campaign.checkpoint(step), bytes).unwrap();
        }
        let before = campaign.contents();
        let restart = campaign.restart(ranks).set("time.end=0.08").finish().expect_status(2);
        assert_eq!(restart.log().matches("checksum does not match").count(), 200);
        restart.expect_log(&["no sound checkpoint"]);
        assert!(campaign.contents() == before);
    }
    fs::remove_dir_all(campaign.file("checkpoints")).unwrap();
    campaign.restart(1).finish().expect_status(2).expect_log(&["no sound checkpoint"]);
}

#[test]
fn files_that_are_not_checkpoints_of_this_release_are_refused() {
    let campaign = Campaign::finished("swimmers", &[], 1);
    for (file, cause) in [
        ("fields/step_0000000010.h5", "not a checkpoint"),
        ("diagnostics.csv", "not a checkpoint"),
        ("checkpoints", "not a checkpoint"),
        ("absent.h5", "No such file"),
    ] {
        let restart = campaign.restart(1).arg(campaign.file(file)).finish();
        restart.expect_status(2).expect_log(&[file, cause]);
    }

    let newer = campaign.checkpoint(50);
    let mut writer = Writer::create(&World::solo(), &newer).unwrap();
    writer.scalar("format_version", 99u64);
    writer.finish().unwrap();
    campaign.restart(2).finish().expect_status(2).expect_log(&["format 99", "format 2"]);
    let mut sealed_otherwise = fs::read(&newer).unwrap();
    sealed_otherwise[..512].fill(0);
    fs::write(&newer, sealed_otherwise).unwrap();
    campaign.restart(2).finish().expect_status(2).expect_log(&["format 99", "format 2"]);
}

#[test]
fn another_grid_or_particle_list_is_refused_with_both_values() {
    let campaign = Campaign::finished("swimmers", &[], 1);
    let before = campaign.contents();
    for (setting, words) in [
        ("domain.cells=[24, 20]", ["domain.cells", "[23, 20]", "[24, 20]"]),
        ("domain.size=[1.1, 0.9]", ["domain.size", "[1.0, 0.9]", "[1.1, 0.9]"]),
        ("domain.boundary=['periodic', 'slip']", ["domain.boundary", "wall", "slip"]),
        ("particle.1.radius=0.16", ["radius of particle 1", "0.17", "0.16"]),
        ("particle.0.center=[0.06, 0.409]", ["center of particle 0", "0.05", "0.06"]),
        ("time.end=0.002", ["time.end", "0.002", "0.004"]),
    ] {
        campaign.restart(1).set(setting).finish().expect_status(2).expect_log(&words);
    }
    let text = fs::read_to_string(&campaign.case).unwrap();
    let fewer = campaign.scratch.write("fewer.toml", text.rsplit_once("[[particle]]").unwrap().0);
    let restart = run(2, &fewer, &campaign.output).arg("--restart").finish();
    restart.expect_status(2).expect_log(&["number of particles is 2", "but 1"]);
    assert!(campaign.contents() == before);
}

#[test]
fn changed_parameters_and_intervals_take_effect_and_are_logged() {
    let unchanged = Campaign::finished("swimmers", &["time.end=6e-3"], 1);
    let campaign = Campaign::finished("swimmers", &[], 1);
    let changes = ["time.end=6e-3", "output.diagnostics_every=7", "fluid.viscosity=3"];
    let restart = changes.iter().fold(campaign.restart(1), |job, change| job.set(change));
    restart.set("particle.1.swim=[0.4, 0]").succeed().expect_log(&[
        "time.end from 0.004 to 0.006",
        "output.diagnostics_every from 4 to 7",
        "fluid.viscosity from 1.2 to 3.0",
        "particle.1.swim from",
    ]);
    let table = campaign.table(TABLES[0]);
    assert_eq!(table.column("step")[9..], [36.0, 40.0, 42.0, 49.0, 56.0, 60.0]);
    assert_eq!(table.rows[..11], unchanged.table(TABLES[0]).rows[..11]);
    assert_ne!(table.last("energy"), unchanged.table(TABLES[0]).last("energy"));
    let swimmer = campaign.table(TABLES[1]).particle(1);
    assert!((swimmer.last("px").hypot(swimmer.last("py")) - 0.4).abs() < 1e-14);
    assert!(fs::read_to_string(campaign.file("case.toml")).unwrap().contains("viscosity = 3.0"));
}

#[test]
fn a_new_time_step_keeps_the_time_right() {
    let steady = ["particle.0.tumble_rate=0", "particle.1.tumble_rate=0", "time.method='bdf2'"];
    let shorter = ["--set", "time.step=2.5e-5"];
    let [once, twice] = [(); 2].map(|()| Campaign::finished("swimmers", &steady, 1));
    let restart = once.restart(1).args(shorter).set("time.end=6e-3").succeed();
    restart.expect_log(&["time.step from", "history"]);
    for end in ["time.end=4.33e-3", "time.end=6e-3"] {
        twice.restart(1).args(shorter).set(end).succeed();
    }
    twice.assert_identical(&once);

    let table = once.table(TABLES[0]);
    assert_eq!(table.last("step"), 120.0);
    for (step, time) in table.column("step").into_iter().zip(table.column("time")) {
        assert!((time - 1e-4 * step.min(40.0) - 2.5e-5 * (step - 40.0).max(0.0)).abs() < 1e-16);
    }
    // A history left over from the longer step would add 1.5 long steps of travel: 2.5% of it.
    let same_step = Campaign::finished("swimmers", &[&steady[..], &["time.end=6e-3"]].concat(), 1);
    let [travel, expected] = [&once, &same_step].map(|run| {
        let heights = run.table(TABLES[1]).particle(0).column("x");
        heights[heights.len() - 1] - heights[0]
    });
    assert!((travel / expected - 1.0).abs() < 1e-5, "{travel} against {expected}");
}

#[test]
fn defaults_that_follow_the_time_step_are_logged_as_changes() {
    let campaign = Campaign::finished("windows", &["time.end=0.01"], 1);
    let restart = campaign.restart(1).set("time.step=1e-3").set("time.end=0.02").succeed();
    restart.expect_log(&["model.compliance from"]);
    assert_eq!(campaign.step(), 15);
}

#[test]
fn the_scheme_may_change_either_way() {
    for (fixture, settings, step) in [("swimmers", &PERIODIC[..], 1e-4), ("windows", &[], 2e-3)] {
        let campaign = Campaign::new(fixture, settings);
        for (scheme, steps) in [("decoupled", 10.0), ("coupled", 20.0), ("decoupled", 40.0)] {
            let job = campaign.restart(1).set(&format!("time.scheme='{scheme}'"));
            job.set(&format!("time.end={}", steps * step)).succeed();
        }
        // The schemes differ by their errors in time, and a state read wrongly by far more.
        let [energy, expected] = [campaign, Campaign::finished(fixture, settings, 1)]
            .map(|run| run.table(TABLES[0]).last("kinetic_energy"));
        assert!((energy / expected - 1.0).abs() < 0.01, "{fixture}: {energy} against {expected}");
    }
}

/// With drag on more than eight particles the paper's periodic scheme keeps no spectra, so a
/// checkpoint may lack those that the continued run needs.
#[test]
fn drag_may_be_taken_from_a_crowd() {
    let crowd = "population=[{count=7, radius=0.06, speed=0.5, drag=1e-9}]";
    let settings = [PERIODIC[0], "repulsion={strength=0.01, range=0.1}", crowd, "time.end=1e-3"];
    let [energy, expected] = ["0.0", "1e-9"].map(|drag| {
        let campaign = Campaign::finished("swimmers", &settings, 1);
        campaign
            .restart(1)
            .set(&format!("population.0.drag={drag}"))
            .set("time.end=2e-3")
            .succeed();
        campaign.table(TABLES[0]).last("energy")
    });
    assert!((energy / expected - 1.0).abs() < 1e-5, "{energy} against {expected}");
}

#[test]
fn a_checkpoint_holds_windows_in_a_few_datasets() {
    let campaign = Campaign::finished("windows", &["time.end=0.004"], 3);
    let reader = Reader::open(&World::solo(), &campaign.checkpoint(2)).unwrap();
    assert!(!reader.contains("particles"));
    let cells: Vec<u64> = reader.array("windows/cells").unwrap();
    let offsets: Vec<u64> = reader.array("windows/offset").unwrap();
    let phase: Vec<f64> = reader.array("windows/phase/now").unwrap();
    assert_eq!(reader.array::<u64>("windows/id").unwrap(), [1]);
    let length = cells.iter().product::<u64>() as usize;
    let mass = 0.01 * phase[offsets[0] as usize..][..length].iter().sum::<f64>();
    assert!((mass - campaign.table(TABLES[1]).particle(1).last("mass")).abs() < 1e-12);
}
