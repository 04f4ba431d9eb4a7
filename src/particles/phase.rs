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
use crate::grid::{Blend, Expr, Grid, Node, Stepping, Term, constant, low_mean, map};

/// The integrals with which the decoupled scheme finds ξ and s₂. Below, xy stands for (x, 𝒜⁻¹y) and λ for −Δ.
#[derive(Clone, Copy, Debug, Default)]
pub struct PhaseProducts {
    /// (g′, φ̄ − φ°) + g′ known
    pub slope_known: f64,
    /// g′a
    pub slope_advection: f64,
    /// M g′λg′
    pub slope_slope: f64,
    /// (a, μ̄) + κ aλ known
    pub advection_known: f64,
    /// κ aλa
    pub advection_advection: f64,
}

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

/// ∇·(φ̄u), with no flux through walls.
fn transport<'a, U: Term>(
    grid: &'a Grid,
    frame: &'a Frame,
    phase: &'a Field,
    u: impl Fn(usize) -> Expr<U>,
) -> Expr<impl Term> {
    grid.divergence(move |axis| face_phase(grid, frame, phase, axis) * u(axis))
}

/// φ̄ on the faces of an axis, and 0 on walls.
fn face_phase<'a>(
    grid: &Grid,
    frame: &'a Frame,
    phase: &'a Field,
    axis: usize,
) -> Expr<impl Term + use<'a>> {
    low_mean(grid.view(phase), axis) * frame.face_mask(axis)
}

impl Law {
    /// κ
    fn stiffness(&self, stepping: &Stepping) -> f64 {
        self.gradient + stepping.reach * self.stabilizer
    }

    /// 1/𝒜 as a function of the eigenvalue of −Δ.
    fn phase_inverse(&self, stepping: &Stepping) -> impl Fn(f64) -> f64 + Copy + use<> {
        let (rate, fourth_order) = (stepping.rate, self.mobility * self.stiffness(stepping));
        move |eigenvalue| 1.0 / (rate + fourth_order * eigenvalue * eigenvalue)
    }
}

