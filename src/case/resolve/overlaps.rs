//! Finds particles that start in each other. The box is searched block by block, and ranks share the blocks.
//! Those depend on the case alone, so the pair that is found does too.

use std::collections::HashMap;
use std::ops::Range;

use decomposition::{Bag, World};
use glam::DVec3;

use super::population::Particles;
use crate::case::error::{Checked, refuse};
use crate::case::meeting::Poll;
use crate::case::placement::Crowd;
use crate::case::{Particle, Repulsion, Setup};
use crate::geometry::Region;

/// The particles in a block, on average.
const BLOCK_PARTICLES: usize = 2000;

/// Refuses two particles on one spot, and warns of the first two that overlap. The first `entries`
/// particles are single ones. Collective.
pub fn check(
    world: &World,
    setup: &Setup,
    particles: &Particles,
    entries: usize,
) -> Checked<Option<String>> {
    let (region, mut same, mut first) = (setup.domain.region(), None, None);
    for_each_block(world, &region, particles, |ids, near| {
        same = same.or_else(|| Some(on_one_spot(setup, near)?.map(|at| ids[at])));
        first = first.or_else(|| Some(overlapping(&region, near)?.map(|at| ids[at])));
    });
    if let Some([other, id]) = world.first(same) {
        let key = if id < entries { &format!("particle.{id}.center") } else { "population" };
        let cause = format!("particles {other} and {id} have the same centre. Move or remove one.");
        return refuse(key, cause);
    }
    let warning = |[a, b]: [usize; 2]| {
        format!("particles {a} and {b} overlap at the start. Move them apart.")
    };
    Ok(world.first(first).map(warning))
}

/// Visits this rank's blocks in order, each with the particles that may reach into it and their ids. Collective.
fn for_each_block(
    world: &World,
    region: &Region,
    particles: &Particles,
    mut visit: impl FnMut(&[usize], &[Particle]),
) {
    let lists = || particles.new_lists();
    let count = particles.held.len() + lists().map(|(ids, ..)| ids.len()).sum::<usize>();
    let (blocks, mut bag) = (Blocks::new(region, count.div_ceil(BLOCK_PARTICLES)), Bag::default());
    let rank = |block: usize| world.rank_of_item(block, blocks.count());
    for (ids, kind, list) in lists() {
        for (id, row) in (ids.start + list.first..).zip(&list.rows) {
            let radius = kind.shape(row.start.radius).bounding_radius();
            for block in blocks.within(row.start.center, radius) {
                bag.push(rank(block), |record| {
                    record.extend([block as f64, id as f64]);
                    record.extend_from_slice(bytemuck::cast_slice(&[*row]));
                });
            }
        }
    }
    let bag = bag.deliver(world);
    let rows = bag.records().map(|it| (it[0] as usize, it[1] as usize, Some(&it[2..])));
    let held = particles.held.iter().flat_map(|(id, each)| {
        let reached = blocks.within(each.center, each.shape.bounding_radius());
        reached.filter(|&block| rank(block) == world.rank()).map(|block| (block, *id, None))
    });
    let mut entries: Vec<_> = rows.chain(held).collect();
    entries.sort_unstable_by_key(|&(block, id, _)| (block, id));
    let particle = |&(_, id, row): &(usize, usize, Option<&[f64]>)| match row {
        Some(row) => {
            let (_, kind, _) = lists().find(|list| list.0.contains(&id)).expect("it has a list");
            kind.with_traits(bytemuck::cast_slice(row)[0])
        }
        None => particles.held[particles.held.partition_point(|each| each.0 < id)].1.clone(),
    };
    for block in entries.chunk_by(|a, b| a.0 == b.0) {
        let (ids, near): (Vec<_>, Vec<_>) = block.iter().map(|it| (it.1, particle(it))).unzip();
        visit(&ids, &near);
    }
}

/// The box, cut into blocks that are about as long as they are wide.
struct Blocks<'a> {
    region: &'a Region,
    counts: [usize; 3],
}

