//! The case: from the text of a case file to a checked [`Setup`].
//!
//! `input` reads the text and holds it to `schema`. `resolve` fills in defaults, checks the values
//! against each other, and turns each population into its particles.

pub(crate) mod advice;
mod error;
mod formula;
mod input;
pub(crate) mod limits;
mod memory;
mod opening;
mod particle;
mod placement;
mod resolve;
pub(crate) mod roster;
#[cfg(test)]
pub(crate) mod samples;
pub(crate) mod scales;
mod schema;
pub(crate) mod setup;
pub(crate) mod speed;

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

pub use error::InputError;
pub(crate) use error::suggest;
pub(crate) use formula::Formula;
pub(crate) use memory::memory_bytes;
pub(crate) use opening::Opening;
pub(crate) use particle::*;
pub(crate) use placement::Start;
pub(crate) use resolve::{parse_duration, unresisted_axis};
pub(crate) use roster::Roster;
pub(crate) use schema::json_schema;
pub(crate) use setup::*;

use input::{Document, Files, Source};
use placement::Starts;
use resolve::{Ancestors, Heritage, Recipe, Resolved};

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
        Self::load_after(None, path, overrides)
    }

    /// Like [`Self::load`], for a case that may continue the run of an `earlier` one.
    pub(crate) fn load_after(
        earlier: Option<&Case>,
        path: &Path,
        overrides: &[String],
    ) -> Result<Case, InputError> {
        let folder = path.parent().unwrap_or(Path::new(""));
        Self::build_after(earlier, Document::read(path)?.with(overrides)?, folder)
    }

    /// The same for the text of a case. Files that it names are looked for in the working folder.
    pub(crate) fn parse_after(
        earlier: Option<&Case>,
        text: &str,
        overrides: &[String],
    ) -> Result<Case, InputError> {
        Self::build_after(earlier, Document::parse("case", text)?.with(overrides)?, Path::new(""))
    }

    fn build_after(
        earlier: Option<&Case>,
        document: Document,
        folder: &Path,
    ) -> Result<Case, InputError> {
        let spares = earlier.map(|case| Arc::clone(&case.attachments)).unwrap_or_default();
        let files = Files::in_folder(folder).with_spares(spares);
        let heritage = earlier.map(Case::heritage).unwrap_or_default();
        Self::build(document, files, &heritage)
    }

    /// Reads a case from text. Files that it names are looked for in the working folder.
    pub fn parse(text: &str) -> Result<Case, InputError> {
        Self::parse_after(None, text, &[])
    }

    /// Rebuilds a case from what [`Self::to_toml`], [`Self::attachments`] and [`Self::starts`] gave.
    /// Without starts, its populations are drawn from its seed.
    pub(crate) fn from_stored(
        text: &str,
        attachments: Vec<(String, Vec<u8>)>,
        starts: Vec<Vec<Start>>,
    ) -> Result<Case, InputError> {
        let heritage = Heritage { ancestors: Some(&starts), ..Heritage::default() };
        Self::build(Document::parse("stored case", text)?, Files::stored(attachments), &heritage)
    }

    fn build(
        document: Document,
        mut files: Files,
        heritage: &Heritage,
    ) -> Result<Case, InputError> {
        let Document { source, table } = document;
        let locate = |fault| source.locate(fault);
        let mut keys = input::conform(table).map_err(locate)?;
        let mut resolved = resolve::resolve(&mut keys, &mut files, heritage, source.overridden())
            .map_err(locate)?;
        resolved.notes.append(&mut files.remarks.notes);
        resolved.warnings.append(&mut files.remarks.warnings);
        let text = toml::to_string(&keys).map_err(|error| InputError::new(error.to_string()))?;
        Ok(Case {
            source: Arc::new(source),
            text: text.into(),
            attachments: files.into_attachments().into(),
            resolved: Arc::new(resolved),
        })
    }

    /// The case with its defaults filled in, which reads back as exactly this case.
    ///
    /// It names its lists and surfaces as the copies that a run puts beside `case.toml`.
    pub fn to_toml(&self) -> String {
        self.text.to_string()
    }

    /// The names and contents of the files that [`Self::to_toml`] refers to.
    pub(crate) fn attachments(&self) -> &[(String, Vec<u8>)] {
        &self.attachments
    }

    /// How the members of each population start.
    pub(crate) fn starts(&self) -> impl Iterator<Item = Vec<Start>> {
        let members =
            self.resolved.populations.iter().map(|each| &self.setup().particles[each.ids.clone()]);
        members.map(|members| members.iter().map(Start::of).collect())
    }

    fn heritage(&self) -> Heritage<'_> {
        Heritage {
            is_restart: true,
            ancestors: Some(self),
            support: self.setup().has_phases().then_some(self.setup().model.support),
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

    fn starts(&self, population: usize, _: Range<usize>) -> Result<Starts, String> {
        let members = &self.setup().particles[self.resolved.populations[population].ids.clone()];
        Ok(Starts { count: members.len(), first: 0, held: members.iter().map(Start::of).collect() })
    }
}

impl Ancestors for Vec<Vec<Start>> {
    fn count(&self, population: usize, _: &Recipe) -> Option<usize> {
        self.get(population).map(Vec::len)
    }

    fn starts(&self, population: usize, _: Range<usize>) -> Result<Starts, String> {
        Ok(Starts { count: self[population].len(), first: 0, held: self[population][..].into() })
    }

    fn were_placed_in_turn(&self) -> bool {
        self.is_empty()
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
            for starts in [Vec::new(), case.starts().collect()] {
                let stored =
                    Case::from_stored(&case.to_toml(), case.attachments().to_vec(), starts)
                        .unwrap();
                // Debug prints every float with all its digits.
                assert!(format!("{:?}", stored.setup()) == format!("{:?}", case.setup()), "{name}");
                assert_eq!(stored.attachments(), case.attachments());
            }
        }
    }
}
