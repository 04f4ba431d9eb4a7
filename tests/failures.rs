//! A failure ends the whole job with one message, and the last good checkpoint stays.

mod common;

use std::fs;
use std::path::Path;

use common::campaign::Campaign;
use common::{BINARY, Finished, Job, run, signal, summary};
use decomposition::World;
use decomposition::store::Reader;

/// Requires status 1, and that the cause is given once.
#[track_caller]
fn assert_failed(job: Finished, cause: &str) -> Finished {
    assert_eq!(job.log().matches(cause).count(), 1, "{cause:?} in:\n{}", job.log());
    job.expect_status(1)
}

/// Requires that the newest checkpoint is sound and that a run goes on from it.
#[track_caller]
fn assert_continues(campaign: &Campaign) {
    let step = *campaign.steps_in("checkpoints").last().unwrap();
    let end = format!("time.end={}", (step + 5) as f64 * 1e-4);
    campaign.restart(1).set(&end).succeed().expect_log(&[&format!("from step {step},")]);
}

/// Lets no file that a process writes grow past a size, as a full disk or a quota does.
fn limit_files(process: u32, bytes: u64) {
    let limit = libc::rlimit { rlim_cur: bytes, rlim_max: bytes };
    // SAFETY: prlimit reads `limit`, which outlives the call, and writes nowhere.
    let status =
        unsafe { libc::prlimit(process as i32, libc::RLIMIT_FSIZE, &limit, std::ptr::null_mut()) };
    assert_eq!(status, 0);
}

#[test]
fn a_disk_that_fills_during_a_checkpoint_a_snapshot_or_a_row_ends_the_job() {
    for (place, checkpoint_every, fields_every) in
        [("checkpoints/step_", 10, 0), ("fields/step_", 0, 10), (".csv", 0, 0)]
    {
        let checkpoints = format!("output.checkpoint_every={checkpoint_every}");
        let fields = format!("output.fields_every={fields_every}");
        let campaign = Campaign::new("swimmers", &[&checkpoints, &fields]);
        let job = campaign.start_endless(2);
        // The tables take thousands of steps to reach the size of a snapshot.
        job.ranks().into_iter().for_each(|rank| limit_files(rank, 30_000));
        let job = assert_failed(job.finish(), "cannot write");
        if campaign.rows() < 20 {
            job.expect_log(&[place]);
        }
        assert_eq!(campaign.table("diagnostics.csv").rows.len(), campaign.rows());
        let names = || [campaign.names("checkpoints"), campaign.names("fields")].concat();
        assert!(!names().iter().any(|name| name.ends_with(".partial")), "{:?}", names());
        // An abort within a write leaves MPI-IO's own lock file, which the next job removes.
        assert_continues(&campaign);
        assert!(names().iter().all(|name| name.ends_with(".h5")), "{:?}", names());
    }
}

#[test]
fn a_write_that_fails_on_one_rank_ends_the_job() {
    let campaign = Campaign::new("swimmers", &[]);
    let job = campaign.start_endless(2);
    limit_files(job.ranks()[1], 0);
    assert_failed(job.finish(), "cannot write");
    assert_continues(&campaign);
}

#[test]
fn a_rank_that_crashes_ends_the_job() {
    let campaign = Campaign::new("swimmers", &[]);
    let job = campaign.start_endless(3);
    signal(job.ranks()[2], libc::SIGKILL);
    assert_ne!(job.finish().status, Some(0));
    assert_continues(&campaign);
}

#[test]
fn an_unwritable_folder_is_found_before_the_first_step() {
    // Permissions do not bind root, but nobody can create a folder where a file is.
    let campaign = Campaign::new("swimmers", &[]);
    let file = campaign.scratch.write("out/checkpoints", "");
    assert_failed(run(2, &campaign.case, &file.join("out")).finish(), "cannot create");
    assert_failed(campaign.job(2).finish(), "cannot create").expect_log(&["out/checkpoints"]);
    fs::remove_file(file).unwrap();
    fs::create_dir_all(campaign.file("fields/.trial.partial")).unwrap();
    assert_failed(campaign.job(2).finish(), "cannot write").expect_log(&["out/fields"]);
    assert_eq!(campaign.rows(), 0);
}

#[test]
fn a_folder_that_one_rank_cannot_see_is_refused() {
    let campaign = Campaign::new("swimmers", &[]);
    let on_own_disk =
        r#"node=${OMPI_COMM_WORLD_RANK:-$PMI_RANK}; mkdir $node; cd $node; exec "$@""#;
    let job = Job::new("sh", 2).args(["-c", on_own_disk, "sh", BINARY, "run"]).arg(&campaign.case);
    let job = job.args(["--output", "out"]).current_dir(campaign.scratch.path(""));
    job.finish().expect_status(2).expect_log(&["rank 1 cannot see out"]);
}

