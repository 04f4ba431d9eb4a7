//! Chains of jobs that are stopped, killed and submitted again.

mod common;

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::time::{Duration, SystemTime};

use common::campaign::{Campaign, Dice};
use common::{BINARY, Finished, Job, launcher, phasefsi, repository, signal, summary};

/// Requires a clean stop: status 0, a checkpoint of that step, and the word to continue.
#[track_caller]
fn assert_stopped(campaign: &Campaign, job: Finished, reason: &str) {
    job.expect_status(0).expect_log(&["stopped at step", reason]);
    let summary = summary(&campaign.output);
    assert_eq!((&summary["finished"], &summary["reason"]), (&false.into(), &reason.into()));
    assert_eq!(campaign.steps_in("checkpoints").last(), Some(&campaign.step()));
}

/// Runs a few steps past all that a campaign has reached, and returns the same run unbroken.
fn conclude(campaign: &Campaign, fixture: &str, settings: &[&str], ranks: usize) -> Campaign {
    let step = campaign.steps_in("checkpoints").last().unwrap() + 13;
    let end = format!("time.end={}", step as f64 * 1e-4);
    campaign.restart(ranks).set(&end).succeed();
    assert_eq!(summary(&campaign.output)["finished"], true);
    Campaign::finished(fixture, &[settings, &[&end]].concat(), ranks)
}

#[test]
fn every_way_of_stopping_leaves_the_tables_of_the_unbroken_run() {
    let settings = ["output.fields_every=500", "output.checkpoint_every=0"];
    let campaign = Campaign::new("swimmers", &settings);
    for number in [libc::SIGUSR1, libc::SIGTERM, libc::SIGINT] {
        // One rank hears of it, and all stop.
        let job = campaign.start_endless(2);
        signal(job.ranks()[1], number);
        assert_stopped(&campaign, job.finish(), "signal");
    }
    let job = campaign.start_endless(2);
    signal(job.id(), libc::SIGUSR1);
    assert_stopped(&campaign, job.finish(), "signal");

    let job = campaign.start_endless(2);
    fs::write(campaign.file("STOP"), "").unwrap();
    assert_stopped(&campaign, job.finish(), "stop file");
    assert!(!campaign.file("STOP").exists());

    let endless = || campaign.restart(2).set("time.end=1000");
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs();
    for job in [
        endless().set("time.wall_limit=0.3"),
        endless().set("time.wall_limit=1e6").args(["--wall-limit", "0.001"]),
        endless().env("SLURM_JOB_END_TIME", now.to_string()),
    ] {
        let before = campaign.step();
        assert_stopped(&campaign, job.finish(), "wall limit");
        assert!(campaign.step() > before, "a chain of such jobs would never end");
    }
    campaign.assert_identical(&conclude(&campaign, "swimmers", &settings, 2));
}

#[test]
fn a_run_killed_before_its_first_interval_continues() {
    let settings = ["output.fields_every=500", "output.checkpoint_every=100000000"];
    let campaign = Campaign::new("swimmers", &settings);
    campaign.start_endless(1).kill();
    assert_eq!(campaign.steps_in("checkpoints"), [0]);
    campaign.assert_identical(&conclude(&campaign, "swimmers", &settings, 1));
}

#[test]
fn twenty_kills_on_changing_ranks_leave_the_unbroken_run() {
    let campaign = Campaign::new("swimmers-3d", &[]);
    let is_writing = |folder| campaign.names(folder).iter().any(|name| name.ends_with(".partial"));
    let mut dice = Dice(3);
    let (mut choice, mut during_writes) = (0, 0);
    for kill in 0..20 {
        choice = (choice + 1 + dice.below(3)) % 4;
        let before = campaign.rows();
        let mut job = campaign.restart(choice + 1).set("time.end=1000").start();
        // One kill in four meets a job that is still starting up.
        let started = match kill % 4 {
            0 => job.wait_until(|| campaign.output.exists()),
            _ => job.wait_until(|| campaign.rows() > before),
        };
        assert!(started, "{}", job.log());
        let longest = if kill % 4 == 0 { 400 } else { 40 };
        std::thread::sleep(Duration::from_millis(dice.below(longest) as u64));
        if let Some(folder) = [None, Some("checkpoints"), None, Some("fields")][kill % 4] {
            job.wait_until(|| is_writing(folder));
        }
        assert!(!job.has_ended() && !job.log().contains("damaged"), "{}", job.log());
        job.kill();
        during_writes += usize::from(is_writing("checkpoints") || is_writing("fields"));
    }
    assert!(during_writes > 0, "no kill met a write");
    campaign.assert_close(&conclude(&campaign, "swimmers-3d", &[], 1));
    assert!(!is_writing("checkpoints"));
}

