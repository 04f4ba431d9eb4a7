//! Snapshots: one HDF5 file per step, with cell-centred fields and the particles as points.

use decomposition::World;
use decomposition::store::{Block, Writer, cell_indices};
use glam::DVec3;

use super::folder::{Folder, SERIES, SNAPSHOTS, on_root, remove, step_file, step_files};
use super::points::write_points;
use super::slices::Slice;
use super::xdmf::{Array, Frame, Series};
use crate::analysis::Quantity;
use crate::case::Domain;
use crate::schemes::Solver;

/// The snapshots of a run, and the two time series that list them.
pub struct Snapshots {
    world: World,
    folder: Folder,
    /// The fields and the particles, on rank 0 alone.
    series: Option<[Series; 2]>,
}

impl Snapshots {
    /// Opens the snapshots of a run that stands at `step`, and removes those of later steps.
    pub fn open(world: &World, folder: &Folder, step: u64) -> Result<Self, String> {
        let series = on_root(world, || {
            let [fields, particles] = SERIES.map(|name| Series::open(folder.file(name), step + 1));
            let series = [fields?, particles?];
            let files = step_files(&folder.file(SNAPSHOTS), "")?;
            files.iter().filter(|file| file.0 > step).try_for_each(|(_, path)| remove(path))?;
            Ok(Some(series))
        })?;
        Ok(Self { world: world.clone(), folder: folder.clone(), series })
    }

    /// Whether the series lists a step.
    pub fn holds(&self, step: u64) -> bool {
        let listed = self.series.as_ref().is_some_and(|[fields, _]| fields.holds(step));
        let mut listed = [f64::from(listed)];
        self.world.max(&mut listed);
        listed[0] > 0.0
    }

    /// Writes the present state, and then lists it.
    pub fn write(&mut self, solver: &mut Solver) -> Result<(), String> {
        let clock = solver.clock();
        let domain = solver.setup().domain.clone();
        let file = format!("{SNAPSHOTS}/{}", step_file(clock.step));
        let mut writer = Writer::create(&self.world, &self.folder.file(&file))?;
        writer.scalar("step", clock.step);
        writer.scalar("time", clock.time());
        writer.scalar("dimensions", domain.dimensions as u64);
        writer.vector("size", &domain.size.to_array());
        writer.vector("spacing", &domain.spacing().to_array());
        let fields = write_fields(&mut writer, solver)?;
        let points = write_points(&mut writer, &domain.region(), &Slice::of_particles(solver))?;
        writer.finish()?;

        let count = solver.setup().count();
        let frame = Frame { step: clock.step, time: clock.time(), file };
        self.world.agree(self.series.as_mut().map_or(Ok(()), |[field_series, point_series]| {
            if count > 0 {
                point_series.push(clock.step, frame.points(count, &points))?;
            }
            field_series.push(clock.step, frame.grid(domain.cells, drawn_spacing(&domain), &fields))
        }))
    }
}

/// A 2D grid is drawn one cell thick.
fn drawn_spacing(domain: &Domain) -> DVec3 {
    let spacing = domain.spacing();
    if domain.dimensions == 2 { spacing.with_z(domain.cell_size()) } else { spacing }
}

fn write_fields(writer: &mut Writer, solver: &mut Solver) -> Result<Vec<Array>, String> {
    let layout = *solver.pencils().layout();
    let block = Block::cells(solver.pencils().cells(), &layout);
    let mut arrays = Vec::new();

    let mut interleaved = vec![[0.0; 3]; layout.cells.iter().product()];
    let vectors =
        [("velocity", Quantity::Velocity as fn(_) -> _), ("vorticity", Quantity::Vorticity)];
    for (name, component) in vectors {
        for axis in 0..3 {
            let field = solver.sample(component(axis));
            for (vector, index) in interleaved.iter_mut().zip(cell_indices(layout)) {
                vector[axis] = field[index];
            }
        }
        let values = interleaved.as_flattened().iter().copied();
        writer.block(name, &block.clone().with_components(3), values)?;
        arrays.push(Array { group: "", name: name.to_owned(), components: 3 });
    }
    for (name, quantity) in scalar_fields(solver) {
        let field = solver.sample(quantity);
        writer.block(&name, &block, cell_indices(layout).map(|index| field[index]))?;
        arrays.push(Array { group: "", name, components: 1 });
    }
    Ok(arrays)
}

/// The stress components in the solver's order.
fn stress_names(dimensions: usize) -> &'static [&'static str] {
    if dimensions == 2 { &["xx", "xy"] } else { &["xx", "yy", "xy", "xz", "yz"] }
}

fn scalar_fields(solver: &Solver) -> Vec<(String, Quantity)> {
    let setup = solver.setup();
    let mut fields = vec![
        ("pressure".to_owned(), Quantity::Pressure),
        ("phi".to_owned(), Quantity::PhaseSum),
        ("label".to_owned(), Quantity::Label),
    ];
    for id in (0..setup.count()).filter(|_| setup.output.particle_fields) {
        fields.push((format!("phi_{id}"), Quantity::Phase(id)));
        for (component, name) in stress_names(setup.domain.dimensions).iter().enumerate() {
            fields.push((format!("sigma_{id}_{name}"), Quantity::Stress(id, component)));
        }
    }
    fields
}
