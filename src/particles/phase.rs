//! The phase equation of one particle, and the capillary force.
//!
//! ```text
//! c(φ* − φ°) + a + b = MΔμ*,    μ* = ξg′(φ̄) − γ₁Δφ̄ − κΔδ,    δ = φ* − φ̄,    κ = γ₁ + kS
//! ```
//!
//! a = ∇·(φ̄v) carries φ with the flow and b = ∇·(φ̄p) with the swimming velocity. ξ is the bulk
//! auxiliary variable over its exact value. With μ̄ = g′(φ̄) − γ₁Δφ̄ and 𝒜 = c + MκΔ² this reads
//!
//! ```text
//! 𝒜δ = known − a + MΔ((ξ − 1)g′),    known = c(φ° − φ̄) − b + MΔμ̄
//! ```

use decomposition::Field;
use glam::DVec3;

use super::frame::Frame;
use super::law::{Motion, Overlap};
use super::{Law, Local};
use crate::grid::{Blend, Expr, Grid, IsFlat, Node, Stepping, Term, map, targets};

/// ξ − 1: one number, or one per cell.
#[derive(Clone, Copy)]
pub enum Excess<'a> {
    Uniform(f64),
    Pointwise(&'a Field),
}

/// The particle's share of g, and g′, given φ and the crowd. `pressure` is the derivative of the volume penalty.
fn bulk_terms(law: &Law, pressure: f64) -> impl Fn((f64, f64)) -> (f64, f64) + Copy + use<> {
    let well = law.well;
    let (product, share, pairs) = match law.overlap {
        Overlap::None => (0.0, 0.0, 0.0),
        Overlap::Product { strength, share } => (strength, share, 0.0),
        Overlap::Pairs { strength } => (0.0, 0.0, strength),
    };
    move |(phase, crowd)| {
        let (interface, others) = (phase * (1.0 - phase), crowd - phase * phase);
        // The product holds the factor φ², so it is 0 where φ is.
        let cofactor = crowd / if phase == 0.0 { 1.0 } else { phase };
        (
            well * interface * interface
                + product * share * crowd
                + 0.5 * pairs * phase * phase * others,
            (2.0 * well * (1.0 - 2.0 * phase) + 6.0 * pressure) * interface
                + 2.0 * (product * cofactor + pairs * phase * others),
        )
    }
}

/// ∇·(φ̄u), with no flux through walls. `u` gives the speeds on the low and high faces of each axis.
fn transport(
    grid: &Grid,
    frame: &Frame,
    phase: &Field,
    u: impl Node<Value = [[f64; 2]; 3]>,
) -> Expr<impl Term> {
    let weight = (0.5 / grid.spacing).to_array();
    map(
        (grid.cells.around(phase), u, frame.both_face_masks(), IsFlat),
        #[inline(always)]
        move |(phase, u, open, flat)| {
            let mut sum = 0.0;
            for a in 0..if flat { 2 } else { 3 } {
                let low = (phase.here() + phase.along(a, -1)) * open[a][0] * u[a][0];
                let high = (phase.here() + phase.along(a, 1)) * open[a][1] * u[a][1];
                sum += (high - low) * weight[a];
            }
            sum
        },
    )
}

/// a = ∇·(φ̄v)
fn advection(grid: &Grid, frame: &Frame, phase: &Field, velocity: &[Field]) -> Expr<impl Term> {
    let speeds = map(
        grid.around_vector(velocity),
        #[inline(always)]
        |[u, v, w]| {
            [[u.here(), u.along(0, 1)], [v.here(), v.along(1, 1)], [w.here(), w.along(2, 1)]]
        },
    );
    transport(grid, frame, phase, speeds)
}

/// A uniform velocity, for [`transport`].
fn uniform(velocity: DVec3) -> [[f64; 2]; 3] {
    velocity.to_array().map(|speed| [speed; 2])
}

impl Law {
    /// κ
    pub(super) fn stiffness(&self, stepping: &Stepping) -> f64 {
        self.gradient + stepping.reach * self.stabilizer
    }
}

