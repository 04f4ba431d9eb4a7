//! Messages that leave out zeros.
//!
//! Values go in pieces of up to four. A word with a bit for each of 64 pieces says which of them follow it.

/// The most values in a piece.
pub(crate) const PIECE: usize = 4;

const PIECES_PER_WORD: usize = u64::BITS as usize;

/// The length of a message in which no piece is left out.
pub(crate) fn room(values: usize, pieces: usize) -> usize {
    values + pieces.div_ceil(PIECES_PER_WORD)
}

/// Fills a message.
pub(crate) struct Packer<'a> {
    message: &'a mut [f64],
    len: usize,
    /// Where the present word belongs, and its bits.
    word: (usize, u64),
    pieces: usize,
}

impl<'a> Packer<'a> {
    pub fn new(message: &'a mut [f64]) -> Self {
        Self { message, len: 0, word: (0, 0), pieces: 0 }
    }

    /// Adds the next piece, unless all its bits are 0.
    #[inline(always)]
    pub fn add(&mut self, piece: &[f64]) {
        let bit = self.pieces % PIECES_PER_WORD;
        if bit == 0 {
            self.word = (self.len, 0);
            self.len += 1;
        }
        let bits = piece.iter().fold(0, |any, value| any | value.to_bits());
        self.message[self.len..][..piece.len()].copy_from_slice(piece);
        self.len += if bits == 0 { 0 } else { piece.len() };
        self.word.1 |= u64::from(bits != 0) << bit;
        self.message[self.word.0] = f64::from_bits(self.word.1);
        self.pieces += 1;
    }

    /// The length of the message.
    pub fn finish(self) -> usize {
        self.len
    }
}

/// Reads a message.
pub(crate) struct Unpacker<'a> {
    rest: &'a [f64],
    word: u64,
    pieces: usize,
}

impl<'a> Unpacker<'a> {
    pub fn new(message: &'a [f64]) -> Self {
        Self { rest: message, word: 0, pieces: 0 }
    }

    /// Overwrites a piece with the next one.
    #[inline(always)]
    pub fn fill(&mut self, piece: &mut [f64]) {
        match self.take(piece.len()) {
            Some(values) => piece.copy_from_slice(values),
            None => piece.fill(0.0),
        }
    }

    /// The next piece, which has `len` values, unless it was left out.
    #[inline(always)]
    pub fn take(&mut self, len: usize) -> Option<&'a [f64]> {
        let bit = self.pieces % PIECES_PER_WORD;
        if bit == 0 {
            self.word = self.rest.split_off_first().expect("a word leads its pieces").to_bits();
        }
        self.pieces += 1;
        (self.word >> bit & 1 == 1).then(|| self.rest.split_off(..len).expect("the word said so"))
    }
}
