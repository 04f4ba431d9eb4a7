//! The end of a step: from the solved level x\* to xⁿ⁺¹, for fields and for bodies.

use decomposition::Field;
use glam::{DQuat, DVec3};

use super::Solver;
use super::solver::{Solution, rows};
use crate::case::{Domain, Scheme};
use crate::grid::{Block, Levels, Stepping};
use crate::particles::{Exchange, Extent, Motion, Screw};

/// The steps between two dealings of the windows.
const REBALANCE_EVERY: u64 = 100;

impl Solver {
    /// Advances each particle's σ and, unless it is rigid, its φ. Adds their dissipation and power to the solution.
    pub(super) fn advance_fields(&mut self, solution: &mut Solution, measure: bool) {
        let (forecast, excess) = (&self.forecast, self.iteration.excess(solution));
        let (stepping, decoupled) =
            (&forecast.stepping, self.setup.time.scheme == Scheme::Decoupled);
        // The printed stress needs its velocity again: v̄, or the last guess of v*.
        let first =
            if self.is_refined() { forecast.crowd } else { forecast.crowd - self.grid.dimensions };
        let deferred = self.spends_history();
        let (state, scalars) =
            (&mut self.state, [solution.bulk / solution.exact_bulk - 1.0, solution.coupling]);
        self.supports.visit_groups(
            &mut state.particles,
            &|_, _| true,
            (&forecast.fields[first..], &mut []),
            Exchange { halos: false, replace: false },
            &mut |mut group| {
                for tile in group.grid.cells.tiles().filter(|_| !deferred) {
                    group.each(&tile, &mut |mut local| {
                        solution.dissipation +=
                            local.advance_stress(stepping, local.input, solution.coupling)
                    });
                }
                group.each(&group.grid.cells, &mut |mut local| {
                    let (id, swim) = (local.id, forecast.swim[local.id]);
                    if deferred {
                        local.defer_stress(solution.coupling);
                    }
                    local.swap_stress();
                    match &mut state.spectra {
                        _ if !local.law.has_potential() => return local.swap_phase(),
                        Some(spectra) => {
                            local.solve_spectrum(stepping, scalars, &mut spectra.phases[id])
                        }
                        None if decoupled => local.solve_change(stepping, scalars),
                        None => {}
                    }
                    match (&state.spectra, local.law.motion) {
                        (Some(_), _) if measure => local.recover_change(stepping),
                        (None, Motion::Flow) => local.apply_change(stepping),
                        _ => {}
                    }
                    if measure {
                        local.bulk_slope(forecast.pressures[id]);
                        let [dissipation, power] = local.phase_balance(stepping, excess, swim);
                        solution.dissipation += dissipation;
                        solution.power += power;
                    }
                    local.swap_phase();
                });
            },
        );
    }

    /// Moves the bodies and their windows. A rigid body moves by its V and Ω and then draws its φ;
    /// any other finds its centre from its φ.
    pub(super) fn advance_bodies(&mut self) {
        let Self { setup, state, forecast, supports, .. } = self;
        let stepping = &forecast.stepping;
        for (id, body) in state.bodies.iter_mut().enumerate() {
            let rate = self.motions[id] + Screw::linear(forecast.swim[id]);
            let moved =
                (body.last_move * stepping.base.0 + rate * (1.0 / stepping.rate)) * stepping.reach;
            let law = &supports.laws[id];
            body.last_move = match law.motion {
                Motion::Rigid => Screw {
                    linear: within_walls(&setup.domain, body.pose.center, moved.linear),
                    ..moved
                },
                Motion::Flow if law.turns => Screw { angular: moved.angular, ..Screw::ZERO },
                _ => Screw::ZERO,
            };
            if body.last_move != Screw::ZERO {
                body.pose = body.pose.moved(body.last_move);
            }
            if setup.particles[id].swim_turns {
                body.swim = DQuat::from_scaled_axis(body.last_move.angular) * body.swim;
            }
            body.hold = self.momentum.loads[id];
        }
        if state.bodies.is_empty() {
            return;
        }
        supports
            .follow(&mut state.windows, &mut state.particles, |id| state.bodies[id].pose.center);
        self.settle_profiles();
        let state = &mut self.state;
        if (state.clock.step + 1).is_multiple_of(REBALANCE_EVERY)
            && self.grid.world().size() > 1
            && !state.windows.is_empty()
        {
            self.supports.rebalance(&mut state.windows, &mut state.particles);
        }
    }