#[test]
fn status_tells_where_a_campaign_stands() {
    let campaign = Campaign::new("swimmers", &["output.fields_every=0"]);
    let status = || phasefsi(1).arg("status").arg(&campaign.output).finish();
    status().expect_status(2).expect_log(&["holds no run"]);
    campaign.job(1).succeed();
    let s2 = format!("{:.6}", campaign.table("diagnostics.csv").last("s2"));
    status().expect_status(0).expect_log(&["finished", "40 of 40", &s2, "step_0000000040.h5"]);

    let mut job = campaign.start_endless(1);
    status().expect_log(&["running", "of 10000000"]);
    job.kill();
    status().expect_log(&["killed"]);
    campaign.restart(1).set("time.end=1000").set("time.wall_limit=1e-3").succeed();
    let log = status().expect_log(&["stopped: wall limit", "time left"]).log();
    assert!(!log.contains("unknown"), "{log}");
}

/// Stands in for Slurm: `sbatch` notes its arguments, and `squeue` says that time is up.
struct MockSlurm(Campaign);

impl MockSlurm {
    fn new() -> Self {
        let mut campaign = Campaign::new("swimmers", &[]);
        campaign.case =
            campaign.scratch.write("R&D é/my case.toml", fs::read(&campaign.case).unwrap());
        campaign.output = campaign.scratch.path("R&D é/$HOME's out");
        for (name, body) in [
            ("bin/sbatch", r#"printf '%s\n' "$@" >"$SUBMITTED""#),
            ("bin/squeue", r#"case "$*" in *%e*) date +%s ;; *) echo 1:00:00 ;; esac"#),
        ] {
            let path = campaign.scratch.write(name, format!("#!/bin/sh\n{body}\n"));
            fs::set_permissions(path, fs::Permissions::from_mode(0o755)).unwrap();
        }
        Self(campaign)
    }

    /// The script and its arguments.
    fn command(&self, settings: &[&str]) -> Vec<String> {
        let paths = [&repository("jobs/campaign.sbatch"), &self.0.case, &self.0.output];
        let paths = paths.into_iter().map(|path| path.to_str().unwrap());
        paths.chain(settings.iter().flat_map(|s| ["--set", s])).map(str::to_owned).collect()
    }

    /// Runs one job, and returns the arguments with which it submitted the next.
    fn job(&self, command: &[String], status: i32) -> Option<Vec<String>> {
        let (scratch, path) = (&self.0.scratch, std::env::var("PATH").unwrap());
        let submitted = scratch.path("submitted");
        Job::new("bash", 1)
            .args(command)
            .env("PATH", format!("{}:{path}", scratch.path("bin").display()))
            .env("PHASEFSI", BINARY)
            .env("MPIEXEC", launcher())
            .env("SUBMITTED", &submitted)
            .env("SLURM_JOB_ID", "7")
            .env("SLURM_NTASKS", "2")
            .env("SLURM_JOB_PARTITION", "long")
            .finish()
            .expect_status(status);
        let arguments = fs::read_to_string(&submitted).ok()?;
        fs::remove_file(submitted).unwrap();
        Some(arguments.lines().map(str::to_owned).collect())
    }
}

#[test]
fn the_job_script_submits_itself_until_the_run_has_finished() {
    let slurm = MockSlurm::new();
    let command = slurm.command(&["time.end = 3e-4"]);
    for step in 1..3 {
        let next = slurm.job(&command, 0).expect("the run is not finished");
        assert_eq!(next[..3], ["--ntasks=2", "--time=1:00:00", "--partition=long"]);
        assert!(next.ends_with(&command), "{next:?}");
        assert_eq!(slurm.0.step(), step);
    }
    assert_eq!(slurm.job(&command, 0), None);
    slurm.0.assert_identical(&Campaign::finished("swimmers", &["time.end=3e-4"], 2));
}

#[test]
fn the_job_script_ends_the_chain_on_a_failure_or_a_stop_file() {
    let slurm = MockSlurm::new();
    assert_eq!(slurm.job(&slurm.command(&["fluid.viscosity=-1"]), 2), None);
    assert_eq!(slurm.job(&slurm.command(&["time.s2_limit=1e-15"]), 1), None);
    fs::write(slurm.0.file("STOP"), "").unwrap();
    assert_eq!(slurm.job(&slurm.command(&[]), 0), None);
    assert_eq!(summary(&slurm.0.output)["reason"], "stop file");
}
