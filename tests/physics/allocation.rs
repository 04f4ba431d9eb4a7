//! A warm step allocates nothing.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use crate::study::{SUPPORTS, Study};

thread_local! {
    /// By thread, since other tests run beside this one.
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every request goes to the system's allocator unchanged, and counting does not allocate.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the pointer came from `System.alloc` with this layout.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// In the counted steps each swimmer crosses a cell, so that its window moves.
#[track_caller]
fn assert_no_allocation(study: &Study) {
    let cold = ALLOCATIONS.get();
    let mut simulation = study.clone().steps(15, 8e-3).finish();
    let warm = ALLOCATIONS.get();
    assert!(warm > cold, "the allocator does not count");
    (0..15).for_each(|_| simulation.step().unwrap());
    assert_eq!(ALLOCATIONS.get() - warm, 0);
}

#[test]
fn a_step_of_the_paper_allocates_nothing() {
    let study = Study::new(&[16, 12, 12])
        .paper()
        .set("model.overlap_energy=3 repulsion.strength=0.01 repulsion.range=1")
        .particle("center = [0.4, 0.5, 0.6], radius = 0.3, swim = [1, 0, 0], drag = 4")
        .particle("center = [1.1, 0.6, 0.6], radius = 0.3, force = [0, 1, 0]");
    study.each(["", "domain.boundary=[wall,wall,wall]"]).iter().for_each(assert_no_allocation);
}

#[test]
fn a_refined_step_allocates_nothing() {
    let study = Study::new(&[40, 30]).phase_fields()
        .set("domain.boundary=[periodic,wall] fluid.inertia=true")
        .particle("center = [0.6, 0.6], shape = 'box', sides = [0.9, 0.8], swim = [1, 0], drag = 4")
        .particle("center = [1.7, 0.8], radius = 0.5, material = 'elastic', shear_modulus = 8, swim = [1, 0]")
        .particle("center = [3.0, 2.0], radius = 0.4, fixed = true");
    study.each(SUPPORTS).iter().for_each(assert_no_allocation);
    assert_no_allocation(&study.set("time.scheme=coupled"));
}

#[test]
fn a_step_with_solids_allocates_nothing() {
    let keys = "radius = 0.5, material = 'neo-hookean', shear_modulus = 8, swim = [1, 0]";
    let study = Study::new(&[40, 30]).particle(&format!("center = [0.6, 0.8], {keys}"));
    assert_no_allocation(&study.particle(&format!("center = [1.7, 0.8], {keys}")));
}
