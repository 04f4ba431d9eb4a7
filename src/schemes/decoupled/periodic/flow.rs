//! The momentum equation and the projection, on the spectra that v and p keep.

use std::array::from_fn;

use crate::case::Method;
use crate::fluid::{Fluid, FusedPass, potential_spectrum};
use crate::grid::{Block, Grid, Lent, Node, Spectrum, Stepping, targets};

pub struct FlowSpectra {
    pub velocity: Vec<Spectrum>,
    /// Empty unless the method needs vⁿ⁻¹.
    pub old_velocity: Vec<Spectrum>,
    pub pressure: Spectrum,
}

impl FlowSpectra {
    pub fn new(grid: &Grid, method: Method) -> Self {
        let vector = || grid.axes().map(|_| grid.spectrum()).collect();
        let old_velocity = if method == Method::Bdf2 { vector() } else { Vec::new() };
        Self { velocity: vector(), old_velocity, pressure: grid.spectrum() }
    }
}

/// What happens to the spectra before and after the viscous solve.
pub struct Passes<'a> {
    fluid: &'a Fluid,
    spectra: &'a mut FlowSpectra,
    stepping: Stepping,
    /// ψ
    potential: Lent<Spectrum>,
    /// Whether the source already holds given forces.
    driven: bool,
    /// Whether the projection follows at once.
    projects: bool,
}

impl FusedPass for Passes<'_> {
    fn before(&mut self, tile: &Block, source: &mut [Spectrum]) {
        match tile.dimensions {
            2 => self.add_known::<2>(tile, source),
            _ => self.add_known::<3>(tile, source),
        }
    }

    fn after(&mut self, tile: &Block, velocity: &mut [Spectrum]) {
        if self.projects {
            self.project(tile, velocity);
        }
    }
}

impl<'a> Passes<'a> {
    pub fn new(
        fluid: &'a Fluid,
        spectra: &'a mut FlowSpectra,
        stepping: Stepping,
        driven: bool,
        projects: bool,
    ) -> Self {
        Self { fluid, spectra, stepping, potential: fluid.grid.lend(), driven, projects }
    }

    /// Adds ρcv° − ∇p to what drives the flow.
    fn add_known<const AXES: usize>(&self, tile: &Block, source: &mut [Spectrum]) {
        let Self { spectra, stepping, driven, .. } = self;
        let (shift, driven) = (self.fluid.density * stepping.rate, *driven);
        let base = from_fn::<_, AXES, _>(|axis| {
            let now = &spectra.velocity[axis];
            stepping.base.fields(tile, now, spectra.old_velocity.get(axis).unwrap_or(now))
        });
        tile.pass(
            targets::<AXES>(source),
            (base, self.fluid.grid.waves.gradient(tile.around(&spectra.pressure))),
            #[inline(always)]
            move |mut known, (base, gradient)| {
                for axis in 0..AXES {
                    let drive = if driven { known[axis] } else { 0.0 };
                    known[axis] = drive + (shift * base[axis] - gradient[axis]);
                }
                (known, [])
            },
        );
    }

    /// Turns ṽ into vⁿ⁺¹, and advances the spectra of v and p.
    pub fn project(&mut self, tile: &Block, velocity: &mut [Spectrum]) {
        let Self { fluid, spectra, stepping, potential, .. } = self;
        tile.set(potential, potential_spectrum(&fluid.grid, velocity));
        let gain = stepping.reach * fluid.density * stepping.rate;
        tile.add(&mut spectra.pressure, tile.view(potential) * gain);
        for (old, now) in spectra.old_velocity.iter_mut().zip(&spectra.velocity) {
            tile.set(old, tile.view(now));
        }
        let fields = velocity.iter_mut().chain(&mut spectra.velocity);
        let gradient = fluid.grid.waves.gradient(tile.around(potential));
        match tile.dimensions {
            2 => advance_spectrum::<4>(tile, *stepping, targets(fields), gradient),
            _ => advance_spectrum::<6>(tile, *stepping, targets(fields), gradient),
        }
    }
}

/// `fields` are the components of ṽ, then those of vⁿ. Both become vⁿ⁺¹, with v\* = ṽ − `gradient`.
fn advance_spectrum<const BOTH: usize>(
    modes: &Block,
    stepping: Stepping,
    fields: [&mut [f64]; BOTH],
    gradient: impl Node<Value = [f64; 3]>,
) {
    modes.pass(
        fields,
        gradient,
        #[inline(always)]
        move |mut both, gradient| {
            let (solved, now) = both.split_at_mut(BOTH / 2);
            for axis in 0..BOTH / 2 {
                now[axis] = stepping.next(now[axis], solved[axis] - gradient[axis]);
                solved[axis] = now[axis];
            }
            (both, [])
        },
    );
}
