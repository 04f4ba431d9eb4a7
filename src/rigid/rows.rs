//! The conditions on the bodies' motions. Each is a row: rate + compliance × load = target, where the
//! rate is a linear function of one or two motions, and the load acts by the transpose of that.

use glam::{DMat3, DVec3};

use super::history::MOMENTUM;
use super::jitter::Jitter;
use crate::balance::Balance;
use crate::bodies::{Response, Twist, Wrench, take};
use crate::grid::Archive;

/// With noise the slowest part of a solve is that of the ramps. Rows that act together in a crowd would
/// widen its spectrum, unless they are preconditioned with this share of their gain.
const NOISY_BOLDNESS: f64 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// The force −α(V + p).
    Drag,
    /// A given velocity or spin.
    Mount,
    /// A mode of the excess mass.
    Mass,
    /// Lubrication.
    Film,
    /// A gap that may close no faster. The number is the part of the load that its film bears.
    Stop(f64),
}

/// Tells a row from one step to the next: the tags of the body and of its partner, and a number.
pub type Key = [u32; 3];

/// What stands for a wall in a key.
pub fn wall_tag(axis: usize, end: usize) -> u32 {
    u32::MAX - 1 - (2 * axis + end) as u32
}

/// How a row meets a body.
#[derive(Clone, Copy, Debug)]
pub struct End {
    pub id: usize,
    /// Of a unit load.
    pub wrench: Wrench,
    /// From the body's centre to where it acts.
    pub arm: DVec3,
    /// That of its gap, if it has one. A couple acts there by forces along it.
    pub normal: DVec3,
}

