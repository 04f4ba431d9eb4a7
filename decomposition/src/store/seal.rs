//! The checksum at the head of a file, in the user block that HDF5 leaves alone.
//!
//! HDF5 can crash on damaged metadata, so the seal covers every byte and needs no HDF5 to check.
//! It is a sum over 64-bit words, each mixed with its position: ranks can take any share of the
//! words, and the result does not depend on how many ranks there are.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::retry::{retry, retry_until_seen};
use crate::World;

/// The size of the user block.
pub(super) const BYTES: u64 = 512;

/// The most that a rank reads at once: Lustre's default stripe, and whole words.
const READ_BYTES: u64 = 1 << 20;

/// A running sum of mixed words.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Checksum(u64);

impl Checksum {
    /// Adds bytes that begin at a given word. A last, short word is padded with zeros.
    pub(super) fn add(&mut self, first_word: u64, bytes: &[u8]) {
        let (whole, rest) = bytes.as_chunks::<8>();
        let mut padded = [0; 8];
        padded[..rest.len()].copy_from_slice(rest);
        let words = whole.iter().chain((!rest.is_empty()).then_some(&padded));
        self.0 = words.zip(first_word..).fold(self.0, |sum, (word, position)| {
            sum.wrapping_add(mix(position, u64::from_le_bytes(*word)))
        });
    }

    /// The sum of all ranks' shares. Collective.
    pub(super) fn total(self, world: &World) -> Self {
        // Sums of 16-bit parts are exact in floating point.
        let shifts = [0, 16, 32, 48];
        let mut parts = shifts.map(|shift| f64::from((self.0 >> shift) as u16));
        world.sum(&mut parts);
        let parts = parts.into_iter().zip(shifts).map(|(part, shift)| (part as u64) << shift);
        Self(parts.fold(0, u64::wrapping_add))
    }
}

/// One to one in the word, so that no change of a single word goes unseen.
fn mix(position: u64, word: u64) -> u64 {
    const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
    let value = word.wrapping_add(position.wrapping_mul(ODD));
    let value = (value ^ (value >> 32)).wrapping_mul(ODD);
    let value = (value ^ (value >> 32)).wrapping_mul(ODD);
    value ^ (value >> 32)
}

/// What one pass over a file finds.
pub(super) struct Survey {
    /// The seal that the bytes after the user block call for.
    pub seal: Vec<u8>,
    /// The checksum of the parts that were asked for, by the same count of words.
    pub parts: Checksum,
}

/// The word of the checksum that begins at a byte of the file.
pub(super) fn word_at(byte: u64) -> u64 {
    byte.saturating_sub(BYTES) / 8
}

/// Reads a file once, each rank a share. The `parts` begin on whole words. Collective.
pub(super) fn survey(world: &World, path: &Path, parts: &[Range<u64>]) -> Result<Survey, String> {
    // A node may remember an older length, so all go by that of rank 0.
    let measure = || retry(|| File::open(path)?.metadata()).map(|found| found.len());
    let length = if world.is_root() { measure() } else { Ok(0) };
    let mut length = [world.agree(length.map_err(|error| error.to_string()))? as f64];
    world.max(&mut length);
    let length = length[0] as u64;

    let share = 8 * length.saturating_sub(BYTES).div_ceil(8).div_ceil(world.size() as u64);
    let start = BYTES + share * world.rank() as u64;
    let sums = retry_until_seen(|| sum_share(path, start..length.min(start + share), parts));
    let rank = world.rank();
    let sums = world.agree(sums.map_err(|error| format!("{error}, on rank {rank}")))?;
    let [Checksum(whole), parts] = sums.map(|sum| sum.total(world));
    let mut seal = format!("sealed HDF5\nbytes {length}\nchecksum {whole:016x}\n").into_bytes();
    seal.resize(BYTES as usize, 0);
    Ok(Survey { seal, parts })
}

/// The checksums of a share of a file, and of what lies in the `parts` of it.
fn sum_share(path: &Path, share: Range<u64>, parts: &[Range<u64>]) -> io::Result<[Checksum; 2]> {
    let file = File::open(path)?;
    let [mut whole, mut in_parts] = [Checksum::default(); 2];
    let mut buffer = vec![0; share.end.saturating_sub(share.start).min(READ_BYTES) as usize];
    for start in share.clone().step_by(READ_BYTES as usize) {
        let end = share.end.min(start + READ_BYTES);
        let bytes = &mut buffer[..(end - start) as usize];
        file.read_exact_at(bytes, start)?;
        whole.add(word_at(start), bytes);
        for part in parts.iter().filter(|part| part.start < end && start < part.end) {
            let (first, last) = (part.start.max(start), part.end.min(end));
            in_parts.add(word_at(first), &bytes[(first - start) as usize..(last - start) as usize]);
        }
    }
    Ok([whole, in_parts])
}

/// The user block, or as much of it as a short file has.
fn stored(path: &Path) -> io::Result<Vec<u8>> {
    retry(|| {
        let mut seal = Vec::new();
        File::open(path)?.take(BYTES).read_to_end(&mut seal)?;
        Ok(seal)
    })
}

/// Whether `copy` exists and was written with the contents of `original`, to judge by their seals.
pub fn is_copy(original: &Path, copy: &Path) -> io::Result<bool> {
    let original = stored(original)?;
    match stored(copy) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(false),
        copy => Ok(copy? == original && original.len() == BYTES as usize),
    }
}

/// [`is_copy`], where a file that cannot be read counts as different.
pub fn same_contents(first: &Path, second: &Path) -> bool {
    is_copy(first, second).unwrap_or(false)
}

/// Whether a file is as it was written, or the error that keeps that from being known. Collective.
pub(super) fn holds(world: &World, path: &Path) -> Result<bool, String> {
    let read = || -> Result<[Vec<u8>; 2], String> {
        let computed = survey(world, path, &[])?.seal;
        let found = if world.is_root() { stored(path) } else { Ok(Vec::new()) };
        let mut found = world.agree(found.map_err(|error| error.to_string()))?;
        world.broadcast(&mut found);
        Ok([computed, found])
    };
    let first = read()?;
    if first[0] == first[1] {
        return Ok(true);
    }
    // Damage reads the same each time. A fault on the way from the disk seldom does.
    let second = read()?;
    if second[0] != second[1] && second != first {
        return Err("it reads differently each time".to_owned());
    }
    Ok(second[0] == second[1])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn checksum(pieces: &[(u64, &[u8])]) -> Checksum {
        let mut checksum = Checksum::default();
        pieces.iter().for_each(|(first_word, bytes)| checksum.add(*first_word, bytes));
        checksum
    }

    #[test]
    fn the_checksum_ignores_the_split_and_sees_every_bit_and_the_order() {
        let bytes: Vec<u8> = (0..43).collect();
        let whole = checksum(&[(0, &bytes)]);
        assert_eq!(checksum(&[(2, &bytes[16..]), (0, &bytes[..16])]), whole);
        assert_ne!(checksum(&[(1, &bytes[..8]), (0, &bytes[8..16]), (2, &bytes[16..])]), whole);
        for bit in 0..8 * bytes.len() {
            let mut damaged = bytes.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert_ne!(checksum(&[(0, &damaged)]), whole);
        }
    }
}
