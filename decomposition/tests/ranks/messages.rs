//! Reductions, exchanges, and what they cost.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use decomposition::{Basis, Pencils, Relay, Revision, Traffic, World};

use crate::{grids, halos, lines, transforms};

struct CountingAllocator(AtomicUsize);

#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator(AtomicUsize::new(0));

// SAFETY: every request goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for CountingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.0.fetch_add(1, Relaxed);
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(pointer, layout) }
    }
}

fn traffic_of(world: &World, work: impl FnOnce()) -> Traffic {
    let before = world.traffic();
    work();
    let after = world.traffic();
    Traffic {
        messages: after.messages - before.messages,
        bytes: after.bytes - before.bytes,
        allreduces: after.allreduces - before.allreduces,
    }
}

pub fn reductions(world: &World) {
    let (rank, size) = (world.rank() as f64, world.size() as f64);
    let one_nan = if rank == size - 1.0 { -f64::NAN } else { 1.0 };
    let reduced = |reduce: fn(&World, &mut [f64])| {
        let mut values = [rank + 1.0, -rank - 1.0, f64::NEG_INFINITY, one_nan];
        let traffic = traffic_of(world, || reduce(world, &mut values));
        assert_eq!(traffic.allreduces, 1);
        assert!(values[2] == f64::NEG_INFINITY && values[3].is_nan());
        [values[0], values[1]]
    };
    let total = size * (size + 1.0) / 2.0;
    assert_eq!(reduced(World::sum), [total, -total]);
    assert_eq!(reduced(World::max), [size, -1.0]);
    assert_eq!(reduced(World::min), [1.0, -size]);

    let mut rounded = [0, 1, 2].map(|seed| grids::noise(seed, [world.rank(); 3]) / 3.0);
    world.sum(&mut rounded);
    let mut greatest = rounded;
    world.max(&mut greatest);
    assert_eq!(rounded, greatest, "sums differ between ranks");
}

pub fn agreement(world: &World) {
    let (rank, first_failing) = (world.rank(), world.size() / 2);
    assert_eq!(world.agree(Ok(rank)), Ok(rank));
    let result = match rank >= first_failing {
        true => Err(format!("rank {rank} could not go on")),
        false => Ok(()),
    };
    let expected = format!("rank {first_failing} could not go on");
    assert_eq!(world.agree(result), Err(expected));

    let mut bytes = vec![rank as u8 + 1; 100 + rank];
    world.broadcast(&mut bytes);
    assert_eq!(bytes, [1; 100]);
}

/// Two transfers round a ring, which on one rank go to itself.
pub fn exchange_in_order(world: &World) {
    let (rank, size) = (world.rank(), world.size());
    let (next, previous) = ((rank + 1) % size, (rank + size - 1) % size);
    let values = |rank: usize| std::array::from_fn::<_, 14, _>(|i| (100 * rank + i) as f64);
    let (sent, mut received) = (values(rank), [0.0; 14]);
    let (first, second) = received.split_at_mut(11);
    world.exchange(
        &[(next, &sent[..11]), (next, &sent[11..])],
        &mut [(previous, first), (previous, second)],
    );
    assert_eq!(received, values(previous));
}

/// With a limit of five values, the paths taken past 2³⁰ bytes give the same results.
pub fn split_transfers(world: &World) {
    world.limit_messages(40);
    let traffic = traffic_of(world, || exchange_in_order(world));
    let expected = if world.size() > 1 { (4, 112) } else { (0, 0) };
    assert_eq!((traffic.messages, traffic.bytes), expected);
    agreement(world);
    let mut ones = [1.0; 12];
    world.sum(&mut ones);
    assert_eq!(ones, [world.size() as f64; 12]);
    let pencils = Pencils::new(world, &[7, 6, 6], &[true; 3], None).unwrap();
    halos::by_value(&pencils, 2);
    halos::after_a_few_changes(&pencils);
    lines::relayed_by_value(&pencils);
    transforms::by_value(&pencils, 2);
}

/// On slabs, three fields take one message per neighbour or peer, and no allocation once warm.
pub fn traffic_and_allocations(world: &World) {
    let size = world.size();
    let pencils = Pencils::new(world, &[8, 2 * size, 22], &[true; 3], Some([1, size])).unwrap();
    let mut fields = [(); 3].map(|()| pencils.field());
    let bases = [[Basis::Fourier; 3], [Basis::Sine; 3], [Basis::Cosine; 3]];
    let mut work = || {
        [
            traffic_of(world, || pencils.exchange_halos(&mut fields)),
            traffic_of(world, || pencils.forward(fields.iter_mut().zip(bases))),
            traffic_of(world, || pencils.inverse(fields.iter_mut().zip(bases))),
            traffic_of(world, || {
                pencils.solve(&mut fields[0], bases[0], [1.0; 3], 1.0, 1.0);
                world.sum(&mut [1.0; 4]);
            }),
        ]
    };
    work();
    let before = ALLOCATOR.0.load(Relaxed);
    let traffic = work();
    assert_eq!(ALLOCATOR.0.load(Relaxed), before, "allocations");

    let peers = size as u64 - 1;
    let messages = [2 * peers.min(1), peers, peers, 2 * peers];
    assert_eq!(traffic.map(|traffic| traffic.messages), messages);
    let planes = pencils.layout().cells[2] as u64;
    assert_eq!(traffic[1].bytes, 3 * peers * (8 * 2 * planes) * 8);
}

