//! The frames of a Linux network interface, in bulk, and each behind a virtio header.
//!
//! IP has one socket and ring, and all other frames have another. So a flood of packets fills no
//! queue that a probe or an ARP request needs. Frames keep their order unless IP has a backlog.

use std::{
    io,
    os::fd::{AsFd, AsRawFd, BorrowedFd},
    sync::Arc,
};

use nix::{
    errno::Errno,
    libc::{self, tpacket2_hdr},
    sys::socket::{self, MsgFlags, sockopt},
};
use socket2::{Domain, SockFilter, Socket, Type};

use crate::{
    Loss, Sender, VIRTIO_HEADER_BYTES,
    ring::{self, Ring},
};

/// An IPv6 packet of 65,535 bytes and its own header, in a frame with two VLAN tags.
const LONGEST_FRAME: usize = 22 + 40 + 65_535;
const IP_SLOTS: usize = 2048;
const OTHER_SLOTS: usize = 512;
/// For the frames that are too long for a slot, and for those that wait to leave.
const BUFFER_BYTES: usize = 2 << 20;
/// This takes the first band of Linux's classic queue.
const INTERACTIVE_PRIORITY: i32 = 6;

pub struct Arrival<'a> {
    /// A virtio header, and then the frame.
    pub bytes: &'a mut [u8],
    /// Linux takes a frame's VLAN tag off.
    pub vlan_tag: Option<[u8; 4]>,
}

struct Lane {
    socket: Arc<Socket>,
    ring: Ring,
}

pub struct Interface {
    ip: Lane,
    other: Lane,
    sender: Sender,
    index: u32,
    long_frame: Vec<u8>,
}

/// What this process may do with interfaces.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Privileges {
    /// It lacks CAP_NET_RAW.
    None,
    /// It lacks CAP_NET_ADMIN, so its buffers stay within the system's limits.
    Raw,
    All,
}

impl Privileges {
    pub fn own() -> Self {
        match packet_socket().map(|it| socket::setsockopt(&it, sockopt::RcvBufForce, &0)) {
            Err(_) => Self::None,
            Ok(Err(_)) => Self::Raw,
            Ok(Ok(())) => Self::All,
        }
    }
}

/// It hears nothing until it is bound.
pub(crate) fn packet_socket() -> io::Result<Socket> {
    Socket::new(Domain::PACKET, Type::RAW.nonblocking(), None)
}

/// Classic BPF that keeps the IP frames, or else all others.
fn lane_filter(keeps_ip: bool) -> [SockFilter; 5] {
    let skip_if = |kind: i32, skipped| {
        SockFilter::new((libc::BPF_JMP | libc::BPF_JEQ) as u16, skipped, 0, kind as u32)
    };
    let keep = |keeps| SockFilter::new(libc::BPF_RET as u16, 0, 0, u32::MAX * u32::from(keeps));
    [
        SockFilter::new((libc::BPF_LD | libc::BPF_ABS | libc::BPF_H) as u16, 0, 0, 12),
        skip_if(libc::ETH_P_IP, 2),
        skip_if(libc::ETH_P_IPV6, 1),
        keep(!keeps_ip),
        keep(keeps_ip),
    ]
}

impl Lane {
    fn open(index: u32, is_ip: bool) -> io::Result<Self> {
        let socket = packet_socket()?;
        socket::setsockopt(&socket, sockopt::RcvBufForce, &BUFFER_BYTES)
            .or_else(|_| socket::setsockopt(&socket, sockopt::RcvBuf, &BUFFER_BYTES))?;
        socket::setsockopt(&socket, sockopt::SndBufForce, &BUFFER_BYTES)
            .or_else(|_| socket::setsockopt(&socket, sockopt::SndBuf, &BUFFER_BYTES))?;
        if !is_ip {
            socket::setsockopt(&socket, sockopt::Priority, &INTERACTIVE_PRIORITY)?;
        }
        socket.attach_filter(&lane_filter(is_ip))?;
        // With the last of these, a frame that is too long for its slot also waits in the socket.
        for option in
            [libc::PACKET_VNET_HDR, libc::PACKET_IGNORE_OUTGOING, libc::PACKET_COPY_THRESH]
        {
            ring::set_option(&socket, option, &1)?;
        }
        let ring = Ring::new(&socket, if is_ip { IP_SLOTS } else { OTHER_SLOTS })?;
        ring::bind(&socket, index)?;
        Ok(Self { socket: Arc::new(socket), ring })
    }

    fn next_time(&self) -> Option<(u32, u32)> {
        self.ring.peek().map(|header| (header.tp_sec, header.tp_nsec))
    }

