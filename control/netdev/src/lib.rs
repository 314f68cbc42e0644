//! Linux network interfaces: their frames, carrier and traffic. On other systems the crate is empty.

#![cfg(target_os = "linux")]

mod carrier;
mod interface;
mod traffic;

use std::{io, os::fd::BorrowedFd, time::Duration};

pub use carrier::CarrierWatch;
pub use interface::Interface;
use nix::{
    errno::Errno,
    poll::{PollFd, PollFlags, ppoll},
};
pub use traffic::TrafficWatch;

/// Waits until some of the sockets can be read, or the time is up, and says which can.
pub fn wait<const N: usize>(sockets: [BorrowedFd; N], time: Duration) -> io::Result<[bool; N]> {
    let mut polled = sockets.map(|socket| PollFd::new(socket, PollFlags::POLLIN));
    match ppoll(&mut polled, Some(time.into()), None) {
        Ok(_) | Err(Errno::EINTR) => Ok(polled.map(|socket| socket.any().unwrap_or(true))),
        Err(error) => Err(error.into()),
    }
}

/// Whether an interface of this name exists.
pub fn exists(name: &str) -> bool {
    nix::net::if_::if_nametoindex(name).is_ok()
}
