//! What can go wrong while setting up a decomposition.

/// A refusal to start MPI or to split a grid. The message names the cause and the fix.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// MPI can be started only once in a process.
    #[error("MPI was already started in this process. Call World::init once and clone the result")]
    AlreadyStarted,
    /// There is no MPI to join.
    #[error("MPI is not running in this process. Start it first, with the library of this build")]
    NotStarted,
    /// The launcher started processes that MPI did not connect.
    #[error("{0}")]
    Unconnected(String),
    /// The cell counts do not describe a grid.
    #[error("{0}")]
    Grid(String),
    /// The ranks cannot share the grid.
    #[error("{0}")]
    Ranks(String),
    /// `PHASEFSI_VECTOR` names no path that this processor has.
    #[error("{0}")]
    VectorPath(String),
}
