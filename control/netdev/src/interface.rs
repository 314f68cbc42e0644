//! The frames of a Linux network interface, through a packet socket.

use std::{
    io::{self, IoSliceMut},
    os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd},
};

use nix::{
    errno::Errno,
    ifaddrs::getifaddrs,
    libc,
    sys::socket::{
        self, AddressFamily, ControlMessageOwned, LinkAddr, MsgFlags, RecvMsg, SockFlag,
        SockProtocol, SockType, sockopt,
    },
};

const RECEIVE_BUFFER_BYTES: usize = 2 << 20;
const ADDRESS_BYTES: usize = 12;
const VLAN_TAG_BYTES: usize = 4;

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

/// Linux takes a frame's VLAN tag off, and gives it in a `tpacket_auxdata`.
fn vlan_tag(note: ControlMessageOwned) -> Option<[u8; VLAN_TAG_BYTES]> {
    let ControlMessageOwned::Unknown(note) = note else { return None };
    let [s0, s1, s2, s3, .., c0, c1, p0, p1] = *note.data_bytes.first_chunk::<20>()?;
    let [protocol, control] = [[p0, p1], [c0, c1]].map(|word| u32::from(u16::from_ne_bytes(word)));
    let has_tag = u32::from_ne_bytes([s0, s1, s2, s3]) & libc::TP_STATUS_VLAN_VALID != 0;
    has_tag.then_some((protocol << 16 | control).to_be_bytes())
}

impl Interface {
    /// Needs CAP_NET_RAW.
    pub fn open(name: &str) -> io::Result<Self> {
        let (socket, index) = bound_socket(name)?;
        // Only CAP_NET_ADMIN may exceed the system's limit.
        socket::setsockopt(&socket, sockopt::RcvBufForce, &RECEIVE_BUFFER_BYTES)
            .or_else(|_| socket::setsockopt(&socket, sockopt::RcvBuf, &RECEIVE_BUFFER_BYTES))?;
        let interface = Self { socket, index };
        // The interface is promiscuous for as long as the socket is open.
        let membership = libc::packet_mreq {
            mr_ifindex: index as i32,
            mr_type: libc::PACKET_MR_PROMISC as u16,
            mr_alen: 0,
            mr_address: [0; 8],
        };
        interface.set_option(libc::PACKET_ADD_MEMBERSHIP, &membership)?;
        interface.set_option(libc::PACKET_AUXDATA, &1)?;
        Ok(interface)
    }

    #[allow(unsafe_code, reason = "nix has no wrapper for the options of packet sockets")]
    fn set_option<T>(&self, name: libc::c_int, value: &T) -> nix::Result<()> {
        let (pointer, length) =
            (std::ptr::from_ref(value).cast(), size_of::<T>() as libc::socklen_t);
        // SAFETY: the socket is open, and the kernel reads `length` bytes of a live value.
        let result = unsafe {
            libc::setsockopt(self.socket.as_raw_fd(), libc::SOL_PACKET, name, pointer, length)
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
        let (mut notes, mut parts) = ([0; 64], [IoSliceMut::new(&mut buffer[VLAN_TAG_BYTES..])]);
        let socket = self.socket.as_raw_fd();
        let (length, tag) = match socket::recvmsg::<LinkAddr>(
            socket,
            &mut parts,
            Some(&mut notes),
            MsgFlags::empty(),
        ) {
            // Until it was bound, the socket heard every interface.
            Ok(got @ RecvMsg { address: Some(from), .. })
                if from.ifindex() == self.index && from.pkttype() != libc::PACKET_OUTGOING =>
            {
                (got.bytes, got.cmsgs()?.find_map(vlan_tag))
            }
            Ok(_) | Err(Errno::EINTR | Errno::ENETDOWN) => return Ok(None),
            Err(error) => return Err(error.into()),
        };
        let frame = &mut buffer[..VLAN_TAG_BYTES + length];
        let Some(tag) = tag else { return Ok(Some(&frame[VLAN_TAG_BYTES..])) };
        frame.copy_within(VLAN_TAG_BYTES..VLAN_TAG_BYTES + ADDRESS_BYTES, 0);
        frame[ADDRESS_BYTES..][..VLAN_TAG_BYTES].copy_from_slice(&tag);
        Ok(Some(frame))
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
