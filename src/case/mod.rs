//! The case: from the text of a case file to a checked [`Setup`].
//!
//! `input` reads the text and holds it to `schema`. `resolve` fills in defaults, checks the values
//! against each other, and turns each population into its particles.

pub(crate) mod advice;
mod error;
mod formula;
mod input;
pub(crate) mod limits;
mod meeting;
mod memory;
mod opening;
pub(crate) mod pace;
mod particle;
mod placement;
mod resolve;
mod roster;
#[cfg(test)]
pub(crate) mod samples;
pub(crate) mod scales;
mod schema;
pub(crate) mod setup;
pub(crate) mod speed;

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use decomposition::World;

pub use error::InputError;
pub(crate) use error::{Checked, suggest};
pub(crate) use formula::Formula;
pub(crate) use input::stored_file;
pub(crate) use memory::memory_bytes;
pub(crate) use opening::Opening;
pub(crate) use particle::*;
pub(crate) use placement::{Start, indices};
pub(crate) use resolve::{parse_duration, unresisted_axis};
pub(crate) use roster::Roster;
pub(crate) use schema::{ElasticForm, json_schema};
pub(crate) use setup::*;

use input::{Document, Files, Source, is_list};
use meeting::{Meeting, Poll, hash};
use resolve::{Ancestors, Heritage, Recipe, Resolved};
use schema::CaseKeys;

/// A checked case, with its defaults filled in. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Case {
    source: Arc<Source>,
    text: Arc<str>,
    attachments: Arc<[(String, Vec<u8>)]>,
    resolved: Arc<Resolved>,
}

impl Case {
    /// Reads a case file and applies overrides such as `time.end=2.0` or `particle.0.radius=0.1`.
    ///
    /// Files that the case names are looked for beside it.
    pub fn load(path: &Path, overrides: &[String]) -> Result<Case, InputError> {
        Self::load_after(&World::solo(), None, path, overrides)
    }

    /// Like [`Self::load`], for a case that may continue the run of an `earlier` one. Of a large
    /// case it keeps only what this rank of a world needs. All ranks fail alike. Collective.
    pub(crate) fn load_after(
        world: &World,
        earlier: Option<&Case>,
        path: &Path,
        overrides: &[String],
    ) -> Result<Case, InputError> {
        let folder = path.parent().unwrap_or(Path::new(""));
        Self::build_after(
            world,
            earlier,
            Document::read(path).and_then(|it| it.with(overrides)),
            folder,
        )
    }

    /// The same for the text of a case. Files that it names are looked for in the working folder.
    pub(crate) fn parse_after(
        world: &World,
        earlier: Option<&Case>,
        text: &str,
        overrides: &[String],
    ) -> Result<Case, InputError> {
        Self::build_after(
            world,
            earlier,
            Document::parse("case", text).and_then(|it| it.with(overrides)),
            Path::new(""),
        )
    }

    fn build_after(
        world: &World,
        earlier: Option<&Case>,
        document: Result<Document, InputError>,
        folder: &Path,
    ) -> Result<Case, InputError> {
        let spares = earlier.map(|case| Arc::clone(&case.attachments)).unwrap_or_default();
        let files = Files::in_folder(folder).with_spares(spares);
        let heritage = earlier.map(Case::heritage).unwrap_or_default();
        let mut case = Self::build_together(world, document, files, &heritage)?;
        // Every rank has read the surfaces, and one writes them.
        let files = Arc::get_mut(&mut case.attachments).expect("it has no clone yet");
        for (_, bytes) in files.iter_mut().filter(|file| !(world.is_root() || is_list(&file.0))) {
            *bytes = Vec::new();
        }
        Ok(case)
    }

    /// Reads a case from text. Files that it names are looked for in the working folder.
    pub fn parse(text: &str) -> Result<Case, InputError> {
        Self::parse_after(&World::solo(), None, text, &[])
    }

