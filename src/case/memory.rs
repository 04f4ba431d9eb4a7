//! An estimate of the memory that a case needs: counts of fields, times the room that each takes.
//!
//! `scripts/check-memory.sh` compares it with measured peaks.

use decomposition::{Layout, Relay};

use super::particle::{Particle, Tagged};
use super::scales::{material_points, window_cells};
use super::setup::{Boundary, Contact, Formulation, Scheme, Setup, Support};
use crate::geometry::Shape;

/// The program, its libraries, and the buffers that write and check a file.
const PROCESS_BYTES: f64 = 38e6;

/// What a rank has of each particle that it holds, with the copies for a migration or a table.
const PARTICLE_BYTES: f64 = 5e3;

/// A pair within the range of lubrication: its gap in several lists, and its rows, for each dimension.
const PAIR_BYTES: f64 = 0.7e3;

/// The cells beyond the largest diameter within which a rank holds ghosts.
const GHOST_CELLS: f64 = 3.0;

/// The cells whose lines are under way at once in a solve across ranks.
const RELAYED_CELLS: f64 = 1.3e5;

/// A usual row of a long list: its text, which one rank keeps, and the numbers while it is checked.
const ROW_BYTES: [f64; 2] = [60.0, 400.0];

/// What a step holds at once. This is the part to update when the step gains or loses a field.
struct Counts<'a> {
    setup: &'a Setup,
    /// The fields of a vector, and of a stress.
    vector: usize,
    stress: usize,
    has_rigid: bool,
    has_phases: bool,
    is_paper: bool,
    is_coupled: bool,
}

impl<'a> Counts<'a> {
    fn new(setup: &'a Setup) -> Self {
        let vector = setup.domain.dimensions;
        Self {
            setup,
            vector,
            stress: vector * (vector + 1) / 2 - 1,
            has_rigid: setup.has_rigid(),
            has_phases: setup.has_phases(),
            is_paper: setup.model.formulation == Formulation::Paper,
            is_coupled: setup.time.scheme == Scheme::Coupled,
        }
    }

    /// Fields on the whole grid, apart from those of single particles.
    fn shared(&self) -> usize {
        let Self { setup, vector, stress, .. } = *self;
        let (is_periodic, fluid) = (setup.domain.region().periodic == [true; 3], &setup.fluid);
        let levels = if fluid.density > 0.0 { 2 } else { 1 };
        let spectra = if self.is_paper && is_periodic { vector } else { 0 };
        let state = levels * vector + spectra + if self.is_paper { 1 } else { 2 };

        // The stages of a step borrow from one pool, so only the largest counts.
        let extrapolated = vector * if self.has_phases { 2 } else { usize::from(fluid.inertia) };
        let flow = match (self.has_rigid, is_periodic) {
            (true, true) => 2 * vector + 1,
            (true, false) => 3 * vector + 1,
            (false, true) if extrapolated == 0 && self.is_paper => 2 * vector + 1,
            (false, false) if extrapolated == 0 => vector + 2,
            (false, _) => vector,
        };
        let is_on_domain = self.has_phases && setup.model.support == Support::Domain;
        let scratch =
            (extrapolated + flow).max(if is_on_domain { self.phase_scratch() } else { 0 });

        let history = if self.has_rigid { 2 * stress } else { 0 };
        let preconditioner = if self.is_preconditioned() { vector } else { 0 };
        let sweep = match (self.is_coupled, self.has_rigid) {
            (false, _) => 0,
            (true, true) => 3 * vector + 1,
            (true, false) => 5 * usize::from(self.is_paper),
        };
        // The shade of the last step, and the random strain beside its force.
        let noise = if setup.is_noisy() {
            history / 2 + (stress + vector).saturating_sub(flow).max(vector)
        } else {
            0
        };
        let surfaces = if setup.census.has_tension() { vector } else { 0 };
        state + surfaces + scratch + history + noise + preconditioner + sweep + self.mounts()
    }

