//! Solves a Poisson problem on any number of ranks, checks the answer and times it.
//!
//! Usage: `poisson periodic|neumann NX NY [NZ]`. The last line printed is the time of one solve in
//! nanoseconds per cell, the least of many repeats. A wrong answer gives status 1, bad input 2.

use std::process::ExitCode;
use std::time::Instant;

use decomposition::{Basis, Field, Layout, Pencils, VectorPath, World};

const USAGE: &str = "usage: poisson periodic|neumann NX NY [NZ]";
const SECONDS: f64 = 2.0;
const LEAST_REPEATS: usize = 5;
/// Of the residual, for a source of order 1. Round-off stays far below it.
const TOLERANCE: f64 = 1e-7;

fn main() -> ExitCode {
    let world = World::init().expect("nothing else starts MPI");
    let (status, message) = match grid(&world).map(|pencils| measure(&pencils)) {
        Ok(true) => return ExitCode::SUCCESS,
        Ok(false) => (1, "wrong answer".to_owned()),
        Err(message) => (2, message),
    };
    if world.is_root() {
        eprintln!("{message}");
    }
    ExitCode::from(status)
}

fn grid(world: &World) -> Result<Pencils, String> {
    let mut arguments = std::env::args().skip(1);
    let periodic = match arguments.next().as_deref() {
        Some("periodic") => true,
        Some("neumann") => false,
        _ => return Err(USAGE.to_owned()),
    };
    let cells: Result<Vec<usize>, _> = arguments.map(|count| count.parse()).collect();
    let cells = cells.map_err(|_| USAGE)?;
    Pencils::new(world, &cells, &vec![periodic; cells.len()], None)
        .map_err(|error| format!("{error}\n{USAGE}"))
}

/// Prints the timing if the answer is right, and says whether it is.
fn measure(pencils: &Pencils) -> bool {
    let world = pencils.world();
    let periodic = pencils.periodic()[0];
    let basis = if periodic { Basis::Fourier } else { Basis::Cosine };
    let source = source(pencils);
    let mut solution = pencils.field();
    let (start, mut best, mut repeats) = (Instant::now(), f64::INFINITY, 0);
    loop {
        solution.copy_from_slice(&source);
        world.barrier();
        let before = Instant::now();
        pencils.solve(&mut solution, [basis; 3], [1.0; 3], 0.0, -1.0);
        let mut seconds = [before, start].map(|since| since.elapsed().as_secs_f64());
        world.max(&mut seconds);
        best = best.min(seconds[0]);
        repeats += 1;
        if repeats >= LEAST_REPEATS && seconds[1] > SECONDS {
            break;
        }
    }
    let residual = residual(pencils, &mut solution, &source);
    let right = residual < TOLERANCE;
    if world.is_root() {
        let (cells, ranks, path) = (pencils.cells(), pencils.ranks(), VectorPath::current());
        println!(
            "{cells:?} on {ranks:?} ranks, {path}: {repeats} repeats, residual {residual:.1e}"
        );
        if right {
            println!("{:.3}", 1e9 * best / cells.iter().product::<usize>() as f64);
        }
    }
    right
}

/// The index in the field and the global position of every local cell.
fn cells(layout: &Layout) -> impl Iterator<Item = (usize, [usize; 3])> {
    let [nx, ny, nz] = layout.cells;
    (0..nx * ny * nz).map(move |count| {
        let cell = [count % nx, count / nx % ny, count / (nx * ny)];
        let position = [0, 1, 2].map(|axis| layout.start[axis] + cell[axis]);
        (layout.index(cell.map(|index| index as isize)), position)
    })
}

/// Rough values of zero mean, the same on any number of ranks.
fn source(pencils: &Pencils) -> Field {
    let mut source = pencils.field();
    let mut sum = [0.0];
    for (index, [i, j, k]) in cells(pencils.layout()) {
        source[index] = ((i * i + 3 * j * j + 7 * k * k + i * j) as f64).sin();
        sum[0] += source[index];
    }
    pencils.world().sum(&mut sum);
    let mean = sum[0] / pencils.cells().iter().product::<usize>() as f64;
    cells(pencils.layout()).for_each(|(index, _)| source[index] -= mean);
    source
}

/// The greatest |Δu − f|, by the stencil; NaN if any is.
fn residual(pencils: &Pencils, solution: &mut Field, source: &Field) -> f64 {
    pencils.exchange_halos([&mut *solution]);
    let layout = pencils.layout();
    let mut greatest = [0.0];
    for (index, position) in cells(layout) {
        let mut error = -source[index];
        for (axis, &at) in position.iter().enumerate() {
            let (periodic, stride) = (pencils.periodic()[axis], layout.stride[axis]);
            if periodic || at > 0 {
                error += solution[index - stride] - solution[index];
            }
            if periodic || at + 1 < pencils.cells()[axis] {
                error += solution[index + stride] - solution[index];
            }
        }
        if error.abs() > greatest[0] || error.is_nan() {
            greatest[0] = error.abs();
        }
    }
    pencils.world().max(&mut greatest);
    greatest[0]
}
