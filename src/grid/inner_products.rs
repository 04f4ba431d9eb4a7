//! Inner products and combinations of several spectra under one diagonal operator, in one pass each.

use std::array::from_fn;

use super::block::Block;
use super::expr::{Node, map};
use super::views::{Line, lines};

/// The operator shift + scale × max(λ, floor) on one component of a vector, with λ the eigenvalues of −Δ.
#[derive(Clone, Copy)]
pub struct Symbol<'a> {
    pub block: Block,
    pub eigenvalues: &'a [Line; 3],
    /// The multipliers of the face means.
    pub means: &'a [Line; 3],
    /// The component.
    pub axis: usize,
    pub shift: f64,
    pub scale: f64,
    pub floor: f64,
}

/// A spectrum, which stands for `plain` times its field plus `averaged` times that field's face means.
#[derive(Clone, Copy, Default)]
pub struct Scaled<'a> {
    pub values: &'a [f64],
    pub plain: f64,
    pub averaged: f64,
}

/// Half the spectra whose products one pass can keep in registers.
const GROUP: usize = 3;
/// The most spectra that one pass adds up.
const TERMS: usize = 5;

impl Symbol<'_> {
    /// The inverse of the operator as a function of the eigenvalue.
    pub fn inverse(&self) -> impl Fn(f64) -> f64 + Copy + use<> {
        let Self { shift, scale, floor, .. } = *self;
        move |eigenvalue| {
            1.0 / (shift + scale * if eigenvalue > floor { eigenvalue } else { floor })
        }
    }

    /// The eigenvalue of one mode.
    pub fn eigenvalue(&self, [i, j, k]: [usize; 3]) -> f64 {
        let [x, y, z] = self.eigenvalues.each_ref().map(Line::values);
        x[i] + (y[j] + z[k])
    }

    /// What a spectrum stands for at one mode.
    pub fn value(&self, spectrum: &Scaled, index: usize, mode: [usize; 3]) -> f64 {
        let mean = self.means[self.axis].values()[mode[self.axis]];
        spectrum.values[index] * (spectrum.plain + spectrum.averaged * mean)
    }

    /// Calls `add(i, j, (sᵢ, inverse sⱼ))` for j ≤ i, with the block's share of each product.
    pub fn gram(&self, spectra: &[Scaled], mut add: impl FnMut(usize, usize, f64)) {
        let count = spectra.len();
        match count {
            0 => {}
            1..=2 => self.products::<2, 3>(spectra, from_fn(|i| i), &mut add),
            3..=4 => self.products::<4, 10>(spectra, from_fn(|i| i), &mut add),
            5 => self.products::<5, 15>(spectra, from_fn(|i| i), &mut add),
            _ => {
                for (high, low) in triangle(count.div_ceil(GROUP)).filter(|(high, low)| low < high)
                {
                    let chosen = from_fn(|i| [low, high][i / GROUP] * GROUP + i % GROUP);
                    self.products::<6, 21>(spectra, chosen, &mut |i, j, product| {
                        // A group meets many others. Its own products count when it meets the first.
                        let own_first = if i / GROUP == high { low == 0 } else { high == 1 };
                        if i / GROUP != j / GROUP || own_first {
                            add(i, j, product);
                        }
                    });
                }
            }
        }
    }

    /// [`Symbol::gram`] in one pass, for those of the chosen spectra that exist.
    fn products<const COUNT: usize, const PAIRS: usize>(
        &self,
        spectra: &[Scaled],
        chosen: [usize; COUNT],
        add: &mut dyn FnMut(usize, usize, f64),
    ) {
        let inverse = self.inverse();
        let products = self.block.integrals(
            self.read(chosen.map(|index| spectra[index.min(spectra.len() - 1)])),
            #[inline(always)]
            move |(values, eigenvalue)| {
                let (mut products, inverse) = ([0.0; PAIRS], inverse(eigenvalue));
                for i in 0..COUNT {
                    for j in 0..COUNT {
                        if j <= i {
                            products[i * (i + 1) / 2 + j] = values[i] * inverse * values[j];
                        }
                    }
                }
                products
            },
        );
        for ((i, j), product) in triangle(COUNT).zip(products) {
            if chosen[i] < spectra.len() {
                add(chosen[i], chosen[j], product);
            }
        }
    }

    /// u ← inverse (u + Σ weightᵢ sᵢ). Returns the block's share of (u, −Δu).
    pub fn solve(&self, u: &mut [f64], spectra: &[Scaled], weights: &[f64]) -> f64 {
        match spectra.len() {
            0 => self.combine::<0>(u, spectra, weights, true),
            1 => self.combine::<1>(u, spectra, weights, true),
            2..=3 => self.combine::<3>(u, spectra, weights, true),
            4..=TERMS => self.combine::<TERMS>(u, spectra, weights, true),
            _ => {
                self.combine::<TERMS>(u, spectra, weights, false);
                self.solve(u, &spectra[TERMS..], &weights[TERMS..])
            }
        }
    }

    /// Adds up to `COUNT` terms of [`Symbol::solve`], and inverts if they are the `last`.
    fn combine<const COUNT: usize>(
        &self,
        u: &mut [f64],
        spectra: &[Scaled],
        weights: &[f64],
        last: bool,
    ) -> f64 {
        let inverse = self.inverse();
        let terms = from_fn::<_, COUNT, _>(|index| match spectra.get(index) {
            Some(&Scaled { values, plain, averaged }) => Scaled {
                values,
                plain: plain * weights[index],
                averaged: averaged * weights[index],
            },
            None => Scaled { values: spectra[0].values, ..Scaled::default() },
        });
        self.block.update_with_integrals(
            u,
            self.read(terms),
            #[inline(always)]
            move |mut u, (terms, eigenvalue)| {
                for term in &terms {
                    u += term;
                }
                let inverse = inverse(eigenvalue);
                u *= if last { inverse } else { 1.0 };
                (u, [eigenvalue * u * u])
            },
        )[0]
    }

    /// What some spectra stand for, and the eigenvalue.
    fn read<const COUNT: usize>(
        &self,
        spectra: [Scaled; COUNT],
    ) -> impl Node<Value = ([f64; COUNT], f64)> {
        let along: [f64; 3] = from_fn(|axis| f64::from(axis == self.axis));
        let factors = spectra.map(|spectrum| (spectrum.plain, spectrum.averaged));
        let values = spectra.map(|spectrum| self.block.view(spectrum.values));
        map(
            (values, lines(self.means.each_ref()), lines(self.eigenvalues.each_ref())),
            #[inline(always)]
            move |(mut values, means, [x, y, z])| {
                let mean = along[0] * means[0] + (along[1] * means[1] + along[2] * means[2]);
                for index in 0..COUNT {
                    values[index] *= factors[index].0 + factors[index].1 * mean;
                }
                (values, x + (y + z))
            },
        )
    }
}

