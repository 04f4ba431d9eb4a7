//! The modes of a field.

use std::ops::{Deref, DerefMut};

use bytemuck::TransparentWrapper;
use decomposition::{Field, Pencils};

/// This rank's coefficients of a field in the orthonormal basis that suits its boundaries.
#[derive(Clone, Debug)]
#[repr(transparent)]
pub struct Spectrum(Field);

// SAFETY: the type is transparent, and any values make a spectrum.
unsafe impl TransparentWrapper<Field> for Spectrum {}

impl Spectrum {
    pub(super) fn zeros(pencils: &Pencils) -> Self {
        Self(pencils.field())
    }
}

impl Deref for Spectrum {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        &self.0
    }
}

impl DerefMut for Spectrum {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.0
    }
}
