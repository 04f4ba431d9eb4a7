//! What the user sees of a run, from rank 0 alone: a bar on a terminal, plain lines in a log.

use std::io::IsTerminal;
use std::time::Instant;

use decomposition::World;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};
use log::Level;

use crate::schemes::Clock;

pub struct Progress {
    is_root: bool,
    bar: Option<ProgressBar>,
    began: Instant,
    first_step: u64,
}

impl Progress {
    pub fn new(world: &World, first_step: u64, end_step: u64) -> Self {
        let has_bar = world.is_root() && log::log_enabled!(Level::Info) && reaches_terminal();
        let bar = has_bar.then(|| {
            let screen = Box::new(console::Term::buffered_stderr());
            let target = ProgressDrawTarget::term_like_with_hz(screen, 4);
            let style = ProgressStyle::with_template("{bar:30} step {pos} of {len}, {eta} left");
            let bar = ProgressBar::with_draw_target(Some(end_step), target)
                .with_style(style.expect("the template is valid"))
                .with_position(first_step)
                .with_finish(ProgressFinish::AndClear);
            bar.reset_eta();
            bar
        });
        Self { is_root: world.is_root(), bar, began: Instant::now(), first_step }
    }

    /// Logs a line, above the bar if there is one.
    pub fn say(&self, level: Level, message: &str) {
        let print = || log::log!(level, "{message}");
        match &self.bar {
            Some(bar) => bar.suspend(print),
            None if self.is_root => print(),
            None => {}
        }
    }

    /// Moves the bar, or else logs a line if one is due.
    pub fn show(&self, clock: Clock, end: u64, line_due: bool) {
        let step = clock.step;
        if let Some(bar) = &self.bar {
            bar.set_length(end);
            bar.set_position(step);
        } else if line_due {
            let pace = self.began.elapsed().as_secs_f64() / (step - self.first_step) as f64;
            let (time, left) = (clock.time(), duration(pace * end.saturating_sub(step) as f64));
            self.say(Level::Info, &format!("step {step} of {end}, time {time:.4e}, {left} left"));
        }
    }
}

/// Whether what is written to standard error ends on a terminal. A launcher passes it through a
/// pipe to its own standard error, so there it is the launcher's that counts.
fn reaches_terminal() -> bool {
    let parent = format!("/proc/{}", std::os::unix::process::parent_id());
    let link = |name| std::fs::read_link(format!("{parent}/{name}")).unwrap_or_default();
    let is_launcher = || {
        let program = link("exe");
        ["orterun", "prterun", "prte", "mpirun", "mpiexec", "mpiexec.hydra"]
            .iter()
            .any(|name| program.ends_with(name))
    };
    std::io::stderr().is_terminal() || (is_launcher() && link("fd/2").starts_with("/dev/pts"))
}

/// A length of time in its two largest units.
pub fn duration(seconds: f64) -> String {
    let seconds = seconds.round() as u64;
    let (minutes, hours, days) = (seconds / 60, seconds / 3600, seconds / 86_400);
    match seconds {
        ..60 => format!("{seconds} s"),
        60..3600 => format!("{minutes} min {} s", seconds % 60),
        3600..86_400 => format!("{hours} h {} min", minutes % 60),
        _ => format!("{days} d {} h", hours % 24),
    }
}
