//! Where the deformed surfaces of solids come close to each other, to other bodies and to the walls.

use decomposition::Holdings;
use glam::DVec3;

use super::outline::Outline;
use super::solid::Solid;
use crate::bodies::{Pose, placed};
use crate::case::Setup;
use crate::case::scales::SWIMMER_PUSH;
use crate::case::speed::resistance;
use crate::geometry::{CellList, Wall};

/// The gap, in cells, at which a solid's surface starts to repel. The grid blurs a narrower film.
const GAP_CELLS: f64 = super::kernel::REACH;

/// The pressure at no gap, over η/τ. It is explicit, and this keeps it from chattering.
const CONTACT_PRESSURE: f64 = 3.0;

/// How much wider than needed new bins are, so that they last while the solids stretch.
const ROOM: f64 = 1.25;

/// What a plate is close to.
#[derive(Clone, Copy)]
pub enum Facing<'a> {
    Wall(Wall),
    /// A body that keeps its shape: its id, and from its centre to the plate.
    Body(usize, DVec3),
    /// Another solid: its id, and its plates there with their shares. It finds the same place from its side.
    Solid(usize, &'a [(usize, f64)]),
}

impl Facing<'_> {
    /// None for a wall.
    pub fn id(self) -> Option<usize> {
        match self {
            Self::Wall(_) => None,
            Self::Body(id, _) | Self::Solid(id, _) => Some(id),
        }
    }
}

/// A plate of a solid that is close to another surface.
#[derive(Clone, Copy)]
pub struct Approach<'a> {
    pub id: usize,
    pub plate: usize,
    pub gap: f64,
    /// That of the other surface.
    pub normal: DVec3,
    pub facing: Facing<'a>,
}

/// The bodies that this rank holds, where a step has put them.
#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub setup: &'a Setup,
    pub holdings: &'a Holdings,
    pub poses: &'a [Pose],
    pub solids: &'a [Option<Solid>],
}

impl Scene<'_> {
    /// The force on one body of an approach, over that at which it stalls: a share of its Stokes drag, or
    /// what would strain a solid there by 1. It is 0 unless the body glides.
    pub fn hindrance(&self, approach: Approach, id: usize, speed: f64, force: DVec3) -> DVec3 {
        let Setup { domain, fluid, particles, .. } = self.setup;
        if speed == 0.0 || particles[id].is_squirmer() {
            return DVec3::ZERO;
        }
        let ids = approach.facing.id().into_iter().chain([approach.id]);
        let borne = ids.filter_map(|id| self.solids[id].as_ref()).map(|solid| {
            let thickness = solid.basis.shape.smallest_semi_axis();
            solid.law.modulus * thickness.powi(domain.dimensions as i32 - 1)
        });
        force
            / borne.fold(SWIMMER_PUSH * speed * resistance(domain, fluid, &particles[id]), f64::min)
    }

    fn outline(&self, id: usize) -> Option<&Outline> {
        self.solids[id].as_ref().map(|solid| &solid.outline)
    }

    fn radius(&self, id: usize) -> f64 {
        let undeformed = self.setup.particles[id].shape.bounding_radius();
        self.outline(id).map_or(undeformed, |outline| outline.radius)
    }
}

/// What is left of a glider's slip, given the sum of its [hindrances](Scene::hindrance) and of their lengths.
///
/// No force stops a slip, and none parts two stiff bodies whose film the grid has lost. So a glider gives
/// up the slip into a contact, slows down as it is squeezed, and backs off from a push beyond its stall.
pub fn hindered(slip: DVec3, net: DVec3, gross: f64) -> DVec3 {
    let Some(away) = net.try_normalize() else { return slip / (1.0 + gross) };
    let (speed, load) = (slip.length(), net.length());
    let sliding = slip + away * (-slip.dot(away)).min(speed * load).max(0.0);
    // The logarithm is flat enough for an explicit step.
    sliding / (1.0 + gross - load) + away * (speed * (0.5 * load.ln()).clamp(0.0, 1.0))
}

/// The room that the search needs.
#[derive(Default)]
pub struct Search {
    /// With the distance within which it finds all centres.
    bins: Option<(f64, CellList)>,
    pairs: Vec<[usize; 2]>,
    near: [Vec<usize>; 2],
    shares: Vec<(usize, f64)>,
}

impl Search {
    /// Visits each approach that this rank keeps and that repels, with the force on its plate.
    pub fn repel(&mut self, scene: Scene, visit: &mut dyn FnMut(Approach, DVec3)) {
        let Setup { domain, fluid, time, .. } = scene.setup;
        let (range, greatest) =
            (GAP_CELLS * domain.cell_size(), CONTACT_PRESSURE * fluid.viscosity / time.step);
        self.run(scene, range, &mut |approach| {
            let area =
                scene.outline(approach.id).map_or(0.0, |own| own.plates[approach.plate].area);
            let share = if matches!(approach.facing, Facing::Solid(..)) { 0.5 } else { 1.0 };
            let closeness = (1.0 - approach.gap / range).min(2.0);
            visit(approach, approach.normal * (share * greatest * closeness * closeness * area));
        });
    }

