//! From fields to spectra and back. Each transform works in place, and so consumes its loan. All are collective.

use decomposition::Field;

use super::pool::Lent;
use super::spectrum::Spectrum;
use super::{Grid, Spectral};

impl Grid {
    /// The spectra of fields at cell centres.
    pub fn forward_scalars<const N: usize>(
        &self,
        mut fields: [Lent<Field>; N],
    ) -> [Lent<Spectrum>; N] {
        self.pencils.forward(fields.iter_mut().map(|field| (&mut **field, self.scalar.bases)));
        fields.map(Lent::retyped)
    }

    pub fn forward_scalar(&self, field: Lent<Field>) -> Lent<Spectrum> {
        let [spectrum] = self.forward_scalars([field]);
        spectrum
    }

    /// The field at cell centres that has this spectrum, without halos.
    pub fn inverse_scalar(&self, mut spectrum: Lent<Spectrum>) -> Lent<Field> {
        self.pencils.inverse([(&mut spectrum.memory()[0], self.scalar.bases)]);
        spectrum.retyped()
    }

    /// The spectra of fields, each in its own basis.
    pub fn forward<'a>(
        &self,
        mut fields: Lent<[Field]>,
        bases: impl IntoIterator<Item = &'a Spectral>,
    ) -> Lent<[Spectrum]> {
        self.pencils.forward(fields.iter_mut().zip(bases.into_iter().map(|each| each.bases)));
        fields.retyped()
    }

    /// Undoes [`Grid::forward`]. The fields have no halos.
    pub fn inverse<'a>(
        &self,
        mut spectra: Lent<[Spectrum]>,
        bases: impl IntoIterator<Item = &'a Spectral>,
    ) -> Lent<[Field]> {
        let bases = bases.into_iter().map(|each| each.bases);
        self.pencils.inverse(spectra.memory().iter_mut().zip(bases));
        spectra.retyped()
    }

    /// The spectra of the components of a velocity or a force.
    pub fn forward_vector(&self, vector: Lent<[Field]>) -> Lent<[Spectrum]> {
        self.forward(vector, &self.vector)
    }

    pub fn inverse_vector(&self, spectra: Lent<[Spectrum]>) -> Lent<[Field]> {
        self.inverse(spectra, &self.vector)
    }
}
