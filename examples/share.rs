//! Plays rank 0 of a job of any size in one process, for `scripts/bench.sh share`.
//!
//!     cargo run --release --example share -- CASE RANKS
//!
//! No message is sent or received, so the flow means nothing and the rank holds no ghosts. It prints
//! the processor time of the set-up and of each step, and the peak memory.

use std::error::Error;

fn main() -> Result<(), Box<dyn Error>> {
    let [_, case, ranks] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("give a case file and a number of ranks".into());
    };
    let mut simulation = phasefsi::binding::stand_in(case.as_ref(), ranks.parse()?)?;
    let (setup, mut steps) = (processor_seconds(), Vec::new());
    while !simulation.is_finished() {
        let before = processor_seconds();
        simulation.step()?;
        steps.push(processor_seconds() - before);
    }
    let status = std::fs::read_to_string("/proc/self/status")?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
    let memory = 1024 * peak.ok_or("the peak memory is unknown")?.trim().parse::<u64>()?;
    let report = serde_json::json!({
        "setup": setup, "steps": steps, "memory": memory
    });
    println!("{report}");
    Ok(())
}

fn processor_seconds() -> f64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the call only writes to `time`.
    unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
    time.tv_sec as f64 + 1e-9 * time.tv_nsec as f64
}
