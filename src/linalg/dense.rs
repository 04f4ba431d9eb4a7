//! A small symmetric positive definite system.

/// The rows of a system, each with its right-hand side last.
#[derive(Default)]
pub struct DenseSystem {
    size: usize,
    entries: Vec<f64>,
}

impl DenseSystem {
    /// Starts again with `size` unknowns and every entry 0.
    pub fn reset(&mut self, size: usize) {
        self.size = size;
        self.entries.clear();
        self.entries.resize(size * (size + 1), 0.0);
    }

    /// Adds to an entry and to its mirror image. The index `size` stands for the right-hand side.
    pub fn add_symmetric(&mut self, [i, j]: [usize; 2], value: f64) {
        if i < self.size {
            self.row(i)[j] += value;
        }
        if j < self.size && j != i {
            self.row(j)[i] += value;
        }
    }

    pub fn row(&mut self, index: usize) -> &mut [f64] {
        &mut self.entries[index * (self.size + 1)..][..=self.size]
    }

    /// All rows, end to end.
    pub fn entries(&mut self) -> &mut [f64] {
        &mut self.entries
    }

    /// Solves by elimination in place, which needs no pivoting.
    pub fn solve(&mut self, solution: &mut Vec<f64>) {
        let Self { size, ref mut entries } = *self;
        let at = |row: usize, column: usize| row * (size + 1) + column;
        for pivot in 0..size {
            for row in (0..size).filter(|&row| row != pivot) {
                let factor = entries[at(row, pivot)] / entries[at(pivot, pivot)];
                for column in pivot..=size {
                    entries[at(row, column)] -= factor * entries[at(pivot, column)];
                }
            }
        }
        solution.clear();
        solution.extend((0..size).map(|row| entries[at(row, size)] / entries[at(row, row)]));
    }
}

#[test]
fn a_known_system_is_solved() {
    let (mut system, mut solution) = (DenseSystem::default(), Vec::new());
    system.reset(2);
    for (at, value) in [([0, 0], 4.0), ([1, 1], 3.0), ([1, 0], 1.0), ([0, 2], 2.0), ([2, 1], -5.0)]
    {
        system.add_symmetric(at, value);
    }
    system.solve(&mut solution);
    assert_eq!(solution, [1.0, -2.0]);
}
