//! The size limits of a case. `docs/case.md` states them.

pub const CASE_BYTES: u64 = 16 << 20;
/// For each list or surface.
pub const FILE_BYTES: u64 = 128 << 20;
pub const CELLS_PER_AXIS: usize = 1 << 20;
/// 4096³.
pub const CELLS: u64 = 1 << 36;
/// Ten digits, as in the names of snapshots and checkpoints.
pub const STEPS: u64 = 9_999_999_999;
pub const PARTICLES: usize = 1_000_000;
/// The most members that every rank holds: of one list, and of all placed populations, which up to this
/// number are placed one after another.
pub const HELD_MEMBERS: usize = 20_000;
/// `[[particle]]` entries: few enough that the case with its defaults stays within `CASE_BYTES`.
pub const PARTICLE_ENTRIES: usize = 20_000;
/// The mean number of tumbles of a particle in one step. Each is drawn and written.
pub const TUMBLES_PER_STEP: f64 = 100.0;
pub const POPULATIONS: usize = 100;
pub const PARTS: usize = 100;
pub const VERTICES: usize = 10_000;
pub const TRIANGLES: usize = 500_000;
/// In OBJ and PLY, which may give each triangle vertices of its own.
pub const SURFACE_VERTICES: usize = 3 * TRIANGLES;
pub const FORMULA_BYTES: usize = 1000;
/// No number is larger, and no positive quantity smaller than its inverse, so that the products
/// of a few of them neither overflow nor vanish.
pub const MAGNITUDE: f64 = 1e60;
