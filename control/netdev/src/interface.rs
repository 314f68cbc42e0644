//! The frames of a Linux network interface, through a packet socket.

use std::{
    io,
    os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd},
};

use nix::{
    errno::Errno,
    ifaddrs::getifaddrs,
    libc,
    sys::socket::{
        self, AddressFamily, LinkAddr, MsgFlags, SockFlag, SockProtocol, SockType, sockopt,
    },
};

const RECEIVE_BUFFER_BYTES: usize = 2 << 20;

pub struct Interface {
    socket: OwnedFd,
    index: usize,
}

/// Gives a packet socket for all of an interface's frames, and the interface's index.
pub(crate) fn bound_socket(name: &str) -> io::Result<(OwnedFd, usize)> {
    let mut named = getifaddrs()?.filter(|interface| interface.interface_name == name);
    let address = named
        .find_map(|interface| interface.address?.as_link_addr().copied())
        .ok_or(Errno::ENODEV)?;
    let socket = socket::socket(
        AddressFamily::Packet,
        SockType::Raw,
        SockFlag::SOCK_CLOEXEC,
        SockProtocol::EthAll,
    )?;
    socket::bind(socket.as_raw_fd(), &address)?;
    Ok((socket, address.ifindex()))
}

impl Interface {
    /// Needs CAP_NET_RAW.
    pub fn open(name: &str) -> io::Result<Self> {
        let (socket, index) = bound_socket(name)?;
        // Only CAP_NET_ADMIN may exceed the system's limit.
        socket::setsockopt(&socket, sockopt::RcvBufForce, &RECEIVE_BUFFER_BYTES)
            .or_else(|_| socket::setsockopt(&socket, sockopt::RcvBuf, &RECEIVE_BUFFER_BYTES))?;
        let interface = Self { socket, index };
        interface.receive_everything()?;
        Ok(interface)
    }

    /// Makes the interface promiscuous for as long as the socket is open.
    #[allow(unsafe_code, reason = "nix has no wrapper for this socket option")]
    fn receive_everything(&self) -> nix::Result<()> {
        let request = libc::packet_mreq {
            mr_ifindex: self.index as i32,
            mr_type: libc::PACKET_MR_PROMISC as u16,
            mr_alen: 0,
            mr_address: [0; 8],
        };
        let (pointer, length) =
            ((&raw const request).cast(), size_of_val(&request) as libc::socklen_t);
        // SAFETY: the socket is open, and the kernel reads `length` bytes of a live `packet_mreq`.
        let result = unsafe {
            libc::setsockopt(
                self.socket.as_raw_fd(),
                libc::SOL_PACKET,
                libc::PACKET_ADD_MEMBERSHIP,
                pointer,
                length,
            )
        };
        Errno::result(result).map(drop)
    }

    /// A frame that the interface cannot take now is lost, as on a wire.
    pub fn send(&self, frame: &[u8]) {
        let _ = socket::send(self.socket.as_raw_fd(), frame, MsgFlags::MSG_DONTWAIT);
    }

    /// Hands over each frame that arrives, also after the interface has been down, until an error.
    pub fn listen(&self, mut arrived: impl FnMut(&[u8])) -> io::Error {
        let mut buffer = vec![0; 1 << 16];
        loop {
            match self.receive(&mut buffer) {
                Ok(frame) => frame.into_iter().for_each(&mut arrived),
                Err(error) => return error,
            }
        }
    }

    /// Waits for the socket's next frame or notice. Gives `None` unless that is a frame that arrived.
    pub fn receive<'a>(&self, buffer: &'a mut [u8]) -> io::Result<Option<&'a [u8]>> {
        match socket::recvfrom::<LinkAddr>(self.socket.as_raw_fd(), buffer) {
            // Until it was bound, the socket heard every interface.
            Ok((length, Some(from)))
                if from.ifindex() == self.index && from.pkttype() != libc::PACKET_OUTGOING =>
            {
                Ok(Some(&buffer[..length]))
            }
            Ok(_) | Err(Errno::EINTR | Errno::ENETDOWN) => Ok(None),
            Err(error) => Err(error.into()),
        }
    }

    pub fn index(&self) -> usize {
        self.index
    }
}

impl AsFd for Interface {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}
