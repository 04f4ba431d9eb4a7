//! Checks the crate by value on 1 to 6 ranks and on every vector path of the processor.
//!
//! The program starts itself again for each job, so the process that cargo runs never touches MPI.
//! `MPIEXEC` names the launcher; the default is `mpirun`.

mod grids;
mod halos;
mod holdings;
mod lines;
mod messages;
mod patches;
mod transforms;

use std::env;
use std::fmt::Display;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use decomposition::{Error, Pencils, VectorPath, World};

const JOB: &str = "DECOMPOSITION_TEST_JOB";
const TIME_LIMIT: Duration = Duration::from_secs(300);

/// Lets Open MPI run as root and on more ranks than cores. Other libraries ignore these.
const OPEN_MPI: [(&str, &str); 7] = [
    ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
    ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
    ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
    ("PRTE_MCA_rmaps_default_mapping_policy", "slot:oversubscribe"),
    ("OMPI_MCA_hwloc_base_binding_policy", "none"),
    ("OMPI_MCA_mpi_yield_when_idle", "1"),
    ("OMPI_MCA_pml", "ob1"),
];

fn main() {
    match env::var(JOB).as_deref() {
        Ok("solo") => solo(),
        Ok("ranks") => ranks(),
        Ok("unknown path") => unknown_path(),
        Ok("panic") => panic_on_one_rank(),
        _ => run_jobs(),
    }
}

fn run_jobs() {
    // Like a test named "ranks": another name, `--list` or `--ignored` is meant for other tests.
    let arguments: Vec<_> = env::args().skip(1).collect();
    let for_others = |first: &String| !first.starts_with('-') && !"ranks".contains(first.as_str());
    let only_asks = |argument: &String| argument == "--list" || argument == "--ignored";
    if arguments.first().is_some_and(for_others) || arguments.iter().any(only_asks) {
        return;
    }
    let paths = VectorPath::available();
    for &path in &paths {
        expect_status(0, "solo", None, path);
    }
    for size in 1..=6 {
        expect_status(0, "ranks", Some(size), paths[size % paths.len()]);
    }
    expect_status(0, "unknown path", None, "avx3");
    expect_status(101, "panic", Some(2), paths[0]);
}

fn expect_status(expected: i32, job: &str, size: Option<usize>, path: impl Display) {
    let program = env::current_exe().unwrap();
    let mut command = Command::new(&program);
    if let Some(size) = size {
        command = Command::new(env::var_os("MPIEXEC").unwrap_or("mpirun".into()));
        command.args(["-n", &size.to_string()]).arg(program);
    }
    command.envs(OPEN_MPI).env(JOB, job).stdin(Stdio::null());
    command.env("PHASEFSI_VECTOR", path.to_string());
    if expected != 0 {
        command.stderr(Stdio::null());
    }
    let name = format!("{job} on {} ranks, {path}", size.unwrap_or(1));
    let start = Instant::now();
    let mut child = command.spawn().expect("set MPIEXEC to the MPI launcher");
    while child.try_wait().unwrap().is_none() {
        if start.elapsed() > TIME_LIMIT {
            // SIGTERM, so that the launcher takes its ranks with it.
            let _ = Command::new("kill").arg(child.id().to_string()).status();
            panic!("{name} ran out of time");
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    assert_eq!(child.wait().unwrap().code(), Some(expected), "{name}");
    println!("test {name} ... ok ({:.1?})", start.elapsed());
}

fn solo() {
    let world = World::solo();
    let requested = env::var("PHASEFSI_VECTOR").unwrap();
    assert_eq!(VectorPath::current().to_string(), requested);
    transforms::every_length(&world);
    transforms::faces_share_modes_with_cells(&world);
    on_any_world(&world);
}

fn ranks() {
    let world = World::init().unwrap();
    assert_eq!(World::init().err(), Some(Error::AlreadyStarted));
    on_any_world(&world);
    messages::split_transfers(&world);
    world.limit_messages(24);
    holdings::collectives(&world);
}

fn on_any_world(world: &World) {
    messages::reductions(world);
    messages::agreement(world);
    messages::exchange_in_order(world);
    holdings::collectives(world);
    messages::traffic_and_allocations(world);
    messages::waiting_is_no_work(world);
    messages::halos_send_only_news(world);
    messages::work_hides_what_a_link_carries_meanwhile(world);
    messages::short_waves_reach_only_neighbours(world);
    lines::long_waves_are_shared(world);
    for pencils in grids::awkward(world) {
        halos::by_value(&pencils, 3);
        halos::fold_is_adjoint(&pencils);
        holdings::deliveries(&pencils);
        holdings::sums(&pencils);
        halos::after_a_few_changes(&pencils);
        halos::follow_an_inverse(&pencils);
        lines::differences_are_multipliers(&pencils, false);
        lines::relayed_by_value(&pencils);
        messages::sums_across_modes(&pencils);
        patches::by_value_and_adjoint(&pencils);
        transforms::by_value(&pencils, 5);
        transforms::same_bits_as_alone(&pencils);
        lines::differences_are_multipliers(&pencils.dealing_lines(), true);
    }
    // Layers that travel one field at a time.
    let grid = [2 - world.size() % 2, world.size() / (2 - world.size() % 2)];
    halos::follow_an_inverse(&Pencils::new(world, &[128, 64, 7], &[true; 3], Some(grid)).unwrap());
    // More fields than share a message.
    let pencils = grids::awkward(world).next().unwrap();
    halos::by_value(&pencils, 35);
    transforms::by_value(&pencils, 35);
}

fn unknown_path() {
    let refusal = Pencils::new(&World::solo(), &[4, 4], &[true; 2], None).err();
    assert!(matches!(refusal, Some(Error::VectorPath(text)) if text.contains("portable")));
}

fn panic_on_one_rank() {
    let world = World::init().unwrap();
    assert!(world.is_root(), "this failure must end the job");
    world.barrier();
}
