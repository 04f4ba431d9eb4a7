//! The ranks of a job, and every message between them.

use std::cell::{Cell, RefCell};
use std::ffi::c_int;
use std::ops::Range;
use std::rc::Rc;
use std::time::Duration;

use mpi::ffi;
use mpi::traits::{AsRaw, Communicator, CommunicatorCollectives, Root};

use crate::Error;
use crate::launch::{self, Session};
use crate::overlap::Overlap;
use crate::partition::share;

/// The most bytes in one message: well below 2³¹, where MPI libraries start to overflow.
const MESSAGE_LIMIT: usize = 1 << 30;

/// Running counts of what one rank has sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Traffic {
    /// Point-to-point messages to other ranks.
    pub messages: u64,
    /// Bytes in those messages.
    pub bytes: u64,
    /// Global reductions, counted also on one rank.
    pub allreduces: u64,
}

/// A cheap handle on all ranks of the job. MPI ends when the last clone drops.
#[derive(Clone)]
pub struct World(Rc<Shared>);

struct Shared {
    universe: Option<Session>,
    rank: usize,
    size: usize,
    ranks_on_node: usize,
    node_share: Cell<usize>,
    message_limit: Cell<usize>,
    traffic: Cell<Traffic>,
    waited: Cell<Duration>,
    overlap: Overlap,
    requests: RefCell<Vec<ffi::MPI_Request>>,
    summands: RefCell<Vec<f64>>,
}

/// A count or rank as MPI takes it.
pub(crate) fn checked(count: usize) -> c_int {
    c_int::try_from(count).expect("transfers are split to fit an MPI count")
}

/// The processor time of this thread.
fn processor_time() -> Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the call only fills `time`.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

fn take_front<'a>(values: &mut &'a mut [f64], count: usize) -> &'a mut [f64] {
    values.split_off_mut(..count).expect("the parts fit the whole")
}

impl World {
    /// Starts MPI, with or without a launcher. Call it once, before starting any thread.
    /// From then on a panic on one rank aborts the whole job.
    pub fn init() -> Result<Self, Error> {
        Ok(Self::new(Some(launch::start()?)))
    }

    /// Joins the MPI that others have started and will end: on the ranks of the communicator with
    /// this Fortran handle, or else on all. Collective over those ranks. From then on, if they are
    /// several, a panic on one aborts the whole job.
    ///
    /// # Safety
    /// The handle must be that of a live intracommunicator, and no other thread may be using the
    /// environment.
    pub unsafe fn join(communicator: Option<i32>) -> Result<Self, Error> {
        // SAFETY: the caller's promise.
        Ok(Self::new(Some(unsafe { launch::join(communicator) }?)))
    }

    /// A world of one rank that never touches MPI.
    pub fn solo() -> Self {
        Self::new(None)
    }

    /// Rank 0 of a job whose other ranks do not exist, to measure its work and its memory. It never
    /// touches MPI. Its halos and the sums of its lines come back to it, its other messages are dropped,
    /// zeros arrive, and a reduction keeps its values.
    #[doc(hidden)]
    pub fn stand_in(ranks: usize) -> Self {
        let mut world = Self::solo();
        Rc::get_mut(&mut world.0).expect("it has no clone yet").size = ranks;
        world.0.node_share.set(ranks);
        world
    }

    fn new(universe: Option<Session>) -> Self {
        let universe = universe.map(Session::in_node_order);
        let [rank, size, ranks_on_node] = universe.as_ref().map_or([0, 1, 1], |universe| {
            let all = universe.world();
            [all.rank(), all.size(), all.split_shared(0).size()].map(|count| count as usize)
        });
        let world = Self(Rc::new(Shared {
            universe,
            rank,
            size,
            ranks_on_node,
            node_share: Cell::new(size),
            message_limit: Cell::new(MESSAGE_LIMIT),
            traffic: Cell::default(),
            waited: Cell::default(),
            overlap: Overlap::default(),
            requests: RefCell::default(),
            summands: RefCell::default(),
        }));
        if ranks_on_node < size {
            world.0.node_share.set(common_share(&world));
        }
        world
    }

