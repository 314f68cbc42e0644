//! Whether a switch sends traffic by an interface.
//!
//! A packet socket keeps the first few IP packets that leave, and the kernel discards the rest for
//! lack of room. The interface's counters would not do, since they count the probes too.

use std::{io, mem::MaybeUninit};

use nix::libc;
use socket2::{SockFilter, Socket};

use crate::{interface::packet_socket, ring};

/// More packets than this do not fit the smallest receive buffer.
const MOST_KEPT: usize = 16;

/// Classic BPF that keeps one byte of each outgoing IPv4 packet, unless its options begin with
/// `ignored`. In the fabric, IPv6 is wrapped in IPv4.
fn outgoing_ip(ignored: [u8; 2]) -> [SockFilter; 10] {
    let load = |size, at| SockFilter::new((libc::BPF_LD | libc::BPF_ABS | size) as u16, 0, 0, at);
    let skip = |if_equal, otherwise, value| {
        SockFilter::new((libc::BPF_JMP | libc::BPF_JEQ) as u16, if_equal, otherwise, value)
    };
    let keep = |bytes| SockFilter::new(libc::BPF_RET as u16, 0, 0, bytes);
    [
        load(libc::BPF_W, (libc::SKF_AD_OFF + libc::SKF_AD_PKTTYPE) as u32),
        skip(0, 7, libc::PACKET_OUTGOING.into()),
        load(libc::BPF_H, 12),
        skip(0, 5, libc::ETH_P_IP as u32),
        // Version 4, and a header of five words, which has no options.
        load(libc::BPF_B, 14),
        skip(2, 0, 0x45),
        load(libc::BPF_H, 34),
        skip(1, 0, u16::from_be_bytes(ignored).into()),
        keep(1),
        keep(0),
    ]
}

pub struct TrafficWatch {
    socket: Socket,
    index: u32,
}

impl TrafficWatch {
    /// Ignores the packets whose first IPv4 option has this type and length. Needs CAP_NET_RAW.
    pub fn open(index: u32, ignored: [u8; 2]) -> io::Result<Self> {
        let socket = packet_socket()?;
        socket.attach_filter(&outgoing_ip(ignored))?;
        socket.set_recv_buffer_size(0)?;
        ring::bind(&socket, index)?;
        Ok(Self { socket, index })
    }

    pub fn index(&self) -> u32 {
        self.index
    }

    /// Whether any packet has left since the last call.
    pub fn has_sent(&self) -> bool {
        let take = |_: &usize| self.socket.recv(&mut [MaybeUninit::uninit()]).is_ok();
        (0..MOST_KEPT).take_while(take).count() > 0
    }
}
