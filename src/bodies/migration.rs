//! Hands each roaming body to the rank that it has come to, and ghosts of it to the ranks around that.
//!
//! Who holds what follows from the state alone, so a restart finds the same again.

use std::rc::Rc;

use bytemuck::Pod;
use decomposition::{Bag, Whereabouts};
use glam::DVec3;

use super::body::Body;
use super::ensemble::Bodies;
use super::neighbours::search_reach;
use crate::case::Setup;
use crate::case::scales::PROFILE_REACH;
use crate::case::speed::diffusivity;

/// The cells by which a body may move further than expected before a neighbour's rank would miss it.
const SLACK_CELLS: f64 = 0.5;

/// The standard deviations of a Brownian move that are allowed for besides.
const THERMAL_DEVIATIONS: f64 = 4.0;

/// The cells beyond its profile in which the load on a body may be measured.
const ENVELOPE_CELLS: f64 = 2.0;

/// What a body becomes on a rank that it is sent to.
#[derive(Clone, Copy, PartialEq)]
pub enum Handover {
    Ghost,
    /// Its owner keeps it.
    Kept,
    /// It gets this new owner.
    Moved,
}

/// How far bodies may be from the ranks that own them.
#[derive(Clone, Copy, PartialEq)]
pub enum Journey {
    LastMove,
    Anywhere,
}

/// What another part knows of each body, and has to send along with it.
pub trait Luggage {
    /// How many cells from a body's centre it has data on the grid, along each axis.
    fn reach(&self, _id: usize) -> DVec3 {
        DVec3::ZERO
    }

    fn pack(&mut self, id: usize, handover: Handover, record: &mut Vec<f64>);

    /// Forgets the roaming bodies, and takes those of `bodies` from the front of their records.
    fn unpack(&mut self, bodies: &Bodies, records: &mut [&[f64]]);
}

/// Appends plain numbers to a record.
pub fn put<T: Pod>(record: &mut Vec<f64>, value: T) {
    record.extend_from_slice(bytemuck::cast_slice(&[value]));
}

/// Takes them off its front again.
pub fn take<T: Pod>(record: &mut &[f64]) -> T {
    let numbers = record.split_off(..size_of::<T>() / size_of::<f64>());
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(numbers.expect("it was packed")))
}

impl Bodies {
    /// Moves the bodies and their luggage between the ranks, which changes their ids. The next step may
    /// be as long as `step`. Collective.
    pub fn migrate(&mut self, journey: Journey, step: f64, luggage: &mut [&mut dyn Luggage]) {
        let (setup, holdings) = (Rc::clone(&self.setup), Rc::clone(&self.holdings));
        let (post, spacing) = (holdings.post(), setup.domain.spacing());
        let owned = (holdings.common()..self.all.len()).filter(|&id| holdings.owns(id));
        let reach = |id| {
            let own = DVec3::splat(sphere_of_influence(&setup, id)) / spacing;
            luggage.iter().fold(own, |reach, part| reach.max(part.reach(id)))
        };
        let owned: Vec<_> = owned.map(|id| (id, reach(id))).collect();
        let [x, y, z] = owned.iter().fold(DVec3::ZERO, |most, each| most.max(each.1)).to_array();
        let thermal = |id: usize| {
            THERMAL_DEVIATIONS
                * (2.0 * step * diffusivity(&setup.domain, &setup.fluid, &setup.particles[id]))
                    .sqrt()
        };
        let travels = owned.iter().map(|&(id, _)| travel(&self.all[id], step) + thermal(id));
        let mut greatest = [x, y, z, travels.fold(0.0, f64::max)];
        post.world().max(&mut greatest);
        // Two bodies may come towards each other.
        let skin = 2.0 * (greatest[3] + SLACK_CELLS * setup.domain.cell_size()) / spacing;

        let mut bag = Bag::default();
        for (id, reach) in owned {
            let (body, tag) = (self.all[id], setup.tags[id]);
            let [center, reach] = [body.pose.center / spacing, reach + skin].map(Into::into);
            let (whereabouts, owner) = (Whereabouts { center, reach }, post.rank_at(center));
            for rank in post.ranks_within(whereabouts.bounds()) {
                let handover = match (rank == owner, rank == post.world().rank()) {
                    (false, _) => Handover::Ghost,
                    (true, true) => Handover::Kept,
                    (true, false) => Handover::Moved,
                };
                bag.push(rank, |record| {
                    record.push(tag as f64);
                    put(record, [center, reach]);
                    put(record, body);
                    setup.roster.pack(tag, &setup.particles[id], record);
                    luggage.iter_mut().for_each(|part| part.pack(id, handover, record));
                });
            }
        }
        let furthest = DVec3::from_slice(&greatest) + skin + greatest[3] / spacing + 1.0;
        let bag = match journey {
            Journey::LastMove => {
                post.deliver_near(bag, furthest.ceil().to_array().map(|x| x as usize))
            }
            Journey::Anywhere => post.deliver(bag),
        };
        let mut records: Vec<_> = bag.records().collect();
        records.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]));
        self.receive(&mut records);
        luggage.iter_mut().for_each(|part| part.unpack(self, &mut records));
    }

    /// Replaces the roaming bodies by those at the front of some records.
    fn receive(&mut self, records: &mut [&[f64]]) {
        let setup = Rc::clone(&self.setup);
        let tags: Vec<_> = records.iter_mut().map(|record| take::<f64>(record) as usize).collect();
        self.holdings.arrange(records.iter_mut().map(|record| {
            let [center, reach] = take(record);
            Whereabouts { center, reach }
        }));
        self.all.truncate(self.holdings.common());
        self.all.extend(records.iter_mut().map(take::<Body>));
        let particles = tags.into_iter().zip(records).map(|(tag, record)| {
            let held = setup.id_of(tag).map(|id| &setup.particles[id]);
            (tag, setup.roster.unpack(tag, held, record))
        });
        self.hold(Rc::new(setup.holding(particles)));
    }
}

/// The distance from a body's centre within which lie its cells and the centres of its neighbours.
fn sphere_of_influence(setup: &Setup, id: usize) -> f64 {
    let (radius, cell) = (setup.particles[id].shape.bounding_radius(), setup.domain.cell_size());
    let drawn = radius + PROFILE_REACH * setup.model.profile_width() + ENVELOPE_CELLS * cell;
    let neighbours = radius + setup.roster.largest;
    // The ramps of two obstacles join across a gap.
    drawn.max(search_reach(setup, neighbours)).max(neighbours + setup.model.profile_width())
}

/// A bound on a body's last move and on the forecast of its next one.
fn travel(body: &Body, step: f64) -> f64 {
    let [now, old] = [body.motion.now, body.motion.old].map(|motion| motion.linear.length());
    let [last, next] =
        [body.last_move.linear.length(), (1.5 * now + 0.5 * old + body.swim.length()) * step];
    if (last + next).is_nan() { f64::INFINITY } else { last.max(next) }
}