    /// The spectra of the loads that hold obstacles with fields of their own.
    fn mounts(&self) -> usize {
        let obstacles = self.setup.census.phase_sample.iter().filter(|each| each.1.fixed);
        let loads = if self.setup.has_few_constraints() { 2 * self.vector - 2 } else { 0 };
        obstacles.map(|each| each.0).sum::<usize>() * loads * self.vector
    }

    /// On the grid of a particle with fields: the flow, the force and the sum of the stresses.
    fn phase_scratch(&self) -> usize {
        2 * self.vector + if self.is_paper { self.stress } else { 2 * self.stress + 1 }
    }

    /// The fields of one such particle: φ, σ, and the terms of its phase equation.
    fn of_particle(&self, particle: &Particle) -> usize {
        let equation = match self.setup.model.support {
            _ if particle.fixed => 0,
            Support::Domain => 3,
            Support::Window => 3,
        };
        let own = match self.is_paper {
            true => 3 + 2 * self.stress,
            false => 4 + (3 + usize::from(self.is_coupled)) * self.stress,
        };
        own + equation + usize::from(particle.material.tension().is_some())
    }

    /// The values of a cell in a rigid body: the vectors of the constraint solve, χ and indices.
    fn of_covered_cell(&self) -> usize {
        let keeps_drawing =
            |each: &Particle| each.looks_fixed() && each.shape.sphere_radius().is_none();
        let drawing = if self.setup.rigid_specimens().any(keeps_drawing) { 9 } else { 0 };
        (5 + if self.is_preconditioned() { 4 } else { 0 }) * self.stress + 7 + drawing
    }

    /// Whether inertia outweighs viscosity across a rigid body within a step.
    fn is_preconditioned(&self) -> bool {
        let Setup { fluid, time, .. } = self.setup;
        let weight = 2.0 * fluid.density / (time.step * fluid.viscosity);
        self.setup.rigid_specimens().any(|each| weight * each.shape.bounding_radius().powi(2) > 9.0)
    }

    /// The vectors of GMRES. They are made on first use, so a case that converges early has fewer.
    fn krylov_vectors(&self) -> usize {
        match self.is_coupled {
            true if self.has_phases || self.setup.fluid.inertia => 34,
            true => 3,
            false => 0,
        }
    }

    /// The fields in such a vector: those of the fluid, and those of each particle with fields.
    fn unknowns(&self) -> [usize; 2] {
        if self.is_paper { [self.vector + 2, 0] } else { [self.vector + 1, self.stress] }
    }

    /// The layers in the longest message of a halo. That of the history has only the cells near bodies.
    fn halo_layers(&self) -> f64 {
        let is_on_domain = self.has_phases && self.setup.model.support == Support::Domain;
        let dense = self.vector.max(if is_on_domain { self.stress } else { 0 });
        (dense as f64).max((2 * self.stress) as f64 * self.setup.covered_share())
    }

    /// Whether the flow is solved along lines, and whether anything is transformed along them.
    fn along_last_axis(&self) -> [bool; 2] {
        let Setup { domain, model, .. } = self.setup;
        let sides = &domain.boundary[..self.vector - 1];
        let is_solved = self.setup.is_constrained()
            && sides.iter().all(|side| matches!(side, Boundary::Periodic | Boundary::Slip));
        [is_solved, !is_solved || (self.has_phases && model.support == Support::Domain)]
    }
}

/// The sizes, in values, of the largest rank's share of a grid.
struct Share {
    /// A field with its ghosts and padding, in physical or spectral space.
    field: f64,
    cells: f64,
    /// The buffer of the transposes within a row, and within a column.
    transposed: [f64; 2],
    /// A layer across each axis that is split.
    layers: [f64; 2],
    /// Of one slice along the last axis.
    slice: f64,
}