    fn take(&mut self, long_frame: &mut [u8], arrived: impl FnOnce(Result<Arrival<'_>, Loss>)) {
        self.ring.take(|header, slot| {
            let start = usize::from(header.tp_mac).wrapping_sub(VIRTIO_HEADER_BYTES);
            let length = VIRTIO_HEADER_BYTES + header.tp_len as usize;
            let bytes = match header.tp_status & libc::TP_STATUS_COPY {
                // The socket had no room for the rest of it.
                0 if header.tp_snaplen < header.tp_len => Err(Loss::RingFull),
                0 => slot
                    .get_mut(start..)
                    .and_then(|rest| rest.get_mut(..length))
                    .ok_or(Loss::RingFull),
                _ => read_long_frame(&self.socket, long_frame),
            };
            arrived(bytes.map(|bytes| Arrival { bytes, vlan_tag: vlan_tag(&header) }));
        });
    }
}

fn read_long_frame<'a>(socket: &Socket, buffer: &'a mut [u8]) -> Result<&'a mut [u8], Loss> {
    loop {
        match socket::recv(socket.as_raw_fd(), buffer, MsgFlags::MSG_TRUNC) {
            Ok(length) => return buffer.get_mut(..length).ok_or(Loss::Oversized),
            // This is news of the interface, and the frame comes next.
            Err(Errno::ENETDOWN) => {}
            Err(_) => return Err(Loss::RingFull),
        }
    }
}

fn vlan_tag(header: &tpacket2_hdr) -> Option<[u8; 4]> {
    let tag = u32::from(header.tp_vlan_tpid) << 16 | u32::from(header.tp_vlan_tci);
    (header.tp_status & libc::TP_STATUS_VLAN_VALID != 0).then_some(tag.to_be_bytes())
}

impl Interface {
    /// Needs CAP_NET_RAW. This takes some tens of milliseconds, and so does dropping it.
    pub fn open(index: u32) -> io::Result<Self> {
        let (ip, other) = (Lane::open(index, true)?, Lane::open(index, false)?);
        // The interface is promiscuous for as long as the socket is open.
        let membership = libc::packet_mreq {
            mr_ifindex: index as i32,
            mr_type: libc::PACKET_MR_PROMISC as u16,
            mr_alen: 0,
            mr_address: [0; 8],
        };
        ring::set_option(&ip.socket, libc::PACKET_ADD_MEMBERSHIP, &membership)?;
        let sender = Sender { ip: ip.socket.clone(), other: other.socket.clone() };
        Ok(Self {
            ip,
            other,
            sender,
            index,
            long_frame: vec![0; VIRTIO_HEADER_BYTES + LONGEST_FRAME],
        })
    }

    pub fn index(&self) -> u32 {
        self.index
    }

    /// What to [`wait`](crate::wait) on.
    pub fn sockets(&self) -> [BorrowedFd<'_>; 2] {
        [self.ip.socket.as_fd(), self.other.socket.as_fd()]
    }

    /// Hands over the frames that have come, once [`wait`](crate::wait) has said so. `arrived` says
    /// how many packets each was. IP stops after `budget` of them, and the other frames after as many.
    pub fn receive(
        &mut self,
        budget: usize,
        mut arrived: impl FnMut(Result<Arrival<'_>, Loss>) -> usize,
    ) {
        let mut spent = [0, 0];
        loop {
            let ip_time = || self.ip.next_time().filter(|_| spent[0] < budget);
            let (ip, other) = (ip_time(), self.other.next_time().filter(|_| spent[1] < budget));
            // An earlier packet may have come between the two looks.
            let (lane, spent) = match (ip.or_else(|| other.and_then(|_| ip_time())), other) {
                (None, None) => break,
                (Some(ip), other) if other.is_none_or(|other| ip <= other) => {
                    (&mut self.ip, &mut spent[0])
                }
                _ => (&mut self.other, &mut spent[1]),
            };
            lane.take(&mut self.long_frame, |arrival| *spent += arrived(arrival).max(1));
        }
        // The wait was ended by the news that the interface is down, and would be again.
        if spent == [0, 0] {
            let _ = (self.ip.socket.take_error(), self.other.socket.take_error());
        }
    }

    pub fn sender(&self) -> &Sender {
        &self.sender
    }

    /// The frames that have found a ring full since the last call.
    pub fn take_drops(&self) -> u64 {
        [&self.ip, &self.other].iter().map(|lane| u64::from(ring::take_drops(&lane.socket))).sum()
    }
}
