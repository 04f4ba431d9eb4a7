//! The auxiliary variable of the bulk energy in the coupled scheme: one number (SAV), or as in the
//! paper one per cell (IEQ). Either scales g′ by ξ, its value over its exact value.

use decomposition::Field;

use crate::case::{Formulation, Method, Setup};
use crate::grid::{Archive, Blend, Grid, Levels, Stepping, map};
use crate::phase::{Excess, Inputs, PhaseForecast, Phases};
use crate::schemes::sav::{Sav, Scalars};

/// One particle's part in the variable's equation: its g′, φ̄, δ = φ\* − φ̄ and φ.
pub struct Gain<'a> {
    pub grid: &'a Grid,
    pub slope: &'a Field,
    pub forecast: &'a Field,
    pub change: &'a Field,
    pub phase: &'a Levels<Field>,
}

impl Gain<'_> {
    /// g′(φ\* − φ°)
    fn density(&self, stepping: &Stepping) -> crate::grid::Expr<impl crate::grid::Term> {
        let cells = &self.grid.cells;
        let solved = cells.view(self.forecast) + cells.view(self.change);
        cells.view(self.slope) * (solved - stepping.base.field(cells, self.phase))
    }
}

/// Every method that takes a grid or the phases is collective.
pub trait BulkVariable {
    /// Evaluates the exact value at φ̄, where ∫g is `energy`.
    fn prepare(
        &mut self,
        phases: &mut Phases,
        forecast: &PhaseForecast,
        energy: f64,
        scalars: &Scalars,
    );

    /// Finds the variable at the level x\* from each particle's δ.
    fn solve(
        &mut self,
        grid: &Grid,
        stepping: &Stepping,
        sav: &Sav,
        gains: &mut dyn Iterator<Item = Gain>,
        scalars: &mut Scalars,
    );

    fn excess(&self, scalars: &Scalars) -> Excess<'_>;

    /// Hands its unknowns to `visit`, with the weight that makes them stresses.
    fn visit_unknowns(
        &mut self,
        grid: &Grid,
        scalars: &mut Scalars,
        visit: &mut dyn FnMut(&mut [f64], f64),
    );

    /// Ends the step of what is not a scalar.
    fn advance(&mut self, _grid: &Grid, _stepping: &Stepping) {}

    /// Takes the exact value of the last [`Self::prepare`] as its state.
    fn restart(&mut self) {}

    /// This rank's share of what it adds to the modified energy, unless it is a scalar.
    fn energy(&self, _grid: &Grid) -> f64 {
        0.0
    }

    fn archive(&mut self, _archive: &mut dyn Archive) {}
}

pub fn of_formulation(grid: &Grid, setup: &Setup) -> Box<dyn BulkVariable> {
    // ξ scales g′, whose square is about γ₂g.
    let well =
        setup.model.well_height.max(setup.model.overlap_energy).max(f64::MIN_POSITIVE.sqrt());
    match setup.model.formulation {
        Formulation::Refined => Box::new(Uniform { well, weight: 0.0 }),
        Formulation::Paper => Box::new(Pointwise {
            well,
            method: setup.time.method,
            levels: grid.levels(),
            root: grid.field(),
            excess: grid.field(),
        }),
    }
}

/// r = √(∫g + E₀)
struct Uniform {
    well: f64,
    weight: f64,
}

impl BulkVariable for Uniform {
    fn prepare(&mut self, phases: &mut Phases, _: &PhaseForecast, energy: f64, scalars: &Scalars) {
        // The one ξ acts in all cells of the interfaces, and every rank holds it.
        let grid = &phases.supports.grid;
        let cells = energy / (self.well * grid.cells.cell_volume);
        self.weight =
            self.well * (cells.max(1.0) / grid.world().size() as f64).sqrt() / scalars.bulk_root;
    }