impl Share {
    fn new(dimensions: usize, [nx, ny, nz]: [usize; 3], [rows, columns]: [usize; 2]) -> Self {
        // Modes are dealt in pairs.
        let modes = |count: usize, parts: usize| count.min(2 * count.div_ceil(2).div_ceil(parts));
        let (physical, spectral) = match dimensions {
            2 => ([nx.div_ceil(rows), ny.div_ceil(columns), 1], [modes(nx, rows * columns), ny, 1]),
            _ => (
                [nx, ny.div_ceil(rows), nz.div_ceil(columns)],
                [modes(nx, rows), modes(ny, columns), nz],
            ),
        };
        let padded = |cells| Layout::new(dimensions, cells, [0; 3]).len as f64;
        let cells: f64 = physical.iter().map(|&count| count as f64).product();
        // What leaves and what arrives each have room, and what stays is held once.
        let transposed = |peers: usize| if peers > 1 { 2.0 - 1.0 / peers as f64 } else { 0.0 };
        let across = |side: usize| cells / physical[dimensions - 2 + side] as f64;
        let layer = |side: usize| if [rows, columns][side] > 1 { across(side) } else { 0.0 };
        Self {
            field: padded(physical).max(padded(spectral)),
            cells,
            transposed: [(4 - dimensions) as f64 * transposed(rows), transposed(columns)]
                .map(|each| each * cells),
            layers: [0, 1].map(layer),
            slice: across(1),
        }
    }

    /// What a rank holds while it writes a dataset for itself and, under MPI-IO, for others.
    fn written(&self, components: f64, ranks: usize) -> f64 {
        const TRANSFER: f64 = (1 << 18) as f64;
        const MOST_GATHERED: f64 = (1 << 20) as f64;
        let piece = (components * self.cells).min(TRANSFER.max(components * self.slice));
        let gathered = if ranks > 1 { MOST_GATHERED.min(2.0 * piece * ranks as f64) } else { 0.0 };
        gathered + (piece - TRANSFER).max(0.0)
    }
}

/// The values that an operator keeps for each line, in a column of ranks with so many cells each: its
/// decay, and three more for each later round of the relay that the line lasts for.
fn line_tables(cells: f64, ranks: usize) -> f64 {
    let rate = |round: u32| Relay::FADED / (cells * f64::from(1 << round));
    let lasting =
        (0..ranks.next_power_of_two().ilog2()).map(|round| (rate(round).powi(2) / 8.0).min(1.0));
    1.0 + 3.0 * lasting.sum::<f64>()
}

/// An estimate of the most memory that any rank of a process grid needs.
pub fn memory_bytes(setup: &Setup, grid: [usize; 2]) -> u64 {
    let (domain, counts, ranks) = (&setup.domain, Counts::new(setup), grid[0] * grid[1]);
    let share = Share::new(domain.dimensions, domain.cells, grid);
    let fields = share.field * counts.shared() as f64
        + share.cells * (counts.krylov_vectors() * counts.unknowns()[0]) as f64;
    let ([in_row, in_column], [across_row, across_column]) = (share.transposed, share.layers);
    let [is_solved, is_transformed] = counts.along_last_axis().map(f64::from);
    // The projection solves along the lines too. The sums of each field are given and gathered, both ways.
    let (operators, solved) = (1.0 + 2.0 * is_solved, 1.0 + is_solved * (counts.vector + 1) as f64);
    let under_way = (RELAYED_CELLS / share.cells).min(1.0);
    let relayed =
        4.0 * solved * under_way + operators * line_tables(share.cells / share.slice, grid[1]);
    let buffers = in_row
        + is_transformed * in_column
        + 4.0 * across_row.max(across_column) * counts.halo_layers()
        + across_column * relayed;
    let output = match setup.output.fields.is_never() {
        true => share.written(1.0, ranks),
        false => share.written(3.0, ranks) + 3.0 * share.cells,
    };
    let covered = setup.covered_share() * share.cells * counts.of_covered_cell() as f64;
    let values = fields + buffers + output + covered + particle_fields(&counts, &share, ranks);
    let [text, numbers] = ROW_BYTES.map(|bytes| bytes * (setup.roster.listed / ranks) as f64);
    (PROCESS_BYTES + text + numbers.max(8.0 * values + particle_bytes(setup, grid))) as u64
}

