//! Linux network interfaces: their frames, carrier and traffic. On other systems the crate is empty.

#![cfg(target_os = "linux")]

mod carrier;
mod interface;
mod ring;
mod sender;
mod traffic;

use std::{
    io,
    os::fd::{AsFd, BorrowedFd},
    time::Duration,
};

pub use carrier::{CarrierWatch, Link};
pub use interface::{Arrival, Interface, Privileges};
use nix::{
    errno::Errno,
    poll::{PollFd, PollFlags, ppoll},
    sys::eventfd::{EfdFlags, EventFd},
};
pub use sender::{Loss, Sender, VIRTIO_HEADER_BYTES, is_ip};
pub use traffic::TrafficWatch;

/// Waits until some of the sockets can be read, or the time is up, and says which can.
pub fn wait<'a>(
    sockets: impl IntoIterator<Item = BorrowedFd<'a>>,
    time: Duration,
) -> io::Result<Vec<bool>> {
    let polled = sockets.into_iter().map(|socket| PollFd::new(socket, PollFlags::POLLIN));
    let mut polled: Vec<_> = polled.collect();
    match ppoll(&mut polled, Some(time.into()), None) {
        Ok(_) | Err(Errno::EINTR) => {}
        Err(error) => return Err(error.into()),
    }
    Ok(polled.iter().map(|socket| socket.any().unwrap_or(true)).collect())
}

/// The index of the interface of this name, if there is one.
pub fn index_of(name: &str) -> Option<u32> {
    nix::net::if_::if_nametoindex(name).ok()
}

/// Lets one thread end another's [`wait`].
pub struct Bell(EventFd);

impl Bell {
    pub fn new() -> io::Result<Self> {
        Ok(Self(EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK)?))
    }

    pub fn ring(&self) {
        let _ = self.0.write(1);
    }

    pub fn silence(&self) {
        let _ = self.0.read();
    }
}

impl AsFd for Bell {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
