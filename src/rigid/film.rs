//! The resistance of a thin film that the grid misses.
//!
//! In lubrication theory a film of height H shears like 1/G and leaks like K, with G = H and
//! K = H³/12. On the grid the fluidity is 1 − χ, so G is its integral across the gap and K its second
//! moment. Both stay finite as the gap closes. Each resistance is an integral over the film, and the
//! missing part is the difference between its two values. Nothing is fitted.

use std::f64::consts::{PI, SQRT_2};

use crate::case::Contact;
use crate::grid::solid::{RAMP_REACH, rigid_root};

/// The narrowest tabulated gap, in cells. Below it the leading terms take over.
const NARROWEST: f64 = 1e-3;
const ENTRIES: usize = 48;

/// The film is followed up to this height in cells, at this many points.
const HIGHEST: f64 = 40.0;
const POINTS: usize = 120;

/// What bounds a film, by the ramp that the grid gives it.
#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Wide,
    Sharp,
    Wall,
}

/// Resistances over η, for a radius R = a₁a₂/(a₁ + a₂) of one cell.
#[derive(Clone, Copy, Default)]
pub struct Resistances {
    /// To closing. It grows as R² in 3D and R^1.5 in 2D.
    pub squeeze: f64,
    /// The same with the film's height as a weight.
    pub pump: f64,
    /// To the difference of the surfaces' speeds, and to the flux that they drag into the gap. Both
    /// grow as R in 3D and √R in 2D.
    pub slide: f64,
    pub roll: f64,
    /// What the grid has of `squeeze`, `slide` and `roll`.
    pub seen: [f64; 3],
}

impl Resistances {
    /// The mean height of the film, where the grid misses its resistance. A slip counts as it is there.
    pub fn height(&self) -> f64 {
        if self.squeeze > 0.0 { self.pump / self.squeeze } else { 0.0 }
    }
}

pub struct Film {
    dimensions: usize,
    /// By the side of a body, and then by the other.
    tables: [[[Resistances; ENTRIES]; 3]; 2],
}

impl Film {
    /// `widths` are those of the wide and the sharp profile, in cells.
    pub fn new(dimensions: usize, widths: [f64; 2]) -> Self {
        let table = |sides| {
            let missing = |gap: f64| {
                let exact = integrate(dimensions, gap, |height| [height, height.powi(3) / 12.0]);
                let seen = integrate(dimensions, gap, |height| on_grid(sides, widths, height));
                Resistances {
                    squeeze: exact.squeeze - seen.squeeze,
                    pump: exact.pump - seen.pump,
                    slide: exact.slide - seen.slide,
                    roll: exact.roll - seen.roll,
                    seen: [seen.squeeze, seen.slide, seen.roll],
                }
            };
            std::array::from_fn(|entry| {
                missing(
                    NARROWEST
                        * (Contact::RANGE_CELLS / NARROWEST)
                            .powf(entry as f64 / (ENTRIES - 1) as f64),
                )
            })
        };
        let row = |own| [Side::Wide, Side::Sharp, Side::Wall].map(|other| table([own, other]));
        Self { dimensions, tables: [Side::Wide, Side::Sharp].map(row) }
    }

    /// For a gap in cells, whose first side is a body. They fade to 0 at the range of contact.
    pub fn missing(&self, [own, other]: [Side; 2], gap: f64) -> Resistances {
        let place =
            (gap / NARROWEST).ln() / (Contact::RANGE_CELLS / NARROWEST).ln() * (ENTRIES - 1) as f64;
        let below = (place.max(0.0) as usize).min(ENTRIES - 2);
        let ([low, high], part) = (
            [below, below + 1].map(|entry| self.tables[own as usize][other as usize][entry]),
            place - below as f64,
        );
        let fade = (4.0 * (1.0 - gap / Contact::RANGE_CELLS)).clamp(0.0, 1.0);
        // Powers of the gap are straight lines between logarithms, and the logarithms of 3D nearly so.
        let between = |low: f64, high: f64, is_power: bool| {
            fade * if is_power && low > 0.0 && high > 0.0 {
                low * (high / low).powf(part)
            } else {
                (low + (high - low) * part).max(0.0)
            }
        };
        Resistances {
            squeeze: between(low.squeeze, high.squeeze, true),
            pump: between(low.pump, high.pump, self.dimensions == 2),
            slide: between(low.slide, high.slide, self.dimensions == 2),
            roll: between(low.roll, high.roll, self.dimensions == 2),
            seen: [0, 1, 2].map(|kind| low.seen[kind] + (high.seen[kind] - low.seen[kind]) * part),
        }
    }
}

