//! The kernel's notices of interfaces that come, go, and gain or lose their carrier, from rtnetlink.
//!
//! The notices are read directly. Asking for an interface's state instead would wait for the lock
//! that the kernel holds while it takes a link down, which is the very moment that matters.

use std::{
    collections::BTreeMap,
    io,
    os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd},
};

use nix::{
    errno::Errno,
    libc,
    sys::socket::{self, AddressFamily, MsgFlags, NetlinkAddr, SockFlag, SockProtocol, SockType},
};

/// The sizes of `nlmsghdr`, `ifinfomsg` and `rtattr`.
const HEADER_BYTES: usize = 16;
const LINK_BYTES: usize = 16;
const ATTRIBUTE_BYTES: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Link {
    pub index: u32,
    pub has_carrier: bool,
    pub mtu: usize,
}

pub struct CarrierWatch {
    socket: OwnedFd,
    buffer: Vec<u8>,
    links: BTreeMap<String, Link>,
}

impl CarrierWatch {
    pub fn open() -> io::Result<Self> {
        let (family, protocol) = (AddressFamily::Netlink, SockProtocol::NetlinkRoute);
        let socket = socket::socket(family, SockType::Raw, SockFlag::SOCK_CLOEXEC, protocol)?;
        socket::bind(socket.as_raw_fd(), &NetlinkAddr::new(0, libc::RTMGRP_LINK as u32))?;
        let mut watch = Self { socket, buffer: vec![0; 1 << 16], links: BTreeMap::new() };
        watch.ask_for_all()?;
        watch.read().map(|()| watch)
    }

    /// The interface of this name, as of the last [`Self::read`].
    pub fn link(&self, name: &str) -> Option<Link> {
        self.links.get(name).copied()
    }

    fn ask_for_all(&self) -> io::Result<()> {
        let mut request = [0; HEADER_BYTES + LINK_BYTES];
        let flags = (libc::NLM_F_REQUEST | libc::NLM_F_DUMP) as u16;
        request[..4].copy_from_slice(&((HEADER_BYTES + LINK_BYTES) as u32).to_ne_bytes());
        request[4..6].copy_from_slice(&libc::RTM_GETLINK.to_ne_bytes());
        request[6..8].copy_from_slice(&flags.to_ne_bytes());
        Ok(socket::send(self.socket.as_raw_fd(), &request, MsgFlags::empty()).map(drop)?)
    }

    /// Takes in all notices that wait, so that none is acted on that a later one has outdated.
    pub fn read(&mut self) -> io::Result<()> {
        loop {
            match socket::recv(self.socket.as_raw_fd(), &mut self.buffer, MsgFlags::MSG_DONTWAIT) {
                Ok(length) => {
                    let messages = records(&self.buffer[..length], |at| word(at, 0));
                    for (name, link, exists) in messages.filter_map(notice) {
                        // It may have been renamed.
                        self.links.retain(|_, known| known.index != link.index);
                        self.links.extend(exists.then_some((name, link)));
                    }
                }
                // Some notices were lost.
                Err(Errno::ENOBUFS) => {
                    self.links.retain(|name, _| crate::index_of(name).is_some());
                    self.ask_for_all()?
                }
                Err(Errno::EAGAIN | Errno::EINTR) => return Ok(()),
                Err(error) => return Err(error.into()),
            }
        }
    }
}

impl AsFd for CarrierWatch {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}

fn word(bytes: &[u8], at: usize) -> Option<u32> {
    bytes.get(at..)?.first_chunk().copied().map(u32::from_ne_bytes)
}

fn half_word(bytes: &[u8], at: usize) -> Option<u16> {
    bytes.get(at..)?.first_chunk().copied().map(u16::from_ne_bytes)
}

/// Splits messages or attributes. Each begins with its length, and is padded to four bytes.
fn records(mut rest: &[u8], length: fn(&[u8]) -> Option<u32>) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let record = rest.get(..length(rest).filter(|&length| length > 0)? as usize)?;
        rest = rest.get(record.len().next_multiple_of(4)..).unwrap_or_default();
        Some(record)
    })
}

/// An interface's name and state, and whether it still exists.
fn notice(message: &[u8]) -> Option<(String, Link, bool)> {
    let kind = half_word(message, 4)?;
    // A bridge tells of its ports in another address family.
    let is_link = message.get(HEADER_BYTES) == Some(&(libc::AF_UNSPEC as u8));
    if !is_link || ![libc::RTM_NEWLINK, libc::RTM_DELLINK].contains(&kind) {
        return None;
    }
    let has_carrier = word(message, HEADER_BYTES + 8)? & libc::IFF_LOWER_UP as u32 != 0;
    let attributes = message.get(HEADER_BYTES + LINK_BYTES..)?;
    let attribute = |wanted| {
        let mut all = records(attributes, |at| half_word(at, 0).map(u32::from));
        all.find(|attribute| half_word(attribute, 2) == Some(wanted))?.get(ATTRIBUTE_BYTES..)
    };
    let name = std::ffi::CStr::from_bytes_until_nul(attribute(libc::IFLA_IFNAME)?).ok()?;
    let (index, mtu) = (word(message, HEADER_BYTES + 4)?, word(attribute(libc::IFLA_MTU)?, 0)?);
    let link = Link { index, has_carrier, mtu: mtu as usize };
    Some((name.to_str().ok()?.into(), link, kind == libc::RTM_NEWLINK))
}
