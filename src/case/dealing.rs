//! Rank 0 alone reads the long lists of a case. It deals their rows out, and then the others load the case.

use decomposition::World;
use serde::{Deserialize, Serialize};

use super::resolve::{Digest, Extract};

/// What the other ranks would have learnt from the lists.
#[derive(Serialize, Deserialize)]
pub struct Findings {
    /// Of all particles.
    pub count: usize,
    pub needs_allowance: bool,
    pub warnings: Vec<String>,
}

/// On rank 0, with nothing if it could not load the case. Collective with [`receive`].
pub fn send(world: &World, loaded: Option<Findings>, extracts: &[Extract]) {
    let digests: Vec<_> = extracts.iter().map(|each| &each.digest).collect();
    let head = loaded.as_ref().map(|findings| (findings, digests));
    world.broadcast(&mut serde_json::to_vec(&head).expect("it has no map"));
    if let Some(findings) = &loaded {
        extracts
            .iter()
            .for_each(|extract| drop(world.deal(findings.count, |slice| extract.part(slice))));
    }
}

/// On the other ranks.
pub fn receive(world: &World) -> Option<(Findings, Vec<Extract>)> {
    let mut head = Vec::new();
    world.broadcast(&mut head);
    let head: Option<(Findings, Vec<Digest>)> =
        serde_json::from_slice(&head).expect("rank 0 wrote it");
    let (findings, digests) = head?;
    let extract = |digest| {
        let part = world.deal(findings.count, |_| Vec::new());
        Extract::of_part(digest, world.slice(findings.count), &part)
    };
    let extracts = digests.into_iter().map(extract).collect();
    Some((findings, extracts))
}