impl Local<'_> {
    /// Extrapolates φ̄, and adds the particle to the crowd, which is the output if there is one.
    pub fn forecast(&mut self, forecast: Blend) {
        let padded = &self.grid.padded;
        padded.set(
            &mut self.fields.forecast,
            forecast.field(padded, &self.fields.phase),
        );
        let (cells, phase) = (&self.grid.cells, self.grid.view(&self.fields.forecast));
        match self.law.overlap {
            Overlap::None => {}
            Overlap::Product { .. } => cells.update(&mut self.output[0], phase, |crowd, phase| {
                crowd * phase * phase
            }),
            Overlap::Pairs { .. } => cells.update(&mut self.output[0], phase, |crowd, phase| {
                crowd + phase * phase
            }),
        }
    }

    /// The particle's share of g(φ̄), cell by cell, without the volume penalty.
    pub fn bulk_density(&self) -> Expr<impl Term> {
        let terms = bulk_terms(self.law, 0.0);
        map(
            phase_and_crowd(self.grid, self.law, &self.fields.forecast, self.input),
            move |point| terms(point).0,
        )
    }

    /// Evaluates g′(φ̄). Returns the integral of [`Local::bulk_density`].
    pub fn bulk_slope(&mut self, pressure: f64) -> f64 {
        if !self.law.has_potential() {
            let weightless = self.law.well == 0.0 && self.law.overlap == Overlap::None;
            return if weightless {
                0.0
            } else {
                self.grid.cells.integral(self.bulk_density())
            };
        }
        let (terms, point) = (
            bulk_terms(self.law, pressure),
            phase_and_crowd(self.grid, self.law, &self.fields.forecast, self.input),
        );
        self.grid
            .cells
            .update_with_integrals(&mut self.fields.slope, point, move |_, point| {
                let (density, slope) = terms(point);
                (slope, [density])
            })[0]
    }

    /// Leaves μ̄ in the first scratch field, and the known part of the equation in place of δ.
    /// Returns (g′, φ̄ − φ°). Follows [`Local::bulk_slope`].
    pub fn known_part(&mut self, stepping: &Stepping, swim: DVec3) -> f64 {
        let (grid, law, fields) = (self.grid, self.law, &mut *self.fields);
        let (phase, slope, potential) = (
            grid.view(&fields.forecast),
            grid.view(&fields.slope),
            &mut self.scratch[0],
        );
        grid.cells
            .set(potential, slope - grid.laplacian(phase) * law.gradient);
        grid.fill_scalar(potential);
        let lead = phase - stepping.base.field(&grid.cells, &fields.phase);
        let (rate, diffusion) = (
            stepping.rate,
            grid.laplacian(grid.view(potential)) * law.mobility,
        );
        let [slope_lead] = grid.cells.update_with_integrals(
            &mut fields.change,
            (lead, diffusion, slope),
            move |_, (lead, diffusion, slope)| (diffusion - rate * lead, [slope * lead]),
        );
        if swim != DVec3::ZERO {
            grid.cells.add(
                &mut fields.change,
                transport(grid, self.frame, &fields.forecast, |axis| {
                    constant(-swim[axis])
                }),
            );
        }
        slope_lead
    }

    /// Adds −φ̄∇μ to the output, for the μ in the first scratch field.
    fn add_capillary_force(&mut self) {
        let (grid, potential) = (self.grid, self.grid.view(&self.scratch[0]));
        for axis in grid.axes() {
            let force = face_phase(grid, self.frame, &self.fields.forecast, axis)
                * grid.low_slope(potential, axis, -1.0);
            grid.cells.add(&mut self.output[axis], force);
        }
    }

    /// Decoupled: adds −φ̄∇μ̄ to the output, and keeps the three spectra that δ is made of.
    pub fn explicit_phase(
        &mut self,
        stepping: &Stepping,
        velocity: &[Field],
        swim: DVec3,
    ) -> PhaseProducts {
        let slope_lead = self.known_part(stepping, swim);
        self.add_capillary_force();
        let (grid, law, fields) = (self.grid, self.law, &mut *self.fields);
        let advection = transport(grid, self.frame, &fields.forecast, |axis| {
            grid.view(&velocity[axis])
        });
        let [work] = grid.cells.update_with_integrals(
            &mut fields.source,
            (advection, grid.view(&self.scratch[0])),
            |_, (a, mu)| (a, [a * mu]),
        );

        grid.pencils.forward(
            [&mut fields.slope, &mut fields.source, &mut fields.change]
                .map(|field| (field, grid.scalar.bases)),
        );
        let (modes, inverse) = (&grid.modes, law.phase_inverse(stepping));
        let spectra = (
            modes.view(&fields.slope),
            modes.view(&fields.source),
            modes.view(&fields.change),
            grid.scalar.eigenvalue(),
        );
        let sums = modes.integrals(spectra, move |(g, a, known, eigenvalue)| {
            let (over_g, over_a) = (
                g * inverse(eigenvalue),
                a * inverse(eigenvalue) * eigenvalue,
            );
            [
                over_g * known,
                over_g * a,
                over_g * eigenvalue * g,
                over_a * known,
                over_a * a,
            ]
        });
        PhaseProducts {
            slope_known: slope_lead + sums[0],
            slope_advection: sums[1],
            slope_slope: law.mobility * sums[2],
            advection_known: work + law.stiffness(stepping) * sums[3],
            advection_advection: law.stiffness(stepping) * sums[4],
        }
    }

    /// Decoupled: finds δ from the spectra, now that ξ − 1 and s₂ are known.
    pub fn solve_change(&mut self, stepping: &Stepping, excess: f64, coupling: f64) {
        let (grid, modes, fields) = (self.grid, &self.grid.modes, &mut *self.fields);
        let (inverse, diffusion) = (self.law.phase_inverse(stepping), excess * self.law.mobility);
        let spectra = (
            modes.view(&fields.slope),
            modes.view(&fields.source),
            grid.scalar.eigenvalue(),
        );
        modes.update(
            &mut fields.change,
            spectra,
            move |known, (g, a, eigenvalue)| {
                (known - coupling * a - diffusion * eigenvalue * g) * inverse(eigenvalue)
            },
        );
        grid.pencils
            .inverse([(&mut fields.change, grid.scalar.bases)]);
    }

    /// Coupled: sets the known part aside, and starts the iteration from δ = 0.
    pub fn keep_known_part(&mut self) {
        std::mem::swap(&mut self.fields.source, &mut self.fields.change);
        self.fields.change.fill(0.0);
    }

    /// Coupled: δ, if the particle has one.
    pub fn change(&mut self) -> Option<&mut Field> {
        self.law.has_potential().then_some(&mut self.fields.change)
    }

    /// Coupled: g′(φ\* − φ°), cell by cell.
    pub fn bulk_gain(&self, stepping: &Stepping) -> Expr<impl Term> {
        let (grid, fields) = (self.grid, &*self.fields);
        let solved = grid.view(&fields.forecast) + grid.view(&fields.change);
        grid.view(&fields.slope) * (solved - stepping.base.field(&grid.cells, &fields.phase))
    }

    /// Coupled: solves for δ with a given velocity and ξ, and adds −φ̄∇μ\* to the output.
    pub fn implicit_phase(&mut self, stepping: &Stepping, velocity: &[Field], excess: Excess) {
        self.scale_slope(excess);
        let (grid, fields, extra) = (self.grid, &mut *self.fields, &mut self.scratch[1]);
        grid.fill_scalar(extra);
        let advection = transport(grid, self.frame, &fields.forecast, |axis| {
            grid.view(&velocity[axis])
        });
        grid.cells.set(
            &mut fields.change,
            grid.view(&fields.source) - advection
                + grid.laplacian(grid.view(extra)) * self.law.mobility,
        );
        grid.pencils
            .forward([(&mut fields.change, grid.scalar.bases)]);
        let inverse = self.law.phase_inverse(stepping);
        grid.modes.update(
            &mut fields.change,
            grid.scalar.eigenvalue(),
            move |source, eigenvalue| source * inverse(eigenvalue),
        );
        grid.pencils
            .inverse([(&mut fields.change, grid.scalar.bases)]);
        self.solved_potential(stepping);
        self.add_capillary_force();
    }

    /// Leaves (ξ − 1)g′ in the second scratch field.
    fn scale_slope(&mut self, excess: Excess) {
        let (cells, slope) = (&self.grid.cells, self.grid.view(&self.fields.slope));
        match excess {
            Excess::Uniform(excess) => cells.set(&mut self.scratch[1], slope * excess),
            Excess::Pointwise(excess) => {
                cells.set(&mut self.scratch[1], slope * cells.view(excess))
            }
        }
    }

    /// Leaves μ\* in the first scratch field, with halos. Follows [`Local::scale_slope`].
    fn solved_potential(&mut self, stepping: &Stepping) {
        let (grid, fields) = (self.grid, &mut *self.fields);
        let [potential, extra, ..] = &mut *self.scratch else {
            unreachable!("a particle has two scratch fields")
        };
        grid.fill_scalar(&mut fields.change);
        let stiff = grid.view(&fields.forecast) * self.law.gradient
            + grid.view(&fields.change) * self.law.stiffness(stepping);
        grid.cells.set(
            potential,
            grid.view(&fields.slope) + grid.view(extra) - grid.laplacian(stiff),
        );
        grid.fill_scalar(potential);
    }

    /// The dissipation M‖∇μ\*‖² and the power −(μ\*, b). Needs δ, and g′ from [`Local::bulk_slope`].
    pub fn phase_balance(&mut self, stepping: &Stepping, excess: Excess, swim: DVec3) -> [f64; 2] {
        self.scale_slope(excess);
        self.solved_potential(stepping);
        let (grid, potential) = (self.grid, self.grid.view(&self.scratch[0]));
        let swimming = transport(grid, self.frame, &self.fields.forecast, |axis| {
            constant(-swim[axis])
        });
        let terms = (
            grid.squared_gradient(potential) * self.law.mobility,
            potential * swimming,
        );
        grid.cells
            .integrals(terms, |(dissipation, power)| [dissipation, power])
    }

    /// Ends the step of φ. A rigid particle only makes room for the profile that it then draws.
    pub fn advance_phase(&mut self, stepping: &Stepping) {
        let (grid, fields, stepping) = (self.grid, &mut *self.fields, *stepping);
        if self.law.motion == Motion::Flow {
            let levels = (
                grid.view(&fields.phase.now),
                grid.view(&fields.forecast) + grid.view(&fields.change),
            );
            grid.cells.set(
                &mut fields.phase.old,
                map(levels, move |(now, solved)| stepping.next(now, solved)),
            );
            grid.fill_scalar(&mut fields.phase.old);
        }
        fields.phase.swap();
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
    let crowd = input
        .last()
        .filter(|_| law.overlap != Overlap::None)
        .unwrap_or(phase);
    (grid.view(phase), grid.view(crowd))
}
