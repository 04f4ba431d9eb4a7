//! How the parts of a solver meet a checkpoint.

use decomposition::Field;

use super::levels::Levels;
use super::spectrum::Spectrum;

/// Writes or reads named arrays. A part names its state once, and that serves both directions.
/// Every call is collective.
pub trait Archive {
    fn number(&mut self, name: &str, value: &mut f64);
    /// Rows of numbers that every rank holds. Reading sets how many there are.
    fn table(&mut self, name: &str, columns: usize, values: &mut Vec<f64>);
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