    /// This rank, from 0. The ranks of a node have consecutive numbers, so on several nodes this need
    /// not be the number that MPI gave it, unless that is 0.
    pub fn rank(&self) -> usize {
        self.0.rank
    }

    /// The number of ranks.
    pub fn size(&self) -> usize {
        self.0.size
    }

    /// Whether this is rank 0.
    pub fn is_root(&self) -> bool {
        self.rank() == 0
    }

    /// Which of `count` items in a row are this rank's, if each rank takes an equal slice.
    pub fn slice(&self, count: usize) -> Range<usize> {
        share(&(0..count), self.size(), self.rank())
    }

    /// The rank in whose [`slice`](Self::slice) an item lies.
    pub fn rank_of_item(&self, item: usize, count: usize) -> usize {
        item * self.size() / count
    }

    /// The number of ranks that share memory with this one, itself included.
    pub fn ranks_on_node(&self) -> usize {
        self.0.ranks_on_node
    }

    /// The greatest count that divides the ranks of every node.
    pub fn node_share(&self) -> usize {
        self.0.node_share.get()
    }

    /// What this rank has sent so far.
    pub fn traffic(&self) -> Traffic {
        self.0.traffic.get()
    }

    /// This rank's processor time so far, less what it has spent waiting for messages and sums. It
    /// means the same where ranks share a core.
    pub fn work(&self) -> Duration {
        processor_time().saturating_sub(self.0.waited.get())
    }

    /// Splits transfers into messages of at most `bytes` (between 8 and 2³⁰, the default).
    /// Every rank must set the same limit.
    pub fn limit_messages(&self, bytes: usize) {
        let limit = bytes.clamp(size_of::<f64>(), MESSAGE_LIMIT);
        self.0.message_limit.set(limit);
    }

    /// Replaces each value by its sum over the ranks, in one allreduce.
    pub fn sum(&self, values: &mut [f64]) {
        // SAFETY: the handles are constants of the MPI library, and the type is that of `values`.
        unsafe { self.allreduce(values, ffi::RSMPI_DOUBLE, ffi::RSMPI_SUM) }
    }

    /// [`sum`](Self::sum) over some ranks, which alone call it. Each adds up one share for all.
    pub(crate) fn sum_among(
        &self,
        ranks: impl ExactSizeIterator<Item = usize> + Clone,
        values: &mut [f64],
    ) {
        let (count, all) = (ranks.len(), 0..values.len());
        if count == 1 {
            return;
        }
        let shares = ranks.enumerate().map(|(index, rank)| (rank, share(&all, count, index)));
        let (_, own) =
            shares.clone().find(|(rank, _)| *rank == self.rank()).expect("it takes part");
        let mut summands = self.0.summands.borrow_mut();
        summands.resize(count * own.len(), 0.0);
        let mut room = summands.as_mut_slice();
        self.transfer(
            shares.clone().map(|(rank, part)| (rank, &values[part])),
            shares.clone().map(|(rank, _)| (rank, take_front(&mut room, own.len()))),
        );
        let (sums, others) = summands.split_at_mut(own.len());
        for other in others.chunks(own.len().max(1)) {
            sums.iter_mut().zip(other).for_each(|(sum, value)| *sum += value);
        }
        let mut room = values;
        self.transfer(
            shares.clone().map(|(rank, _)| (rank, &*sums)),
            shares.map(|(rank, part)| (rank, take_front(&mut room, part.len()))),
        );
    }

