//! The rates of the energy law.

/// What a term takes from the energy and what it puts in, per unit time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Balance {
    pub dissipation: f64,
    pub power: f64,
    /// The power of the drops' tension, which their surfaces have stored.
    pub released: f64,
}

impl Balance {
    pub fn new(dissipation: f64, power: f64) -> Self {
        Self { dissipation, power, released: 0.0 }
    }

    pub fn of_dissipation(dissipation: f64) -> Self {
        Self { dissipation, ..Self::default() }
    }

    pub fn of_power(power: f64) -> Self {
        Self { power, ..Self::default() }
    }
}

impl std::ops::Add for Balance {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self {
            dissipation: self.dissipation + other.dissipation,
            power: self.power + other.power,
            released: self.released + other.released,
        }
    }
}

impl std::ops::AddAssign for Balance {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}
