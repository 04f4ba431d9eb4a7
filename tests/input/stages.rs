//! Campaigns in stages and branches: a restart keeps the particles, and applies what the case changes.

use std::fs;
use std::path::PathBuf;

use crate::common::{Finished, Job, Scratch, Table, run};

const STEP: f64 = 0.004;

/// A case in a periodic unit box, run in stages of a few steps into one folder.
struct Stages {
    scratch: Scratch,
    case: PathBuf,
    steps: u32,
}

impl Stages {
    fn new(particles: &str) -> Self {
        let scratch = Scratch::new();
        let text = format!(
            "domain = {{ size = [1, 1], cells = [32, 32] }}
             fluid = {{ density = 0.01, viscosity = 1 }}
             time = {{ step = {STEP}, end = 0 }}
             output = {{ diagnostics_every = 1, fields_every = 0, checkpoints_kept = 10 }}
             {particles}"
        );
        Self { case: scratch.write("case.toml", text), scratch, steps: 0 }
    }

    fn job(&self, ranks: usize, folder: &str, steps: u32, settings: &[&str]) -> Job {
        let job = run(ranks, &self.case, &self.scratch.path(folder));
        let job = job.set(&format!("time.end={}", STEP * f64::from(self.steps + steps)));
        settings.iter().fold(job, |job, setting| job.set(setting)).arg("--restart")
    }

    /// Takes four more steps.
    #[track_caller]
    fn stage(&mut self, settings: &[&str]) -> Finished {
        let finished = self.job(1, "out", 4, settings).succeed();
        self.steps += 4;
        finished
    }

    #[track_caller]
    fn refuses(&self, settings: &[&str], words: &str) {
        self.job(1, "out", 4, settings).finish().expect_status(2).expect_log(&[words]);
    }

    /// A job that goes on from the last stage in another folder.
    fn branch(&self, ranks: usize, folder: &str, steps: u32, settings: &[&str]) -> Job {
        let checkpoint = self.scratch.path(&format!("out/checkpoints/step_{:010}.h5", self.steps));
        self.job(ranks, folder, steps, settings).arg(checkpoint)
    }

    fn table(&self, path: &str) -> Table {
        Table::read(self.scratch.path(path))
    }

    /// Some columns of each particle after the last stage.
    fn state<const N: usize>(&self, columns: [&str; N]) -> Vec<[f64; N]> {
        let mut table = self.table("out/particles.csv");
        table.rows.retain(|row| row[0] == self.steps.to_string());
        let columns = columns.map(|name| table.column(name));
        (0..table.rows.len()).map(|row| columns.each_ref().map(|column| column[row])).collect()
    }

    /// The angle of each swimming velocity, which must have this length.
    #[track_caller]
    fn headings(&self, speed: f64) -> Vec<f64> {
        let swims = self.state(["px", "py"]);
        assert!(swims.iter().all(|[x, y]| (x.hypot(*y) - speed).abs() < 1e-12), "{swims:?}");
        swims.iter().map(|[x, y]| y.atan2(*x)).collect()
    }

    /// Requires that no particle has jumped, turned suddenly or changed its size.
    #[track_caller]
    fn assert_continuous(&self) {
        let table = self.table("out/particles.csv");
        for id in 0..self.state(["id"]).len() {
            // A speed of 1 and a spin of 5.
            for (column, most) in [("x", STEP), ("y", STEP), ("qz", 2.5 * STEP), ("mass", 1e-12)] {
                let values = table.particle(id).column(column);
                let is_smooth = values.windows(2).all(|pair| (pair[1] - pair[0]).abs() < most);
                assert!(is_smooth, "{column} of particle {id}: {values:?}");
            }
        }
    }
}

