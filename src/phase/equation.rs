//! The phase equation of one particle, and the capillary force.
//!
//! ```text
//! c(φ* − φ°) + a + b = MΔμ*,    μ* = ξg′(φ̄) − γ₁Δφ̄ − κΔδ,    δ = φ* − φ̄,    κ = γ₁ + kS
//! ```
//!
//! a = ∇·(φ̄v) carries φ with the flow and b = ∇·(φ̄p) with the swimming velocity. A drop with a
//! [tension](super::tension) has a = ∇·(Hv), and ∇·((φ̄ − H)V) in b. ξ is the bulk
//! auxiliary variable over its exact value. With μ̄ = g′(φ̄) − γ₁Δφ̄ and 𝒜 = c + MκΔ² this reads
//!
//! ```text
//! 𝒜δ = known − a + MΔ((ξ − 1)g′),    known = c(φ° − φ̄) − b + MΔμ̄
//! ```

use decomposition::Field;
use glam::DVec3;

use super::frame::Frame;
use super::law::{Law, Overlap};
use super::particle::Particle;
use crate::balance::Balance;
use crate::grid::{
    Blend, Block, Expr, Grid, IsFlat, Lent, Node, Stepping, Term, backward_mean, map, targets,
};

/// The terms of the equation that follow from φ̄ and v̄.
pub struct ExplicitTerms {
    /// μ̄
    pub potential: Lent<Field>,
    /// a = ∇·(φ̄v̄)
    pub advection: Lent<Field>,
    /// g′(φ̄), unless the solver derives it from μ̄.
    pub slope: Option<Lent<Field>>,
}

impl ExplicitTerms {
    /// Room for the terms. [`Particle::evaluate`] fills it.
    pub fn lend(grid: &Grid, with_slope: bool) -> Self {
        Self {
            potential: grid.lend(),
            advection: grid.lend(),
            slope: with_slope.then(|| grid.lend()),
        }
    }
}

/// ξ − 1: one number, or one per cell.
#[derive(Clone, Copy)]
pub enum Excess<'a> {
    Uniform(f64),
    Pointwise(&'a Field),
}

