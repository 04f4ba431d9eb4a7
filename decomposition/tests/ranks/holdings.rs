//! Records reach their ranks, and every rank that holds an item gets its whole sum.

use decomposition::{Bag, Holdings, Pencils, Post, Whereabouts, World};

use crate::grids::{describe, noise};

pub fn collectives(world: &World) {
    // Some ranks have nothing, and some exactly fill a short message.
    let of = |rank: usize| (0..rank * 3 % 7).map(move |index| (10 * rank + index) as f64);
    let all: Vec<_> = (0..world.size()).flat_map(of).collect();
    let own: Vec<_> = of(world.rank()).collect();
    assert_eq!(world.gather(own.clone()), if world.is_root() { &all[..] } else { &[] });
    assert_eq!(world.gather_everywhere(own.clone()), all);
    let (place, total) = world.line_up(own.len());
    assert_eq!((&all[place], total), (&own[..], all.len()));
    let dealt = world.deal(all.len(), |slice| all[slice].to_vec());
    assert_eq!(dealt, if world.is_root() { &[] } else { &all[world.slice(all.len())] });
    let mut text = Vec::<u8>::new();
    world.funnel(&vec![world.rank() as u8; 12 * world.rank()], |bytes| text.extend(bytes));
    let expected = (0..world.size()).flat_map(|rank| vec![rank as u8; 12 * rank]);
    assert!(text.into_iter().eq(expected.filter(|_| world.is_root())));

    let (rank, size) = (world.rank(), world.size());
    assert_eq!(world.hand_out(|to| vec![to as u8; to + 1]), vec![rank as u8; rank + 1]);
    assert_eq!(world.pass_on(&vec![7; rank + 1]), vec![7; rank]);
    let digits = world.in_turn(9_u64, |digits| *digits = 10 * *digits + rank as u64);
    assert_eq!(digits.to_string(), "9012345"[..=size]);
    let mut bag = Bag::default();
    (0..size).for_each(|to| bag.push(to, |record| record.extend(vec![rank as f64; to + 1])));
    let mut records: Vec<_> = bag.deliver(world).records().map(<[f64]>::to_vec).collect();
    records.sort_by(|a, b| a[0].total_cmp(&b[0]));
    assert!(records.into_iter().eq((0..size).map(|from| vec![from as f64; rank + 1])));
}

/// An item anywhere, also outside the box, with a reach from nothing to more than the box.
fn whereabouts(pencils: &Pencils, item: usize) -> Whereabouts {
    let scaled = |what: usize, factor: f64| {
        [0, 1, 2].map(|axis| noise(item, [what, axis, 0]) * factor * pencils.cells()[axis] as f64)
    };
    Whereabouts { center: scaled(0, 5.0), reach: scaled(1, (item % 4) as f64 * 0.5).map(f64::abs) }
}

/// Whether a rank has a cell within some bounds, by looking at each.
fn meets(pencils: &Pencils, rank: usize, [low, high]: [[f64; 3]; 2]) -> bool {
    let layout = pencils.layout_of(rank);
    (0..pencils.dimensions()).all(|axis| {
        let count = pencils.cells()[axis] as i64;
        (low[axis].floor() as i64..=high[axis].floor() as i64).any(|cell| {
            let is_periodic = pencils.periodic()[axis];
            let cell = if is_periodic { cell.rem_euclid(count) } else { cell.clamp(0, count - 1) };
            (layout.start[axis]..layout.start[axis] + layout.cells[axis]).contains(&(cell as usize))
        })
    })
}

pub fn deliveries(pencils: &Pencils) {
    let (post, rank, size) = (Post::new(pencils), pencils.world().rank(), pencils.world().size());
    let around = |rank: usize| {
        let layout = pencils.layout_of(rank);
        let high = [0, 1, 2].map(|axis| (layout.start[axis] + layout.cells[axis] + 1) as f64);
        [layout.start.map(|start| start as f64 - 2.0), high]
    };
    for is_near in [false, true] {
        let writes = |from: usize, to: usize| !is_near || meets(pencils, to, around(from));
        let record = |from: usize, to: usize| vec![from as f64; 1 + (from + to) % 3];
        let mut bag = Bag::default();
        for to in (0..size).filter(|&to| writes(rank, to)) {
            bag.push(to, |numbers| numbers.extend(record(rank, to)));
        }
        let bag = if is_near { post.deliver_near(bag, [2; 3]) } else { post.deliver(bag) };
        let mut found: Vec<_> = bag.records().map(<[f64]>::to_vec).collect();
        found.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let expected = (0..size).filter(|&from| writes(from, rank)).map(|from| record(from, rank));
        assert_eq!(found, expected.collect::<Vec<_>>(), "{}", describe(pencils));
    }
    for count in [1, 5, 17] {
        let own = (0..count).filter(|&item| post.rank_of_item(item, count) == rank);
        assert!(own.eq(post.world().slice(count)));
    }
}

pub fn sums(pencils: &Pencils) {
    const COMMON: usize = 2;
    const ITEMS: usize = 40;
    let (world, name) = (pencils.world(), describe(pencils));
    let holds = |rank: usize, item: usize| {
        !(COMMON..ITEMS).contains(&item)
            || meets(pencils, rank, whereabouts(pencils, item).bounds())
    };
    // The last row is no item.
    let held: Vec<_> = (0..=ITEMS).filter(|&item| holds(world.rank(), item)).collect();
    let holdings = Holdings::new(Post::new(pencils), COMMON, true);
    holdings.arrange(held[COMMON..held.len() - 1].iter().map(|&item| whereabouts(pencils, item)));

    let part = |rank: usize, item: usize| ((rank + item) % 3 * (item + 1)) as f64;
    let row = |(place, &item)| [part(world.rank(), item), f64::from(holdings.owns(place))];
    let (mut rows, mut ranks) = (held.iter().enumerate().map(row).collect::<Vec<_>>(), [1.0]);
    holdings.sum(&mut rows, &mut ranks);
    assert_eq!(ranks, [world.size() as f64]);
    for (&item, row) in held.iter().zip(rows) {
        let holders = (0..world.size()).filter(|&rank| holds(rank, item));
        assert_eq!(row, [holders.map(|rank| part(rank, item)).sum(), 1.0], "{name}: item {item}");
    }
}