/// What a rank of a process grid has of the particles, if those that roam are spread evenly.
fn particle_bytes(setup: &Setup, grid: [usize; 2]) -> f64 {
    let (domain, roster) = (&setup.domain, &setup.roster);
    let reach = 2.0 * roster.largest + GHOST_CELLS * domain.cell_size();
    let near = |side: usize| {
        (1.0 / grid[side] as f64 + 2.0 * reach / domain.size[domain.dimensions - 2 + side]).min(1.0)
    };
    let roaming = near(0) * near(1) * (setup.count() - roster.common()) as f64;
    let each = PARTICLE_BYTES + PAIR_BYTES * domain.dimensions as f64 * close_pairs(setup);
    let held = roster.common() as f64 + roaming;
    held * each
        + solid_bytes(setup, held / setup.count().max(1) as f64)
        + (roster.few.len() * size_of::<Tagged>()) as f64
}

/// What a rank that holds a share of the particles has of the solids.
fn solid_bytes(setup: &Setup, share: f64) -> f64 {
    /// For each material point: what its solid keeps, and at most what the polynomials of its shape take.
    const POINT_BYTES: [f64; 2] = [210.0, 2200.0];
    let shapes = setup.specimens().filter(|each| each.material.is_solid());
    let shapes: f64 = shapes.map(|each| material_points(&setup.domain, each)).fold(0.0, f64::max);
    let [all, own] = setup.census.solid_points.map(|points| share * points);
    all * POINT_BYTES[0] + (shapes + own) * POINT_BYTES[1]
}

/// The pairs within the range of lubrication for each particle, if those were equal spheres at random.
fn close_pairs(setup: &Setup) -> f64 {
    let (domain, census) = (&setup.domain, &setup.census);
    if setup.contact.is_none() || census.free < 2 {
        return 0.0;
    }
    let dimensions = domain.dimensions as i32;
    let unit_ball = Shape::sphere(domain.dimensions, 1.0).volume();
    let radius = (census.volume / census.count as f64 / unit_ball).powf(1.0 / dimensions as f64);
    let within = |gap: f64| (2.0 + gap / radius).powi(dimensions);
    let shell = within(Contact::RANGE_CELLS * domain.cell_size()) - within(0.0);
    0.5 * shell * (census.volume / domain.region().volume()).min(1.0)
}

/// The values in the fields of single particles, on the rank that has most.
fn particle_fields(counts: &Counts, share: &Share, ranks: usize) -> f64 {
    let (setup, unknowns) = (counts.setup, counts.krylov_vectors() * counts.unknowns()[1]);
    let values = |particle, share: &Share| {
        share.field * counts.of_particle(particle) as f64 + share.cells * unknowns as f64
    };
    let sample = setup.census.phase_sample.iter().map(|(times, each)| (*times as f64, each));
    if setup.model.support == Support::Domain {
        return sample.map(|(times, each)| times * values(each, share)).sum();
    }
    let (count, mut total, mut largest) = (setup.census.phases, 0.0, 0.0_f64);
    for (times, particle) in sample {
        let cells = window_cells(&setup.domain, particle, setup.model.profile_width());
        let window = Share::new(setup.domain.dimensions, cells, [1, 1]);
        // The flow in the parts on other ranks is lent and fetched, and the force is sent back.
        let messages = 3.0 * (counts.vector + 1) as f64 * (1.0 - 1.0 / ranks as f64);
        total += times * (values(particle, &window) + messages * window.cells);
        largest = largest.max(window.field);
    }
    // A window is not split, so the fullest rank has a whole number of them.
    total * count.div_ceil(ranks) as f64 / count.max(1) as f64
        + largest * counts.phase_scratch() as f64
}
