//! Decimal points and decimal commas.

use decomposition::World;

use super::frame::ListError;
use crate::case::error::excerpt;
use crate::case::input::text::number;
use crate::case::meeting::Poll;

/// Reads numbers, and watches that their points and commas can mean only one thing.
#[derive(Default)]
pub struct DecimalMarks {
    point: Mark,
    comma: Mark,
}

#[derive(Default)]
struct Mark {
    /// The first line and value that have this mark.
    first: Option<(usize, String)>,
    /// Whether some value shows that the mark does not group thousands.
    is_decimal: bool,
}

impl DecimalMarks {
    pub fn number(&mut self, cell: &str, line: usize) -> Result<f64, String> {
        if cell.is_empty() {
            return Err("the value is missing. Fill it in.".into());
        }
        let number = number(cell).ok_or_else(|| {
            format!("`{}` is not a usable number. Write it like 0.5, with no unit or thousands separator.", excerpt(cell))
        })?;
        for (sign, mark) in [('.', &mut self.point), (',', &mut self.comma)] {
            if let Some((whole, fraction)) =
                cell.trim_start_matches(['-', '−', '+']).split_once(sign)
            {
                mark.first.get_or_insert_with(|| (line, excerpt(cell)));
                mark.is_decimal |= fraction.len() != 3
                    || !(1..=3).contains(&whole.len())
                    || whole.starts_with('0');
            }
        }
        Ok(number)
    }

    /// Judges the numbers of all ranks. Collective.
    pub fn check(self, world: &World, delimiter: u8) -> Result<(), ListError> {
        let [(point, is_point_decimal), (comma, is_comma_decimal)] = [self.point, self.comma]
            .map(|mark| (world.first(mark.first), world.any(mark.is_decimal)));
        let doubtful = match (point, comma) {
            (Some(point), Some(comma)) => {
                let (line, cause) =
                    (point.0.max(comma.0), format!("both `{}` and `{}`", point.1, comma.1));
                return Err((
                    line,
                    format!(
                        "the table has {cause}, which is ambiguous. Use one decimal mark and no thousands separators."
                    ),
                ));
            }
            // Semicolons come with decimal commas, and commas with decimal points.
            (Some(point), None) if delimiter == b';' && !is_point_decimal => point,
            (None, Some(comma)) if delimiter != b';' && !is_comma_decimal => comma,
            _ => return Ok(()),
        };
        let (line, value) = doubtful;
        Err((
            line,
            format!(
                "`{value}` is ambiguous: its mark may group thousands. Save the table with commas between values and decimal points."
            ),
        ))
    }
}
