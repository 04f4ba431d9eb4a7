//! Formulas in x, y and z, or in t.

use exmex::{Express, FlatEx, FloatOpsFactory, MatchLiteral};
use glam::DVec3;

use super::error::excerpt;
use super::limits;

/// The names that a formula may use, beside the functions.
const VARIABLES: [&str; 5] = ["x", "y", "z", "t", "pi"];

/// A function of position or of time.
#[derive(Clone, Debug)]
pub struct Formula {
    expression: FlatEx<f64, FloatOpsFactory<f64>, Decimal>,
    /// For each variable of the expression, its place in `VARIABLES`.
    arguments: Vec<usize>,
}

impl Formula {
    /// The error gives the cause and the fix.
    pub(super) fn parse(text: &str, dimensions: usize) -> Result<Self, String> {
        Self::parse_in(text, &VARIABLES[..dimensions])
    }

    /// The same for a function of time.
    pub(super) fn parse_of_time(text: &str) -> Result<Self, String> {
        Self::parse_in(text, &["t"])
    }

    fn parse_in(text: &str, allowed: &[&str]) -> Result<Self, String> {
        if text.len() > limits::FORMULA_BYTES {
            return Err(format!(
                "the formula is longer than the limit of {} bytes. Shorten it.",
                limits::FORMULA_BYTES
            ));
        }
        let unreadable = || {
            format!(
                "cannot read the formula `{}`. Write every product with *, and every function \
                 and compound exponent with parentheses, as in \"2 * sin(pi * x) * y^(-2)\".",
                excerpt(text)
            )
        };
        let spelled_out = with_usual_precedence(text).ok_or_else(unreadable)?;
        let expression = FlatEx::parse(&spelled_out).map_err(|_| unreadable())?;
        let place = |name: &String| match VARIABLES.iter().position(|known| known == name) {
            Some(place) if name == "pi" || allowed.contains(&name.as_str()) => Ok(place),
            _ => Err(format!(
                "the formula uses the unknown name `{}`. Use {}, pi and numbers.",
                excerpt(name),
                allowed.join(", ")
            )),
        };
        let arguments = expression.var_names().iter().map(place).collect::<Result<_, _>>()?;
        Ok(Self { expression, arguments })
    }

    pub fn evaluate(&self, position: DVec3) -> f64 {
        self.at(position, 0.0)
    }

    pub fn at_time(&self, time: f64) -> f64 {
        self.at(DVec3::ZERO, time)
    }

    fn at(&self, position: DVec3, time: f64) -> f64 {
        let known = [position.x, position.y, position.z, time, std::f64::consts::PI];
        let mut values = [0.0; VARIABLES.len()];
        for (value, &place) in values.iter_mut().zip(&self.arguments) {
            *value = known[place];
        }
        self.expression.eval(&values[..self.arguments.len()]).unwrap_or(f64::NAN)
    }
}

/// Writes each leading minus as a factor, since `exmex` would read −x^2 as (−x)².
///
/// Gives `None` for a minus straight after / or ^, where a factor would be wrong too, and for a^b^c,
/// which `exmex` would read from the left.
fn with_usual_precedence(text: &str) -> Option<String> {
    let mut result = String::new();
    // For each open parenthesis, whether the last operator within it was ^.
    let mut after_power = vec![false];
    for letter in text.replace("**", "^").chars() {
        match letter {
            '(' => after_power.push(false),
            ')' => drop(after_power.pop()),
            '^' if *after_power.last()? => return None,
            '^' | '+' | '-' | '*' | '/' | ',' => *after_power.last_mut()? = letter == '^',
            _ => {}
        }
        match (letter, result.trim_end().chars().last()) {
            ('-', Some('/' | '^')) => return None,
            ('-', None | Some('(' | ',' | '+' | '-' | '*')) => result.push_str("(-1)*"),
            _ => result.push(letter),
        }
    }
    Some(result)
}

/// Numbers with an optional exponent, which `exmex` does not read by default.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Decimal;

impl MatchLiteral for Decimal {
    fn is_literal(text: &str) -> Option<&str> {
        if !text.starts_with(|letter: char| letter.is_ascii_digit() || letter == '.') {
            return None;
        }
        let longest = text.bytes().take_while(|byte| b"0123456789.eE+-".contains(byte)).count();
        (1..=longest).rev().map(|end| &text[..end]).find(|start| start.parse::<f64>().is_ok())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formulas_follow_the_usual_rules() {
        let (x, y, z) = (0.3_f64, 1.7_f64, -2.0);
        for (text, expected) in [
            ("exp(-x^2)", (-x * x).exp()),
            ("-y**2 - -x", x - y * y),
            ("2.5e-3*z + 1E2-1", 2.5e-3 * z + 99.0),
            ("sin(pi*x)^2", (std::f64::consts::PI * x).sin().powi(2)),
            ("x/y*z - x - y + 1", x / y * z - x - y + 1.0),
            ("x/y/z", x / y / z),
            ("1 - x * -y^(-2)", 1.0 + x / (y * y)),
            ("max(x, -z) * 4", 8.0),
            ("atan2(y, x) - min(x, y) * ln(e)", y.atan2(x) - x),
        ] {
            let value = Formula::parse(text, 3).unwrap().evaluate(DVec3::new(x, y, z));
            assert!((value - expected).abs() < 1e-13, "{text} gave {value}");
        }
    }

    /// `exmex` reorders operators to fold constants, so try every short mix of numbers and x.
    #[test]
    fn arithmetic_runs_from_left_to_right() {
        let operands = [("x", 0.3), ("2", 2.0), ("7", 7.0)];
        for mut code in 0..12_usize.pow(4) {
            let (mut text, mut sum, mut term) = ("5".to_owned(), 0.0, 5.0_f64);
            for _ in 0..4 {
                let (operator, (name, value)) =
                    (['+', '-', '*', '/'][code % 4], operands[code / 4 % 3]);
                (sum, term) = match operator {
                    '+' => (sum + term, value),
                    '-' => (sum + term, -value),
                    '*' => (sum, term * value),
                    _ => (sum, term / value),
                };
                text += &format!("{operator}{name}");
                code /= 12;
            }
            let value = Formula::parse(&text, 2).unwrap().evaluate(DVec3::splat(0.3));
            assert!((value - sum - term).abs() < 1e-10, "{text} gave {value}");
        }
    }

    #[test]
    fn doubtful_formulas_are_refused() {
        for text in ["", "2x", "z", "t + 1", "sin(x", "1/-x^2", "x +", "x y", "1,5*x", "2^x^2"] {
            assert!(Formula::parse(text, 2).is_err(), "{text}");
        }
    }
}
