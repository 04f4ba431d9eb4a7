//! How large the residual of the constraint solve is: that of all bodies together, and of each alone.

use super::members::Members;
use super::rows::Row;

/// One body may have this many times the residual of all together.
const LOCAL_ALLOWANCE: f64 = 4.0;

/// A body that the flow hardly touches is held to this share of the mean dissipation.
const LEAST_SHARE: f64 = 0.1;

/// The residual of a mount, a mass or a drag is an error of first order in a force, so its square counts this many times.
pub const MOUNT_WEIGHT: f64 = 9.0;

/// Sums over all bodies.
#[derive(Clone, Copy, Default)]
pub struct Sizes {
    /// The square of the residual, as the preconditioner weighs it.
    pub energy: f64,
    /// The same as the tolerance weighs it, and the dissipation that it is held against.
    pub error: f64,
    pub scale: f64,
}

impl Sizes {
    /// This rank's share. The members' sizes must be those of the cover, and become each one's share of
    /// the error and the scale.
    pub fn share(members: &mut Members, rows: &[Row]) -> Self {
        let Members { sizes, weights, holdings, .. } = members;
        let (mut energy, counts) = (sizes.iter().map(|size| size[0]).sum(), holdings.share(1.0));
        for (size, weight) in sizes.iter_mut().zip(weights) {
            *size = [size[0] * weight[0], size[1] * weight[1]];
        }
        for row in rows {
            let weight = if row.is_of_gap() { 1.0 } else { MOUNT_WEIGHT };
            let (size, square) =
                (&mut sizes[row.body()], counts * row.stiffness() * row.residual * row.residual);
            energy += square;
            size[0] += weight * square / row.boldness;
            size[1] += counts * row.compliance.abs() * row.load * row.load;
        }
        let [error, scale] = [0, 1].map(|index| sizes.iter().map(|size| size[index]).sum());
        Self { energy, error, scale }
    }

    /// The root of the error over the scale, to which a floor is added.
    pub fn relative(&self, floor: f64) -> f64 {
        relative(self.error, self.scale + floor)
    }

    /// The same of the worst member, over its allowance. It uses up the members' shares. Collective.
    pub fn worst(&self, members: &mut Members, floor: f64) -> f64 {
        let Members { sizes, holdings, total, .. } = members;
        holdings.sum(sizes, &mut []);
        let least = LEAST_SHARE * self.scale / (*total).max(1) as f64;
        let of = |size: &[f64; 2]| {
            relative(size[0], LOCAL_ALLOWANCE.powi(2) * (size[1] + least) + floor)
        };
        let mut worst = [sizes.iter().map(of).fold(0.0, f64::max)];
        if holdings.is_divided() {
            holdings.post().world().max(&mut worst);
        }
        worst[0]
    }
}

fn relative(error: f64, scale: f64) -> f64 {
    if error == 0.0 { 0.0 } else { (error / (scale + error)).sqrt() }
}
