//! Where this rank's values lie in the arrays of a checkpoint.

use decomposition::{Layout, Pencils};

#[derive(Clone, Copy)]
pub struct Shapes {
    /// The cells of the whole grid.
    pub whole: [usize; 3],
    pub cells: Layout,
    pub modes: Layout,
}

impl Shapes {
    pub fn of(pencils: &Pencils) -> Self {
        Self { whole: pencils.cells(), cells: *pencils.layout(), modes: *pencils.spectral_layout() }
    }
}