/// G and K of a film on the grid. Between two bodies the cells may lie anywhere, so the sums over them
/// are integrals in the mean. At a wall they start on the wall, where there is no solid.
fn on_grid([own, other]: [Side; 2], widths: [f64; 2], height: f64) -> [f64; 2] {
    let ramp = RAMP_REACH * widths[0];
    let fluidity = |side: Side, depth: f64| 1.0 - rigid_root(depth / widths[side as usize]).powi(2);
    let mut moments = [0.0; 3];
    let mut add = |y: f64, weight: f64| {
        moments = [moments[0] + weight, moments[1] + weight * y, moments[2] + weight * y * y]
    };
    match other {
        Side::Wall => {
            add(0.0, 0.5);
            (1..=(height + ramp) as u32)
                .map(f64::from)
                .for_each(|y| add(y, fluidity(own, y - height)));
        }
        Side::Wide | Side::Sharp => {
            // Each half is fluid up to the ramp, which is summed in slices.
            let clear = (0.5 * height - ramp).max(0.0);
            let slice = (0.5 * height + ramp - clear) / 24.0;
            for y in (0..24).map(|index| clear + (f64::from(index) + 0.5) * slice) {
                for y in [y, -y] {
                    let [above, below] = [y, -y].map(|toward| toward - 0.5 * height);
                    add(y, slice * fluidity(own, above).min(fluidity(other, below)));
                }
            }
            [1.0, -1.0].into_iter().for_each(|side| add(side * clear / 3.0_f64.sqrt(), clear));
        }
    }
    [moments[0], moments[2] - moments[1] * moments[1] / moments[0]]
}

/// The resistances of a film with the height H = gap + r²/2, given its G and K at each height.
fn integrate(dimensions: usize, gap: f64, film: impl Fn(f64) -> [f64; 2]) -> Resistances {
    let (step, mut sums) = ((HIGHEST / gap).sqrt().asinh() / POINTS as f64, [0.0; 6]);
    let mut rings = Rings::default();
    for t in (0..POINTS).map(|point| (point as f64 + 0.5) * step) {
        // u² = H − gap. The substitution puts the points where the film changes.
        let (u, du) = (gap.sqrt() * t.sinh(), gap.sqrt() * t.cosh() * step);
        let (height, area) =
            (gap + u * u, if dimensions == 2 { 2.0 * SQRT_2 * du } else { 4.0 * PI * u * du });
        let [shear, leak] = film(height);
        let terms = [
            u * u / leak,
            u * u * height / leak,
            1.0 / shear,
            1.0 / leak,
            height / leak,
            height * height / leak,
        ];
        sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term * area);
        rings.add(SQRT_2 * u, SQRT_2 * du, leak);
    }
    let [squeeze, pump, slide, zeroth, first, second] = sums;
    let (factor, roll) = match dimensions {
        // The flux through the gap is that which leaves the same pressure at both ends.
        2 => (2.0, second - first * first / zeroth),
        _ => (0.5, rings.dissipation),
    };
    Resistances { squeeze: factor * squeeze, pump: factor * pump, slide, roll, seen: [0.0; 3] }
}

/// Reynolds' equation ∇·K∇p = ∂H/∂x for p = f(r) cos θ, by linear elements. Each ring is eliminated as
/// the next is added, and only the dissipation is kept.
#[derive(Default)]
struct Rings {
    /// The diagonal entry and the load of the outermost node. The centre, where f = 0, has none.
    node: Option<(f64, f64)>,
    dissipation: f64,
}

impl Rings {
    fn add(&mut self, radius: f64, width: f64, leak: f64) {
        let [radial, around] = [radius / width, 0.25 * width / radius].map(|term| PI * leak * term);
        let (diagonal, coupling) = (around + radial, around - radial);
        let load = 0.5 * PI * radius * radius * width;
        self.node = Some(self.node.map_or((diagonal, load), |inner| {
            let (pivot, inner_load) = (inner.0 + diagonal, inner.1 + load);
            self.dissipation += inner_load * inner_load / pivot;
            (diagonal - coupling * coupling / pivot, load - coupling * inner_load / pivot)
        }));
    }
}

/// The two singular terms of the squeeze resistance over the first. The grid is taken to miss the same
/// share of both. `gap` is over R, and `evenness` is a₁a₂/(a₁ + a₂)².
pub fn second_order(dimensions: usize, gap: f64, evenness: f64) -> f64 {
    let gap = gap.min(1.0);
    match dimensions {
        2 => 1.0 + (1.05 - 0.75 * evenness) * gap,
        _ => 1.0 - (0.2 + evenness) * gap * gap.ln(),
    }
}

#[test]
fn a_thin_film_has_the_leading_terms_of_lubrication_theory() {
    let gap: f64 = 2e-3;
    let flat = Film::new(2, [1.81; 2]).missing([Side::Wide; 2], gap);
    assert!((flat.squeeze / (3.0 * SQRT_2 * PI * gap.powf(-1.5)) - 1.0).abs() < 2e-3);
    // A disk that slides along a flat body drags half its speed into the gap.
    assert!(((flat.slide + flat.roll / 4.0) / (2.0 * SQRT_2 * PI / gap.sqrt()) - 1.0).abs() < 0.1);
    let round = Film::new(3, [1.81; 2]);
    let [narrow, wide] = [gap, 2.0 * gap].map(|gap| round.missing([Side::Wide; 2], gap));
    assert!((narrow.squeeze / (6.0 * PI / gap) - 1.0).abs() < 0.02);
    let gained = narrow.slide - wide.slide + (narrow.roll - wide.roll) / 4.0;
    assert!((gained / (3.2 * PI * 2.0_f64.ln()) - 1.0).abs() < 0.02);
}
