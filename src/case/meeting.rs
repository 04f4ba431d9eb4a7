//! How the ranks load a case together, although any of them may fail alone.

use std::cell::OnceCell;
use std::hash::{DefaultHasher, Hash, Hasher};

use decomposition::World;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::error::{Checked, InputError, refuse};

/// Each stretch of loading that sends messages begins with [`Self::attend`]. A rank that has failed goes
/// straight to [`Self::conclude`], which the others meet at the next of either.
pub struct Meeting<'a> {
    /// For this rank's number and slices. Messages need [`Self::attend`].
    pub world: &'a World,
    failure: OnceCell<String>,
}

impl<'a> Meeting<'a> {
    pub fn new(world: &'a World) -> Self {
        Self { world, failure: OnceCell::new() }
    }

    /// The world, unless some rank has failed. Until the next call, whatever fails must fail on all ranks.
    pub fn attend(&self) -> Checked<&'a World> {
        match self.world.agree(Ok(self.world)) {
            Ok(world) => Ok(world),
            Err(failure) => refuse("", self.failure.get_or_init(|| failure)),
        }
    }

    /// Fails on all ranks, unless all have loaded the same. `identify` gives the name and a hash of that.
    pub fn conclude<T>(
        self,
        loaded: Result<T, InputError>,
        identify: impl Fn(&T) -> (&str, u64),
    ) -> Result<T, InputError> {
        if let Some(failure) = self.failure.into_inner() {
            return Err(InputError::new(failure));
        }
        let (world, rank) = (self.world, self.world.rank());
        // The message of a rank other than 0 is shown only if rank 0 found nothing wrong.
        let loaded = loaded.map_err(|error| match rank {
            0 => error.to_string(),
            _ => format!("on rank {rank}, though not on rank 0: {error}"),
        });
        let loaded = world.agree(loaded).map_err(InputError::new)?;
        let (name, hash) = identify(&loaded);
        let mut of_root = hash.to_le_bytes().to_vec();
        world.broadcast(&mut of_root);
        let is_same = (of_root == hash.to_le_bytes()).then_some(()).ok_or_else(|| {
            format!(
                "{name}: ranks 0 and {rank} read different cases. Put the case and its files where all \
                 nodes see the same copy."
            )
        });
        world.agree(is_same).map_err(InputError::new).map(|()| loaded)
    }
}

/// The same on every rank.
pub fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// Questions to all ranks, whose answer each gets. Collective.
pub trait Poll {
    fn any(&self, is_so: bool) -> bool;

    fn total(&self, count: usize) -> usize;

    /// The first few of the items of all ranks, in the order of the ranks.
    fn first_few<T: Serialize + DeserializeOwned>(
        &self,
        most: usize,
        items: impl IntoIterator<Item = T>,
    ) -> Vec<T>;

    fn first<T: Serialize + DeserializeOwned>(&self, item: Option<T>) -> Option<T> {
        self.first_few(1, item).pop()
    }

    /// The error of the lowest rank that has one.
    fn settle<T, E: Serialize + DeserializeOwned>(&self, result: Result<T, E>) -> Result<T, E> {
        let (value, error) = match result {
            Ok(value) => (Some(value), None),
            Err(error) => (None, Some(error)),
        };
        self.first(error).map_or_else(|| Ok(value.expect("no rank has an error")), Err)
    }
}

impl Poll for World {
    fn any(&self, is_so: bool) -> bool {
        self.total(usize::from(is_so)) > 0
    }

    fn total(&self, count: usize) -> usize {
        let mut total = [count as f64];
        self.sum(&mut total);
        total[0] as usize
    }

    fn first_few<T: Serialize + DeserializeOwned>(
        &self,
        most: usize,
        items: impl IntoIterator<Item = T>,
    ) -> Vec<T> {
        let own: Vec<T> = items.into_iter().take(most).collect();
        let (place, total) = self.line_up(own.len());
        if total == 0 {
            return own;
        }
        let mut text = Vec::new();
        for item in own.iter().take(most.saturating_sub(place.start)) {
            serde_json::to_writer(&mut text, item).expect("it has no map");
            text.push(b'\n');
        }
        let text = self.concatenate(&text);
        let items = serde_json::Deserializer::from_slice(&text).into_iter();
        items.map(|item| item.expect("a rank wrote it just now")).collect()
    }
}