/// The pairs (i, j) with j ≤ i < `count`.
fn triangle(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(|i| (0..=i).map(move |j| (i, j)))
}

#[cfg(test)]
mod tests {
    use decomposition::Layout;

    use super::*;

    /// Every count takes its own way through the passes. Each must match a sum taken mode by mode.
    #[test]
    fn any_count_of_spectra_matches_plain_sums() {
        let layout = Layout::new(3, [11, 3, 2], [0; 3]);
        let table =
            |step: f64| layout.cells.map(|cells| Line::new(cells, |i| 1.0 + step * i as f64));
        let (block, eigenvalues, means) = (Block::new(3, &layout, 1.0), &table(0.7), &table(-0.05));
        let symbol =
            Symbol { block, eigenvalues, means, axis: 1, shift: 0.3, scale: 2.0, floor: 0.0 };
        let fields: Vec<Vec<f64>> = (1..=17)
            .map(|n| (0..layout.len).map(|index| ((n * index) as f64).sin()).collect())
            .collect();
        let weights: Vec<f64> = (0..17).map(|n| 0.4 - 0.1 * f64::from(n)).collect();
        let spectra: Vec<_> = (fields.iter().zip(&weights))
            .map(|(values, &plain)| Scaled { values, plain, averaged: 0.5 })
            .collect();
        let modes: Vec<_> = (block.rows())
            .flat_map(|([j, k], row)| row.enumerate().map(move |(i, index)| (index, [i, j, k])))
            .collect();
        let inverse = |mode| symbol.inverse()(symbol.eigenvalue(mode));
        for count in 0..=spectra.len() {
            let mut pairs = Vec::new();
            symbol.gram(&spectra[..count], |i, j, product| {
                let terms = modes.iter().map(|&(index, mode)| {
                    let value = |n: usize| symbol.value(&spectra[n], index, mode);
                    value(i) * inverse(mode) * value(j)
                });
                assert!((product - terms.sum::<f64>()).abs() < 1e-12);
                pairs.push((i, j));
            });
            pairs.sort_unstable();
            assert_eq!(pairs, triangle(count).collect::<Vec<_>>());

            let mut u = vec![1.0; layout.len];
            symbol.solve(&mut u, &spectra[..count], &weights);
            for &(index, mode) in &modes {
                let terms = (0..count).map(|n| weights[n] * symbol.value(&spectra[n], index, mode));
                assert!((u[index] - (1.0 + terms.sum::<f64>()) * inverse(mode)).abs() < 1e-12);
            }
        }
    }
}