    /// Rebuilds a case from what [`Self::to_toml`] and [`Self::attachments`] gave, and from the starts
    /// of its members. Without any, its populations are drawn from its seed. Each file is as
    /// [`stored_file`] gives it. Collective.
    pub(crate) fn from_stored(
        world: &World,
        text: &str,
        attachments: Vec<(String, Vec<u8>)>,
        starts: &StoredStarts,
    ) -> Result<Case, InputError> {
        // The releases that stored no `obstacle_ramp` drew all bodies alike.
        let heritage =
            Heritage { ancestors: Some(starts), obstacle_ramp: Some(1.0), ..Heritage::default() };
        let files = Files::stored(attachments);
        Self::build_together(world, Document::parse("stored case", text), files, &heritage)
    }

    fn build_together(
        world: &World,
        document: Result<Document, InputError>,
        files: Files,
        heritage: &Heritage,
    ) -> Result<Case, InputError> {
        // Ranks with other keys would send other messages.
        let keys = document.and_then(|Document { source, table }| match input::conform(table) {
            Ok(keys) => Ok((source, keys)),
            Err(fault) => Err(source.locate(fault)),
        });
        let keys = Meeting::new(world).conclude(keys, |(source, keys)| {
            (&source.name, hash((world.size() > 1).then(|| toml::to_string(keys).ok())))
        })?;
        let meeting = Meeting::new(world);
        let case = Self::build(&meeting, keys, files, heritage);
        meeting.conclude(case, |case| {
            let surfaces: Vec<_> = case.attachments.iter().filter(|it| !is_list(&it.0)).collect();
            (&case.source.name, hash((&case.text, surfaces)))
        })
    }

    fn build(
        meeting: &Meeting,
        (source, mut keys): (Source, CaseKeys),
        mut files: Files,
        heritage: &Heritage,
    ) -> Result<Case, InputError> {
        let mut resolved =
            resolve::resolve(meeting, &mut keys, &mut files, heritage, source.overridden())
                .map_err(|fault| source.locate(fault))?;
        resolved.notes.append(&mut files.remarks.notes);
        resolved.warnings.append(&mut files.remarks.warnings);
        // So the case reads back without its overrides.
        if resolved.needs_allowance {
            keys.allow_idle = Some(true);
        }
        let text = toml::to_string(&keys).map_err(|error| InputError::new(error.to_string()))?;
        Ok(Case {
            source: Arc::new(source),
            text: text.into(),
            attachments: files.into_attachments().into(),
            resolved: Arc::new(resolved),
        })
    }

    /// The case that was just loaded, but each constraint solve accepts its guess.
    pub(crate) fn with_one_flow_solve(mut self) -> Self {
        let time = &mut Arc::get_mut(&mut self.resolved).expect("it has no clone yet").setup.time;
        (time.constraint_tolerance, time.max_iterations) = (1.0, 0);
        self
    }

    /// Places the first member of each population. If the members are too dense, that nearly always shows.
    pub(crate) fn try_placing(&self) -> Result<(), InputError> {
        let roster = &self.setup().roster;
        let tried = roster
            .populations()
            .try_for_each(|ids| roster.members(ids.start..ids.start + 1).map(drop));
        tried.map_err(|fault| self.source.locate(fault))
    }

    /// The case with its defaults filled in, which reads back as exactly this case.
    ///
    /// It names its lists and surfaces as the copies that a run puts beside `case.toml`.
    pub fn to_toml(&self) -> String {
        self.text.to_string()
    }

    /// The names of the files that [`Self::to_toml`] refers to, and this rank's part of each. In a case that
    /// was loaded, the parts of all ranks make up the file.
    pub(crate) fn attachments(&self) -> &[(String, Vec<u8>)] {
        &self.attachments
    }

    /// The names of those that an `earlier` case has not, or with other contents. Collective.
    pub(crate) fn changed_files(&self, world: &World, earlier: &Case) -> Vec<&str> {
        let differs = |file: &&(String, _)| {
            world.any((world.is_root() || is_list(&file.0)) && !earlier.attachments.contains(file))
        };
        self.attachments.iter().filter(differs).map(|file| file.0.as_str()).collect()
    }

