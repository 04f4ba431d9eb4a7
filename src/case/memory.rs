//! An estimate of the memory that a case needs.

use super::scales::window_cells;
use super::setup::{Formulation, Particle, Scheme, Setup, Support};

/// An estimate of the memory that one of `ranks` ranks needs.
pub fn memory_bytes(setup: &Setup, ranks: usize) -> u64 {
    const KRYLOV_VECTORS: f64 = 34.0;
    const PROCESS_BYTES: f64 = 3e7;
    let Setup { domain, model, particles, .. } = setup;
    let dimensions = domain.dimensions as f64;
    let padded = |cells: [usize; 3]| {
        let rows = (1..domain.dimensions).map(|axis| cells[axis] as f64 + 2.0).product::<f64>();
        (cells[0] as f64 + 8.0) * rows
    };
    let copies = if setup.time.scheme == Scheme::Coupled { KRYLOV_VECTORS } else { 0.0 };
    let stresses = dimensions * (dimensions + 1.0) / 2.0 - 1.0;
    let particle = |particle: &Particle| {
        let cells = match model.support {
            Support::Domain => domain.cells,
            Support::Window => window_cells(domain, particle, model.profile_width()),
        };
        let fields = match model.formulation {
            Formulation::Paper => 6.0 + 2.0 * stresses,
            Formulation::Refined if particle.material.is_soft() => 6.0 + (3.0 + copies) * stresses,
            Formulation::Refined => 3.0 + (3.0 + copies) * stresses,
        };
        fields * padded(cells)
    };
    let held = particles.iter().filter(|particle| particle.fixed || particle.drag > 0.0).count();
    let transposes = if ranks > 1 { 2.0 * dimensions } else { 0.0 };
    let unknowns = dimensions + if model.formulation == Formulation::Paper { 2.0 } else { 1.0 };
    let shared =
        (5.0 + held.min(6) as f64) * dimensions + 3.0 + stresses + transposes + copies * unknowns;
    let values = shared * padded(domain.cells) + particles.iter().map(particle).sum::<f64>();
    (PROCESS_BYTES + 8.0 * values / ranks as f64 + 1e3 * particles.len() as f64) as u64
}
