//! Takes the census of a case, one particle after another.

use std::mem::take;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use decomposition::World;
use glam::DVec3;

use crate::case::meeting::Poll;
use crate::case::opening::may_reach_an_opening;
use crate::case::placement::{Kind, Traits};
use crate::case::scales::{SWIMMER_PUSH, material_points};
use crate::case::speed::{nearby, own_speed, resistance, stirring};
use crate::case::{Census, Domain, Fluid, Formulation, Particle};
use crate::geometry::wall_gap;
use crate::linalg::ExactSum;

const MEASURES: usize = 17;

/// The most members of a population in [`Census::phase_sample`].
const SAMPLED: usize = 64;

/// For each measure, its greatest value so far and the index of the member that has it.
type Records = [(f64, usize); MEASURES];

/// A specimen or a member of the sample on its way to the other ranks.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Numbered(u64, Traits);

/// A census under way. Particles come in the order of their ids.
pub struct Tally<'a> {
    domain: &'a Domain,
    fluid: &'a Fluid,
    formulation: Formulation,
    census: Census,
    specimens: Vec<(usize, Particle)>,
}

impl<'a> Tally<'a> {
    pub fn new(domain: &'a Domain, fluid: &'a Fluid, formulation: Formulation) -> Self {
        Self { domain, fluid, formulation, census: Census::default(), specimens: Vec::new() }
    }

    /// Counts a particle, and keeps it as a specimen.
    pub fn add_single(&mut self, particle: &Particle) {
        self.specimens.push((self.census.count, particle.clone()));
        self.sample(particle, 1);
        self.count(particle, 1);
    }

    /// Counts the members of a population, and keeps those that are the most of something.
    pub fn add_population(&mut self, count: usize, member_at: impl Fn(usize) -> Particle) {
        let (first, mut records) = (self.census.count, [(f64::NEG_INFINITY, 0); MEASURES]);
        for index in 0..count {
            self.add_member(&mut records, first..first + count, index, member_at(index));
        }
        self.specimens.extend(records.map(|(_, index)| (first + index, member_at(index))));
    }

    /// The same for a list of so many members, of which this rank has the `rows` from an index on. The
    /// result is the same to the bit however the ranks share them. Collective.
    pub fn add_list(
        &mut self,
        world: &World,
        kind: &Kind,
        count: usize,
        (from, rows): (usize, &[Traits]),
    ) {
        let (first, mut records) = (self.census.count, [(f64::NEG_INFINITY, 0); MEASURES]);
        let lengths = [self.specimens.len(), self.census.phase_sample.len()];
        let (counts, sums) = totals(&mut self.census);
        let (counts_before, sums_before) = (counts.map(take), sums.map(take));
        let mut exact = sums_before.map(|_| ExactSum::ZERO);
        for (index, &row) in (from..).zip(rows) {
            self.add_member(&mut records, first..first + count, index, kind.with_traits(row));
            let terms = totals(&mut self.census).1.map(take);
            exact.iter_mut().zip(terms).for_each(|(sum, term)| sum.add(term));
        }
        let (counts, sums) = totals(&mut self.census);
        for (count, before) in counts.into_iter().zip(counts_before) {
            *count = before + world.total(*count);
        }
        for ((sum, before), exact) in sums.into_iter().zip(sums_before).zip(&mut exact) {
            world.sum(&mut exact.digits);
            *sum = before + exact.value();
        }

        let mut greatest = records.map(|record| record.0);
        world.max(&mut greatest);
        let mut holders: [f64; MEASURES] = std::array::from_fn(|measure| match records[measure] {
            (value, _) if value < greatest[measure] => f64::NEG_INFINITY,
            (_, index) => {
                if prefers_last(measure) {
                    index as f64
                } else {
                    -(index as f64)
                }
            }
        });
        world.max(&mut holders);
        for index in holders.map(|holder| holder.abs() as usize) {
            let row = index.checked_sub(from).and_then(|place| rows.get(place));
            self.specimens.extend(row.map(|&row| (first + index, kind.with_traits(row))));
        }
        for (list, length) in
            [&mut self.specimens, &mut self.census.phase_sample].into_iter().zip(lengths)
        {
            let numbered = |(number, each)| Numbered(number as u64, Traits::of(&each));
            let own: Vec<_> = list.drain(length..).map(numbered).collect();
            let all = world.concatenate(&own).into_iter();
            list.extend(all.map(|Numbered(number, row)| (number as usize, kind.with_traits(row))));
        }
    }

    /// Counts one member of a population that has some ids.
    fn add_member(
        &mut self,
        records: &mut Records,
        ids: Range<usize>,
        index: usize,
        member: Particle,
    ) {
        for (measure, (record, value)) in records.iter_mut().zip(self.measures(&member)).enumerate()
        {
            if value > record.0 || (value == record.0 && prefers_last(measure)) {
                *record = (value, index);
            }
        }
        let stride = ids.len().div_ceil(SAMPLED);
        if index.is_multiple_of(stride) {
            self.sample(&member, stride.min(ids.len() - index));
        }
        self.count(&member, 1);
        if member.shape.as_embedded().is_some() || may_reach_an_opening(self.domain, &member) {
            self.specimens.push((ids.start + index, member));
        }
    }