impl<'a> Blocks<'a> {
    fn new(region: &'a Region, wanted: usize) -> Self {
        let mut counts = [1; 3];
        while counts.iter().product::<usize>() < wanted {
            let side = |axis: usize| region.size[axis] / counts[axis] as f64;
            let longest = (0..region.dimensions).max_by(|&a, &b| side(a).total_cmp(&side(b)));
            counts[longest.unwrap_or(0)] += 1;
        }
        Self { region, counts }
    }

    fn count(&self) -> usize {
        self.counts.iter().product()
    }

    /// Those that a ball may reach, each once. The outermost go on beyond the walls.
    fn within(&self, center: DVec3, radius: f64) -> impl Iterator<Item = usize> + use<> {
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let count = self.counts[axis];
            self.along(axis, center[axis], radius).map(move |place| place % count)
        });
        let [columns, rows, _] = self.counts;
        let lines = z.flat_map(move |z| y.clone().map(move |y| y + rows * z));
        lines.flat_map(move |line| x.clone().map(move |x| x + columns * line))
    }

    /// It goes on counting beyond a periodic seam.
    fn along(&self, axis: usize, center: f64, radius: f64) -> Range<usize> {
        let (count, size) = (self.counts[axis] as f64, self.region.size[axis]);
        if count == 1.0 || radius >= size {
            return 0..self.counts[axis];
        }
        let [low, high] = [center - radius, center + radius].map(|it| (it / size * count).floor());
        let [low, high] = match self.region.periodic[axis] {
            true => [0.0, (high - low).min(count - 1.0)].map(|more| low.rem_euclid(count) + more),
            false => [low, high].map(|place| place.clamp(0.0, count - 1.0)),
        };
        low as usize..high as usize + 1
    }
}

/// Two particles that no repulsion can part. Obstacles may repeat, and a particle may lie in the middle
/// of another's hollow.
fn on_one_spot(setup: &Setup, particles: &[Particle]) -> Option<[usize; 2]> {
    let region = setup.domain.region();
    let clashes = |a: &Particle, b: &Particle| {
        let centers_repel = matches!(setup.repulsion, Some(Repulsion::Centers { .. }))
            && [a, b].iter().all(|each| each.shape.as_embedded().is_none());
        !(a.fixed && b.fixed)
            && (centers_repel || a.placed().closest(&region, &b.placed(), 0.0).is_some())
    };
    // For each particle, the last one before it on its spot.
    let (mut last, mut earlier) = (HashMap::new(), Vec::new());
    particles.iter().enumerate().find_map(|(id, particle)| {
        earlier.push(last.insert(particle.center.to_array().map(f64::to_bits), id));
        let mut others = std::iter::successors(earlier[id], |&other| earlier[other]);
        others.find(|&other| clashes(particle, &particles[other])).map(|other| [other, id])
    })
}

fn overlapping(region: &Region, particles: &[Particle]) -> Option<[usize; 2]> {
    let radius = |id: usize| particles[id].shape.bounding_radius();
    let mut largest_first: Vec<usize> = (0..particles.len()).collect();
    // Within an octave of size they go block by block, so that their neighbours are in the cache.
    largest_first.sort_by_cached_key(|&id| {
        let octave = radius(id).log2().ceil();
        let block = (region.image(particles[id].center) / (16.0 * octave.exp2())).floor();
        (-octave as i32, [block.z, block.y, block.x].map(|place| place as i32))
    });
    let mut crowd = Crowd::new(*region, 0.0);
    largest_first.into_iter().find_map(|id| {
        let particle = &particles[id];
        // Particles that just touch should not warn through round-off, and obstacles may overlap.
        let other = crowd
            .closer_than(-1e-9 * radius(id), particle.placed(), particles)
            .map(|(other, _)| other)
            .find(|&other| !(particle.fixed && particles[other].fixed));
        crowd.insert(id, particle);
        other.map(|other| [id.min(other), id.max(other)])
    })
}
