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
use crate::grid::{Blend, Block, Expr, Grid, IsFlat, Levels, Node, Stepping, Term, low_mean, map};

/// The integrals with which the decoupled scheme finds ξ and s₂, summed over particles. Below, xy
/// stands for (x, 𝒜⁻¹y) and λ for −Δ.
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

/// A uniform velocity, for [`transport`].
fn uniform(velocity: DVec3) -> [[f64; 2]; 3] {
    velocity.to_array().map(|speed| [speed; 2])
}

impl Law {
    /// κ
    fn stiffness(&self, stepping: &Stepping) -> f64 {
        self.gradient + stepping.reach * self.stabilizer
    }

    /// The spectrum of δ as a function of those of a, the known part and g′, and of the eigenvalue.
    fn change_rule(
        &self,
        stepping: &Stepping,
        excess: f64,
        coupling: f64,
    ) -> impl Fn(f64, (f64, f64, f64)) -> f64 + use<> {
        let (inverse, diffusion) = (self.phase_inverse(stepping), excess * self.mobility);
        move |a, (known, g, eigenvalue)| {
            (known - coupling * a - diffusion * eigenvalue * g) * inverse(eigenvalue)
        }
    }

    /// The spectrum of the known part as a function of those of φ̄, φ°, g′ and b, and of the eigenvalue.
    fn known_rule(&self, stepping: &Stepping) -> impl Fn([f64; 4], f64) -> f64 + Copy + use<> {
        let (rate, mobility, gradient) = (stepping.rate, self.mobility, self.gradient);
        move |[phase, base, slope, swimming], eigenvalue| {
            let potential = slope + gradient * eigenvalue * phase;
            rate * (base - phase) - swimming - mobility * eigenvalue * potential
        }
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
        padded.set(&mut self.fields.forecast, forecast.field(padded, &self.fields.phase));
        let (cells, phase) = (&self.grid.cells, self.grid.view(&self.fields.forecast));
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

    /// Evaluates μ̄. Follows [`Local::bulk_slope`].
    pub fn forecast_potential(&mut self) {
        let (grid, fields) = (self.grid, &mut *self.fields);
        self.cells.set(
            &mut fields.potential,
            grid.view(&fields.slope)
                - grid.laplacian(grid.view(&fields.forecast)) * self.law.gradient,
        );
    }

    /// Fills the halos of μ. Collective.
    pub fn fill_potential(&mut self) {
        if self.law.has_potential() {
            self.grid.fill_scalar(&mut self.fields.potential);
        }
    }

    /// Adds −φ̄∇μ to the output. Needs halos on μ.
    pub fn add_capillary_force(&mut self) {
        let (grid, potential) = (self.grid, self.grid.view(&self.fields.potential));
        for axis in grid.axes().filter(|_| self.law.has_potential()) {
            let phase =
                low_mean(grid.view(&self.fields.forecast), axis) * self.frame.face_mask(axis);
            self.cells.add(&mut self.output[axis], phase * grid.low_slope(potential, axis, -1.0));
        }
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

    /// Evaluates a = ∇·(φ̄v) in place of δ, and returns (a, μ).
    pub fn advect(&mut self, velocity: &[Field]) -> f64 {
        let (grid, fields) = (self.grid, &mut *self.fields);
        let speeds = map(
            grid.around_vector(velocity),
            #[inline(always)]
            |[u, v, w]| {
                [[u.here(), u.along(0, 1)], [v.here(), v.along(1, 1)], [w.here(), w.along(2, 1)]]
            },
        );
        let advection = transport(grid, self.frame, &fields.forecast, speeds);
        self.cells.update_with_integrals(
            &mut fields.change,
            (advection, grid.view(&fields.potential)),
            |_, (a, mu)| (a, [a * mu]),
        )[0]
    }

    /// Decoupled: transforms g′, a and the known part, and adds their products. Collective.
    pub fn products_from_fields(&mut self, stepping: &Stepping, products: &mut PhaseProducts) {
        let (grid, fields) = (self.grid, &mut *self.fields);
        grid.pencils.forward(
            [&mut fields.slope, &mut fields.change, &mut fields.known]
                .map(|field| (field, grid.scalar.bases)),
        );
        self.add_products(
            &grid.modes,
            stepping,
            (grid.modes.view(&self.fields.known), 0.0),
            products,
        );
    }

    /// Decoupled: the same where φ keeps its spectrum, from which the known part follows. Collective.
    pub fn products_from_spectrum(
        &mut self,
        stepping: &Stepping,
        spectrum: &Levels<Field>,
        swim: DVec3,
        products: &mut PhaseProducts,
    ) {
        let (grid, fields) = (self.grid, &mut *self.fields);
        grid.pencils.forward(
            [&mut fields.slope, &mut fields.change].map(|field| (field, grid.scalar.bases)),
        );
        grid.modes.set(&mut fields.potential, stepping.forecast.field(&grid.modes, spectrum));
        let (modes, fields, rule) = (&grid.modes, &*self.fields, self.law.known_rule(stepping));
        let point = (
            modes.view(&fields.potential),
            stepping.base.field(modes, spectrum),
            modes.view(&fields.slope),
            grid.waves.advection(swim, modes.around(&fields.potential)),
            grid.scalar.eigenvalue(),
        );
        let known = map(point, move |(phase, base, slope, swimming, eigenvalue)| {
            (rule([phase, base, slope, swimming], eigenvalue), phase - base)
        });
        self.add_products(&grid.modes, stepping, known, products);
    }

    /// `known` gives the known part and φ̄ − φ°, or 0 if that product is already counted.
    fn add_products(
        &self,
        modes: &Block,
        stepping: &Stepping,
        known: impl Node<Value = (f64, f64)>,
        products: &mut PhaseProducts,
    ) {
        let (law, fields, inverse) = (self.law, &*self.fields, self.law.phase_inverse(stepping));
        let spectra = (
            modes.view(&fields.slope),
            modes.view(&fields.change),
            known,
            self.grid.scalar.eigenvalue(),
        );
        let sums = modes.integrals(spectra, move |(g, a, (known, lead), eigenvalue)| {
            let (over_g, over_a) = (g * inverse(eigenvalue), a * inverse(eigenvalue) * eigenvalue);
            [
                over_g * known + g * lead,
                over_g * a,
                over_g * eigenvalue * g,
                over_a * known,
                over_a * a,
            ]
        });
        products.slope_known += sums[0];
        products.slope_advection += sums[1];
        products.slope_slope += law.mobility * sums[2];
        products.advection_known += law.stiffness(stepping) * sums[3];
        products.advection_advection += law.stiffness(stepping) * sums[4];
    }

    /// Decoupled: finds δ from the spectra, now that ξ − 1 and s₂ are known. Collective.
    pub fn solve_change(&mut self, stepping: &Stepping, [excess, coupling]: [f64; 2]) {
        let (grid, modes, fields) = (self.grid, &self.grid.modes, &mut *self.fields);
        let spectra =
            (modes.view(&fields.known), modes.view(&fields.slope), grid.scalar.eigenvalue());
        modes.update(&mut fields.change, spectra, self.law.change_rule(stepping, excess, coupling));
        self.invert_change();
    }

    /// Decoupled: the same where φ keeps its spectrum. Advances that spectrum, and writes φⁿ⁺¹ over
    /// φⁿ⁻¹. δ stays a spectrum. Collective.
    pub fn solve_spectrum(
        &mut self,
        stepping: &Stepping,
        [excess, coupling]: [f64; 2],
        spectrum: &mut Levels<Field>,
        swim: DVec3,
    ) {
        let (grid, fields, stepping) = (self.grid, &mut *self.fields, *stepping);
        let (modes, known) = (&grid.modes, self.law.known_rule(&stepping));
        let change = self.law.change_rule(&stepping, excess, coupling);
        let point = (
            modes.view(&fields.potential),
            modes.view(&spectrum.now),
            grid.waves.advection(swim, modes.around(&fields.potential)),
            grid.scalar.eigenvalue(),
        );
        // g′ is spent, so its field takes the copy that is transformed back.
        modes.pass(
            [&mut fields.change, &mut spectrum.old, &mut fields.slope],
            point,
            #[inline(always)]
            move |[a, old, slope], (phase, now, swimming, eigenvalue)| {
                let known = known([phase, stepping.base.of(now, old), slope, swimming], eigenvalue);
                let change = change(a, (known, slope, eigenvalue));
                let next = stepping.next(now, phase + change);
                ([change, next, next], [])
            },
        );
        std::mem::swap(&mut fields.slope, &mut fields.phase.old);
        spectrum.swap();
        grid.pencils.inverse([(&mut fields.phase.old, grid.scalar.bases)]);
    }

    /// Turns the spectrum of δ into δ. Collective.
    pub fn invert_change(&mut self) {
        self.grid.pencils.inverse([(&mut self.fields.change, self.grid.scalar.bases)]);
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

    /// Coupled: solves for δ with a given velocity and ξ, and evaluates μ\*. Collective.
    pub fn implicit_phase(&mut self, stepping: &Stepping, velocity: &[Field], excess: Excess) {
        self.advect(velocity);
        self.scale_slope(excess);
        let (grid, fields, extra) = (self.grid, &mut *self.fields, &mut self.scratch[0]);
        grid.fill_scalar(extra);
        let source =
            grid.view(&fields.known) + grid.laplacian(grid.view(extra)) * self.law.mobility;
        grid.cells.update(&mut fields.change, source, |advection, source| source - advection);
        grid.pencils.forward([(&mut fields.change, grid.scalar.bases)]);
        let inverse = self.law.phase_inverse(stepping);
        grid.modes.update(
            &mut fields.change,
            grid.scalar.eigenvalue(),
            move |source, eigenvalue| source * inverse(eigenvalue),
        );
        self.invert_change();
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

    /// Ends the step of φ and σ. A rigid particle only makes room for the profile that it then draws. Collective.
    pub fn swap_levels(&mut self) {
        if self.law.motion == Motion::Flow {
            self.grid.fill_scalar(&mut self.fields.phase.old);
        }
        self.fields.levels().for_each(Levels::swap);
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