impl Local<'_> {
    /// Hands φⁿ⁻¹ to the forecast, for a step that needs it for nothing else.
    pub fn spend_old_phase(&mut self) {
        if self.law.motion == Motion::Flow {
            std::mem::swap(&mut self.fields.forecast, &mut self.fields.phase.old);
        }
    }

    /// Extrapolates φ̄ on a piece of the grid with its ghosts, and adds the particle to the crowd, which
    /// is the output if there is one. `spent` says that [`Local::spend_old_phase`] came before.
    pub fn forecast(&mut self, forecast: Blend, spent: bool) {
        let (cells, holds_old) = (self.cells, spent && self.law.motion == Motion::Flow);
        forecast.write(cells, &mut self.fields.forecast, &self.fields.phase, holds_old);
        let phase = cells.view(&self.fields.forecast);
        match self.law.overlap {
            Overlap::None => {}
            Overlap::Product { .. } => {
                cells.update(&mut self.output[0], phase, |crowd, phase| crowd * phase * phase)
            }
            Overlap::Pairs { .. } => {
                cells.update(&mut self.output[0], phase, |crowd, phase| crowd + phase * phase)
            }
        }
    }

    /// The particle's share of g(φ̄), cell by cell, without the volume penalty.
    pub fn bulk_density(&self) -> Expr<impl Term> {
        let terms = bulk_terms(self.law, 0.0);
        map(phase_and_crowd(self.grid, self.law, &self.fields.forecast, self.input), move |point| {
            terms(point).0
        })
    }

    /// Evaluates g′(φ̄). Returns the integral of [`Local::bulk_density`].
    pub fn bulk_slope(&mut self, pressure: f64) -> f64 {
        if !self.law.has_potential() {
            let weightless = self.law.well == 0.0 && self.law.overlap == Overlap::None;
            return if weightless { 0.0 } else { self.cells.integral(self.bulk_density()) };
        }
        let (terms, point) = (
            bulk_terms(self.law, pressure),
            phase_and_crowd(self.grid, self.law, &self.fields.forecast, self.input),
        );
        self.cells.update_with_integrals(&mut self.fields.slope, point, move |_, point| {
            let (density, slope) = terms(point);
            (slope, [density])
        })[0]
    }

    /// Evaluates μ̄, a = ∇·(φ̄v̄) in place of δ, and if asked g′(φ̄). Returns the integral of
    /// [`Local::bulk_density`], and (a, μ̄).
    pub fn explicit_phase(&mut self, pressure: f64, with_slope: bool) -> [f64; 2] {
        match with_slope {
            _ if !self.law.has_potential() => [self.bulk_slope(pressure), 0.0],
            false => self.explicit_fields::<2>(pressure),
            true => self.explicit_fields::<3>(pressure),
        }
    }

    fn explicit_fields<const COUNT: usize>(&mut self, pressure: f64) -> [f64; 2] {
        let (grid, fields, terms) = (self.grid, &mut *self.fields, bulk_terms(self.law, pressure));
        self.cells.pass(
            targets::<COUNT>([&mut fields.potential, &mut fields.change, &mut fields.slope]),
            (
                phase_and_crowd(grid, self.law, &fields.forecast, self.input),
                grid.laplacian(grid.view(&fields.forecast)) * self.law.gradient,
                advection(grid, self.frame, &fields.forecast, self.input),
            ),
            #[inline(always)]
            move |_, (point, curvature, a)| {
                let (density, slope) = terms(point);
                let potential = slope - curvature;
                let values = [potential, a, slope];
                (*values.first_chunk().expect("there are three fields"), [density, a * potential])
            },
        )
    }

    /// Fills the halos of μ. Collective.
    pub fn fill_potential(&mut self) {
        if self.law.has_potential() {
            self.grid.fill_scalar(&mut self.fields.potential);
        }
    }

    /// Adds −φ̄∇μ to the output. Needs halos on μ.
    pub fn add_capillary_force(&mut self) {
        match self.grid.dimensions {
            _ if !self.law.has_potential() => {}
            2 => self.add_capillary_components::<2>(),
            _ => self.add_capillary_components::<3>(),
        }
    }

    fn add_capillary_components<const AXES: usize>(&mut self) {
        let (cells, weight) = (self.cells, (0.5 / self.grid.spacing).to_array());
        let [phase, potential] =
            [&self.fields.forecast, &self.fields.potential].map(|each| cells.around(each));
        cells.pass(
            targets::<AXES>(&mut *self.output),
            (phase, potential, self.frame.face_masks()),
            #[inline(always)]
            move |mut force, (phase, mu, open)| {
                for a in 0..AXES {
                    let slope = (mu.here() - mu.along(a, -1)) * weight[a];
                    force[a] -= (phase.here() + phase.along(a, -1)) * open[a] * slope;
                }
                (force, [])
            },
        );
    }

    /// Evaluates the known part of the equation, and returns (g′, φ̄ − φ°). Needs halos on μ̄.
    pub fn known_part(&mut self, stepping: &Stepping, swim: DVec3) -> f64 {
        let (grid, fields, rate) = (self.grid, &mut *self.fields, stepping.rate);
        let lead = grid.view(&fields.forecast) - stepping.base.field(self.cells, &fields.phase);
        let point = (
            lead,
            grid.laplacian(grid.view(&fields.potential)) * self.law.mobility,
            grid.view(&fields.slope),
        );
        let [slope_lead] = self.cells.update_with_integrals(
            &mut fields.known,
            point,
            move |_, (lead, diffusion, slope)| (diffusion - rate * lead, [slope * lead]),
        );
        if swim != DVec3::ZERO {
            self.cells.add(
                &mut fields.known,
                transport(grid, self.frame, &fields.forecast, uniform(-swim)),
            );
        }
        slope_lead
    }

    /// Coupled: starts the iteration from φ̄.
    pub fn clear_change(&mut self) {
        self.fields.change.fill(0.0);
    }

    /// Coupled: g′(φ\* − φ°), cell by cell.
    pub fn bulk_gain(&self, stepping: &Stepping) -> Expr<impl Term> {
        let (grid, fields) = (self.grid, &*self.fields);
        let solved = grid.view(&fields.forecast) + grid.view(&fields.change);
        grid.view(&fields.slope) * (solved - stepping.base.field(&grid.cells, &fields.phase))
    }

    /// Coupled: solves for δ with a given velocity and ξ, and evaluates μ\*. Collective.
    pub fn implicit_phase(&mut self, stepping: &Stepping, velocity: &[Field], excess: Excess) {
        self.scale_slope(excess);
        let (grid, fields, extra) = (self.grid, &mut *self.fields, &mut self.scratch[0]);
        grid.fill_scalar(extra);
        let source =
            grid.view(&fields.known) + grid.laplacian(grid.view(extra)) * self.law.mobility;
        grid.cells.set(
            &mut fields.change,
            source - advection(grid, self.frame, &fields.forecast, velocity),
        );
        self.invert_operator(stepping);
        self.solved_potential(stepping);
    }

    /// Leaves (ξ − 1)g′ in the first scratch field.
    fn scale_slope(&mut self, excess: Excess) {
        let (cells, slope) = (&self.grid.cells, self.grid.view(&self.fields.slope));
        match excess {
            Excess::Uniform(excess) => cells.set(&mut self.scratch[0], slope * excess),
            Excess::Pointwise(excess) => {
                cells.set(&mut self.scratch[0], slope * cells.view(excess))
            }
        }
    }

    /// Evaluates μ\*. Follows [`Local::scale_slope`]. Collective.
    fn solved_potential(&mut self, stepping: &Stepping) {
        let (grid, fields) = (self.grid, &mut *self.fields);
        grid.fill_scalar(&mut fields.change);
        let stiff = grid.view(&fields.forecast) * self.law.gradient
            + grid.view(&fields.change) * self.law.stiffness(stepping);
        grid.cells.set(
            &mut fields.potential,
            grid.view(&fields.slope) + grid.view(&self.scratch[0]) - grid.laplacian(stiff),
        );
    }

    /// The dissipation M‖∇μ\*‖² and the power −(μ\*, b). Needs δ, and g′ from [`Local::bulk_slope`]. Collective.
    pub fn phase_balance(&mut self, stepping: &Stepping, excess: Excess, swim: DVec3) -> [f64; 2] {
        self.scale_slope(excess);
        self.solved_potential(stepping);
        self.fill_potential();
        let (grid, potential) = (self.grid, self.grid.view(&self.fields.potential));
        let swimming = transport(grid, self.frame, &self.fields.forecast, uniform(-swim));
        let terms = (grid.squared_gradient(potential) * self.law.mobility, potential * swimming);
        grid.cells.integrals(terms, |(dissipation, power)| [dissipation, power])
    }

    /// Writes φⁿ⁺¹ over φⁿ⁻¹, from δ.
    pub fn apply_change(&mut self, stepping: &Stepping) {
        let (grid, fields, stepping) = (self.grid, &mut *self.fields, *stepping);
        let levels =
            (grid.view(&fields.phase.now), grid.view(&fields.forecast) + grid.view(&fields.change));
        grid.cells.set(
            &mut fields.phase.old,
            map(levels, move |(now, solved)| stepping.next(now, solved)),
        );
    }

    /// Ends the step of φ. A rigid particle only makes room for the profile that it then draws. Collective.
    pub fn swap_phase(&mut self) {
        if self.law.motion == Motion::Flow {
            self.grid.fill_scalar(&mut self.fields.phase.old);
        }
        self.fields.phase.swap();
    }

    /// γ₁/2‖∇φ‖² for a blend of the two levels.
    pub fn gradient_energy(&self, blend: Blend) -> f64 {
        let phase = blend.field(&self.grid.cells, &self.fields.phase);
        0.5 * self.law.gradient * self.grid.cells.integral(self.grid.squared_gradient(phase))
    }

    /// S/2‖∇(φⁿ − φⁿ⁻¹)‖²
    pub fn stabilizer_energy(&self) -> f64 {
        let step = self.grid.view(&self.fields.phase.now) - self.grid.view(&self.fields.phase.old);
        0.5 * self.law.stabilizer * self.grid.cells.integral(self.grid.squared_gradient(step))
    }
}

/// φ̄ and the crowd. Without overlap any finite field will do for the crowd.
fn phase_and_crowd<'a>(
    grid: &Grid,
    law: &Law,
    phase: &'a Field,
    input: &'a [Field],
) -> impl Node<Value = (f64, f64)> + use<'a> {
    let crowd = input.last().filter(|_| law.overlap != Overlap::None).unwrap_or(phase);
    (grid.view(phase), grid.view(crowd))
}
