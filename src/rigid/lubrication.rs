//! The rows of a gap: lubrication for squeezing, sliding and rolling, and a stop at the least width.

use glam::DVec3;

use super::film::{Film, Resistances, Side, second_order};
use super::members::Members;
use super::rows::{End, Kind, Row, Rows, wall_tag};
use super::slip::Slip;
use crate::bodies::{Gap, Partner, Wrench};
use crate::case::{Boundary, Setup};
use crate::geometry::{Placed, tangents};

/// A film that resists less than this share of what the bodies meet anyway gets no row.
const NEGLIGIBLE: f64 = 1e-3;

/// What the rows of a gap need to know of the bodies, by id.
pub struct Surfaces<'a> {
    pub setup: &'a Setup,
    pub placed: &'a dyn Fn(usize) -> Placed<'a>,
    pub slip: &'a dyn Fn(usize) -> Option<Slip>,
    /// With their expected motions in the fluid.
    pub members: &'a Members,
    /// τ
    pub step: f64,
}

/// The shape of a film.
struct Shape {
    /// The principal directions, and the curvature of each side along them.
    directions: [DVec3; 2],
    curvatures: [[f64; 2]; 2],
}

/// What a squirmer's slip does to a film.
#[derive(Default)]
struct FilmSlip {
    /// The uniform speed that would drag the same flux along.
    dragging: f64,
    /// The rate at which it fills the gap, where it converges.
    pumping: f64,
}