    /// Counts so many members of a kind without making them. The first is the largest, and the last the
    /// smallest. They may be anywhere, so those two stand in opposite corners.
    pub fn add_multitude(&mut self, kind: &Kind, count: usize) {
        let (ids, [largest, smallest]) =
            ([self.census.count, self.census.count + count - 1], kind.extremes());
        let far = self.domain.size.with_z((self.domain.dimensions - 2) as f64 * self.domain.size.z);
        self.specimens.extend(ids.into_iter().zip([largest, Particle { center: far, ..smallest }]));
        for (member, count) in kind.typical().iter().zip([count / 2, count.div_ceil(2)]) {
            self.sample(member, count);
            self.count(member, count);
        }
    }

    pub fn finish(mut self) -> Census {
        self.specimens.sort_by_key(|specimen| specimen.0);
        self.specimens.dedup_by_key(|specimen| specimen.0);
        Census { specimens: self.specimens.into(), ..self.census }
    }

    /// Everything of which a default, a warning or an estimate takes the greatest.
    fn measures(&self, member: &Particle) -> [f64; MEASURES] {
        let (domain, fluid, size) = (self.domain, self.fluid, member.shape.bounding_radius());
        let wall_gap = member.is_pinned().then(|| wall_gap(&domain.region(), &member.placed()));
        let [low, high] =
            if member.material.has_phase() { nearby(member) } else { [DVec3::ZERO; 2] };
        [
            -member.shape.smallest_semi_axis(),
            if member.drifts() { size } else { 0.0 },
            if member.drifts() { 0.0 } else { size },
            own_speed(domain, fluid, member, 0.0),
            own_speed(domain, fluid, member, SWIMMER_PUSH),
            own_speed(domain, fluid, member, 1.0),
            stirring(domain, fluid, member),
            member.swim.length(),
            member.drag,
            member.tumble_rate,
            -wall_gap.unwrap_or(0.0),
            -low.x,
            -low.y,
            -low.z,
            high.x,
            high.y,
            high.z,
        ]
    }

    fn sample(&mut self, particle: &Particle, stands_for: usize) {
        if self.formulation.has_phase(particle) {
            self.census.phase_sample.push((stands_for, particle.clone()));
        }
    }

    fn count(&mut self, particle: &Particle, times: usize) {
        let weight = times as f64;
        let (census, domain, shape) = (&mut self.census, self.domain, &particle.shape);
        census.count += times;
        census.free += times * usize::from(!particle.fixed);
        census.swimmers += times * usize::from(particle.swim != DVec3::ZERO);
        census.volume += weight * shape.volume();
        census.excess_mass += weight * f64::from(particle.freedom()[0]) * particle.excess_mass();
        census.net_force += weight * particle.force;
        census.gross_force += weight * particle.force.abs();
        if self.formulation.is_rigid(particle) {
            let growth = 1.0 + 2.0 * domain.cell_size() / shape.smallest_semi_axis();
            census.covered_volume +=
                weight * shape.volume() * growth.powi(domain.dimensions as i32);
        } else if particle.material.is_solid() {
            let points = weight * material_points(domain, particle);
            census.solid_points[0] += points;
            census.solid_points[1] += points * f64::from(particle.own_radius > 0.0);
        } else {
            let turns = if particle.fixed { 2 * domain.dimensions - 3 } else { 0 };
            census.phases += times;
            census.phase_loads +=
                times * (usize::from(particle.fixed || particle.drag > 0.0) + turns);
        }
        if particle.fixed && !shape.is_outside() {
            census.obstacle_resistance += weight * resistance(domain, self.fluid, particle);
        }
    }
}

/// Of equal members, warnings name the first as the smallest and the last as the largest.
fn prefers_last(measure: usize) -> bool {
    measure > 0
}

/// All counts and sums of a census.
fn totals(census: &mut Census) -> ([&mut usize; 5], [&mut f64; 12]) {
    let Census {
        count,
        free,
        swimmers,
        phases,
        phase_loads,
        volume,
        covered_volume,
        obstacle_resistance,
        excess_mass,
        net_force: DVec3 { x, y, z },
        gross_force: DVec3 { x: gross_x, y: gross_y, z: gross_z },
        solid_points: [points, own_points],
        phase_sample: _,
        specimens: _,
    } = census;
    (
        [count, free, swimmers, phases, phase_loads],
        [
            volume,
            covered_volume,
            obstacle_resistance,
            excess_mass,
            x,
            y,
            z,
            gross_x,
            gross_y,
            gross_z,
            points,
            own_points,
        ],
    )
}
