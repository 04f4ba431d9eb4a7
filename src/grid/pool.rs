//! Scratch memory on loan. The borrower names it, and it goes back when it is dropped.
//!
//! The memory returned last is lent first, so a step touches no more of it than it holds at once.

use std::cell::RefCell;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::rc::Rc;

use bytemuck::TransparentWrapper;
use decomposition::{Field, Pencils};

use super::spectrum::Spectrum;

/// What scratch can hold: a [`Field`] or a [`Spectrum`].
pub trait Values: DerefMut<Target = [f64]> + Sized {
    fn of(memory: &[Field]) -> &[Self];
    fn of_mut(memory: &mut [Field]) -> &mut [Self];
}

impl Values for Field {
    fn of(memory: &[Field]) -> &[Self] {
        memory
    }
    fn of_mut(memory: &mut [Field]) -> &mut [Self] {
        memory
    }
}

impl Values for Spectrum {
    fn of(memory: &[Field]) -> &[Self] {
        Self::wrap_slice(memory)
    }
    fn of_mut(memory: &mut [Field]) -> &mut [Self] {
        Self::wrap_slice_mut(memory)
    }
}

/// The most fields in one loan. Every list has room for them, so that a warm pool allocates nothing.
const LONGEST_LOAN: usize = 16;

/// The idle memory of one grid.
#[derive(Clone)]
pub struct Pool(Rc<RefCell<Shelves>>);

struct Shelves {
    length: usize,
    fields: Vec<Field>,
    lists: Vec<Vec<Field>>,
}

impl Pool {
    pub fn new(pencils: &Pencils) -> Self {
        let length = pencils.field_len();
        Self(Rc::new(RefCell::new(Shelves { length, fields: Vec::new(), lists: Vec::new() })))
    }

    pub fn lend<T: ?Sized>(&self, count: usize) -> Lent<T> {
        let Shelves { length, fields, lists } = &mut *self.0.borrow_mut();
        let mut memory = lists.pop().unwrap_or_else(|| Vec::with_capacity(LONGEST_LOAN));
        memory.extend((0..count).map(|_| fields.pop().unwrap_or_else(|| Field::zeros(*length))));
        Lent { loan: Loan { memory, pool: self.clone() }, contents: PhantomData }
    }
}

struct Loan {
    memory: Vec<Field>,
    pool: Pool,
}

impl Drop for Loan {
    fn drop(&mut self) {
        let shelves = &mut *self.pool.0.borrow_mut();
        shelves.fields.extend(self.memory.drain(..).rev());
        shelves.lists.push(std::mem::take(&mut self.memory));
    }
}

/// One field or spectrum on loan, or a slice of them. To keep one, swap it for one that is spent.
pub struct Lent<T: ?Sized> {
    loan: Loan,
    contents: PhantomData<T>,
}

impl<T: ?Sized> Lent<T> {
    pub(super) fn memory(&mut self) -> &mut [Field] {
        &mut self.loan.memory
    }

    pub(super) fn retyped<U: ?Sized>(self) -> Lent<U> {
        Lent { loan: self.loan, contents: PhantomData }
    }
}

impl<T: Values> Deref for Lent<T> {
    type Target = T;
    fn deref(&self) -> &T {
        &T::of(&self.loan.memory)[0]
    }
}

impl<T: Values> DerefMut for Lent<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut T::of_mut(&mut self.loan.memory)[0]
    }
}

impl<T: Values> Deref for Lent<[T]> {
    type Target = [T];
    fn deref(&self) -> &[T] {
        T::of(&self.loan.memory)
    }
}

impl<T: Values> DerefMut for Lent<[T]> {
    fn deref_mut(&mut self) -> &mut [T] {
        T::of_mut(&mut self.loan.memory)
    }
}

#[test]
fn loans_are_apart_and_returned_memory_is_lent_again() {
    let pool =
        Pool::new(&Pencils::new(&decomposition::World::solo(), &[4, 4], &[true; 2], None).unwrap());
    let (first, second): (Lent<Field>, Lent<Spectrum>) = (pool.lend(1), pool.lend(1));
    let address = second.as_ptr();
    assert_ne!(first.as_ptr(), address);
    drop(second);
    assert_eq!(pool.lend::<Field>(1).as_ptr(), address);
}
