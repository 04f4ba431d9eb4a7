//! Every particle seen from outside: its pose, its propulsion, its steering and its neighbours. No grid.

mod body;
mod contact;
mod ensemble;
mod forecast;
mod gaps;
mod moments;
mod neighbours;
mod poses;
mod repulsion;
mod response;
mod resumption;
mod separation;
mod spatial;
mod steering;
#[cfg(test)]
mod tests;
mod turning;

pub use body::{Body, Pose};
pub use ensemble::Bodies;
pub use forecast::Forecast;
pub use gaps::{Gap, Partner};
pub use moments::Moments;
pub use neighbours::placed;
pub use response::Response;
pub use spatial::{Twist, Wrench};
pub use steering::{Event, EventKind};