impl End {
    /// At the centre of a body.
    pub fn central(id: usize, wrench: Wrench) -> Self {
        Self { id, wrench, arm: DVec3::ZERO, normal: DVec3::ZERO }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Row {
    pub key: Key,
    pub kind: Kind,
    pub ends: [Option<End>; 2],
    pub compliance: f64,
    pub target: f64,
    /// Roughly the rate that a unit load gives.
    pub mobility: f64,
    /// Of a film: the resistance that the grid has in its gap.
    pub beside: f64,
    /// The share of its gain that preconditions it.
    pub boldness: f64,
    pub load: f64,
    pub residual: f64,
    pub direction: f64,
    /// The guess of the load without the trend of earlier steps.
    pub predicted: f64,
    /// By how much that differs from the last step's load.
    pub jump: f64,
}

impl Row {
    pub fn new(
        key: Key,
        kind: Kind,
        ends: [Option<End>; 2],
        compliance: f64,
        target: f64,
        mobility: f64,
    ) -> Self {
        Self {
            key,
            kind,
            ends,
            compliance,
            target,
            mobility,
            beside: 0.0,
            boldness: 1.0,
            load: 0.0,
            residual: 0.0,
            direction: 0.0,
            predicted: 0.0,
            jump: 0.0,
        }
    }

    pub fn ends(&self) -> impl Iterator<Item = &End> {
        self.ends.iter().flatten()
    }

    /// The id of the body that it belongs to.
    pub fn body(&self) -> usize {
        self.ends[0].map_or(0, |end| end.id)
    }

    pub fn rate(&self, motions: &[Twist]) -> f64 {
        self.ends().map(|end| end.wrench.dot(motions[end.id])).sum()
    }

    /// The net force of a unit load.
    pub fn net(&self) -> DVec3 {
        self.ends().map(|end| end.wrench.linear).sum()
    }

    /// The part of its load that a film bears.
    pub fn in_film(&self) -> f64 {
        match self.kind {
            Kind::Film => self.load,
            Kind::Stop(film) => film,
            Kind::Drag | Kind::Mount | Kind::Mass => 0.0,
        }
    }

    pub fn is_of_gap(&self) -> bool {
        matches!(self.kind, Kind::Film | Kind::Stop(_))
    }

    /// Whether it is of a mass below the fluid's.
    pub fn is_light(&self) -> bool {
        self.compliance < 0.0
    }

    /// Roughly the load that takes a unit of residual away.
    pub fn gain(&self) -> f64 {
        1.0 / (self.compliance + self.mobility)
    }

    /// Its preconditioner. That of a light row is 0, which holds its load.
    pub fn stiffness(&self) -> f64 {
        self.boldness * self.gain().max(0.0)
    }

    /// By how much that load would change the rate.
    pub fn unsettled(&self) -> f64 {
        self.residual * self.gain() * self.mobility
    }

    /// The work of its residual. A mass goes on at the settled rate.
    fn residual_work(&self) -> f64 {
        let settled = self.target - self.compliance * self.load - self.residual + self.unsettled();
        match self.kind {
            Kind::Mass => -self.load * self.unsettled() - self.gain() * self.residual * settled,
            _ => -self.load * self.residual,
        }
    }

    /// What the row gives to the energy law, without the work of its residual.
    fn balance(&self) -> Balance {
        let (load, rate) = (self.load, self.target - self.compliance * self.load);
        match self.kind {
            Kind::Drag => {
                Balance::new(rate * rate / self.compliance, rate * self.target / self.compliance)
            }
            Kind::Mass => Balance::default(),
            _ => Balance::new(self.compliance * load * load, load * self.target),
        }
    }
}

/// A row of the last step.
#[derive(Clone, Copy)]
struct Memory {
    key: Key,
    load: f64,
    rate: f64,
    /// By how much the load differed from its prediction.
    trend: f64,
}

impl Memory {
    const NUMBERS: usize = 6;

    fn numbers(&self) -> [f64; Self::NUMBERS] {
        let Self { key: [a, b, c], load, rate, trend } = *self;
        [a.into(), b.into(), c.into(), load, rate, trend]
    }

    fn from_numbers(&[a, b, c, load, rate, trend]: &[f64; Self::NUMBERS]) -> Self {
        Self { key: [a as u32, b as u32, c as u32], load, rate, trend }
    }

    fn predict(&self, row: &Row) -> f64 {
        self.load + (row.target - self.rate - row.compliance * self.load) * row.gain()
    }
}

/// The rows of this step, and what the last step leaves for their warm start. A rank has those of the
/// bodies that it keeps.
pub struct Rows {
    pub all: Vec<Row>,
    pub jitter: Option<Jitter>,
    /// Sorted by key.
    memory: Vec<Memory>,
}

impl Rows {
    pub fn new(jitter: Option<Jitter>) -> Self {
        Self { all: Vec::new(), jitter, memory: Vec::new() }
    }

    /// The load and the rate of a row in the last step, and its trend. A new row takes the rate of some motions.
    fn recall(&self, row: &Row, motions: &[Twist]) -> Memory {
        let first = self.memory.get(self.memory.partition_point(|memory| memory.key < row.key));
        let new = || Memory { key: row.key, load: 0.0, rate: row.rate(motions), trend: 0.0 };
        match first.copied().filter(|memory| memory.key == row.key) {
            // The rate of a mass follows its target from step to step.
            Some(memory) if row.kind == Kind::Mass => Memory { rate: row.rate(motions), ..memory },
            memory => memory.unwrap_or_else(new),
        }
    }

    /// The load that a row would need if nothing else had changed.
    pub fn predict(&self, row: &Row, motions: &[Twist]) -> f64 {
        self.recall(row, motions).predict(row)
    }

    /// Adds a row with its noise and its guess.
    pub fn push(&mut self, mut row: Row, motions: &[Twist]) {
        if let Some(jitter) = &self.jitter {
            if matches!(row.kind, Kind::Drag | Kind::Film) {
                row.target += jitter.rate(row.key, row.compliance);
            }
            row.boldness = NOISY_BOLDNESS;
        }
        let last = self.recall(&row, motions);
        row.predicted = last.predict(&row);
        (row.load, row.jump) = (row.predicted + MOMENTUM * last.trend, row.predicted - last.load);
        self.all.push(row);
    }

    /// Adds a value of each row, as a load, to those of the bodies.
    pub fn add_loads(&self, value: impl Fn(&Row) -> f64, loads: &mut [Wrench]) {
        for row in &self.all {
            row.ends().for_each(|end| loads[end.id] += end.wrench * value(row));
        }
    }

    /// Writes the loads that are not the fluid's.
    pub fn report(&self, response: &mut Response) {
        response.reactions.fill(Wrench::ZERO);
        response.contacts.fill(Wrench::ZERO);
        for row in &self.all {
            for end in row.ends() {
                match row.kind {
                    Kind::Drag | Kind::Mount | Kind::Mass => {
                        response.reactions[end.id] += end.wrench * row.load
                    }
                    Kind::Stop(film) => response.contacts[end.id] += end.wrench * (row.load - film),
                    Kind::Film => {}
                }
            }
        }
    }

    /// Calls `add(id, r ⊗ f)` for each load that acts away from a centre.
    pub fn for_dipoles(&self, mut add: impl FnMut(usize, DMat3)) {
        let dipole = |arm: DVec3, force: DVec3| {
            DMat3::from_cols(force * arm.x, force * arm.y, force * arm.z)
        };
        for row in &self.all {
            for &End { id, wrench, arm, normal } in row.ends() {
                let Wrench { linear, angular } = wrench * row.load;
                add(
                    id,
                    dipole(arm, linear) + dipole(normal.cross(angular - arm.cross(linear)), normal),
                );
            }
        }
    }

    /// Their balance, and the work of their residuals.
    pub fn balance(&self) -> (Balance, f64) {
        let sum = self.all.iter().fold(Balance::default(), |sum, row| sum + row.balance());
        (sum, self.all.iter().map(Row::residual_work).sum())
    }

    /// Keeps the loads for the next step. Each takes a short step against its residual, which is free,
    /// so that a steady flow converges beyond the tolerance. Bodies feel each other's loads, hence the `caution`.
    pub fn remember(&mut self, has_history: bool, caution: f64) {
        self.memory.clear();
        self.memory.extend(self.all.iter().map(|row| {
            let caution = if row.is_light() { 0.0 } else { caution };
            let load = row.load + row.residual / (row.compliance + caution * row.mobility);
            let trend = if has_history { load - row.predicted } else { 0.0 };
            Memory { key: row.key, load, rate: row.target - row.compliance * load, trend }
        }));
        self.sort_memory();
    }

    fn sort_memory(&mut self) {
        self.memory.sort_unstable_by(|a, b| a.key.cmp(&b.key).then(a.load.total_cmp(&b.load)));
    }

    /// Appends the warm start of a body's rows to its record, or none without a tag.
    pub fn pack(&self, tag: Option<u32>, record: &mut Vec<f64>) {
        let before = |tag: u32| self.memory.partition_point(|memory| memory.key[0] < tag);
        let own = tag.map_or(&[][..], |tag| &self.memory[before(tag)..before(tag + 1)]);
        record.push(own.len() as f64);
        record.extend(own.iter().flat_map(Memory::numbers));
    }

    /// Takes those at the front of some records, in place of all whose tags do not `stay`.
    pub fn unpack(&mut self, stays: impl Fn(u32) -> bool, records: &mut [&[f64]]) {
        self.memory.retain(|memory| stays(memory.key[0]));
        for record in records {
            let count = take::<f64>(record) as usize;
            self.memory.extend((0..count).map(|_| Memory::from_numbers(&take(record))));
        }
        self.sort_memory();
    }

    pub fn archive(&mut self, archive: &mut dyn Archive) {
        let mut list: Vec<f64> = self.memory.iter().flat_map(Memory::numbers).collect();
        archive.list("rigid/rows", Memory::NUMBERS, &mut list);
        self.memory = list.as_chunks().0.iter().map(Memory::from_numbers).collect();
        self.sort_memory();
    }
}
