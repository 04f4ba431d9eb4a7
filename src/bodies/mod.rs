//! Every particle seen from outside: its pose, its propulsion, its steering and its neighbours. No grid.
//!
//! A rank holds the common bodies, the roaming ones that it owns, and ghosts of those near its cells. An
//! id counts these, and its tag is what users call the id. Each holder does for itself what concerns one
//! body alone. What concerns a pair is done by one rank, and then summed over the holders.

mod body;
mod contact;
mod ensemble;
mod forecast;
mod gaps;
mod mass;
mod migration;
mod moments;
mod neighbours;
mod poses;
mod repulsion;
mod response;
mod resumption;
mod separation;
mod spatial;
mod spin_lag;
mod steering;
#[cfg(test)]
mod tests;
mod turning;
mod wall_loads;

pub use body::{Body, Pose};
pub use ensemble::Bodies;
pub use forecast::Forecast;
pub use gaps::{Gap, Partner};
pub use mass::{ExcessMass, mass_stepping};
pub use migration::{Handover, Journey, Luggage, put, take};
pub use moments::Moments;
pub use neighbours::placed;
pub use poses::propulsion;
pub use response::Response;
pub use spatial::{Twist, Wrench};
pub use steering::{Event, EventKind};
pub use wall_loads::WallLoads;
