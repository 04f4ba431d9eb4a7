//! Messages that travel while their sender works.

use std::ffi::c_int;

use mpi::ffi;

use crate::World;
use crate::world::checked;

/// The tag of box 0. It keeps these messages apart from all that block.
const TAG: c_int = 16;

/// Where the two outgoing buffers of a rank go, and who fills its two incoming ones.
#[derive(Clone, Copy)]
pub(crate) struct Course {
    /// For each outgoing buffer: a rank, and which of its incoming buffers.
    pub to: [Option<(usize, usize)>; 2],
    pub from: [Option<usize>; 2],
}

/// Two messages out and two in. Their buffers can be had only when none is under way.
///
/// Two ranks must start their transits in the same order.
pub(crate) struct Transit {
    world: World,
    outgoing: [Vec<f64>; 2],
    incoming: [Vec<f64>; 2],
    requests: Vec<ffi::MPI_Request>,
}

impl Transit {
    pub fn new(world: &World) -> Self {
        let (outgoing, incoming) = Default::default();
        Self { world: world.clone(), outgoing, incoming, requests: Vec::new() }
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
        let Self { world, outgoing, incoming, requests } = self;
        let (me, most, bits) = (world.rank(), world.values_per_message(), || {
            // SAFETY: the handle is a constant of the MPI library.
            unsafe { ffi::RSMPI_UINT64_T }
        });
        for (index, buffer) in incoming.iter_mut().enumerate() {
            let Some(peer) = course.from[index].filter(|&peer| peer != me) else { continue };
            let Some(all) = world.raw() else {
                buffer[..room].fill(0.0);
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
    }

    /// Lets MPI move the messages on, which most libraries do only while they are being called.
    pub fn advance(&mut self) {
        if self.requests.is_empty() {
            return;
        }
        let (count, mut done) = (checked(self.requests.len()), 0);
        // SAFETY: every request has been started and not yet waited for.
        unsafe {
            ffi::MPI_Testall(
                count,
                self.requests.as_mut_ptr(),
                &mut done,
                ffi::RSMPI_STATUSES_IGNORE,
            )
        };
        if done != 0 {
            self.requests.clear();
        }
    }

    /// Waits for what was sent to this rank. Past its end a buffer holds anything.
    pub fn incoming(&mut self) -> [&[f64]; 2] {
        self.finish();
        self.incoming.each_ref().map(Vec::as_slice)
    }

    fn finish(&mut self) {
        // SAFETY: as in `advance`, and the buffers are this transit's own.
        unsafe { self.world.wait_for(&mut self.requests) };
    }
}

impl Drop for Transit {
    fn drop(&mut self) {
        self.finish();
    }
}
