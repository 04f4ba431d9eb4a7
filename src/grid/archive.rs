//! How the parts of a solver meet a checkpoint.

use decomposition::Field;

use super::levels::Levels;
use super::spectrum::Spectrum;

/// Writes or reads named arrays. A part names its state once, and that serves both directions.
/// Every call is collective.
pub trait Archive {
    fn number(&mut self, name: &str, value: &mut f64);
    /// A row of numbers for each particle that this rank holds, or none on any rank. Those of its owner count.
    fn table(&mut self, name: &str, columns: usize, values: &mut Option<Vec<f64>>);
    /// Any number of rows, each of which begins with the tag of the particle that it belongs to.
    /// Tags beyond the last particle are common to all ranks.
    fn list(&mut self, name: &str, columns: usize, values: &mut Vec<f64>);
    fn field(&mut self, name: &str, field: &mut Field);
    fn spectrum(&mut self, name: &str, spectrum: &mut Spectrum);
    /// Whether a call with this name, or one below it, would be served: always when writing.
    fn holds(&self, name: &str) -> bool;

    /// `NAME/now` and `NAME/old`.
    fn levels(&mut self, name: &str, levels: &mut Levels<Field>) {
        self.field(&format!("{name}/now"), &mut levels.now);
        self.field(&format!("{name}/old"), &mut levels.old);
    }
}