    fn heritage(&self) -> Heritage<'_> {
        Heritage {
            is_restart: true,
            ancestors: Some(self),
            support: self.setup().has_phases().then_some(self.setup().model.support),
            obstacle_ramp: Some(self.setup().model.obstacle_ramp),
            elastic_form: self.setup().model.elastic_form,
        }
    }

    /// Each `[[particle]]` and `[[population]]` as `--set` names it, with the ids of its particles.
    pub(crate) fn entries(&self) -> Vec<(String, Range<usize>)> {
        let populations = self.resolved.populations.iter().map(|population| population.ids.clone());
        let singles = populations.clone().next().map_or(self.setup().count(), |ids| ids.start);
        let singles = (0..singles).map(|id| (format!("particle.{id}"), id..id + 1));
        singles
            .chain(populations.enumerate().map(|(index, ids)| (format!("population.{index}"), ids)))
            .collect()
    }

    pub(crate) fn setup(&self) -> &Setup {
        &self.resolved.setup
    }

    /// What may spoil the result, each with its cure.
    pub fn warnings(&self) -> &[String] {
        &self.resolved.warnings
    }

    /// The keys that are valid but have no effect in this case.
    pub(crate) fn notes(&self) -> &[String] {
        &self.resolved.notes
    }

    /// An error about `key` that shows only once the ranks and the machine are known.
    pub(crate) fn error_at(&self, key: &str, message: impl Into<String>) -> InputError {
        self.source.locate(error::Fault::new(key, message))
    }
}

impl Ancestors for Case {
    fn count(&self, population: usize, recipe: &Recipe) -> Option<usize> {
        let earlier = self.resolved.populations.get(population)?;
        (earlier.recipe == *recipe).then_some(earlier.ids.len())
    }

    fn starts(&self, population: usize, indices: Range<usize>) -> Result<Vec<Start>, String> {
        let first = self.resolved.populations[population].ids.start;
        let members = self.setup().roster.particles(first + indices.start..first + indices.end);
        let members = members.map_err(|fault| fault.message)?;
        Ok(members.iter().map(|(_, member)| Start::of(member)).collect())
    }
}

/// The starts in a checkpoint.
pub(crate) struct StoredStarts<'a> {
    /// The members of each population.
    pub counts: Vec<usize>,
    pub read: &'a ReadStarts<'a>,
}

/// Gives the starts of those members of a population that have some indices.
type ReadStarts<'a> = dyn Fn(usize, Range<usize>) -> Result<Vec<Start>, String> + 'a;

impl Ancestors for StoredStarts<'_> {
    fn count(&self, population: usize, _: &Recipe) -> Option<usize> {
        self.counts.get(population).copied()
    }

    fn starts(&self, population: usize, indices: Range<usize>) -> Result<Vec<Start>, String> {
        (self.read)(population, indices)
    }

    fn were_placed_in_turn(&self) -> bool {
        self.counts.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stored_case_gives_the_same_setup() {
        let jobs = Path::new(env!("CARGO_MANIFEST_DIR")).join("jobs");
        let names = [
            "population",
            "capsule",
            "lattice",
            "listed",
            "union",
            "elastic",
            "mean-flow",
            "inertia",
            "stl",
            "bench/walls-3d",
        ];
        for name in names {
            let case = Case::load(&jobs.join(name).with_extension("toml"), &[]).unwrap();
            let counts = case.setup().roster.populations().map(|ids| ids.len()).collect();
            for counts in [Vec::new(), counts] {
                let read = &|population, indices| case.starts(population, indices);
                let (files, starts) = (case.attachments().to_vec(), StoredStarts { counts, read });
                let stored =
                    Case::from_stored(&World::solo(), &case.to_toml(), files, &starts).unwrap();
                // Debug prints every float with all its digits.
                assert!(format!("{:?}", stored.setup()) == format!("{:?}", case.setup()), "{name}");
                assert_eq!(stored.attachments(), case.attachments());
            }
        }
    }
}