/// Puts a NaN into one cell of a checkpoint, and seals the file again as the manual describes.
fn poison(path: &Path, dataset: &str, cell: usize) {
    let values: Vec<f64> = Reader::open(&World::solo(), path).unwrap().array(dataset).unwrap();
    let mut bytes = fs::read(path).unwrap();
    let at = bytes.windows(8).position(|word| word == values[cell].to_le_bytes()).unwrap();
    bytes[at..at + 8].copy_from_slice(&f64::NAN.to_le_bytes());

    const K: u64 = 0x9e37_79b9_7f4a_7c15;
    let fold = |x: u64| x ^ (x >> 32);
    let checksum = bytes[512..].chunks(8).zip(0u64..).fold(0u64, |sum, (word, i)| {
        let word = word.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
        let x = fold(word.wrapping_add(i.wrapping_mul(K)));
        sum.wrapping_add(fold(K.wrapping_mul(fold(K.wrapping_mul(x)))))
    });
    let seal = format!("sealed HDF5\nbytes {}\nchecksum {checksum:016x}\n", bytes.len());
    bytes[..seal.len()].copy_from_slice(seal.as_bytes());
    fs::write(path, bytes).unwrap();
}

#[test]
fn a_nan_on_one_rank_ends_the_job_and_never_reaches_a_checkpoint() {
    let campaign = Campaign::finished("swimmers", &["output.checkpoints_kept=2"], 1);
    let sound = fs::read(campaign.checkpoint(40)).unwrap();
    for dataset in ["fluid/velocity_x/now", "fluid/pressure", "particles/1/stress_0/old"] {
        poison(&campaign.checkpoint(40), dataset, 15 * 23 + 14);
        for every in [1, 1000] {
            let job = campaign.restart(3).set("time.end=1");
            assert_failed(job.set(&format!("output.checkpoint_every={every}")).finish(), "NaN");
            assert_eq!(summary(&campaign.output)["state"], "failed");
            assert_eq!(campaign.steps_in("checkpoints"), [30, 40]);
        }
        let branch = Campaign::new("swimmers", &[]);
        assert_failed(branch.restart(3).arg(campaign.checkpoint(40)).finish(), "NaN");
        assert!(branch.names("checkpoints").is_empty());
        fs::write(campaign.checkpoint(40), &sound).unwrap();
    }
    assert_continues(&campaign);
}

#[test]
fn a_solve_that_does_not_converge_leaves_a_checkpoint_of_the_last_good_step() {
    let settings =
        ["time.scheme='coupled'", "output.checkpoint_every=0", "output.diagnostics_every=1"];
    let unbroken = Campaign::finished("swimmers", &settings, 2);
    // A limit that the easiest step meets, and some later step does not.
    let iterations = unbroken.table("diagnostics.csv").column("iterations");
    let easiest = (2..30).min_by_key(|&step| iterations[step] as u64).unwrap();
    let campaign = Campaign::new("swimmers", &settings);
    campaign.job(2).set(&format!("time.end={}", (easiest - 1) as f64 * 1e-4)).succeed();
    let job = campaign.restart(2).set(&format!("time.max_iterations={}", iterations[easiest]));
    let job = assert_failed(job.finish(), "did not converge");
    let saved = *campaign.steps_in("checkpoints").last().unwrap();
    assert!(saved >= easiest as u64);
    job.expect_log(&[&format!("in step {}:", saved + 1), "time.max_iterations"]);
    campaign.restart(2).succeed();
    campaign.assert_identical(&unbroken);
}

#[test]
fn two_live_runs_cannot_share_a_folder_and_a_killed_one_leaves_no_lock() {
    let campaign = Campaign::new("swimmers", &["output.fields_every=0"]);
    let mut first = campaign.start_endless(1);
    let intruders = [campaign.restart(2).start(), campaign.job(1).arg("--overwrite").start()];
    for intruder in intruders {
        intruder.finish().expect_status(2).expect_log(&["another run is using"]);
    }
    assert!(!first.has_ended());
    first.kill();
    assert_continues(&campaign);
}

/// The step that a message advises.
fn advised_step(log: &str) -> f64 {
    let (_, advice) = log.rsplit_once("Try time.step = ").expect(log);
    advice.split_once(',').unwrap().0.parse().unwrap()
}

#[test]
fn s2_far_from_one_warns_with_a_step_that_helps_and_a_limit_stops_the_run() {
    let campaign = Campaign::new("swimmers", &["time.end=0.2", "output.fields_every=0"]);
    let long = || campaign.job(2).arg("--overwrite").set("time.step=0.01");
    let warned = long().succeed().expect_log(&["|s2 - 1|", "may be wrong"]).log();
    assert!(warned.matches("may be wrong").count() <= 5, "{warned}");
    assert_failed(long().set("time.s2_limit=0.01").finish(), "time.s2_limit");
    assert!(campaign.step() < 20);

    let shorter = format!("time.step={}", advised_step(&warned));
    let calm = campaign.job(1).arg("--overwrite").set(&shorter).succeed().log();
    assert!(!calm.contains("|s2 - 1|"), "{calm}");
}

#[test]
fn the_drift_of_s2_counts_although_the_refined_model_pulls_it_back() {
    let campaign = Campaign::finished("windows", &["output.diagnostics_every=1"], 1);
    let table = campaign.table("diagnostics.csv");
    let greatest = |values: Vec<f64>, exact: f64| {
        values.into_iter().fold(0.0, |greatest, value| (value - exact).abs().max(greatest))
    };
    let (drift, left) =
        (greatest(table.column("s2_drift"), 0.0), greatest(table.column("s2"), 1.0));
    assert!(left < drift, "{left} is left of {drift}");
    let limit = format!("time.s2_limit={:e}", 0.5 * (left + drift));
    assert_failed(campaign.job(1).arg("--overwrite").set(&limit).finish(), "time.s2_limit");
}
