//! How the cover meets the random strain of a warm fluid.

use decomposition::Field;

use super::structure::Cover;
use crate::grid::lanes::Lanes;

impl Cover {
    /// Sets 1 − √(1 − χ) in the slots, for each mode that has a field.
    pub fn shade(&self, modes: &mut [Field]) {
        for (spot, roots) in self.slots.iter().zip(self.root.chunks_exact(modes.len().max(1))) {
            for (field, root) in modes.iter_mut().zip(roots) {
                let shade = Lanes(root.0.map(|root| 1.0 - (1.0 - root * root).max(0.0).sqrt()));
                self.grid.cells.chunk(spot.index).set(field, [0; 3], shade);
            }
        }
    }

    /// Adds a strain rate to the one that the bodies prescribe.
    pub fn prescribe(&mut self, strain: &[Field]) {
        let slots =
            self.root.chunks_exact(strain.len()).zip(self.residual.chunks_exact_mut(strain.len()));
        for (spot, (roots, residuals)) in self.slots.iter().zip(slots) {
            for ((field, &root), residual) in strain.iter().zip(roots).zip(residuals) {
                *residual -=
                    (root * self.grid.cells.chunk(spot.index).get(field, [0; 3])).within(root);
            }
        }
    }
}
