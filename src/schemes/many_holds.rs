//! The loads of more holds than can be solved for directly, by conjugate gradients.

use super::holds::Hold;
use super::momentum::Momentum;
use super::{Solver, StepError};
use crate::case::Scheme;
use crate::fluid::FusedPass;
use crate::particles::Screw;

impl Solver {
    /// Leaves in `trial` the spectrum of the velocity that the search direction gives alone, or if
    /// `complete`, that the loads give with everything else.
    pub(super) fn solve_loads(
        &mut self,
        with_force: bool,
        complete: bool,
        fused: &mut dyn FusedPass,
    ) {
        let mut trial = std::mem::take(&mut self.momentum.trial);
        let Self { grid, state, supports, forecast, momentum, .. } = self;
        let loads = if complete { &momentum.loads } else { &momentum.direction };
        trial.iter_mut().for_each(|field| field.fill(0.0));
        supports.visit_some(
            &mut state.particles,
            &|id, _| loads[id] != Screw::ZERO,
            &[],
            &mut trial,
            &mut |mut local| {
                local.spread(&forecast.inertia[local.id], loads[local.id]);
            },
        );
        grid.forward_vector(&mut trial);
        for (trial, known) in trial.iter_mut().zip(&self.solved).filter(|_| complete) {
            grid.modes.add(trial, grid.modes.view(known));
        }
        self.solve_viscous(&mut trial, with_force, complete, fused);
        self.momentum.trial = trial;
    }

    /// Leaves the rigid motions of [`Solver::solve_loads`] in `motions`.
    fn try_loads(&mut self, with_force: bool, complete: bool) {
        self.solve_loads(with_force, complete, &mut ());
        let mut trial = std::mem::take(&mut self.momentum.trial);
        self.grid.inverse_vector(&mut trial);
        self.average_motions(&|_, _| true, Some(&trial));
        self.momentum.trial = trial;
    }

    /// Finds the loads of many holds by conjugate gradients, at one viscous solve per iteration.
    pub(super) fn iterate_holds(&mut self, with_force: bool) -> Result<(), StepError> {
        // The coupled scheme takes differences of these solves, so they must be finer than its own.
        let tolerance = self.setup.time.tolerance
            * if self.setup.time.scheme == Scheme::Coupled { 1e-2 } else { 1.0 };
        self.try_loads(with_force, true);
        let Momentum { holds, loads, misfit, direction, .. } = &mut self.momentum;
        let mut scale = 0.0;
        for (hold, misfit) in holds.iter().zip(misfit.iter_mut()) {
            let (target, load) = (hold.target(&self.forecast.swim), loads[hold.id][hold.mode]);
            *misfit = target - self.motions[hold.id][hold.mode] - hold.compliance * load;
            scale += hold.resistance * (target * target + *misfit * *misfit)
                + load * load / hold.resistance;
        }
        direction.fill(Screw::ZERO);
        let mut last = f64::INFINITY;
        for iterations in 0.. {
            let Momentum { holds, misfit, .. } = &self.momentum;
            let norm: f64 = holds
                .iter()
                .zip(misfit.iter())
                .map(|(hold, misfit)| hold.resistance * misfit * misfit)
                .sum();
            let residual = if norm == 0.0 { 0.0 } else { (norm / scale).sqrt() };
            self.check_progress("drag", iterations, residual, tolerance)?;
            (self.momentum.iterations, self.momentum.residual) = (iterations, residual);
            if residual <= tolerance {
                break;
            }
            let Momentum { holds, misfit, direction, .. } = &mut self.momentum;
            for (hold, misfit) in holds.iter().zip(misfit.iter()) {
                let entry = &mut direction[hold.id][hold.mode];
                *entry = hold.resistance * misfit + norm / last * *entry;
            }
            last = norm;
            self.try_loads(with_force, false);
            let Momentum { holds, loads, misfit, direction, .. } = &mut self.momentum;
            let response = |hold: &Hold| {
                self.motions[hold.id][hold.mode] + hold.compliance * direction[hold.id][hold.mode]
            };
            let length = norm
                / holds
                    .iter()
                    .map(|hold| direction[hold.id][hold.mode] * response(hold))
                    .sum::<f64>();
            for (hold, misfit) in holds.iter().zip(misfit) {
                loads[hold.id][hold.mode] += length * direction[hold.id][hold.mode];
                *misfit -= length * response(hold);
            }
        }
        Ok(())
    }
}
