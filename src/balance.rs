//! The two rates of the energy law.

/// What a term takes from the energy and what it puts in, per unit time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Balance {
    pub dissipation: f64,
    pub power: f64,
}

impl Balance {
    pub fn of_dissipation(dissipation: f64) -> Self {
        Self { dissipation, power: 0.0 }
    }

    pub fn of_power(power: f64) -> Self {
        Self { dissipation: 0.0, power }
    }
}

impl std::ops::Add for Balance {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self { dissipation: self.dissipation + other.dissipation, power: self.power + other.power }
    }
}

impl std::ops::AddAssign for Balance {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}