    /// Replaces each value by its greatest over the ranks, in one allreduce. A NaN wins.
    pub fn max(&self, values: &mut [f64]) {
        // MPI's maximum of floats depends on the order if one is NaN, so ranks could disagree.
        // This map, its own inverse, orders floats as integers, with NaN on top.
        let reorder = |bits: u64| bits ^ (((bits as i64 >> 63) as u64) >> 1);
        for value in values.iter_mut() {
            let canonical = if value.is_nan() { value.abs() } else { *value };
            *value = f64::from_bits(reorder(canonical.to_bits()));
        }
        // SAFETY: the handles are constants of the MPI library, and the type has 8 bytes.
        unsafe { self.allreduce(values, ffi::RSMPI_INT64_T, ffi::RSMPI_MAX) }
        for value in values {
            *value = f64::from_bits(reorder(value.to_bits()));
        }
    }

    /// Replaces each value by its least over the ranks, in one allreduce. A NaN wins.
    pub fn min(&self, values: &mut [f64]) {
        values.iter_mut().for_each(|value| *value = -*value);
        self.max(values);
        values.iter_mut().for_each(|value| *value = -*value);
    }

    /// # Safety
    /// `datatype` must have 8 bytes, and `operation` must be defined on it.
    unsafe fn allreduce(
        &self,
        values: &mut [f64],
        datatype: ffi::MPI_Datatype,
        operation: ffi::MPI_Op,
    ) {
        self.count(|traffic| traffic.allreduces += 1);
        let Some(all) = self.raw().filter(|_| self.size() > 1) else {
            return;
        };
        // The bindings do not export MPI_IN_PLACE, whose value differs between libraries.
        let mut copy = self.0.summands.borrow_mut();
        for part in values.chunks_mut(self.values_per_message()) {
            copy.clear();
            copy.extend_from_slice(part);
            let (from, to) = (copy.as_ptr().cast(), part.as_mut_ptr().cast());
            // SAFETY: both buffers hold `part.len()` values of 8 bytes, and do not overlap.
            self.waiting(|| unsafe {
                ffi::MPI_Allreduce(from, to, checked(part.len()), datatype, operation, all)
            });
        }
    }

    /// Replaces `bytes` by those of rank 0.
    pub fn broadcast(&self, bytes: &mut Vec<u8>) {
        self.broadcast_from(0, bytes);
    }

    pub(crate) fn broadcast_from(&self, source: usize, bytes: &mut Vec<u8>) {
        let Some(universe) = &self.0.universe else {
            return;
        };
        let all = universe.world();
        let source = all.process_at_rank(checked(source));
        let mut len = bytes.len();
        source.broadcast_into(&mut len);
        bytes.resize(len, 0);
        for part in bytes.chunks_mut(self.0.message_limit.get()) {
            source.broadcast_into(part);
        }
    }

    /// Collective: if any rank failed, all get the message of the lowest rank that did.
    pub fn agree<T>(&self, result: Result<T, String>) -> Result<T, String> {
        let mut lowest = [result.as_ref().map_or(self.rank(), |_| self.size()) as f64];
        self.min(&mut lowest);
        let lowest = lowest[0] as usize;
        if lowest == self.size() {
            return result;
        }
        let mut message = result.err().unwrap_or_default().into_bytes();
        self.broadcast_from(lowest, &mut message);
        Err(String::from_utf8_lossy(&message).into_owned())
    }

    /// Sends to and receives from peer ranks, and waits for all of it. Both sides know the
    /// lengths; transfers between two ranks are matched in order. Only the ranks concerned call it.
    pub fn exchange(&self, send: &[(usize, &[f64])], receive: &mut [(usize, &mut [f64])]) {
        let receive = receive.iter_mut().map(|(peer, part)| (*peer, &mut **part));
        self.transfer(send.iter().copied(), receive);
    }

