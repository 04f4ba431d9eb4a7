//! Takes the census of a case, one particle after another.

use glam::DVec3;
use serde::{Deserialize, Serialize};

use crate::case::opening::may_reach_an_opening;
use crate::case::placement::{Kind, Traits};
use crate::case::scales::{SWIMMER_PUSH, material_points};
use crate::case::speed::{nearby, own_speed, resistance, stirring};
use crate::case::{Census, Domain, Fluid, Formulation, Particle};
use crate::geometry::wall_gap;

const MEASURES: usize = 17;

/// The most members of a population in [`Census::phase_sample`].
const SAMPLED: usize = 64;

/// The bits of a member's [`Traits`].
type Bits = [u64; size_of::<Traits>() / size_of::<u64>()];

/// What counting a population has done to a census, for a rank that does not have its members.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Counted {
    /// The counts that the census then had, and the bits of its sums.
    totals: ([usize; 5], [u64; 12]),
    specimens: Vec<(usize, Bits)>,
    sample: Vec<(usize, Bits)>,
}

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
        let (first, stride) = (self.census.count, count.div_ceil(SAMPLED));
        let mut records = [(f64::NEG_INFINITY, 0); MEASURES];
        for index in 0..count {
            let member = member_at(index);
            for (measure, (record, value)) in
                records.iter_mut().zip(self.measures(&member)).enumerate()
            {
                // Of equal members, warnings name the first as the smallest and the last as the largest.
                if value > record.0 || (value == record.0 && measure > 0) {
                    *record = (value, index);
                }
            }
            if index % stride == 0 {
                self.sample(&member, stride.min(count - index));
            }
            self.count(&member, 1);
            if member.shape.as_embedded().is_some() || may_reach_an_opening(self.domain, &member) {
                self.specimens.push((first + index, member));
            }
        }
        self.specimens.extend(records.map(|(_, index)| (first + index, member_at(index))));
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

    /// Where it stands.
    pub fn mark(&self) -> [usize; 2] {
        [self.specimens.len(), self.census.phase_sample.len()]
    }

    /// What one population has added since a mark.
    pub fn counted_since(&mut self, [specimens, sample]: [usize; 2]) -> Counted {
        let bits = |list: &[(usize, Particle)]| {
            list.iter().map(|(number, each)| (*number, bytemuck::cast(Traits::of(each)))).collect()
        };
        let (specimens, sample) =
            (bits(&self.specimens[specimens..]), bits(&self.census.phase_sample[sample..]));
        let (counts, sums) = totals(&mut self.census);
        Counted {
            totals: (counts.map(|count| *count), sums.map(|sum| sum.to_bits())),
            specimens,
            sample,
        }
    }

    /// Counts a population as another rank has counted it.
    pub fn add_counted(&mut self, kind: &Kind, counted: &Counted) {
        let member =
            |&(number, bits): &(usize, Bits)| (number, kind.with_traits(bytemuck::cast(bits)));
        self.specimens.extend(counted.specimens.iter().map(member));
        self.census.phase_sample.extend(counted.sample.iter().map(member));
        let (counts, sums) = totals(&mut self.census);
        counts.into_iter().zip(counted.totals.0).for_each(|(count, value)| *count = value);
        sums.into_iter().zip(counted.totals.1).for_each(|(sum, bits)| *sum = f64::from_bits(bits));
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