    /// Draws the rigid particles at their poses, and moves the other centres by ∫(x − R)φ/m.
    pub(super) fn settle_profiles(&mut self) {
        let Self { setup, state, supports, .. } = self;
        let (width, windowed) = (setup.model.profile_width(), !state.windows.is_empty());
        let sums = rows::<8>(&mut self.sums, state.bodies.len());
        supports.center(|id| state.bodies[id].pose.center);
        supports.visit(&mut state.particles, &[], &mut [], |mut local| {
            let (id, sums) = (local.id, &mut sums[local.id]);
            match local.law.motion {
                Motion::Rigid => sums[..2].copy_from_slice(&local.draw_rigid(
                    &setup.particles[id].shape,
                    state.bodies[id].pose,
                    width,
                )),
                Motion::Flow => sums[..5].copy_from_slice(&local.extent()),
                Motion::Frozen => {}
            }
            if windowed && local.law.motion == Motion::Flow {
                sums[5..].copy_from_slice(&local.overhang(width, &mut self.rims));
            }
        });
        self.grid.world().sum(sums.as_flattened_mut());
        supports.visit_some(
            &mut state.particles,
            &|_, law| law.motion == Motion::Rigid,
            &[],
            &mut [],
            &mut |mut local| {
                let [mass, interface, ..] = sums[local.id];
                local.restore_mass((state.bodies[local.id].mass - mass) / interface);
            },
        );
        for (id, (body, sums)) in state.bodies.iter_mut().zip(sums).enumerate() {
            if supports.laws[id].motion == Motion::Flow {
                let extent =
                    Extent::from_sums(*sums.first_chunk().expect("the extent comes first"));
                body.last_move.linear = extent.center(setup.model.formulation);
                body.pose.center += body.last_move.linear;
                body.volume = [extent.volume, body.volume[0]];
                for axis in (0..3).filter(|axis| sums[5 + axis] > 0.0) {
                    supports.enlarge(&mut state.windows, &mut state.particles, id, axis);
                }
            }
        }
    }

    /// Gives the vⁿ⁺¹ in `solved` its halos, and makes it the state's.
    pub(super) fn advance_velocity(&mut self) {
        let (grid, state) = (&self.grid, &mut self.state);
        if let Some(outflow) = &mut state.outflow {
            self.walls.follow_outflow(grid, &state.velocity, &mut outflow.old);
            outflow.swap();
            self.walls.set_outflow(grid, &outflow.now);
        }
        self.walls.fill(grid, &mut self.solved);
        for (solved, velocity) in self.solved.iter_mut().zip(&mut state.velocity) {
            std::mem::swap(solved, &mut velocity.old);
            velocity.swap();
        }
    }
}

/// Turns v\* into vⁿ⁺¹.
pub(super) fn extend_velocity(
    cells: &Block,
    stepping: &Stepping,
    solved: &mut [Field],
    velocity: &[Levels<Field>],
) {
    let stepping = *stepping;
    for (solved, velocity) in solved.iter_mut().zip(velocity).filter(|_| stepping.reach != 1.0) {
        cells.update(solved, cells.view(&velocity.now), move |solved, now| {
            stepping.next(now, solved)
        });
    }
}

/// As much of a move as keeps a centre in the box. At a far too long step the repulsion could throw
/// it through a wall, where the particle would have no weight.
fn within_walls(domain: &Domain, center: DVec3, mut shift: DVec3) -> DVec3 {
    let periodic = domain.region().periodic;
    for axis in (0..domain.dimensions).filter(|&axis| !periodic[axis]) {
        let room = [-center[axis], domain.size[axis] - center[axis]];
        // A centre that starts outside need not jump in.
        shift[axis] = shift[axis].clamp(room[0].min(0.0), room[1].max(0.0));
    }
    shift
}