/// The particle's share of g, and g′, given φ and the overlap field. `pressure` is the derivative of the volume penalty.
fn bulk_terms(law: &Law, pressure: f64) -> impl Fn((f64, f64)) -> (f64, f64) + Copy + use<> {
    let well = law.well;
    let (product, share, pairs) = match law.overlap {
        Overlap::None => (0.0, 0.0, 0.0),
        Overlap::Product { strength, share } => (strength, share, 0.0),
        Overlap::Pairs { strength } => (0.0, 0.0, strength),
    };
    move |(phase, overlap)| {
        let (interface, others) = (phase * (1.0 - phase), overlap - phase * phase);
        // The product holds the factor φ², so it is 0 where φ is.
        let cofactor = overlap / if phase == 0.0 { 1.0 } else { phase };
        (
            well * interface * interface
                + product * share * overlap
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

impl Particle {
    /// φ̄ and the overlap field. Without overlap any finite field will do for that.
    fn phase_and_overlap<'a>(
        &'a self,
        overlap: &'a [Field],
    ) -> impl Node<Value = (f64, f64)> + use<'a> {
        (self.grid.view(&self.forecast), self.grid.view(overlap.first().unwrap_or(&self.forecast)))
    }

    /// The particle's share of g(φ̄), cell by cell, without the volume penalty.
    pub fn bulk_density<'a>(&'a self, overlap: &'a [Field]) -> Expr<impl Term + use<'a>> {
        let terms = bulk_terms(&self.law, 0.0);
        map(self.phase_and_overlap(overlap), move |point| terms(point).0)
    }

    /// g′(φ̄)
    pub fn bulk_slope(&self, overlap: &[Field]) -> Lent<Field> {
        let (terms, mut slope) =
            (bulk_terms(&self.law, self.volume_pressure), self.grid.lend::<Field>());
        self.grid
            .cells
            .set(&mut slope, map(self.phase_and_overlap(overlap), move |point| terms(point).1));
        slope
    }

    /// Evaluates the explicit terms in a block, for a velocity with halos. Returns the integral of
    /// [`Particle::bulk_density`], and (a, μ̄).
    pub fn evaluate(
        &self,
        cells: &Block,
        velocity: &[Field],
        overlap: &[Field],
        terms: &mut ExplicitTerms,
    ) -> [f64; 2] {
        let ExplicitTerms { potential, advection, slope } = terms;
        match slope {
            Some(slope) => {
                self.evaluate_into(cells, velocity, overlap, [potential, advection, slope])
            }
            None => self.evaluate_into(cells, velocity, overlap, [potential, advection]),
        }
    }

    fn evaluate_into<const COUNT: usize>(
        &self,
        cells: &Block,
        velocity: &[Field],
        overlap: &[Field],
        fields: [&mut [f64]; COUNT],
    ) -> [f64; 2] {
        let (grid, terms) = (&*self.grid, bulk_terms(&self.law, self.volume_pressure));
        cells.pass(
            fields,
            (
                self.phase_and_overlap(overlap),
                grid.laplacian(grid.view(&self.forecast)) * self.law.gradient,
                advection(grid, &self.frame, self.carried(), velocity),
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

    /// Adds the capillary force −φ̄∇μ in a block. Needs halos on μ. Its power is (a, μ).
    pub fn add_capillary_force(&self, cells: &Block, potential: &Field, force: &mut [Field]) {
        let grid = &*self.grid;
        let unmasked = [0, 1, 2].map(|axis| {
            backward_mean(grid.view(self.carried()), axis)
                * grid.backward_difference(grid.view(potential), axis, -1.0)
        });
        let density = map((unmasked, self.frame.face_masks()), |([x, y, z], open)| {
            [x * open[0], y * open[1], z * open[2]]
        });
        match grid.dimensions {
            2 => cells.add_each(targets::<2>(force), density),
            _ => cells.add_each(targets::<3>(force), density),
        }
    }

    /// The fields and velocities whose fluxes add up to that in b.
    fn uniform_carriers(&self, swim: DVec3) -> impl Iterator<Item = (&Field, DVec3)> {
        let parts = [(&self.forecast, swim + self.drift), (self.carried(), -self.drift)];
        parts.into_iter().filter(|part| part.1 != DVec3::ZERO)
    }

    /// The known part of the equation, and (g′, φ̄ − φ°). Needs halos on μ̄.
    pub fn known_part(
        &self,
        stepping: &Stepping,
        swim: DVec3,
        potential: &Field,
        slope: &Field,
    ) -> (Lent<Field>, f64) {
        let (grid, rate, mut known) = (&*self.grid, stepping.rate, self.grid.lend::<Field>());
        let lead = grid.view(&self.forecast) - stepping.base.field(&grid.cells, &self.phase);
        let point =
            (lead, grid.laplacian(grid.view(potential)) * self.law.mobility, grid.view(slope));
        let mut slope_lead = 0.0;
        for tile in grid.cells.tiles() {
            slope_lead += tile.update_with_integrals(
                &mut known,
                point,
                move |_, (lead, diffusion, slope)| (diffusion - rate * lead, [slope * lead]),
            )[0];
            for (field, velocity) in self.uniform_carriers(swim) {
                tile.add(&mut known, transport(grid, &self.frame, field, uniform(-velocity)));
            }
        }
        (known, slope_lead)
    }

    /// (ξ − 1)g′, with halos. Collective.
    pub fn excess_slope(&self, slope: &Field, excess: Excess) -> Lent<Field> {
        let (cells, mut scaled) = (&self.grid.cells, self.grid.lend::<Field>());
        match excess {
            Excess::Uniform(excess) => cells.set(&mut scaled, cells.view(slope) * excess),
            Excess::Pointwise(excess) => {
                cells.set(&mut scaled, cells.view(slope) * cells.view(excess))
            }
        }
        self.grid.fill_scalar(&mut scaled);
        scaled
    }

    /// 𝒜δ, for a velocity with halos and the result of [`Particle::excess_slope`].
    pub fn source(&self, known: &Field, velocity: &[Field], excess_slope: &Field) -> Lent<Field> {
        let (grid, mut source) = (&*self.grid, self.grid.lend::<Field>());
        let diffused =
            grid.view(known) + grid.laplacian(grid.view(excess_slope)) * self.law.mobility;
        grid.cells
            .set(&mut source, diffused - advection(grid, &self.frame, self.carried(), velocity));
        source
    }

    /// μ\*, with halos. Needs halos on δ. Collective.
    pub fn solved_potential(
        &self,
        stepping: &Stepping,
        slope: &Field,
        excess_slope: &Field,
        change: &Field,
    ) -> Lent<Field> {
        let (grid, mut potential) = (&*self.grid, self.grid.lend::<Field>());
        let stiff = grid.view(&self.forecast) * self.law.gradient
            + grid.view(change) * self.law.stiffness(stepping);
        grid.cells.set(
            &mut potential,
            grid.view(slope) + grid.view(excess_slope) - grid.laplacian(stiff),
        );
        grid.fill_scalar(&mut potential);
        potential
    }

    /// The dissipation M‖∇μ\*‖² and the power −(μ\*, b) of swimming. Needs halos on μ\*.
    pub fn balance(&self, potential: &Field, swim: DVec3) -> Balance {
        let (grid, potential) = (&*self.grid, self.grid.view(potential));
        let gained = |(field, velocity): (&Field, DVec3)| {
            grid.cells.integral(potential * transport(grid, &self.frame, field, uniform(-velocity)))
        };
        let dissipation = grid.cells.integral(grid.squared_gradient(potential) * self.law.mobility);
        let power = self.uniform_carriers(swim).map(gained).fold(0.0, |sum, each| sum + each);
        Balance::new(dissipation, power)
    }

    /// φⁿ⁺¹, from δ.
    pub fn next_phase(&self, stepping: &Stepping, mut change: Lent<Field>) -> Lent<Field> {
        let (cells, stepping) = (&self.grid.cells, *stepping);
        let levels = (cells.view(&self.phase.now), cells.view(&self.forecast));
        cells.update(&mut change, levels, move |change, (now, forecast)| {
            stepping.next(now, forecast + change)
        });
        change
    }

    /// δ, with halos, from φⁿ⁺¹. Collective.
    pub fn change_to(&self, stepping: &Stepping, next: &Field) -> Lent<Field> {
        let (cells, mut change) = (&self.grid.cells, self.grid.lend::<Field>());
        let solved = Blend(-1.0 / stepping.reach).fields(cells, &self.phase.now, next);
        cells.set(&mut change, solved - cells.view(&self.forecast));
        self.grid.fill_scalar(&mut change);
        change
    }

    /// Takes φⁿ⁺¹ as the present phase. Collective.
    pub fn advance_phase(&mut self, mut next: Lent<Field>) {
        self.grid.fill_scalar(&mut next);
        std::mem::swap(&mut *next, &mut self.phase.old);
        self.phase.swap();
    }

    /// γ₁/2‖∇φ‖² for a blend of the two levels.
    pub fn gradient_energy(&self, blend: Blend) -> f64 {
        let phase = blend.field(&self.grid.cells, &self.phase);
        0.5 * self.law.gradient * self.grid.cells.integral(self.grid.squared_gradient(phase))
    }

    /// S/2‖∇(φⁿ − φⁿ⁻¹)‖²
    pub fn stabilizer_energy(&self) -> f64 {
        let step = self.grid.view(&self.phase.now) - self.grid.view(&self.phase.old);
        0.5 * self.law.stabilizer * self.grid.cells.integral(self.grid.squared_gradient(step))
    }
}
