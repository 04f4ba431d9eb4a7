//! Weights under which sheets have no rim: around each edge, the weights of those that end there cancel.

use std::collections::{BTreeMap, BTreeSet};

/// The sheets at an edge, each with the count of its faces there, signed by the way that they run along it.
pub type Rim = BTreeMap<usize, i64>;

/// Past this many terms the elimination gives up.
const MOST_WORK: usize = 5_000_000;

/// A weight for each sheet that the rims bind. Every other sheet has its `free` weight.
pub fn weights(rims: BTreeSet<Rim>, free: impl Fn(usize) -> u64) -> Option<BTreeMap<usize, u64>> {
    // Each bound sheet as a sum of others, none of which was bound before it.
    let (mut sums, mut places, mut work) = (Vec::<(usize, Rim)>::new(), BTreeMap::new(), 0);
    for mut rim in rims {
        while let Some(&place) = rim.keys().filter_map(|sheet| places.get(sheet)).min() {
            let (sheet, sum): &(usize, Rim) = &sums[place];
            let factor = rim.remove(sheet)?;
            for (&other, &count) in sum {
                let term = rim.entry(other).or_default();
                *term = term.checked_add(factor.checked_mul(count)?)?;
            }
            rim.retain(|_, count| *count != 0);
            work += rim.len() + sum.len();
            if work > MOST_WORK {
                return None;
            }
        }
        let Some((&sheet, &least)) = rim.iter().min_by_key(|term| term.1.unsigned_abs()) else {
            continue;
        };
        rim.remove(&sheet);
        for count in rim.values_mut() {
            *count = (count.checked_rem(least)? == 0).then(|| (*count / least).checked_neg())??;
        }
        places.insert(sheet, sums.len());
        sums.push((sheet, rim));
    }
    let mut weights = BTreeMap::new();
    for (sheet, sum) in sums.iter().rev() {
        let terms = sum.iter().map(|(other, &count)| {
            weights
                .get(other)
                .map_or_else(|| free(*other), |&known: &u64| known)
                .wrapping_mul(count as u64)
        });
        let weight = terms.fold(0, u64::wrapping_add);
        weights.insert(*sheet, weight);
    }
    Some(weights)
}