    /// [`exchange`](Self::exchange) for callers that would have to allocate its lists.
    pub(crate) fn transfer<'a>(
        &self,
        send: impl Iterator<Item = (usize, &'a [f64])> + Clone,
        receive: impl Iterator<Item = (usize, &'a mut [f64])>,
    ) {
        let mut to_self = send.clone().filter(|(peer, _)| *peer == self.rank());
        let mut requests = self.0.requests.borrow_mut();
        for (peer, values) in receive {
            if peer == self.rank() {
                values.copy_from_slice(to_self.next().expect("a matching send").1);
                continue;
            }
            let Some(all) = self.raw() else {
                values.fill(0.0);
                continue;
            };
            for part in values.chunks_mut(self.values_per_message()) {
                let (count, peer) = (checked(part.len()), checked(peer));
                // SAFETY: `part` stays borrowed until the wait below; a panic before it aborts.
                unsafe {
                    let (data, mut request) = (part.as_mut_ptr().cast(), ffi::RSMPI_REQUEST_NULL);
                    ffi::MPI_Irecv(data, count, ffi::RSMPI_DOUBLE, peer, 0, all, &mut request);
                    requests.push(request);
                }
            }
        }
        for (peer, values) in send.filter(|(peer, _)| *peer != self.rank()) {
            let Some(all) = self.raw() else { break };
            for part in values.chunks(self.values_per_message()) {
                self.count_message(size_of_val(part));
                let (count, peer) = (checked(part.len()), checked(peer));
                // SAFETY: as for the receives.
                unsafe {
                    let (data, mut request) = (part.as_ptr().cast(), ffi::RSMPI_REQUEST_NULL);
                    ffi::MPI_Isend(data, count, ffi::RSMPI_DOUBLE, peer, 0, all, &mut request);
                    requests.push(request);
                }
            }
        }
        // SAFETY: every request was started above.
        unsafe { self.wait_for(&mut requests) };
    }

    /// Waits for some requests, and forgets them.
    ///
    /// # Safety
    /// Each must have been started and not yet waited for, and its buffer must be alive.
    pub(crate) unsafe fn wait_for(&self, requests: &mut Vec<ffi::MPI_Request>) {
        if !requests.is_empty() {
            let (count, first) = (checked(requests.len()), requests.as_mut_ptr());
            // SAFETY: the caller's promise.
            self.waiting(|| unsafe { ffi::MPI_Waitall(count, first, ffi::RSMPI_STATUSES_IGNORE) });
            requests.clear();
        }
    }

    /// Keeps a call that waits for other ranks out of [`work`](Self::work).
    pub(crate) fn waiting<T>(&self, call: impl FnOnce() -> T) -> T {
        let (began, result) = (processor_time(), call());
        self.0.waited.update(|waited| waited + (processor_time() - began));
        result
    }

    /// Waits for all ranks.
    pub fn barrier(&self) {
        if let Some(universe) = &self.0.universe {
            universe.world().barrier();
        }
    }

    /// Ends every rank of the job with `status`.
    pub fn abort(&self, status: i32) -> ! {
        launch::abort(status)
    }

    /// The communicator, unless this world is solo or a stand-in.
    pub(crate) fn raw(&self) -> Option<ffi::MPI_Comm> {
        let universe = self.0.universe.as_ref()?;
        Some(universe.world().as_raw())
    }

    pub(crate) fn overlap(&self) -> &Overlap {
        &self.0.overlap
    }

    pub(crate) fn values_per_message(&self) -> usize {
        self.0.message_limit.get() / size_of::<f64>()
    }

    pub(crate) fn count_message(&self, bytes: usize) {
        self.count(|traffic| {
            traffic.messages += 1;
            traffic.bytes += bytes as u64;
        });
    }

    fn count(&self, change: impl FnOnce(&mut Traffic)) {
        let mut traffic = self.traffic();
        change(&mut traffic);
        self.0.traffic.set(traffic);
    }
}

/// The greatest count that divides the ranks of every node. Collective.
fn common_share(world: &World) -> usize {
    let mut share = world.size();
    loop {
        let mut rest = [(world.ranks_on_node() % share) as f64];
        world.max(&mut rest);
        let mut rest = rest[0] as usize;
        if rest == 0 {
            return share;
        }
        while rest > 0 {
            (share, rest) = (rest, share % rest);
        }
    }
}
