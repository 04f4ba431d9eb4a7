//! Chains of jobs that are stopped, killed and submitted again.

mod common;

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::time::{Duration, Instant, SystemTime};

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
    let end = format!("time.end={}", step as f64 * if fixture == "windows" { 2e-3 } else { 1e-4 });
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

/// Kills jobs on changing ranks at random moments, and requires the unbroken run after all that.
/// Returns how many kills met the start of a job, and how many a write.
fn kill_often(fixture: &str, seed: u64, kills: usize) -> [usize; 2] {
    let settings = ["output.checkpoint_every=3", "output.fields_every=5"];
    let campaign = Campaign::new(fixture, &settings);
    let is_writing = |folder| campaign.names(folder).iter().any(|name| name.ends_with(".partial"));
    let newest = || campaign.steps_in("checkpoints").last().copied();
    let mut dice = Dice(seed);
    let (mut during_starts, mut during_writes) = (0, 0);
    let mut start_up = Duration::from_millis(200);
    for kill in 0..kills {
        let (before, began) = (newest(), Instant::now());
        let mut job = campaign.restart(1 + dice.below(4)).set("time.end=1000").start();
        // One kill in four falls anywhere in the start-up, and one just after the restart has
        // begun to cut the tables. The others come after a new checkpoint, half of them in a write.
        let (started, longest) = match kill % 4 {
            0 => (true, start_up),
            1 => (job.wait_for_log("running steps"), Duration::from_millis(20)),
            _ => (job.wait_until(|| newest() > before), Duration::from_millis(30)),
        };
        assert!(started, "{}", job.log());
        start_up = if kill % 4 == 1 { began.elapsed() } else { start_up };
        let ranks = job.ranks();
        std::thread::sleep(longest.mul_f64(dice.below(1000) as f64 / 1000.0));
        if kill % 4 == 3 {
            let folder = ["checkpoints", "fields"][dice.below(2)];
            job.wait_until(|| is_writing(folder));
        }
        assert!(!job.has_ended() && !job.log().contains("damaged"), "{}", job.log());
        during_starts += usize::from(!job.log().contains("running steps"));
        if !ranks.is_empty() && dice.below(2) == 0 {
            signal(ranks[dice.below(ranks.len())], libc::SIGKILL);
            assert_ne!(job.finish().status, Some(0));
        } else {
            job.kill();
        }
        during_writes += usize::from(is_writing("checkpoints") || is_writing("fields"));
        assert!(newest() >= before, "a checkpoint was lost");
    }
    campaign.assert_close(&conclude(&campaign, fixture, &settings, 1));
    assert!(!is_writing("checkpoints") && !is_writing("fields"));
    [during_starts, during_writes]
}

#[test]
fn twenty_kills_on_changing_ranks_leave_the_unbroken_run() {
    let [_, during_writes] = kill_often("swimmers-3d", 3, 20);
    assert!(during_writes > 0, "no kill met a write");
}

/// In short campaigns, since round-off from the changing ranks grows over a long run.
#[test]
#[ignore = "takes minutes; scripts/check-faults.sh runs it"]
fn a_thousand_kills_leave_the_unbroken_runs() {
    let (mut starts, mut writes) = (0, 0);
    for seed in 0..50 {
        let fixture = ["swimmers", "swimmers-3d", "windows"][seed % 3];
        let [during_starts, during_writes] = kill_often(fixture, seed as u64, 20);
        (starts, writes) = (starts + during_starts, writes + during_writes);
        println!("{} kills: {starts} in a start, {writes} left half a file", 20 * (seed + 1));
    }
}

