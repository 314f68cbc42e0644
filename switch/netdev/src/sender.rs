//! Sends frames by an interface, in bulk.

use std::{io::IoSlice, os::fd::AsRawFd, sync::Arc};

use nix::{
    errno::Errno,
    sys::socket::{MsgFlags, MultiHeaders, sendmmsg},
};
use socket2::Socket;

pub const VIRTIO_HEADER_BYTES: usize = 10;
/// The most that the kernel sends for one call.
const MOST_SENT: usize = 1024;

/// Why a frame got no further than an interface.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Loss {
    RingFull,
    Oversized,
    QueueFull,
    Down,
}

#[derive(Clone)]
pub struct Sender {
    pub(crate) ip: Arc<Socket>,
    pub(crate) other: Arc<Socket>,
}

/// `bytes` are a virtio header and a frame.
pub fn is_ip(bytes: &[u8]) -> bool {
    matches!(bytes.get(VIRTIO_HEADER_BYTES + 12..), Some([0x08, 0x00, ..] | [0x86, 0xdd, ..]))
}

impl Sender {
    /// Each frame follows a virtio header. One that the interface cannot take now is lost, as on a
    /// wire, and `lost` is given it with the reason.
    pub fn send<'a>(
        &self,
        frames: impl Iterator<Item = &'a [u8]>,
        mut lost: impl FnMut(&[u8], Loss),
    ) {
        let frames: Vec<_> = frames.map(|frame| [IoSlice::new(frame)]).collect();
        for mut run in frames.chunk_by(|[a], [b]| is_ip(a) == is_ip(b)) {
            let socket = if is_ip(&run[0][0]) { &self.ip } else { &self.other }.as_raw_fd();
            let mut headers = MultiHeaders::<()>::preallocate(run.len().min(MOST_SENT), None);
            while let [[first], ..] = run {
                let sent =
                    sendmmsg(socket, &mut headers, run, [None; MOST_SENT], [], MsgFlags::empty());
                let done = sent.map(Iterator::count).unwrap_or_else(|error| {
                    let loss = match error {
                        Errno::EAGAIN | Errno::ENOBUFS | Errno::ENOMEM => Loss::QueueFull,
                        Errno::EMSGSIZE => Loss::Oversized,
                        _ => Loss::Down,
                    };
                    lost(first, loss);
                    1
                });
                run = &run[done..];
            }
        }
    }
}