impl Surfaces<'_> {
    /// Adds the rows of a gap. Without a film there is only the stop.
    pub fn add_rows(&self, gap: &Gap, film: Option<&Film>, rows: &mut Rows) {
        let lubricated = film.filter(|_| gap.has_film).and_then(|film| self.resistances(gap, film));
        let Resistances { squeeze, seen, .. } =
            lubricated.as_ref().map(|each| each.0).unwrap_or_default();
        let pumped =
            lubricated.as_ref().map_or(0.0, |(missing, shape)| self.pumping(gap, *missing, shape));
        let closing = self.row(gap, 0, gap.loads(gap.normal));

        let mut allowed = ((gap.least - gap.width) / self.step).min(0.0);
        if closing.ends().any(|end| self.setup.particles[end.id].excess_mass() > 0.0) {
            // A stop that has just taken a blow would else pull a heavy body on.
            allowed = allowed.max(closing.rate(&self.members.motions).min(0.0));
        }
        let in_film = squeeze * (pumped - allowed);
        let stop = Row { kind: Kind::Stop(in_film), target: allowed, ..closing };
        let can_yield = closing.ends().any(|end| self.setup.particles[end.id].freedom()[0]);
        let thermal =
            rows.jitter.map_or(0.0, |jitter| jitter.greatest_load(squeeze, 1.0 / stop.mobility));
        if can_yield && rows.predict(&stop, &self.members.motions) > in_film + thermal {
            rows.push(stop, &self.members.motions);
        } else {
            self.push_film(closing, [squeeze, seen[0]], pumped, rows);
        }
        if let Some((missing, shape)) = lubricated {
            (0..self.setup.domain.dimensions - 1)
                .for_each(|index| self.add_shear_rows(gap, missing, &shape, index, rows));
        }
    }

    fn add_shear_rows(
        &self,
        gap: &Gap,
        missing: Resistances,
        shape: &Shape,
        index: usize,
        rows: &mut Rows,
    ) {
        let (tangent, [own, other]) =
            (shape.directions[index], shape.curvatures.map(|side| side[index]));
        let radius = 1.0 / (own + other);
        // What moves each surface besides a rigid motion. A wall has no curvature, so it moves like a slip.
        let wall = match gap.partner {
            Partner::Body(..) => 0.0,
            Partner::Wall(axis, end) => self.setup.domain.wall_velocity[axis][end].dot(tangent),
        };
        let [first, second] = self.slips(gap, missing, shape, index).map(|slip| slip.dragging);
        let sliding = [first, second + wall];
        let number = 1 + 2 * index as u32;
        self.push_film(
            self.row(gap, number, gap.loads(tangent)),
            [missing.slide, missing.seen[1]],
            sliding[1] - sliding[0],
            rows,
        );

        // The surfaces drag fluid in at their mean speed, less that at which the narrowest place travels.
        let roll = |load: Option<(usize, Wrench)>, curvature: f64, side: f64| {
            let turning =
                Wrench { angular: gap.normal.cross(tangent) * (-radius * side), ..Wrench::ZERO };
            load.map(|(id, wrench)| (id, wrench * (side * (0.5 - radius * curvature)) + turning))
        };
        let [first, second] = gap.loads(tangent);
        let row = self.row(gap, number + 1, [roll(first, own, 1.0), roll(second, other, -1.0)]);
        self.push_film(
            row,
            [missing.roll, missing.seen[2]],
            -0.5 * (sliding[0] + sliding[1]),
            rows,
        );
    }

    /// Each side's slip along a principal direction, from its values at the narrowest place and on both
    /// sides of that, where the film has its mean height.
    fn slips(&self, gap: &Gap, missing: Resistances, shape: &Shape, index: usize) -> [FilmSlip; 2] {
        let (tangent, curvatures) =
            (shape.directions[index], shape.curvatures.map(|side| side[index]));
        let rise = (missing.height() - gap.width).max(0.5 * gap.width.max(gap.least));
        let (height, apart) =
            (gap.width + rise, (2.0 * rise / (curvatures[0] + curvatures[1])).sqrt());
        let of = |id: usize, arm: DVec3, inward: DVec3, curvature: f64| {
            let Some(slip) = (self.slip)(id) else { return FilmSlip::default() };
            let [behind, here, ahead] = [-apart, 0.0, apart].map(|by| {
                let bend = inward * (0.5 * (gap.width + curvature * by * by));
                slip.speed(arm + tangent * by + bend, tangent + inward * (curvature * by))
            });
            FilmSlip {
                dragging: here + (0.5 * (ahead + behind) - here) * height / rise,
                pumping: 0.25 * (behind - ahead) * height / apart,
            }
        };
        let other = match gap.partner {
            Partner::Body(id, arm) => of(id, arm, -gap.normal, curvatures[1]),
            Partner::Wall(..) => FilmSlip::default(),
        };
        [of(gap.id, gap.arm, gap.normal, curvatures[0]), other]
    }

    /// The rate of opening at which a film has no pressure.
    fn pumping(&self, gap: &Gap, missing: Resistances, shape: &Shape) -> f64 {
        let slips = (0..self.setup.domain.dimensions - 1)
            .flat_map(|index| self.slips(gap, missing, shape, index));
        slips.map(|slip| slip.pumping).sum()
    }

    fn push_film(&self, row: Row, [resistance, beside]: [f64; 2], target: f64, rows: &mut Rows) {
        if resistance * row.mobility > NEGLIGIBLE {
            rows.push(
                Row { compliance: 1.0 / resistance, target, beside, ..row },
                &self.members.motions,
            );
        }
    }

    /// A row of a gap with no compliance and no target yet.
    fn row(&self, gap: &Gap, number: u32, loads: [Option<(usize, Wrench)>; 2]) -> Row {
        // A body's stresslet takes its half of a gap, or all the way to a wall.
        let (partner, arms) = match gap.partner {
            Partner::Body(id, arm) => (self.setup.tags[id] as u32, [gap.arm, arm]),
            Partner::Wall(axis, end) => {
                (wall_tag(axis, end), [gap.arm - gap.normal * (0.5 * gap.width); 2])
            }
        };
        let end = |load: Option<(usize, Wrench)>, arm| {
            load.map(|(id, wrench)| End { id, wrench, arm, normal: gap.normal })
        };
        let mobility =
            loads.iter().flatten().map(|&(id, wrench)| self.members.mobility_along(id, wrench));
        let key = [self.setup.tags[gap.id] as u32, partner, 8 * gap.place as u32 + number];
        Row::new(
            key,
            Kind::Film,
            [end(loads[0], arms[0]), end(loads[1], arms[1])],
            0.0,
            0.0,
            mobility.sum(),
        )
    }

    /// What the grid misses of a film, in the case's units. An open end has no film.
    fn resistances(&self, gap: &Gap, film: &Film) -> Option<(Resistances, Shape)> {
        let (domain, shape) = (&self.setup.domain, self.shape(gap));
        let (cell, width) = (domain.cell_size(), gap.width.max(gap.least));
        let side = |id: usize| {
            if self.setup.particles[id].is_sharp() { Side::Sharp } else { Side::Wide }
        };
        let own = side(gap.id);
        // A wall without friction is the mirror between the body and its image.
        let (missing, mirrored) = match gap.partner {
            Partner::Body(id, _) => (film.missing([own, side(id)], width / cell), false),
            Partner::Wall(axis, _) => match domain.boundary[axis] {
                Boundary::Wall => (film.missing([own, Side::Wall], width / cell), false),
                Boundary::Slip => {
                    let Resistances { squeeze, pump, seen, .. } =
                        film.missing([own; 2], 2.0 * width / cell);
                    (
                        Resistances {
                            squeeze: 2.0 * squeeze,
                            pump: 2.0 * pump,
                            seen: [2.0 * seen[0], 0.0, 0.0],
                            ..Resistances::default()
                        },
                        true,
                    )
                }
                _ => return None,
            },
        };
        let [first, second] = [0, 1].map(|index| {
            (shape.curvatures[0][index] + shape.curvatures[1][index])
                * cell
                * if mirrored { 2.0 } else { 1.0 }
        });
        let (area, flux) = match domain.dimensions {
            2 => (first.sqrt().recip(), 1.0 / first),
            _ => (cell / (first * second).sqrt(), 2.0 / (first + second)),
        };
        let scale = self.setup.fluid.viscosity * area;
        let [own, other] = shape.curvatures.map(|side| side[0]);
        let (height, evenness) = if mirrored {
            (2.0 * width, 0.25)
        } else {
            // In a hollow it is negative, and without bound where the body just fits.
            (width, (own * other / (own + other).powi(2)).max(-1.0))
        };
        let flux = flux * second_order(domain.dimensions, height / (cell * flux), evenness);
        Some((
            Resistances {
                squeeze: missing.squeeze * scale * flux,
                pump: missing.pump * scale * flux * cell,
                slide: missing.slide * scale,
                roll: missing.roll * scale,
                seen: [missing.seen[0] * flux, missing.seen[1], missing.seen[2]].map(|x| x * scale),
            },
            shape,
        ))
    }

    fn shape(&self, gap: &Gap) -> Shape {
        let domain = &self.setup.domain;
        let (across, cell, body) =
            (tangents(domain.dimensions, gap.normal), domain.cell_size(), (self.placed)(gap.id));
        let half = gap.normal * (0.5 * gap.width);
        let (other, size) = match gap.partner {
            Partner::Body(id, arm) => {
                let other = (self.placed)(id);
                (other.curvature(arm - half, across, cell), other.shape.bounding_radius())
            }
            Partner::Wall(..) => ([0.0; 3], f64::INFINITY),
        };
        let sides = [body.curvature(gap.arm + half, across, cell), other];
        let [first, second, mixed] = [0, 1, 2].map(|entry| sides[0][entry] + sides[1][entry]);
        let is_skew = domain.dimensions == 3 && mixed.abs() > 1e-6 * (first + second).abs();
        let (sin, cos) = if is_skew {
            (0.5 * (2.0 * mixed).atan2(first - second)).sin_cos()
        } else {
            (0.0, 1.0)
        };
        let mut curvatures = sides.map(|[a, b, mixed]| {
            [
                a * cos * cos + b * sin * sin + 2.0 * mixed * sin * cos,
                a * sin * sin + b * cos * cos - 2.0 * mixed * sin * cos,
            ]
        });
        // Between flat sides the film ends with the smaller body, where a curved one would have doubled its height.
        let size = size.min(body.shape.bounding_radius());
        let flattest = (2.0 * gap.width.max(0.5 * cell) / size).min(1.0) / size;
        curvatures[0] =
            [0, 1].map(|index| curvatures[0][index].max(flattest - curvatures[1][index]));
        Shape {
            directions: [across[0] * cos + across[1] * sin, across[1] * cos - across[0] * sin],
            curvatures,
        }
    }
}
