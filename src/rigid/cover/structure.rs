//! How the cover is laid out: slots that hold the unknowns, and each body's pieces of them.

use std::array::from_fn;
use std::ops::Range;
use std::rc::Rc;

use decomposition::Field;
use glam::DVec3;

use crate::grid::Grid;
use crate::grid::lanes::{Lanes, WIDTH};

/// One body's part in one chunk.
#[derive(Clone, Copy)]
pub struct Piece {
    /// χ on the faces.
    pub face: [Lanes; 3],
    /// Its share of what happens in each cell: 1, unless another body's ramp is there too.
    pub share: Lanes,
    /// From the body's centre to that of the first cell.
    pub offset: DVec3,
    pub slot: u32,
    /// Whether no earlier piece has this slot. A pass over the pieces does a slot's own work then.
    pub is_first: bool,
}

/// A chunk, and the bits of its sites that are near a body.
#[derive(Clone, Copy)]
pub struct Spot {
    pub index: usize,
    pub near: u16,
}

/// The first body in a slot.
#[derive(Clone, Copy)]
pub struct Claim {
    pub id: u32,
    pub piece: u32,
    /// The slot's index in [`Cover::wholes`], once another body is there too.
    pub whole: Option<u32>,
}

/// A piece in a slot that has several.
pub struct Overlap {
    pub id: u32,
    pub piece: u32,
    pub whole: u32,
    /// Its own χ at the site of each mode. Once all bodies are drawn, its share of their sum.
    pub shares: [Lanes; 5],
}

/// A slot is a chunk in which χ is not 0. The vectors hold one entry for each slot and mode.
pub struct Cover {
    pub(super) grid: Rc<Grid>,
    pub(super) viscosity: f64,
    /// By body, in the order of drawing.
    pub(super) pieces: Vec<Piece>,
    pub(super) bodies: Vec<(usize, Range<usize>)>,
    pub(super) slots: Vec<Spot>,
    /// The chunks that are near a body but outside its ramp.
    pub(super) rim: Vec<Spot>,
    /// Each body's part of those.
    pub(super) rims: Vec<Range<usize>>,
    /// For each chunk of the grid, its slot plus one, or 0.
    pub(super) lookup: Vec<u32>,
    /// w = √χ, where χ is the greatest of any body. So bodies that overlap are one solid.
    pub(super) root: Vec<Lanes>,
    /// σ
    pub(super) stress: Vec<Lanes>,
    /// w(D(v) − Dₛ) − (1 − χ)σ/2η
    pub(super) residual: Vec<Lanes>,
    pub(super) direction: Vec<Lanes>,
    /// τ of the last step, where the bodies have carried it.
    pub(super) carried: Vec<Lanes>,
    /// By slot.
    pub(super) claims: Vec<Claim>,
    pub(super) overlaps: Vec<Overlap>,
    /// For each slot with several bodies, the sum of their χ at the site of each mode.
    pub(super) wholes: Vec<[Lanes; 5]>,
    /// Of the body that is being drawn: its solid chunks with their offsets, and by mode the τ and
    /// the trend that have arrived in them.
    pub(super) solid: Vec<(usize, DVec3)>,
    pub(super) arrived: [Vec<[Lanes; 2]>; 5],
}

impl Cover {
    pub fn new(grid: &Rc<Grid>, viscosity: f64, has_bodies: bool) -> Self {
        Self {
            grid: Rc::clone(grid),
            viscosity,
            pieces: Vec::new(),
            bodies: Vec::new(),
            slots: Vec::new(),
            rim: Vec::new(),
            rims: Vec::new(),
            lookup: vec![0; if has_bodies { grid.pencils.layout().len / WIDTH } else { 0 }],
            root: Vec::new(),
            stress: Vec::new(),
            residual: Vec::new(),
            direction: Vec::new(),
            carried: Vec::new(),
            claims: Vec::new(),
            overlaps: Vec::new(),
            wholes: Vec::new(),
            solid: Vec::new(),
            arrived: Default::default(),
        }
    }

    /// Forgets every body.
    pub fn clear(&mut self) {
        self.slots.drain(..).for_each(|slot| self.lookup[slot.index / WIDTH] = 0);
        self.pieces.clear();
        self.bodies.clear();
        self.rim.clear();
        self.rims.clear();
        self.claims.clear();
        self.overlaps.clear();
        self.wholes.clear();
        [&mut self.root, &mut self.stress, &mut self.residual, &mut self.carried]
            .into_iter()
            .for_each(Vec::clear);
    }
}

/// Calls a method with the number of modes as its constant.
macro_rules! with_modes {
    ($cover:ident . $method:ident ( $($argument:expr),* )) => {
        crate::linalg::with_vectors(
            #[inline(always)]
            || match $cover.grid.dimensions {
                2 => $cover.$method::<2>($($argument),*),
                _ => $cover.$method::<5>($($argument),*),
            },
        )
    };
}
pub(super) use with_modes;

/// The values of the first few fields. Where there are fewer, they repeat.
#[inline(always)]
pub fn values<const COUNT: usize>(fields: &[Field]) -> [&[f64]; COUNT] {
    from_fn(|index| &*fields[index % fields.len()])
}

/// The same to write to. Where there are fewer, the rest are empty.
#[inline(always)]
pub fn values_mut<const COUNT: usize>(fields: &mut [Field]) -> [&mut [f64]; COUNT] {
    let mut fields = fields.iter_mut();
    from_fn(|_| fields.next().map_or(&mut [][..], |field| &mut **field))
}

/// How many chunks ahead of itself a pass asks for memory.
pub const AHEAD: usize = 8;
