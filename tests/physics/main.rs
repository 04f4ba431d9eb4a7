//! The physics and the numerics, on grids as small as each property allows.

mod allocation;
#[path = "../common/mod.rs"]
mod common;
mod constraints;
mod energy;
mod multitudes;
mod noise;
mod obstacles;
mod orders;
mod outsides;
mod pace;
mod ranks;
mod reference;
mod rheology;
mod rigid;
mod roaming;
mod solids;
mod squirmers;
mod steering;
mod study;
mod symmetry;
mod units;
mod weight;
mod windows;
