//! Whether a switch sends traffic by an interface.
//!
//! A packet socket keeps the first few IP packets that leave, and the kernel discards the rest for
//! lack of room. The interface's counters would not do, since they count the probes too.

use std::{io, mem::MaybeUninit};

use nix::{libc, net::if_::if_nametoindex};
use socket2::{SockFilter, Socket};

use crate::interface::bound_socket;

/// More packets than this do not fit the smallest receive buffer.
const MOST_KEPT: usize = 16;

/// Classic BPF that keeps one byte of each outgoing IPv4 packet. In the fabric, IPv6 is wrapped in IPv4.
fn outgoing_ip() -> [SockFilter; 6] {
    let load = |size, at| SockFilter::new((libc::BPF_LD | libc::BPF_ABS | size) as u16, 0, 0, at);
    let skip_unless =
        |value, count| SockFilter::new((libc::BPF_JMP | libc::BPF_JEQ) as u16, 0, count, value);
    let keep = |bytes| SockFilter::new(libc::BPF_RET as u16, 0, 0, bytes);
    [
        load(libc::BPF_W, (libc::SKF_AD_OFF + libc::SKF_AD_PKTTYPE) as u32),
        skip_unless(libc::PACKET_OUTGOING.into(), 3),
        load(libc::BPF_H, 12),
        skip_unless(libc::ETH_P_IP as u32, 1),
        keep(1),
        keep(0),
    ]
}

pub struct TrafficWatch {
    socket: Socket,
    index: usize,
}

impl TrafficWatch {
    /// Needs CAP_NET_RAW.
    pub fn open(name: &str) -> io::Result<Self> {
        let (socket, index) = bound_socket(name)?;
        let watch = Self { socket: socket.into(), index };
        watch.socket.attach_filter(&outgoing_ip())?;
        watch.socket.set_recv_buffer_size(0)?;
        watch.socket.set_nonblocking(true)?;
        Ok(watch)
    }

    /// Whether the name now belongs to another interface than the one that is watched.
    pub fn is_replaced(&self, name: &str) -> bool {
        if_nametoindex(name).is_ok_and(|index| index as usize != self.index)
    }

    /// Whether any packet has left since the last call.
    pub fn has_sent(&self) -> bool {
        let take = |_: &usize| self.socket.recv(&mut [MaybeUninit::uninit()]).is_ok();
        (0..MOST_KEPT).take_while(take).count() > 0
    }
}