    /// Visits each approach that this rank keeps, with a gap below `reach`.
    pub fn run(&mut self, scene: Scene, reach: f64, visit: &mut dyn FnMut(Approach)) {
        let region = scene.setup.domain.region();
        for id in scene.setup.solid_ids().filter(|&id| scene.holdings.keeps(id)) {
            let (center, plates) =
                (scene.poses[id].center, scene.outline(id).map_or(&[][..], |each| &each.plates));
            for wall in
                region.walls().filter(|wall| wall.distance(center) < scene.radius(id) + reach)
            {
                for (plate, each) in plates.iter().enumerate() {
                    let gap = wall.distance(center + each.place);
                    if gap < reach {
                        visit(Approach {
                            id,
                            plate,
                            gap,
                            normal: wall.normal,
                            facing: Facing::Wall(wall),
                        });
                    }
                }
            }
        }
        self.list_pairs(scene, reach);
        for index in 0..self.pairs.len() {
            let pair @ [id, other] = self.pairs[index];
            let separation = scene.poses[other].center - scene.poses[id].center;
            let mut meet = |offset| match (scene.outline(id), scene.outline(other)) {
                (Some(own), Some(theirs)) => {
                    self.between(pair, [own, theirs], offset, reach, visit)
                }
                (Some(own), None) => against_body(scene, pair, own, offset, reach, visit),
                (None, _) => unreachable!("a solid comes first"),
            };
            match scene.setup.particles[other].shape.as_embedded() {
                // It includes its own images.
                Some(_) => meet(region.image(separation)),
                None => region.for_images(
                    separation,
                    scene.radius(id) + scene.radius(other) + reach,
                    meet,
                ),
            }
        }
    }

    /// Lists the pairs that this rank keeps and that may be close, each with a solid first.
    fn list_pairs(&mut self, scene: Scene, reach: f64) {
        let (setup, center) = (scene.setup, |id: usize| scene.poses[id].center);
        let greatest = setup.solid_ids().map(|id| scene.radius(id)).fold(0.0, f64::max);
        let needed = 2.0 * greatest + reach;
        self.bins.take_if(|bins| bins.0 < needed);
        let (_, bins) = (self.bins).get_or_insert_with(|| {
            (ROOM * needed, CellList::new(setup.domain.region(), ROOM * needed))
        });
        bins.clear();
        setup.solid_ids().for_each(|id| bins.insert(id, center(id)));
        self.pairs.clear();
        for (other, particle) in setup.particles.iter().enumerate() {
            let is_wide = scene.radius(other) > greatest || particle.shape.as_embedded().is_some();
            let binned = (!is_wide).then(|| bins.neighbours(center(other)));
            let all = is_wide.then(|| setup.solid_ids());
            let found = binned.into_iter().flatten().chain(all.into_iter().flatten());
            let pairs =
                found.filter(|&id| id < other || !setup.is_solid(other)).map(|id| [id, other]);
            self.pairs
                .extend(pairs.filter(|&pair| scene.holdings.keeps(scene.holdings.keeper(pair))));
        }
        // The bins must not decide the order of sums.
        self.pairs.sort_unstable();
    }

    /// `offset` leads from the centre of the first to that of the second.
    fn between(
        &mut self,
        ids: [usize; 2],
        outlines: [&Outline; 2],
        offset: DVec3,
        reach: f64,
        visit: &mut dyn FnMut(Approach),
    ) {
        let sides = [(0, 1, offset), (1, 0, -offset)];
        for (own, other, offset) in sides {
            let (plates, wider) = (&outlines[own].plates, reach + outlines[own].blend);
            let is_near =
                |&plate: &usize| outlines[other].may_be_near(plates[plate].place - offset, wider);
            self.near[own].clear();
            self.near[own].extend((0..plates.len()).filter(is_near));
        }
        for (own, other, offset) in sides {
            for &plate in &self.near[own] {
                let point = outlines[own].plates[plate].place - offset;
                if !outlines[other].may_be_near(point, reach) {
                    continue;
                }
                let found =
                    outlines[other].measure(&self.near[other], point, reach, &mut self.shares);
                if let Some((gap, normal)) = found.filter(|found| found.0 < reach) {
                    let facing = Facing::Solid(ids[other], &self.shares);
                    visit(Approach { id: ids[own], plate, gap, normal, facing });
                }
            }
        }
    }
}

fn against_body(
    scene: Scene,
    [id, other]: [usize; 2],
    outline: &Outline,
    offset: DVec3,
    reach: f64,
    visit: &mut dyn FnMut(Approach),
) {
    let body = placed(scene.setup, other, scene.poses[other]);
    let (region, is_embedded) = (scene.setup.domain.region(), body.shape.as_embedded().is_some());
    for (plate, each) in outline.plates.iter().enumerate() {
        let arm = if is_embedded { region.image(each.place - offset) } else { each.place - offset };
        if body.shape.distance_within(body.orientation.conjugate() * arm, 2.0 * reach) < reach {
            let (gap, normal) = body.measure(arm);
            visit(Approach { id, plate, gap, normal, facing: Facing::Body(other, arm) });
        }
    }
}