    fn solve(
        &mut self,
        grid: &Grid,
        stepping: &Stepping,
        sav: &Sav,
        gains: &mut dyn Iterator<Item = Gain>,
        scalars: &mut Scalars,
    ) {
        let [gain] =
            grid.total([gains.map(|gain| gain.grid.cells.integral(gain.density(stepping))).sum()]);
        scalars.bulk = stepping.base.scalar(sav.bulk) + 0.5 * gain / scalars.bulk_root;
    }

    fn excess(&self, scalars: &Scalars) -> Excess<'_> {
        Excess::Uniform(scalars.excess())
    }

    fn visit_unknowns(
        &mut self,
        _: &Grid,
        scalars: &mut Scalars,
        visit: &mut dyn FnMut(&mut [f64], f64),
    ) {
        let mut lead = [scalars.bulk - scalars.bulk_root];
        visit(&mut lead, self.weight);
        scalars.bulk = scalars.bulk_root + lead[0];
    }
}

/// q₁ = √(g + 1). Its particles live on the whole domain.
struct Pointwise {
    well: f64,
    method: Method,
    levels: Levels<Field>,
    /// √(g(φ̄) + 1)
    root: Field,
    /// ξ − 1
    excess: Field,
}

impl BulkVariable for Pointwise {
    fn prepare(&mut self, phases: &mut Phases, forecast: &PhaseForecast, _: f64, _: &Scalars) {
        self.root.fill(1.0);
        let inputs = Inputs { shared: &forecast.overlap, ..Inputs::default() };
        phases.supports.visit(
            &|_| true,
            inputs,
            std::slice::from_mut(&mut self.root),
            &mut |particle, inputs, sum| {
                particle.grid.cells.add(&mut sum[0], particle.bulk_density(inputs.shared));
            },
        );
        phases.supports.grid.cells.update(&mut self.root, 0.0, |square, _| square.sqrt());
    }

    fn solve(
        &mut self,
        grid: &Grid,
        stepping: &Stepping,
        _: &Sav,
        gains: &mut dyn Iterator<Item = Gain>,
        _: &mut Scalars,
    ) {
        self.excess.fill(0.0);
        gains.for_each(|gain| grid.cells.add(&mut self.excess, gain.density(stepping)));
        let roots = (stepping.base.field(&grid.cells, &self.levels), grid.view(&self.root));
        grid.cells.update(&mut self.excess, roots, |gain, (base, exact)| {
            (base - exact + 0.5 * gain / exact) / exact
        });
    }

    fn excess(&self, _: &Scalars) -> Excess<'_> {
        Excess::Pointwise(&self.excess)
    }

    fn visit_unknowns(
        &mut self,
        grid: &Grid,
        _: &mut Scalars,
        visit: &mut dyn FnMut(&mut [f64], f64),
    ) {
        grid.cells.rows().for_each(|(_, row)| visit(&mut self.excess[row], self.well));
    }

    fn advance(&mut self, grid: &Grid, stepping: &Stepping) {
        let (stepping, Levels { now, old }) = (*stepping, &mut self.levels);
        let levels = (grid.view(now), grid.view(&self.root) * (grid.view(&self.excess) + 1.0));
        grid.cells.set(old, map(levels, move |(now, solved)| stepping.next(now, solved)));
        self.levels.swap();
    }

    fn restart(&mut self) {
        self.levels.now.copy_from_slice(&self.root);
        self.levels.restart();
    }

    /// ‖q₁‖² − |Ω|
    fn energy(&self, grid: &Grid) -> f64 {
        Blend::energy_mean(self.method, |blend| {
            grid.cells.integrals(blend.field(&grid.cells, &self.levels), |root| [root * root - 1.0])
                [0]
        })
    }

    fn archive(&mut self, archive: &mut dyn Archive) {
        if archive.holds("auxiliary/bulk_root") {
            archive.levels("auxiliary/bulk_root", &mut self.levels);
        }
    }
}