#[test]
fn a_passive_population_starts_swimming_pauses_and_goes_on() {
    let mut stages = Stages::new("population = [{ count = 3, radius = 0.125 }]");
    stages.stage(&[]);
    let settled = stages.state(["x", "y"]);
    stages.stage(&["population.0.speed=0.5"]);
    let headings = stages.headings(0.5);
    assert!((0..3).all(|id| (headings[id] - headings[(id + 1) % 3]).abs() > 0.01), "{headings:?}");
    for ((now, before), heading) in stages.state(["x", "y"]).iter().zip(settled).zip(headings) {
        let travel = (now[0] - before[0]) * heading.cos() + (now[1] - before[1]) * heading.sin();
        assert!((travel / (0.5 * 4.0 * STEP) - 1.0).abs() < 1e-6, "{travel}");
    }

    let tumbling = ["population.0.tumble_rate=300", "population.0.rotational_diffusion=1"];
    stages.stage(&["population.0.speed=0.5", tumbling[0], tumbling[1]]);
    let (headings, events) = (stages.headings(0.5), stages.table("out/events.csv"));
    assert!(events.rows.len() > 3);
    stages.stage(&["population.0.speed=0", tumbling[0], tumbling[1]]);
    stages.headings(0.0);
    stages.stage(&["population.0.speed=0.25"]);
    assert!(stages.headings(0.25).iter().zip(headings).all(|(a, b)| (a - b).abs() < 1e-12));
    assert_eq!(stages.table("out/events.csv"), events);
    stages.assert_continuous();
}

#[test]
fn elongated_squirmers_settle_and_then_swim_along_their_axes() {
    let body = "shape = 'ellipsoid', semi_axes = [0.15, 0.1], propulsion = 'squirmer', beta = -1";
    let mut stages = Stages::new(&format!(
        "particle = [{{ center = [0.5, 0.5], {body}, torque = 1 }}]
         population = [{{ count = 2, {body}, force = [0, -5] }}]"
    ));
    stages.stage(&[]);
    let active = ["particle.0.torque=0", "population.0.force=[0,0]", "population.0.speed=0.5"];
    for (swim, sense) in [("[0.3,0.4]", 1.0), ("[-0.3,-0.4]", -1.0)] {
        stages.stage(&[&active[..], &[&format!("particle.0.swim={swim}")]].concat());
        for (id, [qw, qz, px, py]) in stages.state(["qw", "qz", "px", "py"]).into_iter().enumerate()
        {
            let (sin, cos) = (2.0 * qz.atan2(qw)).sin_cos();
            let speed = if id == 0 { 0.5 * sense } else { 0.5 };
            assert!((px - speed * cos).hypot(py - speed * sin) < 1e-12, "particle {id}");
        }
    }
    stages.refuses(&["particle.0.swim=[0.5,0]"], "particle.0.swim: the orientation");
    stages.stage(&active[..2]);
    stages.headings(0.0);
    stages.assert_continuous();
}

#[test]
fn a_new_seed_draws_the_next_tumble_anew() {
    let swimmer = "center = [0.5, 0.5], radius = 0.15, swim = [0.5, 0], tumble_rate = 20";
    let mut stages = Stages::new(&format!("particle = [{{ {swimmer} }}]"));
    stages.stage(&[]);
    let events = |ranks, seed| {
        let folder = format!("{seed}-{ranks}");
        stages.branch(ranks, &folder, 60, &[&format!("seed={seed}")]).succeed();
        stages.table(&format!("{folder}/events.csv"))
    };
    let branches = [1, 2, 3].map(|seed| events(1, seed));
    let first = branches.each_ref().map(|events| events.column("time")[0]);
    assert!((0..3).all(|seed| first[seed] != first[(seed + 1) % 3]), "{first:?}");
    assert_eq!(events(2, 2), branches[1]);

    stages.job(1, "unbroken", 60, &[]).succeed();
    assert!(stages.table("unbroken/events.csv").rows.ends_with(&branches[0].rows));
}

