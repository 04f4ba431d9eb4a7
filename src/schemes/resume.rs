//! Takes up a stored state, and fits it to what has changed in the case.

use super::{Solver, Spectra};
use crate::case::Setup;
use crate::case::scales::window_cells;
use crate::particles::{Motion, schedule_tumble};

impl Solver {
    /// Takes up a state whose cells were filled from a run of the case `previous`.
    pub fn resume(&mut self, previous: &Setup) {
        self.fill_halos();
        let (setup, time) = (&self.setup, self.state.clock.time());
        for (id, body) in self.state.bodies.iter_mut().enumerate() {
            let (before, now) = (&previous.particles[id], &setup.particles[id]);
            if before.swim != now.swim {
                // A new speed alone keeps the direction that tumbles and turns have given.
                let same_way =
                    before.swim.normalize_or_zero().dot(now.swim.normalize_or_zero()) > 1.0 - 1e-12;
                body.swim =
                    if same_way { body.swim.normalize() * now.swim.length() } else { now.swim };
            }
            if before.tumble_rate != now.tumble_rate {
                schedule_tumble(setup, id, body, time);
            }
        }
        if (previous.model.profile_width() / setup.model.profile_width() - 1.0).abs() > 1e-9 {
            self.redraw_rigid_particles();
        }
        let setup = &self.setup;
        let discretisation = |setup: &Setup| {
            let (model, time) = (&setup.model, &setup.time);
            let energies = [
                model.well_height,
                model.overlap_energy,
                model.volume_stiffness,
                model.energy_scale,
            ];
            // Formulas cannot be compared, but their descriptions can.
            let flow = (setup.domain.mean_flow, format!("{:?}", setup.domain.inflow));
            (
                time.step,
                time.method,
                time.scheme,
                model.profile_width(),
                energies,
                setup.repulsion,
                flow,
                Spectra::suit(setup),
            )
        };
        if discretisation(previous) != discretisation(setup) {
            self.constrain_velocity();
            self.restart_history();
            self.split_pressure();
        }
    }

    /// Gives rigid particles a profile of another width, with the window and the mass that it needs.
    fn redraw_rigid_particles(&mut self) {
        let Self { setup, state, supports, .. } = self;
        for id in 0..state.windows.len() {
            let needed =
                window_cells(&setup.domain, &setup.particles[id], setup.model.profile_width());
            for (axis, needed) in needed.into_iter().enumerate() {
                while state.windows[id].cells[axis] < needed {
                    supports.enlarge(&mut state.windows, &mut state.particles, id, axis);
                }
            }
        }
        if self.is_refined() {
            self.draw_particles(&|_, law| law.motion != Motion::Flow);
        }
    }
}