#[test]
fn processes_that_mpi_did_not_connect_are_refused() {
    let campaign = Campaign::new("swimmers", &[]);
    let job = campaign.job(1).env("SLURM_STEP_NUM_TASKS", "4").finish();
    job.expect_status(2).expect_log(&["started 4 processes", "--mpi=pmix"]);
    assert!(!campaign.output.exists());
    // mpirun starts its daemons with srun, and even its only rank inherits their count.
    let words: Vec<_> = launcher().split_whitespace().map(str::to_owned).collect();
    let job = Job::new(&words[0], 1).args(&words[1..]).args(["-n", "1", BINARY, "run"]);
    let job = job.arg(&campaign.case).arg("--output").arg(&campaign.output);
    job.env("SLURM_STEP_NUM_TASKS", "4").succeed();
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

/// Stands in for Slurm, whose `squeue` says that time is up. `scripts/check-slurm.sh` uses the
/// real one.
struct MockSlurm(Campaign);

impl MockSlurm {
    fn new() -> Self {
        let mut campaign = Campaign::new("swimmers", &[]);
        campaign.case =
            campaign.scratch.write("R&D é/my case.toml", fs::read(&campaign.case).unwrap());
        campaign.output = campaign.scratch.path("R&D é/$HOME's out");
        let squeue = r#"case "$*" in
            *=7\ *) printf '1\n2\n' ;; # The whole array.
            *%e) date +%s ;; *%l) echo 1:00:00 ;; *%f) echo 'a&b' ;; *%h) echo NO ;; *) echo '(null)' ;;
            esac"#;
        for (name, body) in [
            ("bin/sbatch", r#"printf '%s\n' "$@" $SLURM_ARRAY_JOB_ID >"$SUBMITTED""#),
            ("bin/scontrol", r#"[ -z "$FORBIDDEN" ] && printf '%s\n' "$@" >"$SUBMITTED""#),
            ("bin/squeue", squeue),
            // Plays a run that Slurm must end at the time limit, and checks what srun would read.
            ("bin/late", r#"[ $SLURM_KILL_BAD_EXIT = 1 ] && $FIRST "$@"; kill $PPID; exit 143"#),
            // Plays an MPI that crashes in its first few starts.
            (
                "bin/shaky",
                r#"echo >>"$0.n"; [ $(wc -l <"$0.n") -gt $CRASHES ] || exit 139; $FIRST "$@""#,
            ),
        ] {
            let path = campaign.scratch.write(name, format!("#!/bin/sh\n{body}\n"));
            fs::set_permissions(path, fs::Permissions::from_mode(0o755)).unwrap();
        }
        Self(campaign)
    }

    /// The script and its arguments.
    fn command(&self, setting: &str) -> Vec<String> {
        let paths = [&repository("jobs/campaign.sbatch"), &self.0.case, &self.0.output];
        let paths = paths.into_iter().map(|path| path.to_str().unwrap());
        paths.chain(["--set", setting]).map(str::to_owned).collect()
    }

    /// The last task of an array, which has the array's id, on three nodes.
    fn job(&self, setting: &str) -> Job {
        let (scratch, path) = (&self.0.scratch, std::env::var("PATH").unwrap());
        Job::new("bash", 1)
            .args(self.command(setting))
            .env("PATH", format!("{}:{path}", scratch.path("bin").display()))
            .env("PHASEFSI", BINARY)
            .env("MPIEXEC", launcher())
            .env("SUBMITTED", scratch.path("submitted"))
            .env("SLURM_JOB_ID", "7")
            .env("SLURM_ARRAY_JOB_ID", "7")
            .env("SLURM_ARRAY_TASK_ID", "3")
            .env("SLURM_JOB_NUM_NODES", "3")
            .env("SLURM_TASKS_PER_NODE", "1(x2),2")
    }

    /// The arguments with which the last job asked for the next.
    fn submitted(&self) -> Option<Vec<String>> {
        let path = self.0.scratch.path("submitted");
        let arguments = fs::read_to_string(&path).ok()?;
        fs::remove_file(path).unwrap();
        Some(arguments.lines().map(str::to_owned).collect())
    }
}

#[test]
fn the_job_script_goes_on_until_the_run_has_finished() {
    let (slurm, end) = (MockSlurm::new(), "time.end = 3e-4");
    slurm.job(end).succeed();
    assert_eq!(slurm.submitted().unwrap(), ["requeue", "7_3"]);

    slurm.job(end).env("FORBIDDEN", "yes").env("SLURM_MEM_PER_NODE", "900").succeed();
    let options = "--no-requeue --ntasks=4 --nodes=3 --mem=900 --time=1:00:00 --constraint=a&b";
    let options = options.split(' ').chain(["--exclusive"]).map(str::to_owned);
    assert_eq!(slurm.submitted(), Some(options.chain(slurm.command(end)).collect()));
    assert_eq!(slurm.0.step(), 2);

    slurm.job(end).succeed().expect_log(&["The run has finished"]);
    assert_eq!(slurm.submitted(), None);
    slurm.0.assert_identical(&Campaign::finished("swimmers", &[end], 4));
}

#[test]
fn the_job_script_ends_the_chain_on_a_failure_or_a_stop_file() {
    let slurm = MockSlurm::new();
    slurm.job("fluid.viscosity=-1").finish().expect_status(2).expect_log(&["chain ends here"]);
    slurm.job("time.s2_limit=1e-15").finish().expect_status(1);
    fs::write(slurm.0.file("STOP"), "").unwrap();
    slurm.job("time.end=1").succeed().expect_log(&["stopped on request"]);
    assert_eq!(slurm.submitted(), None);
}

#[test]
fn a_launch_that_crashes_as_it_starts_is_tried_three_times() {
    let job = |slurm: &MockSlurm, crashes| {
        let job = slurm.job("time.end=1e-4").env("MPIEXEC", "shaky").env("FIRST", launcher());
        job.env("CRASHES", crashes).finish()
    };
    job(&MockSlurm::new(), "2").expect_status(0).expect_log(&["crashed", "The run has finished"]);
    job(&MockSlurm::new(), "3").expect_status(139).expect_log(&["chain ends here"]);
}

#[test]
fn a_chain_without_progress_stops_and_says_why() {
    let slurm = MockSlurm::new();
    let job = || slurm.job("time.end=1").env("SLURM_NTASKS", "2");
    // A job that overruns its time goes on in the next only if it has saved something.
    job().env("MPIEXEC", "late").env("FIRST", launcher()).succeed().expect_log(&["time limit"]);
    assert!(slurm.submitted().is_some());
    let idle = job().env("MPIEXEC", "late").env("FIRST", "true").finish();
    idle.expect_status(1).expect_log(&["no new checkpoint", "Raise --time"]);
    assert_eq!(slurm.submitted(), None);

    job().succeed();
    assert!(slurm.submitted().is_some());
    job().finish().expect_status(1).expect_log(&["3 jobs in a row", "in reserve", "Raise --time"]);
    assert_eq!(slurm.submitted(), None);
}
