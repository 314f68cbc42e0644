//! A packet socket's receive ring, and the calls that nix lacks. All of twinpath's unsafe code is here.
//!
//! The ring is memory shared with the kernel, in slots of one frame each. A slot's first word says
//! whose it is. The kernel fills a slot and then hands it over, and leaves it alone until it is
//! handed back.

#![allow(unsafe_code, reason = "no safe wrapper has packet rings with virtio headers")]

use std::{
    ffi::c_void,
    num::NonZeroUsize,
    os::fd::AsRawFd,
    ptr::NonNull,
    sync::atomic::{AtomicU32, Ordering},
};

use nix::{
    errno::Errno,
    libc::{self, tpacket2_hdr},
    sys::mman::{MapFlags, ProtFlags, mmap, munmap},
};
use socket2::Socket;

/// A slot has room for a frame of an MTU of about 1,950.
const SLOT_BYTES: usize = 2048;
/// This is a whole number of pages on every system.
const BLOCK_BYTES: usize = 64 << 10;

pub struct Ring {
    memory: NonNull<c_void>,
    slots: usize,
    next: usize,
}

// SAFETY: the mapping belongs to this value alone, and to no thread.
unsafe impl Send for Ring {}

impl Ring {
    /// `slots` must be a multiple of 32.
    pub fn new(socket: &Socket, slots: usize) -> nix::Result<Self> {
        let length = NonZeroUsize::new(slots * SLOT_BYTES).ok_or(Errno::EINVAL)?;
        let request = libc::tpacket_req {
            tp_block_size: BLOCK_BYTES as u32,
            tp_block_nr: (length.get() / BLOCK_BYTES) as u32,
            tp_frame_size: SLOT_BYTES as u32,
            tp_frame_nr: slots as u32,
        };
        set_option(socket, libc::PACKET_VERSION, &(libc::tpacket_versions::TPACKET_V2 as i32))?;
        set_option(socket, libc::PACKET_RX_RING, &request)?;
        let access = ProtFlags::PROT_READ | ProtFlags::PROT_WRITE;
        // SAFETY: the kernel picks the address, so nothing is mapped over.
        let memory = unsafe { mmap(None, length, access, MapFlags::MAP_SHARED, socket, 0) }?;
        Ok(Self { memory, slots, next: 0 })
    }

    fn slot(&self) -> *mut u8 {
        self.memory.as_ptr().cast::<u8>().wrapping_add(self.next * SLOT_BYTES)
    }

    fn status(&self) -> &AtomicU32 {
        // SAFETY: the slot is aligned and within the mapping, and the kernel writes this word whole.
        unsafe { AtomicU32::from_ptr(self.slot().cast()) }
    }

    /// The header of the oldest frame, if there is one.
    pub fn peek(&self) -> Option<tpacket2_hdr> {
        let is_ours = self.status().load(Ordering::Acquire) & libc::TP_STATUS_USER != 0;
        // SAFETY: the slot is ours, and begins with this header.
        is_ours.then(|| unsafe { self.slot().cast::<tpacket2_hdr>().read() })
    }

    /// Lends out the oldest frame's header and slot, if there is one, and then frees the slot.
    pub fn take(&mut self, read: impl FnOnce(tpacket2_hdr, &mut [u8])) {
        let Some(header) = self.peek() else { return };
        // SAFETY: the slot is ours until the store below, which the loan cannot outlive.
        read(header, unsafe { std::slice::from_raw_parts_mut(self.slot(), SLOT_BYTES) });
        self.status().store(libc::TP_STATUS_KERNEL, Ordering::Release);
        self.next = if self.next + 1 == self.slots { 0 } else { self.next + 1 };
    }
}

impl Drop for Ring {
    fn drop(&mut self) {
        // SAFETY: this is the whole mapping, and no loan of it is left.
        let _ = unsafe { munmap(self.memory, self.slots * SLOT_BYTES) };
    }
}

pub fn set_option<T>(socket: &Socket, name: libc::c_int, value: &T) -> nix::Result<()> {
    let (pointer, length) = (std::ptr::from_ref(value).cast(), size_of::<T>() as libc::socklen_t);
    // SAFETY: the kernel reads `length` bytes of a live value.
    let result =
        unsafe { libc::setsockopt(socket.as_raw_fd(), libc::SOL_PACKET, name, pointer, length) };
    Errno::result(result).map(drop)
}

/// The frames that the kernel could not put into the ring since the last call.
pub fn take_drops(socket: &Socket) -> u32 {
    let mut counts = libc::tpacket_stats { tp_packets: 0, tp_drops: 0 };
    let (pointer, mut length) = ((&raw mut counts).cast(), size_of_val(&counts) as libc::socklen_t);
    let (socket, name) = (socket.as_raw_fd(), libc::PACKET_STATISTICS);
    // SAFETY: the kernel writes at most `length` bytes to a live value.
    unsafe { libc::getsockopt(socket, libc::SOL_PACKET, name, pointer, &mut length) };
    counts.tp_drops
}

/// Makes a packet socket hear all the frames of one interface.
pub fn bind(socket: &Socket, index: u32) -> nix::Result<()> {
    let address = libc::sockaddr_ll {
        sll_family: libc::AF_PACKET as u16,
        sll_protocol: (libc::ETH_P_ALL as u16).to_be(),
        sll_ifindex: index as i32,
        sll_hatype: 0,
        sll_pkttype: 0,
        sll_halen: 0,
        sll_addr: [0; 8],
    };
    let (pointer, length) = ((&raw const address).cast(), size_of_val(&address) as libc::socklen_t);
    // SAFETY: the kernel reads `length` bytes of a live value.
    Errno::result(unsafe { libc::bind(socket.as_raw_fd(), pointer, length) }).map(drop)
}
