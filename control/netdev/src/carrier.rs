//! The kernel's notices of interfaces that gain or lose their carrier, from rtnetlink.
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

pub struct CarrierWatch {
    socket: OwnedFd,
    buffer: Vec<u8>,
}

impl CarrierWatch {
    /// The first notices give the present state of every interface.
    pub fn open() -> io::Result<Self> {
        let (family, protocol) = (AddressFamily::Netlink, SockProtocol::NetlinkRoute);
        let socket = socket::socket(family, SockType::Raw, SockFlag::SOCK_CLOEXEC, protocol)?;
        socket::bind(socket.as_raw_fd(), &NetlinkAddr::new(0, libc::RTMGRP_LINK as u32))?;
        let watch = Self { socket, buffer: vec![0; 1 << 16] };
        watch.ask_for_all().map(|()| watch)
    }

    fn ask_for_all(&self) -> io::Result<()> {
        let mut request = [0; HEADER_BYTES + LINK_BYTES];
        let flags = (libc::NLM_F_REQUEST | libc::NLM_F_DUMP) as u16;
        request[..4].copy_from_slice(&((HEADER_BYTES + LINK_BYTES) as u32).to_ne_bytes());
        request[4..6].copy_from_slice(&libc::RTM_GETLINK.to_ne_bytes());
        request[6..8].copy_from_slice(&flags.to_ne_bytes());
        Ok(socket::send(self.socket.as_raw_fd(), &request, MsgFlags::empty()).map(drop)?)
    }

    /// Gives the name of each interface that there is news of, and whether it has a carrier. Only
    /// its latest notice counts, since the earlier ones may have waited for long.
    pub fn read(&mut self) -> io::Result<BTreeMap<String, bool>> {
        let mut news = BTreeMap::new();
        loop {
            match socket::recv(self.socket.as_raw_fd(), &mut self.buffer, MsgFlags::MSG_DONTWAIT) {
                Ok(length) => {
                    let messages = records(&self.buffer[..length], |at| word(at, 0));
                    news.extend(messages.filter_map(notice));
                }
                // Some notices were lost.
                Err(Errno::ENOBUFS) => self.ask_for_all()?,
                Err(Errno::EAGAIN | Errno::EINTR) => return Ok(news),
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

fn notice(message: &[u8]) -> Option<(String, bool)> {
    let kind = half_word(message, 4)?;
    // A bridge tells of its ports in another address family.
    let is_link = message.get(HEADER_BYTES) == Some(&(libc::AF_UNSPEC as u8));
    if !is_link || ![libc::RTM_NEWLINK, libc::RTM_DELLINK].contains(&kind) {
        return None;
    }
    let has_carrier = word(message, HEADER_BYTES + 8)? & libc::IFF_LOWER_UP as u32 != 0;
    let attributes = message.get(HEADER_BYTES + LINK_BYTES..)?;
    let name = records(attributes, |at| half_word(at, 0).map(u32::from))
        .find(|attribute| half_word(attribute, 2) == Some(libc::IFLA_IFNAME))?;
    let name = std::ffi::CStr::from_bytes_until_nul(name.get(ATTRIBUTE_BYTES..)?).ok()?;
    Some((name.to_str().ok()?.into(), kind == libc::RTM_NEWLINK && has_carrier))
}
