//! Takes the census of a case, one particle after another.

use glam::DVec3;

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
        self.count(particle);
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
            self.count(member);
        }
        let holders = records.into_iter().flatten().map(|(_, id, member)| (id, member.clone()));
        self.specimens.extend(holders);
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

    fn count(&mut self, particle: &Particle) {
        let (census, domain, shape) = (&mut self.census, self.domain, &particle.shape);
        census.count += 1;
        census.free += usize::from(!particle.fixed);
        census.swimmers += usize::from(particle.swim != DVec3::ZERO);
        census.volume += shape.volume();
        census.net_force += particle.force;
        census.gross_force += particle.force.abs();
        if self.formulation.is_rigid(particle) {
            let growth = 1.0 + 2.0 * domain.cell_size() / shape.smallest_semi_axis();
            census.covered_volume += shape.volume() * growth.powi(domain.dimensions as i32);
        }
        if particle.fixed && !shape.is_outside() {
            census.obstacle_resistance += resistance(domain, self.fluid, particle);
        }
    }
}
