//! Messages that travel while their sender works.

use std::ffi::c_int;

use mpi::ffi;

use crate::World;
use crate::overlap::{Departure, LINK_RATES};
use crate::world::checked;

/// The tag of box 0. It keeps these messages apart from all that block.
const TAG: c_int = 16;

impl World {
    /// 0.1, 0.3, 1, 3 and 10 Gbit/s, in bytes per second.
    pub const LINK_RATES: [f64; 5] = LINK_RATES;

    /// Of the bytes that this rank has sent so far, those that a link of each of the
    /// [rates](Self::LINK_RATES) carries in the [work](Self::work) between sending them and waiting for them.
    pub fn hidden_bytes(&self) -> [f64; LINK_RATES.len()] {
        self.overlap().hidden.get()
    }

    /// Lets MPI move on what is under way, which most libraries do only while they are being called.
    pub fn progress(&self) {
        self.overlap().now_and_then(|| {
            let Some(all) = self.raw() else { return };
            // No message has this tag, so the library finds none, and looks at the network.
            let (tag, mut found, mut status) = (TAG - 1, 0, std::mem::MaybeUninit::uninit());
            // SAFETY: the call only fills `found` and `status`.
            unsafe {
                ffi::MPI_Iprobe(ffi::RSMPI_ANY_SOURCE, tag, all, &mut found, status.as_mut_ptr())
            };
        });
    }
}

/// Where the two outgoing buffers of a rank go, and who fills its two incoming ones.
#[derive(Clone, Copy)]
pub(crate) struct Course {
    /// For each outgoing buffer: a rank, and which of its incoming buffers.
    pub to: [Option<(usize, usize)>; 2],
    pub from: [Option<usize>; 2],
}

impl Course {
    /// To and from the neighbours on the low and the high side.
    pub fn between(neighbours: [Option<usize>; 2]) -> Self {
        Self { to: [0, 1].map(|side| Some((neighbours[side]?, 1 - side))), from: neighbours }
    }
}

/// Two messages out and two in. Their buffers can be had only when none is under way.
///
/// Two ranks must start their transits in the same order.
pub(crate) struct Transit {
    world: World,
    outgoing: [Vec<f64>; 2],
    incoming: [Vec<f64>; 2],
    requests: Vec<ffi::MPI_Request>,
    departure: Option<Departure>,
}

impl Transit {
    pub fn new(world: &World) -> Self {
        let (outgoing, incoming) = Default::default();
        Self { world: world.clone(), outgoing, incoming, requests: Vec::new(), departure: None }
    }

    /// The buffers to fill, of `room` values each.
    pub fn outgoing(&mut self, room: usize) -> [&mut [f64]; 2] {
        self.finish();
        for buffer in self.outgoing.iter_mut().chain(&mut self.incoming) {
            if buffer.len() < room {
                *buffer = vec![0.0; room];
            }
        }
        self.outgoing.each_mut().map(|buffer| &mut buffer[..room])
    }

    /// Sends the first `lengths` values of the outgoing buffers. All ranks concerned give the same `room`.
    pub fn start(&mut self, course: Course, room: usize, lengths: [usize; 2]) {
        self.finish();
        let Self { world, outgoing, incoming, requests, departure } = self;
        let before = world.traffic().bytes;
        let (me, most, bits) = (world.rank(), world.values_per_message(), || {
            // SAFETY: the handle is a constant of the MPI library.
            unsafe { ffi::RSMPI_UINT64_T }
        });
        for (index, buffer) in incoming.iter_mut().enumerate() {
            let Some(peer) = course.from[index].filter(|&peer| peer != me) else { continue };
            let Some(all) = world.raw() else {
                // A stand-in hears what it tells the rank on its other side, or else the one on this side.
                let own = if course.to[1 - index].is_some() { 1 - index } else { index };
                buffer[..lengths[own]].copy_from_slice(&outgoing[own][..lengths[own]]);
                continue;
            };
            for part in buffer[..room].chunks_mut(most) {
                let (data, count) = (part.as_mut_ptr().cast(), checked(part.len()));
                // SAFETY: nothing touches or frees the buffer before `finish` has waited.
                unsafe {
                    let (tag, mut request) = (TAG + checked(index), ffi::RSMPI_REQUEST_NULL);
                    ffi::MPI_Irecv(data, count, bits(), checked(peer), tag, all, &mut request);
                    requests.push(request);
                }
            }
        }
        for ((buffer, length), to) in outgoing.iter().zip(lengths).zip(course.to) {
            let Some((peer, index)) = to else { continue };
            if peer == me {
                assert_eq!(course.from[index], Some(me), "that buffer waits for another rank");
                incoming[index][..length].copy_from_slice(&buffer[..length]);
                continue;
            }
            let Some(all) = world.raw() else { continue };
            // The receiver knows only the room, so every part of it gets a message, if an empty one.
            for first in (0..room).step_by(most) {
                let part = &buffer[first.min(length)..length.min(first + most)];
                world.count_message(size_of_val(part));
                let (data, count) = (part.as_ptr().cast(), checked(part.len()));
                // SAFETY: as for the receives.
                unsafe {
                    let (tag, mut request) = (TAG + checked(index), ffi::RSMPI_REQUEST_NULL);
                    ffi::MPI_Isend(data, count, bits(), checked(peer), tag, all, &mut request);
                    requests.push(request);
                }
            }
        }
        let bytes = (world.traffic().bytes - before) as usize;
        *departure = (!requests.is_empty()).then(|| world.overlap().depart(world.work(), bytes));
    }

    /// Waits for what was sent to this rank. Past its end a buffer holds anything.
    pub fn incoming(&mut self) -> [&[f64]; 2] {
        self.finish();
        self.arrived()
    }

    /// The same, once it has been waited for.
    pub fn arrived(&self) -> [&[f64]; 2] {
        assert!(self.requests.is_empty(), "the messages are still under way");
        self.incoming.each_ref().map(Vec::as_slice)
    }

    /// Waits, and gives the outgoing and the incoming buffers.
    pub fn buffers(&mut self) -> [&mut [Vec<f64>; 2]; 2] {
        self.finish();
        [&mut self.outgoing, &mut self.incoming]
    }

    fn finish(&mut self) {
        if let Some(departure) = self.departure.take() {
            self.world.overlap().await_arrival(self.world.work(), departure);
        }
        // SAFETY: every request has been started and not yet waited for, and the buffers are this transit's own.
        unsafe { self.world.wait_for(&mut self.requests) };
    }
}

impl Drop for Transit {
    fn drop(&mut self) {
        self.finish();
    }
}
