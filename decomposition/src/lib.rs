//! Pencil decomposition.
