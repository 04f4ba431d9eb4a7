//! The table of the particles as HDF5: one file for each step, which all ranks write at once.

use decomposition::World;
use decomposition::store::Writer;

use super::columns;
use super::folder::{
    Folder, PARTICLE_FILES, PARTICLE_SERIES, create_folder, on_root, remove, remove_drafts,
    step_file, step_files,
};
use super::points::write_points;
use super::slices::Slice;
use super::xdmf::{Array, Frame, Series};
use crate::analysis::ParticleReport;
use crate::schemes::Solver;

pub struct ParticleFiles {
    world: World,
    folder: Folder,
    /// On rank 0 alone.
    series: Option<Series>,
}

impl ParticleFiles {
    /// Removes the files from a step on. Their folder is only made if more are `wanted`.
    pub fn open(world: &World, run: &Folder, cut_from: u64, wanted: bool) -> Result<Self, String> {
        let folder = Folder::new(&run.file(PARTICLE_FILES));
        let series = on_root(world, || {
            if wanted {
                create_folder(folder.path())?;
            }
            remove_drafts(folder.path())?;
            let series = Series::open(folder.file(PARTICLE_SERIES), cut_from)?;
            let files = step_files(folder.path(), "")?;
            files
                .iter()
                .filter(|file| file.0 >= cut_from)
                .try_for_each(|(_, path)| remove(path))?;
            Ok(Some(series))
        })?;
        Ok(Self { world: world.clone(), folder, series })
    }

    /// Writes the particles of a solver's present step, and then lists them.
    pub fn write(
        &mut self,
        solver: &Solver,
        particles: &Slice<ParticleReport>,
    ) -> Result<(), String> {
        let (step, time, file) =
            (solver.clock().step, solver.clock().time(), step_file(solver.clock().step));
        let mut writer = Writer::create(&self.world, &self.folder.file(&file))?;
        writer.scalar("step", step);
        writer.scalar("time", time);
        let mut arrays = write_points(&mut writer, &solver.setup().domain.region(), particles)?;
        let (block, reports) = (particles.block(), || particles.rows.iter());
        writer.block("id", &block, reports().map(|report| report.tag))?;
        for &(name, value) in columns::PARTICLES {
            writer.block(name, &block, reports().map(value))?;
            arrays.push(Array { group: "", name: name.to_owned(), components: 1 });
        }
        writer.finish()?;
        let entry = || Frame { step, time, file }.points(particles.total, &arrays);
        let series = self.series.as_mut().filter(|_| particles.total > 0);
        self.world.agree(series.map_or(Ok(()), |series| series.append(step, entry())))
    }
}