/// Rank 0 works, while the others spin in a sum.
pub fn waiting_is_no_work(world: &World) {
    let (began, task) = (world.work(), std::time::Duration::from_millis(50));
    while world.is_root() && world.work() - began < task {}
    world.sum(&mut [0.0]);
    assert_eq!(world.work() - began > task / 2, world.is_root());
}

/// Of a layer of 34 × 4 values only a word and the pieces that are not 0 travel. A revision sends only
/// its marks and their places.
pub fn halos_send_only_news(world: &World) {
    let (size, sides) = (world.size(), 2 * u64::from(world.size() > 1));
    let pencils = Pencils::new(world, &[32, 2, 2 * size], &[true; 3], Some([1, size])).unwrap();
    let mut field = grids::dirty_field(&pencils, pencils.layout(), |at| grids::noise(0, at));
    let values = |work: &mut dyn FnMut()| traffic_of(world, work).bytes / 8;
    assert_eq!(values(&mut || pencils.exchange_halos([&mut field])), sides * (1 + 34 * 4));
    let (mut revision, place) = (Revision::new(&pencils), pencils.layout().index([8, 0, 0]));
    let mut revise = || {
        revision.mark(place);
        revision.start(&pencils, &mut [&mut field]);
        revision.finish(&pencils, &mut [&mut field]);
    };
    assert_eq!(values(&mut revise), sides + sides / 2 * (1 + 4));
    // The cell is on one edge, in its own row and in a ghost row.
    field.fill(0.0);
    field[place] = 1.0;
    assert_eq!(values(&mut || pencils.exchange_halos([&mut field])), sides + sides / 2 * 8);
    pencils.clear_halos(&mut field);
    assert_eq!(values(&mut || pencils.fold_halos([&mut field])), sides);
}

/// In 5 ms a link of 0.1 Gbit/s carries 62,500 bytes, and one of 10 Gbit/s all 1.6 MB.
pub fn work_hides_what_a_link_carries_meanwhile(world: &World) {
    let pencils = Pencils::new(world, &[8, 30 * world.size()], &[true; 2], Some([1, world.size()]));
    let mut relay = Relay::new(&pencils.unwrap(), &[1.0]);
    relay.set_rates(std::iter::repeat_n(50.0, 100_000));
    let before = world.hidden_bytes();
    relay.start();
    let began = world.work();
    while world.work() - began < std::time::Duration::from_millis(5) {}
    relay.finish();
    let [slowest, .., fastest] =
        std::array::from_fn::<_, 5, _>(|at| world.hidden_bytes()[at] - before[at]);
    match world.size() {
        1 => assert_eq!([slowest, fastest], [0.0; 2]),
        _ => assert!((62_500.0..250_000.0).contains(&slowest) && (fastest - 1.6e6).abs() < 1e-3),
    }
}

/// A wave that fades within one rank's cells takes one value each way, however long the column.
pub fn short_waves_reach_only_neighbours(world: &World) {
    let (size, sides) = (world.size(), 2 * u64::from(world.size() > 1));
    let pencils = Pencils::new(world, &[8, 30 * size], &[true; 2], Some([1, size])).unwrap();
    let mut relay = Relay::new(&pencils, &[1.0; 3]);
    relay.set_rates([1.5; 5]);
    let traffic = traffic_of(world, || {
        relay.start();
        relay.finish();
    });
    assert_eq!((traffic.messages, traffic.bytes), (sides, sides * 3 * 5 * 8));
}

/// Each rank adds up its modes along an axis. The sum over the ranks must cover the whole line.
pub fn sums_across_modes(pencils: &Pencils) {
    let decomposition::Layout { start, cells, .. } = *pencils.spectral_layout();
    for axis in 0..3 {
        let [first, second] = [1, 2].map(|offset| (axis + offset) % 3);
        let places = (start[first]..start[first] + cells[first])
            .flat_map(|i| (start[second]..start[second] + cells[second]).map(move |j| (i, j)));
        let sums = |line: std::ops::Range<usize>| -> Vec<f64> {
            let sum = |(i, j)| line.clone().map(|k| (1 + i + 100 * j) * (k + 1)).sum::<usize>();
            places.clone().map(|place| sum(place) as f64).collect()
        };
        let mut values = sums(start[axis]..start[axis] + cells[axis]);
        pencils.sum_across_modes(axis, &mut values);
        assert_eq!(values, sums(0..pencils.cells()[axis]));
    }
}