/// The seed decides the number, the sizes and the places of these particles and obstacles.
#[test]
fn a_new_seed_keeps_a_random_population_and_its_branch_restarts_bit_for_bit() {
    let mut stages = Stages::new(
        "population = [{ count = 2, radius = [0.08, 0.12], fixed = true },
           { volume_fraction = 0.12, radius = [0.07, 0.12], speed = 0.5, tumble_rate = 100 }]",
    );
    stages.stage(&[]);
    stages.branch(1, "branch", 8, &["seed=5"]).succeed();
    stages.stage(&["seed=5"]);
    stages.case = stages.scratch.path("out/case.toml");
    stages.stage(&[]);
    stages.assert_continuous();
    for name in ["particles.csv", "events.csv"] {
        let [whole, branch] =
            ["out", "branch"].map(|run| stages.table(&format!("{run}/{name}")).rows);
        assert!(branch.len() > 3 && whole.ends_with(&branch), "{name}");
    }
}

#[test]
fn only_a_change_that_cannot_apply_is_refused_and_by_its_key() {
    let mut stages = Stages::new(
        "particle = [{ center = [0.5, 0.5], shape = 'box', sides = [0.2, 0.15] }]
         population = [{ count = 2, radius = 0.08 }, { file = 'rods.csv', shape = 'capsule', radius = 0.06, length = 0.2 }]",
    );
    stages.scratch.write("rods.csv", "x,y\n0.1,0.1\n");
    stages.stage(&[]);
    for key_and_value in [
        "particle.0.sides=[0.2,0.16]",
        "particle.0.angle=5",
        "particle.0.fixed=true",
        "population.0.count=3",
        "population.0.radius=[0.07,0.08]",
        "population.0.placement=lattice",
        "population.1.length=0.21",
    ] {
        let key = key_and_value.split('=').next().unwrap();
        stages.refuses(&[key_and_value, "seed=2"], &format!("error: {key}: the "));
    }
    stages.scratch.write("rods.csv", "x,y\n0.1,0.12\n");
    stages.refuses(&[], "population.1.file: the center of particle 3");

    // What a list says of swimming may change.
    stages.scratch.write("rods.csv", "x;y;px;py\n0.1;0.1;0;0.5\n");
    stages.stage(&[]).expect_log(&["the contents of"]);
    assert_eq!(stages.state(["px", "py"])[3], [0.0, 0.5]);

    fs::remove_file(stages.scratch.path("rods.csv")).unwrap();
    stages.stage(&[]).expect_log(&["warning: rods.csv: there is no such file"]);
    assert_eq!(stages.state(["px", "py"])[3], [0.0, 0.5]);
    stages.job(1, "new", 0, &[]).finish().expect_status(2).expect_log(&["cannot read"]);
}

#[test]
fn an_automatic_support_stays_as_it_was() {
    let soft = "center = [0.5, 0.5], radius = 0.07, material = 'elastic', shear_modulus = 5";
    let mut stages =
        Stages::new(&format!("model.elastic_form = 'phase'\nparticle = [{{ {soft} }}]"));
    let support = |stages: &Stages, folder: &str| {
        let case = fs::read_to_string(stages.scratch.path(folder).join("case.toml")).unwrap();
        case.parse::<toml::Table>().unwrap()["model"]["support"].clone()
    };
    let thin = ["model.interface_width=0.012"];
    stages.stage(&[]);
    stages.stage(&thin);
    stages.job(1, "new", 0, &thin).succeed();
    assert_ne!(support(&stages, "out"), support(&stages, "new"));
}

#[test]
fn a_listed_squirmer_is_turned_to_its_heading_and_may_stop() {
    let body = "shape = 'ellipsoid', semi_axes = [0.15, 0.1], propulsion = 'squirmer'";
    let mut stages = Stages::new(&format!("population = [{{ file = 'list.csv', {body} }}]"));
    stages.scratch.write("list.csv", "x,y,px,py\n0.5,0.5,0.3,0.4\n");
    stages.stage(&[]);
    let [qw, qz] = stages.state(["qw", "qz"])[0];
    assert!((2.0 * qz.atan2(qw) - stages.headings(0.5)[0]).abs() < 1e-12);
    stages.scratch.write("list.csv", "x,y,px,py\n0.5,0.5,0,0\n");
    stages.stage(&[]);
    stages.headings(0.0);
    stages.assert_continuous();
}
