//! Takes the census of a case, one particle after another.

use glam::DVec3;

use crate::case::placement::Kind;
use crate::case::scales::SWIMMER_PUSH;
use crate::case::speed::{own_speed, resistance, stirring};
use crate::case::{Census, Domain, Fluid, Formulation, Particle};

const MEASURES: usize = 10;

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
        self.count(particle, 1);
    }

    /// Counts the members of a population, and keeps those that are the most of something.
    pub fn add_population(&mut self, members: &[Particle]) {
        let mut records: [Option<(f64, usize, &Particle)>; MEASURES] = [None; MEASURES];
        for member in members {
            if !self.formulation.is_rigid(member) || member.is_pinned() {
                self.add_single(member);
                continue;
            }
            for (index, (record, value)) in
                records.iter_mut().zip(self.measures(member)).enumerate()
            {
                // Of equal members, warnings name the first as the smallest and the last as the largest.
                if record.is_none_or(|(most, ..)| value > most || (value == most && index > 0)) {
                    *record = Some((value, self.census.count, member));
                }
            }
            self.count(member, 1);
        }
        let holders = records.into_iter().flatten().map(|(_, id, member)| (id, member.clone()));
        self.specimens.extend(holders);
    }

    /// Counts so many members of a kind without making them. The first is the largest, and the last the smallest.
    pub fn add_multitude(&mut self, kind: &Kind, count: usize) {
        let ids = [self.census.count, self.census.count + count - 1];
        self.specimens.extend(ids.into_iter().zip(kind.extremes()));
        for (member, count) in kind.typical().iter().zip([count / 2, count.div_ceil(2)]) {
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
        ]
    }

    fn count(&mut self, particle: &Particle, times: usize) {
        let weight = times as f64;
        let (census, domain, shape) = (&mut self.census, self.domain, &particle.shape);
        census.count += times;
        census.free += times * usize::from(!particle.fixed);
        census.swimmers += times * usize::from(particle.swim != DVec3::ZERO);
        census.volume += weight * shape.volume();
        census.net_force += weight * particle.force;
        census.gross_force += weight * particle.force.abs();
        if self.formulation.is_rigid(particle) {
            let growth = 1.0 + 2.0 * domain.cell_size() / shape.smallest_semi_axis();
            census.covered_volume +=
                weight * shape.volume() * growth.powi(domain.dimensions as i32);
        }
        if particle.fixed && !shape.is_outside() {
            census.obstacle_resistance += weight * resistance(domain, self.fluid, particle);
        }
    }
}
