//! Every particle seen from outside: its pose, its propulsion, its steering and its neighbours. No grid.

mod body;
mod ensemble;
mod forecast;
mod moments;
mod neighbours;
mod repulsion;
mod spatial;
mod steering;
#[cfg(test)]
mod tests;

pub use body::{Body, Pose};
pub use ensemble::Bodies;
pub use forecast::Forecast;
pub use moments::Moments;
pub use spatial::{Twist, Wrench};
pub use steering::{Event, EventKind};
