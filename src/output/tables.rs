//! The three tables of a run: diagnostics, particles and events.

use std::fs::File;

use decomposition::World;

use super::columns::{self, Column, Measures};
use super::events::Events;
use super::folder::{Folder, TABLES, cannot, if_present, on_root};
use super::particle_files::ParticleFiles;
use super::slices::Slice;
use super::table::{Table, last_row, push_number};
use crate::analysis::ParticleReport;
use crate::bodies::{Event, EventKind};
use crate::case::ParticleFormat;
use crate::schemes::{Solver, StepError, StepReport};

fn header<Source>(first: &str, columns: &[Column<Source>]) -> String {
    columns.iter().fold(first.to_owned(), |header, (name, _)| header + "," + name)
}

fn diagnostics_header() -> String {
    header("step,time", columns::DIAGNOSTICS)
}

/// Adds a row: its step and time, then cells that are text already, then numbers.
fn push_row(
    rows: &mut String,
    (step, time): (u64, f64),
    labels: &str,
    numbers: impl IntoIterator<Item = f64>,
) {
    rows.push_str(&step.to_string());
    push_number(rows, time);
    rows.push_str(labels);
    numbers.into_iter().for_each(|number| push_number(rows, number));
    rows.push('\n');
}

fn event_rows(events: &[Event]) -> String {
    let mut rows = String::new();
    for event in events {
        let kind = match event.kind {
            EventKind::Tumble => "tumble",
            EventKind::Bounce => "bounce",
        };
        let labels = format!(",{},{kind}", event.tag);
        push_row(&mut rows, (event.step, event.time), &labels, event.swim.to_array());
    }
    rows
}

struct Files {
    diagnostics: Table,
    /// Absent in a run that has only written HDF5.
    particles: Option<Table>,
    events: Table,
}

/// The tables, open for appending.
pub struct Tables {
    world: World,
    /// On rank 0 alone.
    files: Option<Files>,
    particle_files: ParticleFiles,
}

impl Tables {
    /// Opens the tables of a run that stands at `step`, and drops the rows of later steps.
    /// The rows of that step itself stay only if `keep_rows`; its events always do.
    pub fn open(
        world: &World,
        folder: &Folder,
        step: u64,
        keep_rows: bool,
        format: ParticleFormat,
    ) -> Result<Self, String> {
        let [diagnostics, particles, events] = TABLES.map(|name| folder.file(name));
        let cut_from = step + u64::from(keep_rows);
        let mut whole = 0;
        let files = on_root(world, || {
            let diagnostics = Table::open(&diagnostics, &diagnostics_header(), cut_from)?;
            // A step's diagnostics row is written last: without it, its particle rows may be short.
            let cut_from = if diagnostics.last_step() == Some(step) { cut_from } else { step };
            whole = cut_from;
            let has_text = format == ParticleFormat::Csv
                || if_present(|| particles.metadata())
                    .map_err(cannot("read", &particles))?
                    .is_some();
            let open =
                || Table::open(&particles, &header("step,time,id", columns::PARTICLES), cut_from);
            Ok(Some(Files {
                diagnostics,
                particles: has_text.then(open).transpose()?,
                events: Table::open(&events, "step,time,id,event,px,py,pz", step + 1)?,
            }))
        })?;
        let particle_files =
            ParticleFiles::open(world, folder, whole, format == ParticleFormat::Hdf5)?;
        Ok(Self { world: world.clone(), files, particle_files })
    }

    /// The step of the last diagnostics row.
    pub fn last_step(&self) -> Option<u64> {
        let step = self.files.as_ref().and_then(|files| files.diagnostics.last_step());
        let mut step = [step.map_or(-1.0, |step| step as f64)];
        self.world.max(&mut step);
        (step[0] >= 0.0).then_some(step[0] as u64)
    }

    fn on_root(
        &mut self,
        action: impl FnOnce(&mut Files) -> Result<(), String>,
    ) -> Result<(), String> {
        self.world.agree(self.files.as_mut().map_or(Ok(()), action))
    }

    /// Writes the rows of the present state. `report` is of the measured step that led to it.
    pub fn write_rows(&mut self, solver: &mut Solver, report: StepReport) -> Result<(), String> {
        let clock = solver.clock();
        let moment = (clock.step, clock.time());
        let (state, stresses) = (solver.diagnostics(), solver.stresses());
        let diagnostics = Measures { state, stresses, step: report, time_step: clock.time_step };
        if !state.energy.is_finite() {
            return Err(StepError::NotFinite { step: clock.step }.to_string());
        }
        let particles = Slice::of_particles(solver);
        match solver.setup().output.particle_format {
            ParticleFormat::Csv => self.append_particles(moment, &particles.rows)?,
            ParticleFormat::Hdf5 => self.particle_files.write(solver, &particles)?,
        }
        self.on_root(|files| {
            let mut rows = String::new();
            let numbers = columns::DIAGNOSTICS.iter().map(|(_, value)| value(&diagnostics));
            push_row(&mut rows, moment, "", numbers);
            files.diagnostics.append(clock.step, &rows)
        })
    }

    /// Each rank puts its slice into words, and rank 0 appends one after another.
    fn append_particles(
        &mut self,
        moment: (u64, f64),
        particles: &[ParticleReport],
    ) -> Result<(), String> {
        let (world, mut rows) = (&self.world, String::new());
        for particle in particles {
            let numbers = columns::PARTICLES.iter().map(|(_, value)| value(particle));
            push_row(&mut rows, moment, &format!(",{}", particle.tag), numbers);
        }
        let Some(table) = self.files.as_mut().and_then(|files| files.particles.as_mut()) else {
            world.funnel(rows.as_bytes(), |_| {});
            return world.agree(Ok(()));
        };
        world.agree(table.append_parts(moment.0, |add| world.funnel(rows.as_bytes(), add)))
    }

    /// Writes the tumbles and bounces of the last step.
    pub fn write_events(&mut self, solver: &Solver) -> Result<(), String> {
        let step = solver.clock().step;
        let Some(events) = Events::of(solver.bodies(), step) else { return Ok(()) };
        let Some(files) = &mut self.files else {
            events.gather(|_| {});
            return self.world.agree(Ok(()));
        };
        self.world.agree(
            files
                .events
                .append_parts(step, |add| events.gather(|part| add(event_rows(part).as_bytes()))),
        )
    }

    /// Puts every row on disk, as a checkpoint takes for granted.
    pub fn sync(&mut self) -> Result<(), String> {
        self.on_root(|files| {
            [Some(&files.diagnostics), files.particles.as_ref(), Some(&files.events)]
                .into_iter()
                .flatten()
                .try_for_each(Table::sync)
        })
    }
}

/// The named cells of the last diagnostics row. Not collective.
pub fn last_diagnostics<const N: usize>(folder: &Folder, names: [&str; N]) -> Option<[f64; N]> {
    let row = last_row(&File::open(folder.file(TABLES[0])).ok()?, u64::MAX).ok()??;
    let header = diagnostics_header();
    let cell = |name| {
        let (_, cell) = header.split(',').zip(row.text.split(',')).find(|cell| cell.0 == name)?;
        cell.parse().ok()
    };
    names.into_iter().map(cell).collect::<Option<Vec<_>>>()?.try_into().ok()
}
