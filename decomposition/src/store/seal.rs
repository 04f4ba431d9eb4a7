//! The checksum at the head of a file, in the user block that HDF5 leaves alone.
//!
//! HDF5 can crash on damaged metadata, so the seal covers every byte and needs no HDF5 to check.
//! It is a sum over 64-bit words, each mixed with its position: ranks can take any share of the
//! words, and the result does not depend on how many ranks there are.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::TRANSFER_VALUES;
use crate::World;

/// The size of the user block.
pub(super) const BYTES: u64 = 512;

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

    /// This rank's share of the checksum of a range of a file's bytes.
    pub(super) fn of_share(world: &World, file: &File, range: Range<u64>) -> io::Result<Self> {
        let length = range.end - range.start;
        let share = 8 * length.div_ceil(8).div_ceil(world.size() as u64);
        let mut position = share * world.rank() as u64;
        let end = length.min(position + share);
        let mut buffer = vec![0; share.min(TRANSFER_VALUES as u64) as usize];
        let mut checksum = Self::default();
        while position < end {
            let count = (end - position).min(buffer.len() as u64);
            let bytes = &mut buffer[..count as usize];
            file.read_exact_at(bytes, range.start + position)?;
            checksum.add(position / 8, bytes);
            position += count;
        }
        Ok(checksum)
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

/// The seal that the rest of the file calls for. Collective.
pub(super) fn compute(world: &World, file: &File) -> Result<Vec<u8>, String> {
    let share = file.metadata().and_then(|metadata| {
        let length = metadata.len();
        Ok((length, Checksum::of_share(world, file, BYTES..length.max(BYTES))?))
    });
    let (length, share) = world.agree(share.map_err(|error| error.to_string()))?;
    let Checksum(checksum) = share.total(world);
    let mut seal = format!("sealed HDF5\nbytes {length}\nchecksum {checksum:016x}\n").into_bytes();
    seal.resize(BYTES as usize, 0);
    Ok(seal)
}

fn stored(file: &File) -> io::Result<Vec<u8>> {
    let mut seal = vec![0; BYTES as usize];
    file.read_exact_at(&mut seal, 0)?;
    Ok(seal)
}

/// Whether two files were written with the same contents, to judge by their seals.
pub fn same_contents(first: &Path, second: &Path) -> bool {
    let [first, second] = [first, second].map(|path| stored(&File::open(path).ok()?).ok());
    first.is_some() && first == second
}

/// Whether a file is as it was written. Collective.
pub(super) fn check(world: &World, path: &Path) -> Result<(), String> {
    let file = world.agree(File::open(path).map_err(|error| error.to_string()))?;
    let expected = compute(world, &file)?;
    let sound = stored(&file).is_ok_and(|seal| seal == expected);
    world.agree(sound.then_some(()).ok_or_else(|| "its checksum does not match".to_owned()))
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
